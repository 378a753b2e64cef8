"""A console's calls are forwarded, by the file or by railgatectl (TS 103 389 6.4.14)."""

import pytest

from harness import CALLER, answer, cancel, hang_up, offered_call, ringing_call
from harness.brisk import short_t1  # noqa: F401
from harness.control_room import (OTHER_TRAIN, ROOM, call_to, control_room, expect_calls,
                                  expect_no_call, group)
from harness.phone import assert_conversation
from harness.registration import restart
from harness.services import identity, outlast
from harness.forwarding import history, redirect

SOON = "500ms"


@pytest.fixture
def room(nss):
    return control_room(nss, "north", "south", "west", lines=1)


def expect_forwarded(caller, source, target, cause):
    """Returns the target's dialog, once it has answered."""
    steps = [(source.number, None), (target.number, cause)]
    assert history(caller.expect(181)) == steps
    callee = target.expect_call()
    assert history(callee.invite) == steps
    assert identity(answer(caller, callee)) == target.number
    return callee


def forward(lab, *arguments):
    result = lab.daemon.ctl("forward", *arguments)
    assert result.returncode == 0, result.stderr


def assert_rings(nss, dialled, console):
    cancel(*ringing_call(nss, console, callee=dialled.number))


def test_always_forwards_with_the_caller_the_priority_and_the_user_data(nss, room):
    north, south, _ = room
    north.configure(forward_always=south.number)
    user_data = "0005067370050005F1;encoding=hex;content=gsmr-uui"
    caller = nss.invite(priority=2, headers={"User-to-User": user_data})
    callee = expect_forwarded(caller, north, south, 302)
    invite = callee.invite
    assert (invite.uri("From").user, invite["Resource-Priority"]) == (CALLER, "q735.2")
    assert invite["User-to-User"] == user_data
    assert_conversation(caller, callee)
    expect_no_call(north)
    offered_call(north, nss)


def test_a_late_offer_waits_for_ports_when_the_call_is_forwarded_at_once(nss, room):
    """RFC 3262 5: the 181 is the first reliable response, so it has the offer."""
    north, south, west = room
    north.configure(forward_always=south.number)
    west.sends_prack = False
    caller = west.invite(north.number, sdp=None, headers={"Require": "100rel"})
    callee = south.expect_call()
    callee.respond(180)
    forwarded = caller.expect(181)
    assert forwarded.reliable and forwarded.sdp
    caller.prack(forwarded, sdp=True)
    caller.prack(caller.expect(180))
    answer(caller, callee)
    assert_conversation(caller, callee)


def test_busy_forwards_only_a_call_that_cannot_preempt(nss, room):
    north, south, _ = room
    north.configure(forward_busy=south.number)
    victim = call_to(north, nss, priority=3)
    hang_up(caller := nss.invite(priority=3), expect_forwarded(caller, north, south, 486))
    call_to(north, nss, priority=2)
    assert [party.accept("BYE").cause for party in victim] == [8, 8]
    expect_no_call(south)


def test_busy_forwards_a_console_s_own_busy_but_no_other_refusal(nss, room):
    north, south, _ = room
    north.configure(forward_busy=south.number)
    for status in 486, 600:
        caller, refusing = offered_call(nss, north)
        refusing.respond(status)
        hang_up(caller, expect_forwarded(caller, north, south, 486))
    caller, refusing = offered_call(nss, north)
    refusing.respond(603)
    caller.expect(603)
    expect_no_call(south)


def test_no_answer_forwards_after_its_time_and_frees_the_line(nss, room):
    north, south, _ = room
    north.configure(forward_no_answer=south.number, no_answer_after="1s")
    caller, unanswered = ringing_call(nss, north)
    callee = expect_forwarded(caller, north, south, 408)
    assert callee.invite.time - caller.invite.time > 0.9
    unanswered.accept("CANCEL")
    assert_conversation(caller, callee)

    established = call_to(north, nss)
    outlast(1)
    for party in established:
        party.expect_nothing()


def test_an_answer_that_crosses_the_forwarding_is_cleared(nss, room):
    north, south, _ = room
    north.configure(forward_no_answer=south.number, no_answer_after=SOON)
    caller, late = ringing_call(nss, north)
    crossed = late.expect("CANCEL")
    late.respond(200, late.invite)
    late.respond(200, crossed)
    late.accept("BYE")
    assert_conversation(caller, expect_forwarded(caller, north, south, 408))


