"""A benchmark's figures for one problem: each method's gaps, its lead, and which is best."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from statistics import fmean
from typing import Any

import numpy as np

from inferopt.configs.files import BUILT_IN, flatten, read_yaml
from inferopt.learning.scoring.intervals import (
    Lead,
    paired_lead,
)
from inferopt.problems.modelling.gaps import are_all_zero
from inferopt.problems.modelling.regression import MISMATCH
from inferopt.runner.reproduce.benchmark.plan import Plan
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.learning import Gain
from inferopt.runner.reproduce.scoring import FLOOR


@dataclass(frozen=True, kw_only=True)
class Row:
    """Its fields are the keys of the command's JSON, which `docs/benchmark.md` explains."""

    problem: str
    method: str
    kind: str
    gap_pct: float
    per_seed: list[float]
    val_gap_pct: float | None
    lead_pct: float | None
    interval: list[float] | None
    settings: dict[str, Any] = field(default_factory=dict)
    trials: int | None = None
    failed_trials: int | None = None
    seconds: float | None = None
    oracle_calls: float | None = None


@dataclass(frozen=True)
class Outcome:
    """Of one problem.

    Attributes:
        rival: the baseline that the leads are over.
        best: the method with the least test gap, and then all that cannot be told from it.
        quoted: published gaps on the same test instances, by their label.
        is_in_money: whether every reference is 0, so that the figures are mean costs.
        leads: by method, over the rival.
    """

    plan: Plan
    rows: list[Row]
    rival: str | None
    best: list[str]
    quoted: dict[str, float]
    data: str
    reference: str
    is_in_money: bool = False
    leads: dict[str, Lead] = field(default_factory=dict)


def leaders(ranked: Sequence[str], lead: Callable[[str, str, int], Lead]) -> list[str]:
    """The first method, and each that it does not surely lead, given so many comparisons."""
    first, *others = ranked
    return [first, *(one for one in others if lead(first, one, len(others)).outcome != "better")]


class _Split:
    """Each method's regrets on one split, in percent of the references' sizes when summed."""

    def __init__(self, findings: Findings, split: str) -> None:
        self._findings, self._seeds = findings, findings.study.seeds
        self._sets = [{"set": name} for name in findings.study.sets if name.startswith(split)]
        self._references = self._rows([findings.references(one) for one in self._sets])
        sizes = np.abs(self._references)
        self.sizes = np.where(sizes.sum(1, keepdims=True) > 0, sizes, 1)
        methods = [*findings.study.models, *findings.study.rules]
        scored = (findings.values(self._sets[0] | {"of": "cost"}, method) for method in methods)
        costs: list[float] = next(
            (found.ravel().tolist() for found in scored if found is not None), []
        )
        is_share = findings.reference(self._sets[0]) == MISMATCH
        self.is_in_money = not is_share and are_all_zero(self._references[0], costs)
        if self.is_in_money:
            self.sizes = np.full(sizes.shape, 100.0)

    def regrets(self, method: str) -> np.ndarray:
        costs = [self._findings.values(one | {"of": "cost"}, method) for one in self._sets]
        return 100 * (self._rows(costs) - self._references)

    def gaps(self, method: str) -> list[float]:
        return (self.regrets(method).sum(1) / self.sizes.sum(1)).tolist()

    def _rows(self, parts: list[Any]) -> np.ndarray:
        """One for each seed. A baseline on fixed data is the same for all."""
        rows = np.vstack(parts)
        return np.broadcast_to(rows, (self._seeds, rows.shape[1]))


def outcome_of(plan: Plan, findings: Findings) -> Outcome:
    """Gaps are total gaps. The rival is the baseline that is best on validation data, if any."""
    study, test = findings.study, _Split(findings, "test")
    validation = _Split(findings, "val") if "val 0" in study.sets else None
    baselines = [rule for rule in study.rules if rule != FLOOR]
    rival = min(baselines, key=lambda rule: fmean((validation or test).gaps(rule)), default=None)

    def lead(method: str, over: str, comparisons: int = 1) -> Lead:
        return paired_lead(
            test.regrets(over) - test.regrets(method),
            test.sizes,
            not findings.is_generated,
            study.new_data,
            comparisons,
        )

    rows, leads = [], {}
    for method in (*study.models, *study.rules):
        figures: dict[str, Any] = {"lead_pct": None, "interval": None}
        if rival is not None:
            leads[method] = found = lead(method, rival)
            figures = {"lead_pct": found.mean, "interval": [found.low, found.high]}
        if method in study.models:
            figures |= _training_of(method, findings, test.is_in_money)
        else:
            figures["kind"] = "floor" if method == FLOOR else "baseline"
            figures["val_gap_pct"] = validation and fmean(validation.gaps(method))
        gaps = test.gaps(method)
        rows.append(
            Row(problem=plan.name, method=method, gap_pct=fmean(gaps), per_seed=gaps, **figures)
        )
    best = leaders(sorted([*study.models, *baselines], key=lambda one: fmean(test.gaps(one))), lead)
    source = findings.data({"set": "test 0"}), findings.reference({"set": "test 0"})
    return Outcome(plan, rows, rival, best, _quoted(plan), *source, test.is_in_money, leads)


def best_lead(outcome: Outcome) -> Gain | None:
    """That of the trained method with the least validation gap, over the rival."""
    models = [row for row in outcome.rows if row.kind == "model" and row.val_gap_pct is not None]
    best = min(models, key=lambda row: row.val_gap_pct or 0, default=None)
    if best is None or best.method not in outcome.leads:
        return None
    [rival] = (row for row in outcome.rows if row.method == outcome.rival)
    data = "generated" if outcome.plan.study.new_data else "from files"
    setting = f"The best loss in validation on {outcome.plan.name} ({data}), total gap (%)"
    sides = f"{best.method}: {best.gap_pct:.2f}", f"{rival.method}: {rival.gap_pct:.2f}"
    return Gain(setting, sides, outcome.leads[best.method])


def _training_of(method: str, findings: Findings, is_in_money: bool) -> dict[str, Any]:
    spec = findings.study.models[method]
    runs = [findings.client.get_run(run_id).data.metrics for run_id in findings.trained[method]]

    def mean(key: str) -> float | None:
        return fmean(run[key] for run in runs) if key in runs[0] else None

    chosen = (line.split("=") for line in spec["chosen"])
    return {
        "kind": "model",
        "val_gap_pct": mean("val_cost" if is_in_money else "val_total_gap_pct"),
        "settings": {key: read_yaml(value) for key, value in chosen},
        "trials": len(spec.get("trials", [()])),
        "failed_trials": spec.get("failed_trials", 0),
        "seconds": mean("train_seconds"),
        "oracle_calls": mean("oracle_calls"),
    }


def _quoted(plan: Plan) -> dict[str, float]:
    """The published figures whose instances are exactly those of this study's seeds."""
    settings = dict(flatten(plan.base["problem"]))
    settings |= {"problem": plan.study.problem, "seeds": plan.study.seeds}
    if all(isinstance(settings.get(f"data.n_{split}"), int) for split in ("train", "val")):
        settings["training_rows"] = settings["data.n_train"] + settings["data.n_val"]
    return {
        f"{method}, {table['source']}": gap
        for table in read_yaml((BUILT_IN / "published.yaml").read_bytes())
        if all(settings.get(key) == value for key, value in table["when"].items())
        for method, gap in table["gaps"].items()
    }
