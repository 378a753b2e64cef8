"""`railgatectl restart`, stepping down, and a journal.db that cannot be used."""

import contextlib
import json
import os
import re
import shutil
import signal
import sqlite3
from pathlib import Path

import pytest

from harness import BUILD, answered_call, hang_up, spool, wait_until
from harness.crash import accept_refreshes, pages
from harness.pair import SITE, Redis, await_role, own_network, run
from harness.phone import assert_conversation, phone
from harness.recorder import Recorder, expect_alarms, record
from harness.speech import voiced
from harness.systemd import FieldSocket


def descriptors(daemon):
    return len(list(Path(f"/proc/{daemon.process.pid}/fd").iterdir()))


def install(program, script):
    program.unlink()
    program.write_text(f"#!/bin/sh\n{script}\n")
    program.chmod(0o755)


def test_a_restart_moves_the_calls_to_the_new_program_or_changes_nothing(lab, nss, desks):
    programs = lab.folder / "bin"
    programs.mkdir()
    for name in "railgate", "railgatectl":
        (programs / name).symlink_to(BUILD / name)
    with FieldSocket(lab.folder / "notify") as systemd:
        daemon = lab.start(programs=programs, launcher=[
            "env", f"NOTIFY_SOCKET={systemd.getsockname()}", "WATCHDOG_USEC=3600000000"])
        call = answered_call(nss, desks)
        assert_conversation(*call)
        held = descriptors(daemon)

        def expect_refusal(words):
            refusal = daemon.ctl("restart")
            assert refusal.returncode == 1 and words in refusal.stderr and words in daemon.log()
            assert daemon.counter("calls_offered") == 1

        daemon.config_path.write_text(lab.configuration() + "[journal]\nmax_age = soon\n")
        expect_refusal('max_age: "soon"')
        daemon.config_path.write_text(lab.configuration() + (
            f"[journal]\nredis = {lab.ip}\npassword = {'p' * 20}\nvirtual_address = {lab.ip}\n"))
        expect_refusal("changing [journal] redis needs a stop and a start")
        # By the new file alone, railgatectl would not find the daemon.
        (lab.folder / "before.conf").write_text(lab.configuration())
        daemon.config_path.write_text(re.sub("state_dir = .*", r"\g<0>2", lab.configuration()))
        path, daemon.config_path = daemon.config_path, lab.folder / "before.conf"
        expect_refusal("changing [gateway] state_dir needs a stop and a start")
        daemon.config_path = path
        daemon.config_path.write_text(lab.configuration())
        install(programs / "railgate", "kill -TERM $$; exit 0")  # ours is blocked, but not its
        expect_refusal("ended on signal 15")
        (programs / "railgate").unlink()
        expect_refusal("No such file")

        shutil.copy(BUILD / "railgate", programs / "new")
        (programs / "railgate").symlink_to("new")
        result = daemon.ctl("restart")
        assert Path(f"/proc/{daemon.process.pid}/exe").samefile(programs / "new")
        assert result.returncode == 0 and "Calls resumed: 1; cleared: 0" in result.stdout
        accept_refreshes(*call)
        assert f"operator uid={os.getuid()} " in daemon.log()
        wait_until(lambda: descriptors(daemon) <= held)
        systemd.until(lambda report: " calls=1 " in report["STATUS"] and "WATCHDOG" in report)
    assert_conversation(*call)
    for party in call:
        party.expect_nothing()
    hang_up(*call)
    assert len(wait_until(lambda: json.loads(daemon.ctl("cdr", "--json").stdout))) == 1


def speak(caller, callee):
    phone(caller).settle()
    said = phone(caller).talk()
    phone(callee).expect_speech(said)
    return said


def gaps(file):
    return len(file.metadata.root.findall(".//{*}gap"))


def test_a_restart_writes_out_the_spool_and_the_records(lab, nss, desks):
    srs = Recorder(lab)
    record(srs)
    srs.freeze()
    ended, live = answered_call(nss, desks), answered_call(nss, desks)
    said = [speak(*ended), speak(*live)]
    hang_up(*ended)
    lab.sections["recorder srs"]["heartbeat"] = "100ms"  # the next process soon turns to the spool
    lab.daemon.config_path.write_text(lab.configuration())
    assert json.loads(lab.daemon.ctl("restart", "--json").stdout)["restarted"]
    accept_refreshes(*live)
    assert len(json.loads(lab.daemon.ctl("cdr", "--json").stdout)) == 1
    hang_up(*live)
    lab.daemon.wait_until_idle()

    whole, cut_short, further = sorted(spool.closed(lab), key=lambda file: (
        file.metadata.time("start-time"), file.path))
    for file, speech in zip([whole, cut_short], said):
        assert len(voiced(file.tracks[0])) >= len(speech)
    assert [gaps(file) for file in (whole, cut_short, further)] == [0, 1, 1]
    assert "may have cost" not in lab.daemon.log()


@pytest.fixture
def virtual_ip():
    with own_network():
        yield f"{SITE}.2"


def test_stepping_down_writes_out_the_spool_and_hands_on_no_stored_call(
        virtual_ip, lab, nss, desks):
    srs = Recorder(lab)
    record(srs)
    with Redis(lab, lab.network.new_ip()) as redis:
        lab.configure("journal", virtual_address=virtual_ip)
        redis.key = redis.key.replace(lab.ip, virtual_ip)
        srs.freeze()
        call = answered_call(nss, desks)
        said = speak(*call)
        wait_until(lambda: redis.pages("call"))
        hang_up(*call)
        lab.daemon.process.send_signal(signal.SIGSTOP)  # while the record waits for company
        run("ip", "address", "del", f"{virtual_ip}/24", "dev", "site")
        lab.daemon.process.send_signal(signal.SIGCONT)
        await_role(lab.daemon, standby=True)
        assert len(json.loads(lab.daemon.ctl("cdr", "--json").stdout)) == 1
        assert not redis.pages("call")
    file, = spool.files(lab)
    assert len(voiced(file.tracks[0])) >= len(said)


def test_a_journal_that_is_locked_or_damaged_costs_no_call(lab, nss, desks):
    path = lab.folder / "state" / "journal.db"
    path.parent.mkdir()
    with contextlib.closing(sqlite3.connect(path, isolation_level=None)) as other:
        other.execute("BEGIN EXCLUSIVE")
        call = answered_call(nss, desks)
        expect_alarms(lab, "journal_failing")
    expect_alarms(lab)
    assert len(pages(lab)) == 1 and lab.daemon.counter("journal_errors") > 0
    hang_up(*call)
    lab.daemon.stop()

    lab._daemon = None
    path.write_bytes(b"rubbish" * 1000)
    answered_call(nss, desks)
    wait_until(lambda: lab.daemon.counter("journal_writes"))
    assert len(pages(lab)) == 1 and "set aside" in lab.daemon.log()
    assert path.with_suffix(".db.aside").read_bytes() == b"rubbish" * 1000
    assert {each.stat().st_mode & 0o777 for each in path.parent.glob("journal.db*")} == {0o600}
