"""A pair in network namespaces, with the real keepalived and Redis and their shipped files."""

import json

import pytest

from harness import Lab, answered_call, hang_up, wait_until
from harness.crash import accept_refreshes
from harness.pair import REDIS_IP, SITE, VIRTUAL_IP, Machine, Redis, await_role, own_network
from harness.phone import assert_conversation

SETTLED, FAVOURED = 150, 200  # keepalived's priorities


@pytest.fixture
def lab():
    with own_network(), Lab() as lab:
        lab.network.prefix, lab.ip = SITE, VIRTUAL_IP
        yield lab


@pytest.fixture
def pair(lab, nss, desks):
    """The active machine, the standby, and Redis. Between equals, VRRP favours the second."""
    lab.route("to-desks", from_=nss, to=desks)
    with (Redis(lab, REDIS_IP) as redis, Machine(lab, "first", f"{SITE}.101") as first,
          Machine(lab, "second", f"{SITE}.102") as second):
        first.boot()
        expect_to_serve(first)
        second.boot()
        try:
            yield first, second, redis
            for machine in first, second:
                machine.daemon.stop()
        finally:
            lab._daemon = None


def expect_to_serve(machine):
    await_role(machine.daemon, standby=False)
    machine.lab._daemon = machine.daemon


def expect_takeover(machine, call, redis):
    expect_to_serve(machine)
    accept_refreshes(*call)
    assert_conversation(*call)
    redis.await_calls(*call)


def records(*machines):
    return [record for machine in machines
            for record in json.loads(machine.daemon.ctl("cdr", "--json").stdout)]


def test_a_call_outlives_a_death_a_return_and_a_partition(lab, nss, desks, pair):
    first, second, redis = pair
    call = answered_call(nss, desks)
    assert_conversation(*call)
    redis.await_calls(*call)

    first.die()
    expect_takeover(second, call, redis)

    first.boot()
    first.await_priority(FAVOURED)
    second.await_priority(SETTLED)
    assert first.daemon.status()["standby"] and "stepping down" not in second.daemon.log()
    assert_conversation(*call)

    # Healed at once, most likely while both have the address.
    with second.cut_off():
        expect_to_serve(first)
    await_role(second.daemon, standby=True)
    expect_takeover(first, call, redis)
    first.await_priority(SETTLED)
    assert "stepping down" not in first.daemon.log()

    # And one that lasts until the machine has noticed it.
    with first.cut_off():
        expect_takeover(second, call, redis)
        await_role(first.daemon, standby=True)
    first.await_state("BACKUP")
    assert_conversation(*call)
    assert second.daemon.log().count("stepping down") == 1

    for party in call:
        party.expect_nothing()
    hang_up(*call)
    wait_until(lambda: records(second) and not redis.pages("call"))
    assert len(records(first, second)) == 1
    second.daemon.wait_until_idle()
