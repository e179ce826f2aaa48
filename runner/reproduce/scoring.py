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

from inferopt.problems import InputError, Problem
from inferopt.runner.configuration.build import build
from inferopt.runner.configuration.config import Config
from inferopt.runner.models.evaluation import gap_pct
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.tracking import Tracker, set_status_on_exit

KIND, ARTIFACT = "scoring", "scores.json"
Rule = Callable[[Any], Any]


@dataclass(frozen=True)
class Scoring:
    """Every `parts`-th instance of a split, from the `part`-th.

    Attributes:
        models: by name, the run of each seed.
        rules: by name, a time limit in seconds for a method, or None for none.
        timed: whether each is timed, from an instance that has derived nothing yet.
    """

    problem: Config
    split: str
    models: Mapping[str, list[str]]
    rules: Mapping[str, float | None]
    timed: bool
    part: int
    parts: int

    def scores(self) -> dict[str, Any]:
        """For each method and seed, lists with one entry for each instance."""
        problem = build("problem", self.problem)
        samples = problem.load(self.split)
        if len(samples) == 0:
            raise InputError(f"there is nothing to score: see problem.data.n_{self.split}")
        rules = {name: [find_rule(problem, name, limit)] for name, limit in self.rules.items()}
        client = store.connect()
        for name, run_ids in self.models.items():
            rules[name] = [lookup.model_of(client, run_id).pipeline().decide for run_id in run_ids]
        found: Any = {name: [defaultdict(list) for _ in seeds] for name, seeds in rules.items()}
        references: list[float] = []
        for index in range(self.part, len(samples), self.parts):
            sample = samples[index]
            for name, seeds in rules.items():
                for rule, lists in zip(seeds, found[name], strict=True):
                    if self.timed and not references:
                        rule(problem.uncached(sample.instance))  # loads its kernels
                    for key, value in self._score(problem, rule, sample.instance).items():
                        lists[key].append(float(value))
            references.append(float(sample.reference))
        return {"source": vars(problem.source()), "references": references, "methods": found}

    def _score(self, problem: Problem, rule: Rule, instance: Any) -> dict[str, float]:
        given, start = problem.uncached(instance) if self.timed else instance, time.perf_counter()
        decision = rule(given)
        timing = {"ms": 1e3 * (time.perf_counter() - start)} if self.timed else {}
        cost = problem.cost(decision, instance)
        return {"cost": cost, **problem.measures(decision, instance), **timing}


@dataclass(frozen=True)
class ScoringRun:
    scoring: Scoring
    name: str
    experiment: str
    tags: Mapping[str, str]

    def run(self) -> str:
        """The run is opened once its scores are known, as there is nothing to resume before."""
        scores, client = self.scoring.scores(), store.connect()
        with store.store_errors():
            place = store.experiment_id(client, self.experiment)
            tags = {store.KIND_TAG: KIND, **self.tags}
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
    """One of the problem's baselines, timed rules or methods. With a limit, it is a method."""
    rules = dict(problem.baselines())
    for series in problem.timed_rules().values():
        rules |= series
    if limit is None and name in rules:
        return rules[name]
    return partial(_decision, problem.methods()[name], limit or math.inf)


def _decision(method: Callable[[Any, float], Any], limit: float, instance: Any) -> Any:
    return method(instance, limit).decision
