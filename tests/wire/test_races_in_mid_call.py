"""The races of RFC 5407 section 3 beyond those of set-up and clearing in test_races.py."""

import pytest

from harness import T1, answered_call, ringing_call
from harness.phone import assert_conversation
from harness.services import accept_command, group_call, hold, outlast, resume, send_command

HOLD = {"direction": "sendonly"}


def unacknowledged_call(origin, target, **invite):
    """The caller has the 200, and its ACK has not reached the gateway."""
    caller, callee = ringing_call(origin, target, **invite)
    callee.respond(200)
    return caller, callee, caller.expect(200)


def test_an_invite_repeated_after_the_200_is_no_new_call(lab, peer, nss):
    """RFC 5407 3.1.1."""
    caller, callee, ok = unacknowledged_call(peer, nss)
    peer.send(caller.invite)
    caller.ack(ok)
    peer.send(caller.invite)
    callee.expect("ACK")
    nss.expect_nothing()
    assert lab.daemon.counter("calls_offered") == 1
    assert_conversation(caller, callee)


def test_a_bye_in_the_early_dialog_that_crosses_the_callee_s_200_ends_both_legs(peer, nss):
    """RFC 5407 3.1.3."""
    caller, callee = ringing_call(peer, nss)
    caller.bye()
    caller.expect(487)
    crossed = callee.expect("CANCEL")
    callee.respond(200, callee.invite)
    callee.respond(200, crossed)
    callee.accept("BYE")


def test_a_reinvite_may_overtake_the_first_ack(peer, nss):
    """RFC 5407 3.1.4: 200 or 491, and the ACK with the lower CSeq still counts."""
    caller, callee, ok = unacknowledged_call(peer, nss)
    response = caller.final(caller.reinvite(sdp=HOLD, expect=None))
    assert response.status in (200, 491)
    caller.ack(ok)
    if response.status == 200:
        caller.ack(response)
    else:
        caller.reinvite()
    assert callee.accept("INVITE").sdp.direction == "sendonly"
    outlast(64 * T1)
    resume(caller, callee)
    assert_conversation(caller, callee)


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
def test_an_offer_that_overtakes_the_answer_in_the_ack_gets_491(desks, nss, method):
    """RFC 5407 3.1.5."""
    caller, callee, ok = unacknowledged_call(desks, nss, sdp=None)
    caller.request(method, sdp=True, expect=491)
    caller.ack(ok, sdp=True)
    caller.reinvite()
    assert_conversation(caller, callee)


def test_requests_that_cross_our_bye_are_refused(leg):
    """RFC 5407 3.2.2 and 3.3.3. REFER is a method that we do not take at any time."""
    party, other = leg.answered_call()
    other.bye()
    ours = party.expect("BYE")
    party.reinvite(sdp=HOLD, expect=481)
    party.update(expect=481)
    refer = party.request("REFER", expect=None, headers={"Refer-To": f"<{party.peer.uri('1')}>"})
    assert party.final(refer).status in (405, 481)
    party.respond(200, ours)
    other.expect_nothing()


def test_a_bye_that_crosses_our_reinvite_ends_the_call(leg):
    """RFC 5407 3.2.2, with the gateway as the sender of the re-INVITE."""
    party, other = leg.answered_call()
    other.reinvite(sdp=HOLD)
    ours = party.expect("INVITE")
    party.bye()
    party.respond(481, ours)
    party.expect("ACK")
    assert other.accept("BYE").cause == 16


def test_a_200_to_our_reinvite_is_acknowledged_after_our_bye(leg):
    """RFC 5407 3.2.3."""
    party, other = leg.answered_call()
    other.reinvite(sdp=HOLD)
    reinvite = party.expect("INVITE")
    other.bye()
    bye = party.expect("BYE")
    party.respond(200, reinvite)
    party.respond(200, bye)
    assert party.expect("ACK").cseq == reinvite.cseq


def test_a_bye_may_follow_a_reinvite_before_its_ack(peer, nss):
    """RFC 5407 3.2.3, with the gateway as the receiver."""
    caller, callee = answered_call(peer, nss)
    reinvite = caller.reinvite(expect=None)
    caller.bye()
    caller.ack(caller.expect(200, reinvite))
    callee.accept("BYE")


def test_our_bye_waits_for_the_ack_and_its_answer_starts_no_session(desks, nss):
    """RFC 5407 3.2.4 and RFC 3261 15."""
    caller, callee, ok = unacknowledged_call(desks, nss, sdp=None)
    callee.bye()
    caller.expect_nothing()
    caller.ack(ok, sdp=True)
    assert caller.accept("BYE").cause == 16


def test_a_callee_s_bye_may_cross_our_ack(peer, nss):
    """RFC 5407 3.2.4, with the gateway as the caller."""
    caller, callee = ringing_call(nss, peer)
    callee.respond(200)
    callee.bye()
    caller.ack(caller.expect(200))
    assert caller.accept("BYE").cause == 16


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
def test_offers_that_cross_get_491_and_are_tried_again(leg, method):
    """RFC 5407 3.3.1 and 3.3.2, RFC 6141 3.5: the owner of the Call-ID waits at least 2.1 s."""
    party, other = leg.answered_call()
    other.reinvite(sdp=HOLD)
    ours = party.expect("INVITE")
    party.move_media()
    party.request(method, sdp=True, expect=491)
    refusal = party.respond(491, ours)
    party.expect("ACK")
    retry = party.accept("INVITE")
    assert retry.sdp.direction == "sendonly"
    if not leg.is_caller:
        assert retry.time - refusal.time >= 2.1
    party.request("UPDATE", sdp=True)
    other.expect_nothing()
    resume(other, party)
    assert_conversation(party, other)


def test_a_retry_after_491_carries_what_is_wanted_by_then(nss, desks):
    """RFC 5407 3.3.1: the peer's retry goes first, and ours is not a mere repeat."""
    other, party = answered_call(desks, nss)
    other.reinvite(sdp=HOLD)
    ours = party.expect("INVITE")
    party.reinvite(expect=491)
    party.respond(491, ours)
    party.expect("ACK")
    other.reinvite(sdp={"direction": "inactive"})
    assert party.accept("INVITE").sdp.direction == "inactive"


def test_an_update_without_an_offer_may_cross_our_reinvite(leg):
    """RFC 5407 3.3.2."""
    party, other = leg.answered_call()
    other.reinvite(sdp=HOLD)
    ours = party.expect("INVITE")
    party.update()
    party.respond(200, ours)
    party.expect("ACK")
    resume(other, party)
    assert_conversation(party, other)


def test_a_reinvite_may_cross_our_refresh_by_update(desks, nss):
    """RFC 5407 3.3.2."""
    nss.configure(session_expires="4s", min_se="4s")
    other, party = answered_call(desks, nss)
    refresh = party.expect("UPDATE")
    party.reinvite(sdp=HOLD)
    party.respond(200, refresh)
    assert other.accept("INVITE").sdp.direction == "sendonly"


def test_an_info_and_a_reinvite_run_side_by_side(peer, nss):
    other, party = group_call(nss, peer, "info", "info")
    send_command(other, "unmute")
    info = party.expect("INFO")
    hold(party, other)
    resume(party, other)
    other.reinvite(sdp=HOLD)
    reinvite = party.expect("INVITE")
    party.respond(200, info)
    send_command(party, "mute")
    assert accept_command(other)["action"] == "mute"
    party.respond(200, reinvite)
    party.expect("ACK")
