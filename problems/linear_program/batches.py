"""Solving a program for many objectives, on kept models and on every thread."""

import threading
from typing import Any

import numpy as np
import torch

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.linear_program.careful import rounding
from inferopt.problems.linear_program.engine import plain_units
from inferopt.problems.linear_program.kept_model import KeptModel
from inferopt.problems.linear_program.solvers import Solver


class BatchSolver:
    """Answers pass the checks of `Solver`, which takes over wherever one does not."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.constraints = solver, solver.constraints
        self._lanes: dict[int, KeptModel] = {}
        self._lanes_in_use = threading.Lock()

    def __reduce__(self) -> tuple[Any, ...]:
        return BatchSolver, (self.solver,)

    def restart(self) -> None:
        self._lanes = {}

    def warm(self, gains: np.ndarray) -> np.ndarray:
        """Each solve starts from the one before it.

        Rows are dealt out to the models in a fixed order, so that the same batches on the same
        number of threads give the same answers, even where optima tie.
        """
        count = min(torch.get_num_threads(), len(gains))
        units = plain_units(gains)
        scaled, answers = gains / units[:, None], [(None, False)] * len(gains)

        def solve_lane(lane: int) -> None:
            if lane not in self._lanes:
                self._lanes[lane] = KeptModel(self.constraints, self.solver.seconds)
            answers[lane::count] = [_ask(self._lanes[lane], row) for row in scaled[lane::count]]

        with self._lanes_in_use:
            thread_map(solve_lane, range(count))
        return self._checked(gains, units, answers)

    def cold(self, gains: np.ndarray) -> np.ndarray:
        """Each solve has a new model, so its answer depends on its own objective alone."""
        return np.array([values for values, _ in thread_map(self.solver.maximise, gains)])

    def _checked(self, gains: np.ndarray, units: np.ndarray, answers: list[Any]) -> np.ndarray:
        nothing = np.full(gains.shape[1], np.nan)
        claimed = np.array([nothing if values is None else values for values, _ in answers])
        solutions = self.constraints.rounded(claimed)
        lost = (gains * (claimed - solutions)).sum(1)
        is_sound = self.constraints.are_met(solutions).all(1)
        is_sound &= lost <= rounding(gains, solutions, units)
        for row, (_, is_proven) in enumerate(answers):
            if is_sound[row] and not is_proven:
                self.solver.require_bounded(gains[row])
        if not is_sound.all():
            solutions[~is_sound] = self.cold(gains[~is_sound])
        return solutions


def _ask(model: KeptModel, scaled_gains: np.ndarray) -> Any:
    """An objective that has no plain unit is left to `Solver`."""
    return (None, False) if np.isnan(scaled_gains[0]) else model.maximise(scaled_gains)
