"""Consoles register with digest authentication (RFC 3261 10.3 and 22, RFC 8760)."""

import contextlib
import email.utils
import re
import signal
import sqlite3
import time

import pytest
from harness import answered_call, hang_up, wait_until
from harness.phone import assert_conversation
from harness.registration import (PASSWORD, REALM, Telephone, add_console, challenges, digest,
                                  granted, is_registered, registration, restart, route_by_number)
from harness.services import expect_count, outlast
from harness.streams import Streams, certify_gateway

NORTH, NORTH_AT_NIGHT, SOUTH = "04971234501", "04971234509", "04971234502"
TRAIN = "049212345601"
ALGORITHMS = ["SHA-256", "MD5"]
BURST = 10
SIGN_OFF = {"Expires": 0}


@pytest.fixture
def north(lab, nss):
    add_console(lab, "north", [NORTH, NORTH_AT_NIGHT])
    route_by_number(lab, nss)
    return Telephone(lab, "north")


@pytest.fixture
def south(lab, north):
    add_console(lab, "south", SOUTH, password="other-password")
    return Telephone(lab, "south", "other-password")


def assert_rings(nss, telephone, number=NORTH):
    caller = nss.invite(number)
    callee = telephone.expect_call()
    assert callee.invite.uri().text == telephone.contact
    callee.respond(603)
    caller.expect(603)


def assert_unreachable(nss, number=NORTH):
    nss.invite(number).expect(480)


def assert_ignored(lab, nss, telephone, request):
    before = lab.daemon.counter("sip_strangers")
    telephone.send(request)
    expect_count(lab, "sip_strangers", before + 1)
    nss.barrier()
    assert not [each for each in telephone.received if not each.taken and not each.routine]


def essence(response):
    """Without what it copies from the request, and without its nonces."""
    return response.start_line, [(name, re.sub(r'nonce="\w+"', "", value))
                                 for name, value in response.headers
                                 if name not in ("Via", "From", "To", "Call-ID", "CSeq")]


def is_stale(response):
    return {each.get("stale") for each in challenges(response)} == {"true"}


# Logging in

@pytest.mark.parametrize("algorithm", ALGORITHMS)
def test_a_console_registers_and_then_takes_and_makes_calls(lab, nss, north, algorithm):
    assert_unreachable(nss)
    assert granted(north.register(algorithm=algorithm)) == {north.contact: 600}
    caller, callee = answered_call(nss, north, callee=NORTH)
    assert_conversation(caller, callee)
    hang_up(caller, callee)
    caller, callee = answered_call(north, nss, callee=TRAIN)
    assert callee.invite.uri("From").user == NORTH
    hang_up(caller, callee)
    assert lab.daemon.counter("registrations") == 1


def test_the_challenge_offers_sha_256_before_md5(north):
    offered = challenges(north.exchange(north.build(), 401))
    assert [(each["algorithm"], each["realm"], each["qop"], each.get("stale")) for each in offered
            ] == [(algorithm, REALM, "auth", None) for algorithm in ALGORITHMS]


def test_baresip_is_offered_md5_alone(north):
    response = north.exchange(north.build({"User-Agent": "baresip v1.0.0 (x86_64/linux)"}), 401)
    assert [each["algorithm"] for each in challenges(response)] == ["MD5"]


def test_credentials_without_an_algorithm_are_md5(north):
    north.answer(north.challenge("MD5"), algorithm=None)


@pytest.mark.parametrize("algorithm, key", zip(ALGORITHMS, ["password_sha256", "password_md5"]))
def test_a_hash_stands_for_the_password_and_only_its_algorithm_is_taken(lab, north, algorithm, key):
    lab.configure("console north", password=None, username="box", realm="depot",
                  **{key: digest(algorithm, "box", "depot", PASSWORD)})
    box = Telephone(lab, "box")
    [offered] = challenges(box.exchange(box.build(), 401))
    [other] = set(ALGORITHMS) - {algorithm}
    box.answer({**offered, "algorithm": other}, 403)
    box.answer(offered)


def test_a_client_may_answer_the_challenges_of_every_realm(lab, north, south):
    lab.configure("console south", realm="depot")
    for telephone in north, south:
        offered = challenges(telephone.exchange(telephone.build(), 401))
        assert [each["realm"] for each in offered] == [REALM, "depot"] * 2
        answers = [telephone.authorization(each) for each in offered]
        telephone.exchange(telephone.build({"Authorization": answers}), 200)


