"""The signalling of a recording session (TS 103 389 8.3). Besides what is asserted here, every
message to a recorder is checked against tables 8.1 to 8.5."""

import pytest

from harness import Message, answered_call, hang_up, parameters
from harness.metadata import fetch
from harness.recorder import expect_state
from harness.recorder_conformance import ALLOWED, OPTION_TAGS, call_info, descriptions, labels
from harness.services import outlast
from harness.speech import assert_covered, converse, say, talking


def test_the_invite_opens_a_recording_session_at_the_call_s_priority(nss, desks, srs):
    srs.configure(number="04970001")
    answered_call(nss, desks, priority=2)
    session = srs.expect_call()
    invite = session.invite
    assert invite.uri().text == "sip:04970001@srs.railway.example;user=gsmr"
    assert (invite["Require"], invite["Resource-Priority"]) == ("siprec", "q735.2")
    assert set(invite.values("Supported")) == OPTION_TAGS
    assert "+sip.src" in parameters(invite["Contact"])
    assert (invite.session_timer[0], invite["Min-SE"]) == (600, "90")
    assert (invite["Content-Type"], labels(invite)) == ("application/sdp", ["1", "2"])
    assert [each.direction for each in descriptions(invite)] == ["sendonly"] * 2
    first, second = call_info(invite, "etsi-csid")
    assert (first[-2:], second) == (".1", first[:-2] + ".2")
    session.expect("ACK")


def test_the_tests_own_checker_notices_a_broken_invite(nss, desks, srs):
    answered_call(nss, desks)
    invite = srs.expect_call().invite
    for good, bad, clause in [
            (b"Require: siprec", b"Require: 100rel", "table 8.4"),
            (b"Resource-Priority:", b"Subject:", "table 8.2"), (b"UPDATE", b"PRACK", "table 8.1"),
            (b"+sip.src", b"+sip.srs", "8.3.8"), (b"a=label:2", b"a=label:3", "8.3.8"),
            (b"a=sendonly", b"a=sendrecv", "8.2.1"), (b"RTP/AVP", b"RTP/XYZ", "table 8.3")]:
        checker = type(srs.checker)(srs.checker.domains)
        breaches = checker.breaches(Message.parse(invite.data.replace(good, bad)))
        assert {breach.split(":")[0] for breach in breaches} == {clause}


def test_a_recorder_may_ask_options_but_not_call_or_use_a_barred_method(nss, desks, srs):
    call = answered_call(nss, desks)
    session = srs.expect_call()
    session.expect("ACK")
    assert "siprec" in srs.options(headers={"Require": "siprec"}).values("Supported")
    session.request("OPTIONS")
    for method in "PRACK", "REGISTER", "INFO", "MESSAGE", "REFER", "NOTIFY", "SUBSCRIBE", "PUBLISH":
        assert sorted(session.request(method, expect=405).values("Allow")) == ALLOWED
    assert session.update(headers={"Require": "teleport"}, expect=420)["Unsupported"] == "teleport"
    assert srs.invite().final().status in range(400, 500)
    desks.expect_nothing()

    said = converse(*call)
    hang_up(*call)
    session.expect_whole(*said)


def test_a_prack_goes_only_to_a_recorder_that_demands_one(nss, desks, srs):
    """Table 8.1 bars PRACK, but table 8.4 has us list 100rel, and then RFC 3262 4 demands it."""
    srs.invite_status = None
    answered_call(nss, desks)
    session = srs.expect_call()
    session.respond(180)
    session.respond(183, reliable=True)
    session.answer()
    session.expect("ACK")
    assert [each.method for each in session.received].count("PRACK") == 1


@pytest.mark.parametrize("method", ["UPDATE", "INVITE"])
def test_the_session_is_refreshed_by_a_method_that_the_recorder_allows(nss, desks, srs, method):
    srs.configure(session_expires="2s", min_se="2s")
    if method == "INVITE":
        srs.allow = "INVITE, ACK, CANCEL, BYE, OPTIONS"
    call = answered_call(nss, desks)
    session = srs.expect_call()
    with talking(*call) as said:
        for _ in range(2):
            assert session.expect(method).session_timer == (2, "uac")
    hang_up(*call)
    session.expect_whole(*said)


def test_too_short_an_interval_is_raised_at_the_recorder_s_422(nss, desks, srs):
    srs.invite_status = None
    call = answered_call(nss, desks)
    said = converse(*call)
    refused = srs.expect_call()
    srs.invite_status = 200
    refused.respond(422, headers={"Min-SE": 900})
    session = srs.expect_call()
    assert (session.invite.session_timer[0], session.invite["Min-SE"]) == (900, "900")
    hang_up(*call)
    session.expect_whole(*said)


@pytest.mark.parametrize("method", ["INVITE", "UPDATE"])
def test_the_recorder_may_move_its_streams(nss, desks, srs, method):
    call = answered_call(nss, desks)
    session = srs.expect_call()
    with talking(*call) as said:
        session.streams[1].wait_for(1)
        old = session.move_media()
        ok = session.reinvite() if method == "INVITE" else session.update(sdp=True)
        assert labels(ok) == ["1", "2"]
        session.streams[1].wait_for(1)
    for party in call:
        party.expect_nothing()
    hang_up(*call)
    session.expect_end()
    for speech, before, after in zip(said, old, session.streams):
        assert_covered(speech, before.samples, after.samples)


def test_the_recorder_may_refresh_without_an_offer(nss, desks, srs):
    call = answered_call(nss, desks)
    session = srs.expect_call()
    session.expect("ACK")
    with talking(*call) as said:
        ok = session.update(headers={"Require": "siprec"})
        assert (ok.body, ok.session_timer) == (b"", (600, "uas"))
        assert labels(session.reinvite(sdp=None)) == ["1", "2"]
    hang_up(*call)
    session.expect_whole(*said)


def test_a_recorder_that_is_not_ready_gets_all_the_audio_when_it_is(nss, desks, srs):
    """RFC 7866 figure 7."""
    srs.invite_status = None
    call = answered_call(nss, desks)
    session = srs.expect_call()
    session.direction = "inactive"
    session.answer()
    session.expect("ACK")
    said = converse(*call)
    outlast(0.5)
    assert [each.packets for each in session.streams] == [[], []]

    session.direction = "recvonly"
    assert [each.direction for each in descriptions(session.reinvite())] == ["sendonly"] * 2
    hang_up(*call)
    session.expect_whole(*said)


@pytest.mark.parametrize("refused", [0, 1])
def test_a_recorder_that_refuses_a_stream_gets_both_parties_mixed(lab, nss, desks, srs, refused):
    srs.invite_status, srs.refuses = None, {refused}
    caller, callee = answered_call(nss, desks)
    session = srs.expect_call()
    earlier = say([caller, callee][refused])
    session.answer()
    offer = session.expect_offer()
    assert [bool(each) for each in descriptions(offer)] == [refused != 0, refused != 1]
    mix = session.streams[1 - refused]
    mix.expect(earlier)

    said = earlier
    for party in caller, callee:
        said += say(party)
        mix.expect(said)
    assert len(fetch(session).senders[labels(offer)[0]]) == 2
    expect_state(lab, "recording", srs)
