"""Finds the highest load that passes."""

from collections.abc import Callable

from processes import BenchError


def highest(tests: list[Callable[[int], bool]], least: int, most: int, step: float) -> list[int]:
    """For each test, to within the factor `step`. The searches take turns, trial by trial."""
    passed, failed = [least] * len(tests), [most] * len(tests)
    while passed[0] < failed[0] * step:
        for i, passes in enumerate(tests):
            between = round((passed[i] * failed[i]) ** 0.5)
            (passed if passes(between) else failed)[i] = between
    if any(found == least and not passes(least) for found, passes in zip(passed, tests)):
        raise BenchError(f"even {least} is too many")
    return passed
