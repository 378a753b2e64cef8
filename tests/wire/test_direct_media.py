"""`direct_media = on`: the voice of two terminals at one site passes the relay by."""

import select
import signal
import subprocess

import pytest

from harness import (BUILD, PCMA, PCMU, ROOT, T1, answer, answered_call, hang_up, offered_call,
                     wait_until)
from harness.control_room import (ROOM, call_to, control_room, expect_calls, expect_dismissal,
                                  group, outcome, pick_up, refer, start_transfer)
from harness.crash import accept_refreshes, crash, journalled
from harness.phone import assert_conversation, phone
from harness.recorder import Recorder
from harness.registration import restart
from harness.services import GROUP, hold, outlast, replace, resume, send_command
from harness.srtp import secure

MOVED = True  # as `sdp`: the same description, but for new sockets


@pytest.fixture
def site(lab):
    """Two plain peers. Neither shows any support for session timers."""
    return [lab.peer(name, "sip", direct_media=True, site="tunnel") for name in ("east", "west")]


def address_of(party):
    return party.rtp.getsockname()


def is_direct(lab):
    return any(call["direct_media"] for call in lab.daemon.calls())


def assert_quiet(*parties):
    """Twice, since what one leg learns takes a turn of the loop to reach the other."""
    for party in parties * 2:
        party.expect_nothing()


def sources_of_speech(listener, talker):
    phone(listener).packets.clear()
    phone(listener).expect_speech(phone(talker).talk())
    return {packet.datagram.source for packet in phone(listener).packets}


def assert_direct(one, other):
    wait_until(lambda: is_direct(one.peer.lab), "direct media")
    for listener, talker in (one, other), (other, one):
        assert sources_of_speech(listener, talker) == {address_of(talker)}
    assert_quiet(one, other)


def assert_relayed(one, other):
    lab = one.peer.lab
    assert_quiet(one, other)
    assert not is_direct(lab)
    for party in one, other:
        assert party.remote_sdp.address == lab.ip
        phone(party).forget()
    assert_conversation(one, other)
    for party in one, other:
        assert {packet.datagram.source for packet in phone(party).packets} == {party.remote_sdp.rtp}


def accept_move(party, to):
    offer = party.accept("INVITE").sdp
    assert (offer.rtp, offer.direction, len(offer.codecs)) == (address_of(to), "sendrecv", 1)


def accept_return(party):
    assert party.accept("INVITE").sdp.address == party.peer.lab.ip


def go_direct(one, other):
    accept_move(one, other)
    accept_move(other, one)
    wait_until(lambda: is_direct(one.peer.lab), "direct media")
    return one, other


def test_a_call_is_set_up_through_the_relay_and_then_leaves_it(lab, site):
    caller, callee = answered_call(*site)
    relay = [caller.invite.final.sdp.rtp, callee.invite.sdp.rtp]
    assert [ip for ip, _ in relay] == [lab.ip] * 2

    accept_move(caller, callee)
    assert not is_direct(lab)
    # The callee has not yet taken its new offer, so it still sends to the relay.
    waiting = callee.expect("INVITE")
    callee.remote_sdp = callee.invite.sdp
    assert sources_of_speech(caller, callee) == {relay[0]}
    callee.remote_sdp = waiting.sdp
    callee.respond(200, waiting)
    callee.expect("ACK")

    assert_direct(caller, callee)
    phone(caller).dial("5")
    phone(callee).expect_digits("5")
    assert "direct media" in lab.daemon.ctl("calls").stdout
    assert (lab.daemon.counter("calls_direct"), lab.daemon.status()["ports"]) == (1, 2)

    assert caller.reinvite().sdp.rtp == address_of(callee), "a refresh changes nothing"
    assert_direct(caller, callee)
    hang_up(caller, callee)


def test_a_call_that_needs_the_relay_is_never_moved(lab, site):
    east, west = site
    others = {"1": lab.peer("off", "sip", site="tunnel"),
              "2": lab.peer("elsewhere", "sip", direct_media=True, site="bridge"),
              "3": lab.peer("nowhere", "sip", direct_media=True),
              "4": lab.peer("secret", "sip", direct_media=True, site="tunnel", srtp="required")}
    for number, peer in others.items():
        lab.route(peer.name, number=number, to=peer)
    lab.route("recorded", number="5", to=west, record=Recorder(lab))
    lab.route("rest", to=west)

    def check(caller, callee):
        assert_relayed(caller, callee)
        hang_up(caller, callee)

    for number in "123":
        check(*answered_call(east, others[number], callee=number))
    caller, callee = offered_call(east, others["4"], callee="4")
    answer(caller, secure(callee))
    check(caller, callee)
    check(*answered_call(east, west, callee="5"))
    check(*answered_call(east, west, callee=GROUP))
    check(*answered_call(east, west, priority=0))
    check(*answered_call(east, west, sdp={"codecs": (PCMA,)}, callee_sdp={"codecs": (PCMU,)}))
    for unlike in {"ptime": 30}, {"events": 96}, {"extra": ("a=rtcp:9",)}:
        check(*answered_call(east, west, sdp=unlike))
    assert lab.daemon.counter("calls_direct") == 0


