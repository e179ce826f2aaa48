"""Gaps of a pipeline and of the baselines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.problems import Problem, Sample
from inferopt.problems.contract import SPLITS, PricesDecisions, ProvidesData
from inferopt.runner.models.pipeline import Pipeline

BATCH_SIZE = 8
# A cost this close to its reference, in percent, counts as equal to it.
TIE_PCT = 1e-4

Data = Mapping[str, Sequence[Sample]]
Metrics = dict[str, float]


@dataclass(frozen=True)
class Report:
    """What `train` and `evaluate` print. Its fields are the keys of their JSON."""

    run_id: str
    metrics: Metrics
    baselines: dict[str, Metrics]
    data: dict[str, Any]
    choices: dict[str, str]


def load_data(problem: ProvidesData) -> Data:
    return {split: problem.load(split) for split in SPLITS}


def describe_data(problem: ProvidesData, data: Data) -> dict[str, Any]:
    return vars(problem.source()) | {f"n_{split}": len(data[split]) for split in SPLITS}


def gap_pct(cost: float, reference: float) -> float:
    """How much worse than the reference, in percent of it; of 1 where the reference is 0."""
    return 100 * (cost - reference) / (abs(reference) or 1)


class _Tally:
    def __init__(self, problem: PricesDecisions) -> None:
        self.problem = problem
        self.costs: list[float] = []
        self.gaps: list[float] = []
        self.measures: dict[str, list[float]] = {}

    def add(self, sample: Sample, decision: Any) -> None:
        self.costs.append(self.problem.cost(decision, sample.instance))
        self.gaps.append(gap_pct(self.costs[-1], sample.reference))
        for name, value in self.problem.measures(decision, sample.instance).items():
            self.measures.setdefault(name, []).append(value)

    def metrics(self, split: str) -> Metrics:
        if not self.gaps:
            return {}
        gaps = np.array(self.gaps)
        return {
            f"{split}_gap_pct": float(gaps.mean()),
            f"{split}_max_gap_pct": float(gaps.max()),
            f"{split}_optimal_pct": float(100 * (gaps <= TIE_PCT).mean()),
            f"{split}_cost": float(np.mean(self.costs)),
            **{f"{split}_{name}": float(np.mean(values)) for name, values in self.measures.items()},
        }


def batches(items: Sequence[Any], size: int) -> Iterator[list[Any]]:
    for start in range(0, len(items), size):
        yield [items[index] for index in range(start, min(start + size, len(items)))]


def score(pipeline: Pipeline, data: Data, splits: Sequence[str] = SPLITS) -> Metrics:
    metrics: Metrics = {}
    # Instances of different sizes gain nothing from a batch, and may be large.
    size = BATCH_SIZE if pipeline.problem.same_size else 1
    for split in splits:
        tally = _Tally(pipeline.problem)
        for samples in batches(data[split], size):
            predictions = pipeline.predict([sample.instance for sample in samples])
            for sample, prediction in zip(samples, predictions, strict=True):
                tally.add(sample, prediction.decision)
        metrics |= tally.metrics(split)
    return metrics


def score_baselines(problem: Problem, data: Data) -> dict[str, Metrics]:
    rules = problem.baselines()
    metrics: dict[str, Metrics] = {name: {} for name in rules}
    for split in SPLITS:
        tallies = {name: _Tally(problem) for name in rules}
        for sample in data[split]:
            for name, rule in rules.items():
                tallies[name].add(sample, problem.apply_baseline(rule, sample))
        for name, tally in tallies.items():
            metrics[name] |= tally.metrics(split)
    return metrics
