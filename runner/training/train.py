"""One tracked training run, from a resolved config or a checkpoint to a report."""

import copy
import math
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace

import torch
from rich.progress import TextColumn
from torch import nn

from inferopt.layers import Oracle
from inferopt.learning.data import Data, describe_data
from inferopt.learning.demonstrations import NothingToLearn
from inferopt.learning.metrics import gap_name, gap_text
from inferopt.learning.pipeline import MODEL
from inferopt.learning.report import Report
from inferopt.learning.trainer import Diverged, Trainer
from inferopt.problems import InputError, Problem
from inferopt.problems.support.progress import Display, note_once, progress_bar, stderr
from inferopt.runner.configuration.build import require_own_code
from inferopt.runner.configuration.catalog import allow_imports_from
from inferopt.runner.configuration.config import Config, amend
from inferopt.runner.configuration.overrides import problem_keys
from inferopt.runner.configuration.settings import RunSettings
from inferopt.runner.models.assembly import build_pipeline
from inferopt.runner.models.copies import without_copies
from inferopt.runner.models.reading import say_how_read
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.data_files import has_changed
from inferopt.runner.runs.names import name_after_last_run
from inferopt.runner.runs.store import UNTESTED_TAG
from inferopt.runner.runs.tracking import (
    Pruned,
    Tracker,
    has_config,
    open_run,
    set_status_on_exit,
)
from inferopt.runner.training.assembly import build_trainer, zero_gradient_warning
from inferopt.runner.training.checkpoint import Checkpoints
from inferopt.runner.training.dry_run import dry_run, own_targets
from inferopt.runner.training.results import METHOD_TAG, store_results, stored_report
from inferopt.runner.training.trials import Trial

# Told each epoch and the best validation gap so far. It may raise `Pruned`.
Watcher = Callable[[int, float], None]
#: Marks an untested run that leaves the baselines too to its study, which scores them once.
BARE_TAG = "inferopt.bare"
#: The id of the run whose settings a refitted one has.
REFIT_TAG = "refit_of"
_BASES = {
    "problem": Problem,
    "oracle": Oracle,
    "model": nn.Module,
    "layer": nn.Module,
    "loss": nn.Module,
}


def train(config: Config) -> Report:
    """Train a new run to its end. All that can be refused is checked before the run is opened."""
    prepared = _prepare(RunSettings.of(config), tested=True)
    return run_to_completion(
        open_run(config, name_after_last_run(config)), config, prepared=prepared
    )


def refit(name: str, overrides: Sequence[str] = (), trust_code: bool = False) -> Report:
    """Train a new run on all the data, with a run's settings and for as many epochs as it kept.

    It has no validation data, so it decides with the method that the first run chose.
    """
    model = lookup.open_model(name)
    if not trust_code:
        _require_own_code(model.config)
    config = copy.deepcopy(model.config)
    # The new run reads its files anew, so those of an export must be as they were too.
    stored = replace(model, is_export=False).pipeline(config, trust_code, problem_keys(overrides))
    config["problem"] |= stored.problem.refit_settings()
    config["trainer"]["stop_epoch"] = int(model.metrics["best_epoch"])
    if any(line.lstrip("+").startswith("trainer.epochs=") for line in overrides):
        config["trainer"]["stop_epoch"] = None
    config = amend(config, overrides, retrains=True)
    settings = RunSettings.of(config)
    prepared = _prepare(settings, tested=True, trusted=trust_code)
    problem = prepared[0].pipeline.problem
    problem.require_same_columns(model.problem_state)
    if model.method != MODEL and model.method not in problem.baselines():
        raise InputError(
            f"the run decides with {model.method}, which does not suit the table as it is now. "
            "Train again, for a new verdict"
        )
    tags = {REFIT_TAG: model.run_id, METHOD_TAG: model.method}
    run_id = open_run(config, f"refit of {model.run_id[:8]}", tags=tags)
    return run_to_completion(run_id, config, prepared=prepared)


def _require_own_code(config: Config) -> None:
    for section, base in _BASES.items():
        if config[section]["_target_"] is not None:
            require_own_code(config[section], base)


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
        _require_own_code(config)
    return run_to_completion(run_id, config, trusted=trust_code)


