"""Improving a schedule: a local search, and release-date iteration (RDI; Chand et al., 1996).

RDI holds a job back so that another takes its position, lets a dispatching rule schedule what
follows, and keeps the result if it costs less. Ours stops the rule as soon as it has scheduled the
same set of jobs as the old schedule, whose end is then kept.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.machine_scheduling.dispatch import (
    full_tree,
    next_job,
    released_by,
    set_waiting,
    shortest_of_first,
)
from inferopt.problems.machine_scheduling.instance import TOLERANCE, Jobs, positions
from inferopt.problems.machine_scheduling.tails import Tails, refresh, tail_change, tails_of
from inferopt.problems.support.deadline import Deadline

# Rivals tried at each position: the shortest released jobs, and the next to be released.
_RIVALS = 3
# How far forward the local search moves a job, which keeps it linear.
_REACH = 256
_POSITIONS_PER_CLOCK_CHECK = 128


def improve(jobs: Jobs, schedule: np.ndarray) -> np.ndarray:
    """The decoder of the paper's IMLH."""
    return iterate_release_dates(jobs, local_search(*jobs.times, schedule), Deadline(np.inf))


@kernel
def local_search(release: np.ndarray, processing: np.ndarray, schedule: np.ndarray) -> np.ndarray:
    """Swap neighbours while the second is shorter, and is released when the first starts."""
    schedule, free = schedule.copy(), np.zeros(len(schedule) + 1)
    for last in range(len(schedule)):
        job, place = schedule[last], last
        while place > max(0, last - _REACH):
            before = schedule[place - 1]
            start = max(free[place - 1], release[before])
            if processing[job] >= processing[before] or release[job] > start:
                break
            schedule[place] = before
            place -= 1
        schedule[place] = job
        for position in range(place, last + 1):
            placed = schedule[position]
            free[position + 1] = max(free[position], release[placed]) + processing[placed]
    return schedule


def iterate_release_dates(jobs: Jobs, schedule: np.ndarray, deadline: Deadline) -> np.ndarray:
    """Passes over all positions, until one improves nothing."""
    schedule, improved = schedule.copy(), True
    least_gain = TOLERANCE * (jobs.cost(schedule) - jobs.offset)
    while improved:
        state = schedule, positions(schedule), full_tree(jobs.times[1]), np.empty_like(schedule)
        tails, clock, improved = tails_of(*jobs.times, schedule), 0.0, False
        for first in range(0, len(jobs), _POSITIONS_PER_CLOCK_CHECK):
            if deadline.passed:
                return schedule
            clock, gained = _sweep(*jobs.times, *state, tails, first, clock, least_gain)
            improved |= gained
    return schedule


@kernel
def _sweep(
    release: np.ndarray,
    processing: np.ndarray,
    schedule: np.ndarray,
    place: np.ndarray,
    tree: np.ndarray,
    trial: np.ndarray,
    tails: Tails,
    first: int,
    clock: float,
    least_gain: float,
) -> tuple[float, bool]:
    gained = False
    for position in range(first, min(first + _POSITIONS_PER_CLOCK_CHECK, len(schedule))):
        for job in _rivals(release, processing, tree, clock, position):
            if job == schedule[position]:
                continue
            old, new, change, end, furthest = clock, clock, 0.0, position, position
            while end <= furthest:
                if end > position:
                    job = next_job(tree, release, processing, new, end, True)
                set_waiting(tree, processing, job, False)
                trial[end], furthest = job, max(furthest, place[job])
                new = max(new, release[job]) + processing[job]
                old = max(old, release[schedule[end]]) + processing[schedule[end]]
                change += new - old
                end += 1
            for job in trial[position:end]:
                set_waiting(tree, processing, job, True)
            if change + tail_change(tails, end, old, new) < -least_gain:
                for moved in range(position, end):
                    schedule[moved], place[trial[moved]] = trial[moved], moved
                refresh(tails, release, processing, schedule, position, end)
                gained = True
        set_waiting(tree, processing, schedule[position], False)
        clock = max(clock, release[schedule[position]]) + processing[schedule[position]]
    return clock, gained


@kernel
def _rivals(
    release: np.ndarray, processing: np.ndarray, tree: np.ndarray, clock: float, scheduled: int
) -> list[int]:
    released, clock = released_by(release, clock, scheduled)
    rivals = []
    for _ in range(min(_RIVALS, released - scheduled)):
        job = shortest_of_first(tree, processing, released)
        rivals.append(job)
        set_waiting(tree, processing, job, False)
    for job in rivals:
        set_waiting(tree, processing, job, True)
    shortest = processing[rivals[0]]
    for job in range(released, len(release)):
        if release[job] >= clock + shortest or len(rivals) == 2 * _RIVALS:
            break
        if processing[job] < shortest:
            rivals.append(job)
    return rivals
