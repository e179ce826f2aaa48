"""Mixed-integer programs in matrix form, on OR-Tools."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse


@dataclass(frozen=True)
class MilpResult:
    """`values` is None if no solution was found in time. `bound` is then minus infinity."""

    values: np.ndarray | None
    bound: float


def solve_model(model: Any, seconds: float, has_integers: bool) -> Any:
    """The solver that holds the result: SCIP, run to a gap of 0, or else GLOP."""
    from ortools.linear_solver.python import model_builder_helper as builder

    solver = builder.ModelSolverHelper("scip" if has_integers else "glop")
    solver.set_time_limit_in_seconds(min(seconds, 1e9))
    if has_integers:
        solver.set_solver_specific_parameters("limits/gap = 0\nmisc/catchctrlc = FALSE")
    solver.solve(model)
    return solver


def minimise(
    costs: np.ndarray,
    matrix: Any,
    row_bounds: tuple[np.ndarray, np.ndarray],
    upper: np.ndarray,
    integers: int,
    seconds: float,
) -> MilpResult:
    """Minimise costs · x over 0 ≤ x ≤ upper, where the first `integers` variables are whole."""
    from ortools.linear_solver.python import model_builder_helper as builder

    if seconds <= 0:
        return MilpResult(None, -np.inf)
    model: Any = builder.ModelBuilderHelper()
    rows = sparse.csr_matrix(matrix, dtype=np.float64)
    model.fill_model_from_sparse_data(np.zeros(len(costs)), upper, costs, *row_bounds, rows)
    for variable in range(integers):
        model.set_var_integrality(variable, True)
    solver = solve_model(model, seconds, has_integers=True)
    if not solver.has_solution():
        return MilpResult(None, -np.inf)
    return MilpResult(solver.variable_values(), solver.best_objective_bound())
