"""Who hears whom in a mix. Every party hums a pitch of its own, all at once."""

import collections
import functools
import itertools
import math
import time

from . import audio
from .phone import phone
from .waiting import DEADLINE

PACKET_MS = 20
LEVEL = 5000  # five of these do not clip
ENOUGH_PACKETS = 8


@functools.cache
def _pitches(lab):
    """Whole periods fit in a packet. A pitch returns only long after its echo has died."""
    return itertools.cycle(range(700, 3500, 300))


@functools.cache
def _hum(codec, hertz):
    turn = 2 * math.pi * hertz / audio.RATE
    return bytes(audio.encode_sample(codec, LEVEL * math.sin(turn * n))
                 for n in range(PACKET_MS * audio.PER_MS))


def _voices_in(packet, pitches):
    samples = audio.decode(packet.payload_type, packet.payload)
    if max(map(abs, samples)) < LEVEL / 4:
        return []
    return [party for party, hertz in pitches.items() if audio._share(samples, hertz) > 0.15]


def assert_mix(expected):
    """`expected` maps each party to all those whom it hears, in one and the same packet."""
    pitches = {party: next(_pitches(party.peer.lab)) for party in expected}
    heard = {party: collections.Counter() for party in expected}
    for party in expected:
        phone(party).forget()
    end = time.monotonic() + DEADLINE
    while time.monotonic() < end and any(voices and heard[party][frozenset(voices)] < ENOUGH_PACKETS
                                         for party, voices in expected.items()):
        for party, hertz in pitches.items():
            handset = phone(party)
            handset.send(handset.packet(handset.codec, _hum(handset.codec, hertz)))
            handset.timestamp += PACKET_MS * audio.PER_MS
            heard[party].update(frozenset(_voices_in(each, pitches)) for each in handset.audio)
            handset.packets.clear()
        time.sleep(PACKET_MS / 1000)

    for party, voices in expected.items():
        found = set().union(*heard[party])
        assert found == set(voices), f"{party.peer} hears {[each.peer for each in found]}"
        assert not voices or heard[party][frozenset(voices)] >= ENOUGH_PACKETS


def assert_conference(*parties, apart=()):
    """Each hears all the others and not itself. Those `apart` neither hear nor are heard."""
    assert_mix({**{party: set(parties) - {party} for party in parties},
                **{party: set() for party in apart}})
