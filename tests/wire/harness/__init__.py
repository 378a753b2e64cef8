"""Black-box tests: the built daemon among scripted SIP peers, over real UDP.

    def test_the_callee_may_refuse(nss, desks):
        caller = nss.invite(priority=2)
        callee = desks.expect_call()
        callee.respond(486)
        assert caller.expect(486).cause == 17

Set-up (lab.py). The fixtures are `lab`, `nss` (gsmr), `desks` (sip), `peer` (each profile),
`pairing` (origin and target in all four pairings) and `crossing` (in the two mixed ones).
`lab.peer()`, `lab.route()`, `lab.configure("media", ports=...)` and `nss.configure(max_calls=1)`
write the configuration. Two peers and no route means a route each way. The daemon starts at the
first message, or at `lab.start()`. The binaries come from $RAILGATE_BUILD, by default build/.

Flows (flows.py). `caller, callee = answered_call(nss, desks)`; also `offered_call`,
`ringing_call`, `answer`, `hang_up` and `cancel`. The fixtures `leg` and `railway_leg` run a test
from each end: `party, other = leg.answered_call()`.

Dialogs (dialog.py). `expect("BYE")` and `expect(180)` wait for a message, `respond(200)` answers
the latest open request, and `accept("BYE")` does both. `bye`, `cancel`, `reinvite`, `update`,
`info` and `prack` wait for a 200 and return it; `expect=491` waits for another status, and
`expect=None` returns the request at once. All take `headers={name: value, list or None}`,
`body=` and `sdp=` (True, None, the text, or changes such as `{"direction": "sendonly"}`).
`expect_nothing()` proves silence by a round trip. `rtp` and `rtcp` are the dialog's sockets, and
`remote_sdp` is the gateway's latest description.

Peers (peer.py) send 100, PRACK, the ACK of a failure, and 200 to PRACK and OPTIONS by themselves;
each has a switch. Retransmissions are folded into the first copy's `repeats`. All that a peer
receives passes through conformance.py, and a breach fails the test.

Media (phone.py). `assert_hears(callee, caller)`, `assert_conversation(a, b)`; `phone(dialog)`
talks, dials and listens. services.py has the steps of mid-call: `hold`, `resume`, `replace`,
`group_call` and `send_command`. g729.py sings and recognises tunes, which survive that codec.

Consoles. control_room.py has desks, groups and the steps of a transfer; chorus.py tells who hears
whom; srtp.py speaks SRTP.

E1 (trunks.py). `from harness.trunks import *` brings the fixtures `msc`, a scripted exchange
(isdn.py), and `link`, which makes others. `call, callee = answered_from(msc, desks)` and
`caller, call = answered_to(msc, desks)` set up calls; `call.send("DISCONNECT", cause(16))` and
`call.expect("RELEASE")` speak Q.931 (q931.py). libpri.py puts the real libpri at the far end.

Recording (recorder.py). `Recorder(lab)` is a scripted recorder, and `record(srs)` puts it on every
route; the fixture `srs` does both. speech.py compares audio sample for sample; metadata.py and
spool.py read the rest.

The daemon (daemon.py). `lab.daemon.status()`, `.peers()`, `.calls()`, `.counter(name)`, `.ctl()`,
`.log()`; `wait_until(lambda: ...)` polls. After each test the peers hang up what is left, the
daemon must come to hold nothing, and SIGTERM must end it with status 0 and no sanitizer report.
programs.py runs either program by hand, with the fixtures `daemon` and `config_path`.
"""

from .daemon import BUILD, ROOT, Daemon
from .dialog import CALLEE, CALLER, Dialog
from .flows import Leg, answer, answered_call, cancel, hang_up, offered_call, ringing_call
from .lab import PROFILES, T1, Lab
from .message import Message, Uri, parameters
from .peer import Peer
from .sdp import PCMA, PCMU, Sdp
from .waiting import DEADLINE, wait_until

__all__ = [
    "BUILD", "CALLEE", "CALLER", "DEADLINE", "PCMA", "PCMU", "PROFILES", "ROOT", "T1",
    "Daemon", "Dialog", "Lab", "Leg", "Message", "Peer", "Sdp", "Uri",
    "answer", "answered_call", "cancel", "hang_up", "offered_call", "parameters", "ringing_call",
    "wait_until",
]
