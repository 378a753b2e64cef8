"""Audio, SRTP and recordings across kill -9 (docs/media.md, docs/recording.md)."""

import datetime
import itertools
import signal
import time

from harness import CALLEE, CALLER, answer, answered_call, hang_up, spool, wait_until
from harness.chorus import assert_conference
from harness.control_room import ROOM, control_room, expect_calls, group
from harness.crash import accept_refreshes, crash, journalled, opened, pages, rewrite
from harness.metadata import Metadata, fetch, request
from harness.phone import assert_conversation, phone
from harness.recorder import Recorder, expect_state, record, recording
from harness.registration import restart
from harness.services import GROUP, accept_offers, hold, resume
from harness.speech import assert_same, converse
from harness.srtp import secure


def assert_never_steps_back(party):
    packets = phone(party).packets
    assert len({(packet.ssrc, packet.datagram.source) for packet in packets}) == 1
    for earlier, later in itertools.pairwise(packets):
        assert 0 < (later.sequence - earlier.sequence) % 2**16 < 2**15, (earlier, later)
        assert later.since(earlier) >= len(earlier.payload), (earlier, later)


def restart_from(lab, saved):
    """As if nothing had reached the journal since these pages."""
    restart(lab, signal.SIGKILL, lambda: [rewrite(lab, *each) for each in saved.items()])


def secure_call(nss):
    desk, = control_room(nss, "north", srtp="required")
    caller = secure(desk.dialog())
    caller.request("INVITE", expect=None, sdp=True)
    answer(caller, callee := nss.expect_call())
    return caller, callee


def expect_further_report(party):
    """Returns its SRTCP index."""
    before = len(phone(party).reports)
    phone(party).wait(lambda: len(phone(party).reports) > before, "a further report")
    return party.rtcp.receiving.latest_rtcp_index


def test_two_crashes_from_one_page_take_no_number_back_and_use_no_index_twice(lab, nss):
    """The harness's SRTP fails on an index that it has seen."""
    caller, callee = call = secure_call(nss)
    assert_conversation(*call)
    journalled(caller)
    saved = pages(lab)
    indexes = [expect_further_report(caller)]
    for _ in range(2):
        assert_conversation(*call)
        restart_from(lab, saved)
        accept_refreshes(*call)
        assert_conversation(*call)
        indexes.append(expect_further_report(caller))
    assert indexes == sorted(set(indexes))
    assert {report.ssrc for report in phone(caller).reports} == {phone(caller).packets[0].ssrc}
    for party in call:
        assert_never_steps_back(party)


def test_both_rollover_counters_go_on(lab, nss):
    caller, callee = call = secure_call(nss)
    phone(caller).sequence = 2**16 - 30000

    def let_minutes_of_audio_pass():
        (id, page), = pages(lab).items()
        page["parties"][0]["media"]["index"] += 24000
        rewrite(lab, id, page)
        for _ in range(2):  # the peer sends on while we are down
            phone(caller).sequence += 30000
            phone(caller).talk(20)

    assert_conversation(*call)
    while max(caller.rtp.receiving.highest.values()) < 2**16:
        wait_until(lambda: journalled(caller) or all(
            page["parties"][0]["media"].get("has_sent") for page in pages(lab).values()))
        crash(caller, meanwhile=let_minutes_of_audio_pass)
        accept_refreshes(*call)
        assert_conversation(*call)
    assert max(caller.rtp.sending.highest.values()) >= 2**17
    crash(caller)
    accept_refreshes(*call)
    for holder, held in call, (callee, caller):
        hold(holder, held)
        resume(holder, held)
        assert_conversation(*call)
    assert len(caller.rtp.receiving.highest) == 1


def test_a_page_of_another_machine_gives_srtp_a_new_source_and_plain_rtp_none(lab, nss):
    caller, callee = call = secure_call(nss)
    assert_conversation(*call)
    journalled(caller)
    restart_from(lab, {id: page | {"clock": "another"} for id, page in pages(lab).items()})
    accept_refreshes(*call)
    assert_conversation(*call)
    assert len(caller.rtp.receiving.highest) == 2
    assert_never_steps_back(callee)


def test_an_emergency_conference_is_mixed_again(nss):
    room = control_room(nss, "north", "south", srtp="required")
    group(*room)
    caller = nss.invite(ROOM, GROUP, priority=0)
    first, second = map(secure, expect_calls(*room))
    answer(caller, first)
    second.respond(200)
    accept_offers(caller, first, second)
    assert_conference(caller, first, second)
    crash(caller)
    accept_refreshes(caller, first, second)
    assert_conference(caller, first, second)


