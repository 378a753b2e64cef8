"""While no recorder can be reached, calls go to WAV files."""

import contextlib
import datetime
import errno
import fcntl
import resource
import signal
import time
from pathlib import Path

import pytest

from harness import CALLEE, CALLER, PCMU, answered_call, hang_up, spool, wait_until
from harness.audio import RATE
from harness.phone import assert_conversation, phone
from harness.recorder import Recorder, alarms, expect_state, record, recording
from harness.registration import restart
from harness.services import outlast, replace
from harness.speech import assert_covered, assert_same, converse, place_of, talking, voiced
from harness.systemd import start_on_small_disk

FAILED = 1


@pytest.fixture(autouse=True)
def srs(lab, nss, desks):
    """A recorder that is not there."""
    recorder = Recorder(lab, heartbeat="100ms")
    recorder.freeze()
    record(recorder)
    return recorder


def spooled_call(nss, desks):
    """A short call, and what was said in it."""
    call = answered_call(nss, desks)
    said = converse(*call)
    expect_state(nss.lab, "spooling")
    hang_up(*call)
    spool.finished(nss.lab)
    return said


def assert_holds(file, said):
    for track, speech in zip(file.tracks, said):
        assert_same(track, speech)


def expect_full(lab, is_full=True):
    wait_until(lambda: ("spool_full" in alarms(lab)) == is_full, "the alarm spool_full to change")


def test_the_spool_has_each_party_in_its_channel_and_the_metadata_beside_it(lab, nss, desks):
    caller, callee = answered_call(nss, desks, callee_sdp={"codecs": (PCMU,)})
    said = converse(caller, callee)
    expect_state(lab, "spooling")
    wait_until(lambda: "recording_spooled" in alarms(lab), "the alarm")
    assert "spooling" in lab.daemon.ctl("calls").stdout
    hang_up(caller, callee)

    file, = spool.finished(lab)
    assert_holds(file, said)
    assert file.metadata.senders.keys() == {"1", "2"}
    assert file.metadata.numbers == {CALLER, CALLEE} and file.metadata.time("stop-time")
    assert not file.path.stat().st_mode & 0o007
    wait_until(lambda: "recording_spooled" not in alarms(lab), "the alarm to clear")


def test_digits_are_spooled_as_tones(lab, nss, desks):
    caller, callee = answered_call(nss, desks)
    phone(caller).dial("11#")
    phone(callee).dial("7")
    phone(callee).settle()
    hang_up(caller, callee)
    file, = spool.finished(lab)
    assert (file.keys(0), file.keys(1)) == ("11#", "7")


