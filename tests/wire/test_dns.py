"""Peers that are known by name (TS 103 389 annex A)."""

import pytest

from harness import answer, answered_call, hang_up, wait_until
from harness.dns import NameServer

NAME = "nss.railway.example"


@pytest.fixture
def dns(lab, nss):
    nss.configure(address=NAME)
    return NameServer(lab)


def wait_for_addresses(lab, *peers):
    def known():
        return {each["address"] for each in lab.daemon.peers()["nss"]["addresses"]
                if each["name"] == NAME}
    wait_until(lambda: known() == {"%s:%d" % peer.address for peer in peers}, "the look-up")


def test_a_name_stands_for_all_its_addresses(lab, nss, desks, dns):
    """Annex A: each may call, and a call goes to one of them at a time."""
    second = nss.add_address(listed=False)
    dns.records[NAME] = [nss.ip, second.ip]
    wait_for_addresses(lab, nss, second)
    for address in nss, second:
        hang_up(*answered_call(address, desks))

    caller = desks.invite()
    first = wait_until(lambda: next((each for each in (nss, second) if any(
        message.method == "INVITE" and not message.status for message in each.received)), None))
    other = second if first is nss else nss
    other.expect_nothing()
    first.expect_call().respond(503)
    callee = other.expect_call()
    assert callee.invite.uri().host == NAME
    answer(caller, callee)


def test_a_name_may_have_a_port(lab, nss, desks, dns):
    elsewhere = nss.add_address(port=5080, listed=False)
    nss.configure(address=f"{NAME}:5080")
    dns.records[NAME] = [elsewhere.ip]
    wait_for_addresses(lab, elsewhere)
    answered_call(desks, elsewhere)


def test_new_calls_follow_a_changed_record_and_old_ones_stay(lab, nss, desks, dns):
    """Annex A"""
    moved = nss.add_address(listed=False)
    dns.records[NAME] = [nss.ip]
    wait_for_addresses(lab, nss)
    caller, callee = answered_call(desks, nss)

    dns.records[NAME] = [moved.ip]
    wait_for_addresses(lab, moved)
    answered_call(desks, moved)
    assert hang_up(caller, callee).receiver is nss


def test_the_last_known_addresses_outlive_a_failed_look_up(lab, nss, desks, dns):
    dns.records[NAME] = [nss.ip]
    wait_for_addresses(lab, nss)
    del dns.records[NAME]
    wait_until(lambda: lab.daemon.counter("dns_failures"), "a failed look-up")
    answered_call(desks, nss)


def test_a_name_that_does_not_resolve_fails_calls_until_it_does(lab, nss, desks, dns):
    wait_until(lambda: lab.daemon.counter("dns_failures"), "a failed look-up")
    assert desks.invite().final().status in (408, 480)
    dns.records[NAME] = [nss.ip]
    wait_for_addresses(lab, nss)
    answered_call(desks, nss)


def test_a_silent_name_server_delays_no_other_peer(lab, nss, desks, dns):
    dns.answers = False
    lab.route("local", to=desks)
    hang_up(*answered_call(desks, desks))
    assert NAME in wait_until(lambda: dns.questions, "a question")
