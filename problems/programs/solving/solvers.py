"""Solving a program. Every solution is checked against the model before it is returned."""

import threading
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.programs.model_files.program import Limits, Program, read_program
from inferopt.problems.programs.solving.engine import Engine
from inferopt.problems.programs.solving.repair import (
    Outcome,
    best_completion,
    branch_on_violation,
    shortfall,
)
from inferopt.problems.programs.solving.rescaling import better_units, has_wide_rows, in_units
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.feasibility import Constraints

# Solutions in a user's table were rounded when they were saved.
_FEASIBILITY = 1e-5
_KEPT_SOLVERS = 64
_SECOND_LOOK_SECONDS = 0.5
_INFEASIBLE = "the model is infeasible: no solution meets all its constraints"


class Infeasible(InputError):
    """No solution meets all the constraints."""


class Unbounded(InputError):
    """Shown by a direction that gains without end, so no other units can overrule it."""


class Solver:
    """Each thread builds the model once. No solve depends on the ones before.

    `scip_parameters` are for the first attempt at a MILP.
    """

    def __init__(self, program: Program, seconds: float, scip_parameters: str = "") -> None:
        self.program, self.seconds, self.scip_parameters = program, seconds, scip_parameters
        self.constraints = Constraints(
            program.matrix, program.row_bounds, program.bounds, program.integer
        )
        self._of_thread = threading.local()
        self._limited: Callable[[Limits], Solver] = lru_cache(_KEPT_SOLVERS)(
            lambda limits: Solver(program.under(limits), seconds, scip_parameters)
        )

    def __reduce__(self) -> tuple[Any, ...]:
        return Solver, (self.program, self.seconds, self.scip_parameters)

    def under(self, limits: Limits) -> "Solver":
        """The solver of an instance that has these limits."""
        return self._limited(limits) if limits else self

    def maximise(
        self, gains: np.ndarray, seconds: float | None = None, hint: np.ndarray | None = None
    ) -> tuple[np.ndarray, float]:
        """The best solution found, and how much better the optimum can be: 0 if it is proven.

        Where better units exist, it is solved in those too, and both must agree on a proof.
        Otherwise a MILP's search starts from the solution `hint`.
        """
        if self._rescaled is None:
            return self._maximise_as_given(gains, seconds or self.seconds, hint)
        answers, errors = [], []
        for solver, units in ((self, 1.0), self._rescaled):
            try:
                values, slack = solver._maximise_as_given(gains * units, seconds or self.seconds)
            except Unbounded:
                raise
            except InputError as error:
                errors.append(error)
                continue
            if self.constraints.are_met(values := values * units).all():
                answers.append((values, slack))
        if not answers:
            raise errors[0]
        best = max((values for values, _ in answers), key=gains.dot)
        return best, max(slack and max(0, gains @ (y - best) + slack) for y, slack in answers)

    @property
    def is_badly_scaled(self) -> bool:
        """Whether the coefficients are so far apart that one solver's word is no proof."""
        return self._has_wide_rows or self._rescaled is not None

    @cached_property
    def _has_wide_rows(self) -> bool:
        return has_wide_rows(self.program)

    @cached_property
    def _rescaled(self) -> tuple["Solver", np.ndarray] | None:
        if (units := better_units(self.program)) is None:
            return None
        solver = Solver(in_units(self.program, units), self.seconds)
        solver._rescaled = None
        return solver, units

    def _maximise_as_given(
        self, gains: np.ndarray, seconds: float, hint: np.ndarray | None = None
    ) -> tuple[np.ndarray, float]:
        deadline, constraints = Deadline(seconds), self.constraints
        if (constraints.bounds[0] > constraints.bounds[1]).any():
            raise Infeasible(_INFEASIBLE)
        answer, first = self._engine().maximise(gains, seconds, hint=hint), None
        if answer.values is not None:
            values = constraints.rounded(answer.values)
            if not len(constraints.broken_rows(values)):
                first, slack = values, shortfall(gains, values, answer.upper_bound)
                if slack == 0 and not self._has_wide_rows:
                    return values, 0.0
                if slack == 0:
                    # Presolving may have cut off the optimum. A search without it can be slow.
                    spent = seconds - deadline.left
                    deadline = Deadline(min(deadline.left, _SECOND_LOOK_SECONDS + 3 * spent))
        if answer.status != "OPTIMAL":
            self.require_bounded(gains, seconds)
        outcome = branch_on_violation(constraints, gains, deadline)
        if first is not None:
            if outcome.values is None or deadline.passed:
                outcome.upper_bound = answer.upper_bound
            outcome.offer(first, gains)
        if outcome.values is not None and self._has_wide_rows:
            outcome.offer(best_completion(constraints, gains, outcome.values, seconds), gains)
        if outcome.values is not None:
            return outcome.values, shortfall(gains, outcome.values, outcome.upper_bound)
        if outcome.upper_bound == -np.inf and gains.any():
            # Solvers also say "infeasible" of unbounded models, which no objective of 0 can be.
            self._maximise_as_given(np.zeros(len(gains)), seconds)
            outcome.upper_bound = np.inf
        raise self._no_solution(outcome, seconds if deadline.passed else None)

    def _no_solution(self, outcome: Outcome, exhausted_seconds: float | None) -> InputError:
        if outcome.upper_bound == -np.inf:
            return Infeasible(_INFEASIBLE)
        if exhausted_seconds is not None:
            return InputError(
                f"no solution was found in {exhausted_seconds:g} s: raise the time limit"
            )
        reason = "the solver finds no optimum, and the model may be unbounded"
        if outcome.broken_row is not None:
            name = self.program.row_names[outcome.broken_row]
            reason = f"the solver's answers break the constraint '{name}'"
        return InputError(f"{reason}. Bring the sizes of the model's coefficients closer together")

    def require_bounded(self, gains: np.ndarray, seconds: float | None = None) -> None:
        """Raise `InputError` if the model has solutions, and some direction gains without end."""
        ray = _endless_direction(self.constraints, gains, seconds or self.seconds)
        if ray is not None:
            self.maximise(np.zeros(len(gains)), seconds)
            name = self.program.names[int((gains * ray).argmax())]
            raise Unbounded(f"the model is unbounded: nothing limits '{name}'. Give it bounds")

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
        # Whole numbers lose nothing when they are saved, so they widen no margin.
        sizes = abs(program.matrix) @ np.abs(full * ~program.integer)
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

    def _engine(self) -> Engine:
        if not hasattr(self._of_thread, "engine"):
            self._of_thread.engine = Engine(self.constraints, self.scip_parameters)
        return self._of_thread.engine


