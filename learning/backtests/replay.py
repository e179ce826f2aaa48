"""Choosing on what lies before the start, and then deciding each later period, with refits."""

import logging
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import pandas as pd

from inferopt.learning import decisions, refitting
from inferopt.learning.backtests.result import CHOSEN, FORESIGHT, Backtest
from inferopt.learning.fitting import Assessment
from inferopt.learning.model import DecisionModel
from inferopt.learning.options.arguments import with_keys
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import MODEL, baselines_of
from inferopt.learning.scoring.scores import rows_of, score
from inferopt.problems import InputError
from inferopt.problems.policy import Rule
from inferopt.problems.programs.cases.planner_problem import PlannerProblem
from inferopt.problems.support.notes import logger
from inferopt.problems.support.reading_once import reading_once
from inferopt.problems.support.sequences import batches

#: Gets a step's name and the function that does it, and returns the result, or an earlier one.
Remember = Callable[[str, Callable[[], dict[str, Any]]], dict[str, Any]]
# What a saving is measured against, where the user has no forecast of their own.
_PLAIN_FORECAST = "ridge"


def backtest(model: DecisionModel, start: Any = None, refit_every: int = 28) -> Backtest:
    """Replay the past as it would have been lived, and return what each method would have earned.

    The settings and the deciding method are chosen on what lies before `start`. Each refit learns
    from all that was known by then.

    Args:
        model: on a `LinearProgram` or a `StochasticProgram`. Only its settings are used, so it
            need not be fitted, and is left as it is.
        start: the date or the id of the first period. By default it is the first test period.
        refit_every: how many periods are decided before the next refit.
    """
    return replay(model.recipe(), start, refit_every, lambda _, step: step())


def replay(recipe: Recipe, start: Any, refit_every: int, remember: Remember) -> Backtest:
    """As `backtest`. Each step's result is plain data, which `remember` may keep."""
    if isinstance(refit_every, bool) or not isinstance(refit_every, int) or refit_every < 1:
        raise InputError(f"refit_every must be a whole number of periods, got {refit_every!r}")
    if "problem" in recipe.objects:
        raise InputError("a backtest needs a LinearProgram or a StochasticProgram, and no subclass")
    with reading_once():
        problem = recipe.build_problem()
        if not isinstance(problem, PlannerProblem):
            raise InputError(
                "a backtest needs problem=linear_program or problem=stochastic_program"
            )
        times = problem.calendar_from(start)
        blocks = list(batches(times.index.tolist(), refit_every))
        logger.info(f"Choosing the settings on what lies before {blocks[0][0]}.")
        choice = remember("choice", partial(_choose, recipe, blocks[0][0]))
        settled, parts = Recipe.of(choice["config"], recipe.objects), []
        for number, block in enumerate(blocks, start=1):
            logger.info(f"Refit {number} of {len(blocks)}, for {block[0]} to {block[-1]}.")
            with _without_information():
                parts.append(
                    remember(str(number), partial(_live, settled, choice["method"], block))
                )
    costs = pd.concat([pd.DataFrame(part["costs"]) for part in parts]).set_index(times.index)
    return Backtest(
        costs=costs,
        times=times,
        plans=pd.DataFrame(
            [row for part in parts for row in part["plans"]], columns=parts[0]["header"]
        ),
        method=choice["method"],
        against=problem.status_quo or _PLAIN_FORECAST,
        is_maximised=problem.table.program.sense > 0,
        refit_every=refit_every,
        source=problem.source().description,
        incidents=[line for part in parts for line in part["incidents"]],
        unpriced=problem.unpriced_from(blocks[0][0]),
    )


def _choose(recipe: Recipe, first: str) -> dict[str, Any]:
    """The config of every refit, and the method that was best in validation."""
    recipe = with_keys(recipe, {"test_from": first})
    model = DecisionModel.from_recipe(recipe)
    training = model.prepare(Assessment(tests=False))
    if not training.problem.knows_cost(training.data["train"][0].instance):
        raise InputError("a backtest counts money, and so needs a table of true objectives")
    if not len(training.data["val"]):
        raise InputError(f"a backtest needs validation periods before {first}, to choose a method")
    model.fit()
    config = refitting.refit_config(model.stored_, recipe, trust_code=True, named=set())
    return {"config": config, "method": model.method_}


def _live(settled: Recipe, method: str, block: Sequence[str]) -> dict[str, Any]:
    """Refit on what was known at the block's first period, and decide its periods."""
    keys = {"test_from": block[0], "data": {"n_test": len(block)}}
    model = DecisionModel.from_recipe(with_keys(settled, keys))
    training = model.prepare(Assessment(tests=False, baselines=False, method=method))
    model.fit()
    # A test would leave out a period that repeats an earlier one. Here it is lived all the same.
    problem, pipeline = training.problem, training.trainer.pipeline
    samples = problem.load("test")
    instances = [sample.instance for sample in samples]
    decided = decisions.decide(pipeline, instances, method)
    chosen = list(map(problem.cost, decided.decisions, instances))
    policies: dict[str, Rule] = {MODEL: pipeline, **baselines_of(problem)}
    others = {name: policy for name, policy in policies.items() if name != method}
    scores = score(problem, others, {"test": samples})
    costs = {
        name: chosen if name == method else rows_of(scores, name, "test")["cost"].tolist()
        for name in policies
    }
    return {
        "costs": {CHOSEN: chosen, **costs, FORESIGHT: [sample.reference for sample in samples]},
        "header": decided.header,
        "plans": decided.rows(),
        "incidents": decided.summary.get("incidents", []),
    }


@contextmanager
def _without_information() -> Iterator[None]:
    """Each refit would say again how the files were read."""
    level = logger.level
    logger.setLevel(max(level, logging.WARNING))
    try:
        yield
    finally:
        logger.setLevel(level)
