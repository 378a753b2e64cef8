"""B channels to and from RTP: tones, digits, loss and recording (TS 103 389 7.4.1)."""

import itertools
import signal
import time

from harness import PCMU, audio, wait_until
from harness.bearer import assert_reaches, assert_talk
from harness.phone import phone
from harness.recorder import Recorder, record
from harness.services import GROUP, SEQUENCES, accept_command, send_command
from harness.trunks import *  # noqa: F401, F403
from harness.trunks import answered_from, answered_to


def test_a_party_with_another_law_and_packet_time_is_understood(msc, desks):
    caller, call = answered_to(msc, desks, sdp={"codecs": [PCMU], "ptime": 30})
    assert_talk(caller, call.bearer())
    assert {(each.payload_type, len(each.payload)) for each in phone(caller).audio} == {(PCMU, 240)}
    phone(caller).assert_one_stream()


def test_a_lost_rtp_packet_is_concealed(msc, desks):
    """Of a hum with every fifth packet lost, a stretch longer than four packets has no hole."""
    caller, call = answered_to(msc, desks)
    bearer, handset = call.bearer(), phone(caller)
    handset.loses = lambda packet: packet.sequence % 5 == 0
    hum = bytes(audio.encode_sample(handset.codec, level) for level in [6000] * 20 + [-6000] * 20)

    def is_unbroken():
        handset.play(hum * 80)
        handset.pause(100)
        return any(end - start > 200 for start, end in bearer.bursts)
    wait_until(is_unbroken, "200 ms without a hole")


def test_group_commands_become_tones_of_eirene_s_length(msc, desks):
    """6.4.11. The kill is played in full, though BYE follows at once."""
    desks.configure(group_control="info")
    caller, call = answered_to(msc, desks, callee=GROUP)
    bearer = call.bearer()
    for action in SEQUENCES:
        send_command(caller, action)
    caller.bye()
    call.accept_clearing()
    bearer.expect_keys("".join(SEQUENCES.values()))
    bursts = bearer.bursts
    assert all(65 <= end - start <= 75 for start, end in bursts), bursts
    assert all(later[0] - earlier[1] >= 64 for earlier, later in itertools.pairwise(bursts)), bursts


def test_a_kill_is_played_in_full_though_the_gateway_stalls(lab, msc, desks):
    """The pseudowire owes its last tone when the stall ends, and DISCONNECT must wait for that."""
    desks.configure(group_control="info")
    caller, call = answered_to(msc, desks, callee=GROUP)
    bearer = call.bearer()
    send_command(caller, "kill")
    caller.bye()
    wait_until(lambda: bearer.bursts, "the first tone")
    lab.daemon.process.send_signal(signal.SIGSTOP)
    time.sleep(0.35)
    lab.daemon.process.send_signal(signal.SIGCONT)
    call.accept_clearing()
    msc.next_packets(10)
    assert [round(end - start, -1) for start, end in bearer.bursts] == [70] * 3


def test_events_become_tones_and_tones_become_events_that_leave_the_audio(link, nss):
    call, callee = answered_from(link(to=nss), nss)
    bearer = call.bearer()
    phone(callee).dial("47#")
    bearer.expect_keys("47#")

    bearer.dial("1590*#D")
    for digit in phone(callee).expect_digits("1590*#D"):
        digit.assert_well_formed()
    assert phone(callee).sounds == {"silence"}
    assert_reaches(callee, bearer)
    assert phone(callee).keys == "1590*#D"


def test_a_command_in_tones_from_the_e1_becomes_an_info(msc, desks):
    desks.configure(group_control="info")
    call, callee = answered_from(msc, desks, called=GROUP)
    for action, sequence in SEQUENCES.items():
        call.bearer().dial(sequence)
        assert accept_command(callee)["action"] == action
    assert (phone(callee).keys, audio.inband_keys(phone(callee).audio)) == ("", "")


def test_a_call_on_the_e1_is_recorded_like_any_other(lab, msc, desks):
    srs = Recorder(lab)
    record(srs)
    call, callee = answered_from(msc, desks)
    session = srs.expect_call()
    for stream, talker in zip(session.streams, [call.bearer(), phone(callee)], strict=True):
        said = []

        def is_recorded():
            said.append(talker.talk(100))
            return any(map(audio.transcript(stream.audio).__contains__, said))
        wait_until(is_recorded, f"the speech of {talker}")
    call.hang_up()
    session.expect_end()
