"""`evaluate`: a stored model beside its baselines."""

import pandas as pd

from inferopt.learning.data import describe_data, load_data
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.report import (
    Report,
    further_test_gaps,
    incidents_in,
    score_baselines,
    score_model,
)
from inferopt.learning.verdict import judge
from inferopt.problems import InputError
from inferopt.runner.models.model_folder import BEST_BASELINE, StoredModel
from inferopt.runner.models.reading import say_how_read
from inferopt.runner.prediction.fair_test import without_seen


def evaluate(pipeline: Pipeline, model: StoredModel, include_seen: bool = False) -> Report:
    """Score the model and the baselines. Unless `include_seen`, only on what is new to it."""
    problem = pipeline.problem
    data = load_data(problem)
    if not any(len(samples) for samples in data.values()):
        raise InputError("there is nothing to evaluate: every split is empty")
    say_how_read(problem)
    data, counts = without_seen(problem, model, data, include_seen)
    scores, metrics = score_model(pipeline, data)
    metrics |= further_test_gaps(pipeline, data)
    metrics["oracle_calls"] = model.metrics["oracle_calls"]
    metrics["evaluation_oracle_calls"] = pipeline.oracle.evaluation_calls
    of_baselines, baselines = score_baselines(problem, data)
    kept = model.metrics.get("best_epoch"), model.data.get(BEST_BASELINE)
    verdict = judge(problem, pd.concat([scores, of_baselines]), *kept)
    source = describe_data(problem, data) | counts | incidents_in(scores)
    choices = model.config["choices"]
    return Report(model.run_id, metrics, baselines, source, choices, verdict, model.method)
