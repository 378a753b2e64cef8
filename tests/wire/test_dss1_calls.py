"""Layer 3: calls and their services (ETS 300 403-1), and what crosses to and from SIP."""

from harness import CALLEE, CALLER, DEADLINE, q931
from harness.bearer import assert_reaches, assert_talk
from harness.d_channel import dissect_frames
from harness.q931 import (CALLED, CALLING, CONNECTED, INTERNATIONAL, NATIONAL, PRIVATE,
                          REDIRECTING, REDIRECTION, UNKNOWN, cause, notification, number,
                          user_user)
from harness.services import THIRD_PARTY, asserting, identity
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import (answered_from, answered_to, connect, offered_from, offered_to,
                            pick_up, ready, reason, uui, uui_in)

FUNCTIONAL_NUMBER = "0005067370050005F1"
LONGEST = "007E7EFFFF00" + bytes(range(229, 256)).hex().upper()


def test_tshark_reads_our_frames_as_intended(link, nss):
    msc = link(to=nss, max_calls=1, mlpp_domain="0049000001")
    _, victim = answered_to(msc, nss, priority=3, headers=uui(FUNCTIONAL_NUMBER))
    call = msc.setup(priority=0, timeslot=2)
    victim.accept_clearing()
    pick_up(call, nss.expect_call())

    rows = dissect_frames(
        msc.frames[:], "lapd.sapi", "lapd.tei", "lapd.control.u_modifier_cmd", "q931.message_type",
        "q931.information_transfer_capability", "q931.uil1", "q931.channel.number",
        "q931.calling_party_number.digits", "q931.called_party_number.digits", "q931.cause_value",
        "q932.ros.local", "isdn-sup.precLevel", "isdn-sup.mlppSvcDomn", "isdn-sup.StatusRequest",
        "gsm-r-uus1.pfn.digits")
    assert {(row.pop("lapd.sapi"), row.pop("lapd.tei")) for row in rows} == {("0", "0")}
    assert rows[0] == {"lapd.control.u_modifier_cmd": "0x1b"}  # SABME
    said = {q931.NAMES[int(row.pop("q931.message_type"), 0)]: row
            for row in rows if "q931.message_type" in row}
    assert said["SETUP"] == {
        "q931.information_transfer_capability": "0x00", "q931.uil1": "0x03",
        "q931.channel.number": "31", "q931.calling_party_number.digits": CALLER,
        "q931.called_party_number.digits": CALLEE, "q932.ros.local": "25",
        "isdn-sup.precLevel": "3", "isdn-sup.mlppSvcDomn": "0049000001",
        "gsm-r-uus1.pfn.digits": "37075000501"}
    assert said["DISCONNECT"]["q931.cause_value"] in ("8", "9")
    assert said["DISCONNECT"]["q932.ros.local"] == "26"
    assert said["CONNECT"]["q932.ros.local"] == "25"
    assert said["CONNECT"]["isdn-sup.StatusRequest"] in ("1", "2")


def test_user_to_user_crosses_in_each_phase_of_a_call_to_the_e1(link, nss):
    """TS 103 389 6.4.7, with zeros, flags and runs of ones."""
    caller, call = offered_to(link(to=nss), nss, headers=uui(LONGEST))
    assert call.setup.user_user == LONGEST
    call.proceed()
    call.send("ALERTING", user_user("000500"))
    assert uui_in(caller.expect(180)) == "000500"
    assert uui_in(connect(caller, call, user_user("00" * 33))) == "00" * 33
    caller.bye(headers=uui("04414243"))
    assert call.accept_clearing().user_user == "04414243"

    caller, call = offered_to(call.link, nss)
    assert call.setup.user_user is None
    call.send("RELEASE COMPLETE", cause(16), user_user("000200"))
    assert uui_in(caller.final()) == "000200"


def test_user_to_user_crosses_in_each_phase_of_a_call_from_the_e1(lab, link, nss):
    """More than 33 octets cost the element, and not the call."""
    call, callee = offered_from(link(to=nss), nss, user_user(FUNCTIONAL_NUMBER))
    assert callee.invite["User-to-User"] == uui(FUNCTIONAL_NUMBER)["User-to-User"]
    assert lab.daemon.calls()[0]["functional_number"] == "37075000501"
    callee.respond(180, headers=uui("000500"))
    assert call.expect("ALERTING").user_user == "000500"
    assert pick_up(call, callee, headers=uui(LONGEST)).user_user == LONGEST
    call.hang_up(16, user_user(LONGEST))
    assert uui_in(callee.accept("BYE")) == LONGEST

    call, callee = offered_from(call.link, nss, user_user("00" * 34))
    assert uui_in(callee.invite) is None
    assert lab.daemon.counter("dss1_uui_dropped") == 1
    callee.respond(486, headers=uui("000280"))
    assert call.accept_clearing().user_user == "000280"


