"""A name server (RFC 1035) with A records only, on the test's own subnet."""

import socket
import struct

A, NAME_ERROR, AUTHORITATIVE_ANSWER, POINTER_TO_QUESTION = 1, 3, 0x8580, 0xC00C


class NameServer:
    """The gateway's only name server. `records` maps names to lists of IPs, and may change."""

    def __init__(self, lab):
        self.records = {}
        self.answers = True
        self.questions = []
        address = (lab.network.new_ip(), 5300)
        self._socket = lab.network.bind(address, self._receive)
        lab.configure("gateway", dns_servers="%s:%d" % address)

    def _receive(self, query, source, _):
        labels, place = [], 12
        while length := query[place]:
            labels.append(query[place + 1:place + 1 + length].decode())
            place += 1 + length
        name = ".".join(labels).lower()
        self.questions.append(name)
        kind, = struct.unpack_from("!H", query, place + 1)
        ips = self.records.get(name, []) if kind == A else []
        flags = AUTHORITATIVE_ANSWER | (0 if name in self.records else NAME_ERROR)
        reply = query[:2] + struct.pack("!5H", flags, 1, len(ips), 0, 0) + query[12:place + 5]
        for ip in ips:
            reply += struct.pack("!3HIH", POINTER_TO_QUESTION, A, 1, 1, 4) + socket.inet_aton(ip)
        if self.answers:
            self._socket.sendto(reply, source)
