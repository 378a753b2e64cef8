"""Transfer by third-party call control (TS 103 389 6.4.12.3, RFC 3891)."""

import pytest

from harness import CALLEE, CALLER, answer, answered_call, hang_up, ringing_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation, assert_does_not_hear, phone
from harness.services import (THIRD_PARTY, accept_offers, asserting, change, hold, identity,
                              replace, replacing)

SIDES = pytest.mark.parametrize("side", [0, 1], ids=["caller", "callee"])


@SIDES
def test_a_held_dialog_is_replaced_and_then_retrieved(lab, pairing, side):
    """6.4.12.1 and 6.4.12.3.1: the transferee releases the old dialog. The other leg stays up."""
    parties = answered_call(*pairing)
    old, other = parties[side], parties[1 - side]
    call = lab.daemon.calls()[0]["id"]
    assert_conversation(old, other)
    hold(old, other)

    new = replace(old, caller=[CALLER, CALLEE][side], sdp={"direction": "sendonly"})
    assert new.remote_sdp.direction == "recvonly"
    other.expect_nothing()

    notice = change(new, other, sdp={"direction": "sendrecv"},
                    headers=asserting(new.peer, THIRD_PARTY))
    assert (identity(notice), notice.sdp.direction) == (THIRD_PARTY, "sendrecv")
    assert_conversation(new, other)
    assert_does_not_hear(other, old)
    phone(other).assert_one_stream()
    assert [each["id"] for each in lab.daemon.calls()] == [call]
    hang_up(other, new)


def test_a_connected_dialog_is_replaced_by_a_held_one_with_another_party(pairing):
    """6.4.12.3.3: the INVITE names the transferee and holds; a re-INVITE then resumes."""
    old, other = answered_call(*pairing)
    headers = asserting(old.peer, THIRD_PARTY)
    new = replace(old, headers=headers, sdp={"direction": "sendonly"})
    notice = other.accept("INVITE")
    assert (identity(notice), notice.sdp.direction) == (THIRD_PARTY, "sendonly")
    assert change(new, other, headers=headers,
                  sdp={"direction": "sendrecv"}).sdp.direction == "sendrecv"
    assert_conversation(new, other)
    hang_up(new, other)


def test_a_ringing_dialog_is_replaced_though_we_did_not_start_it(pairing):
    """6.4.12.3.2: 180 to the new INVITE and 487 to the old, which RFC 3891 alone would refuse."""
    old, callee = ringing_call(*pairing)
    new = replacing(old, headers=asserting(old.peer, THIRD_PARTY))
    new.expect(180)
    old.expect(487)
    if callee.peer.railway:
        assert identity(callee.accept("UPDATE")) == THIRD_PARTY
    callee.expect_nothing()
    answer(new, callee)
    if not callee.peer.railway:
        assert identity(callee.accept("INVITE")) == THIRD_PARTY
    new.move_media()
    new.reinvite(headers=asserting(new.peer, THIRD_PARTY))
    assert_conversation(new, callee)


def test_the_replacement_of_a_ringing_dialog_can_be_cancelled(nss, desks):
    old, callee = ringing_call(nss, desks)
    new = replacing(old)
    new.expect(180)
    new.cancel()
    new.expect(487)
    callee.accept("CANCEL")


def test_a_call_that_we_offer_is_picked_up(pairing):
    """RFC 3891 3 and 7.1: 200 to the new INVITE and CANCEL to the old."""
    caller, old = ringing_call(*pairing)
    new = replacing(old, ";early-only", caller=THIRD_PARTY)
    new.ack(new.expect(200))
    old.accept("CANCEL")
    ok = caller.expect(200)
    caller.ack(ok)
    assert identity(ok) == THIRD_PARTY
    assert_conversation(caller, new)


@pytest.mark.parametrize("section, limit", [
    ("peer nss", {"max_calls": 1}), ("gateway", {"max_calls": 1}),
    ("media", {"ports": "20000-20003"})], ids=["peer", "gateway", "ports"])
