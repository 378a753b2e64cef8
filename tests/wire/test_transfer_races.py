"""What else may happen while a transfer is under way."""

import pytest

from harness import DEADLINE, answer, hang_up, offered_call
from harness.control_room import (accept_notice, assert_refused, call_to, consultation,
                                  control_room, expect_dismissal, expect_no_call, expect_transfer,
                                  outcome, pick_up, refer, start_transfer)
from harness.phone import assert_conversation
from harness.services import accept_offers, hold, identity, replace, resume


@pytest.fixture
def room(nss):
    return control_room(nss, "north", "south", lines=1)


def ringing_transfer(nss, north, south, priority=3):
    train, transferor = call_to(north, nss, priority=priority)
    start_transfer(transferor, south.number)
    target = south.expect_call()
    target.respond(180)
    return train, transferor, target


def test_a_transferee_that_hangs_up_ends_it_for_all(nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    train.bye()
    crossed = target.expect("CANCEL")
    target.respond(200, target.invite)
    target.respond(200, crossed)
    target.accept("BYE")
    assert outcome(transferor) >= 400
    transferor.accept("BYE")


def test_a_transferee_that_hangs_up_during_the_call_back_ends_it(nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    transferor.bye()
    target.respond(486)
    again = room[0].expect_call()
    train.bye()
    again.accept("CANCEL")


def test_preempting_the_transferee_s_trunk_ends_it_for_all(nss, room):
    nss.configure(max_calls=1)
    train, transferor, target = ringing_transfer(nss, *room)
    caller, callee = offered_call(nss, room[0], priority=1)
    assert outcome(transferor) >= 400
    assert [train.accept("BYE").cause, transferor.accept("BYE").cause,
            target.accept("CANCEL").cause] == [8, 8, 8]
    answer(caller, callee)
    assert_conversation(caller, callee)


def test_preempting_the_ringing_target_returns_the_call(nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    call_to(room[1], nss, priority=1)
    assert target.accept("CANCEL").cause == 8
    assert outcome(transferor) == 486
    train.expect_nothing()
    assert_conversation(train, transferor)


def test_preempting_the_transferor_leaves_the_transfer_to_finish(nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    call_to(room[0], nss, priority=1)
    assert transferor.accept("BYE").cause == 8
    pick_up(target)
    expect_transfer(train, room[1].number)
    assert_conversation(train, target)


def test_a_transfer_meets_a_busy_target_with_the_call_s_own_priority(nss, room):
    north, south = room
    established = call_to(south, nss, priority=3)
    train, transferor = call_to(north, nss, priority=3)
    refer(transferor, south.number)
    assert outcome(transferor) == 486
    hang_up(train, transferor)

    train, transferor, target = ringing_transfer(nss, north, south, priority=2)
    assert [party.accept("BYE").cause for party in established] == [8, 8]
    pick_up(target)
    expect_transfer(train, south.number)
    expect_dismissal(transferor)
    call_to(north, nss)
    assert nss.invite(south.number, priority=2).expect(486).cause == 46


def test_a_transfer_needs_no_second_place_among_the_gateway_s_calls(lab, nss, room):
    lab.configure("gateway", max_calls=1)
    train, _, target = ringing_transfer(nss, *room)
    pick_up(target)
    expect_transfer(train, room[1].number)


def test_a_transferee_that_holds_meanwhile_is_still_holding_afterwards(nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    train.reinvite(sdp={"direction": "sendonly"})
    accept_offers(transferor)
    pick_up(target)
    accept_offers(train, target)
    assert target.remote_sdp.direction == "sendonly"
    resume(train, target)
    assert_conversation(train, target)


def test_a_transferee_whose_dialog_is_replaced_meanwhile_is_transferred(nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    train = replace(train, priority=3)
    pick_up(target)
    expect_transfer(train, room[1].number)
    expect_dismissal(transferor)
    assert_conversation(train, target)


def test_the_notice_to_the_nss_is_sent_again_after_glare(nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    pick_up(target)
    ours = train.expect("INVITE")
    train.reinvite(expect=491)
    train.respond(491, ours)
    train.expect("ACK")
    expect_dismissal(transferor)
    assert identity(train.accept("INVITE")) == room[1].number
    assert_conversation(train, target)


def test_a_repeated_refer_is_one_transfer(nss, room):
    north, south = room
    south.configure(lines=2)
    _, transferor = call_to(north, nss)
    accepted = refer(transferor, south.number)
    north.send(accepted.request)
    north.expect_repeats(accepted)
    assert accept_notice(transferor) == 100
    south.expect_call()
    expect_no_call(south)
    transferor.expect_nothing()


@pytest.mark.parametrize("status", [481, None], ids=["refused", "ignored"])
def test_a_transferor_that_takes_no_notice_does_not_stop_the_transfer(nss, room, status):
    north, south = room
    train, transferor = call_to(north, nss)
    refer(transferor, south.number)
    notify = transferor.expect("NOTIFY")
    if status:
        transferor.respond(status, notify)
    pick_up(target := south.expect_call())
    expect_transfer(train, south.number)
    transferor.accept("BYE")
    assert_conversation(train, target)


def test_a_transferor_that_hangs_up_both_dialogs_behind_its_refer_ends_neither_party(nss, room):
    north, south = room
    north.configure(lines=2)
    train, transferor, enquiry, target = consultation(nss, north, south)
    refer(transferor, enquiry, expect=None)
    for dialog in enquiry, transferor:
        dialog.bye(expect=None)
    expect_transfer(train, south.number)
    accept_offers(target)
    assert_conversation(train, target)


def test_both_ends_that_transfer_at_once_leave_one_call(lab, nss):
    north, south, west, east = control_room(nss, "north", "south", "west", "east")
    caller, callee = call_to(south, north)
    hold(caller, callee)
    start_transfer(caller, west.number)
    assert_refused(callee, east.number)
    pick_up(target := west.expect_call())
    expect_transfer(callee, west.number)
    expect_no_call(east)
    assert_conversation(callee, target)


def test_stopping_the_gateway_releases_all_three(lab, nss, room):
    train, transferor, target = ringing_transfer(nss, *room)
    nss.barrier()
    lab.daemon.process.terminate()
    assert [train.accept("BYE").cause, target.accept("CANCEL").cause,
            transferor.accept("BYE").cause] == [41, 41, 41]
    lab.daemon.process.wait(DEADLINE)
