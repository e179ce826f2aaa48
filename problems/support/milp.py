"""Mixed-integer programs in matrix form, on OR-Tools."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from inferopt.problems.support.feasibility import Constraints

SCIP_INFINITY = 1e20
#: Run to a gap of 0, and leave Ctrl-C to Python.
SCIP_PARAMETERS = "limits/gap = 0\nmisc/catchctrlc = FALSE\n"


@dataclass(frozen=True)
class MilpResult:
    """`values` is None if no solution was found in time. With no bound, `bound` is −∞."""

    values: np.ndarray | None
    bound: float


def solve_model(model: Any, seconds: float, has_integers: bool, parameters: str = "") -> Any:
    """The solver that holds the result: SCIP, run to a gap of 0, or else GLOP."""
    from ortools.linear_solver.python import model_builder_helper as builder

    solver = builder.ModelSolverHelper("scip" if has_integers else "glop")
    # To OR-Tools, a limit of 0 is no limit.
    solver.set_time_limit_in_seconds(min(max(seconds, 1e-4), 1e9))
    if has_integers:
        parameters = SCIP_PARAMETERS + parameters
    if parameters:
        solver.set_solver_specific_parameters(parameters)
    solver.solve(model)
    return solver


def proven_bound(solver: Any) -> float | None:
    """SCIP's bound on the objective, or None if it stopped before it had one."""
    bound = solver.best_objective_bound()
    return bound if abs(bound) < SCIP_INFINITY else None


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
    bounds, integer = np.array([np.zeros(len(costs)), upper]), np.arange(len(costs)) < integers
    constraints = Constraints(rows, np.array(row_bounds), bounds, integer)
    values, bound = constraints.rounded(solver.variable_values()), proven_bound(solver)
    # Callers price the whole variables themselves, so only the rows of those alone must hold.
    broken = rows[constraints.broken_rows(values)]
    is_sound = (abs(broken) @ ~integer > 0).all()
    return MilpResult(values if is_sound else None, -np.inf if bound is None else bound)
