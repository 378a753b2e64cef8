"""G.729 on a satellite link (TS 102 744-4-1 5.3.3), judged by what can be heard."""

import signal

import pytest

from harness import (PCMA, PCMU, answer, answered_call, audio, hang_up, offered_call, spool,
                     wait_until)
from harness.control_room import ROOM, control_room, expect_calls, group
from harness.crash import journalled
from harness.g729 import G729, NOTES, encoded, listener, needs_g729, sing, tune_in
from harness.phone import phone
from harness.recorder import Recorder, expect_state, record
from harness.registration import restart
from harness.satellite_site import DOMAIN, IMSI, reply
from harness.services import accept_offers, leg_of
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_to

pytestmark = needs_g729

ONLY_G729 = {"codecs": (G729,), "ptime": 40}


@pytest.fixture
def server(lab):
    return lab.peer("satellite", "satellite", domain=DOMAIN, imsi=IMSI)


def register(server):
    reply(server, server.expect("REGISTER"))
    wait_until(lambda: server.lab.daemon.peers()[server.name]["state"] == "up", "the link")


def expect_tune(heard, tune=NOTES):
    wait_until(lambda: tune_in(heard()) == tune, f"the tune {tune}")


def assert_duet(one, other):
    for singer, audience, tune in (one, other, NOTES), (other, one, NOTES[::-1]):
        heard = listener(audience)
        sing(singer, tune)
        expect_tune(heard, tune)


