"""Solving for a user's costs, which may span more digits than a solver tells apart.

A solver's tolerance is a share of its largest cost. Beside an edge of 10¹⁵, which is how tables
forbid one, it takes a tour of 170 for as good as one of 124.
"""

import numpy as np

from inferopt.problems.modelling.proofs import is_resolved, small_size
from inferopt.problems.suite.tasks.task import Task
from inferopt.problems.support.deadline import Deadline

# An entry that is only this large in a solution is the solver's way to write 0.
_UNUSED = 1e-6


def checked_optimum(task: Task, theta: np.ndarray, seconds: float) -> tuple[np.ndarray, float]:
    """As `Task.search` for one θ, with no proof that the solver's tolerance could have spoilt.

    Entries that are too bad for any optimum are raised until they do no harm. That can only help
    the solutions that use them, so an optimum that still avoids them is one for the true θ.
    """
    deadline, theta = Deadline(seconds), theta.astype(float)
    [best], [bound] = task.search(theta[None], seconds)
    solved = theta
    while not _is_resolved(task, solved) and not deadline.passed:
        # No solution that has an entry under this floor reaches the value of the best one.
        floor = 2 * (solved @ best - solved.clip(min=0).sum()) - small_size(theta)
        if solved.min() >= 2 * floor:
            break
        raised = theta.clip(min=floor)
        [found], [its_bound] = task.search(raised[None], deadline.left)
        if (found[theta < floor] > _UNUSED).any():
            break
        solved, best, bound = raised, np.where(theta < floor, 0.0, found), its_bound
    if _is_resolved(task, solved):
        return best, bound
    return best, np.nanmax([bound, theta @ best]) + task.precision * np.ptp(solved)


def _is_resolved(task: Task, theta: np.ndarray) -> bool:
    return is_resolved(task.precision * np.ptp(theta), theta)
