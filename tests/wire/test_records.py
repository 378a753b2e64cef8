"""Call records, from the call to `railgatectl cdr`."""

import csv
import io
import json
import resource
import subprocess

import pytest
from harness import BUILD, CALLEE, CALLER, DEADLINE, answered_call, cancel, database, hang_up
from harness import offered_call, ringing_call, wait_until
from harness.phone import assert_conversation
from harness.recorder import alarms
from harness.services import accept_command, expect_count, group_call, send_command

VICTIM, EMERGENCY = "5b1f0c9e22aa", "77d0e4a1c3b2"  # in the frozen database


def listed(lab, *options):
    result = lab.daemon.ctl("cdr", "--json", *options)
    assert result.returncode == 0, result.stderr
    return json.loads(result.stdout)


def ids(lab, *options):
    return [record["id"] for record in listed(lab, *options)]


def records(lab, count):
    expect_count(lab, "records_stored", count)
    return listed(lab)


def assert_has(record, **fields):
    assert {name: record[name] for name in fields} == fields


def exported(lab, *options):
    return subprocess.run([BUILD / "railgatectl", "-c", lab.daemon.config_path, "cdr", "--csv",
                           *options], capture_output=True, check=True, timeout=DEADLINE).stdout


def rows_of(export):
    return list(csv.DictReader(io.StringIO(export.decode(), newline=""), strict=True))


def add_copies(lab, changes):
    """Of the first frozen record, each with its own changes."""
    with database.opened(lab) as connection:
        cursor = connection.execute("SELECT * FROM call_records")
        first = dict(zip((column[0] for column in cursor.description), cursor.fetchall()[0]))
        connection.execute("BEGIN")
        connection.executemany(f"INSERT INTO call_records VALUES (:{', :'.join(first)})",
                               ({**first, "serial": None, **each} for each in changes))
        connection.execute("COMMIT")


@pytest.fixture
def frozen(lab, nss, desks):
    """Two past calls, and a daemon that has stopped."""
    database.thaw(lab, 2)
    lab.daemon.stop()


def test_an_answered_call_is_recorded_with_its_parties_and_media(lab, nss, desks):
    caller, callee = answered_call(nss, desks, priority=2, headers={
        "User-to-User": "0005067370050005F1;encoding=hex;content=gsmr-uui"})
    [live] = lab.daemon.calls()
    assert_conversation(caller, callee)
    hang_up(callee, caller)
    [record] = records(lab, 1)
    assert_has(record, id=live["id"], caller=CALLER, callee=CALLEE, called_number=CALLEE,
               functional_number="37075000501", to=desks.name, priority=2, cause=16,
               released_by="callee", preempted=[], recording_id=None, **{"from": nss.name})
    assert record["started"] <= record["answered"] < record["ended"]
    assert record["duration_seconds"] > 0
    for side in ["calling", "called"]:
        assert record[f"{side}_packets_received"] > 0 and record[f"{side}_packets_sent"] > 0


def test_each_attempt_that_fails_has_one_record(lab, nss, desks):
    lab.route("desks", number=CALLEE, to=desks)
    assert nss.invite("999").final().status == 404
    caller, callee = offered_call(nss, desks)
    callee.respond(486)
    caller.expect(486)
    cancel(*ringing_call(nss, desks))
    lab.daemon.command("maintenance", "on")
    nss.invite().expect(503)
    assert [(each["released_by"], each["answered"], each["to"]) for each in records(lab, 4)] == [
        ("route", None, None), ("callee", None, desks.name), ("caller", None, desks.name),
        ("maintenance", None, None)]


def test_the_records_say_who_was_blocked_and_who_preempted_whom(lab, nss, desks):
    desks.configure(max_calls=1)
    routine = answered_call(nss, desks, priority=4)
    nss.invite(priority=4).expect(486)
    urgent = answered_call(nss, desks, priority=0)
    for party in routine:
        party.accept("BYE")
    hang_up(*urgent)
    victim, blocked, newcomer = records(lab, 3)
    assert_has(victim, cause=8, released_by="preemption", preempted_by=newcomer["id"])
    assert_has(blocked, cause=46, answered=None, preempted_by=None)
    assert_has(newcomer, priority=0, preempted=[victim["id"]])


def test_group_commands_are_recorded_in_order(lab, nss, desks):
    desk, network = group_call(desks, nss, "info", "info")
    for action in ["unmute", "mute"]:
        send_command(desk, action)
        accept_command(network)
    expect_count(lab, "group_commands", 2)
    hang_up(desk, network)
    assert_has(*records(lab, 1), group_call=True, group_commands=["unmute", "mute"],
               group_command_count=2)


def test_a_call_that_a_stop_ends_is_recorded(lab, nss, desks):
    call = answered_call(nss, desks)
    lab.daemon.process.terminate()
    for party in call:
        party.accept("BYE")
    assert lab.daemon.process.wait(DEADLINE) == 0
    assert_has(*listed(lab), cause=41, released_by="shutdown")


def test_a_lock_raises_an_alarm_and_loses_no_record(lab, nss, desks):
    lab.start()
    with database.locked(lab):
        hang_up(*answered_call(nss, desks))
        wait_until(lambda: alarms(lab) == {"database_failing"})
    assert len(records(lab, 1)) == 1
    wait_until(lambda: not alarms(lab))


