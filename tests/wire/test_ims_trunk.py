"""The call flows of Proximus's specification of IMS business trunking, whose clauses these name.
All that reaches the operator also passes through harness/operator_trunk.py's checker."""

import subprocess
import time

import pytest

from harness import (BUILD, Message, answer, answered_call, cancel, hang_up, offered_call,
                     ringing_call, wait_until)
from harness.control_room import (control_room, expect_dismissal, outcome, pick_up, refer,
                                  start_transfer)
from harness.forwarding import history, history_info, redirect
from harness.operator_trunk import DEFAULT_NUMBER, DOMAIN, ENTERPRISE, TrunkChecker, operator_trunk
from harness.phone import assert_conversation, assert_hears, phone
from harness.recorder import Recorder, record
from harness.services import asserting, hold, resume
from test_overload import flood, held_up, shed_among

PUBLIC, MOBILE = "+3227970231", "+32475339778"
DESK, TRAIN, URGENT = "+3225016401", "+3225016490", "+3225016499"
UUI = {"User-to-User": "0005067370050009F1;encoding=hex;content=gsmr-uui"}


@pytest.fixture
def sbc(lab, nss):
    sbc = operator_trunk(lab)
    lab.route("desk", from_=sbc, number=DESK, to="consoles", called_replace="04971234501")
    lab.route("urgent", from_=sbc, number=URGENT, to=nss, priority=2)
    lab.route("train", from_=sbc, number="+32250164XX", to=nss)
    for name, number in ("e164", "+*"), ("abroad", "00*"), ("national", "02*"), ("short", "1*"):
        lab.route(name, number=number, to=sbc)
    return sbc


@pytest.fixture
def desks(sbc, nss):
    return control_room(nss, "north", "south")


def public_call(sbc, target, callee=DESK):
    return answered_call(sbc, target, callee=callee, caller=PUBLIC)


def test_an_outgoing_call_has_prack_and_ends_from_either_side(sbc, nss):
    """6.3.1, 6.3.2, 6.3.5 and 6.3.6; and 6.1, by which railway news causes no re-INVITE."""
    for status, we_end_it in (180, True), (183, False):
        caller, callee = offered_call(nss, sbc, callee=PUBLIC, caller=TRAIN, priority=1, headers={
            **UUI, "Max-Forwards": 9, "X-Private": "1"})
        assert callee.invite.lists("100rel") and callee.invite.lists("timer")
        assert "Require" not in callee.invite and "Privacy" not in callee.invite
        assert callee.invite.uri("Contact").host == sbc.gateway[0]
        callee.respond(status, sdp=True, reliable=True)
        caller.expect(status)
        answer(caller, callee)
        caller.reinvite(headers={**asserting(nss, "555"), **UUI,
                                 "Contact": caller.contact + ";isfocus"})
        callee.expect_nothing()
        assert_conversation(caller, callee)
        hang_up(*((caller, callee) if we_end_it else (callee, caller)), headers=UUI)


def test_an_incoming_call_has_its_route_s_priority_and_no_railway_data(sbc, nss):
    """6.3.3, 6.3.4 and 6.4.1.1, without and with PRACK and timers."""
    claims = {**UUI, "Recv-Info": "x-broadworks-client-session-info", "Privacy": "none"}
    extensions = {"Supported": "100rel, timer", "Session-Expires": 1800,
                  "P-Asserted-Identity": f"<tel:{MOBILE}>"}
    for called, more, priority, shown in (TRAIN, {}, 4, PUBLIC), (URGENT, extensions, 2, MOBILE):
        caller, callee = offered_call(sbc, nss, callee=called, caller=PUBLIC, priority=0,
                                      headers={**claims, **more})
        assert callee.invite["Resource-Priority"] == f"q735.{priority}"
        assert callee.invite.uri("From").user == shown and "User-to-User" not in callee.invite
        callee.respond(180, headers=UUI)
        assert caller.expect(180).reliable == bool(more)
        assert bool(answer(caller, callee, headers=UUI).session_timer) == bool(more)
        assert_conversation(caller, callee)
        refer(caller, MOBILE, expect=405)
        hang_up(callee, caller)
    sbc.request("REGISTER", 405)


