"""Q.931 messages and the MLPP components of Q.955.3, with no help from the code under test."""

TYPES = {
    "ALERTING": 0x01, "CALL PROCEEDING": 0x02, "PROGRESS": 0x03, "SETUP": 0x05, "CONNECT": 0x07,
    "SETUP ACKNOWLEDGE": 0x0D, "CONNECT ACKNOWLEDGE": 0x0F, "DISCONNECT": 0x45, "RESTART": 0x46,
    "RELEASE": 0x4D, "RESTART ACKNOWLEDGE": 0x4E, "RELEASE COMPLETE": 0x5A, "FACILITY": 0x62,
    "NOTIFY": 0x6E, "STATUS ENQUIRY": 0x75, "INFORMATION": 0x7B, "STATUS": 0x7D,
}
NAMES = {code: name for name, code in TYPES.items()}
BEARER, CAUSE, CALL_STATE, CHANNEL, FACILITY, PROGRESS = 0x04, 0x08, 0x14, 0x18, 0x1C, 0x1E
NOTIFICATION, CONNECTED, CALLING, CALLED, REDIRECTING = 0x27, 0x4C, 0x6C, 0x70, 0x74
REDIRECTION, RESTART_CLASS, USER_USER = 0x76, 0x79, 0x7E
MANDATORY = {
    "SETUP": [BEARER], "PROGRESS": [PROGRESS], "DISCONNECT": [CAUSE], "NOTIFY": [NOTIFICATION],
    "STATUS": [CAUSE, CALL_STATE], "RESTART": [RESTART_CLASS], "FACILITY": [FACILITY],
    "RESTART ACKNOWLEDGE": [RESTART_CLASS],
}
# The type of number with its plan (4.5.8)
UNKNOWN, INTERNATIONAL, NATIONAL, PRIVATE = 0x01, 0x11, 0x21, 0x09
NULL, ACTIVE = 0, 10
IN_BAND = 8
REMOTE_HOLD, REMOTE_RETRIEVAL, TRANSFERRED_ACTIVE = 0x79, 0x7A, 0x6A
INDICATED_CHANNELS, ALL_INTERFACES = 0, 7
INVOKE, RESULT = 0xA1, 0xA2
CALL_REQUEST, CALL_PREEMPTION = 25, 26
KEPT_FOR_REUSE, NOT_KEPT = 1, 2


def element(identifier, *parts):
    """Also serves for BER's short form. A part is an octet, or several."""
    content = b"".join(bytes([part]) if isinstance(part, int) else part for part in parts)
    return bytes([identifier, len(content)]) + content


SENDING_COMPLETE = b"\xa1"
SPEECH = element(BEARER, 0x80, 0x90, 0xA3)


def cause(value):
    return element(CAUSE, 0x81, 0x80 | value)


def channel(timeslot, exclusive=True):
    return element(CHANNEL, 0xA9 if exclusive else 0xA1, 0x83, 0x80 | timeslot)


def number(identifier, digits, kind=UNKNOWN):
    return element(identifier, 0x80 | kind, digits.encode())


def redirecting(digits, reason):
    return element(REDIRECTING, UNKNOWN, 0x00, 0x80 | reason, digits.encode())


def progress(description):
    return element(PROGRESS, 0x81, 0x80 | description)


def notification(description):
    return element(NOTIFICATION, 0x80 | description)


def call_state(state):
    return element(CALL_STATE, state)


def restart_class(value):
    return element(RESTART_CLASS, 0x80 | value)


def user_user(hexadecimal):
    return element(USER_USER, bytes.fromhex(hexadecimal))


def precedence(level, invoke_id=1):
    parameters = element(0x30, element(0x0A, level), element(0x0A, 1), element(0x04, bytes(5)))
    return element(FACILITY, 0x91, element(INVOKE, element(0x02, invoke_id),
                                           element(0x02, CALL_REQUEST), parameters))


def encode(name, reference, flag, *elements):
    """Puts the elements in the order of 4.5.1. `name` may be the code of a message type."""
    header = [0x08, 2, flag << 7 | reference >> 8, reference & 0xFF, TYPES.get(name, name)]
    return bytes(header) + b"".join(sorted(filter(None, elements),
                                           key=lambda each: each[0] * (each[0] < 0x80)))


def _split(data):
    """Pairs of identifier and content."""
    while data:
        assert len(data) >= 2 + data[1], "an element overruns what holds it"
        yield data[0], data[2:2 + data[1]]
        data = data[2 + data[1]:]


def _leaves(data):
    for tag, content in _split(data):
        if tag & 0x20:
            yield from _leaves(content)
        else:
            yield content if tag == 0x04 else int.from_bytes(content, "big", signed=True)


def _after_octet_3(content):
    return content[next(place for place, octet in enumerate(content) if octet & 0x80) + 1:]


class Message:
    """One from the gateway, whose form is checked. `message[CAUSE]` is a content, or None."""

    def __init__(self, data):
        assert data[:2] == b"\x08\x02", "4.3: a primary rate has call references of two octets"
        self.data = data
        self.flag, self.reference = data[2] >> 7, int.from_bytes(data[2:4], "big") & 0x7FFF
        self.name = NAMES[data[4]]
        self.elements = []
        self.is_complete = self.taken = False
        rest = data[5:]
        while rest:
            if rest[0] & 0x80:
                self.is_complete |= rest[:1] == SENDING_COMPLETE
                rest = rest[1:]
            else:
                self.elements.append(next(_split(rest)))
                rest = rest[2 + rest[1]:]
        identifiers = [identifier for identifier, _ in self.elements]
        assert identifiers == sorted(identifiers), "4.5.1: the elements are out of order"
        assert set(MANDATORY.get(self.name, [])) <= set(identifiers), "an element is missing"

    def __repr__(self):
        return f"<{self.name} {self.data.hex()}>"

    def __getitem__(self, identifier):
        return dict(self.elements).get(identifier)

    def _last_octet(self, identifier):
        return self[identifier] and self[identifier][-1] & 0x7F

    cause = property(lambda self: self[CAUSE] and _after_octet_3(self[CAUSE])[0] & 0x7F)
    channel = property(lambda self: self._last_octet(CHANNEL))
    is_exclusive = property(lambda self: bool(self[CHANNEL][0] & 0x08))
    state = property(lambda self: self._last_octet(CALL_STATE))
    progress = property(lambda self: self._last_octet(PROGRESS))
    notification = property(lambda self: self._last_octet(NOTIFICATION))
    user_user = property(lambda self: self[USER_USER] and self[USER_USER].hex().upper())

    def number(self, identifier):
        """The type with the plan, and the digits."""
        content = self[identifier]
        return content and (content[0] & 0x7F, _after_octet_3(content).decode())

    @property
    def components(self):
        """Each as its kind, its invoke identifier, and all its further values in order."""
        facilities = [content for identifier, content in self.elements if identifier == FACILITY]
        assert all(content[0] == 0x91 for content in facilities), "Q.932 8.2.3: not ROSE"
        return [(kind, *_leaves(component))
                for content in facilities for kind, component in _split(content[1:])]

    def argument(self, operation):
        """The values of this operation's invoke, or None."""
        return next((each[3:] for each in self.components
                     if each[0] == INVOKE and each[2] == operation), None)
