"""SIGHUP puts a changed file in force, and costs no call."""

import contextlib
import json
import signal
import socket
import ssl

import pytest

from harness import answer, answered_call, hang_up, offered_call, ringing_call, wait_until
from harness.bearer import assert_talk
from harness.control_room import (assert_refused, call_to, control_room, expect_dismissal,
                                  expect_transfer, pick_up, start_transfer)
from harness.monitoring import metrics, serve_metrics
from harness.phone import assert_conversation
from harness.recorder import Recorder, record
from harness.registration import Telephone, add_console, is_registered, restart, route_by_number
from harness.speech import converse
from harness.streams import Streams, certify_gateway
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_to


@pytest.fixture
def opened(converters):
    """Closes things after the lab has ended its calls."""
    return lambda thing: converters.enter_context(contextlib.closing(thing))


def reload(lab, text=None):
    """Whether the daemon took the lab's present sections, and what it logged about them."""
    daemon = lab.daemon
    before = daemon.status()["counters"]
    logged = len(daemon.log())
    daemon.config_path.write_text(text or lab.configuration())
    daemon.process.send_signal(signal.SIGHUP)
    wait_until(lambda: "reloaded" in daemon.log()[logged:], "the reload's outcome")
    after = daemon.status()["counters"]
    assert after["reloads"] + after["reloads_refused"] == before["reloads"] + before[
        "reloads_refused"] + 1
    return after["reloads"] > before["reloads"], daemon.log()[logged:]


def assert_not_reloaded(lab, why):
    taken, log = reload(lab)
    assert not taken and why in log


def rename(lab, section, name):
    lab.sections[f"{section.split()[0]} {name}"] = lab.sections.pop(section)


def both_ways(lab, nss, desks):
    lab.route("in", from_=nss, to=desks)
    lab.route("out", from_=desks, to=nss)


def test_a_changed_route_applies_to_new_calls_only(lab, nss, desks):
    both_ways(lab, nss, desks)
    caller, callee = answered_call(nss, desks)
    lab.sections["route in"].update(called_replace="777")
    assert reload(lab)[0]
    assert offered_call(nss, desks)[1].invite.uri().user == "777"
    assert_conversation(caller, callee)
    hang_up(caller, callee)


def test_a_bad_file_changes_nothing(lab, nss, desks):
    lab.start()
    text = lab.configuration() + "\n[route late]\nto = nobody\n"
    taken, log = reload(lab, text)
    assert not taken and f"railgate.conf:{len(text.splitlines())}:" in log
    answered_call(nss, desks)


def test_a_key_that_needs_a_restart_is_named_and_nothing_changes(lab, nss, desks):
    lab.start()
    lab.sections.setdefault("media", {}).update(threads=3)
    lab.sections["peer nss"].update(max_calls=1)
    taken, log = reload(lab)
    assert not taken and "[media] threads" in log
    assert lab.daemon.peers()["nss"]["max_calls"] is None


def test_calls_of_a_removed_peer_go_on_and_it_gets_no_new_ones(lab, nss, desks):
    both_ways(lab, nss, desks)
    caller, callee = answered_call(nss, desks)
    waiting, ringing = ringing_call(nss, desks)
    del lab.sections["peer desks"], lab.sections["route out"]
    lab.sections["route in"] = {"refuse": 21}
    assert reload(lab)[0]
    assert list(lab.daemon.peers()) == ["nss"]
    answer(waiting, ringing)
    desks.invite().expect(403)
    assert_conversation(caller, callee)
    hang_up(callee, caller)
    hang_up(ringing, waiting)


def test_no_peer_takes_the_place_of_one_with_calls(lab, nss, desks):
    both_ways(lab, nss, desks)
    caller, callee = answered_call(nss, desks)
    lab.sections["peer desks"]["tcp"] = True
    assert_not_reloaded(lab, "desks has calls: changing its key tcp")
    del lab.sections["peer desks"]["tcp"]
    rename(lab, "peer desks", "room")
    lab.sections["route in"]["to"] = lab.sections["route out"]["from"] = "room"
    assert_not_reloaded(lab, "desks has calls: giving its address to room")

    renamed = lab.configuration()
    del lab.sections["peer room"], lab.sections["route out"]
    lab.sections["route in"] = {"refuse": 21}
    assert reload(lab)[0]
    assert not reload(lab, renamed)[0]
    taken, log = reload(lab, renamed.replace("room", "desks"))
    assert not taken and "desks has calls: adding it again" in log
    hang_up(callee, caller)
    lab.daemon.wait_until_idle()
    assert reload(lab, renamed)[0]
    hang_up(*answered_call(desks, nss))


