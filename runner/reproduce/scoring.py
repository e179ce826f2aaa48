"""Scoring models and rules on the same instances, which is an MLflow run of its own."""

import json
import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from statistics import fmean
from typing import Any

import pandas as pd

from inferopt.configs.files import Config
from inferopt.learning.data import load_data
from inferopt.learning.options.build import build
from inferopt.learning.options.catalog import allow_imports_from
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.options.user_errors import describe_failure
from inferopt.learning.pipeline import baselines_of
from inferopt.learning.scoring.scores import measures_in, rows_of, score
from inferopt.learning.storage.copies import without_copies
from inferopt.problems import InputError, Problem, Sample
from inferopt.problems.modelling.gaps import gap_pct
from inferopt.problems.policy import Rule
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.tracking import Tracker, set_status_on_exit

KIND, ARTIFACT = "scoring", "scores.json"
FLOOR = "floor"
# A set is scored whole, and with no further solves for ties, whichever split it is from.
_SCORED = "set"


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
            changes = {"problem": self.problem} if problem.has_stages else {}
            # The study has just made these runs' configs itself, so their code is the user's own.
            rules[name] = [
                model.pipeline(Recipe.of(model.config | changes), True) for model in models
            ]
        policies = {
            f"{name}/{seed}": policy
            for name, seeds in rules.items()
            for seed, policy in enumerate(seeds)
        }
        timed_methods = self.models if self.timed == "models" else rules if self.timed else ()
        timed = [key for key in policies if key.rpartition("/")[0] in timed_methods]
        part = _Part(samples, range(self.part, len(samples), self.parts))
        scores = score(problem, policies, {_SCORED: part}, timed)
        methods = {
            name: [
                _as_lists(rows_of(scores, f"{name}/{seed}", _SCORED)) for seed in range(len(seeds))
            ]
            for name, seeds in rules.items()
        }
        instances = scores.drop_duplicates("instance")
        return {
            "source": vars(problem.source()),
            "references": instances["reference"].tolist(),
            "names": instances["name"].tolist(),
            "methods": methods,
        }


@dataclass(frozen=True)
class _Part(Sequence[Sample]):
    """Some of a split's samples, each of which is made only when it is asked for."""

    samples: Sequence[Sample]
    places: range

    def __len__(self) -> int:
        return len(self.places)

    def __getitem__(self, index: Any) -> Any:
        return self.samples[self.places[index]]


def _as_lists(rows: pd.DataFrame) -> dict[str, list[float]]:
    """As `ARTIFACT` holds one seed's scores."""
    columns = {"cost": rows["cost"], **measures_in(rows)}
    columns |= {key: rows[key].dropna() for key in ("ms", "max_ms") if key in rows}
    return {key: values.tolist() for key, values in columns.items() if len(values)}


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
        try:
            scores, client = self.scoring.scores(), store.connect()
        except Exception as error:
            if isinstance(error, InputError) or (failure := describe_failure(error)) is None:
                raise
            raise InputError(failure) from error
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
    rules = {name: baselines[name]} if name in (baselines := baselines_of(problem)) else {}
    for series in problem.timed_rules().values():
        rules |= series
    if limit is None and name in rules:
        return rules[name]
    return partial(_decision, problem.methods()[name], limit or math.inf)


def _decision(method: Callable[[Any, float], Any], limit: float, instance: Any) -> Any:
    return method(instance, limit).decision
