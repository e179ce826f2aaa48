"""Gaps of a pipeline and of the baselines."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any, cast

from inferopt.layers.support.kernels import thread_map
from inferopt.problems import Episode, InputError, MultiStageProblem, Problem, Sample
from inferopt.problems.contract import SPLITS, ProvidesData
from inferopt.problems.modelling.gaps import total_gap_pct
from inferopt.problems.support.progress import Display, stderr
from inferopt.runner.models.pipeline import Pipeline
from inferopt.runner.models.tally import Metrics, Tally, metrics_of
from inferopt.runner.models.verdict import MODEL, Verdict

BATCH_SIZE = 8
UNDECODED, FLOOR = "undecoded_test_gap_pct", "test_floor_gap_pct"
# Playing an episode takes many solves, so only the first few measure the training gap.
SCORED_TRAINING_EPISODES = 8

Data = Mapping[str, Sequence[Sample]]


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


def load_data(problem: ProvidesData) -> Data:
    return {split: problem.load(split) for split in SPLITS}


def describe_data(problem: ProvidesData, data: Data) -> dict[str, Any]:
    facts = vars(problem.source()) | {f"n_{split}": len(data[split]) for split in SPLITS}
    notes: Mapping[str, str] = getattr(problem, "baseline_notes", dict)()
    return facts | ({"baseline_notes": dict(notes)} if notes else {})


def say_how_read(problem: ProvidesData) -> None:
    """Tell the user what their files were taken to mean."""
    # A user's subclass may load its data from elsewhere than the files that its base describes.
    with suppress(InputError):
        for line in getattr(problem, "describe_files", tuple)() if Display.progress else ():
            stderr.print(line)


def batches(items: Sequence[Any], size: int) -> Iterator[list[Any]]:
    for start in range(0, len(items), size):
        yield [items[index] for index in range(start, min(start + size, len(items)))]


def score(pipeline: Pipeline, data: Data, splits: Sequence[str] = SPLITS) -> Metrics:
    return metrics_of(tally_model(pipeline, data, splits))


def gaps_before_search(pipeline: Pipeline, data: Data) -> Metrics:
    """The test gap of the model alone, if its pipeline ends in a search."""
    if pipeline.final_search is None or not len(data["test"]):
        return {}
    return {UNDECODED: score(pipeline.without_search(), data, ["test"])["test_gap_pct"]}


def floor_gap(problem: Problem, data: Data) -> Metrics:
    """The total test gap of the problem's floor, if it has one."""
    if (rule := getattr(problem, "floor_rule", lambda: None)()) is None or not len(data["test"]):
        return {}
    tally = _tally_rules(problem, {FLOOR: rule}, data["test"])[FLOOR]
    return {FLOOR: total_gap_pct(tally.costs, tally.references)}


def tally_model(pipeline: Pipeline, data: Data, splits: Sequence[str] = SPLITS) -> dict[str, Tally]:
    tallies = {split: Tally(pipeline.problem) for split in splits}
    for split, tally in tallies.items():
        for decided in _decisions(pipeline, _scored(pipeline.problem, data, split)):
            tally.add(*decided)
    return tallies


def play_episodes(pipeline: Pipeline, samples: Sequence[Sample]) -> list[Episode]:
    """For a problem with several stages, the pipeline's episode in each sample's scenario."""
    problem = cast(MultiStageProblem, pipeline.problem)
    # Entered once for all threads, so that none of them ends it under another.
    with pipeline.oracle.evaluating():
        scenarios = [sample.instance for sample in samples]
        return problem.map_episodes(partial(problem.play, pipeline.decide), scenarios)


def _scored(problem: Problem, data: Data, split: str) -> Sequence[Sample]:
    if split != "train":
        return data[split]
    if isinstance(problem, MultiStageProblem):
        return data[split][:SCORED_TRAINING_EPISODES]
    return spread_sample(data[split], getattr(problem, "scored_training", None))


def spread_sample(samples: Sequence, count: int | None) -> Sequence:
    """From all over the split, as a table is often in the order of time."""
    if count is None or count >= len(samples):
        return samples
    return [samples[number * len(samples) // count] for number in range(count)]


def incidents_in(tally: Tally | None) -> dict[str, list[str]]:
    """For a report's `data`: what went amiss with the model's test decisions, if anything."""
    return {"incidents": tally.incidents} if tally and tally.incidents else {}


def _decisions(pipeline: Pipeline, samples: Sequence[Sample]) -> Iterator[tuple[Any, ...]]:
    """Each sample with its decision, and with its θ unless there are several stages."""
    if isinstance(pipeline.problem, MultiStageProblem):
        yield from zip(samples, play_episodes(pipeline, samples), strict=True)
        return
    # Instances of different sizes gain nothing from a batch, and may be large.
    for batch in batches(samples, BATCH_SIZE if pipeline.problem.same_size else 1):
        predictions = pipeline.predict([sample.instance for sample in batch])
        for sample, found in zip(batch, predictions, strict=True):
            yield sample, found.decision, found.theta


def score_baselines(problem: Problem, data: Data) -> dict[str, Metrics]:
    return {name: metrics_of(tallies) for name, tallies in tally_baselines(problem, data).items()}


def tally_baselines(problem: Problem, data: Data) -> dict[str, dict[str, Tally]]:
    """By baseline, and then by split."""
    rules = problem.baselines()
    by_split = {
        split: _tally_rules(problem, rules, _scored(problem, data, split), split)
        for split in SPLITS
    }
    return {name: {split: by_split[split][name] for split in SPLITS} for name in rules}


def _tally_rules(
    problem: Problem, rules: Mapping[str, Any], samples: Sequence[Sample], split: str = "test"
) -> dict[str, Tally]:
    tallies, one_by_one = {name: Tally(problem) for name in rules}, {}
    for name, rule in rules.items():
        if isinstance(problem, MultiStageProblem):
            playing = partial(problem.apply_baseline, rule)
            episodes = problem.map_episodes(playing, samples, f"Playing {name} on {split}")
            for sample, episode in zip(samples, episodes, strict=True):
                tallies[name].add(sample, episode)
        elif hasattr(rule, "predict_all") and len(samples):
            thetas, decisions = rule.predict_all([sample.instance for sample in samples])
            for decided in zip(samples, decisions, thetas, strict=True):
                tallies[name].add(*decided)
        else:
            one_by_one[name] = rule

    def apply_all(sample: Sample) -> list[Any]:
        return [problem.apply_baseline(rule, sample) for rule in one_by_one.values()]

    # Sample by sample, as a split may make each on demand.
    is_shared = getattr(problem, "thread_safe", False)
    for batch in batches(samples if one_by_one else [], BATCH_SIZE if is_shared else 1):
        for sample, decisions in zip(batch, thread_map(apply_all, batch), strict=True):
            for name, decision in zip(one_by_one, decisions, strict=True):
                tallies[name].add(sample, decision)
    return tallies
