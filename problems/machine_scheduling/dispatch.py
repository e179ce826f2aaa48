"""Rules that pick the next job, each in O(log n).

The unscheduled jobs are the leaves of a tournament tree, in order of release, and each inner node
holds the shortest job below it.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel

NONE = -1


@kernel
def _shorter(processing: np.ndarray, first: int, second: int) -> int:
    if first == NONE or second == NONE:
        return max(first, second)
    return first if (processing[first], first) < (processing[second], second) else second


@kernel
def full_tree(processing: np.ndarray) -> np.ndarray:
    size = len(processing)
    tree = np.arange(-size, size)
    for node in range(size - 1, 0, -1):
        tree[node] = _shorter(processing, tree[2 * node], tree[2 * node + 1])
    return tree


@kernel
def set_waiting(tree: np.ndarray, processing: np.ndarray, job: int, waiting: bool) -> None:
    node = len(processing) + job
    tree[node] = job if waiting else NONE
    while node > 1:
        node //= 2
        tree[node] = _shorter(processing, tree[2 * node], tree[2 * node + 1])


@kernel
def shortest_of_first(tree: np.ndarray, processing: np.ndarray, count: int) -> int:
    low, high, best = len(processing), len(processing) + count, NONE
    while low < high:
        if low % 2:
            best = _shorter(processing, best, tree[low])
        if high % 2:
            best = _shorter(processing, best, tree[high - 1])
        low, high = (low + 1) // 2, high // 2
    return best


@kernel
def released_by(release: np.ndarray, clock: float, scheduled: int) -> tuple[int, float]:
    """How many jobs are released once one is waiting, and when that is."""
    clock = max(clock, release[scheduled])
    return int(np.searchsorted(release, clock, side="right")), clock


@kernel
def next_job(
    tree: np.ndarray,
    release: np.ndarray,
    processing: np.ndarray,
    clock: float,
    scheduled: int,
    may_wait: bool,
) -> int:
    """The shortest released job. With `may_wait`, the choice of the APRTF rule (Chu, 1992).

    APRTF finds the job with the least start + end. It waits for that job if what the pair gains
    makes up for the most that the idle time can cost all the others.
    """
    released, clock = released_by(release, clock, scheduled)
    ready = shortest_of_first(tree, processing, released)
    awaited, least, job = ready, 2 * clock + processing[ready], released
    while may_wait and job < len(release) and 2 * release[job] < least:
        if 2 * release[job] + processing[job] < least:
            awaited, least = job, 2 * release[job] + processing[job]
        job += 1
    if awaited == ready:
        return ready
    ready_end, awaited_end = clock + processing[ready], release[awaited] + processing[awaited]
    end_if_waiting = awaited_end + processing[ready]
    gain = ready_end + max(ready_end, release[awaited]) + processing[awaited]
    gain -= awaited_end + end_if_waiting
    others, risk = len(release) - scheduled - 2, release[awaited] - clock
    if others and released - scheduled == 1:
        risk = min(risk, end_if_waiting - release[released + (awaited == released)])
    return ready if gain < others * risk else awaited


@kernel
def dispatch(release: np.ndarray, processing: np.ndarray, may_wait: bool) -> np.ndarray:
    tree, schedule, clock = full_tree(processing), np.empty(len(release), np.int64), 0.0
    for position in range(len(release)):
        job = schedule[position] = next_job(tree, release, processing, clock, position, may_wait)
        set_waiting(tree, processing, job, False)
        clock = max(clock, release[job]) + processing[job]
    return schedule
