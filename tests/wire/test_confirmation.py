"""The confirmation centre, and the listing of who confirmed which emergency call."""

import datetime
import re
import resource
import signal

import pytest
from harness import CALLER, answered_call, database, hang_up, wait_until
from harness.database import (ACCEPTED, CENTRE, REFERENCE, REJECTED, RETRY, callers, confirm,
                              listed, report, send_report, verdict)
from harness.registration import restart

SECOND, THIRD = "049267890101", "049255555501"
FUNCTIONAL_NUMBER = "37075000501"


@pytest.fixture(autouse=True)
def routes(lab, nss, desks):
    lab.route("confirmations", number=CENTRE, to="confirmation")
    lab.route("controllers", to=desks)


def moment(text):
    return datetime.datetime.fromisoformat(text)


def test_a_report_is_stored_and_acknowledged_in_the_release(lab, nss):
    octets = "00030D5802000A00000005002143259905067370050005F1"
    assert confirm(nss, octets) == ACCEPTED

    [call] = listed(lab.daemon)
    [confirmation] = call["confirmations"]
    received, ended = moment(confirmation.pop("received")), moment(confirmation.pop("ended"))
    call_id = confirmation.pop("call_id")
    wait_until(lambda: re.search(f" call={call_id} .* uui={octets}", lab.daemon.log()))
    assert confirmation == {
        "role": "initiator", "caller": CALLER, "functional_number": FUNCTIONAL_NUMBER,
        "priority": 0, "duration_seconds": 60, "end_reason": "normal", "repeats": 0, "uui": octets}
    assert 0 <= (datetime.datetime.now(datetime.UTC) - received).total_seconds() < 600
    assert (call["group_call_reference"], moment(call["ended"])) == (REFERENCE, ended)
    assert (received - ended).total_seconds() == 1
    assert (ended - moment(call["started"])).total_seconds() == 60
    assert lab.daemon.counter("confirmations_stored") == 1


def test_an_acknowledged_report_outlives_kill_9(lab, nss):
    assert confirm(nss, report()) == ACCEPTED
    lab.daemon.kill()
    assert callers(lab.daemon) == [[CALLER]]
    restart(lab, signal.SIGKILL)
    assert confirm(nss, report(), SECOND) == ACCEPTED
    assert callers(lab.daemon) == [[CALLER, SECOND]]


def test_what_is_no_report_gets_the_fatal_answer(lab, nss):
    others = [None, "0005067370050005F1", ACCEPTED, report()[:-2], "04" + report()[2:]]
    assert [confirm(nss, octets) for octets in others] == [REJECTED] * len(others)
    assert lab.daemon.counter("confirmations_invalid") == len(others)
    assert listed(lab.daemon) == []


def test_the_centre_takes_no_media_ports_of_its_own(lab, nss, desks):
    lab.configure("media", ports="20000-20005")  # for the ends of one call, and one caller more
    answered_call(nss, desks, priority=0)
    assert confirm(nss, report()) == ACCEPTED


def test_the_centre_is_not_shown_as_a_peer(lab):
    assert list(lab.daemon.peers()) == ["nss", "desks"]
    assert lab.daemon.status()["peers"] == 2


def test_a_locked_database_means_retry_and_holds_up_no_call(lab, nss, desks):
    lab.start()
    with database.locked(lab):
        mobile = send_report(nss, report())
        hang_up(*answered_call(nss, desks))
        assert verdict(mobile) == RETRY
        assert listed(lab.daemon) == []
    assert lab.daemon.counter("confirmations_deferred") == 1
    assert confirm(nss, report(since_end=7)) == ACCEPTED
    [call] = listed(lab.daemon)
    assert [each["repeats"] for each in call["confirmations"]] == [1]


def test_a_full_disk_means_retry_until_there_is_room(lab, nss):
    pid = lab.daemon.process.pid
    limits = resource.prlimit(pid, resource.RLIMIT_FSIZE)
    resource.prlimit(pid, resource.RLIMIT_FSIZE, (0, limits[1]))
    assert confirm(nss, report()) == RETRY
    resource.prlimit(pid, resource.RLIMIT_FSIZE, limits)
    assert confirm(nss, report(), SECOND) == ACCEPTED
    assert callers(lab.daemon) == [[CALLER, SECOND]]


