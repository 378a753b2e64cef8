"""Release causes, end to end (TS 103 389 6.4.8; RFC 3326, RFC 3398)."""

import re

from harness import answered_call, cancel, hang_up, offered_call, ringing_call

QUOTED_STRING = r'"([^"\\\x00-\x1f]|\\[^\r\n])*"'
BOTH = {"Reason": ['Q.850;cause=31;text="Left; by \\"user\\", twice"',
                   'SIP;cause=600;text="Busy Everywhere"']}

# RFC 3398 8.2.6.1
END_TO_END = {403: 21, 404: 1, 408: 102, 410: 22, 480: 18, 484: 28, 486: 17, 600: 17, 603: 21,
              604: 1}
OTHERS = {400: 41, 402: 21, 405: 63, 406: 79, 413: 127, 414: 127, 415: 79, 416: 127, 420: 127,
          421: 127, 423: 127, 481: 41, 482: 25, 483: 25, 485: 1, 488: 31, 500: 41, 501: 79,
          502: 38, 504: 102, 505: 127, 513: 127, 606: 31}


def assert_both_reasons(message):
    assert message.reason("Q.850") == {"cause": "31", "text": '"Left; by \\"user\\", twice"'}
    assert message.reason("SIP") == {"cause": "600", "text": '"Busy Everywhere"'}


def test_both_protocols_cross_in_bye_cancel_and_failures(pairing):
    """6.4.8"""
    assert_both_reasons(hang_up(*answered_call(*pairing), headers=BOTH))
    assert_both_reasons(hang_up(*answered_call(*pairing)[::-1], headers=BOTH))
    assert_both_reasons(cancel(*ringing_call(*pairing), headers=BOTH))
    caller, callee = ringing_call(*pairing)
    callee.respond(480, headers=BOTH)
    assert_both_reasons(caller.expect(480))


def test_a_sip_reason_alone_crosses(nss, desks):
    """6.4.8"""
    reason = {"Reason": 'SIP ;cause=200 ;text="Call completed elsewhere"'}
    assert cancel(*ringing_call(desks, nss), headers=reason).reason("SIP")["cause"] == "200"


def test_a_release_without_a_reason_is_normal_clearing(crossing):
    """RFC 3398 8.2.6.1"""
    assert hang_up(*answered_call(*crossing)).cause == 16
    assert cancel(*ringing_call(*crossing)).cause == 16


def test_a_failure_without_a_reason_gets_the_cause_of_its_status(nss, desks):
    """6.3.3, 6.4.8: every failure is processed, and those that concern the caller are kept."""
    for status, cause in (END_TO_END | OTHERS).items():
        caller, callee = offered_call(nss, desks)
        callee.respond(status)
        failure = caller.final()
        assert (status, failure.cause) == (status, cause)
        assert failure.status == status if status in END_TO_END else failure.status != 503


def test_an_unknown_status_counts_as_the_first_of_its_class(nss, desks):
    """6.3.3, RFC 3261 8.1.3.2"""
    for status in [417, 499, 599, 699]:
        caller, callee = offered_call(nss, desks)
        callee.respond(status)
        callee.expect("ACK")
        failure = caller.final()
        assert failure.status >= 400 and failure.cause

    caller, callee = offered_call(nss, desks)
    callee.respond(299)
    callee.expect("ACK")
    caller.expect(200)


def test_a_preemption_beyond_the_gateway_reaches_the_other_party(nss, desks):
    """6.4.5.2"""
    assert hang_up(*answered_call(nss, desks), headers={"Reason": "Q.850;cause=8"}).cause == 8
    caller, callee = offered_call(desks, nss)
    callee.respond(486, headers={"Reason": 'Q.850; cause=46; text="Precedence Call Blocked"'})
    assert caller.expect(486).cause == 46


def test_a_bad_reason_costs_the_header_and_not_the_release(lab, nss, desks):
    bad = ["Q.850;cause=", "Q.850;cause=300", "Q.850;cause=-1", "Q.850;cause=4294967313"]
    for count, reason in enumerate(bad, 1):
        assert hang_up(*answered_call(desks, nss), headers={"Reason": reason}).cause == 16
        assert lab.daemon.counter("sip_bad_headers") == count


def test_a_reason_of_another_protocol_does_not_reach_the_nss(nss, desks):
    """6.4.8"""
    bye = hang_up(*answered_call(desks, nss),
                  headers={"Reason": "preemption;cause=1, q.850;CAUSE=8"})
    assert (len(bye.values("Reason")), bye.cause) == (1, 8)


def test_reason_text_stays_text(nss, desks):
    """RFC 3261 25.1: what reaches the other leg is a whole quoted string of valid UTF-8."""
    for text in ["a\r\n X-Extra: b", "\x1b[2J", "\udcff", "\\\\" * 400, "x" + "ü" * 400]:
        reason = {"Reason": f'Q.850;cause=31;text="{text}"'}
        bye = hang_up(*answered_call(desks, nss), headers=reason)
        assert bye.data.decode() and "X-Extra" not in bye
        assert re.fullmatch(f"({QUOTED_STRING})?", bye.reason("Q.850").get("text", ""))
