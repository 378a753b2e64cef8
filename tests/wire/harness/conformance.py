"""What every message from the gateway must meet: RFC 3261 and 3264 towards any peer, and
TS 103 389 towards a gsmr peer."""

import re

from .message import Uri, canonical

METHODS = ["ACK", "BYE", "CANCEL", "INVITE", "OPTIONS", "PRACK", "UPDATE", "INFO"]

# Table 6.2, a column for each of METHODS: m must be there, - must not, o may. "Where" is a pattern
# for "R" (a request) or the status. A header's first matching row counts; with none it is barred.
HEADER_TABLE = [
    ("Accept", "R", "-o-omooo"),
    ("Accept", "2..", "---om-o-"),
    ("Accept", "415", "-o-ooooo"),
    ("Accept-Encoding", "R|415", "-o-ooooo"),
    ("Accept-Encoding", "2..", "---om-oo"),
    ("Alert-Info", "180", "---o----"),
    ("Allow", "2..", "-o-mmoo-"),
    ("Allow", "405", "-m-mmmmm"),
    ("Allow", ".*", "-o-ooooo"),
    ("Call-Info", ".*", "---oo-oo"),
    ("Contact", "R", "o--mo-m-"),
    ("Contact", "1..", "---o--o-"),
    ("Contact", "2..", "---mo-m-"),
    ("Contact", "3..|485", "-o-oooo-"),
    ("Content-Type", ".*", "oo-ooooo"),
    ("History-Info", ".*", "---o----"),
    ("Info-Package", "R", "-------m"),
    ("Max-Forwards", "R", "mmmmmmmo"),
    ("Min-SE", "R", "---o--o-"),
    ("Min-SE", "422", "---m--m-"),
    ("P-Asserted-Identity", ".*", "-o-oooo-"),
    ("P-Early-Media", "R", "---o-oo-"),
    ("P-Early-Media", "18.", "---o----"),
    ("P-Early-Media", "2..", "-----oo-"),
    ("Proxy-Require", "R", "-o-ooooo"),
    ("RAck", "R", "-----m--"),
    ("Reason", "R", "-oo-----"),
    ("Reason", "...", "---o----"),
    ("Record-Route", "R", "oooooooo"),
    ("Record-Route", "2..|18.", "-ooooooo"),
    ("Recv-Info", "469", "-------m"),
    ("Recv-Info", ".*", "---o-oo-"),
    ("Replaces", "R", "---o----"),
    ("Require", "R", "---mm-mo"),
    ("Require", "...", "---oo-oo"),
    ("Resource-Priority", "R", "---m----"),
    ("Retry-After", "404|413|480|486|500|503|600|603", "-ooooooo"),
    ("Route", "R", "oooooooo"),
    ("RSeq", "1..", "---o----"),
    ("Server", "...", "-ooooooo"),
    ("Session-Expires", "R|2..", "---o--o-"),
    ("Supported", "R", "-oomoooo"),
    ("Supported", "2..", "-oommooo"),
    ("Unsupported", "420", "-m-mmmmo"),
    ("User-to-User", "R", "-o-o---o"),
    ("User-to-User", "...", "---o---o"),
    ("Warning", "...", "-ooooooo"),
]
NEVER_SENT = [
    "Accept-Language", "Accept-Resource-Priority", "Authentication-Info", "Authorization",
    "Content-Language", "Error-Info", "Expires", "Min-Expires", "Organization",
    "P-Preferred-Identity", "Priority", "Proxy-Authenticate", "Proxy-Authorization", "Reply-To",
    "Subject", "WWW-Authenticate",
]
OPTION_TAGS = {"100rel", "privacy", "resource-priority", "timer"}
IPV4 = r"\d{1,3}(\.\d{1,3}){3}"
USER_TO_USER = r"([0-9A-F]{2}){0,33} *; *encoding=hex *; *content=gsmr-uui"


def header_breaches(message, title, table, methods):
    """`table` is written as HEADER_TABLE, with a column for each of `methods`."""
    usage = dict.fromkeys(NEVER_SENT + [row[0] for row in table], "-")
    for name, where, columns in reversed(table):
        if re.fullmatch(where, str(message.status or "R")):
            usage[name] = columns[methods.index(message.method)]
    present = {canonical(name) for name, _ in message.headers}
    for name, use in usage.items():
        if use == ("-" if name.lower() in present else "m"):
            yield f"{title}: {name} is {'missing' if use == 'm' else 'not allowed'}"


