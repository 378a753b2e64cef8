"""`railgatectl trace`, its capture files, and export by HEP (docs/tracing.md)."""

import base64
import contextlib
import json
import re
import socket
import stat
import struct
import subprocess
import time
from types import SimpleNamespace

import pytest

from harness import (CALLEE, DEADLINE, Message, answer, answered_call, hang_up, offered_call,
                     ringing_call, wait_until)
from harness.capture import pcap
from harness.control_room import ROOM, control_room, expect_calls, group
from harness.recorder import Recorder, record
from harness.services import hold, replace
from harness.srtp import Crypto, crypto_in, secure
from harness.streams import Streams, certify_gateway

CONTROL_CHARACTER = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def call_ids(lab):
    return re.findall(r"\b([0-9a-f]{12})\b.* start from=", lab.daemon.log())


def latest_id(lab, calls=1):
    wait_until(lambda: len(call_ids(lab)) >= calls)
    return call_ids(lab)[calls - 1]


def output(lab, *arguments):
    result = lab.daemon.ctl("trace", *arguments)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def trace(lab, call_id):
    """Without the repeats that a busy machine may cause."""
    traced = json.loads(output(lab, call_id, "--json"))
    traced["messages"] = list({(m["base64"], m["direction"]): m
                               for m in traced["messages"]}.values())
    return traced


def flow(traced, peer):
    """Such as ">INVITE" for one that came in and "<200" for one that went out."""
    return {"<>"[m["direction"] == "received"] + m["name"].split()[0]
            + "".join(re.findall(r"for( \w+)", m["details"]))
            for m in traced["messages"] if m["peer"] == peer.name}


def octets(traced):
    return [base64.b64decode(message["base64"]) for message in traced["messages"]]


def rows(ladder, name):
    return [line for line in ladder.splitlines() if f" {name} " in line and "|" in line]


def run(*command):
    return subprocess.run(command, capture_output=True, text=True, check=True,
                          timeout=3 * DEADLINE).stdout


def read_by_tshark(path):
    """The method or status of each packet. It finds fault with none."""
    fields = ["_ws.malformed", "tcp.analysis.flags", "sip.Method", "sip.Status-Code"]
    text = run("tshark", "-n", "-r", path, "-T", "fields", *(f"-e{field}" for field in fields))
    packets = [line.split("\t") for line in text.splitlines()]
    assert {(packet[0], packet[1]) for packet in packets} == {("", "")}
    return [packet[2] + packet[3] for packet in packets]


def kept_by_sngrep(path, *options):
    """It writes out only the packets that it has taken for SIP."""
    kept = path.with_suffix(".kept")
    run("sngrep", "-F", "-N", "-q", "-I", path, "-O", kept, *options)
    return kept.read_bytes()


def test_a_call_is_traced_from_its_first_invite_to_the_last_200(lab, nss, desks):
    caller, callee = answered_call(nss, desks, priority=2)
    other = answered_call(nss, desks)
    call_id = lab.daemon.calls()[0]["id"]
    hang_up(caller, callee)
    hang_up(*other)
    desks.barrier()

    traced = trace(lab, call_id[:8])
    assert (traced["id"], traced["has_start"], traced["left_out"]) == (call_id, True, 0)
    assert flow(traced, nss) == {">INVITE", "<100", "<180", ">PRACK", "<200 PRACK", "<200", ">ACK",
                                 ">BYE", "<200 BYE"}
    assert flow(traced, desks) >= {"<INVITE", ">180", ">200", "<ACK", "<BYE", ">200 BYE"}
    assert bytes(caller.invite) in octets(traced)
    assert {Message.parse(data)["Call-ID"] for data in octets(traced)} == {
        caller.invite["Call-ID"], callee.invite["Call-ID"]}


def test_the_ladder_shows_directions_essentials_and_repeats(lab, nss, desks):
    desks.sends_trying = False
    caller, callee = offered_call(nss, desks, priority=2)
    desks.expect_repeats(callee.invite, 2)
    desks.sends_trying = True
    answer(caller, callee)
    hold(callee, caller)
    hang_up(caller, callee, headers={"Reason": "Q.850;cause=31"})

    ladder = output(lab, latest_id(lab))
    assert ladder.splitlines()[2].split() == ["nss", "railgate", "desks"]
    received, sent, holding, _ = rows(ladder, "INVITE")
    assert re.search(rf"\|-+ INVITE -+>\| +\| to {CALLEE}, priority 2, SDP sendrecv", received)
    assert re.search(r"\| +\|-+ INVITE -+>\|", sent)
    assert re.search(r"\| +\|<-+ INVITE -+\| in dialog, .*SDP sendonly", holding)
    assert re.search(r"sendrecv,[\s|]+\d+[\s|]+times", ladder)
    assert sum("cause 31" in row for row in rows(ladder, "BYE")) == 2


