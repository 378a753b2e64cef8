"""Consoles that register: their sections, and a scripted telephone that answers challenges."""

import hashlib
import re
import secrets
import signal

from .conformance import Checker
from .lab import T1
from .message import Message, parameters
from .peer import Peer

PASSWORD = "signal-box-17"
REALM = "railgate"
HASHES = {"MD5": hashlib.md5, "SHA-256": hashlib.sha256}


def digest(algorithm, *parts):
    return HASHES[algorithm](":".join(parts).encode()).hexdigest()


def challenges(response):
    """The parameters of each WWW-Authenticate, in order."""
    return [{name: quoted or bare
             for name, quoted, bare in re.findall(r'(\w+)=(?:"([^"]*)"|([^,]*))', line)}
            for line in response.lines("WWW-Authenticate")]


def granted(response):
    """The seconds of each binding that a 200 lists, by its URI."""
    return {value[1:value.index(">")]: int(parameters(value)["expires"])
            for value in response.values("Contact")}


def add_console(lab, name, numbers, **keys):
    """A [console] that registers from the lab's subnet, and is called and calls by number."""
    lab.configure(f"console {name}", **{
        "numbers": numbers, "listen": f"{lab.ip}:5060", "password": PASSWORD,
        "networks": f"{lab.network.prefix}.0/24", "t1": f"{T1 * 1000:.0f}ms",
        "heartbeat": "off", "media_timeout": "off", **keys})


def route_by_number(lab, nss):
    lab.route("to-consoles", number="0497*", to="consoles")
    lab.route("to-trains", from_="consoles", to=nss)


def registration(lab, name):
    """What `railgatectl consoles` says of one."""
    [found] = [each for each in lab.daemon.command("consoles") if each["name"] == name]
    return found


def is_registered(lab, name):
    return registration(lab, name)["registration"] == "registered"


def restart(lab, how=signal.SIGTERM, meanwhile=lambda: None):
    """Ends the daemon and starts another. `meanwhile` may change the configuration."""
    if how == signal.SIGKILL:
        lab.daemon.kill()
    else:
        lab.daemon.stop(how)
    lab._daemon = None
    meanwhile()
    lab.start()


class Telephone(Peer):
    """A scripted `sip` party that registers. All its REGISTERs have one Call-ID."""

    def __init__(self, lab, username, password=PASSWORD, ip=None, port=5060):
        super().__init__(lab, username, "sip", (ip or lab.network.new_ip(), port),
                         (lab.ip, 5060), Checker())
        self.password = password
        self.contact = "sip:%s@%s:%d" % (username, *self.address)
        self.registrar = f"sip:{lab.ip}"
        self.call_id = secrets.token_hex(8)
        self.cseq = 0

    def build(self, headers=None):
        """A REGISTER without credentials."""
        self.cseq += 1
        request = Message(f"REGISTER {self.registrar} SIP/2.0")
        request.update({
            "Via": "SIP/2.0/UDP %s:%d;branch=z9hG4bK%s" % (*self.address, secrets.token_hex(8)),
            "Max-Forwards": 70,
            "From": f"<sip:{self.name}@{self.gateway[0]}>;tag=1",
            "To": f"<sip:{self.name}@{self.gateway[0]}>",
            "Call-ID": self.call_id,
            "CSeq": f"{self.cseq} REGISTER",
            "Contact": f"<{self.contact}>",
            "Expires": 600,
            "Content-Length": 0,
            **(headers or {}),
        })
        return request

    def exchange(self, request, expect):
        self.send(request)
        response = self.take(lambda m: m.request is request, f"the answer to {request}")
        assert response.status == expect, f"{self} expected {expect} and got {response}"
        return response

    def challenge(self, algorithm="SHA-256"):
        offered = challenges(self.exchange(self.build(), 401))
        return next(each for each in offered if each["algorithm"] == algorithm)

    def authorization(self, challenge, count=1, password=None, **changes):
        """`changes` are to its parameters, and None leaves one out."""
        fields = {"username": self.name, "realm": challenge["realm"], "nonce": challenge["nonce"],
                  "uri": self.registrar, "algorithm": challenge["algorithm"], "qop": "auth",
                  "nc": f"{count:08x}", "cnonce": secrets.token_hex(4), **changes}

        def hashed(*parts):
            return digest(challenge["algorithm"], *(part or "" for part in parts))

        fields.setdefault("response", hashed(
            hashed(fields["username"], fields["realm"], password or self.password),
            *(fields[name] for name in ["nonce", "nc", "cnonce", "qop"]),
            hashed("REGISTER", fields["uri"])))
        return "Digest " + ", ".join(
            f"{name}={value}" if name in ("algorithm", "qop", "nc") else f'{name}="{value}"'
            for name, value in fields.items() if value is not None)

    def answer(self, challenge, expect=200, headers=None, **credentials):
        """A REGISTER with credentials. Returns the response."""
        authorization = self.authorization(challenge, **credentials)
        request = self.build({"Authorization": authorization, **(headers or {})})
        return self.exchange(request, expect)

    def register(self, expect=200, headers=None, algorithm="SHA-256", **credentials):
        """Fetches a challenge and answers it."""
        return self.answer(self.challenge(algorithm), expect, headers, **credentials)

    def bindings(self):
        return granted(self.register(headers={"Contact": None}))

    def invite(self, *arguments, **message):
        return super().invite(*arguments, **{"caller": self.name, **message})
