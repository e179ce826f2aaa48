"""The figures that sum up a method's scores."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from inferopt.learning.scoring.intervals import TIE_PCT
from inferopt.learning.scoring.scores import measures_in, rows_of
from inferopt.problems import Problem
from inferopt.problems.modelling.gaps import (
    BY_TOTAL,
    are_all_zero,
    count_near_zero,
    gap_pct,
    total_gap_pct,
)
from inferopt.problems.modelling.regression import MISMATCH
from inferopt.problems.support.arguments import SPLITS

Metrics = dict[str, float]


def metrics_of(problem: Problem, scores: pd.DataFrame, method: str) -> Metrics:
    """The method's figures on each split that it has scores for, such as `test_gap_pct`."""
    metrics: Metrics = {}
    for split in SPLITS:
        if len(rows := rows_of(scores, method, split)):
            metrics |= {f"{split}_{key}": value for key, value in _figures(problem, rows).items()}
            if problem.judged_by_total:
                metrics[BY_TOTAL] = 1
    return metrics


def gaps_of(costs: Sequence[float], references: Sequence[float]) -> np.ndarray:
    """Each instance's gap, in percent."""
    return np.array(list(map(gap_pct, costs, references)))


def _figures(problem: Problem, rows: pd.DataFrame) -> Metrics:
    costs, references = rows["cost"].tolist(), rows["reference"].tolist()
    gaps = gaps_of(costs, references)
    figures = {
        "gap_pct": float(gaps.mean()),
        "total_gap_pct": total_gap_pct(costs, references),
        "max_gap_pct": float(gaps.max()),
        "optimal_pct": float(100 * (gaps <= TIE_PCT).mean()),
        "cost": float(np.mean(costs)),
    }
    if near_zero := count_near_zero(references):
        figures["near_zero"] = near_zero
    # Costs must then stand in for gaps. A mismatch is a share already, and needs none.
    if are_all_zero(references, costs) and problem.source().reference != MISMATCH:
        figures["zero_reference"] = 1
    figures |= {name: float(values.mean()) for name, values in measures_in(rows).items()}
    if "worst_cost" in rows and rows["worst_cost"].notna().all():
        figures["unambiguous_regret_pct"] = total_gap_pct(rows["worst_cost"].tolist(), references)
    return figures


def gap_name(key: str) -> str:
    return key.removesuffix("_pct").replace("_", " ")


def gap_text(key: str, value: float, style: str) -> str:
    """The value of a deciding metric, with a percent sign unless it is a cost."""
    unit = "%" if key.endswith("_pct") else ""
    return f"{value:{style}}{unit}"


def comparable(gap: float) -> float:
    """A gap to sort by: rounding is no difference, and NaN is the worst."""
    return math.inf if math.isnan(gap) else round(gap, 9)
