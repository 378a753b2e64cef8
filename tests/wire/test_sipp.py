"""The main flows against a SIP stack that we did not write, and tshark's view of them."""

import json
import subprocess
import sys
from contextlib import contextmanager

import pytest
from harness import ROOT, wait_until

sys.path.append(str(ROOT / "scripts/lab"))
from sipp import Peer, Stage, connect  # noqa: E402

CONTROLLER = "04971234501"
DRIVER = "049812345601"
GROUP = "0495012345299"
UUI = "0005067370050005F1"
T1_MS = 100


class Railway:
    """An NSS with room for one call, and the consoles."""

    def __init__(self, lab, stage):
        self.stage = stage
        gateway = (lab.ip, 5060)
        self.nss = Peer((lab.network.new_ip(), 5060), gateway, "nss.example", "fts.example")
        self.desks = Peer((lab.network.new_ip(), 5060), gateway)
        for name, peer in ("nss", self.nss), ("desks", self.desks):
            lab.configure(f"peer {name}", listen=lab.ip, address=peer.address[0], t1=f"{T1_MS}ms",
                          failover_after="30s", heartbeat="off")
        lab.configure("peer nss", profile="gsmr", domain=self.nss.domain, max_calls=1,
                      local_domain=self.nss.gateway_domain)
        lab.configure("peer desks", profile="sip", group_control="info")
        lab.route("to-desks", from_="nss", to="desks")
        lab.route("to-nss", from_="desks", to="nss", priority=3)
        lab.linger = 64 * T1_MS / 1000
        lab.start()

    def call_from_nss(self, consoles, priority, number=DRIVER):
        caller = self.stage.dial(self.nss, number, CONTROLLER, priority, UUI)
        return caller, connect(caller, consoles)

    def hang_up(self, party, other):
        party.hang_up()
        assert other.receives("BYE").cause == 16
        self.stage.finish()


@pytest.fixture
def railway(lab):
    with Stage(lab.folder) as stage:
        yield Railway(lab, stage)


def test_sipp_nss_calls_a_desk_with_prack_and_audio(railway):
    driver, console = railway.call_from_nss(railway.stage.switchboard(railway.desks, 1), 2)
    assert driver.sends("PRACK").header("RAck").endswith(" 1 INVITE")
    assert console.invite.header("Resource-Priority") == "q735.2"
    assert console.invite.header("User-to-User").startswith(f"{UUI};")
    driver.hears_echo(packets=10)
    railway.hang_up(driver, console)


def test_sipp_desk_calls_the_nss_with_prack_and_audio(railway):
    trains = railway.stage.switchboard(railway.nss, 1)
    console = railway.stage.dial(railway.desks, CONTROLLER, DRIVER)
    driver = connect(console, trains)
    assert driver.invite.text.startswith(f"INVITE sip:{DRIVER}@nss.example;user=gsmr ")
    assert driver.invite.header("Resource-Priority") == "q735.3"
    assert driver.receives("PRACK").header("RAck") == f"1 {driver.invite.header('CSeq')}"
    console.hears_echo(packets=10)
    railway.hang_up(driver, console)


def test_sipp_cancel_crosses_in_both_directions(railway):
    for origin, target in (railway.nss, railway.desks), (railway.desks, railway.nss):
        switchboard = railway.stage.switchboard(target, 1)
        caller = railway.stage.dial(origin, DRIVER, CONTROLLER, 3)
        callee = switchboard.next_call()
        caller.hears_ringing()
        caller.cancel()
        assert callee.receives("CANCEL").cause == 16
        railway.stage.finish()


def test_sipp_call_is_blocked_by_an_equal_one(railway):
    driver, console = railway.call_from_nss(railway.stage.switchboard(railway.desks, 1), 3)
    blocked = railway.stage.dial(railway.nss, DRIVER, CONTROLLER, 3)
    assert blocked.receives("486 INVITE").cause == 46
    driver.hears_echo(packets=10)
    railway.hang_up(console, driver)


def test_sipp_emergency_call_preempts_a_routine_one(railway):
    consoles = railway.stage.switchboard(railway.desks, 2)
    routine = railway.call_from_nss(consoles, 4)
    driver, console = railway.call_from_nss(consoles, 0)
    assert [party.receives("BYE").cause for party in routine] == [8, 8]
    driver.hears_echo(packets=10)
    railway.hang_up(driver, console)


