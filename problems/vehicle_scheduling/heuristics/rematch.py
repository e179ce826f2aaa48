"""A search whose cut sweeps across the day, rejoining the routes at each stop.

Such rounds seldom change the number of vehicles, so the search first tries smaller and larger
fleets. It then adds fading noise to the prices, which leads out of local optima.
"""

import numpy as np

from inferopt.problems.support.deadline import Deadline
from inferopt.problems.vehicle_scheduling.delays import DEPOT, knock_on_delays
from inferopt.problems.vehicle_scheduling.heuristics.rejoin import rejoin
from inferopt.problems.vehicle_scheduling.instance import Timetable, is_first, vehicles

# These were chosen on generated validation timetables of 25, 100 and 1000 tasks.
CUTS_PER_SWEEP, TASKS_PER_CUT = 32, 3
FLEET_TRIALS, FLEET_STEP = 8, 0.04
NOISY_SWEEPS = 11


def rematched(
    timetable: Timetable, schedule: np.ndarray, deadline: Deadline | None = None
) -> np.ndarray:
    """Never worse than `schedule`. The search is seeded, so its answer is always the same."""
    search = _Search(timetable, schedule, deadline or Deadline(np.inf))
    search.sweep(search.sweep(schedule))
    search.resize_fleet()
    search.anneal()
    return search.best


class _Search:
    def __init__(self, timetable: Timetable, schedule: np.ndarray, deadline: Deadline) -> None:
        self.timetable, self.deadline = timetable, deadline
        self.best, self.least = schedule, timetable.cost(schedule)
        self.rng = np.random.default_rng(0)

    def resize_fleet(self) -> None:
        """A step that pays is taken again. After one that fails comes half a step the other way."""
        step, failures = -max(1, round(FLEET_STEP * vehicles(self.best))), 0
        for _ in range(FLEET_TRIALS):
            before = vehicles(self.best)
            self.sweep(self._with_more(step) if step > 0 else self.sweep(self.best, 0.0, step))
            failures = 0 if vehicles(self.best) != before else failures + 1
            if failures >= 2 and abs(step) == 1:
                return
            if failures:
                step = -int(np.sign(step)) * max(1, abs(step) // 2)

    def anneal(self) -> None:
        typical_delay = float(knock_on_delays(self.timetable.delays, self.best).mean())
        schedule = self.best
        for share in [*np.linspace(1, 0, NOISY_SWEEPS), 0]:
            schedule = self.sweep(schedule, noise=share * typical_delay)

    def sweep(
        self, schedule: np.ndarray, noise: float = 0.0, fleet_change: int = 0, first_cut: int = 0
    ) -> np.ndarray:
        if self.deadline.passed:
            return schedule
        timetable, schedule = self.timetable, schedule.copy()
        count = min(CUTS_PER_SWEEP, 1 + len(timetable) // TASKS_PER_CUT)
        cuts = ((np.arange(count) + self.rng.random()) / count * len(timetable)).astype(np.int64)
        facts = timetable.delays, timetable.feasible, timetable.start.astype(float)
        costs = float(timetable.vehicle_cost), float(timetable.delay_cost)
        rejoin(*facts, costs, schedule, cuts[cuts >= first_cut], noise, self.rng, fleet_change)
        if (cost := timetable.cost(schedule)) < self.least:
            self.best, self.least = schedule, cost
        return schedule

    def _with_more(self, count: int) -> np.ndarray:
        """Some routes lose their first task, whose vehicle the sweep then finds work for."""
        schedule = self.best.copy()
        firsts = np.flatnonzero(is_first(schedule) & (schedule != DEPOT))
        parted = firsts[np.argsort(schedule[firsts])[:count]]
        first_cut = int(schedule[parted].max(initial=-1)) + 1
        schedule[parted] = DEPOT
        return self.sweep(schedule, fleet_change=count, first_cut=first_cut)
