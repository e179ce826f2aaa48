"""Several models and their baselines in one table, with paired intervals."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from inferopt.learning.model import DecisionModel
from inferopt.learning.pipeline import MODEL
from inferopt.learning.scoring.report import Report
from inferopt.learning.scoring.scores import rows_of
from inferopt.learning.scoring.verdict import best_baseline, paired_verdict
from inferopt.problems import InputError
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.errors import unknown


def compare(
    models: Mapping[str, DecisionModel | Report], against: str | None = None
) -> pd.DataFrame:
    """Return a row for each model and each baseline, with its lead over one of them.

    A `lead` is the other's test gap less the row's, so a positive one is better. `low` and `high`
    are the ends of its 95% interval, paired by instance, and `verdict` is "better", "worse" or
    "tie". An interval covers one seed, and is not widened for the number of rows.

    Args:
        models: by name, each fitted model or its report. They must have the same test instances.
        against: the name of a model or a baseline. By default it is the baseline that is best in
            validation, or else the first model.
    """
    if not isinstance(models, Mapping) or not models:
        raise InputError('compare takes a dict of fitted models, as in compare({"spo": model})')
    reports = {name: _report_of(model) for name, model in models.items()}
    tests = _common_tests(reports)
    first = next(iter(reports.values()))
    methods = {name: (report, MODEL) for name, report in reports.items()}
    methods |= _baselines_of(reports)
    figures = {
        name: report.metrics if method == MODEL else report.baselines[method]
        for name, (report, method) in methods.items()
    }
    baselines = {name: figures[name] for name in methods if name not in reports}
    if against is None:
        rival = best_baseline(baselines, "val") or best_baseline(baselines, "test")
        against = rival or next(iter(reports))
    if against not in methods:
        raise unknown("method", against, methods)

    def costs(name: str) -> np.ndarray:
        report, method = methods[name]
        return rows_of(report.scores, method, "test")["cost"].to_numpy(float)

    measure, in_time_order = deciding_gap(first.metrics, "test"), first.data["kind"] != "generated"
    in_validation, rows = measure.replace("test", "val"), {}
    for name in methods:
        row: dict[str, Any] = {"kind": "model" if name in reports else "baseline"}
        row |= {key: figures[name].get(key, np.nan) for key in (in_validation, measure)}
        row |= {"against": against, "lead": np.nan, "low": np.nan, "high": np.nan, "verdict": ""}
        if name != against:
            references = tests["reference"].tolist()
            found = paired_verdict(costs(name), costs(against), references, measure, in_time_order)
            row["lead"] = found.get("difference_pct", found.get("difference"))
            (row["low"], row["high"]), row["verdict"] = found["interval"], found["outcome"]
        rows[name] = row
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("method")


def _report_of(model: DecisionModel | Report) -> Report:
    if not isinstance(model, DecisionModel | Report):
        raise InputError(f"compare takes models or their reports, and not a {type(model).__name__}")
    return model if isinstance(model, Report) else model.evaluate()


def _common_tests(reports: Mapping[str, Report]) -> pd.DataFrame:
    """The first model's test scores. A pairing of other instances would mean nothing."""
    tests = {name: rows_of(report.scores, MODEL, "test") for name, report in reports.items()}
    first = next(iter(tests))
    for name, rows in tests.items():
        if len(rows) and "identity" not in rows:
            raise InputError(f"{name} is the report of a training. Give the model, or evaluate()")
        if not len(rows):
            raise InputError(f"{name} has no test instances to be compared on")
        is_same = rows["identity"].tolist() == tests[first]["identity"].tolist()
        if not (is_same and np.allclose(rows["reference"], tests[first]["reference"], 1e-6, 0)):
            raise InputError(
                f"{first} and {name} were tested on different instances. Give both the same new "
                "data, and compare the reports of evaluate(data=...)"
            )
    return tests[first]


def _baselines_of(reports: Mapping[str, Report]) -> dict[str, tuple[Report, str]]:
    """Models with other features or training data have baselines of their own, which all stay."""
    found: dict[str, tuple[Report, str]] = {}
    for name, report in reports.items():
        for baseline, figures in report.baselines.items():
            if baseline in reports:
                raise InputError(f"'{baseline}' is the name of a baseline too: rename the model")
            earlier = [other for other, method in found.values() if method == baseline]
            if not any(other.baselines[baseline] == figures for other in earlier):
                found[f"{baseline} of {name}" if earlier else baseline] = report, baseline
    return found
