"""Prints each figure as soon as it is known."""

from collections.abc import Sequence
from dataclasses import dataclass
from statistics import median

LINE = "{:<52} {:>24} {:>24} {:>6}  {}"

Rounds = Sequence[float]


@dataclass(frozen=True)
class Goal:
    limit: float
    is_ceiling: bool

    def verdict(self, value: float) -> str:
        is_met = value <= self.limit if self.is_ceiling else value >= self.limit
        return f"{'≤' if self.is_ceiling else '≥'} {self.limit:g}: {'met' if is_met else 'MISSED'}"


def at_most(limit: float) -> Goal:
    return Goal(limit, is_ceiling=True)


def at_least(limit: float) -> Goal:
    return Goal(limit, is_ceiling=False)


def figure(value: float) -> str:
    return f"{value:,.{0 if abs(value) >= 100 else 1 if abs(value) >= 10 else 2}f}"


def spread(rounds: Rounds) -> str:
    if len(set(rounds)) == 1:
        return figure(rounds[0])
    return f"{figure(median(rounds))} ({figure(min(rounds))}-{figure(max(rounds))})"


def show(*cells: str) -> None:
    print(LINE.format(*cells).rstrip(), flush=True)


def heading() -> None:
    show("Median (least-most)", "railgate", "Kamailio, rtpengine", "ratio", "goal")


def row(title: str, ours: Rounds, goal: Goal | None = None) -> None:
    show(title, spread(ours), "", "", goal.verdict(median(ours)) if goal else "")


def ratio_cells(ours: Rounds, base: Rounds, goal: Goal | None,
                judges_ratio: bool = True) -> tuple[str, str]:
    ratio = median(ours) / median(base)
    return f"{ratio:.2f}", goal.verdict(ratio if judges_ratio else median(ours)) if goal else ""


def against_peers(title: str, ours: Rounds, theirs: Rounds, goal: Goal | None = None,
                  judges_ratio: bool = True) -> None:
    show(title, spread(ours), spread(theirs), *ratio_cells(ours, theirs, goal, judges_ratio))


def against_ours(title: str, ours: Rounds, earlier: Rounds, goal: Goal | None = None) -> None:
    show(title, spread(ours), "", *ratio_cells(ours, earlier, goal))


def remark(text: str) -> None:
    print(f"    {text}", flush=True)
