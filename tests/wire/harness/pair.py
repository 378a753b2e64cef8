"""Redis, and two machines with keepalived, all from the files in etc/failover/."""

import contextlib
import ctypes
import json
import os
import re
import signal
import subprocess

import pytest

from .crash import journalled
from .daemon import BUILD, ROOT, Daemon
from .waiting import DEADLINE, wait_until

SHIPPED = ROOT / "etc" / "failover"
PASSWORD = "choose a long password"
SITE, VIRTUAL_IP, REDIS_IP = "192.0.2", "192.0.2.1", "192.0.2.100"
CLONE_NEWNET = 0x40000000
PARTITION = """table netdev cut {
    chain in { type filter hook ingress device eth0 priority 0; policy drop; }
}"""


def run(*command, **more):
    result = subprocess.run(command, capture_output=True, text=True, timeout=DEADLINE, **more)
    assert result.returncode == 0, result
    return result.stdout


def shipped(name, changes):
    text = (SHIPPED / name).read_text()
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    return text


class Redis:
    """A real server, which the lab's configuration names."""

    def __init__(self, lab, ip):
        self.ip, self._folder = ip, lab.folder
        self.key = f"railgate:1:{lab.ip}:journal"
        self.lease = f"railgate:1:{lab.ip}:lease"
        (lab.folder / "redis.conf").write_text(shipped("redis.conf", {REDIS_IP: ip}))
        lab.configure("journal", redis=ip, password=f'"{PASSWORD}"', virtual_address=lab.ip)

    def start(self):
        self.process = subprocess.Popen(["redis-server", "./redis.conf"], cwd=self._folder,
                                        stdout=subprocess.DEVNULL)
        wait_until(lambda: self.ask("PING") == ["PONG"], "Redis")
        return self

    def kill(self, *_):
        self.process.kill()
        self.process.wait()

    __enter__, __exit__ = start, kill

    def ask(self, *command):
        return subprocess.run(["redis-cli", "-h", self.ip, *command], capture_output=True,
                              text=True, env={**os.environ, "REDISCLI_AUTH": PASSWORD},
                              timeout=DEADLINE).stdout.splitlines()

    def pages(self, kind):
        """By id."""
        words = self.ask("HGETALL", self.key)
        return {name.partition("/")[2]: page for name, page in zip(words[::2], words[1::2])
                if name.startswith(f"{kind}/")}

    def await_calls(self, *parties):
        """As journalled()."""
        journalled(*parties, read=lambda _: {
            id: json.loads(page) for id, page in self.pages("call").items()})


def status_of(daemon):
    """Empty while it is between two programs."""
    assert daemon.running
    try:
        return daemon.status()
    except (OSError, ValueError):
        return {}


def await_role(daemon, standby, ready=True):
    def has_it():
        status = status_of(daemon)
        return (status.get("standby"), status.get("ready")) == (standby, ready)
    wait_until(has_it, f"standby={standby} ready={ready}")


@contextlib.contextmanager
def own_network():
    """Moves this thread, and all that it starts, to a new network whose bridge has the addresses
    SITE.2 to SITE.20 and Redis's."""
    libc = ctypes.CDLL(None, use_errno=True)
    with open("/proc/thread-self/ns/net") as home:
        if libc.unshare(CLONE_NEWNET) != 0:
            pytest.skip(f"cannot make a network namespace: {os.strerror(ctypes.get_errno())}")
        try:
            ips = [f"{SITE}.{host}" for host in range(2, 21)] + [REDIS_IP]
            run("ip", "-batch", "-", input="\n".join([
                "link set lo up", "link add site up address 02:00:00:00:00:01 type bridge",
                *(f"address add {ip}/24 dev site" for ip in ips)]))
            yield
        finally:
            assert libc.setns(home.fileno(), CLONE_NEWNET) == 0


class Machine:
    """A network namespace on the site's bridge, with railgate and keepalived."""

    def __init__(self, lab, name, ip):
        self.lab, self.name, self.ip = lab, name, ip
        self.folder = lab.folder / name
        self.folder.mkdir()
        self.daemon = self._keepalived = None
        self._holder = subprocess.Popen(["unshare", "--net", "sh", "-c", "echo; read _"],
                                        stdin=subprocess.PIPE, stdout=subprocess.PIPE)
        self._holder.stdout.readline()
        self._inside = ["nsenter", f"--net=/proc/{self._holder.pid}/ns/net"]
        run("ip", "link", "add", name, "up", "master", "site", "type", "veth",
            "peer", "name", "eth0", "netns", str(self._holder.pid))
        run(*self._inside, "ip", "link", "set", "lo", "up")

    def boot(self):
        run(*self._inside, "ip", "-batch", "-", input="\n".join([
            "address flush dev eth0", f"address add {self.ip}/24 dev eth0", "link set eth0 up"]))
        self.daemon = Daemon(self.folder, self.lab.configuration(), launcher=self._inside)
        await_role(self.daemon, standby=True)
        (self.folder / "keepalived.conf").write_text(shipped("keepalived.conf", {
            "enable_script_security": "", "script_user railgate": "script_user root",
            "/usr/bin/railgatectl": str(BUILD / "railgatectl"),
            "/etc/railgate/railgate.conf": str(self.daemon.config_path)}))
        for stale in self.folder.glob("*.pid"):
            stale.unlink()
        with (self.folder / "keepalived.log").open("wb") as log:
            self._keepalived = subprocess.Popen(
                [*self._inside, "keepalived", "--dont-fork", "--vrrp", "--log-console",
                 "--no-syslog", "--log-detail", "--use-file", self.folder / "keepalived.conf",
                 "--pid", self.folder / "main.pid", "--vrrp_pid", self.folder / "vrrp.pid"],
                stdout=log, stderr=log, start_new_session=True,
                env={**os.environ, "ASAN_OPTIONS": "detect_leaks=0"})  # it polls railgatectl
        wait_until(lambda: "Entering BACKUP STATE" in self.keepalived_log(), "keepalived")

    def keepalived_log(self):
        return (self.folder / "keepalived.log").read_text()

    def await_state(self, state):
        wait_until(lambda: self._latest(r"Entering (\w+) STATE") == [state], f"VRRP's {state}")

    def await_priority(self, priority):
        wait_until(lambda: self._latest(r"effective priority .* to (\d+)") == [str(priority)],
                   f"VRRP's priority {priority}")

    def _latest(self, pattern):
        return re.findall(pattern, self.keepalived_log())[-1:]

    def die(self):
        """Nothing gets to say goodbye."""
        if self._keepalived:
            os.killpg(self._keepalived.pid, signal.SIGKILL)
            self._keepalived.wait()
            self._keepalived = None
        if self.daemon:
            self.daemon.kill()
        run(*self._inside, "ip", "link", "set", "eth0", "down")

    @contextlib.contextmanager
    def cut_off(self):
        """Its link stays up, and no frame passes either way."""
        run(*self._inside, "nft", "-f", "-", input=PARTITION)
        run("nft", "-f", "-", input=PARTITION.replace("eth0", self.name))
        yield
        run("nft", "delete", "table", "netdev", "cut")
        run(*self._inside, "nft", "delete", "table", "netdev", "cut")

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            self.die()
        finally:
            self._holder.communicate()
        if self.daemon:
            print(f"--- {self.name}\n{self.daemon.log()}\n{self.keepalived_log()}")
