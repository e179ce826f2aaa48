"""A compiled branch and bound for small MILPs, which gives up where it cannot prove its answer.

A node is closed only by a bound that is computed from the original matrix, so errors in the tableau
can cost time but not the optimum.
"""

from typing import NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.programs.solving.compiled.simplex import (
    CANCELLED,
    SUM_ERROR,
    ZERO,
    Tableau,
    pivot,
    row_multipliers,
)
from inferopt.problems.support.feasibility import TOLERANCE

# A node that is infeasible by less might pass the checks, so it is left to the other solver.
_CLEARLY = 10 * TOLERANCE


class DenseProgram(NamedTuple):
    """`integer` covers a tableau's variables. A search gives up after `max_steps`."""

    matrix: np.ndarray
    integer: np.ndarray
    max_steps: int


@kernel
def branch_and_bound(
    tableau: Tableau,
    prices: np.ndarray,
    program: DenseProgram,
    objective: np.ndarray,
    values: np.ndarray,
) -> bool:
    """Search depth first from the LP's optimum. True if `values` now holds a proven optimum."""
    rates, basic, nonbasic, levels, bounds = tableau
    matrix, integer, max_steps = program
    rows, columns = rates.shape
    duals, reduced = np.empty(rows), np.empty(columns)
    # For each branching above this node: the variable, its bounds before, and those left to try.
    path = [(0, 0.0, 0.0, 0.0, 0.0) for _ in range(0)]
    cutoff = -np.inf
    for _ in range(max_steps):
        relaxed = 0.0
        for j in range(columns):
            relaxed += prices[j] * levels[nonbasic[j]]
        row, variable = (
            _most_violated(basic, levels, bounds),
            _most_fractional(basic, levels, integer),
        )
        if relaxed > cutoff and row >= 0:
            if _dual_step(tableau, prices, row):
                continue
            row_multipliers(nonbasic, rates[row], duals)
            if basic[row] >= columns:
                duals[basic[row] - columns] = -1
            duals *= 1 if levels[basic[row]] < bounds[0, basic[row]] else -1
            reduced[:] = 0
            if not _dual_bound(matrix, bounds, duals, reduced) < -_CLEARLY:
                return False
        elif relaxed > cutoff and variable >= 0:
            lower, upper, below = (
                bounds[0, variable],
                bounds[1, variable],
                np.floor(levels[variable]),
            )
            if levels[variable] - below < 0.5:
                path.append((variable, lower, upper, below + 1, upper))
                bounds[1, variable] = below
            else:
                path.append((variable, lower, upper, lower, below))
                bounds[0, variable] = below + 1
            continue
        else:
            if relaxed > cutoff:
                values[:] = levels[:columns]
                best = (objective * values).sum()
                cutoff = best + ZERO * (1 + abs(best))
            row_multipliers(nonbasic, prices, duals)
            reduced[:] = objective
            if not _dual_bound(matrix, bounds, duals, reduced) <= cutoff + ZERO * (1 + abs(cutoff)):
                return False
        if not _next_branch(path, bounds):
            return cutoff > -np.inf
        _move_to_best_bounds(tableau, prices, integer)
    return False


@kernel
def _next_branch(path: list[tuple[int, float, float, float, float]], bounds: np.ndarray) -> bool:
    while path:
        variable, lower, upper, other_lower, other_upper = path.pop()
        if other_lower <= other_upper:
            bounds[0, variable], bounds[1, variable] = other_lower, other_upper
            path.append((variable, lower, upper, 1.0, 0.0))
            return True
        bounds[0, variable], bounds[1, variable] = lower, upper
    return False


@kernel
def _dual_bound(
    matrix: np.ndarray, bounds: np.ndarray, duals: np.ndarray, gains: np.ndarray
) -> float:
    """For any duals y, gains · x = (gains − Aᵀy) · x + y · Ax. This overwrites both arrays."""
    total, magnitude, columns = 0.0, 0.0, len(gains)
    noise = CANCELLED * np.abs(duals).max()
    for i, dual in enumerate(duals):
        limit = bounds[int(dual > 0), columns + i]
        if abs(dual) <= noise or np.isinf(limit):
            duals[i] = 0
            continue
        total, magnitude = total + dual * limit, magnitude + abs(dual * limit)
        for j in range(columns):
            gains[j] -= dual * matrix[i, j]
    for j, gain in enumerate(gains):
        limit = bounds[int(gain > 0), j]
        if np.isfinite(limit):
            total, magnitude = total + gain * limit, magnitude + abs(gain * limit)
        elif abs(gain) > CANCELLED * _sum_of_sizes(duals, matrix[:, j]):
            return np.inf
    return total + SUM_ERROR * magnitude


@kernel
def _sum_of_sizes(duals: np.ndarray, column: np.ndarray) -> float:
    total = 0.0
    for i, dual in enumerate(duals):
        total += abs(dual * column[i])
    return total


@kernel
def _most_violated(basic: np.ndarray, levels: np.ndarray, bounds: np.ndarray) -> int:
    row, most = -1, ZERO
    for i, variable in enumerate(basic):
        excess = max(bounds[0, variable] - levels[variable], levels[variable] - bounds[1, variable])
        if excess > most:
            row, most = i, excess
    return row


@kernel
def _most_fractional(basic: np.ndarray, levels: np.ndarray, integer: np.ndarray) -> int:
    found, most = -1, ZERO
    for variable in basic:
        distance = abs(levels[variable] - np.rint(levels[variable]))
        if integer[variable] and distance > most:
            found, most = variable, distance
    return found


@kernel
def _dual_step(tableau: Tableau, prices: np.ndarray, row: int) -> bool:
    """A step of the dual simplex, which brings a row's variable to its bound. False if none can."""
    rates, basic, nonbasic, levels, bounds = tableau
    leaving = basic[row]
    limit = bounds[int(levels[leaving] > bounds[1, leaving]), leaving]
    missing, entering, cheapest = limit - levels[leaving], -1, np.inf
    for j, variable in enumerate(nonbasic):
        rate = rates[row, j]
        can_move = (
            abs(rate) > ZERO and levels[variable] != bounds[int(rate * missing > 0), variable]
        )
        if can_move and abs(prices[j]) < cheapest * abs(rate):
            entering, cheapest = j, abs(prices[j] / rate)
    if entering < 0:
        return False
    _move(tableau, entering, missing / rates[row, entering])
    levels[leaving] = limit
    pivot(rates, prices, row, entering)
    basic[row], nonbasic[entering] = nonbasic[entering], leaving
    return True


@kernel
def _move_to_best_bounds(tableau: Tableau, prices: np.ndarray, integer: np.ndarray) -> None:
    """After a change of bounds, this makes the objective a bound on the node's again."""
    _, _, nonbasic, levels, bounds = tableau
    for j, variable in enumerate(nonbasic):
        if integer[variable]:
            wanted = bounds[int(prices[j] > 0), variable]
            if abs(prices[j]) <= ZERO or np.isinf(wanted):
                wanted = min(max(levels[variable], bounds[0, variable]), bounds[1, variable])
            if wanted != levels[variable]:
                _move(tableau, j, wanted - levels[variable])
                levels[variable] = wanted


@kernel
def _move(tableau: Tableau, column: int, step: float) -> None:
    rates, basic, nonbasic, levels, _ = tableau
    levels[nonbasic[column]] += step
    for i, variable in enumerate(basic):
        levels[variable] += step * rates[i, column]
