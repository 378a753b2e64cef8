"""Connected identity (TS 103 389 6.4.2) and transfer notification (6.4.12.2)."""

import pytest

from harness import CALLEE, CALLER, answer, answered_call, hang_up, offered_call, ringing_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation, phone
from harness.services import (KNOWS_UPDATE, THIRD_PARTY, asserting, change, either_side, hold,
                              identity, leg_of)

PRESENTED_NUMBER = "0005067370050005F1;encoding=hex;content=gsmr-uui"


def transfer(party, other, number=THIRD_PARTY, **reinvite):
    return change(party, other, headers=asserting(party.peer, number), **reinvite)


def test_the_party_that_answers_is_named_in_the_200(pairing):
    """6.4.2: an identity update in the 200 to the INVITE, with Privacy: none and To unchanged."""
    caller, callee = ringing_call(*pairing)
    ok = answer(caller, callee, headers=asserting(callee.peer, THIRD_PARTY))
    assert identity(ok) == THIRD_PARTY
    assert ok.uri("To").user == CALLEE
    assert leg_of(callee)["number"] == THIRD_PARTY
    caller.expect_nothing()
    assert identity(hang_up(callee, caller)) == THIRD_PARTY


def test_the_asserted_identity_has_precedence_over_from(lab, pairing):
    """6.4.2: it is the number to call back."""
    _, callee = offered_call(*pairing, headers=asserting(pairing[0], THIRD_PARTY))
    assert (identity(callee.invite) or callee.invite.uri("From").user) == THIRD_PARTY
    assert lab.daemon.calls()[0]["caller"] == THIRD_PARTY


def test_a_transfer_crosses_at_once_by_reinvite(lab, pairing):
    """6.4.2 and 6.4.12.2: the re-INVITE names the new party and offers sendrecv. From stays."""
    caller, callee = answered_call(*pairing)
    for party, other in either_side(caller, callee):
        headers = {**asserting(party.peer, THIRD_PARTY), "User-to-User": PRESENTED_NUMBER}
        notice = change(party, other, headers=headers)
        assert identity(notice) == THIRD_PARTY
        assert notice["User-to-User"] == PRESENTED_NUMBER
        assert notice.sdp.direction == "sendrecv"
        assert (notice.uri("From").text, notice.uri("To").text) == (other.remote_uri,
                                                                    other.local_uri)
        shown = leg_of(party)
        assert (shown["number"], shown["functional_number"]) == (THIRD_PARTY, "37075000501")
    assert lab.daemon.counter("calls_transferred") == 2
    assert_conversation(caller, callee)


def test_a_changed_identity_is_in_every_later_request_and_response(pairing):
    """6.4.2: wherever table 6.2 has room for it, and only towards the other party."""
    caller, callee = answered_call(*pairing)
    transfer(caller, callee)
    later = [callee.reinvite(), callee.update(), callee.request("OPTIONS"),
             hold(caller, callee), callee.bye()]
    assert [identity(message) for message in later] == [THIRD_PARTY] * len(later)
    assert identity(caller.accept("BYE")) in (None, CALLEE)


def test_a_transfer_retrieves_a_held_call(lab, pairing):
    """6.4.12.2 and figure 6.4: hold, a new party with sendrecv, and then its media address."""
    caller, callee = answered_call(*pairing)
    for party, other in either_side(caller, callee):
        hold(party, other, "inactive")
        notice = transfer(party, other, sdp={"direction": "sendrecv"})
        assert (identity(notice), notice.sdp.direction) == (THIRD_PARTY, "sendrecv")
        assert_conversation(party, other)
        party.move_media(lab.network.new_ip())
        phone(party).restart()
        party.reinvite(headers=asserting(party.peer, THIRD_PARTY))
        assert_conversation(party, other)
        other.expect_nothing()
        phone(other).assert_one_stream()


def test_a_transfer_back_to_the_first_party_is_announced_too(nss, desks):
    """6.4.2: every change of identity is sent."""
    caller, callee = answered_call(desks, nss)
    for number in THIRD_PARTY, "+4930123456", CALLER:
        assert identity(transfer(caller, callee, number)) == number


def test_an_identity_in_a_tel_uri_reaches_the_nss_in_its_convention(nss, desks):
    """6.4.2 and 6.3.6. Privacy is always none, whatever came."""
    caller, callee = answered_call(desks, nss)
    notice = change(caller, callee, headers={"P-Asserted-Identity": "<tel:+4930123456>"})
    assert identity(notice) == "+4930123456"
    assert notice.uri("P-Asserted-Identity").parameters == {"user": "phone"}


def test_an_unchanged_or_unreadable_identity_is_no_transfer(lab, pairing):
    caller, callee = answered_call(*pairing)
    for party, other, number in (caller, callee, CALLER), (callee, caller, CALLEE):
        party.reinvite(headers=asserting(party.peer, number))
        party.update(headers=asserting(party.peer, number))
        party.reinvite(headers={"P-Asserted-Identity": "<<nobody"})
        other.expect_nothing()
    assert lab.daemon.counter("calls_transferred") == 0


def test_a_hold_without_a_transfer_asserts_no_identity(nss, desks):
    """6.4.12.2: each re-INVITE with P-Asserted-Identity tells of a transfer."""
    assert identity(hold(*answered_call(desks, nss))) is None


def test_our_session_refresh_does_not_look_like_a_transfer(nss, desks):
    """6.4.12.2. By UPDATE it may name the party; by re-INVITE that would be a transfer."""
    nss.configure(session_expires="6s", min_se="6s")
    caller, callee = answered_call(desks, nss)
    transfer(caller, callee)
    refresh = callee.expect("UPDATE")
    assert identity(refresh) == THIRD_PARTY
    callee.respond(405, refresh, headers={"Allow": "INVITE, ACK, CANCEL, BYE, PRACK"})
    assert identity(callee.accept("INVITE")) is None


def test_a_transfer_while_ringing_crosses_by_update(pairing):
    """6.4.12.2: on an early dialog the notification is an UPDATE, from either side."""
    headers = [None if each.railway else KNOWS_UPDATE for each in pairing]
    caller, callee = offered_call(*pairing, headers=headers[0])
    callee.respond(180, headers=headers[1], reliable=True)
    caller.expect(180)
    for party, other, number in (caller, callee, THIRD_PARTY), (callee, caller, "04971234503"):
        party.update(headers={**KNOWS_UPDATE, **asserting(party.peer, number)})
        notice = other.accept("UPDATE", headers=KNOWS_UPDATE)
        assert (identity(notice), notice.sdp) == (number, None)
    assert identity(answer(caller, callee, headers=asserting(callee.peer, number))) == number
    callee.expect_nothing()
    assert_conversation(caller, callee)


def test_a_party_without_update_learns_of_an_early_transfer_after_the_answer(nss, desks):
    """6.4.2: no re-INVITE may be sent before the final response."""
    caller, callee = ringing_call(nss, desks)
    caller.update(headers=asserting(nss, THIRD_PARTY))
    callee.expect_nothing()
    answer(caller, callee)
    assert identity(callee.accept("INVITE")) == THIRD_PARTY


@pytest.mark.parametrize("status", [488, 500])
def test_a_refused_notification_does_not_end_the_call(nss, desks, status):
    """RFC 3261 14.1."""
    caller, callee = answered_call(desks, nss)
    caller.reinvite(headers=asserting(desks, THIRD_PARTY))
    callee.respond(status, callee.expect("INVITE"))
    assert_conversation(caller, callee)
    assert identity(hang_up(caller, callee)) == THIRD_PARTY
