"""Requests that the gateway refuses (TS 103 389 6.3.2, 6.3.3; RFC 3261 8.2)."""

from harness import answered_call, hang_up, offered_call

BARRED = ["REGISTER", "MESSAGE", "REFER", "NOTIFY", "SUBSCRIBE", "PUBLISH"]
ALLOWED = {"INVITE", "ACK", "CANCEL", "BYE", "OPTIONS", "PRACK", "UPDATE", "INFO"}


def test_the_methods_that_table_6_1_bars_get_405_with_allow(nss):
    """6.3.2"""
    for method in BARRED:
        assert set(nss.request(method, expect=405).values("Allow")) == ALLOWED


def test_a_plain_peer_may_send_refer_too(desks):
    for method in set(BARRED) - {"REFER"}:
        assert set(desks.request(method, expect=405).values("Allow")) == ALLOWED | {"REFER"}
    desks.request("REFER", expect=481)


def test_a_barred_method_in_a_dialog_leaves_the_call_alone(railway_leg):
    """6.3.2"""
    party, other = railway_leg.answered_call()
    for method in BARRED:
        assert set(party.request(method, expect=405).values("Allow")) == ALLOWED
    other.expect_nothing()
    hang_up(party, other)


def test_an_unknown_method_gets_501(nss):
    """6.3.3, RFC 3261 21.5.2; methods are case-sensitive."""
    nss.request("SHUNT", expect=501)
    nss.request("invite", expect=501)


def test_an_unknown_required_extension_gets_420(lab, peer):
    """6.3.3, 6.3.7, RFC 3261 8.2.2.3"""
    failure = peer.invite(headers={"Require": ["100rel, precondition", "x-tilt"]}).expect(420)
    assert failure.values("Unsupported") == ["precondition", "x-tilt"]
    assert peer.options(420, headers={"Require": "x-tilt"})["Unsupported"] == "x-tilt"
    assert lab.daemon.calls() == []


def test_every_option_tag_of_table_6_9_may_be_required(peer):
    """6.3.7"""
    caller, _ = answered_call(peer, peer, headers={"Require": "100rel, resource-priority, timer"})
    supported = set(caller.invite.final.values("Supported"))
    assert {"100rel", "resource-priority", "timer"} <= supported


def test_an_unknown_body_gets_415_with_what_is_accepted(peer):
    """6.3.3, 6.3.5, RFC 3261 8.2.3"""
    failure = peer.invite(body="<a/>", headers={"Content-Type": "application/xml"}).expect(415)
    assert "application/sdp" in failure.values("Accept")
    failure = peer.invite(headers={"Content-Encoding": "gzip"}).expect(415)
    assert "gzip" not in failure["Accept-Encoding"]


def test_a_refused_request_in_a_dialog_leaves_the_call_alone(railway_leg):
    """RFC 3261 12.2.2, 14.1"""
    party, other = railway_leg.answered_call()
    party.reinvite(headers={"Require": "x-tilt"}, expect=420)
    party.reinvite(body="<a/>", headers={"Content-Type": "application/xml"}, expect=415)
    party.reinvite()
    other.expect_nothing()
    hang_up(party, other)


def test_max_forwards_counts_down_and_ends_in_483(crossing):
    """6.3.3, RFC 7332 3: a loop through the gateway comes to an end."""
    origin, target = crossing
    origin.invite(headers={"Max-Forwards": 0}).expect(483)
    target.expect_nothing()
    _, callee = offered_call(origin, target, headers={"Max-Forwards": 7})
    assert callee.invite["Max-Forwards"] == "6"


def test_an_unknown_uri_scheme_gets_416(lab, nss):
    """6.3.3, RFC 3261 8.2.2.1"""
    nss.invite(uri=f"mailto:1@{lab.ip}").expect(416)
    nss.invite(uri=f"sips:1@{lab.ip}").expect(416)


def test_a_request_for_an_unknown_dialog_or_transaction_gets_481(nss):
    """6.3.3, RFC 3261 9.2, 12.2.2"""
    dialog = nss.dialog()
    dialog.request("CANCEL", expect=481)
    dialog.bye(expect=481)
    dialog.remote_tag = "unknown"
    dialog.bye(expect=481)
    dialog.update(expect=481)
    dialog.reinvite(expect=481)
    dialog.request("PRACK", headers={"RAck": "1 1 INVITE"}, expect=481)


def test_a_request_with_a_wrong_tag_does_not_touch_the_call(railway_leg):
    """RFC 3261 12.2.2"""
    party, other = railway_leg.answered_call()
    party.bye(headers={"To": f"<{party.remote_uri}>;tag=wrong"}, expect=481)
    party.bye(headers={"From": f"<{party.local_uri}>;tag=wrong"}, expect=481)
    other.expect_nothing()
    hang_up(party, other)
