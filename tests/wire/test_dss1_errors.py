"""Layer 3 when things go wrong: error rules, STATUS, RESTART and timers (ETS 300 403-1)."""

import random

from harness import CALLEE, q931
from harness.q931 import (ACTIVE, ALL_INTERFACES, BEARER, CALLED, INDICATED_CHANNELS, NULL,
                          call_state, cause, channel, element, restart_class)
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_from, answered_to, offered_from, offered_to, pick_up, ready

SHORT = "1s"


def test_a_setup_that_cannot_be_served_is_refused_with_its_cause(lab, msc, desks):
    """5.8.6, 5.8.7.1, 5.1.5"""
    lab.configure("route from-msc", number="0497*")
    call = ready(msc).new_call()
    call.send("SETUP", channel(1), q931.number(CALLED, CALLEE), q931.SENDING_COMPLETE)
    assert call.expect("RELEASE COMPLETE").cause == 96
    for fault, value in [(element(BEARER, 0x80), 100), (element(0x0A, 0x80), 96),
                         (element(BEARER, 0x88, 0x90), 65), (element(BEARER, 0x80, 0x90, 0xA2), 65),
                         (q931.number(CALLED, "999"), 1)]:
        assert msc.setup(fault).accept_clearing().cause == value, fault.hex()
        msc.expect_busy()
    desks.expect_nothing()


def test_a_fault_in_an_optional_element_does_not_cost_the_call(msc, desks):
    """5.8.7"""
    for timeslot, oddity in enumerate([
            element(0x55, 1, 2, 3), element(q931.CALLING), element(q931.PROGRESS),
            element(q931.FACILITY, 0x91, 0xA1, 0x7F, 0x02), element(BEARER, 0x90, 0x90, 0xA3),
            q931.number(q931.CALLING, "1\r\nEvil: <x>")], 1):
        _, callee = offered_from(msc, desks, oddity, timeslot=timeslot)
        assert "Evil" not in callee.invite

    # 4.5.3: after a locking shift, 70 is no called number.
    call = msc.new_call()
    msc.send(q931.encode("SETUP", call.reference, 0, q931.SPEECH, channel(9), q931.SENDING_COMPLETE,
                         q931.number(CALLED, "1200")) + b"\x96" + q931.number(CALLED, "1300"))
    assert desks.expect_call().invite.uri().user == "1200"


def test_a_message_for_no_call_is_answered_as_its_type_demands(msc):
    """5.8.3.2, 5.8.11"""
    ready(msc)
    for name, elements, value in [("CONNECT", [], 81), ("DISCONNECT", [cause(16)], 81),
                                  ("RELEASE", [], 81),
                                  ("STATUS", [cause(30), call_state(10)], 101)]:
        call = msc.new_call()
        call.send(name, *elements)
        assert call.accept_clearing().cause == value, name
    call = msc.new_call()
    call.send("RELEASE COMPLETE")
    call.send("STATUS", cause(30), call_state(NULL))
    call.expect_nothing()
    msc.our_restart.send("CONNECT")
    assert msc.our_restart.expect("STATUS").cause == 81


def test_messages_out_of_place_leave_a_call_as_it_is(msc, desks):
    """5.8.1 to 5.8.4"""
    call, callee = answered_from(msc, desks)
    disconnect = q931.encode("DISCONNECT", call.reference, 0, cause(16))
    for ignored in b"\x09" + disconnect[1:], disconnect[:4], b"\x08\x12" + disconnect[2:]:
        msc.send(ignored)
    call.send("SETUP", q931.SPEECH, channel(2), q931.number(CALLED, CALLEE))
    call.expect_nothing()
    for name, causes in (0x3F, (97, 98)), ("ALERTING", (98, 101)), ("NOTIFY", (96,)):
        call.send(name)
        status = call.expect("STATUS")
        assert status.cause in causes and status.state == ACTIVE
    desks.expect_nothing()

    call.send("DISCONNECT")
    assert call.expect("RELEASE").cause == 96
    call.send("RELEASE COMPLETE")
    assert callee.accept("BYE").cause == 31


