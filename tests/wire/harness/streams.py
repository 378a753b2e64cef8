"""TCP and TLS for a scripted peer, and the certificates that go with them."""

import contextlib
import re
import select
import socket
import ssl
import subprocess
import threading
import traceback

from .waiting import DEADLINE

PING = b"\r\n\r\n"
PONG = b"\r\n"


class Authority:
    """Issues certificates with the openssl command. Each file holds a certificate and its key."""

    def __init__(self, folder, name):
        self._folder = folder
        self.path = self._make(name, "-addext", "basicConstraints=critical,CA:TRUE")

    def issue(self, name):
        kind = "IP" if re.fullmatch(r"[\d.]+", name) else "DNS"
        return self._make(f"{self.path.stem}-{name}", "-CA", self.path, "-CAkey", self.path,
                          "-addext", "basicConstraints=CA:FALSE",
                          "-addext", f"subjectAltName={kind}:{name}")

    def _make(self, subject, *options):
        path = self._folder / f"{subject}.pem"
        made = subprocess.run(
            ["openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256",
             "-noenc", "-keyout", "-", "-days", "1", "-subj", f"/CN={subject}", *options],
            capture_output=True, check=True)
        path.touch(mode=0o600)
        path.write_bytes(made.stdout)
        return path


def certify_gateway(lab):
    """Writes the [tls] section. Returns the one authority that the gateway trusts."""
    authority = Authority(lab.folder, "railway")
    own = authority.issue(lab.ip)
    lab.configure("tls", certificate=own, key=own, authorities=authority.path)
    return authority


def tls_context(side, authority, certificate):
    """Either side insists on the gateway's certificate."""
    context = ssl.SSLContext(side)
    context.verify_mode = ssl.CERT_REQUIRED
    context.load_verify_locations(authority.path)
    if certificate:
        context.load_cert_chain(certificate)
    return context


class Connection:
    """One end of a connection, with a thread that reads it. deliver() gets each message."""

    def __init__(self, network, stream, deliver):
        self.network = network
        self.stream = stream
        self.pongs = 0
        self.closed = False
        self._deliver = deliver
        self._input = b""
        self._thread = threading.Thread(target=self._read, daemon=True)
        self._thread.start()

    def write(self, data):
        with self.network.lock, contextlib.suppress(OSError):
            self.stream.settimeout(DEADLINE)
            self.stream.sendall(data)

    def ping(self):
        pongs = self.pongs
        self.write(PING)
        self.network.wait(lambda: self.pongs > pongs, "the answer to a keep-alive")

    def expect_close(self):
        self.network.wait(lambda: self.closed, "the gateway to close the connection")

    def hang_up(self):
        """Returns when the gateway has closed its end too."""
        with self.network.lock:
            socket.socket.shutdown(self.stream, socket.SHUT_WR)
        self.expect_close()

    def close(self):
        with contextlib.suppress(OSError):
            socket.socket.shutdown(self.stream, socket.SHUT_RDWR)
        self._thread.join()
        self.stream.close()

    def _read(self):
        readable = select.poll()
        readable.register(self.stream, select.POLLIN)
        while not self.closed:
            readable.poll()
            with self.network.lock:
                try:
                    self._input += self._receive()
                    self._split()
                except Exception:
                    self.network.faults.append(traceback.format_exc())
                    self.closed = True
                self.network.lock.notify_all()

    def _receive(self):
        self.stream.setblocking(False)
        try:
            data = self.stream.recv(65536)
        except (ssl.SSLWantReadError, BlockingIOError):
            return b""
        except OSError:
            data = b""
        self.closed = not data
        return data

    def _split(self):
        while True:
            while self._input.startswith(PONG):
                self._input = self._input[len(PONG):]
                self.pongs += 1
            head, ending, rest = self._input.partition(b"\r\n\r\n")
            if not ending:
                return
            length = int(re.search(rb"\r\nContent-Length: (\d+)", head)[1])
            if len(rest) < length:
                return
            self._input = rest[length:]
            self._deliver(self, head + ending + rest[:length])


class Streams:
    """Makes a Peer send on its latest connection, or by UDP while it has never had one.

    With an authority it speaks TLS. What it receives on a connection has that as `connection`.
    """

    def __init__(self, peer, authority=None, certificate=None):
        self.peer = peer
        self.network = peer.network
        self.authority = authority
        self.certificate = certificate
        self.connections = []
        self._server = None
        self._udp, peer._socket = peer._socket, self

    def connect(self, ip=None, context=None):
        self.peer.lab.start()
        host, port = self.peer.gateway
        stream = socket.create_connection((host, port + bool(self.authority)), DEADLINE,
                                          (ip or self.peer.ip, 0))
        if self.authority:
            context = context or tls_context(ssl.PROTOCOL_TLS_CLIENT, self.authority,
                                             self.certificate)
            stream = context.wrap_socket(stream, server_hostname=host)
        return self._add(stream)

    def listen(self, port):
        listening = socket.create_server((self.peer.ip, port))
        thread = threading.Thread(target=self._accept, args=[listening], daemon=True)
        self._server = listening, thread
        thread.start()
        return self

    def stop_listening(self):
        if self._server:
            listening, thread = self._server
            listening.shutdown(socket.SHUT_RDWR)
            thread.join()
            listening.close()
            self._server = None

    def close(self):
        self.stop_listening()
        for connection in self.connections:
            connection.close()

    def sendto(self, data, gateway):
        if not self.connections:
            self._udp.sendto(data, gateway)
            return
        transport = b"SIP/2.0/TLS" if self.authority else b"SIP/2.0/TCP"
        self.connections[-1].write(data.replace(b"SIP/2.0/UDP", transport))

    def _accept(self, listening):
        while True:
            try:
                stream, _ = listening.accept()
            except OSError:
                return
            stream.settimeout(DEADLINE)
            # The gateway breaks off a handshake when it refuses our certificate.
            with contextlib.suppress(ssl.SSLError, ConnectionError):
                if self.authority:
                    context = tls_context(ssl.PROTOCOL_TLS_SERVER, self.authority, self.certificate)
                    stream = context.wrap_socket(stream, server_side=True)
                self._add(stream)

    def _add(self, stream):
        stream.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        with self.network.lock:
            self.connections.append(Connection(self.network, stream, self._deliver))
            return self.connections[-1]

    def _deliver(self, connection, data):
        self.peer._receive(data, self.peer.gateway, None)
        self.peer._by_datagram[data].connection = connection
