"""Calls across kill -9 and a new start (docs/reliability.md)."""

import ipaddress
import json
import re
import signal
import socket
import time

import pytest
from harness import (CALLEE, CALLER, DEADLINE, Daemon, answer, answered_call, database, hang_up,
                     ringing_call, wait_until)
from harness.control_room import (ROOM, call_to, control_room, expect_calls, group, outcome,
                                  start_transfer)
from harness.crash import accept_refreshes, crash, journalled, opened, pages, rewrite
from harness.dns import NameServer
from harness.phone import assert_conversation
from harness.registration import Telephone, add_console, restart, route_by_number
from harness.services import (THIRD_PARTY, accept_command, asserting, change, expect_count,
                              group_call, hold, identity, resume, send_command)

UUI = "0005067370050009F1;encoding=hex;content=gsmr-uui"


def records(lab, count):
    """Once the journal is empty, nothing more is to come."""
    wait_until(lambda: not pages(lab), "an empty journal")
    found = json.loads(lab.daemon.ctl("cdr", "--json").stdout)
    assert len(found) == count
    return found


def without_times(call):
    legs = [{name: leg[name] for name in ["peer", "number", "local_media", "remote_media"]}
            for leg in call["legs"]]
    return {name: value for name, value in call.items() if "seconds" not in name} | {"legs": legs}


def test_an_answered_call_goes_on_and_ends_with_one_record(lab, pairing):
    caller, callee = answered_call(*pairing, priority=2, headers={"User-to-User": UUI})
    assert_conversation(caller, callee)
    before, = lab.daemon.calls()
    crash(caller)
    accept_refreshes(caller, callee)
    assert [without_times(call) for call in lab.daemon.calls()] == [without_times(before)]
    assert_conversation(caller, callee)
    assert hold(callee, caller).sdp.direction == "sendonly"
    assert resume(callee, caller).sdp.direction == "sendrecv"

    crash(caller)
    accept_refreshes(caller, callee)
    assert_conversation(caller, callee)
    assert hang_up(caller, callee).cause == 16
    record, = records(lab, 1)
    assert (record["id"], record["caller"], record["callee"], record["priority"],
            record["cause"]) == (before["id"], CALLER, CALLEE, 2, 16)
    assert record["started"] == before["started"]


def test_a_hold_and_a_new_identity_stand(leg):
    holder, held = leg.answered_call()
    change(holder, held, headers=asserting(holder.peer, THIRD_PARTY), sdp={"direction": "sendonly"})
    crash(holder)
    accept_refreshes(holder, held)
    held.expect_nothing()
    retrieval = resume(holder, held)
    assert (retrieval.sdp.direction, identity(retrieval)) == ("sendrecv", THIRD_PARTY)
    assert_conversation(holder, held)


def test_a_change_that_was_on_its_way_is_made_again(nss, desks):
    caller, callee = answered_call(nss, desks)
    callee.reinvite(sdp={"direction": "sendonly"})
    first = caller.expect("INVITE")
    crash(callee)
    again = caller.accept("INVITE")
    caller.respond(200, first)
    assert caller.expect("ACK").cseq == first.cseq
    assert again.cseq > first.cseq and again.sdp.direction == "sendonly"
    accept_refreshes(callee)


def test_a_200_without_its_ack_is_repeated(lab, nss, desks):
    desks.configure(t1="200ms")
    lab.linger = 64 * 0.2
    caller, callee = ringing_call(desks, nss)
    callee.respond(200)
    ok = caller.expect(200)
    crash(callee, meanwhile=ok.repeats.clear)
    desks.expect_repeats(ok)
    caller.ack(ok)
    accept_refreshes(caller, callee)
    assert_conversation(caller, callee)


def test_pools_and_the_order_of_calls_stand(lab, nss, desks):
    desks.configure(max_calls=3)
    urgent, older, newer = (answered_call(nss, desks, priority=each) for each in (1, 3, 3))
    ids = [call["id"] for call in lab.daemon.calls()]
    crash(urgent[0], older[0], newer[0])
    accept_refreshes(*urgent, *older, *newer)
    assert [call["id"] for call in lab.daemon.calls()] == ids
    assert nss.invite(priority=3).expect(486).cause == 46

    nss.invite(priority=0)
    desks.expect_call()
    assert [party.accept("BYE").cause for party in newer] == [8, 8]
    assert_conversation(*older)


def test_the_session_timer_and_the_media_timeout_run_again(lab, nss, desks):
    caller, callee = answered_call(nss, desks)
    crash(caller, meanwhile=lambda: nss.configure(min_se="1s"))
    caller.accept("UPDATE", headers={"Session-Expires": "1;refresher=uas"})
    crash(caller, meanwhile=lambda: desks.configure(media_timeout="300ms"))
    assert [party.accept("BYE").cause for party in (callee, caller)] == [102, 102]


