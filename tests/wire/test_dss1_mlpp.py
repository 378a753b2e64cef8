"""Precedence on the E1 (Q.955.3), whose B channels are a pool."""

import pytest

from harness import Lab, answer, offered_call, q931
from harness.bearer import assert_all_talk, assert_talk
from harness.converter import PATIENT, PORT, is_in_service
from harness.q931 import ACTIVE, CALL_PREEMPTION, CALL_REQUEST, KEPT_FOR_REUSE, NOT_KEPT, RESULT
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import (answered_from, answered_to, connect, offered_from, offered_to,
                            reason, uui, uui_in)
from harness.waiting import wait_until

TWO_CHANNELS = [1, 2, 16]
B_CHANNELS = [each for each in range(1, 32) if each != 16]


def test_each_precedence_crosses_both_ways(lab, link, nss):
    msc = link(to=nss)
    lab.configure("route from-msc", priority=3)
    for level in range(5):
        _, call = offered_to(msc, nss, priority=level)
        call.proceed()
        assert call.setup.argument(CALL_REQUEST)[::2] == (level, bytes(5))
        call, callee = offered_from(msc, nss, q931.precedence(level, invoke_id=70 + level),
                                    timeslot=1 + level)
        assert callee.invite["Resource-Priority"] == f"q735.{level}"
        callee.respond(180)
        (*result, status), = call.expect("ALERTING").components
        assert result == [RESULT, 70 + level, CALL_REQUEST] and status in (1, 2)

    call, callee = offered_from(msc, nss, timeslot=9)
    assert callee.invite["Resource-Priority"] == "q735.3"
    callee.respond(180)
    assert call.expect("ALERTING").components == []


def test_an_emergency_call_takes_the_channel_of_the_least_urgent(link, desks, side):
    msc = link(side=side, to=desks, timeslots=TWO_CHANNELS)
    victim, its_call = answered_to(msc, desks, priority=4)
    _, spared = answered_to(msc, desks, priority=3)
    assert desks.invite(priority=4).expect(486).cause == 46

    caller = desks.invite(priority=0)
    clearing = its_call.accept_clearing()
    assert (clearing.name, clearing.cause) == ("DISCONNECT", 9)
    assert clearing.argument(CALL_PREEMPTION) == (KEPT_FOR_REUSE,)
    assert victim.accept("BYE").cause == 8
    call = msc.expect_call()
    assert (call.channel, call.setup.argument(CALL_REQUEST)[0]) == (its_call.channel, 0)
    call.proceed()
    connect(caller, call)
    assert_talk(caller, call.bearer())
    assert spared.state() == ACTIVE


def test_a_victim_that_does_not_let_go_is_cleared_by_force(link, desks):
    """T305 and T308 are far longer than this test waits."""
    msc = link(to=desks, timeslots=[1, 16], t305="60s", t308="60s")
    _, stubborn = answered_to(msc, desks)
    caller = desks.invite(priority=0)
    stubborn.expect("DISCONNECT")
    stubborn.expect("RELEASE")
    assert msc.its_restart.expect("RESTART").channel == 1
    msc.its_restart.send("RESTART ACKNOWLEDGE", q931.channel(1),
                         q931.restart_class(q931.INDICATED_CHANNELS))
    call = msc.expect_call()
    call.proceed()
    connect(caller, call)
    assert_talk(caller, call.bearer())


def test_a_call_from_the_e1_is_blocked_or_preempts_at_a_full_desk(link, desks):
    msc = link(to=desks, highest_priority=1)
    desks.configure(max_calls=1)
    victim, its_callee = answered_from(msc, desks, priority=2)
    assert msc.setup(priority=2, timeslot=2).accept_clearing().cause == 46

    _, callee = offered_from(msc, desks, priority=0, timeslot=3)
    assert callee.invite["Resource-Priority"] == "q735.1"
    clearing = victim.accept_clearing()
    assert (clearing.cause, clearing.argument(CALL_PREEMPTION)) == (8, (NOT_KEPT,))
    assert its_callee.accept("BYE").cause == 8


def test_an_emergency_call_from_the_user_finds_a_channel_on_a_full_e1(link, desks):
    msc = link(side="network", to=desks, timeslots=TWO_CHANNELS)
    answered_from(msc, desks, priority=2, timeslot=1)
    victim, its_callee = answered_from(msc, desks, priority=4, timeslot=2)
    any_channel = q931.element(q931.CHANNEL, 0xA3)
    assert msc.setup(any_channel, priority=4).accept_clearing().cause in (34, 46)

    call = msc.setup(any_channel, priority=0)
    assert victim.accept_clearing().cause == 9
    assert its_callee.accept("BYE").cause == 8
    assert call.expect("CALL PROCEEDING").channel == 2
    callee = desks.expect_call()
    callee.respond(200)
    call.expect("CONNECT")
    assert_talk(callee, call.bearer())


@pytest.fixture
def far_lab():
    with Lab() as far_lab:
        yield far_lab
        for title, text in far_lab.evidence():
            print(f"--- the far gateway: {title}\n{text}")


def test_two_gateways_carry_30_calls_and_a_31st_of_priority_0(lab, far_lab):
    """SIP to E1 to SIP."""
    origin, target = (each.peer(name, "gsmr") for each, name in [(lab, "nss"), (far_lab, "fts")])
    for near, far, side, peer in (lab, far_lab, "user", origin), (far_lab, lab, "network", target):
        near.configure("peer e1", profile="dss1", side=side, listen=f"{near.ip}:{PORT}",
                       address=f"{far.ip}:{PORT}", **PATIENT)
        near.route("out", from_=peer, to="e1")
        near.route("in", from_="e1", to=peer)
    for each in lab, far_lab:
        each.start()
    wait_until(lambda: is_in_service(lab, "e1") and is_in_service(far_lab, "e1"), "the E1")
    # Each end restarts the interface once, which would clear a call that crossed it.
    wait_until(lambda: all("received RESTART ACKNOWLEDGE" in each.daemon.log()
                           for each in (lab, far_lab)), "both restarts")

    def call(serial, priority):
        caller, callee = offered_call(origin, target, priority=priority,
                                      headers=uui(f"0000{serial:02X}00"))
        assert uui_in(callee.invite) == f"0000{serial:02X}00"
        assert callee.invite["Resource-Priority"] == f"q735.{priority}"
        ok = answer(caller, callee, headers=uui(f"00{serial:02X}"))
        assert uui_in(ok) == f"00{serial:02X}"
        return caller, callee

    calls = [call(serial, 4 if serial == 11 else 1 + serial % 3) for serial in range(30)]
    for each in lab, far_lab:
        assert each.daemon.peers()["e1"]["busy_channels"] == B_CHANNELS
    assert origin.invite(priority=4).expect(486).cause == 46

    victim, calls[11] = calls[11], call(30, 0)
    assert victim[0].accept("BYE").cause == 8
    assert victim[1].accept("BYE").cause in (8, 9)
    assert_all_talk(calls)

    for serial, parties in enumerate(calls):
        party, other = parties[::-1] if serial % 2 else parties
        value = (16, 31, 41)[serial % 3]
        party.bye(headers={**reason(value), **uui(f"0002{serial:02X}")})
        bye = other.accept("BYE")
        assert (bye.cause, uui_in(bye)) == (value, f"0002{serial:02X}")