def test_a_tcp_peer_keeps_its_connection_until_it_is_renamed(opened, lab, nss, desks):
    desks.configure(tcp=True)
    both_ways(lab, nss, desks)
    streams = opened(Streams(desks))
    connection = streams.connect()
    caller, callee = answered_call(desks, nss)
    rename(lab, "peer desks", "DESKS")
    assert reload(lab)[0]
    assert hang_up(callee, caller).connection is connection
    lab.daemon.wait_until_idle()

    rename(lab, "peer DESKS", "room")
    lab.sections["route in"]["to"] = lab.sections["route out"]["from"] = "room"
    taken, log = reload(lab)
    assert taken and "its address is no longer that peer's" in log
    connection.expect_close()
    streams.connect()
    hang_up(*answered_call(desks, nss))


def test_a_renewed_certificate_is_shown_on_new_connections(opened, lab, nss, desks):
    authority = certify_gateway(lab)
    desks.configure(tls="required", address=desks.ip)
    streams = opened(Streams(desks, authority, authority.issue(desks.ip)))
    first = streams.connect()
    caller, callee = answered_call(desks, nss)
    renewed = authority.issue(lab.ip).read_text()
    taken, log = reload(lab)
    assert taken and "the file has not changed" in log
    assert hang_up(callee, caller).connection is first
    shown = streams.connect().stream.getpeercert(binary_form=True)
    assert ssl.DER_cert_to_PEM_cert(shown) in renewed


def test_recording_goes_on_and_takes_up_the_new_mark(lab, nss, desks):
    srs = Recorder(lab)
    record(srs)
    old_call, old_session = answered_call(nss, desks), srs.expect_call()
    rename(lab, f"recorder {srs.name}", srs.name.upper())
    lab.sections.setdefault("media", {}).update(dscp=26)
    assert reload(lab)[0]
    new_call, new_session = answered_call(nss, desks), srs.expect_call()
    said = converse(*old_call, *new_call)
    hang_up(*old_call)
    old_session.expect_whole(*said[:2])
    hang_up(*new_call)
    new_session.expect_whole(*said[2:])
    assert {packet.datagram.dscp for packet in new_session.streams[0].packets} == {26}


def test_the_first_route_that_records_needs_a_restart(lab, nss, desks):
    srs = Recorder(lab)
    both_ways(lab, nss, desks)
    lab.start()
    lab.sections["route in"].update(record=srs)
    assert_not_reloaded(lab, "the first route with the key record needs a restart")


def test_an_e1_keeps_its_call_and_takes_up_the_new_mark(lab, link, desks):
    msc = link("süd", to=desks)
    marks, far_end = [], (lab.network.new_ip(), 50100)
    lab.network.bind(far_end, lambda data, source, dscp: marks.append(dscp))
    lab.sections["peer spare"] = {**lab.sections["peer süd"], "listen": f"{lab.ip}:50100",
                                  "address": "%s:%d" % far_end}
    caller, call = answered_to(msc, desks)
    wait_until(lambda: marks[-1:] == [46], "the default mark")
    rename(lab, "peer süd", "SÜD")
    msc.name = "SÜD"
    lab.sections.setdefault("media", {}).update(dscp=26)
    assert reload(lab)[0]
    wait_until(lambda: marks[-1] == 26, "the new mark")
    assert_talk(call.bearer(), caller)


def test_a_removed_console_transfers_by_the_routes_of_all_consoles(lab, nss):
    lab.route("barred", from_="consoles", number="04971234503", refuse=21)
    north, south, west = control_room(nss, "north", "south", "west")
    train, transferor = call_to(north, nss)
    del lab.sections["console north"]
    assert reload(lab)[0]
    assert_refused(transferor, west.number)
    start_transfer(transferor, south.number)
    target = south.expect_call()
    pick_up(target)
    expect_transfer(train, south.number)
    expect_dismissal(transferor)
    assert_conversation(train, target)


