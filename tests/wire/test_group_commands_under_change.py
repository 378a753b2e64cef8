"""Group commands that meet a hold, a replaced dialog or a silent peer (TS 103 389 6.4.6)."""

from harness.phone import phone
from harness.services import (GROUP, accept_command, command_in, expect_count, group_call, hold,
                              outlast, replace, send_command)


def test_an_unmute_straight_after_a_resume_waits_for_the_stream(lab, desks, nss):
    dispatcher, group = group_call(desks, nss, "info", "dtmf")
    hold(dispatcher, group, "inactive")
    dispatcher.reinvite(sdp={"direction": "sendrecv"})
    resume = group.expect("INVITE")
    send_command(dispatcher, "unmute")
    nss.barrier()
    group.respond(200, resume)
    phone(group).expect_digits("###")
    expect_count(lab, "group_commands", 1)


def test_a_dispatcher_that_holds_with_inactive_can_still_kill_the_call(desks, nss):
    dispatcher, group = group_call(desks, nss, "info", "dtmf")
    assert hold(dispatcher, group, "inactive").sdp.direction == "sendonly"
    send_command(dispatcher, "kill")
    phone(group).expect_digits("***")


def test_no_hold_tone_is_played_into_a_group_call(desks, nss):
    """Every driver in the area would hear it."""
    dispatcher, group = group_call(desks, nss, "info", "dtmf")
    for direction in "sendonly", "inactive":
        dispatcher.reinvite(sdp={"direction": direction})
        if direction == "sendonly":
            group.accept("INVITE")
        assert phone(group).expect_audio(1000) == {"silence"}


def test_a_command_that_a_replacement_cuts_short_is_played_again_in_full(lab, desks, nss):
    dispatcher, old = group_call(desks, nss, "info", "dtmf")
    send_command(dispatcher, "kill", tone_length=400, tone_pause=400)
    phone(old).wait(lambda: phone(old).digits, "the first digit")
    new = replace(old, caller=GROUP)
    phone(new).expect_digits("***")
    expect_count(lab, "group_commands", 1)
    assert lab.daemon.counter("group_commands_lost") == 0


def test_only_a_kill_overtakes_an_unanswered_info(lab, desks, nss):
    nss.configure(failover_after="300ms", t1="80ms")
    lab.linger = 64 * 0.08
    dispatcher, group = group_call(desks, nss, "info", "info")
    send_command(dispatcher, "unmute")
    unanswered = group.expect("INFO")
    send_command(dispatcher, "mute")
    outlast(0.3)
    group.expect_nothing()
    group.respond(200, unanswered)

    unanswered = group.expect("INFO")
    assert command_in(unanswered)["action"] == "mute"
    send_command(dispatcher, "kill")
    assert accept_command(group)["action"] == "kill"
    assert lab.daemon.counter("sip_timeouts") == 0
