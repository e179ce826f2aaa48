"""The one study behind `sweep`, `tune`, `benchmark` and `reproduce`: runs under one MLflow run."""

import hashlib
import json
import shlex
from collections.abc import Iterable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock, Timeout

from inferopt.configs.files import Config
from inferopt.layers import OracleError
from inferopt.learning.options.build import build
from inferopt.learning.options.user_errors import describe_failure, with_users_line
from inferopt.learning.storage import migration
from inferopt.problems import InputError
from inferopt.problems.support.compiling import show_compiling
from inferopt.problems.support.notes import note_once
from inferopt.problems.support.progress import stderr
from inferopt.runner.configuration.config import launcher_node
from inferopt.runner.launchers import Launcher
from inferopt.runner.launchers.launcher import JobFailed
from inferopt.runner.runs import lookup, names, store
from inferopt.runner.runs.data_files import has_changed, version_tags
from inferopt.runner.runs.moved import MADE_IN_TAG, with_code_moved
from inferopt.runner.runs.tracking import Pruned, open_run, set_status_on_exit
from inferopt.runner.studies.samplers import Member, Sampler
from inferopt.runner.studies.summary import summarise_on_parent
from inferopt.runner.training.train import run_to_completion

if TYPE_CHECKING:
    from mlflow.entities import Run

IDENTITY_TAG = "inferopt.identity"


def identity(value: Any) -> str:
    """A hash by which a config or a command is known again. 1.0 and 1 are one value."""
    plain = json.loads(json.dumps(value, default=str), parse_float=_whole_if_possible)
    return hashlib.sha256(json.dumps(plain, sort_keys=True).encode()).hexdigest()[:24]


def _whole_if_possible(text: str) -> float:
    return int(number) if (number := float(text)).is_integer() else number


def split_launcher(lines: Sequence[str], config_dir: Path | None) -> tuple[Launcher, list[str]]:
    """The launcher, and the overrides that are about the runs."""
    launcher_lines = [
        line for line in lines if line.lstrip("+").startswith(("launcher=", "launcher."))
    ]
    launcher = build("launcher", launcher_node(launcher_lines, config_dir))
    return launcher, [line for line in lines if line not in launcher_lines]


