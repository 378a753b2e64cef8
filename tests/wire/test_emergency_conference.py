"""A railway emergency call to a group is taken by every console that answers."""

import pytest

from harness import PCMU, answer, hang_up, wait_until
from harness.chorus import assert_conference
from harness.control_room import (CALL_WAITING, ROOM, call_to, control_room, expect_calls,
                                  expect_no_call, group, is_focus)
from harness.phone import assert_conversation, phone
from harness.services import (GROUP, accept_command, accept_offers, identity, replace,
                              send_command)


@pytest.fixture
def room(nss):
    consoles = control_room(nss, "north", "south", "west", lines=1)
    group(*consoles)
    return consoles


def raise_alarm(nss, room):
    caller = nss.invite(ROOM, GROUP, priority=0)
    branches = expect_calls(*room)
    for branch in branches:
        branch.respond(180)
    caller.expect(180)
    return caller, *branches


def join(branch, *present, **response):
    branch.respond(200, branch.invite, **response)
    branch.expect("ACK")
    accept_offers(branch, *present)


def leave(lab, branch, *present):
    """The others are told once the relay has read the last digits of the one who left."""
    ports = lab.daemon.status()["ports"]
    branch.bye()
    wait_until(lambda: lab.daemon.status()["ports"] < ports, "its ports to be free")
    accept_offers(*present)


def conference(nss, room):
    """The caller and each console, who have joined in order."""
    caller, first, *others = parties = raise_alarm(nss, room)
    answer(caller, first)
    for place, branch in enumerate(others, 2):
        join(branch, *parties[:place])
    return parties


def latest_invite(party):
    return [m for m in party.received if m.method == "INVITE" and not m.status][-1]


@pytest.mark.parametrize("threads", [1, 3])
def test_each_console_that_answers_joins_and_hears_all_but_itself(lab, nss, room, threads):
    lab.configure("media", threads=threads)
    caller, north, south, west = raise_alarm(nss, room)
    ok = answer(caller, south)
    assert (identity(ok), is_focus(ok)) == (south.peer.number, False)
    assert_conversation(caller, south)
    for ringing in north, west:
        ringing.expect_nothing()

    join(north, caller, south, sdp={"codecs": (PCMU,)})
    assert all(is_focus(latest_invite(party)) for party in (caller, north, south))
    assert_conference(caller, north, south)
    join(west, caller, north, south)
    assert is_focus(latest_invite(west))
    assert_conference(caller, north, south, west)
    assert caller.remote_sdp.rtp == ok.sdp.rtp
    assert len(lab.daemon.calls()) == 1


def test_the_nss_keeps_one_stream_as_the_mix_begins_and_ends(lab, nss, room):
    caller, north, south, _ = raise_alarm(nss, room)
    answer(caller, north)
    assert_conversation(caller, north)
    join(south, caller, north)
    phone(south).talk()
    leave(lab, south, caller, north)
    assert not is_focus(latest_invite(caller))
    assert_conversation(caller, north)
    phone(caller).assert_one_stream()


def test_consoles_that_answer_at_the_same_moment_all_join(nss, room):
    """As they do with auto_answer. The NSS has not yet acknowledged the first."""
    caller = nss.invite(ROOM, GROUP, priority=0)
    consoles = expect_calls(*room)
    for console in consoles:
        console.respond(200)
    ok = caller.expect(200)
    for console in consoles:
        console.expect("ACK")
    caller.ack(ok)
    accept_offers(caller, *consoles)
    assert is_focus(caller.reinvite())
    assert_conference(caller, *consoles)


def test_all_ring_at_once_and_beyond_the_ring_time_whatever_the_group_says(nss, room):
    group(*room, ring="in_turn", ring_time="1s")
    room[2].configure(ring_timeout="2s")
    caller, north, south, west = raise_alarm(nss, room)
    assert not any(message.method == "CANCEL" for message in north.received)
    answer(caller, north)
    assert west.accept("CANCEL").time - caller.invite.time > 1.9
    join(south, caller, north)
    assert_conference(caller, north, south)


def test_a_console_that_refuses_or_is_silent_costs_the_others_nothing(nss, room):
    room[2].fall_silent()
    caller, north, south = raise_alarm(nss, room[:2])
    answer(caller, north)
    south.respond(603)
    nss.lab.daemon.wait_until_idle(["transactions"])
    caller.expect_nothing()
    assert_conversation(caller, north)


