"""The demo's daemon: starting it, asking it and stopping it."""

import configparser
import json
import os
import shlex
import shutil
import subprocess
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from sipp import DEADLINE, Address, LabError, Peer, wait_for

ROOT = Path(__file__).resolve().parents[2]
BUILD = ROOT / os.environ.get("RAILGATE_BUILD", "build")


def shown(path: Path) -> str:
    """As one would type it in the checkout."""
    return shlex.quote(str(path.relative_to(ROOT) if path.is_relative_to(ROOT) else path))


def address_in(text: str) -> Address:
    ip, _, port = text.partition(":")
    return ip, int(port or 5060)


@dataclass(frozen=True)
class Console:
    """A [console] that registers from one IP."""

    address_of_record: str
    password: str
    number: str
    ip: str


class Gateway:
    """The daemon, as its configuration and railgatectl show it."""

    def __init__(self, config: Path) -> None:
        self.config = config
        self._sections = configparser.ConfigParser(inline_comment_prefixes=";")
        self._sections.read_string(config.read_text("utf-8"))
        self.state_dir = config.parent / self._sections["gateway"]["state_dir"]

    def peer(self, name: str) -> Peer:
        section = self._sections[f"peer {name}"]
        return Peer(address_in(section["address"]), address_in(section["listen"]),
                    section.get("domain", ""), section.get("local_domain", ""))

    def recorder(self, name: str) -> Address:
        return address_in(self._sections[f"recorder {name}"]["address"])

    def console(self, name: str) -> Console:
        section = self._sections[f"console {name}"]
        return Console(f"sip:{name}@{section['listen']}", section["password"], section["numbers"],
                       section["networks"].partition("/")[0])

    def is_ready(self) -> bool:
        return (BUILD / "railgatectl").exists() and self._control("status").returncode == 0

    def ask(self, command: str) -> Any:
        return json.loads(self._output(command, "--json"))

    def show(self, command: str) -> str:
        return f"$ {self.command_line(command)}\n{self._output(command)}"

    def take_from_spool(self, name: str, wav: Path) -> None:
        """Moves the audio of a spooled recording to `wav`."""
        shutil.copyfile(next(each["path"] for each in self.ask("spool") if each["name"] == name),
                        wav)
        self._output("spool", "remove", name)

    def command_line(self, command: str) -> str:
        return f"{shown(BUILD / 'railgatectl')} -c {shown(self.config)} {command}"

    def _output(self, *arguments: str) -> str:
        result = self._control(*arguments)
        if result.returncode != 0:
            raise LabError(result.stderr.strip())
        return result.stdout

    def _control(self, *arguments: str) -> subprocess.CompletedProcess[str]:
        return subprocess.run([str(BUILD / "railgatectl"), "-c", str(self.config), *arguments],
                              capture_output=True, text=True, timeout=DEADLINE, check=False)


def stop(daemon: subprocess.Popen[bytes]) -> int:
    daemon.terminate()
    try:
        return daemon.wait(DEADLINE)
    except subprocess.TimeoutExpired:
        daemon.kill()
        return daemon.wait()


def start(gateway: Gateway, log: Path, cleanup: ExitStack) -> subprocess.Popen[bytes]:
    if not gateway.state_dir.exists():
        cleanup.callback(shutil.rmtree, gateway.state_dir, ignore_errors=True)
    with log.open("wb") as stream:
        daemon = subprocess.Popen([str(BUILD / "railgate"), "-c", str(gateway.config)],
                                  stdin=subprocess.DEVNULL, stdout=stream, stderr=stream,
                                  start_new_session=True)
    cleanup.callback(stop, daemon)
    wait_for("railgate to be ready", lambda: daemon.poll() is not None or gateway.is_ready())
    if daemon.poll() is not None:
        raise LabError(f"railgate did not start:\n{log.read_text(errors='replace').strip()}")
    return daemon
