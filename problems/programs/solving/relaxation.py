"""A program's LP relaxation, solved for many objectives and under many limits."""

import threading
from functools import cached_property

import numpy as np

from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.programs.solving import highs
from inferopt.problems.programs.solving.choice import SolverChoice
from inferopt.problems.programs.solving.compiled.network import NetworkSimplex
from inferopt.problems.programs.solving.engine import plain_units
from inferopt.problems.programs.solving.repair import rounding
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.problems.programs.solving.vertex import BASIC, Vertex, VertexSolver
from inferopt.problems.support.feasibility import Constraints

# A solver takes a price under this share of the objective's largest coefficient for 0.
_NO_PRICE = 1e-7


def is_only_optimum(vertex: Vertex, program: Program, gains: np.ndarray) -> bool:
    """Whether leaving any of the vertex's bounds would cost something."""
    lower, upper = np.hstack([program.bounds, program.row_bounds])
    can_leave = (vertex.basis != BASIC) & (lower < upper)
    return bool((np.abs(vertex.prices[can_leave]) > _NO_PRICE * np.abs(gains).max()).all())


class Relaxation:
    """Solves variants of a solver's program: those that have its matrix."""

    def __init__(self, solver: Solver) -> None:
        self.solver, self.choice = solver, SolverChoice(solver)
        self._of_thread = threading.local()

    def __reduce__(self) -> tuple[object, ...]:
        return Relaxation, (self.solver,)

    def vertex(self, variant: Program, start: np.ndarray | None = None) -> Vertex | None:
        """The optimum, or None if there is none that passes its check. See `VertexSolver`."""
        return self._checked_vertex(self._simplex, variant, start)

    def quickest_vertex(self, variant: Program, start: np.ndarray | None) -> Vertex | None:
        """As `vertex`, by the solver that suits the program. No `row_slopes` can follow."""
        if (simplex := self.choice.compiled_simplex) is None:
            return self.vertex(variant, start)
        needs_basis = start is None and isinstance(simplex, NetworkSimplex)
        basis = self._feasible_basis if needs_basis else start
        return self._checked_vertex(simplex, variant, basis) or self.vertex(variant, start)

    def _checked_vertex(
        self, simplex: VertexSolver, variant: Program, start: np.ndarray | None
    ) -> Vertex | None:
        if np.isnan(unit := plain_units(variant.gains)):
            return None
        limits = variant.bounds, variant.row_bounds
        if (found := simplex.maximise(variant.gains / unit, *limits, start)) is None:
            return None
        constraints = self._constraints.with_limits(*limits)
        values = constraints.rounded(found.values)
        lost = variant.gains @ (found.values - values)
        if lost > rounding(variant.gains, values, unit) or not constraints.are_met(values).all():
            return None
        return found._replace(values=values, prices=unit * found.prices)

    def row_slopes(self, weights: np.ndarray) -> np.ndarray:
        """`Simplex.row_slopes`, at the last vertex that this thread has found."""
        return self._simplex.row_slopes(weights)

    def maximise(self, variant: Program, seconds: float | None = None) -> tuple[np.ndarray, float]:
        """As `Solver.maximise` of the variant itself, which takes over where a simplex fails."""
        if self.choice.simplex_is_exact and (found := self.vertex(variant)) is not None:
            return found.values, 0.0
        solver = Solver(variant, seconds or self.solver.seconds, self.solver.scip_parameters)
        return solver.maximise(variant.gains)

    @cached_property
    def _constraints(self) -> Constraints:
        program = self.solver.program
        continuous = np.zeros(len(program.integer), bool)
        return Constraints(program.matrix, program.row_bounds, program.bounds, continuous)

    @cached_property
    def _feasible_basis(self) -> np.ndarray | None:
        program = self.solver.program
        found = self._simplex.maximise(0 * program.gains, program.bounds, program.row_bounds, None)
        return None if found is None else found.basis

    @property
    def _simplex(self) -> highs.Simplex:
        if not hasattr(self._of_thread, "simplex"):
            self._of_thread.simplex = highs.Simplex(self.solver.program.matrix, self.solver.seconds)
        return self._of_thread.simplex
