"""A new call finds a live address or peer (TS 103 389 annex A; RFC 3261 21.5.4)."""

import pytest

from harness import answer, answered_call, cancel, hang_up, offered_call, ringing_call, wait_until

SOON = "700ms"


@pytest.fixture
def spare(lab, nss, desks):
    """The route's second choice after `desks`."""
    spare = lab.peer("spare", "gsmr")
    lab.route("controllers", from_=nss, to=[desks, spare])
    return spare


def states(lab, peer):
    return [address["state"] for address in lab.daemon.peers()[peer.name]["addresses"]]


def test_a_call_goes_to_one_address_only(nss, desks):
    """Annex A, 6.3.1.2: one address is chosen, and nothing is forked."""
    second = nss.add_address()
    hang_up(*answered_call(desks, nss))
    assert second.received == []


def test_a_silent_address_is_left_for_the_next_and_then_skipped(lab, crossing):
    """Annex A: the Request-URI keeps the one domain of the subsystem."""
    origin, first = crossing
    second = first.add_address()
    first.configure(failover_after=SOON)
    first.fall_silent()
    caller, abandoned = offered_call(origin, first, priority=2)
    callee = second.expect_call()
    assert callee.invite.time - caller.invite.time > 0.6
    assert callee.invite["Resource-Priority"] == "q735.2"
    if first.railway:
        assert callee.invite.uri().text == abandoned.invite.uri().text
    answer(caller, callee)
    assert states(lab, first) == ["down", "up"]
    assert lab.daemon.counter("failovers") == 1

    answered_call(origin, second)
    first.expect_nothing()


def test_a_503_moves_the_call_through_the_addresses_and_then_the_peers(lab, nss, desks, spare):
    second = desks.add_address()
    caller = nss.invite()
    desks.expect_call().respond(503)
    second.expect_call().respond(503)
    answer(caller, spare.expect_call())
    assert lab.daemon.counter("failovers") == 2
    offered_call(nss, desks)  # without Retry-After, a 503 holds for that call alone


def test_a_silent_peer_is_left_for_the_routes_next(nss, desks, spare):
    desks.configure(failover_after=SOON)
    desks.fall_silent()
    hang_up(*answered_call(nss, spare))
    desks.expect_call()


def test_a_slow_callee_that_said_trying_keeps_the_call(lab, nss, desks, spare):
    desks.configure(failover_after="1s", ring_timeout="2s")
    caller, callee = offered_call(nss, desks)
    assert caller.final().cause == 19
    callee.accept("CANCEL")
    assert spare.received == []


def test_a_refusal_by_the_callee_is_final(nss, desks, spare):
    second = desks.add_address()
    for status in [404, 486, 603]:
        caller, callee = offered_call(nss, desks)
        callee.respond(status)
        caller.expect(status)
    second.expect_nothing()
    spare.expect_nothing()


def test_a_503_is_never_passed_on(crossing):
    """RFC 3261 16.7: the caller would take the whole trunk out of service."""
    for reason, cause in [(None, 41), ("Q.850;cause=42", 42)]:
        caller, callee = offered_call(*crossing)
        callee.respond(503, headers={"Reason": reason})
        failure = caller.expect(480)
        assert failure.cause == cause
        assert "Retry-After" not in failure


def test_retry_after_keeps_calls_away_for_its_time(lab, nss, desks, spare):
    """RFC 3261 21.5.4"""
    caller, refused = offered_call(nss, desks)
    refusal = refused.respond(503, headers={"Retry-After": 3})
    answer(caller, spare.expect_call())
    assert states(lab, desks) == ["unavailable"]
    offered_call(nss, spare)

    wait_until(lambda: states(lab, desks) != ["unavailable"], "Retry-After to end")
    assert offered_call(nss, desks)[1].invite.time - refusal.time > 2.9


def test_only_an_emergency_call_tries_an_address_under_retry_after(nss, desks):
    caller, refused = offered_call(desks, nss)
    refused.respond(503, headers={"Retry-After": 600})
    refused.expect("ACK")
    caller.expect(480)
    desks.invite(priority=1).expect(480)
    nss.expect_nothing()
    answered_call(desks, nss, priority=0)


def test_when_every_address_is_silent_the_caller_gets_408_and_later_calls_still_try(lab, nss,
                                                                                    desks):
    second = nss.add_address()
    nss.configure(failover_after=SOON)
    for address in nss, second:
        address.fall_silent()
    caller = desks.invite()
    assert caller.expect(408).cause == 102
    nss.expect_call()
    second.expect_call()
    assert states(lab, nss) == ["down", "down"]

    nss.sends_trying = True
    answered_call(desks, nss)


@pytest.mark.parametrize("status", [180, 200])
def test_an_abandoned_attempt_that_answers_late_is_cleared(nss, desks, status):
    second = nss.add_address()
    nss.configure(failover_after="300ms")
    nss.fall_silent()
    caller, callee = ringing_call(desks, second)
    abandoned = nss.expect_call()
    abandoned.respond(status, reliable=False)
    if status == 200:
        abandoned.expect("ACK")
    abandoned.accept("BYE" if status == 200 else "CANCEL")
    caller.expect_nothing()
    answer(caller, callee)
    hang_up(caller, callee)


def test_a_call_cancelled_after_failover_reaches_the_new_address(nss, desks, spare):
    caller, refused = offered_call(nss, desks)
    refused.respond(503)
    cancel(caller, spare.expect_call())


def test_a_cancelled_call_does_not_fail_over(nss, desks, spare):
    caller, callee = offered_call(nss, desks)
    caller.cancel()
    callee.respond(200, callee.expect("CANCEL"))
    callee.respond(503)
    spare.expect_nothing()


def test_failover_gives_back_the_line_at_the_peer_that_it_leaves(lab, nss, desks, spare):
    desks.configure(max_calls=1)
    caller, refused = offered_call(nss, desks)
    refused.respond(503)
    answer(caller, spare.expect_call())
    assert {name: peer["calls"] for name, peer in lab.daemon.peers().items()} == {
        "nss": 1, "desks": 0, "spare": 1}
    answered_call(nss, desks)
