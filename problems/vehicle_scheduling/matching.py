"""Maximum-weight bipartite matching, by shortest augmenting paths on a dense matrix.

A column's distance, whether it is taken, its index and the row that reached it are packed in one
integer. Relaxing a row and finding the nearest column are then plain minima, which compile to
vector instructions. Gains are rounded to 2⁻³⁶ of the largest.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel

UNMATCHED = -1
_INDEX_BITS = 11
MAX_SIZE = 2**_INDEX_BITS
_INDEX_MASK = MAX_SIZE - 1
# Among columns at one distance a free one comes first, which ends the search.
_TAKEN = 1 << (2 * _INDEX_BITS)
_SHIFT = 2 * _INDEX_BITS + 1
_LEVELS = 2.0**36
_FAR = 1 << 61


@kernel
def best_matching(
    size: int, rows: np.ndarray, columns: np.ndarray, gains: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each row's column, and the dual values of rows and of columns. Any may stay unmatched."""
    unit = max(gains.max() if len(gains) else 0.0, 1e-290) / _LEVELS
    matrix = np.full((size, size), -_FAR, np.int64)
    first_column = np.full(size, size, np.int64)
    for edge in range(len(gains)):
        if gains[edge] > 0:
            row, column = rows[edge], columns[edge]
            matrix[row, column] = np.int64(gains[edge] / unit + 0.5) << _SHIFT
            first_column[row] = min(first_column[row], column)
    column_of, profit, price = _assign(matrix, first_column)
    return column_of, (profit >> _SHIFT) * unit, (price >> _SHIFT) * unit


@kernel
def _assign(
    matrix: np.ndarray, first_column: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    size = len(matrix)
    column_of, row_of = np.full(size, UNMATCHED), np.full(size, UNMATCHED)
    profit, price = np.zeros(size, np.int64), np.zeros(size, np.int64)
    # A column's price and flags, or _FAR while it is settled.
    entry = np.arange(size) << _INDEX_BITS
    keys = np.empty(size, np.int64)
    settled, distances = np.empty(size, np.int64), np.empty(size, np.int64)
    reached_from = np.empty(size, np.int64)
    for root in range(size - 1, -1, -1):
        # Distances are offset by the root's profit, which is unknown until the search ends.
        keys[:] = _FAR
        row, distance, count, lowest = root, 0, 0, size
        shortest, dropped, column = 0, root, UNMATCHED
        while True:
            if distance + profit[row] < shortest:
                shortest, dropped = distance + profit[row], row
            lowest = min(lowest, first_column[row])
            offset = distance + profit[row] + row
            key = _relax(keys, entry, matrix[row], offset, lowest, first_column[row])
            distance = key >> _SHIFT << _SHIFT
            if distance >= shortest:
                column = column_of[dropped]
                break
            column = (key >> _INDEX_BITS) & _INDEX_MASK
            reached_from[column] = key & _INDEX_MASK
            if row_of[column] == UNMATCHED:
                shortest, dropped = distance, UNMATCHED
                entry[column] |= _TAKEN
                break
            settled[count], distances[count] = column, distance
            count += 1
            keys[column] = entry[column] = _FAR
            row = row_of[column]
        profit[root] = -shortest
        for index in range(count):
            reached, rise = settled[index], shortest - distances[index]
            price[reached] += rise
            profit[row_of[reached]] -= rise
            entry[reached] = price[reached] | _TAKEN | reached << _INDEX_BITS
        if dropped != UNMATCHED:
            column_of[dropped] = UNMATCHED
        while column != UNMATCHED:
            row = row_of[column] = reached_from[column]
            column, column_of[row] = column_of[row], column
    return column_of, profit, price


@kernel
def _relax(
    keys: np.ndarray, entry: np.ndarray, gains: np.ndarray, offset: int, lowest: int, first: int
) -> int:
    """Offer a row to the columns from `first`, and return the least key from `lowest`."""
    least = _FAR
    # Unsigned indices spare the test for wrapping round, which would stop vectorisation.
    for column in range(np.uint64(lowest), np.uint64(first)):
        least = min(least, keys[column])
    for column in range(np.uint64(first), np.uint64(len(keys))):
        key = min(keys[column], entry[column] - gains[column] + offset)
        keys[column] = key
        least = min(least, key)
    return least
