"""What the operator sees and does: the command lines, the log, signals and the control socket."""

import contextlib
import datetime
import json
import os
import pwd
import re
import resource
import signal
import socket
import stat
import struct
import subprocess

import pytest
from harness import (BUILD, CALLEE, CALLER, DEADLINE, ROOT, Daemon, answer, answered_call,
                     database, hang_up, ringing_call, wait_until)
from harness.control_room import control_room

FUNCTIONAL_NUMBER = "37075000501"
PRESENTS_IT = {"User-to-User": "0005067370050005F1;encoding=hex;content=gsmr-uui"}
LOG_LINE = re.compile(r"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z (error|warning|info|debug) \S.*")
CONTROL_CHARACTER = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")
MANUAL = ROOT / "docs" / "operations.md"
MAX_CLIENTS = 32
FAILED, BAD_USAGE, UNREACHABLE = 1, 2, 3


def run(program, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([BUILD / program, *arguments], text=True, timeout=DEADLINE, **options)


def rows(result):
    assert (result.returncode, result.stderr) == (0, "")
    return [line.split() for line in result.stdout.splitlines()]


def logged(daemon, event):
    """The fields of the first `start` or `end` line, with the call's id."""
    line = wait_until(lambda: re.search(rf" (call=\S+) {event} (.*)\n", daemon.log()), event)
    return dict(field.split("=", 1) for field in [line[1], *line[2].split(" ")])


def lines_at(level, daemon):
    return re.findall(rf"^\S+Z {level} .*\n", daemon.log(), re.MULTILINE)


def documented(heading):
    """The names in the first column of the manual's table under a heading."""
    section = MANUAL.read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def connect(daemon):
    client = socket.socket(socket.AF_UNIX)
    client.connect(str(daemon.socket_path))
    client.settimeout(DEADLINE)
    return client


def reply_to(client):
    with client, client.makefile("rb") as stream:
        return json.loads(stream.readline())


@pytest.fixture
def daemon(lab, nss, desks):
    return lab.daemon


@pytest.fixture
def config_path(lab, nss, desks):
    """A good file, with no daemon started on it."""
    lab.route("in", to=desks)
    path = lab.folder / "unused.conf"
    path.write_text(lab.configuration())
    return path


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
    ("railgatectl status", "-c"),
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
    ("railgatectl confirmations", "-c"),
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


# The manual


def test_the_manual_lists_every_counter_in_the_words_of_the_table(daemon):
    table = re.findall(r'X\(\w+, +(\w+), +"(.*)"\)', (ROOT / "gateway/base/counters.h").read_text())
    section = MANUAL.read_text().split("# Counters\n")[1]
    assert re.findall(r"^\| `(\w+)` \| (.*) \|$", section, re.MULTILINE) == table
    assert list(daemon.status()["counters"]) == [name for name, _ in table]


def test_the_manual_lists_every_json_field(daemon, nss, desks):
    answered_call(nss, desks)
    [call] = daemon.calls()
    peer = daemon.peers()["nss"]
    assert documented("Status") == set(daemon.status())
    assert documented("A peer") == set(peer)
    assert documented("A call") == set(call)
    assert documented("A leg") == set(call["legs"][0])


def test_the_manual_lists_every_json_field_of_the_control_room(lab, nss):
    control_room(nss, "north")
    database.thaw(lab, 1)
    call = database.listed(lab.daemon)[0]
    explanation = json.loads(lab.daemon.ctl("uui", "000200", "--json").stdout)
    assert documented("A console") == set(lab.daemon.command("consoles")[0])
    assert documented("A forwarding") == set(lab.daemon.command("forward", "north", "busy", "off"))
    assert documented("A confirmed call") == set(call)
    assert documented("A confirmation") == set(call["confirmations"][0])
    assert documented("An explanation") == set(explanation)


# The log


def test_a_call_logs_its_start_and_its_end(lab, nss, desks):
    lab.configure("gateway", log_level=None)
    caller, callee = answered_call(nss, desks, priority=1, headers=PRESENTS_IT)
    [call] = lab.daemon.calls()
    hang_up(callee, caller, headers={"Reason": "Q.850;cause=31"})

    assert logged(lab.daemon, "start") == {
        "call": call["id"], "from": "nss", "caller": CALLER, "callee": CALLEE, "priority": "1",
        "functional_number": FUNCTIONAL_NUMBER}
    end = logged(lab.daemon, "end")
    assert (end["call"], end["cause"], end["by"]) == (call["id"], "31", "callee")
    assert re.fullmatch(r"\d+\.\ds", end["duration"])
    assert lab.daemon.log().count(f" call={call['id']} ") == 2
    assert all(map(LOG_LINE.fullmatch, lab.daemon.log().splitlines()))


def test_a_refused_call_is_logged_too(lab, nss):
    lab.route("barred", refuse=21)
    nss.invite().final()
    start, end = logged(lab.daemon, "start"), logged(lab.daemon, "end")
    assert "functional_number" not in start
    assert (end["call"], end["cause"]) == (start["call"], "21")


@pytest.mark.parametrize("sender", [
    '"\\\x1b[2J\u009b31m %s%n" <sip:alice@{ip}>',
    "<sip:%1B%5B2J%0D%0Aforged%C2%9B%FF@{ip}>",
    "<sip:a%20priority=0%22%25n@{ip}>",
])
def test_hostile_text_in_a_callers_name_stays_text(lab, sender):
    phones, desks = lab.peer("phones", "sip"), lab.peer("desks", "sip")
    caller = phones.dialog()
    caller.request("INVITE", None, sdp=True, headers={
        "P-Asserted-Identity": sender.format(ip=phones.ip),
        "From": f"{sender.format(ip=phones.ip)};tag={caller.local_tag}"})
    desks.expect_call()

    table, as_json = lab.daemon.ctl("calls"), lab.daemon.ctl("calls", "--json")
    assert len(rows(table)) == 3
    assert logged(lab.daemon, "start")["caller"] == json.loads(as_json.stdout)[0]["caller"]
    assert not CONTROL_CHARACTER.search(table.stdout + as_json.stdout + lab.daemon.log())
    assert all(map(LOG_LINE.fullmatch, lab.daemon.log().splitlines()))


@pytest.fixture
def log_reader(lab, nss, desks):
    """The far end of a daemon's stderr: a pipe that is full from the start."""
    path = lab.folder / "railgate.log"
    os.mkfifo(path)
    with open(os.open(path, os.O_RDWR | os.O_NONBLOCK), "r+b", buffering=0) as pipe:
        while pipe.write(b"\n" * 4096):
            pass
        try:
            lab.start()
        finally:
            path.unlink()
            path.touch()
        yield pipe


def test_a_stalled_log_reader_stops_neither_calls_nor_the_shutdown(lab, nss, desks, log_reader):
    hang_up(*answered_call(nss, desks))
    assert lab.daemon.counter("calls_answered") == 1
    lab.daemon.stop()


def test_a_log_reader_that_has_gone_costs_only_lines(lab, nss, desks, log_reader):
    log_reader.close()
    hang_up(*answered_call(nss, desks))
    wait_until(lambda: lab.daemon.counter("log_lines_lost") > 0)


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


# The control socket


@pytest.mark.parametrize("request_line", [
    b"", b"status", b"\xff\x00\x1b", b"[]", b'"status"', b"{}", b'{"command":7}', b"[" * 4000,
    b'{"command":"reboot"}', b'{"command":"status"} more', b'{"command":"status\\u0000"}',
    b'{"command":"status","command":"calls"}',
    b'{"command":"status","arguments":"all"}',
    b'{"command":"status","arguments":["all"]}',
    b'{"command":"maintenance"}',
    b'{"command":"forward","arguments":["north","often","1200"]}',
    b'{"command":"maintenance","arguments":[true]}',
    b'{"command":"maintenance","arguments":["maybe"]}',
    b'{"command":"maintenance","arguments":[' + b'"on",' * 99 + b'"on"]}',
    ('{"command":"%s"}' % ("é" * 1000)).encode(),
    b'{"command":"status"' + b" " * 5000 + b"}",
], ids=lambda line: ascii(line[:45]))
def test_a_bad_request_gets_an_error_and_changes_nothing(daemon, request_line):
    client = connect(daemon)
    client.sendall(request_line + b"\n")
    assert list(reply_to(client)) == ["error"]
    assert daemon.status()["maintenance"] is False


def test_a_request_may_come_in_pieces_and_end_without_a_newline(daemon):
    client = connect(daemon)
    client.sendall(b'{"command":')
    daemon.status()
    client.sendall(b'"calls"}')
    client.shutdown(socket.SHUT_WR)
    assert reply_to(client) == {"result": []}


def test_idle_clients_are_bounded_and_dropped_while_calls_go_on(daemon, nss, desks):
    idle = [connect(daemon) for _ in range(MAX_CLIENTS)]
    one_too_many = connect(daemon)
    with contextlib.suppress(BrokenPipeError):
        one_too_many.sendall(b'{"command":"status"}\n')
    assert list(reply_to(one_too_many)) == ["error"]
    hang_up(*answered_call(nss, desks))
    assert [list(reply_to(client)) for client in idle] == [["error"]] * MAX_CLIENTS
    assert daemon.ctl("status").returncode == 0


def test_clients_that_leave_early_keep_no_place(daemon):
    for request in [b"", b'{"comm', b'{"command":"status"}\n'] * MAX_CLIENTS:
        with connect(daemon) as client:
            client.sendall(request)
        assert daemon.status()["ready"]