def test_numbers_are_e164_and_screened_and_short_codes_have_the_country_code_inside(sbc, nss):
    """3.2 and 6.6, and TS 103 389 6.3.6.7."""
    for dialled, sent, calling, shown in [
            ("027970231", PUBLIC, "025016455", "+3225016455"),
            ("004930123456", "+4930123456", "049212345601", DEFAULT_NUMBER),
            ("+32112", "112", "+3225016500", DEFAULT_NUMBER), ("+321307", "1307", TRAIN, TRAIN),
            ("100", "100", TRAIN, TRAIN), ("+43112", "+43112", TRAIN, TRAIN),
            ("+3211223344", "+3211223344", TRAIN, TRAIN)]:
        caller, callee = ringing_call(nss, sbc, callee=dialled, caller=calling)
        assert (callee.invite.uri().user, callee.invite.uri("From").user) == (sent, shown)
        cancel(caller, callee)
    _, callee = offered_call(sbc, nss, callee="025016490", caller="112")
    assert callee.invite.uri("From").text == "sip:+32112@fts.railway.example;user=phone"
    assert callee.invite.uri().user == TRAIN


def test_a_caller_on_the_trunk_cannot_pose_as_a_train_or_a_group_call(lab, sbc, nss):
    lab.configure("gateway", group_numbers="50*")
    for calling, headers in [("5012345299", {}), (PUBLIC, asserting(sbc, "5012345299")),
                             ("212345601", {})]:
        caller, callee = answered_call(sbc, nss, callee=TRAIN, caller=calling, headers=headers)
        assert callee.invite.uri("From").user == "0"
        caller.reinvite(headers=asserting(sbc, "5012345299"))
        callee.expect_nothing()
    caller, callee = ringing_call(nss, sbc, callee=PUBLIC)
    assert "5012345299" not in bytes(
        answer(caller, callee, headers=asserting(sbc, "5012345299"))).decode()
    assert [call["group_call"] for call in lab.daemon.calls()] == [False] * 4


def test_a_number_is_withheld_in_both_directions(sbc, nss, desks):
    """6.4.2.1 and 6.4.2.2."""
    _, callee = offered_call(nss, sbc, callee=PUBLIC, caller=TRAIN, headers={"Privacy": "id"})
    assert (callee.invite.uri("From").user, callee.invite["Privacy"]) == (TRAIN, "id;user")

    caller = sbc.dialog(DESK)
    caller.local_uri = "sip:Anonymous@anonymous.invalid"
    caller.request("INVITE", None, sdp=True)
    desk = desks[0].expect_call()
    assert desk.invite["From"].startswith('"Anonymous, priority 4" <sip:anonymous@')
    redirect(desk, MOBILE)
    onward = sbc.expect_call().invite
    assert (onward.uri("From").user, onward["Privacy"]) == (DEFAULT_NUMBER, "id;user")


def test_diversion_becomes_history_info_and_back(sbc, nss):
    """6.3.3 and 6.4.3."""
    _, callee = offered_call(sbc, nss, callee=TRAIN, caller=PUBLIC, headers={"Diversion": [
        f"<{sbc.uri(MOBILE)}>;reason=no-answer;privacy=full",
        '"First" <tel:+3211111111>;privacy=off;reason="user-busy";counter=1']})
    assert callee.invite.values("History-Info") == [
        "<sip:+3211111111@fts.railway.example;user=phone>;index=1",
        "<sip:0@fts.railway.example;user=gsmr;cause=486?Privacy=history>;index=1.1",
        f"<sip:{TRAIN}@fts.railway.example;user=phone;cause=408>;index=1.1.1"]

    steps = history_info(nss, ("+4930123456", None), ("04981234501", 486), (PUBLIC, 408))
    _, callee = offered_call(nss, sbc, callee=PUBLIC, caller=MOBILE, headers=steps)
    assert callee.invite.uri("From").user == DEFAULT_NUMBER
    assert callee.invite.values("Diversion") == [
        f"<sip:{number}@{ENTERPRISE};user=phone>;reason={reason};counter=1;privacy=off"
        for number, reason in [(DEFAULT_NUMBER, "no-answer"), ("+4930123456", "user-busy")]]


