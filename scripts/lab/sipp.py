"""Callers and callees played by SIPp, for the demo and the tests.

A scenario never pauses: it waits for a cue, which is a datagram from us with the call's Call-ID.
What a party sent and received is read from SIPp's message log.
"""

import itertools
import re
import socket
import subprocess
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from talker import Talker

SCENARIOS = Path(__file__).resolve().parent
DEADLINE = 30.0
LOG_ENTRY = re.compile(rb"UDP message (?:sent \((\d+) bytes\)|received \[(\d+)\] bytes ):\n\n")
SESSION_TIMER = "Session-Expires: 600;refresher=uac"
ALLOW = "Allow: INVITE, ACK, CANCEL, BYE, PRACK, UPDATE"

Address = tuple[str, int]
Value = TypeVar("Value")


class LabError(Exception):
    """Something did not happen as it should."""


def wait_for(what: str, probe: Callable[[], Value | None]) -> Value:
    end = time.monotonic() + DEADLINE
    while not (value := probe()):
        if time.monotonic() > end:
            raise LabError(f"waited {DEADLINE:.0f} s in vain for {what}")
        time.sleep(0.02)
    return value


@dataclass(frozen=True)
class Peer:
    """A [peer] of the gateway's configuration. Only a gsmr peer has domains."""

    address: Address
    gateway: Address
    domain: str = ""
    gateway_domain: str = ""


@dataclass(frozen=True)
class Message:
    sent: bool
    text: str

    def find(self, pattern: str) -> str:
        """The pattern's first group, or nothing."""
        match = re.search(pattern, self.text, re.MULTILINE | re.IGNORECASE)
        return match[1] if match else ""

    def header(self, name: str) -> str:
        return self.find(rf"^{name}: *([^\r]*)")

    @property
    def name(self) -> str:
        """Such as "BYE" or "200 BYE"."""
        status = self.find(r"\ASIP/2.0 (\d+)")
        return f"{status} {self.header('CSeq').split()[-1]}".strip()

    @property
    def cause(self) -> int:
        return int(self.find(r"^Reason:.*Q\.850 *; *cause=(\d+)") or 0)

    @property
    def direction(self) -> str:
        return self.find(r"^a=(sendonly|recvonly|inactive)") or "sendrecv"


class Sipp:
    """One SIPp process."""

    def __init__(self, stem: Path, scenario: str, address: Address, options: list[str]) -> None:
        self.address = address
        self._log = stem.with_suffix(".messages")
        self._errors = stem.with_suffix(".errors")
        self._log.write_bytes(b"")
        ip, port = address
        with self._errors.open("wb") as errors:
            self.process = subprocess.Popen(
                ["sipp", "-sf", str(SCENARIOS / scenario), "-i", ip, "-p", str(port), "-bind_local",
                 "-mi", ip, "-ci", ip, "-nostdin", "-default_behaviors", "none",
                 "-trace_msg", "-message_file", self._log.name, *options],
                cwd=stem.parent, start_new_session=True,
                stdin=subprocess.DEVNULL, stdout=subprocess.DEVNULL, stderr=errors)

    def messages(self) -> list[Message]:
        """In order, without repeats."""
        self._check()
        log = self._log.read_bytes()
        found = []
        for entry in LOG_ENTRY.finditer(log):
            end = entry.end() + int(entry[1] or entry[2])
            if end <= len(log):
                found.append(Message(bool(entry[1]), log[entry.end():end].decode()))
        return list(dict.fromkeys(found))

    def next_invite(self, taken: set[str]) -> Message:
        """Waits for a call whose Call-ID is not in `taken`, and puts it there."""
        invite = wait_for(f"a call to {self.address[0]}", lambda: next(
            (each for each in self.messages()
             if each.name == "INVITE" and each.header("Call-ID") not in taken), None))
        taken.add(invite.header("Call-ID"))
        return invite

    def is_listening(self) -> bool:
        self._check()
        ip, port = self.address
        entry = f": {socket.inet_aton(ip)[::-1].hex().upper()}:{port:04X} "
        return entry in Path("/proc/net/udp").read_text()

    def wait_for_success(self) -> None:
        wait_for("SIPp to finish its calls", lambda: self.process.poll() is not None)
        self._check()

    def close(self) -> None:
        self.process.kill()
        self.process.wait()

    def _check(self) -> None:
        if self.process.poll():
            raise LabError(f"SIPp failed: {self._errors.read_text(errors='replace').strip()}")


