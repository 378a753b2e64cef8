"""The alarms that the monitor raises, and that they do not flap."""

import os
import re
import signal
import time

import pytest

from harness import ROOT, answered_call, hang_up, wait_until
from harness.monitoring import await_looks, serve_metrics
from harness.registration import Telephone, add_console, route_by_number
from harness.systemd import start_on_small_disk


@pytest.fixture(autouse=True)
def prompt_alarms(lab):
    lab.configure("alarms", raise_after="off", clear_after="off")
    serve_metrics(lab)


def standing(lab, name):
    return {alarm["subject"]: alarm for alarm in lab.daemon.command("alarms")
            if alarm["name"] == name}


def expect_alarms(lab, name, *subjects):
    wait_until(lambda: set(standing(lab, name)) == set(subjects), f"{name} for {subjects}")


def test_the_manual_says_what_each_alarm_means_and_what_to_do():
    table = re.findall(r"X\(\w+, +(\w+), +ALARM_(\w+)\)",
                       (ROOT / "gateway/base/alarm.h").read_text())
    rows = re.findall(r"^\| `(\w+)` \| (warning|major|critical) \| \S.* \| \S.* \|$",
                      (ROOT / "docs/operations.md").read_text(), re.MULTILINE)
    assert table and sorted(rows) == sorted((name, severity.lower()) for name, severity in table)


@pytest.mark.parametrize("answer", [None, 503])
def test_a_peer_is_down_until_it_answers_its_heartbeat(lab, nss, desks, answer):
    desks.configure(heartbeat="200ms")
    desks.options_status = answer
    expect_alarms(lab, "peer_down", "desks")
    desks.options_status = 200
    expect_alarms(lab, "peer_down")


def test_a_console_is_unreachable_until_it_registers(lab, nss):
    add_console(lab, "north", "1200")
    route_by_number(lab, nss)
    telephone = Telephone(lab, "north")
    expect_alarms(lab, "console_unreachable", "north")
    telephone.register()
    expect_alarms(lab, "console_unreachable")


def test_each_pool_has_its_own_alarm(lab, nss, desks):
    nss.configure(max_calls=1)
    desks.configure(max_calls=2)
    lab.configure("gateway", max_calls=1)
    lab.configure("media", ports="20000-20003")
    call = answered_call(nss, desks)
    expect_alarms(lab, "pool_nearly_full", "peer nss", "gateway", "ports")
    hang_up(*call)
    expect_alarms(lab, "pool_nearly_full")


def test_a_pool_must_fall_well_below_its_threshold_to_clear(lab, nss, desks):
    lab.configure("alarms", pool_percent=50)
    nss.configure(max_calls=20)
    calls = [answered_call(nss, desks) for _ in range(9)]
    await_looks(lab)
    assert not standing(lab, "pool_nearly_full")
    tenth = answered_call(nss, desks)
    expect_alarms(lab, "pool_nearly_full", "peer nss")
    hang_up(*tenth)
    await_looks(lab)
    assert standing(lab, "pool_nearly_full")
    hang_up(*calls[0])
    expect_alarms(lab, "pool_nearly_full")


def test_a_fault_shorter_than_raise_after_raises_nothing(lab, nss, desks):
    lab.configure("alarms", raise_after="1h")
    nss.configure(max_calls=1)
    answered_call(nss, desks)
    await_looks(lab)
    assert not standing(lab, "pool_nearly_full")


def test_a_fault_that_returns_within_clear_after_is_one_alarm(lab, nss, desks):
    lab.configure("alarms", raise_after="500ms", clear_after="1h")
    nss.configure(max_calls=1)
    call = answered_call(nss, desks)
    first = wait_until(lambda: standing(lab, "pool_nearly_full"))
    hang_up(*call)
    await_looks(lab)
    answered_call(nss, desks)
    assert standing(lab, "pool_nearly_full") == first


@pytest.mark.parametrize("percent", [1, 100])
def test_the_disk_is_nearly_full_from_its_threshold_on(lab, nss, desks, percent):
    disk = os.statvfs(lab.folder)
    if disk.f_blocks == disk.f_bfree or disk.f_bavail < disk.f_blocks * 0.05:
        pytest.skip("the disk is empty, or really is full")
    lab.configure("alarms", disk_percent=percent)
    await_looks(lab)
    expect_alarms(lab, "disk_nearly_full", *["state_dir"] * (percent == 1))


def test_the_disk_alarm_clears_once_there_is_clearly_room(lab, nss, desks):
    lab.configure("gateway", state_dir="small")
    disk = lab.folder / "state"
    start_on_small_disk(lab, lab.folder / "small", link=disk)

    def fill_to(percent):
        with (disk / "ballast").open("ab", buffering=0) as ballast:
            space = os.statvfs(disk)
            blocks = space.f_blocks * percent // 100 - (space.f_blocks - space.f_bfree)
            size = ballast.tell() + blocks * space.f_frsize
            ballast.truncate(size)
            os.posix_fallocate(ballast.fileno(), 0, size)

    fill_to(95)
    expect_alarms(lab, "disk_nearly_full", "state_dir")
    fill_to(88)
    wait_until(lambda: "88%" in standing(lab, "disk_nearly_full")["state_dir"]["detail"])
    fill_to(86)
    expect_alarms(lab, "disk_nearly_full")


def test_signalling_that_was_held_up_is_overloaded(lab, nss, desks):
    lab.configure("alarms", raise_after="500ms", clear_after="1h")
    lab.daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(1)  # the fault itself
    lab.daemon.process.send_signal(signal.SIGCONT)
    expect_alarms(lab, "overload", "signalling")


def test_a_log_that_nobody_reads_loses_lines(lab, nss, desks):
    lab.configure("alarms", raise_after="1h", clear_after="1h")
    log = lab.folder / "railgate.log"
    os.mkfifo(log)
    unread = os.open(log, os.O_RDONLY | os.O_NONBLOCK)
    try:
        daemon = lab.start()
    finally:
        log.unlink()
        log.touch()
    for _ in range(500):
        for switch in ["on", "off"] * 50:
            daemon.command("maintenance", switch)
        if daemon.counter("log_lines_lost"):
            break
    expect_alarms(lab, "log_lines_lost", "log")
    os.close(unread)
