"""A public operator's SBC, and what every message to it must meet. Clause numbers are those of
Proximus's specification of IMS business trunking."""

import re

from .conformance import Checker
from .message import canonical

DOMAIN, ENTERPRISE = "ims.operator.example", "railway.example"
DEFAULT_NUMBER = "+3225016400"

# 5.4.3, less those for registration and authentication, and with the Accept-Encoding that RFC 3261
# 11.2 and 21.4.13 ask for. So no X- header, no railway header and no History-Info.
HEADERS = set("""
    via to from cseq call-id contact max-forwards route record-route content-type content-length
    content-disposition supported require unsupported allow retry-after alert-info warning accept
    accept-encoding rseq rack event refer-to referred-by privacy reason session-expires min-se
    diversion""".split())


class TrunkChecker(Checker):
    def breaches(self, message):
        return super().breaches(message) + list(self._trunk(message))

    def _trunk(self, message):
        for name, value in message.headers:
            if canonical(name) not in HEADERS:
                yield f"5.4.3: {name} is not supported"
            if re.search("gsmr|q735|resource-priority|groupcall|isfocus", value):
                yield f"5.4.3: {name} has a railway value"
        if int(message["Retry-After"] or 0) >= 5:
            yield "6.10.2.1: Retry-After is 5 s or more"
        if message.status:
            return
        if message["Max-Forwards"] != "70":
            yield "5.4.3: Max-Forwards is not 70"
        if message.method == "REGISTER":
            yield "6.2: a registration"
        if message.method == "INVITE" and not message.sdp:
            yield "6.1: an INVITE without SDP"
        if message.method == "INVITE" and not message.tag("To"):
            for name, user, host in [(None, r"\+\d+|1\d{2,3}", DOMAIN), ("To", r"\+?\d+", DOMAIN),
                                     ("From", r"\+\d+", ENTERPRISE)]:
                if not re.fullmatch(f"sip:({user})@{host};user=phone", message.uri(name).text):
                    yield f"6.3: {name or 'the Request-URI'} has the wrong form"


def operator_trunk(lab, name="operator"):
    sbc = lab.peer(name, "ims-trunk", domain=DOMAIN, local_domain=ENTERPRISE, country_code=32,
                   number_ranges="+32250164XX", fallback_number=DEFAULT_NUMBER)
    sbc.checker = TrunkChecker()
    sbc.uri = lambda number, host=None: f"sip:{number}@{host or DOMAIN};user=phone"
    return sbc
