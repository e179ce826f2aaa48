"""`train`, `resume` and `refit`: a config becomes a `DecisionModel`, which is fitted as a run."""

from collections.abc import Mapping, Sequence
from pathlib import Path

import torch

from inferopt.configs.files import Config
from inferopt.learning import refitting
from inferopt.learning.callbacks import Callback
from inferopt.learning.fitting import Assessment
from inferopt.learning.model import DecisionModel
from inferopt.learning.options.catalog import allow_imports_from
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.scoring.report import Report
from inferopt.problems import InputError
from inferopt.problems.support.reading_once import reading_once
from inferopt.runner.configuration.config import amend, resolve
from inferopt.runner.configuration.overrides import problem_keys
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.data_files import has_changed
from inferopt.runner.runs.names import name_after_last_run
from inferopt.runner.runs.store import BARE_TAG, METHOD_TAG, REFIT_TAG, UNTESTED_TAG
from inferopt.runner.runs.tracking import Tracker, open_run, set_status_on_exit
from inferopt.runner.training.checkpoint import Checkpoints
from inferopt.runner.training.progress import Progress
from inferopt.runner.training.results import Tracking, stored_report
from inferopt.runner.training.trials import Trial


def train(overrides: Sequence[str], config_dir: Path | None = None) -> Report:
    """Train a new run to its end. All that can be refused is checked before the run is opened."""
    with reading_once():
        config = resolve(overrides, config_dir)
        model = _prepared_model(config, {})
        run_id = open_run(config, name_after_last_run(config))
    return run_to_completion(run_id, config, model=model)


def refit(name: str, overrides: Sequence[str] = (), trust_code: bool = False) -> Report:
    """Train a new run on all the data, with a run's settings and for as many epochs as it kept.

    It has no validation data, so it decides with the method that the first run chose.
    """
    first = lookup.open_model(name)
    tags = {REFIT_TAG: first.run_id, METHOD_TAG: first.method}
    with reading_once():
        named = problem_keys(overrides)
        config = refitting.refit_config(first, Recipe.of(first.config), trust_code, named)
        if any(line.lstrip("+").startswith("trainer.epochs=") for line in overrides):
            config["trainer"]["stop_epoch"] = None
        config = amend(config, overrides, retrains=True)
        model = _prepared_model(config, tags, trust_code)
        refitting.require_like_first(model.problem, first)
        run_id = open_run(config, f"refit of {first.run_id[:8]}", tags=tags)
    return run_to_completion(run_id, config, model=model)


def resume(name: str, trust_code: bool = False) -> Report:
    """Continue a run by its id. `latest` is the newest run that has not finished."""
    client, run = lookup.find_run(name, finished=False)
    run_id, tags = run.info.run_id, run.data.tags
    if tags[store.KIND_TAG] != "train":
        raise InputError(f"{name} is a group of runs. Run it again: {tags[store.COMMAND_TAG]}")
    if (stored := lookup.config_of(client, run)) is None:
        raise InputError(f"run {run_id} was stopped before it began: run its command again")
    config = lookup.config_here(stored, run)
    if run.info.status != "FINISHED" and has_changed(tags, config):
        raise InputError(
            f"the data files or your code have changed since run {run_id[:8]} began, so it would "
            "get other features or another split, and be tested on what it has learned. Put them "
            "back as they were, or train again"
        )
    if not trust_code:
        Recipe.of(config).require_own_code()
    return run_to_completion(run_id, config, trusted=trust_code)


def run_to_completion(
    run_id: str,
    config: Config,
    wait: bool = False,
    callbacks: Sequence[Callback] = (),
    model: DecisionModel | None = None,
    trusted: bool = True,
) -> Report:
    """Take an open run from its last checkpoint, or from its start, to its end.

    `model` is the config's, if that has been prepared already. Only a `trusted` config may put its
    folder of code on the import path.
    """
    client, checkpoints = store.connect(), Checkpoints(run_id)
    with checkpoints.owned(wait), store.store_errors():
        run = client.get_run(run_id)
        if run.info.status == "FINISHED":
            checkpoints.discard()
            return stored_report(client, run_id)
        with set_status_on_exit(client, run_id, "FINISHED"):
            # Sums round differently on another number of threads.
            torch.set_num_threads(int(run.data.tags.get("threads", torch.get_num_threads())))
            model = model or _prepared_model(config, run.data.tags, trusted)
            model.run_id = run_id
            tracking = Tracking(Tracker(client, run_id), run)
            model.fit([checkpoints, tracking, Progress(), *callbacks])
    checkpoints.discard()
    return model.report_


def _prepared_model(config: Config, tags: Mapping[str, str], trusted: bool = True) -> DecisionModel:
    """Where a training's config becomes objects. The `tags` say what kind of run it is."""
    recipe, is_tested = Recipe.of(config), UNTESTED_TAG not in tags
    if trusted:
        allow_imports_from(config.get("config_dir"))
    trial = Trial.of(tags, config) if store.PARENT_TAG in tags and not is_tested else None
    model = DecisionModel.from_recipe(recipe, trial.problem if trial else None)
    assessment = Assessment(
        tests=is_tested,
        baselines=BARE_TAG not in tags,
        shared=trial.baseline_scores if trial else None,
        method=tags[METHOD_TAG] if REFIT_TAG in tags else None,
    )
    model.prepare(assessment)
    if trial:
        trial.leave(model.problem)
    return model
