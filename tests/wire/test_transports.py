"""SIP over TCP and TLS (RFC 3261 18 and 26.2; docs/security.md)."""

import contextlib
import socket
import ssl
import struct
import subprocess

import pytest
from harness import (DEADLINE, answer, answered_call, hang_up, offered_call, ringing_call,
                     wait_until)
from harness.crash import accept_refreshes, crash
from harness.phone import assert_conversation
from harness.registration import Telephone, add_console, restart, route_by_number
from harness.streams import Authority, Streams, certify_gateway, tls_context

DESK = "04971234501"
MOST_FROM_ONE_IP = 16
MOST_STRANGERS = 128
IP_PKTOPTIONS = 9


@pytest.fixture
def opened():
    """Closes things after the lab has ended its calls, so it is asked for before `lab`."""
    with contextlib.ExitStack() as stack:
        yield lambda thing: stack.enter_context(contextlib.closing(thing))


@pytest.fixture
def lab(opened, lab):
    return lab


@pytest.fixture
def authority(lab):
    return certify_gateway(lab)


@pytest.fixture
def tcp(opened, desks):
    desks.configure(tcp=True)
    return opened(Streams(desks))


@pytest.fixture
def tls(opened, desks, authority):
    desks.configure(tls="required", address=desks.ip)
    return opened(Streams(desks, authority, authority.issue(desks.ip)))


@pytest.fixture(params=["tcp", "tls"])
def streams(request):
    """The desks, listening, on each transport in turn."""
    return request.getfixturevalue(request.param).listen(5060 + (request.param == "tls"))


@pytest.fixture(params=["tcp", "tls"])
def console(request, opened, lab, nss):
    """A console that registers, and has no certificate."""
    secure = request.param == "tls"
    add_console(lab, "desk", DESK, **({"tls": "required"} if secure else {"tcp": True}))
    route_by_number(lab, nss)
    return opened(Streams(Telephone(lab, "desk"), certify_gateway(lab) if secure else None))


def name_of(streams):
    return "TLS" if streams.authority else "TCP"


def came_by_udp(message):
    return not hasattr(message, "connection")


def assert_call_fails(nss):
    """For want of a way to the callee: neither a timeout nor its refusal."""
    timeouts = nss.lab.daemon.counter("sip_timeouts")
    assert nss.invite().final(nss.dialogs[-1].invite).status in (408, 480)
    assert nss.lab.daemon.counter("sip_timeouts") == timeouts


def bare_connection(lab, ip, port=5060):
    lab.start()
    return socket.create_connection((lab.ip, port), DEADLINE, (ip, 0))


def assert_is_closed_unanswered(stream):
    with stream, contextlib.suppress(ConnectionResetError):
        assert stream.recv(1) == b""


# Calls

def test_calls_to_a_peer_share_one_connection(lab, nss, desks, streams):
    for _ in range(2):
        caller, callee = answered_call(nss, desks)
        hang_up(caller, callee)
    port = ":5061" if streams.authority else ""
    assert callee.invite["Via"].startswith(f"SIP/2.0/{name_of(streams)} {lab.ip}{port};")
    assert callee.invite["Contact"].endswith(
        f"@{lab.ip}{port};transport={name_of(streams).lower()}>")
    assert len(streams.connections) == 1
    assert not any(map(came_by_udp, desks.received))


def test_a_peer_s_call_stays_on_its_own_connection(nss, desks, streams):
    connection = streams.connect()
    caller, callee = answered_call(desks, nss)
    assert caller.invite.final.uri("Contact").parameters["transport"] == name_of(streams).lower()
    assert hang_up(callee, caller).connection is connection


def test_a_connection_has_the_dscp_of_signalling(lab, nss, desks, tcp):
    lab.configure("gateway", dscp=26)
    tcp.listen(5060)
    stream = offered_call(nss, desks)[1].invite.connection.stream
    stream.setsockopt(socket.IPPROTO_IP, socket.IP_RECVTOS, 1)
    ancillary = stream.getsockopt(socket.IPPROTO_IP, IP_PKTOPTIONS, 64)
    assert struct.unpack_from("i", ancillary, socket.CMSG_LEN(0)) == (26 << 2,)


def test_a_tcp_peer_may_call_by_udp(nss, desks, tcp):
    caller, callee = answered_call(desks, nss)
    assert came_by_udp(caller.invite.final)
    hang_up(caller, callee)


def test_only_a_200_is_repeated(nss, desks, streams):
    desks.sends_trying = desks.acks_failures = False
    _, slow = offered_call(nss, desks)
    refused, busy = offered_call(desks, nss)
    busy.respond(486)
    refusal = refused.expect(486)
    caller, callee = offered_call(desks, nss)
    callee.respond(200)
    ok = caller.expect(200)
    desks.expect_repeats(ok, 2)
    assert not slow.invite.repeats and not refusal.repeats
    caller.ack(ok)
    refused.ack(refusal)


