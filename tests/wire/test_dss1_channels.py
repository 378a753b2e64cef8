"""Who gets a B channel when they are scarce, and what a call does that cannot have one."""

from harness import q931
from harness.bearer import assert_talk
from harness.crash import crash
from harness.q931 import ACTIVE, INDICATED_CHANNELS, cause, channel, restart_class
from harness.recorder import alarms
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_from, answered_to, connect, offered_from, offered_to, ready
from harness.waiting import wait_until

ONE_CHANNEL, TWO_CHANNELS = [1, 16], [1, 2, 16]


def test_a_call_that_is_refused_a_channel_moves_to_the_next_link(lab, link, desks):
    first, second = link("first"), link("second")
    lab.route("trains", to=["first", "second"])
    ready(second)
    for value in 34, 41, 46, 44:
        caller, call = offered_to(first, desks)
        assert call.channel == 31
        call.send("RELEASE COMPLETE", cause(value))
        call = second.expect_call()
        call.proceed()
        connect(caller, call)

    caller, call = offered_to(first, desks)
    assert call.channel == 30
    call.send("RELEASE COMPLETE", cause(17))
    assert caller.expect(486).cause == 17


def test_a_call_with_no_other_link_tries_each_channel_once(link, desks):
    msc = link(side="network", to=desks, timeslots=TWO_CHANNELS)
    caller, call = offered_to(msc, desks)
    call.send("RELEASE COMPLETE", cause(44))
    call = msc.expect_call()
    assert call.channel == 2
    call.proceed()
    connect(caller, call)
    assert_talk(caller, call.bearer())

    caller, call = offered_to(msc, desks)
    call.send("RELEASE COMPLETE", cause(44))
    assert caller.final().cause == 44


def test_a_line_goes_with_a_channel_that_is_out_of_service(lab, link, desks):
    """Else an emergency call would find a free line, and so pre-empt nobody."""
    msc = link(to=desks, timeslots=TWO_CHANNELS, t305="200ms", t308="200ms", t316="500ms")
    caller, stuck = answered_to(msc, desks)
    caller.bye()
    wait_until(lambda: "e1_channels_out" in alarms(lab), "the alarm")
    _, victim = answered_to(msc, desks)
    desks.invite(priority=0)
    assert victim.accept_clearing().cause == 9
    assert msc.expect_call().channel == victim.channel != stuck.channel


def test_a_call_that_its_route_makes_an_emergency_call_waits_for_no_digits(lab, link, desks):
    msc = link(to=desks, overlap=True, overlap_timeout="60s")
    lab.configure("route from-msc", priority=0)
    call, _ = offered_from(msc, desks, complete=False)
    assert call.received[0].name == "CALL PROCEEDING"


def test_a_call_waits_for_a_channel_that_is_being_cleared(link, desks):
    msc = link(to=desks, timeslots=ONE_CHANNEL)
    caller, ending = answered_to(msc, desks)
    caller.bye()
    caller = desks.invite()
    caller.expect(100)
    ending.expect("DISCONNECT")
    ending.send("RELEASE")
    call = msc.expect_call()
    call.proceed()
    connect(caller, call)
    assert_talk(caller, call.bearer())


def test_the_switch_may_reuse_its_victim_s_channel_at_once(link, desks):
    """The victim's line must be free by then, or a second call would be lost."""
    msc = link(to=desks, timeslots=TWO_CHANNELS)
    spared, _ = answered_from(msc, desks, priority=4, timeslot=1)
    victim, its_callee = answered_from(msc, desks, priority=3, timeslot=2)
    victim.send("DISCONNECT", cause(9))
    call, callee = answered_from(msc, desks, priority=0, timeslot=2)
    victim.accept_clearing()
    assert its_callee.accept("BYE").cause == 9
    assert (call.channel, spared.state()) == (2, ACTIVE)
    assert_talk(callee, call.bearer())


def test_an_emergency_call_takes_the_channel_of_a_caller_who_still_dials(link, desks):
    msc = ready(link(to=desks, timeslots=ONE_CHANNEL, overlap=True, overlap_timeout="60s"))
    dialling = msc.setup(called="04", complete=False)
    dialling.expect("SETUP ACKNOWLEDGE")
    assert desks.invite(priority=4).final().cause == 34

    desks.invite(priority=0)
    assert dialling.accept_clearing().cause == 9
    assert msc.expect_call().channel == 1


def test_the_network_s_call_wins_a_collision_on_the_last_channel(link, desks):
    """5.7"""
    msc = link(to=desks, timeslots=ONE_CHANNEL)
    caller, ours = offered_to(msc, desks)
    theirs, callee = answered_from(msc, desks, timeslot=1)
    assert caller.final().cause == ours.accept_clearing().cause == 34
    assert_talk(callee, theirs.bearer())


def test_a_collision_does_not_cost_us_the_more_urgent_call(link, desks):
    msc = link(to=desks, timeslots=ONE_CHANNEL)
    caller, ours = offered_to(msc, desks, priority=0)
    assert msc.setup(timeslot=1, priority=4).accept_clearing().cause == 46
    ours.proceed(1)
    connect(caller, ours)
    assert_talk(caller, ours.bearer())


def test_an_emergency_call_whose_channel_stays_stuck_preempts_another(lab, link, desks):
    msc = link(to=desks, timeslots=TWO_CHANNELS)
    _, second_victim = answered_to(msc, desks, priority=3)
    _, stuck = answered_to(msc, desks, priority=4)
    caller = desks.invite(priority=0)
    assert msc.its_restart.expect("RESTART").channel == stuck.channel
    assert second_victim.accept_clearing().cause == 9
    call = msc.expect_call()
    assert call.channel == second_victim.channel
    call.proceed()
    connect(caller, call)
    assert "e1_channels_out" in alarms(lab)
    assert desks.invite(priority=4).expect(486).cause == 46

    msc.its_restart.send("RESTART ACKNOWLEDGE", channel(stuck.channel),
                         restart_class(INDICATED_CHANNELS))
    wait_until(lambda: not alarms(lab), "no alarm")
    assert offered_to(msc, desks)[1].channel == stuck.channel


def test_a_channel_that_we_cannot_use_is_refused(link, desks):
    """5.2.3.1"""
    msc = link(side="network", to=desks)
    _, established = answered_to(msc, desks)
    caller, call = offered_to(msc, desks)
    call.send("CALL PROCEEDING", q931.channel(established.channel))
    refusal = call.accept_clearing()
    assert (refusal.name, refusal.cause, caller.final().cause) == ("RELEASE", 6, 34)
    assert established.state() == ACTIVE


def test_a_crash_clears_a_call_on_both_legs_and_frees_its_channel(link, desks):
    msc = link(to=desks, timeslots=ONE_CHANNEL)
    caller, call = answered_to(msc, desks)
    crash(caller)
    assert caller.accept("BYE").cause == 41
    wait_until(lambda: msc.interface_restarts == 2, "a RESTART of the interface")
    call.is_open = False
    caller, call = answered_to(msc, desks)
    assert_talk(caller, call.bearer())
