"""One party's side of a call: it builds correct messages, and lets a test bend any of them."""

import dataclasses
import functools
import http
import secrets

from .message import Message, Uri
from .sdp import Media
from .waiting import DEADLINE

CALLER = "049212345601"
CALLEE = "04971234501"
USUAL = object()
PACKAGE = "etsi.groupcall.control"
PLAIN_METHODS = "INVITE, ACK, CANCEL, BYE, OPTIONS, INFO"
RAILWAY_CAPABILITIES = {
    "Allow": PLAIN_METHODS + ", PRACK, UPDATE",
    "Supported": "100rel, privacy, resource-priority, timer, replaces",
    "Recv-Info": PACKAGE,
}
PHRASES = {status.value: status.phrase for status in http.HTTPStatus} | {
    100: "Trying", 180: "Ringing", 183: "Session Progress", 486: "Busy Here",
    487: "Request Terminated",
}


class Dialog:
    def __init__(self, peer, call_id, local_uri, remote_uri, number):
        self.peer = peer  # where requests leave from; a test may move it to another address
        self.network = peer.network
        self.call_id = call_id
        self.local_uri, self.local_tag = local_uri, secrets.token_hex(4)
        self.remote_uri, self.remote_tag = remote_uri, None
        self.target = remote_uri
        host = peer.ip if peer.address[1] == 5060 else "%s:%d" % peer.address
        self.contact = f"<{peer.uri(number, host)}>"
        self.priority = None
        self.session = (600, True) if peer.railway else None  # seconds, and whether we refresh
        self.cseq = 0
        self.rseq = 0
        self.invite = None  # the initial one, sent or received
        self.sent = []
        self.received = []
        self.remote_sdp = None
        self.confirmed = False
        self.ended = False
        self._description = (0, None)
        peer.dialogs.append(self)

    @classmethod
    def outgoing(cls, peer, callee, caller, priority):
        host = peer.checker.domains[0] if peer.railway else peer.gateway[0]
        dialog = cls(peer, secrets.token_hex(8), peer.uri(caller), peer.uri(callee, host), caller)
        dialog.priority = 4 if priority is None and peer.railway else priority
        return dialog

    @classmethod
    def incoming(cls, peer, request):
        dialog = cls(peer, request.call_id, request.uri("To").text, request.uri("From").text,
                     request.uri().user or CALLEE)
        dialog.remote_tag = request.tag("From")
        if request.method == "INVITE":
            dialog.invite = request
            dialog.target = request.uri("Contact").text
            if peer.railway:
                dialog.priority = int(request["Resource-Priority"][-1])
        return dialog

    def fork(self):
        """Another party that answers the same INVITE, with its own tag, Contact and media."""
        with self.network.lock:
            other = Dialog.incoming(self.peer, self.invite)
        other.contact = f"<{self.peer.uri(str(len(self.peer.dialogs)), self.peer.ip)}>"
        other.remote_sdp = self.invite.sdp
        return other

    def replaces(self):
        """The Replaces value that names this dialog to the gateway."""
        return f"{self.call_id};to-tag={self.remote_tag};from-tag={self.local_tag}"

    # Media

    @functools.cached_property
    def _sockets(self):
        return self.network.bind_media(self.peer.ip)

    rtp = property(lambda self: self._sockets[0])
    rtcp = property(lambda self: self._sockets[1])
    media_address = property(lambda self: "%s:%d" % self.rtp.getsockname())

    @functools.cached_property
    def media(self):
        return Media(*self.rtp.getsockname())

    def move_media(self, ip=None):
        """New RTP and RTCP sockets, which the next description names."""
        self._sockets = self.network.bind_media(ip or self.peer.ip)
        self.media.address, self.media.port = self.rtp.getsockname()

    def describe(self, offer=None, **changes):
        """Our offer, or our answer to one. Changes to `media` last; the version follows them."""
        self.media = dataclasses.replace(self.media, **changes)
        lines = (self.media.answering(offer) if offer else self.media).lines()
        version, last = self._description
        self._description = (version + (lines != last), lines)
        origin = f"o=- {int(self.local_tag, 16)} {self._description[0]} IN IP4 {self.peer.ip}"
        return "\r\n".join(["v=0", origin, *lines, ""])

    def _fill(self, message, offer, sdp, body, headers):
        if sdp and body is None:
            changes = sdp if isinstance(sdp, dict) else {}
            text = sdp if isinstance(sdp, (str, bytes)) else self.describe(offer, **changes)
            message.set_body(text, "application/sdp")
        else:
            message.set_body(body or b"", "text/plain")
        message.update(headers)
        return message

    # Requests

    def build(self, method, sdp=None, body=None, headers=None, uri=None, cseq=None):
        """A request that has not been sent."""
        if cseq is None:
            cseq = self.cseq = self.cseq + 1
        request = Message(f"{method} {uri or self.target} SIP/2.0")
        request.update({
            "Via": "SIP/2.0/UDP %s:%d;branch=z9hG4bK%s" % (*self.peer.address,
                                                           secrets.token_hex(8)),
            "Max-Forwards": 70,
            "From": f"<{self.local_uri}>;tag={self.local_tag}",
            "To": f"<{self.remote_uri}>" + (f";tag={self.remote_tag}" if self.remote_tag else ""),
            "Call-ID": self.call_id,
            "CSeq": f"{cseq} {method}",
        })
        if method in ("INVITE", "UPDATE"):
            request.update(self._session_headers())
            if self.session:
                seconds, we_refresh = self.session
                request["Session-Expires"] = f"{seconds};refresher={'uac' if we_refresh else 'uas'}"
                request["Supported"] = request["Supported"] or "timer"
        if method == "INVITE" and self.priority is not None:
            request["Resource-Priority"] = f"q735.{self.priority}"
        if self.peer.railway and method == "INVITE":
            request.update({"Require": "100rel, resource-priority",
                            "Min-SE": self.session and self.session[0]})
        elif self.peer.railway and method in ("UPDATE", "OPTIONS"):
            request["Require"] = "timer"
        offer = self.remote_sdp if method in ("ACK", "PRACK") else None
        return self._fill(request, offer, sdp, body, headers)

    def _session_headers(self):
        capabilities = RAILWAY_CAPABILITIES if self.peer.railway else {"Allow": PLAIN_METHODS}
        return {"Contact": self.contact, **capabilities}

    def send(self, request):
        self.peer.lab.start()
        with self.network.lock:
            request.dialog = self
            if request.method == "INVITE" and not request.tag("To"):
                self.invite, self.ended = request, False
            self.sent.append(request)
            return self.peer.send(request)

    def request(self, method, expect=200, **message):
        """Sends a request. Returns its response, or with expect=None the request itself."""
        self.peer.lab.start()
        with self.network.lock:
            request = self.send(self.build(method, **message))
        return self.expect(expect, request) if expect else request

    def reinvite(self, sdp=True, expect=200, **message):
        """Also acknowledges a 200 that it waited for, with an answer if it made no offer."""
        result = self.request("INVITE", expect, sdp=sdp, **message)
        if expect == 200:
            self.ack(result, sdp=not result.request.body)
        return result

    def update(self, **message):
        return self.request("UPDATE", **message)

    def info(self, body, package=PACKAGE, headers=None, **message):
        headers = {"Info-Package": package, **(headers or {})}
        return self.request("INFO", body=body, headers=headers, **message)

    def bye(self, **message):
        return self.request("BYE", **message)

    def prack(self, response, headers=None, **message):
        headers = {"RAck": f"{response['RSeq']} {response['CSeq']}", **(headers or {})}
        return self.request("PRACK", headers=headers, **message)

    def cancel(self, invite=None, headers=None, **message):
        return self._same_transaction("CANCEL", invite or self._latest("INVITE"), headers, message)

    def ack(self, response=None, headers=None, **message):
        """Acknowledges a final response, by default that to our latest INVITE."""
        response = response or self._latest("INVITE").final
        if response.status < 300:
            return self.request("ACK", None, cseq=response.cseq, headers=headers, **message)
        return self._same_transaction("ACK", response.request, {"To": response["To"]},
                                      {"expect": None})

    def _same_transaction(self, method, invite, headers, message):
        copied = {name: invite[name] for name in ["Via", "From", "To", "Call-ID"]}
        return self.request(method, uri=invite.start_line.split(" ")[1], cseq=invite.cseq,
                            headers={**copied, **(headers or {})}, **message)

    def _latest(self, method):
        return [request for request in self.sent if request.method == method][-1]

    # Responses

    def respond(self, status, request=None, sdp=USUAL, body=None, headers=None, reliable=USUAL):
        """Answers `request`: by default the latest open one that was expected, else the INVITE.

        A 2xx has SDP where one is due. A provisional is reliable if the INVITE requires that, and
        then this waits for the PRACK, unless the test has taken over from `answers_prack`.
        """
        with self.network.lock:
            waiting = [m for m in self._open_requests() if m.taken]
            request = request or (waiting[-1] if waiting else self.invite)
            if reliable is USUAL:
                reliable = 100 < status < 200 and "100rel" in request.values("Require")
            if sdp is USUAL:
                sdp = 200 <= status < 300 and (request.method == "INVITE" or bool(
                    request.method == "UPDATE" and request.sdp))
            response = self._response(status, request, reliable)
            self._fill(response, request.sdp, sdp, body, headers)
            response.request = request
            request.responses.append(response)
            self._follow(response, ours=True)
            request.receiver.send(response)
        if reliable and self.peer.answers_prack:
            rack = f"{response['RSeq']} {response['CSeq']}".split()
            self.network.wait(lambda: any((m["RAck"] or "").split() == rack for m in self.received),
                              f"the PRACK of {response}")
        return response

    def _response(self, status, request, reliable):
        response = Message(f"SIP/2.0 {status} {PHRASES.get(status, 'Scripted')}")
        response.update({name: request.lines(name)
                         for name in ["Via", "From", "To", "Call-ID", "CSeq"]})
        if status > 100 and not request.tag("To"):
            response["To"] = f"{request['To']};tag={self.local_tag}"
        if 100 < status < 300 and request.method in ("INVITE", "UPDATE"):
            response.update(self._session_headers())
            if status >= 200 and self.peer.railway and request.session_timer:
                seconds, refresher = request.session_timer
                response.update({"Session-Expires": f"{seconds};refresher={refresher or 'uac'}",
                                 "Require": "timer"})
        if reliable:
            self.rseq += 1
            response.update({"Require": "100rel", "RSeq": self.rseq})
        return response

    def _open_requests(self):
        return [m for m in self.received if not m.status and m.method != "ACK" and not m.final]

    def accept(self, method, timeout=DEADLINE, **message):
        """Expects a request, answers 200 and sees the exchange to its end. Returns the request."""
        request = self.expect(method, timeout=timeout)
        self.respond(200, request, **message)
        if method == "CANCEL":
            self.respond(487, self.invite)
        if method in ("INVITE", "CANCEL"):
            self.expect("ACK")
        return request

    # Waiting

    def expect(self, what, to="INVITE", timeout=DEADLINE):
        """The next request with a method, or the next response with a status.

        `to` is the request that it answers, or the method of our latest such request.
        """
        if isinstance(what, str):
            return self._take(lambda m: not m.status and m.method == what, what, timeout)
        request = self._latest(to) if isinstance(to, str) else to
        response = self._take(
            lambda m: m.request is request and (m.status == what or m.status >= 200),
            f"{what} to {request}", timeout)
        assert response.status == what, f"{self.peer} expected {what} and got {response}"
        return response

    def final(self, request=None, timeout=DEADLINE):
        """The final response, whatever it is, by default to our latest INVITE."""
        request = request or self._latest("INVITE")
        return self._take(lambda m: m.request is request and m.status >= 200,
                          f"the answer to {request}", timeout)

    def _take(self, matches, what, timeout):
        message = self.network.wait(
            lambda: next((m for m in self.received if not m.taken and matches(m)), None),
            f"{what} at {self.peer}", timeout)
        message.taken = True
        return message

    def expect_nothing(self):
        """Nothing has come in this dialog that the test or the peer has not dealt with."""
        self.peer.barrier()
        unexpected = [m for m in self.received if not m.taken and not m.routine]
        assert not unexpected, f"{self.peer} got {unexpected}"

    # What the listening thread does

    def owns(self, request):
        if request.call_id != self.call_id:
            return False
        if request.method == "CANCEL":
            return any(m.branch == request.branch for m in self.received)
        return request.tag("To") == self.local_tag

    def receive(self, message):
        message.dialog = self
        self.received.append(message)
        self.remote_sdp = message.sdp or self.remote_sdp
        if message.method in ("INVITE", "UPDATE") and "Contact" in message:
            if (message.status or 0) < 300:
                self.target = Uri.text_in(message["Contact"])
        if message.status:
            message.request.responses.append(message)
            self._follow(message, ours=False)
            self._react_to_response(message, message.receiver)
        else:
            self._react_to_request(message, message.receiver)
        if self.peer.lab.closing:
            self.wind_up()

    def _follow(self, response, ours):
        initial = response.request is self.invite
        success = 200 <= response.status < 300
        if initial and not ours and 100 < response.status < 300:
            self.remote_tag = response.tag("To")
        if initial and response.status >= 300 and not self.confirmed:
            self.ended, self.remote_tag = True, self.remote_tag if ours else None
        self.confirmed |= initial and success
        self.ended |= response.method == "BYE" and success
        if success and response.method in ("INVITE", "UPDATE") and (self.confirmed or initial):
            timer = response.session_timer
            self.session = timer and (timer[0], timer[1] == ("uas" if ours else "uac"))

    def _react_to_response(self, response, peer):
        if response.status == 100:
            response.routine = True
        elif response.method == "PRACK" and response.request.routine:
            response.routine = True
        elif response.reliable and peer.sends_prack:
            self.prack(response, expect=None).routine = True
        elif response.method == "INVITE" and response.status >= 300 and peer.acks_failures:
            self.ack(response)

    def _react_to_request(self, request, peer):
        if request.method == "INVITE" and peer.sends_trying:
            self.respond(100, request)
        elif request.method == "PRACK" and peer.answers_prack:
            request.routine = True
            self.respond(200, request)
        elif request.method == "OPTIONS":
            request.routine = True
            if peer.options_status:
                self.respond(peer.options_status, request, headers=peer.options_headers)

    def wind_up(self):
        """After the test: answers what is open, and ends the call if it is still up."""
        for request in self._open_requests():
            self.respond(487 if request is self.invite else 200, request)
        acknowledged = {request.cseq for request in self.sent if request.method == "ACK"}
        for request in list(self.sent):
            if request.method == "INVITE" and request.final and request.cseq not in acknowledged:
                self.ack(request.final, sdp=not request.body and bool(request.final.sdp))
        ending = "BYE" if self.confirmed else "CANCEL"
        if self.ended or any(m.routine and m.method == ending for m in self.sent):
            return
        if self.confirmed:
            self.bye(expect=None).routine = True
        elif self.invite in self.sent and self.invite.responses:
            self.cancel(self.invite, expect=None).routine = True
