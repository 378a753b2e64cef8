"""OPTIONS, answered and sent as a heartbeat (TS 103 389 6.4.10)."""

from harness import answered_call, hang_up, offered_call, wait_until


def wait_for_state(lab, peer, state):
    wait_until(lambda: lab.daemon.peers()[peer.name]["state"] == state, f"{peer} to be {state}")


def test_options_gets_200_with_the_gateways_capabilities(lab, peer):
    """6.3.2, 6.4.10.0: addressed to a bare host, by name or by IP."""
    for ok in peer.options(), peer.options(uri=f"sip:{lab.ip}"):
        assert {"INVITE", "PRACK", "UPDATE", "INFO"} <= set(ok.values("Allow"))
        assert {"100rel", "resource-priority", "timer"} <= set(ok.values("Supported"))
        assert "application/sdp" in ok.values("Accept")


def test_options_gets_200_in_a_dialog_and_when_every_line_is_busy(nss, desks):
    """6.4.10.0: a full trunk can still take a more urgent call."""
    nss.configure(max_calls=1)
    caller, callee = answered_call(nss, desks)
    nss.options()
    caller.request("OPTIONS")
    callee.expect_nothing()


def test_maintenance_answers_503_but_keeps_calls_and_admits_emergencies(lab, nss, desks):
    """6.4.10.0"""
    caller, callee = answered_call(nss, desks)
    lab.daemon.command("maintenance", "on")
    for peer in nss, desks:
        peer.options(503)
        peer.invite(priority=1).expect(503)
    hang_up(*answered_call(nss, desks, priority=0))
    caller.reinvite()
    hang_up(callee, caller)

    lab.daemon.command("maintenance", "off")
    nss.options()
    answered_call(nss, desks)


def test_the_gateway_can_start_in_maintenance(lab, nss):
    lab.configure("gateway", maintenance=True)
    nss.options(503)


def test_the_heartbeat_goes_directly_to_each_address_as_a_bare_host(lab, peer):
    """6.4.10.0, 6.4.10.1"""
    second = peer.add_address()
    peer.configure(heartbeat="300ms")
    for address in peer, second:
        for _ in range(2):
            options = address.expect("OPTIONS")
            assert options.uri().text in (f"sip:{address.ip}", "sip:peer.railway.example")
            assert "Route" not in options and not options.tag("To")
    wait_for_state(lab, peer, "up")


def test_only_a_gsmr_peer_has_a_heartbeat_by_default(lab, nss, desks):
    nss.configure(heartbeat=None)
    desks.configure(heartbeat=None)
    wait_for_state(lab, nss, "up")
    assert desks.received == []


def test_the_heartbeat_follows_a_peer_down_and_up(lab, nss):
    """6.4.10.1: any answer but 503 shows life."""
    nss.configure(heartbeat="300ms")
    wait_for_state(lab, nss, "up")
    for status, state in [(None, "down"), (404, "up"), (503, "unavailable"), (200, "up")]:
        nss.options_status = status
        wait_for_state(lab, nss, state)


def test_the_heartbeat_honours_retry_after(lab, nss):
    """6.4.10.0"""
    nss.configure(heartbeat="200ms")
    nss.options_status, nss.options_headers = 503, {"Retry-After": "2 (restart);duration=60"}
    wait_for_state(lab, nss, "unavailable")
    with lab.network.lock:
        refused = next(each for each in nss.received if each.final)
        nss.options_status, nss.options_headers = 200, {}
    wait_for_state(lab, nss, "up")
    revived = next(each for each in nss.received if each.final and each.final.status == 200)
    assert revived.time - refused.final.time > 1.9


def test_a_failing_heartbeat_never_touches_calls(lab, nss, desks):
    """6.4.10.1"""
    nss.configure(heartbeat="300ms")
    calls = [answered_call(nss, desks), answered_call(desks, nss)]
    for status, state in [(None, "down"), (503, "unavailable")]:
        nss.options_status = status
        wait_for_state(lab, nss, state)
        nss.expect_nothing()
        desks.expect_nothing()
    for caller, callee in calls:
        hang_up(caller, callee)


def test_new_calls_avoid_an_address_until_its_heartbeat_returns(lab, nss, desks):
    """6.4.10.1"""
    def states():
        return [address["state"] for address in lab.daemon.peers()["nss"]["addresses"]]

    second = nss.add_address()
    nss.configure(heartbeat="1s")
    for status, state, chosen in [(None, "down", second), (503, "unavailable", second),
                                  (200, "up", nss)]:
        nss.options_status = status
        wait_until(lambda: states() == [state, "up"], f"the first address to be {state}")
        offered_call(desks, chosen)
    nss.expect_nothing()
