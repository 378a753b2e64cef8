"""The bearer of a satellite link (ETSI TS 102 744-4-1 5.3.1), against a scripted terminal."""

import os
import subprocess
import termios

import pytest

from harness import BUILD, DEADLINE, answer, answered_call, database, hang_up, wait_until
from harness.control_room import start_transfer
from harness.crash import crash
from harness.g729 import needs_g729
from harness.phone import phone
from harness.recorder import expect_alarms
from harness.satellite_site import DOMAIN, IMSI, reply
from harness.services import replace
from harness.terminal import ACTIVATE, APN, DEACTIVATE, MODIFY, REFUSAL, Terminal, rate

pytestmark = needs_g729

PRIMARY = [f'AT+CGDCONT=1,"IP","{APN}"', "AT+CGEQREQ=1,3", "AT+CGACT=1,1"]
FILTERS = ['AT+CGTFT=2,1,0,,17,"20000.20099"', 'AT+CGTFT=2,2,1,,17,,"20000.20099"']
SECONDARY = ["AT+CGDSCONT=2,1", *FILTERS]
NO_RESOURCE, OUT_OF_ORDER, PREEMPTION, BLOCKED = 47, 38, 8, 46
URGENT = "112"


def speech(ptime):
    return {"codecs": (18, 8), "ptime": ptime}


def ptime_in(message):
    return int(message.sdp.field("a=ptime:"))


class Link:
    def __init__(self, lab, way):
        self.lab = lab
        self.desks = lab.peer("desks", "sip")
        self.sky = lab.peer("sky", "satellite", domain=DOMAIN, imsi=IMSI)
        lab.configure("media", ports="20000-20099")
        for origin, target in [(self.desks, self.sky), (self.sky, self.desks)]:
            lab.route(f"urgent-{target.name}", from_=origin, number=URGENT, to=target, priority=0)
            lab.route(target.name, from_=origin, to=target)
        self.terminal = Terminal(lab, self.sky, way)

    def register(self):
        reply(self.sky, self.sky.expect("REGISTER"))
        wait_until(lambda: self.lab.daemon.peers()["sky"]["state"] == "up", "the registration")

    def start(self):
        self.register()
        self.terminal.expect(*PRIMARY, *SECONDARY)
        return self.desks, self.sky, self.terminal

    def dial_in(self, ptime=20, **invite):
        return self.sky.invite(sdp=speech(ptime), **invite)

    def call_in(self, ptime=20, **invite):
        """This and the next return the desk's dialog and the server's."""
        caller = self.dial_in(ptime, **invite)
        callee = self.desks.expect_call()
        answer(caller, callee)
        return callee, caller

    def call_out(self, ptime=20, **invite):
        caller = self.desks.invite(**invite)
        callee = self.sky.expect_call()
        answer(caller, callee, sdp=speech(ptime))
        return caller, callee


@pytest.fixture
def link(lab, request):
    made = Link(lab, getattr(request, "param", "tcp"))
    yield made
    made.terminal.close()


both_ways = pytest.mark.parametrize("link", ["tcp", "pty"], indirect=True)


def assert_cleared(call, cause):
    assert [party.accept("BYE").cause for party in call] == [cause, cause]


@both_ways
def test_register_waits_for_attachment_and_the_primary_context(lab, link):
    terminal = link.terminal
    terminal.attached = False
    expect_alarms(lab, "bearer_down")
    assert link.desks.invite().final().status >= 400
    assert link.dial_in().final().cause == OUT_OF_ORDER
    assert terminal.commands == []

    terminal.script("AT+CGACT=1,1", "+CME ERROR: \x1b[2J%n\xff\0" + "x" * 1000)
    terminal.script("AT+CGACT=1,1")
    terminal.attached = True
    terminal.expect(*PRIMARY, *PRIMARY)
    [alarm] = lab.daemon.command("alarms")
    assert alarm["detail"].startswith("AT+CGACT=1,1: +CME ERROR: ?[2J%n??xxx")
    wait_until(lambda: "+CME ERROR: ?[2J%n??xxx" in lab.daemon.log())
    assert "\x1b" not in lab.daemon.log()
    link.sky.expect_nothing()

    terminal.carry_out("AT+CGACT=1,1")
    link.register()
    terminal.expect(*SECONDARY)
    expect_alarms(lab)
    assert terminal.active == {1: 0}
    assert "Contact and SDP" not in lab.daemon.log()