def test_a_refusal_or_glare_leaves_the_call_on_the_relay_for_good(lab, site):
    for status, step in (488, 1), (491, -1), (500, 1):
        refuser, other = answered_call(*site)[::step]
        accept_move(other, refuser)
        refuser.respond(status, refuser.expect("INVITE"), headers={"Retry-After": 0})
        refuser.expect("ACK")
        refuser.remote_sdp = refuser.invite.sdp if step < 0 else refuser.invite.final.sdp
        accept_return(other)
        assert_relayed(refuser, other)
        hold(other, refuser)
        resume(other, refuser)
        assert_relayed(refuser, other)
        hang_up(refuser, other)
    assert lab.daemon.counter("calls_direct") == 0


def test_an_answer_that_changes_the_stream_brings_both_back(site):
    for change in MOVED, {"ptime": 30}, {"events": None}, None:
        caller, callee = answered_call(*site)
        accept_move(caller, callee)
        if change is MOVED:
            callee.move_media()
        callee.accept("INVITE", sdp=change)
        accept_return(callee)
        accept_return(caller)
        assert_relayed(caller, callee)
        hang_up(caller, callee)


def test_a_later_offer_that_changes_the_stream_brings_both_back(lab, site):
    for change in MOVED, {"codecs": (PCMU,)}, None:
        caller, callee = go_direct(*answered_call(*site))
        if change is MOVED:
            callee.move_media()
        assert callee.reinvite(sdp=change).sdp.address == lab.ip
        accept_return(caller)
        assert_relayed(caller, callee)
        hang_up(caller, callee)


def test_hold_brings_it_back_first_and_it_leaves_again_afterwards(lab, site):
    caller, callee = go_direct(*answered_call(*site))
    assert caller.reinvite(sdp={"direction": "sendonly"}).sdp.address == lab.ip
    callee.respond(491, callee.expect("INVITE"))
    callee.expect("ACK")
    offer = callee.accept("INVITE").sdp
    assert (offer.address, offer.direction) == (lab.ip, "sendonly")
    phone(callee).expect_tone()
    assert not is_direct(lab)

    assert resume(caller, callee).sdp.address == lab.ip
    assert_direct(*go_direct(caller, callee))
    assert lab.daemon.counter("calls_direct") == 2

    callee.reinvite(sdp={"direction": "inactive"})
    offers = [caller.accept("INVITE").sdp for _ in range(2)]
    assert [(each.address, each.direction) for each in offers] == [
        (lab.ip, "sendrecv"), (lab.ip, "sendonly")]
    assert_quiet(caller, callee)


def test_a_peer_that_will_not_return_keeps_its_call_and_is_left_alone(lab, site):
    caller, callee = go_direct(*answered_call(*site))
    caller.reinvite(sdp=None)
    for _ in range(9):
        callee.respond(488, callee.expect("INVITE"))
        callee.expect("ACK")
    outlast(10 * T1)
    assert_quiet(caller, callee)
    assert sources_of_speech(callee, caller) == {callee.invite.sdp.rtp}
    assert callee.reinvite().sdp.address == lab.ip
    assert_relayed(caller, callee)


def test_a_transfer_brings_it_back_first(lab, nss):
    north, south, west = control_room(nss, "north", "south", "west", direct_media=True)
    stays, transferor = go_direct(*call_to(south, north))
    start_transfer(transferor, west.number)
    accept_return(stays)
    accept_return(transferor)
    target = west.expect_call()
    assert target.invite.sdp.address == lab.ip
    target.respond(180)
    phone(stays).expect_tone()

    pick_up(target)
    expect_dismissal(transferor)
    accept_return(stays)  # with the new identity
    assert_direct(*go_direct(stays, target))

    refer(target, "04979999999")
    accept_return(stays)
    accept_return(target)
    assert outcome(target) == 404
    assert_direct(*go_direct(stays, target))


