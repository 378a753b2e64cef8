"""Who may talk to the gateway (TS 103 389 annex C), and how its packets are marked (annex B)."""

import pytest

from harness import answered_call, hang_up, offered_call


def test_a_stranger_gets_no_answer_and_leaves_no_state(lab, nss, desks):
    """Annex C: the IP header counts, whatever the message says of itself."""
    stranger = lab.stranger()
    stranger.invite()
    stranger.options(expect=None)
    stranger.send(bytes(nss.dialog().build("INVITE", sdp=True)))
    stranger.send(b"rubbish")
    desks.expect_nothing()
    assert stranger.received == nss.received == []
    assert lab.daemon.counter("sip_strangers") == 4
    assert lab.daemon.counter("calls_offered") == 0


def test_only_the_peer_that_owns_a_dialog_can_end_it(lab, nss, desks):
    """Annex C"""
    caller, callee = answered_call(nss, desks)
    lab.stranger().send(bytes(caller.build("BYE")))
    caller.peer = desks
    caller.bye(expect=481)
    caller.peer = nss
    callee.expect_nothing()
    hang_up(caller, callee)


def test_only_the_peer_that_was_called_can_answer(lab, nss, desks):
    """Annex C"""
    caller, callee = offered_call(nss, desks)
    busy = bytes(callee.invite.responses[0]).replace(b"100 Trying", b"486 Busy Here")
    lab.stranger().send(busy)
    nss.send(busy)
    caller.expect_nothing()
    callee.expect_nothing()


def test_a_peer_may_send_from_another_port(lab, nss, desks):
    other_port = desks.add_address(ip=desks.ip, port=5999, listed=False)
    answered_call(other_port, nss)
    assert lab.daemon.calls()[0]["from"] == "desks"


def test_peers_on_one_ip_are_told_apart_by_their_ports(lab, nss, desks):
    yard = lab.peer("yard", "sip", ip=desks.ip, port=5062)
    lab.route("trains", to=nss)
    answered_call(desks, nss, caller="1")
    answered_call(yard, nss, caller="2")
    assert {call["caller"]: call["from"] for call in lab.daemon.calls()} == {
        "1": "desks", "2": "yard"}

    unknown = lab.stranger(ip=desks.ip, port=5064)
    unknown.options(expect=None)
    nss.barrier()
    assert unknown.received == []
    assert lab.daemon.counter("sip_strangers") == 1


def test_a_peer_is_served_only_at_its_own_listener(lab, nss):
    desks = lab.peer("desks", "sip", listen=(lab.network.new_ip(), 5060))
    caller, callee = answered_call(nss, desks)
    assert callee.invite.source == desks.gateway
    assert callee.remote_sdp.address == desks.gateway[0]
    assert caller.remote_sdp.address == nss.gateway[0]

    astray = lab.stranger(ip=desks.ip, port=5999)
    astray.options(expect=None)
    nss.barrier()
    assert astray.received == []
    assert lab.daemon.counter("sip_strangers") == 1


@pytest.mark.parametrize("header", ["Contact", "Record-Route"])
def test_requests_are_never_sent_to_a_host_outside_the_peer(lab, nss, desks, header):
    stranger = lab.stranger()
    caller, callee = answered_call(desks, nss, headers={header: f"<sip:1@{stranger.ip};lr>"})
    assert hang_up(callee, caller).receiver is desks
    assert stranger.received == []


def test_a_response_goes_to_the_source_whatever_the_via_names(lab, desks):
    """RFC 3261 18.2.1, RFC 3581"""
    stranger = lab.stranger()
    ok = desks.options(headers={"Via": f"SIP/2.0/UDP {stranger.ip};branch=z9hG4bK1"})
    assert f"received={desks.ip}" in ok["Via"]
    ok = desks.options(headers={"Via": f"SIP/2.0/UDP {stranger.ip}:5070;rport;branch=z9hG4bK2"})
    assert "rport=5060" in ok["Via"]
    desks.options(headers={"Via": f"SIP/2.0/UDP {desks.ip};maddr={stranger.ip};branch=z9hG4bK3"})
    assert stranger.received == []


@pytest.mark.parametrize("setting, dscp", [(None, 34), ("CS3", 24), (0, 0)])
def test_signalling_is_marked_af41_unless_set_otherwise(lab, nss, desks, setting, dscp):
    """Annex B"""
    lab.configure("gateway", dscp=setting)
    hang_up(*answered_call(nss, desks, priority=0))
    assert {message.dscp for message in nss.received + desks.received} == {dscp}
