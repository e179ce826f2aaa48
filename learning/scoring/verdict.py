"""Whether a model beats its best baseline, by a paired t-test on the test instances."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inferopt.learning.pipeline import MODEL, decides_from_input
from inferopt.learning.scoring.intervals import (
    TIE_PCT,
    paired_lead,
)
from inferopt.learning.scoring.metrics import Metrics, comparable, gaps_of, metrics_of
from inferopt.learning.scoring.scores import rows_of
from inferopt.problems import Problem
from inferopt.problems.modelling.gaps import deciding_gap

Verdict = dict[str, Any]


def judge(
    problem: Problem,
    scores: pd.DataFrame,
    kept_epoch: float | None,
    stored_choice: str | None = None,
    start: str | None = None,
) -> Verdict | None:
    """Compare the model's test costs with those of the baseline that is best in validation.

    With no test instances, or no baseline, there is no verdict.

    Args:
        problem: says whether instances that follow each other may be alike, as days are.
        scores: of the model and of the baselines.
        kept_epoch: 0 if training did not change the model.
        stored_choice: the baseline to take where this data has no validation split. Failing that,
            the best on the test split is taken, which can only favour the baseline.
        start: the baseline that the untrained model was equal to, if any.
    """
    metrics = {name: metrics_of(problem, scores, name) for name in scores["method"].unique()}
    model = metrics.pop(MODEL, {})
    if "test_cost" not in model or not metrics:
        return None
    in_time_order, tests = problem.source().kind != "generated", rows_of(scores, MODEL, "test")

    def costs(method: str) -> np.ndarray:
        return rows_of(scores, method, "test")["cost"].to_numpy(float)

    def against(rival: str, chosen_on: str) -> Verdict:
        pair, measure = (costs(MODEL), costs(rival)), deciding_gap(model, "test")
        found = paired_verdict(*pair, tests["reference"].tolist(), measure, in_time_order)
        return {"baseline": rival, **found, "baseline_chosen_on": chosen_on}

    chosen, strongest = best_baseline(metrics, "val"), str(best_baseline(metrics, "test"))
    if chosen is None and stored_choice in metrics:
        chosen = stored_choice
    verdict = against(strongest, "test") if chosen is None else against(chosen, "val")
    # A small validation split can pick a weak rival, and a win over that alone would mislead.
    if verdict["outcome"] == "better" and strongest != verdict["baseline"]:
        verdict["best_on_test"] = against(strongest, "test")
    if (status_quo := problem.status_quo) in metrics:
        verdict["status_quo"] = status_quo
        verdict["savings"] = {
            name: _saving(costs(str(status_quo)) - costs(name), in_time_order)
            for name in (MODEL, verdict["baseline"])
            if name != status_quo
        }
    return verdict | {"is_start": kept_epoch == 0, "start": start}


def paired_verdict(
    costs: Any, rival_costs: Any, references: Sequence[float], measure: str, in_time_order: bool
) -> Verdict:
    """Whether the costs are "better" than the rival's, "worse", or a "tie", by this measure."""
    sizes = np.ones(len(costs))
    with np.errstate(invalid="ignore"):  # a user's costs may be infinite
        if measure == "test_cost":
            leads = np.subtract(rival_costs, costs)
        elif measure == "test_gap_pct" or not any(references):  # each cost may be a share already
            leads = gaps_of(rival_costs, references) - gaps_of(costs, references)
        else:
            leads, sizes = 100 * np.subtract(rival_costs, costs), np.abs(references)
        is_in_money = measure == "test_cost"
        rounding = TIE_PCT / 100 * min(1, float(np.abs(costs).mean())) if is_in_money else TIE_PCT
        lead = paired_lead(leads, sizes, in_time_order, rounding=rounding)
    return {
        "difference" if is_in_money else "difference_pct": lead.mean,
        "interval": [lead.low, lead.high],
        "outcome": lead.outcome,
        "measure": measure,
        "instances": len(leads),
        "in_time_order": in_time_order,
        "too_few": lead.too_few,
        "same_costs": bool((np.abs(leads) <= rounding * sizes).all()),
    }


def _saving(saved: np.ndarray, in_time_order: bool) -> dict[str, Any]:
    """In the units of the cost."""
    lead = paired_lead(saved, np.ones(len(saved)), in_time_order)
    return {"mean": lead.mean, "interval": [lead.low, lead.high], "total": float(saved.sum())}


def best_baseline(baselines: Mapping[str, Metrics], split: str) -> str | None:
    """The first of those with the least gap, or None if the split is empty."""
    return next(iter(_ranked(baselines, split)), None)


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
        if is_better and decides_from_input(problem, name):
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
