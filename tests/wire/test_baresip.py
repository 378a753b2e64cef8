"""Debian's baresip, unmodified, at the desk. Each party hums a note, and must hear the others'."""

import signal

import pytest
from harness import wait_until
from harness.registration import is_registered, registration, restart, route_by_number
from harness.services import accept_offers
from harness.softphone import (NOTES, Softphone, assert_all_hear_each_other,
                               assert_hears_and_is_heard)
from harness.streams import certify_gateway

NUMBERS = {"north": "04971234501", "south": "04971234502", "west": "04971234503"}
CONTROL_ROOM = "04971234500"
TRAIN = "049212345601"
DRIVER = {"User-to-User": "0005064029214305F1;encoding=hex;content=gsmr-uui"}


@pytest.fixture
def softphones(lab, nss):
    """Makes a console of each name. None is started."""
    made = []

    def make(*names, **keys):
        new = [Softphone(lab, name, NUMBERS[name], NOTES[list(NUMBERS).index(name)], **keys)
               for name in names]
        made.extend(new)
        return new

    route_by_number(lab, nss)
    yield make
    for softphone in made:
        softphone.close()
        print(f"{softphone.name}'s log:\n{softphone.log()}")


def register(*softphones, **settings):
    for softphone in softphones:
        softphone.start(**settings)
        softphone.expect("REGISTER_OK")


@pytest.fixture
def north(softphones):
    [softphone] = softphones("north")
    register(softphone)
    return softphone


def call_from_train(nss, softphone, number=None, **invite):
    """Returns the NSS's dialog, and baresip's announcement of the call."""
    train = nss.invite(number or softphone.number, **invite)
    train.expect(180)
    announcement = softphone.answer()
    train.ack(train.expect(200))
    return train, announcement


def call_to_train(nss, softphone):
    softphone.dial(TRAIN)
    train = nss.expect_call()
    train.respond(180)
    softphone.expect("CALL_RINGING")
    train.respond(200)
    train.expect("ACK")
    softphone.expect("CALL_ESTABLISHED")
    return train


def hold_and_resume(softphone, train):
    softphone.command("hold")
    assert train.accept("INVITE").sdp.direction == "sendonly"
    softphone.command("resume")
    assert train.accept("INVITE").sdp.direction == "sendrecv"


def test_it_registers_and_signs_off(lab, north):
    assert registration(lab, "north")["user_agent"].startswith("baresip")
    north.close()
    assert not is_registered(lab, "north")


def test_a_wrong_password_is_refused(lab, softphones):
    [north] = softphones("north")
    north.start(password="mistyped")
    assert north.expect("REGISTER_FAIL")["param"].startswith("403")
    assert not is_registered(lab, "north")


def test_it_answers_a_driver_and_shows_who_calls(nss, north):
    train, announcement = call_from_train(nss, north, priority=2, headers=DRIVER)
    assert announcement["peerdisplayname"] == "Train 12345 driver, priority 2"
    assert_all_hear_each_other(train, north)
    train.bye()
    north.expect("CALL_CLOSED")


def test_it_calls_a_train_as_its_own_number(nss, north):
    train = call_to_train(nss, north)
    assert train.invite.uri("From").user == north.number
    assert_all_hear_each_other(train, north)
    north.hang_up()
    train.accept("BYE")


def test_it_holds_and_resumes(nss, north):
    train, _ = call_from_train(nss, north)
    assert_all_hear_each_other(train, north)
    hold_and_resume(north, train)
    assert_hears_and_is_heard(north, train)


def test_it_is_rung_after_a_restart_without_registering_again(lab, nss, north):
    restart(lab)
    train, _ = call_from_train(nss, north)
    assert_all_hear_each_other(train, north)
    assert lab.daemon.counter("registrations") == 0


def transfer(train, transferor, target):
    """Blind. Returns the target's announcement of the call."""
    transferor.command("transfer", transferor.uri(target.number))
    announcement = target.answer()
    transferor.expect("CALL_CLOSED")
    assert train.accept("INVITE").uri("P-Asserted-Identity").user == target.number
    return announcement


def test_it_transfers_a_call_which_keeps_its_priority(nss, softphones):
    north, south = softphones("north", "south")
    register(north, south)
    train, _ = call_from_train(nss, north, priority=1)
    assert "priority 1" in transfer(train, north, south)["peerdisplayname"]
    assert_all_hear_each_other(train, south)
    south.hang_up()
    train.accept("BYE")


