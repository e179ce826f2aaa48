"""Standard Gaussian numbers, several times faster than torch draws them.

SplitMix64 (Steele et al., 2014) turns a counter into 64 bits, and Box and Muller's transform turns
those into two numbers. Its logarithm and sine are series, so that the loop runs in vector lanes.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel

STEP, FIRST_MIX, SECOND_MIX = map(
    np.uint64, (0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB)
)
# Highest power first: atanh(x) / x, sin(x) / x and cos(x), as polynomials in x².
ATANH = tuple(map(np.float32, [1 / 9, 1 / 7, 1 / 5, 1 / 3, 1]))
SINE = tuple(map(np.float32, [-1 / 39916800, 1 / 362880, -1 / 5040, 1 / 120, -1 / 6, 1]))
COSINE = tuple(
    map(np.float32, [1 / 479001600, -1 / 3628800, 1 / 40320, -1 / 720, 1 / 24, -1 / 2, 1])
)
ROOT_OF_HALF_BITS = np.float32(0.5**0.5).view(np.int32)


def gaussians(key: int, count: int) -> np.ndarray:
    """`count` float32 numbers, which depend on `key` and `count` alone."""
    pairs = np.empty((2, (count + 1) // 2), np.float32)
    _fill(np.uint64(key), pairs[0], pairs[1])
    return pairs.reshape(-1)[:count]


@kernel
def _fill(state: np.uint64, cosines: np.ndarray, sines: np.ndarray) -> None:
    for index in range(len(cosines)):
        state += STEP
        bits = (state ^ (state >> np.uint64(30))) * FIRST_MIX
        bits = (bits ^ (bits >> np.uint64(27))) * SECOND_MIX
        bits ^= bits >> np.uint64(31)
        uniform = (np.float32(np.int32(bits >> np.uint64(33))) + np.float32(1)) * np.float32(2**-31)
        radius = np.sqrt(np.float32(-2) * _log(uniform))
        # The series are accurate on half the circle, so double the angle afterwards.
        half = np.float32(np.int32(bits)) * np.float32(np.pi * 2**-32)
        sine, cosine = half * _polynomial(SINE, half * half), _polynomial(COSINE, half * half)
        cosines[index] = radius * (cosine * cosine - sine * sine)
        sines[index] = radius * (sine * cosine + sine * cosine)


@kernel
def _log(number: np.float32) -> np.float32:
    """log(2ᵉ m) = e log 2 + 2 atanh((m − 1) / (m + 1)), with m between √½ and √2."""
    bits = np.float32(number).view(np.int32)
    exponent = np.int32(bits - ROOT_OF_HALF_BITS) >> 23
    mantissa = np.int32(bits - (exponent << 23)).view(np.float32)
    ratio = (mantissa - np.float32(1)) / (mantissa + np.float32(1))
    atanh = ratio * _polynomial(ATANH, ratio * ratio)
    return np.float32(np.int32(exponent)) * np.float32(np.log(2)) + atanh + atanh


@kernel
def _polynomial(coefficients: tuple[np.float32, ...], x: np.float32) -> np.float32:
    value = coefficients[0]
    for coefficient in coefficients[1:]:
        value = value * x + coefficient
    return value