def test_a_reliable_provisional_response_is_repeated(nss, desks, tcp):
    tcp.connect()
    desks.sends_prack = False
    caller, callee = offered_call(desks, nss, headers={"Require": "100rel"})
    callee.respond(180)
    ringing = caller.expect(180)
    desks.expect_repeats(ringing)
    caller.prack(ringing)


def test_a_sips_uri_is_taken_on_tls_alone(lab, nss, desks, tls):
    tls.connect()
    caller, _ = answered_call(desks, nss, uri=f"sips:{DESK}@{lab.ip}")
    assert caller.invite.final.uri("Contact").scheme == "sips"
    nss.invite(uri=f"sips:{DESK}@{lab.ip}").expect(416)


def test_sipp_calls_over_tcp(lab, nss, desks, tcp):
    lab.start()
    command = ["sipp", "-sn", "uac", "-t", "t1", "-m", "1", "-nostdin", "-s", DESK, "-bind_local",
               "-i", desks.ip, "-p", "5070", "-ci", desks.ip, "-mi", desks.ip,
               "-timeout", f"{DEADLINE:.0f}s", "-timeout_error", f"{lab.ip}:5060"]
    with subprocess.Popen(command, cwd=lab.folder, stdout=subprocess.DEVNULL) as sipp:
        callee = nss.expect_call()
        callee.respond(200)
        callee.accept("BYE")
    assert sipp.returncode == 0


# Lost connections

def test_a_refused_connection_moves_the_call_on_at_once(opened, lab, nss, desks, tcp):
    spare = desks.add_address()
    opened(Streams(spare)).listen(5060)
    answered_call(nss, spare)
    assert lab.daemon.counter("sip_timeouts") == 0


def test_a_connection_lost_while_ringing_moves_the_call_on(opened, lab, nss, desks, tcp):
    spare = desks.add_address()
    opened(Streams(spare)).listen(5060)
    tcp.listen(5060)
    caller, _ = ringing_call(nss, desks)
    tcp.connections[0].hang_up()
    answer(caller, spare.expect_call())


def test_an_established_call_outlives_its_connection(nss, desks, streams):
    first = streams.connect()
    caller, callee = answered_call(desks, nss)
    first.hang_up()
    assert hang_up(callee, caller).connection is streams.connections[1]


def test_a_response_finds_a_new_connection(nss, desks, streams):
    first = streams.connect()
    caller, callee = ringing_call(desks, nss)
    first.hang_up()
    answer(caller, callee)


def test_a_request_in_mid_call_waits_for_the_peer_s_new_connection(lab, nss, desks, tcp):
    first = tcp.connect()
    caller, callee = answered_call(desks, nss)
    callee.reinvite(sdp={"direction": "sendonly"})
    hold = caller.expect("INVITE")
    first.hang_up()
    second = tcp.connect()
    desks.network.wait(lambda: hold.connection is second, "the re-INVITE again")
    caller.respond(200)
    caller.expect("ACK")
    assert len(lab.daemon.calls()) == 1


# Framing

def test_messages_may_be_split_and_joined_anywhere(nss, desks, tcp):
    connection = tcp.connect()
    requests = [desks.dialog().build("OPTIONS", body=body) for body in ["", "a\r\n\r\nb", ""]]
    requests[1].update({"Content-Length": None, "l": 6})
    data = b"\r\n".join(map(bytes, requests))
    for byte in data:
        connection.write(bytes([byte]))
    connection.write(data)
    for request in requests:
        desks.expect_repeats(desks.take(lambda m: m.call_id == request.call_id, "its response"))
    assert connection.pongs == 0


def test_a_keep_alive_is_answered(nss, desks, streams):
    streams.connect().ping()
    desks.options()


def test_a_malformed_message_leaves_the_connection_open(nss, desks, tcp):
    tcp.connect()
    desks.options(400, headers={"Max-Forwards": "many"})
    desks.options()


@pytest.mark.parametrize("status, headers", [
    (400, {"Content-Length": None}),
    (400, {"Content-Length": "-1"}),
    (400, {"Content-Length": [0, 5]}),
    (513, {"Content-Length": 16384}),
    (513, {"Content-Length": 2**32 - 1}),
    (513, {"Subject": "x" * 16384}),
])
def test_a_message_with_no_end_in_sight_ends_the_connection(nss, desks, tcp, status, headers):
    connection = tcp.connect()
    desks.options(status, headers=headers)
    connection.expect_close()


# Certificates

