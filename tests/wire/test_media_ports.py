"""Media ports: freed on every ending, reused late, and shared with other programs."""

import pytest

from harness import answered_call, cancel, hang_up, offered_call, ringing_call, wait_until
from harness.brisk import short_t1  # noqa: F401
from harness.network import bind_udp
from harness.phone import assert_conversation

FIRST = 20000


def limit_ports(lab, calls):
    ports = range(FIRST, FIRST + 4 * calls)
    lab.configure("media", ports=f"{ports[0]}-{ports[-1]}")
    return ports


def caller_hangs_up(nss, desks):
    hang_up(*answered_call(nss, desks))


def callee_hangs_up(nss, desks):
    hang_up(*reversed(answered_call(nss, desks)))


def caller_cancels(nss, desks):
    cancel(*ringing_call(nss, desks))


def callee_refuses_after_early_media(nss, desks):
    caller, callee = offered_call(nss, desks)
    callee.respond(183, sdp=True)
    caller.expect(183)
    callee.respond(486)
    caller.expect(486)


def callee_answers_with_no_common_codec(nss, desks):
    caller, callee = offered_call(nss, desks)
    callee.respond(200, sdp={"codecs": (18,)})
    callee.accept("BYE")
    assert caller.final().status >= 400


def callee_never_responds(nss, desks):
    desks.fall_silent()
    nss.invite().expect(408)


def nobody_answers(nss, desks):
    desks.configure(ring_timeout="1s")
    caller, callee = offered_call(nss, desks)
    callee.accept("CANCEL")
    assert caller.final().cause == 19


def caller_never_acknowledges(nss, desks):
    caller, callee = offered_call(nss, desks)
    callee.respond(200)
    caller.accept("BYE")
    callee.accept("BYE")


def bye_is_never_answered(nss, desks):
    caller, callee = answered_call(nss, desks)
    caller.bye()
    callee.expect("BYE")


def media_stops(nss, desks):
    nss.configure(media_timeout="1s")
    for party in answered_call(nss, desks):
        party.accept("BYE")


def an_emergency_call_preempts(nss, desks):
    victims = answered_call(nss, desks)
    emergency = answered_call(nss, desks, priority=0)
    for party in victims:
        party.accept("BYE")
    assert_conversation(*emergency)
    hang_up(*emergency)


@pytest.mark.parametrize("ending", [
    caller_hangs_up, callee_hangs_up, caller_cancels, callee_refuses_after_early_media,
    callee_answers_with_no_common_codec, callee_never_responds, nobody_answers,
    caller_never_acknowledges, bye_is_never_answered, media_stops, an_emergency_call_preempts])
def test_ports_are_freed_on_every_ending(lab, nss, desks, ending):
    ports = limit_ports(lab, calls=1)
    ending(nss, desks)
    lab.daemon.wait_until_idle(["ports"])
    for port in ports:
        wait_until(lambda: is_free(lab, port), f"port {port} to be closed")


def is_free(lab, port):
    if udp := bind_udp((lab.ip, port)):
        udp.close()
    return bool(udp)


def test_a_freed_port_is_the_last_to_be_used_again(lab, nss, desks):
    ports = limit_ports(lab, calls=3)
    used = []
    for _ in range(4):
        caller, callee = answered_call(nss, desks)
        used.append({caller.remote_sdp.port, callee.remote_sdp.port})
        assert_conversation(caller, callee)
        hang_up(caller, callee)
        lab.daemon.wait_until_idle(["ports"])
    assert used[0] | used[1] | used[2] == set(ports[::2])
    assert used[3] == used[0]


def test_ports_that_another_program_holds_are_passed_over(lab, nss, desks):
    limit_ports(lab, calls=2)
    lab.network.bind((lab.ip, FIRST))
    lab.network.bind((lab.ip, FIRST + 3))  # the RTCP port of the second pair
    caller, callee = answered_call(nss, desks)
    assert {caller.remote_sdp.port, callee.remote_sdp.port} == {FIRST + 4, FIRST + 6}
    assert_conversation(caller, callee)


def test_a_call_fails_cleanly_until_another_program_gives_the_ports_back(lab, nss, desks):
    limit_ports(lab, calls=1)
    held = lab.network.bind((lab.ip, FIRST + 2))
    status = nss.invite().final().status
    assert status >= 400 and status != 503
    desks.expect_nothing()
    lab.daemon.wait_until_idle(["calls", "ports"])
    held.close()
    assert_conversation(*answered_call(nss, desks))
