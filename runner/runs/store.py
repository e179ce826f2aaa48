"""Where MLflow keeps runs. MLflow is imported late, as that takes seconds."""

import getpass
import logging
import os
import re
import shlex
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from inferopt.learning.storage import migration
from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.runner.runs import moved

if TYPE_CHECKING:
    from mlflow import MlflowClient

QUIET_ENVIRONMENT = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}
MODEL_ARTIFACT, CONFIG_ARTIFACT = "model", "config.yaml"
# Every run of ours has this tag, which tells it from other runs in a shared store.
KIND_TAG = "inferopt.kind"
PARENT_TAG = "mlflow.parentRunId"
PRUNED_TAG = "inferopt.pruned"
# On a trial of a search or a study, which never loads the test set.
UNTESTED_TAG = "inferopt.untested"
# On an untested run that leaves the baselines too to its study, which scores them once.
BARE_TAG = "inferopt.bare"
# The method that `predict` takes, and the id of the run whose settings a refitted one has.
METHOD_TAG, REFIT_TAG = "method", "refit_of"
# On the parent of a sweep or a search.
BEST_SETTINGS_TAG, BEST_RUN_TAG = "best_settings", "best_run"
USER_TAG = "mlflow.user"
COMMAND_TAG = "inferopt.command"
# On a run of a sweep whose data files have changed since.
STALE_TAG = "inferopt.stale"
PATIENCE_SECONDS = 120.0
_PASSING = re.compile(
    r"Max retries exceeded|API request to .* failed with (?:timeout )?exception"
    r"|error code (?:429|50[234])|TEMPORARILY_UNAVAILABLE|database is locked"
)


def tags_of_kind(kind: str) -> dict[str, str]:
    """The tags that every new run of ours begins with."""
    return {KIND_TAG: kind, migration.VERSION_TAG: str(migration.FORMAT_VERSION)}


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or sqlite_uri(Path("mlflow.db").resolve())


def user_name() -> str:
    """Whose runs are made here: the account on the server, or else that on this machine."""
    try:
        return os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()
    except (KeyError, OSError):  # a container may run under a number that has no name
        return "unknown"


def sqlite_uri(file: Path) -> str:
    """In a URI, % and ? have meanings of their own, which SQLAlchemy knows how to escape."""
    if not re.search("[%?#]", str(file)):
        return f"sqlite:///{file}"
    from sqlalchemy import URL

    return URL.create("sqlite", database=str(file)).render_as_string()


def shown_uri() -> str:
    """The tracking URI without a password."""
    return without_passwords(tracking_uri())


def without_passwords(text: str) -> str:
    return re.sub(r"(?<=://)[^/\s]*@|(?<=[?&])(?i:password|pwd|token)=[^&\s]*", "", text)


def sqlite_file() -> Path | None:
    uri = tracking_uri()
    if not uri.startswith("sqlite:///"):
        return None
    if not re.search("[%?]", uri):
        return Path(uri.removeprefix("sqlite:///"))
    from sqlalchemy import make_url

    return Path(str(make_url(uri).database))


def project_folder() -> Path | None:
    """Where the embedded store is."""
    return None if (file := sqlite_file()) is None else file.resolve().parent


def state_folder() -> Path:
    """Where checkpoints, studies and job logs go: beside the embedded store, or else here."""
    if chosen := os.environ.get("INFEROPT_STATE"):
        return Path(chosen).expanduser().resolve()
    return (project_folder() or Path.cwd()) / ".inferopt"


@contextmanager
def store_errors() -> Iterator[None]:
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    try:
        yield
    except (MlflowException, SQLAlchemyError) as error:
        reason = without_passwords(str(error).strip().splitlines()[0])
        if reason.startswith("API request to") and "exception" in reason:
            reason = "the server does not answer"
        raise InputError(f"the MLflow store at {shown_uri()} failed: {reason}") from error


def is_passing(error: BaseException) -> bool:
    """Whether the store may well answer if asked again: it is down, busy or locked."""
    return bool(_PASSING.search(str(error)))


def patiently(write: Callable[[], object]) -> None:
    """Wait out an outage of the store, for a write that a finished training depends on."""
    end = time.monotonic() + PATIENCE_SECONDS
    while True:
        try:
            write()
            return
        except Exception as error:
            if not is_passing(error) or time.monotonic() > end:
                raise
            note_once(f"The MLflow store does not answer. Trying for {PATIENCE_SECONDS:g} s.")
            time.sleep(1)


def _lock() -> Any:
    # Two processes that open a new SQLite store at once crash in its migration.
    file = sqlite_file()
    return FileLock(f"{file}.lock") if file else nullcontext()


def connect() -> "MlflowClient":
    os.environ.update(QUIET_ENVIRONMENT)
    os.environ.setdefault("MLFLOW_ENABLE_ARTIFACTS_PROGRESS_BAR", "false")
    os.environ.setdefault("MLFLOW_SUPPRESS_PRINTING_URL_TO_STDOUT", "true")
    os.environ.setdefault("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "3")
    from mlflow import MlflowClient

    logging.getLogger("mlflow").setLevel(logging.ERROR)
    with _lock(), store_errors():
        if (file := sqlite_file()) is not None and not file.exists():
            with replacing(file) as temporary:
                temporary.write_bytes(_empty_store())
        follow_move()
        return MlflowClient(tracking_uri())


def follow_move() -> None:
    if (file := sqlite_file()) is not None:
        moved.point_artifacts_here(file, KIND_TAG)


@cache
def _empty_store() -> bytes:
    """Made aside, as a kill during MLflow's migrations would leave a store that never opens."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        MlflowClient(sqlite_uri(Path(scratch, "new.db")))
        return Path(scratch, "new.db").read_bytes()


def experiment_id(client: "MlflowClient", name: str) -> str:
    with _lock(), store_errors():
        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            folder = project_folder()
            artifacts = (folder / moved.ARTIFACTS / name).as_uri() if folder else None
            # Without this tag the UI opens on its pages for language-model traces.
            tags = {"mlflow.experimentKind": "custom_model_development"}
            return client.create_experiment(name, artifacts, tags)
        if experiment.lifecycle_stage != "active":
            raise _deleted(name, experiment.experiment_id)
        if sqlite_file() and experiment.artifact_location.startswith("mlflow-artifacts:"):
            raise InputError(
                f"an MLflow server made the experiment '{name}' in {shown_uri()}, and keeps its "
                "artifacts. Set MLFLOW_TRACKING_URI to that server, or work in another folder"
            )
        return experiment.experiment_id


def _deleted(name: str, number: str) -> InputError:
    uri = shlex.quote(shown_uri())
    mlflow = f"MLFLOW_TRACKING_URI={uri} mlflow"
    on_server = shown_uri().startswith(("http", "databricks"))
    purge = f"{mlflow} gc --backend-store-uri {'ITS_DATABASE' if on_server else uri}"
    return InputError(
        f"the MLflow experiment '{name}' was deleted. Bring it back with\n"
        f"  {mlflow} experiments restore -x {number}\n"
        f"or remove it for good{', on the server,' * on_server} with\n"
        f"  {purge} --experiment-ids {number}"
    )