def test_forwarding_by_a_new_call(sbc, desks):
    """6.4.3.1."""
    desks[0].configure(forward_always=MOBILE)
    caller, callee = offered_call(sbc, sbc, callee=DESK, caller=PUBLIC)
    caller.expect(183)
    assert (callee.invite.uri().user, callee.invite.uri("From").user) == (MOBILE, PUBLIC)
    assert callee.invite.uri("Diversion").user == DESK
    callee.respond(180, reliable=True)
    caller.expect(180)
    answer(caller, callee)
    assert_conversation(caller, callee)


@pytest.mark.parametrize("origin", ["consoles", None])
def test_the_desks_rewrite_is_for_the_desk_and_not_for_whom_it_sends_on(lab, sbc, nss, desks,
                                                                        origin):
    north, south = desks
    lab.route("e164", from_=origin, calling_strip=9, calling_prefix="+32250164")
    for peer, called, calling, shown in [
            (sbc, DESK, PUBLIC, PUBLIC), (nss, north.number, "04921234577", DEFAULT_NUMBER),
            (south, north.number, south.number, "+3225016402")]:
        _, desk = offered_call(peer, north, callee=called, caller=calling)
        redirect(desk, MOBILE)
        onward = sbc.expect_call().invite
        assert (onward.uri("From").user, onward.uri("Diversion").user) == (shown, DESK)
    _, desk = public_call(sbc, north)
    start_transfer(desk, MOBILE)
    assert sbc.expect_call().invite.uri("From").user == DEFAULT_NUMBER


def test_a_forwarding_loop_through_the_operator_ends(sbc, desks):
    desks[0].configure(forward_always=MOBILE)
    diversions = []
    for _ in range(3):
        _, callee = offered_call(sbc, sbc, callee=DESK, caller=PUBLIC,
                                 headers={"Diversion": diversions})
        diversions = [f"<{sbc.uri(MOBILE)}>;reason=unconditional",
                      *callee.invite.values("Diversion")]
    assert len(diversions) == 6
    for held in diversions, diversions[:5]:
        assert sbc.invite(DESK, PUBLIC, headers={"Diversion": held}).final().cause == 25


def test_the_operator_s_302_has_only_the_operator_s_routes(lab, sbc, nss, desks):
    lab.route("e164", from_=nss)
    caller, callee = offered_call(nss, sbc, callee=PUBLIC)
    redirect(callee, MOBILE)
    caller.expect(404)
    _, callee = offered_call(nss, sbc, callee=PUBLIC)
    redirect(callee, DESK)
    desks[0].expect_call()


def test_a_recorded_call_is_not_handed_back(lab, sbc, desks):
    sbc.configure(forward_by=302, transfer_by="refer")
    record(Recorder(lab))
    caller, desk = offered_call(sbc, desks[0], callee=DESK, caller=PUBLIC)
    redirect(desk, MOBILE)
    assert sbc.expect_call().invite.uri().user == MOBILE
    public, desk = public_call(sbc, desks[0])
    start_transfer(desk, MOBILE)
    target = sbc.expect_call()
    pick_up(target)
    expect_dismissal(desk)
    assert_conversation(public, target)
    assert caller.invite.final is None