def test_causes_cross_unchanged(msc, desks):
    """RFC 3398 gives the status, and the cause where SIP names none."""
    for value, status in (1, 404), (17, 486), (19, 480), (28, 484):
        caller, call = offered_to(msc, desks)
        call.proceed()
        call.hang_up(value)
        assert caller.expect(status).cause == value
    for status, headers, value in (404, None, 1), (486, None, 17), (480, reason(20), 20):
        call, callee = offered_from(msc, desks)
        callee.respond(status, headers=headers)
        assert call.accept_clearing().cause == value
        msc.expect_busy()
    caller, call = offered_to(msc, desks)
    call.proceed()
    caller.cancel(headers=reason(31))
    assert call.accept_clearing().cause == 31


def test_sigterm_clears_the_calls_on_the_e1_too(lab, msc, desks):
    call, callee = answered_from(msc, desks)
    lab.daemon.process.terminate()
    assert call.expect("DISCONNECT").cause == callee.accept("BYE").cause
    call.send("RELEASE")
    assert lab.daemon.process.wait(DEADLINE) == 0


def test_the_type_of_number_tells_e164_from_eirene(link, nss):
    msc = link(to=nss, international_code="049")
    _, call = offered_to(msc, nss, callee="+4930123456", caller="049212345601")
    assert call.setup.number(CALLED) == (INTERNATIONAL, "4930123456")
    assert call.setup.number(CALLING) == (UNKNOWN, "049212345601")
    for timeslot, (kind, digits, expected) in enumerate([
            (INTERNATIONAL, "4930123456", ("+4930123456", "phone")),
            (UNKNOWN, "1200", ("1200", "gsmr")), (PRIVATE, "71234501", ("71234501", "gsmr")),
            (NATIONAL, "71234501", ("04971234501", "gsmr"))], 1):
        _, callee = offered_from(msc, nss, number(CALLED, digits, kind),
                                 number(CALLING, digits, kind), timeslot=timeslot)
        for uri in callee.invite.uri(), callee.invite.uri("From"):
            assert (uri.user, uri.parameters["user"]) == expected


def test_overlap_collects_digits_until_the_number_is_known_to_be_whole(lab, link, desks):
    """5.2.4: by a route, by Sending complete, or because an emergency call cannot wait."""
    lab.route("controller", from_="msc", number="1X00", to=desks)
    msc = ready(link(to=desks, overlap=True, overlap_timeout="60s"))
    for timeslot, (first, further, ending) in enumerate(
            [("", "1200", None), ("049", "71", q931.SENDING_COMPLETE)], 1):
        call = msc.setup(called=first, complete=False, timeslot=timeslot)
        assert call.expect("SETUP ACKNOWLEDGE").channel == timeslot
        for digit in further[:-1]:
            call.send("INFORMATION", number(CALLED, digit))
        assert call.state() == 25
        desks.expect_nothing()
        call.send("INFORMATION", number(CALLED, further[-1]), ending)
        call.expect("CALL PROCEEDING")
        assert desks.expect_call().invite.uri().user == first + further
    offered_from(msc, desks, called="1300", complete=False, timeslot=3)
    offered_from(msc, desks, called="049", complete=False, timeslot=4, priority=0)


def test_t302_ends_the_number_and_without_overlap_there_is_no_wait(lab, link, desks):
    patient, brisk = link(overlap=True, overlap_timeout="500ms"), link("brisk")
    lab.route("controllers", number="0497*", to=desks)
    call, _ = offered_from(patient, desks, complete=False)
    assert call.received[0].name == "SETUP ACKNOWLEDGE"
    assert patient.setup(called="04", complete=False, timeslot=2).accept_clearing().cause in (1, 28)
    call, _ = offered_from(brisk, desks, complete=False)
    assert call.received[0].name == "CALL PROCEEDING"


def test_as_network_we_keep_a_channel_that_both_ends_chose(link, desks):
    """5.7, 5.1.2"""
    msc = link(side="network", to=desks)
    caller, ours = offered_to(msc, desks)
    assert (ours.channel, ours.setup.is_exclusive) == (1, True)
    assert msc.setup(q931.channel(1, exclusive=True)).expect("RELEASE COMPLETE").cause == 44
    theirs, callee = answered_from(msc, desks, timeslot=1)
    assert theirs.channel == 2
    ours.proceed()
    connect(caller, ours)
    assert_talk(caller, ours.bearer())
    assert_talk(callee, theirs.bearer())
    any_channel = q931.element(q931.CHANNEL, 0xA3)
    assert offered_from(msc, desks, any_channel)[0].channel == 3
    assert msc.setup(q931.channel(16)).expect("RELEASE COMPLETE").cause in (44, 82)


