"""railgatectl's commands that look into one call or steer the daemon."""

import contextlib
import json
import os
import pwd
import re
import subprocess

import pytest

from harness import BUILD, CALLEE, CALLER, ROOT, answered_call, hang_up, wait_until
from harness.control_room import ROOM, call_to, control_room, expect_no_call, group
from harness.recorder import Recorder, record
from harness.speech import converse


def ask(lab, *words, status=0):
    result = lab.daemon.ctl(*words, "--json")
    assert result.returncode == status, result.stderr
    return json.loads(result.stdout) if result.stdout else result.stderr


def rows(lab, *words):
    return [line.split() for line in lab.daemon.ctl(*words).stdout.splitlines()]


@contextlib.contextmanager
def running(lab, *words):
    with subprocess.Popen([BUILD / "railgatectl", "-c", lab.daemon.config_path, *words], text=True,
                          stdout=subprocess.PIPE, stderr=subprocess.PIPE) as process:
        try:
            yield process
        finally:
            process.kill()


def test_one_call_is_shown_by_the_start_of_its_id(lab, nss, desks):
    answered_call(nss, desks, priority=2)
    [listed] = lab.daemon.calls()
    assert ask(lab, "call", listed["id"][:5])["id"] == listed["id"]
    shown = rows(lab, "call", listed["id"])
    assert ["priority", "2"] in shown and ["peer", "desks"] in shown
    assert ["local_media", listed["legs"][0]["local_media"]] in shown
    assert "nowhere" in ask(lab, "call", "nowhere", status=1)


def test_release_ends_that_call_alone(lab, nss, desks):
    doomed, spared = answered_call(nss, desks), answered_call(nss, desks)
    call = lab.daemon.calls()[0]["id"]
    ask(lab, "release", "", status=1)
    assert ask(lab, "release", call) == {"released": call}
    assert [dialog.accept("BYE").cause for dialog in doomed] == [16, 16]
    hang_up(*spared)


def test_each_command_that_changes_something_is_logged_with_the_user_at_any_level(lab, nss):
    north, = control_room(nss, "north")
    lab.daemon.command("log-level", "error")
    parties = call_to(north, nss)
    release = f"release {lab.daemon.calls()[0]['id']}"
    ask(lab, *release.split())
    for dialog in parties:
        dialog.accept("BYE")
    others = ["forward north busy 1234", "maintenance off", "log-level error", "reload"]
    for line in ["status", "drain", *others]:
        ask(lab, *line.split())

    wait_until(lambda: ": reload" in lab.daemon.log())
    user = os.environ.get("SUDO_USER") or pwd.getpwuid(os.getuid()).pw_name
    logged = re.findall(rf"operator uid={os.getuid()} user={re.escape(user)}: (.*)",
                        lab.daemon.log())
    assert logged == [release, "maintenance on", *others]


def test_route_names_the_victim_that_a_real_call_then_takes(lab, nss, desks):
    nss.configure(max_calls=2)
    lab.route("in", from_=nss, number="0497*", to=desks, called_strip=3, calling_prefix="9")
    answered_call(nss, desks, priority=3)
    victim = answered_call(nss, desks, priority=4)
    victim_id = lab.daemon.calls()[1]["id"]

    assert ask(lab, "route", "nss", CALLEE)["cause"] == 46
    assert ask(lab, "route", "nss", "123")["cause"] == 1
    told = ask(lab, "route", "nss", CALLEE, "--priority", "0", "--caller", CALLER)
    assert (told["route"], told["callee"], told["caller"]) == ("in", CALLEE[3:], "9" + CALLER)
    assert told["candidates"] == [{"peer": "desks", "live": True, "rung": True,
                                   "prospect": "preempts", "victims": [victim_id]}]
    assert ["desks", "yes", "yes", "preempts", victim_id] in rows(
        lab, "route", "nss", CALLEE, "--priority", "0")
    assert lab.daemon.counter("calls_offered") == 2

    answered_call(nss, desks, priority=0)
    assert victim[0].accept("BYE").cause == 8
    assert "nobody" in ask(lab, "route", "nobody", CALLEE, status=1)
    ask(lab, "route", "nss", CALLEE, "--priority", "7", status=2)
    with pytest.raises(AssertionError, match="0 to 4"):
        lab.daemon.command("route", "nss", CALLEE, "7", "")


def test_route_follows_forwardings_and_groups_without_ringing(lab, nss):
    north, south, west = control_room(nss, "north", "south", "west", lines=1)
    west.configure(forward_always=ROOM)
    group(north, south)
    call_to(north, nss)

    def rung(*options):
        told = ask(lab, "route", "nss", west.number, *options)
        assert (told["forwarded"], told["group"]) == ([ROOM], "room")
        return [(each["peer"], each["prospect"]) for each in told["candidates"] if each["rung"]]

    assert rung() == [("south", "free")]
    assert rung("--priority", "0") == [("north", "preempts"), ("south", "free")]
    expect_no_call(south, west)
    assert lab.daemon.counter("calls_redirected") == 0


