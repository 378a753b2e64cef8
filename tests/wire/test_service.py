"""Readiness and the watchdog, as systemd sees them (sd_notify(3))."""

import contextlib
import socket

import pytest

from harness import DEADLINE, answered_call, hang_up
from harness.systemd import FieldSocket, frozen, threads

WATCHDOG_SECONDS = 0.4


@pytest.fixture
def systemd(lab):
    with FieldSocket(lab.folder / "notify") as notify:
        yield notify


def start(lab, systemd, watchdog=WATCHDOG_SECONDS):
    period = [f"WATCHDOG_USEC={watchdog * 1e6:.0f}"] if watchdog else []
    return lab.start(launcher=["env", f"NOTIFY_SOCKET={systemd.getsockname()}", *period])


def is_ping(report):
    return report.get("WATCHDOG") == "1"


def test_ready_and_stopping_are_announced(lab, nss, desks, systemd):
    daemon = start(lab, systemd, watchdog=None)
    report = systemd.next()
    assert report["READY"] == "1" and not is_ping(report)
    daemon.stop()
    systemd.until(lambda report: report.get("STOPPING") == "1")


def test_the_status_follows_the_calls(lab, nss, desks, systemd):
    start(lab, systemd)
    call = answered_call(nss, desks)
    systemd.until(lambda report: " calls=1 " in report["STATUS"])
    hang_up(*call)
    systemd.until(lambda report: " calls=0 " in report["STATUS"])


def test_the_watchdog_starves_while_any_media_thread_is_stuck(lab, nss, desks, systemd):
    lab.configure("media", threads=2)
    daemon = start(lab, systemd)
    systemd.until(is_ping)
    first, second = threads(daemon, "media")
    for thread in first, second:
        with frozen(thread):
            # Reports go on, but a run of them has no ping, and it has none from then on.
            systemd.until(lambda report: not any(
                map(is_ping, [report, systemd.next(), systemd.next()])))
            assert daemon.status()["ready"]
            assert not any(is_ping(systemd.next()) for _ in range(5))
        systemd.until(is_ping)


def test_the_watchdog_starves_while_signalling_is_stuck(lab, nss, desks, systemd):
    daemon = start(lab, systemd)
    systemd.until(is_ping)
    with frozen(daemon.process.pid):
        systemd.settimeout(2 * WATCHDOG_SECONDS)
        with pytest.raises(TimeoutError):
            systemd.until(lambda _: False)
    systemd.settimeout(DEADLINE)
    systemd.until(is_ping)


def test_calls_go_on_while_systemd_reads_nothing(lab, nss, desks, systemd):
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as other_service:
        other_service.setblocking(False)
        with contextlib.suppress(BlockingIOError):
            while True:
                other_service.sendto(b"STATUS=busy", systemd.getsockname())
        start(lab, systemd)
        hang_up(*answered_call(nss, desks))
        systemd.until(is_ping, within=10000)
