"""How far costs are from their references."""

from collections.abc import Mapping, Sequence

import numpy as np

#: A reference under this share of the typical one's size is near zero.
NEAR_ZERO = 0.02
#: The metric that marks the figures of a problem that is `judged_by_total`.
BY_TOTAL = "judged_by_total"


def gap_pct(cost: float, reference: float) -> float:
    """How much worse than the reference, in percent of it; of 1 where the reference is 0."""
    return 100 * (cost - reference) / (abs(reference) or 1)


def total_gap_pct(costs: Sequence[float], references: Sequence[float]) -> float:
    """Total regret over total absolute reference. Where all references are 0, the mean gap."""
    regret = sum(cost - reference for cost, reference in zip(costs, references, strict=True))
    return float(100 * regret / (sum(map(abs, references)) or len(references)))


def count_near_zero(references: Sequence[float]) -> int:
    """How many references are so small that their gaps can swamp the mean."""
    sizes = np.abs(references)
    return int((sizes < NEAR_ZERO * (np.median(sizes) or sizes.mean())).sum())


def are_all_zero(references: Sequence[float], costs: Sequence[float]) -> bool:
    """Whether the references are 0 but for rounding, so that no share of them means anything."""
    sizes = np.abs(costs)
    return bool(np.abs(references).sum() <= 1e-9 * sizes[np.isfinite(sizes)].sum())


def steady_gap_pct(costs: Sequence[float], references: Sequence[float]) -> float:
    """The mean gap, or the total gap where references near zero would swamp the mean."""
    if count_near_zero(references):
        return total_gap_pct(costs, references)
    return float(np.mean(list(map(gap_pct, costs, references))))


def deciding_gap(metrics: Mapping[str, float], split: str = "val") -> str:
    """The key of the metric to choose by.

    That is the mean gap, or the total gap where the mean does not suit, or the cost itself where
    every reference is 0.
    """
    if f"{split}_zero_reference" in metrics:
        return f"{split}_cost"
    is_total = f"{split}_near_zero" in metrics or BY_TOTAL in metrics
    return f"{split}_total_gap_pct" if is_total else f"{split}_gap_pct"
