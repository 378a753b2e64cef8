"""SRTP (RFC 3711) keyed by SDES (RFC 4568), written with no help from libsrtp.

`secure(dialog)` makes a scripted party describe keys, and puts the cipher between its phone and
its sockets, so that all of phone.py works as it does on plain RTP.
"""

import base64
import collections
import dataclasses
import functools
import hmac
import re
import secrets
import struct

from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes

from .sdp import Media

LONG_TAG, SHORT_TAG = "AES_CM_128_HMAC_SHA1_80", "AES_CM_128_HMAC_SHA1_32"
TAG_OCTETS = {LONG_TAG: 10, SHORT_TAG: 4}
RTCP_TAG_OCTETS = 10  # RFC 4568 6.2: in both suites
RTP_LABELS, RTCP_LABELS = 0, 3
ENCRYPTED = 1 << 31


def _counter_mode(key, start, data):
    """4.1.1"""
    counter = (start << 16).to_bytes(16, "big")
    return Cipher(algorithms.AES(key), modes.CTR(counter)).encryptor().update(data)


class SessionKeys:
    """4.3.1, with no key derivation rate. `master` is the key followed by the salt."""

    def __init__(self, master, first_label):
        key, salt = master[:16], int.from_bytes(master[16:], "big")
        self.cipher, self.authentication, self.salt = (
            _counter_mode(key, salt ^ label << 48, bytes(length))
            for label, length in enumerate([16, 20, 14], first_label))

    def crypt(self, ssrc, index, data):
        return _counter_mode(self.cipher, int.from_bytes(self.salt, "big") ^ ssrc << 48 ^ index,
                             data)

    def tag(self, data, octets):
        return hmac.digest(self.authentication, data, "sha1")[:octets]


class Context:
    """One direction under one master key. The RTP header has no CSRC and no extension."""

    def __init__(self, suite, master):
        self.tag_octets = TAG_OCTETS[suite]
        self.rtp, self.rtcp = SessionKeys(master, RTP_LABELS), SessionKeys(master, RTCP_LABELS)
        self.highest = {}  # the index, by SSRC
        self.latest_rtcp_index = None  # that was received
        self._rtcp_index = collections.Counter()
        self._seen = set()

    def _index(self, packet):
        """3.3.1: the index nearest to the highest so far."""
        sequence, ssrc = struct.unpack_from("!2xH4xI", packet)
        highest = self.highest.get(ssrc, sequence)
        index = highest + (sequence - highest + 2**15) % 2**16 - 2**15
        self.highest[ssrc] = max(highest, index)
        return ssrc, index

    def _rtp_tag(self, data, index):
        return self.rtp.tag(data + struct.pack("!I", index >> 16), self.tag_octets)

    def _assert_new(self, *index):
        assert index not in self._seen, f"RFC 3711 9.1: the keystream of {index} is used twice"
        self._seen.add(index)

    def protect_rtp(self, packet):
        ssrc, index = self._index(packet)
        data = packet[:12] + self.rtp.crypt(ssrc, index, packet[12:])
        return data + self._rtp_tag(data, index)

    def unprotect_rtp(self, packet):
        data, tag = packet[:-self.tag_octets], packet[-self.tag_octets:]
        ssrc, index = self._index(data)
        assert tag == self._rtp_tag(data, index), "RFC 3711 3.3: SRTP is not authentic"
        self._assert_new("RTP", ssrc, index)
        return data[:12] + self.rtp.crypt(ssrc, index, data[12:])

    def protect_rtcp(self, packet):
        ssrc, = struct.unpack_from("!4xI", packet)
        self._rtcp_index[ssrc] += 1
        index = self._rtcp_index[ssrc]
        data = packet[:8] + self.rtcp.crypt(ssrc, index, packet[8:])
        data += struct.pack("!I", ENCRYPTED | index)
        return data + self.rtcp.tag(data, RTCP_TAG_OCTETS)

    def unprotect_rtcp(self, packet):
        data, tag = packet[:-RTCP_TAG_OCTETS], packet[-RTCP_TAG_OCTETS:]
        assert tag == self.rtcp.tag(data, RTCP_TAG_OCTETS), "RFC 3711 3.4: SRTCP is not authentic"
        ssrc, index = struct.unpack("!II", data[4:8] + data[-4:])
        assert index & ENCRYPTED, "SRTCP is not encrypted"
        self._assert_new("RTCP", ssrc, index)
        self.latest_rtcp_index = index ^ ENCRYPTED
        return data[:8] + self.rtcp.crypt(ssrc, index ^ ENCRYPTED, data[8:-4])


@dataclasses.dataclass(frozen=True)
class Crypto:
    """An a=crypto line."""

    tag: int = 1
    suite: str = LONG_TAG
    master: bytes = dataclasses.field(default_factory=lambda: secrets.token_bytes(30))
    suffix: str = ""  # a lifetime, an MKI or session parameters

    inline = property(lambda self: base64.b64encode(self.master).decode())

    def __str__(self):
        return f"a=crypto:{self.tag} {self.suite} inline:{self.inline}{self.suffix}"


def crypto_in(sdp):
    lines = re.findall(r"(?m)^a=crypto:(\d+) (\w+) inline:([^|\s]+)([^\r]*)", sdp.text)
    assert len(lines) == sdp.text.count("a=crypto")
    return [Crypto(int(tag), suite, base64.b64decode(key, validate=True), suffix)
            for tag, suite, key, suffix in lines]


@dataclasses.dataclass
class SecureMedia(Media):
    protocol: str = "RTP/SAVP"
    crypto: tuple = ()

    def answering(self, offer):
        """RFC 4568 5.1.2: our first suite, under the offer's tag and with our own key."""
        tags = {each.suite: each.tag for each in crypto_in(offer)}
        chosen = [dataclasses.replace(each, tag=tags[each.suite])
                  for each in self.crypto if each.suite in tags]
        return dataclasses.replace(super().answering(offer), protocol=offer.protocol,
                                   crypto=chosen[:1])

    def lines(self):
        return [*(line.replace("RTP/AVP", self.protocol) for line in super().lines()),
                *map(str, self.crypto)]


class SecureSocket:
    """Stands in for a dialog's RTP or RTCP socket, which is `plain`."""

    def __init__(self, dialog, plain, protect, unprotect):
        self.dialog, self.plain = dialog, plain
        self._protect, self._unprotect = protect, unprotect
        self._context = functools.cache(Context)

    def __getattr__(self, name):
        return getattr(self.plain, name)

    def _contexts(self):
        """For sending and for receiving, by the suite that both descriptions have."""
        return next((self._context(ours.suite, ours.master),
                     self._context(theirs.suite, theirs.master))
                    for ours in self.dialog.media.crypto
                    for theirs in crypto_in(self.dialog.remote_sdp) if ours.suite == theirs.suite)

    sending = property(lambda self: self._contexts()[0])
    receiving = property(lambda self: self._contexts()[1])

    def sendto(self, data, address):
        return self.plain.sendto(self._protect(self.sending, data), address)

    def recvmsg(self, *sizes):
        data, *rest = self.plain.recvmsg(*sizes)
        return self._unprotect(self.receiving, data), *rest


def secure(dialog, *crypto, protocol="RTP/SAVP"):
    dialog.media = SecureMedia(**dataclasses.asdict(dialog.media), protocol=protocol,
                               crypto=crypto or (Crypto(),))
    dialog._sockets = [
        SecureSocket(dialog, dialog.rtp, Context.protect_rtp, Context.unprotect_rtp),
        SecureSocket(dialog, dialog.rtcp, Context.protect_rtcp, Context.unprotect_rtcp)]
    return dialog
