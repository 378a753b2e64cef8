"""REFER is carried out here (RFC 3515), and the NSS sees only TS 103 389 6.4.12.2."""

import pytest

from harness import CALLER, PCMU, answer, answered_call, hang_up, offered_call, ringing_call
from harness.control_room import (OTHER_TRAIN, ROOM, accept_notice, assert_refused, call_to,
                                  consultation, control_room, expect_calls, expect_dismissal,
                                  expect_no_call, expect_transfer, group, outcome, pick_up, refer,
                                  start_transfer)
from harness.phone import assert_conversation, phone
from harness.services import (GROUP, accept_command, accept_offers, hold, identity, resume,
                              send_command)


@pytest.fixture
def room(nss):
    return control_room(nss, "north", "south", "west")


def priorities(lab):
    return [call["priority"] for call in lab.daemon.calls() if call["state"] != "clearing"]


@pytest.mark.parametrize("role", ["caller", "callee"])
def test_a_blind_transfer_keeps_the_priority_and_the_train_s_one_stream(lab, nss, room, role):
    north, south, _ = room
    if role == "callee":
        north.configure(highest_priority=4)
        train, transferor = call_to(north, nss, priority=2)
    else:
        transferor, train = answered_call(north, nss, priority=2)
    assert_conversation(train, transferor)
    address = train.remote_sdp.rtp
    start_transfer(transferor, south.number)
    target = south.expect_call()
    assert (target.invite.uri("From").user, target.invite["Resource-Priority"]) == (
        CALLER, "q735.2")
    target.respond(180)
    phone(train).expect_tone()
    train.expect_nothing()

    target.respond(200, sdp={"codecs": (PCMU,)})
    notice = expect_transfer(train, south.number)
    assert (notice["Resource-Priority"], notice.sdp.rtp) == ("q735.2", address)
    expect_dismissal(transferor)
    assert_conversation(train, target)
    phone(train).assert_one_stream()
    assert priorities(lab) == [2]
    assert lab.daemon.counter("calls_transferred") == 1
    hang_up(train, target)


@pytest.mark.parametrize("direction", ["sendonly", "inactive"])
def test_a_blind_transfer_retrieves_a_held_call(nss, room, direction):
    north, south, _ = room
    train, transferor = call_to(north, nss)
    hold(transferor, train, direction)
    start_transfer(transferor, south.number)
    target = south.expect_call()
    target.respond(180)
    if direction == "sendonly":
        phone(train).expect_tone()
    pick_up(target)
    expect_transfer(train, south.number)
    expect_dismissal(transferor)
    assert_conversation(train, target)


def test_a_plain_peer_transfers_by_its_own_routes(lab, nss, desks):
    caller, transferor = answered_call(nss, desks, priority=3)
    start_transfer(transferor, OTHER_TRAIN)
    target = nss.expect_call()
    assert (target.invite.uri().user, target.invite.uri("From").user) == (OTHER_TRAIN, CALLER)
    assert target.invite["Resource-Priority"] == "q735.3"
    pick_up(target)
    expect_transfer(caller, OTHER_TRAIN)
    expect_dismissal(transferor)
    assert_conversation(caller, target)


def test_the_target_is_shown_the_transferee_s_role(nss, room):
    north, south, _ = room
    user_data = "0005064029214305F1;encoding=hex;content=gsmr-uui"
    _, transferor = call_to(north, nss, caller="0498123456", headers={"User-to-User": user_data})
    start_transfer(transferor, south.number)
    assert south.expect_call().invite["From"].startswith('"Train 12345 driver, priority 4"')


def test_a_call_is_transferred_to_a_group_and_then_back(nss, room):
    north, south, west = room
    group(south, west)
    train, transferor = call_to(north, nss)
    start_transfer(transferor, ROOM)
    loser, winner = expect_calls(south, west)
    pick_up(winner)
    loser.accept("CANCEL")
    expect_transfer(train, west.number)
    expect_dismissal(transferor)

    start_transfer(winner, north.number)
    pick_up(again := north.expect_call())
    expect_transfer(train, north.number)
    expect_dismissal(winner)
    assert_conversation(train, again)


def test_a_transfer_follows_forwarding_unseen_by_the_nss(nss, room):
    north, south, west = room
    south.configure(forward_always=west.number)
    train, transferor = call_to(north, nss)
    start_transfer(transferor, south.number)
    pick_up(west.expect_call())
    expect_transfer(train, west.number)
    expect_dismissal(transferor)


def test_a_transferred_group_call_takes_the_new_console_s_commands(nss, room):
    north, south, _ = room
    nss.configure(group_control="info")
    north.configure(group_control="info")
    train, transferor = call_to(north, nss, caller=GROUP)
    send_command(transferor, "unmute")
    accept_command(train)
    start_transfer(transferor, south.number)
    pick_up(target := south.expect_call())
    expect_transfer(train, south.number)
    phone(target).settle()
    phone(target).dial("***")
    assert accept_command(train)["action"] == "kill"


