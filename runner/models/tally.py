"""The costs of one method on one split, and the gaps that sum them up."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from inferopt.problems import Problem, Sample
from inferopt.problems.contract import PricesDecisions
from inferopt.problems.modelling.gaps import (
    BY_TOTAL,
    are_all_zero,
    count_near_zero,
    gap_pct,
    total_gap_pct,
)
from inferopt.problems.modelling.regression import MISMATCH

# A cost this close to its reference, in percent, counts as equal to it.
TIE_PCT = 1e-4

Metrics = dict[str, float]


class Tally:
    def __init__(self, problem: PricesDecisions) -> None:
        self.problem = problem
        self.costs: list[float] = []
        self.references: list[float] = []
        self.measures: dict[str, list[float]] = {}
        self.incidents: list[str] = []
        self._worst_ties: Any = getattr(problem, "worst_ties", lambda: None)()
        self._untied: list[tuple[np.ndarray, Any]] = []
        self._worst_costs: list[float] = []

    @property
    def gaps(self) -> np.ndarray:
        return np.array(list(map(gap_pct, self.costs, self.references)))

    @property
    def has_zero_reference(self) -> bool:
        """Whether costs must stand in for gaps. A mismatch is a share already, and needs none."""
        if not are_all_zero(self.references, self.costs):
            return False
        return not (
            isinstance(self.problem, Problem) and self.problem.source().reference == MISMATCH
        )

    def add(self, sample: Sample, decision: Any, theta: np.ndarray | None = None) -> None:
        if self._worst_ties is not None and theta is not None:
            self._untied.append((theta, sample.instance))
        self.costs.append(self.problem.cost(decision, sample.instance))
        self.references.append(sample.reference)
        for name, value in self.problem.measures(decision, sample.instance).items():
            self.measures.setdefault(name, []).append(value)
        if incidents := getattr(self.problem, "incidents", None):
            self.incidents += incidents(decision, sample.instance)

    def metrics(self, split: str) -> Metrics:
        if not self.costs:
            return {}
        gaps, near_zero = self.gaps, count_near_zero(self.references)
        return {
            f"{split}_gap_pct": float(gaps.mean()),
            f"{split}_total_gap_pct": total_gap_pct(self.costs, self.references),
            f"{split}_max_gap_pct": float(gaps.max()),
            f"{split}_optimal_pct": float(100 * (gaps <= TIE_PCT).mean()),
            f"{split}_cost": float(np.mean(self.costs)),
            **({f"{split}_near_zero": near_zero} if near_zero else {}),
            **({f"{split}_zero_reference": 1} if self.has_zero_reference else {}),
            **{f"{split}_{name}": float(np.mean(values)) for name, values in self.measures.items()},
            **(self._unambiguous_regret() if split == "test" else {}),
            **({BY_TOTAL: 1} if getattr(self.problem, "judged_by_total", False) else {}),
        }

    def _unambiguous_regret(self) -> Metrics:
        """The total gap if every tie went the worst way. It takes one more solve an instance."""
        if self._untied:
            thetas, instances = zip(*self._untied, strict=True)
            self._worst_costs += self._worst_ties(np.array(thetas), instances)
            self._untied = []
        if len(self._worst_costs) < len(self.costs):
            return {}
        return {"test_unambiguous_regret_pct": total_gap_pct(self._worst_costs, self.references)}


def metrics_of(tallies: Mapping[str, Tally]) -> Metrics:
    """The metrics of each split, in one dict."""
    return {key: value for split in tallies for key, value in tallies[split].metrics(split).items()}


def gap_name(key: str) -> str:
    return key.removesuffix("_pct").replace("_", " ")


def gap_text(key: str, value: float, style: str) -> str:
    """The value of a deciding metric, with a percent sign unless it is a cost."""
    unit = "%" if key.endswith("_pct") else ""
    return f"{value:{style}}{unit}"


def comparable(gap: float) -> float:
    """A gap to sort by: rounding is no difference, and NaN is the worst."""
    return math.inf if math.isnan(gap) else round(gap, 9)
