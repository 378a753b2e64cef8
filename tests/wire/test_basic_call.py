"""Setting up and clearing a call (TS 103 389 6.1-6.3, 6.4.1)."""

from harness import (CALLEE, CALLER, answer, answered_call, cancel, hang_up, offered_call,
                     ringing_call)


def test_a_call_rings_is_answered_and_is_cleared_by_the_caller(lab, pairing):
    """6.1, 6.2, 6.3.0, 6.4.1: SIP and SDP over UDP and IPv4."""
    origin, target = pairing
    caller = origin.invite()
    caller.expect(100)
    callee = target.expect_call()
    assert callee.invite.uri().user == CALLEE
    assert callee.invite.uri("From").user == CALLER

    callee.respond(180)
    caller.expect(180)
    assert [call["state"] for call in lab.daemon.calls()] == ["ringing"]

    callee.respond(200)
    callee.expect("ACK")
    caller.ack(caller.expect(200))
    assert [call["state"] for call in lab.daemon.calls()] == ["answered"]

    caller.bye()
    callee.accept("BYE")
    lab.daemon.wait_until_idle(["calls", "ports"])
    origin.expect_nothing()
    target.expect_nothing()
    assert lab.daemon.counter("calls_offered") == lab.daemon.counter("calls_answered") == 1


def test_the_callee_clears_a_call_that_never_rang(pairing):
    """6.4.1"""
    caller, callee = offered_call(*pairing)
    answer(caller, callee)
    bye = hang_up(callee, caller)
    assert f"<{bye.uri()}>" == caller.contact
    assert bye.tag("From") == caller.invite.final.tag("To")


def test_the_caller_gives_up_while_it_rings(pairing):
    """6.3.2, 6.4.1: CANCEL is received and sent, and copies its INVITE (RFC 3261 9.1)."""
    caller, callee = ringing_call(*pairing)
    request = cancel(caller, callee)
    assert request.uri().text == callee.invite.uri().text
    assert request.cseq == callee.invite.cseq
    for name in ["Via", "From", "To"]:
        assert request[name] == callee.invite[name]


def test_the_callee_is_busy(crossing):
    """6.3.3, 6.4.1"""
    caller, callee = ringing_call(*crossing)
    callee.respond(486)
    assert callee.expect("ACK").branch == callee.invite.branch
    caller.expect(486)


def test_each_call_has_a_dialog_of_its_own_on_each_leg(lab, nss, desks):
    """6.3.1.1, 6.4.1: the gateway is a B2BUA, and nothing of one leg's addressing crosses."""
    calls = [answered_call(nss, desks), answered_call(nss, desks), answered_call(desks, nss)]
    assert len({dialog.call_id for call in calls for dialog in call}) == 6
    for caller, callee in calls:
        assert len(callee.invite.values("Via")) == 1
        assert caller.peer.ip.encode() not in callee.invite.data
        assert callee.peer.ip.encode() not in caller.invite.final.data

    hang_up(*calls[1])
    for dialog in calls[0] + calls[2]:
        dialog.expect_nothing()


def test_a_call_may_return_to_the_peer_that_it_came_from(peer):
    caller, callee = answered_call(peer, peer)
    assert caller.call_id != callee.call_id
    hang_up(callee, caller)


def test_an_unanswered_call_ends_after_the_ring_timeout(nss, desks):
    desks.configure(ring_timeout="1s")
    caller, callee = ringing_call(nss, desks)
    failure = caller.expect(480)
    assert failure.cause == 19
    assert failure.time - caller.invite.time > 0.9
    assert callee.accept("CANCEL").cause == 19


def test_a_bye_on_the_early_dialog_ends_the_call(crossing):
    """RFC 3261 15, 15.1.2"""
    caller, callee = ringing_call(*crossing)
    caller.bye()
    caller.expect(487)
    callee.accept("CANCEL")


def test_an_invite_to_the_nss_has_the_railway_headers_that_the_caller_lacks(nss, desks):
    """6.3.4, 6.3.7, 6.4.1, 6.4.5.1, 6.4.9"""
    _, callee = offered_call(desks, nss)
    invite = callee.invite
    assert {"100rel", "resource-priority"} <= set(invite.values("Require"))
    assert {"100rel", "privacy", "resource-priority", "timer"} <= set(invite.values("Supported"))
    assert invite["Resource-Priority"] == "q735.4"
    assert invite.session_timer == (600, "uac")
    assert invite["Min-SE"] == "600"
    assert invite["P-Early-Media"] == "supported"
    assert invite["Recv-Info"] == "etsi.groupcall.control"


def test_headers_that_the_interface_bars_do_not_cross_to_the_nss(nss, desks):
    """6.3.4, table 6.2"""
    barred = {"Subject": "points", "Priority": "urgent", "Organization": "Rail", "Expires": "60",
              "Accept-Language": "de", "P-Preferred-Identity": desks.uri("7")}
    _, callee = offered_call(desks, nss, headers=barred)
    assert not [name for name in barred if name in callee.invite]

    caller, callee = ringing_call(nss, desks)
    ok = answer(caller, callee, headers=barred)
    assert not [name for name in barred if name in ok]


def test_plain_equipment_gets_railway_headers_but_need_support_nothing(nss, desks):
    caller, callee = answered_call(nss, desks, priority=2)
    assert callee.invite["Resource-Priority"] == "q735.2"
    hang_up(caller, callee)
    hang_up(*answered_call(desks, nss))
    assert not [message for message in desks.received if "Require" in message or "RSeq" in message]


def test_the_gateway_neither_challenges_nor_passes_on_a_challenge(nss, desks):
    """6.4.1: no SIP authentication at the interface."""
    for status, header in [(401, "WWW-Authenticate"), (407, "Proxy-Authenticate")]:
        caller, callee = offered_call(nss, desks)
        callee.respond(status, headers={header: 'Digest realm="desks", nonce="1"'})
        failure = caller.expect(403)
        assert failure.cause == 21
        assert header not in failure