def test_a_transferor_may_do_without_notices(nss, room):
    """RFC 4488 4"""
    north, south, _ = room
    train, transferor = call_to(north, nss)
    assert refer(transferor, south.number, {"Refer-Sub": "false"})["Refer-Sub"] == "false"
    pick_up(south.expect_call())
    expect_transfer(train, south.number)
    transferor.accept("BYE")
    transferor.expect_nothing()


def test_a_transferor_may_hang_up_at_once(nss, room):
    north, south, _ = room
    train, transferor = call_to(north, nss)
    start_transfer(transferor, south.number)
    transferor.bye()
    pick_up(target := south.expect_call())
    expect_transfer(train, south.number)
    assert_conversation(train, target)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_attended_transfer_joins_the_two_far_parties(lab, nss, room, threads):
    north, south, _ = room
    lab.configure("media", threads=threads)
    train, transferor, enquiry, target = consultation(nss, north, south, first=2)
    assert_conversation(enquiry, target)
    addresses = train.remote_sdp.rtp, target.remote_sdp.rtp
    refer(transferor, enquiry)
    expect_transfer(train, south.number)
    expect_transfer(target, CALLER)
    expect_dismissal(transferor, enquiry)
    assert (train.remote_sdp.rtp, target.remote_sdp.rtp) == addresses
    assert_conversation(train, target)
    phone(target).assert_one_stream()
    assert priorities(lab) == [2]
    hold(target, train)
    resume(target, train)
    hang_up(target, train)


def test_an_attended_transfer_takes_the_more_urgent_priority_and_its_protection(lab, nss, room):
    north, south, _ = room
    nss.configure(max_calls=1)
    south.configure(lines=1)
    train, transferor, enquiry, target = consultation(nss, north, south, second=1)
    refer(transferor, enquiry)
    expect_dismissal(transferor, enquiry)
    accept_offers(train, target)
    assert priorities(lab) == [1]
    assert nss.invite(north.number, priority=2).expect(486).cause == 46
    assert north.invite(south.number, priority=2).expect(486).cause == 46


def test_a_console_joins_two_trains_that_both_called_it(lab, nss, room):
    """Each dialog is on hold, and in neither is the console the caller."""
    lab.configure("media", threads=2)
    north = room[0]
    one, transferor = call_to(north, nss)
    other, second = call_to(north, nss, caller=OTHER_TRAIN)
    hold(transferor, one, "inactive")
    hold(second, other)
    refer(transferor, second)
    expect_transfer(one, OTHER_TRAIN)
    expect_transfer(other, CALLER)
    expect_dismissal(transferor, second)
    assert_conversation(one, other)


def test_a_transfer_to_a_party_that_still_rings_completes_with_its_answer(nss, room):
    north, south, _ = room
    train, transferor, enquiry, target = consultation(nss, north, south, ringing_call)
    refer(transferor, enquiry)
    assert enquiry.final().status >= 400
    phone(train).expect_tone()
    accept_offers(train)
    pick_up(target)
    expect_transfer(train, south.number)
    expect_dismissal(transferor)
    expect_transfer(target, CALLER)
    assert_conversation(train, target)
    expect_no_call(south)


def test_a_train_that_still_rings_learns_of_the_transfer_by_update(nss, room):
    """6.4.12.2 and figure 6.12."""
    north = room[0]
    train, transferor = call_to(north, nss)
    hold(transferor, train)
    enquiry, target = ringing_call(north, nss, callee=OTHER_TRAIN)
    refer(transferor, enquiry)
    assert identity(target.accept("UPDATE")) == CALLER
    pick_up(target)
    accept_offers(train, target)
    assert identity(train.reinvite()) == OTHER_TRAIN
    assert_conversation(train, target)


def test_a_failed_transfer_leaves_the_call_as_it_was_and_may_be_tried_again(nss, room):
    north, south, west = room
    west.configure(ring_timeout="300ms")
    train, transferor = call_to(north, nss)
    start_transfer(transferor, south.number)
    refusing = south.expect_call()
    refusing.respond(180)
    refusing.respond(486)
    assert outcome(transferor) == 486
    for number, status in ("04971234577", 404), (west.number, 480):
        refer(transferor, number)
        assert outcome(transferor) == status
    train.expect_nothing()
    assert_conversation(train, transferor)

    start_transfer(transferor, south.number)
    pick_up(south.expect_call())
    expect_transfer(train, south.number)


def test_a_held_call_is_still_held_after_a_failed_transfer(nss, room):
    north, south, _ = room
    train, transferor = call_to(north, nss)
    hold(transferor, train)
    start_transfer(transferor, south.number)
    south.expect_call().respond(603)
    assert outcome(transferor) == 603
    accept_offers(train)
    assert train.remote_sdp.direction == "sendonly"
    resume(transferor, train)
    assert_conversation(train, transferor)


