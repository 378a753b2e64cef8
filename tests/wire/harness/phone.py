"""The media end of a scripted party: `phone(dialog)` talks, dials and listens."""

import functools
import random
import select
import socket
import time

from . import audio, rtp
from .audio import PER_MS
from .waiting import DEADLINE, wait_until

UPDATE_MS = 20


class Phone:
    """Follows its dialog's sockets and descriptions. Sends in real time, and reads on demand."""

    def __init__(self, dialog):
        self.dialog = dialog
        self.loses = lambda packet: False  # the network on the way to the gateway
        self.sent = []
        self._sockets = {dialog.rtp: None}  # in order of use
        self._packets = []
        self._reports = []
        self._made = self._due = time.monotonic()
        self.restart()

    def restart(self):
        """Becomes a new source, whose numbers bear no relation to the old ones."""
        self.ssrc, self.sequence, self.timestamp = map(random.getrandbits, (32, 15, 32))

    @property
    def codec(self):
        return next(each for each in self.dialog.remote_sdp.codecs
                    if each in self.dialog.media.codecs)

    # Sending

    def packet(self, payload_type, payload, timestamp=None, marker=False):
        """The next packet of our stream, not yet sent."""
        self.sequence += 1
        timestamp = self.timestamp if timestamp is None else timestamp
        return rtp.Packet(payload_type, self.sequence, timestamp, self.ssrc, payload, marker)

    def send(self, packet):
        if not self.loses(packet):
            self.dialog.rtp.sendto(bytes(packet), self.dialog.remote_sdp.rtp)
            self.sent.append(packet)

    def send_report(self, report):
        self.dialog.rtcp.sendto(bytes(report), self.dialog.remote_sdp.rtcp)

    def pause(self, milliseconds):
        """Lets the sampling clock run on."""
        self.timestamp += milliseconds * PER_MS
        self._due += milliseconds / 1000
        time.sleep(max(0, self._due - time.monotonic()))

    def _wake(self):
        """RFC 3550 5.1: the timestamp advances while nothing is sent."""
        idle = time.monotonic() - self._due
        if idle > UPDATE_MS / 1000:
            self.pause(int(idle * 1000) // UPDATE_MS * UPDATE_MS)

    def play(self, payload, codec=None):
        """Sends G.711 octets, in packets of the length that this party itself asks for."""
        codec = self.codec if codec is None else codec
        size = self.dialog.media.ptime * PER_MS
        self._wake()
        for start in range(0, len(payload), size):
            self.send(self.packet(codec, payload[start:start + size]))
            self.pause(self.dialog.media.ptime)

    def talk(self, milliseconds=120, codec=None):
        """Returns what was said."""
        codec = self.codec if codec is None else codec
        speech = audio.new_speech(milliseconds)
        self.play(audio.encode_speech(codec, speech), codec)
        return speech

    def dial(self, keys, length=70, pause=65):
        """Sends RFC 4733 events, and returns with the last packet. A key may be an event code."""
        self._wake()
        for key in keys:
            event = rtp.KEYS.index(key) if isinstance(key, str) else key
            reports = [(elapsed, False) for elapsed in range(UPDATE_MS, length, UPDATE_MS)]
            reports += [(length, True)] * 3
            self.pause(max(0, pause - 3 * UPDATE_MS))
            start = self.timestamp
            for number, (elapsed, end) in enumerate(reports):
                self.pause(UPDATE_MS)
                self.send(self.packet(self.dialog.remote_sdp.events,
                                      rtp.event_payload(event, elapsed * PER_MS, end),
                                      start, marker=number == 0))

    def settle(self):
        """Returns when the relay has taken up what signalling told it, and all that we sent.

        A stray packet queues behind ours, and the counter shows when it has been read. The second
        one makes sure of a whole turn of the relay's loop.
        """
        lab = self.dialog.peer.lab
        stray = lab.network.bind((self.dialog.peer.ip, 0))
        for _ in range(2):
            before = lab.daemon.counter("rtp_strangers")
            stray.sendto(bytes(rtp.Packet(0, 0, 0, 0, bytes(160))), self.dialog.remote_sdp.rtp)
            wait_until(lambda: lab.daemon.counter("rtp_strangers") > before, "the relay")

    # Receiving

    @property
    def packets(self):
        """All RTP that has come since the last forget(), also to an address that we have left."""
        self._sockets[self.dialog.rtp] = None
        for udp in self._sockets:
            self._packets += map(rtp.Packet.parse, waiting_datagrams(udp))
        return self._packets

    @property
    def reports(self):
        self._reports += map(rtp.Report.parse, waiting_datagrams(self.dialog.rtcp))
        return self._reports

    audio = property(lambda self: [packet for packet in self.packets if not packet.is_event])
    sounds = property(lambda self: set(map(audio.kind, self.audio)))
    heard = property(lambda self: audio.transcript(self.audio))
    digits = property(lambda self: rtp.digits(self.packets))
    keys = property(lambda self: "".join(digit.key for digit in self.digits))

    def forget(self):
        """Drops what the gateway sent up to the latest change of the call."""
        self.settle()
        self.packets.clear()

    def wait(self, probe, what):
        """Returns the first true value of probe(), which is tried as packets come."""
        end = time.monotonic() + DEADLINE
        while not (value := probe()):
            assert time.monotonic() < end, f"{self.dialog.peer} waited in vain for {what}"
            time.sleep(UPDATE_MS / 1000)
        return value

    def expect_speech(self, speech):
        self.wait(lambda: speech in self.heard, "speech")

    def expect_audio(self, milliseconds):
        """Returns the kinds of sound in that much further audio."""
        start = len(self.audio)
        self.wait(lambda: sum(len(packet.payload) for packet in self.audio[start:])
                  >= milliseconds * PER_MS, f"{milliseconds} ms of audio")
        return set(map(audio.kind, self.audio[start:]))

    def expect_tone(self):
        self.wait(lambda: "tone" in self.sounds, "a tone")

    def expect_cadence(self, *expected):
        """The milliseconds of tone, pause, tone and so on, each true to within two packets."""
        self.wait(lambda: len(audio.cadence(self.audio)) >= len(expected), "the tone's cadence")
        found = audio.cadence(self.audio)[:len(expected)]
        for (sent, passed), due in zip(found, expected):
            assert sent - 40 <= due <= passed + 40, found

    def expect_digits(self, keys):
        """These digits and no others have come, each to its third end packet."""
        self.wait(lambda: len(self.digits) >= len(keys) and len(self.digits[-1].ends) >= 3,
                  f"the digits {keys}")
        assert self.keys == keys
        return self.digits

    def expect_inband_keys(self, keys):
        self.wait(lambda: len(audio.inband_keys(self.audio)) >= len(keys), f"the tones of {keys}")
        assert (audio.inband_keys(self.audio), self.keys) == (keys, "")

    def expect_report(self, matches=bool):
        return self.wait(lambda: next(filter(matches, self.reports), None), "an RTCP report")

    def assert_one_stream(self):
        rtp.assert_one_stream(self.packets, time.monotonic() - self._made)


phone = functools.cache(Phone)


def waiting_datagrams(udp):
    """Empties a socket without waiting."""
    udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
    found = []
    while select.select([udp], [], [], 0)[0]:
        data, ancillary, _, source = udp.recvmsg(65535, socket.CMSG_SPACE(4))
        found.append(rtp.Datagram(data, source, udp.getsockname(), ancillary[0][2][0] >> 2))
    return found


def assert_hears(listener, talker):
    """Every sample of what the talker says next arrives, in order."""
    phone(talker).settle()
    phone(listener).expect_speech(phone(talker).talk())


def assert_does_not_hear(listener, talker):
    phone(talker).settle()
    speech = phone(talker).talk()
    phone(talker).settle()
    heard = phone(listener).heard
    assert not any(speech[start:start + 40] in heard for start in range(0, len(speech), 40))


def assert_conversation(one, other):
    assert_hears(one, other)
    assert_hears(other, one)


def assert_gets_no_rtp(party, talker):
    """Neither the talker's speech nor anything of the gateway's own, which would be due by now."""
    phone(party).forget()
    phone(talker).talk(360)
    phone(talker).settle()
    assert phone(party).packets == []
