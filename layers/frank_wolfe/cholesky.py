"""A lower-triangular factor L of a Gram matrix LLᵀ, in the corner of a larger array."""

import numpy as np

from inferopt.layers.support.kernels import kernel, summing_kernel


@summing_kernel
def dot(left: np.ndarray, right: np.ndarray, size: int) -> float:
    total = 0.0
    for index in range(np.uint64(size)):
        total += left[index] * right[index]
    return total


@kernel
def add_multiple(total: np.ndarray, factor: float, vector: np.ndarray, size: int) -> None:
    for index in range(np.uint64(size)):
        total[index] += factor * vector[index]


@kernel
def solve_lower(factor: np.ndarray, vector: np.ndarray) -> None:
    """Overwrite the vector with L⁻¹ vector."""
    for row in range(len(vector)):
        vector[row] = (vector[row] - dot(factor[row], vector, row)) / factor[row, row]


@kernel
def solve_upper(factor: np.ndarray, vector: np.ndarray) -> None:
    """Overwrite the vector with L⁻ᵀ vector."""
    for row in range(len(vector) - 1, -1, -1):
        vector[row] /= factor[row, row]
        add_multiple(vector, -vector[row], factor[row], row)


@kernel
def solve_with_sum(factor: np.ndarray, values: np.ndarray, total: float) -> np.ndarray:
    """The w that maximises valuesᵀw − ½‖Lᵀw‖² among those that add up to `total`."""
    size = len(values)
    weights, ones = values - values[0], np.ones(size)
    solve_lower(factor, weights)
    solve_lower(factor, ones)
    add_multiple(weights, (total - dot(ones, weights, size)) / dot(ones, ones, size), ones, size)
    solve_upper(factor, weights)
    return weights


@kernel
def delete(factor: np.ndarray, size: int, index: int) -> None:
    """Remove one row and column of the Gram matrix, by Givens rotations."""
    for row in range(index, size - 1):
        for column in range(np.uint64(row + 2)):
            factor[row, column] = factor[row + 1, column]
    for column in range(index, size - 1):
        length = np.hypot(factor[column, column], factor[column, column + 1])
        cosine, sine = factor[column, column] / length, factor[column, column + 1] / length
        for row in range(column, size - 1):
            left, right = factor[row, column], factor[row, column + 1]
            factor[row, column] = cosine * left + sine * right
            factor[row, column + 1] = cosine * right - sine * left