@pytest.fixture(params=["another name", "another authority", "a wildcard"])
def bad_certificate(request, lab, desks, authority):
    name = "desks.railway.example"
    desks.configure(tls_name=name)
    if request.param == "another authority":
        return Authority(lab.folder, "other").issue(name)
    return authority.issue("*.railway.example" if request.param == "a wildcard" else desks.ip)


def test_tls_name_is_what_a_certificate_must_have(nss, desks, tls, authority):
    desks.configure(tls_name="desks.railway.example")
    tls.certificate = authority.issue("desks.railway.example")
    tls.listen(5061)
    answered_call(nss, desks)
    tls.connect()
    desks.options()


def test_a_peer_with_a_bad_certificate_is_neither_called_nor_heard(lab, nss, desks, tls,
                                                                   bad_certificate):
    tls.certificate = bad_certificate
    tls.listen(5061)
    assert_call_fails(nss)
    connection = tls.connect()
    desks.dialog().request("OPTIONS", expect=None)
    connection.expect_close()
    assert not desks.received
    assert lab.daemon.counter("tls_failures") == 2


def test_a_certificate_for_another_ip_is_refused(lab, nss, desks, tls, authority):
    tls.certificate = authority.issue(nss.ip)
    tls.listen(5061)
    assert_call_fails(nss)
    tls.connect().expect_close()
    assert lab.daemon.counter("tls_failures") == 2


def test_a_fixed_peer_must_show_a_certificate(lab, nss, desks, tls):
    tls.certificate = None
    tls.connect().expect_close()
    assert lab.daemon.counter("tls_failures") == 1


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_tls_1_2_is_the_oldest_version(nss, desks, tls):
    context = tls_context(ssl.PROTOCOL_TLS_CLIENT, tls.authority, tls.certificate)
    context.set_ciphers("DEFAULT:@SECLEVEL=0")
    context.minimum_version = context.maximum_version = ssl.TLSVersion.TLSv1_1
    with pytest.raises(ssl.SSLError, match="TLSV1_ALERT_PROTOCOL_VERSION"):
        tls.connect(context=context)
    context.maximum_version = ssl.TLSVersion.TLSv1_2
    tls.connect(context=context)
    desks.options()


# Falling back

def test_required_tls_never_falls_back(lab, nss, desks, tls):
    desks.configure(tcp=True)
    lab.configure("peer plain", profile="sip", listen=lab.ip, address=lab.network.new_ip(),
                  tcp=True)
    assert_call_fails(nss)
    desks.invite()
    assert_is_closed_unanswered(bare_connection(lab, desks.ip))
    nss.expect_nothing()
    assert not desks.received
    assert lab.daemon.counter("sip_strangers") == 1


@pytest.fixture
def optional(desks, tls):
    desks.configure(tls="optional")
    return tls


def test_optional_tls_is_tried_first(nss, desks, optional):
    optional.listen(5061)
    answered_call(nss, desks)
    assert not any(map(came_by_udp, desks.received))


def test_optional_tls_falls_back_when_it_cannot_connect(nss, desks, optional):
    caller, callee = answered_call(nss, desks)
    assert callee.invite["Via"].startswith("SIP/2.0/UDP ")
    assert "transport" not in callee.invite.uri("Contact").parameters
    hang_up(callee, caller)


def test_optional_tls_falls_back_when_its_connection_gets_no_answer(opened, nss, desks, optional):
    desks.configure(failover_after="500ms")
    full = opened(socket.create_server((desks.ip, 5061), backlog=0))
    opened(socket.create_connection(full.getsockname()))
    assert came_by_udp(offered_call(nss, desks)[1].invite)


def test_optional_tls_falls_back_after_the_peer_has_turned_it_off(nss, desks, optional):
    optional.listen(5061)
    caller, _ = offered_call(nss, desks)
    optional.stop_listening()
    optional.connections[0].hang_up()
    assert caller.final(caller.invite).status >= 400
    assert came_by_udp(offered_call(nss, desks)[1].invite)


def test_optional_tls_never_falls_back_after_a_bad_certificate(lab, nss, desks, optional):
    good = optional.certificate
    optional.certificate = Authority(lab.folder, "other").issue(desks.ip)
    optional.listen(5061)
    assert_call_fails(nss)
    optional.stop_listening()
    assert_call_fails(nss)
    assert not desks.received
    optional.certificate = good
    optional.listen(5061)
    answered_call(nss, desks)


# Consoles that register

def test_a_console_is_called_over_its_own_connection(nss, console):
    connection = console.connect()
    console.peer.register()
    caller, callee = answered_call(nss, console.peer)
    assert callee.invite.connection is connection
    hang_up(caller, callee)
    hang_up(*answered_call(console.peer, nss, callee="049212345601"))


