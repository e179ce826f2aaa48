import numpy as np
import pytest
from scipy import stats

from inferopt.layers.perturbation.gaussian import gaussians

from support import assert_near


def split_mix(state, count):
    for _ in range(count):
        state = (state + 0x9E3779B97F4A7C15) % 2**64
        bits = (state ^ state >> 30) * 0xBF58476D1CE4E5B9 % 2**64
        bits = (bits ^ bits >> 27) * 0x94D049BB133111EB % 2**64
        yield bits ^ bits >> 31


@pytest.mark.parametrize(("key", "count"), [(0, 0), (0, 1), (1234567, 20_001), (2**62 - 1, 64)])
def test_the_kernel_is_box_muller_on_split_mix(key, count):
    assert next(split_mix(1234567, 1)) == 6457827717110365317  # the generator's published value
    bits = np.array(list(split_mix(key, (count + 1) // 2)), np.uint64)
    uniform = ((bits >> 33).astype(np.float32) + 1).astype(float) / 2**31
    points = np.sqrt(-2 * np.log(uniform)) * np.exp(2j * np.pi * (bits % 2**32) / 2**32)
    assert_near(gaussians(key, count), np.append(points.real, points.imag)[:count], 1e-5)


def test_numbers_are_gaussian_and_unrelated():
    count = 1_000_000
    numbers = gaussians(7, count).astype(float)
    assert stats.kstest(numbers, "norm").pvalue > 0.01
    assert (abs(numbers) > 3).mean() == pytest.approx(2 * stats.norm.sf(3), rel=0.08)
    for other in (np.roll(numbers, 1), np.roll(numbers, count // 2), gaussians(8, count)):
        for power in (1, 2):
            assert abs(np.corrcoef(numbers**power, other**power)[0, 1]) < 5 / count**0.5
