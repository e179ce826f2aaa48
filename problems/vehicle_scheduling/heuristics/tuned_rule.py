"""The padded rule as a baseline, with its minutes tuned on validation timetables."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

import numpy as np

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.bases.labelled import fingerprint
from inferopt.problems.support.cache import Arrays, cached_arrays
from inferopt.problems.vehicle_scheduling.heuristics.rematch import rematched
from inferopt.problems.vehicle_scheduling.instance import Timetable
from inferopt.problems.vehicle_scheduling.padding import best_padding, padded

# Tuning takes timetables until they hold this many tasks: without the decoder, and with it.
TUNING_TASKS = {False: 10_000, True: 3000}
# Part of the cache key: raise it with any change to the rule, the decoder or the tuning.
VERSION = 1


@dataclass(frozen=True)
class PaddedRule:
    """`minutes` is called at the first decision, as tuning takes time."""

    minutes: Callable[[], float]
    decoded: bool

    def __call__(self, timetable: Timetable) -> np.ndarray:
        return _decide(timetable, self.minutes(), self.decoded)


def tune_padding(validation: Iterable[Timetable], decoded: bool) -> float:
    """The minutes of padding with which the first of these timetables cost least."""
    timetables: list[Timetable] = []
    for timetable in validation:
        timetables.append(timetable)
        if sum(map(len, timetables)) >= TUNING_TASKS[decoded]:
            break

    def total_cost(minutes: float) -> float:
        def cost(timetable: Timetable) -> float:
            return timetable.cost(_decide(timetable, minutes, decoded))

        # Copies, so that what they derive is freed after use.
        return sum(thread_map(lambda timetable: cost(replace(timetable)), timetables))

    def build() -> Arrays:
        return {"minutes": best_padding(total_cost)}

    key = {"on": list(map(fingerprint, timetables)), "decoded": decoded, "version": VERSION}
    return float(cached_arrays("vehicle_scheduling", key, build)["minutes"])


def _decide(timetable: Timetable, minutes: float, decoded: bool) -> np.ndarray:
    schedule = padded(timetable, minutes)
    return rematched(timetable, schedule) if decoded else schedule
