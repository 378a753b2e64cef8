"""Malformed SIP and SDP get 400, 488 or a counted drop, and leave no state."""

import random

from harness import answered_call, hang_up, offered_call, ringing_call, wait_until


def spoilt(peer, headers=None, old=b"", new=b""):
    """A good INVITE with some headers or some bytes changed."""
    return bytes(peer.dialog().build("INVITE", sdp=True, headers=headers)).replace(old, new, 1)


def answer_to(peer, datagram):
    peer.send(datagram)
    return peer.take(lambda message: message.status and not message.request,
                     f"an answer to {datagram[:600]}").status


def test_a_malformed_request_gets_400_and_leaves_no_state(lab, peer):
    """6.3.3, RFC 3261 8.1.1, 18.3, 21.4.1"""
    requests = [spoilt(peer, headers) for headers in [
        {"CSeq": "1 BYE"}, {"CSeq": "1"}, {"CSeq": "1INVITE"}, {"CSeq": "-1 INVITE"},
        {"CSeq": "1 2 INVITE"}, {"CSeq": f"{2 ** 32} INVITE"},
        {"Content-Length": 9999}, {"Content-Length": -1},
        {"Content-Length": "many"}, {"Max-Forwards": "many"}, {"Content-Length": [0, 10]},
    ]]
    for count, request in enumerate(requests, 1):
        assert answer_to(peer, request) == 400, request
        assert lab.daemon.counter("sip_malformed") == count
        assert lab.daemon.holdings() == {}


def test_a_cseq_in_a_rare_but_legal_form_is_not_malformed(nss):
    """RFC 3261 8.1.1.5, 25.1"""
    for cseq in ["1\tOPTIONS", "0009\r\n  OPTIONS", f"{2 ** 31 - 1} OPTIONS"]:
        request = nss.dialog().build("OPTIONS", headers={"CSeq": cseq})
        assert answer_to(nss, bytes(request)) == 200, cseq


def test_an_invite_without_a_usable_contact_gets_400(lab, nss):
    """Table 6.2, RFC 3261 8.1.1.8"""
    for contact in [None, "*", "<sip:"]:
        nss.invite(headers={"Contact": contact}).expect(400)
    assert lab.daemon.counter("calls_offered") == 0


def test_a_body_without_a_type_is_refused(desks):
    """RFC 3261 20.15"""
    assert desks.invite(headers={"Content-Type": None}).final().status in (400, 415)


def test_a_number_longer_than_any_is_refused_and_never_cut_short(nss, desks):
    assert desks.invite("1" * 500).final().status in (404, 414, 484)
    nss.expect_nothing()


def test_another_sip_version_gets_505(nss):
    """6.3.3"""
    assert answer_to(nss, spoilt(nss, old=b" SIP/2.0\r\n", new=b" SIP/3.0\r\n")) == 505


def test_what_cannot_be_answered_is_dropped_and_counted(lab, nss):
    datagrams = [spoilt(nss, {name: None}) for name in ["Via", "From", "To", "Call-ID", "CSeq"]]
    datagrams += [b"\x00", b"\xff" * 1400, b"INVITE", spoilt(nss)[:90], b"SIP/2.0 200 OK\r\n\r\n",
                  b"SIP/2.0 99999 Huge\r\n" + spoilt(nss).partition(b"\r\n")[2]]
    for count, datagram in enumerate(datagrams, 1):
        nss.send(datagram)
        wait_until(lambda: lab.daemon.counter("sip_malformed") == count, f"a count of {datagram}")
    assert lab.daemon.holdings() == {}
    nss.expect_nothing()


def test_a_message_of_16_kib_is_served_and_a_longer_one_gets_513(lab, desks):
    def padded(size):
        request = desks.dialog().build("OPTIONS", headers={"X-Padding": ""})
        request["X-Padding"] = "x" * (size - len(bytes(request)))
        return bytes(request)
    assert answer_to(desks, padded(16384)) == 200
    assert answer_to(desks, padded(16385)) == 513
    assert answer_to(desks, padded(60000)) == 513
    assert lab.daemon.counter("sip_malformed") == 2