def test_a_mobile_that_gives_up_has_still_confirmed(lab, nss):
    lab.start()
    with database.locked(lab):
        mobile = send_report(nss, report())
        nss.barrier()
        mobile.cancel()
        mobile.final()
    assert wait_until(lambda: callers(lab.daemon)) == [[CALLER]]


def test_a_report_that_is_sent_again_is_kept_but_listed_once(lab, nss):
    for since_end in 5, 5, 6.5:
        assert confirm(nss, report(since_end=since_end)) == ACCEPTED
    [call] = listed(lab.daemon)
    assert [(each["uui"], each["repeats"]) for each in call["confirmations"]] == [(report(), 2)]
    assert database.query(lab, "SELECT count(*) FROM confirmations") == [(3,)]


def test_the_same_octets_a_minute_later_are_a_repeat_but_not_a_day_later(lab, nss):
    for seconds, calls in (60, 1), (86400, 2):
        confirm(nss, report())
        database.query(lab, "UPDATE confirmations SET received_at = received_at - ?1,"
                       " ended_at = ended_at - ?1", seconds * 1000)
        confirm(nss, report())
        assert callers(lab.daemon) == [[CALLER]] * calls


def test_reports_are_gathered_by_reference_and_time(lab, nss):
    confirm(nss, report(duration=60, since_end=3600), CALLER)
    confirm(nss, report(duration=20, since_end=30), THIRD)  # it left early
    confirm(nss, report(duration=60, since_end=2), CALLER)
    confirm(nss, report(duration=61, since_end=1, initiator=True), SECOND)
    confirm(nss, report(duration=10, reference="67890599"), CALLER)

    assert callers(lab.daemon) == [[CALLER], [SECOND, THIRD, CALLER], [CALLER]]
    assert [call["group_call_reference"] for call in listed(lab.daemon)] == [
        REFERENCE, REFERENCE, "67890599"]


def test_many_mobiles_confirm_at_once(lab, nss):
    numbers = [f"0492{train:06}01" for train in range(40)]
    mobiles = [send_report(nss, report(functional_number=number), number) for number in numbers]
    assert [verdict(mobile) for mobile in mobiles] == [ACCEPTED] * len(numbers)
    assert [sorted(call) for call in callers(lab.daemon)] == [numbers]


def test_filters_select_whole_calls(lab):
    database.thaw(lab, 1)
    lab.daemon.stop()
    first, second, third = [CALLER, SECOND], [CALLER], [SECOND]
    for options, expected in {
        "--group 12345299": [first, third],
        f"--number {CALLER}": [first, second],
        f"--number {FUNCTIONAL_NUMBER}": [first],
        "--number '--": [],
        "--since 2026-12-21": [second, third],
        "--since 2026-12-20T05:44:32.001Z": [second, third],
        "--since 2026-12-20T05:44 --until 2026-12-21T05:44:22": [first],
        "--limit 2": [second, third],
        f"--limit 1 --number {CALLER}": [second],
    }.items():
        assert callers(lab.daemon, *options.split()) == expected, options
    assert "2 of 3" in lab.daemon.ctl("confirmations", "--limit", "2").stderr


def test_a_time_may_be_an_age(lab, nss):
    confirm(nss, report(since_end=7200))
    confirm(nss, report(), SECOND)
    assert callers(lab.daemon, "--since", "1h") == [[SECOND]]
    assert callers(lab.daemon, "--since", "1d", "--until", "90m") == [[CALLER]]


def test_the_table_has_a_row_for_each_mobile(lab):
    database.thaw(lab, 1)
    assert lab.daemon.ctl("confirmations", "--until", "2026-12-21").stdout.splitlines() == [
        "GROUP CALL  STARTED               ROLE       NUMBER        FUNCTIONAL   PRIO   TIME  "
        "END           CONFIRMED",
        "12345299    2026-12-20T05:43:32Z  initiator  049212345601  37075000501     0  60.0s  "
        "normal        2026-12-20T05:44:33Z",
        "                                  receiver   049267890101  -               0  30.0s  "
        "left by user  2026-12-20T05:44:37Z"]
