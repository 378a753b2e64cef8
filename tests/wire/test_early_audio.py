"""What is heard before the answer (TS 103 389 6.4.4)."""

import pytest

from harness import answer, offered_call, ringing_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation, assert_does_not_hear, assert_hears, phone


def early_media(origin, target, **response):
    caller, callee = offered_call(origin, target)
    callee.respond(183, sdp=True, **response)
    caller.expect(183)
    return caller, callee


def test_early_media_flows_from_the_callee_only(pairing):
    """6.4.4: early media is one-way, and becomes the regular session with the 200."""
    caller, callee = early_media(*pairing)
    assert_hears(caller, callee)
    assert_does_not_hear(callee, caller)
    phone(caller).dial("1")
    answer(caller, callee)
    assert_conversation(caller, callee)
    assert phone(callee).keys == ""
    phone(caller).assert_one_stream()


@pytest.mark.parametrize("direction", ["inactive", "recvonly"])
def test_early_media_that_is_not_authorised_is_not_heard(nss, peer, direction):
    """RFC 5009 8."""
    caller, callee = offered_call(peer, nss)
    callee.respond(183, sdp=True, headers={"P-Early-Media": direction})
    phone(callee).settle()
    speech = phone(callee).talk()
    phone(callee).settle()
    answer(caller, callee)
    assert_conversation(caller, callee)
    assert speech[:160] not in phone(caller).heard


def test_an_announcement_is_still_heard_after_a_180(nss, peer):
    """6.4.4: early media is presented regardless of later provisional responses."""
    caller, callee = early_media(nss, peer)
    assert_hears(caller, callee)
    callee.respond(180)
    caller.expect(180)
    assert_hears(caller, callee)


def test_a_caller_with_our_early_answer_hears_ringback_from_a_silent_callee(peer, desks):
    """6.4.4: the caller has suppressed its own tone, so the called side must provide one."""
    caller, callee = early_media(peer, desks)
    callee.respond(180)
    caller.expect(180)
    phone(caller).expect_cadence(1000)
    answer(caller, callee)
    assert_conversation(caller, callee)
    phone(caller).assert_one_stream()


def test_a_railway_callee_s_early_media_gets_no_ringback_mixed_in(nss, lab):
    """6.4.4: having answered early, the called subsystem provides the tones itself."""
    caller, callee = early_media(nss, lab.peer("fts", "gsmr"))
    callee.respond(180)
    caller.expect(180)
    assert phone(caller).expect_audio(1000) == {"silence"}


def test_a_caller_without_early_media_is_left_to_its_own_ringback(nss, peer):
    """6.4.4: in the absence of early media the originating side makes the tone."""
    caller, callee = offered_call(peer, nss)
    callee.respond(180)
    assert caller.expect(180).sdp is None
    phone(callee).pause(400)
    assert phone(caller).packets == []


def test_inband_ringback_sounds_for_one_second_in_five(nss, peer):
    """6.4.4, for equipment that makes no tone of its own."""
    peer.configure(inband_ringback=True)
    caller, _ = ringing_call(peer, nss)
    assert caller.remote_sdp
    phone(caller).expect_cadence(1000, 4000)
    assert "other" not in phone(caller).sounds


def test_ringback_ends_with_the_answer(nss, desks):
    nss.configure(inband_ringback=True)
    caller, callee = ringing_call(nss, desks)
    phone(caller).expect_tone()
    answer(caller, callee)
    phone(caller).settle()
    assert phone(caller).expect_audio(500) == {"silence"}
    assert_conversation(caller, callee)
    phone(caller).assert_one_stream()


def test_ringback_gives_way_to_an_announcement(nss, desks):
    """6.4.4: received early media is presented in place of the local tone."""
    desks.configure(inband_ringback=True)
    caller, callee = ringing_call(desks, nss)
    phone(caller).expect_tone()
    callee.respond(183, sdp=True)
    assert_hears(caller, callee)
    phone(caller).assert_one_stream()
