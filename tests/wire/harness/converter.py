"""The far end of an E1 pseudowire: a [peer] of profile dss1, and the process that plays it.

tests/e1peer keeps the packets flowing. isdn.py and libpri.py put an exchange behind it.
"""

import fcntl
import socket
import subprocess
import tempfile
import threading
import traceback

from . import rtp
from .daemon import BUILD
from .waiting import DEADLINE, wait_until

PORT = 50000
L_BIT, R_BIT, REMOTE_DEFECT = 0x08, 0x04, 0x02
OTHER_SIDE = {"user": "network", "network": "user"}
# Few packets and a deep buffer, so that a busy machine is not taken for a bad network.
PATIENT = {"packet_time": "5ms", "jitter_buffer": "200ms"}


def is_in_service(lab, name):
    shown = lab.daemon.peers()[name]
    return (shown["layer1"], shown["layer2"]) == ("up", "up")


class Converter:
    """`side` is the gateway's. With `packet_ms=None` the gateway keeps its default of 1 ms."""

    runs_libpri = False

    def __init__(self, lab, name, side, port, timeslots=None, packet_ms=5, **keys):
        self.lab, self.network, self.name, self.side = lab, lab.network, name, side
        self.timeslots = timeslots or range(1, 32)
        self.header = 16 if keys.get("rtp_header") else 4
        self.address, self.gateway = (lab.network.new_ip(), port), (lab.ip, port)
        self.frames = []  # all from the gateway, without FCS
        self.configure(**{**PATIENT, **keys, "packet_time": packet_ms and f"{packet_ms}ms"},
                       profile="dss1", side=side, timeslots=timeslots,
                       listen="%s:%d" % self.gateway, address="%s:%d" % self.address)
        self._packets, self._read = [], 0
        self._capture = tempfile.NamedTemporaryFile()
        udp = self.network.bind(self.address)
        udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 22)
        udp.connect(self.gateway)
        descriptors = [udp.fileno(), self._capture.fileno()]
        numbers = [*descriptors, sum(1 << each for each in self.timeslots),
                   keys.get("d_channel", 16), packet_ms or 1, int(self.header > 4)]
        self._process = subprocess.Popen(
            [BUILD / "tests/e1peer/e1peer", OTHER_SIDE[side] if self.runs_libpri else "raw",
             *map(str, numbers)],
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, pass_fds=descriptors, text=True)
        for pipe in self._process.stdin, self._process.stdout:
            fcntl.fcntl(pipe, fcntl.F_SETPIPE_SZ, 1 << 18)
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def __str__(self):
        return self.name

    def configure(self, **keys):
        self.lab.configure(f"peer {self.name}", **keys)

    def tell(self, *words):
        with self.network.lock:
            if not self._process.stdin.closed:
                print(*words, file=self._process.stdin, flush=True)

    def _listen(self):
        for line in self._process.stdout:
            with self.network.lock:
                try:
                    self._hear(*line.split())
                except Exception:
                    self.network.faults.append(f"{traceback.format_exc()}on hearing {line}")
                self.network.lock.notify_all()

    def _hear(self, kind, *words):
        assert kind != "refused", f"e1peer refused {words}"
        if kind == "frame":
            self.frames.append(bytes.fromhex(words[0]))

    def wind_up(self):
        """After the test, and before the gateway must come to hold nothing."""
        self.impair()

    def close(self):
        with self.network.lock:
            self._process.stdin.close()
        status = self._process.wait(DEADLINE)
        self._thread.join()
        self._process.stdout.close()
        self._capture.close()
        assert status == 0, f"e1peer ended with status {status}"

    # The line

    def impair(self, drop_every=0, swap_every=0, damage_every=0, flags=0, pulled=False):
        """Replaces the faults of the way to the gateway. `pulled` cuts the other way too."""
        self.network.record(f"{self} has faults {drop_every, swap_every, damage_every, flags}"
                            + ", and is pulled" * pulled)
        self.tell("faults", drop_every, swap_every, damage_every, flags, int(pulled))

    def pull(self):
        """Returns when the gateway has noticed."""
        self.impair(pulled=True)
        wait_until(lambda: self.shown["layer1"] != "up", f"{self} to be down")

    def plug(self):
        self.impair()
        self.wait_until_up()

    def wait_until_up(self):
        wait_until(lambda: is_in_service(self.lab, self.name), f"{self} to be up")

    shown = property(lambda self: self.lab.daemon.peers()[self.name])

    def expect_busy(self, *channels):
        wait_until(lambda: self.shown["busy_channels"] == sorted(channels),
                   f"the busy channels to be {channels}")

    @property
    def packets(self):
        """All that the gateway has sent."""
        with open(self._capture.name, "rb") as capture:
            capture.seek(self._read)
            while len(prefix := capture.read(2)) == 2:
                length = int.from_bytes(prefix, "big")
                if len(data := capture.read(length)) < length:
                    break
                self._packets.append(data)
                self._read = capture.tell()
        return self._packets

    def next_packets(self, count):
        start = len(self.packets)
        wait_until(lambda: len(self.packets) >= start + count, f"{count} packets")
        return [rtp.Datagram(data, self.gateway, self.address, 0)
                for data in self.packets[start:start + count]]

    def octets(self, timeslot, first_packet=0):
        start = self.header + self.timeslots.index(timeslot)
        return b"".join(packet[start::len(self.timeslots)]
                        for packet in self.packets[first_packet:])
