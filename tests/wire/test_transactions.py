"""Lost and doubled datagrams (TS 103 389 6.2, 6.3.0; RFC 3261 17, RFC 6026)."""

from harness import T1, answer, answered_call, hang_up, offered_call, ringing_call

TIMEOUT = 0.95 * 64 * T1


def assert_repeats_have_stopped(message):
    """The gateway has forgotten every transaction, so no more can come."""
    peer = message.receiver
    peer.barrier()
    count = len(message.repeats)
    peer.lab.daemon.wait_until_idle(["transactions"])
    assert len(message.repeats) == count


def test_an_unanswered_invite_is_repeated_at_doubling_intervals_until_timer_b(lab, crossing):
    """RFC 3261 17.1.1.2: at 1, 3, 7, 15, 31 and 63 times T1."""
    origin, target = crossing
    target.fall_silent()
    caller, callee = offered_call(origin, target)
    failure = caller.expect(408)
    assert failure.cause == 102
    assert failure.time - caller.invite.time > TIMEOUT
    assert 4 <= len(callee.invite.repeats) <= 6
    for number, time in enumerate(callee.invite.repeats, 1):
        assert time - caller.invite.time > 0.9 * (2 ** number - 1) * T1
    assert lab.daemon.counter("sip_timeouts") == 1
    target.expect_nothing()


def test_each_peer_has_its_own_t1(lab, nss, desks):
    desks.configure(t1="10ms")
    nss.fall_silent()
    desks.fall_silent()
    slow = desks.invite()
    fast = nss.invite()
    assert fast.expect(408).time < slow.expect(408).time
    assert slow.invite.final.time - slow.invite.time > TIMEOUT


def test_trying_stops_the_repeats_and_timer_b(lab, nss):
    """RFC 3261 17.1.1.2"""
    nss.sends_trying = False
    caller, callee = offered_call(nss, nss)
    nss.expect_repeats(callee.invite)
    callee.respond(100)
    nss.barrier()
    count = len(callee.invite.repeats)

    nss.invite().expect(408)  # a later INVITE shows that timer B has passed
    assert len(callee.invite.repeats) == count
    answer(caller, callee)


def test_a_repeated_invite_gets_the_last_response_again_and_makes_no_second_call(lab, crossing):
    """RFC 3261 17.2.1, RFC 6026 7.1"""
    origin, target = crossing
    caller, callee = offered_call(origin, target)
    trying = caller.expect(100)
    origin.send(caller.invite)
    origin.expect_repeats(trying)

    answer(caller, callee)
    origin.send(caller.invite)
    target.expect_nothing()
    origin.expect_nothing()
    assert lab.daemon.counter("calls_offered") == 1


def test_an_invite_that_arrives_by_a_second_path_gets_482(lab, nss):
    """RFC 3261 8.2.2.2"""
    caller, callee = ringing_call(nss, nss)
    first = caller.invite
    twin = nss.dialog()
    twin.call_id, twin.local_tag = caller.call_id, caller.local_tag
    twin.request("INVITE", sdp=first.body, cseq=first.cseq, expect=482)
    answer(caller, callee)
    nss.expect_nothing()


def test_a_200_is_not_repeated_once_a_later_invite_shows_that_it_came(nss, desks):
    caller, _ = answered_call(nss, desks)
    first = caller.request("INVITE", sdp=True)
    second = caller.request("INVITE", sdp=True)
    repeats = len(first.repeats)
    nss.expect_repeats(second, 3)
    assert len(first.repeats) == repeats


def test_the_200_is_repeated_until_its_ack(peer):
    """RFC 3261 13.3.1.4"""
    caller, callee = offered_call(peer, peer)
    callee.respond(200)
    ok = caller.expect(200)
    peer.expect_repeats(ok, 2)
    caller.ack()
    assert_repeats_have_stopped(ok)
    caller.expect_nothing()


def test_a_200_that_is_never_acknowledged_ends_the_call(crossing):
    """RFC 3261 13.3.1.4"""
    caller, callee = offered_call(*crossing)
    sent = callee.respond(200)
    caller.expect(200)
    bye = caller.accept("BYE")
    assert bye.time - sent.time > TIMEOUT
    assert bye.cause == callee.accept("BYE").cause == 102


def test_a_200_to_a_reinvite_that_is_never_acknowledged_ends_the_call(railway_leg):
    """RFC 3261 14.2"""
    party, other = railway_leg.answered_call()
    party.reinvite(expect=None)
    party.peer.expect_repeats(party.expect(200), 2)
    party.accept("BYE")
    other.accept("BYE")


def test_each_repeat_of_the_callees_200_is_acknowledged(peer):
    """RFC 3261 13.2.2.4, RFC 6026 7.2"""
    caller, callee = offered_call(peer, peer)
    ok = callee.respond(200)
    ack = callee.expect("ACK")
    caller.ack(caller.expect(200))
    peer.send(ok)
    peer.send(ok)
    peer.expect_repeats(ack, 2)
    peer.expect_nothing()


