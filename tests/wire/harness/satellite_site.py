"""The site of etc/examples/satellite.conf, with its own routes, among scripted parties."""

import configparser

from .control_room import Console
from .daemon import ROOT
from .flows import answer, ringing_call
from .g729 import G729
from .lab import T1
from .message import Message
from .waiting import wait_until

IMSI = "901112112345678"
DOMAIN = "sip.satellite.example"
PRIMARY, ADDITIONAL = "772000001", "772000002"
ABROAD = "00442079460123"
SPEECH = {"codecs": (G729,)}


def reply(server, register, status=200, headers=None):
    response = Message(f"SIP/2.0 {status} Scripted")
    response.update({name: register[name] for name in ["Via", "From", "Call-ID", "CSeq"]})
    response.update({"To": f"{register['To']};tag=registrar", **(headers or {})})
    response.set_body(b"", "text/plain")
    server.send(response)


class Site:
    def __init__(self, lab):
        example = configparser.ConfigParser(inline_comment_prefixes=";", interpolation=None)
        example.read(ROOT / "etc/examples/satellite.conf")
        self.lab = lab
        self.server, self.circuit = (
            lab.peer(name, **{key: value for key, value in example[f"peer {name}"].items()
                              if key not in ("listen", "address", "failure_tone")})
            for name in ["satellite", "circuit"])
        lab.configure("consoles", listen=lab.ip, t1=f"{T1 * 1000:.0f}ms", failover_after="30s")
        self.control, self.workshop, self.mess, self.cabin = (
            self._console(name, example[f"console {name}"]["numbers"])
            for name in ["control", "workshop", "mess", "cabin"])
        for section in example.sections():
            if section.startswith("route "):
                lab.configure(section, **example[section])

    def _console(self, name, numbers):
        console = Console(self.lab, name, numbers.split(",")[0])
        console.configure(numbers=numbers)
        return console

    def wait_for(self, state):
        wait_until(lambda: self.lab.daemon.peers()["satellite"]["state"] == state,
                   f"the link to be {state}")

    def register(self):
        reply(self.server, self.server.expect("REGISTER"))
        self.wait_for("up")

    def call_out(self, console, callee=ABROAD, **invite):
        """An answered call in the VoIP domain: the console's dialog and the server's."""
        caller, callee = ringing_call(console, self.server, callee=callee, **invite)
        answer(caller, callee, sdp=SPEECH)
        return caller, callee

    def call_in(self, called, caller="+442079460123", **invite):
        """5.3.2.4: the Request-URI is our Contact, and only To has the number."""
        dialog = self.server.dialog()
        dialog.local_uri, dialog.remote_uri = f"sip:{caller}@{DOMAIN}", f"sip:{called}@{DOMAIN}"
        dialog.target = f"sip:{IMSI}@{self.lab.ip}:5060"
        dialog.request("INVITE", expect=None, sdp=SPEECH, **invite)
        return dialog
