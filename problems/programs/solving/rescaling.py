"""Programs whose coefficients are too far apart for a solver, and better units for them.

OR-Tools calls a price under its tolerance zero, however far the variable can move. So with a stock
in grams beside one in tonnes, it can call a poor answer optimal.
"""

from dataclasses import replace

import numpy as np
from scipy import sparse

from inferopt.problems.programs.model_files.program import Program

# As powers of two: how far apart units are in a badly scaled program, and the least change.
_BAD, _LEAST = 20, 7
_PASSES = 8
_WIDE_ROW = 1e8


def has_wide_rows(program: Program) -> bool:
    """Whether one row has coefficients that are a hundred million times apart."""
    entries = abs(program.matrix).tocoo()
    largest = np.zeros(len(program.row_names))
    np.maximum.at(largest, entries.row, entries.data)
    return bool(((entries.data > 0) & (_WIDE_ROW * entries.data <= largest[entries.row])).any())


def better_units(program: Program) -> np.ndarray | None:
    """Each variable's new unit, in its own. None if the program is well enough as it is.

    The sizes of the coefficients are split into a part for each row and one for each variable, by
    Tukey's median polish, which a few big-M entries do not sway.
    """
    entries = program.matrix.tocoo()
    rows, columns, values = (
        part[entries.data != 0] for part in (entries.row, entries.col, entries.data)
    )
    # A row with one entry is a bound, and says nothing about its variable's unit.
    is_shared = np.bincount(rows)[rows] > 1
    rows, columns, sizes = rows[is_shared], columns[is_shared], np.log2(abs(values[is_shared]))
    if program.integer.all() or len(sizes) == 0 or np.ptp(sizes) < _BAD:
        return None
    of_columns = np.zeros(len(program.names))
    for _ in range(_PASSES):
        of_rows = _medians(sizes - of_columns[columns], rows, len(program.row_names))
        of_columns = _medians(sizes - of_rows[rows], columns, len(of_columns))
        # Whole numbers keep their unit.
        of_whole = np.median(of_columns[program.integer]) if program.integer.any() else 0
        of_columns = (of_columns - of_whole) * ~program.integer
    if np.ptp(of_columns[columns]) < _BAD:
        return None
    limits = np.abs(program.row_bounds[:, rows])
    if not program.integer.any() and (is_known := (limits > 0) & (limits < np.inf)).any():
        # The solver's tolerances suit values near 1, and the right-hand sides show their size.
        of_rows = np.broadcast_to(sizes - of_columns[columns], limits.shape)
        of_columns -= np.median(np.log2(limits[is_known]) - of_rows[is_known])
    return 2.0 ** np.where(np.abs(of_columns) < _LEAST, 0, -of_columns.round())


def in_units(program: Program, units: np.ndarray) -> Program:
    """The same program in x / units, with each row divided by its largest coefficient."""
    matrix = sparse.csr_matrix(program.matrix @ sparse.diags(units))
    largest = abs(matrix).max(1).toarray().ravel()
    factors = 2.0 ** -np.floor(np.log2(np.where(largest > 0, largest, 1)))
    return replace(
        program,
        gains=program.gains * units,
        bounds=program.bounds / units,
        row_bounds=program.row_bounds * factors,
        matrix=sparse.csr_matrix(sparse.diags(factors) @ matrix),
    )


def _medians(values: np.ndarray, groups: np.ndarray, count: int) -> np.ndarray:
    """Of each group from 0 to `count`, with 0 for one that is empty."""
    ordered, sizes = values[np.lexsort([values, groups])], np.bincount(groups, minlength=count)
    starts, last = np.cumsum(sizes) - sizes, len(values) - 1
    middles = (ordered[(starts + step).clip(0, last)] for step in ((sizes - 1) // 2, sizes // 2))
    return np.where(sizes > 0, sum(middles) / 2, 0)
