"""A report's verdict, in words."""

import math
import shlex
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from inferopt.runner.models.evaluation import Report

_OUTCOMES = {"better": "better than", "worse": "worse than", "tie": "not distinguishable from"}


def near_zero_note(report: "Report") -> str | None:
    """Why the mean gap is not to be trusted, where that is so."""
    splits = [split for split in ("train", "val", "test") if f"{split}_near_zero" in report.metrics]
    if not splits:
        return None
    counts = ", ".join(f"{report.metrics[f'{split}_near_zero']:.0f} in {split}" for split in splits)
    is_kept_by_total = "val" in splits and "best_epoch" in report.metrics
    return (
        f"Some references are near zero ({counts}), which can blow up a mean gap: go by the total "
        f"gap.{' The epoch was kept by it.' * is_kept_by_total}"
    )


def verdict_sentence(report: "Report", run: str) -> str:
    """`run` is what stands for the model on the command line."""
    if (verdict := report.verdict) is None:
        if report.baselines and report.data["n_test"]:
            return f"For a verdict on this run: inferopt evaluate {shlex.quote(run)}"
        lack = "test instances" if report.baselines else "baselines"
        return f"There is no verdict, as there are no {lack}."
    from inferopt.runner.models.tally import TIE_PCT

    name, lead = verdict["baseline"], verdict["difference_pct"]
    lead = lead if abs(lead) > TIE_PCT else 0.0
    gap = "total" if "total" in verdict["measure"] else "mean"
    digits = 3 if 0 < abs(lead) < 0.1 else 2
    # The interval is turned the way the sentence goes, so that it surrounds the figure before it.
    low, high = sorted(-end if lead < 0 else end for end in verdict["interval"])
    size = f"{abs(lead):.{digits}f} points {'higher' if lead < 0 else 'lower'}"
    interval = f"95% interval {low:z.{digits}f} to {high:z.{digits}f}, paired over "
    interval += f"{verdict['instances']:,} instances"
    if not math.isfinite(high - low):
        interval = "with no interval"
    best = "the best baseline" + " on this test data" * (verdict["baseline_chosen_on"] == "test")
    sentence = (
        f"Verdict: the model is {_OUTCOMES[verdict['outcome']]} {name}, {best}: its {gap} test "
        f"gap is {size if lead else 'the same'} ({interval})"
    )
    if verdict["outcome"] != "worse":
        return f"{sentence}."
    command = shlex.join(["inferopt", "predict", run, "INPUT", "--baseline", name])
    return f"{sentence}, so decide with the baseline: {command}"
