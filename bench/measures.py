"""What is measured, and the goals. docs/performance.md gives the method in words."""

import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from functools import partial
from statistics import median
from typing import TypeVar

import table
import trials
from bisection import highest
from load import CallsFailed
from processes import BenchError, wait_for
from systems import MOST_CALLS, Setup, Site, System, ask, peers, railgate, start_railgate
from table import at_least, at_most
from trials import Talk, Turn

Starter = Callable[[Site], AbstractContextManager[System]]
Result = TypeVar("Result")

BOTH: list[Starter] = [railgate, peers]
WINDOW = 5  # seconds in which CPU or packets are counted
# Short, so that descriptors last at any rate, yet long enough for the journal to write each call.
BRIEF_HOLD_MS = 250
RATE_STEP = 0.92
CALLS_STEP = 0.96
MOST_LOSS = 0.0001


def railgate_with(setup: Setup) -> Starter:
    return partial(railgate, setup=setup)


def costs(turns: list[Turn]) -> list[float]:
    return [turn.cost for turn in turns]


def lost_records(system: System) -> int:
    status = ask(system.folder, "status")
    return int(status["counters"]["records_lost"]) if status else 0


class Measures:
    def __init__(self, site: Site, rounds: int) -> None:
        self._site = site
        self._rounds = rounds
        self._highest_rates: dict[Starter, int] = {}

    def _in_turn(self, *measurements: Callable[[], Result]) -> list[list[Result]]:
        """Each one's rounds. They take turns, so that a slow minute does not fall on one alone."""
        rounds = [[measure() for measure in measurements] for _ in range(self._rounds)]
        return [list(results) for results in zip(*rounds)]

    def _both(self, measure: Callable[[Starter], Result]) -> list[list[Result]]:
        return self._in_turn(*(partial(measure, start) for start in BOTH))

    def _call_costs(self, start: Starter, more_calls: int = 0) -> tuple[list[Turn], list[Turn]]:
        """Of railgate as it usually is here, and of that system."""
        with railgate(self._site) as usual, start(self._site.next_door()) as other:
            trials.add_mute_calls(other, more_calls)
            return trials.call_costs(usual, other)

    def calls(self) -> None:
        ours, theirs = self._call_costs(peers)
        table.against_peers("CPU for a mute call at 200 calls/s, µs", costs(ours), costs(theirs),
                            at_most(0.5))

    def growth(self) -> None:
        few, many = self._call_costs(railgate_with(Setup(routes=10000)))
        table.row("CPU for a mute call with 100 routes, µs", costs(few))
        table.against_ours("  with 10,000", costs(many), costs(few), at_most(1.2))

        few, many = self._call_costs(railgate, more_calls=1800)
        upkeep = median(t.others_upkeep for t in few) - median(t.others_upkeep for t in many)
        table.row("CPU for a mute call with 200 calls up, µs", costs(few))
        table.against_ours("  with 2,000", [cost - upkeep for cost in costs(many)], costs(few),
                           at_most(1.2))
        table.against_ours("  charged with the upkeep of the other 1,800", costs(many), costs(few),
                           at_most(1.2))

    def _holds(self, start: Starter, seconds: int, rate: int) -> bool:
        with start(self._site) as system:
            return (trials.holds_rate(system, rate, seconds, BRIEF_HOLD_MS)
                    and not lost_records(system))

    def _brief_rate(self, start: Starter) -> int:
        return highest([partial(self._holds, start, WINDOW)], 100, 25600, RATE_STEP)[0]

    def _highest_rate(self, start: Starter) -> float:
        """Steps up while the rate is held, or down until it is."""
        holds = partial(self._holds, start, 60)
        last = self._highest_rates.get(start)
        rate = round(last / RATE_STEP) if last else self._brief_rate(start)
        if holds(rate):
            while holds(higher := round(rate / RATE_STEP)):
                rate = higher
        else:
            while not holds(rate := round(rate * RATE_STEP)):
                if rate < 100:
                    raise BenchError("calls fail at any rate")
        self._highest_rates[start] = rate
        return rate

    def rate(self) -> None:
        ours, theirs = self._both(self._highest_rate)
        self._highest_rates[railgate] = round(median(ours))
        table.against_peers("Mute calls/s held for 60 s with none failed", ours, theirs,
                            at_least(2))

    def _talk(self, start: Starter, calls: int, codec: str = "PCMA") -> Talk:
        with start(self._site) as system:
            system.load.answer_with(codec)
            return trials.talk(system, calls, WINDOW)

    def _clear_talk(self, start: Starter, calls: int, codec: str = "PCMA") -> Talk:
        talk = self._talk(start, calls, codec)
        if talk.voice.heard + talk.voice.transcoded < 0.95 * talk.voice.sent:
            raise BenchError(f"{calls} calls lost over 5% of their audio")
        return talk

    def relay(self) -> None:
        ours, theirs, plain = self._in_turn(*(
            partial(self._clear_talk, start, 200)
            for start in [*BOTH, railgate_with(Setup(io_uring=False))]))
        table.against_peers("CPU for a packet at 200 calls, µs", [t.us_a_packet for t in ours],
                            [t.us_a_packet for t in theirs], at_most(0.8))
        table.against_peers("  where io_uring is forbidden", [t.us_a_packet for t in plain],
                            [t.us_a_packet for t in theirs], at_most(0.8))
        table.against_peers("  p99 delay, ms", [t.voice.p99_ms for t in ours],
                            [t.voice.p99_ms for t in theirs])

    def _most_calls(self) -> list[tuple[int, float]]:
        """Of railgate and of the peers, each with its p99 delay."""
        delays = {}

        def is_clear(start: Starter, calls: int) -> bool:
            try:
                voice = self._talk(start, calls).voice
            except CallsFailed:
                return False
            delays[start, calls] = voice.p99_ms
            # A load that falls behind offers less than it claims.
            if voice.loss < MOST_LOSS and voice.lag_ms > 100:
                table.remark(f"at {calls:,} calls the load fell behind, not the relay")
                return False
            return voice.loss < MOST_LOSS

        estimate = round(200 / self._clear_talk(railgate, 200).busy)
        found = highest([partial(is_clear, start) for start in BOTH], estimate // 4,
                        min(2 * estimate, MOST_CALLS), CALLS_STEP)
        if max(found) > MOST_CALLS * CALLS_STEP:
            table.remark("the search ended where this machine's descriptors do")
        return [(calls, delays[start, calls]) for start, calls in zip(BOTH, found)]

    def capacity(self) -> None:
        ours, theirs = zip(*self._in_turn(self._most_calls)[0])
        table.against_peers("G.711 calls on one core, under 0.01% lost", [n for n, _ in ours],
                            [n for n, _ in theirs], at_least(1.2))
        table.against_peers("  p99 delay at that number, ms", [ms for _, ms in ours],
                            [ms for _, ms in theirs])

    def _emergencies(self, title: str, routine_rate: int, most_ms: float) -> None:
        rounds = []
        for _ in range(self._rounds):
            with railgate(self._site, Setup(lines=1000)) as system:
                system.load.talk(True)
                system.load.establish(1000)
                system.load.dial("routine", routine_rate, trials.ENDLESS, BRIEF_HOLD_MS)
                began = time.monotonic()
                time.sleep(2)
                rounds.append(trials.preempt_all(system, 1000, rate=100))
                routine = system.load.calls("routine")
                seconds = time.monotonic() - began
        admitted = sum(calls.answered for calls in rounds) / sum(calls.started for calls in rounds)
        table.row(title, [calls.p99_ms for calls in rounds], at_most(most_ms))
        table.row("  admitted in all rounds, %", [100 * admitted], at_least(100))
        if routine_rate:
            table.remark(f"in the last round {routine.started / seconds:,.0f} routine calls/s came,"
                         f" and {routine.answered / seconds:,.0f}/s were answered")

    def priority(self) -> None:
        self._emergencies("Priority 0 that pre-empts one of 1,000 calls, p99 ms", 0, 5)
        rate = self._highest_rates.get(railgate) or self._brief_rate(railgate)
        self._emergencies("The same under twice the highest rate, p99 ms", 2 * rate, 20)

    def _memory(self, start: Starter) -> tuple[float, float, float]:
        """MB without calls, then kB for each of the first 2,000 and for each of the next."""
        with start(self._site) as system:
            empty = system.memory_bytes()
            trials.add_mute_calls(system, 2000)
            half = system.memory_bytes()
            trials.add_mute_calls(system, 2000)
            return empty / 1e6, (half - empty) / 2e6, (system.memory_bytes() - half) / 2e6

    def memory(self) -> None:
        ours, theirs = (list(zip(*rounds)) for rounds in self._both(self._memory))
        table.against_peers("Memory without calls, MB", ours[0], theirs[0])
        titles = ["Memory for each of the first 2,000 mute calls, kB",
                  "  for each of the next 2,000"]
        for title, our_rounds, their_rounds in zip(titles, ours[1:], theirs[1:]):
            table.against_peers(title, our_rounds, their_rounds, at_most(32), judges_ratio=False)
        with railgate(self._site) as system:
            trials.begin_steady_calls([system], 1000, BRIEF_HOLD_MS)
            time.sleep(2 * WINDOW)
            before, calls = system.memory_bytes(), system.load.calls("routine").completed
            time.sleep(100)
            wait_for("100,000 calls",
                     lambda: system.load.calls("routine").completed >= calls + 100000)
            after = system.memory_bytes()
        table.row("Memory at a steady 1,000 calls/s, MB", [before / 1e6])
        table.against_ours("  100,000 calls later", [after / 1e6], [before / 1e6], at_most(1.05))

    def _percent_of_core(self, setup: Setup, calls: int = 100, codec: str = "PCMA") -> float:
        talk = self._clear_talk(railgate_with(setup), calls, codec)
        if setup.recording and talk.recorded < 0.95 * talk.voice.sent:
            raise BenchError("over 5% of the audio did not reach the recorder")
        return 100 * talk.busy

    def features(self) -> None:
        """With 100 calls, so that the far end of SRTP fits beside the load."""
        plain, recorded, protected, transcoded, e1 = self._in_turn(
            partial(self._percent_of_core, Setup()),
            partial(self._percent_of_core, Setup(recording=True)),
            partial(self._percent_of_core, Setup(far_end="srtp")),
            partial(self._percent_of_core, Setup(), codec="PCMU"),
            partial(self._percent_of_core, Setup(far_end="e1"), calls=30))
        table.row("100 calls that talk, % of a core", plain)
        table.against_ours("  recorded as two streams", recorded, plain)
        table.against_ours("  with SRTP on one leg", protected, plain)
        table.against_ours("  between A-law and µ-law", transcoded, plain)
        table.row("One E1 with 30 calls, % of a core", e1)

    def restart(self) -> None:
        seconds = []
        with railgate(self._site) as system:
            system.load.talk(True)
            system.load.establish(1000)
            for _ in range(self._rounds):
                time.sleep(0.5)  # for the journal
                system.programs.pop().kill()
                began = time.monotonic()
                system.programs.append(start_railgate(self._site, system.folder,
                                                      self._site.system_core))
                seconds.append(time.monotonic() - began)
                resumed = ask(system.folder, "status")["counters"]["calls_resumed"]
                if resumed != 1000:
                    raise BenchError(f"only {resumed} of 1,000 calls were resumed")
        table.row("Ready after kill -9 with 1,000 calls, s", seconds, at_most(1))
