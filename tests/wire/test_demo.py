"""scripts/demo, on a subnet of its own."""

import json
import os
import re
import signal
import socket
import subprocess
import sys
from pathlib import Path

import pytest
from harness import BUILD, ROOT, wait_until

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


def assert_nothing_is_left(lab, config):
    assert ports_in_use(lab) == []
    assert list(lab.folder.iterdir()) == [config]


def test_demo_plays_its_calls_and_leaves_nothing_behind(lab, config):
    status, output = run_demo(config)
    assert status == 0, output
    assert re.search(r"railgatectl .* calls\n.*\n.*37075000501", output)
    assert_nothing_is_left(lab, config)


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


def test_demo_keeps_a_gateway_that_a_softphone_can_call_through(lab, config):
    status, output = run_demo(config, "--keep")
    assert status == 0, output
    try:
        assert run_demo(config)[0] == 1
        number, ip, port = re.search(r"sip:(\d+)@([\d.]+):(\d+)", output).groups()
        with sipp.Stage(lab.folder) as stage:
            phone = stage.dial(sipp.Peer((ip, 5080), (ip, int(port))), "alice", number)
            phone.is_answered()
            phone.hears_echo(packets=5)
            calls = subprocess.check_output(
                [BUILD / "railgatectl", "-c", config, "calls", "--json"])
            assert [call["callee"] for call in json.loads(calls)] == [number]
            phone.hang_up()
    finally:
        for pid in re.search(r"kill (\d+) (\d+)", output).groups():
            os.kill(int(pid), signal.SIGTERM)
    wait_until(lambda: not ports_in_use(lab), "the kept processes to end")
