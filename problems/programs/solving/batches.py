"""Solving a program for many objectives, on kept models and on every thread."""

import math
import threading
import warnings
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import torch

from inferopt.layers.support.kernels import rest_torch_threads, thread_map
from inferopt.problems.programs.model_files.program import Limits
from inferopt.problems.programs.solving.choice import Route
from inferopt.problems.programs.solving.compiled.small import SmallProgram
from inferopt.problems.programs.solving.engine import plain_units
from inferopt.problems.programs.solving.kept_model import KeptModel
from inferopt.problems.programs.solving.relaxation import Relaxation, is_only_optimum
from inferopt.problems.programs.solving.repair import rounding
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.problems.programs.solving.starts import Starts
from inferopt.problems.programs.solving.vertex import Vertex
from inferopt.problems.support.deadline import Deadline

Keys = Sequence[bytes] | None
Hints = Sequence[np.ndarray | None] | None
#: Solutions, and whether each stands.
Answers = tuple[np.ndarray, np.ndarray]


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
    """Answers pass the checks of `Solver`, which takes over wherever one does not.

    Methods take an objective in each row of `gains`. They may be given each row's `limits`, and the
    `keys` by which its instance is known again, so that it starts from its own last answer.
    """

    def __init__(self, solver: Solver) -> None:
        self.solver, self.constraints = solver, solver.constraints
        self.starts, self._relaxation = Starts(), Relaxation(solver)
        self.choice = self._relaxation.choice
        self._lanes: dict[int, KeptModel | SmallProgram] = {}
        self._lanes_in_use = threading.Lock()
        self._warned_of: set[bool] = set()

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchSolver, (self.solver,)

    def restart(self) -> None:
        """Forget the earlier solves, which decide between optima that tie."""
        self._lanes, self.starts = {}, Starts()

    def warm(
        self, gains: np.ndarray, limits: Sequence[Limits] = (), keys: Keys = None
    ) -> np.ndarray:
        """Each solve starts from an earlier one.

        The same batches on the same number of threads give the same answers, even where optima tie.
        """
        if (packed := self._packed(gains, limits)) is not None:
            return packed[0]
        route = self.choice.training_route(has_limits=any(limits))
        if route is Route.ALONE:
            return self.alone(gains, limits)
        if route is Route.FROM_BASES:
            return self._anew_where(*self._from_bases(gains, limits, keys, True), gains, limits)
        keys = keys if self.choice.takes_hints(has_limits=any(limits)) else None
        hints = [self.starts.get(key) for key in keys] if keys else None
        if route is Route.NEW_MODELS:
            solutions = self._anew(gains, limits, hints)
        else:
            solutions = self._in_lanes(gains, hints)
        for key, solution in zip(keys or (), solutions, strict=False):
            self.starts.put(key, solution.copy())
        return solutions

    def _in_lanes(self, gains: np.ndarray, hints: Hints) -> np.ndarray:
        """Rows are dealt out to the kept models in a fixed order."""
        units = plain_units(gains)
        plain = np.flatnonzero(~np.isnan(units))  # the others are left to `Solver`
        count = min(torch.get_num_threads(), math.ceil(len(plain) / self.choice.solves_per_thread))
        claimed, is_proven = np.full(gains.shape, np.nan), np.zeros(len(gains), bool)

        def solve_lane(lane: int) -> None:
            if lane not in self._lanes:
                self._lanes[lane] = self.choice.new_kept_model()
            rows = plain[lane::count]
            own_hints = [[hints[row] for row in rows]] if hints else []
            claimed[rows], is_proven[rows] = self._lanes[lane].maximise(
                gains[rows] / units[rows, None], *own_hints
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
            solutions[~is_sound] = self._anew(gains[~is_sound])
        return solutions

    def cold(
        self, gains: np.ndarray, limits: Sequence[Limits] = (), keys: Keys = None
    ) -> np.ndarray:
        """Each answer depends on its own objective and limits alone, but for rounding.

        A quick way's answer stands only if it is the one optimum. A new model breaks any tie.
        """
        return self._anew_where(*self.only_optima(gains, limits, keys), gains, limits)

    def only_optima(
        self, gains: np.ndarray, limits: Sequence[Limits], keys: Keys = None
    ) -> Answers:
        """What a quick way finds, and whether each solution is proven to be the one optimum."""
        if (packed := self._packed(gains, limits)) is not None:
            return packed
        if self.choice.simplex_is_exact:
            return self._from_bases(gains, limits, None if self.choice.is_small else keys, False)
        return np.zeros(gains.shape), np.zeros(len(gains), bool)

    def _packed(self, gains: np.ndarray, limits: Sequence[Limits]) -> Answers | None:
        if (knapsack := self.choice.knapsack) is None:
            return None
        capacities = knapsack.capacities(limits, len(gains))
        return None if capacities is None else knapsack.maximise(gains, capacities)

    def _from_bases(
        self, gains: np.ndarray, limits: Sequence[Limits], keys: Keys, is_training: bool
    ) -> Answers:
        """Outside training, only a unique optimum stands."""
        program, vertices = self.solver.program, list[Vertex | None]([None] * len(gains))
        find = self._relaxation.quickest_vertex if is_training else self._relaxation.vertex

        def solve(row: int) -> Vertex | None:
            own = program.under(limits[row]) if limits else program
            start = self.starts.get(keys[row]) if keys else None
            found = find(replace(own, gains=gains[row]), start)
            stands = found is not None and (is_training or is_only_optimum(found, own, gains[row]))
            return found if stands else None

        # An instance's first row goes ahead, so that its noisy copies can start from it.
        firsts = sorted({key: row for row, key in reversed(list(enumerate(keys or ())))}.values())
        rest_torch_threads()
        for rows in (firsts, np.delete(np.arange(len(gains)), firsts).tolist()):
            # Starts change only between rounds, so that none depends on which thread was quicker.
            for row, found in zip(rows, thread_map(solve, rows), strict=True):
                vertices[row] = found
                if keys and found is not None:
                    self.starts.put(keys[row], found.basis)
        nothing = np.zeros(gains.shape[1])
        solutions = np.array([nothing if found is None else found.values for found in vertices])
        return solutions, np.array([found is not None for found in vertices])

    def _anew_where(
        self, solutions: np.ndarray, stands: np.ndarray, gains: np.ndarray, limits: Sequence[Limits]
    ) -> np.ndarray:
        if rest := np.flatnonzero(~stands).tolist():
            solutions[rest] = self._anew(
                gains[rest], [limits[row] for row in rest] if limits else ()
            )
        return solutions

    def _anew(
        self, gains: np.ndarray, limits: Sequence[Limits] = (), hints: Hints = None
    ) -> np.ndarray:
        """On a new model for each solve."""

        def solve(row: int) -> tuple[np.ndarray, float, bool]:
            solver, deadline = self.solver.under(limits[row] if limits else ()), Deadline(seconds)
            return *solver.maximise(gains[row], hint=hints[row] if hints else None), deadline.passed

        seconds = self.solver.seconds
        answers = thread_map(solve, range(len(gains)))
        if late := [is_late for _, slack, is_late in answers if slack > 0]:
            self._warn_of_unproven(is_out_of_time=any(late))
        return np.array([values for values, _, _ in answers])

    def alone(self, gains: np.ndarray, limits: Sequence[Limits] = ()) -> np.ndarray:
        """As `cold`, but quicker on a small program, where it may break ties another way."""
        if (packed := self._packed(gains, limits)) is not None:
            return packed[0]
        if not self.choice.is_small or any(limits):
            return self.cold(gains, limits)
        units = plain_units(gains)
        plain = np.flatnonzero(~np.isnan(units))
        claimed, is_proven = np.full(gains.shape, np.nan), np.zeros(len(gains), bool)

        def solve(rows: np.ndarray) -> None:
            found, is_proven[rows] = self._unused.from_start(gains[rows] / units[rows, None])
            claimed[rows[is_proven[rows]]] = found[is_proven[rows]]

        parts = max(1, len(plain) // self.choice.solves_per_thread)
        thread_map(solve, np.array_split(plain, parts))
        return self._checked(gains, units, claimed, is_proven)

    def _warn_of_unproven(self, is_out_of_time: bool) -> None:
        if is_out_of_time not in self._warned_of:
            self._warned_of.add(is_out_of_time)
            warn_of_unproven(self.solver.seconds if is_out_of_time else None)

    @cached_property
    def _unused(self) -> SmallProgram:
        return SmallProgram(self.constraints, self.solver.seconds)
