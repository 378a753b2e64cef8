"""What the gateway plays by itself in an answered call: silence, hold tone, pre-emption tone."""

import pytest

from harness import PCMA, PCMU, answered_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation, assert_hears, phone
from harness.services import hold, resume


@pytest.mark.parametrize("codec", [PCMA, PCMU], ids=["PCMA", "PCMU"])
def test_the_nss_gets_silence_while_nobody_talks(nss, desks, codec):
    """TS 103 389 7.3.1: the peer's inactivity timer must not clear a push-to-talk call."""
    caller, callee = answered_call(nss, desks, sdp={"codecs": (codec,)})
    assert phone(caller).expect_audio(300) == {"silence"}
    assert_hears(caller, callee)
    assert phone(caller).expect_audio(300) == {"silence"}
    assert {(p.payload_type, len(p.payload)) for p in phone(caller).packets} == {(codec, 160)}
    phone(caller).assert_one_stream()


def test_only_railway_peers_get_silence(nss, desks):
    for caller, callee in answered_call(nss, desks), reversed(answered_call(desks, nss)):
        assert phone(caller).expect_audio(500) == {"silence"}
        assert phone(callee).packets == []


def test_the_nss_gets_silence_while_a_railway_holder_sends_nothing(nss, lab):
    """TS 103 389 6.4.3 and 7.3.1: sendonly promises media, and the tone is the holder's affair."""
    holder, held = answered_call(nss, lab.peer("fts", "gsmr"))
    hold(holder, held, "sendonly")
    assert phone(held).expect_audio(1000) == {"silence"}


def test_a_plain_party_held_with_inactive_hears_the_hold_tone(peer, desks):
    """TS 103 389 6.4.3: inactive asks the remote side to make the tone."""
    holder, held = answered_call(peer, desks)
    hold(holder, held, "inactive")
    phone(held).expect_cadence(200, 200, 200, 3400)
    resume(holder, held)
    assert_conversation(holder, held)
    phone(held).assert_one_stream()


def test_a_plain_holder_that_sends_no_music_is_stood_in_for(desks, peer):
    """TS 103 389 6.4.3: our sendonly says that this side provides the tone."""
    holder, held = answered_call(desks, peer)
    hold(holder, held, "sendonly")
    phone(held).expect_cadence(200, 200, 200)
    assert_hears(held, holder)
    phone(held).assert_one_stream()


def test_the_hold_tone_ends_on_resume(desks, nss):
    holder, held = answered_call(desks, nss)
    hold(holder, held, "sendonly")
    phone(held).expect_tone()
    resume(holder, held)
    phone(held).settle()
    assert phone(held).expect_audio(4200) == {"silence"}


@pytest.fixture
def full_trunk(lab, nss, peer):
    """A call from `peer` fills the trunk to the NSS. `desks` is free to claim it."""
    nss.configure(max_calls=1)
    desks = lab.peer("desks", "sip")
    lab.route("to-trains", to=nss)
    return desks


def test_a_preempted_party_hears_the_tone_before_its_release(nss, peer, full_trunk):
    """TS 103 389 6.4.5.4. The emergency call does not wait for the tone to end."""
    peer.configure(preemption_tone="3s")
    victim, trunk = answered_call(peer, nss)
    emergency = full_trunk.invite(priority=0)
    assert trunk.accept("BYE").cause == 8
    offered = nss.expect_call().invite
    phone(victim).expect_cadence(200, 200, 200, 200)
    bye = victim.accept("BYE")
    assert bye.cause == 8
    assert bye.time - emergency.invite.time >= 2.95
    assert offered.time < bye.time


def test_a_preempted_party_may_hang_up_during_the_tone(lab, nss, peer, full_trunk):
    peer.configure(preemption_tone="10s")
    victim, trunk = answered_call(peer, nss)
    emergency = answered_call(full_trunk, nss, priority=0)
    trunk.accept("BYE")
    phone(victim).expect_tone()
    victim.bye()
    victim.expect_nothing()
    assert_conversation(*emergency)


@pytest.mark.parametrize("section, limit", [
    ("peer desks", {"max_calls": 1}), ("media", {"ports": "20000-20003"})], ids=["line", "ports"])
def test_there_is_no_tone_when_the_newcomer_needs_the_party_s_place(lab, nss, desks, section,
                                                                    limit):
    desks.configure(preemption_tone="10s")
    lab.configure(section, **limit)
    _, victim = answered_call(nss, desks)
    emergency = answered_call(nss, desks, priority=0)
    assert victim.accept("BYE").cause == 8
    assert phone(victim).packets == []
    assert_conversation(*emergency)
