"""Mute, unmute and kill by INFO (TS 103 389 6.4.6 and 6.4.11), and their way out as DTMF."""

import itertools

import pytest

from harness import answered_call, hang_up, wait_until
from harness.brisk import short_t1  # noqa: F401
from harness.capture import dissect
from harness.dialog import PACKAGE
from harness.phone import assert_conversation, assert_hears, phone
from harness.services import (SEQUENCES, accept_command, command_in, either_side, expect_count,
                              group_call, hold, send_command)

METHODS = ["dtmf", "info"]


def assert_timing(digits, length, pause):
    """A pause is a minimum (EIRENE SRS 8.2), and a busy machine may stretch it."""
    assert [digit.milliseconds for digit in digits] == [length] * len(digits)
    for earlier, later in itertools.pairwise(digits):
        assert later.pause_after(earlier) >= pause


@pytest.mark.parametrize("origin_uses, target_uses", list(itertools.product(METHODS, METHODS)))
def test_commands_cross_in_the_form_that_each_peer_uses(pairing, origin_uses, target_uses):
    """6.4.6: the method is agreed for each installation. 6.4.11: unmute, mute and kill by INFO."""
    caller, callee = group_call(*pairing, origin_uses, target_uses)
    uses = {caller: origin_uses, callee: target_uses}
    for sender, receiver in either_side(caller, callee):
        phone(sender).settle()
        played = ""
        for action, sequence in SEQUENCES.items():
            if uses[sender] == "info":
                send_command(sender, action)
            else:
                phone(sender).dial(sequence)
            if uses[receiver] == "info":
                assert accept_command(receiver)["action"] == action
            else:
                played += sequence
                phone(receiver).expect_digits(played)
        receiver.expect_nothing()
        assert phone(receiver).keys == played


def test_a_command_is_played_as_reliable_events_while_no_audio_flows(lab, desks, peer):
    """7.4.1: both mechanisms of RFC 4733 2.6.2, updates and the repeated end, and no packing."""
    caller, callee = group_call(desks, peer, "info", "dtmf")
    send_command(caller, "mute")
    digits = phone(callee).expect_digits("#**")
    assert_timing(digits, 70, 65)
    for digit in digits:
        digit.assert_well_formed()
        assert digit.reports[0].duration < digit.ends[0].duration
    assert phone(callee).sounds <= {"silence"}
    phone(callee).assert_one_stream()
    expect_count(lab, "group_commands", 1)


def test_a_command_is_merged_into_the_stream_of_a_talking_dispatcher(desks, nss):
    """7.4.1 and RFC 4733 2.5.1.2: events share the audio's sequence and timestamp base."""
    caller, callee = group_call(desks, nss, "info", "dtmf", callee_sdp={"codecs": (0,)})
    assert_hears(callee, caller)
    send_command(caller, "unmute", expect=None)
    phone(caller).talk(600)
    for digit in phone(callee).expect_digits("###"):
        digit.assert_well_formed()
    assert_hears(callee, caller)
    phone(callee).assert_one_stream()


def test_a_command_uses_the_payload_type_that_the_peer_listed(nss, desks):
    caller, callee = group_call(nss, desks, "dtmf", "info", sdp={"events": 96})
    send_command(callee, "kill")
    digits = phone(caller).expect_digits("***")
    assert {report.payload_type for digit in digits for report in digit.reports} == {96}


def test_tshark_reads_the_intended_digits(desks, nss):
    """7.4.1 and table 7.2."""
    caller, callee = group_call(desks, nss, "info", "dtmf")
    for action in SEQUENCES:
        send_command(caller, action)
    phone(callee).expect_digits("####*****")
    rows = dissect(phone(callee).packets, "rtp", "rtpevent.end_of_event", "rtpevent.event_id",
                   "rtpevent.duration")
    ends = [row[1:] for row in rows if row[0] in ("1", "True")]
    assert ends == [("11", "560")] * 4 * 3 + [("10", "560")] * 5 * 3


def test_sequences_and_timing_are_settings_of_the_peer(desks, nss):
    nss.configure(kill_sequence="*9", unmute_sequence="A1", mute_sequence="##*",
                  tone_length="100ms", tone_pause="150ms")
    caller, callee = group_call(desks, nss, "info", "dtmf")
    for action in SEQUENCES:
        send_command(caller, action)
    assert_timing(phone(callee).expect_digits("A1##**9"), 100, 150)


@pytest.mark.parametrize("sequence, length, pause", [
    ("##*", 70, 65), ("0123ABCD", 40, 40), ("*#", 500, 500)], ids=["example", "least", "most"])