def test_sipp_desk_holds_and_resumes(railway):
    driver, console = railway.call_from_nss(railway.stage.switchboard(railway.desks, 1), 3)
    for offer, answer in ("sendonly", "recvonly"), ("sendrecv", "sendrecv"):
        assert console.offer(offer).direction == answer
        assert driver.receives("INVITE").direction == offer
        driver.receives("ACK")
    driver.hears_echo(packets=10)
    railway.hang_up(driver, console)


def group_call_with_digits_and_a_report(railway):
    group, console = railway.call_from_nss(railway.stage.switchboard(railway.desks, 1), 0, GROUP)
    console.command("unmute")
    console.command("kill")
    wait_until(lambda: group.talker.digits == "###***", "the digits")
    wait_until(lambda: group.talker.reports, "an RTCP report")
    railway.hang_up(group, console)


@contextmanager
def capturing(lab, path):
    """A marker that reaches the file shows that all before it has, and that capture has begun."""
    def has_captured(marker):
        udp.sendto(marker, udp.getsockname())
        if dumpcap.poll() is not None:
            complaint = dumpcap.stderr.read()
            assert "permission" in complaint.lower() or "not permitted" in complaint, complaint
            pytest.skip("capturing on loopback is not permitted to this user")
        return marker in path.read_bytes()

    udp = lab.network.bind((lab.ip, 9999))
    with path.open("wb") as file:
        try:
            dumpcap = subprocess.Popen(
                ["dumpcap", "-q", "-i", "lo", "-f", f"udp and host {lab.ip}", "-w", "-"],
                stdout=file, stderr=subprocess.PIPE, text=True)
        except PermissionError:
            pytest.skip("running dumpcap is not permitted to this user")
    try:
        wait_until(lambda: has_captured(b"first marker"), "the capture to begin")
        yield
        wait_until(lambda: has_captured(b"last marker"), "the capture to catch up")
    finally:
        dumpcap.terminate()
        dumpcap.communicate()


def dissect(path, source_ip):
    """The fields of each packet from that address."""
    fields = ["frame.protocols", "_ws.malformed", "_ws.expert.severity", "_ws.expert.message",
              "sip.Method", "sip.Status-Code", "sip.reason_cause_q850", "rtp.p_type",
              "rtp.timestamp", "rtpevent.event_id", "rtcp.length_check"]
    output = subprocess.check_output(
        ["tshark", "-n", "-r", path, "-Y", f"ip.src == {source_ip} && udp.port != 9999",
         "-T", "json", *(f"-e{field}" for field in fields)])
    return [packet["_source"]["layers"] for packet in json.loads(output)]


def test_tshark_finds_nothing_malformed_in_the_main_flows(lab, railway):
    path = lab.folder / "flows.pcapng"
    with capturing(lab, path):
        test_sipp_nss_calls_a_desk_with_prack_and_audio(railway)
        test_sipp_desk_calls_the_nss_with_prack_and_audio(railway)
        test_sipp_cancel_crosses_in_both_directions(railway)
        test_sipp_call_is_blocked_by_an_equal_one(railway)
        test_sipp_emergency_call_preempts_a_routine_one(railway)
        test_sipp_desk_holds_and_resumes(railway)
        group_call_with_digits_and_a_report(railway)
    packets = dissect(path, lab.ip)

    def values(field):
        return {value for packet in packets for value in packet.get(field, [])}

    warning = 0x600000
    assert [packet for packet in packets if "_ws.malformed" in packet or any(
        int(severity) >= warning for severity in packet.get("_ws.expert.severity", []))] == []
    assert {stack.split(":udp:")[1] for stack in values("frame.protocols")} == {
        "sip", "sip:sdp", "rtp", "rtp:rtpevent", "rtcp"}
    assert values("sip.Method") == {"INVITE", "PRACK", "ACK", "CANCEL", "BYE"}
    assert values("sip.Status-Code") >= {"180", "200", "486", "487"}
    assert values("sip.reason_cause_q850") >= {"8", "16", "46"}
    assert values("rtp.p_type") == {"8", "101"}
    assert values("rtcp.length_check") == {"1"}
    events = {packet["rtp.timestamp"][0]: packet["rtpevent.event_id"][0]
              for packet in packets if "rtpevent.event_id" in packet}
    assert "".join("0123456789*#"[int(event)] for event in events.values()) == "###***"
