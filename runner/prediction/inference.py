"""Using a trained model or a classical method: `predict` and `solve`."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

from inferopt.layers.support.arguments import require_positive
from inferopt.learning.pipeline import MODEL, Pipeline
from inferopt.problems import InputError, Problem
from inferopt.problems.contract import PricesDecisions
from inferopt.problems.policy import as_policy
from inferopt.problems.support.compiling import show_compiling
from inferopt.problems.support.errors import existing_file, unknown
from inferopt.runner.configuration.build import build
from inferopt.runner.configuration.catalog import Catalog
from inferopt.runner.configuration.config import Config, amend
from inferopt.runner.configuration.overrides import problem_keys
from inferopt.runner.models.model_folder import StoredModel
from inferopt.runner.runs.lookup import open_model


@dataclass(frozen=True)
class Decisions:
    """The decision for each instance of a file, and a summary that is the command's JSON."""

    problem: Problem
    instances: Sequence[Any]
    decisions: Sequence[Any]
    thetas: Sequence[Any]
    summary: dict[str, Any]


def load_pipeline(
    run: str,
    overrides: Sequence[str] = (),
    config_dir: Path | None = None,
    trust_code: bool = False,
) -> tuple[Pipeline, StoredModel]:
    """The pipeline of a run or an exported folder, and the stored model it came from."""
    model = open_model(run)
    # The device, threads and workers that training used say nothing about this machine.
    stored = model.config | {"trainer": Catalog().content("trainer", "default")}
    config = amend(stored, overrides, config_dir)
    return model.pipeline(config, trust_code, problem_keys(overrides)), model


def predict(pipeline: Pipeline, path: Path, baseline: str | None = None) -> Decisions:
    """Decide with the model, or with one of its problem's baselines."""
    problem, baseline = pipeline.problem, None if baseline == MODEL else baseline
    policy = pipeline if baseline is None else as_policy(_find_baseline(problem, baseline))
    instances = problem.read(existing_file(path), to_solve=False)
    start = time.perf_counter()
    # One at a time, so that rounding cannot make a decision depend on the file's other instances.
    predictions = [found for instance in instances for found in policy.predict([instance])]
    decisions = [found.decision for found in predictions]
    thetas = [found.theta for found in predictions]
    summary: dict[str, Any] = {"instances": len(instances), "seconds": time.perf_counter() - start}
    summary["input"] = dict(problem.describe_input(instances))
    summary["method"] = baseline or MODEL
    if baseline is not None:
        summary["baseline"] = baseline
    if all(map(problem.knows_cost, instances)):
        summary["cost"] = sum(map(problem.cost, decisions, instances))
        summary["measures"] = _mean_measures(problem, decisions, instances)
    summary |= _remarks(problem, decisions, instances)
    return Decisions(problem, instances, decisions, thetas, summary)


def _find_baseline(problem: Problem, name: str) -> Callable[[Any], Any]:
    if not (rules := problem.baselines()):
        raise InputError(f"unknown method '{name}': {type(problem).__name__} has no baselines")
    if name not in rules:
        raise unknown("method", name, [MODEL, *rules])
    return rules[name]


def solve(config: Config, path: Path, method: str | None, time_limit: float) -> Decisions:
    """Costs and bounds add up over the file's instances, and each gets the whole time limit."""
    try:
        require_positive("--time-limit", time_limit)
    except ValueError as error:
        raise InputError(str(error)) from error
    show_compiling()
    problem = build("problem", config["problem"])
    methods = problem.methods()
    method = method or next(iter(methods), "")
    if method not in methods:
        raise unknown("method", method, methods)
    instances = problem.read(existing_file(path), to_solve=True)
    start = time.perf_counter()
    solutions = [methods[method](instance, time_limit) for instance in instances]
    bounds = [solution.bound for solution in solutions]
    decisions = [solution.decision for solution in solutions]
    summary = {
        "method": method,
        "instances": len(instances),
        "input": dict(problem.describe_input(instances)),
        "seconds": time.perf_counter() - start,
        "cost": sum(solution.cost for solution in solutions),
        "bound": None if None in bounds else sum(bounds),
        "optimal": all(solution.optimal for solution in solutions),
        "costs": [solution.cost for solution in solutions],
        "measures": _mean_measures(problem, decisions, instances),
        **_remarks(problem, decisions, instances),
    }
    if names := list(getattr(solutions[0], "figures", ())):
        summary |= {name: sum(vars(one)["figures"][name] for one in solutions) for name in names}
    return Decisions(problem, instances, decisions, [None] * len(decisions), summary)


def _remarks(
    problem: Problem, decisions: Sequence[Any], instances: Sequence[Any]
) -> dict[str, Any]:
    own = problem.summarise(instances, decisions)
    of_each = map(problem.incidents, decisions, instances)
    lines = [line for incidents in of_each for line in incidents]
    return {**own, **({"incidents": lines} if lines else {})}


def _mean_measures(
    problem: PricesDecisions, decisions: Sequence[Any], instances: Sequence[Any]
) -> dict[str, float]:
    rows = list(map(problem.measures, decisions, instances))
    return {name: fmean(row[name] for row in rows) for name in rows[0]}