@both_ways
def test_the_secondary_context_precedes_each_call_and_follows_their_sum(lab, link):
    desks, sky, terminal = link.start()
    terminal.script(ACTIVATE, "NO CARRIER")  # of a circuit call, and so no answer
    caller = desks.invite()
    terminal.expect(rate(26), ACTIVATE)
    sky.expect_nothing()
    terminal.carry_out(ACTIVATE)
    first = caller, sky.expect_call()
    assert 20000 <= first[1].remote_sdp.port <= 20099
    assert ptime_in(first[1].invite) == 20
    answer(*first, sdp=speech(40))
    terminal.expect(rate(18), MODIFY)
    offer = first[1].request("INVITE")
    assert ptime_in(offer) == 40
    first[1].ack(offer, sdp=speech(40))

    terminal.script(MODIFY)
    caller = link.dial_in(80)
    terminal.expect(rate(18 + 12), MODIFY)
    desks.expect_nothing()
    terminal.carry_out(MODIFY)
    second = caller, desks.expect_call()
    answer(*second)

    third = link.call_out(80)
    assert ptime_in(third[1].invite) == 80
    terminal.expect(rate(18 + 12 + 12), MODIFY)
    first[1].reinvite(sdp=speech(20))
    terminal.expect(rate(26 + 12 + 12), MODIFY)
    hang_up(*second)
    terminal.expect(rate(26 + 12), MODIFY)
    hang_up(*first)
    terminal.expect(rate(12), MODIFY)
    terminal.script(DEACTIVATE, "ERROR")
    hang_up(*third)
    terminal.expect(DEACTIVATE)
    terminal.expect_nothing()

    # What the terminal would not give back is used, and given back with the next call.
    call = link.call_in(20)
    terminal.expect(rate(26), MODIFY)
    hang_up(*call)
    terminal.expect(DEACTIVATE)
    assert terminal.active == {1: 0}


@both_ways
def test_a_refused_activation_or_modification_fails_only_the_new_call(lab, link):
    desks, sky, terminal = link.start()
    terminal.limit = 0
    for dial in [desks.invite, link.dial_in]:
        assert dial().final().cause == NO_RESOURCE
        terminal.expect(rate(26), ACTIVATE, *SECONDARY)
    terminal.limit = 26
    call = link.call_out()
    terminal.expect(rate(26), ACTIVATE)
    for dial in [desks.invite, link.dial_in]:
        assert dial().final().cause == NO_RESOURCE
        terminal.expect(rate(52), MODIFY)
    terminal.expect_nothing()
    assert terminal.active[2] == 26
    sky.expect_nothing()
    desks.expect_nothing()
    hang_up(*call)
    terminal.expect(DEACTIVATE)


@both_ways
def test_a_context_that_the_network_ends_is_activated_again_or_its_calls_are_cleared(lab, link):
    desks, sky, terminal = link.start()
    calls = [link.call_out(), link.call_in(40)]
    terminal.expect(rate(26), ACTIVATE, rate(44), MODIFY)
    terminal.script(MODIFY, REFUSAL, f'+CGEV: NW DEACT "IP","{lab.ip}"', drops=2)
    assert desks.invite().final().cause == NO_RESOURCE
    terminal.expect(rate(62), MODIFY, rate(44), ACTIVATE)

    # The calls now need more than was in force, and it is the former rate that comes back.
    terminal.limit = 44
    calls[1][1].reinvite(sdp=speech(20))
    terminal.expect(rate(52), MODIFY)
    terminal.expect_nothing()
    terminal.drop(2, "+CGEV: NW DEACT 1,2,0")
    terminal.expect(rate(44), ACTIVATE)
    terminal.expect_nothing()
    assert len(lab.daemon.calls()) == 2

    terminal.limit = 0
    terminal.script(MODIFY, REFUSAL, "+CGEV: NW DEACT 1,2,0", drops=2)
    assert link.dial_in().final().cause == NO_RESOURCE
    terminal.expect(rate(78), MODIFY, rate(44), ACTIVATE)
    for call in calls:
        assert_cleared(call, OUT_OF_ORDER)


