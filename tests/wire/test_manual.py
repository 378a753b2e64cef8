"""The manual's tables of counters and JSON fields, against what the daemon has."""

import json
import re

from harness import ROOT, answered_call, database
from harness.control_room import control_room

MANUAL = ROOT / "docs" / "json.md"


def documented(heading):
    """The names in the first column of the manual's table under a heading."""
    section = MANUAL.read_text().split(f"# {heading}\n")[1].split("\n#")[0]
    cells = re.findall(r"^\| (`.*?) \|", section, re.MULTILINE)
    return set(re.findall(r"`(\w+)`", " ".join(cells)))


def test_the_manual_lists_every_counter_in_the_words_of_the_table(daemon):
    table = re.findall(r'X\(\w+, +(\w+), +"(.*)"\)', (ROOT / "gateway/base/counters.h").read_text())
    section = (ROOT / "docs" / "counters.md").read_text().split("# Counters\n")[1]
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
