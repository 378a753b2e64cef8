"""Session timers, which each leg runs for itself (TS 103 389 6.4.9; RFC 4028)."""

import time

import pytest

from harness import answer, answered_call, hang_up, offered_call, ringing_call

SECONDS = 4
SHORT = {"session_expires": f"{SECONDS}s", "min_se": f"{SECONDS}s"}
NO_UPDATE = {"Allow": "INVITE, ACK, CANCEL, BYE, PRACK"}
WITH_UPDATE = {"Allow": "INVITE, ACK, CANCEL, BYE, PRACK, UPDATE"}
NO_TIMER = {"Supported": "100rel", "Session-Expires": None, "Min-SE": None}


def timer(refresher, seconds=SECONDS):
    return {"Session-Expires": f"{seconds};refresher={refresher}", "Supported": "timer"}


def timed_call(leg, gateway_refreshes, headers=WITH_UPDATE):
    """An answered call with a short timer on the leg under test, and when that timer started."""
    leg.peer.configure(**SHORT)
    refresher = "uas" if gateway_refreshes == leg.is_caller else "uac"
    if leg.is_caller:
        party, other = ringing_call(leg.peer, leg.far_peer,
                                    headers={**timer(refresher), "Min-SE": SECONDS, **headers})
        start = time.monotonic()
        assert answer(party, other).session_timer == (SECONDS, refresher)
    else:
        other, party = ringing_call(leg.far_peer, leg.peer)
        start = time.monotonic()
        answer(other, party, headers={**timer(refresher), "Require": "timer", **headers})
    return party, other, start


def accept_refresh(party, method):
    return party.accept(method, headers={**timer("uac"), "Require": "timer", "Allow": None})


def test_the_initial_invite_asks_for_the_configured_timer(nss, desks):
    """6.4.9: timer in Supported, Session-Expires with refresher=uac, and Min-SE."""
    nss.configure(session_expires="900s", min_se="300s")
    _, callee = offered_call(desks, nss)
    assert "timer" in callee.invite.values("Supported")
    assert callee.invite.session_timer == (900, "uac")
    assert callee.invite["Min-SE"] == "300"


def test_the_200_sends_the_callers_timer_back(peer):
    """6.4.9: the same refresher, and Require: timer."""
    for refresher in ["uac", "uas"]:
        caller, _ = answered_call(peer, peer, headers=timer(refresher, 600))
        assert caller.invite.final.session_timer == (600, refresher)
        assert "timer" in caller.invite.final.values("Require")


def test_the_gateway_refreshes_by_update_at_half_the_interval(leg):
    """6.4.9: three periods, unseen by the other leg."""
    party, other, start = timed_call(leg, gateway_refreshes=True)
    for period in 1, 2, 3:
        update = accept_refresh(party, "UPDATE")
        assert update.session_timer == (SECONDS, "uac")
        assert not update.body
        assert update.time - start > 0.9 * period * SECONDS / 2
    other.expect_nothing()
    hang_up(party, other)


def test_a_peer_without_update_is_refreshed_by_reinvite_with_the_same_sdp(leg):
    """6.4.9; RFC 4028 7.4: the same body and version, and nothing that looks like a transfer."""
    party, other, _ = timed_call(leg, gateway_refreshes=True, headers=NO_UPDATE)
    first = party.remote_sdp
    bodies = set()
    for _ in range(3):
        invite = accept_refresh(party, "INVITE")
        assert invite.session_timer == (SECONDS, "uac")
        assert "P-Asserted-Identity" not in invite
        bodies.add(invite.body)
    assert bodies == {first.text.encode()}
    other.expect_nothing()


@pytest.mark.parametrize("status", [405, 501])
def test_a_refused_update_is_followed_by_reinvites(nss, desks, status):
    nss.configure(**SHORT)
    caller, callee = answered_call(desks, nss)
    callee.respond(status, callee.expect("UPDATE"))
    for _ in range(2):
        callee.accept("INVITE", headers={"Allow": None})
    caller.expect_nothing()


