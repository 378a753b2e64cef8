"""Layer 1: the E1 as a CESoPSN pseudowire (RFC 5086), and what its loss does to calls."""

import itertools
import json
import struct
import time
from types import SimpleNamespace

from harness import q931, wait_until
from harness.bearer import SILENCE, assert_talk
from harness.capture import dissect
from harness.converter import L_BIT, R_BIT, REMOTE_DEFECT
from harness.q931 import ACTIVE, NULL, call_state, cause
from harness.recorder import alarms, expect_alarms
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_from, answered_to, connect, offered_from, offered_to, ready


def assert_consecutive(numbers, step=1, modulus=2**16):
    assert {(later - earlier) % modulus for earlier, later in itertools.pairwise(numbers)} == {step}


def expect_r_bit(msc, value):
    wait_until(lambda: msc.packets[-1][0] & R_BIT == value, f"the R bit to be {value}")


def test_by_default_a_packet_has_31_timeslots_for_a_millisecond(link, desks):
    """RFC 5086 4.3, 5.2"""
    msc = link(to=desks, packet_ms=None)
    caller, call = answered_to(msc, desks)
    packets = [SimpleNamespace(datagram=each) for each in msc.next_packets(200)]
    rows = dissect(packets, "pwcesopsn", "pwcesopsn.cw.seqno", "pwcesopsn.cw.lm",
                   "pwcesopsn.cw.length", "pwcesopsn.payload.len")
    assert {(int(lm, 0), int(length), int(size)) for _, lm, length, size in rows} == {(0, 0, 248)}
    assert_consecutive(int(row[0]) for row in rows)
    assert_talk(caller, call.bearer())
    assert set(msc.octets(1)) == set(SILENCE)


def test_part_of_an_e1_is_carried_behind_an_rtp_header(link, desks):
    """RFC 5086 4.4"""
    msc = link(to=desks, timeslots=[2, 3, 5, 9, 20], d_channel=5, rtp_header=True, packet_ms=4)
    calls = [answered_to(msc, desks) for _ in range(4)]
    assert [call.channel for _, call in calls] == [20, 9, 3, 2]
    assert desks.invite().expect(486).cause == 46
    assert_talk(calls[1][0], calls[1][1].bearer())

    packets = [each.data for each in msc.next_packets(50)]
    assert {len(packet) for packet in packets} == {12 + 4 + 5 * 32}
    first, kind, sequence, timestamp, ssrc, _, control_sequence = zip(
        *(struct.unpack_from("!BBHIIHH", packet) for packet in packets))
    assert set(first) == {0x80} and len({*zip(kind, ssrc)}) == 1 and 96 <= kind[0] <= 127
    assert sequence == control_sequence
    assert_consecutive(sequence)
    assert_consecutive(timestamp, 32, 2**32)


def test_reordered_packets_are_put_back_in_order(msc, desks):
    ready(msc).impair(swap_every=3)
    call, callee = answered_from(msc, desks)
    assert_talk(callee, call.bearer())
    call.hang_up()
    callee.accept("BYE")


def test_calls_are_made_and_kept_through_lost_and_malformed_packets(lab, msc, desks):
    call, callee = answered_from(msc, desks)
    msc.impair(drop_every=13, swap_every=5, damage_every=11)
    for timeslot in 2, 3, 4:
        other, its_callee = answered_from(msc, desks, timeslot=timeslot)
        other.hang_up()
        its_callee.accept("BYE")
    msc.impair()
    assert call.state() == ACTIVE
    assert_talk(callee, call.bearer())
    callee.expect_nothing()
    assert lab.daemon.counter("e1_lost") and lab.daemon.counter("e1_malformed")


def test_a_stranger_s_packets_do_not_reach_the_line(lab, msc):
    """RFC 5086 4.2: both addresses identify the pseudowire."""
    ready(msc).pull()
    stranger = lab.network.bind((lab.network.new_ip(), msc.address[1]))
    expect_r_bit(msc, R_BIT)
    start = len(msc.packets)
    for sequence in range(200):
        stranger.sendto(struct.pack("!HH", 0, sequence) + b"\x7e" * 31 * 40, msc.gateway)
        time.sleep(0.005)
    assert msc.shown["layer1"] != "up"
    assert all(packet[0] & R_BIT for packet in msc.packets[start:])
    assert lab.daemon.counter("e1_strangers")


