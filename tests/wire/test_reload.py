"""SIGHUP puts a changed file in force, and costs no call."""

import signal
import socket

from harness import answer, answered_call, hang_up, offered_call, ringing_call, wait_until
from harness.control_room import call_to, control_room
from harness.phone import assert_conversation
from harness.registration import Telephone, add_console, is_registered, route_by_number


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


def test_a_renamed_peer_keeps_its_calls_and_makes_new_ones(lab, nss, desks):
    both_ways(lab, nss, desks)
    caller, callee = answered_call(nss, desks)
    lab.sections["peer room"] = lab.sections.pop("peer desks")
    lab.sections["route in"]["to"] = lab.sections["route out"]["from"] = "room"
    assert reload(lab)[0]
    hang_up(*answered_call(desks, nss))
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
