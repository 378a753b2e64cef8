"""Route sets, and the switch to an alternate proxy (TS 103 389 6.4.1; RFC 3261 12)."""

from harness import answer, answered_call, hang_up, offered_call, wait_until

HOLD = {"direction": "sendonly"}


def hop(proxy):
    return f"<sip:{proxy.ip};lr>"


def proxied_call(leg):
    """An answered call whose leg under test passes through the peer's first address."""
    routed = {"Record-Route": hop(leg.peer)}
    if leg.is_caller:
        return answered_call(leg.peer, leg.far_peer, headers=routed)
    other, party = offered_call(leg.far_peer, leg.peer)
    answer(other, party, headers=routed)
    return party, other


def test_the_callers_record_route_is_returned_and_then_followed(lab, peer):
    """6.4.1: loose routing for the life of the dialog; the endpoint is behind the proxies."""
    proxy, inner, endpoint = peer.add_address(), lab.stranger(), lab.stranger()
    routes = [f"<sip:{proxy.ip};lr;dialog=a1>", hop(inner)]
    contact = peer.uri("0497", endpoint.ip)
    caller, callee = offered_call(peer, peer, headers={"Record-Route": routes,
                                                       "Contact": f"<{contact}>"})
    assert "Record-Route" not in callee.invite and "Route" not in callee.invite
    callee.respond(180)
    assert caller.expect(180).values("Record-Route") == routes
    assert answer(caller, callee).values("Record-Route") == routes

    bye = hang_up(callee, caller)
    assert (bye.receiver, bye.values("Route"), bye.uri().text) == (proxy, routes, contact)
    assert inner.received == endpoint.received == []


def test_the_callees_record_route_is_followed_in_reverse(lab, peer):
    """6.4.1: by PRACK, ACK and BYE alike."""
    proxy, inner = peer.add_address(), lab.stranger()
    caller, callee = offered_call(peer, peer)
    routed = {"Record-Route": f"{hop(inner)}, {hop(proxy)}"}
    callee.respond(180, headers=routed, reliable=True)
    answer(caller, callee, headers=routed)
    hang_up(caller, callee)
    assert [request.method for request in callee.received[1:]] == ["PRACK", "ACK", "BYE"]
    for request in callee.received[1:]:
        assert (request.receiver, request.values("Route")) == (proxy, [hop(proxy), hop(inner)])
        assert f"<{request.uri()}>" == callee.contact


def test_a_response_retraces_every_via(lab, peer):
    """RFC 3261 8.2.6.2"""
    request = peer.dialog().build("OPTIONS")
    vias = [request["Via"], f"SIP/2.0/UDP {lab.stranger().ip};branch=z9hG4bKinner"]
    assert peer.options(headers={"Via": vias}).values("Via") == vias


def test_without_a_route_set_requests_go_to_the_contact(peer):
    """RFC 3261 12.2.1.1"""
    endpoint = peer.add_address()
    caller, callee = answered_call(peer, peer,
                                   headers={"Contact": f"<{peer.uri('0497', endpoint.ip)}>"})
    assert hang_up(callee, caller).receiver is endpoint


def test_a_silent_proxy_is_left_for_the_alternate_whose_route_is_then_used(lab, railway_leg):
    """6.4.1: the route set is ignored, and the alternate's Record-Route is accepted."""
    proxy, alternate = railway_leg.peer, railway_leg.peer.add_address()
    proxy.configure(failover_after="700ms")
    party, other = proxied_call(railway_leg)
    proxy.fall_silent()
    other.reinvite(HOLD)
    lost, anew = party.expect("INVITE"), party.expect("INVITE")
    assert (lost.receiver, lost["Route"]) == (proxy, hop(proxy))
    assert (anew.receiver, anew["Route"]) == (alternate, None)
    assert anew.cseq == lost.cseq + 1
    assert anew.sdp.direction == "sendonly"

    party.respond(200, anew, headers={"Record-Route": hop(alternate)})
    for request in party.expect("ACK"), hang_up(other, party):
        assert (request.receiver, request["Route"]) == (alternate, hop(alternate))
    assert lab.daemon.counter("proxy_switches") == 1


def test_the_request_lost_at_the_dead_proxy_does_not_end_the_call(lab, nss, desks):
    alternate = nss.add_address()
    nss.configure(failover_after="700ms")
    caller, callee = answered_call(nss, desks, headers={"Record-Route": hop(nss)})
    nss.fall_silent()
    callee.reinvite(HOLD)
    caller.expect("INVITE")
    caller.accept("INVITE", headers={"Record-Route": hop(alternate)})
    lab.daemon.wait_until_idle(["transactions"])
    callee.expect_nothing()
    caller.peer = alternate
    hang_up(caller, callee)


def test_a_bye_reaches_the_peer_through_the_alternate_proxy(railway_leg):
    """6.4.1"""
    proxy, alternate = railway_leg.peer, railway_leg.peer.add_address()
    proxy.configure(failover_after="700ms")
    party, other = proxied_call(railway_leg)
    other.bye(headers={"Reason": "Q.850;cause=31"})
    assert party.expect("BYE").receiver is proxy
    bye = party.accept("BYE")
    assert (bye.receiver, bye["Route"], bye.cause) == (alternate, None, 31)


def test_a_proxy_that_the_heartbeat_found_dead_is_not_tried(lab, railway_leg):
    """6.4.1, 6.4.10.1"""
    proxy, alternate = railway_leg.peer, railway_leg.peer.add_address()
    proxy.configure(heartbeat="1s")
    party, other = proxied_call(railway_leg)
    proxy.fall_silent()
    wait_until(lambda: [each["state"] for each in lab.daemon.peers()["near"]["addresses"]]
               == ["down", "up"], "the proxy to be down")
    bye = hang_up(other, party)
    assert (bye.receiver, bye["Route"]) == (alternate, None)


def test_the_nss_may_change_the_route_set_in_mid_dialog(railway_leg):
    """6.4.1: its side has switched to the alternate proxy."""
    alternate = railway_leg.peer.add_address()
    party, other = proxied_call(railway_leg)
    party.peer = alternate
    ok = party.reinvite(headers={"Record-Route": hop(alternate)})
    assert (ok.receiver, ok["Record-Route"]) == (alternate, hop(alternate))
    bye = hang_up(other, party)
    assert (bye.receiver, bye["Route"]) == (alternate, hop(alternate))


def test_a_request_without_record_route_leaves_the_route_set(railway_leg):
    party, other = proxied_call(railway_leg)
    party.reinvite()
    assert hang_up(other, party)["Route"] == hop(party.peer)


def test_a_plain_peers_route_set_is_fixed(nss, desks):
    """RFC 3261 12.2"""
    second = desks.add_address()
    caller, callee = answered_call(desks, nss, headers={"Record-Route": hop(desks)})
    caller.reinvite(headers={"Record-Route": hop(second)})
    assert hang_up(callee, caller)["Route"] == hop(desks)


def test_a_strict_router_gets_its_own_uri_and_the_target_as_the_last_route(nss, desks):
    """RFC 3261 12.2.1.1"""
    caller, callee = answered_call(desks, nss, headers={"Record-Route": f"<sip:proxy@{desks.ip}>"})
    bye = hang_up(callee, caller)
    assert (bye.uri().text, bye.values("Route")) == (f"sip:proxy@{desks.ip}", [caller.contact])
