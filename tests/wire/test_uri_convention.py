"""How the gateway writes addresses to a gsmr peer (TS 103 389 6.3.6)."""

from harness import CALLEE, CALLER, answer, answered_call, hang_up, offered_call, ringing_call


def test_eirene_numbers_are_written_with_user_gsmr(lab, nss, desks):
    """6.3.6.0, 6.3.6.2-6.3.6.5: domains in From and To, the IP in Contact, no port."""
    _, callee = offered_call(desks, nss, callee="049212345601", caller="04971234501")
    invite = callee.invite
    assert invite.uri().text == "sip:049212345601@nss.railway.example;user=gsmr"
    assert invite.uri("To").text == "sip:049212345601@nss.railway.example;user=gsmr"
    assert invite.uri("From").text == "sip:04971234501@fts.railway.example;user=gsmr"
    assert invite.uri("Contact").text == f"sip:04971234501@{lab.ip};user=gsmr"


def test_e164_numbers_are_written_with_user_phone(lab, nss, desks):
    """6.3.6.2, 6.3.6.4, table 6.4"""
    _, callee = offered_call(desks, nss, callee="+4312345678", caller="+4350005555")
    invite = callee.invite
    assert invite.uri().text == "sip:+4312345678@nss.railway.example;user=phone"
    assert invite.uri("To").text == "sip:+4312345678@nss.railway.example;user=phone"
    assert invite.uri("From").text == "sip:+4350005555@fts.railway.example;user=phone"
    assert invite.uri("Contact").text == f"sip:+4350005555@{lab.ip};user=phone"


def test_a_public_emergency_number_is_written_with_its_country_code(lab, nss, desks):
    """6.3.6.7"""
    lab.route("emergency", number="112", to=nss, called_prefix="+43")
    _, callee = offered_call(desks, nss, callee="112")
    assert callee.invite.uri().text == "sip:+43112@nss.railway.example;user=phone"


def test_responses_name_the_callee_at_the_gateways_ip(lab, nss, desks):
    """6.3.6.3, 6.3.6.5, table 6.5"""
    for number, kind in [(CALLEE, "gsmr"), ("+431811502222", "phone")]:
        caller, callee = offered_call(nss, desks, callee=number)
        callee.respond(180)
        for response in [caller.expect(180), answer(caller, callee)]:
            assert response.uri("Contact").text == f"sip:{number}@{lab.ip};user={kind}"
            assert response.uri("To").text == caller.invite.uri("To").text
            assert response["From"] == caller.invite["From"]


def test_from_and_to_stay_the_same_throughout_a_dialog(railway_leg):
    """6.3.6.5, 6.4.2"""
    party, other = railway_leg.answered_call()
    bye = hang_up(other, party)
    assert bye.uri("From").text == party.remote_uri
    assert bye.uri("To").text == party.local_uri


def test_a_display_name_is_ignored(lab, nss, desks):
    """6.3.6.1"""
    _, callee = offered_call(nss, desks, headers={
        "From": f'"<sip:666@elsewhere>;tag=x, \\"7\\"" <{nss.uri(CALLER)}>;tag=1',
        "To": f"112 <sip:{CALLEE}@fts.railway.example;user=gsmr>"})
    assert callee.invite.uri("From").user == CALLER
    assert callee.invite.uri().user == CALLEE
    callee.respond(486)


def test_the_asserted_identity_has_precedence_over_from(crossing):
    """6.3.6.5: it is the number to call back."""
    origin, target = crossing
    _, callee = offered_call(origin, target, headers={
        "P-Asserted-Identity": f"<{origin.uri('04977777701')}>", "Privacy": "none"})
    assert callee.invite.uri("From").user == "04977777701"


def test_other_uri_parameters_and_schemes_do_not_reach_the_nss(lab, nss, desks):
    """6.3.6.0, 6.3.6.4"""
    for uri in [f"sip:+43123@{lab.ip}:5060;transport=udp;user=phone;x=1", "tel:+43-1-23"]:
        _, callee = offered_call(desks, nss, uri=uri)
        assert callee.invite.uri().text == "sip:+43123@nss.railway.example;user=phone"


def test_a_caller_without_a_number_is_shown_as_the_fallback_number(nss, desks):
    """6.3.6.2"""
    nss.configure(fallback_number="04970000000")
    _, callee = ringing_call(desks, nss, caller="alice")
    assert callee.invite.uri("From").text == "sip:04970000000@fts.railway.example;user=gsmr"


def test_a_called_name_is_not_sent_to_the_nss(nss, desks):
    """6.3.6.2"""
    assert desks.invite("bob").expect(484).cause == 28
    nss.expect_nothing()


def test_names_pass_between_plain_peers(lab):
    _, callee = answered_call(lab.peer("a", "sip"), lab.peer("b", "sip"), callee="bob",
                              caller="alice")
    assert (callee.invite.uri().user, callee.invite.uri("From").user) == ("bob", "alice")


def test_a_port_is_written_only_where_it_is_not_5060(lab, desks):
    """6.3.6.3 allows no port; where the operator chose another, a dialog cannot do without it."""
    nss = lab.peer("nss", "gsmr", port=5062, listen=(lab.ip, 5070))
    caller, callee = answered_call(desks, nss)
    assert callee.invite.uri("Contact").port == 5070
    assert callee.invite.uri("From").port is None
    assert caller.invite.final.uri("Contact").port is None
    hang_up(caller, callee)
