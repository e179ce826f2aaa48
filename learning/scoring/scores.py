"""The one function that scores policies, whether they are models or baselines."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from inferopt.learning.data import Data
from inferopt.learning.pipeline import BATCH_SIZE, Pipeline
from inferopt.learning.scoring.timing import timed_decision
from inferopt.problems import Problem, Sample
from inferopt.problems.policy import Prediction, Rule
from inferopt.problems.support.sequences import batches

#: What the column of each of a problem's `measures` begins with.
MEASURE = "measure:"
_COLUMNS = ["method", "split", "instance", "name", "cost", "reference", "incidents"]


def score(
    problem: Problem,
    policies: Mapping[str, Rule],
    data: Data,
    timed: Collection[str] = (),
) -> pd.DataFrame:
    """Return a row for each method, split and instance, with its `cost` and its `reference`.

    `instance` is the place among the split's scored samples, and `name` the instance's own, if it
    has one. `incidents` lists what went amiss. Further columns hold the problem's measures, and on
    the test split the `worst_cost` among tied optima, where the problem offers that.

    Args:
        problem: prices the decisions.
        policies: by the name of their method.
        data: the splits to score. Of the training split, the problem may choose a part.
        timed: the methods that decide one instance at a time, with its milliseconds in `ms`.
    """
    rows = []
    for split, samples in data.items():
        first = 0
        for part in _parts(problem, problem.scored_part(samples) if split == "train" else samples):
            for method, policy in policies.items():
                if method in timed:
                    found = _timed_rows(problem, policy, part, warms_up=first == 0)
                else:
                    found = _rows(problem, policy, part, method, split)
                for place, row in enumerate(found, start=first):
                    rows.append({"method": method, "split": split, "instance": place, **row})
            first += len(part)
    return pd.DataFrame(rows) if rows else no_scores()


def no_scores() -> pd.DataFrame:
    """The columns of `score`, with no row."""
    return pd.DataFrame(columns=_COLUMNS)


def rows_of(scores: pd.DataFrame, method: str, split: str) -> pd.DataFrame:
    """One method's scores on one split, in the order of the instances."""
    return scores[(scores["method"] == method) & (scores["split"] == split)]


def measures_in(rows: pd.DataFrame) -> dict[str, np.ndarray]:
    """By name, the values of each measure that these rows have."""
    columns = (column for column in rows.columns if column.startswith(MEASURE))
    values = {column.removeprefix(MEASURE): rows[column].dropna() for column in columns}
    return {name: found.to_numpy(float) for name, found in values.items() if len(found)}


def _parts(problem: Problem, samples: Sequence[Sample]) -> Iterator[list[Sample]]:
    """A split that makes its samples on demand is not held whole, and makes each only once."""
    if isinstance(samples, list):
        return batches(samples, len(samples) or 1)
    return batches(samples, BATCH_SIZE if problem.same_size else 1)


def _rows(
    problem: Problem, policy: Rule, samples: Sequence[Sample], method: str, split: str
) -> list[dict[str, Any]]:
    # A model is also scored during training, which has a progress bar of its own.
    title = "" if isinstance(policy, Pipeline) else f"{method} on {split}"
    predictions = problem.apply_policy(policy, samples, title)
    rows = [_row(problem, *pair) for pair in zip(samples, predictions, strict=True)]
    thetas = [found.theta for found in predictions if found.theta is not None]
    if split == "test" and len(thetas) == len(samples) and (worst_ties := problem.worst_ties()):
        costs = worst_ties(np.array(thetas), [sample.instance for sample in samples])
        rows = [row | {"worst_cost": cost} for row, cost in zip(rows, costs, strict=True)]
    return rows


def _timed_rows(
    problem: Problem, policy: Rule, samples: Sequence[Sample], warms_up: bool
) -> list[dict[str, Any]]:
    if warms_up:
        timed_decision(problem, policy, samples[0].instance)  # which loads its kernels
    rows = []
    for sample in samples:
        decision, times = timed_decision(problem, policy, sample.instance)
        rows.append(_row(problem, sample, Prediction(decision)) | times)
    return rows


def _row(problem: Problem, sample: Sample, found: Prediction) -> dict[str, Any]:
    decided = found.decision, sample.instance
    return {
        "name": str(getattr(sample.instance, "name", "")),
        "cost": float(problem.cost(*decided)),
        "reference": float(sample.reference),
        "incidents": list(problem.incidents(*decided)),
        **{MEASURE + name: float(value) for name, value in problem.measures(*decided).items()},
    }
