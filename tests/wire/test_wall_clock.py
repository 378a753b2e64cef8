"""A step of the wall clock changes no timer. libfaketime steps it for the daemon alone."""

import datetime
import time
from pathlib import Path

import pytest

from harness import answered_call, hang_up, spool, wait_until
from harness.recorder import Recorder, expect_state, record
from harness.registration import Telephone, add_console, is_registered
from harness.speech import converse

DAY = 86400
SECONDS = 4
MARGIN = 0.9


class WallClock:
    """Starts the daemon with a wall clock that is off by what a file says."""

    def __init__(self, lab):
        self._lab, self._file = lab, lab.folder / "offset"
        library, = Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")
        self._file.write_text("+0")
        lab.start(launcher=[
            "env", f"LD_PRELOAD={library}", f"FAKETIME_TIMESTAMP_FILE={self._file}",
            "FAKETIME_NO_CACHE=1", "FAKETIME_DONT_FAKE_MONOTONIC=1", "NO_FAKE_STAT=1",
            "ASAN_OPTIONS=verify_asan_link_order=0"])

    def step_to(self, offset):
        fresh = self._file.with_suffix(".new")
        fresh.write_text(f"{offset:+}")
        fresh.replace(self._file)
        self._lab.daemon.command("log-level", "debug")  # which writes a line
        wait_until(lambda: abs(self._offset_in_log() - offset) < 600, "the daemon to see the step")

    def _offset_in_log(self):
        stamp = self._lab.daemon.log().split("\n")[-2].split()[0]
        return datetime.datetime.fromisoformat(stamp).timestamp() - time.time()


@pytest.mark.parametrize("offset", [DAY, -DAY], ids=["forward", "back"])
def test_each_timer_keeps_its_time_across_a_step(lab, offset):
    """After a step forward a timer on the wall clock would be early, and after one back, a day
    late. The media timeout runs on a media thread, and the others on the signalling thread."""
    interval = f"{SECONDS}s"
    watched = lab.peer("watched", "sip", heartbeat=interval)
    silent = lab.peer("silent", "sip", media_timeout=interval)
    timed = lab.peer("timed", "sip", session_expires=interval, min_se=interval)
    desks = lab.peer("desks", "sip")
    add_console(lab, "north", "100")
    lab.route("all", to=desks)
    north = Telephone(lab, "north")

    launch = time.monotonic()
    clock = WallClock(lab)
    watched.expect("OPTIONS")
    start = time.monotonic()
    north.register(headers={"Expires": SECONDS})
    without_media = answered_call(silent, desks)
    unrefreshed = answered_call(timed, desks, headers={
        "Session-Expires": f"{SECONDS};refresher=uac", "Supported": "timer", "Min-SE": SECONDS})
    clock.step_to(offset)

    wait_until(lambda: not is_registered(lab, "north"), "the registration to run out")
    assert time.monotonic() - start > MARGIN * SECONDS
    assert watched.expect("OPTIONS").time - launch > MARGIN * SECONDS
    for party in without_media:
        assert party.accept("BYE").time - start > MARGIN * SECONDS
    for party in unrefreshed:  # RFC 4028 10: a third before the end
        assert party.accept("BYE").time - start > MARGIN * SECONDS * 2 / 3
    assert lab.daemon.counter("media_timeouts") == 1


@pytest.mark.parametrize("offset", [DAY, -DAY], ids=["forward", "back"])
def test_the_threads_keep_their_pace_and_are_waited_for(lab, nss, desks, offset):
    """The spool's thread works in timed rounds, and a stop gives it time to finish."""
    recorder = Recorder(lab, heartbeat="100ms")
    recorder.freeze()
    record(recorder)
    clock = WallClock(lab)
    call = answered_call(nss, desks)
    expect_state(lab, "spooling")
    clock.step_to(offset)
    converse(*call)
    hang_up(*call)
    spool.finished(lab)

    lab.daemon.stop()
    assert "the disk is too slow" not in lab.daemon.log()
