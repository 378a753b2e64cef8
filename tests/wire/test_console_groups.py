"""One number rings several consoles, and the NSS sees one endpoint (TS 103 389 6.4.1)."""

import pytest

from harness import answer, hang_up, offered_call
from harness.brisk import short_t1  # noqa: F401
from harness.control_room import (CALL_WAITING, ROOM, call_to, control_room, expect_calls,
                                  expect_no_call, group)
from harness.phone import assert_conversation, phone
from harness.services import identity
from harness.forwarding import history

SOON = "500ms"


@pytest.fixture
def room(nss):
    """Two members, and a console outside the group. Each has one line."""
    consoles = control_room(nss, "north", "south", "chief", lines=1)
    group(*consoles[:2])
    return consoles


def ring_all(nss, *consoles, **invite):
    caller = nss.invite(ROOM, **invite)
    branches = expect_calls(*consoles)
    for branch in branches:
        branch.respond(180)
    caller.expect(180)
    return caller, *branches


def assert_answered_elsewhere(branch):
    """RFC 3326 3.1: the telephone lists no missed call."""
    cancel = branch.accept("CANCEL")
    assert (cancel.cause, cancel.reason("SIP")["cause"]) == (26, "200")


def assert_one_endpoint(caller):
    responses = [each for each in caller.invite.responses if each.status > 100]
    assert [each.status for each in responses] == [180, 200]
    assert len({(each.tag("To"), each["Contact"]) for each in responses}) == 1
    assert not responses[0].body


def expect_fallback(caller, console, cause):
    steps = [(ROOM, None), (console.number, cause)]
    assert history(caller.expect(181)) == steps
    callee = console.expect_call()
    assert history(callee.invite) == steps
    assert identity(answer(caller, callee)) == console.number
    return callee


def test_all_ring_at_once_and_the_first_answer_wins(nss, room):
    north, south, chief = room
    caller, loser, winner = ring_all(nss, north, south, priority=2)
    assert {each.invite["Resource-Priority"] for each in (loser, winner)} == {"q735.2"}
    assert identity(answer(caller, winner)) == south.number
    assert_answered_elsewhere(loser)
    assert_conversation(caller, winner)
    assert_one_endpoint(caller)
    caller.expect_nothing()
    expect_no_call(chief)
    call_to(north, nss)
    hang_up(winner, caller)


def test_a_member_s_early_media_does_not_reach_the_nss(nss, room):
    caller = nss.invite(ROOM)
    loser, winner = expect_calls(*room[:2])
    loser.respond(183, sdp=True)
    winner.respond(180)
    caller.expect(180)
    phone(loser).talk()
    assert phone(caller).packets == []
    answer(caller, winner)
    assert_one_endpoint(caller)
    assert_conversation(caller, winner)


def test_of_two_answers_that_cross_one_wins_and_the_other_is_cleared(nss, room):
    caller, winner, loser = ring_all(nss, *room[:2])
    winner.respond(200)
    loser.respond(200)
    ok = caller.expect(200)
    caller.ack(ok)
    assert identity(ok) == room[0].number
    loser.expect("ACK")
    loser.accept("BYE")
    assert_conversation(caller, winner)
    assert_one_endpoint(caller)
    caller.expect_nothing()


def test_the_caller_s_cancel_reaches_every_member(nss, room):
    caller, *branches = ring_all(nss, *room[:2])
    caller.cancel(headers={"Reason": "Q.850;cause=31"})
    caller.expect(487)
    assert [branch.accept("CANCEL").cause for branch in branches] == [31, 31]


def test_a_member_that_refuses_leaves_the_others_ringing(nss, room):
    caller, refusing, winner = ring_all(nss, *room[:2])
    refusing.respond(603)
    caller.expect_nothing()
    answer(caller, winner)


def test_when_all_refuse_the_caller_gets_the_last_refusal(nss, room):
    caller, first, last = ring_all(nss, *room[:2])
    first.respond(486)
    last.respond(603)
    caller.expect(603)


def test_when_nobody_answers_the_call_ends_with_cause_19(nss, room):
    group(*room[:2], ring_time=SOON)
    caller, *branches = ring_all(nss, *room[:2])
    assert caller.expect(480).cause == 19
    for branch in branches:
        branch.accept("CANCEL")


def test_when_nobody_is_reachable_the_call_ends_with_cause_41(nss, room):
    for member in room[:2]:
        member.fall_silent()
    assert nss.invite(ROOM).expect(480).cause == 41


def test_a_silent_member_delays_nobody(nss, room):
    north, south, _ = room
    north.fall_silent()
    caller, winner = ring_all(nss, south)
    answer(caller, winner)
    assert_conversation(caller, winner)


def test_a_busy_member_is_left_in_peace_while_another_is_free(nss, room):
    north, south, _ = room
    established = call_to(north, nss, priority=4)
    answer(*ring_all(nss, south, priority=1))
    expect_no_call(north)
    established[0].expect_nothing()


def test_when_none_is_free_only_the_least_urgent_call_is_preempted(nss, room):
    north, south, _ = room
    spared, victim = call_to(north, nss, priority=3), call_to(south, nss, priority=4)
    assert nss.invite(ROOM, priority=4).expect(486).cause == 46
    answer(*ring_all(nss, south, priority=1))
    assert [party.accept("BYE").cause for party in victim] == [8, 8]
    expect_no_call(north)
    spared[0].expect_nothing()


