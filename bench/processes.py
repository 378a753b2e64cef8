"""Starts programs on a core, and reads what they and all their children use."""

import os
import re
import signal
import subprocess
import time
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path

DEADLINE = 60.0


class BenchError(Exception):
    """A measurement could not be made."""


def wait_for(what: str, has_happened: Callable[[], object], pause: float = 0.05) -> None:
    end = time.monotonic() + DEADLINE
    while not has_happened():
        if time.monotonic() > end:
            raise BenchError(f"waited {DEADLINE:.0f} s in vain for {what}")
        time.sleep(pause)


def pinned(core: int | None, command: list[str]) -> list[str]:
    return command if core is None else ["taskset", "--cpu-list", str(core), *command]


def family(pid: int) -> list[int]:
    members = [pid]
    for task in Path(f"/proc/{pid}/task").iterdir():
        with suppress(FileNotFoundError, ProcessLookupError):  # it may have ended meanwhile
            for child in (task / "children").read_text().split():
                members += family(int(child))
    return members


def is_alive(group: int) -> bool:
    """Whether a process of the group is more than a zombie."""
    for stat in Path("/proc").glob("[0-9]*/stat"):
        with suppress(FileNotFoundError, ProcessLookupError):
            state, _, its_group = stat.read_bytes().rpartition(b") ")[2].split()[:3]
            if int(its_group) == group and state != b"Z":
                return True
    return False


def cpu_clock(pid: int) -> int:
    """What clock_getcpuclockid() gives: all threads, user and kernel, to the nanosecond."""
    return ~pid << 3 | 2


class Program:
    """A server with a process group of its own. Its output goes to a file, as a service's would."""

    def __init__(self, command: list[str], folder: Path, core: int | None,
                 launcher: Sequence[str] = ()) -> None:
        self.name = Path(command[0]).name
        self._is_killed = False
        self._log = folder / f"{self.name}.log"
        with self._log.open("ab") as log:
            self._process = subprocess.Popen(pinned(core, [*launcher, *command]), cwd=folder,
                                             stdout=log, stderr=log, stdin=subprocess.DEVNULL,
                                             start_new_session=True)

    def check(self) -> None:
        if self._process.poll() is not None:
            last_words = self._log.read_text(errors="replace").splitlines()[-10:]
            raise BenchError("\n".join([f"{self.name} has ended:", *last_words]))

    def pids(self) -> list[int]:
        self.check()
        return family(self._process.pid)

    def cpu_seconds(self) -> float:
        return sum(time.clock_gettime(cpu_clock(pid)) for pid in self.pids())

    def memory_bytes(self) -> int:
        """The proportional set size, so that what processes share is counted once."""
        return sum(1024 * int(kilobytes) for pid in self.pids() for kilobytes in re.findall(
            r"^Pss: +(\d+)", Path(f"/proc/{pid}/smaps_rollup").read_text(), re.MULTILINE))

    def kill(self) -> None:
        """Returns once its children have let go of their ports too."""
        if self._is_killed:
            return  # its id may be another's by now
        self._is_killed = True
        with suppress(ProcessLookupError):
            os.killpg(self._process.pid, signal.SIGKILL)
        self._process.wait()
        wait_for(f"{self.name} to end", lambda: not is_alive(self._process.pid), pause=0.01)
