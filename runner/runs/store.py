"""Where MLflow keeps runs. MLflow is imported late, as that takes seconds."""

import logging
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from filelock import FileLock

from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.errors import InputError

if TYPE_CHECKING:
    from mlflow import MlflowClient

QUIET_ENVIRONMENT = {"MLFLOW_DISABLE_TELEMETRY": "true", "DO_NOT_TRACK": "true"}
MODEL_ARTIFACT = "model"
# Every run of ours has this tag, which tells it from other runs in a shared store.
KIND_TAG = "inferopt.kind"
PARENT_TAG = "mlflow.parentRunId"
PRUNED_TAG = "inferopt.pruned"
COMMAND_TAG = "inferopt.command"


def tracking_uri() -> str:
    return os.environ.get("MLFLOW_TRACKING_URI") or f"sqlite:///{Path('mlflow.db').resolve()}"


def shown_uri() -> str:
    """The tracking URI without a password."""
    return re.sub(r"//[^/@]+@", "//", tracking_uri())


def sqlite_file() -> Path | None:
    uri = tracking_uri()
    return Path(uri.removeprefix("sqlite:///")) if uri.startswith("sqlite:///") else None


def state_folder() -> Path:
    """Where checkpoints, studies and job logs go: beside the embedded store, or else here."""
    if chosen := os.environ.get("INFEROPT_STATE"):
        return Path(chosen).expanduser().resolve()
    file = sqlite_file()
    return (file.resolve().parent if file else Path.cwd()) / ".inferopt"


@contextmanager
def store_errors() -> Iterator[None]:
    from mlflow.exceptions import MlflowException
    from sqlalchemy.exc import SQLAlchemyError

    try:
        yield
    except (MlflowException, SQLAlchemyError) as error:
        reason = str(error).strip().splitlines()[0]
        if reason.startswith("API request to") and "exception" in reason:
            reason = "the server does not answer"
        raise InputError(f"the MLflow store at {shown_uri()} failed: {reason}") from error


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
        return MlflowClient(tracking_uri())


@cache
def _empty_store() -> bytes:
    """Made aside, as a kill during MLflow's migrations would leave a store that never opens."""
    from mlflow import MlflowClient

    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as scratch:
        MlflowClient(f"sqlite:///{scratch}/new.db")
        return Path(scratch, "new.db").read_bytes()


def experiment_id(client: "MlflowClient", name: str) -> str:
    with _lock(), store_errors():
        experiment = client.get_experiment_by_name(name)
        if experiment is None:
            file = sqlite_file()
            artifacts = (file.resolve().parent / "mlruns" / name).as_uri() if file else None
            # Without this tag the UI opens on its pages for language-model traces.
            tags = {"mlflow.experimentKind": "custom_model_development"}
            return client.create_experiment(name, artifacts, tags)
        if experiment.lifecycle_stage != "active":
            raise InputError(
                f"the MLflow experiment '{name}' was deleted. Bring it back with `mlflow "
                f"experiments restore -x {experiment.experiment_id}`, or purge it with `mlflow gc`"
            )
        return experiment.experiment_id
