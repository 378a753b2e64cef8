"""The database in state_dir: its files, its versions, and what happens when it cannot be used."""

import json
import os
import stat
import subprocess

import pytest
from harness import BUILD, CALLER, DEADLINE, answered_call, database, hang_up, wait_until
from harness.control_room import call_to, control_room
from harness.database import ACCEPTED, CENTRE, RETRY, callers, confirm, report
from harness.registration import restart

VERSIONS = sorted(int(path.stem.split("-")[1]) for path in database.FROZEN.glob("version-*.sql"))
SCHEMA = "SELECT name, sql FROM sqlite_schema ORDER BY name"


@pytest.fixture(autouse=True)
def north(lab, nss):
    lab.route("confirmations", number=CENTRE, to="confirmation")
    return control_room(nss, "north")[0]


def forwarding(lab):
    return lab.daemon.command("consoles")[0]["forwarding"]


def assert_only_calls_work(lab, nss, north):
    """With a database that cannot be used."""
    hang_up(*call_to(north, nss))
    assert confirm(nss, report()) == RETRY
    assert lab.daemon.counter("store_errors") > 0
    assert lab.daemon.counter("store_changes_lost") == 1
    wait_until(lambda: str(database.path(lab)) in lab.daemon.log())

    result = lab.daemon.ctl("forward", "north", "busy", CALLER, "--json")
    assert (result.returncode, json.loads(result.stdout)["stored"]) == (1, False)
    assert forwarding(lab)["busy"] == CALLER
    result = lab.daemon.ctl("confirmations")
    assert (result.returncode, result.stdout) == (1, "")
    assert str(database.path(lab)) in result.stderr


@pytest.mark.parametrize("umask", [0o000, 0o077])
def test_the_files_are_open_to_the_group_and_closed_to_others(lab, umask):
    before = os.umask(umask)
    try:
        lab.start()
    finally:
        os.umask(before)
    files = list((lab.folder / "state").glob("railgate.db*"))
    assert [stat.S_IMODE(file.stat().st_mode) for file in files] == [0o640] * 3
    assert database.query(lab, "PRAGMA journal_mode") == [("wal",)]


@pytest.mark.parametrize("version", VERSIONS)
def test_a_released_database_opens_whole(lab, nss, version):
    database.thaw(lab, version)
    assert forwarding(lab) == {"always": "04971234502", "busy": None, "no-answer": "04971234503",
                               "unreachable": "+4930123456"}
    assert [len(call) for call in callers(lab.daemon)] == [2, 1, 1]
    assert confirm(nss, report()) == ACCEPTED
    assert database.query(lab, "SELECT count(*) FROM confirmations") == [(6,)]
    wait_until(lambda: lab.daemon.counter("records_stored") == 1)
    assert len(json.loads(lab.daemon.ctl("cdr", "--json").stdout)) == (1 if version == 1 else 3)
    assert lab.daemon.counter("store_errors") == 0


@pytest.mark.parametrize("version", VERSIONS)
def test_an_old_database_gets_the_schema_of_a_new_one(lab, version):
    lab.daemon.stop()
    assert database.query(lab, "PRAGMA user_version") == [(VERSIONS[-1],)], "freeze the new version"
    new = database.query(lab, SCHEMA)
    database.path(lab).unlink()
    database.thaw(lab, version)
    restart(lab)
    assert database.query(lab, SCHEMA) == new


@pytest.mark.parametrize("journal_mode", ["wal", "delete"])
def test_a_database_of_a_later_release_is_refused_and_left_as_it_is(lab, nss, north, journal_mode):
    database.thaw(lab, VERSIONS[-1])
    database.query(lab, f"PRAGMA journal_mode = {journal_mode}")
    database.query(lab, "PRAGMA user_version = 999")
    before = database.path(lab).read_bytes()
    assert_only_calls_work(lab, nss, north)
    assert "999" in lab.daemon.ctl("confirmations").stderr
    lab.daemon.stop()
    assert "999" in lab.daemon.log()
    assert database.path(lab).read_bytes() == before


@pytest.mark.parametrize("intact", [0, 100, 4096])
def test_a_damaged_database_stops_no_call_and_may_be_moved_away(lab, nss, north, intact):
    database.thaw(lab, VERSIONS[-1])
    path = database.path(lab)
    damaged = path.read_bytes()[:intact].ljust(path.stat().st_size, b"\xa5")
    path.write_bytes(damaged)
    assert_only_calls_work(lab, nss, north)
    assert path.read_bytes() == damaged

    wait_until(lambda: lab.daemon.counter("store_changes_lost") == 2)
    path.rename(lab.folder / "damaged.db")
    assert confirm(nss, report()) == ACCEPTED
    assert callers(lab.daemon) == [[CALLER]]


def test_a_database_that_cannot_be_opened_stops_no_call(lab, nss, north):
    database.path(lab).mkdir()
    assert_only_calls_work(lab, nss, north)


def test_a_database_that_is_locked_at_the_start_is_used_once_it_is_free(lab, nss, north):
    database.thaw(lab, VERSIONS[-1])
    database.query(lab, "DELETE FROM confirmations")
    with database.locked(lab, even_to_readers=True):
        hang_up(*answered_call(north, nss))
        assert lab.daemon.ctl("confirmations", "--timeout", "1").returncode == 1
    assert confirm(nss, report()) == ACCEPTED
    assert callers(lab.daemon) == [[CALLER]]


def test_a_stop_writes_out_what_is_queued(lab):
    lab.start()
    with database.locked(lab):
        lab.daemon.command("forward", "north", "busy", CALLER)
        lab.daemon.process.terminate()
        wait_until(lambda: not lab.daemon.socket_path.exists())
    assert lab.daemon.process.wait(DEADLINE) == 0
    restart(lab)
    assert forwarding(lab)["busy"] == CALLER


def test_a_lock_that_never_ends_does_not_prevent_a_stop(lab):
    lab.start()
    with database.locked(lab):
        lab.daemon.command("forward", "north", "busy", CALLER)
        lab.daemon.stop()
    assert "lost=1" in lab.daemon.log()


@pytest.mark.parametrize("command", ["confirmations", "cdr"])
def test_one_who_may_only_read_can_list_with_the_daemon_stopped(lab, nss, command):
    assert confirm(nss, report()) == ACCEPTED
    lab.daemon.stop()
    state = lab.folder / "state"
    for file in state.glob("railgate.db*"):
        file.chmod(0o440)
    state.chmod(0o550)
    unprivileged = ["setpriv", "--bounding-set=-dac_override"] if os.geteuid() == 0 else []
    try:
        result = subprocess.run(
            [*unprivileged, BUILD / "railgatectl", "-c", lab.daemon.config_path, command],
            capture_output=True, text=True, timeout=DEADLINE)
    finally:
        state.chmod(0o750)
    assert CALLER in result.stdout, result.stderr
