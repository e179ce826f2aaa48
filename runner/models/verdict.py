"""Whether a model beats its best baseline, by a paired t-test on the test instances."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from inferopt.problems import Problem
from inferopt.runner.models.intervals import CONFIDENCE as CONFIDENCE
from inferopt.runner.models.intervals import LEAST_EFFECTIVE, LEAST_INSTANCES, effective_count
from inferopt.runner.models.intervals import ratio_with_margin as ratio_with_margin
from inferopt.runner.models.tally import TIE_PCT, Metrics, Tally, deciding_gap

Verdict = dict[str, Any]


def judge(
    model: Tally | None,
    rules: Mapping[str, Mapping[str, Tally]],
    stored_choice: str | None = None,
    in_time_order: bool = True,
) -> Verdict | None:
    """Compare the model's test costs with those of the baseline that is best in validation.

    Args:
        model: its test split. With no test instances, or no baseline, there is no verdict.
        rules: each baseline's splits.
        stored_choice: the baseline to take where this data has no validation split. Failing that,
            the best on the test split is taken, which can only favour the baseline.
        in_time_order: whether instances that follow each other may be alike, as days are.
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
        difference, margin = ratio_with_margin(leads, sizes, in_time_order)
        effective = effective_count(leads - difference * sizes) if in_time_order else len(leads)
    low, high = difference - margin, difference + margin
    outcome = "better" if low > TIE_PCT else "worse" if high < -TIE_PCT else "tie"
    is_too_few = len(leads) < LEAST_INSTANCES or (outcome == "tie" and effective < LEAST_EFFECTIVE)
    return {
        "baseline": name,
        "difference_pct": difference,
        "interval": [low, high],
        "outcome": "tie" if is_too_few else outcome,
        "measure": measure,
        "instances": len(leads),
        "baseline_chosen_on": chosen_on,
        "in_time_order": in_time_order,
        "too_few": is_too_few,
        "same_costs": bool((np.abs(leads) <= TIE_PCT * sizes).all()),
    }


def judge_run(
    problem: Problem,
    model: Tally | None,
    rules: Mapping[str, Mapping[str, Tally]],
    kept_epoch: float | None,
    stored_choice: str | None = None,
) -> Verdict | None:
    """`judge`, with what is known of the data, and of whether training changed the model."""
    is_independent = problem.source().kind == "generated"
    if (verdict := judge(model, rules, stored_choice, not is_independent)) is None:
        return None
    # A small validation split can pick a weak rival, and a win over that alone would mislead.
    strongest = str(best_baseline(rules, "test"))
    if verdict["outcome"] == "better" and strongest != verdict["baseline"]:
        alone = {strongest: rules[strongest]}
        verdict["best_on_test"] = judge(model, alone, strongest, not is_independent)
    if model and (status_quo := str(getattr(problem, "status_quo", None))) in rules:
        rivals = {"model": model, verdict["baseline"]: rules[verdict["baseline"]]["test"]}
        verdict["status_quo"] = status_quo
        verdict["savings"] = {
            name: _saving(tally, rules[status_quo]["test"], not is_independent)
            for name, tally in rivals.items()
            if name != status_quo
        }
    start = getattr(problem, "starts_as", lambda: None)()
    return verdict | {"is_start": kept_epoch == 0, "start": start}


def _saving(method: Tally, status_quo: Tally, in_time_order: bool) -> dict[str, Any]:
    """In the units of the cost."""
    saved = np.subtract(status_quo.costs, method.costs)
    mean, margin = ratio_with_margin(saved, np.ones(len(saved)), in_time_order)
    return {"mean": mean, "interval": [mean - margin, mean + margin], "total": float(saved.sum())}


def best_baseline(rules: Mapping[str, Mapping[str, Tally]], split: str) -> str | None:
    """The first of those with the least gap, or None if the split is empty."""
    gaps = {}
    for name, tallies in rules.items():
        if scores := tallies[split].metrics(split):
            gap = scores[deciding_gap(scores, split)]
            gaps[name] = math.inf if math.isnan(gap) else round(gap, 9)
    return min(gaps, key=gaps.__getitem__, default=None)


def as_metrics(verdict: Verdict) -> Metrics:
    low, high = verdict["interval"]
    figures = {"difference_pct": verdict["difference_pct"], "low_pct": low, "high_pct": high}
    if "savings" in verdict:
        figures["saving"] = verdict["savings"]["model"]["mean"]
    return {f"verdict/{key}": value for key, value in figures.items()}
