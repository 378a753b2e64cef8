"""Precedence and pre-emption (TS 103 389 6.4.5)."""

import pytest

from harness import answer, answered_call, cancel, hang_up, offered_call, ringing_call

PREEMPTION = {"cause": "8", "text": '"Preemption"'}
BLOCKED = {"cause": "46", "text": '"Precedence Call Blocked"'}


@pytest.fixture(params=["callers-peer", "callees-peer", "gateway", "media-ports"])
def limit(request, lab, nss, desks):
    """Limits calls from `nss` to `desks` by each kind of pool in turn."""
    return {
        "callers-peer": lambda calls: nss.configure(max_calls=calls),
        "callees-peer": lambda calls: desks.configure(max_calls=calls),
        "gateway": lambda calls: lab.configure("gateway", max_calls=calls),
        "media-ports": lambda calls: lab.configure("media", ports=f"20000-{19999 + 4 * calls}"),
    }[request.param]


def assert_preempted(call):
    for party in call:
        assert party.accept("BYE").reason("Q.850") == PREEMPTION


def assert_preempted_while_ringing(call):
    caller, callee = call
    assert caller.expect(486).reason("Q.850") == PREEMPTION
    assert callee.accept("CANCEL").reason("Q.850") == PREEMPTION


def assert_untouched(*calls):
    for call in calls:
        for party in call:
            party.expect_nothing()


def assert_blocked(caller):
    assert caller.expect(486).reason("Q.850") == BLOCKED


def priority_of(origin, target, header, **invite):
    _, callee = offered_call(origin, target, headers={"Resource-Priority": header}, **invite)
    return callee.invite["Resource-Priority"]


def test_each_priority_crosses_unchanged(lab, crossing):
    """6.4.5.1, table 6.11"""
    for priority in range(5):
        header = f"q735.{priority}"
        assert priority_of(*crossing, header, caller=str(priority)) == header
    assert {call["caller"]: call["priority"] for call in lab.daemon.calls()} == {
        str(priority): priority for priority in range(5)}


def test_no_priority_or_another_namespace_means_4(peer):
    """6.4.5.1: never the 417 of RFC 4412, of which only the header applies."""
    for header in [None, "dsn.flash", "ets.0", "q735.5", "q735.", "q735.00", "xq735.0"]:
        assert priority_of(peer, peer, header) == "q735.4", header


def test_q735_is_found_among_other_namespaces(nss, desks):
    """RFC 4412 3.1"""
    for header in ["dsn.flash, q735.1", ["wps.3", "q735.1"], "Q735.1"]:
        assert priority_of(desks, nss, header) == "q735.1", header


def test_the_routes_priority_serves_calls_that_carry_none(lab, nss, desks):
    lab.route("trains", to=nss, priority=2)
    for header, expected in [(None, 2), ("dsn.flash", 2), ("q735.4", 4), ("q735.0", 0)]:
        assert priority_of(desks, nss, header) == f"q735.{expected}"


def test_a_peer_cannot_claim_more_than_its_highest_priority(nss, desks):
    desks.configure(highest_priority=2)
    nss.configure(max_calls=3)
    for claimed, granted in [(0, 2), (2, 2)]:
        assert priority_of(desks, nss, f"q735.{claimed}") == f"q735.{granted}"
    assert priority_of(nss, desks, "q735.0") == "q735.0"
    assert_blocked(desks.invite(priority=0))


def test_a_reinvite_carries_the_calls_priority(railway_leg):
    """6.4.1, 6.4.5.1: all INVITE requests."""
    party, other = railway_leg.answered_call(priority=1)
    other.reinvite({"direction": "sendonly"})
    assert party.accept("INVITE")["Resource-Priority"] == "q735.1"


def test_a_full_pool_blocks_calls_that_are_no_more_urgent(lab, nss, desks, limit):
    """6.4.5.0, 6.4.5.2, 6.4.5.3"""
    limit(2)
    calls = [answered_call(nss, desks, priority=2), ringing_call(nss, desks, priority=2)]
    for priority in 2, 3, 4:
        assert_blocked(nss.invite(priority=priority))
    assert_untouched(*calls)
    desks.expect_nothing()
    assert lab.daemon.counter("calls_blocked") == 3
    assert lab.daemon.counter("calls_preempted") == 0


def test_a_more_urgent_call_preempts_without_waiting_for_the_victim(lab, nss, desks, limit):
    """6.4.5.0, 6.4.5.1, 6.4.5.2, 6.4.5.4: the BYEs are answered only after the new call is."""
    limit(1)
    call = answered_call(nss, desks, priority=4)
    for priority in 3, 2, 1, 0:
        victim, call = call, answered_call(nss, desks, priority=priority)
        assert_preempted(victim)
    assert_blocked(nss.invite(priority=0))
    assert_untouched(call)
    assert lab.daemon.counter("calls_preempted") == 4


def test_a_ringing_victim_gets_486_and_cancel(nss, desks, limit):
    """6.4.5.2"""
    limit(1)
    victim = ringing_call(nss, desks, priority=3)
    answered_call(nss, desks, priority=0)
    assert_preempted_while_ringing(victim)


def test_every_ending_gives_the_line_back(nss, desks, limit):
    limit(1)
    hang_up(*answered_call(nss, desks))
    hang_up(*answered_call(nss, desks)[::-1])
    cancel(*ringing_call(nss, desks))
    for status in 486, 503:
        caller, callee = offered_call(nss, desks)
        callee.respond(status)
        assert caller.final().cause != 46
    answered_call(nss, desks)
    assert_blocked(nss.invite())