def test_forwarding_by_302_only_into_the_same_network(lab, sbc, desks):
    """6.4.3.2."""
    north, south = desks
    sbc.configure(forward_by=302)
    caller, desk = offered_call(sbc, north, callee=DESK, caller=PUBLIC)
    redirect(desk, "027970232")
    caller.expect(183)
    assert caller.expect(302)["Contact"] == f"<sip:+3227970232@{DOMAIN};user=phone>"
    wait_until(lambda: not lab.daemon.calls(), "the call to end")

    caller, desk = offered_call(sbc, north, callee=DESK, caller=PUBLIC)
    redirect(desk, south.number)
    assert history(south.expect_call().invite) == [(DESK, None), (south.number, 302)]


def test_a_barring_announcement_is_heard_before_the_call_ends(sbc, nss):
    """6.4.4.1 and 6.4.4.2."""
    for status in None, 404, 603:
        caller, callee = offered_call(nss, sbc, callee="+3123456789")
        callee.respond(183, sdp=True)
        caller.expect(183)
        assert_hears(caller, callee)
        if status:
            callee.respond(status)
            caller.expect(status)
        else:
            cancel(caller, callee)


def test_hold_by_either_side(sbc, nss):
    """6.4.5.1 and 6.4.5.2."""
    public, train = public_call(sbc, nss, TRAIN)
    assert hold(train, public, "inactive").sdp.direction == "sendonly"
    phone(public).expect_tone()
    assert resume(train, public).sdp.direction == "sendrecv"
    assert_conversation(public, train)
    assert hold(public, train).sdp.direction == "sendonly"
    assert public.remote_sdp.direction == "recvonly"
    assert_hears(train, public)
    resume(public, train)
    assert_conversation(public, train)


@pytest.mark.parametrize("signal_hold", [True, False])
def test_transfer_with_and_without_reinvite(sbc, desks, signal_hold):
    """6.4.7.2 and 6.4.7.1."""
    sbc.configure(signal_hold=signal_hold)
    public, desk = public_call(sbc, desks[0])
    desk.reinvite(sdp={"direction": "sendonly"})
    if signal_hold:
        assert public.accept("INVITE").sdp.direction == "sendonly"
    phone(public).expect_tone()
    consulting, target = answered_call(desks[0], sbc, callee=MOBILE)
    assert target.invite.uri("From").user == DEFAULT_NUMBER and "Diversion" not in target.invite
    refer(desk, consulting)
    expect_dismissal(desk, consulting)
    if signal_hold:
        assert public.accept("INVITE").sdp.direction == "sendrecv"
    assert_conversation(public, target)
    public.expect_nothing()
    target.expect_nothing()


def notify(dialog, status, expect=200):
    dialog.request("NOTIFY", expect, body=f"SIP/2.0 {status} Scripted\r\n", headers={
        "Event": "refer", "Content-Type": "message/sipfrag", "Subscription-State": "active"})


def referred(public, desk, status):
    start_transfer(desk, MOBILE)
    request = public.expect("REFER")
    assert request["Refer-To"] == f"<sip:{MOBILE}@{DOMAIN};user=phone>"
    assert request["Referred-By"] == f"<sip:{DESK}@{ENTERPRISE};user=phone>"
    public.respond(status, request)


def test_a_refer_does_not_give_a_withheld_number_away(sbc, desks):
    sbc.configure(transfer_by="refer")
    desk, public = answered_call(desks[0], sbc, callee=PUBLIC, headers={"Privacy": "id"})
    start_transfer(desk, MOBILE)
    referrer = public.expect("REFER")["Referred-By"]
    assert referrer == f"<sip:{DEFAULT_NUMBER}@{ENTERPRISE};user=phone>"


