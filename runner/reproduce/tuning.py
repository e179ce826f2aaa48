"""Choosing each model's settings from its `grid` or its list of `trials`, on validation data."""

import math
from dataclasses import replace
from itertools import product

from inferopt.problems import InputError
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.runner.launchers import Launcher
from inferopt.runner.reproduce import runs
from inferopt.runner.reproduce.record import Record
from inferopt.runner.reproduce.study import Spec
from inferopt.runner.studies.study import Study


def tune(group: Study, launcher: Launcher, planned: runs.Runs, record: Record) -> int:
    """Train one seed of every point, and plan the study with the best. Count the runs made.

    A point that fails, as one that diverges does, is passed over, and counted in its model's
    `failed_trials`.
    """
    study = planned.study
    points = {name: found for name, spec in study.models.items() if (found := _points(spec))}
    if not points:
        return 0
    candidates = {
        _trial_name(name, lines): _with(study.models[name], lines) | {"seeds": 1}
        for name, choices in points.items()
        for lines in choices
    }
    trials = runs.Runs.of(replace(study, models=candidates))
    made = runs.train(group, launcher, [trials], record)

    def validation_gap(name: str, lines: list[str]) -> float:
        (run_id,) = trials.trained[_trial_name(name, lines)]
        run = group.client.get_run(run_id) if run_id else None
        is_finished = run is not None and run.info.status == "FINISHED"
        if run is None or not is_finished:
            return math.inf
        if (gap := run.data.metrics.get(deciding_gap(run.data.metrics))) is None:
            raise InputError("tuning needs validation instances: see problem.data.n_val")
        return math.inf if math.isnan(gap) else gap

    gaps = {name: [validation_gap(name, lines) for lines in points[name]] for name in points}
    chosen = {name: points[name][found.index(min(found))] for name, found in gaps.items()}
    models = {
        name: _with(spec, chosen.get(spec.get("tuned_as", name), []))
        | {"failed_trials": gaps.get(name, []).count(math.inf)}
        for name, spec in study.models.items()
    }
    tuned = runs.Runs.of(replace(study, models=models))
    planned.study, planned.configs = tuned.study, tuned.configs
    return made


def _points(spec: Spec) -> list[list[str]]:
    if "grid" not in spec:
        return spec.get("trials", [])
    axes = ([f"{key}={value}" for value in values] for key, values in spec["grid"].items())
    return [list(point) for point in product(*axes)]


def _trial_name(model: str, lines: list[str]) -> str:
    return " ".join([model, *lines])


def _with(spec: Spec, lines: list[str]) -> Spec:
    return spec | {"overrides": [*spec.get("overrides", ()), *lines], "chosen": lines}