def test_one_request_is_one_guess(north):
    challenge = north.challenge()
    guesses = [north.authorization(challenge, password=each) for each in ["wrong", PASSWORD]]
    north.exchange(north.build({"Authorization": guesses}), 403)


def test_no_answer_tells_which_names_exist(lab, nss, north):
    add_console(lab, "fixed", "04971234503", password=None, networks=None,
                address=lab.network.new_ip())
    add_console(lab, "far", "04971234504", networks=lab.network.new_ip() + "/32", realm="far")
    add_console(lab, "elsewhere", "04971234505", listen=f"{lab.ip}:5070")
    seen = []
    for port, name in enumerate(["north", "nobody", "fixed", "far", "elsewhere", "nss"], 6000):
        telephone = Telephone(lab, name, "wrong" if name == "north" else PASSWORD, north.ip, port)
        challenge = telephone.exchange(telephone.build(), 401)
        offered = challenges(challenge)[0]
        seen.append([essence(challenge), essence(telephone.answer(offered, 401, nonce="0" * 64)),
                     essence(telephone.answer(offered, 403))])
    assert seen == [seen[0]] * 6
    assert lab.daemon.counter("logins_failed") == 6
    assert_unreachable(nss)


def test_the_right_password_is_of_no_use_outside_the_console_s_networks(lab, nss, north, south):
    lab.configure("console north", networks=north.ip + "/32")
    Telephone(lab, "north").register(403)
    assert_unreachable(nss)
    north.register()


def test_a_source_outside_all_networks_gets_no_answer(lab, nss, north):
    lab.configure("console north", networks=north.ip + "/32")
    outsider = Telephone(lab, "north")
    assert_ignored(lab, nss, outsider, outsider.build())


def test_a_console_is_a_stranger_until_it_registers_and_on_any_other_port(lab, nss, north):
    assert_ignored(lab, nss, north, north.dialog(TRAIN, NORTH).build("INVITE", sdp=True))
    north.register()
    neighbour = Telephone(lab, "north", ip=north.ip, port=5062)
    assert_ignored(lab, nss, neighbour, neighbour.dialog(TRAIN, NORTH).build("INVITE", sdp=True))


def test_a_configured_peer_cannot_register(lab, nss, desks, north):
    for peer in nss, desks:
        peer.request("REGISTER", 405)
    beside_the_nss = Telephone(lab, "north", ip=nss.ip, port=5062)
    beside_the_nss.exchange(beside_the_nss.build(), 405)


def test_the_nss_s_host_cannot_register_at_another_listener(lab, nss, north):
    lab.configure("console north", listen=f"{lab.ip}:5070")
    beside_the_nss = Telephone(lab, "north", ip=nss.ip, port=5062)
    beside_the_nss.gateway = (lab.ip, 5070)
    assert_ignored(lab, nss, beside_the_nss, beside_the_nss.build())


def test_a_console_may_share_a_host_with_a_sip_peer(lab, nss, desks, north):
    telephone = Telephone(lab, "north", ip=desks.ip, port=5062)
    telephone.register()
    assert_rings(nss, telephone)


@pytest.mark.parametrize("changes", [
    {"uri": "sip:elsewhere.example"}, {"qop": None}, {"qop": "auth-int"}, {"nc": None},
    {"nc": "1"}, {"cnonce": None}, {"response": None}, {"username": None},
], ids=str)
def test_incomplete_or_misdirected_credentials_get_400(nss, north, changes):
    north.register(400, **changes)
    assert_unreachable(nss)


def test_the_credentials_uri_may_spell_out_the_usual_port(north):
    north.register(uri=north.registrar + ":5060")


@pytest.mark.parametrize("authorization", [
    "Basic bm9ydGg6eA==", "Digest", 'Digest username="north", nonce="", response=""',
    'Digest username="north", nonce="1", algorithm=SHA-512-256', 'Digest "', "Digest ,=,=",
])
def test_credentials_that_we_cannot_use_get_a_challenge(north, authorization):
    assert not is_stale(north.exchange(north.build({"Authorization": authorization}), 401))


def test_a_required_extension_gets_420(north):
    assert north.exchange(north.build({"Require": "path"}), 420).values("Unsupported") == ["path"]


