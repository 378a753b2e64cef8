"""Steers the callers and callees of load/main.c."""

import json
import subprocess
from dataclasses import dataclass
from pathlib import Path

from processes import BenchError, pinned, wait_for

FOR_EVER = 0


class CallsFailed(BenchError):
    """The system refused calls, or left them unanswered."""


@dataclass(frozen=True)
class Calls:
    started: int
    answered: int
    completed: int
    failed: int
    preempted: int
    p99_ms: float  # from our INVITE to its arrival at the callee

    @property
    def up(self) -> int:
        return self.started - self.completed - self.failed - self.preempted


@dataclass(frozen=True)
class Voice:
    sent: int
    heard: int  # unchanged and in time
    transcoded: int  # or cut anew, and so without the time of sending
    p99_ms: float
    lag_ms: float  # the furthest that we fell behind in sending

    @property
    def loss(self) -> float:
        return 1 - self.heard / self.sent


@dataclass(frozen=True)
class Report:
    calls: dict[str, Calls]
    voice: Voice
    overruns: int
    recorded: int


class Load:
    def __init__(self, program: Path, subnet: str, patience_ms: int, core: int | None) -> None:
        command = pinned(core, [str(program), subnet, str(patience_ms)])
        self._process = subprocess.Popen(command, text=True,
                                         stdin=subprocess.PIPE, stdout=subprocess.PIPE, bufsize=1)
        self.report()

    def _command(self, line: str) -> Report:
        assert self._process.stdin and self._process.stdout
        try:
            self._process.stdin.write(line + "\n")
            fields = json.loads(self._process.stdout.readline())
        except (BrokenPipeError, json.JSONDecodeError):
            raise BenchError("the load has ended") from None
        calls = {kind: Calls(**counts) for kind, counts in fields.pop("calls").items()}
        return Report(calls, Voice(**fields.pop("voice")), **fields)

    def report(self) -> Report:
        return self._command("report")

    def calls(self, kind: str) -> Calls:
        return self.report().calls[kind]

    def dial(self, kind: str, rate: int, count: int, hold_ms: int) -> None:
        self._command(f"dial {kind} {rate} {count} {hold_ms}")

    def establish(self, count: int, rate: int = 500) -> None:
        """Brings the standing calls up to that many."""
        self.dial("standing", rate, count - self.calls("standing").started, FOR_EVER)
        wait_for(f"{count} calls", lambda: (calls := self.calls("standing")).failed
                 or calls.answered == count)
        if failed := self.calls("standing").failed:
            raise CallsFailed(f"{failed} of {count} calls could not be set up")

    def answer_with(self, codec: str) -> None:
        self._command(f"codec {codec}")

    def talk(self, is_on: bool) -> None:
        self._command(f"talk {'on' if is_on else 'off'}")

    def close(self) -> None:
        self._process.kill()
        self._process.communicate()
