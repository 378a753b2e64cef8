"""`railgatectl trace` of a call that crosses an E1 (docs/tracing.md)."""

import base64
import json
import re
import subprocess

from harness import CALLEE, q931
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_from, answered_to

FLOW = [("received", "SETUP"), ("sent", "CALL PROCEEDING"), ("sent", "CONNECT"),
        ("received", "CONNECT ACKNOWLEDGE"), ("received", "STATUS ENQUIRY"), ("sent", "STATUS"),
        ("received", "DISCONNECT"), ("sent", "RELEASE"), ("received", "RELEASE COMPLETE")]


def trace(lab, *arguments):
    result = lab.daemon.ctl("trace", *arguments)
    assert (result.returncode, result.stderr) == (0, "")
    return result.stdout


def q931_of(lab, call_id):
    messages = json.loads(trace(lab, call_id, "--json"))["messages"]
    return [message for message in messages if message["protocol"] == "Q.931"]


def flow(messages):
    return [(message["direction"], message["name"]) for message in messages]


def test_each_call_has_its_own_q931_in_the_ladder_and_the_capture(lab, msc, desks):
    call, callee = answered_from(msc, desks)
    _, other = answered_to(msc, desks)
    call_id, other_id = (each["id"] for each in lab.daemon.calls())
    call.hang_up(31)
    callee.accept("BYE")
    other.state()

    messages = q931_of(lab, call_id)
    assert flow(messages) == FLOW
    assert {(message["peer"], message["leg"]) for message in messages} == {("msc", "incoming")}
    assert base64.b64decode(messages[6]["base64"]) == q931.encode(
        "DISCONNECT", call.reference, call.flag, q931.cause(31))
    assert flow(q931_of(lab, other_id))[:4] == [
        ("sent", "SETUP"), ("received", "CALL PROCEEDING"), ("received", "CONNECT"),
        ("sent", "CONNECT ACKNOWLEDGE")]

    ladder = trace(lab, call_id)
    assert ladder.splitlines()[2].split() == ["msc", "railgate", "desks"]
    assert re.search(rf"\|-+ SETUP -+>\| +\| .*{CALLEE}", ladder)
    assert re.search(r"\|-+ DISCONNECT -+>\| +\| cause 31", ladder)
    assert re.search(r"\| +\|-+ BYE -+>\| cause 31", ladder)

    trace(lab, call_id, "--pcap", lab.folder / "call.pcap")
    dissected = subprocess.run(
        ["tshark", "-n", "-r", lab.folder / "call.pcap", "-Y", "q931 && !_ws.malformed",
         "-T", "fields", "-e", "q931.message_type"], capture_output=True, text=True, check=True)
    assert [q931.NAMES[int(kind, 0)] for kind in dissected.stdout.split()] == [
        name for _, name in FLOW]
