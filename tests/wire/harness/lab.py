"""One test's world: the configuration, the scripted peers and the daemon between them."""

import shutil
import tempfile
from pathlib import Path

from .conformance import Checker
from .daemon import Daemon
from .network import Network
from .peer import Peer
from .waiting import DEADLINE

PROFILES = ["gsmr", "sip"]
T1 = 0.04
LOCAL_DOMAIN = "fts.railway.example"


def spell(value):
    if isinstance(value, (list, tuple)):
        return ", ".join(map(spell, value))
    if isinstance(value, bool):
        return "on" if value else "off"
    return value.name if isinstance(value, Peer) else str(value)


class Lab:
    def __init__(self):
        self.network = Network()
        self.ip = self.network.new_ip()  # the gateway's
        self.folder = Path(tempfile.mkdtemp(prefix="railgate-"))  # short, for the control socket
        self.sections = {"gateway": {"state_dir": "state", "log_level": "debug"}}
        # A busy machine or a full disk must not raise alarms in tests of something else.
        self.sections["alarms"] = {"raise_after": "1h"}
        # Nor must it shed calls, or reorder what a barrier relies on.
        self.sections["gateway"]["shed_after"] = "off"
        self.peers = []  # one for each section
        self.endpoints = []  # one for each socket
        self.closing = False
        self.linger = 64 * T1  # a test that raises t1 raises this too
        self._daemon = None
        self._last_log = ""

    def configure(self, section, **keys):
        """Sets keys in any section. None removes a key, and `from_` stands for `from`."""
        assert not self._daemon, "the daemon has started"
        self.sections.setdefault(section, {}).update(
            {key.rstrip("_"): value for key, value in keys.items()})

    def peer(self, name, profile, ip=None, port=5060, listen=None, **keys):
        """A [peer] section and the script that plays it. `listen` is an (IP, port)."""
        listen = listen or (self.ip, 5060)
        domain = f"{name}.railway.example"
        railway = profile == "gsmr"
        checker = Checker((LOCAL_DOMAIN, domain) if railway else None)
        peer = Peer(self, name, profile, (ip or self.network.new_ip(), port), listen, checker)
        self.peers.append(peer)
        peer.configure(profile=profile, listen="%s:%d" % listen, address=["%s:%d" % peer.address],
                       t1=f"{T1 * 1000:.0f}ms", failover_after="30s", heartbeat="off",
                       media_timeout="off")
        if railway:
            peer.configure(domain=domain, local_domain=LOCAL_DOMAIN)
        peer.configure(**keys)
        return peer

    def stranger(self, ip=None, port=5060):
        """A scripted party that the configuration does not name."""
        address = (ip or self.network.new_ip(), port)
        return Peer(self, "stranger", "sip", address, (self.ip, 5060), Checker())

    def route(self, name, **keys):
        self.configure(f"route {name}", **keys)

    def configuration(self):
        lines = []
        for section, keys in self.sections.items():
            lines += [f"[{section}]"]
            lines += [f"{key} = {spell(value)}" for key, value in keys.items() if value is not None]
        return "\n".join(lines) + "\n"

    def start(self, **how):
        """Starts the daemon, once, and returns it. `how` goes to Daemon."""
        if not self._daemon:
            if len(self.peers) <= 2 and not any(s.startswith("route ") for s in self.sections):
                for origin, target in zip(self.peers, reversed(self.peers)):
                    self.route(f"to-{target.name}", from_=origin, to=target)
            self._daemon = Daemon(self.folder, self.configuration(), **how)
            self._daemon.wait_until_ready()
        return self._daemon

    daemon = property(start)

    def evidence(self):
        """Titles and texts to show with a failure."""
        log = self._daemon.log() if self._daemon and self.folder.exists() else self._last_log
        return [("configuration", self.configuration()), ("railgate's log", log),
                ("SIP trace", "\n".join(self.network.trace))]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        try:
            if self._daemon:
                self._finish()
            if self.network.faults:
                raise AssertionError("\n".join(self.network.faults))
        finally:
            if self._daemon:
                self._daemon.kill()
                self._last_log = self._daemon.log()
            self.network.close()
            shutil.rmtree(self.folder)

    def _finish(self):
        if self._daemon.running:
            with self.network.lock:
                self.network.record("the test has ended")
                self.closing = True
                for peer in self.peers:
                    peer.wind_up()
            self._daemon.wait_until_idle(timeout=DEADLINE + self.linger)
            assert self._daemon.counter("internal_errors") == 0
        self._daemon.stop()
