"""The control socket, with clients that are faulty, slow or too many."""

import contextlib
import json
import socket

import pytest

from harness import DEADLINE, answered_call, hang_up

MAX_CLIENTS = 32


def connect(daemon):
    client = socket.socket(socket.AF_UNIX)
    client.connect(str(daemon.socket_path))
    client.settimeout(DEADLINE)
    return client


def reply_to(client):
    with client, client.makefile("rb") as stream:
        return json.loads(stream.readline())


@pytest.mark.parametrize("request_line", [
    b"", b"status", b"\xff\x00\x1b", b"[]", b'"status"', b"{}", b'{"command":7}', b"[" * 4000,
    b'{"command":"reboot"}', b'{"command":"status"} more', b'{"command":"status\\u0000"}',
    b'{"command":"status","command":"calls"}',
    b'{"command":"status","arguments":"all"}',
    b'{"command":"status","arguments":["all"]}',
    b'{"command":"maintenance"}',
    b'{"command":"forward","arguments":["north","often","1200"]}',
    b'{"command":"maintenance","arguments":[true]}',
    b'{"command":"maintenance","arguments":["maybe"]}',
    b'{"command":"maintenance","arguments":[' + b'"on",' * 99 + b'"on"]}',
    ('{"command":"%s"}' % ("é" * 1000)).encode(),
    b'{"command":"status"' + b" " * 5000 + b"}",
], ids=lambda line: ascii(line[:45]))
def test_a_bad_request_gets_an_error_and_changes_nothing(daemon, request_line):
    client = connect(daemon)
    client.sendall(request_line + b"\n")
    assert list(reply_to(client)) == ["error"]
    assert daemon.status()["maintenance"] is False


def test_a_request_may_come_in_pieces_and_end_without_a_newline(daemon):
    client = connect(daemon)
    client.sendall(b'{"command":')
    daemon.status()
    client.sendall(b'"calls"}')
    client.shutdown(socket.SHUT_WR)
    assert reply_to(client) == {"result": []}


def test_idle_clients_are_bounded_and_dropped_while_calls_go_on(daemon, nss, desks):
    idle = [connect(daemon) for _ in range(MAX_CLIENTS)]
    one_too_many = connect(daemon)
    with contextlib.suppress(BrokenPipeError):
        one_too_many.sendall(b'{"command":"status"}\n')
    assert list(reply_to(one_too_many)) == ["error"]
    hang_up(*answered_call(nss, desks))
    assert [list(reply_to(client)) for client in idle] == [["error"]] * MAX_CLIENTS
    assert daemon.ctl("status").returncode == 0


def test_clients_that_leave_early_keep_no_place(daemon):
    for request in [b"", b'{"comm', b'{"command":"status"}\n'] * MAX_CLIENTS:
        with connect(daemon) as client:
            client.sendall(request)
        assert daemon.status()["ready"]
