"""scripts/demo, on a subnet of its own."""

import contextlib
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from harness import BUILD, DEADLINE, ROOT, wait_until
from harness.audio import RATE
from harness.phone import phone
from harness.registration import Telephone
from harness.speech import voiced
from harness.spool import Wav

sys.path.append(str(ROOT / "scripts/lab"))
import sipp  # noqa: E402


@pytest.fixture
def config(lab):
    path = lab.folder / "lab.conf"
    text = (ROOT / "etc/lab.conf").read_text()
    path.write_text(text.replace("127.0.0.", f"{lab.network.prefix}."))
    return path


def start_demo(config, *options):
    environment = {**os.environ, "RAILGATE_BUILD": str(BUILD), "TMPDIR": str(config.parent)}
    return subprocess.Popen([ROOT / "scripts/demo", "--config", config, *options], env=environment,
                            stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)


def run_demo(config, *options):
    demo = start_demo(config, *options)
    output = demo.communicate()[0]
    return demo.returncode, output


def ports_in_use(lab):
    """On the lab's subnet, but for the harness's own claim to it."""
    entries = re.findall(r"^ *\d+: (\w+):(\w+)", Path("/proc/net/udp").read_text(), re.MULTILINE)
    bound = [(socket.inet_ntoa(bytes.fromhex(ip)[::-1]), int(port, 16)) for ip, port in entries]
    return [(ip, port) for ip, port in bound
            if ip.startswith(f"{lab.network.prefix}.") and not ip.endswith(".254")]


def assert_nothing_is_left(lab, *but):
    assert ports_in_use(lab) == []
    assert set(lab.folder.iterdir()) == set(but)


def test_demo_plays_its_calls_and_leaves_only_a_recording_to_listen_to(lab, config):
    status, output = run_demo(config)
    assert status == 0, output
    assert re.search(r"railgatectl .* calls\n.*\n.*37075000501", output)
    wav = Wav(Path(re.findall(r"(?m)^ *(/\S+\.wav)$", output)[-1]))
    assert all(len(voiced(track)) > RATE for track in wav.tracks)
    assert_nothing_is_left(lab, config, wav.path)


def test_demo_fails_when_the_gateway_does_something_else(lab, config):
    config.write_text(config.read_text().replace("max_calls = 2", "max_calls = 3"))
    status, output = run_demo(config)
    assert status == 1
    assert "[(2, 3)]" in output
    assert ports_in_use(lab) == []


def test_demo_names_the_address_that_is_in_use(lab, config):
    lab.network.bind((lab.ip, 5060))
    status, output = run_demo(config)
    assert status == 1
    assert f"{lab.ip}:5060" in output


def test_interrupted_demo_leaves_nothing_behind(lab, config):
    demo = start_demo(config)
    assert any(line.lstrip().startswith("ok") for line in demo.stdout)
    demo.terminate()
    demo.communicate()
    assert demo.returncode == 1
    assert_nothing_is_left(lab, config)


@pytest.fixture
def kept(lab, config):
    """What `scripts/demo --keep` printed. The processes that it left run until the test ends."""
    status, output = run_demo(config, "--keep")
    assert status == 0, output
    yield output
    for pid in re.search(r"kill (\d+) (\d+)", output).groups():
        os.kill(int(pid), signal.SIGTERM)
    wait_until(lambda: all(port != 5060 for _, port in ports_in_use(lab)),
               "the kept processes to end")


def ask(config, command):
    return json.loads(subprocess.check_output(
        [BUILD / "railgatectl", "-c", config, command, "--json"]))


def test_demo_keeps_a_gateway_that_a_softphone_can_call_through(lab, config, kept):
    assert run_demo(config)[0] == 1
    number, ip, port = re.search(r"sip:(\d+)@([\d.]+):(\d+)", kept).groups()
    with sipp.Stage(lab.folder) as stage:
        caller = stage.dial(sipp.Peer((ip, 5080), (ip, int(port))), "alice", number)
        caller.is_answered()
        caller.hears_echo(packets=5)
        assert [call["callee"] for call in ask(config, "calls")] == [number]
        caller.hang_up()


@contextlib.contextmanager
def ringing(config, *priority):
    """`scripts/demo --ring`, which by itself would wait for ever."""
    with start_demo(config, "--ring", *priority) as demo:
        try:
            yield demo
        finally:
            demo.terminate()


def test_there_is_nothing_to_ring_without_a_kept_demo(config):
    status, output = run_demo(config, "--ring")
    assert status == 1 and "--keep" in output


@pytest.mark.parametrize("options, status, advice", [
    (["--help"], 0, "--keep"), (["--kee"], 2, "usage"), (["--config"], 2, "usage"),
    (["--ring", "--config", "lab.conf"], 1, "No railgate is running")])
def test_demo_builds_nothing_unless_it_is_to_play(lab, config, options, status, advice):
    checkout = lab.folder / "checkout"
    shutil.copytree(ROOT / "scripts", checkout / "scripts")
    demo = subprocess.run([checkout / "scripts/demo", *options], env={}, cwd=config.parent,
                          stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True)
    assert demo.returncode == status and advice in demo.stdout
    assert "Building" not in demo.stdout


def test_demo_rings_a_registered_console_and_echoes_it(lab, config, kept):
    status, output = run_demo(config, "--ring")
    assert status == 1 and "baresip" in output
    desk = Telephone(lab, "desk", re.search(r"password\s+(\S+)", kept)[1], lab.ip, 5090)
    lab.start = lambda: None  # the daemon is the demo's
    desk.register()

    with ringing(config) as demo:
        desk.expect_call().respond(603)
        assert "603" in demo.communicate()[0] and demo.returncode == 1

    with ringing(config, "0") as demo:
        callee = desk.expect_call()
        assert callee.invite["Resource-Priority"] == "q735.0"
        assert callee.invite["From"].startswith('"Train 12345 driver')
        callee.respond(180)
        callee.respond(200)
        assert any(line.startswith("Answered") for line in demo.stdout)
        phone(callee).expect_speech(phone(callee).talk())
        demo.terminate()
        callee.accept("BYE")
        assert demo.wait(DEADLINE) == 0


def test_baresip_rings_with_the_settings_that_the_demo_wrote(lab, config, kept):
    settings = Path(re.search(r"baresip -f (\S+)", kept)[1])
    # A test makes no sound, and keeps to its subnet.
    text = re.sub(r".*alsa.*\n", "", (settings / "config").read_text())
    (settings / "config").write_text(text + f"dns_server {lab.ip}:5353\n")
    with subprocess.Popen(["baresip", "-4", "-f", settings], stdin=subprocess.PIPE, bufsize=0,
                          stdout=subprocess.DEVNULL) as baresip:
        try:
            wait_until(lambda: ask(config, "consoles")[0]["registration"] == "registered")
            with ringing(config) as demo:
                for key, news in (b"a", "It rings"), (b"b", "Answered"):
                    assert any(line.startswith(news) for line in demo.stdout)
                    baresip.stdin.write(key)
                assert demo.wait(DEADLINE) == 0
        finally:
            baresip.kill()