def test_a_refused_call_is_traced_with_its_ack(lab, nss, desks):
    lab.route("barred", from_=nss, refuse=21)
    status = nss.invite().final().status
    nss.barrier()
    traced = trace(lab, latest_id(lab))
    assert traced["has_start"]
    assert flow(traced, nss) == {">INVITE", "<100", f"<{status}", ">ACK"}


def test_failovers_late_forks_replacements_and_the_recording_belong_to_the_call(lab, nss, desks):
    spare, second, srs = lab.peer("spare", "sip"), desks.add_address(), Recorder(lab)
    lab.route("controllers", from_=nss, to=[desks, spare])
    record(srs)
    caller = nss.invite()
    desks.expect_call().respond(503)
    second.expect_call().respond(503)
    loser = spare.expect_call()
    loser.respond(180)
    winner = loser.fork()
    answer(caller, winner)
    srs.expect_call()
    loser.respond(200)
    late_bye = loser.accept("BYE")
    replacement = replace(caller)
    hang_up(replacement, winner)

    traced = trace(lab, latest_id(lab))
    refusers = {m["remote"] for m in traced["messages"] if m["name"].startswith("503")}
    assert refusers == {"%s:%d" % desks.address, "%s:%d" % second.address}
    assert {bytes(late_bye), bytes(replacement.invite)} <= set(octets(traced))
    assert flow(traced, srs) >= {"<INVITE", ">200", "<ACK"}
    ladder = output(lab, traced["id"])
    assert set(ladder.splitlines()[2].split()) == {"nss", "railgate", "desks", "spare", srs.name}
    assert "%s:%d" % second.address in ladder


def test_a_call_that_a_proxy_sends_back_to_us_is_a_call_of_its_own(lab, nss, desks):
    _, callee = offered_call(nss, desks)
    spiral = desks.dialog()
    spiral.call_id, spiral.local_tag = callee.invite["Call-ID"], callee.invite.tag("From")
    spiral.request("INVITE", expect=None, sdp=True)
    nss.expect_call().respond(486)
    spiral.expect(486)
    callee.respond(603)
    desks.barrier()
    assert flow(trace(lab, latest_id(lab, 1)), desks) == {"<INVITE", ">100", ">603", "<ACK"}
    assert flow(trace(lab, latest_id(lab, 2)), desks) == {">INVITE", "<100", "<486", ">ACK"}


def test_a_ladder_of_many_desks_names_each_and_fits_100_columns(lab, nss):
    desks = control_room(nss, *(f"desk{letter}" for letter in "abcdefg"))
    group(*desks)
    nss.invite(ROOM)
    expect_calls(*desks)
    ladder = output(lab, latest_id(lab))
    assert max(map(len, ladder.splitlines())) <= 100
    assert [desk.name for desk in desks if desk.name not in ladder] == []


def test_the_trace_says_when_the_start_has_left_the_buffer(lab, nss, desks):
    lab.configure("trace", buffer="64KiB")
    caller, callee = answered_call(nss, desks)
    call_id = latest_id(lab)
    whole = output(lab, call_id).splitlines()
    for _ in range(8):
        nss.options(headers={"Subject": "x" * 10000})
    assert lab.daemon.ctl("trace", call_id).returncode == 1

    hang_up(caller, callee)
    traced = trace(lab, call_id)
    assert not traced["has_start"]
    assert flow(traced, nss) == {">BYE", "<200 BYE"}
    lines = output(lab, call_id).splitlines()
    assert lines.index("") == whole.index("") + 1
    assert "left the buffer" in lines[1] and "restart" in lines[1]


def test_an_id_must_name_one_call(lab, nss, desks):
    lab.route("barred", from_=nss, refuse=21)
    for _ in range(17):
        nss.invite().final()
    latest_id(lab, 17)
    initials = [call_id[0] for call_id in call_ids(lab)]
    for bad in max(initials, key=initials.count), "", "nosuch\x1b[2J":
        result = lab.daemon.ctl("trace", bad)
        assert (result.returncode, result.stdout) == (1, "")
        assert result.stderr and not CONTROL_CHARACTER.search(result.stderr)


def test_outside_text_reaches_the_terminal_without_control_characters(lab, nss, desks):
    caller, callee = offered_call(nss, desks)
    ringing = bytes(callee.respond(180))
    desks.send(ringing.replace(b"Ringing", b"\x1b[2J\xc2\x9b\x00\xff\r\x07" + b"long " * 60))
    desks.barrier()
    for options in [], ["--full"], ["--json"]:
        text = output(lab, latest_id(lab), *options)
        assert "[2J" in text and not CONTROL_CHARACTER.search(text)
    assert max(map(len, output(lab, latest_id(lab)).splitlines())) <= 100


@pytest.fixture
def opened():
    """Asked for before `lab`, so that it closes things after the lab has ended its calls."""
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


