"""One call of OR-Tools on a program: SCIP if it has integer variables, and GLOP if not.

The solvers' tolerances are absolute, so the objective and the rows are scaled to suit them. Nothing
here checks an answer; `Solver` does.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from inferopt.problems.support.feasibility import Constraints
from inferopt.problems.support.milp import proven_bound, solve_model

# The range of coefficients in which the solvers work well, and the size under which they see none.
_SMALL, _LARGE, _UNSEEN = 1e-3, 1e9, 1e-7
_CAREFUL_SCIP = "numerics/feastol = 1e-9\npresolving/maxrounds = 0\nseparating/maxroundsroot = 0"
_CAREFUL_GLOP = "use_preprocessing: false primal_feasibility_tolerance: 1e-10"


@dataclass(frozen=True)
class Answer:
    """What the solver claims. `upper_bound` is on the objective, and ∞ if it has none."""

    status: str
    values: np.ndarray | None = None
    upper_bound: float = np.inf


class Engine:
    """Holds the solver's model of some constraints. It serves one thread."""

    def __init__(self, constraints: Constraints, scip_parameters: str = "") -> None:
        from ortools.linear_solver.python import model_builder_helper as builder

        self.constraints, self.has_integers = constraints, bool(constraints.integer.any())
        self._usual = scip_parameters if self.has_integers else ""
        matrix, (row_lower, row_upper) = scaled_rows(constraints)
        self._model: Any = builder.ModelBuilderHelper()
        lower, upper = constraints.bounds
        no_objective: Any = np.zeros(len(constraints.integer))
        self._model.fill_model_from_sparse_data(
            lower, upper, no_objective, row_lower, row_upper, matrix
        )
        for position in np.flatnonzero(constraints.integer).tolist():
            self._model.set_var_integrality(position, True)
        self._model.set_maximize(True)

    def maximise(
        self,
        gains: np.ndarray,
        seconds: float,
        careful: bool = False,
        hint: np.ndarray | None = None,
    ) -> Answer:
        """A `careful` solve has tighter tolerances, and does not simplify the model first."""
        self._model.clear_hints()
        for position, value in enumerate(() if hint is None else hint.tolist()):
            self._model.add_hint(position, value)
        unit = objective_unit(gains)
        self._model.clear_objective()
        self._model.set_objective_coefficients(list(range(len(gains))), (gains / unit).tolist())
        parameters = (
            (_CAREFUL_SCIP if self.has_integers else _CAREFUL_GLOP) if careful else self._usual
        )
        solver = solve_model(self._model, seconds, self.has_integers, parameters)
        status = solver.status().name
        if not solver.has_solution():
            return Answer(status)
        values = solver.variable_values()
        if status == "OPTIMAL":
            upper_bound = float(gains @ values)
        else:
            bound = proven_bound(solver) if self.has_integers else None
            upper_bound = np.inf if bound is None else unit * bound
        return Answer(status, values, upper_bound + self._unseen_gain(gains, unit, values))

    def _unseen_gain(self, gains: np.ndarray, unit: float, values: np.ndarray) -> float:
        """The most that the coefficients too small for the solver to see could add."""
        unseen = np.flatnonzero((gains != 0) & (np.abs(gains) < _UNSEEN * unit))
        best = self.constraints.bounds[(gains[unseen] > 0).astype(int), unseen]
        return float(gains[unseen] @ (best - values[unseen]))


def objective_unit(gains: np.ndarray) -> float:
    """The largest coefficient, unless that would push the others under the solver's tolerance."""
    return float(_unit_and_smallest(gains)[0])


def plain_units(gains: np.ndarray) -> np.ndarray:
    """`objective_unit` of each row, or NaN where the solver would miss one of its coefficients."""
    units, smallest = _unit_and_smallest(gains)
    return np.where(smallest < _UNSEEN * units, np.nan, units)


def _unit_and_smallest(gains: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    sizes = np.abs(gains)
    largest, smallest = sizes.max(-1, initial=0), sizes.min(-1, initial=np.inf, where=sizes > 0)
    unit = np.minimum(np.maximum(smallest / _SMALL, largest / _LARGE), largest)
    return np.where(largest > 0, unit, 1.0), smallest


def scaled_rows(constraints: Constraints) -> tuple[Any, np.ndarray]:
    """The matrix and the row bounds, as the solvers get them."""
    factors = _row_factors(constraints.matrix)
    matrix = sparse.csr_matrix(sparse.diags(factors) @ constraints.matrix).sorted_indices()
    return matrix, constraints.row_bounds * factors


def _row_factors(matrix: Any) -> np.ndarray:
    """Powers of two, which change no digit, that lift the rows with very small coefficients."""
    factors = np.ones(matrix.shape[0])
    sizes = abs(matrix)
    sizes.eliminate_zeros()
    filled = np.flatnonzero(np.diff(sizes.indptr))
    if len(filled):
        smallest, largest = (
            extreme.reduceat(sizes.data, sizes.indptr[filled])
            for extreme in (np.minimum, np.maximum)
        )
        wanted = np.maximum(_SMALL / smallest, np.where(largest < 0.01, 1 / largest, 1))
        factors[filled] = 2 ** np.ceil(np.log2(np.maximum(1, np.minimum(wanted, _LARGE / largest))))
    return factors