def test_the_parameters_of_an_info_win_over_the_settings(desks, nss, sequence, length, pause):
    """6.4.11 and table 6.13."""
    nss.configure(tone_length="100ms", tone_pause="50ms")
    caller, callee = group_call(desks, nss, "info", "dtmf")
    send_command(caller, "mute", sequence=sequence, tone_length=length, tone_pause=pause)
    digits = phone(callee).expect_digits(sequence)
    assert_timing(digits, length, pause)
    for digit in digits:
        digit.assert_well_formed()
    send_command(caller, "kill")
    assert_timing(phone(callee).expect_digits(sequence + "***")[-3:], 100, 50)


def test_the_parameters_of_an_info_cross_to_a_peer_that_uses_info(desks, nss):
    """6.4.11: parameters that differ from EIRENE's are sent."""
    caller, callee = group_call(desks, nss, "info", "info")
    send_command(caller, "mute", sequence="##*", tone_length=90, tone_pause=80)
    assert accept_command(callee) == {
        "action": "mute", "sequence": "##*", "tone-length": "90", "tone-pause": "80"}


def test_settings_that_differ_from_eirene_s_are_sent_in_the_info(desks, nss):
    """6.4.11: parameters that differ from EIRENE's are sent."""
    nss.configure(mute_sequence="##*", tone_length="90ms", tone_pause="80ms")
    caller, callee = group_call(desks, nss, "info", "info")
    send_command(caller, "mute")
    assert accept_command(callee) == {
        "action": "mute", "sequence": "##*", "tone-length": "90", "tone-pause": "80"}


def test_a_bad_command_gets_400_and_has_no_effect(peer, nss):
    caller, callee = group_call(peer, nss, "info", "dtmf")
    for parameters in [{"tone_length": 39}, {"tone_length": 501}, {"tone_pause": 39},
                       {"tone_pause": 501}, {"tone_length": -70}, {"tone_length": "long"},
                       {"tone_length": 2**32 + 70}, {"sequence": "123456789"}, {"sequence": "*X*"}]:
        send_command(caller, "kill", expect=400, **parameters)
    for body in ["", "Method=VGCS-Control\r\n", "Method=VGCS-Control\r\naction=shout\r\n",
                 "Method=Other\r\naction=kill\r\n", b"\xff\x00\xfe"]:
        caller.info(body, expect=400)
    send_command(caller, "unmute")
    phone(callee).expect_digits("###")


def test_an_unknown_package_gets_469(peer, nss):
    """6.4.11 and RFC 6086 4.2.2."""
    caller, callee = group_call(peer, nss, "info", "info")
    refusal = caller.info("Method=VGCS-Control\r\naction=kill\r\n", package="other", expect=469)
    assert refusal.values("Recv-Info") == [PACKAGE]
    callee.expect_nothing()
    assert_conversation(caller, callee)


def test_an_info_without_a_package_is_judged_by_its_body(desks, nss):
    caller, callee = group_call(desks, nss, "info", "info")
    caller.info("", package=None)
    caller.info("Signal=1\r\nDuration=100\r\n", package=None, expect=415,
                headers={"Content-Type": "application/dtmf-relay"})
    caller.info("Method=VGCS-Control\r\naction=unmute\r\n", package=None)
    assert accept_command(callee)["action"] == "unmute"
    callee.expect_nothing()


def test_the_package_is_advertised_on_both_legs(pairing):
    """6.4.11 and RFC 6086 5.2.3."""
    caller, callee = answered_call(*pairing, headers={"Recv-Info": PACKAGE})
    assert callee.invite.values("Recv-Info") == [PACKAGE]
    assert caller.invite.final.values("Recv-Info") == [PACKAGE]


def test_a_repeated_info_is_one_command(desks, nss):
    caller, callee = group_call(desks, nss, "info", "dtmf")
    ok = send_command(caller, "unmute")
    desks.send(ok.request)
    desks.expect_repeats(ok)
    send_command(caller, "mute")
    phone(callee).expect_digits("####**")


def test_commands_in_quick_succession_are_played_in_order(desks, nss):
    caller, callee = group_call(desks, nss, "info", "dtmf")
    actions = ["unmute", "mute", "unmute", "mute", "kill"]
    for action in actions:
        send_command(caller, action, expect=None)
    assert_timing(phone(callee).expect_digits("".join(map(SEQUENCES.get, actions))), 70, 65)


