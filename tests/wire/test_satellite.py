"""We are the Mobile PBX of ETSI TS 102 744-4-1, with the routes of the shipped example."""

import re
import subprocess

import pytest

from harness import (BUILD, ROOT, answer, answered_call, audio, hang_up, offered_call, ringing_call,
                     wait_until)
from harness.control_room import (assert_refused, expect_dismissal, expect_no_call, pick_up,
                                  start_transfer)
from harness.dns import NameServer
from harness.g729 import WINDOW, listener, needs_g729
from harness.phone import phone
from harness.recorder import Recorder
from harness.satellite_site import ABROAD, ADDITIONAL, DOMAIN, IMSI, PRIMARY, SPEECH, Site, reply

pytestmark = needs_g729

RAILWAY = re.compile(rb"resource-priority|q735|user-to-user|recv-info|groupcall|history-info|"
                     rb"isfocus|gsmr|p-asserted-identity", re.IGNORECASE)


@pytest.fixture
def site(lab):
    return Site(lab)


def refusal(console, number, **invite):
    return console.invite(callee=number, **invite).final().cause


def dialled(console, number, target, **invite):
    """The INVITE that reaches `target`, which then refuses it."""
    caller, callee = offered_call(console, target, callee=number, **invite)
    callee.respond(486)
    caller.expect(486)
    return callee.invite


def has_tone(samples):
    windows = (samples[start:start + WINDOW] for start in range(0, len(samples), WINDOW))
    return any(max(window) > 500 and audio._share(window, audio.TONE_HZ) > 0.7
               for window in windows)


def test_register_has_the_fields_of_table_5_1_and_is_refreshed(lab, site):
    server = site.server
    server.configure(address=DOMAIN)
    NameServer(lab).records[DOMAIN] = [server.ip]
    first = server.expect("REGISTER")
    contact = f"<sip:{IMSI}@{lab.ip}:5060>"
    assert first.start_line == f"REGISTER sip:{DOMAIN} SIP/2.0"
    assert first["From"] == f"<sip:{IMSI}@{DOMAIN}>;tag={first.tag('From')}"
    assert (first["To"], first["Contact"], first["Expires"], first["User-Agent"]) == (
        f"<sip:{IMSI}@{DOMAIN}>", contact, "3600", f"railgate/{lab.daemon.status()['version']}")

    # Neither another binding's time nor Expires is ours.
    reply(server, first, headers={"Expires": 3600, "Contact": [
        f"<sip:{IMSI}@192.0.2.9>;expires=3000", f"{contact};expires=2"]})
    second = server.expect("REGISTER")
    assert (second.call_id, second.cseq) == (first.call_id, first.cseq + 1)
    reply(server, second, headers={"Expires": 2})
    reply(server, server.expect("REGISTER"))
    site.wait_for("up")
    hang_up(*site.call_out(site.workshop))


def test_the_link_is_down_until_it_is_registered_and_after_that_runs_out(lab, site):
    server = site.server
    server.configure(register_retry="100ms", failure_tone="30s")
    refused = server.expect("REGISTER")
    server.options()
    assert lab.daemon.peers()["satellite"]["state"] == "down"
    assert refusal(site.workshop, ABROAD, priority=0) == 41
    expect_no_call(server)

    reply(server, refused, 403)
    reply(server, server.expect("REGISTER"), headers={"Expires": 0})
    busy = server.expect("REGISTER")
    reply(server, busy, 503, {"Retry-After": 1})
    granted = server.expect("REGISTER")
    assert granted.time - busy.time >= 0.99
    assert "answered 403" in lab.daemon.log() and "registered at" not in lab.daemon.log()
    reply(server, granted, headers={"Expires": 1})
    server.expect("REGISTER")
    wait_until(lambda: "has run out" in lab.daemon.log(), "the registration to run out")
    assert lab.daemon.peers()["satellite"]["state"] == "down"
    assert refusal(site.workshop, ABROAD) == 41
    site.register()


def test_a_registration_outlasts_a_failed_refresh_but_not_a_4xx(lab, site):
    first, second = site.server, site.server.add_address()
    first.configure(register_retry="100ms")
    site.register()
    first.fall_silent()
    assert refusal(site.workshop, ABROAD) == 102
    first.expect_call()
    first.sends_trying = True

    # Neither silence, nor a 5xx, nor another address's refusal ends it.
    first.expect("REGISTER")
    reply(second, second.expect("REGISTER"), 403)
    dialled(site.workshop, ABROAD, first)
    reply(first, first.expect("REGISTER"), 500)
    elsewhere = second.expect("REGISTER")
    dialled(site.workshop, ABROAD, first)
    assert lab.daemon.peers()["satellite"]["state"] == "up"
    assert "is silent" in lab.daemon.log() and "not registered" not in lab.daemon.log()

    reply(second, elsewhere, 500)
    reply(first, first.expect("REGISTER"), 403)
    second.expect("REGISTER")
    assert refusal(site.workshop, ABROAD) == 41


