"""The 95% interval of a paired difference, for independent instances or for those in time order."""

import math

import numpy as np

#: A cost this close to its reference, in percent, counts as equal to it.
TIE_PCT = 1e-4
CONFIDENCE = 0.95
#: With fewer instances, even a lead on every one of them is chance more than 1 time in 20.
LEAST_INSTANCES = 6
#: A tie on instances that count as fewer independent ones than this says nothing.
LEAST_EFFECTIVE = 3
_MAX_CORRELATION = 0.97


def ratio_with_margin(
    leads: np.ndarray,
    sizes: np.ndarray,
    in_time_order: bool = False,
    confidence: float = CONFIDENCE,
) -> tuple[float, float]:
    """Σ leads / Σ sizes, and half the width of its t interval, by the delta method.

    `in_time_order`, the leads are taken to be autoregressive of order 1. They then count as fewer
    independent ones, and never as more.
    """
    from scipy.special import stdtrit

    ratio, count = float(leads.sum() / sizes.sum()), len(leads)
    if count < 2:
        return ratio, math.inf
    if math.isinf(ratio):
        return ratio, 0.0
    residuals = leads - ratio * sizes
    effective = effective_count(residuals) if in_time_order else count
    variance = np.square(residuals).mean() / (effective - 1)
    quantile = stdtrit(effective - 1, (1 + confidence) / 2)
    return ratio, float(quantile * math.sqrt(variance) / sizes.mean())


def effective_count(residuals: np.ndarray) -> float:
    """How many independent values would tell as much as this series, whose mean is 0."""
    count, squares = len(residuals), float(residuals @ residuals)
    if count < LEAST_INSTANCES or not 0 < squares < math.inf:
        return count
    observed = float(residuals[1:] @ residuals[:-1]) / squares
    # A sample's lag-1 correlation is too low by about (1 + 4ρ) / n (Marriott and Pope, 1954). In
    # the shortest series it is also so unsure that the interval needs a little more.
    correlation = (count * observed + 1 + 10 / count) / (count - 4)
    lags = np.arange(1, count)
    correlations = np.clip(correlation, 0, _MAX_CORRELATION) ** lags
    return max(2.0, float(count / (1 + 2 * ((1 - lags / count) * correlations).sum())))


def digits_to_show(low: float, high: float, digits: int) -> int:
    """More than these decimals, if an interval that excludes zero would seem to reach it."""
    clearance = max(low, -high)
    while clearance > TIE_PCT and round(clearance, digits) == 0:
        digits += 1
    return digits
