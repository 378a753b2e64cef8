"""Call forwarding (TS 103 389 6.4.14) and call waiting (6.4.15)."""

import pytest

from harness import CALLEE, CALLER, answer, cancel, offered_call, ringing_call
from harness.brisk import short_t1  # noqa: F401
from harness.forwarding import ELSEWHERE, history, history_info, redirect
from harness.phone import assert_conversation, assert_hears, phone
from harness.services import THIRD_PARTY, identity

FIRST = "04971234500"
CALL_WAITING = "<urn:alert:service:call-waiting>"


def test_the_history_of_a_call_crosses_in_the_invite(pairing):
    """6.4.14: History-Info with the causes of RFC 4458."""
    origin, target = pairing
    for cause in 302, 404, 408, 480, 486, 487, 503:
        steps = [(FIRST, None), (THIRD_PARTY, 302), (CALLEE, cause)]
        _, callee = offered_call(origin, target, headers=history_info(origin, *steps))
        assert history(callee.invite) == steps


def test_a_181_tells_the_caller_the_new_number_and_the_reason(pairing):
    """6.4.14: forwarding downstream, after ringing and then once more."""
    caller, callee = ringing_call(*pairing)
    steps = [(CALLEE, None)]
    for step in (THIRD_PARTY, 408), (ELSEWHERE, 486):
        steps.append(step)
        callee.respond(181, headers=history_info(callee.peer, *steps))
        assert history(caller.expect(181)) == steps
    answer(caller, callee)


def test_an_unreadable_history_costs_only_the_header(lab, desks, nss):
    caller, callee = offered_call(desks, nss, headers={"History-Info": "<sip:;;index=, <<"})
    assert "History-Info" not in callee.invite
    assert lab.daemon.counter("sip_bad_headers") == 1
    answer(caller, callee)


def test_a_302_is_followed_through_the_routes(lab, pairing):
    """6.4.14 and figure 6.22. The new INVITE keeps the caller, the priority and the user data."""
    origin, target = pairing
    third = lab.peer("third", "gsmr")
    lab.route("elsewhere", from_=origin, number="0498*", to=third)
    lab.route("usual", from_=origin, to=target)
    user_data = "0005067370050005F1;encoding=hex;content=gsmr-uui"
    caller, first = offered_call(origin, target, priority=2, headers={"User-to-User": user_data})
    redirect(first, ELSEWHERE)
    first.expect("ACK")

    steps = [(CALLEE, None), (ELSEWHERE, 302)]
    assert history(caller.expect(181)) == steps
    callee = third.expect_call()
    invite = callee.invite
    assert history(invite) == steps
    assert (invite.uri().user, invite.uri("From").user) == (ELSEWHERE, CALLER)
    assert (invite["Resource-Priority"], invite["User-to-User"]) == ("q735.2", user_data)
    assert identity(answer(caller, callee)) == ELSEWHERE
    assert_conversation(caller, callee)
    assert lab.daemon.counter("calls_redirected") == 1
    assert lab.daemon.peers()["target"]["calls"] == 0


@pytest.mark.parametrize("status, rings, suffix, cause", [
    (302, True, "", 487), (302, False, ";cause=486", 486), (301, False, "", 302),
    (300, False, "", 302)], ids=["after ringing", "the Contact's own", "301", "300"])
def test_the_cause_of_a_redirection_is_added_to_the_history(nss, desks, status, rings, suffix,
                                                            cause):
    """6.4.14, figure 6.21 and RFC 4458 2.2."""
    steps = [(FIRST, None), (CALLEE, 408)]
    start = ringing_call if rings else offered_call
    caller, first = start(nss, desks, headers=history_info(nss, *steps))
    redirect(first, THIRD_PARTY, status, suffix)
    steps.append((THIRD_PARTY, cause))
    assert history(caller.expect(181)) == steps
    assert history(desks.expect_call().invite) == steps


def test_a_number_that_only_the_redirecting_peer_may_call_takes_its_route(lab, nss, desks):
    lab.route("to-desks", from_=nss, number="0497*", to=desks)
    lab.route("to-trains", from_=desks, to=nss)
    _, first = offered_call(nss, desks)
    redirect(first, ELSEWHERE)
    assert nss.expect_call().invite.uri().user == ELSEWHERE


def test_the_host_in_a_contact_is_never_called(lab, nss, desks):
    stranger = lab.stranger()
    _, first = offered_call(nss, desks)
    first.respond(302, headers={"Contact": f"<sip:{THIRD_PARTY}@{stranger.ip}>"})
    assert desks.expect_call().invite.uri().user == THIRD_PARTY
    assert stranger.received == []


def test_a_redirection_needs_no_second_line(lab, nss, desks):
    desks.configure(max_calls=1)
    lab.configure("media", ports="20000-20003")
    caller, first = offered_call(nss, desks)
    redirect(first, THIRD_PARTY)
    callee = desks.expect_call()
    answer(caller, callee)
    assert_conversation(caller, callee)


def test_a_redirection_that_leads_nowhere_fails_the_call(lab, nss, desks):
    lab.route("to-desks", from_=nss, number="0497*", to=desks)
    caller, callee = offered_call(nss, desks)
    redirect(callee, ELSEWHERE)
    assert caller.expect(404).cause == 1
    caller, callee = offered_call(nss, desks)
    callee.respond(302)
    assert caller.final().status >= 400


def test_the_sixth_redirection_ends_the_call(lab, nss, peer):
    caller = nss.invite()
    for step in range(6):
        redirect(peer.expect_call(), f"0497123451{step}")
    assert caller.expect(482).cause == 25
    assert lab.daemon.counter("calls_redirected") == 5


def test_a_redirected_call_can_be_cancelled(nss, desks):
    caller, first = offered_call(nss, desks)
    redirect(first, THIRD_PARTY)
    cancel(caller, desks.expect_call())


def test_early_media_moves_with_the_redirection(nss, desks):
    """6.4.4: the caller keeps the one early session that it was given."""
    caller, first = offered_call(nss, desks)
    first.respond(183, sdp=True)
    early = caller.expect(183).sdp
    assert_hears(caller, first)
    redirect(first, THIRD_PARTY)
    callee = desks.expect_call()
    answer(caller, callee)
    assert caller.remote_sdp.text == early.text
    assert_conversation(caller, callee)
    phone(caller).assert_one_stream()


def test_call_waiting_crosses_in_the_180(pairing):
    """6.4.15: Alert-Info with the fixed value, also when it follows a plain 180."""
    caller, callee = offered_call(*pairing)
    callee.respond(180)
    assert "Alert-Info" not in caller.expect(180)
    callee.respond(180, headers={"Alert-Info": CALL_WAITING})
    assert caller.expect(180).lines("Alert-Info") == [CALL_WAITING]
    answer(caller, callee)


def test_the_nss_gets_no_other_alert_info(nss, desks):
    """6.4.15: the value is fixed."""
    other = "<urn:alert:source:external>"
    for sent, crossed in (other, []), (f"{other}, {CALL_WAITING.upper()}", [CALL_WAITING]):
        caller, callee = offered_call(nss, desks)
        callee.respond(180, headers={"Alert-Info": sent})
        assert caller.expect(180).lines("Alert-Info") == crossed
