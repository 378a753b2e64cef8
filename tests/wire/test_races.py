"""Messages that cross while a call is set up or cleared (RFC 5407), and forked INVITEs."""

from harness import answer, answered_call, hang_up, offered_call, ringing_call


def test_a_200_that_crosses_our_cancel_gets_ack_and_bye_along_its_route_set(lab, crossing):
    """RFC 5407 3.1.2"""
    origin, target = crossing
    caller, callee = ringing_call(origin, target)
    caller.cancel()
    caller.expect(487)
    request = callee.expect("CANCEL")
    route = f"<sip:{target.ip};lr>"
    callee.respond(200, callee.invite, headers={"Record-Route": route})
    callee.respond(200, request)
    ack, bye = callee.expect("ACK"), callee.accept("BYE")
    assert ack.time < bye.time
    assert ack["Route"] == bye["Route"] == route
    lab.daemon.wait_until_idle(["calls", "dialogs", "ports"])


def test_a_cancel_that_crosses_our_200_has_no_effect(peer):
    """RFC 3261 9.2, RFC 5407 3.1.2"""
    caller, callee = ringing_call(peer, peer)
    callee.respond(200)
    callee.expect("ACK")
    caller.expect(200)
    assert caller.final(caller.cancel(expect=None)).status in (200, 481)
    caller.ack()
    peer.expect_nothing()
    hang_up(caller, callee)


def test_our_cancel_waits_for_a_provisional_response(crossing):
    """RFC 3261 9.1; the caller does not wait."""
    origin, target = crossing
    target.sends_trying = False
    caller, callee = offered_call(origin, target)
    caller.cancel()
    caller.expect(487)
    callee.expect_nothing()
    callee.respond(100)
    callee.accept("CANCEL")


def test_a_cancelled_invite_that_never_gets_its_487_is_given_up(lab, nss):
    """RFC 3261 9.1"""
    caller, callee = ringing_call(nss, nss)
    caller.cancel()
    callee.respond(200, callee.expect("CANCEL"))
    lab.daemon.wait_until_idle()


def test_a_failure_may_cross_our_cancel(lab, nss):
    caller, callee = ringing_call(nss, nss)
    caller.cancel()
    caller.expect(487)
    request = callee.expect("CANCEL")
    callee.respond(486, callee.invite)
    callee.respond(481, request)
    callee.expect("ACK")
    nss.expect_nothing()


def test_byes_may_cross(leg):
    """RFC 5407 3.2.1"""
    party, other = leg.answered_call()
    other.bye()
    bye = party.expect("BYE")
    assert party.final(party.bye(expect=None)).status in (200, 481)
    party.respond(200, bye)
    other.expect_nothing()


def test_a_bye_may_overtake_the_ack(crossing):
    """RFC 5407 3.1.6"""
    caller, callee = ringing_call(*crossing)
    callee.respond(200)
    ok = caller.expect(200)
    hang_up(caller, callee)
    caller.ack(ok)
    caller.expect_nothing()


def test_our_bye_waits_for_the_callers_ack(crossing):
    """RFC 3261 15"""
    caller, callee = ringing_call(*crossing)
    callee.respond(200)
    callee.expect("ACK")
    caller.expect(200)
    callee.bye()
    caller.expect_nothing()
    caller.ack()
    caller.accept("BYE")


def test_a_reinvite_that_crosses_our_bye_gets_481(railway_leg):
    """RFC 5407 3.2.2"""
    party, other = railway_leg.answered_call()
    other.bye()
    bye = party.expect("BYE")
    party.reinvite(expect=481)
    party.respond(200, bye)


def test_a_provisional_response_after_the_200_is_ignored(nss, desks):
    caller, callee = answered_call(nss, desks)
    callee.respond(183, sdp=True)
    nss.expect_nothing()
    hang_up(callee, caller)


def test_each_fork_keeps_its_own_contact_route_set_and_rseq(nss, desks):
    """RFC 3261 12.1.2, RFC 3262 4"""
    _, first = offered_call(desks, nss)
    second = first.fork()
    first.rseq, second.rseq = 500, 7
    for _ in range(2):
        for fork in first, second:
            route = f"<sip:{fork.local_tag}@{nss.ip};lr>"
            fork.respond(180, headers={"Record-Route": route})
            prack = fork.expect("PRACK")
            assert prack["RAck"] == f"{fork.rseq} {fork.invite['CSeq']}"
            assert f"<{prack.uri()}>" == fork.contact
            assert prack["Route"] == route


def test_the_first_fork_to_answer_wins_and_the_late_one_gets_ack_and_bye(lab, crossing):
    """6.3.1.1, 6.4.1: the caller sees one dialog. RFC 3261 13.2.2.4"""
    caller, loser = ringing_call(*crossing)
    winner = loser.fork()
    winner.respond(180)
    answer(caller, winner)
    assert len({response.tag("To") for response in caller.invite.responses[1:]}) == 1

    loser.respond(200)
    assert f"<{loser.expect('ACK').uri()}>" == loser.contact
    assert f"<{loser.accept('BYE').uri()}>" == loser.contact
    winner.expect_nothing()
    assert lab.daemon.remote_media()[1] == winner.media_address
    assert f"<{hang_up(caller, winner).uri()}>" == winner.contact


def test_the_media_of_the_fork_that_answers_replaces_anothers_early_media(lab, nss, desks):
    caller, announcer = offered_call(nss, desks)
    announcer.respond(183, sdp=True)
    caller.expect(183)
    callee = announcer.fork()
    answer(caller, callee)
    assert lab.daemon.remote_media()[1] == callee.media_address


def test_any_number_of_forks_leaves_room_for_the_one_that_answers(nss, desks):
    caller, callee = offered_call(nss, desks)
    for _ in range(40):
        callee.fork().respond(180)
    answer(caller, callee)
    hang_up(caller, callee)


def test_a_cancel_of_a_reinvite_leaves_the_call_up(railway_leg):
    """RFC 3261 9.2, RFC 6141 3.8"""
    party, other = railway_leg.answered_call()
    invite = party.reinvite(expect=None)
    assert party.final(party.cancel(invite, expect=None)).status in (200, 481)
    party.ack(party.expect(200, invite))
    other.expect_nothing()
    hang_up(party, other)
