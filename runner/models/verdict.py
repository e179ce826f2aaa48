"""Whether a model beats its best baseline, by a paired t-test on the test instances."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inferopt.problems import Problem
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.runner.models.intervals import (
    LEAST_EFFECTIVE,
    LEAST_INSTANCES,
    effective_count,
    ratio_with_margin,
)
from inferopt.runner.models.tally import TIE_PCT, Metrics, Tally, comparable

Verdict = dict[str, Any]
#: The name of the trained network, among those of the baselines.
MODEL = "model"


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
        elif measure == "test_cost":
            leads, sizes = np.subtract(rival.costs, model.costs), np.ones(len(model.costs))
        elif not any(model.references):  # each cost is a share already
            leads, sizes = rival.gaps - model.gaps, np.ones(len(model.costs))
        else:
            leads, sizes = 100 * np.subtract(rival.costs, model.costs), np.abs(model.references)
        difference, margin = ratio_with_margin(leads, sizes, in_time_order)
        effective = effective_count(leads - difference * sizes) if in_time_order else len(leads)
    low, high = difference - margin, difference + margin
    is_in_money = measure == "test_cost"
    rounding = TIE_PCT / 100 * min(1, float(np.abs(model.costs).mean())) if is_in_money else TIE_PCT
    outcome = "better" if low > rounding else "worse" if high < -rounding else "tie"
    is_too_few = len(leads) < LEAST_INSTANCES or (outcome == "tie" and effective < LEAST_EFFECTIVE)
    return {
        "baseline": name,
        "difference" if is_in_money else "difference_pct": difference,
        "interval": [low, high],
        "outcome": "tie" if is_too_few else outcome,
        "measure": measure,
        "instances": len(leads),
        "baseline_chosen_on": chosen_on,
        "in_time_order": in_time_order,
        "too_few": is_too_few,
        "same_costs": bool((np.abs(leads) <= rounding * sizes).all()),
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
    scores = {name: tallies[split].metrics(split) for name, tallies in rules.items()}
    return next(iter(_ranked(scores, split)), None)


def deciding_method(problem: Problem, model: Metrics, baselines: Mapping[str, Metrics]) -> str:
    """The method that `predict` takes: the best in validation that needs the input alone.

    A baseline must do better than the model. With no validation data, the model decides.
    """
    if "val_gap_pct" not in model:
        return MODEL
    key = deciding_gap(model)
    rounding = TIE_PCT if key.endswith("_pct") else TIE_PCT / 100 * min(1, abs(model[key]))
    for name in _ranked(baselines, "val"):
        is_better = baselines[name][key] < comparable(model[key]) - rounding
        if is_better and name != MODEL and problem.decides_from_input(name):
            return name
    return MODEL


def _ranked(scores: Mapping[str, Metrics], split: str) -> list[str]:
    """Those that have figures for the split, from the least gap up. Equals keep their order."""
    names = [name for name in scores if f"{split}_gap_pct" in scores[name]]
    if not names:
        return []
    key = deciding_gap(scores[names[0]], split)
    return sorted(names, key=lambda name: comparable(scores[name][key]))


def as_metrics(verdict: Verdict) -> Metrics:
    low, high = verdict["interval"]
    unit = "_pct" if "difference_pct" in verdict else ""
    figures = {f"difference{unit}": verdict[f"difference{unit}"]}
    figures |= {f"low{unit}": low, f"high{unit}": high}
    if "savings" in verdict:
        figures["saving"] = verdict["savings"]["model"]["mean"]
    return {f"verdict/{key}": value for key, value in figures.items()}