class Party:
    """One end of one call."""

    def __init__(self, sipp: Sipp, call_id: str) -> None:
        self._sipp = sipp
        self._call_id = call_id
        self._seen: set[Message] = set()
        self._cues = itertools.count(1)

    def receives(self, name: str) -> Message:
        """Waits for the next message of that name."""
        return self._next(name, sent=False)

    def has_received(self, *beginnings: str) -> Message | None:
        """The first message so far whose name begins in one of these ways."""
        return next((each for each in self._sipp.messages()
                     if each.header("Call-ID") == self._call_id and not each.sent
                     and each.name.startswith(beginnings)), None)

    def sends(self, name: str) -> Message:
        return self._next(name, sent=True)

    def hang_up(self) -> None:
        self._cue("HANG-UP")
        self.receives("200 BYE")

    def _next(self, name: str, sent: bool) -> Message:
        def unseen() -> Message | None:
            return next((each for each in self._sipp.messages()
                         if each.header("Call-ID") == self._call_id and each not in self._seen
                         and (each.name, each.sent) == (name, sent)), None)

        message = wait_for(f"{self._sipp.address[0]} to {'send' if sent else 'get'} {name}", unseen)
        self._seen.add(message)
        return message

    def _cue(self, name: str, body: str = "") -> None:
        """No two cues are alike, or SIPp would take the second for a retransmission."""
        cue = (f"CUE-{name} sip:sipp SIP/2.0\r\nTo: <sip:cue-{next(self._cues)}@sipp>\r\n"
               f"Call-ID: {self._call_id}\r\nCSeq: 0 CUE-{name}\r\n"
               f"Content-Length: {len(body)}\r\n\r\n{body}")
        with socket.socket(type=socket.SOCK_DGRAM) as udp:
            udp.sendto(cue.encode(), self._sipp.address)


class Caller(Party):
    def __init__(self, sipp: Sipp, call_id: str, talker: Talker) -> None:
        super().__init__(sipp, call_id)
        self.talker = talker

    def hears_ringing(self) -> Message:
        ringing = self.receives("180 INVITE")
        if ringing.header("RSeq"):
            self.receives("200 PRACK")
        return ringing

    def is_answered(self) -> Message:
        """The caller starts to talk."""
        answer = self.receives("200 INVITE")
        self.sends("ACK")
        self.talker.destination = (answer.find(r"^c=IN IP4 (\S+)"),
                                   int(answer.find(r"^m=audio (\d+)")))
        return answer

    def hears_echo(self, packets: int) -> None:
        """Waits until that many more packets have gone to the callee and back, unchanged."""
        wanted = self.talker.echoes + packets
        wait_for("the caller's audio to come back", lambda: self.talker.echoes >= wanted)

    def cancel(self) -> None:
        self._cue("CANCEL")
        self.receives("487 INVITE")

    def hang_up(self) -> None:
        self.talker.destination = None
        super().hang_up()


class Callee(Party):
    def __init__(self, sipp: Sipp, invite: Message) -> None:
        super().__init__(sipp, invite.header("Call-ID"))
        self.invite = self.receives("INVITE")
        if self.sends("180 INVITE").header("RSeq"):
            self.sends("200 PRACK")

    def answer(self) -> None:
        self._cue("ANSWER")
        self.receives("ACK")

    def offer(self, direction: str) -> Message:
        """Holds or resumes by re-INVITE, and returns the answer."""
        self._cue("OFFER", direction)
        self.sends("ACK")
        return self.receives("200 INVITE")

    def command(self, action: str) -> None:
        """Controls a group call by INFO."""
        self._cue("COMMAND", action)
        self.receives("200 INFO")