def test_a_disk_that_takes_no_more_raises_an_alarm_and_loses_no_record(lab, nss, desks):
    pid = lab.daemon.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    log_size = database.path(lab).with_suffix(".db-wal").stat().st_size
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (log_size // 2, limits[1]))
    hang_up(*answered_call(nss, desks))
    wait_until(lambda: alarms(lab) == {"database_failing"})
    resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
    assert len(records(lab, 1)) == 1
    wait_until(lambda: not alarms(lab))


def test_a_record_that_a_damaged_database_loses_is_counted_and_alarmed(lab, nss, desks):
    database.path(lab).write_bytes(b"\xa5" * 4096)
    hang_up(*answered_call(nss, desks))
    wait_until(lambda: alarms(lab) == {"database_failing", "records_lost"})
    assert lab.daemon.counter("records_lost") == 1
    result = lab.daemon.ctl("cdr", "--json")
    assert (result.returncode, result.stdout) == (1, "")

    database.path(lab).unlink()
    hang_up(*answered_call(nss, desks))
    assert len(records(lab, 1)) == 1
    wait_until(lambda: not alarms(lab))


def test_retention_deletes_old_records_and_confirmations(lab, nss, desks):
    database.thaw(lab, 2)
    for table, times in [("call_records", "started_at"), ("confirmations", "received_at")]:
        for when, which in [("unixepoch() * 1000", "= 2"), ("1000", "!= 2")]:
            database.query(
                lab, f"UPDATE {table} SET {times} = {when}, ended_at = {when} WHERE rowid {which}")
    lab.configure("gateway", retention="30d")
    lab.start()
    wait_until(lambda: database.query(lab, "SELECT id FROM confirmations") == [(2,)])
    assert ids(lab) == [EMERGENCY]


def test_the_filters_select_with_the_daemon_stopped(lab, frozen):
    both = [VICTIM, EMERGENCY]
    for options, expected in {
        "--since 2026-12-20T05:43:32": [EMERGENCY], "--until 2026-12-20T05:43:32Z": [VICTIM],
        "--since 2026-12-21": [], "--since 36500d": both,
        "--number 1200": [VICTIM], "--number 049267890101": [EMERGENCY], "--number 0492": [],
        "--number 04971234501": both, "--number 37075000501": [VICTIM], "--number 04*": both,
        "--number 0495*": [EMERGENCY], "--number *": both, "--number %": [],
        "--priority 0": [EMERGENCY], "--cause 8": [VICTIM], "--priority 0 --cause 8": [],
        "--number 04* --cause 16": [EMERGENCY], f"--id {VICTIM}": [VICTIM],
        "--limit 1": [EMERGENCY],
    }.items():
        assert ids(lab, *options.split()) == expected, options


def test_a_bad_filter_is_a_usage_error(lab, frozen):
    for options in ["--priority 5", "--cause 128", "--cause x", "--since yesterday", "--limit 0",
                    "--number=", "--since 1h --until 2h", "--csv --json"]:
        result = lab.daemon.ctl("cdr", *options.split())
        assert (result.returncode, result.stdout) == (2, ""), options
        assert options.split()[0].strip("=") in result.stderr


def test_a_table_says_when_it_cut_and_an_export_has_all(lab, frozen):
    assert lab.daemon.ctl("cdr", "--limit", "2").stderr == ""
    added = [f"c{n}" for n in range(2500)]
    add_copies(lab, ({"id": each, "started_at": 1897745400000} for each in added))
    table = lab.daemon.ctl("cdr")
    assert [line.split()[1] for line in table.stdout.splitlines()[1:]] == added[-50:]
    assert "--limit" in table.stderr
    assert ids(lab) == [VICTIM, EMERGENCY, *added]
    assert ids(lab, "--number", "120*", "--limit", "1500") == added[-1500:]
    assert [row["id"] for row in rows_of(exported(lab, "--number", "1200"))] == [VICTIM, *added]


def test_one_record_is_shown_in_full(lab, frozen):
    lines = lab.daemon.ctl("cdr", "--id", EMERGENCY).stdout.splitlines()
    fields = dict(line.split(maxsplit=1) for line in lines)
    assert list(fields) == list(listed(lab)[0])
    assert_has(fields, preempted=VICTIM, group_commands="unmute !kill", duration_seconds="59")


def test_csv_holds_no_formula(lab, frozen):
    cells = {"+4930123": "'+4930123", "=1+1": "'=1+1", "-1": "'-1", "@a": "'@a", " =1": "' =1",
             "'a": "''a", "a;=1": "a;'=1", 'a,"b': 'a,"b', "\t=1\r\n": r"\x09=1\x0d\x0a",
             "0049": "0049"}
    add_copies(lab, ({"caller": caller, "cause": 1} for caller in cells))
    export = exported(lab, "--cause", "1")
    assert export.count(b"\r\n") == export.count(b"\n") == len(cells) + 1
    assert [row["caller"] for row in rows_of(export)] == list(cells.values())
    assert [record["caller"] for record in listed(lab, "--cause", "1")] == list(cells)
    assert exported(lab, "--cause", "2") == ",".join(listed(lab)[0]).encode() + b"\r\n"


def test_a_database_from_before_call_records_has_none(lab, frozen):
    for file in database.path(lab).parent.glob("railgate.db*"):
        file.unlink()
    database.thaw(lab, 1)
    assert listed(lab) == []
    assert database.query(lab, "PRAGMA user_version") == [(1,)]