@pytest.mark.parametrize("transport", ["TCP", "TLS"])
def test_tshark_and_sngrep_read_the_capture_file(opened, lab, nss, desks, transport):
    if transport == "TLS":
        authority = certify_gateway(lab)
        desks.configure(tls="required", address=desks.ip)
        opened(Streams(desks, authority, authority.issue(desks.ip))).listen(5061)
    else:
        desks.configure(tcp=True)
        opened(Streams(desks)).listen(5060)
    hang_up(*answered_call(nss, desks))
    desks.barrier()
    path = lab.folder / "call.pcap"
    path.write_bytes(bytes(100000))
    path.chmod(0o644)

    traced = json.loads(output(lab, latest_id(lab), "--pcap", path, "--json"))
    assert stat.S_IMODE(path.stat().st_mode) == 0o600
    assert {message["transport"] for message in traced["messages"]} == {"UDP", transport}
    assert read_by_tshark(path) == [message["name"].split()[0] for message in traced["messages"]]
    kept = kept_by_sngrep(path)
    assert [data for data in octets(traced) if data not in kept] == []
    assert output(lab, latest_id(lab), "--pcap", path).endswith(f"\nWrote the capture to {path}\n")


def test_a_capture_file_that_cannot_be_written_is_an_error(lab, nss, desks):
    ringing_call(nss, desks)
    link = lab.folder / "link"
    link.symlink_to(lab.daemon.config_path)
    for path in link, lab.folder / "missing" / "call.pcap":
        assert lab.daemon.ctl("trace", latest_id(lab), "--pcap", path).returncode == 1
    assert lab.daemon.config_path.read_text() == lab.configuration()


class Collector:
    def __init__(self, lab, **keys):
        self.network = lab.network
        self.address = (lab.network.new_ip(), 9060)
        self.datagrams = []
        lab.network.bind(self.address, self._receive)
        lab.configure("trace", hep_collector="%s:%d" % self.address, hep_source=lab.ip, **keys)

    def _receive(self, data, source, dscp):
        self.datagrams.append(
            SimpleNamespace(data=data, source=source, destination=self.address, dscp=dscp))

    def expect(self, payload):
        """The chunks, by type, of the packet that has these bytes."""
        data = self.network.wait(
            lambda: next((d.data for d in self.datagrams if payload in d.data), None), "a copy")
        assert struct.unpack_from("!4sH", data) == (b"HEP3", len(data))
        chunks, data = {}, data[6:]
        while data:
            vendor, kind, length = struct.unpack_from("!3H", data)
            assert vendor == 0 and 6 <= length <= len(data)
            chunks[kind], data = data[6:length], data[length:]
        return chunks


def test_the_collector_gets_each_message_with_the_calls_id_even_without_a_buffer(lab, nss, desks):
    collector = Collector(lab, hep_capture_id=2001, buffer="off")
    before = int(time.time())
    caller, callee = answered_call(nss, desks)
    bye = hang_up(caller, callee)
    call_id = latest_id(lab)

    for message, source, target in (caller.invite, nss.ip, lab.ip), (bye, lab.ip, desks.ip):
        chunks = collector.expect(bytes(message))
        assert before <= int.from_bytes(chunks.pop(9), "big") <= time.time()
        assert int.from_bytes(chunks.pop(10), "big") < 1000000
        assert chunks == {
            1: b"\x02", 2: b"\x11", 3: socket.inet_aton(source), 4: socket.inet_aton(target),
            7: struct.pack("!H", 5060), 8: struct.pack("!H", 5060), 11: b"\x01",
            12: struct.pack("!I", 2001), 15: bytes(message), 17: call_id.encode()}
    assert 17 not in collector.expect(bytes(nss.options()))
    assert lab.daemon.ctl("trace", call_id).returncode == 1

    path = lab.folder / "hep.pcap"
    path.write_bytes(pcap(collector.datagrams))
    assert bytes(bye) in kept_by_sngrep(path, "-E")


def test_keys_and_credentials_are_masked_in_every_output(lab, nss, desks):
    collector = Collector(lab)
    desks.configure(srtp="required")
    crypto = Crypto()
    caller = secure(desks.dialog(), crypto)
    caller.request("INVITE", expect=None, sdp=True, headers={
        "Authorization": 'Digest username="desk",\r\n response="5ec2e75ec2e7"',
        "Reply-To": "<sip:desk:opensesame@desks.railway.example>"})
    ours, = crypto_in(answer(caller, nss.expect_call()).sdp)
    call_id, path = latest_id(lab), lab.folder / "call.pcap"

    stored = octets(trace(lab, call_id))
    assert len(bytes(caller.invite)) in map(len, stored)
    collector.expect(b"ACK sip:")
    for written in (b"".join(stored), output(lab, call_id, "--full", "--pcap", path).encode(),
                    path.read_bytes(), b"".join(d.data for d in collector.datagrams)):
        assert written.count(b"inline:" + b"X" * 40) >= 2
        for secret in crypto.inline, ours.inline, "5ec2e75ec2e7", "opensesame":
            assert secret.encode() not in written
    assert "INVITE" in read_by_tshark(path)
