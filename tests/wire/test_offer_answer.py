"""The first SDP exchange of a call (TS 103 389 6.3.5, 6.4.1; RFC 3264, RFC 5621)."""

from harness import PCMA, PCMU, answer, answered_call, hang_up, offered_call, ringing_call

MULTIPART = {"Content-Type": 'multipart/mixed; boundary="=_part"', "MIME-Version": "1.0"}
OPTIONAL_PART = ("Content-Type: application/isup\r\nContent-Disposition: signal;handling=optional"
                 "\r\n\r\n\x01\x00\x49\x00\r\n--=_\r\n\x00")


def multipart(*parts):
    return "".join(f"--=_part\r\n{part}\r\n" for part in parts) + "--=_part--\r\n"


def sdp_part(text):
    return f"Content-Type: application/sdp\r\n\r\n{text}"


def test_each_leg_gets_a_two_way_unicast_stream_at_the_gateway(lab, crossing):
    """6.3.0, 6.3.5 (table 6.3), 6.4.1"""
    caller, callee = answered_call(*crossing)
    offer, reply = callee.invite.sdp, caller.invite.final.sdp
    assert offer.payloads == [PCMA, PCMU, 101]
    assert reply.payloads == [PCMA, 101]
    assert offer.port != reply.port
    for sdp in offer, reply:
        assert (sdp.address, sdp.protocol, sdp.direction) == (lab.ip, "RTP/AVP", "sendrecv")
        assert sdp.field("a=fmtp:101 ") == "0-15"
        assert sdp.port % 2 == 0
    assert lab.daemon.remote_media() == [caller.media_address, callee.media_address]


def test_the_codec_follows_both_parties_as_far_as_it_can(nss, desks):
    """6.3.5"""
    for offered, chosen, answered in [((PCMU, PCMA), PCMA, PCMA), ((PCMU, PCMA), PCMU, PCMU),
                                      ((PCMU,), PCMA, PCMU), ((18, 9, PCMU), PCMU, PCMU)]:
        caller, callee = answered_call(nss, desks, sdp={"codecs": offered},
                                       callee_sdp={"codecs": (chosen,)})
        assert callee.remote_sdp.codecs == [PCMU, PCMA]
        assert caller.remote_sdp.codecs == [answered]


def test_the_answer_uses_the_offerers_telephone_event_number(crossing):
    """6.3.5, note to table 6.3"""
    caller, callee = answered_call(*crossing, sdp={"events": 96})
    assert (caller.remote_sdp.events, callee.remote_sdp.events) == (96, 101)


def test_telephone_event_is_always_listed_to_the_nss_and_only_if_offered_to_others(nss, desks):
    """7.4.1"""
    caller, callee = answered_call(desks, nss, sdp={"events": None})
    assert (caller.remote_sdp.events, callee.remote_sdp.events) == (None, 101)
    caller, _ = answered_call(nss, desks, sdp={"events": None})
    assert caller.remote_sdp.events is not None


def test_each_direction_attribute_is_understood_in_an_offer(nss, desks):
    """6.3.5, RFC 3264 6.1"""
    for offered, allowed in [("sendonly", {"recvonly", "inactive"}), ("inactive", {"inactive"}),
                             ("recvonly", {"sendonly", "inactive"})]:
        caller, _ = answered_call(nss, desks, sdp={"direction": offered})
        assert caller.invite.final.sdp.direction in allowed


def test_other_streams_are_refused_in_their_places(peer):
    """RFC 3264 6"""
    caller = peer.dialog()
    port = caller.media.port
    offer = caller.describe(extra=[f"m=audio {port} RTP/AVP 0", f"m=image {port} udptl t38"])
    caller.request("INVITE", expect=None,
                   sdp=offer.replace("m=audio", f"m=video {port} RTP/AVP 31\r\nm=audio", 1))
    streams = answer(caller, peer.expect_call()).sdp.streams
    assert [(kind, port != "0", protocol) for kind, port, protocol, *_ in streams] == [
        ("video", False, "RTP/AVP"), ("audio", True, "RTP/AVP"), ("audio", False, "RTP/AVP"),
        ("image", False, "udptl")]
    assert all(len(stream) > 3 for stream in streams)


