"""What either end is told of the other, and what it must not be told."""

from harness import CALLEE, q931
from harness.q921 import Frame
from harness.q931 import (CALLING, CONNECTED, REDIRECTING, REDIRECTION, UNKNOWN, call_state, cause,
                          element, notification, number)
from harness.services import THIRD_PARTY, identity
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_from, connect, offered_from, offered_to

SECRET = "0497654321"
RESTRICTED = 0x20
CALL_IS_DIVERTING = 0x7B


def restricted(identifier):
    if identifier == REDIRECTING:
        return element(identifier, UNKNOWN, RESTRICTED, 0x8F, SECRET.encode())
    return element(identifier, UNKNOWN, 0x80 | RESTRICTED, SECRET.encode())


def test_a_restricted_number_is_not_shown(msc, desks):
    _, callee = offered_from(msc, desks, restricted(CALLING), restricted(REDIRECTING))
    assert callee.invite.uri("From").text == "sip:anonymous@anonymous.invalid"
    diverted_to, = callee.invite.values("History-Info")
    assert f":{CALLEE}@" in diverted_to and "cause=302" in diverted_to

    caller, call = offered_to(msc, desks)
    call.proceed()
    call.send("NOTIFY", notification(CALL_IS_DIVERTING), restricted(REDIRECTION))
    assert SECRET not in caller.expect(181)["History-Info"]
    assert connect(caller, call, restricted(CONNECTED))["P-Asserted-Identity"] is None
    call.send("NOTIFY", notification(q931.TRANSFERRED_ACTIVE), restricted(REDIRECTION))
    assert identity(caller.accept("INVITE")) == "anonymous"


def test_a_number_that_sip_withholds_is_restricted_on_the_e1(msc, desks):
    _, call = offered_to(msc, desks, caller=SECRET, headers={"Privacy": "id"})
    assert call.setup.number(CALLING)[1] == "" and call.setup[CALLING][1] & 0x60 == RESTRICTED

    call, callee = offered_from(msc, desks)
    callee.respond(200, headers={"P-Asserted-Identity": f"<tel:{SECRET}>", "Privacy": "id"})
    connected = call.expect("CONNECT")
    assert connected.number(CONNECTED)[1] == "" and connected[CONNECTED][1] & 0x60 == RESTRICTED


def test_a_number_that_history_withholds_goes_without_its_digits(msc, desks):
    history = (f"<{desks.uri(SECRET)}?Privacy=history>;index=1, "
               f"<{desks.uri(CALLEE)};cause=302>;index=1.1")
    _, call = offered_to(msc, desks, headers={"History-Info": history})
    assert call.setup[REDIRECTING] == bytes([0, RESTRICTED, 0x8F])


def test_a_diversion_is_told_to_the_caller_on_either_side(msc, desks):
    caller, call = offered_to(msc, desks)
    call.proceed()
    call.send("NOTIFY", notification(CALL_IS_DIVERTING), number(REDIRECTION, THIRD_PARTY))
    assert f":{THIRD_PARTY}@" in caller.expect(181).values("History-Info")[-1]

    call, callee = offered_from(msc, desks)
    callee.respond(302, headers={"Contact": f"<{desks.uri(THIRD_PARTY)}>"})
    notice = call.expect("NOTIFY")
    assert notice.notification == CALL_IS_DIVERTING
    assert notice.number(REDIRECTION) == (UNKNOWN, THIRD_PARTY)
    assert desks.expect_call().invite.uri().user == THIRD_PARTY


def test_an_incompatible_state_clears_a_call_but_a_late_complaint_does_not(msc, desks):
    """5.8.11"""
    call, callee = answered_from(msc, desks)
    call.send("STATUS", cause(99), call_state(7))
    call.expect_nothing()
    call.send("STATUS", cause(30), call_state(7))
    assert call.accept_clearing().cause == callee.accept("BYE").cause == 101


def test_any_compatible_status_answers_an_enquiry(link, desks):
    """5.8.8, 5.8.10"""
    msc = link(to=desks, t303="2s", t309="60s")
    call, callee = answered_from(msc, desks)
    silent, its_callee = answered_from(msc, desks, timeslot=2)
    msc.send_frame(Frame("DISC", True, True))
    call.expect("STATUS ENQUIRY")
    call.send("STATUS", cause(31), call_state(q931.ACTIVE))
    assert silent.accept_clearing().cause == its_callee.accept("BYE").cause == 41
    assert call.state() == q931.ACTIVE
    callee.expect_nothing()
