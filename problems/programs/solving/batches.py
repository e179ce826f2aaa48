"""Solving a program for many objectives, on kept models and on every thread."""

import math
import threading
import warnings
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import torch

from inferopt.layers.support.kernels import rest_torch_threads, thread_map
from inferopt.problems.programs.model_files.program import Limits
from inferopt.problems.programs.solving.compiled.small import SmallProgram, is_small
from inferopt.problems.programs.solving.engine import plain_units
from inferopt.problems.programs.solving.kept_model import KeptModel
from inferopt.problems.programs.solving.repair import rounding
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.problems.support.deadline import Deadline

# Compiled solves with fewer matrix entries in all are done before another thread wakes.
ENTRIES_PER_THREAD = 300_000
# A search over integer variables takes as long as an LP of about this many entries.
ENTRIES_OF_SEARCH = 15_000


class UnprovenSolutionWarning(RuntimeWarning):
    """A solution meets the constraints, but there may be a better one."""


def warn_of_unproven(exhausted_seconds: float | None) -> None:
    """`exhausted_seconds` is the time limit, if the solve has reached it."""
    cause = "the sizes of the coefficients are too far apart"
    if exhausted_seconds is not None:
        cause = f"it reached its time_limit of {exhausted_seconds:g} s"
    warnings.warn(
        f"a solve returned a solution that is not proven optimal, as {cause}",
        UnprovenSolutionWarning,
        stacklevel=1,  # one place, so that Python shows it once for all of a run's solvers
    )


class BatchSolver:
    """Answers pass the checks of `Solver`, which takes over wherever one does not."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.constraints = solver, solver.constraints
        self._lanes: dict[int, KeptModel | SmallProgram] = {}
        self._kind = SmallProgram if is_small(self.constraints) else KeptModel
        entries = math.prod(self.constraints.matrix.shape)
        entries += ENTRIES_OF_SEARCH * self.constraints.integer.any()
        self._per_lane = max(1, ENTRIES_PER_THREAD // entries) if self._kind is SmallProgram else 1
        self._lanes_in_use = threading.Lock()
        self._warned_of: set[bool] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchSolver, (self.solver,)

    def restart(self) -> None:
        """Forget the earlier solves, which decide between optima that tie."""
        self._lanes = {}

    def warm(self, gains: np.ndarray) -> np.ndarray:
        """Each solve starts from the one before it.

        Rows are dealt out to the models in a fixed order, so that the same batches on the same
        number of threads give the same answers, even where optima tie.
        """
        if self.solver.is_badly_scaled:  # a kept model's word would be no proof
            return self.alone(gains)
        units = plain_units(gains)
        plain = np.flatnonzero(~np.isnan(units))  # the others are left to `Solver`
        count = min(torch.get_num_threads(), math.ceil(len(plain) / self._per_lane))
        claimed, is_proven = np.full(gains.shape, np.nan), np.zeros(len(gains), bool)

        def solve_lane(lane: int) -> None:
            if lane not in self._lanes:
                self._lanes[lane] = self._kind(self.constraints, self.solver.seconds)
            rows = plain[lane::count]
            claimed[rows], is_proven[rows] = self._lanes[lane].maximise(
                gains[rows] / units[rows, None]
            )

        if count > 1:
            rest_torch_threads()
        with self._lanes_in_use:
            thread_map(solve_lane, range(count))
        return self._checked(gains, units, claimed, is_proven)

    def _checked(
        self, gains: np.ndarray, units: np.ndarray, claimed: np.ndarray, is_proven: np.ndarray
    ) -> np.ndarray:
        solutions = self.constraints.rounded(claimed)
        lost = (gains * (claimed - solutions)).sum(1)
        is_sound = self.constraints.are_met(solutions).all(1)
        is_sound &= lost <= rounding(gains, solutions, units)
        for row in np.flatnonzero(is_sound & ~is_proven):
            self.solver.require_bounded(gains[row])
        if (is_sound & ~is_proven).any():
            self._warn_of_unproven(is_out_of_time=True)
        if not is_sound.all():
            solutions[~is_sound] = self.cold(gains[~is_sound])
        return solutions

    def cold(self, gains: np.ndarray, limits: Sequence[Limits] = ()) -> np.ndarray:
        """Each solve has a new model, so its answer depends on its own objective and limits."""

        def solve(row: int) -> tuple[np.ndarray, float, bool]:
            solver, deadline = self.solver.under(limits[row] if limits else ()), Deadline(seconds)
            return *solver.maximise(gains[row]), deadline.passed

        seconds = self.solver.seconds
        answers = thread_map(solve, range(len(gains)))
        if late := [is_late for _, slack, is_late in answers if slack > 0]:
            self._warn_of_unproven(is_out_of_time=any(late))
        return np.array([values for values, _, _ in answers])

    def alone(self, gains: np.ndarray, limits: Sequence[Limits] = ()) -> np.ndarray:
        """As `cold`, but quicker on a small program, where it may break ties another way."""
        if self._kind is not SmallProgram or any(limits):
            return self.cold(gains, limits)
        units = plain_units(gains)
        plain = np.flatnonzero(~np.isnan(units))
        claimed, is_proven = np.full(gains.shape, np.nan), np.zeros(len(gains), bool)

        def solve(rows: np.ndarray) -> None:
            found, is_proven[rows] = self._unused.from_start(gains[rows] / units[rows, None])
            claimed[rows[is_proven[rows]]] = found[is_proven[rows]]

        thread_map(solve, np.array_split(plain, max(1, len(plain) // self._per_lane)))
        return self._checked(gains, units, claimed, is_proven)

    def _warn_of_unproven(self, is_out_of_time: bool) -> None:
        if is_out_of_time not in self._warned_of:
            self._warned_of.add(is_out_of_time)
            warn_of_unproven(self.solver.seconds if is_out_of_time else None)

    @cached_property
    def _unused(self) -> SmallProgram:
        return SmallProgram(self.constraints, self.solver.seconds)
