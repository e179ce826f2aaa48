"""A search for the settings with the least validation gap, on Optuna. No trial sees test data."""

import math
import shlex
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import optuna
from optuna.trial import FrozenTrial, TrialState

from inferopt.problems import InputError
from inferopt.problems.modelling.gaps import deciding_gap
from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.progress import note_once, stderr
from inferopt.runner.configuration.config import DefaultOptions, resolve
from inferopt.runner.runs import store
from inferopt.runner.runs.tracking import Pruned
from inferopt.runner.sweeps.run_group import Member, RunGroup, identity, make_data, split_launcher
from inferopt.runner.sweeps.search_space import SearchSpace
from inferopt.runner.sweeps.sweep import describe_outcome
from inferopt.runner.training.train import UNTESTED_TAG

# Trials that finish before any is pruned, and the share of its epochs that each gets.
UNPRUNED_TRIALS, WARM_UP = 4, 1 / 3
_STATES = {"finished": TrialState.COMPLETE, "pruned": TrialState.PRUNED, "failed": TrialState.FAIL}


@dataclass
class _Referee:
    """Prunes against a copy of the finished trials, so that workers need no access to the study."""

    number: int
    rivals: list[FrozenTrial]
    epochs: int
    gaps: dict[int, float] = field(default_factory=dict)

    def __call__(self, epoch: int, gap: float) -> None:
        self.gaps[epoch] = gap
        if WARM_UP * self.epochs <= epoch < self.epochs:
            optuna.logging.set_verbosity(optuna.logging.WARNING)
            study = optuna.create_study(pruner=optuna.pruners.MedianPruner(UNPRUNED_TRIALS))
            study.add_trials(self.rivals)
            trial = study.ask()
            trial.report(gap, epoch)
            if trial.should_prune():
                raise Pruned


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
    problem = space.configs[0]["choices"]["problem"]
    command += ["--name", name] if name else []
    group = RunGroup("tune", key, title, problem, command, space.configs)
    with group.running():
        study = _open_study(group.run_id, space)
        done = sum(
            trial.state.is_finished() and not _repeated(study, trial) for trial in study.trials
        )
        stderr.print(f"Search {group.run_id}: {max(0, trials - done)} trials to run, {done} done")
        if trials > done:
            if launcher.on_this_machine:
                make_data(space.configs, ["train", "val"])
            launcher.start(trials, space.configs[0]["trainer"]["threads"])
            asked: dict[int, optuna.Trial] = {}
            members = _members(study, space, trials - done, asked, group.defaults.options)
            for member in group.launch(launcher, members, {UNTESTED_TAG: "true"}):
                _tell(study, asked, member)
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


def _members(
    study: optuna.Study,
    space: SearchSpace,
    count: int,
    asked: dict[int, optuna.Trial],
    default_options: DefaultOptions,
) -> Iterator[Member]:
    for _ in range(count):
        trial = study.ask()
        try:
            lines = space.draw(trial)
            config = resolve([*space.fixed, *lines], space.config_dir, default_options)
        except InputError as error:
            study.tell(trial, state=TrialState.FAIL)
            stderr.print(f"Trial {trial.number} is skipped: {error}")
            continue
        trial.set_user_attr("overrides", lines)
        asked[trial.number] = trial
        rivals = study.get_trials(states=[TrialState.COMPLETE])
        yield Member(
            " ".join(lines), config, _Referee(trial.number, rivals, config["trainer"]["epochs"])
        )


def _tell(study: optuna.Study, asked: dict[int, optuna.Trial], member: Member) -> None:
    assert isinstance(member.watch, _Referee)
    trial = asked.pop(member.watch.number)
    for epoch, gap in member.watch.gaps.items():
        trial.report(gap, epoch)
    trial.set_user_attr("run_id", member.run_id)
    metrics = member.report.get("metrics", {})
    final = metrics.get(deciding_gap(metrics))
    trial.set_user_attr("measure", deciding_gap(metrics))
    if "val_near_zero" in metrics:
        note_once("Some references are near zero, so the validation gap here is the total gap.")
    study.tell(trial, math.inf if final != final else final, _STATES[member.status])
    stderr.print(f"Trial {trial.number}, {member.name}: {describe_outcome(member)}")
