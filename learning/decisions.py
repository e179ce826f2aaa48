"""Deciding on a user's input, with a trained model or with a classical method."""

import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean
from typing import Any

import pandas as pd

from inferopt.learning.pipeline import MODEL, Pipeline, baselines_of
from inferopt.problems import InputError, Problem
from inferopt.problems.contract import Rows
from inferopt.problems.policy import Policy, as_policy
from inferopt.problems.support.errors import existing_file, unknown
from inferopt.problems.support.in_memory import as_path


@dataclass(frozen=True)
class Decisions:
    """What was decided for each instance of an input.

    Attributes:
        problem: has read the instances.
        instances: in the order of the input.
        decisions: one for each, in the problem's own form.
        thetas: the θ that each was made for, or None.
        summary: the method, and the cost if the input tells it, as the command's JSON has them.
    """

    problem: Problem
    instances: Sequence[Any]
    decisions: Sequence[Any]
    thetas: Sequence[Any]
    summary: dict[str, Any]

    @property
    def header(self) -> list[str]:
        """That of the command's CSV."""
        return list(self.problem.output_header(self.instances))

    def rows(self) -> Rows:
        """Those of the command's CSV."""
        decided = enumerate(zip(self.instances, self.decisions, self.thetas, strict=True))
        return [row for number, one in decided for row in self.problem.rows(number, *one)]

    def to_frame(self) -> pd.DataFrame:
        """The command's CSV, with a missing value for each of its empty cells."""
        rows = [[None if cell == "" else cell for cell in row] for row in self.rows()]
        return pd.DataFrame(rows, columns=self.header)


def decide(pipeline: Pipeline, given: Any, method: str) -> Decisions:
    """Decide with the model, or with one of its problem's baselines."""
    problem, policy = pipeline.problem, _policy_of(pipeline, method)
    if isinstance(given, list | tuple):
        instances: Sequence[Any] = given
    else:
        instances = problem.read(existing_file(as_path(given)), to_solve=False)
    if not len(instances):
        raise InputError("there is nothing to decide: the input has no instance")
    start = time.perf_counter()
    # One at a time, so that rounding cannot make a decision depend on the other instances.
    predictions = [found for instance in instances for found in policy.predict([instance])]
    decisions = [found.decision for found in predictions]
    summary: dict[str, Any] = {"instances": len(instances), "seconds": time.perf_counter() - start}
    summary |= {"input": dict(problem.describe_input(instances)), "method": method}
    if method != MODEL:
        summary["baseline"] = method
    if all(map(problem.knows_cost, instances)):
        summary["cost"] = sum(map(problem.cost, decisions, instances))
        summary["measures"] = _mean_measures(problem, decisions, instances)
    summary |= _remarks(problem, decisions, instances)
    return Decisions(problem, instances, decisions, [one.theta for one in predictions], summary)


def solve(problem: Problem, path: Path, method: str | None, time_limit: float) -> Decisions:
    """Costs and bounds add up over the file's instances, and each gets the whole time limit."""
    methods = problem.methods()
    method = method or next(iter(methods), "")
    if method not in methods:
        raise unknown("method", method, methods)
    instances = problem.read(existing_file(path), to_solve=True)
    start = time.perf_counter()
    solutions = [methods[method](instance, time_limit) for instance in instances]
    bounds = [solution.bound for solution in solutions if solution.bound is not None]
    decisions = [solution.decision for solution in solutions]
    summary = {
        "method": method,
        "instances": len(instances),
        "input": dict(problem.describe_input(instances)),
        "seconds": time.perf_counter() - start,
        "cost": sum(solution.cost for solution in solutions),
        "bound": sum(bounds) if len(bounds) == len(solutions) else None,
        "optimal": all(solution.optimal for solution in solutions),
        "costs": [solution.cost for solution in solutions],
        "measures": _mean_measures(problem, decisions, instances),
        **_remarks(problem, decisions, instances),
    }
    for name in solutions[0].totals():
        summary[name] = sum(solution.totals()[name] for solution in solutions)
    return Decisions(problem, instances, decisions, [None] * len(decisions), summary)


def _policy_of(pipeline: Pipeline, method: str) -> Policy:
    if method == MODEL:
        return pipeline
    if not (rules := baselines_of(pipeline.problem)):
        name = type(pipeline.problem).__name__
        raise InputError(f"unknown method '{method}': {name} has no baselines")
    if method not in rules:
        raise unknown("method", method, [MODEL, *rules])
    return as_policy(rules[method])


def _remarks(
    problem: Problem, decisions: Sequence[Any], instances: Sequence[Any]
) -> dict[str, Any]:
    remarks = dict(problem.summarise(instances, decisions))
    of_each = map(problem.incidents, decisions, instances)
    if lines := [line for incidents in of_each for line in incidents]:
        remarks["incidents"] = lines
    return remarks


def _mean_measures(
    problem: Problem, decisions: Sequence[Any], instances: Sequence[Any]
) -> dict[str, float]:
    rows = list(map(problem.measures, decisions, instances))
    return {name: fmean(row[name] for row in rows) for name in rows[0]}