def test_128_header_lines_are_served_and_more_get_513(desks):
    def with_lines(count):
        request = desks.dialog().build("OPTIONS")
        request["X-Line"] = ["x"] * (count - len(request.headers))
        return bytes(request)
    assert answer_to(desks, with_lines(128)) == 200
    assert answer_to(desks, with_lines(129)) == 513


def test_sdp_that_cannot_be_parsed_gets_400(lab, nss):
    good = nss.dialog().describe()
    port = good.split("m=audio ")[1].split()[0]
    offers = ["rubbish", good.replace("v=0", "v=1"), good.replace(f"audio {port}", "audio many"),
              good.replace(f"audio {port}", "audio 70000"), good.replace("s=-", "no equals sign"),
              good[:good.index(" RTP/AVP")]]
    for count, offer in enumerate(offers, 1):
        assert nss.invite(sdp=offer).final().status == 400, offer
        assert lab.daemon.counter("sip_bad_sdp") == count
    assert lab.daemon.holdings(["calls", "ports"]) == {}


def test_sdp_without_g711_over_rtp_on_ipv4_gets_488(lab, nss):
    """6.1, 6.3.5"""
    good = nss.dialog().describe()
    offers = [{"codecs": (18, 9)}, {"codecs": ()}, {"port": 0}, good.replace("AVP", "SAVP"),
              good.replace("m=audio", "m=video"), good[:good.index("m=")],
              good.replace(f"c=IN IP4 {nss.ip}", "c=IN IP6 ::1")]
    for count, offer in enumerate(offers, 1):
        assert nss.invite(sdp=offer).final().status == 488, offer
        assert lab.daemon.counter("sip_bad_sdp") == count
    assert lab.daemon.holdings(["calls", "ports"]) == {}
    nss.expect_nothing()


def test_a_malformed_message_in_a_call_does_not_harm_it(lab, nss, desks):
    caller, callee = ringing_call(nss, desks)
    ringing = bytes(callee.invite.responses[-1])
    desks.send(ringing.replace(b"180 Ringing", b"486 Busy").replace(b"Length: 0", b"Length: 50"))
    caller.expect_nothing()
    callee.respond(200)
    caller.ack(caller.expect(200))
    caller.bye(headers={"Content-Length": 50}, expect=400)
    callee.expect("ACK")
    callee.expect_nothing()
    assert lab.daemon.counter("sip_malformed") == 2
    hang_up(caller, callee)


def test_bad_optional_headers_never_cost_the_call(nss, desks):
    for name in ["User-to-User", "History-Info", "P-Asserted-Identity", "Resource-Priority",
                 "Alert-Info", "P-Early-Media", "Recv-Info", "Allow", "Reason"]:
        for text in ["", '<"unclosed;;,=', "9" * 2000]:
            caller, callee = offered_call(desks, nss, headers={name: text})
            callee.respond(486, headers={name: text})
            caller.expect(486)


def test_damaged_datagrams_leave_a_live_call_and_the_daemon_well(lab, nss, desks):
    """Truncated and mutated INVITEs. The route refuses them, so they lead nowhere."""
    noisy = lab.peer("noisy", "sip")
    noisy.checker.breaches = lambda message: []  # answers copy the damage
    lab.route("noise", from_=noisy, refuse=21)
    lab.route("calls", to=desks)
    call = answered_call(nss, desks)
    chance = random.Random(103389)
    for _ in range(20):
        for _ in range(20):
            request = bytearray(spoilt(noisy, {"Supported": "100rel, timer", "Min-SE": 90}, b";br",
                                       b";rport;br"))
            place = chance.randrange(len(request))
            request[place:place + chance.choice([1, 1, 8, 9999])] = chance.choice(
                [b"", b"\x00", b"\xff", b'"', b"<", b";", b",", b" ", b"%", b"9" * 30])
            noisy.send(bytes(request))
        nss.barrier()
    assert len(lab.daemon.calls()) == 1
    hang_up(*call)
