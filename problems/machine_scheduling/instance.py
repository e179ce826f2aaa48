"""Jobs, and schedules of them. A schedule is an array of the jobs in the order they run."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.machine_scheduling.preemptive import Preemptive, shortest_remaining_first

MAX_JOBS = 1_000_000
# Costs this close, relative to their size, differ by rounding alone.
TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Jobs:
    """Jobs in order of release. Without `ids` they are numbered from 1."""

    release: np.ndarray
    processing: np.ndarray
    ids: tuple[str, ...] | None = None

    def __post_init__(self) -> None:
        if not 1 <= len(self) == len(self.processing) or (np.diff(self.release) < 0).any():
            raise ValueError("jobs must come in order of release, each with a processing time")

    @classmethod
    def sorted(cls, release: np.ndarray, processing: np.ndarray, ids: Sequence[str] = ()) -> "Jobs":
        """From any order, which does not affect the result."""
        order = np.lexsort([*([np.array(ids, object)] if ids else []), processing, release])
        names = tuple(ids[job] for job in order) if ids else None
        return cls(np.asarray(release, float)[order], np.asarray(processing, float)[order], names)

    def __len__(self) -> int:
        return len(self.release)

    def name(self, job: int) -> str:
        return str(job + 1) if self.ids is None else self.ids[job]

    @cached_property
    def times(self) -> tuple[np.ndarray, np.ndarray]:
        """What kernels take: releases counted from the first, which keeps timestamps precise."""
        return (self.release - self.release[0]).astype(float), self.processing.astype(float)

    @cached_property
    def preemptive(self) -> Preemptive:
        return shortest_remaining_first(*self.times)

    @property
    def offset(self) -> float:
        """What turns a cost on `times` into the true one."""
        return float(len(self) * self.release[0])

    @property
    def srpt_bound(self) -> float:
        return float(self.preemptive.completion.sum()) + self.offset

    @cached_property
    def features(self) -> dict[str, np.ndarray]:
        """Feature sets by name, kept here as they are computed."""
        return {}

    def cost(self, schedule: np.ndarray) -> float:
        return float(completions(*self.times, schedule, 0.0).sum()) + self.offset


@kernel
def completions(
    release: np.ndarray, processing: np.ndarray, schedule: np.ndarray, clock: float
) -> np.ndarray:
    """When each position ends, on a machine that is free from `clock`."""
    ends = np.empty(len(schedule))
    for position, job in enumerate(schedule):
        clock = ends[position] = max(clock, release[job]) + processing[job]
    return ends


def positions(schedule: np.ndarray) -> np.ndarray:
    """Each job's position, from 0."""
    found = np.empty_like(schedule)
    found[schedule] = np.arange(len(schedule))
    return found
