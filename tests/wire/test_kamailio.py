"""The shipped dispatcher configuration, in Debian's Kamailio, before two gateways."""

import contextlib
import re
import subprocess

from harness import DEADLINE, ROOT, Lab, wait_until
from harness.phone import assert_conversation


class Kamailio:
    """Runs etc/kamailio with nothing changed but addresses and paths."""

    def __init__(self, folder, addresses):
        self._folder = folder
        for name in "kamailio.cfg", "dispatcher.list":
            text = (ROOT / "etc/kamailio" / name).read_text()
            text = re.sub(r"192\.0\.2\.(\d+)", lambda match: addresses[int(match[1])], text)
            (folder / name).write_text(re.sub("/(etc|run)/kamailio", str(folder), text))
        with (folder / "kamailio.log").open("w") as log:
            # It signals its whole process group when it ends.
            self._process = subprocess.Popen(
                ["kamailio", "-DD", "-E", "-f", folder / "kamailio.cfg", "-Y", folder, "-m", "16"],
                stdout=log, stderr=log, start_new_session=True)

    def in_service(self):
        """The IPs of set 1 that it takes for active."""
        assert self._process.poll() is None, "Kamailio has ended"
        listing = subprocess.run(
            ["kamcmd", "-s", f"unix:{self._folder}/kamailio_ctl", "dispatcher.list"],
            capture_output=True, text=True, timeout=DEADLINE).stdout
        return set(re.findall(r"URI: sip:([\d.]+):5060\s+FLAGS: AP", listing))

    def expect_in_service(self, *gateways):
        wait_until(lambda: self.in_service() == {gateway.ip for gateway in gateways},
                   "the probes to tell")

    def close(self):
        self._process.terminate()
        self._process.wait(DEADLINE)
        print((self._folder / "kamailio.log").read_text())


def route_of(message):
    return {"Route": message["Record-Route"]}


def connect(caller, callee):
    callee.respond(200)
    ok = caller.expect(200)
    caller.ack(ok, headers=route_of(ok))
    callee.expect("ACK")
    return caller, callee


def call_through(nss, desks):
    return connect(nss.invite(), desks.expect_call())


def hang_up(caller, callee):
    caller.bye(headers=route_of(caller.invite.final))
    callee.accept("BYE")


def test_calls_are_spread_over_two_gateways_and_one_is_drained(lab):
    proxy = lab.network.new_ip()
    nss = lab.peer("nss", "gsmr", listen=(proxy, 5060))
    with Lab() as other, contextlib.ExitStack() as stack:
        gateways = [lab, other]
        desks = {}
        for gateway in gateways:
            gateway.configure("peer nss", **{
                **lab.sections["peer nss"],
                "listen": f"{gateway.ip}:5060", "address": f"{proxy}:5060", "max_calls": 2})
            desks[gateway] = gateway.peer("desks", "sip")
            gateway.route("in", from_="nss", to="desks")
            gateway.route("out", from_="desks", to="nss")
        for gateway in gateways:
            gateway.start()
        kamailio = stack.enter_context(contextlib.closing(
            Kamailio(lab.folder, {1: nss.ip, 10: proxy, 11: lab.ip, 12: other.ip})))
        kamailio.expect_in_service(lab, other)
        stranger = lab.stranger()
        stranger.gateway = (proxy, 5060)
        stranger.invite()

        # They take turns.
        callers = {number: nss.invite(caller=number) for number in ["1", "2"]}
        calls = {}
        for gateway in gateways:
            callee = desks[gateway].expect_call()
            caller = callers.pop(callee.invite.uri("From").user)
            calls[gateway] = connect(caller, callee)

        # Its call goes on, and new ones go to the other, whether a probe has told yet or not.
        lab.daemon.command("maintenance", "on")
        for _ in range(2):
            hang_up(*call_through(nss, desks[other]))
        assert lab.daemon.ctl("drain", "--wait", "1").returncode == 1
        kamailio.expect_in_service(other)
        offered = lab.daemon.counter("calls_offered")
        for _ in range(2):
            hang_up(*call_through(nss, desks[other]))
        assert lab.daemon.counter("calls_offered") == offered
        caller, callee = calls[lab]
        assert_conversation(caller, callee)
        callee.bye()
        caller.accept("BYE")
        assert lab.daemon.ctl("drain").returncode == 0

        # With both drained, priority 0 still passes, and the NSS gets no 503.
        other.daemon.ctl("maintenance", "on")
        kamailio.expect_in_service()
        nss.invite().expect(500)
        emergency = nss.invite(priority=0)
        rung = wait_until(lambda: next((each for each in desks.values() if any(
            m.method == "INVITE" and not m.taken for m in each.received)), None), "a desk to ring")
        hang_up(*connect(emergency, rung.expect_call()))

        # A call that finds one gateway's pool full is taken by the other.
        for gateway in gateways:
            gateway.daemon.ctl("maintenance", "off")
        kamailio.expect_in_service(lab, other)
        outgoing, train = desks[other].invite(), nss.expect_call()
        train.respond(200, headers={"Record-Route": train.invite["Record-Route"]})
        outgoing.ack(outgoing.expect(200))
        train.expect("ACK")
        for _ in range(2):
            hang_up(*call_through(nss, desks[lab]))
        assert other.daemon.counter("calls_blocked") == 1

        outgoing.bye()
        train.accept("BYE")
        hang_up(*calls[other])

        # So is one that meets silence.
        lab.daemon.stop()
        for _ in range(2):
            hang_up(*call_through(nss, desks[other]))
        kamailio.expect_in_service(other)
        assert stranger.received == []
