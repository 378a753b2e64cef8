"""SRTP towards consoles and plain peers (RFC 3711, RFC 4568). The NSS keeps plain RTP."""

import pytest

from harness import CALLEE, answer, answered_call, hang_up, offered_call, rtp
from harness.brisk import short_t1  # noqa: F401
from harness.chorus import assert_conference
from harness.control_room import ROOM, control_room, expect_calls, group, start_transfer
from harness.phone import assert_conversation, assert_hears, phone
from harness.services import (GROUP, accept_offers, hold, identity, leg_of, replacing, resume,
                              send_command)
from harness.srtp import LONG_TAG, RTP_LABELS, SHORT_TAG, Crypto, SessionKeys, crypto_in, secure


@pytest.fixture
def desk(nss):
    return control_room(nss, "north", srtp="required")[0]


def secure_invite(peer, *crypto, **options):
    caller = secure(peer.dialog(), *crypto, **options)
    caller.request("INVITE", expect=None, sdp=True)
    return caller


def call_from(desk, nss, *crypto, **options):
    caller, callee = secure_invite(desk, *crypto, **options), nss.expect_call()
    answer(caller, callee)
    return caller, callee


def call_to(desk, nss):
    caller, callee = offered_call(nss, desk)
    answer(caller, secure(callee))
    return caller, callee


def assert_plain(sdp):
    assert (sdp.protocol, crypto_in(sdp)) == ("RTP/AVP", [])


def assert_never_heard(listener, talker, *datagrams):
    """Sends the datagrams as they are, and then proves that nothing but later speech came."""
    phone(listener).forget()
    for datagram in datagrams:
        talker.rtp.plain.sendto(datagram, talker.remote_sdp.rtp)
    phone(talker).settle()
    speech = phone(talker).talk()
    phone(listener).expect_speech(speech)
    assert phone(listener).heard == speech


def loud_packet(party):
    return bytes(phone(party).packet(phone(party).codec, b"\xaa" * 160))


def test_the_tests_own_srtp_derives_the_keys_of_rfc_3711():
    """B.3"""
    keys = SessionKeys(bytes.fromhex("E1F97A0D3E018BE0D64FA32C06DE4139"
                                     "0EC675AD498AFEEBB6960B3AABE6"), RTP_LABELS)
    assert [each.hex().upper() for each in (keys.cipher, keys.salt, keys.authentication)] == [
        "C61E7A93744F39EE10734AFE3FF7A087", "30CBBC08863D8C85D49DB34A9AE1",
        "CEBE321F6FF7716B6FD4AB49AF256A156D38BAA4"]


def test_we_offer_a_fresh_key_for_each_call_and_show_it_to_nobody_else(lab, nss, desk):
    keys = []
    for _ in range(2):
        caller, callee = call_to(desk, nss)
        offered = crypto_in(callee.invite.sdp)
        assert (callee.invite.sdp.protocol, offered[0].suite) == ("RTP/SAVP", LONG_TAG)
        assert_plain(caller.remote_sdp)
        assert_conversation(caller, callee)
        keys += [*offered, *callee.media.crypto]
        shown = lab.daemon.log() + lab.daemon.ctl("calls", "--json").stdout
        assert not any(key.inline in shown or key.master.hex() in shown.lower() for key in keys)
        hang_up(caller, callee)
    assert len({key.master for key in keys}) == len(keys), "RFC 4568 6.1: each key is unique"


def test_we_answer_with_the_first_line_that_we_can_use(nss, desk):
    """RFC 4568 5.1.2 and 7.1.2: its tag and suite, and a key of our own."""
    usable = Crypto(7, SHORT_TAG, suffix="|2^31")
    caller, callee = call_from(desk, nss, Crypto(3, "F8_128_HMAC_SHA1_80"), usable, Crypto(9))
    chosen, = crypto_in(caller.remote_sdp)
    assert (caller.remote_sdp.protocol, chosen.tag, chosen.suite) == ("RTP/SAVP", 7, SHORT_TAG)
    assert chosen.master != usable.master
    assert_plain(callee.invite.sdp)
    assert_conversation(caller, callee)