def test_the_gateway_s_limit_is_shown_as_configured(lab, nss, desks):
    serve_metrics(lab)
    for _ in range(2):
        answered_call(nss, desks)
    lab.sections["gateway"].update(max_calls=1)
    assert reload(lab)[0]
    wait_until(lambda: metrics(lab)["calls_limit"] == 1, "the new limit")


def test_the_operator_s_forwarding_stays_with_the_console_s_name(lab, nss):
    north, south = control_room(nss, "north", "south")

    def forwarded():
        return json.loads(lab.daemon.ctl("--json", "route", "nss", north.number).stdout)[
            "forwarded"]

    lab.daemon.command("forward", "north", "always", south.number)
    expected = forwarded()
    assert expected
    lab.sections["console north"].update(tcp=True)
    assert reload(lab)[0] and forwarded() == expected
    section = lab.sections.pop("console north")
    restart(lab)
    lab.sections["console North"] = section
    assert reload(lab)[0] and forwarded() == expected

    lab.daemon.command("forward", "NORTH", "always", "default")
    section.update(tcp=False)
    assert reload(lab)[0] and not forwarded()
    restart(lab)
    assert not forwarded()


def test_a_registered_console_with_a_call_may_change_its_case_only(lab, nss):
    add_console(lab, "north", "04971234501", username="north")
    route_by_number(lab, nss)
    telephone = Telephone(lab, "north")
    telephone.register()
    caller, callee = answered_call(nss, telephone, callee="04971234501")
    rename(lab, "console north", "North")
    assert reload(lab)[0] and is_registered(lab, "North")
    lab.sections["console North"].update(tcp=True)
    assert_not_reloaded(lab, "North has calls: changing its key tcp")
    rename(lab, "console North", "south")
    assert_not_reloaded(lab, "North has calls: giving its username to south")
    telephone.register()
    hang_up(callee, caller)


def test_a_peer_that_cannot_listen_undoes_the_whole_reload(lab, nss, desks):
    lab.start()
    other = lab.network.new_ip()
    with socket.socket(type=socket.SOCK_DGRAM) as holder:
        holder.bind((lab.ip, 5072))
        for name, port in ("first", 5070), ("second", 5072):
            lab.sections[f"peer {name}"] = {
                "profile": "sip", "listen": f"{lab.ip}:{port}", "address": other}
        assert not reload(lab)[0]
    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind((lab.ip, 5070))
    assert list(lab.daemon.peers()) == ["nss", "desks"]
    assert reload(lab)[0]
    assert list(lab.daemon.peers()) == ["nss", "desks", "first", "second"]


def test_a_lowered_limit_ends_no_call_and_an_emergency_needs_one_victim(lab, nss, desks):
    calls = [answered_call(nss, desks) for _ in range(3)]
    lab.sections["peer nss"].update(max_calls=1)
    assert reload(lab)[0]
    assert nss.invite().expect(486).cause == 46
    answered_call(nss, desks, priority=0)
    assert [dialog.accept("BYE").cause for dialog in calls[-1]] == [8, 8]
    hang_up(*calls[0])
    assert nss.invite().expect(486).cause == 46
    assert_conversation(*calls[1])


def test_what_the_operator_has_set_outlives_a_reload(lab, nss):
    north, south, west = control_room(nss, "north", "south", "west")
    lab.start()
    lab.daemon.command("forward", "north", "always", south.number)
    lab.daemon.command("maintenance", "on")
    lab.sections["console south"].update(forward_always=west.number)
    assert reload(lab)[0]
    assert lab.daemon.status()["maintenance"]
    nss.invite(north.number, priority=0)
    west.expect_call()


def test_a_console_at_a_new_address_gets_the_new_calls(lab, nss):
    north, south = control_room(nss, "north", "south")
    caller, callee = call_to(north, nss)
    lab.sections["console north"]["address"] = lab.sections.pop("console south")["address"]
    assert reload(lab)[0]
    nss.invite(north.number)
    south.expect_call()
    hang_up(callee, caller)


def test_a_registration_outlives_a_reload_but_not_a_new_password(lab, nss):
    add_console(lab, "north", "04971234501")
    route_by_number(lab, nss)
    Telephone(lab, "north").register()
    lab.sections["console north"].update(lines=3)
    assert reload(lab)[0] and is_registered(lab, "north")
    lab.sections["console north"].update(password="another-password")
    assert reload(lab)[0] and not is_registered(lab, "north")
