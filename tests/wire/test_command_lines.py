"""The command lines of both programs, and what railgatectl shows."""

import datetime
import json
import os
import pwd
import re
import signal
import socket
import struct
import subprocess

import pytest

from harness import (BUILD, CALLEE, CALLER, DEADLINE, answer, answered_call, hang_up, ringing_call,
                     wait_until)
from harness.programs import BAD_USAGE, CONTROL_CHARACTER, FAILED, UNREACHABLE, rows, run
from harness.services import FUNCTIONAL_NUMBER, PRESENTS_IT


# Command lines


@pytest.mark.parametrize("program", ["railgate", "railgatectl"])
def test_help_and_version_need_no_configuration(program):
    assert rows(run(program, "--help"))[0][:2] == ["Usage:", program]
    assert re.fullmatch(rf"{program} \d+\.\d+\.\d+\n", run(program, "--version").stdout)


@pytest.mark.parametrize("command_line, culprit", [
    ("railgate", "-c"),
    ("railgate --check", "-c"),
    ("railgate -c", "'c'"),
    ("railgate my.conf", "my.conf"),
    ("railgate -c my.conf --verbose", "--verbose"),
    ("railgatectl -c my.conf", "command"),
    ("railgatectl -c my.conf stats", "stats"),
    ("railgatectl -c my.conf status now", "status"),
    ("railgatectl -c my.conf status --yaml", "--yaml"),
    ("railgatectl -c my.conf status --timeout soon", "soon"),
    ("railgatectl -c my.conf maintenance", "on|off"),
    ("railgatectl -c my.conf maintenance o", "on|off"),
    ("railgatectl -c my.conf maintenance on off", "on|off"),
    ("railgatectl -c my.conf forward north always", "NUMBER|off|default"),
    ("railgatectl -c my.conf forward north often 1200", "always|busy"),
    ("railgatectl -c my.conf status --limit 3", "--limit"),
    ("railgatectl -c my.conf forward north always south", "'south'"),
    pytest.param("railgatectl -c my.conf forward north busy " + "1" * 64, "long", id="long target"),
    ("railgatectl -c my.conf route nss 1200 --priority 7", "'7'"),
    pytest.param("railgatectl -c my.conf route nss " + "1" * 64, "long", id="long callee"),
    pytest.param("railgatectl -c my.conf route nss 1 --caller " + "1" * 64, "long",
                 id="long caller"),
    ("railgatectl -c my.conf confirmations --limit 0", "'0'"),
    ("railgatectl -c my.conf confirmations --limit 1 --limit 2", "twice"),
    ("railgatectl -c my.conf confirmations --since yesterday", "yesterday"),
    ("railgatectl -c my.conf confirmations --since 99999999999999999999d", "999d"),
    ("railgatectl -c my.conf confirmations --until 2026-02-30", "2026-02-30"),
    ("railgatectl -c my.conf confirmations --until 2026-12-20T06:1", "T06:1'"),
    ("railgatectl -c my.conf confirmations --until 2026-12-20T06:10+01", "+01"),
    ("railgatectl uui", "HEX"),
    ("railgatectl uui 000", "odd"),
    ("railgatectl uui 00GG", "hexadecimal"),
    ("railgatectl uui AAAA;encoding=base64", "encoding"),
    ("railgatectl uui ;encoding=hex", "empty"),
    pytest.param("railgatectl uui" + " 00" * 34, "33", id="34 octets"),
])
def test_a_bad_command_line_is_explained(command_line, culprit):
    result = run(*command_line.split())
    assert (result.returncode, result.stdout) == (BAD_USAGE, "")
    assert culprit in result.stderr and "--help" in result.stderr


@pytest.mark.parametrize("command", ["status", "confirmations"])
def test_without_an_installed_file_one_must_be_named(command):
    """test_a_package.py has the other case."""
    [default] = re.findall(r"\(default (/.*/railgate\.conf)\)", run("railgatectl", "--help").stdout)
    if os.path.exists(os.path.dirname(default)):
        pytest.skip("railgate is installed on this machine")
    result = run("railgatectl", command)
    assert (result.returncode, result.stdout) == (BAD_USAGE, "")
    assert "-c FILE" in result.stderr and default in result.stderr


def test_a_command_has_its_own_help():
    assert "--since" in run("railgatectl", "confirmations", "--help").stdout
    assert "--since" not in run("railgatectl", "--help").stdout


def test_check_accepts_a_good_file_and_creates_nothing(lab, config_path):
    assert run("railgate", "--config", config_path, "--check").returncode == 0
    assert list(lab.folder.iterdir()) == [config_path]


@pytest.mark.parametrize("options", [["--check"], []])
def test_a_bad_file_is_refused_with_its_line(config_path, options):
    config_path.write_text(config_path.read_text().replace("log_level", "log_levle"))
    result = run("railgate", "-c", config_path, *options)
    assert result.returncode == FAILED
    assert result.stderr.startswith(f"{config_path}:3: ")


