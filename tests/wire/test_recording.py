"""A recorder gets what each party said, whatever happens in the call (TS 103 389 8.4)."""

import time

import pytest

from harness import (CALLEE, CALLER, PCMA, PCMU, answer, answered_call, cancel, hang_up,
                     offered_call, ringing_call, spool, wait_until)
from harness.audio import RATE
from harness.control_room import (ROOM, call_to, control_room, expect_calls, expect_dismissal,
                                  group, refer, start_transfer)
from harness.metadata import fetch
from harness.phone import phone
from harness.recorder import Recorder, alarms, csrcs, record, recording
from harness.services import (GROUP, accept_offers, group_call, hold, outlast, resume,
                              send_command)
from harness.speech import converse, is_near, place_of, say, talking, voiced
from harness.srtp import secure

LEVELS = [8000, 3000]


@pytest.fixture
def srs(lab):
    return Recorder(lab)


def sums(stream):
    """The packets in which two parties talk at LEVELS."""
    return [packet for packet, samples in stream.frames
            if all(is_near(sample, sum(LEVELS)) for sample in samples)]


def test_each_party_is_recorded_sample_for_sample_in_a_stream_of_its_own(lab, crossing, srs):
    record(srs)
    caller, callee = answered_call(*crossing)
    session = srs.expect_call()
    with talking(caller, callee) as said:
        session.streams[1].wait_for(RATE // 2)
    hang_up(caller, callee)

    session.expect_whole(*said)
    for stream, offered in zip(session.streams, session.offered):
        assert stream.packets[0].datagram.source == offered.rtp
    assert (spool.files(lab), alarms(lab)) == ([], set())


def test_calls_at_the_same_time_are_kept_apart_and_a_preempted_one_is_whole(nss, desks, srs):
    nss.configure(max_calls=2)
    record(srs)
    routine, first = answered_call(nss, desks, priority=4), srs.expect_call()
    urgent, second = answered_call(nss, desks, priority=1), srs.expect_call()
    said = converse(*routine, *urgent)

    nss.invite(priority=0)
    assert [party.accept("BYE").cause for party in routine] == [8, 8]
    first.expect_whole(*said[:2])
    hang_up(*urgent)
    second.expect_whole(*said[2:])
    assert not set(first.invite.values("Call-Info")) & set(second.invite.values("Call-Info"))


def test_nothing_is_recorded_on_another_route_or_of_a_call_that_only_rings(lab, nss, desks, srs):
    lab.route("recorded", from_=nss, to=desks, record=srs)
    lab.route("private", from_=desks, to=nss)
    call = answered_call(desks, nss)
    converse(*call)
    assert recording(lab) is None
    hang_up(*call)
    cancel(*ringing_call(nss, desks))
    srs.expect_nothing()
    assert spool.files(lab) == []


def test_a_mixed_stream_has_our_ssrc_and_the_parties_as_csrcs(nss, desks, srs):
    srs.configure(mode="mixed")
    record(srs)
    call = answered_call(nss, desks)
    session = srs.expect_call()
    mix, = session.streams
    said = []
    for party in call:
        said += say(party)
        mix.expect(said)
    sources = [phone(party).ssrc for party in call]
    spoken = [csrcs(packet) for packet, samples in mix.frames if voiced(samples)]
    assert sources[0] in spoken[0] and sources[1] in spoken[-1] and all(spoken)

    with talking(*call, levels=LEVELS):
        both = wait_until(lambda: sums(mix), "the sum of both")[0]
    assert csrcs(both) == set(sources) and both.ssrc not in sources
    mix.assert_unbroken()
    assert list(fetch(session).senders.values()) == [{CALLER, CALLEE}]


def test_each_stream_offers_its_party_s_codec_first_and_sends_the_one_answered(nss, desks, srs):
    srs.codecs = (PCMU,)
    record(srs)
    call = answered_call(nss, desks, sdp={"codecs": (PCMA,)}, callee_sdp={"codecs": (PCMU,)})
    session = srs.expect_call()
    assert [each.codecs for each in session.offered] == [[PCMA, PCMU], [PCMU, PCMA]]
    said = converse(*call)
    session.streams[0].expect(said[0], exact=False)
    session.streams[1].expect(said[1])
    assert {packet.payload_type for each in session.streams for packet in each.packets} == {PCMU}


def test_the_recording_follows_a_change_of_codec(nss, desks, srs):
    record(srs)
    _, callee = answered_call(nss, desks)
    stream = srs.expect_call().streams[1]
    before = say(callee)
    stream.expect(before)
    callee.reinvite(sdp={"codecs": (PCMU,)})
    assert phone(callee).codec == PCMU
    stream.expect(before + say(callee), exact=False)
    stream.assert_unbroken()


def test_timestamps_advance_with_real_time_across_a_hold(nss, desks, srs):
    record(srs)
    caller, callee = answered_call(nss, desks)
    session = srs.expect_call()
    start = time.monotonic()
    before = converse(caller, callee)
    session.streams[0].expect(before[0])
    hold(callee, caller, "inactive")
    outlast(1)
    resume(callee, caller)
    after = converse(caller, callee)
    hang_up(caller, callee)

    session.expect_whole(before[0] + after[0], before[1] + after[1])
    for stream, first in zip(session.streams, before):
        places = [place for place, sample in enumerate(stream.samples) if voiced([sample])]
        pause = (places[len(first)] - places[len(first) - 1]) / RATE
        assert 1 <= pause <= time.monotonic() - start


def test_early_media_is_recorded_and_the_answer_goes_on_in_the_same_session(nss, desks, srs):
    record(srs)
    caller, callee = offered_call(desks, nss)
    callee.respond(183, sdp=True)
    caller.expect(183)
    announcement = say(callee)
    session = srs.expect_call()
    session.streams[1].expect(announcement)
    answer(caller, callee)
    said = converse(caller, callee)
    hang_up(callee, caller)
    session.expect_whole(said[0], announcement + said[1])
    assert srs.sessions == [session]


def test_digits_are_recorded_as_events_in_their_party_s_stream(nss, desks, srs):
    record(srs)
    caller, callee = answered_call(nss, desks, sdp={"events": 96})
    session = srs.expect_call()
    phone(caller).dial("11#")
    phone(callee).dial("*D")
    phone(callee).settle()
    hang_up(caller, callee)

    session.expect_whole([], [])
    for stream, offered, keys in zip(session.streams, session.offered, ["11#", "*D"]):
        assert "".join(digit.key for digit in stream.digits) == keys
        for digit in stream.digits:
            digit.assert_well_formed()
            assert (digit.milliseconds, digit.reports[0].payload_type) == (70, offered.events)


def test_group_commands_are_in_the_metadata(nss, desks, srs):
    record(srs)
    _, dispatcher = group_call(nss, desks, "dtmf", "info")
    session = srs.expect_call()
    for action in "unmute", "kill":
        assert action not in fetch(session).texts
        send_command(dispatcher, action)
        wait_until(lambda: action in fetch(session).texts, f"{action} in the metadata")


def test_an_srtp_leg_is_recorded_in_the_clear(nss, srs):
    north, = control_room(nss, "north", srtp="required")
    record(srs)
    caller, callee = offered_call(nss, north)
    answer(caller, secure(callee))
    session = srs.expect_call()
    said = converse(caller, callee)
    hang_up(caller, callee)
    session.expect_whole(*said)
    assert b"crypto" not in session.invite.body


def test_the_recording_follows_a_blind_transfer(nss, srs):
    north, south = control_room(nss, "north", "south")
    record(srs)
    train, transferor = call_to(north, nss)
    session = srs.expect_call()
    before = converse(train, transferor)
    session.streams[1].expect(before[1])

    start_transfer(transferor, south.number)
    target = south.expect_call()
    target.respond(180)
    meanwhile = say(train)
    target.respond(200)
    train.accept("INVITE")
    expect_dismissal(transferor)
    after = converse(train, target)
    metadata = fetch(session)
    assert metadata.senders == {"1": {CALLER}, "2": {south.number}}
    assert metadata.departed == {north.number}
    hang_up(train, target)
    session.expect_whole(before[0] + meanwhile + after[0], before[1] + after[1])


@pytest.mark.parametrize("recorded", ["call", "enquiry"])
def test_an_attended_transfer_is_recorded_if_either_of_its_calls_was(lab, nss, srs, recorded):
    lab.route("enquiries", from_="consoles", number="0497*", to="consoles")
    north, south = control_room(nss, "north", "south")
    lab.route("controllers" if recorded == "call" else "enquiries", record=srs)
    lab.configure("media", threads=2)
    train, transferor = call_to(north, nss)
    hold(transferor, train)
    enquirer, target = call_to(south, north)
    refer(transferor, enquirer)
    expect_dismissal(transferor, enquirer)
    accept_offers(train, target)

    said = converse(train, target)
    for speech in said:
        wait_until(lambda: any(place_of(speech, voiced(stream.samples)) is not None
                               for session in srs.sessions for stream in session.streams),
                   "the speech of the joined parties")
    assert set().union(*fetch(srs.sessions[-1]).senders.values()) == {CALLER, south.number}


def test_the_consoles_of_a_group_share_label_2_and_are_summed(nss, srs):
    room = control_room(nss, "north", "south", "west")
    group(*room)
    record(srs)
    caller = nss.invite(ROOM, GROUP, priority=0)
    north, south, _ = expect_calls(*room)
    answer(caller, north)
    session = srs.expect_call()
    train, desks = session.streams
    first = say(north)
    desks.expect(first)
    south.respond(200)
    south.expect("ACK")
    accept_offers(caller, north, south)
    desks.expect(first + say(south))

    with talking(north, south, levels=LEVELS):
        alarm = say(caller)
        wait_until(lambda: sums(desks), "the sum of both consoles")
    train.expect(alarm)
    assert fetch(session).senders == {"1": {GROUP}, "2": {north.peer.number, south.peer.number}}
    assert srs.sessions == [session]
