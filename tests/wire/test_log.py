"""The log's forms and destinations, and what a flood does to it."""

import json
import re
import syslog

import pytest

from harness import answered_call, hang_up, wait_until
from harness.systemd import FieldSocket, with_own_run_folder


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
