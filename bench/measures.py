"""What is measured, and the goals. docs/performance.md gives the method in words."""

import resource
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from statistics import median

import table
import trials
from processes import BenchError
from systems import Setup, Site, System, ask, peers, railgate, start_railgate
from table import at_least, at_most
from trials import Talk

Starter = Callable[[Site], AbstractContextManager[System]]

WINDOW = 5  # seconds of a round that counts CPU or packets
# Short, so that the descriptors last at any rate, yet long enough for the journal to write each call.
BRIEF_HOLD_MS = 250
RATE_STEP = 0.92
MOST_LOSS = 0.0001
# Four sockets a call, and some to spare.
MOST_CALLS = resource.getrlimit(resource.RLIMIT_NOFILE)[1] // 4 - 100


def lost_records(system: System) -> int:
    """A rate that costs railgate a call record is not held."""
    status = ask(system.folder, "status")
    return int(status["counters"]["records_lost"]) if status else 0


class Measures:
    def __init__(self, site: Site, rounds: int) -> None:
        self._site = site
        self._rounds = range(rounds)
        self._sustainable_rate = 0

    def _call_cost(self, start: Starter, hold_ms: int = 1000) -> list[float]:
        with start(self._site) as system:
            trials.begin_steady_calls(system, 200, hold_ms)
            return [trials.cpu_for_a_call(system, WINDOW) for _ in self._rounds]

    def calls(self) -> None:
        ours = self._call_cost(railgate)
        table.ratio_row("CPU for a call at 200 calls/s, µs", ours, self._call_cost(peers),
                        at_most(0.5))
        table.ratio_row("  with 2,000 calls up, not 200", self._call_cost(railgate, 10000), ours,
                        at_most(1.2), shows_base=False)
        table.ratio_row("  with 10,000 routes, not 100",
                        self._call_cost(lambda site: railgate(site, Setup(routes=10000))), ours,
                        at_most(1.2), shows_base=False)

    def _holds(self, start: Starter, rate: float, seconds: int) -> bool:
        with start(self._site) as system:
            return (trials.holds_rate(system, round(rate), seconds, BRIEF_HOLD_MS)
                    and not lost_records(system))

    def _brief_rate(self, start: Starter) -> float:
        """What is held for a few seconds, which is where the search for a minute begins."""
        held, failed = 250.0, 32000.0
        while held < failed * RATE_STEP:
            rate = (held * failed) ** 0.5
            held, failed = (rate, failed) if self._holds(start, rate, WINDOW) else (held, rate)
        return held

    def _highest_rate(self, start: Starter, rate: float) -> float:
        """Steps up from this rate while it is held, or down until it is."""
        if self._holds(start, rate, 60):
            while self._holds(start, rate / RATE_STEP, 60):
                rate /= RATE_STEP
            return rate
        while not self._holds(start, rate := rate * RATE_STEP, 60):
            if rate < 10:
                raise BenchError("calls fail at any rate")
        return rate

    def _highest_rates(self, start: Starter) -> list[float]:
        rates = [self._highest_rate(start, self._brief_rate(start))]
        for _ in self._rounds[1:]:
            rates.append(self._highest_rate(start, rates[-1] / RATE_STEP))
        return rates

    def rate(self) -> None:
        ours = self._highest_rates(railgate)
        self._sustainable_rate = round(median(ours))
        table.ratio_row("Calls/s held for 60 s with none failed", ours, self._highest_rates(peers),
                        at_least(2))

    def _talks(self, start: Starter, calls: int, codec: str = "PCMA") -> list[Talk]:
        with start(self._site) as system:
            system.load.answer_with(codec)
            system.load.establish(calls)
            trials.talk(system, 1)
            talks = [trials.talk(system, WINDOW) for _ in self._rounds]
            trials.require_sound(system)
            if median((talk.voice.heard + talk.voice.unstamped) / talk.voice.sent
                      for talk in talks) < 0.99:
                raise BenchError(f"{calls} calls lost over 1% of their audio")
            return talks

    def relay(self) -> None:
        ours, theirs = ([1e6 * talk.cpu_seconds / talk.voice.sent
                         for talk in self._talks(start, 200)] for start in (railgate, peers))
        table.ratio_row("CPU for a packet at 200 calls, µs", ours, theirs, at_most(0.8))

    def _most_calls(self, start: Starter) -> tuple[int, Talk]:
        """Adds calls until two steps in a row lose too much."""
        best = None
        calls, misses = 250, 0
        with start(self._site) as system:
            while misses < 2 and calls <= MOST_CALLS:
                system.load.establish(calls)
                talk = trials.talk(system, WINDOW)
                # A load that falls behind offers less than it claims.
                if talk.voice.loss < MOST_LOSS and talk.voice.lag_ms < 100:
                    best, misses = (calls, talk), 0
                else:
                    misses += 1
                    if misses == 1 and talk.voice.loss < MOST_LOSS:
                        table.remark(f"at {calls:,} calls the load fell behind, not the relay")
                    time.sleep(1)  # for the backlog
                calls = round(calls * min(max(0.85 / talk.busy, 1.08), 2))
        if not best:
            raise BenchError("even 250 calls lose audio")
        if misses == 0:
            table.remark(f"{best[0]:,} calls is as far as this machine's descriptors go")
        return best

    def capacity(self) -> None:
        rounds = [[self._most_calls(start) for start in (railgate, peers)] for _ in self._rounds]
        ours, theirs = zip(*rounds)
        table.ratio_row("G.711 calls on one core, under 0.01% lost", [calls for calls, _ in ours],
                        [calls for calls, _ in theirs], at_least(1.2))
        table.ratio_row("  p99 delay at that number, ms", [talk.voice.p99_ms for _, talk in ours],
                        [talk.voice.p99_ms for _, talk in theirs])
        table.ratio_row("  p99 delay at 1,000 calls, ms", *(
            [talk.voice.p99_ms for talk in self._talks(start, 1000)] for start in (railgate, peers)))

    def _emergencies(self, title: str, routine_rate: int, most_ms: float) -> None:
        rounds = []
        for _ in self._rounds:
            with railgate(self._site, Setup(lines=1000)) as system:
                system.load.establish(1000)
                system.load.talk(True)
                system.load.dial("routine", routine_rate, trials.ENDLESS, BRIEF_HOLD_MS)
                began = time.monotonic()
                time.sleep(2)
                rounds.append(trials.preempt_all(system, 1000, rate=100))
                routine = system.load.calls("routine")
                seconds = time.monotonic() - began
        table.row(title, [calls.p99_ms for calls in rounds], at_most(most_ms))
        table.row("  admitted in all rounds, %", [100 * sum(calls.answered for calls in rounds)
                                                  / sum(calls.started for calls in rounds)],
                  at_least(100))
        if routine_rate:
            table.remark(f"in the last round {routine.started / seconds:,.0f} routine calls/s came,"
                         f" and {routine.answered / seconds:,.0f} were answered")

    def priority(self) -> None:
        self._emergencies("Priority 0 that pre-empts one of 1,000 calls, p99 ms", 0, 5)
        rate = self._sustainable_rate or round(self._brief_rate(railgate))
        self._emergencies("The same under twice the highest rate, p99 ms", 2 * rate, 20)

    def _kilobytes_for_a_call(self, start: Starter) -> float:
        with start(self._site) as system:
            before = system.memory_bytes()
            system.load.establish(2000)
            trials.talk(system, 1)
            trials.require_sound(system)
            return (system.memory_bytes() - before) / 2000 / 1000

    def memory(self) -> None:
        ours, theirs = ([self._kilobytes_for_a_call(start) for _ in self._rounds]
                        for start in (railgate, peers))
        table.ratio_row("Memory for each of 2,000 calls, kB", ours, theirs)
        table.row("  against the goal", ours, at_most(32))
        with railgate(self._site) as system:
            trials.begin_steady_calls(system, 2000, BRIEF_HOLD_MS)
            time.sleep(WINDOW)
            before, calls = system.memory_bytes(), system.load.calls("routine").completed
            while system.load.calls("routine").completed < calls + 100000:
                time.sleep(1)
                trials.require_sound(system)
            table.row("Memory at a steady 2,000 calls/s, MB", [before / 1e6])
            table.ratio_row("  100,000 calls later", [system.memory_bytes() / 1e6], [before / 1e6],
                            at_most(1.02), shows_base=False)

    def _share_of_core(self, setup: Setup, calls: int, codec: str = "PCMA") -> list[float]:
        talks = self._talks(lambda site: railgate(site, setup), calls, codec)
        return [100 * talk.busy for talk in talks]

    def features(self) -> None:
        plain = self._share_of_core(Setup(), 200)
        table.row("200 calls that talk, % of a core", plain)
        for title, setup, codec in [("recorded as two streams", Setup(recording=True), "PCMA"),
                                    ("with SRTP on one leg", Setup(far_end="srtp"), "PCMA"),
                                    ("from A-law to µ-law", Setup(), "PCMU")]:
            table.ratio_row(f"  {title}", self._share_of_core(setup, 200, codec), plain,
                            shows_base=False)
        table.row("One E1 with 30 calls, % of a core", self._share_of_core(Setup(far_end="e1"), 30))

    def restart(self) -> None:
        seconds = []
        with railgate(self._site) as system:
            system.load.establish(1000)
            for _ in self._rounds:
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
