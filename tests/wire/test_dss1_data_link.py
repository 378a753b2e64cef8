"""Layer 2: Q.921 point to point, frame by frame."""

import pytest

from harness import q931, wait_until
from harness.q921 import WINDOW, Frame
from harness.q931 import ACTIVE, call_state, cause
from harness.recorder import alarms
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_from, ready

N200 = 3


@pytest.fixture
def bare(link, desks):
    """A link whose frames are all the test's, once it has been established."""
    def make(**keys):
        msc = link(to=desks, **keys)
        msc.keeps_layer_2 = False
        msc.expect_frame("SABME", is_command=True, poll=True)
        msc.send_frame(Frame("UA", False, True))
        # The gateway's first RESTART is out of the way once the numbering has begun afresh.
        msc.expect_frame("I", ns=0)
        msc.send_frame(Frame("RR", False, False, 1))
        msc.send_frame(Frame("SABME", True, True))
        msc.expect_frame("UA")
        return ready(msc)
    return make


def enquiry(ns, nr=0, poll=False):
    """An I frame that draws one in return: a STATUS on the call reference ns + 1."""
    return Frame("I", True, poll, nr, ns, q931.encode("STATUS ENQUIRY", ns + 1, 0))


def poll(msc, nr=0):
    """The gateway's V(R), and the I frames that it sent before telling it."""
    msc.send_frame(Frame("RR", True, True, nr))
    answer, before = msc.expect_frame("RR", "REJ", is_command=False, poll=True)
    return answer.nr, [frame for frame in before if frame.kind == "I"]


def test_either_end_may_establish_the_link(link, desks, side):
    """5.5.1: SABME is repeated until it is answered, and theirs starts the numbering afresh."""
    msc = link(side=side, to=desks, t200="500ms")
    msc.keeps_layer_2 = False
    for _ in range(N200 + 2):
        msc.expect_frame("SABME", is_command=True, poll=True)
    assert msc.shown["layer1"] == "up" and msc.shown["layer2"] != "up"
    msc.send_frame(Frame("UA", False, True))
    msc.keeps_layer_2 = True
    assert ready(msc).new_call().state() == q931.NULL

    msc.keeps_layer_2 = False
    msc.send_frame(Frame("SABME", True, True))
    msc.expect_frame("UA", is_command=False, poll=True)
    msc.send_frame(enquiry(0))
    msc.expect_frame("I", ns=0, nr=1)


def test_seven_frames_wait_for_their_acknowledgement_and_no_more(bare):
    """5.6.1, 5.9.5; then 5.6.4: REJ has them sent again; and 5.6.5: RNR holds them back."""
    msc = bare(t200="10s")
    for ns in range(WINDOW + 2):
        msc.send_frame(enquiry(ns))
    sent = [msc.expect_frame("I")[0] for _ in range(WINDOW)]
    assert [frame.ns for frame in sent] == list(range(WINDOW))
    assert poll(msc) == (WINDOW + 2, [])

    msc.send_frame(Frame("RNR", True, True, 5))
    assert "I" not in [frame.kind for frame in msc.expect_frame("RR", poll=True)[1]]
    msc.send_frame(Frame("REJ", False, False, 5))
    again = [msc.expect_frame("I")[0] for _ in range(4)]
    assert [frame.ns for frame in again] == [5, 6, 7, 8]
    assert [frame.information for frame in again[:2]] == [frame.information for frame in sent[5:]]


def test_a_gap_is_rejected_and_frames_for_others_are_ignored(bare):
    """5.8.1, 5.8.4"""
    msc = bare(t200="10s")
    information = q931.encode("STATUS ENQUIRY", 9, 0).hex()
    for address in "0203", "4201", "0301", "0200":  # another TEI or SAPI, and wrong EA bits
        msc.tell("frame", f"{address}0000{information}")
    msc.tell("frame", "02")
    assert poll(msc) == (0, [])
    msc.send_frame(enquiry(1))
    msc.expect_frame("REJ", nr=0)
    for ns in 0, 1, 1:
        msc.send_frame(enquiry(ns))
    answers = [q931.Message(msc.expect_frame("I")[0].information) for _ in range(2)]
    assert [answer.reference for answer in answers] == [1, 2]
    assert poll(msc, 2) == (2, [])


def test_t200_recovers_a_lost_frame_and_at_last_establishes_the_link_anew(bare):
    """5.6.7 allows a poll by RR, or by the last I frame."""
    msc = bare()
    msc.send_frame(enquiry(0))
    lost, _ = msc.expect_frame("I")
    msc.expect_frame("I", "RR", is_command=True, poll=True)
    msc.send_frame(Frame("RR", False, True, 0))
    assert msc.expect_frame("I", ns=0, poll=False)[0].information == lost.information
    _, before = msc.expect_frame("SABME")
    assert len([frame for frame in before if frame.is_command and frame.poll]) in (N200, N200 + 1)


def test_t203_polls_an_idle_link_and_finds_a_dead_one(lab, bare):
    """5.10.3"""
    msc = bare(t203="500ms", t200="400ms")
    for _ in range(2):
        msc.expect_frame("RR", is_command=True, poll=True)
        msc.send_frame(Frame("RR", False, True, 0))
    assert msc.shown["layer2"] == "up"
    wait_until(lambda: "e1_down" in alarms(lab), "e1_down")
    assert msc.shown["layer1"] == "up" and msc.shown["layer2"] != "up"


def test_an_answered_call_outlives_a_wrong_acknowledgement_and_a_release(link, desks):
    """5.8.2, 5.5.3, and Q.931 5.8.8 and 5.8.9. Enough is said for the numbers to wrap."""
    msc = link(to=desks, t309="60s")
    call, callee = answered_from(msc, desks)
    for frame in Frame("RR", False, False, 99), Frame("DISC", True, True):
        before = msc.data_link.establishments
        msc.send_frame(frame)
        wait_until(lambda: msc.data_link.establishments > before, "a new establishment")
    call.expect("STATUS ENQUIRY")
    call.send("STATUS", cause(30), call_state(ACTIVE))
    for _ in range(130):
        call.send("STATUS ENQUIRY")
    assert {call.expect("STATUS").state for _ in range(130)} == {ACTIVE}
    callee.expect_nothing()
