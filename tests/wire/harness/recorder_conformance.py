"""What every message from the gateway to a recorder must meet: TS 103 389 8.3 and RFC 7866."""

import copy
import email
import re

from .conformance import IPV4, Checker, header_breaches
from .message import Uri, parameters
from .sdp import PCMA, PCMU, Sdp

ALLOWED = ["ACK", "BYE", "CANCEL", "INVITE", "OPTIONS", "UPDATE"]  # table 8.1
OPTION_TAGS = {"siprec", "100rel", "privacy", "resource-priority", "timer"}  # table 8.4
METADATA_TYPES = ["application/rs-metadata", "application/rs-metadata+xml"]  # RFC 7866, RFC 7865

# Table 8.2, a column for each of ALLOWED, written as in conformance.py.
HEADER_TABLE = [
    ("Accept", "R", "-o-omo"),
    ("Accept", "2..", "---omo"),
    ("Accept", "415", "-o-ooo"),
    ("Accept-Encoding", "R|415", "-o-ooo"),
    ("Accept-Encoding", "2..", "---omo"),
    ("Allow", "2..", "-o-mmo"),
    ("Allow", "405", "-m-mmm"),
    ("Allow", ".*", "-o-ooo"),
    ("Call-Info", "R", "---moo"),
    ("Call-Info", "...", "---ooo"),
    ("Contact", "R", "o--mom"),
    ("Contact", "1..", "---o-o"),
    ("Contact", "2..", "---mom"),
    ("Contact", "3..|485", "-o-ooo"),
    ("Content-Disposition", ".*", "oo-ooo"),
    ("Content-Type", ".*", "oo-ooo"),
    ("History-Info", ".*", "---o--"),
    ("Max-Forwards", "R", "mmmmmm"),
    ("Min-SE", "R", "---o-o"),
    ("Min-SE", "422", "---m-m"),
    ("P-Asserted-Identity", ".*", "-o-ooo"),
    ("Proxy-Require", "R", "-o-ooo"),
    ("Reason", "R", "-oo---"),
    ("Reason", "...", "---o--"),
    ("Record-Route", "R", "oooooo"),
    ("Record-Route", "2..|18.", "-ooooo"),
    ("Recv-Info", ".*", "---o-o"),
    ("Require", "R", "---mmm"),
    ("Require", "...", "---ooo"),
    ("Resource-Priority", "R", "---m--"),
    ("Retry-After", "404|413|480|486|500|503|600|603", "-ooooo"),
    ("Route", "R", "oooooo"),
    ("Server", "...", "-ooooo"),
    ("Session-Expires", "R|2..", "---o-o"),
    ("Supported", "R", "-oomoo"),
    ("Supported", "2..", "-oommo"),
    ("Unsupported", "420", "-m-mmm"),
    ("User-to-User", "R", "-o-o--"),
    ("User-to-User", "...", "---o--"),
    ("Warning", "...", "-ooooo"),
]


def parts(message):
    """The bodies as MIME entities, whether the message is multipart or not."""
    head = "".join(f"{name}: {message[name]}\r\n"
                   for name in ["Content-Type", "Content-Disposition"] if name in message)
    entity = email.message_from_bytes(head.encode() + b"\r\n" + message.body)
    if entity.defects:
        raise ValueError(f"RFC 2046 5.1: {entity.defects}")
    return entity.get_payload() if entity.is_multipart() else [entity]


def body_of(message, *types):
    return next((part.get_payload(decode=True) for part in parts(message)
                 if part.get_content_type() in types), None)


def descriptions(message):
    """An Sdp for each m-line, or None where its port is 0."""
    text = (body_of(message, "application/sdp") or b"").decode()
    session, *streams = re.split(r"(?m)^(?=m=)", text)
    return [None if stream.split()[1] == "0" else Sdp(session + stream) for stream in streams]


def labels(message):
    return [stream.field("a=label:").strip() for stream in descriptions(message) if stream]


def call_info(message, purpose):
    return [Uri.text_in(value) for value in message.values("Call-Info")
            if parameters(value).get("purpose") == purpose]


