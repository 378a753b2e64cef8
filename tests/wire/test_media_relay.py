"""The relay: what passes, from where, and with which marking."""

import struct

import pytest

from harness import PCMA, PCMU, answer, answered_call, audio, hang_up, offered_call
from harness.brisk import short_t1  # noqa: F401
from harness.phone import assert_conversation, assert_hears, phone
from harness.rtp import Packet, Report
from harness.services import either_side, expect_count

EF, VOICE_ADMIT = 46, 44
EVERY_OCTET = bytes(range(256)) * 5


@pytest.mark.parametrize("codec", [PCMA, PCMU], ids=["PCMA", "PCMU"])
def test_audio_passes_untouched_when_the_legs_agree(pairing, codec):
    """TS 103 389 7.3.0 and 7.4.0: both laws of G.711 travel over RTP, 20 ms a packet."""
    caller, callee = answered_call(*pairing, sdp={"codecs": (codec,)})
    for talker, listener in either_side(caller, callee):
        phone(talker).settle()
        phone(talker).play(EVERY_OCTET)
        sent = [packet.payload for packet in phone(talker).sent]

        def relayed():
            return [p.payload for p in phone(listener).audio if audio.kind(p) != "silence"]
        phone(listener).wait(lambda: len(relayed()) >= len(sent), "the audio")
        assert relayed() == sent
        assert {(p.payload_type, len(p.payload)) for p in phone(listener).audio} == {(codec, 160)}


def test_rtp_leaves_from_the_port_that_receives_it(lab, pairing):
    """TS 103 389 7.1, 7.2 and 7.3.0: unicast UDP over IPv4, symmetric, at the signalled address."""
    caller, callee = answered_call(*pairing)
    assert_conversation(caller, callee)
    for party in caller, callee:
        assert party.remote_sdp.address == lab.ip
        assert party.remote_sdp.port % 2 == 0
        assert {p.datagram.source for p in phone(party).packets} == {party.remote_sdp.rtp}
    assert caller.remote_sdp.port != callee.remote_sdp.port


def test_each_side_has_its_media_on_its_own_listening_address(lab, nss):
    inside = lab.network.new_ip()
    desks = lab.peer("desks", "sip", listen=(inside, 5060))
    caller, callee = answered_call(nss, desks)
    assert_conversation(caller, callee)
    assert (caller.remote_sdp.address, callee.remote_sdp.address) == (lab.ip, inside)
    assert {p.datagram.source for p in phone(callee).packets} == {callee.remote_sdp.rtp}


def test_a_media_endpoint_may_be_another_host_than_the_signalling_endpoint(lab, nss, desks):
    """TS 103 389 6.4.1."""
    caller, callee = offered_call(nss, desks)
    callee.move_media(lab.network.new_ip())
    answer(caller, callee)
    assert_conversation(caller, callee)


@pytest.mark.parametrize("host", ["the party's", "another"])
def test_packets_from_a_third_socket_are_counted_and_never_learned(lab, nss, desks, host):
    caller, callee = answered_call(nss, desks)
    for party, other in either_side(caller, callee):
        third = lab.network.bind_media(
            party.peer.ip if host == "the party's" else lab.network.new_ip())[0]
        phone(party).settle()
        before = lab.daemon.counter("rtp_strangers")
        speech = audio.new_speech(20)
        for _ in range(10):
            packet = phone(party).packet(PCMA, audio.encode_speech(PCMA, speech))
            third.sendto(bytes(packet), party.remote_sdp.rtp)
        expect_count(lab, "rtp_strangers", before + 10)
        assert_conversation(party, other)
        assert speech not in phone(other).heard
        third.setblocking(False)
        with pytest.raises(BlockingIOError):
            third.recv(2000)


def test_rtcp_from_another_host_is_counted_and_dropped(lab, nss, desks):
    caller, _ = answered_call(nss, desks)
    third = lab.network.bind((lab.network.new_ip(), 0))
    third.sendto(bytes(Report(1)), caller.remote_sdp.rtcp)
    expect_count(lab, "rtp_strangers", 1)
    assert lab.daemon.counter("rtcp_received") == 0