def test_when_none_is_free_the_call_may_wait_at_a_member(lab, nss, room):
    north, south, _ = room
    lab.configure("consoles", when_busy="wait")
    call_to(north, nss, priority=1)
    call_to(south, nss, priority=4)
    caller, callee = offered_call(nss, south, callee=ROOM, priority=2)
    callee.respond(180)
    assert caller.expect(180)["Alert-Info"] == CALL_WAITING
    answer(caller, callee)


def test_preempting_one_ringing_member_leaves_the_call_to_the_others(nss, room):
    north, south, _ = room
    caller, preempted, winner = ring_all(nss, north, south, priority=4)
    call_to(north, nss, priority=1)
    assert preempted.accept("CANCEL").cause == 8
    caller.expect_nothing()
    answer(caller, winner)
    assert_conversation(caller, winner)


def test_preempting_the_member_that_answered_ends_the_call(nss, room):
    north, south, _ = room
    caller, loser, winner = ring_all(nss, north, south, priority=4)
    answer(caller, winner)
    loser.accept("CANCEL")
    call_to(south, nss, priority=1)
    assert (caller.accept("BYE").cause, winner.accept("BYE").cause) == (8, 8)


def test_in_turn_each_rings_for_its_time_or_until_it_refuses(nss, room):
    north, south, chief = room
    group(*room, ring="in_turn", ring_time="1s")
    caller, first = ring_all(nss, north)
    second = south.expect_call()
    assert second.invite.time - caller.invite.time > 0.9
    first.accept("CANCEL")
    second.respond(180)
    second.respond(486)
    third = chief.expect_call()
    assert not any(message.method == "CANCEL" for message in second.received)
    third.respond(180)
    assert identity(answer(caller, third)) == chief.number
    assert_one_endpoint(caller)
    assert_conversation(caller, third)


def test_in_turn_passes_over_the_busy_and_the_silent(nss, room):
    north, south, chief = room
    group(*room, ring="in_turn")
    south.configure(failover_after="100ms")
    south.fall_silent()
    call_to(north, nss, priority=4)
    answer(*ring_all(nss, chief, priority=2))
    assert nss.lab.daemon.counter("sip_timeouts") == 0
    expect_no_call(north)


def test_in_turn_a_cancelled_call_rings_nobody_else(nss, room):
    north, south, _ = room
    group(north, south, ring="in_turn")
    caller, first = ring_all(nss, north)
    caller.cancel()
    first.accept("CANCEL")
    expect_no_call(south)


@pytest.mark.parametrize("ring", ["at_once", "in_turn"])
def test_the_fallback_takes_a_call_that_nobody_answers(nss, room, ring):
    north, south, chief = room
    group(north, south, ring=ring, ring_time=SOON, fallback=chief.number)
    caller = nss.invite(ROOM)
    for member in north, south:
        member.expect_call().respond(180)
    assert_conversation(caller, expect_fallback(caller, chief, 408))
    for member in north, south:
        member.expect("CANCEL")


def test_the_fallback_takes_a_call_when_all_are_busy(nss, room):
    north, south, chief = room
    group(north, south, fallback=chief.number)
    call_to(north, nss)
    call_to(south, nss)
    expect_fallback(nss.invite(ROOM), chief, 486)


def test_the_fallback_takes_a_call_when_none_is_reachable(nss, room):
    north, south, chief = room
    group(north, south, fallback=chief.number)
    for member in north, south:
        member.configure(failover_after="100ms")
        member.fall_silent()
    expect_fallback(nss.invite(ROOM), chief, 503)
    assert nss.lab.daemon.counter("sip_timeouts") == 0


def test_groups_that_fall_back_on_each_other_end_with_cause_25(nss, room):
    north, south, _ = room
    group(north, fallback="04971234590")
    group(south, name="annex", numbers="04971234590", fallback=ROOM)
    call_to(north, nss)
    call_to(south, nss)
    assert nss.invite(ROOM).expect(482).cause == 25


def test_a_route_may_name_a_group_that_has_no_number(lab, nss, room):
    north, south, _ = room
    group(north, south, numbers=None)
    lab.route("short-code", from_=nss, number="1200", to="room")
    caller = nss.invite("1200")
    assert identity(answer(caller, expect_calls(north, south)[1])) == south.number


def test_a_member_that_is_forwarded_to_a_console_is_stood_in_for_silently(nss, room):
    north, south, chief = room
    north.configure(forward_always=chief.number)
    caller, _, winner = ring_all(nss, south, chief)
    assert identity(answer(caller, winner)) == chief.number
    assert_one_endpoint(caller)
    expect_no_call(north)


def test_a_member_that_stands_in_for_another_is_rung_once(nss, room):
    north, south, _ = room
    north.configure(forward_always=south.number)
    south.configure(lines=2)
    ring_all(nss, south)
    expect_no_call(north, south)


def test_a_member_s_other_forwardings_do_not_take_the_call_from_the_group(nss, room):
    north, south, chief = room
    north.configure(forward_busy=chief.number)
    caller, refusing, winner = ring_all(nss, north, south)
    refusing.respond(486)
    expect_no_call(chief)
    answer(caller, winner)
    assert_one_endpoint(caller)


def test_a_member_that_calls_its_own_group_reaches_the_others(nss, room):
    north, south, _ = room
    caller, callee = offered_call(north, south, callee=ROOM)
    assert identity(answer(caller, callee)) == south.number
    assert_conversation(caller, callee)
