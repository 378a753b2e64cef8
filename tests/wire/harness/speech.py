"""Known audio for recordings, as lists of 16-bit samples, and their comparison.

Speech is random and never quiet. A busy machine may put pauses into it, so silence is left out of
a comparison. Every other sample must be there, in its place.
"""

import array
import contextlib
import functools
import random
import threading

from . import audio
from .phone import phone

SOFTEST = 256
_chance = random.Random(0)


@functools.cache
def _loud_octets(codec):
    return [octet for octet, sample in enumerate(audio.LINEAR[codec]) if abs(sample) > SOFTEST]


def _utter(party, milliseconds, level=None):
    codec, count = phone(party).codec, milliseconds * audio.PER_MS
    octets = [audio.encode_sample(codec, level)] if level else _loud_octets(codec)
    payload = bytes(_chance.choices(octets, k=count))
    phone(party).play(payload)
    return audio.decode(codec, payload)


def say(party, milliseconds=200):
    """Returns the samples, once the gateway has read them all."""
    phone(party).settle()
    said = _utter(party, milliseconds)
    phone(party).settle()
    return said


@contextlib.contextmanager
def talking(*parties, levels=None):
    """All talk at once, for as long as the block lasts. Yields what each has said so far.

    With `levels`, each party sends its one value in every sample.
    """
    def talk(party, said, level):
        said += _utter(party, 100, level)
        while not done.is_set():
            said += _utter(party, 100, level)

    done, speeches = threading.Event(), [[] for _ in parties]
    threads = [threading.Thread(target=talk, args=each)
               for each in zip(parties, speeches, levels or [None] * len(parties))]
    for party in parties:
        phone(party).settle()
    for thread in threads:
        thread.start()
    try:
        yield speeches
    finally:
        done.set()
        for thread in threads:
            thread.join()
    for party in parties:
        if party.peer.lab.daemon.running:
            phone(party).settle()
    assert all(speeches)


def converse(*parties):
    """A moment of all talking at once."""
    with talking(*parties) as speeches:
        pass
    return speeches


def voiced(samples):
    return [sample for sample in samples if abs(sample) > audio.QUIET]


def place_of(part, whole):
    """Where these samples stand in the whole, or None."""
    offset = array.array("h", whole).tobytes().find(array.array("h", part).tobytes())
    return None if offset < 0 else offset // 2


def is_near(sample, other):
    """Within a step of G.711."""
    return abs(sample - other) <= abs(other) / 16 + 16


def assert_same(recorded, said, exact=True):
    """`exact` is False for audio that has been through the other law."""
    recorded = voiced(recorded)
    wrong = next((place for place, (ours, theirs) in enumerate(zip(recorded, said))
                  if ours != theirs and (exact or not is_near(ours, theirs))), None)
    counts = len(recorded), len(said)
    assert wrong is None, f"sample {wrong} is wrong; recorded and said: {counts}"
    assert counts[0] == counts[1], f"samples recorded and said: {counts}"


def assert_covered(said, *recordings):
    """Each recording is an exact stretch of the speech, and together they leave out nothing."""
    stretches = []
    for recorded in filter(None, map(voiced, recordings)):
        start = place_of(recorded, said)
        assert start is not None, "a recording is not what was said"
        stretches.append((start, start + len(recorded)))
    reached, total = 0, len(said)
    for start, end in sorted(stretches):
        assert start <= reached, f"samples {reached} to {start} are lost: {stretches}"
        reached = max(reached, end)
    assert reached == total, f"the last samples are lost: {stretches}"