@pytest.mark.parametrize("command_line", ["railgate", "railgatectl status"])
def test_a_missing_file_is_named(tmp_path, command_line):
    result = run(*command_line.split(), "-c", tmp_path / "absent.conf")
    assert result.returncode == FAILED
    assert "absent.conf" in result.stderr


# railgatectl


def test_status_of_an_idle_daemon(daemon):
    status = json.loads(daemon.ctl("status", "--json").stdout)
    assert status.pop("version") == run("railgate", "--version").stdout.split()[1]
    assert status.pop("uptime_seconds") in range(600)
    assert set(status.pop("counters").values()) == {0}
    assert status.pop("standby") is False
    assert status == {"ready": True, "maintenance": False, "peers": 2, "peers_up": 0, "calls": 0,
                      "recordings": 0, "dialogs": 0, "transactions": 0, "ports": 0, "timers": 0}
    assert rows(daemon.ctl("status"))[0] == ["state", "ready"]
    assert json.loads(daemon.ctl("calls", "--json").stdout) == []


def test_options_may_stand_before_or_after_the_command(daemon):
    for arguments in (["--json", "-c", daemon.config_path, "peers"],
                      ["peers", "--json", f"--config={daemon.config_path}"]):
        result = run("railgatectl", *arguments, env={**os.environ, "POSIXLY_CORRECT": "1"})
        assert json.loads(result.stdout) == daemon.command("peers")


def test_peers_shows_lines_in_use_and_each_address(lab, nss, desks):
    nss.configure(max_calls=30, heartbeat="30s")
    wait_until(lambda: lab.daemon.peers()["nss"]["state"] == "up")
    answered_call(nss, desks)
    listen, address = f"{lab.ip}:5060", f"{nss.ip}:5060"

    first, second = json.loads(lab.daemon.ctl("peers", "--json").stdout)
    assert first == {"name": "nss", "profile": "gsmr", "listen": listen, "state": "up", "calls": 1,
                     "max_calls": 30,
                     "addresses": [{"address": address, "name": None, "state": "up"}]}
    assert (second["name"], second["max_calls"]) == ("desks", None)
    assert rows(lab.daemon.ctl("peers"))[1] == ["nss", "gsmr", "up", "1/30", listen, address, "up"]


def test_calls_follows_a_call_from_ringing_to_its_end(daemon, nss, desks):
    caller, callee = ringing_call(nss, desks, priority=2, headers=PRESENTS_IT)
    assert [call["state"] for call in daemon.calls()] == ["ringing"]
    answer(caller, callee)

    [call] = json.loads(daemon.ctl("calls", "--json").stdout)
    expected = {"state": "answered", "caller": CALLER, "callee": CALLEE, "priority": 2,
                "functional_number": FUNCTIONAL_NUMBER, "from": "nss", "to": "desks",
                "route": "to-desks", "group_call": False, "direct_media": False}
    assert {key: call[key] for key in expected} == expected
    age = datetime.datetime.now(datetime.UTC) - datetime.datetime.fromisoformat(call["started"])
    assert call["duration_seconds"] - 1 <= age.total_seconds() < 600
    assert [(leg["role"], leg["remote_media"]) for leg in call["legs"]] == [
        ("caller", "%s:%d" % caller.rtp.getsockname()),
        ("callee", "%s:%d" % callee.rtp.getsockname())]

    _, first, second = rows(daemon.ctl("calls"))
    assert first[:3] == [call["id"], "2", "answered"]
    assert first[4:9] == ["caller", "nss", CALLER, FUNCTIONAL_NUMBER, "PCMA"]
    assert second[:5] == ["callee", "desks", CALLEE, "-", "PCMA"]

    hang_up(caller, callee)
    wait_until(lambda: daemon.calls() == [])


def test_calls_shows_packets_and_loss_of_each_leg(daemon, nss, desks):
    caller, _ = answered_call(nss, desks)
    ip, port = daemon.calls()[0]["legs"][0]["local_media"].split(":")
    for sequence in [1, 2, 3, 4, 7, 8]:
        header = struct.pack("!BBHII", 0x80, 8, sequence, 160 * sequence, 0x1234)
        caller.rtp.sendto(header + b"\xd5" * 160, (ip, int(port)))
    wait_until(lambda: daemon.calls()[0]["legs"][1]["packets_sent"] == 6)

    titles, first, second = rows(daemon.ctl("calls"))
    from_caller, to_callee = dict(zip(titles, first)), dict(zip(titles[4:], second))
    assert (from_caller["IN"], from_caller["LOST"]) == ("6", "2")
    assert (to_callee["IN"], to_callee["OUT"]) == ("0", "6")
    assert re.fullmatch(r"\d+\.\dms", from_caller["JITTER"])


def test_maintenance_is_switched_from_the_command_line(daemon, nss):
    assert daemon.ctl("maintenance", "on").returncode == 0
    nss.options(expect=503)
    assert "maintenance" in rows(daemon.ctl("status"))[0]
    assert json.loads(daemon.ctl("maintenance", "off", "--json").stdout) == {"maintenance": False}
    nss.options(expect=200)
    wait_until(lambda: re.findall(r"maintenance (on|off)\b", daemon.log()) == ["on", "off"])