def test_malformed_rtp_is_counted_and_the_call_goes_on(lab, nss, desks):
    """RFC 3550 A.1."""
    caller, callee = answered_call(nss, desks)
    header = bytes(Packet(PCMA, 1, 160, 7, b""))
    malformed = [
        b"\x80",
        header[:11],
        b"\x40" + header[1:] + bytes(160),  # version 1
        b"\x8f" + header[1:] + bytes(8),  # contributing sources beyond the end
        b"\x90" + header[1:] + b"\xbe",  # half an extension header
        b"\x90" + header[1:] + b"\xbe\xde\xff\xff" + bytes(160),  # an extension beyond the end
        b"\xa0" + header[1:] + bytes(19) + b"\xff",  # more padding than packet
        bytes(Packet(caller.remote_sdp.events, 2, 160, 7, b"\x01\x0a")),  # half an event
    ]
    phone(caller).settle()
    for data in malformed:
        caller.rtp.sendto(data, caller.remote_sdp.rtp)
    expect_count(lab, "rtp_malformed", len(malformed))
    assert phone(callee).packets == []
    assert_conversation(caller, callee)


def test_empty_and_huge_datagrams_do_no_harm(nss, desks):
    caller, callee = answered_call(nss, desks)
    for data in b"", phone(caller).packet(PCMA, b""), phone(caller).packet(PCMA, b"\xd5" * 60000):
        caller.rtp.sendto(bytes(data), caller.remote_sdp.rtp)
        caller.rtcp.sendto(bytes(data), caller.remote_sdp.rtcp)
    assert_conversation(caller, callee)


def test_a_payload_type_that_was_not_agreed_is_counted_and_dropped(lab, nss, desks):
    """RFC 3550 5.1."""
    caller, callee = answered_call(nss, desks)
    phone(caller).settle()
    for payload_type in 18, 111:
        phone(caller).send(phone(caller).packet(payload_type, bytes(20)))
    expect_count(lab, "rtp_unknown_payload", 2)
    assert phone(callee).packets == []
    assert_hears(callee, caller)


def test_contributing_sources_extensions_and_padding_are_not_taken_for_audio(nss, desks):
    """RFC 3550 5.1 and 5.3.1."""
    caller, callee = answered_call(nss, desks)
    phone(caller).settle()
    payload = audio.encode_speech(PCMA, audio.new_speech(20))
    header = bytes(phone(caller).packet(PCMA, b""))
    extras = struct.pack("!IIHHI", 1, 2, 0xBEDE, 1, 0)
    phone(caller).send(b"\xb2" + header[1:] + extras + payload + b"\0\0\0\4")
    assert phone(callee).wait(lambda: phone(callee).packets, "the packet")[0].payload == payload


@pytest.mark.parametrize("settings, ordinary, emergency", [
    ({}, EF, VOICE_ADMIT), ({"dscp": "AF31", "emergency_dscp": 47}, 26, 47)],
    ids=["default", "configured"])
def test_media_is_marked_by_the_priority_of_its_call(lab, nss, desks, settings, ordinary,
                                                     emergency):
    """TS 103 389 annex B. The calls use the same ports in turn, so no marking may linger."""
    lab.configure("media", ports="20000-20003", **settings)
    for priority, dscp in (1, ordinary), (0, emergency), (4, ordinary):
        caller, callee = answered_call(nss, desks, priority=priority)
        assert_conversation(caller, callee)
        assert {p.datagram.dscp for p in phone(caller).packets + phone(callee).packets} == {dscp}
        hang_up(caller, callee)
        lab.daemon.wait_until_idle(["ports"])


def test_calls_on_several_media_threads_keep_to_themselves(lab, nss, desks):
    lab.configure("media", threads=3)
    calls = [answered_call(nss, desks) for _ in range(7)]
    hang_up(*calls.pop(2))
    directions = [pair for call in calls for pair in either_side(*call)]
    said = {}
    for talker, listener in directions:
        phone(talker).settle()
        said[listener] = phone(talker).talk(60)
    for listener, speech in said.items():
        phone(listener).expect_speech(speech)
        assert phone(listener).heard == speech
