"""A loopback subnet for one test, and the thread that listens on its SIP sockets."""

import errno
import random
import re
import selectors
import socket
import threading
import time
import traceback

from .waiting import DEADLINE

CLAIM_PORT = 5059


def bind_udp(address):
    """A socket that reports the TOS of what it receives, or None if the address is in use."""
    udp = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    udp.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
    try:
        udp.bind(address)
    except OSError as error:
        udp.close()
        if error.errno != errno.EADDRINUSE:
            raise
        return None
    return udp


class Network:
    """`lock` guards all that the listening thread shares with the test."""

    def __init__(self):
        self.lock = threading.Condition()
        self.faults = []
        self.trace = []
        self._sockets = []
        self._hosts = iter(range(1, 254))
        self._media_ports = iter(range(10000, 20000, 2))
        self.prefix = self._claim_subnet()
        self._selector = selectors.DefaultSelector()
        self._stop, stopped = socket.socketpair()
        self._sockets.append(stopped)
        self._selector.register(stopped, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._listen, daemon=True)
        self._thread.start()

    def _claim_subnet(self):
        """Whoever holds the claim port of its last host owns a subnet, across processes. All
        prefixes are equally long, so that no message's length depends on chance."""
        chance = random.SystemRandom()
        for _ in range(100):
            prefix = f"127.{chance.randrange(100, 255)}.{chance.randrange(100, 256)}"
            if claim := bind_udp((f"{prefix}.254", CLAIM_PORT)):
                self._sockets.append(claim)
                return prefix
        raise OSError("no loopback subnet is free")

    def new_ip(self):
        return f"{self.prefix}.{next(self._hosts)}"

    def bind(self, address, handler=None):
        """A socket that lasts for the test. handler(data, source, dscp) gets its datagrams."""
        udp = bind_udp(address)
        assert udp, f"{address} is in use"
        self._sockets.append(udp)
        if handler:
            udp.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20)
            self._selector.register(udp, selectors.EVENT_READ, handler)
        return udp

    def bind_media(self, ip):
        """An RTP socket on an even port, and its RTCP socket."""
        for port in self._media_ports:
            pair = [bind_udp((ip, port)), bind_udp((ip, port + 1))]
            self._sockets += filter(None, pair)
            if all(pair):
                return pair
        raise OSError("no media port is free")

    def _listen(self):
        while True:
            for key, _ in self._selector.select():
                if not key.data:
                    return
                data, ancillary, _, source = key.fileobj.recvmsg(65535, socket.CMSG_SPACE(4))
                with self.lock:
                    try:
                        key.data(data, source, ancillary[0][2][0] >> 2)
                    except Exception:
                        self.faults.append(f"{traceback.format_exc()}on receiving {data!r}")
                    self.lock.notify_all()

    def record(self, heading, data=b""):
        stamp = time.time()
        clock = time.strftime("%H:%M:%S", time.gmtime(stamp)) + f"{stamp % 1:.3f}"[1:]
        text = data[:3000].decode(errors="backslashreplace").replace("\r\n", "\n")
        text = re.sub(r"[\x00-\x08\x0b-\x1f\x7f]", lambda match: ascii(match[0])[1:-1], text)
        self.trace.append(f"{clock} {heading}\n{text}".rstrip() + "\n")

    def wait(self, probe, what, timeout=DEADLINE):
        """Returns the first true value of probe(), which is tried after each datagram."""
        with self.lock:
            value = self.lock.wait_for(probe, timeout)
        if not value:
            raise AssertionError(f"waited {timeout} s in vain for {what}")
        return value

    def close(self):
        self._stop.close()
        self._thread.join()
        self._selector.close()
        for each in self._sockets:
            each.close()
