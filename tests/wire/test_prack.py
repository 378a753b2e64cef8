"""Reliable provisional responses (TS 103 389 6.4.1; RFC 3262)."""

from harness import PCMU, answer, cancel, hang_up, offered_call


def test_every_reliable_provisional_response_gets_a_prack(peer):
    """6.3.2, 6.4.1: with or without a body, and whatever its status."""
    _, callee = offered_call(peer, peer)
    assert callee.invite.lists("100rel")
    for status, sdp in [(180, None), (181, None), (182, None), (183, True), (189, None)]:
        response = callee.respond(status, sdp=sdp, reliable=True)
        prack = callee.expect("PRACK")
        assert prack["RAck"] == f"{response['RSeq']} {callee.invite['CSeq']}"
        assert f"<{prack.uri()}>" == callee.contact


def test_an_unreliable_provisional_response_gets_no_prack_but_is_passed_on(peer):
    caller, callee = offered_call(peer, peer)
    callee.respond(180, reliable=False)
    caller.expect(180)
    answer(caller, callee)
    assert "PRACK" not in [message.method for message in callee.received]


def test_a_repeated_or_out_of_order_response_is_not_acknowledged(nss, desks):
    """RFC 3262 4"""
    caller, callee = offered_call(desks, nss)
    ringing = callee.respond(180)
    caller.expect(180)
    nss.send(ringing)
    callee.respond(183, reliable=False, headers={"Require": "100rel", "RSeq": callee.rseq + 2})
    caller.expect_nothing()
    nss.barrier()
    assert [message.method for message in callee.received].count("PRACK") == 1


def test_our_prack_is_repeated_until_its_answer(nss, desks):
    nss.answers_prack = False
    _, callee = offered_call(desks, nss)
    callee.respond(180)
    nss.expect_repeats(callee.expect("PRACK"), 2)
    callee.respond(200)


def test_the_answer_may_come_before_the_prack_is_answered(nss, desks):
    """6.4.1, note"""
    nss.answers_prack = False
    caller, callee = offered_call(desks, nss)
    callee.respond(180)
    prack = callee.expect("PRACK")
    answer(caller, callee)
    callee.respond(200, prack)
    hang_up(caller, callee)


def test_our_provisional_response_is_repeated_until_its_prack(lab, peer):
    """6.3.2, 6.4.1: also when the callee knows nothing of PRACK."""
    desks = lab.peer("desks", "sip")
    peer.sends_prack = False
    caller, callee = offered_call(peer, desks, headers={"Supported": "100rel, timer"})
    assert not caller.expect(100).reliable
    callee.respond(180)
    ringing = caller.expect(180)
    assert ringing.reliable
    peer.expect_repeats(ringing, 2)

    caller.prack(ringing)
    count = len(ringing.repeats)
    desks.fall_silent()
    peer.invite().expect(408)  # a later INVITE shows that 64 times T1 have passed
    assert len(ringing.repeats) == count
    answer(caller, callee)


def test_a_plain_caller_that_does_not_offer_100rel_gets_unreliable_responses(nss, desks):
    caller, callee = offered_call(desks, nss)
    callee.respond(180)
    assert "RSeq" not in caller.expect(180)


def test_the_next_provisional_response_waits_for_the_prack_of_the_last(nss, desks):
    """RFC 3262 3"""
    nss.sends_prack = False
    caller, callee = offered_call(nss, desks)
    callee.respond(180)
    callee.respond(183, sdp=True)
    ringing = caller.expect(180)
    caller.expect_nothing()
    caller.prack(ringing)
    assert int(caller.expect(183)["RSeq"]) == int(ringing["RSeq"]) + 1


def test_the_200_waits_for_the_prack_of_a_response_with_sdp(nss, desks):
    """RFC 3262 3; the callee gets its ACK meanwhile."""
    nss.sends_prack = False
    caller, callee = offered_call(nss, desks)
    callee.respond(183, sdp=True)
    progress = caller.expect(183)
    callee.respond(200)
    callee.expect("ACK")
    caller.expect_nothing()
    caller.prack(progress)
    caller.ack(caller.expect(200))


def test_the_200_does_not_wait_for_the_prack_of_a_response_without_sdp(nss, desks):
    """RFC 3262 3: that PRACK must still be served."""
    nss.sends_prack = False
    caller, callee = offered_call(nss, desks)
    callee.respond(180)
    ringing = caller.expect(180)
    answer(caller, callee)
    caller.prack(ringing)


def test_a_prack_that_matches_nothing_gets_481(nss, desks):
    """RFC 3262 3"""
    nss.sends_prack = False
    caller, callee = offered_call(nss, desks)
    callee.respond(180)
    ringing = caller.expect(180)
    rseq = int(ringing["RSeq"])
    for rack in [f"{rseq + 1} 1 INVITE", f"{rseq} 2 INVITE", f"{rseq} 1 UPDATE"]:
        caller.prack(ringing, headers={"RAck": rack}, expect=481)
    caller.prack(ringing)
    cancel(caller, callee)


def test_a_prack_that_never_comes_ends_the_call(nss, desks):
    """RFC 3262 3: a 5xx after 64 times T1, but not the 503 that would close the trunk."""
    nss.sends_prack = False
    caller, callee = offered_call(nss, desks)
    callee.respond(180)
    assert caller.final().status in (500, 504)
    callee.accept("CANCEL")


def test_a_call_may_be_cancelled_while_a_prack_is_due(nss, desks):
    nss.sends_prack = False
    caller, callee = offered_call(nss, desks)
    callee.respond(183, sdp=True)
    caller.expect(183)
    cancel(caller, callee)


def test_a_prack_may_carry_a_new_offer(nss, desks):
    """RFC 3262 5: its 200 has the answer."""
    desks.sends_prack = False
    caller, callee = offered_call(desks, nss, headers={"Supported": "100rel"})
    callee.respond(183, sdp=True)
    progress = caller.expect(183)
    offer = caller.describe(codecs=(PCMU,))
    assert caller.prack(progress, sdp=offer).sdp.codecs == [PCMU]
    answer(caller, callee)


def test_rseq_may_be_as_large_as_32_bits_allow(nss, desks):
    """RFC 3262 3, 7.1"""
    caller, callee = offered_call(desks, nss)
    callee.rseq = 2 ** 31 - 2
    for status in 180, 183:
        callee.respond(status)
    answer(caller, callee)