class Study:
    """A parent run in MLflow and the trainings under it. Opening it again finds those it has.

    Args:
        kind: "sweep", "tune", "reproduction" or "benchmark".
        key: the `identity` by which the group is found again.
        name: the parent run's name.
        experiment: the MLflow experiment of all its runs.
        command: the words that run it again, which `inferopt resume` shows.
        configs: for a group whose runs build on each other, one of each kind. If their files have
            changed, it starts anew.
    """

    def __init__(
        self,
        kind: str,
        key: str,
        name: str,
        experiment: str,
        command: list[str],
        configs: Sequence[Config] = (),
    ) -> None:
        self.client, self.experiment, self._kind = store.connect(), experiment, kind
        self._title = None if "--name" in command else name
        self._lock = FileLock(store.state_folder() / "locks" / key)
        try:
            self._lock.acquire(timeout=0)
        except Timeout:
            raise InputError(f"this {kind} is already running in another process") from None
        with store.store_errors():
            parent = next(lookup.search(self.client, kind, {IDENTITY_TAG: key}), None)
            if parent is not None:
                migration.version_of(parent)
            versions = _version_tags_of(configs)
            before = {} if parent is None else parent.data.tags
            if any(before.get(tag, now) != now for tag, now in versions.items()):
                note_once(f"The data files or your code have changed, so this {kind} starts anew.")
                parent = None
            if parent is None:
                tags = {
                    **versions,
                    **store.tags_of_kind(kind),
                    IDENTITY_TAG: key,
                    store.COMMAND_TAG: shlex.join(command),
                }
                place = store.experiment_id(self.client, experiment)
                parent = self.client.create_run(place, tags=tags, run_name=name[: names.MAX_LENGTH])
            self.run_id = parent.info.run_id
            self.client.set_tag(self.run_id, store.COMMAND_TAG, shlex.join(command))
            children = lookup.search(self.client, "train", {store.PARENT_TAG: self.run_id})
            self._earlier = {
                self._identity_of(run): run
                for run in children
                if store.STALE_TAG not in run.data.tags
            }
        self._former_folders = {run.data.tags.get(MADE_IN_TAG) for run in self._earlier.values()}
        self._opened: dict[str, str] = {}
        typed = {word.lstrip("+").partition("=")[0] for word in command}
        self.defaults = migration.FormerDefaults(list(self._earlier.values()), typed)

    @contextmanager
    def running(self) -> Iterator[None]:
        try:
            with set_status_on_exit(self.client, self.run_id, None):
                self.client.update_run(self.run_id, "RUNNING")
                yield
        finally:
            self._lock.release()

    def end(self, failed: bool) -> None:
        if self._kind in ("sweep", "tune"):
            summarise_on_parent(self.client, self.run_id, self._title)
        self.client.set_terminated(self.run_id, "FAILED" if failed else "FINISHED")

    def finished_id(self, config: Config) -> str | None:
        if (key := identity(config := self.defaults.applied_to(config))) in self._opened:
            run: Run | None = self.client.get_run(self._opened[key])
        else:
            run = self._earlier_run(config)
        return run.info.run_id if run is not None and run.info.status == "FINISHED" else None

    def _identity_of(self, run: "Run") -> str:
        if migration.is_current(run) or (config := lookup.config_of(self.client, run)) is None:
            return run.data.tags[IDENTITY_TAG]
        return identity(config)

    def _earlier_run(self, config: Config) -> "Run | None":
        """The run that an earlier command made for this config, unless its data has changed."""
        for folder in (None, *self._former_folders):
            key = identity(with_code_moved(config, store.project_folder(), folder))
            if key in self._earlier and has_changed(self._earlier[key].data.tags, config):
                note_once("The data files or your code have changed, so their runs are done again.")
                self.client.set_tag(self._earlier.pop(key).info.run_id, store.STALE_TAG, "true")
            elif key in self._earlier:
                return self._earlier[key]
        return None

    def train(self, launcher: Launcher, sampler: Sampler) -> None:
        """Make the runs that the sampler still wants, and tell it how each has ended."""
        if not sampler.missing:
            return
        if launcher.on_this_machine:
            make_data(sampler.configs, sampler.splits)
        # Counting finished runs too gives a repeated study the same threads, and so its figures.
        launcher.start(sampler.size, sampler.threads)
        for member in self._launch(launcher, sampler.ask()):
            stderr.print(f"{sampler.tell(member)} {member.name}: {member.outcome}")

    def _launch(self, launcher: Launcher, members: Iterable[Member]) -> Iterator[Member]:
        """Each member once it has ended. One that was cut short before goes on from there."""
        unended: set[str] = set()
        with store.store_errors():
            place = self.client.get_run(self.run_id).info.artifact_uri
        launcher.require_reachable(self.experiment, place)

        def opened() -> Iterator[Member]:
            for member in members:
                member.config = self.defaults.applied_to(member.config)
                key = identity(member.config)
                run_tags = {
                    **member.tags,
                    store.PARENT_TAG: self.run_id,
                    IDENTITY_TAG: key,
                }
                if (earlier := self._earlier_run(member.config)) is not None:
                    self._opened[key] = earlier.info.run_id
                elif key not in self._opened:
                    name = self._run_name(member)[: names.MAX_LENGTH]
                    self._opened[key] = open_run(member.config, name, self.experiment, run_tags)
                member.run_id = self._opened[key]
                unended.add(member.run_id)
                yield member

        try:
            with closing(launcher.run(_work, opened())) as results:
                for member, result in results:
                    if not isinstance(result, Member):
                        member.status, member.error = "failed", describe_error(result)
                        self._end_child(member.run_id, "FAILED")
                    unended.discard(member.run_id)
                    yield result if isinstance(result, Member) else member
        finally:
            for run_id in unended:
                self._end_child(run_id, "KILLED")

    def _run_name(self, member: Member) -> str:
        if self._kind in ("reproduction", "benchmark"):
            return member.name
        number = len(self._earlier.keys() | self._opened.keys()) + 1
        return names.name_in_sweep(number, member.name, member.config)

    def _end_child(self, run_id: str, status: str) -> None:
        """For a run whose worker could not say so itself."""
        with suppress(Exception):
            if self.client.get_run(run_id).info.status in ("RUNNING", "SCHEDULED"):
                self.client.set_terminated(run_id, status)


def _version_tags_of(configs: Sequence[Config]) -> dict[str, str]:
    """The first config's tags, and one for the files of all the others."""
    tags = list(map(version_tags, configs))
    if len(tags) > 1:
        return tags[0] | {"inferopt.other_files": identity(tags[1:])}
    return tags[0] if tags else {}


def _work(member: Member) -> Member:
    try:
        callbacks = [] if member.callback is None else [member.callback]
        report = run_to_completion(member.run_id, member.config, wait=True, callbacks=callbacks)
        member.status, member.report = "finished", report.as_json()
    except Pruned:
        member.status = "pruned"
    except (InputError, OracleError, OSError) as error:
        member.status, member.error = "failed", with_users_line(error)
    except Exception as error:
        if (failure := describe_failure(error)) is None:
            raise
        member.status, member.error = "failed", failure
    return member


def describe_error(error: BaseException) -> str:
    if isinstance(error, JobFailed):
        return str(error)
    return f"{type(error).__name__}: {' '.join(str(error).split())[:500]}"


def make_data(configs: Iterable[Config], splits: Sequence[str]) -> None:
    """Fill the cache on all cores, before workers would queue for it. Runs report bad data."""
    show_compiling()
    for node in {identity(config["problem"]): config["problem"] for config in configs}.values():
        with suppress(Exception):
            problem = build("problem", node)
            for split in splits:
                problem.load(split)
