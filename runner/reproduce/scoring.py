"""Scoring models and rules on the same instances, which is an MLflow run of its own."""

import json
import math
import time
from collections import defaultdict
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

from inferopt.problems import InputError, MultiStageProblem, Problem, Sample
from inferopt.problems.modelling.gaps import gap_pct
from inferopt.runner.configuration.build import build
from inferopt.runner.configuration.catalog import allow_imports_from
from inferopt.runner.configuration.config import Config
from inferopt.runner.models.copies import without_copies
from inferopt.runner.models.evaluation import load_data
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.tracking import Tracker, set_status_on_exit

KIND, ARTIFACT = "scoring", "scores.json"
FLOOR = "floor"
Rule = Callable[[Any], Any]


@dataclass(frozen=True)
class Scoring:
    """Every `parts`-th instance of a split, from the `part`-th.

    Attributes:
        models: by name, the run of each seed.
        rules: by name, a time limit in seconds for a method, or None for none.
        timed: whether each is timed, from an instance that has derived nothing yet; or "models"
            for those alone. With several stages, times are per stage.
    """

    problem: Config
    split: str
    models: Mapping[str, list[str]]
    rules: Mapping[str, float | None]
    timed: bool | str
    part: int
    parts: int

    def scores(self) -> dict[str, Any]:
        """For each method and seed, lists with one entry for each instance."""
        problem = build("problem", self.problem)
        samples = problem.load(self.split)
        if problem.source().kind in ("files", "user"):
            samples = without_copies(problem, load_data(problem))[self.split]
        if len(samples) == 0:
            raise InputError(f"there is nothing to score: see problem.data.n_{self.split}")
        rules = {name: [find_rule(problem, name, limit)] for name, limit in self.rules.items()}
        client = store.connect()
        for name, run_ids in self.models.items():
            models = [lookup.model_of(client, run_id) for run_id in run_ids]
            # A policy's effort is a setting of the problem, so the set's must be the one in use.
            changes = {"problem": self.problem} if isinstance(problem, MultiStageProblem) else {}
            # The study has just made these runs' configs itself, so their code is the user's own.
            rules[name] = [model.pipeline(model.config | changes, True).decide for model in models]
        found: Any = {name: [defaultdict(list) for _ in seeds] for name, seeds in rules.items()}
        references: list[float] = []
        names: list[str] = []
        for index in range(self.part, len(samples), self.parts):
            sample = samples[index]
            for name, seeds in rules.items():
                timed = name in self.models if self.timed == "models" else bool(self.timed)
                for rule, lists in zip(seeds, found[name], strict=True):
                    if isinstance(problem, MultiStageProblem):
                        decision, timing = _play(problem, rule, sample, timed, not references)
                    else:
                        decision, timing = _decide(problem, rule, sample, timed, not references)
                    cost = problem.cost(decision, sample.instance)
                    measures = problem.measures(decision, sample.instance)
                    for key, value in {"cost": cost, **measures, **timing}.items():
                        lists[key].append(float(value))
            references.append(float(sample.reference))
            names.append(str(getattr(sample.instance, "name", "")))
        source = vars(problem.source())
        return {"source": source, "references": references, "names": names, "methods": found}


def _decide(
    problem: Problem, rule: Rule, sample: Sample, timed: bool, is_first: bool
) -> tuple[Any, dict[str, float]]:
    if not timed:
        return rule(sample.instance), {}
    if is_first:
        rule(problem.uncached(sample.instance))  # loads its kernels
    given, start = problem.uncached(sample.instance), time.perf_counter()
    return rule(given), {"ms": 1e3 * (time.perf_counter() - start)}


def _play(
    problem: MultiStageProblem, policy: Rule, sample: Sample, timed: bool, is_first: bool
) -> tuple[Any, dict[str, float]]:
    if not timed:
        return problem.apply_baseline(policy, sample), {}
    if is_first:
        problem.play(policy, sample.instance)  # loads its kernels
    times: list[float] = []

    def timed_policy(observation: Any) -> Any:
        start = time.perf_counter()
        decision = policy(observation)
        times.append(1e3 * (time.perf_counter() - start))
        return decision

    episode = problem.play(timed_policy, sample.instance)
    return episode, {"ms": fmean(times or [0]), "max_ms": max(times, default=0)}


@dataclass(frozen=True)
class ScoringRun:
    scoring: Scoring
    name: str
    experiment: str
    tags: Mapping[str, str]
    config_dir: str | None = None

    def run(self) -> str:
        """The run is opened once its scores are known, as there is nothing to resume before."""
        allow_imports_from(self.config_dir)
        scores, client = self.scoring.scores(), store.connect()
        with store.store_errors():
            place = store.experiment_id(client, self.experiment)
            tags = {**store.tags_of_kind(KIND), **self.tags}
            run_id = client.create_run(place, tags=tags, run_name=self.name).info.run_id
        with set_status_on_exit(client, run_id, "FINISHED"):
            tracker = Tracker(client, run_id)
            for name, seeds in scores["methods"].items() if scores["references"] else ():
                gaps = [fmean(map(gap_pct, seed["cost"], scores["references"])) for seed in seeds]
                tracker.log_metrics({f"{name}/gap_pct": fmean(gaps)}, 0)
            tracker.flush()
            with tracker.artifacts() as folder:
                content = json.dumps(scores | {"settings": vars(self.scoring)})
                (folder / ARTIFACT).write_text(content, encoding="utf-8")
        return run_id


def find_rule(problem: Problem, name: str, limit: float | None = None) -> Rule:
    """The floor, a baseline, a timed rule or a method of the problem. With a limit, a method."""
    if name == FLOOR and (floor := problem.floor_rule()) is not None:
        return floor
    # A baseline may be tuned when it is looked up, so only the wanted one is.
    rules = {name: baselines[name]} if name in (baselines := problem.baselines()) else {}
    for series in problem.timed_rules().values():
        rules |= series
    if limit is None and name in rules:
        return rules[name]
    return partial(_decision, problem.methods()[name], limit or math.inf)


def _decision(method: Callable[[Any, float], Any], limit: float, instance: Any) -> Any:
    return method(instance, limit).decision