def recording_pages(lab):
    with opened(lab) as journal:
        rows = journal.execute("SELECT page FROM pages WHERE kind = 'recording'")
        return [page for page, in rows]


def await_in_journal(lab, text):
    wait_until(lambda: any(text.encode() in page for page in recording_pages(lab)), text)


def gaps(metadata):
    return [[datetime.datetime.fromisoformat(gap.get(name)).timestamp()
             for name in ("time", "until")] for gap in metadata.root.findall(".//{*}gap")]


def identities(metadata):
    return {value for each in metadata.root.iter() for name, value in each.attrib.items()
            if name.endswith("_id")}


def test_a_recording_goes_on_in_a_new_session_and_states_the_gap(lab, nss, desks, srs):
    caller, callee = call = answered_call(nss, desks)
    former = srs.expect_call()
    hold(caller, callee)
    resume(caller, callee)
    before, name = fetch(former), recording(lab)["id"]
    await_in_journal(lab, former.call_id)
    await_in_journal(lab, '"kind":1')  # the resumption
    killed = []
    crash(caller, meanwhile=lambda: killed.append(time.time()))
    accept_refreshes(*call)
    assert former.expect_end().cause == 41
    session = srs.expect_call()
    assert (session.url, recording(lab)["id"]) == (former.url, name)
    said = converse(*call)
    hang_up(*call)
    session.expect_whole(*said)

    after = fetch(session)
    assert identities(after) == identities(before) and after.numbers == {CALLER, CALLEE}
    assert len(after.extension("hold")) == len(after.extension("resume")) == 1
    assert len(after.extension("sessionrecordingassoc")) == 2
    (start, end), = gaps(after)
    assert after.time("start-time") <= start <= killed[0] <= end + 0.001 <= after.time("stop-time")
    wait_until(lambda: not recording_pages(lab), "an empty journal")


def test_spooling_goes_on_in_a_further_file(lab, nss, desks, srs):
    srs.configure(heartbeat="100ms")
    srs.freeze()
    call = answered_call(nss, desks)
    expect_state(lab, "spooling")
    earlier = converse(*call)
    spool.wait_for_speech(lab, max(map(len, earlier)))
    await_in_journal(lab, '"file"')
    crash(call[0])
    accept_refreshes(*call)
    later = converse(*call)
    expect_state(lab, "spooling")
    hang_up(*call)

    wait_until(lambda: len(spool.files(lab)) == 2, "a further file")
    first, second = spool.closed(lab)
    for track, speech in zip(first.tracks + second.tracks, [*earlier, *later], strict=True):
        assert_same(track, speech)
    assert identities(first.metadata) == identities(second.metadata)
    assert gaps(first.metadata) == gaps(second.metadata) != []
    assert second.metadata.time("stop-time")


def test_a_recording_whose_call_is_gone_is_closed(lab, nss, desks, srs):
    call = answered_call(nss, desks)
    session = srs.expect_call()
    await_in_journal(lab, session.call_id)

    def lose_the_call_and_add_damage():
        page, = recording_pages(lab)
        with opened(lab) as journal:
            journal.execute("DELETE FROM pages WHERE kind = 'call'")
            for id, text in [("../x", page), ("a" * 32, page[:300]),
                             ("b" * 32, page.replace(b'"track":1', b'"track":7'))]:
                journal.execute("INSERT INTO pages VALUES ('recording', ?, ?)", (id, text))
    crash(call[0], meanwhile=lose_the_call_and_add_damage)
    assert session.expect_end().cause == 41
    metadata = Metadata(wait_until(
        lambda: (reply := request(lab, session.url, srs.ip))[0] == 200 and reply[2]))
    assert metadata.time("stop-time") and metadata.departed == {CALLER, CALLEE}
    assert lab.daemon.counter("journal_pages_damaged") == 3
    wait_until(lambda: not recording_pages(lab), "an empty journal")
    for party in call:
        party.request("BYE", expect=481)


def test_a_recorder_that_has_left_the_file_gives_way_to_the_routes(lab, nss, desks, srs):
    spare = Recorder(lab, "spare")
    call = answered_call(nss, desks)
    former = srs.expect_call()
    await_in_journal(lab, former.call_id)
    name = recording(lab)["id"]

    def replace_it():
        former.forget()
        del lab.sections["recorder srs"]
        record(spare)
    crash(call[0], meanwhile=replace_it)
    accept_refreshes(*call)
    session = spare.expect_call()
    assert name in session.url and len(gaps(fetch(session))) == 1
    hang_up(*call)
    session.expect_end()
