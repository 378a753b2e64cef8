"""Hold, resume and other renegotiation (TS 103 389 6.4.3), with the audio checked."""

import pytest

from harness import PCMA, PCMU, answered_call, hang_up
from harness.brisk import short_t1  # noqa: F401
from harness.phone import (assert_conversation, assert_does_not_hear, assert_gets_no_rtp,
                           assert_hears, phone)
from harness.services import accept_offers, change, either_side, expect_count, hold, leg_of, resume


def holding(*parties):
    return [leg_of(party)["holding"] for party in parties]


def test_sendonly_holds_with_the_holder_s_music_and_sendrecv_resumes(pairing):
    """6.4.3: either side may hold by re-INVITE; sendonly means that it provides the tone."""
    for holder, held in either_side(*answered_call(*pairing)):
        assert holder.reinvite(sdp={"direction": "sendonly"}).sdp.direction == "recvonly"
        assert held.accept("INVITE").sdp.direction == "sendonly"
        assert holding(holder, held) == [True, False]
        assert_hears(held, holder)
        assert_gets_no_rtp(holder, held)

        assert holder.reinvite(sdp={"direction": "sendrecv"}).sdp.direction == "sendrecv"
        assert held.accept("INVITE").sdp.direction == "sendrecv"
        assert holding(holder, held) == [False, False]
        assert_conversation(holder, held)
        holder.expect_nothing()


def test_inactive_holds_with_the_remote_side_s_tone(pairing):
    """6.4.3: inactive asks the remote side for the tone, which a plain party gets from us."""
    for holder, held in either_side(*answered_call(*pairing)):
        phone(held).forget()
        assert holder.reinvite(sdp={"direction": "inactive"}).sdp.direction == "inactive"
        offer = held.accept("INVITE").sdp
        if held.peer.railway:
            assert offer.direction == "inactive"
            assert_gets_no_rtp(held, holder)
        else:
            assert offer.direction == "sendonly"
            phone(held).expect_tone()
            assert_does_not_hear(held, holder)
        assert_gets_no_rtp(holder, held)
        assert holding(holder, held) == [True, False]

        assert resume(holder, held).sdp.direction == "sendrecv"
        assert_conversation(holder, held)
        holder.expect_nothing()


def test_the_null_address_holds_and_is_never_passed_on(lab, pairing):
    """6.4.3 and RFC 3264 8.4."""
    for holder, held in either_side(*answered_call(*pairing)):
        offer = change(holder, held, sdp={"address": "0.0.0.0"}).sdp
        assert (offer.direction, offer.address) == ("sendonly", lab.ip)
        assert_gets_no_rtp(holder, held)
        assert_hears(held, holder)
        assert change(holder, held, sdp={"address": holder.peer.ip}).sdp.direction == "sendrecv"
        assert_conversation(holder, held)


@pytest.mark.parametrize("second_hold", ["sendonly", "inactive"])
def test_when_both_ends_hold_each_must_resume_for_itself(pairing, second_hold):
    """6.4.3, RFC 3264 8.4 and RFC 6337 5.3. Each end has a turn at resuming first."""
    caller, callee = answered_call(*pairing)
    for first, last in either_side(caller, callee):
        hold(caller, callee)
        callee.reinvite(sdp={"direction": second_hold})
        accept_offers(caller, callee)
        assert holding(caller, callee) == [True, True]
        assert_does_not_hear(caller, callee)
        assert_does_not_hear(callee, caller)

        first.reinvite(sdp={"direction": "sendrecv"})
        accept_offers(caller, callee)
        assert holding(first, last) == [False, True]
        assert first.remote_sdp.direction in ("sendonly", "inactive")
        assert_does_not_hear(last, first)

        last.reinvite(sdp={"direction": "sendrecv"})
        accept_offers(caller, callee)
        assert holding(caller, callee) == [False, False]
        assert (caller.remote_sdp.direction, callee.remote_sdp.direction) == ("sendrecv",) * 2
        assert_conversation(caller, callee)


def test_an_offer_with_an_unchanged_version_gets_a_valid_answer(pairing):
    """6.4.3. The answer is unchanged too (RFC 3264 8), and the other leg is not troubled."""
    caller, callee = answered_call(*pairing)
    for party, other in either_side(caller, callee):
        offer = party.describe()
        first = party.reinvite(sdp=offer).sdp
        assert (first.direction, first.codecs) == ("sendrecv", [PCMA])
        assert party.reinvite(sdp=offer).sdp.text == first.text
        other.expect_nothing()
    assert_conversation(caller, callee)


def test_a_hold_is_honoured_even_if_its_version_is_unchanged(nss, peer):
    """6.4.3: the answer must be valid for the offer as it stands."""
    holder, held = answered_call(peer, nss)
    offer = holder.describe()
    assert holder.reinvite(sdp=offer.replace("sendrecv", "sendonly")).sdp.direction == "recvonly"
    assert held.accept("INVITE").sdp.direction == "sendonly"
    assert change(holder, held, sdp=offer).sdp.direction == "sendrecv"
    assert_conversation(holder, held)


