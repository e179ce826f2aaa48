"""Batch normalisation, in the pieces that convolutions do on their way.

A convolution returns its output z with its *moments*, the sums of z and z² for each channel. The
next one is given z with an *affine* pair (a, b) for each channel, and reads ReLU(a · z + b).
Activations are (rows, columns, channels).
"""

import numpy as np

from inferopt.layers.support.kernels import kernel

ZERO = np.float32(0)


@kernel
def add_moments(z: np.ndarray, moments: np.ndarray) -> None:
    rows, columns, channels = z.shape
    # Float32 is exact enough for one row's sums; the totals are float64.
    sums = np.zeros((2, channels), np.float32)
    for row in range(rows):
        for column in range(columns):
            for channel in range(channels):
                value = z[row, column, channel]
                sums[0, channel] += value
                sums[1, channel] += value * value
        move_sums(sums, moments)


@kernel
def move_sums(sums: np.ndarray, totals: np.ndarray) -> None:
    for kind in range(len(sums)):
        for channel in range(sums.shape[1]):
            totals[kind, channel] += sums[kind, channel]
            sums[kind, channel] = 0


@kernel
def add_moments_slope(
    z: np.ndarray, d_moments: np.ndarray, d_z: np.ndarray, out: np.ndarray
) -> None:
    """out = d_z + the gradient that reaches z through its moments."""
    rows, columns, channels = z.shape
    for row in range(rows):
        for column in range(columns):
            for channel in range(channels):
                value = z[row, column, channel]
                through = d_moments[0, channel] + (value + value) * d_moments[1, channel]
                out[row, column, channel] = d_z[row, column, channel] + through


@kernel
def activate(z: np.ndarray, affine: np.ndarray, padded: np.ndarray) -> None:
    """Write ReLU(a · z + b) inside a border of one."""
    rows, columns, channels = z.shape
    for row in range(rows):
        for column in range(columns):
            for channel in range(channels):
                value = affine[0, channel] * z[row, column, channel] + affine[1, channel]
                padded[row + 1, column + 1, channel] = ZERO if value < 0 else value


@kernel
def activate_backward(
    z: np.ndarray, affine: np.ndarray, d_padded: np.ndarray, d_z: np.ndarray, d_affine: np.ndarray
) -> None:
    rows, columns, channels = z.shape
    sums = np.zeros((2, channels), np.float32)
    for row in range(rows):
        for column in range(columns):
            for channel in range(channels):
                value, slope = z[row, column, channel], d_padded[row + 1, column + 1, channel]
                slope = slope if affine[0, channel] * value + affine[1, channel] > 0 else ZERO
                d_z[row, column, channel] = slope * affine[0, channel]
                sums[0, channel] += slope * value
                sums[1, channel] += slope
        move_sums(sums, d_affine)
