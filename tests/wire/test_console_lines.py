"""A console's lines are a pool: pre-emption or waiting (TS 103 389 6.4.5.2 and 6.4.15)."""

from harness import answer, cancel, hang_up, offered_call, ringing_call
from harness.brisk import short_t1  # noqa: F401
from harness.control_room import CALL_WAITING, call_to, control_room, expect_no_call
from harness.phone import assert_conversation
from harness.services import hold


def assert_blocked(caller):
    assert caller.expect(486).cause == 46


def waiting_call(nss, console, priority):
    caller, callee = offered_call(nss, console, priority=priority)
    callee.respond(180)
    assert caller.expect(180).lines("Alert-Info") == [CALL_WAITING]
    return caller, callee


def test_a_console_has_two_lines_for_calls_in_either_direction(nss):
    north, south = control_room(nss, "north", "south")
    first = call_to(north, nss)
    offered_call(north, nss)
    assert_blocked(nss.invite(north.number))
    assert_blocked(north.invite())
    call_to(south, nss)
    hang_up(*first)
    call_to(north, nss)


def test_a_more_urgent_call_preempts_the_least_urgent_one_at_that_console(nss):
    north, south = control_room(nss, "north", "south")
    elsewhere = call_to(south, nss, priority=4)
    victim = call_to(north, nss, priority=3)
    spared = call_to(north, nss, priority=2)
    assert_blocked(nss.invite(north.number, priority=3))

    caller, callee = offered_call(nss, north, priority=1)
    assert [party.accept("BYE").cause for party in victim] == [8, 8]
    callee.respond(180)
    assert "Alert-Info" not in caller.expect(180)
    answer(caller, callee)
    assert_conversation(caller, callee)
    for party in *spared, *elsewhere:
        party.expect_nothing()


def test_a_more_urgent_call_waits_where_the_console_says_so(lab, nss):
    north, = control_room(nss, "north", lines=1, when_busy="wait")
    first, at_desk = call_to(north, nss, priority=3)
    assert_blocked(nss.invite(priority=3))
    caller, callee = waiting_call(nss, north, 2)
    assert_conversation(first, at_desk)

    hold(at_desk, first)
    answer(caller, callee)
    assert_conversation(caller, callee)
    first.expect_nothing()
    assert lab.daemon.counter("calls_preempted") == 0


def test_the_one_waiting_place_goes_to_the_most_urgent_call(nss):
    north, = control_room(nss, "north", lines=1, when_busy="wait")
    established = call_to(north, nss, priority=4)
    displaced, rung = waiting_call(nss, north, 2)
    assert_blocked(nss.invite(priority=2))
    waiting_call(nss, north, 1)
    assert displaced.expect(486).cause == 8
    assert rung.accept("CANCEL").cause == 8
    for party in established:
        party.expect_nothing()


def test_a_waiting_call_takes_the_line_that_becomes_free(nss):
    north, = control_room(nss, "north", lines=1, when_busy="wait")
    first = call_to(north, nss, priority=4)
    caller, callee = waiting_call(nss, north, 2)
    hang_up(*first)
    assert_blocked(nss.invite(priority=3))
    waiting_call(nss, north, 1)
    answer(caller, callee)


def test_a_waiting_call_that_gives_up_frees_the_place(nss):
    north, = control_room(nss, "north", lines=1, when_busy="wait")
    first = call_to(north, nss, priority=4)
    cancel(*waiting_call(nss, north, 2))
    cancel(*waiting_call(nss, north, 3))
    hang_up(*first)
    caller, _ = ringing_call(nss, north)
    assert not any("Alert-Info" in response for response in caller.invite.responses)


def test_nothing_is_preempted_at_a_console_for_a_call_that_the_trunk_blocks(nss):
    north, south = control_room(nss, "north", "south", lines=1)
    other_trunk = nss.lab.peer("other", "gsmr", max_calls=1)
    call_to(south, other_trunk, priority=1)
    routine = call_to(north, nss, priority=4)
    assert_blocked(other_trunk.invite(north.number, priority=2))
    expect_no_call(north)
    for party in routine:
        party.expect_nothing()