def test_a_replacement_needs_no_room_in_a_full_pool(lab, nss, desks, section, limit):
    lab.configure(section, **limit)
    old, other = answered_call(nss, desks, priority=2)
    new = replace(old, priority=4, headers={"Require": "100rel, resource-priority, replaces"})
    assert_conversation(new, other)
    assert nss.invite(priority=3).expect(486).cause == 46
    assert lab.daemon.counter("calls_preempted") == 0
    hang_up(new, other)
    lab.daemon.wait_until_idle(["calls"])
    answered_call(nss, desks)


def test_only_the_peer_that_owns_a_dialog_may_replace_it(lab, nss, desks):
    """RFC 3891 3 and 8."""
    third = lab.peer("third", "gsmr")
    lab.route("to-desks", to=desks)
    caller, callee = answered_call(nss, desks)
    for peer, dialog in (third, caller), (third, callee), (desks, caller), (nss, callee):
        peer.invite(headers={"Replaces": dialog.replaces()}).expect(481)
    caller.expect_nothing()
    callee.expect_nothing()
    assert_conversation(caller, callee)


def test_another_address_of_the_same_peer_may_replace_a_dialog(nss, desks):
    """6.4.12.3.1: the third-party call control is a signalling endpoint of its own."""
    controller = nss.add_address()
    old, other = answered_call(nss, desks)
    new = controller.invite(headers={"Replaces": old.replaces()})
    new.ack(new.expect(200))
    old.accept("BYE")
    assert_conversation(new, other)
    assert hang_up(other, new).receiver is controller


def test_a_replacement_that_fails_leaves_the_dialog_as_it_was(nss, peer):
    """RFC 3891 3."""
    old, other = answered_call(peer, nss)
    swapped = f"{old.call_id};to-tag={old.local_tag};from-tag={old.remote_tag}"
    for value, status in [("x" + old.replaces(), 481), (old.replaces() + "x", 481), (swapped, 481),
                          (old.replaces() + ";early-only", 486), ([old.replaces()] * 2, 400),
                          (old.call_id, 400)]:
        peer.invite(headers={"Replaces": value}).expect(status)
    replacing(old, sdp={"codecs": (18,)}).expect(488)
    old.update(headers={"Replaces": old.replaces()}, expect=400)
    old.expect_nothing()
    other.expect_nothing()
    assert_conversation(old, other)


def test_a_dialog_that_has_ended_is_not_replaced(nss, desks):
    """RFC 3891 3: 603, or 481 once the dialog is forgotten; never a new call."""
    old, other = answered_call(nss, desks)
    other.bye()
    bye = old.expect("BYE")
    assert replacing(old).final().status in (481, 603)
    old.respond(200, bye)
    assert replacing(old).final().status in (481, 603)
    desks.expect_nothing()


def test_a_bye_in_the_replaced_dialog_does_not_end_the_call(nss, desks):
    """The transferor's own BYE crosses ours."""
    old, other = answered_call(nss, desks)
    new = replacing(old)
    new.ack(new.expect(200))
    ours = old.expect("BYE")
    assert old.final(old.bye(expect=None)).status in (200, 481)
    old.respond(200, ours)
    other.expect_nothing()
    assert_conversation(new, other)


def test_a_replacement_learns_the_other_party_s_hold_and_identity(nss, desks):
    """6.4.2 and 6.4.3 hold in the new dialog too."""
    old, other = answered_call(nss, desks)
    change(other, old, sdp={"direction": "sendonly"}, headers=asserting(desks, THIRD_PARTY))
    new = replace(old)
    assert identity(new.invite.final) == THIRD_PARTY
    assert new.remote_sdp.direction == "sendonly"
    other.reinvite(sdp={"direction": "sendrecv"})
    accept_offers(new, other)
    assert_conversation(new, other)
