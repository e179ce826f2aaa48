"""A report's verdict, in words."""

import math
import shlex
from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from inferopt.learning.scoring.report import Report

_OUTCOMES = {"better": "better than", "worse": "worse than", "tie": "not distinguishable from"}


def near_zero_note(report: "Report") -> str | None:
    """Why the mean gap is not to be trusted, where that is so."""
    splits = [split for split in ("train", "val", "test") if f"{split}_near_zero" in report.metrics]
    if not splits:
        return None
    counts = ", ".join(f"{report.metrics[f'{split}_near_zero']:.0f} in {split}" for split in splits)
    is_kept_by_total = "val" in splits and "best_epoch" in report.metrics
    note = (
        f"Some references are near zero ({counts}), which can blow up a mean gap: go by the total "
        "gap."
    )
    return f"{note} The epoch was kept by it." if is_kept_by_total else note


def verdict_sentence(report: "Report", run: str, *, savings_last: bool = False) -> str:
    """`run` is what stands for the model on the command line. Caveats come before the verdict."""
    if report.verdict is None:
        if report.baselines and report.data["n_test"]:
            return f"For a verdict on this run: inferopt evaluate {shlex.quote(run)}"
        lack = "test instances" if report.baselines else "baselines"
        return f"There is no verdict, as there are no {lack}."
    return "\n".join(verdict_lines(report, method_sentence(report), savings_last))


def verdict_lines(report: "Report", ending: str, savings_last: bool = False) -> list[str]:
    """Of a report that has a verdict. The `ending` says which method decides."""
    verdict = report.verdict or {}
    lines = [f"Verdict: {_comparison(verdict)}"]
    if second := verdict.get("best_on_test"):
        opening = "Likewise" if second["outcome"] == "better" else "However"
        lines.append(f"{opening}, {_comparison(second | {'baseline_chosen_on': 'test'})}")
    if verdict.get("is_start"):
        start = f"the baseline {verdict['start']}" if verdict["start"] else "the untrained network"
        cause = (
            f"model is simply its start, {start}, as no epoch did better on the validation data. "
            "Try a lower trainer.lr, another loss or model, or inferopt tune."
        )
        is_the_rival = verdict["start"] == verdict["baseline"] and not verdict["too_few"]
        lines = [f"Verdict: the {cause}"] if is_the_rival else [f"The {cause}", *lines]
    lines.append(ending)
    if "savings" in verdict:
        lines.insert(len(lines) if savings_last else 0, _savings(verdict))
    if seen := report.data.get("n_test_seen"):
        lines.insert(0, f"This is no fair test: the model has seen {seen:,} of the test instances.")
    return lines


def method_name(report: "Report") -> str:
    """The method that decides, with the reason if that is a baseline."""
    if report.method == "model":
        return "the model"
    return f"{report.method}, which was best in validation"


def method_sentence(report: "Report") -> str:
    """Which method `predict` takes, and how to take another."""
    other = "--method model takes the network"
    if report.method == "model":
        other = "--method NAME takes a baseline"
    return f"predict decides with {method_name(report)}. {other}."


def _savings(verdict: Mapping[str, Any]) -> str:
    from inferopt.learning.scoring.intervals import digits_to_show

    lines = [f"Saved over {verdict['status_quo']}, in the money of the model file:"]
    for name, saving in verdict["savings"].items():
        low, high = saving["interval"]
        style = f"z,.{digits_to_show(low, high, 2)}f"
        interval = ""
        if math.isfinite(high - low):
            interval = f" (95% interval {low:{style}} to {high:{style}})"
        lines.append(
            f"  {name}: {saving['mean']:{style}} for each instance{interval}, and "
            f"{saving['total']:z,.2f} on all {verdict['instances']:,} tests"
        )
    return "\n".join(lines)


def _comparison(verdict: Mapping[str, Any]) -> str:
    from inferopt.learning.scoring.intervals import LEAST_INSTANCES, TIE_PCT, digits_to_show

    is_in_money = verdict["measure"] == "test_cost"
    name, count = verdict["baseline"], verdict["instances"]
    lead = verdict["difference" if is_in_money else "difference_pct"]
    lead = lead if abs(lead) > TIE_PCT else 0.0
    low, high = verdict["interval"]
    digits = digits_to_show(low, high, 3 if 0 < abs(lead) < 0.1 else 2)
    unit = "" if is_in_money else " points"
    size = f"{abs(lead):.{digits}f}{unit} {'higher' if lead < 0 else 'lower'}"
    gap = f"its {'total' if 'total' in verdict['measure'] else 'mean'} test "
    gap += "cost" if is_in_money else "gap"
    gap += f" is {size if lead else 'the same'}"
    rival = f"{name}, the best baseline"
    if verdict["baseline_chosen_on"] == "test":
        rival += " on this test data"
    if "best_on_test" in verdict:
        rival += " in validation"
    if verdict.get("too_few", count < LEAST_INSTANCES):
        lack = f"An interval needs at least {LEAST_INSTANCES}"
        if count >= LEAST_INSTANCES:
            lack = "Neighbours among them are so alike that an interval needs more"
        return (
            f"there are too few test instances to tell the model from {rival}: {gap}, on "
            f"{count:,}. {lack}."
        )
    if verdict.get("same_costs"):
        return (
            f"the model is {_OUTCOMES['tie']} {rival}: they cost the same on all {count:,} tests."
        )
    # The interval is turned the way the sentence goes, so that it surrounds the figure before it.
    low, high = sorted(-end if lead < 0 else end for end in (low, high))
    interval = (
        f"95% interval {low:z.{digits}f} to {high:z.{digits}f}, paired over {count:,} instances"
    )
    if verdict.get("in_time_order"):
        interval += ", allowing for their correlation in time"
    interval = (
        f"{interval}; it covers one seed" if math.isfinite(high - low) else "with no interval"
    )
    return f"the model is {_OUTCOMES[verdict['outcome']]} {rival}: {gap} ({interval})."