def test_a_transferor_that_has_hung_up_is_called_back(nss, room):
    north, south, _ = room
    train, transferor = call_to(north, nss, priority=2)
    hold(transferor, train)
    start_transfer(transferor, south.number)
    transferor.bye()
    south.expect_call().respond(486)
    again = north.expect_call()
    assert (again.invite.uri("From").user, again.invite["Resource-Priority"]) == (CALLER, "q735.2")
    pick_up(again)
    resumed = train.accept("INVITE")
    assert identity(resumed) in (None, north.number)
    assert_conversation(train, again)


def test_a_call_back_that_fails_ends_the_call(nss, room):
    north, south, _ = room
    train, transferor = call_to(north, nss)
    start_transfer(transferor, south.number)
    transferor.bye()
    south.expect_call().respond(486)
    north.expect_call().respond(486)
    assert train.accept("BYE").cause == 17
    expect_no_call(north, south)


def test_a_ringing_party_that_refuses_after_the_transfer_returns_the_call(nss, room):
    north, south, _ = room
    train, transferor, enquiry, target = consultation(nss, north, south, ringing_call)
    refer(transferor, enquiry)
    enquiry.final()
    target.respond(486)
    assert outcome(transferor) == 486
    accept_offers(train)
    resume(transferor, train)
    assert_conversation(train, transferor)


def test_a_transfer_goes_only_where_the_transferor_may_call(lab, nss):
    lab.route("barred", from_="north", number="0498*", refuse=21)
    lab.route("transit", from_=nss, number="0498*", to=nss)
    north, = control_room(nss, "north")
    train, transferor = call_to(north, nss)
    refer(transferor, "04981234501")
    assert outcome(transferor) == 403
    expect_no_call(nss)
    assert_conversation(train, transferor)


def test_the_host_in_refer_to_is_never_called(lab, nss, room):
    north, south, _ = room
    stranger = lab.stranger()
    _, transferor = call_to(north, nss)
    refer(transferor, "", {"Refer-To": f"<sip:{south.number}@{stranger.ip}>"})
    south.expect_call()
    assert stranger.received == []


def test_only_a_console_s_own_other_call_can_be_joined(nss, room):
    north, south, _ = room
    train, transferor = call_to(north, nss)
    ended = call_to(north, nss)
    hang_up(*ended)
    others = call_to(south, nss)
    for dialog in ended[1], *others:
        refer(transferor, dialog)
        assert outcome(transferor) == 481
    assert_refused(transferor, transferor, (403, 481))
    for party in train, *others:
        party.expect_nothing()
    assert_conversation(train, transferor)


def test_a_call_that_is_not_answered_cannot_be_transferred(nss, room):
    north, south, _ = room
    caller, callee = ringing_call(north, nss)
    assert_refused(caller, south.number)
    expect_no_call(south)
    answer(caller, callee)


def test_a_second_refer_does_not_disturb_the_first(nss, room):
    north, south, west = room
    train, transferor = call_to(north, nss)
    start_transfer(transferor, south.number)
    assert_refused(transferor, west.number)
    expect_no_call(west)
    pick_up(south.expect_call())
    expect_transfer(train, south.number)
    expect_dismissal(transferor)


def test_a_console_cannot_transfer_a_conference(nss, room):
    north, south, west = room
    group(north, south)
    caller = nss.invite(ROOM, priority=0)
    first, second = expect_calls(north, south)
    answer(caller, first)
    pick_up(second)
    accept_offers(caller, first, second)
    for console in first, second:
        assert_refused(console, west.number)
    expect_no_call(west)


def test_a_refer_that_is_malformed_out_of_dialog_or_from_the_nss_is_refused(nss, room):
    """RFC 3515 2.4.2, and table 6.1."""
    north, south, _ = room
    train, transferor = call_to(north, nss)
    target = f"<{south.uri(south.number)}>"
    for refer_to in None, [target, target], "<sip:":
        refer(transferor, "", {"Refer-To": refer_to}, expect=400)
    refer(north.dialog(), south.number, expect=None)
    assert north.take(lambda m: m.method == "REFER" and not m.taken, "an answer").status >= 400
    refer(train, south.number, expect=405)
    expect_no_call(south)
    assert_conversation(train, transferor)


def test_the_notices_of_a_second_transfer_name_their_refer(nss, room):
    """RFC 3515 2.4.6"""
    north, south, _ = room
    _, transferor = call_to(north, nss)
    refer(transferor, "04971234577")
    outcome(transferor)
    accepted = refer(transferor, south.number)
    assert accept_notice(transferor) == 100
    assert transferor.received[-1]["Event"].replace(" ", "") == f"refer;id={accepted.cseq}"


def test_refer_is_advertised_to_consoles_and_not_to_the_nss(nss, room):
    caller, callee = offered_call(nss, room[0])
    assert "REFER" in callee.invite.values("Allow")
    assert "REFER" not in answer(caller, callee).values("Allow")
