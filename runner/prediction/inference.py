"""Where the config of `predict`, `evaluate` or `solve` becomes objects."""

from collections.abc import Sequence
from pathlib import Path

from inferopt.configs.files import Config
from inferopt.layers.support.arguments import require_positive
from inferopt.learning import decisions
from inferopt.learning.model import DecisionModel
from inferopt.learning.options.recipe import Recipe
from inferopt.problems import InputError
from inferopt.problems.support.compiling import show_compiling
from inferopt.problems.support.reading_once import reading_once
from inferopt.runner.configuration.config import amend
from inferopt.runner.configuration.overrides import problem_keys
from inferopt.runner.runs.lookup import open_model


def load_model(
    run: str,
    overrides: Sequence[str] = (),
    config_dir: Path | None = None,
    trust_code: bool = False,
) -> DecisionModel:
    """The model of a run or of an exported folder."""
    stored = open_model(run)
    recipe = Recipe.of(amend(stored.config_here(), overrides, config_dir))
    return DecisionModel.from_stored(stored, recipe, trust_code, problem_keys(overrides))


def solve(config: Config, path: Path, method: str | None, time_limit: float) -> decisions.Decisions:
    """Decide with one of the classical methods of the config's problem."""
    try:
        require_positive("--time-limit", time_limit)
    except ValueError as error:
        raise InputError(str(error)) from error
    show_compiling()
    with reading_once():
        return decisions.solve(Recipe.of(config).build_problem(), path, method, time_limit)