def test_required_refuses_an_offer_without_a_usable_key(nss, desk):
    """RFC 4568 6.1, 6.3 and 7.1.2."""
    desk.invite().expect(488)
    desk.invite(sdp=desk.dialog().describe().replace("RTP/AVP", "RTP/SAVP")).expect(488)
    for unusable in [Crypto(suite="NULL_HMAC_SHA1_80"), Crypto(master=bytes(29)),
                     Crypto(master=bytes(300)), Crypto(suffix="!"),
                     Crypto(suffix=" UNENCRYPTED_SRTP"), Crypto(suffix=" UNAUTHENTICATED_SRTP"),
                     Crypto(suffix=" UNHEARD_OF=1")]:
        assert secure_invite(desk, unusable).final().status == 488, unusable
    nss.expect_nothing()


@pytest.mark.parametrize("fault", ["plain", "no key", "other tag", "other suite"])
def test_required_clears_a_call_whose_answer_has_no_usable_key(nss, desk, fault):
    """RFC 4568 5.1.3 and 7.1.3."""
    caller, callee = offered_call(nss, desk)
    offered = crypto_in(callee.invite.sdp)[0]
    lines = {"other tag": [Crypto(99)], "other suite": [Crypto(offered.tag, SHORT_TAG)]}
    text = callee.describe(callee.invite.sdp, extra=tuple(map(str, lines.get(fault, []))))
    callee.respond(200, sdp=text if fault == "plain" else text.replace("RTP/AVP", "RTP/SAVP"))
    callee.expect("ACK")
    callee.accept("BYE")
    assert caller.final().status >= 400
    assert phone(callee).packets == []


def test_optional_offers_keys_in_a_plain_profile_and_takes_either_answer(nss, desks):
    desks.configure(srtp="optional")
    for start in call_to, lambda desks, nss: answered_call(nss, desks):
        caller, callee = start(desks, nss)
        assert callee.invite.sdp.protocol == "RTP/AVP" and crypto_in(callee.invite.sdp)
        assert_conversation(caller, callee)


def test_optional_answers_each_kind_of_offer_in_kind(nss, desks):
    desks.configure(srtp="optional")
    for protocol in "RTP/SAVP", "RTP/AVP":
        caller, callee = call_from(desks, nss, protocol=protocol)
        assert (caller.remote_sdp.protocol, len(crypto_in(caller.remote_sdp))) == (protocol, 1)
        assert_conversation(caller, callee)
    caller, callee = answered_call(desks, nss)
    assert_plain(caller.remote_sdp)
    assert_conversation(caller, callee)


def test_off_refuses_the_secure_profile_and_ignores_keys_in_the_plain_one(crossing):
    origin, target = crossing
    secure_invite(origin).expect(488)
    caller, callee = answered_call(origin, target, sdp={"extra": (str(Crypto()),)})
    for party in caller, callee:
        assert_plain(party.remote_sdp)
    assert_conversation(caller, callee)


def test_an_encrypted_leg_never_goes_back_to_plain(nss, desks):
    desks.configure(srtp="optional")
    caller, callee = call_from(desks, nss, protocol="RTP/AVP")
    keys = caller.media.crypto
    caller.reinvite(sdp={"crypto": ()}, expect=488)
    caller.media.crypto = keys
    assert_conversation(caller, callee)

    callee.reinvite(sdp={"direction": "sendonly"})
    offer = caller.expect("INVITE")
    assert crypto_in(offer.sdp)
    caller.respond(200, offer, sdp={"crypto": ()})
    caller.expect("ACK")
    caller.media.crypto = keys
    desks.barrier()
    if any(message.method == "BYE" for message in caller.received):
        callee.accept("BYE")
    else:
        assert_hears(caller, callee)


def test_a_plain_leg_may_become_encrypted(nss, desks):
    desks.configure(srtp="optional")
    caller, callee = answered_call(desks, nss)
    assert secure(caller).reinvite().sdp.protocol == "RTP/SAVP"
    assert_conversation(caller, callee)
    callee.expect_nothing()


def test_an_invite_without_an_offer_gets_keys_in_the_200(nss, desk):
    caller = secure(desk.invite(sdp=None))
    callee = nss.expect_call()
    callee.respond(200)
    caller.ack(caller.expect(200), sdp=True)
    assert_conversation(caller, callee)


def test_early_media_tones_digits_and_reports_are_protected_too(nss, desk):
    nss.configure(group_control="info")
    caller, callee = secure_invite(desk, Crypto(suite=SHORT_TAG)), nss.expect_call()
    callee.respond(183, sdp=True)
    caller.expect(183)
    assert_hears(caller, callee)
    answer(caller, callee)
    phone(caller).settle()
    phone(caller).dial("5")
    phone(callee).expect_digits("5")
    send_command(callee, "mute")
    phone(caller).expect_digits("#**")
    hold(callee, caller, "inactive")
    phone(caller).expect_tone()

    ours = phone(caller).expect_report().ssrc
    assert ours == phone(caller).packets[0].ssrc
    phone(caller).send_report(rtp.Report(phone(caller).ssrc, [rtp.Reception(ours, lost=7)]))
    phone(caller).wait(lambda: leg_of(caller)["remote_packets_lost"] == 7, "the report to count")


