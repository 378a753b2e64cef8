"""re-INVITE and UPDATE on one leg, and glare (TS 103 389 6.4.3; RFC 3261 14, RFC 3311)."""

from harness import PCMA, PCMU, answer, hang_up, ringing_call

HOLD = {"direction": "sendonly"}


def open_reinvite(party, other):
    """Makes the gateway send the party a re-INVITE, which is left unanswered."""
    other.reinvite(HOLD)
    return party.expect("INVITE")


def test_an_unchanged_offer_gets_an_unchanged_answer(leg):
    """6.3.2, 6.4.3; RFC 3264 8: by re-INVITE or UPDATE."""
    party, other = leg.answered_call()
    first = party.reinvite()
    assert party.reinvite().body == party.update(sdp=True).body == first.body
    assert not party.update().body
    other.expect_nothing()


def test_a_new_codec_and_address_stay_on_their_own_leg(lab, leg):
    """6.4.3"""
    party, other = leg.answered_call()
    for request, codec in [(party.reinvite, PCMU), (party.update, PCMA)]:
        before = party.remote_sdp
        party.move_media()
        after = request(sdp={"codecs": (codec,)}).sdp
        assert (after.codecs, after.rtp) == ([codec], before.rtp)
        assert after.version == before.version + 1
        assert party.media_address in lab.daemon.remote_media()
    other.expect_nothing()


def test_a_reinvite_without_sdp_gets_an_offer_whose_answer_is_applied(lab, leg):
    """RFC 3261 14.2"""
    party, other = leg.answered_call()
    party.move_media()
    assert party.reinvite(sdp=None).sdp.direction == "sendrecv"
    other.expect_nothing()
    assert party.media_address in lab.daemon.remote_media()


def test_an_offer_that_is_refused_changes_nothing(lab, leg):
    """RFC 3261 14.2, RFC 6141 3.1"""
    party, other = leg.answered_call()
    good, before = party.describe(), lab.daemon.remote_media()
    reply = party.reinvite(good).body
    party.move_media()
    party.reinvite({"codecs": (18,)}, expect=488)
    party.update(sdp=True, expect=488)
    party.reinvite("v=0\r\nrubbish", expect=400)
    assert lab.daemon.remote_media() == before
    assert party.reinvite(good).body == reply
    other.expect_nothing()


def test_the_version_of_our_refused_offer_is_not_used_again(leg):
    """RFC 3264 8, RFC 6141 3.1: the call goes on."""
    party, other = leg.answered_call()
    refused = open_reinvite(party, other)
    party.respond(488)
    party.expect("ACK")
    assert party.reinvite({"codecs": (PCMU,)}).sdp.version > refused.sdp.version
    other.expect_nothing()


def test_crossing_reinvites_get_491_and_both_retries_succeed(leg):
    """RFC 3261 14.1, 14.2; the other leg sees nothing of it."""
    party, other = leg.answered_call()
    ours = open_reinvite(party, other)
    party.reinvite({"codecs": (PCMU,)}, expect=491)
    party.respond(491, ours)
    party.expect("ACK")
    party.media.codecs = (PCMA, PCMU)

    assert party.accept("INVITE").sdp.direction == "sendonly"
    assert party.reinvite({"codecs": (PCMU,)}).sdp.codecs == [PCMU]
    other.expect_nothing()


def test_an_update_with_an_offer_gets_491_while_ours_is_open(leg):
    """RFC 3311 5.2: one without an offer is served."""
    party, other = leg.answered_call()
    ours = open_reinvite(party, other)
    party.update(sdp=True, expect=491)
    party.update()
    party.respond(200, ours)
    party.expect("ACK")
    party.update(sdp=True)


def test_an_offer_gets_491_while_ours_awaits_its_answer_in_the_ack(railway_leg):
    """RFC 3311 5.2, RFC 5407 3.1.5"""
    party, _ = railway_leg.answered_call()
    ok = party.expect(200, party.reinvite(sdp=None, expect=None))
    party.update(sdp=True, expect=491)
    party.ack(ok, sdp=True)
    party.update(sdp=True)


def test_a_second_invite_before_the_first_is_answered_gets_500(crossing):
    """RFC 3261 14.2"""
    caller, callee = ringing_call(*crossing)
    assert 0 <= int(caller.reinvite(expect=500)["Retry-After"]) <= 10
    answer(caller, callee)


def test_an_update_with_an_offer_before_the_first_is_answered_gets_500(nss, desks):
    """RFC 3311 5.2"""
    caller, callee = ringing_call(desks, nss, headers={"Supported": "100rel"})
    assert 0 <= int(caller.update(sdp={"codecs": (PCMU,)}, expect=500)["Retry-After"]) <= 10
    caller.update()
    answer(caller, callee)


def test_a_reinvite_may_overtake_the_ack(peer):
    """RFC 5407 3.1.4: it is served, or told to try again."""
    caller, callee = ringing_call(peer, peer)
    callee.respond(200)
    ok = caller.expect(200)
    second = caller.final(caller.reinvite(expect=None))
    assert second.status in (200, 491, 500)
    caller.ack(ok)
    caller.ack(second)
    caller.reinvite()
    hang_up(caller, callee)


def test_a_reinvite_is_served_while_our_info_awaits_its_answer(lab, nss, desks):
    for peer in nss, desks:
        peer.configure(group_control="info")
    caller, callee = ringing_call(desks, nss, callee="0495012345299")
    answer(caller, callee)
    caller.info("Method=VGCS-Control\r\naction=unmute\r\n")
    info = callee.expect("INFO")
    callee.reinvite()
    callee.respond(200, info)
    hang_up(caller, callee)


def test_a_bye_ends_the_call_while_our_reinvite_is_open(railway_leg):
    """RFC 5407 3.2.2"""
    party, other = railway_leg.answered_call()
    ours = open_reinvite(party, other)
    hang_up(party, other)
    party.respond(487, ours)
    party.expect("ACK")


def test_a_new_contact_becomes_the_target(railway_leg):
    """RFC 3261 12.2.2"""
    party, other = railway_leg.answered_call()
    party.contact = f"<{party.peer.uri('0497999', party.peer.ip)}>"
    party.reinvite()
    assert f"<{hang_up(other, party).uri()}>" == party.contact
