"""Recovering beam search (Della Croce and T'kindt, 2002)."""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.machine_scheduling.instance import Jobs
from inferopt.problems.machine_scheduling.tree_search.nodes import fill_bounds, root_of, space_of
from inferopt.problems.machine_scheduling.tree_search.search import expand
from inferopt.problems.support.deadline import Deadline

WIDTH = 2
# How far back the recovering step tries the newest job.
_REACH = 30
_FILTER = 4


def recovering_beam_search(jobs: Jobs, deadline: Deadline) -> np.ndarray | None:
    """Nodes are judged by their SRPT bound. None if time runs out."""
    space = space_of(*jobs.times)
    nodes = root_of(space)
    schedules, free = np.zeros((1, len(jobs)), np.int64), np.zeros((1, len(jobs) + 1))
    for depth in range(1, len(jobs) + 1):
        # The filter: children whose bound rises by many jobs' lengths are rarely the best.
        for margin in (_FILTER * jobs.processing.mean(), np.inf):
            deeper = expand(space, nodes, depth, nodes.bound.min() + margin, deadline)
            if deeper is None or len(deeper.job):
                break
        if deeper is None:
            return None
        nodes = deeper.take(deeper.bound.argsort(kind="stable")[:WIDTH])
        schedules, free = schedules[nodes.parent], free[nodes.parent]
        schedules[:, depth - 1] = nodes.job
        for node, (schedule, free_at) in enumerate(zip(schedules, free, strict=True)):
            if saved := _recover(*jobs.times, schedule[:depth], free_at):
                nodes.cost[node] -= saved
                nodes.clock[node] = max(free_at[depth], space.release[min(depth, len(jobs) - 1)])
                fill_bounds(space, nodes, node, node + 1)
    return schedules[nodes.cost.argmin()]


@kernel
def _recover(
    release: np.ndarray, processing: np.ndarray, schedule: np.ndarray, free: np.ndarray
) -> float:
    """Move the last job forward if that gives a dominating partial schedule; return the saving.

    `free[k]` is when position k − 1 ends, and is kept up to date.
    """
    last, job = len(schedule) - 1, schedule[-1]
    free[last + 1] = max(free[last], release[job]) + processing[job]
    remaining = len(release) - len(schedule)
    next_start = max(free[last + 1], release[len(schedule)]) if remaining else np.inf
    best, best_gain, saved = last, 0.0, 0.0
    for place in range(max(0, last - _REACH), last):
        clock = max(free[place], release[job]) + processing[job]
        saving = free[place + 1] - clock
        for position in range(place, last):
            clock = max(clock, release[schedule[position]]) + processing[schedule[position]]
            saving += free[position + 2] - clock
        gain = saving - remaining * max(clock - next_start, 0.0)
        if gain > best_gain:
            best, best_gain, saved = place, gain, saving
    for position in range(best, last + 1):
        job, schedule[position] = schedule[position], job
        free[position + 1] = max(free[position], release[schedule[position]])
        free[position + 1] += processing[schedule[position]]
    return saved