def test_a_console_s_call_follows_its_new_registration(nss, console):
    first = console.connect()
    console.peer.register()
    caller, callee = answered_call(nss, console.peer)
    first.hang_up()
    caller.bye()
    second = console.connect()
    console.peer.register()
    assert callee.accept("BYE").connection is second


@pytest.mark.parametrize("cause", ["loss", "restart"])
def test_a_console_without_its_connection_is_unreachable(lab, nss, console, cause):
    connection = console.connect()
    console.peer.register()
    if cause == "restart":
        restart(lab)
    else:
        connection.hang_up()
    assert_call_fails(nss)
    console.connect()
    console.peer.register()
    answered_call(nss, console.peer)


def test_only_the_connection_that_has_registered_is_heard_and_kept(nss, console):
    registered = console.connect()
    console.peer.register()
    other = console.connect()
    console.peer.invite(callee="049212345601")
    other.expect_close()
    nss.expect_nothing()
    registered.ping()


# Limits

def test_strangers_and_the_nss_cannot_connect(lab, nss, desks, streams):
    for ip in lab.network.new_ip(), nss.ip:
        assert_is_closed_unanswered(bare_connection(lab, ip, 5060 + bool(streams.authority)))
    assert lab.daemon.counter("connections_refused") == 2


def test_a_silent_handshake_is_ended_and_holds_nobody_up(lab, nss, desks, tls):
    silent = bare_connection(lab, desks.ip, 5061)
    nss.options()
    assert_is_closed_unanswered(silent)
    assert lab.daemon.counter("tls_failures") == 1


def test_a_call_to_a_silent_handshake_fails(opened, nss, desks, optional):
    opened(socket.create_server((desks.ip, 5061)))
    assert_call_fails(nss)
    assert not desks.received


def test_a_trickle_does_not_keep_a_message_alive(nss, desks, tcp):
    connection = tcp.connect()
    connection.write(b"OPTIONS sip:")
    wait_until(lambda: connection.write(b"x") or connection.closed, "the connection's end")


def test_an_idle_connection_is_closed_and_one_with_a_call_is_not(opened, lab, nss, desks, tcp):
    idle = lab.peer("idle", "sip", tcp=True, t1="20ms")
    desks.configure(t1="16ms")
    lab.route("to-nss", to=nss)
    busy = tcp.connect()
    answered_call(desks, nss)
    opened(Streams(idle)).connect().expect_close()
    busy.ping()


def test_a_peer_that_does_not_read_loses_its_connection(lab, nss, desks, tcp):
    request = desks.dialog().build("OPTIONS")
    request["Via"] = [request["Via"]] * 100
    with bare_connection(lab, desks.ip) as deaf, pytest.raises(ConnectionError):
        for _ in range(10000):
            deaf.sendall(bytes(request))
    assert lab.daemon.counter("sip_send_errors") > 0


def test_a_peer_s_newest_connection_takes_the_place_of_its_quietest(nss, desks, tcp):
    desks.configure(t1="1s")
    quietest = tcp.connect()
    for _ in range(MOST_FROM_ONE_IP):
        tcp.connect().ping()
    quietest.expect_close()
    for connection in tcp.connections[1:]:
        connection.ping()


@pytest.mark.parametrize("ips, kept", [(1, MOST_FROM_ONE_IP), (10, MOST_STRANGERS)])
def test_strangers_crowd_out_only_each_other(opened, lab, nss, ips, kept):
    add_console(lab, "desk", DESK, tcp=True)
    add_console(lab, "patient", "04971234502", t1="1s")
    route_by_number(lab, nss)
    console, crowd = opened(Streams(Telephone(lab, "desk"))), opened(Streams(lab.stranger()))
    console.connect()
    console.peer.register()
    sources = [console.peer.ip] + [lab.network.new_ip() for _ in range(ips - 1)]
    for number in range(kept + 5):
        crowd.connect(sources[number % ips]).ping()
    lab.network.wait(lambda: sum(each.closed for each in crowd.connections) == 5, "five to go")
    assert lab.daemon.counter("connections_refused") == 5
    answered_call(nss, console.peer)


def test_a_call_on_a_connection_goes_on_after_a_crash(nss, desks, streams):
    caller, callee = answered_call(nss, desks)
    crash(caller)
    _, refresh = accept_refreshes(caller, callee)
    assert refresh.connection is not callee.invite.connection
    assert_conversation(caller, callee)
    hang_up(callee, caller)


def test_a_console_s_call_goes_on_after_a_crash_and_follows_its_new_registration(nss, console):
    console.connect()
    console.peer.register()
    caller, callee = answered_call(nss, console.peer)
    crash(caller)
    accept_refreshes(caller)
    assert_conversation(caller, callee)
    second = console.connect()
    console.peer.register()
    assert accept_refreshes(callee)[0].connection is second
    hang_up(caller, callee)
