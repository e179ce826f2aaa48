"""Finding stored runs, and what they hold."""

import os
import re
import tempfile
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inferopt.configs.files import Config
from inferopt.learning.storage import migration
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.runner.configuration.config import from_yaml
from inferopt.runner.runs import moved
from inferopt.runner.runs.store import (
    CONFIG_ARTIFACT,
    KIND_TAG,
    MODEL_ARTIFACT,
    PRUNED_TAG,
    UNTESTED_TAG,
    USER_TAG,
    connect,
    project_folder,
    shown_uri,
    sqlite_file,
    store_errors,
    user_name,
)

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

    from inferopt.learning.storage.model_folder import StoredModel

GROUP_KINDS = ("sweep", "tune", "benchmark")


def connect_existing(wanted: str) -> "MlflowClient":
    """Reading must not leave an empty store behind."""
    file = sqlite_file()
    if file is not None and not file.exists():
        raise InputError(
            f"{wanted}: there is no store at {file}. "
            "Run `inferopt train` here first, or set MLFLOW_TRACKING_URI"
        )
    return connect()


def find_run(name: str, finished: bool = True) -> tuple["MlflowClient", "Run"]:
    """By id or prefix, or else the newest sweep or search of that name.

    `latest` is the user's own newest training that is `finished`, or is not.
    """
    nothing_to_resume = name == "latest" and not finished
    lack = "there is nothing to resume" if nothing_to_resume else f"unknown run '{name}'"
    client = connect_existing(lack)
    matches: list[Run] = []
    named_groups: list[Run] = []
    with store_errors():
        for run in search(client, kind="train" if name == "latest" else None):
            if name == "latest" and _can_be_latest(run, finished):
                return client, run
            if name and run.info.run_id.startswith(name.lower()):
                matches.append(run)
            if run.info.run_name == name and run.data.tags[KIND_TAG] in GROUP_KINDS:
                named_groups.append(run)
        recent = [run.info.run_id[:8] for run in islice(search(client, kind="train"), 3)]
    if named_groups and len(matches) != 1:
        return client, named_groups[0]
    if len(matches) > 1:
        ids = ", ".join(run.info.run_id for run in matches[:5])
        raise InputError(f"'{name}' begins several run ids: {ids}")
    if not matches:
        what = "no such run"
        if name == "latest":
            what = f"no {'' if finished else 'un'}finished run of yours"
        hint = f". The newest runs are {', '.join(recent)}" if recent else ""
        raise InputError(f"{lack}: {what} in {shown_uri()}{hint}")
    return client, matches[0]


def _can_be_latest(run: "Run", finished: bool) -> bool:
    """A trial is no whole run: it has no test, and is seldom the best of its search."""
    tags = run.data.tags
    if (run.info.status == "FINISHED") != finished or PRUNED_TAG in tags:
        return False
    if finished and UNTESTED_TAG in tags:
        return False
    # The store in the working folder is the user's own, under whichever account it was filled.
    if not os.environ.get("MLFLOW_TRACKING_URI"):
        return True
    return tags[USER_TAG] == user_name() if USER_TAG in tags else sqlite_file() is not None


def search(
    client: "MlflowClient", kind: str | None, tags: Mapping[str, str] | None = None
) -> Iterator["Run"]:
    """Our runs, newest first. `tags` hold ids, never a user's text."""
    conditions = [f"tags.`{KIND_TAG}` LIKE '{kind or '%'}'"]
    conditions += [f"tags.`{key}` = '{value}'" for key, value in (tags or {}).items()]
    experiments = [found.experiment_id for found in _every_page(client.search_experiments)]
    if experiments:
        query, order = " AND ".join(conditions), ["attributes.start_time DESC"]
        yield from _every_page(
            partial(client.search_runs, experiments, query, max_results=200, order_by=order)
        )


def _every_page(read: Callable[..., Any]) -> Iterator[Any]:
    token = None
    while True:
        yield from (page := read(page_token=token))
        if not (token := page.token):
            return


def config_of(client: "MlflowClient", run: "Run") -> Config | None:
    """A training's config, or None if it was stopped before that was stored."""
    version = migration.version_of(run)
    text = read_artifact(client, run.info.run_id, CONFIG_ARTIFACT)
    return migration.config_today(from_yaml(text), version) if text else None


def config_here(config: dict[str, Any], run: "Run") -> dict[str, Any]:
    """A run's config, with its folder of code where that is after the project was moved."""
    here = moved.with_code_moved(config, run.data.tags.get(moved.MADE_IN_TAG), project_folder())
    return here if Path(here.get("config_dir") or "").is_dir() else config


def read_artifact(client: "MlflowClient", run_id: str, name: str) -> str | None:
    with tempfile.TemporaryDirectory() as scratch, store_errors():
        if name not in [found.path for found in client.list_artifacts(run_id)]:
            return None
        return Path(client.download_artifacts(run_id, name, scratch)).read_text(encoding="utf-8")


def open_model(name: str) -> "StoredModel":
    """The model of a run, or the one in an exported folder."""
    from inferopt.learning.storage.model_folder import DESCRIPTION, StoredModel

    folder = Path(name).expanduser()
    could_be_a_run = re.fullmatch("latest|[0-9a-fA-F]*", name)
    if (folder / DESCRIPTION).exists() or (folder.exists() and not could_be_a_run):
        return replace(StoredModel.read(folder), is_export=True)
    client, run = find_run(name)
    if run.data.tags[KIND_TAG] == "backtest":
        raise InputError(f"{name} is a backtest, which keeps no model: use train, and then refit")
    if run.data.tags[KIND_TAG] != "train":
        raise InputError(f"{name} is a group of runs. Pick one from `inferopt compare {name}`")
    if run.info.status != "FINISHED":
        with store_errors():
            stored = [found.path for found in client.list_artifacts(run.info.run_id)]
        if MODEL_ARTIFACT not in stored:
            raise InputError(f"run {run.info.run_id} has no model: its status is {run.info.status}")
        note_once(f"Run {run.info.run_id} trained to its end, but its results are not complete.")
    model = model_of(client, run.info.run_id)
    return replace(model, config=config_here(model.config, run))


def model_of(client: "MlflowClient", run_id: str) -> "StoredModel":
    from inferopt.learning.storage.model_folder import StoredModel

    with tempfile.TemporaryDirectory() as scratch, store_errors():
        return StoredModel.read(Path(client.download_artifacts(run_id, MODEL_ARTIFACT, scratch)))
