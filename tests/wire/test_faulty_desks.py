"""A desk that errs, fails or is missing must not cost a call."""

from harness import answer, offered_call, ringing_call
from harness.control_room import (ROOM, call_to, consultation, control_room, expect_calls,
                                  expect_dismissal, expect_no_call, group, outcome, pick_up, refer)
from harness.phone import assert_conversation
from harness.services import accept_offers

TRAIN_DRIVER = "0005064029214305F1"


def uui(octets):
    return {"User-to-User": f"{octets};encoding=hex;content=gsmr-uui"}


def emergency_with_one_desk_in(nss, north, south):
    group(north, south)
    train = nss.invite(ROOM, priority=0)
    first, second = expect_calls(north, south)
    second.respond(180)
    train.expect(180)
    answer(train, first)
    return train, first, second


def test_a_transferor_that_hangs_up_on_the_failure_is_called_back(nss):
    north, = control_room(nss, "north", t1="150ms")
    train, transferor = call_to(north, nss)
    refer(transferor, "04979999999", {"Refer-Sub": "false"})
    transferor.bye()
    again = north.expect_call()
    pick_up(again)
    accept_offers(train)
    assert_conversation(train, again)


def test_a_desk_that_hangs_up_on_a_refused_transfer_leaves_the_emergency_to_the_others(nss):
    north, south = control_room(nss, "north", "south", t1="150ms")
    train, first, second = emergency_with_one_desk_in(nss, north, south)
    refer(first, south.number)
    assert outcome(first) == 403
    first.bye()
    pick_up(second)
    accept_offers(train)
    assert_conversation(train, second)


def test_a_desk_that_falls_silent_leaves_the_emergency_to_the_others(nss):
    north, south = control_room(nss, "north", "south")
    north.configure(media_timeout="200ms")
    train, first, second = emergency_with_one_desk_in(nss, north, south)
    assert first.accept("BYE").cause == 102
    train.expect_nothing()
    second.respond(486)
    assert train.accept("BYE").cause == 19


def test_an_emergency_call_that_is_transferred_to_a_ringing_group_lets_all_join(nss):
    north, south, west = control_room(nss, "north", "south", "west")
    group(south, west, ring="in_turn")
    train, transferor, enquiry, first = consultation(
        nss, north, south, lambda *desks, **_: ringing_call(*desks, callee=ROOM), first=0)
    expect_no_call(west)
    refer(transferor, enquiry)
    enquiry.final()
    second = west.expect_call()
    pick_up(first)
    expect_dismissal(transferor)
    second.expect_nothing()
    pick_up(second)
    accept_offers(train, first, second)
    assert len(nss.lab.daemon.calls()[0]["legs"]) == 3


def test_a_stand_in_that_is_not_there_does_not_hide_a_member(lab, nss):
    north, south = control_room(nss, "north", "south")
    lab.configure("console night", numbers="04971234599", password="x", networks=f"{lab.ip}/32")
    north.configure(forward_always="04971234599")
    group(north, south)
    nss.invite(ROOM, priority=0)
    expect_calls(north, south)


def test_a_console_cannot_claim_another_s_functional_number(nss):
    north, = control_room(nss, "north")
    _, callee = offered_call(north, nss, caller=north.number, headers=uui(TRAIN_DRIVER))
    assert "User-to-User" not in callee.invite

    own = "0005064079214305F1"
    _, callee = offered_call(north, nss, caller=north.number, headers=uui(own))
    assert callee.invite["User-to-User"].startswith(own)
