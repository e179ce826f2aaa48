"""The program on OR-Tools: SCIP if it has integer variables, and GLOP if not."""

import threading
from dataclasses import replace
from typing import Any

import numpy as np

from inferopt.problems.linear_program.program import Program
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.milp import solve_model

# A variable that a relaxation can push this far has no bound.
_FAR = 1e9
_FEASIBILITY = 1e-5


class Infeasible(InputError):
    pass


class Solver:
    """Each thread builds the model once. No solve depends on the ones before."""

    def __init__(self, program: Program, seconds: float) -> None:
        self.program, self.seconds = program, seconds
        self._own = threading.local()

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.program, self.seconds)

    def maximise(self, gains: np.ndarray, seconds: float | None = None) -> tuple[np.ndarray, float]:
        """The best solution found, and how much better the optimum can be: 0 if it is proven."""

        program, model, seconds = self.program, self._model(), seconds or self.seconds
        unit = float(np.abs(gains).max()) or 1.0  # the solvers' tolerances are absolute
        model.clear_objective()
        model.set_objective_coefficients(list(range(len(gains))), (gains / unit).tolist())
        is_mixed = bool(program.integer.any())
        solver = solve_model(model, seconds, is_mixed)
        status = solver.status().name
        if not solver.has_solution():
            if status in ("INFEASIBLE", "UNBOUNDED"):
                # Presolving does not tell the two apart.
                if gains.any():
                    self.require_bounded(gains)
                raise Infeasible("the model is infeasible: no solution meets all its constraints")
            raise InputError(
                f"no solution was found in {seconds:g} s ({status}): raise the time limit"
            )
        values = solver.variable_values()
        values = np.where(program.integer, values.round(), values) + 0.0
        if status == "OPTIMAL":
            return values, 0.0
        return values, unit * solver.best_objective_bound() - gains @ values if is_mixed else np.inf

    def require_bounded(self, gains: np.ndarray) -> None:
        program = self.program
        is_open = np.isinf(program.bounds).any(0)
        if is_open.any():
            bounds = np.where(
                np.isinf(program.bounds), np.sign(program.bounds) * _FAR, program.bounds
            )
            boxed = replace(program, bounds=bounds, integer=np.zeros_like(program.integer))
            values = Solver(boxed, np.inf).maximise(gains)[0]
            if (reach := np.abs(values) * is_open * (gains != 0)).max() > _FAR / 100:
                name = program.names[int(reach.argmax())]
                raise InputError(f"the model is unbounded: nothing limits '{name}'. Give it bounds")

    def complete(self, positions: np.ndarray, values: np.ndarray) -> np.ndarray:
        """The best solution with these values. If there is none, the message says what breaks."""
        program, full = self.program, np.zeros(len(self.program.names))
        full[positions] = values
        full = np.where(
            program.integer & (np.abs(full - full.round()) < _FEASIBILITY), full.round(), full
        )
        given = np.isin(np.arange(len(full)), positions)
        wrong = given & (_outside(full, program.bounds) | program.integer & (full % 1 != 0))
        for position in np.flatnonzero(wrong):
            raise Infeasible(
                f"the model does not allow {program.names[position]} = {full[position]:g}"
            )
        settled = abs(program.matrix) @ ~given == 0
        sizes = abs(program.matrix) @ np.abs(full)
        for row in np.flatnonzero(
            settled & _outside(program.matrix @ full, program.row_bounds, sizes)
        ):
            raise Infeasible(f"it breaks the constraint '{program.row_names[row]}'")
        if given.all():
            return full
        margin = _FEASIBILITY * np.maximum(1, np.abs(full)) * ~program.integer
        bounds = np.where(given, [full - margin, full + margin], program.bounds)
        try:
            rest = Solver(replace(program, bounds=bounds), self.seconds).maximise(
                program.gains * ~given
            )
        except Infeasible:
            raise Infeasible("no values of the model's other variables go with it") from None
        return np.where(given, full, rest[0])

    def _model(self) -> Any:
        from ortools.linear_solver.python import model_builder_helper as builder

        if not hasattr(self._own, "model"):
            program = self.program
            model: Any = builder.ModelBuilderHelper()
            model.fill_model_from_sparse_data(
                *program.bounds, program.gains, *program.row_bounds, program.matrix
            )
            for position in np.flatnonzero(program.integer).tolist():
                model.set_var_integrality(position, True)
            model.set_maximize(True)
            self._own.model = model
        return self._own.model


def _outside(values: np.ndarray, bounds: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
    """Allowing for solutions that were rounded when they were saved."""
    margin = _FEASIBILITY * np.maximum(1, np.abs(values) if sizes is None else sizes)
    return (values < bounds[0] - margin) | (values > bounds[1] + margin)