def test_a_call_is_preempted_by_one_in_the_other_direction(pairing):
    """6.4.5.4"""
    origin, target = pairing
    origin.configure(max_calls=1)
    victim = answered_call(origin, target, priority=3)
    answered_call(target, origin, priority=0)
    assert_preempted(victim)


def test_victims_go_least_urgent_first_then_ringing_then_newest(nss, desks):
    """6.4.5.0: the local policy."""
    nss.configure(max_calls=5)
    routine = answered_call(nss, desks, priority=4)
    ringing = ringing_call(nss, desks, priority=3)
    older = answered_call(nss, desks, priority=3)
    newer = answered_call(desks, nss, priority=3)
    urgent_ringing = ringing_call(nss, desks, priority=2)
    for victim in routine, ringing, newer, older, urgent_ringing:
        answered_call(nss, desks, priority=1)
        (assert_preempted if victim[0].confirmed else assert_preempted_while_ringing)(victim)
        nss.expect_nothing()
        desks.expect_nothing()


def test_a_victim_whose_callee_has_not_replied_is_cancelled_when_it_does(nss, desks):
    nss.configure(max_calls=1)
    desks.sends_trying = False
    caller, callee = offered_call(nss, desks)
    answered_call(nss, desks, priority=0)
    assert caller.expect(486).cause == 8
    callee.respond(180)
    assert callee.accept("CANCEL").cause == 8


def test_a_victim_that_has_not_acknowledged_its_200_gets_the_bye_after_the_ack(nss, desks):
    """RFC 3261 15"""
    nss.configure(max_calls=1)
    caller, callee = victim = ringing_call(nss, desks)
    callee.respond(200)
    caller.expect(200)
    answered_call(nss, desks, priority=0)
    caller.expect_nothing()
    caller.ack()
    assert_preempted(victim)


def test_a_victim_that_never_replies_costs_the_new_call_nothing(lab, nss, desks):
    lab.configure("media", ports="20000-20003")
    answered_call(nss, desks)
    call = answered_call(nss, desks, priority=0)
    lab.daemon.wait_until_idle(["transactions"])
    assert [each["priority"] for each in lab.daemon.calls()] == [0]
    hang_up(*call)


def test_a_call_that_fails_for_another_reason_preempts_nobody(lab, nss, desks):
    nss.configure(max_calls=1)
    lab.route("barred", number="9", refuse=21)
    lab.route("controllers", number="0497*", to=desks)
    call = answered_call(nss, desks)
    nss.invite("9", priority=0).expect(403)
    nss.invite("8", priority=0).expect(404)
    nss.invite(priority=0, sdp={"codecs": (18,)}).expect(488)
    nss.invite(priority=0, headers={"Session-Expires": 100, "Min-SE": 90}).expect(422)
    assert_untouched(call)


def test_a_call_back_to_the_same_peer_takes_two_lines(lab, nss, desks):
    nss.configure(max_calls=2)
    lab.route("trains", number="2", to=nss)
    lab.route("controllers", to=desks)
    first = answered_call(nss, desks, priority=3)
    assert_blocked(nss.invite("2", priority=3))
    second = answered_call(nss, desks, priority=3)
    answered_call(nss, nss, callee="2", priority=0)
    assert_preempted(first)
    assert_preempted(second)


class TestSeveralPools:
    """`nss` and `desks` have one line each; `yard` has no limit. A number names its peer."""

    @pytest.fixture
    def yard(self, lab, nss, desks):
        yard = lab.peer("yard", "sip")
        nss.configure(max_calls=1)
        desks.configure(max_calls=1)
        lab.route("yard", number="3", to=yard)
        lab.route("desks-or-nss", number="4", to=[desks, nss])
        lab.route("nss", number="2", to=nss)
        lab.route("desks", to=desks)
        return yard

    def test_the_victim_comes_from_the_pool_that_is_short(self, nss, desks, yard):
        bystander = answered_call(yard, yard, callee="3", priority=4)
        victim = answered_call(yard, desks, priority=2)
        answered_call(nss, desks, priority=1)
        assert_preempted(victim)
        assert_untouched(bystander)

    def test_nobody_is_preempted_unless_that_admits_the_call(self, nss, desks, yard):
        routine = answered_call(nss, yard, callee="3", priority=4)
        urgent = answered_call(yard, desks, priority=1)
        assert_blocked(nss.invite(priority=1))
        assert_untouched(routine, urgent)

    def test_each_short_pool_gives_a_victim(self, nss, desks, yard):
        victims = [answered_call(nss, yard, callee="3"), answered_call(yard, desks, priority=1)]
        answered_call(nss, desks, priority=0)
        for victim in victims:
            assert_preempted(victim)

    def test_a_free_peer_is_preferred_to_a_preemption(self, nss, desks, yard):
        routine = answered_call(yard, desks)
        answered_call(yard, nss, callee="4", priority=0)
        assert_untouched(routine)

        answered_call(yard, desks, callee="4", priority=0)
        assert_preempted(routine)
        assert_blocked(yard.invite("4", priority=0))

    def test_failover_preempts_at_the_next_peer(self, nss, desks, yard):
        victim = answered_call(yard, nss, callee="2")
        caller, refused = offered_call(yard, desks, callee="4", priority=0)
        assert_untouched(victim)
        refused.respond(503)
        answer(caller, nss.expect_call())
        assert_preempted(victim)
