"""A model beside its baselines: their figures, and the verdict."""

from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from inferopt.learning.data import Data
from inferopt.learning.pipeline import MODEL, Pipeline, baselines_of
from inferopt.learning.scoring.metrics import Metrics, gaps_of, metrics_of
from inferopt.learning.scoring.report_text import for_python
from inferopt.learning.scoring.scores import MEASURE, no_scores, rows_of, score
from inferopt.learning.scoring.verdict import Verdict
from inferopt.problems import Problem
from inferopt.problems.support.arguments import SPLITS

UNDECODED, FLOOR = "undecoded_test_gap_pct", "test_floor_gap_pct"


@dataclass(frozen=True, repr=False)
class Report:
    """A model beside its baselines. Print it, or end a notebook's cell with it.

    Attributes:
        run_id: that of the model's run in MLflow, or "" if it has none.
        metrics: the model's figures, such as "test_gap_pct".
        baselines: the same for each baseline.
        data: where the data is from, the size of each split, and what gaps are measured against.
        choices: the option of each part.
        verdict: the model against its best baseline, on the test instances, if it has both.
        method: the one that `predict` takes.
    """

    run_id: str
    metrics: Metrics
    baselines: dict[str, Metrics]
    data: dict[str, Any]
    choices: dict[str, str]
    verdict: Verdict | None = None
    method: str = MODEL
    scores: pd.DataFrame = field(default_factory=no_scores, compare=False)

    @property
    def table(self) -> pd.DataFrame:
        """A row for the model and for each baseline, with its figures on each split."""
        figures = pd.DataFrame({MODEL: self.metrics, **self.baselines}).T.rename_axis("method")
        of_splits = [key for key in self.metrics if key.partition("_")[0] in SPLITS]
        return figures[[key for key in of_splits if key not in ("train_seconds", FLOOR)]]

    @property
    def instances(self) -> pd.DataFrame:
        """A row for each method, split and instance, with its cost, its reference and its gap."""
        rows = self.scores.drop(columns="identity", errors="ignore")
        rows = rows.rename(columns=lambda column: column.removeprefix(MEASURE))
        gaps = gaps_of(self.scores["cost"], self.scores["reference"])
        return rows.assign(gap_pct=gaps).reset_index(drop=True)

    def as_json(self) -> dict[str, Any]:
        """What the command prints with `--json`."""
        return {key: value for key, value in vars(self).items() if key != "scores"}

    def __repr__(self) -> str:
        return for_python(self).as_text()

    def _repr_html_(self) -> str:
        return for_python(self).as_html()


def score_model(pipeline: Pipeline, data: Data) -> tuple[pd.DataFrame, Metrics]:
    """The pipeline's scores on these splits, and its figures."""
    scores = score(pipeline.problem, {MODEL: pipeline}, data)
    return scores, metrics_of(pipeline.problem, scores, MODEL)


def score_baselines(problem: Problem, data: Data) -> tuple[pd.DataFrame, dict[str, Metrics]]:
    """The scores of the problem's baselines, and the figures of each."""
    baselines = baselines_of(problem)
    scores = score(problem, baselines, data)
    return scores, {name: metrics_of(problem, scores, name) for name in baselines}


def further_test_gaps(pipeline: Pipeline, data: Data) -> Metrics:
    """That of the model alone, if it ends in a search; and that of the problem's floor."""
    problem, tests, gaps = pipeline.problem, {"test": data["test"]}, Metrics()
    if not len(data["test"]):
        return gaps
    if pipeline.final_search is not None:
        gaps[UNDECODED] = score_model(pipeline.without_search(), tests)[1]["test_gap_pct"]
    if (floor := problem.floor_rule()) is not None:
        scores = score(problem, {"floor": floor}, tests)
        gaps[FLOOR] = metrics_of(problem, scores, "floor")["test_total_gap_pct"]
    return gaps


def incidents_in(scores: pd.DataFrame) -> dict[str, list[str]]:
    """For a report's `data`: what went amiss with the model's test decisions, if anything."""
    lines = [line for each in rows_of(scores, MODEL, "test")["incidents"] for line in each]
    return {"incidents": lines} if lines else {}
