"""Training a tested model's settings again, on all of its data."""

from dataclasses import replace

from inferopt.configs.files import Config, merged
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.pipeline import MODEL, baselines_of
from inferopt.learning.storage.model_folder import StoredModel
from inferopt.problems import InputError, Problem


def refit_config(first: StoredModel, recipe: Recipe, trust_code: bool, named: set[str]) -> Config:
    """The recipe's, with no split held out, and for as many epochs as the first model kept."""
    if not trust_code:
        recipe.require_own_code()
    # The new model reads its files anew, so those of an export must be as they were too.
    problem = replace(first, is_export=False).pipeline(recipe, trust_code, named).problem
    stop = {"stop_epoch": int(first.metrics["best_epoch"]), "patience": None}
    return merged(recipe.config, {"problem": problem.refit_settings(), "trainer": stop})


def require_like_first(problem: Problem, first: StoredModel) -> None:
    """Raise `InputError` unless the first model's test stands for one on this problem's data."""
    problem.require_same_columns(first.problem_state)
    if first.method != MODEL and first.method not in baselines_of(problem):
        raise InputError(
            f"the run decides with {first.method}, which does not suit the table as it is now. "
            "Train again, for a new verdict"
        )
