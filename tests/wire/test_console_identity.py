"""Who a console may say that it is, and what it is told of a caller."""

import re

import pytest

from harness import CALLER, answer, answered_call, hang_up, offered_call, parameters
from harness.brisk import short_t1  # noqa: F401
from harness.control_room import call_to, control_room, expect_no_call
from harness.phone import assert_conversation
from harness.services import asserting, change, identity

SECOND_ROLE = "04971234599"


@pytest.fixture
def north(nss):
    """A console with two roles, beside another one."""
    north, _ = control_room(nss, "north", "south")
    north.configure(numbers=[north.number, SECOND_ROLE])
    return north


def shown_caller(invite):
    assert identity(invite) in (None, invite.uri("From").user)
    return invite.uri("From").user


def display_name(invite):
    return re.match(r'"([^"]*)"', invite["From"])[1]


def test_each_number_of_a_console_reaches_it_and_no_other_is_shown(nss, north):
    for number in north.number, SECOND_ROLE:
        caller, callee = offered_call(nss, north, callee=number)
        assert identity(answer(caller, callee)) in (None, number)
        assert_conversation(caller, callee)
        hang_up(caller, callee)


def test_a_number_that_no_console_has_gets_404(nss, north):
    assert nss.invite("04971234577").expect(404).cause == 1
    expect_no_call(north)


def test_a_console_reached_by_name_is_shown_as_its_first_number(lab, nss, north):
    lab.route("short-code", from_=nss, number="1200", to=north)
    assert identity(answer(*offered_call(nss, north, callee="1200"))) == north.number


def test_a_console_calls_as_one_of_its_numbers_or_else_as_its_first(nss, north):
    for claimed, shown in [(SECOND_ROLE, SECOND_ROLE), ("north", north.number),
                           ("telephone", north.number), ("anonymous", north.number)]:
        caller, callee = answered_call(north, nss, caller=claimed)
        assert shown_caller(callee.invite) == shown
        hang_up(caller, callee)


def test_a_console_cannot_call_as_anybody_else(nss, north):
    south = "04971234502"
    for claim in {"caller": south}, {"caller": CALLER}, {"headers": asserting(north, south)}:
        assert north.invite(**claim).expect(403).cause == 21
    expect_no_call(nss)


def test_a_console_cannot_answer_as_anybody_else_or_become_them_later(nss, north):
    caller, callee = offered_call(nss, north)
    assert identity(answer(caller, callee, headers=asserting(north, CALLER))) in (
        None, north.number)
    callee.reinvite(headers=asserting(north, "04971234502"))
    caller.expect_nothing()
    assert identity(change(callee, caller, headers=asserting(north, SECOND_ROLE))) == SECOND_ROLE


def test_a_console_s_priority_is_lowered_to_its_highest(nss):
    north, chief = control_room(nss, "north", "chief", highest_priority=2)
    chief.configure(highest_priority=0)
    for console, claimed, granted in [(north, 0, 2), (north, 3, 3), (north, None, 4),
                                      (chief, 0, 0)]:
        caller, callee = answered_call(console, nss, priority=claimed)
        assert callee.invite["Resource-Priority"] == f"q735.{granted}"
        hang_up(caller, callee)


def test_a_route_may_be_for_one_console_only(lab, nss):
    lab.route("barred", from_="south", number="0492*", refuse=21)
    north, south = control_room(nss, "north", "south")
    assert south.invite().final().cause == 21
    offered_call(north, nss)


def test_one_console_calls_another(nss):
    north, south = control_room(nss, "north", "south")
    caller, callee = call_to(south, north, priority=3)
    assert shown_caller(callee.invite) == north.number
    assert callee.invite["Resource-Priority"] == "q735.3"
    assert_conversation(caller, callee)
    expect_no_call(nss)


def test_a_console_is_shown_the_caller_s_role_and_the_priority(nss, north):
    driver = "000506" + "4029214305F1"  # tag 5: 049 2 12345 01
    _, callee = offered_call(nss, north, caller="0498123456", priority=0, headers={
        "User-to-User": f"{driver};encoding=hex;content=gsmr-uui"})
    invite = callee.invite
    assert display_name(invite) == "Train 12345 driver, priority 0"
    assert shown_caller(invite) == "0498123456"
    assert (invite["Resource-Priority"], invite["Priority"]) == ("q735.0", "emergency")


def test_a_caller_without_a_functional_number_is_shown_by_its_number(nss, north):
    invite = offered_call(nss, north, caller="0498123456", priority=1)[1].invite
    assert display_name(invite) == "0498123456, priority 1"
    assert (invite["Resource-Priority"], invite["Priority"]) == ("q735.1", None)


def test_only_calls_as_urgent_as_auto_answer_carry_the_hint(nss):
    """RFC 5373, and the two forms that telephones know from practice."""
    north, south = control_room(nss, "north", "south")
    north.configure(auto_answer=1, lines=3)
    for priority in 0, 1:
        invite = offered_call(nss, north, priority=priority)[1].invite
        assert invite["Answer-Mode"] == "Auto"
        assert parameters(invite["Call-Info"])["answer-after"] == "0"
        assert parameters(invite["Alert-Info"])["info"] == "alert-autoanswer"

    hints = {"Answer-Mode": "Auto", "Call-Info": "<sip:1@host>;answer-after=0",
             "Alert-Info": "<sip:1@host>;info=alert-autoanswer"}
    for origin, console, priority in (south, north, 2), (nss, south, 0):
        _, callee = offered_call(origin, console, callee=console.number, priority=priority,
                                 headers=None if origin.railway else hints)
        assert not any(name in callee.invite for name in hints)
