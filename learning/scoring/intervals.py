"""The 95% interval of a paired difference, for independent instances or for those in time order."""

import math
from dataclasses import dataclass

import numpy as np

#: A cost this close to its reference, in percent, counts as equal to it.
TIE_PCT = 1e-4
CONFIDENCE = 0.95
#: With fewer instances, even a lead on every one of them is chance more than 1 time in 20.
LEAST_INSTANCES = 6
#: A tie on instances that count as fewer independent ones than this says nothing.
LEAST_EFFECTIVE = 3
_MAX_CORRELATION = 0.97


@dataclass(frozen=True)
class Lead:
    """By how much one method leads another, with its interval.

    Attributes:
        outcome: "better", "worse" or "tie".
        too_few: whether it is a tie because the instances are too few, or too alike, to tell.
    """

    mean: float
    low: float
    high: float
    outcome: str
    too_few: bool


def paired_lead(
    leads: np.ndarray,
    sizes: np.ndarray,
    in_time_order: bool,
    new_data: bool = False,
    comparisons: int = 1,
    rounding: float = TIE_PCT,
) -> Lead:
    """The one paired test, behind every verdict: on the mean over seeds of Σ leads / Σ sizes.

    Args:
        leads: the rival's cost less the method's, for each instance, or each seed and instance.
        sizes: what the leads are shares of, in the same shape.
        in_time_order: whether instances that follow each other may be alike, as days are.
        new_data: whether each seed has drawn its own instances. The seeds are then independent,
            and their spread says all. On the same instances, the luck of those adds to it.
        comparisons: how many share the 5% of errors, after Bonferroni.
        rounding: a lead this small is none.
    """
    leads, sizes = np.atleast_2d(leads, sizes)
    level, per_seed = 1 - (1 - CONFIDENCE) / comparisons, leads.sum(1) / sizes.sum(1)
    mean, margins, count = float(per_seed.mean()), [], math.inf
    effective = count
    if len(per_seed) > 1:
        margins.append(ratio_with_margin(per_seed, np.ones(len(per_seed)), False, level)[1])
    if len(per_seed) == 1 or not new_data:
        margins.append(ratio_with_margin(leads.mean(0), sizes[0], in_time_order, level)[1])
        count = leads.shape[1]
        effective = effective_count(leads.mean(0) - mean * sizes[0]) if in_time_order else count
    low, high = mean - math.hypot(*margins), mean + math.hypot(*margins)
    if count < LEAST_INSTANCES:
        return Lead(mean, low, high, "tie", too_few=True)
    if low > rounding:
        return Lead(mean, low, high, "better", too_few=False)
    if high < -rounding:
        return Lead(mean, low, high, "worse", too_few=False)
    return Lead(mean, low, high, "tie", too_few=effective < LEAST_EFFECTIVE)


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
