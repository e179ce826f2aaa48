"""`evaluate`: a trained model beside its baselines."""

import pandas as pd

from inferopt.learning.data import Data, describe_data, load_data, log_how_read
from inferopt.learning.pipeline import MODEL, Pipeline
from inferopt.learning.scoring.metrics import metrics_of
from inferopt.learning.scoring.report import (
    Report,
    further_test_gaps,
    incidents_in,
    score_baselines,
    score_model,
)
from inferopt.learning.scoring.verdict import judge
from inferopt.learning.storage.fair_test import without_seen
from inferopt.learning.storage.model_folder import BEST_BASELINE, StoredModel
from inferopt.learning.storage.seen import digests_of
from inferopt.problems import InputError, Problem


def fair_data(
    problem: Problem, model: StoredModel, include_seen: bool
) -> tuple[Data, dict[str, int]]:
    """Load what is new to the model, and count what is not. With `include_seen`, that stays."""
    data = load_data(problem)
    if not any(len(samples) for samples in data.values()):
        raise InputError("there is nothing to evaluate: every split is empty")
    log_how_read(problem)
    return without_seen(problem, model, data, include_seen)


def evaluate(
    pipeline: Pipeline,
    model: StoredModel,
    data: Data,
    counts: dict[str, int],
    known: pd.DataFrame | None = None,
) -> Report:
    """Score the model and the baselines, unless `known` has the baselines' scores on this data."""
    problem = pipeline.problem
    scores, metrics = score_model(pipeline, data)
    metrics |= further_test_gaps(pipeline, data)
    metrics["oracle_calls"] = model.metrics["oracle_calls"]
    metrics["evaluation_oracle_calls"] = pipeline.oracle.evaluation_calls
    source = describe_data(problem, data) | counts | incidents_in(scores)
    is_test = scores["split"] == "test"
    scores.loc[is_test, "identity"] = _identities(problem, data, scores.loc[is_test, "name"])
    if known is None:
        known = score_baselines(problem, data)[0]
    known = known[known["method"] != MODEL]
    baselines = {name: metrics_of(problem, known, name) for name in known["method"].unique()}
    scores = pd.concat([scores, known]) if len(known) else scores
    kept = model.metrics.get("best_epoch"), model.data.get(BEST_BASELINE), pipeline.starts_as
    verdict, choices = judge(problem, scores, *kept), model.config["choices"]
    return Report(model.run_id, metrics, baselines, source, choices, verdict, model.method, scores)


def _identities(problem: Problem, data: Data, names: pd.Series) -> list[str]:
    """What tells `compare` that two models have the same test instances."""
    if all(names):
        return names.tolist()
    return [b"".join(digests_of(problem, sample.instance)).hex() for sample in data["test"]]
