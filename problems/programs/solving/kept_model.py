"""A solver that stays loaded, so that a solve costs little more than a change of objective."""

from collections.abc import Sequence

import numpy as np

from inferopt.problems.programs.solving.engine import scaled_rows
from inferopt.problems.support.feasibility import Constraints
from inferopt.problems.support.milp import SCIP_PARAMETERS

# Presolving would reshape the program for each objective, and so spoil the last basis.
_GLOP = "use_preprocessing: false"


class KeptModel:
    """SCIP or GLOP, for one thread. Nothing here checks an answer; `Solver` does.

    GLOP starts from its last basis and SCIP from its earlier solutions, so which of several optima
    comes back depends on the solves before. No setting of either makes it forget them all.
    """

    def __init__(self, constraints: Constraints, seconds: float) -> None:
        from ortools.linear_solver import linear_solver_pb2, pywraplp

        model = linear_solver_pb2.MPModelProto(maximize=True)
        for lower, upper, is_integer in zip(
            *constraints.bounds.tolist(), constraints.integer.tolist(), strict=True
        ):
            model.variable.add(lower_bound=lower, upper_bound=upper, is_integer=is_integer)
        matrix, row_bounds = scaled_rows(constraints)
        columns, values, starts = (a.tolist() for a in (matrix.indices, matrix.data, matrix.indptr))
        for start, end, lower, upper in zip(starts, starts[1:], *row_bounds.tolist(), strict=False):
            row = {"var_index": columns[start:end], "coefficient": values[start:end]}
            model.constraint.add(lower_bound=lower, upper_bound=upper, **row)

        self._has_integers = has_integers = constraints.integer.any()
        self._solver = solver = pywraplp.Solver.CreateSolver("SCIP" if has_integers else "GLOP")
        self._is_loaded = not solver.LoadModelFromProto(model)
        solver.SetTimeLimit(int(min(max(1e3 * seconds, 1), 1e12)))
        solver.SetSolverSpecificParametersAsString(SCIP_PARAMETERS if has_integers else _GLOP)
        self._parameters = pywraplp.MPSolverParameters()
        if has_integers:
            self._parameters.SetDoubleParam(self._parameters.RELATIVE_MIP_GAP, 0.0)
        self._variables, self._objective = solver.variables(), solver.Objective()
        self._response = linear_solver_pb2.MPSolutionResponse()
        self._gains = np.zeros(len(constraints.integer))

    def maximise(
        self, gains: np.ndarray, hints: Sequence[np.ndarray | None] = ()
    ) -> tuple[np.ndarray, np.ndarray]:
        """For each row, the solver's best values or NaN, and whether it calls them optimal.

        `hints` has a solution for SCIP to start from, or None, for each row.
        """
        values, is_optimal = np.full(gains.shape, np.nan), np.zeros(len(gains), bool)
        if not self._is_loaded or len(gains) == 0:
            return values, is_optimal
        # Each coefficient is a call into OR-Tools, so only those that change are set.
        changing = np.flatnonzero((gains != self._gains).any(0))
        variables = [self._variables[position] for position in changing.tolist()]
        solver, set_coefficient = self._solver, self._objective.SetCoefficient
        self._gains = np.full(gains.shape[1], np.nan)  # unknown, should the loop be interrupted
        for row, coefficients in enumerate(gains[:, changing].tolist()):
            for variable, coefficient in zip(variables, coefficients, strict=True):
                set_coefficient(variable, coefficient)
            hint = hints[row] if hints else None
            solver.SetHint(*(([], []) if hint is None else (self._variables, hint.tolist())))
            status = solver.Solve(self._parameters)
            ran_out_of_time = status == solver.FEASIBLE and self._has_integers
            if status == solver.OPTIMAL or ran_out_of_time:
                solver.FillSolutionResponseProto(self._response)
                values[row], is_optimal[row] = self._response.variable_value[:], not ran_out_of_time
        self._gains = gains[-1].copy()
        return values, is_optimal
