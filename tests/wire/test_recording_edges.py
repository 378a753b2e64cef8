"""Recorders that restart, collide or say little, and the bounds on ports and HTTP."""

import socket

from harness import DEADLINE, answered_call, hang_up, spool, wait_until
from harness.metadata import fetch
from harness.recorder import HTTP_PORT, expect_state
from harness.recorder_conformance import labels
from harness.services import replace
from harness.speech import assert_covered, converse, say, talking


def probes(session):
    return [message for message in session.received if message.method == "OPTIONS"]


def forget(session):
    """As a recorder that has restarted, and whose ports cause no ICMP."""
    for stream in session.streams:
        stream.close()
    session._react_to_request = lambda request, _: session.respond(481, request)


def test_a_restart_between_heartbeats_shows_as_481_and_loses_nothing(lab, nss, desks, srs):
    srs.configure(heartbeat="1s")
    call = answered_call(nss, desks)
    first = srs.expect_call()
    with talking(*call) as said:
        first.streams[1].wait_for(1)
        forget(first)
        second = srs.expect_call()
        expect_state(lab, "recording", srs)
    hang_up(*call)
    second.expect_end()
    for speech, *pieces in zip(said, first.tracks, second.tracks,
                               *(file.tracks for file in spool.finished(lab))):
        assert_covered(speech, *pieces)


def test_the_heartbeat_vouches_for_a_recorder_that_refuses_options(lab, nss, desks, srs):
    """The call outlasts its buffer of 6.1 s, so unconfirmed audio would be spooled."""
    srs.configure(heartbeat="1s", failover_after="100ms")
    srs.options_status = 501
    call = answered_call(nss, desks)
    session = srs.expect_call()
    said = converse(*call)
    wait_until(lambda: len(probes(session)) >= 7, "seven probes")
    hang_up(*call)
    session.expect_whole(*said)
    assert lab.daemon.counter("recordings_spooled") == 0


def test_crossing_offers_both_get_491_and_ours_is_sent_again(nss, desks, srs):
    srs.refuses, srs.refresh_status = {1}, None
    caller, _ = answered_call(nss, desks)
    session = srs.expect_call()
    ours = session.expect_offer()
    said = say(caller)
    session.reinvite(expect=491)
    srs.refresh_status = 200
    session.respond(491, ours)
    assert labels(session.expect_offer()) == ["1"]
    session.streams[0].expect(said)


def test_a_call_that_becomes_more_urgent_says_so_in_a_reinvite(nss, desks, srs):
    caller, _ = answered_call(nss, desks, priority=3)
    session = srs.expect_call()
    replace(caller, priority=1)
    offer = session.expect_offer()
    assert (offer.method, offer["Resource-Priority"]) == ("INVITE", "q735.1")
    assert fetch(session).extension("priority-change") == ["1"]


def test_a_call_that_finds_no_ports_is_spooled_until_some_are_free(lab, nss, desks, srs):
    srs.configure(ports="30000-30003")
    first = answered_call(nss, desks)
    srs.expect_call()
    answered_call(nss, desks)
    wait_until(lambda: lab.daemon.counter("recordings_spooled") == 1, "the spool")
    hang_up(*first)
    assert {line.port for line in srs.expect_call().offered} == {30000, 30002}
    expect_state(lab, "recording", srs)


def test_an_http_client_that_never_finishes_is_dropped_and_blocks_nobody(lab, nss, desks, srs):
    answered_call(nss, desks)
    session = srs.expect_call()
    with socket.create_connection((lab.ip, HTTP_PORT), 0.5, (srs.ip, 0)) as slow:
        def is_dropped():
            try:
                slow.sendall(b"a")
                return not slow.recv(1)
            except TimeoutError:
                return False
            except ConnectionError:
                return True

        slow.sendall(b"GET /")
        assert fetch(session).numbers and not is_dropped()
        wait_until(is_dropped, "the server to hang up", timeout=10 + DEADLINE)


def test_ports_that_the_system_chooses_lie_outside_those_of_calls(lab, nss, desks, srs):
    """The range is most of what Linux chooses from by default."""
    lab.configure("media", ports="32768-52999")
    for _ in range(4):
        answered_call(nss, desks)
        assert [32768 <= line.port <= 52999 for line in srs.expect_call().offered] == [False] * 2
