"""What is unambiguous is accepted, and the other leg still sees a conforming gateway."""

import os
import re
from pathlib import Path

import pytest

from harness import CALLEE, CALLER, PCMA, ROOT, answer, hang_up, offered_call
from harness.dns import NameServer
from harness.message import COMPACT

TORTURE = Path(os.environ.get("RAILGATE_RFC4475", ROOT.parent / "shared" / "rfc4475-valid"))
TORTURE_ANSWERS = {
    "dblreq": 405, "esc01": 404, "esc02": 501, "escnull": 405, "intmeth": 501, "longreq": 404,
    "lwsdisp": 200, "mpart01": 405, "noreason": None, "semiuri": 200, "transports": 200,
    "unreason": None, "wsinv": 481,
}
SHORT_NAMES = {name: letter for letter, name in COMPACT.items()}


@pytest.fixture
def railways(lab):
    return lab.peer("origin", "gsmr"), lab.peer("target", "gsmr")


def assert_call_works(origin, target, respell):
    """`respell` turns each header's name and value into those that are sent."""
    caller = origin.dialog(priority=1)
    invite = caller.build("INVITE", sdp=True)
    invite.headers = [respell(name, value) for name, value in invite.headers]
    caller.send(invite)
    callee = target.expect_call()
    assert (callee.invite.uri().user, callee.invite.uri("From").user) == (CALLEE, CALLER)
    assert callee.invite["Resource-Priority"] == "q735.1"
    callee.respond(180)
    assert caller.expect(180).reliable
    assert answer(caller, callee).session_timer == (600, "uac")
    hang_up(callee, caller)


def test_headers_may_be_compact_folded_spaced_or_in_any_case(railways):
    """6.3.4, RFC 3261 7.3"""
    for respell in [
        lambda name, value: (SHORT_NAMES.get(name.lower(), name), value),
        lambda name, value: (name.upper(), value),
        lambda name, value: (name.lower(), "\r\n\t" + value.replace(", ", ",\r\n ")),
        lambda name, value: (name, re.sub(r";(tag|branch|refresher)=", r" ; \1 = ", value) + " "),
        lambda name, value: (name, re.sub(r"q735|100rel|refresher=uac|application/sdp|;tag|gsmr",
                                          lambda match: match[0].upper(), value)),
    ]:
        assert_call_works(*railways, respell)


def test_the_nss_may_omit_user_and_require_and_write_a_port(lab, railways):
    origin, target = railways
    caller, callee = offered_call(origin, target, uri=f"sip:{CALLEE}@{lab.ip}:5060", headers={
        "Require": None, "Supported": None, "Max-Forwards": None, "Content-Length": None,
        "Contact": f"sip:{origin.ip}:5060"})
    callee.respond(180)
    assert not caller.expect(180).reliable
    answer(caller, callee)
    hang_up(callee, caller)


def test_an_escaped_number_is_decoded_and_escaped_text_stays_text(lab, nss, desks):
    """RFC 3261 19.1.4"""
    _, callee = offered_call(desks, nss, callee="%2B43%31")
    assert callee.invite.uri().user == "+431"
    _, callee = offered_call(nss, desks, caller="a%0D%0AX-Extra:%20b%3E")
    assert "X-Extra" not in callee.invite
    assert callee.invite.uri("From").host


def test_bytes_after_the_body_and_keep_alives_are_ignored(lab, nss, desks):
    """RFC 3261 18.3"""
    desks.send(b"\r\n\r\n")
    caller = desks.dialog()
    invite = caller.build("INVITE", sdp=True)
    invite.body += b"trailing rubbish"
    caller.send(invite)
    answer(caller, nss.expect_call())
    assert lab.daemon.counter("sip_malformed") == 0


def test_sdp_is_read_in_the_forms_that_equipment_writes(lab, nss, desks):
    """6.3.5: rtpmap and fmtp are optional. RFC 4566 5"""
    connection = f"c=IN IP4 {nss.ip}\r\n"
    for rewrite in [
        lambda text: text.replace("\r\n", "\n"),
        lambda text: text.rstrip(),
        lambda text: re.sub(r"a=(rtpmap:[08]|fmtp|ptime|sendrecv).*\r\n", "", text),
        lambda text: text.replace(connection, "").replace("a=rtpmap", connection + "a=rtpmap", 1),
        lambda text: text.replace("PCMA/8000", "pcma/8000/1").replace("telephone", "Telephone"),
        lambda text: text.replace("t=0 0", "b=AS:80\r\nt=0 0\r\na=tool:x") + "a=x-unknown\r\n",
    ]:
        caller = nss.dialog()
        offer = rewrite(caller.describe(events=97))
        caller.request("INVITE", expect=None, sdp=offer)
        callee = desks.expect_call()
        assert answer(caller, callee).sdp.payloads == [PCMA, 97], offer
        assert lab.daemon.remote_media()[0] == caller.media_address
        hang_up(caller, callee)
        lab.daemon.wait_until_idle(["calls"])


@pytest.mark.skipif(not TORTURE.is_dir(), reason="no RFC 4475 messages; set RAILGATE_RFC4475")
def test_the_valid_messages_of_rfc_4475_are_understood(lab, desks):
    """6.3.0, 6.3.4. The hosts that their headers name are kept within the test's own subnet."""
    NameServer(lab)
    lab.route("none", number="1", to=desks)
    for name, status in TORTURE_ANSWERS.items():
        head, separator, body = (TORTURE / f"{name}.dat").read_bytes().partition(b"\r\n\r\n")
        desks.send(re.sub(rb"\d+\.\d+\.\d+\.\d+", desks.ip.encode(), head) + separator + body)
        if status:
            response = desks.take(lambda message: message.status >= 200, name)
            assert (name, response.status) == (name, status)
    desks.barrier()
    assert lab.daemon.counter("sip_malformed") == 0
    assert lab.daemon.counter("sip_stray") == 2