def test_an_attended_transfer_brings_the_target_back_first(nss):
    north, south, west = control_room(nss, "north", "south", "west", direct_media=True)
    stays, transferor = go_direct(*call_to(south, north))
    hold(transferor, stays)
    assert stays.accept("INVITE").sdp.direction == "sendonly"
    consulting, target = go_direct(*call_to(west, south))
    refer(transferor, consulting)
    expect_dismissal(transferor, consulting)
    accept_return(stays)
    accept_return(target)
    assert_direct(*go_direct(stays, target))


def test_a_call_that_a_third_party_may_join_is_not_moved(nss):
    north, south, west = control_room(nss, "north", "south", "west", direct_media=True)
    group(south, west)
    caller = north.invite(ROOM, priority=0)
    first, second = expect_calls(south, west)
    answer(caller, first)
    second.respond(486)
    second.expect("ACK")
    assert_relayed(caller, first)


def test_replaces_brings_the_other_party_back_first(lab, site):
    caller, callee = go_direct(*answered_call(*site))
    successor = replace(caller)
    assert successor.invite.final.sdp.address == lab.ip
    accept_return(callee)
    assert_direct(*go_direct(successor, callee))


def test_a_group_command_brings_it_back_before_its_digits_are_played(site):
    site[0].configure(group_control="info")
    caller, callee = go_direct(*answered_call(*site))
    send_command(caller, "mute")
    accept_return(caller)
    waiting = callee.expect("INVITE")
    outlast(0.2)
    assert phone(callee).packets == []
    callee.respond(200, waiting)
    callee.expect("ACK")
    phone(callee).expect_digits("#**")
    assert_relayed(caller, callee)


def test_the_session_timer_supervises_it_and_the_relay_is_silent(lab, site):
    for peer in site:
        peer.configure(session_expires="4s", media_timeout="3s")
    caller, callee = go_direct(*answered_call(*site))
    for party in caller, callee:
        phone(party).reports.clear()
    # Two periods are longer than the media timeout, and than the wait for a first RTCP report.
    for _ in range(2):
        for party, other in (caller, callee), (callee, caller):
            assert party.accept("INVITE").sdp.rtp == address_of(other)
    sockets = [caller.rtp, caller.rtcp, callee.rtp, callee.rtcp]
    assert select.select(sockets, [], [], 0)[0] == []
    assert is_direct(lab)

    caller.accept("INVITE")
    callee.expect("INVITE")  # and it never answers
    assert [party.accept("BYE").cause for party in (caller, callee)] == [102, 102]
    assert lab.daemon.counter("media_timeouts") == 0


def test_it_outlives_a_crash_and_is_still_preempted(lab, site):
    east, west = site
    west.configure(max_calls=1)
    east.configure(preemption_tone="10s")
    caller, callee = go_direct(*answered_call(east, west))

    def talk():
        assert sources_of_speech(callee, caller) == {address_of(caller)}
    crash(caller, meanwhile=talk)
    refreshes = accept_refreshes(caller, callee)
    assert [each.sdp.rtp for each in refreshes] == [address_of(callee), address_of(caller)]
    assert_direct(caller, callee)

    east.invite(priority=0)
    assert [party.accept("BYE", timeout=5).cause for party in (caller, callee)] == [8, 8]
    west.expect_call()


def test_the_way_back_and_a_refusal_outlive_a_crash(lab, site):
    caller, callee = go_direct(*answered_call(*site))
    callee.move_media()
    callee.reinvite()
    caller.expect("INVITE")
    journalled(callee)
    restart(lab, signal.SIGKILL)
    accept_return(caller)
    accept_refreshes(callee)
    assert_relayed(caller, callee)


@pytest.mark.parametrize("section, complaint", [
    ("[peer x]\nprofile = gsmr\ndomain = a.example\nlocal_domain = b.example", "is only for"),
    ("[peer x]\nprofile = dss1", "cannot have direct_media"),
    ("[recorder x]", "direct_media"),
])
def test_only_plain_peers_and_consoles_may_have_it(tmp_path, section, complaint):
    path = tmp_path / "railgate.conf"
    text = (ROOT / "etc/examples/direct-media.conf").read_text() + (
        f"{section}\nlisten = 192.0.2.2:5000\naddress = 192.0.2.77:5000\n")

    def check(more):
        path.write_text(text + more)
        return subprocess.run([BUILD / "railgate", "--check", "-c", path], capture_output=True,
                              text=True)
    assert check("").returncode == 0
    refused = check("direct_media = on\n")
    assert refused.returncode != 0 and complaint in refused.stderr
