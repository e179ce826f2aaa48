"""Compiled solvers for small programs, where a call into OR-Tools takes longer than the pivots do.

Their answers count only with a proof: duals must bound the objective of the original program.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.programs.solving.compiled.branching import DenseProgram, branch_and_bound
from inferopt.problems.programs.solving.compiled.proof import DualProof
from inferopt.problems.programs.solving.compiled.simplex import (
    Tableau,
    copy_tableau,
    primal_simplex,
    row_multipliers,
)
from inferopt.problems.programs.solving.engine import scaled_rows
from inferopt.problems.programs.solving.kept_model import KeptModel
from inferopt.problems.support.feasibility import Constraints

# Solves after which the tableau is put back, as each pivot adds rounding errors.
_RUN = 32
# The operations after which a search is left to SCIP, which takes about as long to start.
_SEARCH_WORK = 3_000_000


class SmallProgram:
    """Used as a `KeptModel` is. One of those gives the first point, and whatever is not proven."""

    def __init__(self, constraints: Constraints, seconds: float) -> None:
        self._fallback = KeptModel(constraints, seconds)
        matrix, row_bounds = scaled_rows(constraints)
        self._proof = DualProof(matrix)
        bounds = np.hstack([constraints.bounds, row_bounds])
        rows, columns = matrix.shape
        point = self._fallback.maximise(np.zeros((1, columns)))[0][0]
        # Each row's activity is one more variable. Those start as the basis.
        levels = np.clip(np.concatenate([point, matrix @ point]), *bounds)
        basic, nonbasic = columns + np.arange(rows), np.arange(columns)
        self._start = Tableau(matrix.toarray(), basic, nonbasic, levels, bounds)
        self._is_at_vertex = False
        self._program = DenseProgram(
            matrix.toarray(),
            np.concatenate([constraints.integer, np.zeros(rows, bool)]),
            max_steps=_SEARCH_WORK // ((rows + 4) * columns),
        )

    def maximise(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the best values or NaN, and whether they are optimal."""
        values, is_optimal, end = self._solve_in_runs(gains, _RUN)
        if not self._is_at_vertex and is_optimal.all():
            self._start, self._is_at_vertex = end, True
        if not is_optimal.all():
            rest = np.flatnonzero(~is_optimal)
            values[rest], is_optimal[rest] = self._fallback.maximise(gains[rest])
        return values, is_optimal

    def from_start(self, gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each row on its own, and whether its values are optimal. Threads may share this."""
        return self._solve_in_runs(gains, 1)[:2]

    def _solve_in_runs(
        self, objectives: np.ndarray, length: int
    ) -> tuple[np.ndarray, np.ndarray, Tableau]:
        """The values, whether they are proven, and the tableau at the end."""
        values, is_optimal = np.empty(objectives.shape), np.zeros(len(objectives), bool)
        duals = np.zeros((len(objectives), len(self._start.basic)))
        has_integers, tableau = self._program.integer.any(), self._start
        for first in range(0, len(objectives), length):
            tableau = Tableau(*(array.copy() for array in self._start))
            run = slice(first, first + length)
            if has_integers:
                values[run], is_optimal[run] = _search_each(tableau, self._program, objectives[run])
            else:
                values[run], duals[run] = _solve_each(tableau, objectives[run])
        if not has_integers:
            is_optimal = self._proof.holds(self._start.bounds, objectives, values, duals)
        return values, is_optimal, tableau


@kernel
def _solve_each(tableau: Tableau, objectives: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The values and the duals. Each solve starts where the last ended."""
    values, duals = np.empty(objectives.shape), np.empty((len(objectives), len(tableau.basic)))
    for k, objective in enumerate(objectives):
        prices, _ = primal_simplex(tableau, objective)
        values[k] = tableau.levels[: len(objective)]
        row_multipliers(tableau.nonbasic, prices, duals[k])
    return values, duals


@kernel
def _search_each(
    tableau: Tableau, program: DenseProgram, objectives: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """The values, and whether each is proven. Each relaxation starts where the last ended."""
    values, is_proven = np.empty(objectives.shape), np.zeros(len(objectives), np.bool_)
    for k, objective in enumerate(objectives):
        prices, _ = primal_simplex(tableau, objective)
        root = copy_tableau(tableau)
        is_proven[k] = branch_and_bound(root, prices, program, objective, values[k])
    return values, is_proven
