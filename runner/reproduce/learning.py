"""What learning adds: each model against its strongest baseline, instance by instance."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.learning.scoring.intervals import (
    Lead,
    digits_to_show,
    paired_lead,
)
from inferopt.problems.support.writing import TextTable, csv_table
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.study import Spec

METHOD = (
    "The lead is the baseline's figure less the model's, so a positive one favours learning. Its "
    "95% interval is a t interval over paired instances, on the mean of the seeds. Of the "
    "baselines that take about the model's time or less, the rival is the best on these very "
    "instances, which can only favour it."
)
HEADER = ("Setting", "Model", "Strongest rival", "Lead", "95% interval", "Learning adds")
_OUTCOMES = {"better": "A gain", "worse": "A loss", "tie": "Nothing measurable"}


@dataclass(frozen=True)
class Gain:
    """`sides` describe the model and the baseline, each with its figure.

    `percent` is what a lead of 1 comes to: in points of a gap, and else in percent of the
    baseline's figure, or of its quantity that the spec names as `percent_of`.
    """

    setting: str
    sides: tuple[str, str]
    lead: Lead
    digits: int = 3
    percent: float = 1.0

    @classmethod
    def of(cls, spec: Spec, findings: Findings) -> "Gain":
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
        lead = paired_lead(leads, np.ones(len(leads)), spec.get("in_time_order", False))
        sides = describe(spec["model"]), describe(rival)
        percent = 1.0
        if (kind := spec.get("percent_of", spec.get("of", "gap"))) != "gap":
            size = abs(np.mean(np.asarray(findings.values(spec | {"of": kind}, rival))))
            percent = 100 / size if size else math.nan
        return cls(spec["label"], sides, lead, digits, percent)

    @property
    def outcome(self) -> str:
        return _OUTCOMES[self.lead.outcome]

    @property
    def figures(self) -> dict[str, float]:
        """The lead, and the two ends of its interval."""
        return {"lead": self.lead.mean, "low": self.lead.low, "high": self.lead.high}


def as_headline(gain: Gain) -> dict[str, Any]:
    """For the main report, with its figures in percent."""
    figures = {key: float(f"{gain.percent * value:.8g}") for key, value in gain.figures.items()}
    return {"setting": gain.setting, "sides": gain.sides, "outcome": gain.outcome, **figures}


def leads_of(findings: Findings) -> dict[str, Gain]:
    """The study's comparisons, but for those with figures that are quoted for other data."""
    return {
        key: Gain.of(spec, findings)
        for key, spec in findings.study.learning.items()
        if all(findings.values(spec, method) is not None for method in spec["against"])
    }


def as_markdown(leads: dict[str, Gain]) -> str:
    rows = []
    for one in leads.values():
        digits = digits_to_show(one.lead.low, one.lead.high, one.digits)
        lead, low, high = (f"{end:z,.{digits}f}" for end in one.figures.values())
        rows.append([one.setting, *one.sides, lead, f"{low} to {high}", one.outcome])
    return TextTable(HEADER, [rows], "lllrrl", [METHOD]).as_markdown()


def as_csv(leads: dict[str, Gain]) -> str:
    rows: list[Sequence[Any]] = [["method", "column", "mean"]]
    for key, one in leads.items():
        for unit, factor in (("", 1), ("_pct", one.percent)):
            rows += [[key, end + unit, float(factor * value)] for end, value in one.figures.items()]
    return csv_table(rows, digits=8)