class Checker:
    """Follows one peer's traffic. `domains` are the gateway's and the peer's; None means `sip`."""

    def __init__(self, domains=None):
        self.domains = domains
        self.ports = set()  # those other than 5060 that the configuration forces into URIs
        self._own_uris = set()
        self._cseqs = {}
        self._descriptions = {}

    def note_sent(self, message):
        """RFC 3261 12.2.1.1 makes the gateway repeat the peer's URIs, conforming or not."""
        for name in ["Contact", "Record-Route"] if message.status else ["Contact", "From", "To"]:
            self._own_uris |= {(message.call_id, Uri.text_in(value))
                               for value in message.values(name)}

    def breaches(self, message):
        rules = [self._framing, self._sequence, self._description]
        if self.domains and message.method in METHODS:
            rules += [self._header_table, self._uris, self._option_tags, self._header_values,
                      self._reliability, self._railway_description]
        found = []
        for rule in rules:
            try:
                found += rule(message)
            except (ValueError, TypeError, AttributeError, IndexError) as error:
                found.append(f"unreadable: {error}")
        return found

    def _framing(self, message):
        for name in ["Via", "From", "To", "Call-ID", "CSeq", "Content-Length"]:
            if name not in message:
                yield f"RFC 3261 8.1.1: no {name}"
        if int(message["Content-Length"]) != len(message.body):
            yield "RFC 3261 20.14: wrong Content-Length"
        if message.body and "Content-Type" not in message:
            yield "RFC 3261 20.15: a body without Content-Type"
        if message.status is None:
            if not message.branch.startswith("z9hG4bK") or not message.tag("From"):
                yield "RFC 3261 8.1.1: no branch cookie or no From tag"
            if message["CSeq"].split()[1] != message.method:
                yield "RFC 3261 8.1.1.5: CSeq names another method"
        elif message.status > 100 and not message.tag("To"):
            yield "RFC 3261 8.2.6.2: no To tag"

    def _sequence(self, message):
        if message.status or message.method in ("ACK", "CANCEL"):
            return
        outside = (message.call_id, message.tag("From"), message.receiver)
        key = (*outside[:2], message.tag("To")) if message.tag("To") else outside
        if message.cseq <= self._cseqs.get(key, self._cseqs.get(outside, -1)):
            yield "RFC 3261 12.2.1.1: CSeq does not rise"
        self._cseqs[key] = message.cseq

    def _description(self, message):
        if not (sdp := message.sdp):
            return
        key = (message.call_id, message.tag("To" if message.status else "From"))
        last = self._descriptions.get(key, sdp)
        self._descriptions[key] = sdp
        if sdp.origin[:2] + sdp.origin[3:] != last.origin[:2] + last.origin[3:]:
            yield "RFC 3264 8: the origin changed"
        elif sdp.version < last.version:
            yield "RFC 3264 8: the version stepped back"
        elif sdp.version == last.version and sdp.text != last.text:
            yield "RFC 3264 8: one version stands for two descriptions"

    def _header_table(self, message):
        return header_breaches(message, "table 6.2", HEADER_TABLE, METHODS)

    def _uris(self, message):
        ours, theirs = (re.escape(domain) for domain in self.domains)
        hosts = {"Contact": IPV4, "P-Asserted-Identity": ours}
        if message.status is None and message.method == "OPTIONS":
            if not re.fullmatch(r"sip:[\w.-]+", self._without_port(message.uri())):
                yield "6.4.10.0: OPTIONS must address a bare host"
        elif message.status is None:
            target = f"({theirs}|{IPV4})" if message.tag("To") else theirs
            hosts |= {None: target, "From": ours, "To": theirs}
        for name, host in hosts.items():
            if name and name not in message:
                continue
            uri = message.uri(name)
            convention = rf"sip:(\d+@{host};user=gsmr|\+\d+@{host};user=phone)"
            if message.method == "OPTIONS":
                convention += f"|sip:{host}"
            echoed = name in (None, "From", "To") and (message.call_id, uri.text) in self._own_uris
            if not echoed and not re.fullmatch(convention, self._without_port(uri)):
                yield f"6.3.6: {name or 'Request-URI'} {uri} breaks the URI convention"

    def _without_port(self, uri):
        return uri.text.replace(f":{uri.port}", "") if uri.port in self.ports else uri.text

    def _option_tags(self, message):
        required = set(message.values("Require"))
        if not required <= OPTION_TAGS - {"privacy"}:
            yield "table 6.9: Require has a tag that it may not have"
        if message.status is None and message.method == "INVITE":
            if not {"100rel", "resource-priority"} <= required:
                yield "6.4.1: Require lacks 100rel or resource-priority"
            if not OPTION_TAGS <= set(message.values("Supported")):
                yield "table 6.9: Supported lacks a tag"
        if message.status and message.session_timer and message.request:
            if message.request.lists("timer") and "timer" not in required:
                yield "6.4.9: the 2xx lacks Require: timer"

    def _header_values(self, message):
        if "P-Asserted-Identity" in message and message["Privacy"] != "none":
            yield "6.4.2: P-Asserted-Identity without Privacy: none"
        if not re.fullmatch(r"(q735\.[0-4])?", ",".join(message.lines("Resource-Priority"))):
            yield "6.4.5.1: bad Resource-Priority"
        if not all(re.fullmatch(USER_TO_USER, line) for line in message.lines("User-to-User")):
            yield "6.4.7: bad User-to-User"
        if not all(re.match(r"(Q\.850|SIP) *; *cause=\d+", each)
                   for each in message.values("Reason")):
            yield "6.4.8: bad Reason"
        if message.status is None and message.method == "INVITE" and not message.tag("To"):
            if not message.sdp:
                yield "6.4.1: the initial INVITE has no offer"
            if "Min-SE" not in message or (message.session_timer or "  ")[1] != "uac":
                yield "6.4.9: the initial INVITE needs Min-SE and refresher=uac"

    def _reliability(self, message):
        provisional = message.method == "INVITE" and 100 < (message.status or 0) < 200
        if provisional and message.request and message.request.lists("100rel"):
            if not message.reliable:
                yield "6.4.1: the provisional response is not reliable"

    def _railway_description(self, message):
        if not (sdp := message.sdp):
            return
        if sdp.events is None:
            yield "7.4.1: SDP without telephone-event"
        if not (sdp.text.startswith("v=0\r\n") and sdp.field("s=") and sdp.field("t=")
                and sdp.origin[3:5] == ["IN", "IP4"] and sdp.protocol == "RTP/AVP"
                and re.fullmatch(f"IN IP4 {IPV4}", sdp.field("c="))):
            yield "table 6.3: a line is missing or has a value that is not allowed"
