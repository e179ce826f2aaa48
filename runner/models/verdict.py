"""Whether a model beats its best baseline, by a paired t-test on the test instances."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from inferopt.runner.models.tally import TIE_PCT, Metrics, Tally, deciding_gap

CONFIDENCE = 0.95
Verdict = dict[str, Any]


def judge(
    model: Tally | None, rules: Mapping[str, Mapping[str, Tally]], stored_choice: str | None = None
) -> Verdict | None:
    """Compare the model's test costs with those of the baseline that is best in validation.

    Args:
        model: its test split. With no test instances, or no baseline, there is no verdict.
        rules: each baseline's splits.
        stored_choice: the baseline to take where this data has no validation split. Failing that,
            the best on the test split is taken, which can only favour the baseline.
    """
    if model is None or not model.costs or not rules:
        return None
    name, chosen_on = best_baseline(rules, "val"), "val"
    if name is None and stored_choice in rules:
        name = stored_choice
    elif name is None:
        name, chosen_on = best_baseline(rules, "test"), "test"
    rival, measure = rules[str(name)]["test"], deciding_gap(model.metrics("test"), "test")
    with np.errstate(invalid="ignore"):  # a user's costs may be infinite
        if measure == "test_gap_pct":
            leads, sizes = rival.gaps - model.gaps, np.ones(len(model.costs))
        else:
            leads, sizes = 100 * np.subtract(rival.costs, model.costs), np.abs(model.references)
        difference, margin = ratio_with_margin(leads, sizes)
    low, high = difference - margin, difference + margin
    return {
        "baseline": name,
        "difference_pct": difference,
        "interval": [low, high],
        "outcome": "better" if low > TIE_PCT else "worse" if high < -TIE_PCT else "tie",
        "measure": measure,
        "instances": len(leads),
        "baseline_chosen_on": chosen_on,
    }


def best_baseline(rules: Mapping[str, Mapping[str, Tally]], split: str) -> str | None:
    """The first of those with the least gap, or None if the split is empty."""
    gaps = {}
    for name, tallies in rules.items():
        if scores := tallies[split].metrics(split):
            gap = scores[deciding_gap(scores, split)]
            gaps[name] = math.inf if math.isnan(gap) else round(gap, 9)
    return min(gaps, key=gaps.__getitem__, default=None)


def ratio_with_margin(leads: np.ndarray, sizes: np.ndarray) -> tuple[float, float]:
    """Σ leads / Σ sizes, and half the width of its interval, by the delta method."""
    from scipy.special import stdtrit

    ratio, count = float(leads.sum() / sizes.sum()), len(leads)
    if count < 2:
        return ratio, math.inf
    if math.isinf(ratio):
        return ratio, 0.0
    error = (leads - ratio * sizes).std(ddof=1) / (math.sqrt(count) * sizes.mean())
    return ratio, float(stdtrit(count - 1, (1 + CONFIDENCE) / 2) * error)


def as_metrics(verdict: Verdict) -> Metrics:
    low, high = verdict["interval"]
    figures = {"difference_pct": verdict["difference_pct"], "low_pct": low, "high_pct": high}
    return {f"verdict/{key}": value for key, value in figures.items()}