def test_a_console_s_hold_takes_only_that_console_out_of_the_mix(nss, room):
    caller, north, south, west = conference(nss, room)
    north.reinvite(sdp={"direction": "sendonly"})
    assert_conference(caller, south, west, apart=[north])
    north.reinvite(sdp={"direction": "sendrecv"})
    assert_conference(caller, north, south, west)
    for party in caller, south, west:
        party.expect_nothing()


def test_the_call_lasts_while_any_console_stays_and_shows_the_longest_joined(lab, nss, room):
    caller, north, south, west = conference(nss, room)
    north.bye()
    assert identity(caller.accept("INVITE")) == south.peer.number
    assert_conference(caller, south, west)
    call_to(north.peer, nss)

    leave(lab, west, caller, south)
    assert identity(caller.reinvite()) == south.peer.number
    assert_conversation(caller, south)
    assert hang_up(south, caller).cause == 16


def test_the_last_joined_console_ends_the_call_for_those_that_still_ring(nss, room):
    caller, north, *ringing = raise_alarm(nss, room)
    answer(caller, north)
    hang_up(north, caller)
    for branch in ringing:
        branch.accept("CANCEL")


def test_the_caller_ends_the_call_for_the_joined_and_the_ringing(nss, room):
    caller, north, south, west = raise_alarm(nss, room)
    answer(caller, north)
    join(south, caller, north)
    caller.bye(headers={"Reason": "Q.850;cause=31"})
    assert [north.accept("BYE").cause, south.accept("BYE").cause] == [31, 31]
    crossed = west.expect("CANCEL")
    west.respond(200, west.invite)
    west.respond(200, crossed)
    west.accept("BYE")


def test_any_console_s_group_commands_go_to_the_nss_alone(nss, room):
    nss.configure(group_control="info")
    room[1].configure(group_control="info")
    caller, north, south, west = conference(nss, room)
    send_command(south, "unmute")
    assert accept_command(caller)["action"] == "unmute"
    for console, keys, action in (west, "#**", "mute"), (north, "***", "kill"):
        phone(console).settle()
        phone(console).dial(keys)
        assert accept_command(caller)["action"] == action
    for console in north, south, west:
        console.expect_nothing()
        assert phone(console).keys == ""


def test_commands_reach_an_nss_that_wants_digits_through_the_mix(nss, room):
    room[1].configure(group_control="info")
    caller, north, south, west = conference(nss, room)
    send_command(south, "unmute")
    phone(caller).expect_digits("###")
    phone(west).settle()
    phone(west).dial("#**")
    phone(caller).expect_digits("####**")
    assert phone(north).keys == ""


def test_a_kill_is_played_in_full_though_its_console_leaves_at_once(nss, room):
    room[1].configure(group_control="info")
    caller, _, south, _ = conference(nss, room)
    send_command(south, "kill")
    south.bye()
    phone(caller).expect_digits("***")


def test_every_busy_console_is_preempted_or_has_the_call_waiting(nss, room):
    room[2].configure(when_busy="wait")
    victims = [*call_to(room[0], nss, priority=1), *call_to(room[1], nss, priority=4)]
    spared = call_to(room[2], nss, priority=4)
    caller, north, south, west = raise_alarm(nss, room)
    assert caller.invite.responses[-1]["Alert-Info"] != CALL_WAITING
    assert [party.accept("BYE").cause for party in victims] == [8] * 4
    answer(caller, west)
    join(north, caller, west)
    assert_conference(caller, north, west)
    spared[0].expect_nothing()


def test_a_console_in_another_emergency_call_is_left_there(nss, room):
    other = call_to(room[0], nss, priority=0)
    caller, south, _ = raise_alarm(nss, room[1:])
    answer(caller, south)
    expect_no_call(room[0])
    assert_conversation(*other)


def test_the_conference_outlives_a_replaced_dialog(nss, room):
    caller, north, south, west = conference(nss, room)
    caller = replace(caller, caller=GROUP, priority=0)
    assert is_focus(caller.invite.final)
    south = replace(south)
    accept_offers(caller, north, south, west)
    assert_conference(caller, north, south, west)


def test_with_too_few_ports_for_all_the_call_still_reaches_a_console(lab, nss, room):
    lab.configure("media", ports="20000-20003")
    caller, callee = raise_alarm(nss, room[:1])
    answer(caller, callee)
    assert_conversation(caller, callee)
