"""One run of one kind of load, against a system that has been started."""

import time
from dataclasses import dataclass

import table
from load import FOR_EVER, Calls, CallsFailed, Voice
from processes import BenchError, wait_for
from systems import System

ENDLESS = 10 ** 9
# A call's last timers run out 64 × T1 after it. Until then a system does less than its share.
STEADY_AFTER = 33
TURNS, TURN_SECONDS = 5, 2
LAST_PACKET_WAIT = 0.15


@dataclass(frozen=True)
class Turn:
    """Microseconds of CPU for each call of the system whose turn it is."""

    cost: float
    others_upkeep: float


@dataclass(frozen=True)
class Talk:
    voice: Voice
    cpu_seconds: float
    seconds: float
    recorded: int  # packets

    @property
    def busy(self) -> float:
        return self.cpu_seconds / self.seconds

    @property
    def us_a_packet(self) -> float:
        return 1e6 * self.cpu_seconds / self.voice.sent


def require_sound(system: System) -> None:
    report = system.load.report()
    if report.overruns:
        raise BenchError(f"the load's own sockets dropped {report.overruns} datagrams")
    if failed := sum(calls.failed for calls in report.calls.values()):
        raise CallsFailed(f"{failed} calls failed")


def begin_steady_calls(systems: list[System], rate: int, hold_ms: int) -> None:
    for system in systems:
        system.load.dial("routine", rate, ENDLESS, hold_ms)
    time.sleep(STEADY_AFTER)


def take_turn(system: System, other: System, rate: int, hold_ms: int) -> Turn:
    other.load.dial("routine", 0, 0, hold_ms)
    system.load.dial("routine", rate, ENDLESS, hold_ms)
    time.sleep(hold_ms / 1000)
    cpu, others_cpu = system.cpu_seconds(), other.cpu_seconds()
    calls = system.load.calls("routine").completed
    time.sleep(TURN_SECONDS)
    cpu, others_cpu = system.cpu_seconds() - cpu, other.cpu_seconds() - others_cpu
    calls = system.load.calls("routine").completed - calls
    require_sound(system)
    return Turn(1e6 * cpu / calls, 1e6 * others_cpu / calls)


def call_costs(first: System, second: System) -> tuple[list[Turn], list[Turn]]:
    """At 200 calls/s of 1 s each. A virtual machine's speed can halve from one minute to the next,
    so both are brought to a steady state together, and then take short turns while it lasts."""
    begin_steady_calls([first, second], 200, 1000)
    turns = [take_turn(system, other, 200, 1000) for _ in range(TURNS)
             for system, other in [(first, second), (second, first)]]
    return turns[0::2], turns[1::2]


def holds_rate(system: System, rate: int, seconds: float, hold_ms: int) -> bool:
    """Gives up at the first failed call."""
    before = system.load.calls("routine").started
    count = round(rate * seconds)
    system.load.dial("routine", rate, count, hold_ms)
    end = time.monotonic() + seconds + LAST_PACKET_WAIT
    while (left := end - time.monotonic()) > 0:
        time.sleep(min(left, 0.25))
        if system.load.report().overruns:
            table.remark(f"at {rate:,} calls/s the load's own sockets overran")
            return False
        if system.load.calls("routine").failed:
            return False
    if system.load.calls("routine").started - before < count:
        table.remark(f"at {rate:,} calls/s the load fell behind, not the system")
        return False
    wait_for("the last calls to end", lambda: system.load.calls("routine").up == 0)
    return system.load.calls("routine").failed == 0


def add_mute_calls(system: System, count: int) -> None:
    wanted = system.load.calls("routine").answered + count
    system.load.dial("routine", 400, count, FOR_EVER)
    wait_for(f"{count} calls",
             lambda: (calls := system.load.calls("routine")).answered == wanted or calls.failed)
    require_sound(system)
    time.sleep(0.5)  # for the journal


def talk(system: System, calls: int, seconds: float) -> Talk:
    """They talk both ways from their answer on, and are counted once all are up."""
    system.load.talk(True)
    system.load.establish(calls)
    time.sleep(1)
    cpu, recorded = system.cpu_seconds(), system.load.report().recorded
    system.load.talk(True)
    time.sleep(seconds)
    system.load.talk(False)
    cpu, recorded = system.cpu_seconds() - cpu, system.load.report().recorded - recorded
    time.sleep(LAST_PACKET_WAIT)
    require_sound(system)
    return Talk(system.load.report().voice, cpu, seconds, recorded)


def preempt_all(system: System, lines: int, rate: int) -> Calls:
    """Every line has a standing call. Each emergency call takes one, and stays."""
    system.load.dial("emergency", rate, lines, FOR_EVER)
    wait_for("the emergency calls",
             lambda: (calls := system.load.calls("emergency")).answered + calls.failed >= lines)
    emergency = system.load.calls("emergency")
    wait_for("a pre-emption for each emergency call",
             lambda: system.load.calls("standing").preempted >= emergency.answered)
    return emergency