def test_no_password_or_hash_is_shown(lab, north):
    north.register()
    north.register(403, password="mistyped-secret")
    north.register(403, username=PASSWORD)
    shown = lab.daemon.log() + "".join(lab.daemon.ctl(command, *form).stdout
                                       for command in ["status", "peers", "consoles"]
                                       for form in [[], ["--json"]])
    assert north.ip in shown
    wait_until(lambda: stored(lab) == ["north"])
    kept = b"".join(path.read_bytes() for path in (lab.folder / "state").glob("*.db*"))
    for secret in [PASSWORD, *(digest(each, "north", REALM, PASSWORD) for each in ALGORITHMS)]:
        assert secret not in shown and secret.encode() not in kept


# Nonces

def test_a_nonce_serves_again_with_a_higher_count(north):
    challenge = north.challenge()
    for count in 1, 2, 7:
        north.answer(challenge, count=count)
    for count in 7, 3:
        assert is_stale(north.answer(challenge, 401, count=count))


def test_overheard_credentials_cannot_be_replayed(lab, nss, north):
    first = north.register().request["Authorization"]
    second = north.register().request["Authorization"]
    for thief in Telephone(lab, "north", ip=north.ip, port=5062), Telephone(lab, "north"), north:
        for overheard in first, second:
            replay = thief.build({"Authorization": overheard, **SIGN_OFF})
            assert is_stale(thief.exchange(replay, 401))
    assert_rings(nss, north)


def test_a_nonce_holds_only_for_the_ip_that_it_went_to(lab, north):
    challenge = north.challenge()
    assert is_stale(Telephone(lab, "north").answer(challenge, 401))
    north.answer(challenge)


def test_a_stale_nonce_tells_nothing_about_the_password_and_is_no_failure(lab, north):
    challenge = north.challenge()
    restart(lab)
    right, wrong = (north.answer(challenge, 401, password=each) for each in [PASSWORD, "wrong"])
    assert is_stale(right) and essence(right) == essence(wrong)
    assert lab.daemon.counter("logins_failed") == 0
    north.answer(challenges(right)[0])


def test_a_retransmitted_register_gets_its_answer_again(lab, north):
    lab.configure("console north", t1="500ms")
    response = north.register()
    north.send(response.request)
    north.expect_repeats(response)
    assert lab.daemon.counter("registrations") == 1


# The limit on failures

def fail_until_throttled(telephone, **credentials):
    for _ in range(BURST):
        telephone.register(403, password="wrong", **credentials)


def test_a_source_that_keeps_failing_is_put_off_whatever_it_sends(lab, north, south):
    fail_until_throttled(north, username="nobody")
    right, wrong = (north.register(503, password=each) for each in [PASSWORD, "wrong"])
    assert 0 < int(right["Retry-After"]) <= 30 and right["Warning"] == wrong["Warning"]
    Telephone(lab, "north", ip=north.ip, port=5062).register(503)
    assert lab.daemon.counter("logins_failed") == BURST
    assert lab.daemon.counter("logins_throttled") == 3
    south.register()


def test_guesses_from_elsewhere_do_not_lock_a_console_out(lab, north):
    fail_until_throttled(Telephone(lab, "north"))
    north.register()


def test_guesses_from_its_own_host_do_not_stop_a_console_s_refresh(lab, north):
    north.register()
    neighbour = Telephone(lab, "north", ip=north.ip, port=5062)
    fail_until_throttled(neighbour)
    neighbour.register(503)
    north.register()


def test_guesses_that_pose_as_a_refresh_are_limited_too(north):
    north.register()
    fail_until_throttled(north)
    north.register(503, password="wrong")


def test_a_good_login_does_not_wipe_out_failures(lab, north, south):
    guesser = Telephone(lab, "north", "wrong", south.ip, 5062)
    for _ in range(BURST):
        south.register()
        guesser.register(403)
    guesser.register(503)


# Bindings

@pytest.mark.parametrize("user, status", [
    ("north", 200), (NORTH, 200), (NORTH_AT_NIGHT, 200), ("n%6frth", 200),
    ("south", 403), (SOUTH, 403), ("nobody", 403),
])
def test_a_console_registers_only_its_own_address_of_record(lab, nss, north, south, user, status):
    north.register(status, {"To": f"<sip:{user}@{lab.ip}>"})
    assert_unreachable(nss, SOUTH)
    assert is_registered(lab, "north") == (status == 200)


def test_the_newest_registration_wins(lab, nss, north):
    north.register()
    spare = Telephone(lab, "north")
    assert granted(spare.register()) == {spare.contact: 600}
    assert list(granted(north.register(headers=SIGN_OFF))) == [spare.contact]
    assert_rings(nss, spare)