def test_unreachable_forwards_from_a_silent_console_without_waiting_for_timer_b(lab, nss, room):
    north, south, _ = room
    north.configure(forward_unreachable=south.number, failover_after="100ms")
    north.fall_silent()
    expect_forwarded(nss.invite(), north, south, 503)
    assert lab.daemon.counter("sip_timeouts") == 0


def test_unreachable_forwards_from_a_console_that_has_not_registered(lab, nss, room):
    south = room[1]
    lab.configure("console east", numbers="04971234509", password="correct horse battery",
                  networks=f"{lab.network.prefix}.0/24", forward_unreachable=south.number)
    caller = nss.invite("04971234509")
    assert history(caller.expect(181)) == [("04971234509", None), (south.number, 503)]
    answer(caller, south.expect_call())


def test_each_step_of_a_chain_is_in_the_history(nss, room):
    north, south, west = room
    north.configure(forward_always=south.number)
    south.configure(forward_busy=west.number)
    caller, refusing = offered_call(nss, south)
    refusing.respond(486)
    callee = west.expect_call()
    steps = [(north.number, None), (south.number, 302), (west.number, 486)]
    assert history(callee.invite) == steps
    assert [history(caller.expect(181)) for _ in range(2)] == [steps[:2], steps]
    assert identity(answer(caller, callee)) == west.number


def test_a_call_is_forwarded_to_a_group(nss, room):
    north, south, west = room
    group(south, west)
    north.configure(forward_always=ROOM)
    caller = nss.invite()
    assert history(caller.expect(181)) == [(north.number, None), (ROOM, 302)]
    loser, winner = expect_calls(south, west)
    assert identity(answer(caller, winner)) == west.number
    loser.accept("CANCEL")


def test_a_call_is_forwarded_out_of_the_room_by_the_console_s_routes(nss, room):
    room[0].configure(forward_always=OTHER_TRAIN)
    caller, callee = offered_call(nss, nss, priority=1)
    assert (callee.invite.uri().user, callee.invite["Resource-Priority"]) == (OTHER_TRAIN, "q735.1")
    assert history(callee.invite) == [(room[0].number, None), (OTHER_TRAIN, 302)]
    assert identity(answer(caller, callee)) == OTHER_TRAIN
    assert_conversation(caller, callee)


def test_a_console_s_own_302_is_followed(nss, room):
    north, south, _ = room
    caller, first = offered_call(nss, north)
    redirect(first, south.number)
    expect_forwarded(caller, north, south, 302)


def test_a_loop_ends_with_cause_25_and_a_dead_end_with_cause_1(nss, room):
    north, south, west = room
    north.configure(forward_always=south.number)
    south.configure(forward_always=north.number)
    west.configure(forward_always="04971234577")
    assert nss.invite(north.number).expect(482).cause == 25
    assert nss.invite(west.number).expect(404).cause == 1
    expect_no_call(*room)


def test_a_forwarded_call_preempts_at_its_target_and_can_be_cancelled(nss, room):
    north, south, _ = room
    north.configure(forward_always=south.number)
    victim = call_to(south, nss, priority=4)
    cancel(*ringing_call(nss, south, priority=1))
    assert [party.accept("BYE").cause for party in victim] == [8, 8]


def test_railgatectl_overrides_the_file_until_told_default_even_across_a_restart(lab, nss, room):
    north, south, west = room
    north.configure(forward_always=south.number)
    for setting, rung in (west.number, west), ("off", north), ("default", south):
        forward(lab, "north", "always", setting)
        assert_rings(nss, north, rung)
        restart(lab)
        assert_rings(nss, north, rung)


def test_railgatectl_sets_each_kind_by_itself(lab, nss, room):
    north, south, west = room
    north.configure(no_answer_after="1s", failover_after=SOON)
    for kind, target in ("busy", south), ("no-answer", west), ("unreachable", south):
        forward(lab, "north", kind, target.number)
    caller, refusing = offered_call(nss, north)
    refusing.respond(486)
    hang_up(caller, expect_forwarded(caller, north, south, 486))
    caller, unanswered = ringing_call(nss, north)
    unanswered.accept("CANCEL")
    hang_up(caller, expect_forwarded(caller, north, west, 408))
    north.fall_silent()
    expect_forwarded(nss.invite(), north, south, 503)


def test_railgatectl_refuses_a_bad_forwarding_and_changes_nothing(lab, nss, room):
    north, south, _ = room
    for arguments in [("east", "always", south.number), ("nss", "always", south.number),
                      ("north", "often", south.number), ("north", "always", "12 34"),
                      ("north", "always")]:
        result = lab.daemon.ctl("forward", *arguments)
        assert result.returncode != 0 and result.stderr, arguments
    assert_rings(nss, north, north)
