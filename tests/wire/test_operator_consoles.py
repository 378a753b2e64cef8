"""What the operator sees of consoles, and the forwarding that is set from the command line."""

import json
import re
import signal

import pytest
from harness import CALLER, database, wait_until
from harness.control_room import call_to, control_room
from harness.programs import BAD_USAGE, CONTROL_CHARACTER, run
from harness.registration import PASSWORD, Telephone, add_console, restart

NO_FORWARDING = {"always": None, "busy": None, "no-answer": None, "unreachable": None}


@pytest.fixture
def room(nss):
    return control_room(nss, "north", "south")


def consoles(lab):
    return {each["name"]: each for each in json.loads(lab.daemon.ctl("consoles", "--json").stdout)}


def table(lab):
    return [line.split() for line in lab.daemon.ctl("consoles").stdout.splitlines()]


def forward(lab, *arguments):
    result = lab.daemon.ctl("forward", *arguments, "--json")
    assert (result.returncode, result.stderr) == (0, "")
    return json.loads(result.stdout)


def test_consoles_shows_numbers_address_lines_and_forwarding(lab, nss, room):
    north, south = room
    north.configure(numbers=[north.number, "1200"], lines=3, forward_busy=south.number)
    call_to(north, nss)
    forwarding = {**NO_FORWARDING, "busy": south.number}

    assert consoles(lab)["north"] == {
        "name": "north", "numbers": [north.number, "1200"], "registration": "fixed", "state": "up",
        "address": f"{north.ip}:5060", "transport": "udp", "expires_in_seconds": None,
        "user_agent": None, "calls": 1, "lines": 3, "forwarding": forwarding,
        "configured_forwarding": forwarding, "contact": None}
    assert table(lab)[1] == ["north", f"{north.number},1200", "fixed", "up", f"{north.ip}:5060",
                             "udp", "-", "1/3", "busy", south.number]
    assert "*" not in lab.daemon.ctl("consoles").stdout


def test_consoles_shows_a_registration_and_never_a_credential(lab, room):
    add_console(lab, "west", "1300")
    assert table(lab)[3][:3] == ["west", "1300", "unregistered"]
    assert consoles(lab)["west"]["address"] is None
    telephone = Telephone(lab, "west")
    telephone.register(headers={"Expires": 600})

    west = consoles(lab)["west"]
    assert (west["registration"], west["address"]) == ("registered", f"{telephone.ip}:5060")
    assert west["expires_in_seconds"] in range(300, 601)
    assert re.fullmatch(r"0:\d\d:\d\d", table(lab)[3][6])
    assert not re.search(f"{PASSWORD}|[0-9a-f]{{32}}", f"{west} {table(lab)}")


def test_consoles_are_not_shown_as_peers(lab, room):
    assert list(lab.daemon.peers()) == ["nss"]
    assert lab.daemon.status()["peers"] == 1
    assert " peers=1 " in run("railgate", "--check", "-c", lab.daemon.config_path).stdout


def test_one_desk_takes_over_another_for_the_night(lab, nss, room):
    north, south = room
    assert forward(lab, "north", "always", south.number) == {
        "console": "north", "kind": "always", "to": south.number, "stored": True}
    assert table(lab)[1][-2:] == ["always", f"{south.number}*"]
    assert table(lab)[-1][:2] == ["*", "Set"]
    wait_until(lambda: f"console=north kind=always to={south.number}" in lab.daemon.log())

    restart(lab)
    nss.invite(north.number)
    south.expect_call()
    assert forward(lab, "north", "always", "off")["to"] is None
    nss.invite(north.number)
    north.expect_call()


def test_off_overrides_the_file_and_default_returns_to_it(lab, room):
    north, south = room
    north.configure(forward_busy=south.number)
    forward(lab, "north", "busy", "off")
    restart(lab)
    assert consoles(lab)["north"]["forwarding"] == NO_FORWARDING
    assert table(lab)[1][-2:] == ["busy", "off*"]

    assert forward(lab, "north", "busy", "default")["to"] == south.number
    restart(lab, meanwhile=lambda: north.configure(forward_busy=CALLER))
    assert consoles(lab)["north"]["forwarding"]["busy"] == CALLER


def test_each_kind_is_kept_apart_and_outlives_kill_9(lab, room):
    wanted = {kind: f"+4930{place}" for place, kind in enumerate(NO_FORWARDING)}
    for kind, number in wanted.items():
        forward(lab, "south", kind, number)
    wait_until(lambda: len(database.query(lab, "SELECT * FROM forwardings")) == len(wanted))
    restart(lab, signal.SIGKILL)
    assert [each["forwarding"] for each in consoles(lab).values()] == [NO_FORWARDING, wanted]


def test_a_forwarding_that_cannot_work_is_refused(lab, room):
    north, south = room
    forward(lab, "south", "always", north.number)
    for console, target in [("west", CALLER), ("nss", CALLER), ("north\x1b[2J", CALLER),
                            ("north", "04979999999"),
                            ("north", north.number), ("north", south.number)]:
        result = lab.daemon.ctl("forward", console, "always", target)
        assert (result.returncode, result.stdout) == (1, ""), (console, target)
        assert result.stderr.rstrip().isprintable() and console[:3] in result.stderr
    for target in "south", "", "1" * 64, "\udcff":  # the socket's other clients are refused too
        result = lab.daemon.ctl("forward", "north", "always", target)
        assert (result.returncode, result.stdout) == (BAD_USAGE, ""), target
        assert not CONTROL_CHARACTER.search(result.stderr)
        with pytest.raises(AssertionError, match="cannot forward"):
            lab.daemon.command("forward", "north", "always", target.replace("\udcff", "\ufffd"))
    assert consoles(lab)["north"]["forwarding"] == NO_FORWARDING
    lab.daemon.stop()
    assert database.query(lab, "SELECT console FROM forwardings") == [("south",)]


def test_the_forwarding_of_a_console_that_has_gone_is_passed_over(lab, room):
    forward(lab, "south", "always", CALLER)
    restart(lab, meanwhile=lambda: lab.sections.pop("console south"))
    assert [each["forwarding"] for each in consoles(lab).values()] == [NO_FORWARDING]