def test_the_peers_refreshes_keep_the_call_up_and_their_absence_ends_it(lab, leg):
    """6.4.9: by UPDATE or re-INVITE; the gateway sends BYE shortly before the session expires."""
    party, other, _ = timed_call(leg, gateway_refreshes=False)
    for refresh in [party.update, party.reinvite] * 2:
        time.sleep(SECONDS / 4)  # the passing of the interval is what is tested
        ok = refresh()
        assert ok.session_timer == (SECONDS, "uac")
        assert "timer" in ok.values("Require")
    party.expect_nothing()
    other.expect_nothing()

    bye = party.accept("BYE")
    assert bye.time - ok.request.time > 0.9 * SECONDS * 2 / 3
    assert bye.cause == other.accept("BYE").cause == 102
    assert lab.daemon.counter("sessions_expired") == 1


def test_a_later_transaction_may_hand_the_refreshing_to_the_gateway(railway_leg):
    """RFC 4028 7.4: uac and uas name the roles in that transaction, not in the first."""
    party, other, _ = timed_call(railway_leg, gateway_refreshes=False)
    assert party.update(headers=timer("uas")).session_timer == (SECONDS, "uas")
    for _ in range(3):
        assert accept_refresh(party, "UPDATE").session_timer == (SECONDS, "uac")
    other.expect_nothing()


def test_a_later_transaction_may_take_the_refreshing_from_the_gateway(railway_leg):
    """RFC 4028 7.2"""
    party, other, _ = timed_call(railway_leg, gateway_refreshes=True)
    party.accept("UPDATE", headers=timer("uas"))
    assert party.accept("BYE").cause == other.accept("BYE").cause == 102
    party.expect_nothing()


def test_a_request_that_names_no_refresher_leaves_the_roles_as_they_are(railway_leg):
    """6.4.9: preferably the refresher does not change."""
    party, _, _ = timed_call(railway_leg, gateway_refreshes=True)
    assert party.update(headers={"Session-Expires": SECONDS}).session_timer == (SECONDS, "uas")
    for _ in range(3):
        accept_refresh(party, "UPDATE")


def test_every_reinvite_carries_the_timer_with_the_role_kept(railway_leg):
    """6.4.9: Session-Expires in any re-INVITE; the caller of the dialog stays the refresher."""
    party, other = railway_leg.answered_call()
    other.reinvite({"direction": "sendonly"})
    refresher = "uas" if railway_leg.is_caller else "uac"
    assert party.accept("INVITE").session_timer == (600, refresher)


def test_a_request_uses_the_greater_of_the_received_min_se_and_the_interval(nss, desks):
    """6.4.9"""
    caller, callee = answered_call(nss, desks, headers={**timer("uac", 900), "Min-SE": 900})
    assert caller.invite.final.session_timer == (900, "uac")
    callee.reinvite({"direction": "sendonly"})
    assert caller.accept("INVITE").session_timer == (900, "uas")


def test_too_short_an_interval_gets_422_and_the_retry_succeeds(lab, peer):
    """6.3.3, 6.4.9; RFC 4028 9"""
    peer.configure(min_se="300s")
    caller = peer.invite(headers={**timer("uac", 120), "Min-SE": 90})
    assert caller.expect(422)["Min-SE"] == "300"
    assert lab.daemon.calls() == []

    caller.request("INVITE", None, sdp=True, headers={**timer("uac", 300), "Min-SE": 300})
    callee = peer.expect_call()
    assert answer(caller, callee).session_timer == (300, "uac")
    assert caller.update(headers=timer("uac", 120), expect=422)["Min-SE"] == "300"
    hang_up(caller, callee)


def test_a_422_is_retried_and_its_min_se_is_used_for_the_next_call(crossing):
    """6.4.9; RFC 4028 7.3: the caller sees nothing of it."""
    origin, target = crossing
    caller, refused = offered_call(origin, target)
    refused.respond(422, headers={"Min-SE": 3600})
    callee = target.expect_call()
    assert callee.call_id == refused.call_id
    assert callee.invite.cseq > refused.invite.cseq
    answer(caller, callee)

    for invite in callee.invite, offered_call(origin, target)[1].invite:
        assert invite.session_timer[0] == 3600
        assert invite["Min-SE"] == "3600"


