"""Making whichever trainings and scorings the store does not hold yet."""

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from itertools import chain
from typing import TYPE_CHECKING, Any

from inferopt.configs.files import Config
from inferopt.learning.storage import migration
from inferopt.problems import InputError
from inferopt.problems.support.progress import stderr
from inferopt.runner.launchers import Launcher
from inferopt.runner.reproduce import scoring
from inferopt.runner.reproduce.record import Record
from inferopt.runner.reproduce.study import StudySpec
from inferopt.runner.runs import lookup, store
from inferopt.runner.runs.data_files import has_changed, version_tags
from inferopt.runner.runs.store import BARE_TAG, UNTESTED_TAG
from inferopt.runner.studies.samplers import Listed, Member
from inferopt.runner.studies.study import IDENTITY_TAG, Study, describe_error, identity

if TYPE_CHECKING:
    from mlflow.entities import Run


@dataclass
class Runs:
    """A study's run ids: one for each seed of a model, and one for each part of a set."""

    study: StudySpec
    configs: dict[str, list[Config]]
    trained: dict[str, list[str]] = field(default_factory=dict)
    scored: dict[str, list[str]] = field(default_factory=lambda: defaultdict(list))
    errors: list[str] = field(default_factory=list)

    @classmethod
    def of(cls, study: StudySpec) -> "Runs":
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


def train(group: Study, launcher: Launcher, studies: Sequence[Runs], record: Record) -> int:
    """Return how many runs were missing."""
    members: dict[tuple[int, str], list[Member]] = {}
    for place, runs in enumerate(studies):
        tags = {UNTESTED_TAG: "true", BARE_TAG: "true"} if runs.study.bare else {}
        for model, configs in runs.configs.items():
            members[place, model] = [
                Member(f"{runs.study.name} {model} seed={config['seed']}", config, tags=tags)
                for config in configs
            ]
    sampler = Listed(list(chain(*members.values())), group.finished_id, record.save)
    stderr.print(
        f"Trainings: {sampler.missing} to run, {sampler.size - sampler.missing} already done"
    )
    if sampler.missing:
        unfinished = (place for (place, _), seeds in members.items() if not _are_finished(seeds))
        record.save([studies[place].study.name for place in unfinished])
    group.train(launcher, sampler)
    for (place, model), seeds in members.items():
        studies[place].trained[model] = [member.run_id for member in seeds]
        failed = (member for member in seeds if member.status != "finished")
        studies[place].errors += [f"{member.name}: {member.error}" for member in failed]
    return sampler.missing


def _are_finished(members: Sequence[Member]) -> bool:
    return all(member.status == "finished" for member in members)


def score(group: Study, launcher: Launcher, studies: Sequence[Runs], record: Record) -> int:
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
                title = f"{runs.study.name} on {name}"
                if job.parts > 1:
                    title += f" part {job.part + 1}"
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


def _identity_of(group: Study, run: "Run") -> str:
    """The hash of a finished scoring's settings, in today's form."""
    if migration.is_current(run):
        return run.data.tags[IDENTITY_TAG]
    text = lookup.read_artifact(group.client, run.info.run_id, scoring.ARTIFACT)
    settings = {} if text is None else json.loads(text)["settings"]
    return identity(settings and migration.config_today(settings, migration.version_of(run)))