def test_calls_go_to_the_server_that_took_the_registration(site):
    first, second = site.server, site.server.add_address()
    reply(first, first.expect("REGISTER"), 500)
    reply(second, second.expect("REGISTER"))
    site.wait_for("up")
    dialled(site.workshop, ABROAD, second)
    expect_no_call(first)

    # A call that meets silence puts the registration in doubt.
    second.fall_silent()
    assert refusal(site.workshop, ABROAD) == 102
    reply(second, second.expect("REGISTER"), 500)
    reply(first, first.expect("REGISTER"))
    wait_until(lambda: f"registered at {first.ip}:" in site.lab.daemon.log(), "the move")
    dialled(site.workshop, ABROAD, first)


def test_a_reload_registers_again_only_for_a_new_identity(lab, site):
    def reload(old, new):
        path = lab.daemon.config_path
        path.write_text(path.read_text().replace(old, new))
        assert lab.daemon.ctl("reload").returncode == 0
    site.register()
    reload("00979*", "00978*")
    site.server.expect_nothing()
    call = site.call_out(site.workshop)
    reload(IMSI, "901110000000002")
    assert site.server.expect("REGISTER").uri("To").user == "901110000000002"
    hang_up(*call)


def test_from_has_the_msisdn_or_else_the_imsi(site):
    """Table 5.2 and 5.3.4.2."""
    site.lab.route("additional", number="*")
    site.register()
    answered_call(site.mess, site.circuit, callee="003225550111")
    for console, number, shown in [(site.workshop, "+442079460123", ADDITIONAL),
                                   (site.control, ABROAD, PRIMARY),
                                   (site.cabin, "003225550112", IMSI)]:
        invite = dialled(console, number, site.server)
        assert invite.uri().text == f"sip:{number}@{DOMAIN}"
        assert invite["To"] == f"<sip:{number}@{DOMAIN}>"
        assert invite["From"] == f"<sip:{shown}@{DOMAIN}>;tag={invite.tag('From')}"
    withheld = dialled(site.workshop, ABROAD, site.server, headers={"Privacy": "id"})
    assert withheld.uri("From").user == IMSI and ADDITIONAL.encode() not in bytes(withheld)


def test_an_incoming_call_goes_by_to_or_to_the_default_console(site):
    """5.1.2, 5.3.2.4 and 5.3.4.1."""
    site.register()
    for called, calling, console in [(ADDITIONAL, "+442079460123", site.workshop),
                                     (PRIMARY, ABROAD, site.control),
                                     ("772000009", "anonymous", site.control)]:
        caller = site.call_in(called, calling)
        callee = console.expect_call()
        assert callee.invite.uri("From").user == calling
        answer(caller, callee)
        hang_up(caller, callee)
    answered_call(site.circuit, site.workshop, callee=ADDITIONAL)


def test_the_network_claims_no_priority_even_with_replaces(lab, site):
    claim = {"Resource-Priority": "q735.0"}
    site.register()
    first = site.call_in(ADDITIONAL, headers=claim)
    answer(first, site.workshop.expect_call())
    second = site.call_in(ADDITIONAL, headers={**claim, "Replaces": first.replaces()})
    second.ack(second.expect(200))
    first.accept("BYE")
    assert [call["priority"] for call in lab.daemon.calls()] == [4]


def test_an_audit_succeeds_only_for_a_call_that_is_up(site):
    """5.3.2.2 and 5.3.2.5."""
    site.register()
    site.server.options(uri=f"sip:{IMSI}@{site.lab.ip}:5060")
    desk, network = site.call_out(site.workshop)
    where = network.remote_sdp.rtp
    assert network.reinvite().sdp.rtp == network.reinvite(sdp=None).sdp.rtp == where
    desk.expect_nothing()
    hang_up(desk, network)
    network.reinvite(expect=481)

    unknown = site.server.dialog()
    unknown.remote_tag = "never-given"
    unknown.reinvite(sdp=SPEECH, expect=481)
    expect_no_call(site.control)