def test_a_converter_may_send_from_another_port(lab, msc):
    ready(msc).pull()
    expect_r_bit(msc, R_BIT)
    other_port = lab.network.bind((msc.address[0], 0))
    sequences = itertools.count()

    def is_up():
        for _ in range(20):
            header = struct.pack("!HH", 0, next(sequences))
            other_port.sendto(header + b"\x7e" * 31 * 40, msc.gateway)
        return not msc.packets[-1][0] & R_BIT
    wait_until(is_up, "the R bit to clear")
    assert not lab.daemon.counter("e1_strangers")


def test_each_defect_that_the_converter_reports_is_an_alarm(lab, msc):
    """RFC 5086 table 1. With L the payload is left out, and the link cannot be used."""
    for flags, names in [(R_BIT, {"e1_remote_loss"}), (REMOTE_DEFECT, {"e1_remote_defect"}),
                         (L_BIT, {"e1_circuit_fault", "e1_down"})]:
        ready(msc).impair(flags=flags)
        wait_until(lambda: names <= alarms(lab) <= names | {"e1_down"}, f"the alarms {names}")
        msc.impair()
        expect_alarms(lab)


def test_an_answered_call_survives_a_pulled_link_and_a_ringing_one_does_not(lab, link, desks, side):
    """Q.931 5.8.9"""
    msc = link(side=side, to=desks, t309="60s")
    call, callee = answered_from(msc, desks, timeslot=5)
    forgotten, its_callee = answered_from(msc, desks, timeslot=6)
    left, leaver = answered_from(msc, desks, timeslot=8)
    ringing, ringing_callee = offered_from(msc, desks, timeslot=7)
    ringing_callee.respond(180)
    ringing.expect("ALERTING")

    msc.pull()
    expect_r_bit(msc, R_BIT)
    assert ringing_callee.accept("CANCEL").cause in (27, 41)
    assert "e1_down" in alarms(lab)
    assert desks.invite().final().cause in (27, 34, 38, 41)
    callee.expect_nothing()
    leaver.bye()

    msc.plug()
    assert left.accept_clearing().cause == 16
    assert ringing.accept_clearing().cause == 27
    expect_r_bit(msc, 0)
    for each, state in (call, ACTIVE), (forgotten, NULL):
        each.expect("STATUS ENQUIRY")
        each.send("STATUS", cause(30), call_state(state))
    its_callee.accept("BYE")
    msc.expect_busy(5)
    assert_talk(callee, call.bearer())
    expect_alarms(lab)


def test_an_answered_call_ends_when_t309_runs_out(link, desks):
    """Q.931 5.8.9: cause 27."""
    msc = link(to=desks, t309="1s")
    caller, _ = answered_to(msc, desks)
    msc.pull()
    assert caller.accept("BYE").cause == 27
    msc.plug()
    assert msc.its_restart.expect("RESTART").channel == 31
    msc.its_restart.send("RESTART ACKNOWLEDGE", q931.channel(31),
                         q931.restart_class(q931.INDICATED_CHANNELS))
    msc.expect_busy()
    assert msc.interface_restarts == 1
    msc.plug()
    caller, call = answered_to(msc, desks)
    assert_talk(caller, call.bearer())


def test_several_links_serve_one_route(lab, link, desks):
    first, second = link("first", max_calls=2), link("second")
    lab.route("trains", to=["first", "second"])
    ready(second)
    answered_to(first, desks)
    caller, _ = offered_to(first, desks)
    overflow, call = answered_to(second, desks)
    assert_talk(overflow, call.bearer())

    first.pull()
    call = second.expect_call()
    call.proceed()
    connect(caller, call)
    offered_to(second, desks)


def test_the_operator_sees_each_layer_and_the_busy_channels(lab, msc, desks):
    def shown():
        peer, = [each for each in json.loads(lab.daemon.ctl("peers", "--json").stdout)
                 if each["name"] == "msc"]
        return peer["layer1"], peer["layer2"], peer["busy_channels"]

    ready(msc)
    assert shown() == ("up", "up", [])
    answered_from(msc, desks, timeslot=19)
    answered_from(msc, desks, timeslot=7)
    assert shown() == ("up", "up", [7, 19])
    table = lab.daemon.ctl("peers").stdout
    assert "7,19" in table.replace(" ", "")
    msc.pull()
    wait_until(lambda: shown()[0] == "down" and shown()[1] != "up", "both layers to be down")