def test_group_commands_cross_and_are_all_in_the_record(lab, nss, desks):
    dispatcher, train = group_call(desks, nss, "info", "info")
    send_command(dispatcher, "mute")
    accept_command(train)
    crash(train)
    accept_refreshes(dispatcher, train)
    send_command(dispatcher, "kill")
    assert accept_command(train)["action"] == "kill"
    hang_up(train, dispatcher)
    assert records(lab, 1)[0]["group_commands"] == ["mute", "kill"]


def test_a_ringing_call_is_cleared_on_both_legs(lab, pairing):
    caller, callee = ringing_call(*pairing)
    crash(caller)
    assert caller.final().cause == 41
    assert callee.accept("CANCEL").cause == 41
    record, = records(lab, 1)
    assert (record["cause"], record["released_by"]) == (41, "restart")


def test_an_answer_that_came_meanwhile_gets_ack_and_bye(nss, desks):
    caller, callee = ringing_call(desks, nss)
    crash(caller)
    cancel = callee.expect("CANCEL")
    callee.respond(200, callee.invite)
    callee.respond(481, cancel)
    callee.expect("ACK")
    bye = callee.accept("BYE")
    assert bye.cseq > max(m.cseq for m in callee.received if m.method == "PRACK")


def test_an_emergency_conference_goes_on_without_those_that_still_ring(lab, nss):
    room = control_room(nss, "north", "south")
    group(*room)
    caller = nss.invite(ROOM, priority=0)
    north, south = expect_calls(*room)
    south.respond(180)
    answer(caller, north)
    crash(caller)
    south.accept("CANCEL")
    accept_refreshes(caller, north)
    assert_conversation(caller, north)


def test_a_transfer_that_rings_fails_and_returns_the_call(nss):
    north, south = control_room(nss, "north", "south")
    train, transferor = call_to(north, nss)
    start_transfer(transferor, south.number)
    target = south.expect_call()
    target.respond(180)
    crash(train)
    target.accept("CANCEL")
    assert outcome(transferor) >= 400
    accept_refreshes(train, transferor)
    assert_conversation(train, transferor)


def test_a_transfer_whose_failure_was_being_told_is_no_bar_to_another(nss):
    north, south = control_room(nss, "north", "south")
    train, transferor = call_to(north, nss)
    start_transfer(transferor, south.number)
    south.expect_call().respond(486)
    transferor.expect("NOTIFY")
    crash(train)
    accept_refreshes(train, transferor)
    start_transfer(transferor, south.number)


def test_a_call_that_the_peer_has_ended_meanwhile_is_found_out(lab, nss, desks):
    caller, callee = answered_call(nss, desks)
    crash(caller)
    caller.respond(481, caller.expect("UPDATE"))
    caller.accept("BYE")
    assert callee.accept("BYE").cause == 41


def test_a_registered_console_and_a_peer_whose_name_does_not_resolve_are_still_heard(lab, nss):
    names = NameServer(lab)
    names.records["nss.test"] = [nss.ip]
    nss.configure(address="nss.test")
    add_console(lab, "north", CALLEE)
    route_by_number(lab, nss)
    north = Telephone(lab, "north")
    north.register()
    caller, callee = answered_call(nss, north)
    crash(caller, meanwhile=names.records.clear)
    accept_refreshes(caller, callee)
    hang_up(caller, callee)


def make_stale(lab, desks):
    for id, page in pages(lab).items():
        rewrite(lab, id, page | {"clock": "another boot", "written_at": page["written_at"] - 10**6})


@pytest.mark.parametrize("meanwhile", [
    make_stale, lambda lab, desks: lab.configure("media", ports="30000-30999")],
    ids=["stale", "other ports"])
def test_a_call_that_cannot_go_on_is_released_on_both_legs(lab, nss, desks, meanwhile):
    caller, callee = answered_call(nss, desks)
    crash(caller, meanwhile=lambda: meanwhile(lab, desks))
    assert [party.accept("BYE").cause for party in (caller, callee)] == [41, 41]
    assert records(lab, 1)[0]["released_by"] == "restart"
    assert lab.daemon.counter("calls_not_resumed") == 1


def test_a_call_with_a_peer_that_has_left_the_file_is_released_and_recorded(lab, nss, desks):
    caller, callee = answered_call(nss, desks)

    def remove_the_desks():
        for section in ["peer desks", "route to-desks", "route to-nss"]:
            del lab.sections[section]
        lab.peers.remove(desks)
    crash(caller, meanwhile=remove_the_desks)
    assert caller.accept("BYE").cause == 41
    record, = records(lab, 1)
    assert (record["route"], record["to"]) == ("to-desks", "desks")