def test_the_circuit_is_tried_first_except_for_an_additional_number(site):
    """5.2.1."""
    site.register()
    dialled(site.workshop, ABROAD, site.server)
    on_circuit = answered_call(site.control, site.circuit, callee=ABROAD)
    dialled(site.control, ABROAD, site.server)
    hang_up(*on_circuit)
    dialled(site.mess, "003225550111", site.circuit)

    caller, unavailable = offered_call(site.control, site.circuit, callee=ABROAD)
    unavailable.respond(503)
    answer(caller, site.server.expect_call(), sdp=SPEECH)


def test_short_codes_and_allow_and_bar_lists(site):
    """5.1.3 and 5.1.4."""
    site.register()
    for console, target in (site.control, site.circuit), (site.workshop, site.server):
        assert dialled(console, "100", target).uri().user == "003225550100"
        assert dialled(console, "33", target).uri().user == "33"
        assert refusal(console, "00979123456") == 21
    for console in site.mess, site.cabin:
        dialled(console, "003225550111", site.circuit)
        assert refusal(console, ABROAD) == 21
    expect_no_call(site.server, site.circuit)


def test_service_codes_reach_the_network_and_get_round_no_bar(site):
    """Annex A."""
    site.lab.route("additional", number="*")
    site.register()
    for code in "*91", "*65", "*85", f"*90{ABROAD}", f"*67{ABROAD}", f"*82{ABROAD}":
        assert dialled(site.control, code, site.server)["To"] == f"<sip:{code}@{DOMAIN}>"
    assert dialled(site.control, "*67100", site.server).uri().user == "*67003225550100"
    for code in "*6700979123456", "*8200979123456", "*9000979123456", "*671203":
        assert refusal(site.control, code) == 21
    for no_code in "*67", "*911", "*67*6700979123456", "*99":
        assert refusal(site.workshop, no_code) == 28
    assert refusal(site.mess, "*91") == 21
    expect_no_call(site.server, site.circuit)


def test_a_number_behind_a_code_keeps_its_priority_and_its_recording(lab, site):
    recorder = Recorder(lab)
    lab.route("emergency", record=recorder)
    lab.route("service-codes", priority=3)
    site.register()
    for number, expected in {"*67112": (0, True), "*82112": (0, True), "*90112": (3, False),
                             f"*67{ABROAD}": (3, False)}.items():
        foreseen = lab.daemon.command("route", "control", number, "", "")
        assert (foreseen["priority"], foreseen["recorded"]) == expected
    site.call_out(site.control, "*67112")
    wait_until(lambda: recorder.sessions, "the recording")
    assert [call["priority"] for call in lab.daemon.calls()] == [0]


def test_a_transfer_to_a_code_is_screened_by_the_transferor_s_routes(site):
    site.lab.route("service-codes", from_="control, mess")
    site.register()
    free, barred = answered_call(site.control, site.mess, callee=site.mess.number)
    assert_refused(barred, f"*67{ABROAD}")
    expect_no_call(site.server)
    start_transfer(free, f"*67{ABROAD}")
    assert site.server.expect_call().invite.uri().user == f"*67{ABROAD}"


def test_an_emergency_call_passes_the_lists_and_a_full_link(lab, site):
    site.workshop.configure(lines="unlimited")
    site.server.configure(max_calls=2)
    site.register()
    answered_call(site.control, site.circuit, callee=ABROAD, priority=1)
    calls = [site.call_out(site.workshop, priority=priority) for priority in (4, 3)]
    for console, victim in zip([site.mess, site.cabin], calls):
        site.call_out(console, "112")
        assert [dialog.accept("BYE").cause for dialog in victim] == [8, 8]

    # Now only the circuit has a less urgent call.
    offered_call(site.workshop, site.circuit, callee="112")
    assert [call["priority"] for call in lab.daemon.calls() if call["callee"] == "112"] == [0] * 3


def test_a_handset_hears_ringback(site):
    """5.3.2.3."""
    site.lab.configure("consoles", inband_ringback=True)
    site.register()
    caller, _ = ringing_call(site.workshop, site.server, callee=ABROAD)
    phone(caller).expect_tone()


def test_no_tone_delays_an_emergency_call_or_one_that_never_tried_the_link(site):
    site.server.configure(failure_tone="30s")
    site.register()
    for console, number, target in [(site.control, ABROAD, site.circuit),
                                    (site.workshop, "112", site.server)]:
        caller, callee = offered_call(console, target, callee=number)
        callee.respond(486)
        caller.expect(486)
        assert 183 not in [message.status for message in caller.received]