def test_the_nss_may_not_make_a_late_offer(nss, desks):
    """6.4.1"""
    nss.invite(sdp=None).expect(488)
    desks.expect_nothing()


def test_a_late_offer_is_answered_in_the_ack_and_the_callee_gets_an_early_one(lab, desks, peer):
    """6.4.1: the NSS sees only early offers. RFC 3261 13.2.1"""
    caller, callee = ringing_call(desks, peer, sdp=None)
    assert set(callee.invite.sdp.codecs) == {PCMA, PCMU}
    callee.respond(200)
    assert set(caller.expect(200).sdp.codecs) == {PCMA, PCMU}
    caller.ack(sdp={"codecs": (PCMU,)})
    desks.barrier()
    assert lab.daemon.remote_media() == [caller.media_address, callee.media_address]
    hang_up(caller, callee)


def test_a_late_offer_is_answered_in_the_prack(lab, desks, peer):
    """RFC 3262 5: the first reliable response has the offer."""
    desks.sends_prack = False
    caller, callee = offered_call(desks, peer, sdp=None, headers={"Require": "100rel"})
    callee.respond(180)
    ringing = caller.expect(180)
    assert ringing.reliable and ringing.sdp
    assert not caller.prack(ringing, sdp=True).body
    ok = answer(caller, callee)
    assert ok.body in (b"", ringing.body)
    assert lab.daemon.remote_media() == [caller.media_address, callee.media_address]
    hang_up(caller, callee)


def test_a_late_offer_without_a_usable_answer_ends_the_call(nss, desks):
    """RFC 3261 13.3.1.4"""
    for sdp in [None, {"codecs": (18,)}, "v=0\r\nrubbish"]:
        caller, callee = ringing_call(desks, nss, sdp=None)
        callee.respond(200)
        caller.ack(caller.expect(200), sdp=sdp)
        caller.accept("BYE")
        callee.accept("BYE")


def test_a_200_without_a_usable_answer_gets_ack_and_bye(peer):
    """RFC 3261 13.2.2.4"""
    for sdp in [None, {"codecs": (18,)}, {"port": 0}, "v=0\r\nrubbish"]:
        caller, callee = ringing_call(peer, peer)
        callee.respond(200, sdp=sdp)
        callee.expect("ACK")
        callee.accept("BYE")
        assert caller.final().status in set(range(400, 600)) - {503}


def test_sdp_is_found_in_a_multipart_offer_and_answer(lab, crossing):
    """RFC 5621 4, 8: the other leg gets plain SDP."""
    origin, target = crossing
    caller = origin.dialog()
    caller.request("INVITE", expect=None, headers=MULTIPART,
                   body=multipart(OPTIONAL_PART, sdp_part(caller.describe())))
    callee = target.expect_call()
    reply = multipart(sdp_part(callee.describe(callee.invite.sdp)), OPTIONAL_PART)
    assert answer(caller, callee, body=reply, headers=MULTIPART).sdp
    assert callee.invite.sdp
    assert lab.daemon.remote_media() == [caller.media_address, callee.media_address]


def test_an_unknown_part_that_must_be_handled_gets_415(desks):
    """RFC 5621 8.4, RFC 3261 20.11"""
    caller = desks.dialog()
    required = OPTIONAL_PART.replace("optional", "required")
    caller.request("INVITE", expect=415, headers=MULTIPART,
                   body=multipart(sdp_part(caller.describe()), required))


def test_a_broken_multipart_body_gets_400(desks):
    caller = desks.dialog()
    body = multipart(sdp_part(caller.describe()))
    desks.invite(body=body, headers={"Content-Type": "multipart/mixed"}).expect(400)
    desks.invite(body=body.replace("=_part", "other"), headers=MULTIPART).expect(400)
