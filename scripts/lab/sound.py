"""A-law audio: the tune that callers play, and what a recording holds of it."""

import array
import functools
import math
import random
import wave
from pathlib import Path

RATE = 8000
SILENCE = b"\xd5"
NOTES_HZ = [400, 500, 600, 800, 600, 500]  # whole periods of each fit in 20 ms
NOTE_SAMPLES = 2400
LEVEL = 4000


@functools.cache
def a_law(sample: int) -> int:
    """G.711 table 1a."""
    size = min(abs(sample), 32767) >> 4
    segment = max(size.bit_length() - 4, 0)
    return ((sample >= 0) << 7 | segment << 4 | size >> max(segment - 1, 0) & 15) ^ 0x55


@functools.cache
def _note(hertz: int, samples: int) -> bytes:
    return bytes(a_law(round(LEVEL * math.sin(2 * math.pi * hertz * n / RATE)))
                 for n in range(samples))


def tune(start: int, samples: int) -> bytes:
    """A packet's worth. The last bit of each sample is random, so that no two are alike."""
    note = _note(NOTES_HZ[start // NOTE_SAMPLES % len(NOTES_HZ)], samples)
    return bytes(octet ^ noise & 1 for octet, noise in zip(note, random.randbytes(samples)))


def without_silence(audio: bytes) -> bytes:
    """A busy machine may put pauses into a recording, which is no loss."""
    return audio.replace(SILENCE, b"")


def left_channel(path: Path) -> bytes:
    with wave.open(str(path)) as file:
        return bytes(map(a_law, array.array("h", file.readframes(file.getnframes()))[::2]))
