"""How the daemon starts, and how signals stop it."""

import contextlib
import os
import re
import resource
import signal
import stat
import subprocess

import pytest

from harness import BUILD, DEADLINE, Daemon, answered_call, hang_up, ringing_call, wait_until
from harness.programs import FAILED, UNREACHABLE, rows, run


def lines_at(level, daemon):
    return re.findall(rf"^\S+Z {level} .*\n", daemon.log(), re.MULTILINE)


@pytest.fixture
def launch(lab, config_path):
    """Starts daemons that the lab does not look after, and waits for them through railgatectl."""
    with contextlib.ExitStack() as cleanup:
        def start():
            daemon = Daemon(lab.folder, lab.configuration())
            cleanup.callback(daemon.kill)
            wait_until(lambda: not daemon.running or daemon.ctl("status").returncode == 0)
            assert daemon.running, daemon.log()
            return daemon
        yield start


# Starting


def test_state_dir_is_created_with_its_parents_however_long_its_path(lab, launch):
    outer = lab.folder / ("x" * 100)
    inner = outer / ("é" * 100)
    lab.configure("gateway", state_dir=inner)
    daemon = launch()
    modes = [stat.S_IMODE(path.stat().st_mode) for path in (outer, inner, inner / "control.sock")]
    assert modes == [0o750, 0o750, 0o660]
    daemon.stop()
    assert not (inner / "control.sock").exists()


def test_a_second_daemon_is_refused_and_the_first_goes_on(lab, daemon, nss, desks):
    parties = answered_call(nss, desks)
    other_file = lab.folder / "other.conf"
    other_file.write_text(lab.configuration().replace(f"{lab.ip}:5060", f"{lab.ip}:5070"))

    second = run("railgate", "-c", other_file)
    assert second.returncode == FAILED
    assert str(daemon.process.pid) in second.stderr
    assert len(rows(daemon.ctl("calls"))) == 3
    hang_up(*parties)


def test_the_socket_of_a_killed_daemon_is_replaced(launch):
    killed = launch()
    killed.kill()
    assert killed.socket_path.is_socket()
    assert killed.ctl("status").returncode == UNREACHABLE
    launch().stop()


@pytest.mark.parametrize("name", ["state", "state/control.sock"])
def test_a_file_in_the_way_is_named_and_kept(lab, config_path, name):
    obstacle = lab.folder / name
    obstacle.parent.mkdir(exist_ok=True)
    obstacle.write_text("precious")
    result = run("railgate", "-c", config_path)
    assert result.returncode == FAILED
    assert str(obstacle) in result.stderr and "Sanitizer" not in result.stderr
    assert obstacle.read_text() == "precious"


def test_a_sip_address_in_use_is_named(lab, config_path):
    lab.network.bind((lab.ip, 5060))
    result = run("railgate", "-c", config_path)
    assert result.returncode == FAILED
    assert f"{lab.ip}:5060" in result.stderr and "Sanitizer" not in result.stderr


@pytest.mark.parametrize("hard_limit", [256, 1024])
def test_the_descriptor_limit_is_raised_for_the_ports_or_else_warned_of(lab, config_path,
                                                                        hard_limit):
    config_path.write_text(config_path.read_text() + "[media]\nports = 20000-20499\n")
    unprivileged = ["setpriv", "--bounding-set=-sys_resource"] if os.geteuid() == 0 else []
    with subprocess.Popen(["prlimit", f"--nofile=64:{hard_limit}", *unprivileged,
                           BUILD / "railgate", "-c", config_path],
                          stderr=subprocess.PIPE, text=True) as process:
        try:
            wait_until(lambda: run("railgatectl", "-c", config_path, "status").returncode == 0)
            limit, _ = resource.prlimit(process.pid, resource.RLIMIT_NOFILE)
        finally:
            process.terminate()
        warned = " warning " in process.stderr.read()
    assert (limit == 256 and warned) if hard_limit == 256 else (limit > 500 and not warned)


# Signals


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGINT], ids=lambda how: how.name)
def test_a_signal_releases_answered_and_ringing_calls(daemon, nss, desks, how):
    talking = answered_call(nss, desks)
    caller, callee = ringing_call(desks, nss)

    daemon.process.send_signal(how)
    releases = [party.expect("BYE") for party in talking]
    releases += [callee.expect("CANCEL"), caller.final()]
    assert [release.cause for release in releases] == [41] * 4
    assert daemon.process.wait(DEADLINE) == 0
    assert len(re.findall(r" call=\S+ end cause=41 ", daemon.log())) == 2


def test_the_shutdown_ends_without_a_warning_once_the_peers_confirm(daemon, nss, desks):
    parties = answered_call(nss, desks)
    daemon.process.terminate()
    for party in parties:
        party.accept("BYE")
    assert daemon.process.wait(DEADLINE) == 0
    assert lines_at("warning", daemon) == []
    assert not daemon.socket_path.exists()


def test_a_stopping_daemon_repeats_its_releases_and_is_not_ready(daemon, nss, desks):
    caller, _ = answered_call(nss, desks)
    daemon.process.terminate()
    nss.expect_repeats(caller.expect("BYE"))
    assert daemon.ctl("status").returncode in (FAILED, UNREACHABLE)
    assert daemon.process.wait(DEADLINE) == 0


def test_a_second_signal_ends_the_wait_for_the_peers(lab, nss, desks):
    caller, _ = answered_call(nss, desks)
    # Held, so that both are pending before the first could have run its course.
    for how in [signal.SIGSTOP, signal.SIGINT, signal.SIGTERM, signal.SIGCONT]:
        lab.daemon.process.send_signal(how)
    assert lab.daemon.process.wait(DEADLINE) == 0
    assert len(caller.expect("BYE").repeats) < 3
