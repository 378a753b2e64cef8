"""RAILGATE-MIB, through the real snmpd."""

import os
import re
import signal
import subprocess
from datetime import datetime

import pytest

from harness import answered_call, wait_until
from harness.registration import add_console
from harness.snmp import MIB, MIB_PATH, V3, Manager

QUEUE_CAPACITY = 1024


@pytest.fixture
def manager(lab, nss, desks, monkeypatch):
    # net-snmp 5.9.3 leaks 110 bytes when a connection is reset. Only a full stack shows where.
    (lab.folder / "leaks").write_text("leak:netsnmp_transport_recv\n")
    monkeypatch.setenv("LSAN_OPTIONS", f"suppressions={lab.folder}/leaks:fast_unwind_on_malloc=0")
    manager = Manager(lab)
    yield manager
    manager.close()


def connect(lab, manager):
    manager.start_agent()
    lab.start()
    manager.wait_for_gateway()


def smi(tool, *arguments):
    return subprocess.run([tool, "-c", os.devnull, *arguments, MIB], env={
        "PATH": "/usr/bin", "SMIPATH": MIB_PATH}, capture_output=True, text=True, check=True)


def declared_objects(notification):
    objects = re.search(rf"railgate{notification} NOTIFICATION-TYPE\s+OBJECTS {{(.*?)}}",
                        MIB.read_text(), re.DOTALL)[1]
    return re.findall(r"railgate(\w+)", objects)


def expect_as_declared(manager, notification):
    variables = manager.expect(notification)
    assert [name.split(".")[0] for name in variables] == declared_objects(notification)
    assert "Wrong Type" not in str(variables)
    return variables


def sequence_numbers(manager):
    return [int(each["EventSequence.0"].split()[1]) for each in manager.notifications()]


def silence(lab, peer):
    lab.configure("alarms", raise_after="off", clear_after="off", disk_percent=100,
                  overload_lag="60s")
    peer.configure(heartbeat="200ms")
    peer.options_status = None


def test_the_mib_is_clean_under_smilint():
    lint = smi("smilint", "--level=6")
    assert lint.stdout + lint.stderr == ""


def test_a_walk_returns_every_readable_object_with_the_type_that_the_mib_gives(lab, manager, desks):
    silence(lab, desks)
    connect(lab, manager)
    wait_until(lambda: manager.walk("AlarmTable"))
    walked = manager.walk()
    readable = re.findall(r"railgate(\w+) OBJECT-TYPE\n(?:.*\n){1,2} +MAX-ACCESS +read-only",
                          MIB.read_text())
    assert list(dict.fromkeys(name.split(".")[0] for name in walked)) == readable
    assert "Wrong Type" not in str(walked)
    assert list(manager.walk(tool="snmpbulkwalk", security=V3)) == list(walked)


def test_a_v3_walk_needs_both_keys(lab, manager, nss, desks):
    connect(lab, manager)
    answered_call(nss, desks)
    manager.wait_for("CallsActive.0", "Gauge32: 1")
    walked = manager.walk(security=V3)
    assert walked["CallsActive.0"] == "Gauge32: 1"
    assert list(walked) == list(manager.walk())
    for right, wrong, complaint in [("lab-authentication", "mistyped", "Authentication failure"),
                                    ("authPriv", "authNoPriv", "authorizationError")]:
        security = [wrong if word == right else word for word in V3]
        refused = manager.run("snmpwalk", "RAILGATE-MIB::railgateMIB", security=security)
        assert refused.stdout == "" and complaint in refused.stderr


def test_scalars_peers_and_counters_show_a_call(lab, manager, nss, desks):
    lab.configure("gateway", max_calls=50)
    lab.configure("media", ports="20000-20039")
    nss.configure(max_calls=30)
    connect(lab, manager)
    answered_call(nss, desks)
    status = lab.daemon.status()
    expected = {
        "Version.0": f"STRING: {status['version']}", "Maintenance.0": "Gauge32: 0",
        "CallsActive.0": "Gauge32: 1", "CallsLimit.0": "Gauge32: 50", "PortsUsed.0": "Gauge32: 2",
        "PortsLimit.0": "Gauge32: 20", "RecordingsActive.0": "Gauge32: 0", "Peers.0": "Gauge32: 2",
        "PeersUp.0": "Gauge32: 2", "PeerProfile.'nss'": "STRING: gsmr",
        "PeerState.'nss'": "INTEGER: up(1)", "PeerCalls.'nss'": "Gauge32: 1",
        "PeerCallsLimit.'nss'": "Gauge32: 30", "PeerCallsLimit.'desks'": "Gauge32: 0",
        "CounterValue.'calls_answered'": "Counter64: 1"}
    wait_until(lambda: expected.items() <= manager.walk().items())
    assert list(manager.walk("CounterValue")) == [
        f"CounterValue.'{name}'" for name in sorted(status["counters"])]


def test_what_does_not_exist_is_said_not_to_and_nothing_can_be_set(lab, manager):
    connect(lab, manager)
    assert manager.get("PeerName.'nss'") == "STRING: nss"
    assert manager.get("PeerName.'ns'").startswith("No Such Instance")
    assert manager.get("Gauges.99.0").startswith("No Such Object")
    refusal = manager.run("snmpset", "RAILGATE-MIB::railgateMaintenance.0", "u", "1")
    assert "notWritable" in refusal.stderr


