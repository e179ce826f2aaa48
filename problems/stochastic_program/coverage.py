"""How much of a day's demand a plan can meet, in the demand's own unit.

A plan may be in crews and demand in rentals, so the model itself is asked. A variable of the second
stage that nothing limits, such as lost sales or an agency, is no part of the plan: it is held at 0.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from inferopt.problems.programs.model_files.program import Limits, Program
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.problems.stochastic_program.planner import Planner
from inferopt.problems.stochastic_program.stages import Stages


class Cover(NamedTuple):
    """Summed over constraints: what was `demanded`, what the plan `can_meet`, and what it `met`."""

    demanded: float
    can_meet: float
    met: float


class Coverage:
    """For the constraints whose right-hand sides are at these `places` among the unknowns."""

    def __init__(self, planner: Planner, places: Sequence[int], sign: float) -> None:
        stages = planner.stages
        self._stages = Stages(stages.written, stages.first, stages.unknowns, shortfall_cost=1.0)
        self._seconds, self._places, self._sign = planner.seconds, list(places), sign
        self._rows = [stages.unknowns[place].row for place in places]
        self._is_open: np.ndarray | None = None

    def of(self, plan: np.ndarray, realised: np.ndarray, limits: Limits) -> Cover:
        """From two LPs. Raises `InputError` where the model gives no answer."""
        day = self._stages.recourse(plan, realised, limits)
        day.row_bounds[:, self._stages.unknown_rows] = [[-np.inf], [np.inf]]
        if self._is_open is None:
            self._is_open = self._unlimited_in(day)
        day.bounds[:, self._is_open] = np.clip(0, *day.bounds[:, self._is_open])
        demands, supply = self._sign * realised[self._places], self._sign * day.matrix[self._rows]
        # For each row there is a variable more: what it is given, up to a limit.
        given = [self._most(day, supply, -np.inf, limit).sum() for limit in (np.inf, demands)]
        return Cover(float(demands.sum()), *map(float, given))

    def _unlimited_in(self, day: Program) -> np.ndarray:
        """The variables that rise along some direction in which nothing is ever reached."""
        cone = replace(
            day,
            bounds=np.where(np.isinf(day.bounds), day.bounds, 0.0),
            row_bounds=np.where(np.isinf(day.row_bounds), day.row_bounds, 0.0),
        )
        rises = self._most(cone, sparse.identity(len(day.names)), 0.0, 1.0) > 0.5
        is_loose = abs(day.matrix[np.isfinite(day.row_bounds).any(0)]).sum(0).A1 == 0
        return rises | (is_loose & self._stages.is_second & (day.gains < 0))

    def _most(self, program: Program, sums: object, lower: float, upper: object) -> np.ndarray:
        """Maximise the total of t, where lower ≤ t ≤ upper and t ≤ `sums` · x. Return t."""
        count, width = (sums := sparse.csr_matrix(sums)).shape
        gains = np.append(np.zeros(width), np.ones(count))
        wider = replace(
            program,
            names=[*program.names, *["what is met"] * count],
            row_names=[*program.row_names, *["what is met"] * count],
            gains=gains,
            bounds=np.hstack([program.bounds, [np.full(count, lower), np.full(count, upper)]]),
            row_bounds=np.hstack([program.row_bounds, np.tile([[0.0], [np.inf]], count)]),
            integer=np.zeros(width + count, bool),
            matrix=sparse.bmat([[program.matrix, None], [sums, -sparse.identity(count)]], "csr"),
        )
        return Solver(wider, self._seconds).maximise(gains)[0][width:]
