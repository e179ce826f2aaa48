"""The end of the block: add the shortcut, take each cell's maximum and ReLU, average the channels.

`shortcut` is read through its affine pair and ReLU, and z through its affine pair alone.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.warcraft.compiled.channels import ZERO, move_sums


@kernel
def forward(shortcut: np.ndarray, z: np.ndarray, affines: np.ndarray, cells: np.ndarray) -> None:
    size = z.shape[3]
    best, corner = np.empty(size, np.float32), np.empty(size, np.int32)
    for number, row, column in np.ndindex(cells.shape):
        _best_corners(shortcut[number], z[number], affines, row, column, best, corner)
        cells[number, row, column] = best.sum() / size


@kernel
def backward(
    shortcut: np.ndarray,
    z: np.ndarray,
    affines: np.ndarray,
    d_cells: np.ndarray,
    d_shortcut: np.ndarray,
    d_z: np.ndarray,
) -> np.ndarray:
    """Fill the last two, and return the gradient of the affine pairs."""
    count, rows, columns = d_cells.shape
    size = z.shape[3]
    best, corner = np.empty(size, np.float32), np.empty(size, np.int32)
    sums, d_affines = np.zeros((4, size), np.float32), np.zeros((4, size))
    for n, row in np.ndindex(count, rows):
        for column in range(columns):
            _best_corners(shortcut[n], z[n], affines, row, column, best, corner)
            share = d_cells[n, row, column] / np.float32(size)
            for place in range(4):
                y, x = np.uint64(2 * row + place // 2), np.uint64(2 * column + place % 2)
                for c in range(size):
                    slope = share if corner[c] == place else ZERO
                    d_z[n, y, x, c] = slope * affines[2, c]
                    sums[2, c] += slope * z[n, y, x, c]
                    sums[3, c] += slope
                for c in range(size):
                    value = shortcut[n, y, x, c]
                    is_open = (corner[c] == place) & (affines[0, c] * value + affines[1, c] > 0)
                    slope = share if is_open else ZERO
                    d_shortcut[n, y, x, c] = slope * affines[0, c]
                    sums[0, c] += slope * value
                    sums[1, c] += slope
        move_sums(sums, d_affines)
    return d_affines


@kernel
def _best_corners(
    shortcut: np.ndarray,
    z: np.ndarray,
    affines: np.ndarray,
    row: int,
    column: int,
    best: np.ndarray,
    corner: np.ndarray,
) -> None:
    """Each channel's largest sum in a cell and its place from 0 to 3, or else 0 and -1."""
    best[:], corner[:] = 0, -1
    for place in range(4):
        y, x = np.uint64(2 * row + place // 2), np.uint64(2 * column + place % 2)
        for c in range(len(best)):
            passed = affines[0, c] * shortcut[y, x, c] + affines[1, c]
            value = (ZERO if passed < 0 else passed) + affines[2, c] * z[y, x, c] + affines[3, c]
            # Written so that NaN wins, and reaches the caller's checks.
            keeps = (value <= best[c]) | (best[c] != best[c])
            corner[c] = corner[c] if keeps else place
            best[c] = best[c] if keeps else value
