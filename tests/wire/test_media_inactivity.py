"""Media inactivity detection (TS 103 389 7.3.1)."""

import time

import pytest

from harness import answer, answered_call, offered_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import phone
from harness.rtp import Packet, Report
from harness.services import hold, outlast, resume

TIMEOUT = 1.5
SETTING = "1500ms"


def assert_released_for_inactivity(parties, since):
    for party in parties:
        bye = party.accept("BYE")
        assert bye.cause == 102
        assert bye.time - since >= TIMEOUT - 0.05
    assert parties[0].peer.lab.daemon.counter("media_timeouts") == 1


@pytest.mark.parametrize("side", [0, 1], ids=["caller", "callee"])
def test_a_party_that_never_sends_is_released_with_cause_102(pairing, side):
    """7.3.1: the timer runs once the session is established, and its expiry ends the dialog."""
    pairing[side].configure(media_timeout=SETTING)
    caller, callee = offered_call(*pairing)
    answered = time.monotonic()
    answer(caller, callee)
    assert_released_for_inactivity([caller, callee], answered)


def test_each_packet_resets_the_timer(nss, desks):
    """7.3.1: the timer is reset when RTP comes, and starts again when it stops."""
    nss.configure(media_timeout=SETTING)
    caller, callee = answered_call(nss, desks)
    phone(caller).talk(2000)
    caller.expect_nothing()
    last = time.monotonic()
    phone(caller).talk(20)
    assert_released_for_inactivity([caller, callee], last)


def test_telephone_events_count_as_media(nss, desks):
    nss.configure(media_timeout=SETTING)
    caller, _ = answered_call(nss, desks)
    phone(caller).dial("1", length=2000)
    caller.expect_nothing()


def test_only_the_rtp_of_the_party_itself_keeps_it_alive(lab, nss, desks):
    """7.3.1 supervises RTP: neither RTCP, nor a third socket, nor the other leg stands in."""
    nss.configure(media_timeout=SETTING)
    caller, callee = answered_call(nss, desks)
    third = lab.network.bind((nss.ip, 0))

    def released():
        phone(callee).talk(20)
        phone(caller).send_report(Report(phone(caller).ssrc))
        third.sendto(bytes(Packet(8, 1, 1, 1, bytes(160))), caller.remote_sdp.rtp)
        return lab.daemon.counter("media_timeouts")
    phone(caller).wait(released, "the timeout")
    assert caller.accept("BYE").cause == 102


def test_the_timer_does_not_run_before_the_answer(nss, desks):
    """7.3.1: a call may ring, with early media agreed, for longer than the timer."""
    nss.configure(media_timeout=SETTING)
    desks.configure(media_timeout=SETTING)
    caller, callee = offered_call(nss, desks)
    callee.respond(183, sdp=True)
    caller.expect(183)
    outlast(TIMEOUT)
    answered = time.monotonic()
    answer(caller, callee)
    assert_released_for_inactivity([caller, callee], answered)


@pytest.mark.parametrize("direction", ["inactive", "sendonly"])
def test_a_held_party_may_be_silent_and_its_timer_restarts_on_resume(nss, peer, direction):
    """7.3.1: the timer runs only for a party whose direction is sendrecv or sendonly."""
    peer.configure(media_timeout=SETTING)
    holder, held = answered_call(nss, peer)
    hold(holder, held, direction)
    outlast(TIMEOUT)
    held.expect_nothing()
    resumed = time.monotonic()
    resume(holder, held)
    assert_released_for_inactivity([holder, held], resumed)


def test_a_party_that_holds_with_inactive_may_be_silent(nss, desks):
    """7.3.1."""
    nss.configure(media_timeout=SETTING)
    holder, held = answered_call(nss, desks)
    hold(holder, held, "inactive")
    outlast(TIMEOUT)
    holder.expect_nothing()
    resumed = time.monotonic()
    resume(holder, held)
    assert_released_for_inactivity([holder, held], resumed)


def test_a_party_that_holds_with_sendonly_must_send(nss, desks):
    """7.3.1: sendonly promises media."""
    nss.configure(media_timeout=SETTING)
    started = time.monotonic()
    holder, held = answered_call(nss, desks)
    hold(holder, held, "sendonly")
    assert_released_for_inactivity([holder, held], started)


def test_a_caller_that_only_listens_is_not_timed(nss, desks):
    """7.3.1: recvonly, as in a broadcast, promises no media."""
    nss.configure(media_timeout=SETTING)
    caller, _ = answered_call(nss, desks, sdp={"direction": "recvonly"})
    outlast(TIMEOUT)
    caller.expect_nothing()


def test_a_session_refresh_does_not_stand_in_for_media(lab, nss, desks):
    nss.configure(media_timeout=SETTING)
    caller, callee = answered_call(nss, desks)

    def released():
        caller.final(caller.update(sdp=True, expect=None))
        phone(callee).talk(200)
        return lab.daemon.counter("media_timeouts")
    phone(caller).wait(released, "the timeout")
    assert caller.accept("BYE").cause == 102
