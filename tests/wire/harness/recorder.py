"""A scripted SIPREC recorder (TS 103 389 clause 8), which by default accepts all that is asked.

    srs = Recorder(lab)
    record(srs)
    caller, callee = answered_call(nss, desks)
    session = srs.expect_call()
    session.streams[0].expect(say(caller))

All that it receives passes through recorder_conformance.py. speech.py has the audio to send,
metadata.py and spool.py read the rest of a recording.
"""

import itertools
import struct
import time

from . import audio, lab as labs, rtp
from .dialog import Dialog
from .peer import Peer
from .recorder_conformance import ALLOWED, RecorderChecker, call_info, descriptions
from .sdp import PCMA, PCMU, Media
from .speech import assert_same, voiced
from .waiting import DEADLINE, wait_until

HTTP_PORT = 8060
FRAME = 20 * audio.PER_MS
END = b"the session has ended"


def csrcs(packet):
    data = packet.datagram.data
    return set(struct.unpack_from(f"!{data[0] & 15}I", data, 12))


class Stream:
    """What has come to the port of one m-line, up to the end of its session."""

    def __init__(self, recorder):
        self.network = recorder.network
        self.packets = []
        self.arrivals = []
        self.is_open = True
        self.address = (recorder.ip, next(recorder.ports))
        self._socket = self.network.bind(self.address, self._receive)
        self.network.bind((recorder.ip, self.address[1] + 1))

    def _receive(self, data, source, dscp):
        self.is_open &= data != END
        if self.is_open:
            self.packets.append(rtp.Packet.parse(rtp.Datagram(data, source, self.address, dscp)))
            self.arrivals.append(time.monotonic())

    def close(self):
        """What is already queued still counts, since the mark goes behind it."""
        self._socket.sendto(END, self.address)

    def refuse(self):
        """A connected socket takes nobody else's packets, so the system answers them by ICMP."""
        self._socket.connect(self.address)

    audio = property(lambda self: [packet for packet in self.packets if not packet.is_event])
    digits = property(lambda self: rtp.digits(list(self.packets)))
    samples = property(lambda self: [sample for _, frame in self.frames for sample in frame])

    @property
    def frames(self):
        """Each audio packet, with its samples."""
        return [(each, audio.decode(each.payload_type, each.payload)) for each in self.audio]

    def wait_for(self, count):
        """Until that many samples of speech have come."""
        wait_until(lambda: len(voiced(self.samples)) >= count, f"{count} samples of speech")

    def expect(self, said, exact=True):
        """This is all that the stream holds, silence apart."""
        self.wait_for(len(said))
        assert_same(self.samples, said, exact)

    def assert_unbroken(self):
        packets = list(self.packets)
        assert len({(packet.ssrc, packet.datagram.source) for packet in packets}) == 1
        for earlier, later in itertools.pairwise(packets):
            assert (later.sequence - earlier.sequence) % 2**16 == 1, (earlier, later)
        for earlier, later in itertools.pairwise(p for p in packets if not p.is_event):
            assert (later.since(earlier), len(later.payload)) == (FRAME, FRAME), (earlier, later)


class Session(Dialog):
    """A recording session. `streams` are in the order of the m-lines."""

    def __init__(self, recorder, *identity):
        super().__init__(recorder, *identity)
        self.contact += ";+sip.srs"
        self.streams = []
        self.offered = []  # the gateway's latest m-lines, None where the port is 0
        self.direction = "recvonly"
        self.is_forgotten = False

    url = property(lambda self: call_info(self.invite, "info")[0])
    urns = property(lambda self: call_info(self.invite, "etsi-csid"))
    tracks = property(lambda self: [stream.samples for stream in self.streams])

    def move_media(self):
        """New ports, which the next description names. Returns the old streams."""
        old, self.streams = self.streams, [Stream(self.peer) for _ in self.streams]
        return old

    def describe(self, offer=None, **_):
        self.streams += [Stream(self.peer) for _ in self.offered[len(self.streams):]]
        lines = ["s=-", f"c=IN IP4 {self.peer.ip}", "t=0 0"]
        for place, (offered, stream) in enumerate(zip(self.offered, self.streams)):
            if not offered or place in self.peer.refuses:
                lines += ["m=audio 0 RTP/AVP 8"]
                continue
            wanted = Media(*stream.address, codecs=self.peer.codecs, direction=self.direction,
                           extra=[f"a=label:{offered.field('a=label:')}"])
            answer = wanted.answering(offered)
            answer.direction = self.direction
            lines += answer.lines()[3:]
        version, last = self._description
        self._description = (version + (lines != last), lines)
        origin = f"o=- 1 {self._description[0]} IN IP4 {self.peer.ip}"
        return "\r\n".join(["v=0", origin, *lines, ""])

    def accept_request(self, request):
        headers = {}
        if timer := request.session_timer:
            refresher = self.peer.refresher or timer[1] or "uac"
            headers = {"Session-Expires": f"{timer[0]};refresher={refresher}", "Require": "timer"}
        sdp = request.method == "INVITE" or bool(descriptions(request))
        return self.respond(200, request, sdp=sdp, headers=headers)

    def answer(self):
        """For a recorder that does not answer by itself."""
        return self.accept_request(self.invite)

    def hang_up(self):
        self._close_streams()
        self.bye()

    def forget(self):
        """From now on the audio is dropped, and each request gets 481."""
        self._close_streams()
        self.is_forgotten = True

    def _close_streams(self):
        for stream in self.streams:
            stream.close()

    def expect_offer(self):
        """The next re-INVITE or UPDATE that has SDP."""
        return self._take(lambda m: not m.status and descriptions(m), "an offer", DEADLINE)

    def expect_end(self, timeout=DEADLINE):
        """Returns the BYE. The streams then hold what was sent before it, and no more."""
        bye = self.expect("BYE", timeout=timeout)
        self.network.wait(lambda: not any(each.is_open for each in self.streams), "the last audio")
        return bye

    def expect_whole(self, *said):
        """The session ends, and each stream was unbroken and had exactly this speech."""
        self.expect_end()
        for stream, speech in zip(self.streams, said, strict=True):
            assert_same(stream.samples, speech)
            stream.assert_unbroken()

    def _session_headers(self):
        return {"Contact": self.contact, "Allow": self.peer.allow, "Supported": "siprec, timer"}

    def receive(self, message):
        self.offered = descriptions(message) or self.offered
        super().receive(message)

    def _react_to_request(self, request, peer):
        if self.is_forgotten and request.method != "ACK":
            self.respond(481, request)
            return
        super()._react_to_request(request, peer)
        status = peer.invite_status if request is self.invite else peer.refresh_status
        if request.method == "BYE":
            self._close_streams()
            self.respond(200, request)
        elif request.method == "CANCEL":
            self.respond(200, request)
            if not self.invite.final:
                self.respond(487, self.invite)
        elif request.method in ("INVITE", "UPDATE") and status == 200:
            self.accept_request(request)
        elif request.method in ("INVITE", "UPDATE") and status:
            self.respond(status, request)

    def wind_up(self):
        """It is for the gateway to end a recording."""
        for request in self._open_requests():
            self.respond(480, request)


