"""Addresses that are slow, half alive, thought dead or no longer in DNS (TS 103 389 annex A)."""

from harness import T1, answer, answered_call, hang_up, offered_call, wait_until
from harness.dns import NameServer
from harness.services import hold

SOON = "500ms"


def states(peer):
    return [address["state"] for address in peer.lab.daemon.peers()[peer.name]["addresses"]]


def route_with_spare(lab, nss, desks, **keys):
    spare = lab.peer("spare", "sip", **keys)
    lab.route("controllers", from_=nss, to=[desks, spare])
    return spare


def call_past_silence(nss, silent, live, **invite):
    """Leaves `silent` with the verdict "down", though it is back at once."""
    silent.configure(failover_after=SOON)
    silent.fall_silent()
    caller, _ = offered_call(nss, silent, **invite)
    answer(caller, live.expect_call())
    assert states(silent)[0] == "down"
    silent.sends_trying = True


def test_an_address_that_left_dns_is_heard_until_its_call_has_ended(lab, nss, desks):
    name, moved, dns = "nss.railway.example", nss.add_address(listed=False), NameServer(lab)
    nss.configure(address=name)
    dns.records[name] = [nss.ip]
    caller, callee = answered_call(desks, nss)
    dns.records[name] = [moved.ip]
    wait_until(lambda: any(each["address"] == f"{moved.ip}:5060"
                           for each in lab.daemon.peers()["nss"]["addresses"]), "the look-up")
    answered_call(desks, moved)
    hold(callee, caller)
    hang_up(callee, caller)
    assert lab.daemon.counter("sip_strangers") == 0

    def is_stranger():
        nss.request("OPTIONS", expect=None)
        return lab.daemon.counter("sip_strangers")
    wait_until(is_stranger, "the old address to be a stranger")


def test_a_call_that_is_blocked_at_the_live_peer_tries_one_thought_dead(lab, nss, desks):
    spare = route_with_spare(lab, nss, desks, max_calls=1)
    call_past_silence(nss, desks, spare)
    answered_call(nss, desks)
    assert lab.daemon.counter("calls_blocked") == 0


def test_an_emergency_call_tries_a_doubtful_address_when_the_other_peers_have_failed(lab, nss,
                                                                                     desks):
    second, spare = desks.add_address(), route_with_spare(lab, nss, desks)
    call_past_silence(nss, desks, second)
    caller = nss.invite(priority=0)
    second.expect_call().respond(503)
    last_live = spare.expect_call()
    desks.expect_nothing()
    last_live.respond(503)
    answer(caller, desks.expect_call())


def test_an_address_that_says_trying_and_no_more_is_left(nss, desks):
    """A proxy sends 100 by itself, also when all behind it is dead."""
    second = nss.add_address()
    caller, abandoned = offered_call(desks, nss)
    callee = second.expect_call()
    assert callee.invite.time - caller.invite.time >= 60 * T1
    answer(caller, callee)
    abandoned.accept("CANCEL")


def test_a_proxy_s_bare_408_moves_the_call_on_and_a_callee_s_does_not(nss, desks):
    """RFC 3261 16.7: a proxy that heard nothing sends 408. A callee's has a cause."""
    second = nss.add_address()
    caller, callee = offered_call(desks, nss)
    callee.respond(408, headers={"Reason": "Q.850;cause=18"})
    assert caller.expect(408).cause == 18
    assert second.received == []

    caller, callee = offered_call(desks, nss)
    callee.respond(408)
    answer(caller, second.expect_call())


def test_the_retry_after_a_422_is_not_left_to_wait_in_silence(nss, desks):
    second = nss.add_address()
    nss.configure(failover_after=SOON)
    caller, refused = offered_call(desks, nss)
    nss.fall_silent()
    refused.respond(422, headers={"Min-SE": 4000})
    retry = nss.expect_call().invite
    assert retry["Min-SE"] == "4000"
    callee = second.expect_call()
    assert callee.invite.time - retry.time < 60 * T1, "only timer B moved the call on"
    answer(caller, callee)


def test_a_slow_answer_in_a_dialog_does_not_mark_the_proxies_down(nss, desks):
    """6.4.1: a proxy sends no 100 for a BYE, so the silence may be the endpoint's."""
    alternate = nss.add_address()
    nss.configure(failover_after=SOON)
    caller, callee = answered_call(nss, desks, headers={"Record-Route": f"<sip:{nss.ip};lr>"})
    callee.bye()
    slow, anew = caller.expect("BYE"), caller.expect("BYE")
    assert (slow.receiver, anew.receiver) == (nss, alternate)
    assert "down" not in states(nss)
    offered_call(desks, nss)
