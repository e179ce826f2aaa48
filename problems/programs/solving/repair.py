"""Solving again when an answer fails its check, as it does with big-M rows.

The usual cause is an integer variable that is nearly whole, and has a large coefficient. Fixing it
leaves no room for that, so the search splits the program in three: below, at and above its value.
"""

from dataclasses import dataclass

import numpy as np

from inferopt.problems.programs.solving.engine import Answer, Engine, objective_unit
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.feasibility import TOLERANCE, Constraints


@dataclass
class Outcome:
    """The best checked solution, and a bound on the optimum, which is −∞ if there is no solution.

    `broken_row` is a constraint that some answer broke, for messages.
    """

    values: np.ndarray | None = None
    upper_bound: float = -np.inf
    broken_row: int | None = None

    def offer(self, values: np.ndarray, gains: np.ndarray) -> None:
        """Keep these checked values if they are the best so far."""
        if self.values is None or gains @ values > gains @ self.values:
            self.values = values


def shortfall(gains: np.ndarray, values: np.ndarray, upper_bound: float) -> float:
    """How much better the optimum can be than these values: 0 if that is mere rounding."""
    missing = upper_bound - float(gains @ values)
    return 0.0 if missing <= rounding(gains, values, objective_unit(gains)) else missing


def rounding(gains: np.ndarray, values: np.ndarray, unit: float | np.ndarray) -> np.ndarray:
    """What the solver's tolerances may take from an objective, or from each of a stack."""
    return 1e-8 * np.abs(gains * values).sum(-1) + TOLERANCE * unit / 100


def branch_on_violation(
    constraints: Constraints, objective: np.ndarray, deadline: Deadline
) -> Outcome:
    """Maximise objective · x, and branch wherever the solver's answer fails its check."""
    outcome, parts = Outcome(), [(constraints.bounds, np.inf)]
    while parts:
        bounds, upper_bound = parts.pop()
        is_beaten = outcome.values is not None and not shortfall(
            objective, outcome.values, upper_bound
        )
        if not is_beaten and not deadline.passed:
            part = Constraints(
                constraints.matrix, constraints.row_bounds, bounds, constraints.integer
            )
            answer = _solve_part(part, objective, deadline)
            if answer.status == "INFEASIBLE":
                continue
            upper_bound = min(upper_bound, answer.upper_bound)
            if answer.values is not None:
                values = part.rounded(answer.values)
                broken = part.broken_rows(values)
                if len(broken):
                    outcome.broken_row = int(broken[0])
                else:
                    outcome.offer(values, objective)
                is_doubtful = len(broken) or shortfall(objective, values, upper_bound)
                variable = (
                    _branching_variable(part, objective, answer.values, broken)
                    if is_doubtful
                    else None
                )
                if variable is not None:
                    parts += [(b, upper_bound) for b in _split(bounds, variable, values[variable])]
                    continue
        outcome.upper_bound = max(outcome.upper_bound, upper_bound)
    return outcome


def best_completion(
    constraints: Constraints, objective: np.ndarray, values: np.ndarray, seconds: float
) -> np.ndarray:
    """The same integers with the best continuous values, which SCIP can miss on wide rows."""
    if constraints.integer.all() or not constraints.integer.any():
        return values
    bounds = np.where(constraints.integer, values, constraints.bounds)
    rest = Constraints(constraints.matrix, constraints.row_bounds, bounds, constraints.integer)
    found = branch_on_violation(rest, objective, Deadline(seconds)).values
    return values if found is None else found


def _solve_part(part: Constraints, objective: np.ndarray, deadline: Deadline) -> Answer:
    """Solve with the fixed variables moved to the right-hand side, where they magnify nothing."""
    is_free = part.bounds[0] < part.bounds[1]
    values = np.where(is_free, 0.0, part.bounds[0])
    is_open = abs(part.matrix) @ is_free > 0
    if not is_open[part.broken_rows(values)].all():
        return Answer("INFEASIBLE")
    fixed_part = float(objective @ values)
    if not is_free.any():
        return Answer("OPTIMAL", values, fixed_part)
    rest = Constraints(
        part.matrix[is_open][:, is_free],
        (part.row_bounds - part.matrix @ values)[:, is_open],
        part.bounds[:, is_free],
        part.integer[is_free],
    )
    engine = Engine(rest)
    answer = engine.maximise(objective[is_free], deadline.left, careful=True)
    if answer.values is None:
        # Either setting can be misled into "infeasible", so both must agree on it.
        usual = engine.maximise(objective[is_free], deadline.left)
        if usual.values is None:
            return answer if answer.status == "UNBOUNDED" else usual
        answer = usual
    values[is_free] = answer.values
    return Answer(answer.status, values, answer.upper_bound + fixed_part)


def _branching_variable(
    part: Constraints, objective: np.ndarray, values: np.ndarray, broken: np.ndarray
) -> int | None:
    """The integer variable, not yet fixed, that most likely spoilt the answer."""
    candidates = np.flatnonzero(part.integer & (part.bounds[0] < part.bounds[1]))
    if not len(candidates):
        return None
    weight = abs(part.matrix[broken]).T @ np.ones(len(broken)) if len(broken) else np.abs(objective)
    effect = weight * np.abs(values - part.rounded(values))
    return int(candidates[np.lexsort([weight[candidates], effect[candidates]])[-1]])


def _split(bounds: np.ndarray, variable: int, value: float) -> list[np.ndarray]:
    lowest, highest = bounds[:, variable]
    parts = []
    for lower, upper in ((lowest, value - 1), (value + 1, highest), (value, value)):
        if lower <= upper:
            parts.append(bounds.copy())
            parts[-1][:, variable] = lower, upper
    return parts
