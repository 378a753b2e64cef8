"""A scripted SIP neighbour at one address."""

import time

from .dialog import CALLEE, CALLER, Dialog
from .message import Message
from .waiting import DEADLINE


class Peer:
    """A `gsmr` one sends what TS 103 389 asks for; a `sip` one knows no extension."""

    def __init__(self, lab, name, profile, address, gateway, checker):
        self.lab = lab
        self.network = lab.network
        self.name = name
        self.profile = profile
        self.railway = profile == "gsmr"
        self.address = address
        self.ip = address[0]
        self.gateway = gateway
        self.checker = checker
        checker.ports |= {address[1], gateway[1]} - {5060}

        self.sends_trying = True
        self.sends_prack = True
        self.answers_prack = True
        self.acks_failures = True
        self.options_status = 200  # the answer to a heartbeat; None for none
        self.options_headers = {}

        self.received = []  # at this address, without retransmissions
        self.dialogs = []  # shared by all addresses of the peer, as is the next
        self._requests = {}
        self._by_datagram = {}
        self._socket = self.network.bind(address, self._receive)
        lab.endpoints.append(self)

    def __repr__(self):
        return "%s at %s:%d" % (self.name, *self.address)

    def configure(self, **keys):
        self.lab.configure(f"peer {self.name}", **keys)

    def add_address(self, ip=None, port=5060, listed=True):
        """Another address of the same peer, as a Peer; `listed` puts it in the configuration."""
        address = (ip or self.network.new_ip(), port)
        other = Peer(self.lab, self.name, self.profile, address, self.gateway, self.checker)
        other.dialogs, other._requests = self.dialogs, self._requests
        if listed:
            self.lab.sections[f"peer {self.name}"]["address"].append("%s:%d" % address)
        return other

    def fall_silent(self):
        self.sends_trying = False
        self.options_status = None

    def uri(self, number, host=None):
        """This peer's way to write a number, by default in its own domain."""
        if not self.railway:
            return f"sip:{number}@{host or self.ip}"
        kind = "phone" if number.startswith("+") else "gsmr"
        return f"sip:{number}@{host or self.checker.domains[1]};user={kind}"

    def dialog(self, callee=CALLEE, caller=CALLER, priority=None):
        """A dialog in which nothing has been sent yet."""
        return Dialog.outgoing(self, callee, caller, priority)

    def invite(self, callee=CALLEE, caller=CALLER, priority=None, **message):
        """Starts a call, and returns its Dialog at once."""
        dialog = self.dialog(callee, caller, priority)
        dialog.request("INVITE", expect=None, **{"sdp": True, **message})
        return dialog

    def request(self, method, expect=200, **message):
        """A request outside any dialog. Returns the response."""
        return self.dialog().request(method, expect=expect, **message)

    def options(self, expect=200, **message):
        host = self.checker.domains[0] if self.railway else self.gateway[0]
        return self.request("OPTIONS", expect, **{"uri": f"sip:{host}", **message})

    def send(self, message):
        """Sends a Message, or bytes as they are."""
        self.lab.start()
        with self.network.lock:
            if isinstance(message, Message):
                message.time = time.monotonic()
                self.checker.note_sent(message)
                if message.status is None:
                    self._requests[message.transaction] = message
            self.network.record(f"{self} sends", bytes(message))
            self._socket.sendto(bytes(message), self.gateway)
        return message

    def take(self, matches, what, timeout=DEADLINE):
        """Waits for a message at this address that matches and was not taken before."""
        self.lab.start()
        message = self.network.wait(
            lambda: next((m for m in self.received if not m.taken and matches(m)), None),
            f"{what} to {self}", timeout)
        message.taken = True
        return message

    def expect(self, method, timeout=DEADLINE):
        """The next such request to this address, in whichever dialog."""
        return self.take(lambda m: m.status is None and m.method == method, method, timeout)

    def expect_call(self, timeout=DEADLINE):
        """The Dialog of the next initial INVITE, which is its `invite`."""
        return self.take(lambda m: m.dialog and m is m.dialog.invite, "a call", timeout).dialog

    def expect_repeats(self, message, count=1):
        self.network.wait(lambda: len(message.repeats) >= count, f"{count} repeats of {message}")

    def barrier(self):
        """Returns when the gateway has dealt with all that was sent, and its output is here."""
        others = {peer.gateway: peer for peer in self.lab.peers if peer.gateway != self.gateway}
        for peer in [*others.values(), self, self]:
            dialog = peer.dialog()
            dialog.final(dialog.request("OPTIONS", expect=None))

    def expect_nothing(self):
        """Nothing has come to this address that the test or the peer has not dealt with."""
        self.barrier()
        unexpected = [m for m in self.received if not m.taken and not m.routine]
        assert not unexpected, f"{self} got {unexpected}"

    def wind_up(self):
        for dialog in list(self.dialogs):
            dialog.wind_up()

    def _receive(self, data, source, dscp):
        if first := self._by_datagram.get(data):
            first.repeats.append(time.monotonic())
            self.network.record(f"{self} gets {first} again")
            return
        self.network.record(f"{self} gets", data)
        message = self._by_datagram[data] = Message.parse(data)
        message.time = time.monotonic()
        message.source, message.dscp, message.receiver = source, dscp, self
        if message.status:
            message.request = self._requests.get(message.transaction)
        self.network.faults += [f"{self} got {message}: {breach}"
                                for breach in self.checker.breaches(message)]
        if source != self.gateway:
            self.network.faults.append(f"{self} got {message} from {source}")
        self.received.append(message)
        if dialog := self._dialog_of(message):
            dialog.receive(message)

    def _dialog_of(self, message):
        if message.status:
            return message.request and message.request.dialog
        for dialog in self.dialogs:
            if dialog.owns(message):
                return dialog
        if message.method in ("INVITE", "OPTIONS") and not message.tag("To"):
            return Dialog.incoming(self, message)
        return None
