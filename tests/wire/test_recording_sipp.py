"""A recorder whose SIP stack we did not write."""

import sys

from harness import CALLER, PCMA, ROOT, answered_call, audio, hang_up, wait_until
from harness.recorder import HTTP_PORT, expect_state
from harness.speech import assert_same, converse, voiced

sys.path.append(str(ROOT / "scripts/lab"))
from recorder import Recorder  # noqa: E402
from sipp import Stage  # noqa: E402


def test_sipp_records_a_call(lab, nss, desks):
    def tracks():
        return [voiced(audio.decode(PCMA, stream)) for stream in recorder.audio(invite)]

    ip = lab.network.new_ip()
    lab.configure("gateway", http=f"{lab.ip}:{HTTP_PORT}")
    lab.configure("recorder sipp", listen=lab.ip, address=ip, t1="40ms", heartbeat="30s",
                  failover_after="30s", metadata="invite")
    lab.route("recorded", to=desks, record="sipp")
    with Stage(lab.folder) as stage:
        recorder = Recorder(stage, (ip, 5060))
        call = answered_call(nss, desks, priority=1)
        session, invite = recorder.next_session()
        said = converse(*call)
        expect_state(lab, "recording")
        assert invite.header("Resource-Priority") == "q735.1"
        assert CALLER in invite.text and CALLER in recorder.metadata(invite)
        hang_up(*call)
        session.sends("200 BYE")
        wait_until(lambda: sum(map(len, tracks())) >= sum(map(len, said)), "the audio")
    for track, speech in zip(tracks(), said, strict=True):
        assert_same(track, speech)
