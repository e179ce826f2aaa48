"""Making whichever trainings and scorings the store does not hold yet."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from inferopt.problems import InputError
from inferopt.problems.contract import SPLITS
from inferopt.problems.support.progress import stderr
from inferopt.runner import migration
from inferopt.runner.configuration.config import Config
from inferopt.runner.launchers import Launcher
from inferopt.runner.reproduce import scoring
from inferopt.runner.reproduce.record import Record
from inferopt.runner.reproduce.study import Study
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.data_files import has_changed, version_tags
from inferopt.runner.sweeps.run_group import (
    IDENTITY_TAG,
    Member,
    RunGroup,
    describe_error,
    identity,
    make_data,
)
from inferopt.runner.sweeps.sweep import describe_outcome
from inferopt.runner.training.train import BARE_TAG, UNTESTED_TAG

if TYPE_CHECKING:
    from mlflow.entities import Run


@dataclass
class Runs:
    """A study's run ids: one for each seed of a model, and one for each part of a set."""

    study: Study
    configs: dict[str, list[Config]]
    trained: dict[str, list[str]] = field(default_factory=dict)
    scored: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, study: Study) -> "Runs":
        return cls(study, {model: study.trainings(model) for model in study.models})

    def scorings(self) -> Iterator[tuple[str, scoring.Scoring]]:
        for name, spec in self.study.sets.items():
            limits, parts = spec.get("time_limits", {}), spec.get("parts", 1)
            seeds = slice(spec.get("seeds"))
            if "seed" in spec:
                seeds = slice(spec["seed"], spec["seed"] + 1)
            settings = (
                self.study.data(spec),
                spec.get("split", "test"),
                {model: self.trained[model][seeds] for model in spec.get("models", self.trained)},
                {rule: limits.get(rule) for rule in spec.get("rules", self.study.rules)},
                spec.get("timed", False),
            )
            for part in range(parts):
                yield name, scoring.Scoring(*settings, part, parts)


def train(group: RunGroup, launcher: Launcher, studies: Sequence[Runs], record: Record) -> int:
    """Return how many runs were missing."""
    members: dict[str, Member] = {}
    missing: dict[str, Runs] = {}
    for runs in studies:
        for model, configs in runs.configs.items():
            for config in configs:
                member = Member(f"{runs.study.name} {model} seed={config['seed']}", config)
                member.tags = {UNTESTED_TAG: "true", BARE_TAG: "true"} if runs.study.bare else {}
                member.run_id = group.finished_id(config) or ""
                members[member.name] = member
                if not member.run_id:
                    missing[member.name] = runs
    stderr.print(f"Trainings: {len(missing)} to run, {len(members) - len(missing)} already done")
    if missing:
        record.save([runs.study.name for runs in missing.values()])
        waiting = [members[name] for name in missing]
        if launcher.on_this_machine:
            make_data([member.config for member in waiting], SPLITS)
        launcher.start(len(waiting), waiting[0].config["trainer"]["threads"])
        for count, member in enumerate(group.launch(launcher, waiting), start=1):
            members[member.name] = member
            if member.status != "finished":
                missing[member.name].errors.append(f"{member.name}: {member.error}")
            stderr.print(f"[{count}/{len(waiting)}] {member.name}: {describe_outcome(member)}")
            record.save()
    for runs in studies:
        for model, configs in runs.configs.items():
            names = (f"{runs.study.name} {model} seed={config['seed']}" for config in configs)
            runs.trained[model] = [members[name].run_id for name in names]
    return len(missing)


def score(group: RunGroup, launcher: Launcher, studies: Sequence[Runs], record: Record) -> int:
    """Return how many runs were missing. A study with a failed training is left out."""
    children = lookup.search(group.client, scoring.KIND, {store.PARENT_TAG: group.run_id})
    done = [(_identity_of(group, run), run) for run in children if run.info.status == "FINISHED"]
    waiting: list[scoring.ScoringRun] = []
    places: dict[str, tuple[Runs, list[str], int]] = {}
    for runs in filter(lambda runs: not runs.errors, studies):
        for name, job in runs.scorings():
            key = identity(vars(job))
            files = {"problem": job.problem, "config_dir": runs.study.config_dir}
            earlier = [
                run.info.run_id
                for its_key, run in done
                if its_key == key and not has_changed(run.data.tags, files)
            ]
            runs.scored[name].append(earlier[-1] if earlier else "")
            if not earlier:
                title = f"{runs.study.name} on {name}" + f" part {job.part + 1}" * (job.parts > 1)
                tags: dict[str, Any] = {store.PARENT_TAG: group.run_id, IDENTITY_TAG: key}
                tags[store.COMMAND_TAG] = record.facts["command"]
                tags |= version_tags(files)
                place = group.experiment, tags, runs.study.config_dir
                waiting.append(scoring.ScoringRun(job, title, *place))
                places[title] = runs, runs.scored[name], job.part
    if not waiting:
        return 0
    stderr.print(f"Scorings: {len(waiting)} to run")
    record.save([runs.study.name for runs, _, _ in places.values()])
    launcher.start(len(waiting), 1)
    with closing(launcher.run(scoring.ScoringRun.run, waiting)) as results:
        for count, (task, result) in enumerate(results, start=1):
            runs, run_ids, part = places[task.name]
            if isinstance(result, str):
                run_ids[part], told = result, "scored"
            else:
                cause = result if isinstance(result, InputError) else describe_error(result)
                told = f"failed: {cause}"
                runs.errors.append(f"{task.name} {told}")
            stderr.print(f"[{count}/{len(waiting)}] {task.name}: {told}")
            record.save()
    return len(waiting)


def _identity_of(group: RunGroup, run: "Run") -> str:
    """The hash of a finished scoring's settings, in today's form."""
    if migration.is_current(run):
        return run.data.tags[IDENTITY_TAG]
    text = lookup.read_artifact(group.client, run.info.run_id, scoring.ARTIFACT)
    settings = {} if text is None else json.loads(text)["settings"]
    return identity(settings and migration.config_today(settings, migration.version_of(run)))
