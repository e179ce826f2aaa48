"""A search for the settings with the least validation gap, on Optuna. No trial sees test data."""

import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from inferopt.configs.files import Config
from inferopt.learning.callbacks import Callback
from inferopt.learning.model import DecisionModel
from inferopt.learning.scoring.metrics import Metrics
from inferopt.problems import InputError
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.notes import note_once
from inferopt.problems.support.progress import stderr
from inferopt.runner.configuration.config import DefaultOptions, resolve
from inferopt.runner.runs import store
from inferopt.runner.runs.store import UNTESTED_TAG
from inferopt.runner.runs.tracking import Pruned, experiment_of
from inferopt.runner.studies.samplers import Member
from inferopt.runner.studies.search_space import SearchSpace
from inferopt.runner.studies.study import Study, identity, split_launcher

# Trials that finish before any is pruned, and the share of its epochs that each gets.
UNPRUNED_TRIALS, WARM_UP = 4, 1 / 3
_STATES = {"finished": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}


@dataclass
class _Referee(Callback):
    """Prunes against a copy of the finished trials, so that workers need no access to the study."""

    number: int
    rivals: list[FrozenTrial]
    epochs: int
    gaps: dict[int, float] = field(default_factory=dict)

    def on_start(self, model: DecisionModel) -> None:
        if not len(model.training_.data["val"]):
            raise InputError("a search needs validation instances: see problem.data.n_val")

    def on_epoch(self, model: DecisionModel, epoch: int, metrics: Metrics) -> None:
        self.hear(epoch, model.training_.trainer.best_gap)

    def hear(self, epoch: int, gap: float) -> None:
        """Take the best validation gap so far, and raise `Pruned` if the rivals had less."""
        self.gaps[epoch] = gap
        if WARM_UP * self.epochs <= epoch < self.epochs:
            optuna.logging.set_verbosity(optuna.logging.WARNING)
            study = optuna.create_study(pruner=optuna.pruners.MedianPruner(UNPRUNED_TRIALS))
            study.add_trials(self.rivals)
            trial = study.ask()
            trial.report(gap, epoch)
            if trial.should_prune():
                raise Pruned


class Search:
    """The sampler that draws each trial from those that have ended, until there are `size`."""

    def __init__(
        self, study: optuna.Study, space: SearchSpace, size: int, default_options: DefaultOptions
    ) -> None:
        self._study, self._space, self._default_options = study, space, default_options
        ended = (trial for trial in study.trials if trial.state.is_finished())
        self.done = sum(not _repeated(study, trial) for trial in ended)
        self.size, self.missing = size, max(0, size - self.done)
        self.threads: int | None = space.configs[0]["trainer"]["threads"]
        self.configs: Sequence[Config] = space.configs
        self.splits: Sequence[str] = ("train", "val")
        self._asked: dict[int, optuna.Trial] = {}

    def ask(self) -> Iterator[Member]:
        study, space = self._study, self._space
        for _ in range(self.missing):
            trial = study.ask()
            try:
                lines = space.draw(trial)
                config = resolve([*space.fixed, *lines], space.config_dir, self._default_options)
            except InputError as error:
                study.tell(trial, state=TrialState.FAIL)
                stderr.print(f"Trial {trial.number} is skipped: {error}")
                continue
            trial.set_user_attr("overrides", lines)
            self._asked[trial.number] = trial
            rivals = study.get_trials(states=[TrialState.COMPLETE])
            referee = _Referee(trial.number, rivals, config["trainer"]["epochs"])
            yield Member(" ".join(lines), config, referee, tags={UNTESTED_TAG: "true"})

    def tell(self, member: Member) -> str:
        assert isinstance(member.callback, _Referee)
        trial = self._asked.pop(member.callback.number)
        for epoch, gap in member.callback.gaps.items():
            trial.report(gap, epoch)
        trial.set_user_attr("run_id", member.run_id)
        metrics = member.report.get("metrics", {})
        final = metrics.get(deciding_gap(metrics))
        trial.set_user_attr("measure", deciding_gap(metrics))
        if "val_near_zero" in metrics:
            note_once("Some references are near zero, so the validation gap here is the total gap.")
        self._study.tell(trial, math.inf if final != final else final, _STATES[member.status])
        return f"Trial {trial.number},"


def tune(
    lines: Sequence[str], trials: int, config_dir: Path | None = None, name: str | None = None
) -> dict[str, Any]:
    """Bring the study to `trials` in all. It is known by its overrides and its name."""
    launcher, run_lines = split_launcher(lines, config_dir)
    space = SearchSpace(run_lines, config_dir)
    options = ["--config-dir", str(config_dir)] if config_dir else []
    command = ["inferopt", "tune", *lines, "--trials", str(trials), *options]
    key, keys = (
        identity(["tune", name, sorted(run_lines)]),
        [override.key_or_group for _, override in space.varied],
    )
    title = name or f"tune {' × '.join(keys or space.defaults(space.configs[0]))}"
    problem = experiment_of(space.configs[0])
    command += ["--name", name] if name else []
    group = Study("tune", key, title, problem, command, space.configs)
    with group.running():
        study = _open_study(group.run_id, space)
        search = Search(study, space, trials, group.defaults.options)
        stderr.print(f"Search {group.run_id}: {search.missing} trials to run, {search.done} done")
        group.train(launcher, search)
        finished = study.get_trials(states=[TrialState.COMPLETE])
        group.end(failed=not finished)
    summary = {"run_id": group.run_id, "study": str(_study_file(group.run_id))}
    counted = [trial for trial in study.trials if not _repeated(study, trial)]
    counts = {
        word: sum(trial.state == state for trial in counted) for word, state in _STATES.items()
    }
    if not finished:
        return summary | {"trials": counts, "best": None}
    best = study.best_trial
    again = shlex.join(["inferopt", "train", *space.fixed, *best.user_attrs["overrides"], *options])
    found = {"run_id": best.user_attrs["run_id"], "val_gap_pct": best.value, "command": again}
    summary["measure"] = best.user_attrs.get("measure", "val_gap_pct")
    return summary | {"trials": counts, "best": found | {"overrides": best.user_attrs["overrides"]}}


def _study_file(run_id: str) -> Path:
    return store.state_folder() / "studies" / f"{run_id}.db"


def _open_study(run_id: str, space: SearchSpace) -> optuna.Study:
    optuna.logging.set_verbosity(optuna.logging.WARNING)
    if not (file := _study_file(run_id)).exists():
        with replacing(file) as temporary:
            storage = optuna.storages.RDBStorage(store.sqlite_uri(temporary))
            study = optuna.create_study(storage=storage, study_name="inferopt")
            if not space.varied:
                study.enqueue_trial(space.defaults(space.configs[0]))
            storage.engine.dispose()
    try:
        study = optuna.load_study(study_name="inferopt", storage=store.sqlite_uri(file))
    except Exception as error:
        raise InputError(f"the study {file} is damaged. Delete it to start again") from error
    # Seeded, but not so that a continued study draws its first trials again.
    study.sampler = optuna.samplers.TPESampler(seed=len(study.trials), constant_liar=True)
    for trial in study.get_trials(states=[TrialState.RUNNING]):
        if not _repeated(study, trial):
            study.enqueue_trial(trial.params, {"repeats": trial.number})
        study.tell(trial.number, state=TrialState.FAIL)
    return study


def _repeated(study: optuna.Study, trial: FrozenTrial) -> bool:
    """Whether it was cut short, and another trial has taken over its settings and its run."""
    others = study.get_trials(deepcopy=False)
    return any(other.user_attrs.get("repeats") == trial.number for other in others)