def test_plain_damaged_and_repeated_packets_are_not_heard(nss, desk):
    caller, callee = call_from(desk, nss)
    assert_hears(callee, caller)
    repeated = caller.rtp.sending.protect_rtp(bytes(phone(caller).sent[-1]))
    damaged = bytearray(caller.rtp.sending.protect_rtp(loud_packet(caller)))
    damaged[20] ^= 1
    assert_never_heard(callee, caller, loud_packet(caller), bytes(damaged), repeated, repeated[:14])


def test_a_new_key_takes_over_from_the_old(nss, desk):
    """RFC 4568 7.1.4"""
    caller, callee = call_from(desk, nss)
    assert_conversation(caller, callee)
    phone(caller).forget()
    caller.reinvite(sdp={"crypto": (Crypto(2, SHORT_TAG),)})
    assert_conversation(caller, callee)
    callee.expect_nothing()


def leap_past_the_wrap(talker, listener):
    """Heavy loss, in steps that RFC 3550 A.1 still takes for loss, through 2^16 numbers."""
    phone(talker).settle()
    for _ in range(34):
        phone(talker).sequence += 2000
        phone(listener).expect_speech(phone(talker).talk(20))


def test_the_peers_rollover_counter_outlives_hold_and_resume(nss, desk):
    """RFC 3711 3.3.1, whichever end holds. Our own numbers follow no such leaps, so their wrap is
    in test_crash_media.py."""
    caller, callee = call_from(desk, nss)
    leap_past_the_wrap(caller, callee)
    assert max(caller.rtp.sending.highest.values()) >= 2**16
    for holder, held in (caller, callee), (callee, caller):
        hold(holder, held)
        resume(holder, held)
        assert_conversation(caller, callee)


def test_a_source_that_returns_keeps_its_rollover_counter_and_its_replay_window(nss, desk):
    caller, callee = call_from(desk, nss)
    handset = phone(caller)
    handset.sequence = 2**16 - 3
    assert_hears(callee, caller)
    first = handset.ssrc, handset.sequence, handset.timestamp
    repeated = caller.rtp.sending.protect_rtp(bytes(handset.sent[-1]))
    handset.restart()
    assert_hears(callee, caller)
    handset.ssrc, handset.sequence, handset.timestamp = first
    assert_never_heard(callee, caller, repeated)


def test_a_replacing_dialog_has_keys_of_its_own_and_must_have_some(nss, desk):
    caller, old = call_to(desk, nss)
    assert_conversation(caller, old)
    replacing(old).expect(488)
    new = secure(desk.dialog())
    new.ack(new.request("INVITE", sdp=True, headers={"Replaces": old.replaces()}))
    old.accept("BYE")
    assert crypto_in(new.remote_sdp)[0].master != crypto_in(old.remote_sdp)[0].master
    assert_conversation(caller, new)


def test_each_console_of_a_conference_has_its_own_keys(nss):
    north, south, west = room = control_room(nss, "north", "south", "west", srtp="required")
    west.configure(srtp="off")
    group(*room)
    caller = nss.invite(ROOM, GROUP, priority=0)
    first, second, plain = consoles = expect_calls(*room)
    assert not {each.master for each in crypto_in(secure(first).invite.sdp)} & {
        each.master for each in crypto_in(secure(second).invite.sdp)}
    answer(caller, first)
    for console in second, plain:
        console.respond(200)
    accept_offers(caller, *consoles)
    assert_conference(caller, *consoles)


def test_an_encrypted_transferee_keeps_its_keys(nss):
    north, south, west = control_room(nss, "north", "south", "west", srtp="required")
    transferee = secure(south.dialog(CALLEE))
    transferee.request("INVITE", expect=None, sdp=True)
    answer(transferee, transferor := secure(north.expect_call()))
    assert_conversation(transferee, transferor)
    start_transfer(transferor, west.number)
    target = secure(west.expect_call())
    target.respond(200)
    assert identity(transferee.accept("INVITE")) == west.number
    assert_conversation(transferee, target)
    phone(transferee).assert_one_stream()