def test_damaged_messages_leave_nothing_behind(lab, link, desks):
    msc = link(overlap=False)
    lab.route("controllers", number="1200", to=desks)
    lab.route("others", refuse=21)
    call, callee = answered_from(msc, desks, called="1200", timeslot=30)
    chance = random.Random(0)
    for _ in range(150):
        octets = bytearray(q931.encode(
            chance.choice(["SETUP"] * 20 + list(q931.TYPES)), msc.new_call().reference, 0,
            q931.SPEECH, channel(1, exclusive=False), q931.precedence(4), cause(16),
            q931.redirecting("77", 1), q931.number(CALLED, "999999"), q931.user_user("000500")))
        for _ in range(2):
            octets[chance.randrange(5, len(octets))] = chance.randrange(256)
        msc.send(bytes(octets[:chance.randrange(20, 2 * len(octets))]))
        if msc.data_link.unacknowledged[30:]:
            call.state()
    assert call.state() == ACTIVE
    callee.expect_nothing()
    msc.our_restart.send("RESTART", restart_class(ALL_INTERFACES))
    callee.accept("BYE")
    msc.expect_busy()


def test_status_tells_the_state_of_a_call_in_each_phase(link, desks, side):
    """2.1, 2.2, 5.3.5. A state is named for the user's call, whichever side reports it."""
    msc = link(side=side, to=desks)
    offered, taken = ([1, 3, 4], [9, 7]) if side == "user" else ([6, 9, 7], [3, 4])
    caller, call = offered_to(msc, desks)
    states = [call.state()]
    for name in "CALL PROCEEDING", "ALERTING":
        call.send(name, channel(call.channel))
        states.append(call.state())
    assert states == offered
    caller.cancel()
    call.expect("DISCONNECT")
    assert call.state() == {"user": 11, "network": 12}[side]
    call.send("DISCONNECT", cause(16))
    call.expect("RELEASE")
    assert call.state() == 19
    call.send("RELEASE")
    assert call.state() == NULL
    call.expect_nothing()

    call, callee = offered_from(msc, desks)
    states = [call.state()]
    callee.respond(180)
    call.expect("ALERTING")
    assert states + [call.state()] == taken
    pick_up(call, callee)
    assert call.state() == ACTIVE


def test_restart_clears_the_channels_that_it_names(msc, desks):
    """5.5.2"""
    (_, first), (kept, second) = (answered_from(msc, desks, timeslot=each) for each in (3, 20))
    msc.our_restart.send("RESTART", channel(3), restart_class(INDICATED_CHANNELS))
    answer = msc.our_restart.expect("RESTART ACKNOWLEDGE")
    assert (answer.channel, answer[q931.RESTART_CLASS]) == (3, b"\x80")
    first.accept("BYE")
    msc.expect_busy(20)
    assert kept.state() == ACTIVE

    caller, _ = answered_to(msc, desks)
    msc.our_restart.send("RESTART", restart_class(ALL_INTERFACES))
    assert msc.our_restart.expect("RESTART ACKNOWLEDGE")[q931.RESTART_CLASS] == b"\x87"
    for party in second, caller:
        party.accept("BYE")
    msc.expect_busy()
    assert kept.state() == NULL


def test_t303_repeats_the_setup_once(link, desks):
    """5.1.1, 5.2.1"""
    msc = link(to=desks, t303=SHORT)
    caller, call = offered_to(msc, desks)
    assert caller.final().cause in (18, 102)
    call.state()
    assert [each.data for each in call.received if each.name == "SETUP"] == [call.setup.data] * 2
    msc.expect_busy()


def test_t310_and_t313_clear_a_call_that_gets_no_further(link, desks):
    """5.1.5.2, 5.2.8"""
    msc = link(to=desks, t310=SHORT, t313=SHORT)
    caller, call = offered_to(msc, desks)
    call.proceed()
    assert call.accept_clearing().cause == 102
    assert caller.final().cause in (18, 102)

    msc.acknowledges_connect = False
    call, callee = offered_from(msc, desks)
    pick_up(call, callee)
    assert call.accept_clearing().cause == 102
    callee.accept("BYE")


def test_a_channel_whose_clearing_is_never_answered_is_restarted(link, desks):
    """T305 (5.3.3), T308 twice (5.3.4.3), then RESTART, which T316 repeats (5.5.1)."""
    msc = link(to=desks, t305="500ms", t308="500ms", t316="2s")
    caller, call = answered_to(msc, desks)
    caller.bye()
    assert [call.expect(name).cause for name in ("DISCONNECT", "RELEASE", "RELEASE")] == [16] * 3
    assert [msc.its_restart.expect("RESTART").channel for _ in range(2)] == [31, 31]
    msc.its_restart.send("RESTART ACKNOWLEDGE", channel(31), restart_class(INDICATED_CHANNELS))
    assert call.state() == NULL
    assert offered_to(msc, desks)[1].channel == 31