def run_to_completion(
    run_id: str,
    config: Config,
    wait: bool = False,
    watch: Watcher | None = None,
    prepared: tuple[Trainer, Data] | None = None,
    trusted: bool = True,
) -> Report:
    """Take an open run from its last checkpoint, or from its start, to its end.

    Only a `trusted` config may put its folder of code on the import path.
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
            tested = UNTESTED_TAG not in run.data.tags
            is_trial = not tested and store.PARENT_TAG in run.data.tags
            trial = Trial.of(run.data.tags, config) if is_trial else None
            settings = RunSettings.of(config)
            trainer, data = prepared or _prepare(settings, tested, trusted, trial)
            if watch is not None and not len(data["val"]):
                raise InputError("a search needs validation instances: see problem.data.n_val")
            if snapshot := checkpoints.newest(config):
                snapshot.restore(trainer)
            tracker, tags = Tracker(client, run_id), _tags(trainer, data)
            if not has_config(run, config):  # the process that opened it was killed
                tracker.log_config(config)
            tracker.start(run, tags)
            tracker.log_data(run, tags["data"], tags["data.description"])
            if Display.progress:
                doing = (
                    f"resuming after epoch {len(trainer.history) - 1}" if snapshot else "training"
                )
                stderr.print(
                    f"Run {run_id}: {doing} on {tags['data.description']} ({tags['device']})"
                )
            try:
                with _timed(tracker):
                    _fit(settings, trainer, data, tracker, checkpoints, watch)
                is_bare = BARE_TAG in run.data.tags
                method = run.data.tags.get(METHOD_TAG) if REFIT_TAG in run.data.tags else None
                report = store_results(
                    config, trainer, data, tracker, tested, is_bare, trial, method
                )
            except BaseException as error:
                _save_after_failure(error, tracker, checkpoints)
                raise
    checkpoints.discard()
    return report


def _prepare(
    settings: RunSettings, tested: bool, trusted: bool = True, trial: Trial | None = None
) -> tuple[Trainer, Data]:
    if trusted:
        allow_imports_from(settings.config_dir)
    pipeline = build_pipeline(settings, problem=trial.problem if trial else None)
    trainer = build_trainer(settings, pipeline)
    problem = trainer.pipeline.problem
    if trial:
        trial.leave(problem)
    data = {split: problem.load(split) for split in ("train", "val")}
    if len(data["train"]) == 0:
        raise InputError("training needs at least one instance: see problem.data.n_train")
    if len(data["val"]) == 0 and settings.trainer.stop_epoch is None:
        note_once("There are no validation instances, so the last epoch is kept.")
    if own_targets(settings):
        dry_run(settings, trainer.pipeline, data["train"])
    data["test"] = problem.load("test") if tested else []
    say_how_read(problem)
    return trainer, without_copies(problem, data)


def _tags(trainer: Trainer, data: Data) -> dict[str, str]:
    source, device = describe_data(trainer.pipeline.problem, data), trainer.pipeline.device
    return {
        "data": source["kind"],
        "data.description": source["description"],
        "gap_reference": source["reference"],
        **{f"data.n_{split}": str(len(samples)) for split, samples in data.items()},
        "device": str(device),
        "precision": "bfloat16" if trainer.settings.uses_bfloat16(device) else "float32",
        "threads": str(torch.get_num_threads()),
    }


@contextmanager
def _timed(tracker: Tracker) -> Iterator[None]:
    """Tag the run with the seconds that its epochs took, with their validations."""
    start = time.perf_counter()
    try:
        yield
    finally:
        tracker.tag_later("epoch_seconds", f"{time.perf_counter() - start:.3f}")


def _fit(
    settings: RunSettings,
    trainer: Trainer,
    data: Data,
    tracker: Tracker,
    checkpoints: Checkpoints,
    watch: Watcher | None,
) -> None:
    epochs, done, next_line = trainer.settings.last_epoch, len(trainer.history), 0
    for epoch, metrics in enumerate(trainer.history):
        tracker.log_metrics(metrics, epoch)
    with progress_bar(TextColumn("{task.fields[status]}", markup=False)) as bar:
        task = bar.add_task("Epoch", total=epochs, status="")
        for epoch, metrics in enumerate(trainer.epochs(data), start=done):
            checkpoints.note(trainer)
            if epoch == trainer.stalled_epoch:
                stderr.print(zero_gradient_warning(settings, epoch), style="yellow")
            tracker.log_metrics(metrics, epoch)
            key = trainer.deciding_gap
            best, name = trainer.history[trainer.best_epoch].get(key, math.nan), gap_name(key)
            bar.update(task, completed=epoch)
            if key in metrics:
                status = f"{name} {gap_text(key, metrics[key], '.2f')}"
                if len(data["val"]):
                    status += f" (best {gap_text(key, best, '.2f')})"
                bar.update(task, status=status)
                if Display.progress and bar.disable and epoch >= next_line:
                    stderr.print(f"Epoch {epoch}/{epochs}: {status}")
                    next_line = epoch + max(1, epochs // 10)
            if watch is not None:
                watch(epoch, best)


def _save_after_failure(error: BaseException, tracker: Tracker, checkpoints: Checkpoints) -> None:
    """The disk or the store may be what failed, so neither may hide the first error."""
    if isinstance(error, Pruned):
        checkpoints.discard()
        tracker.client.set_tag(tracker.run_id, store.PRUNED_TAG, "true")
    else:
        with suppress(InputError):
            checkpoints.save()
        if Display.progress and not isinstance(error, Diverged | NothingToLearn):
            stderr.print(f"To continue this run: inferopt resume {tracker.run_id[:8]}")
    with suppress(Exception):
        tracker.flush()
