"""User-to-User information, end to end (TS 103 389 6.4.7)."""

from harness import answer, answered_call, hang_up, offered_call

FUNCTIONAL_NUMBER = "0005067370050005F1"  # the example of 6.4.7: 370 750005 01


def value(octets):
    return f"{octets};encoding=hex;content=gsmr-uui"


def uui(octets):
    return {"User-to-User": value(octets)}


def test_it_crosses_in_the_invite_its_responses_and_the_bye(pairing):
    """6.4.7"""
    caller, callee = offered_call(*pairing, headers=uui(FUNCTIONAL_NUMBER))
    assert callee.invite.lines("User-to-User") == [value(FUNCTIONAL_NUMBER)]
    for status, octets in [(180, "000500"), (183, "0009020102")]:
        callee.respond(status, sdp=status == 183, headers=uui(octets))
        assert caller.expect(status)["User-to-User"] == value(octets)
    assert answer(caller, callee, headers=uui("000A03004869"))["User-to-User"] == value(
        "000A03004869")
    assert hang_up(caller, callee, headers=uui("000200"))["User-to-User"] == value("000200")

    caller, callee = answered_call(*pairing)
    assert hang_up(callee, caller, headers=uui("000280"))["User-to-User"] == value("000280")


def test_it_crosses_in_a_failure(crossing):
    """6.4.7: the centre confirms a high-priority call as it releases."""
    caller, callee = offered_call(*crossing)
    callee.respond(486, headers=uui("000200"))
    assert caller.expect(486)["User-to-User"] == value("000200")


def test_any_content_up_to_33_octets_is_unchanged(nss, desks):
    """6.4.7: national tags, other discriminators and zero octets too."""
    longest = bytes(range(223, 256)).hex()
    for octets in ["00", "04414243", "00C8020000", "0005FF", "00" * 33, longest]:
        for origin, target in (nss, desks), (desks, nss):
            _, callee = offered_call(origin, target, headers=uui(octets))
            assert callee.invite["User-to-User"] == value(octets.upper())


def test_it_is_not_invented_or_repeated(nss, desks):
    caller, callee = answered_call(nss, desks, headers=uui(FUNCTIONAL_NUMBER))
    hang_up(caller, callee)
    assert [each for each in nss.received + desks.received if "User-to-User" in each] == [
        callee.invite]


def test_other_spellings_are_put_into_the_standards_form(nss, desks):
    """6.4.7, RFC 7433 4"""
    for spelling in ["0005067370050005f1; encoding=hex; content=gsmr-uui",
                     "0005067370050005F1 ;Content=GSMR-UUI ;Encoding=HEX",
                     '"0005067370050005F1";encoding=hex;content=gsmr-uui',
                     "0005067370050005F1;encoding=hex"]:
        _, callee = offered_call(desks, nss, headers={"User-to-User": spelling})
        assert callee.invite["User-to-User"] == value(FUNCTIONAL_NUMBER), spelling


def test_a_bad_or_over_long_one_costs_the_header_and_not_the_call(lab, peer):
    """6.4.7: at most 33 octets."""
    bad = [value("00" * 34), value("000"), value("00GG"), "AAUA;encoding=base64;content=gsmr-uui"]
    for count, spelling in enumerate(bad, 1):
        _, callee = answered_call(peer, peer, headers={"User-to-User": spelling})
        assert "User-to-User" not in callee.invite
        assert lab.daemon.counter("sip_bad_headers") == count


def test_the_functional_number_is_shown_to_the_operator(lab, nss, desks):
    """6.4.7: tag 5, wherever it stands among the elements."""
    for octets, number in [(FUNCTIONAL_NUMBER, "37075000501"), ("000500", None),
                           ("000902010205067370050005F1", "37075000501"), ("00050673", None)]:
        call = answered_call(nss, desks, headers=uui(octets))
        assert [each["functional_number"] for each in lab.daemon.calls()] == [number]
        hang_up(*call)
        lab.daemon.wait_until_idle(["calls"])
    assert "functional_number=37075000501" in lab.daemon.log()