def test_a_spool_file_is_playable_after_kill_9_and_survives_the_restart(lab, nss, desks):
    call = answered_call(nss, desks)
    with talking(*call) as said:
        spool.wait_for_speech(lab, RATE // 2)
        lab.daemon.kill()
    for party in call:
        party.ended = True
    killed, = spool.files(lab)
    assert killed.metadata.senders == {"1": {CALLER}, "2": {CALLEE}}
    assert [entry["open"] for entry in spool.listed(lab.daemon)] == [False]

    for file in (lab.folder / "state").glob("journal.db*"):
        file.unlink()  # else the call would go on, as in test_crash_media.py
    restart(lab, signal.SIGKILL)
    kept, = spool.finished(lab)
    for before, after, speech in zip(killed.tracks, kept.tracks, said):
        assert after[:len(before)] == before and len(voiced(before)) >= RATE // 2
        assert place_of(voiced(after), speech) == 0


@pytest.mark.parametrize("state", ["starting", "spooling"])
def test_sigterm_leaves_the_last_word_in_the_spool(lab, nss, desks, srs, state):
    if state == "starting":
        srs.revive()
        srs.invite_status = None
        srs.configure(heartbeat="30s")
    call = answered_call(nss, desks)
    expect_state(lab, state)
    said = converse(*call)
    lab.daemon.stop()
    file, = spool.files(lab)
    assert_holds(file, said)


def test_railgatectl_lists_and_removes_spool_files_but_no_others(lab, nss, desks):
    start = time.time()
    call = answered_call(nss, desks)
    converse(*call)
    spool.wait_for_speech(lab)
    entry, = spool.listed(lab.daemon)
    assert set(recording(lab)) == {"id", "state", "recorders"}
    assert (entry["open"], entry["call"]) == (True, lab.daemon.calls()[0]["id"])
    assert lab.daemon.ctl("spool", "remove", entry["name"]).returncode == FAILED
    hang_up(*call)

    file, = spool.finished(lab)
    lab.daemon.stop()
    entry, = spool.listed(lab.daemon)
    assert Path(entry["path"]).samefile(file.path) and entry["call"] in entry["name"]
    assert 0 <= entry["bytes"] - file.path.stat().st_size <= len(file.metadata.document)
    assert entry["duration_seconds"] == pytest.approx(len(file.tracks[0]) / RATE, abs=1)
    assert start - 2 <= datetime.datetime.fromisoformat(entry["started"]).timestamp() <= time.time()
    assert entry["name"] in lab.daemon.ctl("spool").stdout

    outside = spool.folder(lab).parent / file.path.name
    outside.write_bytes(file.path.read_bytes())
    for name in f"../{entry['name']}", str(outside), str(outside.with_suffix("")), "unknown":
        refusal = lab.daemon.ctl("spool", "remove", name)
        assert refusal.returncode != 0 and refusal.stderr
    assert outside.exists() and file.path.exists()
    assert lab.daemon.ctl("spool", "remove", entry["name"]).returncode == 0
    assert (spool.listed(lab.daemon), list(spool.folder(lab).glob("[!.]*"))) == ([], [])


def test_at_the_quota_an_alarm_stands_old_files_stay_and_calls_go_on(lab, nss, desks):
    earlier = spooled_call(nss, desks)
    old, = spool.files(lab)
    ballast = spool.folder(lab) / "notes.txt"
    ballast.write_bytes(bytes(2_000_000))
    quota = sum(path.stat().st_size for path in spool.folder(lab).iterdir()) + 100_000
    restart(lab, meanwhile=lambda: lab.configure("recording", spool_quota=f"{quota // 1000}kB"))

    call = answered_call(nss, desks)
    with talking(*call) as said:
        expect_full(lab)
        expect_state(lab, "failing")
        assert sum(path.stat().st_size for path in spool.folder(lab).iterdir()) <= quota
        assert_holds(spool.Wav(old.path), earlier)
        ballast.unlink()
        expect_full(lab, False)
        expect_state(lab, "spooling")
    for party in call:
        party.expect_nothing()
    hang_up(*call)
    _, *files = spool.finished(lab)
    for track, speech in enumerate(said):
        assert_covered(speech, *(file.tracks[track] for file in files))


@pytest.fixture
def small_disk(lab, monkeypatch):
    """Puts the spool on a tmpfs that only the daemon has. Returns a way to fill it for a while."""
    inside = lab.folder / "small"
    start_on_small_disk(lab, spool.folder(lab), link=inside)
    monkeypatch.setattr(spool, "folder", lambda _: inside)

    @contextlib.contextmanager
    def full():
        with pytest.raises(OSError) as failure:
            (inside / "ballast").write_bytes(bytes(5 << 20))
        assert failure.value.errno == errno.ENOSPC
        yield
        (inside / "ballast").unlink()
    return full


@pytest.fixture
def file_size_limit(lab):
    """The like for any user: a while in which the daemon can write to no file."""
    @contextlib.contextmanager
    def full():
        pid = lab.daemon.process.pid
        limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
        resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
        yield
        resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
    return full


@pytest.mark.parametrize("disk", ["small_disk", "file_size_limit"])
def test_on_a_full_disk_an_alarm_stands_and_calls_go_on(request, lab, nss, desks, disk):
    full = request.getfixturevalue(disk)
    call = answered_call(nss, desks)
    before = converse(*call)
    spool.wait_for_speech(lab, len(before[0]))
    with full():
        expect_full(lab)
        assert_holds(spool.files(lab)[0], before)
        assert_conversation(*call)
    expect_full(lab, False)
    after = converse(*call)
    hang_up(*call)
    wait_until(lambda: all(voiced(track)[-len(speech):] == speech for track, speech in
                           zip(spool.files(lab)[-1].tracks, after)), "the last words")


@pytest.mark.parametrize("taker", ["recorder", "spool"])
def test_a_call_that_ends_while_the_spool_is_full_is_kept(lab, nss, desks, srs, file_size_limit,
                                                          taker):
    srs.configure(heartbeat="1s")
    wait_until(lambda: "recorder_down" in alarms(lab), "the recorder to be down")
    with file_size_limit():
        call = answered_call(nss, desks)
        expect_full(lab)
        said = converse(*call)
        hang_up(*call)
        outlast(1)
        if taker == "recorder":
            srs.revive()
            srs.expect_call().expect_whole(*said)
    if taker == "spool":
        assert_holds(*spool.finished(lab), said)


def test_audio_lost_to_a_stalled_disk_raises_the_alarm(lab, nss, desks, srs):
    """A lease on the metadata's draft holds the spool up for longer than the buffer's 14.6 s."""
    srs.configure(failover_after="100ms")
    caller, callee = answered_call(nss, desks, priority=3)
    converse(caller, callee)
    spool.wait_for_speech(lab)
    draft = spool.files(lab)[0].path.with_suffix(".part")
    draft.touch()
    with draft.open() as leased:
        fcntl.fcntl(leased, fcntl.F_SETSIG, signal.SIGURG)  # which is ignored, unlike SIGIO
        fcntl.fcntl(leased, fcntl.F_SETLEASE, fcntl.F_RDLCK)
        replace(caller, priority=1)
        outlast(17)
    expect_full(lab)
    assert lab.daemon.counter("recording_lost_ms") > 0
    expect_state(lab, "spooling")
