"""A scripted satellite terminal: the packet domain commands of 3GPP TS 27.007, over TCP or a pty.

    terminal = Terminal(lab, sky, "tcp")
    terminal.script("AT+CGCMOD", REFUSAL)    # the next such command gets this in place of its due
    terminal.expect(rate(52), MODIFY)        # the next commands, queries aside
"""

import contextlib
import os
import re
import select
import socket
import threading

from .waiting import wait_until

APN = "voip.satellite.example"
REFUSAL = "+CME ERROR: 148"
ACTIVATE, MODIFY, DEACTIVATE = "AT+CGACT=1,2", "AT+CGCMOD=2", "AT+CGACT=0,2"


def rate(kbits):
    return f"AT+CGEQREQ=2,1,{kbits},{kbits},{kbits},{kbits}"


class Terminal:
    def __init__(self, lab, peer, way):
        self.lab = lab
        self.attached = True
        self.ip = lab.ip  # of the primary context
        self.limit = 1000  # kbit/s that the network grants
        self.defined = set()
        self.active = {}  # the guaranteed rate of each context
        self.commands = []  # those that change something, and have not been expected yet
        self.surveys = 0
        self._requested = {}
        self.scripts = []
        self._lock = threading.RLock()
        self._line = self._listener = None
        self._closing = False
        keys = {}
        if way == "tcp":
            self._listener = socket.create_server((lab.network.new_ip(), 0))
            keys["address"] = "%s:%d" % self._listener.getsockname()
        else:
            self._line, self.device = os.openpty()
            self.path = keys["device"] = lab.folder / "modem"
            self.path.symlink_to(os.ttyname(self.device))
        lab.configure(f"terminal {peer.name}", apn=APN, retry="50ms", poll="1h", **keys)
        self._thread = threading.Thread(target=self._run)
        self._thread.start()

    def close(self):
        # The pty's number is soon someone else's, and the daemon must not open it again.
        if not self._listener:
            self.path.unlink(missing_ok=True)
        self._closing = True
        self._thread.join()
        self._hang_up()
        if self._listener:
            self._listener.close()
        else:
            os.close(self.device)

    def script(self, start, *lines, drops=None):
        """With no lines the command is left unanswered. `drops` is a context that goes with it."""
        self.scripts.append((start, lines, drops))

    def say(self, *lines):
        with self._lock, contextlib.suppress(OSError):
            text = "".join(f"\r\n{line}\r\n" for line in lines)
            self.lab.network.record(f"the terminal says {text[:200]!r}")
            os.write(self._line, text.encode("latin-1"))

    def carry_out(self, command):
        """Also for one that a script has left unanswered."""
        with self._lock:
            self.say(*self._answer(command))

    def drop(self, cid, *events):
        with self._lock:
            for each in {cid, 2}:
                self.active.pop(each, None)
            self.say(*events)

    def cut(self):
        """Ends the TCP connection."""
        with self._lock, socket.socket(fileno=os.dup(self._line)) as connection:
            connection.shutdown(socket.SHUT_RDWR)

    def expect(self, *commands):
        wait_until(lambda: len(self.commands) >= len(commands), f"the commands {commands}")
        with self._lock:
            assert self.commands[:len(commands)] == list(commands)
            del self.commands[:len(commands)]

    def expect_nothing(self):
        """A survey waits for what is running, and what is due follows it before the next."""
        for _ in range(2):
            before = self.surveys
            self.say('+CGEV: NW DEACT "IP","192.0.2.99",9')
            wait_until(lambda: self.surveys > before, "a survey")
            self.lab.daemon.status()
        assert self.commands == []

    def _hang_up(self):
        with self._lock:
            if self._line is not None:
                os.close(self._line)
                self._line = None

    def _run(self):
        pending = b""
        while not self._closing:
            watched = [each for each in (self._line, self._listener) if each is not None]
            ready, _, _ = select.select(watched, [], [], 0.05)
            if self._listener in ready:
                self._hang_up()
                self._line, pending = self._listener.accept()[0].detach(), b""
            elif ready:
                data = b""
                with contextlib.suppress(ConnectionError):
                    data = os.read(self._line, 4096)
                if not data:
                    self._hang_up()
                *commands, pending = (pending + data).split(b"\r")
                for command in commands:
                    self._take(command.decode("latin-1"))

    def _take(self, command):
        with self._lock:
            self.lab.network.record(f"the terminal gets {command!r}")
            self.say(command)  # V.250: the echo is on by default
            script = next((each for each in self.scripts if command.startswith(each[0])), None)
            if script:
                self.scripts.remove(script)
                self.active.pop(script[2], None)
                self.say(*script[1])
            else:
                self.carry_out(command)
            self.surveys += command == "AT+CGACT?"
            if not re.match(r"AT\+(\w+\?|CMEE|CGEREP|CGPADDR)", command):
                self.commands.append(command)

    def _answer(self, command):
        name, _, rest = command.removeprefix("AT+").partition("=")
        fields = rest.split(",")
        if name == "CGATT?":
            return [f"+CGATT: {self.attached:d}", "OK"]
        if name == "CGACT?":
            return [*(f"+CGACT: {cid}, {cid in self.active:d}" for cid in self.defined), "OK"]
        if name in ("CMEE", "CGEREP"):
            return ["OK"]
        if name == "CGPADDR":
            return [f'+CGPADDR: {rest},"{self.ip}"', "OK"]
        if name in ("CGDCONT", "CGDSCONT") and int(fields[0]) not in self.active:
            self.defined.add(int(fields[0]))
            return ["OK"]
        if name in ("CGTFT", "CGEQREQ") and int(fields[0]) in self.defined:
            if name == "CGEQREQ":
                self._requested[int(fields[0])] = int(fields[4]) if fields[4:] else 0
            return ["OK"]
        if name == "CGACT" and fields[0] == "0":
            self.active.pop(int(fields[1]), None)
            return ["OK", f"+CGEV: ME DEACT 1,{fields[1]},0"]
        if name in ("CGACT", "CGCMOD"):
            cid = int(fields[-1])
            if (not self.attached or cid not in self.defined or self._requested[cid] > self.limit
                    or (cid in self.active) != (name == "CGCMOD")):
                return [REFUSAL]
            self.active[cid] = self._requested[cid]
            return ["OK"]
        return ["ERROR"]
