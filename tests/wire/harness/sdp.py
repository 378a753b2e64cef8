"""Session descriptions (RFC 4566): reading the gateway's, and writing a peer's own."""

import dataclasses
import re

PCMU, PCMA = 0, 8
ENCODINGS = {PCMU: "PCMU/8000", PCMA: "PCMA/8000", 9: "G722/8000", 18: "G729/8000"}
DIRECTIONS = {  # (sends, receives)
    "sendrecv": (True, True), "sendonly": (True, False),
    "recvonly": (False, True), "inactive": (False, False),
}


class Sdp:
    """A description. Its attributes are those of the first audio stream that has a port."""

    def __init__(self, text):
        self.text = text
        session, *streams = (part.splitlines() for part in re.split(r"(?m)^(?=m=)", text))
        self.streams = [lines[0][2:].split() for lines in streams]
        audio = [lines for lines in streams if re.match(r"m=audio [1-9]", lines[0])]
        if not audio or not any(line.startswith("o=") for line in session):
            raise ValueError("SDP without an origin or an audio stream")
        self._lines = audio[0] + session
        _, port, self.protocol, *formats = audio[0][0].split()
        self.port = int(port)
        self.payloads = [int(each) for each in formats]
        self.origin = self.field("o=").split()
        self.version = int(self.origin[2])
        self.address = (self.field("c=") or "?").split()[-1]
        self.rtpmap = {int(number): name for number, name in map(str.split, self._all("a=rtpmap:"))}
        self.events = next((number for number in self.payloads
                            if self.rtpmap.get(number, "").lower() == "telephone-event/8000"), None)
        self.codecs = [number for number in self.payloads if number != self.events]
        self.direction = next((each for each in self._all("a=") if each in DIRECTIONS), "sendrecv")
        self.rtp = (self.address, self.port)
        self.rtcp = (self.address, self.port + 1)

    def _all(self, prefix):
        return [line[len(prefix):] for line in self._lines if line.startswith(prefix)]

    def field(self, prefix):
        """What follows a prefix such as "a=ptime:", or None."""
        return next(iter(self._all(prefix)), None)

    def __repr__(self):
        return repr(self.text)


@dataclasses.dataclass
class Media:
    """What a scripted party wants of its stream."""

    address: str
    port: int
    codecs: tuple = (PCMA, PCMU)
    events: int = 101  # None for no telephone-event
    direction: str = "sendrecv"
    ptime: int = 20
    extra: tuple = ()  # further lines

    def answering(self, offer):
        """RFC 3264 6.1: one common codec, the offer's event number, the direction both allow."""
        they_send, they_receive = DIRECTIONS[offer.direction]
        we_send, we_receive = DIRECTIONS[self.direction]
        flow = (we_send and they_receive, we_receive and they_send)
        common = [codec for codec in offer.codecs if codec in self.codecs]
        return dataclasses.replace(
            self, codecs=common[:1] or self.codecs, events=self.events and offer.events,
            direction=next(name for name in DIRECTIONS if DIRECTIONS[name] == flow))

    def lines(self):
        """All that follows the o= line."""
        payloads = [*self.codecs, self.events] if self.events else self.codecs
        lines = ["s=-", f"c=IN IP4 {self.address}", "t=0 0",
                 f"m=audio {self.port} RTP/AVP {' '.join(map(str, payloads))}"]
        lines += [f"a=rtpmap:{codec} {ENCODINGS[codec]}" for codec in self.codecs]
        if self.events:
            lines += [f"a=rtpmap:{self.events} telephone-event/8000", f"a=fmtp:{self.events} 0-15"]
        return [*lines, f"a=ptime:{self.ptime}", f"a={self.direction}", *self.extra]
