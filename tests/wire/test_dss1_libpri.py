"""Calls through the pseudowire to an implementation that is not ours, on both sides."""

import pytest

from harness import CALLEE, CALLER
from harness.bearer import Bearer, assert_talk
from harness.libpri import Libpri
from harness.q931 import REMOTE_HOLD, REMOTE_RETRIEVAL
from harness.services import THIRD_PARTY, asserting, identity
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import ready, reason, uui


@pytest.fixture
def pri(link, desks, side):
    pri = link(side=side, kind=Libpri, to=desks, overlap=True)
    yield pri
    assert pri.remarks == []


def test_a_call_to_libpri_completes(pri, desks, side):
    ready(pri).expect("DCHAN_UP")
    caller = desks.invite(priority=2, headers=uui("0005067370050005F1"))
    timeslot = {"network": 1, "user": 31}[side]
    assert pri.expect("RING") == {"channel": str(timeslot), "called": CALLEE, "calling": CALLER,
                                  "redirecting": "", "complete": "1", "a_law": "1"}
    pri.tell("proceed")
    pri.tell("alert")
    caller.expect(180)
    pri.tell("answer", THIRD_PARTY)
    ok = caller.expect(200)
    caller.ack(ok)
    assert identity(ok) == THIRD_PARTY
    assert_talk(caller, Bearer(pri, timeslot))

    for direction, indicator in ("sendonly", REMOTE_HOLD), ("sendrecv", REMOTE_RETRIEVAL):
        caller.reinvite(sdp={"direction": direction})
        assert pri.expect("NOTIFY") == {"indicator": str(indicator)}
    caller.bye(headers=reason(31))
    assert pri.expect("HANGUP_REQ") == {"cause": "31"}
    pri.expect_busy()


def test_a_call_from_libpri_completes(pri, desks):
    ready(pri).expect("DCHAN_UP")
    pri.tell("call", 17, CALLEE, CALLER)
    assert pri.expect("PROCEEDING") == {"channel": "17"}
    callee = desks.expect_call()
    assert (callee.invite.uri().user, callee.invite.uri("From").user) == (CALLEE, CALLER)
    callee.respond(180)
    pri.expect("RINGING")
    callee.respond(200, headers=asserting(desks, THIRD_PARTY))
    assert pri.expect("ANSWER") == {"connected": THIRD_PARTY}
    assert_talk(callee, Bearer(pri, 17))

    pri.tell("hangup", 16)
    assert callee.accept("BYE").cause == 16
    pri.expect_busy()


def test_libpri_dials_digit_by_digit_is_refused_and_restarts_the_channel(lab, pri, desks):
    lab.configure("route from-msc", number="1200")
    ready(pri).expect("DCHAN_UP")
    pri.tell("dial", 3, "12", CALLER)
    pri.expect("SETUP_ACK")
    for digit in "00":
        pri.tell("digit", digit)
    callee = desks.expect_call()
    assert callee.invite.uri().user == "1200"
    callee.respond(486)
    assert pri.expect("HANGUP_REQ") == {"cause": "17"}
    pri.expect_busy()
    pri.tell("restart", 3)
    pri.expect("RESTART_ACK")