def test_commands_in_quick_succession_are_sent_in_order(desks, nss):
    """A lost INFO must not be overtaken, so the next one waits for its answer."""
    caller, callee = group_call(desks, nss, "info", "info")
    for action in SEQUENCES:
        send_command(caller, action)
    for action in SEQUENCES:
        info = callee.expect("INFO")
        assert command_in(info)["action"] == action
        callee.expect_nothing()
        callee.respond(200, info)


def test_the_queue_is_bounded_but_always_takes_a_kill(lab, desks, nss):
    caller, callee = group_call(desks, nss, "info", "dtmf")
    send_command(caller, "unmute", tone_length=500, tone_pause=500)
    phone(callee).wait(lambda: phone(callee).digits, "the first command to start")
    keys = "0123456789ABCD"
    for key in keys:
        send_command(caller, "mute", expect=None, sequence=key, tone_length=40, tone_pause=40)
    send_command(caller, "kill")
    phone(callee).wait(lambda: phone(callee).keys.endswith("***"), "the kill")
    played = phone(callee).keys.removeprefix("###").removesuffix("***")
    assert 6 <= len(played) <= 8
    assert list(played) == sorted(set(played))
    expect_count(lab, "group_commands_lost", len(keys) - len(played))
    expect_count(lab, "group_commands", len(played) + 2)


def test_a_kill_followed_at_once_by_bye_is_played_in_full(pairing):
    """6.4.11: the dispatcher ends the group call with a kill."""
    caller, callee = group_call(*pairing, "info", "dtmf")
    send_command(caller, "mute", expect=None)
    send_command(caller, "kill", expect=None)
    caller.bye()
    callee.expect("BYE")
    assert phone(callee).keys == "#*****"
    for digit in phone(callee).digits:
        digit.assert_well_formed()
    callee.respond(200)


def test_a_kill_followed_at_once_by_bye_is_sent_first(desks, nss):
    caller, callee = group_call(desks, nss, "info", "info")
    send_command(caller, "mute", expect=None)
    send_command(caller, "kill", expect=None)
    caller.bye()
    assert accept_command(callee)["action"] == "mute"
    kill = callee.accept("INFO")
    assert command_in(kill)["action"] == "kill"
    assert kill.cseq < callee.accept("BYE").cseq


def test_a_dispatcher_that_holds_the_call_can_still_kill_it(desks, nss):
    caller, callee = group_call(desks, nss, "info", "dtmf")
    hold(caller, callee)
    send_command(caller, "kill")
    phone(callee).expect_digits("***")


@pytest.mark.parametrize("status", [469, 500])
def test_a_command_that_the_peer_refuses_is_counted(lab, desks, nss, status):
    caller, callee = group_call(desks, nss, "info", "info")
    call_id = lab.daemon.calls()[0]["id"]
    logged = len(lab.daemon.log())
    send_command(caller, "unmute")
    callee.respond(status, callee.expect("INFO"))
    expect_count(lab, "group_commands_lost", 1)
    wait_until(lambda: f" warning call={call_id} " in lab.daemon.log()[logged:], "a warning")
    send_command(caller, "mute")
    assert accept_command(callee)["action"] == "mute"
    expect_count(lab, "group_commands", 1)


def test_a_command_that_gets_no_answer_is_counted(lab, desks, nss):
    caller, callee = group_call(desks, nss, "info", "info")
    send_command(caller, "unmute")
    callee.expect("INFO")
    expect_count(lab, "group_commands_lost", 1)
    send_command(caller, "mute")
    assert accept_command(callee)["action"] == "mute"


def test_a_command_for_a_party_without_telephone_event_is_counted(lab, nss, desks):
    """7.4.1: in-band DTMF is not allowed at the interface."""
    caller, callee = group_call(desks, nss, "info", "dtmf", callee_sdp={"events": None})
    send_command(caller, "kill")
    expect_count(lab, "group_commands_lost", 1)
    assert phone(callee).expect_audio(500) == {"silence"}
    assert phone(callee).keys == ""
    assert lab.daemon.counter("group_commands") == 0


def test_a_plain_party_without_telephone_event_gets_a_command_as_tones(lab, nss, desks):
    caller, callee = group_call(nss, desks, "info", "dtmf", callee_sdp={"events": None})
    send_command(caller, "mute")
    phone(callee).expect_inband_keys("#**")
    expect_count(lab, "group_commands", 1)


def test_commands_that_wait_for_a_party_that_hangs_up_are_counted(lab, desks, nss):
    caller, callee = group_call(desks, nss, "info", "dtmf")
    send_command(caller, "unmute", sequence="########", tone_length=500, tone_pause=500)
    send_command(caller, "mute")
    hang_up(callee, caller)
    expect_count(lab, "group_commands_lost", 2)
