"""Routes choose the peer, rewrite numbers and refuse calls."""

from harness import CALLER, answered_call, offered_call


def test_the_first_route_that_matches_the_number_wins(lab, nss, desks):
    power = lab.peer("power", "sip")
    lab.route("exact", number="1400", to=power)
    lab.route("digits", number="0497XX03", to=power)
    lab.route("prefix", number="0497*", to=desks)
    lab.route("shadowed", number="04971201", to=power)
    lab.route("public", number="+43*", to=power)
    lab.route("rest", to=nss)
    for number, target in [("1400", power), ("14000", nss), ("140", nss), ("04971203", power),
                           ("049712031", desks), ("04971201", desks), ("0497", desks),
                           ("+4312", power), ("4312", nss)]:
        _, callee = offered_call(nss, target, callee=number)
        assert callee.invite.uri().user == number


def test_a_route_serves_only_the_peers_that_it_names(lab, nss, desks):
    yard, guest = lab.peer("yard", "sip"), lab.peer("guest", "sip")
    lab.route("trains", from_=[desks, yard], to=nss)
    lab.route("controllers", from_=nss, to=desks)
    for origin, target in (desks, nss), (yard, nss), (nss, desks):
        answered_call(origin, target)
    guest.invite().expect(404)
    assert sorted((call["from"], call["route"], call["to"]) for call in lab.daemon.calls()) == [
        ("desks", "trains", "nss"), ("nss", "controllers", "desks"), ("yard", "trains", "nss")]


def test_a_number_without_a_route_gets_404(lab, peer):
    lab.route("short", number="12XX", to=peer)
    assert peer.invite("1300").expect(404).cause == 1
    assert lab.daemon.counter("calls_refused") == 1
    peer.expect_nothing()


def test_the_request_uri_is_routed_and_not_the_to_header(lab, nss, desks):
    """RFC 3261 8.2.2.1"""
    lab.route("short", number="1200", to=desks)
    _, callee = offered_call(nss, desks, callee="1300", uri=nss.uri("1200", "fts.railway.example"))
    assert callee.invite.uri().user == "1200"


def test_called_and_calling_numbers_are_rewritten(lab, nss, desks):
    cases = [
        ("1001", {"called_strip": 2}, "01", CALLER),
        ("1002", {"called_prefix": "0497"}, "04971002", CALLER),
        ("1003", {"called_strip": 1, "called_prefix": "+43"}, "+43003", CALLER),
        ("1004", {"called_replace": "04971234501"}, "04971234501", CALLER),
        ("1005", {"calling_strip": 3}, "1005", CALLER[3:]),
        ("1006", {"calling_strip": 1, "calling_prefix": "+"}, "1006", "+" + CALLER[1:]),
        ("1007", {"calling_replace": "1200"}, "1007", "1200"),
    ]
    for dialled, keys, _, _ in cases:
        lab.route(f"r{dialled}", number=dialled, to=nss, **keys)
    for dialled, _, called, calling in cases:
        invite = offered_call(desks, nss, callee=dialled)[1].invite
        assert (invite.uri().user, invite.uri("To").user) == (called, called)
        assert (invite.uri("From").user, invite.uri("Contact").user) == (calling, calling)


def test_a_number_that_is_stripped_to_nothing_gets_484(lab, nss, desks):
    lab.route("breakout", to=nss, called_strip=3)
    assert desks.invite("900").expect(484).cause == 28


def test_a_route_refuses_with_its_cause_and_the_matching_status(lab, nss, desks):
    """RFC 3398 7.2.4.1, but for the causes of MLPP."""
    statuses = {1: 404, 3: 404, 17: 486, 18: 408, 19: 480, 21: 403, 22: 410, 27: 502, 28: 484,
                29: 501, 31: 480, 46: 486, 55: 403, 65: 488, 102: 504, 127: 500}
    for cause in statuses:
        lab.route(f"refuse-{cause}", number=cause, refuse=cause)
    lab.route("rest", to=desks)
    for cause, status in statuses.items():
        assert nss.invite(str(cause)).expect(status).cause == cause
    assert lab.daemon.counter("calls_refused") == len(statuses)
    assert desks.received == []