@pytest.mark.parametrize("direction", ["sendonly", "inactive"])
def test_a_reinvite_without_sdp_can_resume(nss, peer, direction):
    """RFC 3261 14.2 and RFC 6337 5.3: we offer what we want, not what we last answered."""
    holder, held = answered_call(peer, nss)
    hold(holder, held, direction)
    holder.media.direction = "sendrecv"
    assert holder.reinvite(sdp=None).sdp.direction == "sendrecv"
    assert held.accept("INVITE").sdp.direction == "sendrecv"
    assert_conversation(holder, held)


def test_a_reinvite_without_sdp_does_not_end_a_hold_by_itself(nss, desks):
    holder, held = answered_call(desks, nss)
    hold(holder, held)
    assert held.reinvite(sdp=None).sdp.direction == "sendonly"
    assert holder.reinvite(sdp=None).sdp.direction == "sendrecv"
    held.expect_nothing()
    holder.expect_nothing()
    assert holding(holder, held) == [True, False]


def test_a_hold_by_update_crosses_as_a_reinvite(nss, desks):
    """6.4.3: towards the NSS a hold is a re-INVITE."""
    holder, held = answered_call(desks, nss)
    assert holder.update(sdp={"direction": "sendonly"}).sdp.direction == "recvonly"
    assert held.accept("INVITE").sdp.direction == "sendonly"
    holder.update(sdp={"direction": "sendrecv"})
    assert held.accept("INVITE").sdp.direction == "sendrecv"
    assert_conversation(holder, held)


def test_a_holder_may_change_from_music_to_none(nss, desks):
    """6.4.3."""
    holder, held = answered_call(desks, nss)
    for direction in "sendonly", "inactive", "sendonly", "sendrecv":
        assert hold(holder, held, direction).sdp.direction == direction
    assert_conversation(holder, held)


def test_a_new_media_address_stays_on_its_own_leg(lab, pairing):
    """6.4.3 and RFC 3261 14."""
    caller, callee = answered_call(*pairing)
    assert_conversation(caller, callee)
    for mover, other in either_side(caller, callee):
        ours = mover.remote_sdp.rtp
        mover.move_media(lab.network.new_ip())
        phone(mover).restart()
        assert mover.reinvite().sdp.rtp == ours
        assert_conversation(mover, other)
        phone(other).assert_one_stream()
        other.expect_nothing()


def test_a_new_codec_stays_on_its_own_leg(pairing):
    """6.4.3 and RFC 3261 14."""
    caller, callee = answered_call(*pairing)
    for party, other in either_side(caller, callee):
        assert party.reinvite(sdp={"codecs": (PCMU,)}).sdp.codecs == [PCMU]
        phone(party).forget()
        assert_conversation(party, other)
        assert {packet.payload_type for packet in phone(party).audio} == {PCMU}
        other.expect_nothing()


def test_the_answer_to_our_resume_may_move_the_media(nss, desks):
    holder, held = answered_call(desks, nss)
    hold(holder, held)
    holder.reinvite(sdp={"direction": "sendrecv"})
    held.move_media()
    held.accept("INVITE")
    assert_conversation(holder, held)


def test_a_video_stream_added_in_mid_call_is_refused_and_stays_listed(nss, desks):
    """RFC 3264 8: a later offer keeps every m-line."""
    caller, callee = answered_call(desks, nss)
    ok = caller.reinvite(sdp={"extra": ("m=video 19998 RTP/AVP 31",)})
    assert ok.sdp.streams[1][:2] == ["video", "0"]
    assert_conversation(caller, callee)
    caller.media.extra = ("m=video 0 RTP/AVP 31",)
    assert hold(callee, caller).sdp.streams[1][:2] == ["video", "0"]


def test_a_refused_hold_costs_neither_the_call_nor_the_holder_s_privacy(lab, nss, peer):
    """RFC 3261 14.1. The refused description's version is not used for another."""
    holder, held = answered_call(nss, peer)
    holder.reinvite(sdp={"direction": "inactive"})
    refused = held.expect("INVITE")
    held.respond(488, refused)
    held.expect("ACK")
    expect_count(lab, "changes_refused", 1)
    assert_does_not_hear(held, holder)
    holder.reinvite(sdp={"direction": "sendrecv"})
    accept_offers(holder, held)
    assert_conversation(holder, held)
    assert hold(holder, held).sdp.version >= refused.sdp.version


def test_a_resume_that_overtakes_its_hold_follows_it(nss, peer):
    """RFC 3261 14.1: one re-INVITE at a time."""
    holder, held = answered_call(nss, peer)
    holder.reinvite(sdp={"direction": "sendonly"})
    first = held.expect("INVITE")
    holder.reinvite(sdp={"direction": "sendrecv"})
    held.expect_nothing()
    held.respond(200, first)
    held.expect("ACK")
    assert held.accept("INVITE").sdp.direction == "sendrecv"
    assert_conversation(holder, held)


def test_a_held_party_may_hang_up(nss, desks):
    holder, held = answered_call(nss, desks)
    hold(holder, held, "inactive")
    assert hang_up(held, holder).cause == 16
