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
from story import Story


def keep_running(gateway: Gateway, daemon: subprocess.Popen[bytes], logs: Path) -> None:
    nss = start_callee(logs / "nss", gateway.peer("nss"), calls=None)
    phone = gateway.peer("softphone")
    print(f"""
railgate is still running, with an NSS that answers every call and echoes what you say.
Give a softphone on this machine an account without registration (UDP, G.711, and
{phone.address[0]} as its address for SIP and media), and call a train:

    sip:049212345601@{phone.gateway[0]}:{phone.gateway[1]}

Watch:  {gateway.command_line("calls")}
Log:    {shown(logs / "railgate.log")}
Stop:   kill {daemon.pid} {nss.process.pid}""")


def play(gateway: Gateway, logs: Path, keep: bool) -> None:
    with ExitStack() as cleanup:
        daemon = start(gateway, logs / "railgate.log", cleanup)
        print(f"railgate is running with {shown(gateway.config)}.")
        with Stage(logs) as stage:
            Story(gateway, stage).tell()
        if keep:
            keep_running(gateway, daemon, logs)
            cleanup.pop_all()
        elif status := stop(daemon):
            raise LabError(f"railgate ended with status {status}")
        else:
            print("\nAll went as it should. To call in with a softphone, run scripts/demo --keep.")


def main() -> None:
    parser = argparse.ArgumentParser(prog="scripts/demo", description=__doc__, epilog=(
        "If RAILGATE_BUILD names a build folder, it is used and nothing is installed or built."))
    parser.add_argument("--keep", action="store_true",
                        help="leave railgate running, for a softphone")
    parser.add_argument("--config", type=Path, default=ROOT / "etc/lab.conf", metavar="FILE",
                        help="a copy of etc/lab.conf with other addresses")
    options = parser.parse_args()
    for ending in signal.SIGTERM, signal.SIGHUP:
        signal.signal(ending, signal.default_int_handler)

    try:
        gateway = Gateway(options.config.resolve())
    except (OSError, KeyError, ValueError, configparser.Error) as error:
        sys.exit(f"{options.config} is no lab configuration: {error}")
    if gateway.is_ready():
        sys.exit(f"A railgate already runs with {shown(gateway.config)}, perhaps from "
                 "scripts/demo --keep. Stop it first.")

    logs = Path(tempfile.mkdtemp(prefix="railgate-demo-"))
    try:
        play(gateway, logs, options.keep)
    except (LabError, OSError, subprocess.TimeoutExpired) as error:
        sys.exit(f"\nThe demo failed: {error}\nThe logs of railgate and SIPp are in {logs}")
    except KeyboardInterrupt:
        shutil.rmtree(logs)
        sys.exit("\nInterrupted.")
    if not options.keep:
        shutil.rmtree(logs)


if __name__ == "__main__":
    main()