def test_a_failure_is_repeated_until_its_ack(nss):
    """RFC 3261 17.2.1"""
    nss.acks_failures = False
    caller, callee = offered_call(nss, nss)
    callee.respond(486)
    failure = caller.expect(486)
    nss.expect_repeats(failure, 2)
    caller.ack()
    assert_repeats_have_stopped(failure)


def test_a_failure_that_is_never_acknowledged_is_given_up(lab, nss, desks):
    """RFC 3261 17.2.1, timer H; the call itself is gone at once."""
    nss.acks_failures = False
    caller, callee = offered_call(nss, desks)
    callee.respond(486)
    failure = caller.expect(486)
    lab.daemon.wait_until_idle()
    assert 4 <= len(failure.repeats) <= 11


def test_each_repeat_of_the_callees_failure_is_acknowledged(nss):
    """RFC 3261 17.1.1.2"""
    caller, callee = offered_call(nss, nss)
    failure = callee.respond(486)
    ack = callee.expect("ACK")
    nss.send(failure)
    nss.expect_repeats(ack)
    caller.expect(486)


def test_a_bye_is_repeated_until_its_answer(railway_leg):
    """RFC 3261 17.1.2.2; the party that hung up does not wait for it."""
    party, other = railway_leg.answered_call()
    other.bye()
    bye = party.expect("BYE")
    party.peer.expect_repeats(bye, 2)
    party.respond(200)
    assert_repeats_have_stopped(bye)


def test_a_bye_that_is_never_answered_still_frees_everything(lab, nss, desks):
    """RFC 3261 17.1.2.2: the interval stops doubling at T2, and timer F ends the attempt."""
    caller, callee = answered_call(nss, desks)
    callee.bye()
    bye = caller.expect("BYE")
    lab.daemon.wait_until_idle()
    assert 7 <= len(bye.repeats) <= 10


def test_a_repeated_request_gets_the_same_answer_and_acts_once(railway_leg):
    """RFC 3261 17.2.2"""
    party, other = railway_leg.answered_call()
    for ok in [party.update(sdp=True), party.bye()]:
        party.peer.send(ok.request)
        party.peer.expect_repeats(ok)
    other.accept("BYE")
    other.expect_nothing()
    party.expect_nothing()


def test_a_request_with_an_old_cseq_gets_500(railway_leg):
    """RFC 3261 12.2.2"""
    party, other = railway_leg.answered_call()
    party.cseq = 20
    party.reinvite()
    party.bye(cseq=10, expect=500)
    other.expect_nothing()
    hang_up(party, other)


def test_stray_responses_and_acks_are_counted_and_ignored(lab, nss, desks):
    """RFC 6026 7.3"""
    caller, callee = ringing_call(nss, desks)
    ringing = callee.invite.responses[-1]
    desks.send(bytes(ringing).replace(b"180 Ringing", b"486 Busy Here")
               .replace(ringing.branch.encode(), b"z9hG4bKother"))
    stray = nss.dialog()
    stray.remote_tag = "unknown"
    stray.request("ACK", expect=None)
    nss.expect_nothing()
    desks.expect_nothing()
    assert lab.daemon.counter("sip_stray") == 2
    answer(caller, callee)


def test_a_request_that_times_out_in_a_dialog_ends_the_call(railway_leg):
    """RFC 3261 12.2.1.2"""
    party, other = railway_leg.answered_call()
    party.peer.fall_silent()
    other.reinvite({"direction": "sendonly"})
    party.expect("INVITE")
    assert other.accept("BYE").cause == 102


def test_each_repeat_of_the_200_to_our_reinvite_is_acknowledged(railway_leg):
    """RFC 3261 13.2.2.4: also after a later re-INVITE has begun."""
    party, other = railway_leg.answered_call()
    other.reinvite({"direction": "sendonly"})
    ok = party.respond(200, party.expect("INVITE"))
    ack = party.expect("ACK")
    other.reinvite({"direction": "sendrecv"})
    party.expect("INVITE")
    party.peer.send(ok)
    party.peer.expect_repeats(ack)


def test_requests_without_a_branch_or_a_from_tag_are_told_apart(lab, nss, desks):
    """RFC 3261 17.2.3, 12.1.1: equipment of RFC 2543."""
    via = {"Via": f"SIP/2.0/UDP {desks.ip}"}
    calls = []
    for number in "12":
        untagged = {**via, "From": f"<{desks.uri(number)}>"}
        caller, callee = ringing_call(desks, nss, headers=untagged)
        desks.send(caller.invite)
        callee.respond(200)
        caller.ack(caller.expect(200), headers=untagged)
        calls.append((caller, callee, untagged))
    for caller, callee, untagged in calls:
        hang_up(caller, callee, headers=untagged)
    assert lab.daemon.counter("calls_offered") == 2


def test_cseq_may_have_any_value_below_2_to_the_31(nss, desks):
    """RFC 3261 8.1.1.5"""
    for first in 0, 2 ** 31 - 3:
        caller = nss.dialog()
        caller.cseq = first - 1
        caller.request("INVITE", expect=None, sdp=True)
        callee = desks.expect_call()
        callee.respond(180)
        caller.expect(180)
        answer(caller, callee)
        hang_up(caller, callee)
