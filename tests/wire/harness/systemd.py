"""What systemd offers a service, played by the test, and ways to run apart from this machine."""

import contextlib
import ctypes
import os
import socket
import subprocess
from pathlib import Path

import pytest

from .waiting import DEADLINE

PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT = 17, 0x4206, 0x4207
WAIT_FOR_THREADS_TOO = 0x40000000  # __WALL


class FieldSocket(socket.socket):
    """Takes datagrams of NAME=VALUE lines, as the notify socket and the journal's do."""

    def __init__(self, path):
        super().__init__(socket.AF_UNIX, socket.SOCK_DGRAM)
        path.parent.mkdir(parents=True, exist_ok=True)
        self.bind(str(path))
        self.settimeout(DEADLINE)

    def next(self):
        return dict(line.split("=", 1) for line in self.recv(65536).decode().splitlines())

    def until(self, is_wanted, within=100):
        for _ in range(within):
            if is_wanted(fields := self.next()):
                return fields
        raise AssertionError(f"not among {within} datagrams, of which the last was {fields}")


def with_own_run_folder(folder):
    """A launcher whose command sees `folder` as /run."""
    folder.mkdir(exist_ok=True)
    return ["unshare", "--map-root-user", "--mount",
            "sh", "-c", 'mount --no-mtab --bind "$0" /run && exec "$@"', folder]


def start_on_small_disk(lab, folder, link):
    """Starts the daemon with a tmpfs of 4 MiB at `folder`, which others reach through `link`."""
    folder.mkdir(parents=True)
    mounted = ["unshare", "--map-root-user", "--mount", "sh", "-c",
               'mount -t tmpfs -o size=4m,mode=0750 tmpfs "$0" && exec "$@"', folder]
    if subprocess.run([*mounted, "true"], capture_output=True).returncode:
        pytest.skip("mounting a tmpfs in a namespace is not permitted to this user")
    lab.start(launcher=[*mounted, "sh", "-c", 'ln -s "/proc/$$/root$0" "$1" && shift && exec "$@"',
                        folder, link])


def threads(daemon, name):
    return [int(task.name) for task in Path(f"/proc/{daemon.process.pid}/task").iterdir()
            if (task / "comm").read_text().strip() == name]


@contextlib.contextmanager
def frozen(thread):
    """Holds one thread of a child still, as a debugger does, while the others run on."""
    def ptrace(request):
        libc = ctypes.CDLL(None, use_errno=True)
        assert libc.ptrace(request, thread, None, None) == 0, os.strerror(ctypes.get_errno())

    ptrace(PTRACE_SEIZE)
    ptrace(PTRACE_INTERRUPT)
    os.waitpid(thread, WAIT_FOR_THREADS_TOO)
    try:
        yield
    finally:
        ptrace(PTRACE_DETACH)
