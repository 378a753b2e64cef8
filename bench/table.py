"""Prints each figure as soon as it is known."""

from dataclasses import dataclass
from statistics import median

LINE = "{:<52} {:>24} {:>24} {:>6}  {}"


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


def spread(rounds: list[float]) -> str:
    if len(set(rounds)) == 1:
        return figure(rounds[0])
    return f"{figure(median(rounds))} ({figure(min(rounds))}-{figure(max(rounds))})"


def heading() -> None:
    print(LINE.format("Median (least-most)", "railgate", "Kamailio, rtpengine", "ratio", "goal"),
          flush=True)


def row(title: str, ours: list[float], goal: Goal | None = None) -> None:
    verdict = goal.verdict(median(ours)) if goal else ""
    print(LINE.format(title, spread(ours), "", "", verdict).rstrip(), flush=True)


def ratio_row(title: str, ours: list[float], base: list[float], goal: Goal | None = None,
              shows_base: bool = True) -> None:
    """The goal is for the ratio. A base that is not shown is an earlier row of ours."""
    ratio = median(ours) / median(base)
    print(LINE.format(title, spread(ours), spread(base) if shows_base else "", f"{ratio:.2f}",
                      goal.verdict(ratio) if goal else "").rstrip(), flush=True)


def remark(text: str) -> None:
    print(f"    {text}", flush=True)
