"""A model beside its baselines: their figures, and the verdict."""

from dataclasses import dataclass
from typing import Any

import pandas as pd

from inferopt.learning.data import Data
from inferopt.learning.metrics import Metrics, metrics_of
from inferopt.learning.pipeline import MODEL, Pipeline
from inferopt.learning.scores import rows_of, score
from inferopt.learning.verdict import Verdict
from inferopt.problems import InputError, Problem

UNDECODED, FLOOR = "undecoded_test_gap_pct", "test_floor_gap_pct"


@dataclass(frozen=True)
class Report:
    """What `train` and `evaluate` print. Its fields are the keys of their JSON."""

    run_id: str
    metrics: Metrics
    baselines: dict[str, Metrics]
    data: dict[str, Any]
    choices: dict[str, str]
    verdict: Verdict | None = None
    method: str = MODEL


def score_model(pipeline: Pipeline, data: Data) -> tuple[pd.DataFrame, Metrics]:
    """The pipeline's scores on these splits, and its figures."""
    scores = score(pipeline.problem, {MODEL: pipeline}, data)
    return scores, metrics_of(pipeline.problem, scores, MODEL)


def score_baselines(problem: Problem, data: Data) -> tuple[pd.DataFrame, dict[str, Metrics]]:
    """The scores of the problem's baselines, and the figures of each."""
    if MODEL in (baselines := problem.baselines()):
        raise InputError(f"a baseline cannot be called '{MODEL}', which is the network's name")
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
