"""What the demo shows. Each "ok" is something seen on the wire or in railgatectl."""

import itertools
import os
import tempfile
import textwrap
from pathlib import Path

from gateway import Gateway
from recorder import Recorder
from sipp import Callee, Caller, LabError, Message, Stage, connect, wait_for
from sound import left_channel, without_silence

CONTROLLER = "04971234501"
DRIVER = "049812345601"
CONDUCTOR = "049812345610"
CATERING = "049812345620"
EMERGENCY_GROUP = "0495012345299"

# The example of TS 103 389 6.4.7.
FUNCTIONAL_NUMBER = "37075000501"
FUNCTIONAL_NUMBER_UUI = "0005067370050005F1"

Call = tuple[Caller, Callee]


def confirm(claim: str) -> None:
    print(f"   ok  {claim}", flush=True)


def check(claim: str, seen: object, expected: object) -> None:
    if seen != expected:
        raise LabError(f"{claim}: expected {expected!r}, but saw {seen!r}")
    confirm(claim)


class Story:
    def __init__(self, gateway: Gateway, stage: Stage) -> None:
        self._gateway = gateway
        self._stage = stage
        self._nss = gateway.peer("nss")
        self._consoles = stage.switchboard(gateway.peer("desks"), calls=3)
        self._recorder = Recorder(stage, gateway.recorder("voice-log"))
        self._scenes = itertools.count(1)

    def tell(self) -> Path:
        """Returns a WAV file, which is the user's to keep."""
        print("SIPp plays the GSM-R network (nss), the dispatchers' consoles (desks) and a "
              "recorder.\nThe trunk has room for two calls. Priority 0 is the most urgent.")
        driver = self._driver_calls()
        session = self._call_is_recorded(driver[0])
        conductor = self._trunk_fills()
        self._call_is_blocked()
        emergency = self._emergency_preempts(conductor, driver)
        self._dispatcher_controls_the_group(emergency)
        said = self._recorder_dies(driver[0])
        self._driver_hangs_up(driver)
        return self._nothing_is_lost(driver[0], said, session)

    def _driver_calls(self) -> Call:
        self._scene("A driver calls the controller, at priority 3.")
        driver = self._stage.dial(self._nss, DRIVER, CONTROLLER, 3, FUNCTIONAL_NUMBER_UUI)
        console = connect(driver, self._consoles)
        check("the console gets the driver's user-to-user information unchanged",
              console.invite.header("User-to-User").split(";")[0], FUNCTIONAL_NUMBER_UUI)
        check(f"railgate reads the functional number {FUNCTIONAL_NUMBER} in it",
              [call["functional_number"] for call in self._gateway.ask("calls")],
              [FUNCTIONAL_NUMBER])
        self._check_audio("a second of audio goes to the console and back, byte for byte", driver)
        self._show("calls")
        return driver, console

    def _call_is_recorded(self, driver: Caller) -> Message:
        """Returns the INVITE of the recording session."""
        self._scene("The call is being recorded, by SIPREC.")
        _, invite = self._recorder.next_session()
        check("the metadata at the URL in the recorder's INVITE has the functional number",
              FUNCTIONAL_NUMBER in self._recorder.metadata(invite), True)
        said = without_silence(driver.talker.said)
        wait_for("the recorder to get the driver's audio",
                 lambda: without_silence(self._recorder.audio(invite)[0]).startswith(said))
        confirm("the recorder has all that the driver has said, sample for sample")
        return invite

    def _trunk_fills(self) -> Call:
        self._scene("A conductor calls, at priority 4.")
        conductor = self._stage.dial(self._nss, CONDUCTOR, CONTROLLER, 4)
        console = connect(conductor, self._consoles)
        check("the trunk is full",
              [(peer["calls"], peer["max_calls"]) for peer in self._gateway.ask("peers")
               if peer["name"] == "nss"], [(2, 2)])
        self._show("calls")
        return conductor, console

    def _call_is_blocked(self) -> None:
        self._scene("The restaurant car calls, also at priority 4. No call is less urgent.")
        catering = self._stage.dial(self._nss, CATERING, CONTROLLER, 4)
        check("it gets 486 with cause 46, precedence call blocked",
              catering.receives("486 INVITE").cause, 46)
        check("the other two calls go on", self._callers(), {DRIVER, CONDUCTOR})

    def _emergency_preempts(self, victim: Call, bystander: Call) -> Call:
        self._scene("A railway emergency call comes in: a group call at priority 0.")
        group = self._stage.dial(self._nss, EMERGENCY_GROUP, CONTROLLER, 0)
        console = connect(group, self._consoles)
        check("both ends of the conductor's call get BYE with cause 8, pre-emption",
              [party.receives("BYE").cause for party in victim], [8, 8])
        victim[0].talker.destination = None
        check("the console answers a call marked q735.0",
              console.invite.header("Resource-Priority"), "q735.0")
        self._check_audio("the emergency call has audio", group)
        self._check_audio("the driver is still talking", bystander[0])
        self._show("calls")
        return group, console

    def _dispatcher_controls_the_group(self, call: Call) -> None:
        group, console = call
        self._scene("The dispatcher speaks to the group, and then ends its call.\n"
                    "   The console sends SIP INFO, but this network understands only DTMF.")
        self._check_command(call, "unmute", "###")
        self._check_command(call, "kill", "***")
        group.hang_up()
        check("the network clears the group call, and the console gets BYE",
              console.receives("BYE").cause, 16)

    def _recorder_dies(self, driver: Caller) -> bytes:
        """Returns what the driver has said by a while after."""
        self._scene("The recorder is killed while the driver talks.\n"
                    "   The warnings are expected: the trunk filled up, and no softphone has "
                    "registered.")
        self._recorder.kill()
        wait_for("the alarm recording_spooled", lambda: "recording_spooled" in [
            alarm["name"] for alarm in self._gateway.ask("alarms")])
        confirm("the recording goes to the spool, and an alarm says so")
        self._check_audio("the call goes on", driver)
        said = driver.talker.said
        driver.hears_echo(packets=25)
        self._show("alarms")
        return said

    def _nothing_is_lost(self, driver: Caller, said: bytes, session: Message) -> Path:
        self._scene("The spool has the rest of the driver's call.")
        wait_for("the spool to be closed",
                 lambda: not any(each["open"] for each in self._gateway.ask("spool")))
        whole = without_silence(driver.talker.said)
        recorded = without_silence(self._recorder.audio(session)[0])
        starts = {whole.find(audio): (each["name"], len(audio))
                  for each in self._gateway.ask("spool")
                  if (audio := without_silence(left_channel(Path(each["path"]))))}
        start = max(starts, default=-1)
        check("a WAV file has the driver's audio, sample for sample", start >= 0, True)
        name, length = starts[start]
        check("it begins before the recorder's part ends, so no word is lost",
              (whole.startswith(recorded), start <= len(recorded),
               start + length >= len(without_silence(said))), (True, True, True))
        self._show("spool")
        descriptor, wav = tempfile.mkstemp(prefix="railgate-demo-", suffix=".wav")
        os.close(descriptor)
        self._gateway.take_from_spool(name, Path(wav))
        return Path(wav)

    def _driver_hangs_up(self, call: Call) -> None:
        driver, console = call
        self._scene("The driver hangs up.")
        driver.hang_up()
        check("the console gets BYE with cause 16, normal clearing",
              console.receives("BYE").cause, 16)
        self._stage.finish()
        wait_for("the calls to end", lambda: not self._gateway.ask("status")["ports"])
        counters = self._gateway.ask("status")["counters"]
        kinds = ["offered", "answered", "blocked", "preempted"]
        check("railgate counted 4 calls: 3 answered, 1 blocked, 1 pre-empted",
              [counters[f"calls_{kind}"] for kind in kinds], [4, 3, 1, 1])
        self._show("calls")

    def _scene(self, text: str) -> None:
        print(f"\n{next(self._scenes)}. {text}", flush=True)

    def _show(self, command: str) -> None:
        print("\n" + textwrap.indent(self._gateway.show(command).rstrip(), "   "), flush=True)

    def _callers(self) -> set[str]:
        return {call["caller"] for call in self._gateway.ask("calls")
                if call["state"] == "answered"}

    def _check_audio(self, claim: str, caller: Caller) -> None:
        caller.hears_echo(packets=50)
        confirm(claim)

    def _check_command(self, call: Call, action: str, digits: str) -> None:
        group, console = call
        before = len(group.talker.digits)
        console.command(action)
        wait_for(f"the digits of {action}", lambda: group.talker.digits[before + len(digits) - 1:])
        check(f"{action} reaches the network as the digits {digits}",
              group.talker.digits[before:], digits)