class Recorder(Peer):
    """A [recorder] section and the script that plays it."""

    def __init__(self, lab, name="srs", **keys):
        domain = f"{name}.railway.example"
        super().__init__(lab, name, "recorder", (lab.network.new_ip(), 5060), (lab.ip, 5060),
                         RecorderChecker((labs.LOCAL_DOMAIN, domain)))
        self.invite_status = 200  # None leaves the answer to the test
        self.refresh_status = 200  # for re-INVITE and UPDATE
        self.refresher = None  # "uas" to take that role
        self.refuses = set()  # the places of m-lines
        self.codecs = (PCMA, PCMU)
        self.allow = ", ".join(ALLOWED)
        self.is_alive = True
        self.ports = itertools.count(10000, 2)
        lab.configure("gateway", http=f"{lab.ip}:{HTTP_PORT}")
        self.configure(listen=lab.ip, address=[self.ip], domain=domain,
                       local_domain=labs.LOCAL_DOMAIN, t1=f"{labs.T1 * 1000:.0f}ms",
                       failover_after="30s", heartbeat="30s")
        self.configure(**keys)

    def configure(self, **keys):
        self.lab.configure(f"recorder {self.name}", **keys)

    @property
    def sessions(self):
        return [dialog for dialog in self.dialogs if isinstance(dialog, Session)]

    def freeze(self):
        """As if its cable were pulled: nothing is taken, and nothing says so."""
        with self.network.lock:
            self.is_alive = False
            for session in self.sessions:
                for stream in session.streams:
                    stream.is_open = False

    def crash(self):
        """As if its process were killed: its media ports are refused too."""
        self.freeze()
        for session in self.sessions:
            for stream in session.streams:
                stream.refuse()

    def revive(self):
        self.is_alive = True

    def _receive(self, data, source, dscp):
        if self.is_alive:
            super()._receive(data, source, dscp)

    def _dialog_of(self, message):
        if message.method == "INVITE" and not message.status and not message.tag("To"):
            return Session.incoming(self, message)
        return super()._dialog_of(message)


def record(*recorders, **keys):
    """Records on every route. Two peers without one first get a route each way."""
    lab = recorders[0].lab
    if not any(section.startswith("route ") for section in lab.sections):
        for origin, target in zip(lab.peers, reversed(lab.peers)):
            lab.route(f"to-{target.name}", from_=origin, to=target)
    for section in lab.sections:
        if section.startswith("route "):
            lab.configure(section, record=recorders, **keys)


def recording(lab):
    """What `railgatectl calls` says of the only call's recording."""
    call, = lab.daemon.calls()
    return call["recording"]


def expect_state(lab, state, *recorders):
    names = [recorder.name for recorder in recorders]

    def reached():
        now = recording(lab)
        return now and now["state"] == state and (not names or now["recorders"] == names)
    wait_until(reached, f"the recording to be {state} {names}")


def alarms(lab):
    return {alarm["name"] for alarm in lab.daemon.command("alarms")}


def expect_alarms(lab, *names):
    try:
        wait_until(lambda: alarms(lab) == set(names))
    except AssertionError:
        raise AssertionError(f"the alarms are {alarms(lab)}, not {names}") from None
