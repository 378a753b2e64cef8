"""No word is lost to a recorder that is slow, silent, refusing or dying, and no call waits."""

import json

import pytest

from harness import DEADLINE, T1, answered_call, hang_up, spool, wait_until
from harness.audio import RATE
from harness.phone import assert_conversation
from harness.recorder import Recorder, alarms, expect_alarms, expect_state, record, recording
from harness.services import outlast
from harness.speech import assert_covered, assert_same, converse, say, talking, voiced


@pytest.fixture
def srs(lab, nss, desks):
    return Recorder(lab)


@pytest.fixture
def spare(lab):
    return Recorder(lab, "spare")


def assert_nothing_is_lost(said, *recordings):
    """A recording is a Session or a spool file."""
    tracks = [each.tracks for each in recordings if each.tracks]
    for speech, *pieces in zip(said, *tracks, strict=True):
        assert_covered(speech, *pieces)


def test_the_tests_own_comparison_notices_one_lost_sample():
    said = list(range(1000, 2000))
    assert_covered(said, said[:500] + [0, 8], [0] + said[500:])
    for pieces in [said[:500], said[501:]], [said[1:]], [said[:-1]], [said[:500] + said[501:]]:
        with pytest.raises(AssertionError):
            assert_covered(said, *pieces)
        with pytest.raises(AssertionError):
            assert_same(sum(pieces, []), said)


def test_a_slow_recorder_gets_the_call_from_its_start_at_a_bounded_pace(lab, nss, desks, srs):
    srs.invite_status = None
    record(srs)
    caller, callee = answered_call(nss, desks)
    session = srs.expect_call()
    question = say(caller, 400)
    outlast(64 * T1)  # RFC 3261 17.1.1.2: timer B has stopped at the 100
    reply = say(callee, 400)
    assert recording(lab)["state"] == "starting"
    ok = session.answer()
    expect_state(lab, "recording", srs)
    hang_up(caller, callee)

    session.expect_whole(question, reply)
    first, second = session.tracks
    assert len(first) == len(second)
    assert not any(voiced([one]) and voiced([other]) for one, other in zip(first, second))
    assert session.streams[0].arrivals[-1] - ok.time > len(first) / RATE / 20
    assert spool.files(lab) == []


def test_a_call_that_ends_before_the_recorder_answers_is_still_recorded(nss, desks, srs):
    srs.invite_status = None
    record(srs)
    call = answered_call(nss, desks)
    session = srs.expect_call()
    said = converse(*call)
    hang_up(*call)
    outlast(0.5)
    session.answer()
    session.expect_whole(*said)


@pytest.mark.parametrize("status", [None, 100, 417, 420, 503],
                         ids=["silent", "only trying", "no q735", "no siprec", "unavailable"])
def test_the_second_recorder_gets_all_that_the_first_does_not_take(lab, nss, desks, srs, spare,
                                                                   status):
    srs.invite_status, srs.sends_trying = status if status != 100 else None, bool(status)
    srs.configure(failover_after="300ms" if status in (None, 100) else "30s")
    record(srs, spare)
    call = answered_call(nss, desks)
    said = converse(*call)
    srs.expect_call()
    session = spare.expect_call()
    expect_state(lab, "recording", spare)
    hang_up(*call)
    session.expect_whole(*said)
    if status == 100:
        srs.expect("CANCEL")


def test_a_recorder_s_second_address_is_tried_too(nss, desks, srs):
    silent = srs.lab.stranger()
    silent.fall_silent()
    srs.configure(address=[silent.ip, srs.ip], failover_after="1s")
    record(srs)
    call = answered_call(nss, desks)
    said = converse(*call)
    session = srs.expect_call()
    hang_up(*call)
    session.expect_whole(*said)


def test_all_recorders_at_once_each_get_everything_and_one_is_enough(lab, nss, desks, srs, spare):
    record(srs, spare, record_to="all")
    call = answered_call(nss, desks)
    doomed, survivor = srs.expect_call(), spare.expect_call()
    expect_state(lab, "recording", srs, spare)
    before = converse(*call)
    for stream, speech in zip(doomed.streams, before):
        stream.expect(speech)

    with talking(*call) as after:
        srs.crash()
        expect_state(lab, "recording", spare)
    hang_up(*call)
    survivor.expect_whole(before[0] + after[0], before[1] + after[1])
    assert spool.files(lab) == []


