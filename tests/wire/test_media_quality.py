"""Loss, jitter and packet counts, in RTCP (RFC 3550 6) and in `railgatectl calls`."""

import json

from harness import PCMA, answered_call, wait_until
from harness.brisk import short_t1  # noqa: F401
from harness.capture import dissect
from harness.phone import assert_conversation, phone
from harness.rtp import Reception, Report
from harness.services import expect_count, hold, leg_of


def talk_with_loss(party):
    """Sends 45 packets of 50."""
    first = phone(party).sequence
    phone(party).loses = lambda packet: packet.sequence - first in (7, 20, 21, 22, 40)
    phone(party).settle()
    phone(party).talk(1000)


def send_in_a_burst(party):
    """Packets that are 100 ms apart by their timestamps, all at once."""
    for _ in range(20):
        phone(party).timestamp += 800
        phone(party).send(phone(party).packet(PCMA, b"\xd5" * 160))


def covers(party):
    return lambda report: any(each.highest_sequence % 2**16 == phone(party).sequence % 2**16
                              for each in report.receptions)


def test_rtcp_is_accepted_on_both_legs(lab, pairing):
    caller, callee = answered_call(*pairing)
    for party in caller, callee:
        phone(party).settle()
        phone(party).send_report(Report(phone(party).ssrc))
        phone(party).send_report(Report(phone(party).ssrc, ntp=1 << 62))
    expect_count(lab, "rtcp_received", 4)
    assert lab.daemon.counter("rtp_malformed") == 0


def test_malformed_rtcp_is_counted_and_the_call_goes_on(lab, nss, desks):
    """RFC 3550 A.2."""
    caller, callee = answered_call(nss, desks)
    good = bytes(Report(1, [Reception(2)]))
    malformed = [good[:3], good[:20], b"\x41" + good[1:], b"\x9f" + good[1:],
                 good[:2] + b"\xff\xff" + good[4:]]
    phone(caller).settle()
    for data in malformed:
        phone(caller).send_report(data)
    expect_count(lab, "rtp_malformed", len(malformed))
    assert lab.daemon.counter("rtcp_received") == 0
    assert_conversation(caller, callee)


def test_calls_shows_the_counts_and_the_loss_of_each_leg(lab, nss, desks):
    caller, callee = answered_call(nss, desks)
    talk_with_loss(caller)
    phone(callee).talk(200)
    wait_until(lambda: (leg_of(caller)["packets_received"], leg_of(callee)["packets_sent"],
                        leg_of(callee)["packets_received"]) == (45, 45, 10), "the counts")
    [call] = json.loads(lab.daemon.ctl("calls", "--json").stdout)
    assert {each["peer"]: each["packets_lost"] for each in call["legs"]} == {"nss": 5, "desks": 0}
    assert len(phone(callee).packets) == 45
    for party in caller, callee:
        assert leg_of(party)["local_media"] == "%s:%d" % party.remote_sdp.rtp
        assert leg_of(party)["remote_media"] == party.media_address


def test_jitter_shows_in_calls_and_in_rtcp(nss, desks):
    """RFC 3550 6.4.1: 19 deviations of 100 ms bring the estimate to 70 ms."""
    caller, callee = answered_call(nss, desks)
    phone(caller).settle()
    send_in_a_burst(caller)
    [reception] = phone(caller).expect_report(covers(caller)).receptions
    assert reception.jitter >= 40 * 8
    assert abs(leg_of(caller)["jitter_ms"] - reception.jitter / 8) <= 1
    assert leg_of(callee)["jitter_ms"] == 0


def test_calls_shows_what_each_peer_reports(nss, desks):
    caller, callee = answered_call(nss, desks)
    assert_conversation(caller, callee)
    for party, lost, jitter in (caller, 7, 20), (callee, 3, 5):
        ours = Reception(phone(party).packets[0].ssrc, lost=lost, jitter=jitter * 8)
        another = Reception(ours.ssrc ^ 1, lost=99, jitter=999)
        phone(party).send_report(Report(phone(party).ssrc, [another, ours]))
        wait_until(lambda: leg_of(party)["remote_packets_lost"], "the report to show")
        shown = leg_of(party)
        assert (shown["remote_packets_lost"], shown["remote_jitter_ms"]) == (lost, jitter)


def test_each_leg_gets_reports_on_its_own_streams(nss, desks):
    """RFC 3550 6.4.1 and 11; TS 103 389 7.3.0."""
    caller, callee = answered_call(nss, desks)
    talk_with_loss(caller)
    phone(caller).send_report(Report(phone(caller).ssrc, ntp=0x1111222233334444))
    phone(callee).talk(200)

    report = phone(caller).expect_report(
        lambda each: covers(caller)(each) and each.receptions[0].last_sender_report)
    [reception] = report.receptions
    assert (reception.ssrc, reception.lost) == (phone(caller).ssrc, 5)
    assert reception.last_sender_report == 0x22223333
    assert report.ssrc == phone(caller).packets[0].ssrc
    assert report.datagram.source == caller.remote_sdp.rtcp
    assert dissect([report], "rtcp", "rtcp.pt", "rtcp.ssrc.cum_nr") == [("200,202", "5")]

    report = phone(callee).expect_report(lambda each: each.packets == 45)
    assert (report.ssrc, report.octets) == (phone(callee).packets[0].ssrc, 45 * 160)
    [reception] = phone(callee).expect_report(covers(callee)).receptions
    assert (reception.ssrc, reception.lost) == (phone(callee).ssrc, 0)


def test_rtcp_goes_on_during_hold(nss, desks):
    """RFC 3264 5.1: RTCP is sent even for an inactive stream."""
    holder, held = answered_call(nss, desks)
    hold(holder, held, "inactive")
    phone(holder).settle()
    phone(holder).reports.clear()
    assert phone(holder).expect_report().datagram.source == holder.remote_sdp.rtcp
