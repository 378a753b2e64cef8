"""The benchmark's load and its systems work, and it notices what fails. Nothing here is timed."""

import subprocess
import sys

import pytest
from harness import BUILD, ROOT, wait_until

sys.path.append(str(ROOT / "bench"))
import systems  # noqa: E402
import table  # noqa: E402
import trials  # noqa: E402
from bisection import highest  # noqa: E402
from processes import Program  # noqa: E402
from systems import Setup, Site, peers, railgate  # noqa: E402


@pytest.fixture
def site(lab):
    return Site(BUILD, lab.network.prefix, patience_ms=32000, sheds=False)


def voice(system):
    return system.load.report().voice


@pytest.mark.parametrize("start", [railgate, peers])
def test_both_systems_carry_the_same_calls_and_audio(site, start):
    with start(site) as system:
        before = system.load.calls("routine").completed
        system.load.dial("routine", 50, 5, 20)
        wait_until(lambda: system.load.calls("routine").completed == before + 5, "the calls")
        system.load.establish(2)
        cpu = system.cpu_seconds()
        system.load.talk(True)
        wait_until(lambda: voice(system).heard > 20, "audio")
        trials.require_sound(system)
        assert system.cpu_seconds() > cpu
        assert system.memory_bytes() > 1e6
        if start is peers:
            assert len(system.programs[1].pids()) > 2, "Kamailio's children count too"


BUSY_THREAD_OF_A_CHILD = """
import os, signal, threading, time
def work():
    held = b"x" * 50_000_000
    while time.thread_time() < 0.3:
        pass
    open("done", "w").close()
    signal.pause()
if os.fork() == 0:
    threading.Thread(target=work).start()
signal.pause()
"""


def test_the_threads_of_a_programs_children_are_counted(tmp_path):
    program = Program([sys.executable, "-c", BUSY_THREAD_OF_A_CHILD], tmp_path, core=None)
    try:
        wait_until((tmp_path / "done").exists, "the thread's work")
        assert program.cpu_seconds() >= 0.3
        assert program.memory_bytes() > 50e6
    finally:
        program.kill()


def test_refusals_preemptions_and_lost_audio_are_counted(site):
    with railgate(site, Setup(lines=2)) as system:
        system.load.establish(2)
        emergency = trials.preempt_all(system, lines=2, rate=50)
        assert (emergency.answered, emergency.failed) == (2, 0)
        assert emergency.p99_ms > 0
        assert systems.ask(system.folder, "status")["counters"]["calls_preempted"] == 2
        with pytest.raises(trials.CallsFailed, match="1 of 3 calls could not be set up"):
            system.load.establish(3)

        system.programs[0].kill()
        system.load.talk(True)
        wait_until(lambda: voice(system).sent > 20, "audio to be sent")
        assert voice(system).loss == 1


@pytest.mark.parametrize("setup, has_worked", [
    (Setup(recording=True), lambda report: report.recorded > 20),
    (Setup(far_end="srtp"), lambda report: report.voice.heard > 20),
    (Setup(far_end="e1"), lambda report: report.voice.transcoded > 20),
], ids=["recording", "srtp", "e1"])
def test_each_feature_carries_audio(site, setup, has_worked):
    with railgate(site, setup) as system:
        system.load.establish(1)
        system.load.talk(True)
        wait_until(lambda: has_worked(system.load.report()), "audio")


def test_audio_is_relayed_where_io_uring_is_forbidden(site):
    with railgate(site, Setup(io_uring=False)) as system:
        system.load.establish(4)
        system.load.talk(True)
        wait_until(lambda: voice(system).heard > 100, "audio")
        files = subprocess.getoutput(f"ls -l /proc/{system.programs[0].pids()[0]}/fd")
        assert "eventpoll" in files and "io_uring" not in files
        log = system.folder / "railgate.log"
        wait_until(lambda: "media cannot use io_uring" in log.read_text(), "the log to say so")


def test_the_silence_that_railgate_makes_up_is_not_taken_for_audio(site):
    with railgate(site) as system:
        system.load.establish(1)
        wait_until(lambda: systems.ask(system.folder, "status")["counters"]["rtp_sent"] > 20,
                   "filler")
        assert (voice(system).heard, voice(system).transcoded) == (0, 0)


def test_each_search_ends_within_a_step_below_its_limit():
    first, second = highest([lambda n: n <= 1000, lambda n: n <= 300], 100, 6400, step=0.96)
    assert 950 <= first <= 1000 and 285 <= second <= 300
    with pytest.raises(trials.BenchError, match="even 100 is too many"):
        highest([lambda n: True, lambda n: False], 100, 6400, step=0.96)


def test_a_miss_is_reported_as_a_miss(capsys):
    table.against_peers("cost", [9, 6, 7], [10, 12, 10], table.at_most(0.5))
    table.against_peers("rate", [3000], [1000], table.at_least(2))
    assert [line.split() for line in capsys.readouterr().out.splitlines()] == [
        "cost 7.00 (6.00-9.00) 10.0 (10.0-12.0) 0.70 ≤ 0.5: MISSED".split(),
        "rate 3,000 1,000 3.00 ≥ 2: met".split()]


def test_an_unknown_measure_is_refused():
    result = subprocess.run([sys.executable, ROOT / "bench/main.py", "--build", BUILD, "speed"],
                            capture_output=True, text=True)
    assert (result.returncode, result.stdout) == (2, "")
    assert "no measure is called speed" in result.stderr