def test_transfer_by_refer(sbc, desks):
    """Figure 15, and each way in which it can fail."""
    sbc.configure(transfer_by="refer")
    public, desk = public_call(sbc, desks[0])
    notify(public, 200, expect=481)
    referred(public, desk, 202)
    notify(public, "none", expect=400)
    notify(public, 486)
    assert outcome(desk) == 486
    assert_conversation(public, desk)
    referred(public, desk, 202)
    notify(public, 100)
    notify(public, 200)
    public.accept("BYE")
    expect_dismissal(desk)

    public, desk = public_call(sbc, desks[0])
    referred(public, desk, 202)
    public.bye()
    expect_dismissal(desk)

    public, desk = public_call(sbc, desks[0])
    referred(public, desk, 403)
    target = sbc.expect_call()
    pick_up(target)
    expect_dismissal(desk)
    assert_conversation(public, target)


def test_403_means_that_the_trunk_is_full(lab, sbc, nss):
    """6.5.2. The other SBC is spared, and the route's next peer is tried."""
    second, spare = sbc.add_address(), operator_trunk(lab, "spare")
    sbc.configure(weights="100/0")
    lab.route("e164", to=[sbc, spare])
    caller, callee = offered_call(nss, sbc, callee=PUBLIC)
    callee.respond(403)
    spare.expect_call().respond(403)
    assert caller.expect(403).cause == 34
    caller, callee = offered_call(nss, sbc, callee=PUBLIC)
    callee.respond(403, headers={"Reason": "Q.850;cause=21"})
    assert caller.expect(403).cause == 21
    second.expect_nothing()


def test_an_urgent_call_preempts_at_the_trunk_s_max_calls(sbc, nss):
    sbc.configure(max_calls=1)
    routine = answered_call(nss, sbc, callee=PUBLIC, priority=4)
    assert nss.invite(MOBILE, priority=4).final().cause == 46
    nss.invite("+32112", priority=2)
    assert [party.accept("BYE").cause for party in routine] == [8, 8]
    assert sbc.expect_call().invite.uri().user == "112"


def test_digits_go_as_events_or_in_band(sbc, nss):
    """6.9."""
    train, public = answered_call(nss, sbc, callee=PUBLIC)
    for one, other in (train, public), (public, train):
        phone(one).settle()
        phone(one).dial("1#")
        phone(other).expect_digits("1#")
    train, public = answered_call(nss, sbc, callee=PUBLIC, callee_sdp={"events": None})
    phone(train).settle()
    phone(train).dial("59")
    phone(public).expect_inband_keys("59")
    tones = b"".join(packet.payload for packet in phone(public).audio)
    phone(public).play(tones)
    phone(train).expect_inband_keys("59")


def test_a_multipart_body_is_read_or_gets_415(sbc, nss):
    """5.4.5."""
    for handling in "optional", "required":
        caller = sbc.dialog(TRAIN, PUBLIC)
        body = (f"--b\r\nContent-Type: application/sdp\r\n\r\n{caller.describe()}\r\n"
                "--b\r\nContent-Type: application/vnd.etsi.pstn+xml\r\n"
                f"Content-Disposition: signal;handling={handling}\r\n\r\n<PSTN/>\r\n--b--\r\n")
        caller.request("INVITE", None, body=body,
                       headers={"Content-Type": "multipart/mixed;boundary=b"})
    assert nss.expect_call().invite.sdp
    assert caller.expect(415).values("Accept") == ["application/sdp", "multipart/mixed"]


@pytest.mark.parametrize("weights, share", [(None, 4), ("75/25", 6), ("100/0", 8)])
def test_two_sbcs_share_the_calls_by_weight_and_stand_in_for_each_other(sbc, nss, weights, share):
    """6.10.1."""
    second = sbc.add_address()
    sbc.configure(weights=weights)
    for _ in range(8):
        nss.invite(PUBLIC)
    for _ in range(share):
        sbc.expect_call()
    for _ in range(8 - share):
        second.expect_call()
    nss.invite(PUBLIC)
    sbc.expect_call().respond(503)
    second.expect_call()