def test_a_lost_primary_context_is_found_without_events_and_a_detach_clears_the_calls(lab, link):
    lab.configure("terminal sky", poll="100ms")
    link.terminal.script("AT+CGEREP", "ERROR")
    _, _, terminal = link.start()
    call = link.call_out()
    terminal.expect(rate(26), ACTIVATE)
    terminal.drop(1)
    terminal.expect(*PRIMARY, *SECONDARY, rate(26), ACTIVATE)
    link.register()
    assert len(lab.daemon.calls()) == 1

    terminal.attached = False
    terminal.drop(1, "+CGEV: NW DETACH")
    assert_cleared(call, OUT_OF_ORDER)
    expect_alarms(lab, "bearer_down")
    assert lab.daemon.peers()["sky"]["state"] == "down"


@both_ways
def test_a_silent_terminal_fails_the_new_call_and_is_opened_again(lab, link):
    lab.configure("terminal sky", timeout="2s")
    desks, _, terminal = link.start()
    call = link.call_out()
    terminal.expect(rate(26), ACTIVATE)
    terminal.script(MODIFY)
    terminal.script("AT+CGATT?", "OK", "+CGATT: 1", "OK")  # the first OK is the late one
    assert desks.invite().final().cause == NO_RESOURCE
    terminal.expect(rate(52), MODIFY, *FILTERS, rate(26), MODIFY)
    assert "no answer in time: AT+CGCMOD=2" in lab.daemon.log()
    hang_up(*call)
    terminal.expect(DEACTIVATE)


def test_calls_outlast_a_lost_connection_and_a_caller_may_give_up_waiting(lab, link):
    desks, sky, terminal = link.start()
    for dial in [desks.invite, link.dial_in]:
        terminal.script(ACTIVATE)
        caller = dial()
        terminal.expect(rate(26), ACTIVATE)
        caller.cancel()
        caller.expect(487)
        terminal.carry_out(ACTIVATE)
        terminal.expect(DEACTIVATE)
    sky.expect_nothing()
    desks.expect_nothing()

    call = link.call_out()
    terminal.expect(rate(26), ACTIVATE)
    terminal.script("AT+CGATT?")
    terminal.cut()
    expect_alarms(lab, "bearer_down")
    hang_up(*call)
    wait_until(lambda: not terminal.scripts, "the new connection")
    terminal.carry_out("AT+CGATT?")
    terminal.expect(*FILTERS, DEACTIVATE)
    expect_alarms(lab)


@pytest.mark.parametrize("full_by", ["max_calls", "network"])
def test_an_urgent_call_takes_over_a_share_of_a_full_link(lab, link, full_by):
    if full_by == "max_calls":
        link.sky.configure(max_calls=2)
    desks, _, terminal = link.start()
    terminal.limit = 52
    calls = [link.call_out(), link.call_in()]
    terminal.expect(rate(26), ACTIVATE, rate(52), MODIFY)
    attempt = [rate(78), MODIFY] if full_by == "network" else []
    for urgent_call in [link.call_in, link.call_out]:
        urgent_call(callee=URGENT)
        assert_cleared(calls.pop(), PREEMPTION)
        terminal.expect(*attempt)
    for dial in [desks.invite, link.dial_in]:
        assert dial(callee=URGENT).final().cause == (NO_RESOURCE if attempt else BLOCKED)
        terminal.expect(*attempt)
    terminal.expect_nothing()
    assert (terminal.active[2], lab.daemon.counter("calls_preempted")) == (52, 2)


@pytest.mark.parametrize("ptimes, victims, trouble", [
    ([80, 40, 40], [1, 2], None),
    ([20, 80], [0], None),
    ([80, 80], [], None),
    ([40, 40], [0, 1], "overdrawn"),
    ([80, 40, 40], [1, 2], "restart")])
