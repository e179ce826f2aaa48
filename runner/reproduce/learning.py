"""What learning adds: each model against its strongest baseline, instance by instance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.learning.intervals import TIE_PCT, digits_to_show, ratio_with_margin
from inferopt.problems.support.writing import csv_table, markdown_table
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.study import Spec

METHOD = (
    "The lead is the baseline's figure less the model's, so a positive one favours learning. Its "
    "95% interval is a t interval over paired instances, on the mean of the seeds. Of the "
    "baselines that take about the model's time or less, the rival is the best on these very "
    "instances, which can only favour it."
)
HEADER = ("Setting", "Model", "Strongest rival", "Lead", "95% interval", "Learning adds")
_ENDS = ("lead", "low", "high")


@dataclass(frozen=True)
class Lead:
    """`sides` describe the model and the baseline, each with its figure.

    `percent` is what a lead of 1 comes to: in points of a gap, and else in percent of the
    baseline's figure, or of its quantity that the spec names as `percent_of`.
    """

    setting: str
    sides: tuple[str, str]
    lead: float
    low: float
    high: float
    digits: int = 3
    percent: float = 1.0

    @classmethod
    def of(cls, spec: Spec, findings: Findings) -> "Lead":
        """`spec` is a quantity with a `label`, a `model` and the methods that it is `against`."""

        digits = spec.get("digits", 3)

        def per_instance(method: str) -> np.ndarray:
            return np.mean(np.asarray(findings.values(spec, method)), axis=0)

        def describe(method: str) -> str:
            name = findings.study.label(method).removeprefix("Baseline: ")
            times = findings.values({"set": spec.get("times", spec["set"]), "of": "ms"}, method)
            taken = "" if times is None else f", in {times.mean():,.1f} ms"
            return f"{name}: {per_instance(method).mean():z,.{digits}f}{taken}"

        rival = min(spec["against"], key=lambda method: per_instance(method).mean())
        leads = per_instance(rival) - per_instance(spec["model"])
        lead, margin = ratio_with_margin(
            leads, np.ones(len(leads)), spec.get("in_time_order", False)
        )
        sides = describe(spec["model"]), describe(rival)
        percent = 1.0
        if (kind := spec.get("percent_of", spec.get("of", "gap"))) != "gap":
            size = abs(np.mean(np.asarray(findings.values(spec | {"of": kind}, rival))))
            percent = 100 / size if size else math.nan
        return cls(spec["label"], sides, lead, lead - margin, lead + margin, digits, percent)

    @property
    def outcome(self) -> str:
        if self.low > TIE_PCT:
            return "A gain"
        return "A loss" if self.high < -TIE_PCT else "Nothing measurable"


def as_headline(lead: Lead) -> dict[str, Any]:
    """For the main report, with its figures in percent."""
    figures = {end: float(f"{lead.percent * getattr(lead, end):.8g}") for end in _ENDS}
    return {"setting": lead.setting, "sides": lead.sides, "outcome": lead.outcome, **figures}


def leads_of(findings: Findings) -> dict[str, Lead]:
    """The study's comparisons, but for those with figures that are quoted for other data."""
    return {
        key: Lead.of(spec, findings)
        for key, spec in findings.study.learning.items()
        if all(findings.values(spec, method) is not None for method in spec["against"])
    }


def as_markdown(leads: dict[str, Lead]) -> str:
    rows: list[Sequence[str]] = [HEADER]
    for one in leads.values():
        digits = digits_to_show(one.low, one.high, one.digits)
        lead, low, high = (f"{end:z,.{digits}f}" for end in (one.lead, one.low, one.high))
        rows.append([one.setting, *one.sides, lead, f"{low} to {high}", one.outcome])
    return "\n".join([markdown_table(rows, "lllrrl"), "", f"- {METHOD}"])


def as_csv(leads: dict[str, Lead]) -> str:
    rows: list[Sequence[Any]] = [["method", "column", "mean"]]
    for key, one in leads.items():
        for unit, factor in (("", 1), ("_pct", one.percent)):
            rows += [[key, end + unit, float(factor * getattr(one, end))] for end in _ENDS]
    return csv_table(rows, digits=8)
