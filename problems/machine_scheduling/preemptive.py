"""The shortest-remaining-time schedule (SRPT): optimal if jobs may be paused, so a lower bound."""

import heapq
from typing import NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel


class Preemptive(NamedTuple):
    """The preemptive schedule, with one entry for each job.

    Attributes:
        left: the work that remains when the job is first interrupted, or 0 if it never is.
        preemptor_duration: the processing time of the job that first interrupts it, or 0.
    """

    start: np.ndarray
    completion: np.ndarray
    preemptions: np.ndarray
    left: np.ndarray
    preemptor_duration: np.ndarray


@kernel
def shortest_remaining_first(release: np.ndarray, processing: np.ndarray) -> Preemptive:
    size = len(release)
    start, completion, preemptions, left, preemptor_duration = np.zeros((5, size))
    begun = np.zeros(size, np.bool_)
    waiting = [(processing[0], 0)]
    clock, released, running = release[0], 1, -1
    while waiting or released < size:
        if not waiting:
            clock = max(clock, release[released])
        while released < size and release[released] <= clock:
            heapq.heappush(waiting, (processing[released], released))
            released += 1
        remaining, job = heapq.heappop(waiting)
        if running not in (-1, job):
            preemptions[running] += 1
            if preemptions[running] == 1:
                preemptor_duration[running] = processing[job]
        if not begun[job]:
            begun[job], start[job] = True, clock
        if released == size or clock + remaining <= release[released]:
            clock = completion[job] = clock + remaining
            running = -1
        else:
            remaining -= release[released] - clock
            heapq.heappush(waiting, (remaining, job))
            clock, running = release[released], job
            if preemptions[job] == 0:
                left[job] = remaining
    return Preemptive(start, completion, preemptions, left * (preemptions > 0), preemptor_duration)
