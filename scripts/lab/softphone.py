"""For a real softphone at the lab's console: settings for baresip, and a call that rings it."""

import time
from pathlib import Path

from gateway import Console, Gateway
from sipp import Caller, LabError, Message, Stage
from story import DRIVER

CONSOLE = "desk"
DRIVER_OF_TRAIN_12345 = "0005064029214305F1"  # the functional number 04921234501

BARESIP_CONFIG = """\
net_interface {ip}
sip_listen    {ip}:0
module_path   /usr/lib/baresip/modules
module        stdio.so
module        g711.so
module_app    account.so
module_app    menu.so
"""
BARESIP_SOUND = """\
module        alsa.so
audio_source  alsa,default
audio_player  alsa,default
audio_alert   alsa,default
"""


def write_baresip_settings(folder: Path, console: Console) -> None:
    folder.mkdir()
    # baresip cannot answer if it is told of a sound card that is not there.
    sound = BARESIP_SOUND if any(Path("/dev/snd").glob("pcm*")) else ""
    (folder / "config").write_text(BARESIP_CONFIG.format(ip=console.ip) + sound)
    (folder / "accounts").write_text(
        f"<{console.address_of_record}>;auth_pass={console.password};regint=600\n")


def await_message(driver: Caller, *beginnings: str) -> Message:
    """A person takes as long as they like."""
    while not (message := driver.has_received(*beginnings)):
        time.sleep(0.1)
    return message


def await_answer(driver: Caller) -> None:
    finals = ["200 INVITE", "4", "5", "6"]
    if await_message(driver, "180", *finals).name == "180 INVITE":
        print("It rings. Ctrl-C gives up.", flush=True)
    final = await_message(driver, *finals)
    if final.name != "200 INVITE":
        raise LabError(f"it ended with {final.text.splitlines()[0]}, cause {final.cause}")


def is_registered(gateway: Gateway) -> bool:
    return any(each["registration"] == "registered" for each in gateway.ask("consoles"))


def ring(gateway: Gateway, logs: Path, priority: int) -> None:
    console = gateway.console(CONSOLE)
    with Stage(logs) as stage:
        print(f"A driver calls {console.number} at priority {priority}.", flush=True)
        driver = stage.dial(gateway.peer("nss"), DRIVER, console.number, priority,
                            DRIVER_OF_TRAIN_12345)
        driver.talker.is_parrot = True
        try:
            await_answer(driver)
            driver.is_answered()
            print("Answered. The driver echoes what you say. Ctrl-C hangs up.", flush=True)
            await_message(driver, "BYE")
            stage.finish()
            print("You hung up.")
        except KeyboardInterrupt:
            if driver.has_received("200 INVITE"):
                driver.hang_up()
            else:
                driver.cancel()
            print("\nThe driver hung up.")
