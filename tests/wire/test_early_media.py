"""The signalling of early media (TS 103 389 6.4.4; RFC 5009)."""

from harness import PCMU, answer, cancel, hang_up, offered_call, ringing_call


def early_media_call(origin, target):
    caller, callee = offered_call(origin, target, headers={"P-Early-Media": "supported"})
    callee.respond(183, sdp=True, headers={"P-Early-Media": "sendonly"})
    return caller, callee, caller.expect(183)


def test_an_announcement_is_offered_to_the_caller_in_one_direction(lab, pairing):
    """6.4.4: a 183 with the answer, reliable at the interface, becomes the session at the 200."""
    caller, callee, progress = early_media_call(*pairing)
    assert progress["P-Early-Media"] == "sendonly"
    assert progress.sdp.address == lab.ip
    assert progress.reliable == caller.peer.railway
    if callee.peer.railway:
        callee.expect("PRACK")

    ok = answer(caller, callee)
    assert ok.body == progress.body or (progress.reliable and not ok.body)
    hang_up(caller, callee)


def test_an_early_answer_needs_no_p_early_media(crossing):
    """6.4.4: the SDP alone is enough, and it need not be the first provisional response."""
    caller, callee = ringing_call(*crossing)
    callee.respond(183, sdp=True)
    progress = caller.expect(183)
    assert progress.sdp
    assert progress["P-Early-Media"] == "sendonly"


def test_ringing_without_early_media_leaves_the_tone_to_the_callers_side(crossing):
    """6.4.4"""
    caller, callee = offered_call(*crossing)
    callee.respond(180)
    ringing = caller.expect(180)
    assert not ringing.body
    assert ringing["P-Early-Media"] in (None, "inactive")


def test_ringing_after_early_media_does_not_take_it_back(crossing):
    """6.4.4: further provisional responses may come without SDP."""
    caller, callee, progress = early_media_call(*crossing)
    callee.respond(180)
    ringing = caller.expect(180)
    assert ringing.body in (b"", progress.body)
    assert ringing["P-Early-Media"] in (None, "sendonly")
    answer(caller, callee)


def test_early_media_that_the_callee_does_not_authorise_is_not_announced(nss, desks):
    """RFC 5009 8"""
    for direction in ["inactive", "recvonly"]:
        caller, callee = offered_call(nss, desks)
        callee.respond(180, sdp=True, headers={"P-Early-Media": direction})
        assert caller.expect(180)["P-Early-Media"] in (None, "inactive")


def test_early_media_both_ways_is_narrowed_to_one(nss, desks):
    """6.4.4: only from callee to caller."""
    caller, callee = offered_call(nss, desks)
    callee.respond(183, sdp=True, headers={"P-Early-Media": "sendrecv"})
    assert caller.expect(183)["P-Early-Media"] == "sendonly"


def test_the_200_need_not_repeat_an_answer_that_came_reliably(nss, desks):
    """6.4.4, RFC 3262 5"""
    caller, callee, _ = early_media_call(desks, nss)
    assert answer(caller, callee, sdp=None).sdp
    hang_up(caller, callee)


def test_a_failure_or_a_cancel_ends_early_media(lab, peer):
    """6.4.4"""
    caller, callee, _ = early_media_call(peer, peer)
    callee.respond(404)
    caller.expect(404)
    cancel(*early_media_call(peer, peer)[:2])
    lab.daemon.wait_until_idle(["calls", "ports"])


def test_the_nss_may_not_renegotiate_early_media(lab):
    """6.4.4"""
    caller, callee, _ = early_media_call(lab.peer("a", "gsmr"), lab.peer("b", "gsmr"))
    caller.update(sdp={"codecs": (PCMU,)}, expect=488)
    callee.update(sdp={"codecs": (PCMU,)}, expect=488)
    answer(caller, callee, sdp=None)
    hang_up(caller, callee)


def test_a_plain_callee_may_move_its_early_media_unseen_by_the_nss(lab, nss, desks):
    """6.4.4: the gateway renegotiates no early media at the interface."""
    caller, callee = offered_call(nss, desks)
    callee.respond(183, sdp=True, reliable=True)
    progress = caller.expect(183)
    callee.move_media()
    assert callee.update(sdp={"codecs": (PCMU,)}).sdp.codecs == [PCMU]
    caller.expect_nothing()
    assert answer(caller, callee, sdp=None).body in (b"", progress.body)
    assert lab.daemon.remote_media()[1] == callee.media_address
