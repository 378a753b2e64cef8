"""A number that its owner withholds reaches nobody who is not trusted with it."""

from harness import CALLEE, CALLER, answer, answered_call, hang_up, offered_call
from harness.control_room import (call_to, control_room, expect_dismissal, pick_up, refer,
                                  start_transfer)
from harness.crash import accept_refreshes, crash
from harness.services import GROUP, asserting, change, identity

SECRET = "+3225550199"


def assert_never_saw_it(*peers):
    for peer in peers:
        assert peer.received and not [m for m in peer.received if SECRET[3:].encode() in bytes(m)]


def test_a_withheld_number_is_in_no_header_until_somebody_else_is_there(pairing):
    origin, target = pairing
    stand_in = "0" if target.railway else "anonymous"
    history = (f"<{origin.uri(SECRET)}>;index=1, <{origin.uri(CALLEE)};cause=302>;index=1.1")
    asserted = {"P-Asserted-Identity": f"<tel:{SECRET}>"}
    for headers in [{"Privacy": "id", "History-Info": history}, {"Privacy": "header; critical"},
                    {"From": "<sip:Anonymous@anonymous.invalid>;tag=1", **asserted}]:
        caller = origin.dialog(caller=SECRET)
        caller.local_tag = "1"
        caller.request("INVITE", None, sdp=True, headers=headers)
        callee = target.expect_call()
        assert callee.invite.uri("From").user == stand_in
        assert callee.invite["Privacy"] == (None if target.railway else "id")
        answer(caller, callee)
        caller.reinvite(headers=asserted)
        callee.expect_nothing()
        assert identity(change(caller, callee, headers=asserting(origin, "555"))) == "555"
        assert identity(change(caller, callee, headers={**asserted, "Privacy": "id"})) == stand_in
        hang_up(caller, callee)
    assert_never_saw_it(target)

    origin.barrier()
    origin.received.clear()  # its own number was echoed to it
    caller, callee = offered_call(origin, target)
    callee.respond(180, headers={**asserted, "Privacy": "id", "History-Info": history})
    assert identity(answer(caller, callee)) == ("0" if origin.railway else "anonymous")
    assert_never_saw_it(origin)


def test_it_stays_withheld_after_a_restart_and_a_transfer(lab, nss):
    north, south = control_room(nss, "north", "south")
    caller, desk = call_to(north, nss, caller=SECRET, headers={"Privacy": "id"})
    assert desk.invite["From"].startswith('"Anonymous, priority 4" <sip:anonymous@anonymous.')
    crash(caller)
    accept_refreshes(caller, desk)
    start_transfer(desk, south.number)
    target = south.expect_call()
    pick_up(target)
    expect_dismissal(desk)
    caller.accept("INVITE")
    assert target.invite.uri("From").user == "anonymous"
    assert_never_saw_it(north, south)


def test_no_dispatcher_is_nameless_and_nobody_in_an_emergency_or_a_group_call(nss):
    north, = control_room(nss, "north", lines=4)
    private = {"headers": {"Privacy": "id"}}
    assert answered_call(north, nss, callee=CALLER, **private)[1].invite.uri("From").user == (
        north.number)
    assert call_to(north, nss, priority=0, **private)[1].invite.uri("From").user == CALLER
    assert call_to(north, nss, caller=GROUP, **private)[1].invite.uri("From").user == GROUP

    with_role = {"Privacy": "id", "User-to-User": "0005067370050009F1;encoding=hex"}
    shown = call_to(north, nss, headers=with_role)[1].invite
    assert shown.uri("From").user == "anonymous" and "Anonymous" not in shown["From"]


def test_a_caller_who_is_joined_to_a_call_does_not_learn_the_number_that_it_dialled(nss):
    north, = control_room(nss, "north", lines=2)
    first, secret_one = offered_call(north, nss, callee=SECRET)
    answer(first, secret_one, headers={**asserting(nss, SECRET), "Privacy": "id"})
    other, second = call_to(north, nss)
    refer(first, second)
    expect_dismissal(first, second)
    assert identity(other.accept("INVITE")) == "0"
