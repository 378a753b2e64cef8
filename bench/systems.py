"""The systems under test, each with the load around it.

On the subnet, .1 is the system, .2 the caller, .3 and .4 the callees and .5 the recorder. A second
railgate at .6 is the far end of SRTP or an E1; it runs on the load's core and is not counted.
"""

import json
import resource
import socket
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from load import Load
from processes import Program, wait_for

HERE = Path(__file__).resolve().parent
FIRST_PORT, LAST_PORT = 10000, 65000
# Four sockets a call, and some to spare. railgate's range holds these, as its manual asks.
MOST_CALLS = min(resource.getrlimit(resource.RLIMIT_NOFILE)[1] // 4 - 100, 12800)

Sections = dict[str, dict[str, object]]


@dataclass(frozen=True)
class Site:
    build: Path
    subnet: str
    system_core: int | None = None
    load_core: int | None = None
    scratch: Path | None = None
    patience_ms: int = 4000  # a call fails if any of its messages goes unanswered for so long
    sheds: bool = True  # as railgate does by default

    def next_door(self) -> "Site":
        network, _, last = self.subnet.rpartition(".")
        return replace(self, subnet=f"{network}.{int(last) + 1}")


@dataclass(frozen=True)
class Setup:
    """What railgate is asked to do beyond plain calls."""

    routes: int = 100
    lines: int | None = None  # of the first callee
    recording: bool = False
    far_end: str = ""  # "srtp" or "e1", between railgate and the first callee
    io_uring: bool = True


@dataclass
class System:
    folder: Path
    load: Load
    programs: list[Program]

    def cpu_seconds(self) -> float:
        return sum(program.cpu_seconds() for program in self.programs)

    def memory_bytes(self) -> int:
        return sum(program.memory_bytes() for program in self.programs)


def is_bound(ip: str, port: int) -> bool:
    entry = f": {socket.inet_aton(ip)[::-1].hex().upper()}:{port:04X} "
    return entry in Path("/proc/net/udp").read_text()


def ask(folder: Path, command: str) -> Any:
    """As railgatectl would, but without starting a program. None if nobody listens."""
    with socket.socket(socket.AF_UNIX) as control:
        if control.connect_ex(str(folder / "state" / "control.sock")) != 0:
            return None
        control.sendall(json.dumps({"command": command, "arguments": []}).encode() + b"\n")
        return json.loads(control.makefile().readline())["result"]


def railway_peer(ours: str, theirs: str, domain: str, local_domain: str) -> dict[str, object]:
    # Calls do not talk in every measure.
    return {"profile": "gsmr", "listen": ours, "address": theirs, "media_timeout": "off",
            "domain": f"{domain}.railway.example",
            "local_domain": f"{local_domain}.railway.example"}


def link(kind: str, ours: str, theirs: str, side: str) -> dict[str, object]:
    if kind == "srtp":
        return {"profile": "sip", "listen": ours, "address": theirs, "srtp": "required",
                "heartbeat": "30s"}
    return {"profile": "dss1", "listen": f"{ours}:5000", "address": f"{theirs}:5000", "side": side}


def basics(site: Site) -> Sections:
    return {"gateway": {"state_dir": "state"} | ({} if site.sheds else {"shed_after": "off"}),
            "media": {"ports": f"{FIRST_PORT}-{FIRST_PORT + 4 * MOST_CALLS - 1}"}}


def configuration(site: Site, setup: Setup) -> Sections:
    subnet = site.subnet
    gateway = f"{subnet}.1"
    sections = basics(site) | {
        "peer nss": railway_peer(gateway, f"{subnet}.2", "nss", "fts"),
        "peer first": link(setup.far_end, gateway, f"{subnet}.6", "user") if setup.far_end
        else railway_peer(gateway, f"{subnet}.3", "fts", "nss"),
        "peer second": railway_peer(gateway, f"{subnet}.4", "fts", "nss"),
    }
    # The routes that match come last, behind others that share most of their digits.
    for number in range(setup.routes - 2):
        sections[f"route other-{number}"] = {"number": f"0497{1 + number % 2}{number + 1:05}X",
                                             "from": "nss", "refuse": 21}
    sections["route first"] = {"from": "nss", "number": "04971*", "to": "first"}
    sections["route second"] = {"from": "nss", "number": "04972*", "to": "second"}
    if setup.lines:
        sections["peer first"]["max_calls"] = setup.lines
    if setup.recording:
        sections["gateway"]["http"] = f"{gateway}:8060"
        sections["recorder srs"] = {"listen": gateway, "address": f"{subnet}.5",
                                    "ports": "7000-9999"}
        sections["route first"]["record"] = "srs"
    return sections


def far_configuration(site: Site, kind: str) -> Sections:
    far = f"{site.subnet}.6"
    return basics(site) | {"peer near": link(kind, far, f"{site.subnet}.1", "network"),
                           "peer first": railway_peer(far, f"{site.subnet}.3", "fts", "nss"),
                           "route first": {"to": "first"}}


def write_configuration(folder: Path, sections: Sections) -> None:
    (folder / "railgate.conf").write_text("".join(
        f"[{name}]\n" + "".join(f"{key} = {value}\n" for key, value in keys.items())
        for name, keys in sections.items()))


def start_railgate(site: Site, folder: Path, core: int | None, io_uring: bool = True) -> Program:
    program = Program([str(site.build / "railgate"), "-c", "railgate.conf"], folder, core,
                      [] if io_uring else [sys.executable, str(HERE / "without_io_uring.py")])

    def is_ready() -> object:
        program.check()
        return (status := ask(folder, "status")) and status["ready"]

    try:
        wait_for("railgate to start", is_ready, pause=0.002)
    except BaseException:
        program.kill()
        raise
    return program


def has_restarted(folder: Path) -> bool:
    """Each end of an E1 restarts the interface once, which would clear a call that crossed it."""
    return int(ask(folder, "status")["counters"]["dss1_restarts"]) >= 2


@contextmanager
def empty_system(site: Site) -> Iterator[System]:
    with ExitStack() as stack:
        folder = stack.enter_context(tempfile.TemporaryDirectory(prefix="bench-", dir=site.scratch))
        load = Load(site.build / "bench" / "load" / "load", site.subnet, site.patience_ms,
                    site.load_core)
        stack.callback(load.close)
        system = System(Path(folder), load, [])
        try:
            yield system
        finally:
            for program in system.programs:
                program.kill()


@contextmanager
def railgate(site: Site, setup: Setup = Setup()) -> Iterator[System]:
    with empty_system(site) as system, ExitStack() as stack:
        if setup.far_end:
            far = system.folder / "far"
            far.mkdir()
            write_configuration(far, far_configuration(site, setup.far_end))
            stack.callback(start_railgate(site, far, site.load_core).kill)
        write_configuration(system.folder, configuration(site, setup))
        system.programs.append(start_railgate(site, system.folder, site.system_core,
                                              setup.io_uring))
        wait_for("railgate's peers", lambda: all(peer["state"] == "up"
                                                 for peer in ask(system.folder, "peers")))
        if setup.far_end == "e1":
            wait_for("the E1's restarts", lambda: has_restarted(system.folder)
                     and has_restarted(system.folder / "far"))
        yield system


@contextmanager
def peers(site: Site) -> Iterator[System]:
    """rtpengine is the first of the programs, and Kamailio the second."""
    gateway = f"{site.subnet}.1"
    rtpengine = ["rtpengine", "--config-file=none", "--foreground", "--log-stderr", "--log-level=3",
                 "--table=-1", f"--interface={gateway}", f"--listen-ng={gateway}:2223",
                 f"--port-min={FIRST_PORT}", f"--port-max={LAST_PORT}",
                 "--num-threads=1",  # it has one core
                 "--delete-delay=0",  # or it keeps a call's ports for 30 s, and runs out
                 "--timeout=3600", "--silent-timeout=3600"]
    # TLSF is its fastest allocator; Debian's default has debugging built in.
    kamailio = ["kamailio", "-f", "kamailio.cfg", "-DD", "-E", "-Y", ".", "-w", ".",
                "-m", "2048", "-M", "16", "-x", "tlsf", "-X", "tlsf"]
    with empty_system(site) as system:
        (system.folder / "kamailio.cfg").write_text(
            (HERE / "kamailio.cfg").read_text().replace("@SUBNET@", site.subnet))
        for command, port in (rtpengine, 2223), (kamailio, 5060):
            program = Program(command, system.folder, site.system_core)
            system.programs.append(program)
            wait_for(f"{program.name} to start",
                     lambda: program.pids() and is_bound(gateway, port))
        system.load.dial("routine", 1000, 1, 1)
        wait_for("a first call", lambda: system.load.calls("routine").completed)
        yield system
