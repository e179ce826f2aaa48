"""The steps of a dense simplex, compiled."""

from typing import NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel

#: Steers the pivots. It proves nothing of a price, whose variable may have a long way to move.
ZERO = 1e-9
#: In a proof, a price counts as 0 only if it is this share of the terms that cancelled in it.
CANCELLED = 1e-11
#: What rounding may take from a sum, as a share of the size of its terms.
SUM_ERROR = 1e-15
#: In place of a row, when no variable gains, or no bound stops the one that does.
NO_MOVE = -2


class Tableau(NamedTuple):
    """A basis. The variables are the program's, followed by one for each row's activity.

    The basic ones equal `rates` · the nonbasic ones, and the objective is prices · the nonbasic
    ones. `levels` has the value of every variable, and `bounds` its two limits.
    """

    rates: np.ndarray
    basic: np.ndarray
    nonbasic: np.ndarray
    levels: np.ndarray
    bounds: np.ndarray


@kernel
def copy_tableau(tableau: Tableau) -> Tableau:
    """One that shares no array with it."""
    rates, basic, nonbasic, levels, bounds = tableau
    return Tableau(rates.copy(), basic.copy(), nonbasic.copy(), levels.copy(), bounds.copy())


@kernel
def primal_simplex(
    tableau: Tableau, objective: np.ndarray, squares: np.ndarray | None = None
) -> tuple[np.ndarray, int]:
    """Go from a feasible point to the best one. Return the prices there, and the steps taken.

    Each step moves the variable with the best price. Given room for the `squares` of the edges'
    lengths, it takes the edge that gains most for its length, which saves steps on a larger LP.
    """
    rates, _, nonbasic, levels, bounds = tableau
    prices = prices_of(tableau, objective)
    if squares is not None:
        squares[:] = 1
        for i in range(len(rates)):
            for j in range(len(squares)):
                squares[j] += rates[i, j] ** 2
    most_steps = 10 * len(levels)  # a cycle ends there, and fails its proof
    for step in range(most_steps):
        entering, best = -1, 0.0
        for j, variable in enumerate(nonbasic):
            price = prices[j]
            if abs(price) > ZERO and levels[variable] != bounds[int(price > 0), variable]:
                gain = abs(price) if squares is None else price * price / squares[j]
                if gain > best:
                    entering, best = j, gain
        leaving = _move(tableau, prices, entering) if entering >= 0 else NO_MOVE
        if leaving == NO_MOVE:
            return prices, step
        if leaving >= 0:
            pivot(rates, prices, leaving, entering, squares)
    return prices, most_steps


@kernel
def prices_of(tableau: Tableau, objective: np.ndarray) -> np.ndarray:
    """The objective, in terms of the nonbasic variables."""
    rates, basic, nonbasic, _, _ = tableau
    rows, columns = rates.shape
    prices = np.zeros(columns)
    for j in range(columns):
        if nonbasic[j] < columns:
            prices[j] = objective[nonbasic[j]]
    for i in range(rows):
        if basic[i] < columns and objective[basic[i]] != 0:
            coefficient = objective[basic[i]]
            for j in range(columns):
                prices[j] += coefficient * rates[i, j]
    return prices


@kernel
def row_multipliers(nonbasic: np.ndarray, coefficients: np.ndarray, duals: np.ndarray) -> None:
    """Of an expression in the nonbasic variables, write out the coefficient of each row."""
    duals[:] = 0
    for j, variable in enumerate(nonbasic):
        if variable >= len(nonbasic):
            duals[variable - len(nonbasic)] = coefficients[j]


@kernel
def _move(tableau: Tableau, prices: np.ndarray, entering: int) -> int:
    """Move a column's variable the way of its price, until a bound stops it.

    Returns the row that the caller must pivot on; or −1 if it is the variable's own bound; or
    `NO_MOVE`.
    """
    rates, basic, nonbasic, levels, bounds = tableau
    moved, sign = nonbasic[entering], np.sign(prices[entering])
    stopped, limit = moved, bounds[int(sign > 0), moved]
    step, leaving, steepest = abs(limit - levels[moved]), -1, np.inf
    for i, variable in enumerate(basic):
        rate = sign * rates[i, entering]
        if abs(rate) > ZERO:
            bound = bounds[int(rate > 0), variable]
            room = max(0.0, (bound - levels[variable]) / rate)
            if room < step or (room == step and abs(rate) > steepest):
                step, leaving, steepest, stopped, limit = room, i, abs(rate), variable, bound
    if not np.isfinite(step):
        return NO_MOVE
    levels[moved] += sign * step
    for i, variable in enumerate(basic):
        levels[variable] += sign * step * rates[i, entering]
    levels[stopped] = limit
    if leaving >= 0:
        basic[leaving], nonbasic[entering] = moved, stopped
    return leaving


@kernel
def pivot(
    rates: np.ndarray,
    prices: np.ndarray,
    leaving: int,
    entering: int,
    squares: np.ndarray | None = None,
) -> None:
    """Exchange a row's basic variable for a column's, in the rates, the prices and the squares."""
    row, inverse = rates[leaving], 1 / rates[leaving, entering]
    for j in range(len(row)):
        row[j] *= -inverse
    row[entering] = inverse
    if squares is None:
        for i in range(len(rates)):
            if i != leaving and rates[i, entering] != 0:
                _substitute(rates[i], row, entering)
    else:
        _substitute_and_measure(rates, row.copy(), leaving, entering, squares)
    _substitute(prices, row, entering)


@kernel
def _substitute(expression: np.ndarray, row: np.ndarray, entering: int) -> None:
    factor, expression[entering] = expression[entering], 0.0
    for j in range(len(row)):
        expression[j] += factor * row[j]


@kernel
def _substitute_and_measure(
    rates: np.ndarray, row: np.ndarray, leaving: int, entering: int, squares: np.ndarray
) -> None:
    """In one pass over the tableau, as a second one would make a training a quarter slower."""
    squares[:] = 1
    rates[leaving] = 0
    rates[leaving, entering] = 1  # so that the loop makes it `row`
    for i in range(len(rates)):
        factor, rates[i, entering] = rates[i, entering], 0.0
        for j in range(len(row)):
            rates[i, j] = rate = rates[i, j] + factor * row[j]
            squares[j] += rate * rate
