"""G.711, test speech that survives transcoding, and the recognition of tones."""

import cmath
import itertools
import math
import random

from .sdp import PCMA, PCMU

RATE = 8000
PER_MS = RATE // 1000
TONE_HZ = 425
DTMF_ROWS = {697: "123A", 770: "456B", 852: "789C", 941: "*0#D"}
DTMF_COLUMNS = [1209, 1336, 1477, 1633]
QUIET = 64
SPEECH_LEVELS = {"a": -12000, "b": -3000, "c": 3000, "d": 12000}


def _expand_a_law(octet):
    octet ^= 0x55
    segment, step = octet >> 4 & 7, octet & 15
    size = (step * 16 + 264) << (segment - 1) if segment else step * 16 + 8
    return size if octet & 0x80 else -size


def _expand_mu_law(octet):
    octet ^= 0xFF
    size = (((octet & 15) * 8 + 132) << (octet >> 4 & 7)) - 132
    return -size if octet & 0x80 else size


LINEAR = {PCMA: [_expand_a_law(octet) for octet in range(256)],
          PCMU: [_expand_mu_law(octet) for octet in range(256)]}


def decode(codec, payload):
    return [LINEAR[codec][octet] for octet in payload]


def encode_sample(codec, sample):
    return min(range(256), key=lambda octet: abs(LINEAR[codec][octet] - sample))


def _letter(sample):
    near = (name for name, level in SPEECH_LEVELS.items() if abs(sample - level) < abs(level) / 10)
    return " " if abs(sample) <= QUIET else next(near, "?")


_OCTETS = {codec: {name: encode_sample(codec, level) for name, level in SPEECH_LEVELS.items()}
           for codec in LINEAR}
_LETTERS = {codec: [_letter(sample) for sample in LINEAR[codec]] for codec in LINEAR}
_chance = random.Random(0)


def new_speech(milliseconds):
    """Noise that was never said before, as text with a letter for each sample."""
    return "".join(_chance.choices(list(SPEECH_LEVELS), k=milliseconds * PER_MS))


def encode_speech(codec, speech):
    return bytes(_OCTETS[codec][letter] for letter in speech)


def transcript(packets):
    """The speech in audio packets of either law, without the silences."""
    return "".join(_LETTERS[packet.payload_type][octet]
                   for packet in packets for octet in packet.payload).replace(" ", "")


def _share(samples, hertz):
    """How much of the energy is at one frequency."""
    turn = -2j * math.pi * hertz / RATE
    line = abs(sum(sample * cmath.exp(turn * n) for n, sample in enumerate(samples)))
    return 2 * line ** 2 / len(samples) / (sum(sample ** 2 for sample in samples) or 1)


def kind(packet):
    """What an audio packet holds: "silence", "tone" (425 Hz) or "other"."""
    samples = decode(packet.payload_type, packet.payload)
    if max(map(abs, samples)) <= QUIET:
        return "silence"
    return "tone" if _share(samples, TONE_HZ) > 0.8 else "other"


def _inband_key(packet):
    samples = decode(packet.payload_type, packet.payload)
    row = [keys for hertz, keys in DTMF_ROWS.items() if _share(samples, hertz) > 0.25]
    column = [n for n, hertz in enumerate(DTMF_COLUMNS) if _share(samples, hertz) > 0.25]
    return row[0][column[0]] if len(row) == len(column) == 1 else ""


def inband_keys(packets):
    """The digits that sound in the audio. A pause is silence, or a jump of the timestamp."""
    keys, last = "", None
    for packet in packets:
        if key := _inband_key(packet):
            if not last or packet.since(last) > 2 * len(last.payload):
                keys += key
            last = packet
    return keys


def cadence(packets):
    """Tone, pause, tone and so on, from the first tone to the last change.

    Each is a pair of milliseconds: those that were sent, and those that passed by the timestamps.
    They differ where a busy machine made the sender skip packets.
    """
    sounding = itertools.dropwhile(lambda packet: kind(packet) != "tone", packets)
    runs = [list(run) for _, run in itertools.groupby(sounding, lambda p: kind(p) == "tone")]
    return [(sum(len(packet.payload) for packet in run) / PER_MS, after[0].since(run[0]) / PER_MS)
            for run, after in itertools.pairwise(runs)]
