"""3×3 convolutions by Winograd's F(4×4, 3×3), which takes a quarter of the multiplications.

A 4×4 tile of the output is Aᵀ[(G w Gᵀ) ⊙ (Bᵀ x B)]A, for the 6×6 tile x of the input. Summed over
channels, each of the 36 entries is one matrix product. See Lavin and Gray (2016), "Fast Algorithms
for Convolutional Neural Networks".
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.warcraft.compiled import channels
from inferopt.problems.warcraft.compiled.vectors import ROWS, multiply, sandwich

_POINTS = (0, 1, -1, 2, -2)


def _evaluation(terms: int) -> np.ndarray:
    """From a polynomial's coefficients to its values at the points, and at infinity."""
    return np.vstack([np.vander(_POINTS, terms, increasing=True), np.eye(terms)[-1]])


# Toom-Cook multiplication, transposed. The scales make B whole, and so exact.
_SCALES = np.array([4, -6, -6, 24, 24, 1])
_A, _G = _evaluation(4), _evaluation(3) / _SCALES[:, None]
_B = (np.linalg.inv(_evaluation(6)) * _SCALES).round()
_spread_input, _gather_input = sandwich(_B.T), sandwich(_B, adding=True)
_spread_output, _gather_output = sandwich(_A), sandwich(_A.T)
_spread_weights, _gather_weights = sandwich(_G), sandwich(_G.T)


@kernel
def spread_weights(weights: np.ndarray) -> np.ndarray:
    """From (3, 3, inputs, outputs) to (6, 6, inputs, outputs)."""
    size = weights.shape[2]
    spread = np.empty((6, 6, size, size), np.float32)
    for row in range(size):
        _spread_weights(weights[:, :, row], spread[:, :, row], size)
    return spread


@kernel
def forward(z: np.ndarray, affine: np.ndarray, weights: np.ndarray, out: np.ndarray) -> np.ndarray:
    """Convolve each map's ReLU(a · z + b) with spread weights into `out`; return its moments."""
    count, rows, columns, size = z.shape
    padded, whole, inputs, outputs = _workspace(rows, columns, size)
    moments = np.zeros((2, size))
    for number in range(count):
        channels.activate(z[number], affine, padded)
        _spread_tiles(padded, inputs)
        for i, j in np.ndindex(6, 6):
            multiply(inputs[i, j], weights[i, j], outputs[i, j], False)
        for tile, (y, x) in enumerate(np.ndindex(len(whole) // 4, whole.shape[1] // 4)):
            _gather_output(outputs[:, :, tile], whole[4 * y :, 4 * x :], size)
        for row in range(rows):
            source, target = whole[row].reshape(-1), out[number, row].reshape(-1)
            for index in range(len(target)):
                target[index] = source[index]
        channels.add_moments(out[number], moments)
    return moments


@kernel
def backward(
    z: np.ndarray,
    affine: np.ndarray,
    transposed: np.ndarray,
    out: np.ndarray,
    d_out: np.ndarray,
    d_moments: np.ndarray,
    d_z: np.ndarray,
) -> tuple[np.ndarray, np.ndarray]:
    """Fill `d_z`, and return the gradients of the affine pair and of the 3×3 weights."""
    count, rows, columns, size = z.shape
    padded, whole, inputs, outputs = _workspace(rows, columns, size)
    d_padded, d_affine = np.empty_like(padded), np.zeros((2, size))
    d_spread = np.empty_like(transposed)
    across = whole.shape[1] // 4
    for number in range(count):
        channels.activate(z[number], affine, padded)
        _spread_tiles(padded, inputs)
        channels.add_moments_slope(out[number], d_moments, d_out[number], whole)
        for tile, (y, x) in enumerate(np.ndindex(len(whole) // 4, across)):
            _spread_output(whole[4 * y :, 4 * x :], outputs[:, :, tile], size)
        for i, j in np.ndindex(6, 6):
            multiply(inputs[i, j].T, outputs[i, j], d_spread[i, j], number > 0)
            multiply(outputs[i, j], transposed[i, j], inputs[i, j], False)
        d_padded.reshape(-1)[:] = 0
        for tile, (y, x) in enumerate(np.ndindex(len(whole) // 4, across)):
            _gather_input(inputs[:, :, tile], d_padded[4 * y :, 4 * x :], size)
        channels.activate_backward(z[number], affine, d_padded, d_z[number], d_affine)
    d_weights = np.empty((3, 3, size, size), np.float32)
    for row in range(size):
        _gather_weights(d_spread[:, :, row], d_weights[:, :, row], size)
    return d_affine, d_weights


@kernel
def _workspace(rows: int, columns: int, size: int) -> tuple[np.ndarray, ...]:
    """Zeros: an input and an output rounded up to whole tiles, and both in spread form."""
    down, across = (rows + 3) // 4, (columns + 3) // 4
    tiles = (down * across + ROWS - 1) // ROWS * ROWS
    return (
        np.zeros((4 * down + 2, 4 * across + 2, size), np.float32),
        np.zeros((4 * down, 4 * across, size), np.float32),
        np.zeros((6, 6, tiles, size), np.float32),
        np.zeros((6, 6, tiles, size), np.float32),
    )


@kernel
def _spread_tiles(padded: np.ndarray, inputs: np.ndarray) -> None:
    for tile, (y, x) in enumerate(np.ndindex(len(padded) // 4, padded.shape[1] // 4)):
        _spread_input(padded[4 * y :, 4 * x :], inputs[:, :, tile], padded.shape[2])
