"""The daemon under test: its process, its log and its control socket."""

import json
import os
import re
import signal
import socket
import subprocess
from pathlib import Path

from .waiting import DEADLINE, wait_until

ROOT = Path(__file__).resolve().parents[3]
BUILD = ROOT / os.environ.get("RAILGATE_BUILD", "build")
HOLDINGS = ["calls", "recordings", "dialogs", "transactions", "ports", "timers"]


class Daemon:
    """Runs railgate on a configuration whose state_dir is `state`. `launcher` is a command that
    executes its arguments, such as env."""

    def __init__(self, folder, configuration, launcher=(), programs=BUILD):
        self._launcher, self._programs = launcher, programs
        self.config_path = folder / "railgate.conf"
        self.config_path.write_text(configuration)
        self.socket_path = folder / "state" / "control.sock"
        self._log_path = folder / "railgate.log"
        environment = {"UBSAN_OPTIONS": "print_stacktrace=1", **os.environ}
        with self._log_path.open("ab") as log:
            self.process = subprocess.Popen(
                [*launcher, programs / "railgate", "-c", self.config_path], env=environment,
                stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    @property
    def running(self):
        return self.process.poll() is None

    def wait_until_ready(self):
        def ready():
            assert self.running, f"railgate ended with status {self.process.returncode}"
            try:
                return self.status()["ready"]
            except (FileNotFoundError, ConnectionRefusedError):
                return False
        wait_until(ready, "railgate to be ready")

    def command(self, command, *arguments):
        with socket.socket(socket.AF_UNIX) as control:
            control.settimeout(DEADLINE)
            control.connect(str(self.socket_path))
            request = {"command": command, "arguments": arguments}
            control.sendall(json.dumps(request).encode() + b"\n")
            with control.makefile("rb") as stream:
                reply = json.loads(stream.readline())
        assert "result" in reply, reply
        return reply["result"]

    def status(self):
        return self.command("status")

    def peers(self):
        """By name."""
        return {peer["name"]: peer for peer in self.command("peers")}

    def calls(self):
        return self.command("calls")

    def remote_media(self):
        """Where the only call's media goes: to the caller, then to the callee."""
        call, = self.calls()
        return [leg["remote_media"] for leg in call["legs"]]

    def counter(self, name):
        return self.status()["counters"][name]

    def ctl(self, *arguments):
        """Runs railgatectl, and returns the CompletedProcess with its output as text."""
        return subprocess.run([*self._launcher, self._programs / "railgatectl",
                               "-c", self.config_path, *arguments],
                              capture_output=True, text=True, timeout=DEADLINE)

    def log(self):
        return self._log_path.read_text(errors="backslashreplace")

    def holdings(self, kinds=HOLDINGS):
        """Those of calls, dialogs, transactions, ports and timers that are not 0."""
        status = self.status()
        return {kind: status[kind] for kind in kinds if status[kind]}

    def wait_until_idle(self, kinds=HOLDINGS, timeout=DEADLINE):
        try:
            wait_until(lambda: not self.holdings(kinds), timeout=timeout, longest_pause=0.4)
        except AssertionError:
            raise AssertionError(f"railgate still holds {self.holdings(kinds)}") from None

    def stop(self, how=signal.SIGTERM):
        """Ends the daemon, unless it has ended, and checks that it went cleanly."""
        self.process.send_signal(how)
        status = self.process.wait(DEADLINE)
        assert not re.search(r"Sanitizer|runtime error:", self.log()), "a sanitizer reported"
        assert status == 0, f"railgate ended with status {status}"

    def kill(self):
        self.process.kill()
        self.process.wait()
