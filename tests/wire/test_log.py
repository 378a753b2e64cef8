"""What the log says, its forms and destinations, and what a flood or a stalled reader does."""

import json
import os
import re
import syslog

import pytest

from harness import CALLEE, CALLER, answered_call, hang_up, wait_until
from harness.programs import CONTROL_CHARACTER, rows
from harness.services import FUNCTIONAL_NUMBER, PRESENTS_IT
from harness.systemd import FieldSocket, with_own_run_folder

LOG_LINE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z (error|warning|info|debug) \S.*")


@pytest.fixture
def journal(lab):
    with FieldSocket(lab.folder / "run/systemd/journal/socket") as journal:
        yield journal


def start_for_journald(lab, **settings):
    lab.configure("gateway", log_to="journald", **settings)
    return lab.start(launcher=with_own_run_folder(lab.folder / "run"))


def whole_call(lab, origin, target):
    """Returns its id."""
    parties = answered_call(origin, target)
    call, = lab.daemon.calls()
    hang_up(*parties)
    lab.daemon.wait_until_idle(["calls"])
    return call["id"]


def logged(daemon, event):
    """The fields of the first `start` or `end` line, with the call's id."""
    line = wait_until(lambda: re.search(rf" (call=\S+) {event} (.*)\n", daemon.log()), event)
    return dict(field.split("=", 1) for field in [line[1], *line[2].split(" ")])


def test_a_call_logs_its_start_and_its_end(lab, nss, desks):
    lab.configure("gateway", log_level=None)
    caller, callee = answered_call(nss, desks, priority=1, headers=PRESENTS_IT)
    [call] = lab.daemon.calls()
    hang_up(callee, caller, headers={"Reason": "Q.850;cause=31"})

    assert logged(lab.daemon, "start") == {
        "call": call["id"], "from": "nss", "caller": CALLER, "callee": CALLEE, "priority": "1",
        "functional_number": FUNCTIONAL_NUMBER}
    end = logged(lab.daemon, "end")
    assert (end["call"], end["cause"], end["by"]) == (call["id"], "31", "callee")
    assert re.fullmatch(r"\d+\.\ds", end["duration"])
    assert lab.daemon.log().count(f" call={call['id']} ") == 2
    assert all(map(LOG_LINE.fullmatch, lab.daemon.log().splitlines()))


def test_a_refused_call_is_logged_too(lab, nss):
    lab.route("barred", refuse=21)
    nss.invite().final()
    start, end = logged(lab.daemon, "start"), logged(lab.daemon, "end")
    assert "functional_number" not in start
    assert (end["call"], end["cause"]) == (start["call"], "21")


@pytest.mark.parametrize("sender", [
    '"\\\x1b[2J\u009b31m %s%n" <sip:alice@{ip}>',
    "<sip:%1B%5B2J%0D%0Aforged%C2%9B%FF@{ip}>",
    "<sip:a%20priority=0%22%25n@{ip}>",
])
def test_hostile_text_in_a_callers_name_stays_text(lab, sender):
    phones, desks = lab.peer("phones", "sip"), lab.peer("desks", "sip")
    caller = phones.dialog()
    caller.request("INVITE", None, sdp=True, headers={
        "P-Asserted-Identity": sender.format(ip=phones.ip),
        "From": f"{sender.format(ip=phones.ip)};tag={caller.local_tag}"})
    desks.expect_call()

    table, as_json = lab.daemon.ctl("calls"), lab.daemon.ctl("calls", "--json")
    assert len(rows(table)) == 3
    assert logged(lab.daemon, "start")["caller"] == json.loads(as_json.stdout)[0]["caller"]
    assert not CONTROL_CHARACTER.search(table.stdout + as_json.stdout + lab.daemon.log())
    assert all(map(LOG_LINE.fullmatch, lab.daemon.log().splitlines()))


@pytest.fixture
def log_reader(lab, nss, desks):
    """The far end of a daemon's stderr: a pipe that is full from the start."""
    path = lab.folder / "railgate.log"
    os.mkfifo(path)
    with open(os.open(path, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0) as pipe:
        while pipe.write(b"\n" * 4096):
            pass
        try:
            lab.start()
        finally:
            path.unlink()
            path.touch()
        yield pipe


def test_a_stalled_log_reader_stops_neither_calls_nor_the_shutdown(lab, nss, desks, log_reader):
    hang_up(*answered_call(nss, desks))
    assert lab.daemon.counter("calls_answered") == 1
    lab.daemon.stop()


def test_a_log_reader_that_has_gone_costs_only_lines(lab, nss, desks, log_reader):
    log_reader.close()
    hang_up(*answered_call(nss, desks))
    wait_until(lambda: lab.daemon.counter("log_lines_lost") > 0)


def test_each_line_can_be_a_json_object(lab, nss, desks):
    lab.configure("gateway", log_format="json")
    call = whole_call(lab, nss, desks)
    lab.daemon.stop()
    lines = [json.loads(line) for line in lab.daemon.log().splitlines()]
    assert all(line.keys() - {"call"} == {"time", "level", "message"} for line in lines)
    assert [line["message"].split()[0] for line in lines
            if line.get("call") == call and line["level"] == "info"] == ["start", "end"]


def test_journald_gets_the_priority_and_the_call_as_fields(lab, nss, desks, journal):
    daemon = start_for_journald(lab, log_level="info")
    assert "RAILGATE_CALL" not in journal.next()
    call = whole_call(lab, nss, desks)
    for event in "start", "end":
        entry = journal.until(lambda entry: "RAILGATE_CALL" in entry)
        assert entry.pop("MESSAGE").startswith(f"call={call} {event} ")
        assert entry == {"RAILGATE_CALL": call, "PRIORITY": str(syslog.LOG_INFO),
                         "SYSLOG_IDENTIFIER": "railgate"}
    assert daemon.log() == ""


def test_calls_go_on_while_journald_reads_nothing(lab, nss, desks, journal):
    daemon = start_for_journald(lab)

    def flood():
        for switch in ["on", "off"] * 50:
            daemon.command("maintenance", switch)
        return daemon.counter("log_lines_lost")
    assert any(flood() for _ in range(500))
    whole_call(lab, nss, desks)


def test_without_journald_the_log_goes_to_stderr(lab, nss, desks):
    daemon = start_for_journald(lab)
    call = whole_call(lab, nss, desks)
    wait_until(lambda: f" call={call} end " in daemon.log())
    assert daemon.log().split()[1] == "warning"


def test_a_flood_of_one_warning_is_summarised_and_counted(lab, nss, desks):
    daemon = lab.start()
    sent = 0
    while not daemon.counter("log_lines_suppressed"):
        assert sent < 1000
        for _ in range(20):
            nss.send(bytes(nss.dialog().build("INVITE", headers={"Max-Forwards": "many"})))
            nss.take(lambda message: message.status == 400, "the refusal")
            sent += 1
    call = whole_call(lab, nss, desks)

    summary = wait_until(lambda: re.search(r" lines_suppressed=(\d+) like: (.*)\n", daemon.log()))
    assert int(summary[1]) == daemon.counter("log_lines_suppressed")
    assert daemon.log().count(f" warning {summary[2]}\n") + int(summary[1]) == sent
    wait_until(lambda: f" call={call} end " in daemon.log())
