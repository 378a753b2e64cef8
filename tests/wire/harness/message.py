"""SIP messages (RFC 3261 7), parsed and built with no help from the code under test."""

import re

from .sdp import Sdp

COMPACT = {
    "c": "content-type", "e": "content-encoding", "f": "from", "i": "call-id", "k": "supported",
    "l": "content-length", "m": "contact", "s": "subject", "t": "to", "v": "via",
    "x": "session-expires",
}


def canonical(name):
    return COMPACT.get(name.lower(), name.lower())


def split(text, separator):
    """Splits at separators that are outside quotes and angle brackets."""
    parts = re.findall(rf'(?:"(?:\\.|[^"\\])*"|<[^>]*>|[^{separator}])+', text)
    return [part.strip() for part in parts if part.strip()]


def parameters(value):
    """The parameters of a header value; one without a value maps to ""."""
    pairs = (part.partition("=") for part in split(value or "", ";")[1:])
    return {name.strip().lower(): text.strip() for name, _, text in pairs}


class Uri:
    """A URI, alone or taken from a header value such as `"Name" <sip:1@host>;tag=2`."""

    def __init__(self, text):
        self.text = text
        match = re.fullmatch(r"(\w+):(?:([^@]*)@)?([^:;?]*)(?::(\d+))?([^?]*)(?:\?(.*))?", text)
        if not match:
            raise ValueError(f"not a URI: {text!r}")
        self.scheme, self.user, self.host = match[1], match[2], match[3]
        self.port = int(match[4]) if match[4] else None
        self.parameters = parameters("uri" + match[5])

    @staticmethod
    def text_in(value):
        bracketed = re.search(r"<([^>]*)>", re.sub(r'"(?:\\.|[^"\\])*"', "", value))
        return bracketed[1] if bracketed else value.partition(";")[0].strip()

    def __repr__(self):
        return self.text


class Message:
    """`message["Name"]` is a header's first line, or None. Assigning None removes the header."""

    def __init__(self, start_line, headers=(), body=b""):
        self.start_line = start_line
        self.headers = list(headers)
        self.body = body
        self.data = None  # the datagram
        self.time = None  # monotonic
        self.repeats = []  # the times of its retransmissions
        self.source = None
        self.dscp = None
        self.receiver = None  # the Peer whose socket it reached
        self.dialog = None
        self.request = None  # of a response
        self.responses = []  # of a request
        self.taken = False  # by expect()
        self.routine = False  # dealt with by the peer itself

    @classmethod
    def parse(cls, data):
        head, separator, body = data.partition(b"\r\n\r\n")
        if not separator:
            raise ValueError("no empty line ends the headers")
        text = re.sub(r"\r\n[ \t]+", " ", head.decode(errors="surrogateescape"))
        start_line, *lines = text.split("\r\n")
        if not re.fullmatch(r"SIP/2\.0 [1-6]\d\d .*|\S+ \S+ SIP/2\.0", start_line):
            raise ValueError(f"bad start line {start_line!r}")
        message = cls(start_line, body=body)
        for line in lines:
            match = re.fullmatch(r"([\w.!%*+`'~-]+)[ \t]*:([^\r\n]*)", line)
            if not match:
                raise ValueError(f"bad header line {line!r}")
            message.headers.append((match[1], match[2].strip()))
        message.data = data
        return message

    def __bytes__(self):
        lines = [self.start_line, *(f"{name}: {value}" for name, value in self.headers), "", ""]
        return "\r\n".join(lines).encode(errors="surrogateescape") + self.body

    def __repr__(self):
        return f"<{self.start_line} ({self['CSeq']})>"

    def __contains__(self, name):
        return bool(self.lines(name))

    def __getitem__(self, name):
        return next(iter(self.lines(name)), None)

    def __setitem__(self, name, value):
        values = [] if value is None else value if isinstance(value, list) else [value]
        names = [canonical(known) for known, _ in self.headers]
        place = names.index(canonical(name)) if canonical(name) in names else len(names)
        self.headers = [pair for pair in self.headers if canonical(pair[0]) != canonical(name)]
        self.headers[place:place] = [(name, str(each)) for each in values]

    def update(self, headers):
        for name, value in (headers or {}).items():
            self[name] = value

    def set_body(self, body, content_type):
        self.body = body.encode() if isinstance(body, str) else body
        self["Content-Type"] = content_type if body else None
        self["Content-Length"] = len(self.body)

    def lines(self, name):
        return [value for known, value in self.headers if canonical(known) == canonical(name)]

    def values(self, name):
        """The items of a comma-separated header, over all its lines."""
        return [item for line in self.lines(name) for item in split(line, ",")]

    def uri(self, name=None):
        """The URI in a header, or without a name the Request-URI."""
        return Uri(Uri.text_in(self[name]) if name else self.start_line.split(" ")[1])

    def tag(self, name):
        return parameters(self[name]).get("tag")

    def reason(self, protocol):
        """The parameters of the Reason for "Q.850" or "SIP"; empty if there is none."""
        found = (item for item in self.values("Reason") if split(item, ";")[0] == protocol)
        return parameters(next(found, None))

    @property
    def cause(self):
        """The Q.850 cause, or None."""
        cause = self.reason("Q.850").get("cause")
        return int(cause) if cause else None

    @property
    def status(self):
        """None in a request."""
        return int(self.start_line[8:11]) if self.start_line.startswith("SIP/2.0 ") else None

    @property
    def method(self):
        """Of a request, or of the request that a response answers."""
        return (self["CSeq"] or "?").split()[-1] if self.status else self.start_line.split(" ")[0]

    @property
    def cseq(self):
        return int(self["CSeq"].split()[0])

    @property
    def call_id(self):
        return self["Call-ID"]

    @property
    def branch(self):
        return parameters(next(iter(self.values("Via")), None)).get("branch")

    @property
    def transaction(self):
        return self.branch or (self.call_id, self["CSeq"]), self.method

    @property
    def final(self):
        """A request's first final response so far."""
        return next((response for response in self.responses if response.status >= 200), None)

    @property
    def reliable(self):
        return "RSeq" in self and "100rel" in self.values("Require")

    def lists(self, option_tag):
        return option_tag in self.values("Supported") + self.values("Require")

    @property
    def session_timer(self):
        """Session-Expires as (seconds, refresher), or None."""
        value = self["Session-Expires"]
        seconds = re.match(r"\d+", value or "")
        return seconds and (int(seconds[0]), parameters(value).get("refresher"))

    @property
    def sdp(self):
        is_sdp = (self["Content-Type"] or "").lower().startswith("application/sdp")
        return Sdp(self.body.decode()) if is_sdp and self.body else None