def test_it_hangs_up_on_a_failed_transfer_and_is_called_back(lab, nss, softphones):
    north, south = softphones("north", "south", t1="500ms")  # its BYE must come within 4 x T1
    lab.linger = 64 * 0.5
    register(north)
    train, _ = call_from_train(nss, north)
    north.command("transfer", north.uri(south.number))
    assert north.expect("TRANSFER_FAILED")["param"].startswith("480")
    north.answer()
    accept_offers(train)
    assert_all_hear_each_other(train, north)


def test_the_first_of_a_group_to_answer_gets_the_call(lab, nss, softphones):
    north, south = softphones("north", "south")
    lab.configure("group room", numbers=CONTROL_ROOM, members="north, south")
    register(north, south)
    train, _ = call_from_train(nss, south, CONTROL_ROOM)
    north.expect("CALL_INCOMING")
    north.expect("CALL_CLOSED")
    assert_all_hear_each_other(train, south)


def test_each_joins_an_emergency_call_and_it_lasts_while_one_stays(lab, nss, softphones):
    north, south = softphones("north", "south")
    lab.configure("group room", numbers=CONTROL_ROOM, members="north, south")
    register(north, south)
    train, _ = call_from_train(nss, north, CONTROL_ROOM, priority=0)
    south.answer()
    assert "isfocus" in train.accept("INVITE")["Contact"]
    assert_all_hear_each_other(train, north, south)
    north.hang_up()
    train.accept("INVITE")
    assert_all_hear_each_other(train, south)
    south.hang_up()
    train.accept("BYE")


# TLS and SRTP

@pytest.fixture
def secure(lab, softphones):
    """Two registered consoles that may use nothing but TLS and SRTP."""
    authority = certify_gateway(lab)
    pair = softphones("north", "south", tls="required", srtp="required")
    register(*pair, server=f"{lab.ip}:5061;transport=tls", account=";mediaenc=srtp-mand",
             config=f"sip_cafile {authority.path}\n")
    return pair


def assert_is_encrypted(lab, softphone):
    assert registration(lab, softphone.name)["transport"] == "tls"
    assert softphone.expect("CALL_MENC")["param"].startswith("0,audio,AES_CM_128_HMAC_SHA1_")


def test_it_answers_holds_and_resumes_over_tls_and_srtp(lab, nss, secure):
    north, _ = secure
    train, _ = call_from_train(nss, north)
    assert_is_encrypted(lab, north)
    assert_all_hear_each_other(train, north)
    hold_and_resume(north, train)
    assert_hears_and_is_heard(north, train)
    train.bye()
    north.expect("CALL_CLOSED")


def test_it_calls_and_transfers_over_tls_and_srtp(lab, nss, secure):
    north, south = secure
    train = call_to_train(nss, north)
    assert_is_encrypted(lab, north)
    assert_all_hear_each_other(train, north)
    transfer(train, north, south)
    assert_is_encrypted(lab, south)
    assert_all_hear_each_other(train, south)
    south.hang_up()
    train.accept("BYE")


def test_two_talk_to_each_other_over_tls_and_srtp(lab, secure):
    north, south = secure
    north.dial(south.number)
    south.answer()
    assert_is_encrypted(lab, north)
    assert_is_encrypted(lab, south)
    assert_all_hear_each_other(north, south)


def test_it_cannot_register_in_the_clear_where_tls_is_required(lab, softphones):
    certify_gateway(lab)
    [north] = softphones("north", tls="required")
    north.start()
    assert north.expect("REGISTER_FAIL")["param"].startswith("403")


def test_two_of_them_talk_past_the_relay(lab, softphones):
    """baresip 1.0.0's jitter buffer can take the packets of a new SSRC for late ones."""
    north, south = softphones("north", "south", direct_media=True)
    register(north, south, config="jitter_buffer_delay 0-0\n")
    north.dial(south.number)
    south.answer()
    wait_until(lambda: lab.daemon.counter("calls_direct") == 1, "direct media")
    lab.daemon.process.send_signal(signal.SIGSTOP)
    try:
        assert_all_hear_each_other(north, south)
    finally:
        lab.daemon.process.send_signal(signal.SIGCONT)
    north.hang_up()
    south.expect("CALL_CLOSED")
