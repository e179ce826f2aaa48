"""Gaps of a pipeline and of the baselines."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

import numpy as np

from inferopt.problems import Episode, MultiStageProblem, Problem, Sample
from inferopt.problems.contract import SPLITS, PricesDecisions, ProvidesData
from inferopt.runner.models.pipeline import Pipeline

BATCH_SIZE = 8
# Playing an episode takes many solves, so only the first few measure the training gap.
SCORED_TRAINING_EPISODES = 8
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
    for split in splits:
        tally = _Tally(pipeline.problem)
        for sample, decision in _decisions(pipeline, _scored(pipeline.problem, data, split)):
            tally.add(sample, decision)
        metrics |= tally.metrics(split)
    return metrics


def play_episodes(pipeline: Pipeline, samples: Sequence[Sample]) -> list[Episode]:
    """For a problem with several stages, the pipeline's episode in each sample's scenario."""
    problem = cast(MultiStageProblem, pipeline.problem)
    # Entered once for all threads, so that none of them ends it under another.
    with pipeline.oracle.evaluating():
        scenarios = [sample.instance for sample in samples]
        return problem.map_episodes(partial(problem.play, pipeline.decide), scenarios)


def _scored(problem: Problem, data: Data, split: str) -> Sequence[Sample]:
    is_cut = split == "train" and isinstance(problem, MultiStageProblem)
    return data[split][:SCORED_TRAINING_EPISODES] if is_cut else data[split]


def _decisions(pipeline: Pipeline, samples: Sequence[Sample]) -> Iterator[tuple[Sample, Any]]:
    if isinstance(pipeline.problem, MultiStageProblem):
        yield from zip(samples, play_episodes(pipeline, samples), strict=True)
        return
    # Instances of different sizes gain nothing from a batch, and may be large.
    for batch in batches(samples, BATCH_SIZE if pipeline.problem.same_size else 1):
        predictions = pipeline.predict([sample.instance for sample in batch])
        yield from zip(batch, (found.decision for found in predictions), strict=True)


def score_baselines(problem: Problem, data: Data) -> dict[str, Metrics]:
    rules = problem.baselines()
    metrics: dict[str, Metrics] = {name: {} for name in rules}
    for split in SPLITS:
        tallies, samples = {name: _Tally(problem) for name in rules}, _scored(problem, data, split)
        if isinstance(problem, MultiStageProblem):
            for name, rule in rules.items():
                playing = partial(problem.apply_baseline, rule)
                episodes = problem.map_episodes(playing, samples, f"Playing {name} on {split}")
                for sample, episode in zip(samples, episodes, strict=True):
                    tallies[name].add(sample, episode)
        else:
            for sample in samples:
                for name, rule in rules.items():
                    tallies[name].add(sample, problem.apply_baseline(rule, sample))
        for name, tally in tallies.items():
            metrics[name] |= tally.metrics(split)
    return metrics