class RecorderChecker(Checker):
    def __init__(self, domains):
        super().__init__(domains)
        self._reliable = set()  # the Call-IDs in which the recorder has demanded a PRACK

    def note_sent(self, message):
        super().note_sent(message)
        if message.reliable:
            self._reliable.add(message.call_id)

    def breaches(self, message):
        rules = [self._framing, self._sequence, self._description, self._methods]
        if message.method in ALLOWED:
            rules += [self._header_table, self._uris, self._option_tags, self._header_values,
                      self._streams, self._call_info, self._metadata]
        found = []
        for rule in rules:
            try:
                found += rule(message)
            except (ValueError, TypeError, AttributeError, IndexError) as error:
                found.append(f"unreadable: {error}")
        return found

    def _description(self, message):
        plain = copy.copy(message)
        plain.set_body(body_of(message, "application/sdp") or b"", "application/sdp")
        return super()._description(plain)

    def _methods(self, message):
        is_due = message.method == "PRACK" and message.call_id in self._reliable
        if not message.status and message.method not in ALLOWED and not is_due:
            yield "table 8.1: the method is not allowed"
        if "Allow" in message and sorted(message.values("Allow")) != ALLOWED:
            yield "table 8.1: Allow lists other methods"

    def _header_table(self, message):
        return header_breaches(message, "table 8.2", HEADER_TABLE, ALLOWED)

    def _uris(self, message):
        """An OPTIONS in a dialog goes to the recorder's own Contact, and not to a bare host."""
        in_dialog = message.method == "OPTIONS" and not message.status and message.tag("To")
        return [] if in_dialog else super()._uris(message)

    def _option_tags(self, message):
        """RFC 4028 9 puts `timer` in the Require of a response."""
        if not set(message.values("Require")) <= {"siprec", message.status and "timer"}:
            yield "table 8.4: Require has a tag that it may not have"
        if "Supported" in message and set(message.values("Supported")) != OPTION_TAGS:
            yield "table 8.4: Supported has other tags"

    def _header_values(self, message):
        if message.method in ("INVITE", "UPDATE") and "Contact" in message:
            if "+sip.src" not in parameters(message["Contact"]):
                yield "8.3.8: Contact lacks +sip.src"
        if not re.fullmatch(r"(q735\.[0-4])?", ",".join(message.lines("Resource-Priority"))):
            yield "6.4.5.1: bad Resource-Priority"

    def _streams(self, message):
        for sdp in filter(None, descriptions(message)):
            if not (sdp.text.startswith("v=0\r\n") and sdp.field("s=") and sdp.field("t=")
                    and sdp.origin[3:5] == ["IN", "IP4"] and sdp.protocol == "RTP/AVP"
                    and re.fullmatch(f"IN IP4 {IPV4}", sdp.field("c="))
                    and set(sdp.codecs) <= {PCMA, PCMU}):
                yield "table 8.3: a line is missing or has a value that is not allowed"
            if sdp.direction not in ("sendonly", "inactive"):
                yield "8.2.1: the stream is not simplex"
            if sdp.events is None or sdp.field(f"a=fmtp:{sdp.events} ") != "0-15":
                yield "7.4.1: SDP without the telephone-events 0-15"
        if len(set(labels(message))) != len(labels(message)):
            yield "8.4.2: two streams have one label"

    def _call_info(self, message):
        if message.status or message.method != "INVITE":
            return
        urns = [re.fullmatch(r"urn:etsi:csid:[A-Za-z0-9]+\.(\d+)", urn)
                for urn in call_info(message, "etsi-csid")]
        if not all(urns) or sorted(urn[1] for urn in urns) != sorted(labels(message)):
            yield "8.3.8: Call-Info does not have one service URN for each label"
        if [url.split(":")[0] for url in call_info(message, "info")] != ["http"]:
            yield "8.3.8: Call-Info does not have the URL of the metadata"

    def _metadata(self, message):
        for part in parts(message):
            if part.get_content_type() in METADATA_TYPES:
                if part.get_content_disposition() != "recording-session":
                    yield "RFC 7866 9: the metadata's disposition is not recording-session"
                if b"label>" in part.get_payload(decode=True) and not descriptions(message):
                    yield "RFC 7866 9.1: metadata names labels, and no offer defines them"