def test_a_422_that_asks_for_nothing_new_ends_the_call(nss, desks):
    for min_se in [None, 600, "soon"]:
        caller, callee = offered_call(desks, nss)
        callee.respond(422, headers={"Min-SE": min_se})
        assert caller.final().status in set(range(400, 600)) - {422, 503}
        callee.expect("ACK")
        nss.expect_nothing()


def test_a_422_in_mid_call_is_retried_and_remembered(railway_leg):
    """6.4.9"""
    party, other, _ = timed_call(railway_leg, gateway_refreshes=True)
    party.respond(422, party.expect("UPDATE"), headers={"Min-SE": SECONDS + 1})
    for _ in range(2):
        update = party.accept("UPDATE")
        assert update.session_timer == (SECONDS + 1, "uac")
        assert update["Min-SE"] == str(SECONDS + 1)
    other.expect_nothing()


@pytest.mark.parametrize("status, cause", [(None, 102), (408, 102), (481, 41), (500, 102)])
def test_a_refresh_that_fails_ends_the_call(nss, desks, status, cause):
    """6.4.9; RFC 4028 10"""
    nss.configure(**SHORT)
    caller, callee = answered_call(desks, nss)
    update = callee.expect("UPDATE")
    if status:
        callee.respond(status, update)
    assert caller.accept("BYE").cause == cause


def test_the_gateway_refreshes_for_an_nss_that_shows_no_support(nss, desks):
    """6.4.9: a leg at the interface always has a timer."""
    nss.configure(**SHORT)
    caller, _ = answered_call(nss, desks, headers=NO_TIMER)
    assert caller.invite.final.session_timer == (SECONDS, "uas")
    assert "timer" not in caller.invite.final.values("Require")
    other, callee = ringing_call(desks, nss)
    answer(other, callee, headers={**NO_TIMER, "Require": None})
    for _ in range(2):
        for party in caller, callee:
            party.accept("UPDATE", headers={**NO_TIMER, "Require": None})


def test_a_plain_peer_that_offers_no_timer_is_left_in_peace(nss, desks):
    nss.configure(**SHORT)
    desks.configure(session_expires="1s", min_se="1s")
    plain_caller, callee = answered_call(desks, nss)
    assert "Session-Expires" not in plain_caller.invite.final
    _, plain_callee = answered_call(nss, desks, headers={**timer("uac", 600), "Min-SE": 600})
    callee.accept("UPDATE")  # two seconds have passed
    plain_caller.expect_nothing()
    plain_callee.expect_nothing()


def test_a_422_that_keeps_rising_is_not_retried_for_ever(nss, desks):
    caller = desks.invite()
    for attempt in range(1, 20):
        nss.expect_call().respond(422, headers={"Min-SE": 600 + attempt})
        desks.barrier()
        if caller.invite.final:
            break
    assert caller.final().status in set(range(400, 600)) - {422, 503}


def test_a_caller_that_knows_no_timer_never_gets_422(nss, desks):
    """RFC 4028 9: a proxy put the header there, and the caller could not retry."""
    caller, _ = answered_call(desks, nss, headers={"Session-Expires": 30})
    assert "timer" not in caller.invite.final.values("Require")


def test_absurd_intervals_neither_end_the_call_nor_flood_the_peer(nss, desks):
    """RFC 4028 4, 9: nothing below our Min-SE is valid, and milliseconds must not wrap."""
    calls = []
    for seconds in [0, 1, 4294968, 8589935, 2 ** 32, "soon"]:
        for refresher in "uac", "uas":
            calls.append(ringing_call(desks, nss))
            answer(*calls[-1], headers=timer(refresher, seconds))
    desks.fall_silent()
    nss.invite().expect(408)  # 64 times T1 have passed
    for _, callee in calls:
        callee.expect_nothing()