def test_as_user_we_yield_a_channel_that_both_ends_chose(msc, desks):
    """5.7"""
    caller, ours = offered_to(msc, desks)
    assert (ours.channel, ours.setup.is_exclusive) == (31, False)
    theirs, callee = answered_from(msc, desks, timeslot=31)
    assert theirs.channel == 31
    ours.proceed(4)
    connect(caller, ours)
    msc.expect_busy(4, 31)
    assert_talk(caller, ours.bearer())
    assert_talk(callee, theirs.bearer())


def test_in_band_information_from_the_e1_is_early_media(msc, desks):
    """5.1.6"""
    for name, description, status in ("PROGRESS", 1, 183), ("ALERTING", q931.IN_BAND, 180):
        caller, call = offered_to(msc, desks, headers={"P-Early-Media": "supported"})
        call.proceed()
        call.send(name, q931.progress(description))
        assert caller.expect(status)["P-Early-Media"] == "sendonly"
        assert_reaches(caller, call.bearer())
    caller, call = offered_to(msc, desks)
    call.proceed()
    call.send("ALERTING")
    assert not caller.expect(180).body


def test_a_caller_on_the_e1_hears_early_media_and_the_network_s_ringback(link, desks, side):
    """5.4"""
    call, callee = offered_from(link(side=side, to=desks), desks)
    bearer = call.bearer()
    callee.respond(180)
    if side == "network":
        assert call.expect("ALERTING").progress == q931.IN_BAND
        bearer.expect_tone()
    else:
        assert call.expect("ALERTING").progress is None
    callee.respond(183, sdp=True, headers={"P-Early-Media": "sendonly"})
    if side == "user":
        assert call.expect("PROGRESS").progress == q931.IN_BAND
    assert_reaches(bearer, callee)


def test_the_connected_number_and_a_transfer_cross_to_the_e1(msc, desks):
    """TS 103 389 6.4.2, 6.4.12"""
    call, callee = offered_from(msc, desks)
    answer = pick_up(call, callee, headers=asserting(desks, THIRD_PARTY))
    assert answer.number(CONNECTED) == (UNKNOWN, THIRD_PARTY)
    callee.reinvite(headers=asserting(desks, THIRD_PARTY))
    call.expect_nothing()
    callee.reinvite(headers=asserting(desks, "+4930123456"))
    notice = call.expect("NOTIFY")
    assert notice.notification == q931.TRANSFERRED_ACTIVE
    assert notice.number(REDIRECTION) == (INTERNATIONAL, "4930123456")


def test_hold_and_a_transfer_cross_from_the_e1(link, nss):
    """TS 103 389 6.4.3, 6.4.12"""
    caller, call = answered_to(link(to=nss), nss)
    call.send("NOTIFY", notification(q931.REMOTE_HOLD))
    assert caller.accept("INVITE").sdp.direction in ("sendonly", "inactive")
    call.send("NOTIFY", notification(q931.REMOTE_RETRIEVAL))
    assert caller.accept("INVITE").sdp.direction == "sendrecv"
    call.send("NOTIFY", notification(q931.TRANSFERRED_ACTIVE), number(REDIRECTION, THIRD_PARTY))
    assert identity(caller.accept("INVITE")) == THIRD_PARTY
    assert_talk(caller, call.bearer())


def test_the_redirecting_number_is_the_history_of_the_call(msc, desks):
    """TS 103 389 6.4.14; Q.952 reasons and RFC 4458 causes."""
    for timeslot, (why, status) in enumerate([(1, 486), (2, 408), (15, 302)], 1):
        _, callee = offered_from(msc, desks, q931.redirecting(THIRD_PARTY, why), timeslot=timeslot)
        first, second = callee.invite.values("History-Info")
        assert f":{THIRD_PARTY}@" in first
        assert f":{CALLEE}@" in second and f"cause={status}" in second

        history = (f"<{desks.uri(THIRD_PARTY)}>;index=1, "
                   f"<{desks.uri(CALLEE)};cause={status}>;index=1.1")
        _, call = offered_to(msc, desks, headers={"History-Info": history})
        assert call.setup.number(REDIRECTING) == (UNKNOWN, THIRD_PARTY)
        assert call.setup[REDIRECTING][2] == 0x80 | why
        call.proceed()