@pytest.mark.parametrize("status, beep", [(486, 500), (404, 250)])
def test_a_failure_becomes_a_tone_and_then_the_refusal(lab, site, status, beep):
    """5.3.2.3."""
    site.server.configure(failure_tone="2500ms", max_calls=1)
    site.register()
    caller, callee = offered_call(site.workshop, site.server, callee=ABROAD)
    phone(caller)
    refused = callee.respond(status)
    assert caller.expect(183).sdp
    phone(caller).expect_cadence(beep, beep, beep)
    assert caller.expect(status).time - refused.time >= 2.49

    # The tone holds no line of the link, and the caller need not hear it out.
    caller, callee = offered_call(site.workshop, site.server, callee=ABROAD)
    callee.respond(status)
    caller.expect(183)
    site.call_out(site.workshop)
    caller.cancel()
    caller.expect(487)


def test_hold_and_transfer_stay_local(site):
    """5.3.4.4."""
    site.register()
    desk, network = site.call_out(site.workshop)
    for direction in "inactive", "sendonly":
        heard = listener(network)
        desk.reinvite(sdp={"direction": direction})
        assert network.reinvite().sdp.direction == "sendrecv"
        phone(network).wait(lambda: has_tone(heard()), "the hold tone")
        desk.reinvite(sdp={"direction": "sendrecv"})
    start_transfer(desk, site.control.number)
    pick_up(site.control.expect_call())
    expect_dismissal(desk)
    assert [m.method for m in network.received if not m.status] == ["INVITE", "ACK"]


def test_nothing_of_the_railway_goes_out(site):
    site.register()
    uui = {"User-to-User": "0102;encoding=hex;content=gsmr-uui"}
    desk, network = site.call_out(site.workshop, priority=2, headers={
        **uui, "Contact": f"<sip:1202@{site.workshop.ip}>;isfocus",
        "History-Info": "<sip:1203@a.example>;index=1, <sip:1@a.example;cause=302>;index=1.1"})
    site.server.options()
    hang_up(desk, network, headers=uui)
    network = site.call_in(ADDITIONAL)
    desk = site.workshop.expect_call()
    desk.respond(180, headers=uui)
    answer(network, desk, headers={**uui, "P-Asserted-Identity": f"<sip:1202@{site.workshop.ip}>"})
    hang_up(desk, network, headers=uui)
    assert [found for m in site.server.received for found in RAILWAY.findall(bytes(m))] == []


def test_the_link_is_a_pool_of_nine_calls(site):
    """5.1.1."""
    site.workshop.configure(lines="unlimited")
    site.server.configure(failure_tone="30s")
    site.register()
    calls = [site.call_out(site.workshop, priority=3 if place else 4) for place in range(9)]
    assert refusal(site.workshop, ABROAD) == 46
    site.call_out(site.workshop, priority=2)
    assert [dialog.accept("BYE").cause for dialog in calls[0]] == [8, 8]

    # A public caller cannot claim the urgency that would make room.
    claim = site.call_in(ADDITIONAL, headers={"Resource-Priority": "q735.0"})
    assert claim.final().cause == 46


def test_the_example_passes_the_check():
    result = subprocess.run([BUILD / "railgate", "--check", "-c",
                             ROOT / "etc/examples/satellite.conf"], capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_check_names_what_the_link_cannot_have(tmp_path):
    path = tmp_path / "site.conf"
    path.write_text("""[peer link]
        profile = satellite
        listen = 192.0.2.1
        address = 192.0.2.2
        imsi = 90111x
        msisdns = +870772000001
        max_calls = 10
        tcp = on
        local_domain = site.example
        tls_port = 5061
        tls_name = link.example
        highest_priority = 2
        group_control = info
        [peer desks]
        profile = sip
        listen = 192.0.2.1
        address = 192.0.2.3
        failure_tone = 1s
        [route codes]
        service_codes = on
        number = 1*
        to = desks
        [gateway]
        state_dir = state""")
    result = subprocess.run([BUILD / "railgate", "--check", "-c", path], capture_output=True,
                            text=True)
    assert result.returncode != 0
    for line, words in {1: 'needs the key "domain"', 5: "not an IMSI", 6: "not a national number",
                        7: "nine calls", 8: "only UDP", 9: "local_domain is not for",
                        10: "tls_port has no effect", 11: "tls_name has no effect",
                        12: "highest_priority has no effect", 13: "only be dtmf",
                        18: "only for a peer with", 21: "not both", 22: "go to one peer"}.items():
        assert re.search(f":{line}: .*{words}", result.stderr), result.stderr
