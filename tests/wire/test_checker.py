"""The checker that judges all other tests' traffic finds the faults that it is meant to find."""

import pytest

from harness import Message
from harness.conformance import Checker

DOMAINS = ("fts.example", "nss.example")
SDP = ("v=0\r\no=- 1 5 IN IP4 127.0.0.1\r\ns=-\r\nc=IN IP4 127.0.0.1\r\nt=0 0\r\n"
       "m=audio 20000 RTP/AVP 8 101\r\na=rtpmap:101 telephone-event/8000\r\n")
COMMON = {
    "Via": "SIP/2.0/UDP 127.0.0.1;branch=z9hG4bK1",
    "From": "<sip:+431@fts.example;user=phone>;tag=a",
    "To": "<sip:0492@nss.example;user=gsmr>",
    "Call-ID": "1",
    "CSeq": "1 INVITE",
    "Contact": "<sip:+431@127.0.0.1;user=phone>",
}


def invite(headers=None, sdp=SDP, uri="sip:0492@nss.example;user=gsmr"):
    message = Message(f"INVITE {uri} SIP/2.0")
    message.set_body(sdp, "application/sdp")
    message.update(COMMON | {
        "Max-Forwards": 70,
        "Require": "100rel, resource-priority",
        "Supported": "100rel, privacy, resource-priority, timer",
        "Resource-Priority": "q735.2",
        "Session-Expires": "600;refresher=uac",
        "Min-SE": 600,
    } | (headers or {}))
    return message


def ringing(headers=None):
    message = Message("SIP/2.0 180 Ringing")
    message.update(COMMON | {"To": COMMON["To"] + ";tag=b", "Content-Length": 0,
                             "Require": "100rel", "RSeq": 1} | (headers or {}))
    message.request = invite()
    return message


def test_conforming_messages_pass():
    checker = Checker(DOMAINS)
    assert checker.breaches(invite()) == []
    assert checker.breaches(ringing()) == []
    assert checker.breaches(invite({"CSeq": "2 INVITE"})) == []


@pytest.mark.parametrize("message, rule", [
    (invite(uri="sip:0492@nss.example"), "6.3.6"),
    (invite(uri="sip:0492@nss.example:5060;user=gsmr"), "6.3.6"),
    (invite(uri="sip:0492@nss.example;user=phone"), "6.3.6"),
    (invite(uri="sip:0492@nss.example;user=gsmr;transport=udp"), "6.3.6"),
    (invite({"From": "<sip:1@127.0.0.1;user=gsmr>;tag=a"}), "6.3.6"),
    (invite({"Contact": "<sip:1@fts.example;user=gsmr>"}), "6.3.6"),
    (invite({"Require": "100rel"}), "6.4.1"),
    (invite({"Supported": "timer"}), "table 6.9"),
    (invite({"Resource-Priority": None}), "table 6.2"),
    (invite({"Resource-Priority": "q735.5"}), "6.4.5.1"),
    (invite({"Subject": "fire"}), "table 6.2"),
    (invite({"Reason": "Q.850;cause=16"}), "table 6.2"),
    (invite({"P-Asserted-Identity": "<sip:1@fts.example;user=gsmr>"}), "6.4.2"),
    (invite({"User-to-User": "0005;encoding=hex"}), "6.4.7"),
    (invite({"User-to-User": "00" * 34 + ";encoding=hex;content=gsmr-uui"}), "6.4.7"),
    (invite({"Session-Expires": "600"}), "6.4.9"),
    (invite({"Content-Length": 1}), "RFC 3261 20.14"),
    (invite(sdp=""), "6.4.1"),
    (invite(sdp=SDP.replace(" 101\r", "\r")), "7.4.1"),
    (invite(sdp=SDP.replace("t=0 0\r\n", "")), "table 6.3"),
    (ringing({"RSeq": None}), "6.4.1"),
    (ringing({"Resource-Priority": "q735.2"}), "table 6.2"),
    (ringing({"To": COMMON["To"]}), "RFC 3261 8.2.6.2"),
])
def test_each_fault_is_found(message, rule):
    assert [breach.split(":")[0] for breach in Checker(DOMAINS).breaches(message)] == [rule]


@pytest.mark.parametrize("second, rule", [
    (invite(), "RFC 3261 12.2.1.1"),
    (invite({"CSeq": "2 INVITE"}, SDP.replace("20000", "20002")), "RFC 3264 8"),
    (invite({"CSeq": "2 INVITE"}, SDP.replace("1 5 IN", "1 4 IN")), "RFC 3264 8"),
    (invite({"CSeq": "2 INVITE"}, SDP.replace("1 5 IN", "2 6 IN")), "RFC 3264 8"),
])
def test_a_message_is_judged_by_the_one_before(second, rule):
    checker = Checker()
    assert checker.breaches(invite()) == []
    assert [breach.split(":")[0] for breach in checker.breaches(second)] == [rule]