def test_drain_waits_for_the_last_call_and_lets_an_emergency_through(lab, nss, desks):
    routine = answered_call(nss, desks)
    assert ask(lab, "drain", "--wait", "1", status=1) == {
        "drained": False, "calls": 1, "recordings": 0}
    nss.options(503)
    nss.invite().expect(503)
    with running(lab, "drain") as drain:
        assert "1 call" in drain.stdout.readline()
        hang_up(*answered_call(nss, desks, priority=0))
        assert drain.poll() is None
        hang_up(*routine)
        assert drain.wait(15) == 0


def test_drain_is_not_done_while_a_recording_outlasts_its_call(lab, nss, desks):
    srs = Recorder(lab)
    srs.invite_status = None
    record(srs)
    parties = answered_call(nss, desks)
    session = srs.expect_call()
    converse(*parties)
    hang_up(*parties)
    lab.daemon.wait_until_idle(["calls"])
    assert ask(lab, "drain", "--wait", "1", status=1) == {
        "drained": False, "calls": 0, "recordings": 1}
    assert "Recordings" in lab.daemon.ctl("drain", "--wait", "1").stdout
    session.respond(503)
    assert ask(lab, "drain") == {"drained": True, "calls": 0, "recordings": 0}


def test_watch_tells_of_calls_emergencies_and_preemptions(lab, nss, desks):
    nss.configure(max_calls=1)
    lab.start()
    with running(lab, "watch", "--json") as script, running(lab, "watch") as person:
        assert script.stderr.readline() and person.stderr.readline()
        answered_call(nss, desks)
        answered_call(nss, desks, priority=0)
        events = [json.loads(script.stdout.readline()) for _ in range(7)]
        assert person.stdout.readline().split()[1:3] == ["call_started", f"id={events[0]['id']}"]
    assert [event["event"] for event in events] == [
        "call_started", "call_answered", "call_started", "emergency_call", "preemption",
        "call_ended", "call_answered"]
    assert (events[4]["id"], events[4]["by"], events[5]["cause"]) == (
        events[0]["id"], events[2]["id"], 8)


def test_reload_says_what_is_wrong_with_the_file(lab, nss, desks):
    lab.start()
    assert ask(lab, "reload")["reloaded"]
    lab.daemon.config_path.write_text(lab.configuration() + "\n[route late]\nto = nobody\n")
    outcome = ask(lab, "reload", status=1)
    assert not outcome["reloaded"] and "nobody" in outcome["messages"][-1]
    assert "nobody" in lab.daemon.ctl("reload").stderr


def test_the_log_level_can_be_changed(lab, nss, desks):
    lab.start()
    assert ask(lab, "log-level", "warning") == {"log_level": "warning"}
    hang_up(*answered_call(nss, desks, priority=1))
    ask(lab, "log-level", "info")
    hang_up(*answered_call(nss, desks, priority=2))
    wait_until(lambda: "priority=2" in lab.daemon.log())
    assert "priority=1" not in lab.daemon.log()


def test_counters_lists_each_one_with_its_meaning(lab, nss, desks):
    answered_call(nss, desks)
    counters = {each["name"]: each for each in ask(lab, "counters")}
    assert list(counters) == list(lab.daemon.status()["counters"])
    assert counters["calls_answered"]["value"] == 1
    assert ["calls_blocked", "0", *counters["calls_blocked"]["help"].split()] in rows(
        lab, "counters")


def commands():
    text = subprocess.run([BUILD / "railgatectl", "--help"], capture_output=True, text=True).stdout
    return set(re.findall(r"^  ([a-z][a-z-]*)", text, re.MULTILINE))


def completions(line):
    words = line.split(" ")
    script = (f'source "$1"; COMP_WORDS=("${{@:2}}"); COMP_CWORD={len(words)}; _railgatectl; '
              'echo "${COMPREPLY[@]}"')
    return set(subprocess.run(
        ["bash", "-c", script, "-", ROOT / "completion/railgatectl", BUILD / "railgatectl", *words],
        capture_output=True, text=True, check=True).stdout.split())


def test_bash_completes_commands_choices_and_options():
    assert completions("") == commands() >= {"status", "route", "cdr", "watch"}
    assert completions("-c x.conf re") == {"release", "reload", "restart"}
    assert completions("maintenance ") == {"on", "off"}
    assert completions("forward north no") == {"no-answer"}
    assert completions("cdr --s") >= {"--since"}


def test_the_man_page_and_the_manual_name_every_command():
    page = (ROOT / "man/railgatectl.8").read_text().replace("\\-", "-")
    assert set(re.findall(r"^\.TP\n\.BI? \"?([a-z][a-z-]*)", page, re.MULTILINE)) == commands()
    synopsis = (ROOT / "docs/operations.md").read_text().split("## railgatectl")[1].split("```")[1]
    assert commands() <= set(re.findall(r"[a-z][a-z-]*", synopsis))