@pytest.mark.parametrize("death", ["crash", "freeze"])
def test_the_next_recorder_overlaps_one_that_dies_in_mid_call(lab, nss, desks, srs, spare, death):
    srs.configure(heartbeat="1s" if death == "freeze" else "30s")
    spare.configure(heartbeat="2s")
    record(srs, spare)
    call = answered_call(nss, desks)
    first = srs.expect_call()
    with talking(*call) as said:
        first.streams[1].wait_for(RATE // 2)
        assert spare.sessions == []
        getattr(srs, death)()
        second = spare.expect_call()
        expect_state(lab, "recording", spare)
    for party in call:
        party.expect_nothing()
    hang_up(*call)
    second.expect_end()
    assert_nothing_is_lost(said, first, second)
    assert second.urns == first.urns


def test_the_spool_bridges_a_silent_death_until_the_recorder_returns(lab, nss, desks, srs):
    """The call first outlasts its rolling buffer, which here holds 17.3 s."""
    srs.configure(heartbeat="1s", failover_after="1s")
    record(srs)
    call = answered_call(nss, desks)
    srs.expect_call()
    outlast(14)
    expect_state(lab, "recording", srs)
    with talking(*call) as said:
        srs.sessions[-1].streams[1].wait_for(RATE)
        srs.freeze()
        expect_state(lab, "spooling")
        expect_alarms(lab, "recorder_down", "recording_spooled")
        srs.revive()
        expect_state(lab, "recording", srs)
        spool.finished(lab)
        expect_alarms(lab)
    hang_up(*call)
    srs.sessions[-1].expect_end()
    assert_nothing_is_lost(said, *srs.sessions, *spool.closed(lab))


def test_the_last_words_are_kept_when_the_call_ends_before_a_death_is_noticed(lab, nss, desks, srs):
    srs.configure(heartbeat="2s")
    record(srs)
    call = answered_call(nss, desks)
    session = srs.expect_call()
    with talking(*call) as said:
        session.streams[1].wait_for(1)
        srs.freeze()
    hang_up(*call)
    assert_nothing_is_lost(said, session, *spool.finished(lab))


def test_a_recorder_that_has_forgotten_the_session_gets_a_new_one(lab, nss, desks, srs):
    """It restarts between two heartbeats, and no ICMP tells of it."""
    srs.configure(heartbeat="2s")
    record(srs)
    call = answered_call(nss, desks)
    first = srs.expect_call()
    with talking(*call) as said:
        first.streams[1].wait_for(1)
        first.forget()
        second = srs.expect_call()
        expect_state(lab, "recording", srs)
    hang_up(*call)
    second.expect_end()
    assert_nothing_is_lost(said, first, second, *spool.closed(lab))


def test_a_recorder_that_hangs_up_is_called_again_and_the_call_goes_on(lab, nss, desks, srs):
    record(srs)
    call = answered_call(nss, desks)
    first = srs.expect_call()
    with talking(*call) as said:
        first.streams[1].wait_for(1)
        first.hang_up()
        second = srs.expect_call()
        expect_state(lab, "recording", srs)
    for party in call:
        party.expect_nothing()
    hang_up(*call)
    second.expect_end()
    assert_nothing_is_lost(said, first, second, *spool.closed(lab))


@pytest.mark.parametrize("fault", ["refresh refused", "no refresh"])
def test_a_session_whose_timer_fails_is_taken_for_dead(lab, nss, desks, srs, spare, fault):
    srs.configure(session_expires="2s", min_se="2s")
    srs.refresh_status, srs.refresher = (481, None) if fault == "refresh refused" else (200, "uas")
    record(srs, spare)
    call = answered_call(nss, desks)
    first = srs.expect_call()
    srs.invite_status = 503
    with talking(*call) as said:
        second = spare.expect_call()
    hang_up(*call)
    second.expect_end()
    assert_nothing_is_lost(said, first, second)


def test_a_refusing_recorder_is_tried_again_while_the_spool_has_the_call(lab, nss, desks, srs):
    srs.invite_status = 486
    record(srs)
    call = answered_call(nss, desks)
    with talking(*call) as said:
        refused = [srs.expect_call().invite for _ in range(2)]
        spool.wait_for_speech(lab)
        assert "recording_spooled" in alarms(lab)
    hang_up(*call)
    file, = spool.finished(lab)
    for track, speech in zip(file.tracks, said):
        assert_same(track, speech)
    assert refused[1].time - refused[0].time > 0.2


def test_a_recorder_that_only_rings_leaves_the_whole_call_to_the_spool(lab, nss, desks, srs):
    srs.invite_status = None
    srs.configure(heartbeat="1s", failover_after="1s")
    record(srs)
    call = answered_call(nss, desks)
    srs.expect_call().respond(180)
    with talking(*call) as said:
        spool.wait_for_speech(lab)
    hang_up(*call)
    assert_nothing_is_lost(said, *spool.finished(lab))


def test_the_heartbeat_shows_a_recorder_s_state_and_raises_an_alarm(lab, nss, desks, srs):
    def state():
        return lab.daemon.peers()["srs"]["state"]

    srs.configure(heartbeat="1s")
    record(srs)
    srs.expect("OPTIONS")
    wait_until(lambda: state() == "up", "the recorder to be up")
    assert (lab.daemon.peers()["srs"]["profile"], alarms(lab)) == ("recorder", set())

    srs.freeze()
    expect_alarms(lab, "recorder_down")
    alarm, = json.loads(lab.daemon.ctl("alarms", "--json").stdout)
    assert set(alarm) == {"name", "subject", "severity", "detail", "since"}
    assert (alarm["subject"], state()) == ("srs", "down")
    assert "recorder_down" in lab.daemon.ctl("alarms").stdout
    call = answered_call(nss, desks)
    assert_conversation(*call)
    hang_up(*call)

    srs.revive()
    expect_alarms(lab)
    assert state() == "up"


@pytest.mark.parametrize("status", [408, 503])
def test_a_recorder_that_reports_itself_out_of_service_is_replaced(lab, nss, desks, srs, spare,
                                                                   status):
    srs.configure(heartbeat="1s")
    record(srs, spare)
    call = answered_call(nss, desks)
    first = srs.expect_call()
    with talking(*call) as said:
        first.streams[1].wait_for(1)
        srs.options_status = srs.invite_status = status
        second = spare.expect_call()
    hang_up(*call)
    second.expect_end()
    assert_nothing_is_lost(said, first, second)


def refuse_heartbeats(srs, session, status_in_dialog, headers):
    """The heartbeat gets 503, while an OPTIONS inside the dialog gets another answer."""
    react = session._react_to_request
    session._react_to_request = lambda request, peer: (
        session.respond(status_in_dialog, request) if request.method == "OPTIONS"
        else react(request, peer))
    srs.options_headers, srs.options_status = headers, 503
    wait_until(lambda: srs.lab.daemon.peers()["srs"]["state"] == "unavailable", "the 503")


def test_a_503_to_the_heartbeat_vouches_for_no_audio(lab, nss, desks, srs):
    srs.configure(heartbeat="1s", failover_after="1s")
    srs.options_status = 501
    record(srs)
    answered_call(nss, desks)
    refuse_heartbeats(srs, srs.expect_call(), 501, {})
    wait_until(lambda: recording(lab)["state"] == "spooling", "the spool", timeout=7 + DEADLINE)
    assert lab.daemon.counter("recording_failures") == 0


def test_a_death_is_noticed_while_retry_after_suspends_the_heartbeat(lab, nss, desks, srs, spare):
    srs.configure(heartbeat="1s")
    record(srs, spare)
    call = answered_call(nss, desks)
    first = srs.expect_call()
    refuse_heartbeats(srs, first, 200, {"Retry-After": "3600"})
    wait_until(lambda: sum(each.method == "OPTIONS" for each in first.received) >= 2, "two probes")
    with talking(*call) as said:
        first.streams[1].wait_for(1)
        srs.freeze()
        second = spare.expect_call()
    hang_up(*call)
    second.expect_end()
    assert_nothing_is_lost(said, first, second)
