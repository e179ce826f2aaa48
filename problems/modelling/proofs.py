"""Whether a proof of optimality is fine enough to mean anything for an instance's own numbers.

Solvers prove up to a tolerance, which grows with the largest numbers. Beside a cost of 10¹⁵, it
can swallow all the others.
"""

from dataclasses import replace

import numpy as np

from inferopt.problems.contract import Solution

#: What the rounding of a sum may leave, as a share of its terms' sizes.
SUM_ROUNDING = 1e-15
# A tolerance must stay under this share of the small numbers.
_RESOLUTION = 0.01


def small_size(numbers: np.ndarray) -> float:
    """A size near the smallest that is not 0. Two, or one in a hundred, may be near 0 by chance."""
    sizes = np.abs(numbers[numbers != 0])
    if not len(sizes):
        return np.inf
    rank = min(max(2, len(sizes) // 100), len(sizes) - 1)
    return float(np.partition(sizes, rank)[rank])


def is_resolved(tolerance: float, numbers: np.ndarray) -> bool:
    """Whether the tolerance is far smaller than these costs or times."""
    return tolerance <= _RESOLUTION * small_size(numbers)


def unless_too_coarse(solution: Solution, tolerance: float, numbers: np.ndarray) -> Solution:
    """The solution; with no proof, and a lower bound, if its tolerance hides these numbers."""
    if solution.bound is None or is_resolved(tolerance, numbers):
        return solution
    return replace(solution, bound=float(solution.bound - tolerance), optimal=False)
