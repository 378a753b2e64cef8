"""Digits that pass through the relay (TS 103 389 7.4.1, RFC 4733)."""

import re

from harness import PCMA, PCMU, answer, answered_call, offered_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation, assert_hears, phone
from harness.rtp import KEYS, event_payload
from harness.services import either_side, expect_count, hold


def event_types(party):
    return {packet.payload_type for packet in phone(party).packets if packet.is_event}


def test_each_side_gets_digits_under_the_payload_type_it_listed(pairing):
    """7.4.1 and table 6.3. A digit keeps one timestamp, its length and its three end packets."""
    caller, callee = answered_call(*pairing, sdp={"events": 96})
    assert (caller.remote_sdp.events, callee.remote_sdp.events) == (96, 101)
    for sender, receiver in either_side(caller, callee):
        assert_hears(receiver, sender)
        phone(sender).dial("11#", length=100)
        for digit in phone(receiver).expect_digits("11#"):
            digit.assert_well_formed()
            assert (digit.milliseconds, digit.ends[0].volume) == (100, 10)
        assert_hears(receiver, sender)
        phone(receiver).assert_one_stream()
    assert (event_types(caller), event_types(callee)) == ({96}, {101})


def test_an_answer_may_list_another_payload_type_than_our_offer(nss, desks):
    """RFC 3264 5.1 and 6.1: each side sends with the number that the other listed."""
    caller, callee = offered_call(nss, desks)
    answer(caller, callee, sdp=callee.describe(codecs=(PCMA,), events=97))
    for sender, receiver in either_side(caller, callee):
        phone(sender).settle()
        phone(sender).dial("7")
        phone(receiver).expect_digits("7")
    assert (event_types(caller), event_types(callee)) == ({101}, {97})


def test_all_sixteen_events_pass_even_without_an_fmtp_line(nss, peer):
    """7.4.1 and table 7.2: SDP in the manner of RFC 2833 stands for events 0 to 15."""
    caller = nss.dialog()
    caller.request("INVITE", expect=None, sdp=re.sub(r"a=fmtp.*\n", "", caller.describe()))
    callee = peer.expect_call()
    answer(caller, callee, sdp=re.sub(r"a=fmtp.*\n", "", callee.describe(callee.remote_sdp)))
    for sender, receiver in either_side(caller, callee):
        phone(sender).settle()
        phone(sender).dial(KEYS, length=40, pause=60)
        phone(receiver).expect_digits(KEYS)


def test_every_offer_and_answer_to_the_nss_lists_the_events(nss, desks):
    """7.4.1: support is advertised in every offer and answer, whatever the other leg can do."""
    without_events = {"events": None}
    incoming = answered_call(nss, desks, callee_sdp=without_events)
    outgoing = answered_call(desks, nss, sdp=without_events)[::-1]
    for railway, plain in incoming, outgoing:
        railway.reinvite()
        railway.reinvite(sdp=None)
        hold(plain, railway)
        descriptions = [message.sdp for message in railway.received if message.sdp]
        assert len(descriptions) == 4
        assert {sdp.field(f"a=fmtp:{sdp.events} ") for sdp in descriptions} == {"0-15"}


def test_digits_stay_events_between_legs_that_differ(nss, desks):
    """7.4.1: in-band DTMF is not allowed."""
    caller, callee = answered_call(desks, nss, sdp={"codecs": (PCMU,), "ptime": 30},
                                   callee_sdp={"codecs": (PCMA,)})
    phone(caller).settle()
    phone(caller).dial("42")
    for digit in phone(callee).expect_digits("42"):
        digit.assert_well_formed()
    phone(callee).expect_audio(100)
    assert phone(callee).sounds == {"silence"}


def test_a_digit_stays_one_digit_when_audio_runs_beside_it(nss, desks):
    """RFC 4733 2.5.2.2: some senders keep up their audio during an event."""
    caller, callee = answered_call(desks, nss)
    assert_hears(callee, caller)
    desk, start = phone(caller), phone(caller).timestamp
    for step, end in [(1, False), (2, False), (3, False), (4, True), (4, True), (4, True)]:
        desk.talk(20)
        desk.send(desk.packet(101, event_payload(9, step * 160, end), start, marker=step == 1))
    phone(callee).expect_digits("9")[0].assert_well_formed()
    phone(callee).assert_one_stream()


def test_packed_events_are_not_passed_on_packed(nss, desks):
    """7.4.1: the packing of RFC 4733 2.5.1.5 is not performed at this interface."""
    caller, callee = answered_call(desks, nss)
    desk = phone(caller)
    desk.settle()
    packed = event_payload(1, 400, end=True) + event_payload(2, 400, end=True)
    for number in range(3):
        desk.send(desk.packet(101, packed, marker=number == 0))
    desk.pause(200)
    desk.dial("3")
    phone(callee).wait(lambda: phone(callee).keys.endswith("3"), "the last digit")
    assert {len(p.payload) for p in phone(callee).packets if p.is_event} == {4}


def test_events_beyond_the_sixteen_are_not_passed_on(nss, desks):
    """7.4.1 and RFC 4733 2.5.1.1: only the events that the receiver listed may be sent."""
    caller, callee = answered_call(desks, nss)
    phone(caller).settle()
    phone(caller).dial([16, 66, "1"])
    phone(caller).settle()
    phone(callee).wait(lambda: phone(callee).digits, "the digit")
    assert {p.event for p in phone(callee).packets if p.is_event} == {1}


def test_the_tone_payload_is_not_agreed(nss, desks):
    """7.4.1: section 4 of RFC 4733 and SRTP are not supported."""
    caller = nss.dialog()
    offer = caller.describe().replace(" 101\r\n", " 101 102\r\na=rtpmap:102 tone/8000\r\n", 1)
    caller.request("INVITE", expect=None, sdp=offer)
    callee = desks.expect_call()
    assert answer(caller, callee).sdp.payloads == [PCMA, 101]
    caller.reinvite(sdp=caller.describe(ptime=30).replace("RTP/AVP", "RTP/SAVP"), expect=488)


def test_digits_for_a_party_without_telephone_event_are_counted_as_lost(lab, nss, desks):
    """7.4.1: in-band DTMF is not allowed at the interface, even as a last resort."""
    caller, callee = answered_call(desks, nss, callee_sdp={"events": None})
    phone(caller).settle()
    phone(caller).dial("12")
    expect_count(lab, "digits_lost", 2)
    phone(callee).expect_audio(300)
    assert (phone(callee).sounds, phone(callee).keys) == ({"silence"}, "")
    assert_conversation(caller, callee)


def test_a_plain_party_without_telephone_event_gets_digits_as_tones(nss, desks):
    caller, callee = answered_call(nss, desks, callee_sdp={"events": None})
    phone(caller).settle()
    phone(caller).dial("1159D")
    phone(callee).expect_inband_keys("1159D")
    said = []

    def speech_is_back():
        said.append(phone(caller).talk(20))
        return any(speech in phone(callee).heard for speech in said)
    phone(callee).wait(speech_is_back, "the last tone to end")
    assert_conversation(caller, callee)
    phone(callee).assert_one_stream()