def test_the_daemon_is_reached_while_its_file_is_half_edited(daemon):
    with daemon.config_path.open("a") as file:
        file.write("[peer new]\nprofile =\n")
    assert daemon.ctl("status").returncode == 0


def test_a_daemon_that_is_not_running_is_reported(lab, config_path):
    result = run("railgatectl", "-c", config_path, "status", "--json")
    assert (result.returncode, result.stdout) == (UNREACHABLE, "")
    assert str(lab.folder / "state" / "control.sock") in result.stderr


def test_a_state_dir_that_was_edited_under_the_daemon_is_hinted_at(lab, daemon):
    lab.sections["gateway"]["state_dir"] = "moved"
    daemon.config_path.write_text(lab.configuration())
    result = daemon.ctl("status")
    assert result.returncode == UNREACHABLE
    assert re.search("moved/control.sock .*state_dir .*changed since it started", result.stderr)


def test_a_daemon_that_hangs_is_given_up_on(daemon):
    daemon.process.send_signal(signal.SIGSTOP)
    os.waitid(os.P_PID, daemon.process.pid, os.WSTOPPED)
    try:
        assert daemon.ctl("status", "--timeout", "1").returncode == UNREACHABLE
    finally:
        daemon.process.send_signal(signal.SIGCONT)


@pytest.mark.parametrize("reply, status", [
    (b'{"result":{"ready":false}}\n', FAILED),
    (b'{"error":"no\\u001b[2J"}\n', FAILED),
    (b'{"result":{"ready":tr', UNREACHABLE),
    (b"[]\n", UNREACHABLE),
    (b"", UNREACHABLE),
])
def test_status_exits_0_only_when_the_daemon_says_that_it_is_ready(lab, config_path, reply, status):
    (lab.folder / "state").mkdir()
    with socket.create_server(str(lab.folder / "state" / "control.sock"),
                              family=socket.AF_UNIX) as server:
        server.settimeout(DEADLINE)
        ctl = subprocess.Popen([BUILD / "railgatectl", "-c", config_path, "status"], text=True,
                               stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
        with server.accept()[0] as client, client.makefile("rb") as stream:
            assert json.loads(stream.readline()) == {
                "command": "status", "arguments": [], "user": pwd.getpwuid(os.getuid()).pw_name}
            client.sendall(reply)
    output, _ = ctl.communicate(timeout=DEADLINE)
    assert ctl.returncode == status
    assert output and not CONTROL_CHARACTER.search(output) and "Sanitizer" not in output


def test_output_that_cannot_be_written_is_a_failure(daemon):
    with open("/dev/full", "w") as full:
        result = run("railgatectl", "-c", daemon.config_path, "peers", stdout=full)
    assert result.returncode == FAILED


def test_confirmations_says_so_when_there_is_no_database(lab, config_path):
    result = run("railgatectl", "-c", config_path, "confirmations")
    assert (result.returncode, result.stdout) == (FAILED, "")
    assert str(lab.folder / "state" / "railgate.db") in result.stderr
    assert list(lab.folder.iterdir()) == [config_path]


@pytest.mark.parametrize("pasted", [
    ["0005067370050005f1"], ["0x0005067370050005F1"], ["00:05:06:73:70:05:00:05:F1"],
    ["00 05 06 73 70 05 00 05 F1"], "00 05 06 73 70 05 00 05 F1".split(),
    [PRESENTS_IT["User-to-User"]], ['user-to-user: "0005067370050005F1"; Encoding=HEX\r\n'],
], ids=ascii)
def test_uui_takes_the_octets_as_they_are_pasted(pasted):
    assert rows(run("railgatectl", "uui", *pasted))[1:] == [
        ["5", "functional", "number", "number", FUNCTIONAL_NUMBER]]


def test_uui_gives_amounts_as_numbers_and_digits_as_text():
    result = run("railgatectl", "uui", "--json", "00020D2D010032000000051021432599C80201FF")
    assert result.returncode == 0
    report, unknown = json.loads(result.stdout)["elements"]
    assert report["fields"] == {
        "role": "receiver", "duration_s": 30.1, "since_end_s": 5, "priority": 0,
        "end_reason": "left by user", "group_call_reference": "12345299"}
    assert unknown == {"tag": 200, "name": "unknown", "fault": None, "fields": {"hex": "01FF"}}


def test_uui_explains_what_it_can_of_damaged_octets_and_fails():
    result = run("railgatectl", "uui", "--json", "000C0421432599050673")
    explanation = json.loads(result.stdout)
    assert (result.returncode, explanation["valid"]) == (FAILED, False)
    assert [bool(element["fault"]) for element in explanation["elements"]] == [False, True]
    assert explanation["fault"] in run("railgatectl", "uui", explanation["hex"]).stdout
