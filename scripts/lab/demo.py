"""Plays railway calls through a real railgate on loopback, and checks what happens."""

import argparse
import configparser
import shutil
import signal
import subprocess
import sys
import tempfile
from contextlib import ExitStack
from pathlib import Path

from gateway import ROOT, Gateway, shown, start, stop
from sipp import LabError, Stage, start_callee
from softphone import CONSOLE, is_registered, ring, write_baresip_settings
from story import Story

LAB_CONFIG = ROOT / "etc/lab.conf"


def config_option(gateway: Gateway) -> str:
    return "" if gateway.config == LAB_CONFIG else f" --config {shown(gateway.config)}"


def keep_running(gateway: Gateway, daemon: subprocess.Popen[bytes], logs: Path) -> None:
    nss = start_callee(logs / "nss", gateway.peer("nss"), calls=None)
    phone = gateway.peer("softphone")
    console = gateway.console(CONSOLE)
    write_baresip_settings(logs / "baresip", console)
    print(f"""
railgate is still running, with an NSS that answers every call and echoes what you say.
Register a softphone on this machine as {console.address_of_record}, with the password
{console.password} (UDP, G.711, and {console.ip} as its address for SIP and media).
These settings do so for Debian's baresip-core:

    baresip -f {shown(logs / "baresip")}

Ring it:       scripts/demo --ring{config_option(gateway)}
Call a train:  sip:049212345601@{phone.gateway[0]}:{phone.gateway[1]} (works unregistered too)
Watch:         {gateway.command_line("calls")}
Log:           {shown(logs / "railgate.log")}
Stop:          kill {daemon.pid} {nss.process.pid}""")


def play(gateway: Gateway, logs: Path, keep: bool) -> None:
    with ExitStack() as cleanup:
        daemon = start(gateway, logs / "railgate.log", cleanup)
        print(f"railgate is running with {shown(gateway.config)}.")
        with Stage(logs) as stage:
            wav = Story(gateway, stage).tell()
        print("\nThe demo has moved the driver's file out of the spool. Listen to it, with the\n"
              f"driver's tune on the left and its echo on the right:\n\n    {shown(wav)}")
        if keep:
            keep_running(gateway, daemon, logs)
            cleanup.pop_all()
        elif status := stop(daemon):
            raise LabError(f"railgate ended with status {status}")
        else:
            print("\nAll went as it should. To call in with a softphone, run scripts/demo --keep.")


def read_options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="scripts/demo", description=__doc__, allow_abbrev=False, epilog=(
            "It first installs any Debian packages that are missing, and builds in build/. If "
            "RAILGATE_BUILD names a build folder, it uses that and does neither."))
    mode = parser.add_mutually_exclusive_group()
    mode.add_argument("--keep", action="store_true", help="leave railgate running, for a softphone")
    mode.add_argument("--ring", type=int, choices=range(5), nargs="?", const=3, metavar="PRIORITY",
                      help="after --keep: have a driver call the registered softphone, at a "
                           "priority from 0 (emergency) to 4; by default 3")
    parser.add_argument("--config", type=Path, default=LAB_CONFIG, metavar="FILE",
                        help="a copy of etc/lab.conf with other addresses")
    return parser.parse_args()


def main() -> None:
    options = read_options()
    ringing = options.ring is not None
    for ending in signal.SIGTERM, signal.SIGHUP:
        signal.signal(ending, signal.default_int_handler)

    try:
        gateway = Gateway(options.config.resolve())
    except (OSError, KeyError, ValueError, configparser.Error) as error:
        sys.exit(f"{options.config} is no lab configuration: {error}")
    if ringing and not gateway.is_ready():
        sys.exit("No railgate is running. Start one with scripts/demo --keep.")
    if ringing and not is_registered(gateway):
        sys.exit(f"No softphone has registered as {gateway.console(CONSOLE).address_of_record}. "
                 "Run the baresip line that scripts/demo --keep printed.")
    if not ringing and gateway.is_ready():
        sys.exit(f"A railgate already runs with {shown(gateway.config)}, perhaps from "
                 "scripts/demo --keep. Stop it first.")

    logs = Path(tempfile.mkdtemp(prefix="railgate-demo-"))
    try:
        if ringing:
            ring(gateway, logs, options.ring)
        else:
            play(gateway, logs, options.keep)
    except (LabError, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"\nThe demo failed: {error}\nIts logs are in {logs}")
    except KeyboardInterrupt:
        shutil.rmtree(logs)
        sys.exit("\nInterrupted.")
    if not options.keep:
        shutil.rmtree(logs)


if __name__ == "__main__":
    main()
