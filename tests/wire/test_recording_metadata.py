"""Who was in a recorded call (RFC 7865), at the URL in Call-Info and in the INVITE."""

import shutil
import time
import urllib.parse

import pytest

from harness import CALLEE, CALLER, answered_call, hang_up, wait_until
from harness.metadata import NAMESPACE, RFC_7865, fetch, metadata_in, request, schema_errors
from harness.recorder_conformance import labels
from harness.services import (FUNCTIONAL_NUMBER, PRESENTS_IT, THIRD_PARTY, asserting, change,
                              group_call, hold, send_command)
from harness.speech import converse


def next_snapshot(session, matches):
    """The first metadata in a re-INVITE or UPDATE that matches."""
    while not matches(metadata := metadata_in(session.expect_offer())):
        pass
    return metadata


def test_the_url_tells_the_parties_their_labels_the_priority_and_the_times(nss, desks, srs):
    start = time.time()
    call = answered_call(nss, desks, priority=1, headers=PRESENTS_IT)
    session = srs.expect_call()
    metadata = fetch(session)
    assert metadata.senders == {"1": {CALLER}, "2": {CALLEE}}
    assert FUNCTIONAL_NUMBER in metadata.texts and metadata.extension("priority") == ["1"]
    assert start - 1 <= metadata.time("start-time") <= time.time()
    assert metadata.time("stop-time") is None

    ending = time.time()
    hang_up(*call)
    session.expect_end()
    assert ending - 1 <= fetch(session).time("stop-time") <= time.time()


def test_only_recorders_and_listed_clients_that_know_the_id_get_the_metadata(lab, nss, desks, srs):
    listed, stranger = lab.network.new_ip(), lab.network.new_ip()
    lab.configure("gateway", http_clients=f"{listed}/32")
    urls = []
    for _ in range(2):
        answered_call(nss, desks)
        urls.append(srs.expect_call().url)
    url = urls[0]
    assert [request(lab, url, ip)[0] for ip in (srs.ip, listed)] == [200, 200]
    for ip in stranger, nss.ip:
        status, _, body = request(lab, url, ip)
        assert status in (None, 403) and CALLER.encode() not in body

    first, second = (max(each.split("/"), key=len) for each in urls)
    assert sum(one != other for one, other in zip(first, second)) >= 16
    changed = first[:-1] + ("1" if first[-1] == "0" else "0")
    for guess in "", changed, first[:-1], first + "0", lab.daemon.calls()[0]["id"]:
        assert request(lab, url.replace(first, guess), srs.ip)[0] == 404, guess
    assert request(lab, url + "9", srs.ip)[0] == 404
    assert request(lab, url, srs.ip, "DELETE")[0] == 405


def test_the_metadata_lasts_for_the_call_and_for_its_lifetime_after(lab, nss, desks, srs):
    lab.configure("recording", metadata_lifetime="1s")
    call = answered_call(nss, desks)
    session = srs.expect_call()
    session.network.wait(lambda: len(session.streams[0].packets) > 60, "over a second of the call")
    fetch(session)
    ending = time.monotonic()
    hang_up(*call)
    wait_until(lambda: request(lab, session.url, srs.ip)[0] == 404, "the metadata to expire")
    assert time.monotonic() - ending > 0.99


def test_the_metadata_may_travel_in_the_invite_and_follows_the_call(nss, desks, srs):
    srs.configure(metadata="invite")
    caller, callee = answered_call(nss, desks)
    session = srs.expect_call()
    assert session.invite["Content-Type"].startswith("multipart/mixed")
    assert labels(session.invite) == ["1", "2"]
    assert metadata_in(session.invite).senders == {"1": {CALLER}, "2": {CALLEE}}

    change(caller, callee, headers=asserting(nss, THIRD_PARTY))
    transferred = next_snapshot(session, lambda metadata: THIRD_PARTY in metadata.numbers)
    assert transferred.senders == {"1": {THIRD_PARTY}, "2": {CALLEE}}
    said = converse(caller, callee)
    hold(callee, caller, "inactive")
    next_snapshot(session, lambda metadata: not metadata.senders["2"])  # RFC 7865 6.8.1
    hang_up(caller, callee)
    session.expect_whole(*said)


def test_a_recorder_that_asks_for_a_snapshot_gets_one(nss, desks, srs):
    """RFC 7866 9.2."""
    srs.configure(metadata="invite")
    answered_call(nss, desks)
    session = srs.expect_call()
    session.expect("ACK")
    session.update(body=f"<requestsnapshot xmlns='{NAMESPACE}'/>", headers={
        "Content-Type": "application/rs-metadata", "Content-Disposition": "recording-session"})
    assert metadata_in(session.expect_offer()).numbers == {CALLER, CALLEE}


def hostile_call(origin, target):
    name = '"</name><evil a=\\"&amp;\\"/>]]> \udcff\ufffe Zo\u00eb"'
    return answered_call(origin, target, headers={
        "P-Asserted-Identity": f"{name} <sip:a&b'%3Cevil%2F%3E%01@{origin.ip}>"})


def test_hostile_text_stays_text(lab, nss, desks, srs):
    srs.configure(metadata="invite")
    hostile_call(desks, nss)
    session = srs.expect_call()
    for metadata in fetch(session), metadata_in(session.invite):
        assert metadata.extension("evil") == []
        caller, = metadata.senders["1"]
        assert urllib.parse.unquote(caller).startswith("a&b'")


@pytest.mark.skipif(not RFC_7865.is_file(), reason="no text of RFC 7865; set RAILGATE_RFC7865")
@pytest.mark.skipif(not shutil.which("xmllint"), reason="no xmllint; install libxml2-utils")
def test_the_metadata_is_valid_by_the_schema_of_rfc_7865(nss, desks, srs, tmp_path):
    srs.configure(metadata="invite")
    caller, callee = group_call(nss, desks, "dtmf", "info", headers=PRESENTS_IT)
    session = srs.expect_call()
    send_command(callee, "mute")
    change(caller, callee, headers=asserting(nss, THIRD_PARTY))
    hold(callee, caller)
    snapshots = [metadata_in(session.invite), fetch(session)]
    hang_up(caller, callee)
    session.expect_end()
    hostile_call(desks, nss)
    for metadata in *snapshots, fetch(session), fetch(srs.expect_call()):
        assert schema_errors(metadata.document, tmp_path) == ""
    broken = snapshots[0].document.replace(b"stream_id", b"id")
    assert "stream_id" in schema_errors(broken, tmp_path)
