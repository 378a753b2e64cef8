"""Conference indication (TS 103 389 6.4.13)."""

from harness import answer, answered_call, offered_call
from harness.brisk import short_t1  # noqa: F401
from harness.control_room import is_focus
from harness.phone import assert_conversation
from harness.services import THIRD_PARTY, change, either_side, hold, identity, leg_of, resume


def test_a_conference_is_announced_by_reinvite_and_marked_while_it_lasts(pairing):
    """6.4.13: isfocus is in every Contact towards the participant, and in none to the focus."""
    for focus, participant in either_side(*answered_call(*pairing)):
        plain = focus.contact
        focus.contact = plain + ";isfocus"
        assert is_focus(change(focus, participant))
        assert (leg_of(focus)["focus"], leg_of(participant)["focus"]) == (True, False)
        during = [participant.reinvite(), participant.update(), hold(focus, participant),
                  resume(focus, participant)]
        assert all(map(is_focus, during))
        assert not any(map(is_focus, [focus.reinvite(), hold(participant, focus),
                                      resume(participant, focus)]))
        assert_conversation(focus, participant)

        focus.contact = plain
        assert not is_focus(change(focus, participant))
        assert not is_focus(participant.reinvite())
        assert leg_of(focus)["focus"] is False
        participant.expect_nothing()


def test_a_focus_invites_a_new_participant(pairing):
    """6.4.13 and figure 6.19."""
    origin, target = pairing
    focus = origin.dialog()
    focus.contact += ";isfocus"
    focus.request("INVITE", expect=None, sdp=True)
    participant = target.expect_call()
    assert is_focus(participant.invite)
    assert not is_focus(answer(focus, participant))
    assert is_focus(participant.reinvite())
    participant.expect_nothing()


def test_a_participant_joins_a_conference(pairing):
    """6.4.13 and figure 6.20."""
    participant, focus = offered_call(*pairing)
    focus.contact += ";isfocus"
    focus.respond(180)
    assert is_focus(participant.expect(180))
    assert is_focus(answer(participant, focus))
    participant.expect_nothing()


def test_a_call_is_turned_into_a_conference_by_replaces(pairing):
    """6.4.13, figure 6.18 and RFC 4579 5.10."""
    other, old = answered_call(*pairing)
    focus = old.peer.dialog(caller=THIRD_PARTY)
    focus.contact += ";isfocus"
    focus.ack(focus.request("INVITE", sdp=True, headers={"Replaces": old.replaces()}))
    old.accept("BYE")
    notice = other.accept("INVITE")
    assert is_focus(notice) and identity(notice) == THIRD_PARTY
    assert_conversation(focus, other)


def test_our_session_refresh_keeps_the_mark(desks, nss):
    """6.4.13: every transmitted Contact."""
    nss.configure(session_expires="4s", min_se="4s")
    focus, participant = answered_call(desks, nss)
    focus.contact += ";isfocus"
    change(focus, participant)
    assert is_focus(participant.accept("UPDATE"))


def test_the_word_in_a_display_name_or_inside_the_uri_is_no_mark(desks, nss):
    """RFC 3840 9: a feature tag is a parameter of the header."""
    caller, callee = answered_call(desks, nss)
    caller.contact = f'"a;isfocus" <sip:isfocus@{desks.ip};isfocus>'
    caller.reinvite()
    callee.expect_nothing()
    assert leg_of(caller)["focus"] is False
