"""RTP and RTCP packets (RFC 3550), and telephone events (RFC 4733)."""

import dataclasses
import itertools
import struct

from .audio import PER_MS

KEYS = "0123456789*#ABCD"
FIRST_DYNAMIC_TYPE = 96
SENDER_REPORT, RECEIVER_REPORT, SOURCE_DESCRIPTION = 200, 201, 202


@dataclasses.dataclass
class Datagram:
    data: bytes = dataclasses.field(repr=False)
    source: tuple
    destination: tuple
    dscp: int


@dataclasses.dataclass
class Packet:
    payload_type: int
    sequence: int
    timestamp: int
    ssrc: int
    payload: bytes = dataclasses.field(repr=False)
    marker: bool = False
    datagram: Datagram = dataclasses.field(default=None, repr=False)

    @classmethod
    def parse(cls, datagram):
        data = datagram.data
        first, second, sequence, timestamp, ssrc = struct.unpack_from("!BBHII", data)
        assert first >> 6 == 2, "RFC 3550 5.1: the version is not 2"
        start = 12 + 4 * (first & 15)
        if first & 0x10:
            start += 4 + 4 * struct.unpack_from("!H", data, start + 2)[0]
        end = len(data) - (data[-1] if first & 0x20 else 0)
        return cls(second & 127, sequence, timestamp, ssrc, data[start:end], second > 127, datagram)

    def __bytes__(self):
        return struct.pack("!BBHII", 0x80, self.marker << 7 | self.payload_type,
                           self.sequence % 2**16, self.timestamp % 2**32, self.ssrc) + self.payload

    def since(self, earlier):
        """The signed distance between the timestamps, in samples."""
        return (self.timestamp - earlier.timestamp + 2**31) % 2**32 - 2**31

    is_event = property(lambda self: self.payload_type >= FIRST_DYNAMIC_TYPE)
    event = property(lambda self: self.payload[0])
    end = property(lambda self: self.payload[1] > 127)
    volume = property(lambda self: self.payload[1] & 63)
    duration = property(lambda self: int.from_bytes(self.payload[2:4], "big"))


def event_payload(event, duration, end=False, volume=10):
    return struct.pack("!BBH", event, end << 7 | volume, duration)


@dataclasses.dataclass
class Digit:
    """The reports that share a timestamp, which a receiver takes for one event."""

    reports: list

    key = property(lambda self: KEYS[self.reports[0].event])
    ends = property(lambda self: [report for report in self.reports if report.end])
    milliseconds = property(lambda self: self.reports[-1].duration / PER_MS)

    def pause_after(self, earlier):
        return self.reports[0].since(earlier.reports[0]) / PER_MS - earlier.milliseconds

    def assert_well_formed(self):
        """RFC 4733 2.5.1.2 and 2.5.1.4, and one event a packet (TS 103 389 7.4.1)."""
        reports = self.reports
        durations = [report.duration for report in reports]
        assert {(report.event, len(report.payload)) for report in reports} == {
            (reports[0].event, 4)}
        assert [report.marker for report in reports] == [True] + [False] * (len(reports) - 1)
        assert durations == sorted(durations) and durations[0] > 0
        assert self.ends == reports[-3:] and len(self.ends) == 3
        assert len({report.payload for report in self.ends}) == 1


def digits(packets):
    events = {}
    for packet in packets:
        if packet.is_event:
            events.setdefault(packet.timestamp, []).append(packet)
    return [Digit(reports) for reports in events.values()]


def assert_one_stream(packets, seconds):
    """One source, no gap in the sequence, and audio that neither overlaps nor outruns the clock."""
    assert len({(packet.ssrc, packet.datagram.source) for packet in packets}) == 1
    for earlier, later in itertools.pairwise(packets):
        assert (later.sequence - earlier.sequence) % 2**16 == 1, (earlier, later)
        assert abs(later.since(earlier)) <= (seconds + 1) * 1000 * PER_MS, (earlier, later)
    for earlier, later in itertools.pairwise(p for p in packets if not p.is_event):
        assert later.since(earlier) >= len(earlier.payload), (earlier, later)


@dataclasses.dataclass
class Reception:
    """A report block (RFC 3550 6.4.1)."""

    ssrc: int
    fraction_lost: int = 0
    lost: int = 0
    highest_sequence: int = 0
    jitter: int = 0
    last_sender_report: int = 0
    delay: int = 0

    @classmethod
    def parse(cls, data):
        ssrc, loss, *rest = struct.unpack("!6I", data)
        return cls(ssrc, loss >> 24, (loss + 2**23) % 2**24 - 2**23, *rest)

    def __bytes__(self):
        ssrc, fraction, lost, *rest = dataclasses.astuple(self)
        return struct.pack("!6I", ssrc, fraction << 24 | lost % 2**24, *rest)


@dataclasses.dataclass
class Report:
    """A compound RTCP packet. With `ntp` it is a sender report."""

    ssrc: int
    receptions: list = ()
    ntp: int = None
    timestamp: int = 0
    packets: int = 0
    octets: int = 0
    cname: bytes = b"peer"
    datagram: Datagram = dataclasses.field(default=None, repr=False)

    @classmethod
    def parse(cls, datagram):
        (kind, count, body), *others = _rtcp_parts(datagram.data)
        assert kind in (SENDER_REPORT, RECEIVER_REPORT), "RFC 3550 6.1: a report comes first"
        sender = struct.unpack_from("!QIII", body, 4) if kind == SENDER_REPORT else ()
        blocks = body[24 if sender else 4:]
        receptions = [Reception.parse(blocks[24 * n:24 * n + 24]) for n in range(count)]
        names = [part[6:6 + part[5]] for kind, _, part in others
                 if kind == SOURCE_DESCRIPTION and part[:5] == body[:4] + b"\1"]
        assert names, "RFC 3550 6.1: no CNAME"
        return cls(int.from_bytes(body[:4], "big"), receptions, *sender, cname=names[0],
                   datagram=datagram)

    def __bytes__(self):
        ssrc = struct.pack("!I", self.ssrc)
        sender = b"" if self.ntp is None else struct.pack(
            "!QIII", self.ntp, self.timestamp, self.packets, self.octets)
        chunk = ssrc + bytes([1, len(self.cname)]) + self.cname
        return (_rtcp_part(SENDER_REPORT if sender else RECEIVER_REPORT, len(self.receptions),
                           ssrc + sender + b"".join(map(bytes, self.receptions)))
                + _rtcp_part(SOURCE_DESCRIPTION, 1, chunk + bytes(4 - len(chunk) % 4)))


def _rtcp_part(kind, count, body):
    return struct.pack("!BBH", 0x80 | count, kind, len(body) // 4) + body


def _rtcp_parts(data):
    while data:
        first, kind, words = struct.unpack_from("!BBH", data)
        assert first >> 6 == 2 and len(data) >= 4 + 4 * words, "RFC 3550 A.2: bad RTCP header"
        yield kind, first & 31, data[4:4 + 4 * words]
        data = data[4 + 4 * words:]