def test_an_urgent_call_pre_empts_as_many_as_it_needs_or_none(lab, link, ptimes, victims, trouble):
    _, _, terminal = link.start()
    calls = [link.call_in(ptime) for ptime in ptimes]
    terminal.limit = 0
    if trouble == "overdrawn":
        calls[0][1].reinvite(sdp=speech(20))
        calls[1][1].reinvite(sdp=speech(20))
    elif trouble == "restart":
        crash(*(desk for desk, _ in calls))
        link.register()
    if victims:
        link.call_in(20, callee=URGENT)
    else:
        assert link.dial_in(20, callee=URGENT).final().cause == NO_RESOURCE
    for victim in victims:
        assert_cleared(calls[victim], PREEMPTION)
    assert lab.daemon.counter("calls_preempted") == len(victims)


@pytest.mark.parametrize("fault", ["silence", "error", "unanswered change"])
def test_without_its_terminal_the_link_stays_registered_and_shares_what_it_has(lab, link, fault):
    lab.configure("terminal sky", retry="1h" if fault != "silence" else "50ms")
    desks, sky, terminal = link.start()
    calls = [link.call_out(), link.call_in()]
    terminal.expect(rate(26), ACTIVATE, rate(52), MODIFY)
    if fault == "silence":
        terminal.script("AT+CGACT?")
        terminal.cut()
        wait_until(lambda: not terminal.scripts, "the new connection")
    elif fault == "error":
        terminal.script("AT+CGACT?", "ERROR")
        terminal.say("+CGEV: NW DEACT 1,9,0")
    else:
        terminal.script(MODIFY)
        caller = desks.invite()
        terminal.expect(rate(78), MODIFY)
        terminal.cut()
        assert caller.final().cause == NO_RESOURCE
    expect_alarms(lab, "bearer_down")
    assert lab.daemon.peers()["sky"]["state"] == "up"

    assert desks.invite().final().cause == NO_RESOURCE
    for urgent_call in [link.call_in, link.call_out]:
        call = urgent_call(callee=URGENT)
        assert_cleared(calls.pop(), PREEMPTION)
    hang_up(*call)
    link.call_out()
    assert link.dial_in().final().cause == NO_RESOURCE
    assert terminal.commands == []
    if fault == "silence":
        terminal.carry_out("AT+CGACT?")
        expect_alarms(lab)
    sky.expect_nothing()


def test_a_call_that_is_raised_while_it_waits_goes_first_and_may_pre_empt(lab, link):
    room = lab.peer("room", "sip")
    lab.route("room", from_=room, number="300", to=link.desks)
    lab.route("onward", from_=room, to=link.sky)
    desks, sky, terminal = link.start()
    routine = link.call_out()
    terminal.expect(rate(26), ACTIVATE)
    terminal.limit = 26
    terminal.script(MODIFY)
    waiting = [desks.invite()]
    terminal.expect(rate(52), MODIFY)
    waiting.append(desks.invite())
    transferor, desk = answered_call(room, desks, callee="300")
    start_transfer(transferor, "4711")
    replace(desk, priority=0)

    terminal.script(MODIFY, REFUSAL)
    terminal.script(MODIFY)  # the other routine call's turn, which does not end
    terminal.carry_out(MODIFY)
    assert waiting[0].final().cause == NO_RESOURCE
    assert_cleared(routine, PREEMPTION)
    assert sky.expect_call().invite.uri("To").user.endswith("4711")
    terminal.expect(rate(52), MODIFY, rate(52), MODIFY)
    terminal.carry_out(MODIFY)
    assert waiting[1].final().cause == NO_RESOURCE


def test_another_address_of_the_primary_context_is_warned_of_and_registered_anew(lab, link):
    _, _, terminal = link.start()
    terminal.ip = "192.0.2.7"
    terminal.cut()
    link.register()
    warning = f"the context has 192.0.2.7, but Contact and SDP will say {lab.ip}"
    wait_until(lambda: warning in lab.daemon.log(), "the warning")