def test_peers_whose_long_names_differ_only_at_the_end_each_have_a_row(lab, manager, nss, desks):
    names = ["Zürich " + "x" * 119 + end for end in "ab"]
    for name in names:
        lab.configure(f"peer {name}", profile="sip", listen=f"{lab.ip}:5060",
                      address=lab.network.new_ip(), heartbeat="off")
    lab.route("all", from_=nss, to=desks)
    connect(lab, manager)
    assert sorted(manager.walk("PeerName").values()) == [
        f"STRING: {name}" for name in [*names, "desks", "nss"]]


def test_an_alarm_is_notified_and_listed_until_it_is_cleared(lab, manager, desks):
    silence(lab, desks)
    connect(lab, manager)
    expect_as_declared(manager, "Started")
    raised = expect_as_declared(manager, "AlarmRaised")
    assert raised["AlarmName.1"] == "STRING: peer_down"
    assert raised["AlarmSeverity.1"] == "INTEGER: major(2)"
    assert raised["AlarmSubject.1"] == "STRING: desks"
    [alarm] = lab.daemon.command("alarms")
    assert datetime.strptime(raised["AlarmRaisedAt.1"], "STRING: %Y-%m-%d,%H:%M:%S.%f,+0:0") == (
        datetime.fromisoformat(alarm["since"][:-3]))
    assert wait_until(lambda: manager.walk("AlarmTable")).items() < raised.items()

    desks.options_status = 200
    assert expect_as_declared(manager, "AlarmCleared")["AlarmSubject.1"] == "STRING: desks"
    wait_until(lambda: not manager.walk("AlarmTable"))


def test_an_emergency_call_and_its_victim_are_notified(lab, manager, nss, desks):
    nss.configure(max_calls=1)
    connect(lab, manager)
    victim = answered_call(nss, desks, priority=3)
    [ordinary] = lab.daemon.calls()
    answered_call(nss, desks, priority=0)
    for party in victim:
        party.accept("BYE")
    [urgent] = [call for call in lab.daemon.calls() if call["priority"] == 0]

    emergency = expect_as_declared(manager, "EmergencyCall")
    assert emergency["EventCall.0"] == f"STRING: {urgent['id']}"
    assert emergency["EventPeer.0"] == "STRING: nss"
    assert emergency["EventCaller.0"] == f"STRING: {urgent['caller']}"
    assert emergency["EventCallee.0"] == f"STRING: {urgent['callee']}"
    preemption = expect_as_declared(manager, "Preemption")
    assert preemption["EventCall.0"] == f"STRING: {ordinary['id']}"
    assert preemption["EventPriority.0"] == "INTEGER: 3"
    assert preemption["EventNewcomer.0"] == f"STRING: {urgent['id']}"
    assert len(manager.notifications()) == 3


def test_notifications_wait_for_an_snmpd_that_starts_late_or_restarts(lab, manager, nss, desks):
    for sent in [2, 3, 4]:
        answered_call(nss, desks, priority=0)
        manager.start_agent()
        manager.wait_for_gateway()
        wait_until(lambda: lab.daemon.counter("notifications_sent") == sent)
        wait_until(lambda: len(manager.notifications()) == sent)
        manager.stop_agent()
    assert sequence_numbers(manager) == [1, 2, 3, 4]


def test_a_notification_that_snmpd_took_to_its_grave_is_sent_again(lab, manager, nss, desks):
    connect(lab, manager)
    manager.expect("Started")
    manager.agent.send_signal(signal.SIGSTOP)
    answered_call(nss, desks, priority=0)
    manager.stop_agent()
    manager.start_agent()
    manager.expect("EmergencyCall")


def test_a_full_queue_drops_and_counts_the_oldest(lab, manager, nss, desks):
    lab.configure("alarms", raise_after="off", disk_percent=100, overload_lag="60s")
    for number in range(QUEUE_CAPACITY + 5):
        add_console(lab, f"c{number}", 1000 + number)
    wait_until(lambda: lab.daemon.counter("notifications_lost") == 6)
    manager.start_agent()
    wait_until(lambda: lab.daemon.counter("notifications_sent") == QUEUE_CAPACITY)
    assert wait_until(lambda: sequence_numbers(manager))[0] == 7


@pytest.mark.parametrize("hangs", ["before the start", "later"])
def test_an_snmpd_that_hangs_holds_up_neither_calls_nor_the_stop(lab, manager, nss, desks, hangs):
    manager.start_agent()
    if hangs == "later":
        lab.start()
        manager.wait_for_gateway()
    manager.agent.send_signal(signal.SIGSTOP)
    answered_call(nss, desks, priority=0)
    lab.daemon.stop()


def test_an_snmpd_that_dies_during_the_greeting_is_replaced(lab, manager):
    manager.start_agent()
    manager.agent.send_signal(signal.SIGSTOP)
    lab.start()
    manager.stop_agent()
    manager.start_agent()
    manager.wait_for_gateway()
    manager.expect("Started")
