"""A party that was put on hold always gets out of it, or the call ends (TS 103 389 6.4.3)."""

from harness import answered_call
from harness.phone import assert_conversation, assert_hears
from harness.services import hold

HOLD = {"direction": "sendonly"}
RESUME = {"direction": "sendrecv"}


def refuse_resume(held):
    offer = held.expect("INVITE")
    assert offer.sdp.direction == "sendrecv"
    held.respond(500, offer)
    held.expect("ACK")


def test_a_refused_resume_is_tried_again(desks, nss):
    holder, held = answered_call(desks, nss)
    hold(holder, held, "inactive")
    holder.reinvite(sdp=RESUME)
    refuse_resume(held)
    assert held.accept("INVITE").sdp.direction == "sendrecv"
    assert_conversation(holder, held)


def test_a_resume_that_is_always_refused_releases_the_call(desks, nss):
    """Nobody is left in a call that looks well and is silent."""
    holder, held = answered_call(desks, nss)
    hold(holder, held, "inactive")
    holder.reinvite(sdp=RESUME)
    for _ in range(1 + 8):
        refuse_resume(held)
    assert (held.accept("BYE").cause, holder.accept("BYE").cause) == (41, 41)


def test_a_hold_that_only_an_answer_showed_is_undone_by_an_offer(desks, nss):
    """RFC 3264 6.1: both hold at once. The peer's retry goes first, and our answer is inactive."""
    holder, held = answered_call(desks, nss)
    holder.reinvite(sdp=HOLD)
    ours = held.expect("INVITE")
    held.reinvite(sdp=HOLD, expect=491)
    held.respond(491, ours)
    held.expect("ACK")
    assert held.reinvite().sdp.direction == "inactive"
    holder.accept("INVITE")
    holder.reinvite(sdp=RESUME)
    assert held.accept("INVITE").sdp.direction in ("sendrecv", "recvonly")
    assert_hears(holder, held)
