"""A matheuristic (after Della Croce et al., 2014): windows of a schedule, re-solved exactly."""

import numpy as np

from inferopt.problems.machine_scheduling.instance import TOLERANCE, Jobs, completions
from inferopt.problems.machine_scheduling.tails import refresh, tail_change, tails_of
from inferopt.problems.machine_scheduling.tree_search.nodes import space_of
from inferopt.problems.machine_scheduling.tree_search.search import search
from inferopt.problems.support.deadline import Deadline

WINDOW = 24
# Far more partial schedules than a window has been seen to need.
_WIDTH = 100_000


def resolve_windows(jobs: Jobs, schedule: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Half-overlapping windows, each best given the jobs before and after, until none improves."""
    (release, processing), schedule = jobs.times, schedule.copy()
    least_gain = TOLERANCE * (jobs.cost(schedule) - jobs.offset)
    improved = True
    while improved:
        tails, clock, improved = tails_of(release, processing, schedule), 0.0, False
        for first in range(0, max(1, len(jobs) - WINDOW // 2), WINDOW // 2):
            if deadline.passed:
                return schedule
            last = min(first + WINDOW, len(jobs))
            inside = np.sort(schedule[first:last])
            ends = completions(release, processing, schedule[first:last], clock)
            # No order of the window ends sooner than the order of release.
            soonest = completions(release, processing, inside, clock)[-1]
            best = ends.sum() - least_gain
            cutoff = best - tail_change(tails, last, ends[-1], soonest)
            space = space_of(np.maximum(release[inside], clock), processing[inside])
            for order in search(space, cutoff, _WIDTH, deadline, len(jobs) - last).schedules:
                new_ends = completions(release, processing, inside[order], clock)
                if (
                    value := new_ends.sum() + tail_change(tails, last, ends[-1], new_ends[-1])
                ) < best:
                    best, improved, schedule[first:last] = value, True, inside[order]
            refresh(tails, release, processing, schedule, first, last)
            clock = completions(release, processing, schedule[first:last][: WINDOW // 2], clock)[-1]
    return schedule
