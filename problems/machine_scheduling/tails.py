"""The cost of the end of a schedule, for any time at which the machine becomes free.

Let a position's lag be its job's release less all the work before it. A position ends at the work
up to it plus the greatest lag so far, so only the positions that set a record of lag matter.
"""

from typing import NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel


class Tails(NamedTuple):
    """Per position: the work before it, its lag, the next greater lag, and running maxima's sum."""

    work: np.ndarray
    lag: np.ndarray
    record: np.ndarray
    total: np.ndarray


@kernel
def tails_of(release: np.ndarray, processing: np.ndarray, schedule: np.ndarray) -> Tails:
    size = len(schedule) + 1
    tails = Tails(np.zeros(size), np.full(size, np.inf), np.zeros(size, np.int64), np.zeros(size))
    refresh(tails, release, processing, schedule, 0, len(schedule))
    return tails


@kernel
def refresh(
    tails: Tails,
    release: np.ndarray,
    processing: np.ndarray,
    schedule: np.ndarray,
    first: int,
    last: int,
) -> None:
    """After positions `first` to `last` − 1 are reordered. Earlier tails become stale."""
    for position in range(first, last):
        tails.work[position + 1] = tails.work[position] + processing[schedule[position]]
        tails.lag[position] = release[schedule[position]] - tails.work[position]
    for position in range(last - 1, first - 1, -1):
        record = tails.record[position] = _first_above(tails, position + 1, tails.lag[position])
        tails.total[position] = tails.lag[position] * (record - position) + tails.total[record]


@kernel
def tail_change(tails: Tails, position: int, old_clock: float, new_clock: float) -> float:
    """How much more the positions from this one cost, if they may begin at the new time."""
    old, new = old_clock - tails.work[position], new_clock - tails.work[position]
    if old == new:
        return 0.0
    old_end, new_end = _first_above(tails, position, old), _first_above(tails, position, new)
    running = new * (new_end - position) - old * (old_end - position)
    return running + (tails.total[new_end] - tails.total[old_end])


@kernel
def _first_above(tails: Tails, position: int, lag: float) -> int:
    while tails.lag[position] <= lag:
        position = tails.record[position]
    return position