def test_a_start_that_fails_leaves_the_calls_for_the_next(lab, nss, desks):
    caller, callee = answered_call(nss, desks)

    def fail_to_start():
        with socket.create_server((lab.ip, 8060)):
            lab.configure("gateway", http=f"{lab.ip}:8060")
            assert Daemon(lab.folder, lab.configuration()).process.wait(DEADLINE) == 1
    crash(caller, meanwhile=fail_to_start)
    accept_refreshes(caller, callee)
    assert_conversation(caller, callee)


def test_damaged_pages_cost_only_their_own_calls(lab, nss, desks):
    caller, callee = answered_call(nss, desks)

    def add_damaged_pages():
        page, = pages(lab).values()
        text = json.dumps(page).encode()
        for number, damaged in enumerate([
                b"", text[:200], b"\xff" * 50, page | {"format": 2}, page | {"priority": 9},
                page | {"calling": "1\r\nVia: x"}, page | {"called": 7}]):
            rewrite(lab, f"{number:012}", damaged)
        rewrite(lab, "no call's id", page)
    crash(caller, meanwhile=add_damaged_pages)
    accept_refreshes(caller, callee)
    assert lab.daemon.counter("journal_pages_damaged") == 8
    hang_up(caller, callee)
    records(lab, 1)


def test_a_record_that_the_database_had_not_taken_is_stored_once(lab, nss, desks):
    caller, callee = answered_call(nss, desks)
    journalled(caller)
    with database.locked(lab):
        hang_up(caller, callee)
        [(id, page)] = wait_until(
            lambda: [each for each in pages(lab).items() if not each[1]["parties"]])
        lab.daemon.kill()
    restart(lab, signal.SIGKILL)
    record, = records(lab, 1)
    assert (record["id"], record["cause"], record["released_by"]) == (id, 16, "caller")

    restart(lab, meanwhile=lambda: rewrite(lab, id, page))
    assert records(lab, 1) == [record]


def test_many_calls_all_come_back(lab, nss, desks):
    calls = [answered_call(nss, desks) for _ in range(30)]
    crash(*(caller for caller, _ in calls))
    accept_refreshes(*(party for call in calls for party in call))
    expect_count(lab, "calls_resumed", len(calls))
    for call in calls:
        hang_up(*call)
    records(lab, len(calls))


def thaw(lab, version):
    """The journal that a release with this format left behind, moved to this subnet and minute."""
    def moved(match):
        host = str(ipaddress.ip_address(int(match[1]))).split(".")[3]
        return f'"ip":{int(ipaddress.ip_address(f"{lab.network.prefix}.{host}"))}'

    former = "127.162.217"
    assert len(lab.network.prefix) == len(former), "a stored Content-Length would be wrong"
    text = (database.FROZEN / f"journal-{version}.sql").read_text()
    text = re.sub(r'"ip":(\d+)', moved, text).replace(former, lab.network.prefix)
    text = re.sub(r'"written_at":\d+', f'"written_at":{time.time() * 1000:.0f}', text)
    (lab.folder / "state").mkdir()
    with opened(lab) as journal:
        journal.executescript(text)


def test_a_journal_of_format_1_opens_whole(lab, nss, desks):
    for peer in nss, desks:
        peer.configure(t1="500ms")
        peer.checker.breaches = lambda message: []  # it has not seen these calls begin
    thaw(lab, 1)
    call, = lab.daemon.calls()
    assert (call["id"], call["priority"], call["functional_number"]) == (
        "6b5f252b89e2", 1, "37075000901")
    assert [(leg["peer"], leg["holding"], leg["local_media"]) for leg in call["legs"]] == [
        ("nss", False, f"{lab.ip}:20000"), ("desks", True, f"{lab.ip}:20002")]
    assert nss.expect("UPDATE").call_id == "ab694f4c4acf9e82"
    assert nss.expect("CANCEL").branch == "z9hG4bKbf9c6d7e03c8a08c"
    assert desks.take(lambda m: m.status and m.status >= 400, "a failure").cause == 41
    lab.daemon.stop()
    records(lab, 2)


def test_a_console_gains_no_line_when_no_page_says_who_waits(lab, nss):
    north, = control_room(nss, "north", lines=1, when_busy="wait")
    first, _ = call_to(north, nss, priority=4)
    second, _ = call_to(north, nss, priority=2)

    def forget_who_waits():
        for id, page in pages(lab).items():
            for party in page["parties"]:
                party.pop("waits", None)
            rewrite(lab, id, page)
    crash(first, second, meanwhile=forget_who_waits)
    nss.invite(north.number, priority=1)
    wait_until(lambda: lab.daemon.counter("calls_preempted") == 1, "a pre-emption")
