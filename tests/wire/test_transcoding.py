"""Legs that differ in codec or packet length, and the stream that each party sees."""

import itertools

import pytest

from harness import PCMA, PCMU, answer, answered_call, audio, offered_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation, assert_hears, phone
from harness.services import either_side, hold, leg_of, resume


def formats(party):
    return {(packet.payload_type, len(packet.payload)) for packet in phone(party).audio}


def test_a_law_and_mu_law_are_converted_both_ways(pairing):
    """TS 103 389 7.4.0. Every code word arrives as one of the two nearest in the other law."""
    caller, callee = answered_call(*pairing, sdp={"codecs": (PCMA,)},
                                   callee_sdp={"codecs": (PCMU,)})
    assert (leg_of(caller)["codec"], leg_of(callee)["codec"]) == ("PCMA", "PCMU")
    octets = bytes(range(256)) * 5
    for talker, listener in either_side(caller, callee):
        theirs = phone(listener).codec
        phone(talker).settle()
        phone(talker).play(octets)

        def relayed():
            return b"".join(p.payload for p in phone(listener).audio if audio.kind(p) != "silence")
        phone(listener).wait(lambda: len(relayed()) >= len(octets), "the audio")
        assert formats(listener) == {(theirs, 160)}
        for said, heard in zip(audio.decode(phone(talker).codec, octets),
                               audio.decode(theirs, relayed()), strict=True):
            between = [level for level in audio.LINEAR[theirs]
                       if min(said, heard) < level < max(said, heard)]
            assert not between or abs(said - heard) <= 16, (said, heard)


@pytest.mark.parametrize("ptime, codec", [(10, PCMA), (30, PCMA), (40, PCMU), (60, PCMU)])
def test_each_party_gets_the_packet_length_it_asked_for(nss, peer, ptime, codec):
    """TS 103 389 7.4.0: 20 ms is supported, and other lengths may be negotiated."""
    caller, callee = answered_call(nss, peer, sdp={"codecs": (PCMA,)},
                                   callee_sdp={"codecs": (codec,), "ptime": ptime})
    assert_conversation(caller, callee)
    assert formats(caller) == {(PCMA, 160)}
    assert formats(callee) == {(codec, ptime * 8)}
    phone(caller).assert_one_stream()
    phone(callee).assert_one_stream()


def test_the_nss_gets_20_ms_from_a_party_that_sends_other_than_it_says(nss, desks):
    """TS 103 389 7.4.0. A party's ptime says only what it wants to receive (RFC 3264 5.1)."""
    caller, callee = answered_call(nss, desks)
    callee.media.ptime = 30
    assert_hears(caller, callee)
    assert formats(caller) == {(PCMA, 160)}


def test_a_party_that_agreed_both_laws_may_switch_between_them(nss, desks):
    """RFC 3264 7."""
    caller, callee = offered_call(nss, desks, sdp={"codecs": (PCMA,)})
    answer(caller, callee, sdp=callee.describe(codecs=(PCMA, PCMU)))
    phone(callee).settle()
    for codec in PCMA, PCMU, PCMA:
        phone(caller).expect_speech(phone(callee).talk(codec=codec))
    assert formats(caller) == {(PCMA, 160)}


def test_a_new_source_does_not_show_in_the_other_party_s_stream(pairing):
    caller, callee = answered_call(*pairing)
    for talker, listener in either_side(caller, callee):
        for _ in range(3):
            assert_hears(listener, talker)
            phone(talker).restart()
        phone(listener).assert_one_stream()


def test_the_stream_survives_the_wrap_of_sequence_and_timestamp(nss, desks):
    caller, callee = answered_call(nss, desks)
    phone(caller).settle()
    phone(caller).sequence, phone(caller).timestamp = 2**16 - 10, 2**32 - 3200
    phone(callee).expect_speech(phone(caller).talk(600))
    phone(callee).assert_one_stream()
    assert leg_of(caller)["packets_lost"] == 0


def test_a_pause_in_speech_keeps_its_length(nss, desks):
    """RFC 3550 5.1: timestamps follow the sampling clock, not the count of packets."""
    caller, callee = answered_call(nss, desks)
    assert_hears(callee, caller)
    phone(caller).pause(600)
    assert_hears(callee, caller)
    steps = [later.since(earlier) for earlier, later in itertools.pairwise(phone(callee).audio)]
    assert max(steps) >= 500 * audio.PER_MS


def test_tones_silence_digits_and_speech_form_one_stream(nss, peer):
    """RFC 4733 2.5.1.2, and RFC 3550 5.1 across hold."""
    caller, callee = answered_call(nss, peer)
    assert_hears(callee, caller)
    phone(caller).dial("5")
    phone(callee).expect_digits("5")
    hold(caller, callee, "inactive")
    phone(caller).pause(600)
    resume(caller, callee)
    assert_hears(callee, caller)
    phone(callee).assert_one_stream()
    assert phone(callee).audio[-1].since(phone(callee).audio[0]) >= 600 * audio.PER_MS