def test_a_call_outlasts_the_registration_that_it_began_with(lab, nss, north):
    north.register()
    caller, callee = answered_call(nss, north, callee=NORTH)
    north.register(headers=SIGN_OFF)
    north.invite(TRAIN).expect(403)
    assert_conversation(caller, callee)
    hang_up(callee, caller)


def test_one_source_is_one_console(lab, nss, north, south):
    north.register()
    north.register(headers={"To": f"<sip:south@{lab.ip}>"}, username="south",
                   password=south.password)
    assert not is_registered(lab, "north")
    assert_unreachable(nss)
    assert_rings(nss, north, SOUTH)


def test_calls_go_to_the_source_whatever_the_contact_says(lab, nss, north):
    bystander = lab.stranger()
    north.contact = f"sip:north@{bystander.ip};line=7"
    north.register()
    assert_rings(nss, north)
    assert bystander.received == []


@pytest.mark.parametrize("expires, parameter, seconds", [
    (60, "", 60), (60, ";expires=30", 30), (0, ";expires=30", 30), (None, "", 900), (901, "", 900),
    (2**32 - 1, "", 900), (2**64, "", 900), ("soon", "", 900), (60, ";expires=-1", 900),
])
def test_the_interval_is_what_was_asked_up_to_the_longest(lab, north, expires, parameter, seconds):
    lab.configure("console north", longest_registration="900s")
    response = north.register(headers={"Expires": expires,
                                       "Contact": f"<{north.contact}>{parameter}"})
    assert granted(response) == {north.contact: seconds}


def test_a_registration_runs_out(lab, nss, north):
    north.register(headers={"Expires": 1})
    expect_count(lab, "registrations_expired", 1)
    assert north.bindings() == {}
    assert_unreachable(nss)


def test_a_refresh_starts_the_interval_anew(nss, north):
    north.register(headers={"Expires": 1})
    north.register()
    outlast(1)
    assert_rings(nss, north)


@pytest.mark.parametrize("contact, expires", [("<{}>", 0), ("<{}>;expires=0", 600), ("*", 0)])
def test_a_console_signs_off(nss, north, contact, expires):
    north.register()
    headers = {"Contact": contact.format(north.contact), "Expires": expires}
    assert granted(north.register(headers=headers)) == {}
    assert_unreachable(nss)


def test_one_request_may_drop_the_old_contact_and_bind_a_new_one(nss, north):
    north.register()
    old, north.contact = north.contact, north.contact.replace("north", "fresh")
    north.register(headers={"Contact": f"<{north.contact}>, <{old}>;expires=0"})
    assert_rings(nss, north)


@pytest.mark.parametrize("contact, expires", [
    ("*", 60), ("*", None), ("*, <sip:a@b>", 0), ("<sip:", 60), ("<tel:1>", 60),
    ("<sip:a@b?Subject=x>", 60), ("<sip:a@b>, <mailto:a@b>", 60),
])
def test_a_bad_contact_gets_400_and_changes_nothing(north, contact, expires):
    north.register()
    north.register(400, {"Contact": contact, "Expires": expires})
    assert list(north.bindings()) == [north.contact]


def test_a_query_lists_the_binding_and_changes_nothing(lab, nss, north):
    assert north.bindings() == {}
    north.register()
    assert 500 < Telephone(lab, "north").bindings()[north.contact] <= 600
    assert_rings(nss, north)


def test_an_overtaken_request_changes_nothing(north):
    cseq = north.register().cseq
    for late in cseq, cseq - 1:
        north.register(500, {"CSeq": f"{late} REGISTER", **SIGN_OFF})
    assert list(north.bindings()) == [north.contact]
    rebooted = {"Call-ID": "rebooted", "CSeq": "1 REGISTER", **SIGN_OFF}
    assert granted(north.register(headers=rebooted)) == {}


def test_the_200_has_the_date_and_no_record_route(north):
    response = north.register(headers={"Record-Route": f"<sip:{north.ip};lr>"})
    assert "Record-Route" not in response
    assert abs(email.utils.parsedate_to_datetime(response["Date"]).timestamp() - time.time()) < 60


def test_the_operator_sees_the_registration(lab, north):
    north.register(headers={"User-Agent": "Desk 3000"})
    shown = registration(lab, "north")
    assert (shown["address"], shown["user_agent"]) == ("%s:%d" % north.address, "Desk 3000")
    assert 500 < shown["expires_in_seconds"] <= 600


