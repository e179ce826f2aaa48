"""Timing that the benchmarks share."""

import statistics
import time
from collections.abc import Callable, Mapping

TURN_SECONDS = 0.25


def median_seconds(work: Callable[[], object], repeats: int = 7) -> float:
    """The median time of `work`, after one run that compiles kernels and warms caches."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return statistics.median(times)


def side_by_side(works: Mapping[str, Callable[[], object]], rounds: int = 9) -> dict[str, float]:
    """Median seconds of each. They take turns, so that a machine's slow spell hits them all."""
    times: dict[str, list[float]] = {name: [] for name in works}
    for work in works.values():
        work()
    for _ in range(rounds):
        for name, work in works.items():
            turn: list[float] = []
            while sum(turn) < TURN_SECONDS:
                start = time.perf_counter()
                work()
                turn.append(time.perf_counter() - start)
            times[name].append(statistics.median(turn))
    return {name: statistics.median(seconds) for name, seconds in times.items()}
