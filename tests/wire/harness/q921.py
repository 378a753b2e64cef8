"""LAPD frames, and enough of a point-to-point data link to carry scripted Q.931 (Q.921)."""

import dataclasses
import time

SUPERVISORY = {0x01: "RR", 0x05: "RNR", 0x09: "REJ"}
UNNUMBERED = {0x6F: "SABME", 0x0F: "DM", 0x03: "UI", 0x43: "DISC", 0x63: "UA", 0x87: "FRMR"}
CODES = {name: code for code, name in (SUPERVISORY | UNNUMBERED).items()}
WINDOW = 7
T200 = 1.0


@dataclasses.dataclass
class Frame:
    """`poll` is the P bit of a command, and the F bit of a response."""

    kind: str
    is_command: bool = True
    poll: bool = False
    nr: int = None
    ns: int = None
    information: bytes = dataclasses.field(default=b"", repr=False)

    @classmethod
    def parse(cls, data, sender):
        """Table 1: C/R is 1 in the network's commands and in the user's responses."""
        assert (data[0] & 0xFD, data[1]) == (0, 1), "the SAPI or the TEI is not 0"
        is_command = bool(data[0] & 2) == (sender == "network")
        if data[2] & 3 == 3:
            return cls(UNNUMBERED[data[2] & 0xEF], is_command, bool(data[2] & 0x10))
        poll, nr = bool(data[3] & 1), data[3] >> 1
        if data[2] & 1:
            assert len(data) == 4, "a supervisory frame has information"
            return cls(SUPERVISORY[data[2]], is_command, poll, nr)
        assert is_command, "an I frame is a response"
        return cls("I", True, poll, nr, data[2] >> 1, data[4:])

    def encode(self, sender):
        address = [2 * (self.is_command == (sender == "network")), 1]
        if self.nr is None:
            return bytes([*address, CODES[self.kind] | self.poll << 4]) + self.information
        first = self.ns << 1 if self.kind == "I" else CODES[self.kind]
        return bytes([*address, first, self.nr << 1 | self.poll]) + self.information


class DataLink:
    """Leaves establishment to the gateway, and repeats what is not acknowledged."""

    def __init__(self, transmit, deliver):
        self._transmit, self._deliver = transmit, deliver
        self.establishments = 0
        self._reset()

    def _reset(self):
        self.vs = self.va = self.vr = 0
        self.unacknowledged = []  # from V(A) on, whether sent or not
        self._moved = time.monotonic()

    def send(self, information):
        if not self.unacknowledged:
            self._moved = time.monotonic()
        self.unacknowledged.append(information)
        self._fill_window()

    def _fill_window(self):
        while (place := (self.vs - self.va) % 128) < min(WINDOW, len(self.unacknowledged)):
            self._transmit(Frame("I", nr=self.vr, ns=self.vs,
                                 information=self.unacknowledged[place]))
            self.vs = (self.vs + 1) % 128

    def run_timer(self):
        if self.unacknowledged and time.monotonic() > self._moved + T200:
            self._go_back()

    def _go_back(self):
        self.vs, self._moved = self.va, time.monotonic()
        self._fill_window()

    def receive(self, frame):
        if frame.kind == "SABME":
            self._reset()
            self.establishments += 1
            self._transmit(Frame("UA", False, frame.poll))
        if frame.nr is None:
            return
        if 0 < (count := (frame.nr - self.va) % 128) <= len(self.unacknowledged):
            del self.unacknowledged[:count]
            self.va, self._moved = frame.nr, time.monotonic()
        is_next = frame.ns == self.vr
        self.vr = (self.vr + is_next) % 128
        if frame.kind == "I" or (frame.is_command and frame.poll):
            self._transmit(Frame("RR", False, frame.poll, self.vr))
        if frame.kind == "REJ":
            self._go_back()
        self._fill_window()
        if is_next:
            self._deliver(frame.information)