# TCP and TLS

@pytest.fixture
def connect(lab):
    """Gives a telephone a new connection, with TLS if there is an authority."""
    with contextlib.ExitStack() as cleanup:
        def connect(telephone, authority=None):
            streams = cleanup.enter_context(contextlib.closing(Streams(telephone, authority)))
            return streams.connect()
        yield connect


def test_where_tls_is_required_no_other_transport_is_even_challenged(lab, nss, north, connect):
    authority = certify_gateway(lab)
    lab.configure("console north", tls="required")
    assert challenges(north.exchange(north.build(), 403)) == []
    connect(north, authority)
    north.register()
    assert_rings(nss, north)


def test_a_console_on_the_wrong_transport_is_like_an_unknown_one(lab, nss, north, south, connect):
    certify_gateway(lab)
    lab.configure("console north", tls="required")
    lab.configure("console south", tcp=True)
    assert essence(north.register(403)) == essence(north.register(403, username="nobody"))
    connect(north)
    north.register(403)
    assert_unreachable(nss)
    connect(south)
    south.register()
    assert_rings(nss, south, SOUTH)


def test_a_registration_ends_with_its_connection(lab, nss, north, connect):
    lab.configure("console north", tcp=True)
    connection = connect(north)
    north.register()
    connection.hang_up()
    assert not is_registered(lab, "north")
    assert_unreachable(nss)
    connect(north)
    assert north.bindings() == {}
    north.register()
    assert_rings(nss, north)
    restart(lab)
    assert not is_registered(lab, "north")


# Restarts

def stored(lab):
    """The consoles whose registrations have reached the disk."""
    path = lab.folder / "state" / "railgate.db"
    with contextlib.closing(sqlite3.connect(f"file:{path}?mode=ro", uri=True)) as database:
        return [name for name, in database.execute("SELECT console FROM registrations")]


@pytest.mark.parametrize("how", [signal.SIGTERM, signal.SIGKILL], ids=["stop", "kill"])
def test_a_registration_outlives_a_restart(lab, nss, north, how):
    cseq = north.register(headers={"User-Agent": "Desk 3000"}).cseq
    if how == signal.SIGKILL:
        wait_until(lambda: stored(lab))
    restart(lab, how)
    assert_rings(nss, north)
    assert 500 < north.bindings()[north.contact] <= 600
    assert registration(lab, "north")["user_agent"] == "Desk 3000"
    north.register(500, {"CSeq": f"{cseq} REGISTER"})


def test_signing_off_outlives_a_restart(lab, nss, north):
    north.register()
    north.register(headers=SIGN_OFF)
    restart(lab)
    assert_unreachable(nss)


@pytest.mark.parametrize("change", [
    {"password": "a-new-password"}, {"username": "box"}, {"networks": "{prefix}.240/28"},
    {"password": None, "networks": None, "address": "{prefix}.240"},
], ids=str)
def test_a_registration_that_could_not_be_made_now_is_dropped(lab, nss, north, south, change):
    north.register()
    south.register()
    keys = {key: value and value.format(prefix=lab.network.prefix) for key, value in change.items()}
    restart(lab, meanwhile=lambda: lab.configure("console north", **keys))
    assert not is_registered(lab, "north")
    wait_until(lambda: stored(lab) == ["south"])
    assert_rings(nss, south, SOUTH)


def test_a_removed_console_does_not_get_its_registration_back(lab, nss, north, south):
    north.register()
    section = lab.sections["console north"]
    restart(lab, meanwhile=lambda: lab.sections.pop("console north"))
    restart(lab, meanwhile=lambda: lab.configure("console north", **section))
    assert_unreachable(nss)


def test_a_stored_address_that_is_now_a_peer_s_is_dropped(lab, nss, desks, north):
    north.register()
    restart(lab, meanwhile=lambda: desks.configure(address="%s:%d" % north.address))
    assert_unreachable(nss)


def test_a_registration_runs_out_while_the_gateway_is_down(lab, nss, north):
    north.register(headers={"Expires": 1})
    restart(lab, meanwhile=lambda: outlast(1))
    assert_unreachable(nss)


def test_a_shortened_longest_registration_holds_for_stored_ones(lab, north):
    north.register()
    restart(lab, meanwhile=lambda: lab.configure("console north", longest_registration="120s"))
    assert north.bindings()[north.contact] <= 120
