"""Audio on B channels, and between them and SIP parties."""

import contextlib
import math
import re
import socket
import time

from . import audio, rtp
from .phone import phone
from .sdp import PCMA
from .waiting import DEADLINE, wait_until

FRAME = 20 * audio.PER_MS
SILENCE = b"\xd5"
SPEECH_MS = 100
ROUNDS = 80
RTP_HEADER = 12


def _dual_tone(key, milliseconds):
    (low, row), = [each for each in audio.DTMF_ROWS.items() if key in each[1]]
    high = audio.DTMF_COLUMNS[row.index(key)]
    turns = [2 * math.pi * hertz / audio.RATE for hertz in (low, high)]
    return bytes(audio.encode_sample(PCMA, sum(7000 * math.sin(turn * n) for turn in turns))
                 for n in range(milliseconds * audio.PER_MS))


class Bearer:
    """The far end of a B channel, from now on. It talks and listens much as a Phone does."""

    def __init__(self, link, timeslot):
        self.link, self.timeslot = link, timeslot
        self._first_packet = len(link.packets)

    def __repr__(self):
        return f"timeslot {self.timeslot} of {self.link}"

    octets = property(lambda self: self.link.octets(self.timeslot, self._first_packet))
    heard = property(lambda self: audio.transcript(self.audio))

    @property
    def audio(self):
        octets = self.octets
        return [rtp.Packet(PCMA, 0, start, 0, octets[start:start + FRAME])
                for start in range(0, len(octets) - FRAME + 1, FRAME)]

    @property
    def bursts(self):
        """The start and the end of each finished sound, in milliseconds."""
        loud = "".join("x" if abs(sample) > audio.QUIET else " "
                       for sample in audio.decode(PCMA, self.octets))
        return [(found.start() / audio.PER_MS, found.end() / audio.PER_MS)
                for found in re.finditer(r"x(?: {0,15}x)*(?= {16})", loud)]

    def play(self, octets):
        self.link.tell("play", self.timeslot, octets.hex())

    def talk(self, milliseconds):
        speech = audio.new_speech(milliseconds)
        self.play(audio.encode_speech(PCMA, speech))
        time.sleep(milliseconds / 1000)
        return speech

    def dial(self, keys, length=70, pause=65):
        tones = {key: _dual_tone(key, length) for key in set(keys)}
        self.play(b"".join(tones[key] + SILENCE * pause * audio.PER_MS for key in keys))

    def expect_tone(self):
        wait_until(lambda: "tone" in map(audio.kind, self.audio[-20:]), f"a tone in {self}")

    def expect_keys(self, keys):
        wait_until(lambda: len(self.bursts) >= len(keys), f"the tones of {keys} in {self}")
        assert audio.inband_keys(self.audio) == keys


def assert_reaches(listener, talker):
    """A stretch of speech arrives sample for sample. Each end is a Bearer or a SIP Dialog.

    A busy machine makes jitter buffers conceal and skip, so the talker goes on until one does.
    """
    listener, talker = (end if isinstance(end, Bearer) else phone(end)
                        for end in (listener, talker))
    said, end = [], time.monotonic() + DEADLINE
    while not any(map(listener.heard.__contains__, said)):
        assert time.monotonic() < end, f"{listener} never heard {talker}"
        said.append(talker.talk(SPEECH_MS))


def assert_talk(one, other):
    assert_reaches(one, other)
    assert_reaches(other, one)


def _drain(party):
    """The payloads that wait at a party's socket. Sixty streams are too many for a Phone."""
    payloads = []
    with contextlib.suppress(BlockingIOError):
        while True:
            payloads.append(party.rtp.recv(2048, socket.MSG_DONTWAIT)[RTP_HEADER:])
    return b"".join(payloads)


def _say_at_once(handset):
    """Three packets ahead of their time, so that no stall of ours comes between them."""
    payload = audio.encode_speech(PCMA, audio.new_speech(60))
    handset.play(b"")  # its timestamp catches up with the clock
    for start in range(0, len(payload), FRAME):
        handset.send(handset.packet(PCMA, payload[start:start + FRAME], handset.timestamp + start))
    return payload


def assert_all_talk(calls):
    """assert_talk() for many pairs of SIP parties with A-law, which all talk at once."""
    talkers = {listener: talker for pair in calls for listener, talker in (pair, pair[::-1])}
    said, heard = ({listener: kind() for listener in talkers} for kind in (list, bytearray))
    for listener in talkers:
        _drain(listener)
    for _ in range(ROUNDS):
        for listener, talker in talkers.items():
            said[listener].append(_say_at_once(phone(talker)))
        time.sleep(DEADLINE / ROUNDS)
        for listener in list(talkers):
            heard[listener] += _drain(listener)
            if any(map(heard[listener].__contains__, said[listener])):
                del talkers[listener]
        if not talkers:
            return
    raise AssertionError(f"{len(talkers)} parties never heard the other")
