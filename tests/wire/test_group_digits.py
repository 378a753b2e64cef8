"""Group commands that come as DTMF (TS 103 389 6.4.6 and 7.4.1), among other digits."""

import random

import pytest

from harness import CALLEE, CALLER, answered_call, hang_up
from harness.brisk import short_t1  # noqa: F401
from harness.phone import phone
from harness.services import GROUP, SEQUENCES, accept_command, command_in, group_call


def watched_call(origin, target, **call):
    caller, callee = group_call(origin, target, "dtmf", "info", **call)
    phone(caller).settle()
    return caller, callee


def assert_only_digits(caller, callee, keys):
    """One more digit follows the given ones, to show that nothing else is on its way."""
    phone(caller).dial("0")
    for digit in phone(callee).expect_digits(keys + "0"):
        digit.assert_well_formed()
    callee.expect_nothing()


@pytest.mark.parametrize("dialled, actions, others", [
    ("12A", [], "12A"),
    ("**1#*2##3", [], "**1#*2##3"),
    ("1###2#**3", ["unmute", "mute"], "123"),
    ("*#**", ["mute"], "*"),
    ("##**", ["mute"], "#"),
    ("#***", ["mute"], "*"),
    ("######", ["unmute", "unmute"], ""),
])
def test_commands_are_taken_out_and_other_digits_arrive_in_order(desks, nss, dialled, actions,
                                                                 others):
    caller, callee = watched_call(desks, nss)
    phone(caller).dial(dialled)
    assert [accept_command(callee)["action"] for _ in actions] == actions
    assert_only_digits(caller, callee, others)
    phone(callee).assert_one_stream()


def test_the_start_of_a_sequence_is_passed_on_when_no_more_comes(desks, nss):
    caller, callee = watched_call(desks, nss)
    phone(caller).dial("**", length=120)
    assert [digit.milliseconds for digit in phone(callee).expect_digits("**")] == [120, 120]
    phone(caller).dial("*")
    assert_only_digits(caller, callee, "***")


def test_a_long_press_is_one_digit(desks, nss):
    caller, callee = watched_call(desks, nss)
    phone(caller).dial("*", length=900)
    assert_only_digits(caller, callee, "*")


def test_sequences_are_only_digits_on_other_calls(lab, pairing):
    caller, callee = watched_call(*pairing, callee=CALLEE)
    assert lab.daemon.calls()[0]["group_call"] is False
    phone(caller).dial("***###")
    assert_only_digits(caller, callee, "***###")


def test_group_and_broadcast_calls_are_known_by_either_number(lab, nss, desks):
    nss.configure(group_control="info")
    for numbers in [{"callee": "5012345299"}, {"callee": "5112345200"},
                    {"callee": "0495112345200"}, {"caller": GROUP, "callee": CALLER}]:
        caller, callee = answered_call(desks, nss, **numbers)
        assert lab.daemon.calls()[-1]["group_call"] is True
        phone(caller).settle()
        phone(caller).dial("###")
        assert accept_command(callee)["action"] == "unmute"
        hang_up(caller, callee)
        lab.daemon.wait_until_idle(["calls"])


def test_the_operator_says_which_numbers_are_groups(lab, desks, nss):
    lab.configure("gateway", group_numbers="77*")
    caller, callee = watched_call(desks, nss, callee="7701")
    phone(caller).dial("###")
    assert accept_command(callee)["action"] == "unmute"
    caller, callee = answered_call(desks, nss, callee=GROUP)
    phone(caller).settle()
    phone(caller).dial("###")
    assert_only_digits(caller, callee, "###")


def test_a_peer_s_own_sequences_are_recognised(desks, nss):
    desks.configure(kill_sequence="*9", unmute_sequence="A", mute_sequence="B")
    caller, callee = watched_call(desks, nss)
    phone(caller).dial("A###B*9")
    assert [accept_command(callee)["action"] for _ in range(3)] == ["unmute", "mute", "kill"]
    assert_only_digits(caller, callee, "###")


def test_one_peer_s_sequence_becomes_the_other_s(desks, nss):
    desks.configure(mute_sequence="##*")
    caller, callee = group_call(desks, nss, "dtmf", "dtmf")
    phone(caller).settle()
    phone(caller).dial("1##*2")
    assert_only_digits(caller, callee, "1#**2")


def test_the_digits_of_a_peer_that_uses_info_are_only_digits(desks, nss):
    """6.4.6: a subsystem keeps to one method."""
    caller, callee = group_call(desks, nss, "info", "info")
    phone(caller).settle()
    phone(caller).dial("***")
    assert_only_digits(caller, callee, "***")


def test_a_dialled_kill_followed_at_once_by_bye_is_sent_first(pairing):
    caller, callee = watched_call(*pairing)
    dial_kill_and_hang_up(caller)
    kill = callee.accept("INFO")
    assert command_in(kill)["action"] == "kill"
    assert kill.cseq < callee.accept("BYE").cseq
    assert phone(callee).keys == ""


def test_a_dialled_kill_followed_at_once_by_bye_is_relayed_first(desks, nss):
    caller, callee = group_call(desks, nss, "dtmf", "dtmf")
    phone(caller).settle()
    dial_kill_and_hang_up(caller)
    callee.expect("BYE")
    assert phone(callee).keys == "***"
    assert all(digit.ends for digit in phone(callee).digits)


def dial_kill_and_hang_up(party):
    """The last digit is delayed in the network, and comes together with the BYE."""
    phone(party).dial("**")
    for packet in held_back(party, "*"):
        phone(party).send(packet)
    party.bye()


def held_back(party, keys):
    """The packets of digits that were dialled but have not reached the gateway."""
    packets = []
    phone(party).loses = lambda packet: packets.append(packet) or True
    phone(party).dial(keys)
    phone(party).loses = lambda packet: False
    return packets


@pytest.mark.parametrize("seed", [1, 2, 3])
def test_commands_survive_ten_percent_loss_without_doubles_or_phantoms(desks, nss, seed):
    """7.4.1 and RFC 4733 2.6.2: any one report is enough to know a digit."""
    chance = random.Random(seed)
    actions = chance.choices(["mute", "unmute"], k=11) + ["kill"]
    caller, callee = watched_call(desks, nss)
    first = phone(caller).sequence
    phone(caller).loses = lambda packet: chance.random() < 0.1
    for action in actions:
        phone(caller).dial(SEQUENCES[action])
        assert accept_command(callee)["action"] == action
    assert len(phone(caller).sent) < 0.95 * (phone(caller).sequence - first)
    phone(caller).loses = lambda packet: False
    assert_only_digits(caller, callee, "")


@pytest.mark.parametrize("loses", [lambda p: p.end, lambda p: not p.end, lambda p: p.marker],
                         ids=["the ends", "all but the ends", "the markers"])
def test_a_command_is_recognised_from_part_of_its_reports(desks, nss, loses):
    """RFC 4733 2.5.2.2."""
    caller, callee = watched_call(desks, nss)
    phone(caller).loses = loses
    phone(caller).dial("#**")
    assert accept_command(callee)["action"] == "mute"
    phone(caller).loses = lambda packet: False
    assert_only_digits(caller, callee, "")


def test_late_and_doubled_reports_do_not_make_a_kill_of_two_stars(desks, nss):
    """RFC 4733 2.5.2.2: reports of an event that has lapsed are ignored."""
    caller, callee = watched_call(desks, nss)
    *first, late = held_back(caller, "*")
    second = held_back(caller, "*")
    for packet in [*first, *second[:2], late, *second[2:], *first, *second]:
        phone(caller).send(packet)
    assert_only_digits(caller, callee, "**")
