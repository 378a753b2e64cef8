"""Failed re-INVITEs and target refreshes (RFC 6141)."""

import pytest

from harness import T1, answer, answered_call, hang_up, ringing_call
from harness.phone import assert_conversation
from harness.services import THIRD_PARTY, asserting, either_side, hold, leg_of, outlast, resume

HOLD = {"direction": "sendonly"}
MOVED = "04971239999"


def moved(party):
    return {"Contact": f"<{party.peer.uri(MOVED, party.peer.ip)}>"}


def test_a_refused_reinvite_changes_nothing(pairing):
    """RFC 6141 3.3 and 4.6: not the media, the hold, the identity or the target."""
    caller, callee = answered_call(*pairing)
    for party, other in either_side(caller, callee):
        before, number = party.media, leg_of(party)["number"]
        party.reinvite(sdp={"codecs": (18,), "port": 19998, **HOLD}, expect=488,
                       headers={**moved(party), **asserting(party.peer, THIRD_PARTY)})
        party.media = before
        other.expect_nothing()
        assert_conversation(party, other)
        assert leg_of(party)["number"] == number
        assert hold(other, party).uri().user != MOVED
        resume(other, party)


def test_an_error_that_undoes_an_executed_change_is_followed_by_a_new_offer(desks, nss):
    """RFC 6141 3.4 and 3.7: the answer came in a reliable 183, and then the re-INVITE failed."""
    holder, held = answered_call(desks, nss)
    holder.reinvite(sdp=HOLD)
    reinvite = held.expect("INVITE")
    held.respond(183, reinvite, sdp=True)
    held.respond(488, reinvite)
    held.expect("ACK")
    offer = nss.take(lambda m: not m.status and m.sdp, "an offer that restores a common view")
    held.respond(200, offer)


def test_the_answer_to_our_reinvite_may_come_in_a_reliable_provisional(desks, nss):
    """RFC 6141 3.3 and RFC 3262 5."""
    holder, held = answered_call(desks, nss)
    hold(holder, held)
    holder.reinvite(sdp={"direction": "sendrecv"})
    reinvite = held.expect("INVITE")
    held.move_media()
    held.respond(183, reinvite, sdp=True)
    held.respond(200, reinvite, sdp=None)
    held.expect("ACK")
    assert_conversation(holder, held)


def test_cancelling_a_reinvite_that_was_executed_changes_nothing(peer, nss):
    """RFC 6141 3.8."""
    holder, held = answered_call(peer, nss)
    reinvite = holder.reinvite(sdp=HOLD, expect=None)
    holder.cancel(reinvite)
    holder.ack(holder.expect(200, reinvite))
    assert held.accept("INVITE").sdp.direction == "sendonly"
    resume(holder, held)
    assert_conversation(holder, held)


@pytest.mark.parametrize("method", ["reinvite", "update"])
def test_a_request_refreshes_the_target(peer, nss, method):
    """RFC 6141 4.6."""
    caller, callee = answered_call(peer, nss)
    for party, other in either_side(caller, callee):
        getattr(party, method)(headers=moved(party))
        other.reinvite(sdp=HOLD)
        assert party.accept("INVITE").uri().user == MOVED
        resume(other, party)


def test_a_200_refreshes_the_target(peer, nss):
    """RFC 6141 4.7."""
    holder, held = answered_call(nss, peer)
    holder.reinvite(sdp=HOLD)
    held.respond(200, held.expect("INVITE"), headers=moved(held))
    assert held.expect("ACK").uri().user == MOVED
    assert hang_up(holder, held).uri().user == MOVED


@pytest.mark.parametrize("reliable", [True, False], ids=["reliable", "unreliable"])
def test_only_a_reliable_provisional_refreshes_the_target(desks, nss, reliable):
    """RFC 6141 4.3 and 4.7: the refresh stands even if the re-INVITE then fails."""
    holder, held = answered_call(desks, nss)
    holder.reinvite(sdp=HOLD)
    reinvite = held.expect("INVITE")
    held.respond(183, reinvite, headers=moved(held), reliable=reliable)
    held.respond(488, reinvite)
    held.expect("ACK")
    assert (hang_up(holder, held).uri().user == MOVED) is reliable


def test_an_update_refreshes_the_target_of_an_early_dialog(nss, desks):
    """RFC 6141 4.9."""
    caller, callee = ringing_call(nss, desks)
    caller.update(headers=moved(caller))
    answer(caller, callee)
    assert hang_up(callee, caller).uri().user == MOVED


def test_a_party_that_moved_and_missed_our_200_keeps_its_call(peer, nss):
    """RFC 6141 5.4 and 5.5: a newer re-INVITE stands in for the ACK that never comes."""
    new_address = peer.add_address()
    caller, callee = answered_call(peer, nss)
    caller.expect(200, caller.reinvite(expect=None))
    caller.peer = new_address
    caller.move_media()
    caller.reinvite(headers=moved(caller))
    outlast(64 * T1)
    assert_conversation(caller, callee)
    assert hang_up(callee, caller).receiver is new_address


def test_a_reinvite_that_is_never_acknowledged_ends_the_call(peer, nss):
    """RFC 6141 5.4 and RFC 3261 14.2."""
    caller, callee = answered_call(peer, nss)
    ok = caller.expect(200, caller.reinvite(expect=None))
    assert caller.accept("BYE").time - ok.request.time >= 64 * T1 - 0.05
    callee.accept("BYE")
