"""A caller's audio. SIPp cannot report what it hears, so this end of the media is ours."""

import random
import select
import socket
import struct
import threading
import time

from sound import tune

PCMA = 8
TELEPHONE_EVENT = 101
PACKET_SECONDS = 0.02
PACKET_SAMPLES = 160
RTP_HEADER = struct.Struct("!BBHII")
DIGITS = "0123456789*#ABCD"


def bind_port_pair(ip: str) -> tuple[socket.socket, socket.socket]:
    for port in range(10000, 11000, 2):
        rtp, rtcp = socket.socket(type=socket.SOCK_DGRAM), socket.socket(type=socket.SOCK_DGRAM)
        try:
            rtp.bind((ip, port))
            rtcp.bind((ip, port + 1))
            return rtp, rtcp
        except OSError:
            rtp.close()
            rtcp.close()
    raise OSError(f"no media port is free on {ip}")


class Talker:
    """Plays a tune in which no packet repeats, so one that comes back proves the whole path."""

    def __init__(self, ip: str) -> None:
        self._rtp, self._rtcp = bind_port_pair(ip)
        self.port: int = self._rtp.getsockname()[1]
        self.destination: tuple[str, int] | None = None
        self.is_parrot = False  # for a human ear: it plays nothing, and sends back what it hears
        self.echoes = 0
        self.reports = 0
        self._said: dict[bytes, None] = {}  # in order
        self._events: dict[int, str] = {}
        self._closing = False
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()

    @property
    def digits(self) -> str:
        """The DTMF digits that have ended (RFC 4733)."""
        return "".join(self._events.copy().values())

    @property
    def said(self) -> bytes:
        return b"".join(self._said.copy())

    def close(self) -> None:
        self._closing = True
        self._thread.join()
        self._rtp.close()
        self._rtcp.close()

    def _run(self) -> None:
        source = random.getrandbits(32)
        due = time.monotonic()
        while not self._closing:
            self._say(source)
            due += PACKET_SECONDS
            while ready := select.select([self._rtp, self._rtcp], [], [],
                                         max(due - time.monotonic(), 0))[0]:
                packet = ready[0].recv(2048)
                if ready[0] is self._rtp:
                    self._hear(packet)
                else:
                    self.reports += 1

    def _say(self, source: int) -> None:
        if (destination := self.destination) and not self.is_parrot:
            index = len(self._said)
            header = RTP_HEADER.pack(0x80, PCMA, index % 2**16, index * PACKET_SAMPLES, source)
            audio = tune(index * PACKET_SAMPLES, PACKET_SAMPLES)
            self._said[audio] = None
            self._rtp.sendto(header + audio, destination)

    def _hear(self, packet: bytes) -> None:
        if (destination := self.destination) and self.is_parrot:
            self._rtp.sendto(packet, destination)
        _, marker_and_type, _, timestamp, _ = RTP_HEADER.unpack_from(packet)
        payload = packet[RTP_HEADER.size:]
        if marker_and_type & 0x7F != TELEPHONE_EVENT:
            self.echoes += payload in self._said
        elif payload[1] & 0x80:
            self._events[timestamp] = DIGITS[payload[0]]
