"""The steps of a dense simplex, compiled.

The variables are the program's, followed by one for each row's activity. The basic ones equal
tableau · the nonbasic ones, and the objective is prices · the nonbasic ones. `levels` has the value
of every variable, and `bounds` its two limits.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel

ZERO = 1e-9


@kernel
def climb(
    tableau: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    gains: np.ndarray,
) -> np.ndarray:
    """Go from a feasible point to the best one, and return the prices there."""
    rows, columns = tableau.shape
    prices = np.zeros(columns)
    for j in range(columns):
        if nonbasic[j] < columns:
            prices[j] = gains[nonbasic[j]]
    for i in range(rows):
        if basic[i] < columns and gains[basic[i]] != 0:
            gain = gains[basic[i]]
            for j in range(columns):
                prices[j] += gain * tableau[i, j]
    for _ in range(10 * (rows + columns)):  # a cycle ends here, and fails its proof
        if not _improve(tableau, basic, nonbasic, levels, bounds, prices):
            break
    return prices


@kernel
def row_multipliers(nonbasic: np.ndarray, coefficients: np.ndarray, duals: np.ndarray) -> None:
    """Of an expression in the nonbasic variables, write out the coefficient of each row."""
    duals[:] = 0
    for j, variable in enumerate(nonbasic):
        if variable >= len(nonbasic):
            duals[variable - len(nonbasic)] = coefficients[j]


@kernel
def _improve(
    tableau: np.ndarray,
    basic: np.ndarray,
    nonbasic: np.ndarray,
    levels: np.ndarray,
    bounds: np.ndarray,
    prices: np.ndarray,
) -> bool:
    """Move the variable with the best price as far as it can go. False if none can, or forever."""
    entering, best_price = -1, ZERO
    for j, variable in enumerate(nonbasic):
        if abs(prices[j]) > best_price and levels[variable] != bounds[int(prices[j] > 0), variable]:
            entering, best_price = j, abs(prices[j])
    if entering < 0:
        return False
    moved, sign = nonbasic[entering], np.sign(prices[entering])
    stopped, limit = moved, bounds[int(sign > 0), moved]
    step, leaving, steepest = abs(limit - levels[moved]), -1, np.inf
    for i, variable in enumerate(basic):
        rate = sign * tableau[i, entering]
        if abs(rate) > ZERO:
            bound = bounds[int(rate > 0), variable]
            room = max(0.0, (bound - levels[variable]) / rate)
            if room < step or (room == step and abs(rate) > steepest):
                step, leaving, steepest, stopped, limit = room, i, abs(rate), variable, bound
    if not np.isfinite(step):
        return False
    levels[moved] += sign * step
    for i, variable in enumerate(basic):
        levels[variable] += sign * step * tableau[i, entering]
    levels[stopped] = limit
    if leaving >= 0:
        pivot(tableau, prices, leaving, entering)
        basic[leaving], nonbasic[entering] = moved, stopped
    return True


@kernel
def pivot(tableau: np.ndarray, prices: np.ndarray, leaving: int, entering: int) -> None:
    row, inverse = tableau[leaving], 1 / tableau[leaving, entering]
    for j in range(len(row)):
        row[j] *= -inverse
    row[entering] = inverse
    for i in range(len(tableau)):
        if i != leaving and tableau[i, entering] != 0:
            _substitute(tableau[i], row, entering)
    _substitute(prices, row, entering)


@kernel
def _substitute(expression: np.ndarray, row: np.ndarray, entering: int) -> None:
    factor, expression[entering] = expression[entering], 0.0
    for j in range(len(row)):
        expression[j] += factor * row[j]
