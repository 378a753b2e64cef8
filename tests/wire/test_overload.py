"""Signalling that falls behind (docs/scaling.md). A daemon that was stopped finds all that was sent
meanwhile at once, so nothing here depends on how fast the machine is."""

import contextlib
import os
import signal
import time

from harness import answered_call, offered_call, ringing_call, wait_until
from harness.g729 import needs_g729
from harness.satellite_site import ADDITIONAL, PRIMARY, Site
from harness.streams import Streams

EMERGENCY, UNROUTED = "112", "999"
FLOOD = 120  # fits in a socket even where net.core.rmem_max is Debian's default


@contextlib.contextmanager
def held_up(lab):
    process = lab.daemon.process
    process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, process.pid, os.WSTOPPED)
    try:
        yield
    finally:
        process.send_signal(signal.SIGCONT)


def route_to(desks):
    desks.lab.route("emergency", number=EMERGENCY, to=desks, priority=0)
    desks.lab.route("desks", number="0497*", to=desks)


def flood(peer):
    """Those that are let in fail for lack of a route."""
    return [peer.invite(UNROUTED, priority=4) for _ in range(FLOOD)]


def shed_among(calls):
    """Each has one of the two verdicts. The result is in the order of the refusals."""
    verdicts = [(call.final().status, call.invite.final.cause) for call in calls]
    assert set(verdicts) <= {(404, 1), (480, 42)}
    return sorted((call for call in calls if call.invite.final.cause == 42),
                  key=lambda call: call.peer.received.index(call.invite.final))


def test_what_is_urgent_overtakes_a_flood_and_other_peers_keep_their_turn(lab, nss, desks):
    lab.configure("gateway", shed_after="60s")
    other, capped = lab.peer("other", "sip"), lab.peer("capped", "sip", highest_priority=3)
    stranger = lab.stranger()
    route_to(desks)
    talking, answering = answered_call(nss, desks, caller="100")
    before = len(desks.received)
    with held_up(lab):
        for _ in range(20):
            stranger.invite(priority=0)
        routine = [nss.invite(caller=f"4{number:02}") for number in range(40)]
        cancel = routine[-1].cancel(expect=None)
        heartbeat = nss.options(expect=None)
        other.invite(caller="4")
        capped.invite(caller="3", priority=0)
        nss.invite(caller="2", priority=2)
        nss.invite(caller="1", priority=1)
        nss.invite(caller="0", priority=0)
        other.invite(EMERGENCY, caller="112")
        talking.bye(expect=None)
    routine[-1].expect(200, cancel)
    routine[-1].expect(487)

    for _ in range(46):
        desks.expect_call()
    order = [m.uri("From").user for m in desks.received[before:] if m.method in ("INVITE", "BYE")]
    assert set(order[:3]) == {"0", "112", "100"}
    assert order[3:7] == ["1", "2", "3", "4"]
    assert order[7:] == [f"4{number:02}" for number in range(40)]
    assert heartbeat.final.status == 200
    assert nss.received.index(heartbeat.final) < nss.received.index(routine[0].invite.responses[0])
    assert stranger.received == [] and lab.daemon.counter("calls_shed") == 0


@needs_g729
def test_a_satellite_call_has_the_lane_of_the_number_in_its_to(lab):
    lab.configure("gateway", shed_after="60s")
    lab.route("urgent", number=ADDITIONAL, to="workshop", priority=0)
    site = Site(lab)
    site.register()
    with held_up(lab):
        routine = [site.call_in(PRIMARY) for _ in range(40)]
        urgent = site.call_in(ADDITIONAL)
    trying = [call.expect(100) for call in (urgent, routine[0])]
    assert site.server.received.index(trying[0]) < site.server.received.index(trying[1])


def test_a_call_that_waited_too_long_is_refused_and_leaves_nothing(lab, nss, desks):
    route_to(desks)
    ringing, _ = ringing_call(nss, desks)
    talking, _ = answered_call(nss, desks)
    lab.daemon.config_path.write_text(lab.configuration().replace("shed_after = off",
                                                                  "shed_after = 1ms"))
    assert lab.daemon.ctl("reload").returncode == 0
    with held_up(lab):
        calls = flood(nss)
        nss.send(bytes(ringing.invite))
        replacement = nss.invite(headers={"Replaces": talking.replaces()})
        nss.invite(caller="1", priority=0)
        nss.invite(EMERGENCY, caller="2", headers={"Resource-Priority": None})
        # A glance at the first of these takes the call for a routine one.
        nss.invite(caller="3", headers={"Resource-Priority": ["dsn.flash", "q735.0"]})
    shed = shed_among(calls)
    assert [desks.expect_call().invite.uri("From").user for _ in range(3)] == ["1", "2", "3"]
    replacement.ack(replacement.expect(200))
    assert shed and "Retry-After" not in shed[0].invite.final

    # The load is gone, but a repeat must not undo the refusal.
    nss.send(bytes(shed[-1].invite))
    nss.expect_repeats(shed[-1].invite.final)
    assert ringing.invite.final is None
    counters = lab.daemon.status()["counters"]
    assert counters["calls_shed"] == len(shed)
    assert counters["calls_offered"] == 2 + 3 + FLOOD - len(shed)
    offered_call(nss, desks, priority=0)


def test_a_connection_that_is_behind_sheds_its_way_to_the_emergency_call(lab, desks):
    lab.configure("gateway", shed_after="1ms")
    lab.configure("alarms", raise_after="off", clear_after="1h", overload_lag="60s")
    pbx = lab.peer("pbx", "sip", tcp=True)
    route_to(desks)
    with contextlib.closing(Streams(pbx)) as tcp:
        connection = tcp.connect()
        assert pbx.options().connection is connection
        with held_up(lab):
            calls = flood(pbx) + flood(pbx)
            emergency = pbx.invite(EMERGENCY)
        shed = shed_among(calls)
        desks.expect_call().respond(486)
        emergency.expect(486)
        pbx.barrier()
    counters = lab.daemon.status()["counters"]
    assert counters["calls_shed"] == len(shed) > 0
    assert counters["sip_stray"] == 0
    wait_until(lambda: "overload" in lab.daemon.ctl("alarms").stdout, "the alarm")


def test_a_stall_of_the_machine_sheds_nothing(lab, nss, desks):
    lab.configure("gateway", shed_after="1s")
    route_to(desks)
    with held_up(lab):
        calls = flood(nss)
    calls[0].expect(100)
    with held_up(lab):
        time.sleep(1.1)  # the fault itself, while the others wait in the queue
    assert shed_among(calls) == []


def test_a_flood_of_transactions_is_forgotten_early_but_an_invite_is_not(lab, nss, desks):
    for peer in nss, desks:
        peer.configure(t1="2s")
    caller, callee = offered_call(desks, nss)
    callee.respond(486)
    refusal = caller.expect(486)
    # Each response is kept, and repeats 14 kB of these. 2 MiB hold 150 at most.
    padding = [f"SIP/2.0/UDP {desks.ip};branch=z9hG4bK{'x' * 1950}"] * 7
    for _ in range(200):
        dialog = desks.dialog()
        request = dialog.build("OPTIONS")
        request["Via"] = [request["Via"], *padding]
        dialog.expect(200, dialog.send(request))
    desks.send(bytes(refusal.request))
    desks.barrier()
    status = lab.daemon.status()
    assert status["transactions"] < 160 and status["counters"]["sip_forgotten"] >= 50
    assert status["counters"]["calls_offered"] == 1
    lab.daemon.stop()  # and not wait for 64 × T1