def assert_packets(party, codec, octets):
    """A short one may end a talkspurt."""
    packets = phone(party).audio
    assert {packet.payload_type for packet in packets} == {codec}
    lengths = sorted(len(packet.payload) for packet in packets)
    assert lengths[len(lengths) // 2] == lengths[-1] == octets


@pytest.mark.parametrize("ptime", [20, 40, 80])
def test_an_incoming_call_has_g729_at_the_offer_s_ptime(server, nss, ptime):
    """5.3.2.4, though the other party has the second codec. Digits are events (5.3.3.3)."""
    register(server)
    caller, callee = answered_call(server, nss, sdp={"codecs": (G729, PCMA), "ptime": ptime})
    ours = caller.remote_sdp
    assert (ours.codecs, ours.field("a=fmtp:18 "), ours.field("a=ptime:")) == (
        [G729], "annexb=no", str(ptime))
    assert callee.invite.sdp.codecs == [PCMA, PCMU]
    assert (leg_of(caller)["codec"], leg_of(callee)["codec"]) == ("G729", "PCMA")
    assert_duet(caller, callee)
    assert_packets(caller, G729, ptime)
    assert_packets(callee, PCMA, 160)
    for keyer, other in (caller, callee), (callee, caller):
        phone(keyer).dial("5")
        phone(other).expect_digits("5")


def test_an_outgoing_call_follows_each_ptime_that_the_server_names(server, desks):
    """5.3.2.3 and 5.3.3.2: in 183, in 200, and in a later offer."""
    register(server)
    caller, callee = offered_call(desks, server, sdp={"codecs": (PCMU,)})
    offer = callee.invite.sdp
    assert (offer.codecs, offer.rtpmap[G729], offer.field("a=fmtp:18 ")) == (
        [G729], "G729/8000", "annexb=no")
    callee.respond(183, sdp=ONLY_G729, reliable=False)
    caller.expect(183)
    heard = listener(caller)
    sing(callee, NOTES)
    expect_tune(heard)

    answer(caller, callee, sdp={"ptime": 80})
    assert_duet(callee, caller)
    assert_packets(callee, G729, 80)
    assert_packets(caller, PCMU, 160)

    assert callee.reinvite(sdp={"ptime": 40}).sdp.field("a=ptime:") == "40"
    assert_duet(callee, caller)
    assert_packets(callee, G729, 40)
    assert callee.reinvite(sdp={"codecs": (PCMA, G729)}).sdp.codecs == [G729]
    assert "G.729" in callee.reinvite(sdp={"codecs": (PCMA,)}, expect=488)["Warning"]


def test_no_other_profile_takes_g729(pairing):
    origin, target = pairing
    origin.invite(sdp={"codecs": (G729,)}).expect(488)
    caller, callee = answered_call(origin, target, sdp={"codecs": (G729, PCMU)})
    assert (caller.remote_sdp.codecs, callee.invite.sdp.codecs) == ([PCMU], [PCMU, PCMA])


def test_loss_is_concealed_and_a_sid_frame_is_played(lab, server, nss):
    register(server)
    caller, callee = answered_call(server, nss, sdp={"codecs": (G729,)})
    handset, heard = phone(caller), listener(callee)
    handset.sequence = 0
    handset.loses = lambda packet: packet.sequence % 8 == 5
    sing(caller, NOTES)
    handset.send(handset.packet(G729, b"\x34\x50"))

    def sounding():
        return [each for each in phone(callee).audio if audio.kind(each) != "silence"]
    wait_until(lambda: sum(len(each.payload) for each in sounding()) == 810 * audio.PER_MS,
               "800 ms of the tune and 10 ms of noise")
    expect_tune(heard)
    assert (leg_of(caller)["packets_lost"], lab.daemon.counter("rtp_malformed")) == (5, 0)
    phone(callee).assert_one_stream()


def test_the_hold_tone_is_encoded(server, desks):
    register(server)
    caller, callee = answered_call(server, desks, sdp=ONLY_G729)
    heard = listener(caller)
    callee.reinvite(sdp={"direction": "inactive"})

    def has_tone():
        samples = heard()
        return any(audio._share(samples[start:start + 320], audio.TONE_HZ) > 0.8
                   for start in range(0, len(samples), 320))
    wait_until(has_tone, "the hold tone")
    assert_packets(caller, G729, 40)


@pytest.mark.parametrize("is_reachable", [True, False], ids=["recorder", "spool"])
def test_a_recording_has_the_decoded_audio(lab, server, desks, is_reachable):
    srs = Recorder(lab, heartbeat="30s" if is_reachable else "100ms")
    if not is_reachable:
        srs.freeze()
    record(srs)
    register(server)
    caller, callee = answered_call(server, desks, sdp=ONLY_G729)
    assert_duet(caller, callee)
    if is_reachable:
        session = srs.expect_call()
        assert [each.codecs for each in session.offered] == [[PCMA, PCMU]] * 2
        hang_up(caller, callee)
        session.expect_end()
        tracks = [stream.samples for stream in session.streams]
    else:
        expect_state(lab, "spooling")
        hang_up(caller, callee)
        tracks = spool.finished(lab)[0].tracks
    assert [tune_in(track) for track in tracks] == [NOTES, NOTES[::-1]]


def test_a_g729_party_speaks_and_hears_in_a_mix(server):
    room = control_room(server, "north", "south")
    group(*room)
    server.lab.configure("route controllers", priority=0)
    register(server)
    caller = server.invite(ROOM, sdp=ONLY_G729)
    north, south = expect_calls(*room)
    answer(caller, north)
    south.respond(200, south.invite)
    south.expect("ACK")
    accept_offers(caller, north, south)
    assert_duet(caller, north)
    assert_duet(south, caller)


def test_a_g729_party_talks_with_an_e1(server, link):
    msc = link(to=server)
    register(server)
    caller, call = answered_to(msc, server, sdp=ONLY_G729)
    bearer, heard = call.bearer(), listener(caller)
    bearer.play(encoded(PCMA, NOTES[::-1]))
    sing(caller, NOTES)
    expect_tune(heard, NOTES[::-1])
    expect_tune(lambda: audio.decode(PCMA, bearer.octets))


def test_a_g729_call_goes_on_after_a_crash(lab, server, desks):
    register(server)
    caller, callee = answered_call(server, desks, sdp=ONLY_G729)
    journalled(caller, callee)
    restart(lab, signal.SIGKILL)
    register(server)
    assert_duet(caller, callee)
    assert_packets(caller, G729, 40)
