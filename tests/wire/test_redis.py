"""The journal in Redis, and what a daemon of a pair does without keepalived."""

import json
import signal

import pytest

from harness import Daemon, answered_call, hang_up, wait_until
from harness.crash import accept_refreshes, crash
from harness.pair import PASSWORD, Redis, await_role
from harness.phone import assert_conversation
from harness.recorder import expect_alarms
from harness.registration import Telephone, add_console, is_registered, route_by_number
from harness.systemd import FieldSocket

NORTH, SOUTH = "04971234501", "04971234502"


@pytest.fixture
def redis(lab):
    with Redis(lab, lab.network.new_ip()) as redis:
        yield redis


def records(lab):
    return json.loads(lab.daemon.ctl("cdr", "--json").stdout)


def test_losing_redis_raises_an_alarm_and_costs_no_call(lab, nss, desks, redis):
    ended = answered_call(nss, desks)
    wait_until(lambda: redis.pages("call"))
    redis.process.send_signal(signal.SIGSTOP)
    expect_alarms(lab, "journal_failing")
    hang_up(*ended)
    call = answered_call(nss, desks)
    [id] = wait_until(lambda: len(ids := [each["id"] for each in lab.daemon.calls()]) == 1 and ids)
    redis.process.send_signal(signal.SIGCONT)
    wait_until(lambda: list(redis.pages("call")) == [id])
    expect_alarms(lab)

    redis.kill()
    assert_conversation(*call)
    crash(*call)
    accept_refreshes(*call)
    assert_conversation(*call)
    expect_alarms(lab, "journal_failing")
    redis.start()
    wait_until(lambda: list(redis.pages("call")) == [id])
    expect_alarms(lab)
    assert PASSWORD not in lab.daemon.log()


def test_the_active_restarts_with_its_call_whether_redis_answers_or_not(lab, nss, desks, redis):
    def restart():
        assert "Calls resumed: 1; cleared: 0" in lab.daemon.ctl("restart").stdout
        accept_refreshes(*call)
        assert_conversation(*call)

    call = answered_call(nss, desks)
    restart()
    redis.await_calls(*call)
    redis.process.send_signal(signal.SIGSTOP)
    expect_alarms(lab, "journal_failing")
    restart()
    redis.process.send_signal(signal.SIGCONT)
    redis.await_calls(*call)
    hang_up(*call)
    wait_until(lambda: not redis.pages("call"))
    assert len(records(lab)) == 1 and "stepping down" not in lab.daemon.log()


def test_a_deposed_daemon_drops_its_calls_in_silence_and_changes_nothing(lab, nss, desks, redis):
    call = answered_call(nss, desks)
    assert_conversation(*call)
    redis.await_calls(*call)
    redis.ask("EVAL", "redis.call('HINCRBY', KEYS[1], 'term', 1) redis.call('SET', KEYS[2], 'b')",
              "2", redis.key, redis.lease)
    journal = redis.ask("HGETALL", redis.key)
    await_role(lab.daemon, standby=True, ready=False)
    assert lab.daemon.ctl("status").returncode == 1  # which makes keepalived give the address up
    assert redis.ask("HGETALL", redis.key) == journal
    assert lab.daemon.ctl("cdr", "--json").stdout.strip() == "[]"

    redis.ask("DEL", redis.lease)  # the other machine has died
    await_role(lab.daemon, standby=False)
    accept_refreshes(*call)
    assert_conversation(*call)
    for party in call:
        party.expect_nothing()


def test_a_standby_is_ready_can_be_steered_and_watches_redis(lab, nss, desks, redis):
    lab.configure("journal", virtual_address="192.0.2.1")  # which is only ever bound
    with FieldSocket(lab.folder / "notify") as systemd:
        daemon = lab.start(launcher=["env", f"NOTIFY_SOCKET={systemd.getsockname()}"])
        assert systemd.next() == {"READY": "1", "STATUS": "standby"}
    assert daemon.ctl("status").stdout.split()[:2] == ["state", "standby"]
    refusal = daemon.ctl("maintenance", "on")
    assert refusal.returncode == 1 and "standby" in refusal.stderr
    assert daemon.ctl("reload").returncode == 0
    assert "on standby" in daemon.ctl("restart").stdout

    redis.kill()
    expect_alarms(lab, "journal_failing")
    redis.start()
    expect_alarms(lab)
    assert redis.ask("DBSIZE") == ["0"]


def test_registrations_and_forwardings_reach_the_other_machine(lab, nss, redis):
    def move_to(name):
        """The machine dies, and the other one finds the address and a lease that lapses."""
        lab.daemon.kill()
        (lab.folder / name).mkdir(exist_ok=True)
        lab._daemon = Daemon(lab.folder / name, lab.configuration())
        await_role(lab.daemon, standby=False)

    def await_page(kind, id, has, word):
        wait_until(lambda: (word in redis.pages(kind).get(id, "")) == has)

    add_console(lab, "north", NORTH)
    add_console(lab, "south", SOUTH)
    route_by_number(lab, nss)
    north, south = Telephone(lab, "north"), Telephone(lab, "south")
    south.register()
    lab.daemon.command("forward", "north", "always", SOUTH)
    await_page("registration", "south", True, "contact")
    await_page("forwardings", "all", True, SOUTH)
    move_to("other")
    hang_up(*answered_call(nss, south, callee=NORTH))

    # The first machine's database still has what is undone here.
    north.register()
    south.register(headers={"Expires": 0})
    lab.daemon.command("forward", "north", "always", "default")
    await_page("registration", "south", False, "contact")
    await_page("forwardings", "all", False, SOUTH)
    move_to(".")
    assert not is_registered(lab, "south")
    hang_up(*answered_call(nss, north, callee=NORTH))


def test_what_redis_could_not_give_at_a_takeover_is_taken_up_later(lab, nss, redis):
    add_console(lab, "north", NORTH)
    add_console(lab, "south", SOUTH)
    route_by_number(lab, nss)
    south = Telephone(lab, "south")
    south.register()
    lab.daemon.command("forward", "north", "always", SOUTH)
    call = answered_call(nss, south, callee=NORTH)
    redis.await_calls(*call)
    [id] = redis.pages("call")
    lab.daemon.kill()
    redis.process.send_signal(signal.SIGSTOP)

    (lab.folder / "other").mkdir()
    lab._daemon = Daemon(lab.folder / "other", lab.configuration())
    await_role(lab.daemon, standby=False)
    assert not lab.daemon.calls()
    redis.process.send_signal(signal.SIGCONT)
    accept_refreshes(*call)
    assert_conversation(*call)
    redis.await_calls(*call)
    assert SOUTH in redis.pages("forwardings")["all"]
    assert "contact" in redis.pages("registration")["south"]
    hang_up(*call)
    assert [record["id"] for record in wait_until(lambda: records(lab))] == [id]
    hang_up(*answered_call(nss, south, callee=NORTH))
    assert "stepping down" not in lab.daemon.log()