def read_feasible_program(path: Path, seconds: float) -> Program:
    """Read a model file, and refuse it if it has no solution."""
    return require_feasible(read_program(path), path, seconds)


def require_feasible(program: Program, path: Path | str, seconds: float) -> Program:
    """Return the program, or raise `InputError` if it has no solution. `path` names it."""
    try:
        Solver(program, seconds).maximise(np.zeros(len(program.names)))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return program


def _endless_direction(
    constraints: Constraints, gains: np.ndarray, seconds: float
) -> np.ndarray | None:
    """A direction that gains, and in which no constraint or bound is ever reached."""
    steps = np.where(np.isinf(constraints.bounds), np.sign(constraints.bounds), 0.0)
    if not (steps * gains > 0).any():
        return None
    row_bounds = np.where(np.isinf(constraints.row_bounds), constraints.row_bounds, 0.0)
    cone = Constraints(constraints.matrix, row_bounds, steps, np.zeros(len(gains), bool))
    engine, deadline = Engine(cone), Deadline(seconds)
    for careful in (False, True):
        found = engine.maximise(gains * steps.any(0), deadline.left, careful).values
        if found is None:
            continue
        found = cone.rounded(found)
        if gains @ found <= 1e-9 * np.abs(gains) @ np.abs(found):
            return None
        for ray in (found * (np.abs(found) > noise) for noise in (0, 1e-14, 1e-12, 1e-10, 1e-8)):
            # Any violation grows along a direction, so the margin has no absolute part.
            change, margin = cone.matrix @ ray, 1e-7 * abs(cone.matrix) @ np.abs(ray)
            if gains @ ray > 0 and (np.abs(change - np.clip(change, *row_bounds)) <= margin).all():
                return ray
    return None


def _outside(values: np.ndarray, bounds: np.ndarray, sizes: np.ndarray | None = None) -> np.ndarray:
    """Allowing for solutions that were rounded when they were saved."""
    margin = _FEASIBILITY * np.maximum(1, np.abs(values) if sizes is None else sizes)
    return (values < bounds[0] - margin) | (values > bounds[1] + margin)