@both_ways
def test_resumed_calls_keep_their_bearer_and_the_last_ptime_outlives_a_restart(lab, link):
    desks, _, terminal = link.start()
    calls = [link.call_in(40), link.call_in(80)]
    terminal.expect(rate(18), ACTIVATE, rate(30), MODIFY)
    wait_until(lambda: database.query(lab, "SELECT * FROM terminals") == [("sky", 80)])
    crash(*(desk for desk, _ in calls))
    link.register()
    terminal.expect(*FILTERS, rate(30), MODIFY)
    assert len(lab.daemon.calls()) == 2
    desks.invite()
    terminal.expect(rate(30 + 12), MODIFY)


def test_a_stop_gives_the_context_back_and_so_does_a_start_that_finds_one_unused(lab, link):
    link.terminal.defined, link.terminal.active = {1, 2}, {1: 0, 2: 52}
    link.register()
    link.terminal.expect(*FILTERS, DEACTIVATE)
    call = link.call_out()
    link.terminal.expect(rate(26), ACTIVATE)
    link.terminal.script(DEACTIVATE)
    lab.daemon.process.terminate()
    for party in call:
        party.accept("BYE")
    link.terminal.expect(DEACTIVATE)
    link.terminal.carry_out(DEACTIVATE)
    assert lab.daemon.process.wait(DEADLINE) == 0


def test_a_route_moves_on_without_a_bearer_and_a_replaced_leg_keeps_one_without_rtcp(lab, link):
    spare = lab.peer("spare", "sip")
    lab.route("sky", to=["sky", "spare"])
    lab.configure("terminal sky", poll="100ms")
    desks, _, terminal = link.start()
    terminal.script(ACTIVATE, REFUSAL)
    hang_up(*answered_call(desks, spare))
    terminal.expect(rate(26), ACTIVATE, *SECONDARY)

    desk, server = link.call_in()
    server = replace(server, sdp=speech(20))
    phone(desk).expect_report()
    assert terminal.active[2] == 26
    terminal.script(DEACTIVATE, REFUSAL)
    hang_up(desk, server)
    terminal.expect(rate(26), ACTIVATE, DEACTIVATE, DEACTIVATE)
    assert phone(server).reports == []


def test_a_peer_that_a_reload_replaces_keeps_its_terminal(lab, link):
    _, sky, terminal = link.start()

    def reload():
        lab.daemon.config_path.write_text(lab.configuration())
        return lab.daemon.ctl("reload")
    lab.sections["peer sky"]["listen"] = f"{lab.ip}:5070"
    sky.gateway = (lab.ip, 5070)
    sky.checker.ports.add(5070)
    assert reload().returncode == 0
    link.register()
    hang_up(*link.call_out())
    terminal.expect(rate(26), ACTIVATE, DEACTIVATE)
    lab.sections["terminal sky"]["apn"] = "other"
    refused = reload()
    assert "changing [terminal sky] apn needs a restart" in refused.stdout + refused.stderr


@pytest.mark.parametrize("link", ["pty"], indirect=True)
def test_a_serial_device_may_appear_late_and_is_set_up_raw(lab, link):
    device = link.terminal.path
    device.unlink()
    lab.configure("terminal sky", speed=9600)
    expect_alarms(lab, "bearer_down")
    assert "No such file" in lab.daemon.command("alarms")[0]["detail"]
    device.symlink_to(os.ttyname(link.terminal.device))
    link.start()
    _, _, control, local, _, speed, _ = termios.tcgetattr(link.terminal.device)
    assert speed == termios.B9600
    assert not local & (termios.ECHO | termios.ICANON) and not control & termios.HUPCL


def test_check_names_what_is_wrong_with_a_terminal(lab, link):
    lab.configure("terminal sky", device="/dev/ttyS9", apn='a"b', secondary_cid=1)
    lab.configure("terminal desks", apn=APN, speed=1234)
    file = lab.folder / "bad.conf"
    file.write_text(lab.configuration())
    result = subprocess.run([BUILD / "railgate", "-c", file, "--check"], capture_output=True,
                            text=True, timeout=60)
    assert result.returncode == 1
    for words in ["is not a name of up to 100", "must differ", "needs address or device", "1234",
                  "no [peer desks] with profile = satellite"]:
        assert words in result.stderr
    assert any("address" in line and "device" in line and "needs" not in line
               for line in result.stderr.splitlines())
