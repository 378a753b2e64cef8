"""What a call has learnt is neither lost nor undone by a later message."""

import pytest

from harness import CALLEE, PCMU, answer, answered_call, offered_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation
from harness.services import THIRD_PARTY, outlast, replace
from harness.forwarding import ELSEWHERE, history, history_info


def test_a_200_that_repeats_the_first_answer_does_not_undo_an_early_update(nss, desks):
    """RFC 6337 3.1.1: that SDP is no new answer."""
    caller, callee = offered_call(nss, desks)
    first = callee.respond(183, sdp=True, reliable=True)
    caller.expect(183)
    callee.move_media()
    callee.update(sdp=True)
    answer(caller, callee, sdp=first.body)
    assert nss.lab.daemon.remote_media()[1] == callee.media_address
    assert_conversation(caller, callee)


def test_the_nss_cannot_renegotiate_early_media_in_a_prack(lab, nss, desks):
    """6.4.4. RFC 3262 3 and 5 still demand a 200 with an answer."""
    nss.sends_prack = False
    caller, callee = offered_call(nss, desks)
    callee.respond(183, sdp=True)
    progress = caller.expect(183)
    agreed = caller.media_address
    caller.move_media()
    assert caller.prack(progress, sdp={"codecs": (PCMU,)}).body == progress.body
    assert lab.daemon.remote_media()[0] == agreed


def test_too_short_an_interval_in_a_mid_call_200_does_not_end_the_call(desks, nss):
    """RFC 4028 9: nothing below the request's Min-SE is valid."""
    caller, callee = answered_call(desks, nss)
    caller.reinvite(sdp={"direction": "sendonly"})
    callee.accept("INVITE", headers={"Session-Expires": "1;refresher=uas"})
    outlast(1)
    callee.expect_nothing()


def test_an_unknown_failure_keeps_its_class(nss, desks):
    """RFC 3261 8.1.3.2: a 6xx must still stop the caller's search, and a 5xx must not."""
    for status in 499, 599, 699:
        caller, callee = offered_call(nss, desks)
        callee.respond(status)
        assert caller.final().status // 100 == status // 100


def test_a_replacement_can_raise_the_call_s_priority_but_not_lower_it(lab, nss, desks):
    nss.configure(max_calls=1)
    caller, callee = answered_call(nss, desks, priority=4)
    for priority in 1, 3:
        caller = replace(caller, priority=priority)
        assert [call["priority"] for call in lab.daemon.calls()] == [1]
    assert nss.invite(priority=2).expect(486).cause == 46
    assert_conversation(caller, callee)


@pytest.mark.parametrize("carrier", [181, 302])
def test_a_redirection_adds_to_the_history_that_the_callee_reported(nss, desks, carrier):
    """6.4.14, RFC 4244 4.3.3.1.3"""
    caller, first = offered_call(nss, desks)
    steps = [(CALLEE, None), (THIRD_PARTY, 486)]
    reported = history_info(desks, *steps)
    if carrier == 181:
        first.respond(181, headers=reported)
        caller.expect(181)
    first.respond(302, headers={"Contact": f"<{desks.uri(ELSEWHERE)};cause=408>",
                                **(reported if carrier == 302 else {})})
    steps.append((ELSEWHERE, 408))
    assert history(caller.expect(181)) == steps
    assert history(desks.expect_call().invite) == steps