def test_options_go_only_to_an_idle_sbc_and_seldom_to_a_dead_one(lab, sbc, nss):
    """6.10.2.3 and 6.10.2.4. Only the least waits are asserted, which no load can shorten."""
    sbc.configure(heartbeat="300ms", recovery_after="700ms", recovery_interval="1200ms", t1="10ms")
    timeout = 64 * 0.01

    def state():
        return lab.daemon.peers()[sbc.name]["state"]

    first, second = sbc.expect("OPTIONS"), sbc.expect("OPTIONS")
    assert second.time - first.time > 0.25
    time.sleep(0.1)
    traffic = sbc.request("BYE", 481)
    sbc.options_status = None
    lost = sbc.take(lambda m: m.method == "OPTIONS" and not m.status and not m.final, "a probe")
    # On a slow machine the probe may have left before the BYE came.
    assert lost.time - traffic.request.time > 0.25 or lost.time < traffic.time + 0.005
    wait_until(lambda: state() == "down", "the SBC to be down")
    again = sbc.take(lambda m: m.method == "OPTIONS" and m.time > lost.time, "a second probe")
    assert lost.repeats and again.time - lost.time > timeout + 0.5
    wait_until(lambda: time.monotonic() > again.time + timeout + 0.1, "its time to run out")
    sbc.options_status = 200
    last = sbc.take(lambda m: m.method == "OPTIONS" and m.time > again.time, "a third probe")
    assert last.time - again.time > timeout + 1
    wait_until(lambda: state() == "up", "the SBC to be up")


def test_neither_glare_nor_overload_nor_maintenance_asks_for_a_long_pause(lab, sbc, nss):
    """6.10.2.1. An urgent number in national form is not shed."""
    lab.configure("gateway", shed_after="1ms")
    lab.route("urgent", priority=0)
    public, train = ringing_call(sbc, nss, callee=URGENT, caller=PUBLIC)
    pauses = {int(public.reinvite(expect=500)["Retry-After"]) for _ in range(30)}
    assert max(pauses) < 5
    answer(public, train)
    train.reinvite(sdp={"direction": "sendonly"})
    ours = public.expect("INVITE")
    public.reinvite(expect=491)
    public.respond(200, ours)
    with held_up(lab):
        calls = flood(sbc)
        sbc.invite("025016499", PUBLIC)
    assert shed_among(calls)
    assert nss.expect_call().invite["Resource-Priority"] == "q735.0"
    assert lab.daemon.ctl("maintenance", "on").returncode == 0
    sbc.options(expect=503)


def test_the_checker_sees_what_must_not_reach_the_operator():
    response = Message("SIP/2.0 100 Trying", [
        ("Via", "SIP/2.0/UDP a"), ("From", "<sip:a>"), ("To", "<sip:b>"), ("Call-ID", "1"),
        ("CSeq", "1 INVITE"), ("Content-Length", "0"), ("Retry-After", "4")])
    assert TrunkChecker().breaches(response) == []
    for name, value in [("X-Any", "1"), ("History-Info", "<sip:a>"), ("Retry-After", "5"),
                        ("User-to-User", "00"), ("Supported", "resource-priority")]:
        bad = Message(response.start_line, response.headers)
        bad[name] = value
        assert TrunkChecker().breaches(bad), name


def test_a_trunk_s_mistakes_are_named(lab, sbc, nss):
    sbc.configure(tcp=True, weights="50/50", fallback_number="+3299", country_code="032",
                  highest_priority=0, domain=None)
    nss.configure(forward_by=302)
    (path := lab.folder / "bad.conf").write_text(lab.configuration())
    result = subprocess.run([BUILD / "railgate", "--check", "-c", path], capture_output=True,
                            text=True)
    assert result.returncode != 0
    for words in ["only UDP", "one for each address", "in its number_ranges", "country code",
                  "claims none", '"domain"', "forward_by is only for"]:
        assert words in result.stderr
