"""The 7×7 convolution of stride 2 and the 3×3 max pooling after it, one map at a time."""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.warcraft.compiled import channels
from inferopt.problems.warcraft.compiled.channels import ZERO
from inferopt.problems.warcraft.compiled.vectors import copier, multiply

SIDE, BORDER = 7, 3
PATCH_ROW = 3 * SIDE
# 147 rounded up to whole corners of a product.
PATCH = SIDE * PATCH_ROW + 1
_copy_patch_row = copier(PATCH_ROW)


@kernel
def forward(
    images: np.ndarray, shades: np.ndarray, weights: np.ndarray, z: np.ndarray, pooled: np.ndarray
) -> np.ndarray:
    """Fill z and its maxima, and return its moments. `shades[colour, byte]` is a pixel's value.

    With room for only one map in z, each overwrites the last.
    """
    padded, patches = _workspace(images)
    moments = np.zeros((2, weights.shape[1]))
    for number in range(len(images)):
        map_z = z[number % len(z)]
        _load(images[number], shades, padded)
        for row in range(len(map_z)):
            _cut_patches(padded, row, patches)
            multiply(patches, weights, map_z[row], False)
            channels.add_moments(map_z[row : row + 1], moments)
            if row % 2:
                _pool(map_z, row // 2, pooled[number])
    return moments


@kernel
def backward(
    images: np.ndarray,
    shades: np.ndarray,
    z: np.ndarray,
    pooled: np.ndarray,
    d_pooled: np.ndarray,
    d_moments: np.ndarray,
) -> np.ndarray:
    """The gradient of the weights, as (patch, channels)."""
    padded, patches = _workspace(images)
    count, rows, columns, size = z.shape
    d_z, d_row = (
        np.empty((rows, columns, size), np.float32),
        np.empty((1, columns, size), np.float32),
    )
    d_weights = np.zeros((PATCH, size), np.float32)
    for number in range(count):
        _load(images[number], shades, padded)
        _unpool(z[number], pooled[number], d_pooled[number], d_z)
        for row in range(rows):
            here = slice(row, row + 1)
            channels.add_moments_slope(z[number][here], d_moments, d_z[here], d_row)
            _cut_patches(padded, row, patches)
            multiply(patches.T, d_row[0], d_weights, True)
    return d_weights


@kernel
def _workspace(images: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    _, height, width, _ = images.shape
    padded = np.zeros((height + 2 * BORDER, 3 * (width + 2 * BORDER)), np.float32)
    return padded, np.zeros((width // 2, PATCH), np.float32)


@kernel
def _load(image: np.ndarray, shades: np.ndarray, padded: np.ndarray) -> None:
    for row in range(image.shape[0]):
        for column in range(image.shape[1]):
            for colour in range(3):
                value = shades[colour, image[row, column, colour]]
                padded[row + BORDER, 3 * (column + BORDER) + colour] = value


@kernel
def _cut_patches(padded: np.ndarray, row: int, patches: np.ndarray) -> None:
    for line in range(SIDE):
        for column in range(len(patches)):
            _copy_patch_row(padded, 2 * row + line, 6 * column, patches, column, line * PATCH_ROW)


@kernel
def _pool(z: np.ndarray, row: int, pooled: np.ndarray) -> None:
    _, columns, size = pooled.shape
    top, middle, bottom = z[max(2 * row - 1, 0)], z[2 * row], z[2 * row + 1]
    target = pooled[row]
    for column in range(columns):
        left, centre, right = np.uint64(max(2 * column - 1, 0)), 2 * column, 2 * column + 1
        for c in range(size):
            target[column, c] = _most(
                _most(top[left, c], top[centre, c], top[right, c]),
                _most(middle[left, c], middle[centre, c], middle[right, c]),
                _most(bottom[left, c], bottom[centre, c], bottom[right, c]),
            )


@kernel
def _most(first: float, second: float, third: float) -> float:
    better = first if first > second else second
    return better if better > third else third


@kernel
def _unpool(z: np.ndarray, pooled: np.ndarray, d_pooled: np.ndarray, d_z: np.ndarray) -> None:
    """Each gradient goes to the first entry of its window that attains the maximum."""
    rows, columns, size = pooled.shape
    d_z.reshape(-1)[:] = 0
    left = np.empty(size, np.float32)
    for row in range(rows):
        for column in range(columns):
            for c in range(size):
                left[c] = d_pooled[row, column, c]
            for y in range(np.uint64(max(2 * row - 1, 0)), np.uint64(2 * row + 2)):
                for x in range(np.uint64(max(2 * column - 1, 0)), np.uint64(2 * column + 2)):
                    for c in range(size):
                        slope = left[c]
                        taken = slope if z[y, x, c] == pooled[row, column, c] else ZERO
                        d_z[y, x, c] += taken
                        left[c] = slope - taken