class Switchboard:
    """Takes a peer's incoming calls, and echoes their audio."""

    def __init__(self, sipp: Sipp) -> None:
        self.sipp = sipp
        self._taken: set[str] = set()

    def next_call(self) -> Callee:
        return Callee(self.sipp, self.sipp.next_invite(self._taken))


def keys(peer: Peer, headers: list[str], **values: object) -> list[str]:
    values.update(headers="\r\n".join([ALLOW, *headers]),
                  uri_parameters=";user=gsmr" if peer.domain else "")
    return [word for key, value in values.items() for word in ("-key", key, str(value))]


def start_callee(stem: Path, peer: Peer, calls: int | None) -> Sipp:
    """Without a number of calls it goes on for ever, and answers each without a cue."""
    mode = ["at-once"] if calls is None else ["on-cue", "-m", str(calls)]
    headers = ["Require: timer", SESSION_TIMER] if peer.domain else []
    sipp = Sipp(stem, "callee.xml", peer.address,
                ["-rtp_echo", "-set", "answering", *mode, *keys(peer, headers)])
    try:
        wait_for("SIPp to listen", sipp.is_listening)
    except BaseException:
        sipp.close()
        raise
    return sipp


class Stage(ExitStack):
    """Starts the parties, keeps their logs in `folder`, and ends what is left of them."""

    def __init__(self, folder: Path) -> None:
        super().__init__()
        self._folder = folder
        self._serials = itertools.count(1)
        self._playing: list[Sipp] = []

    def switchboard(self, peer: Peer, calls: int) -> Switchboard:
        stem = self._folder / f"{next(self._serials)}-callee"
        return Switchboard(self._adopt(start_callee(stem, peer, calls)))

    def serve(self, scenario: str, address: Address, options: list[str]) -> Sipp:
        """A party that goes on until it is closed, and that finish() does not wait for."""
        sipp = Sipp(self._folder / f"{next(self._serials)}-server", scenario, address, options)
        self.callback(sipp.close)
        wait_for("SIPp to listen", sipp.is_listening)
        return sipp

    def dial(self, peer: Peer, caller: str, callee: str, priority: int | None = None,
             user_to_user: str = "") -> Caller:
        """Each caller is a process, so each has a port of its own on the peer's IP."""
        serial = next(self._serials)
        ip, port = peer.address
        call_id = f"lab-{serial}@{ip}"
        headers = [] if priority is None else [f"Resource-Priority: q735.{priority}"]
        if peer.domain:
            headers += ["Require: 100rel, resource-priority", SESSION_TIMER, "Min-SE: 600",
                        "Supported: 100rel, privacy, resource-priority, timer"]
        if user_to_user:
            headers += [f"User-to-User: {user_to_user};encoding=hex;content=gsmr-uui"]
        talker = Talker(ip)
        self.callback(talker.close)
        options = keys(peer, headers, caller=caller, talker_port=talker.port,
                       own_domain=peer.domain or ip,
                       gateway_domain=peer.gateway_domain or peer.gateway[0])
        sipp = Sipp(self._folder / f"{serial}-caller", "caller.xml", (ip, port + serial),
                    [*options, "-s", callee, "-cid_str", call_id, "-m", "1",
                     "%s:%d" % peer.gateway])
        return Caller(self._adopt(sipp), call_id, talker)

    def finish(self) -> None:
        """Every scenario must run to its end."""
        while self._playing:
            self._playing.pop().wait_for_success()

    def _adopt(self, sipp: Sipp) -> Sipp:
        self.callback(sipp.close)
        self._playing.append(sipp)
        return sipp


def connect(caller: Caller, switchboard: Switchboard) -> Callee:
    """The call rings and is answered."""
    callee = switchboard.next_call()
    caller.hears_ringing()
    callee.answer()
    caller.is_answered()
    return callee
