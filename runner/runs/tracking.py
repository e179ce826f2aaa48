"""Recording one run in MLflow."""

import json
import re
import signal
import tempfile
import threading
import time
import zlib
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from inferopt.configs.files import Config, flatten
from inferopt.learning.options.own_class import SOURCE, digest
from inferopt.learning.storage import migration
from inferopt.learning.storage.model_folder import versions
from inferopt.problems.support.notes import note_once
from inferopt.runner.configuration.config import to_yaml
from inferopt.runner.runs import store
from inferopt.runner.runs.data_files import version_tags

if TYPE_CHECKING:
    from mlflow import MlflowClient
    from mlflow.entities import Run

# Each write to the store takes milliseconds, so metrics wait this long and go together.
FLUSH_SECONDS = 3.0
# A write that fails holds up training for many seconds, so the next one comes later.
OUTAGE_SECONDS = 60.0
MAX_METRICS_PER_WRITE, MAX_PARAMS_PER_WRITE = 1000, 100
MAX_DATASET_NAME = 500
_DESCRIPTION_TAG, _MAX_TAG_LENGTH = "mlflow.note.content", 5000


class Terminated(KeyboardInterrupt):
    """SIGTERM, raised so that it unwinds as Ctrl-C does."""

    exit_status = 128 + signal.SIGTERM


class Pruned(Exception):
    """A search has no use for the rest of this run."""


class Tracker:
    def __init__(self, client: "MlflowClient", run_id: str) -> None:
        self.client, self.run_id = client, run_id
        self._waiting: list[Any] = []
        self._waiting_tags: list[Any] = []
        self._flushed_at = time.monotonic()
        self._stored: set[tuple[str, int]] = set()

    def start(self, run: "Run", tags: Mapping[str, str]) -> None:
        """Mark the run as running. Points that it already has will not be logged again."""
        from mlflow.entities import RunTag

        self._stored = {
            (key, point.step)
            for key in run.data.metrics
            for point in self.client.get_metric_history(self.run_id, key)
        }
        tags = {**tags, **{f"version.{name}": number for name, number in versions().items()}}
        self.client.log_batch(self.run_id, tags=[RunTag(*pair) for pair in tags.items()])
        self.client.update_run(self.run_id, "RUNNING")

    def log_data(self, run: "Run", kind: str, description: str) -> None:
        """Name the data in the UI's table of runs, which shows datasets but no tags by default."""
        from mlflow.entities import Dataset, DatasetInput
        from mlflow.exceptions import MlflowException

        digest = f"{zlib.crc32(description.encode()):08x}"
        source = json.dumps({"description": description})
        dataset = Dataset(description[:MAX_DATASET_NAME], digest, kind, source)
        for run_id in filter(None, (self.run_id, run.data.tags.get(store.PARENT_TAG))):
            # Of two workers that add one dataset at once, one is refused. A label stops no run.
            for _ in range(2):
                with suppress(MlflowException):
                    self.client.log_inputs(run_id, [DatasetInput(dataset, [])])
                    break

    def log_config(self, config: Config) -> None:
        """Whole, and as flat params: `layer` names the option, and `layer.epsilon` a value."""
        from mlflow.entities import Param

        with self.artifacts() as folder:
            (folder / store.CONFIG_ARTIFACT).write_text(to_yaml(config), encoding="utf-8")
        params = [Param(*pair) for pair in as_params(config).items()]
        for start in range(0, len(params), MAX_PARAMS_PER_WRITE):
            self.client.log_batch(self.run_id, params=params[start : start + MAX_PARAMS_PER_WRITE])

    def log_metrics(self, metrics: Mapping[str, float], step: int) -> None:
        from mlflow.entities import Metric

        now = int(1000 * time.time())
        self._waiting += [
            Metric(key, float(value), now, step)
            for key, value in zip(map(allowed_key, metrics), metrics.values(), strict=True)
            if (key, step) not in self._stored
        ]
        if time.monotonic() - self._flushed_at > FLUSH_SECONDS:
            try:
                self.flush()
            except Exception as error:
                if not store.is_passing(error):
                    raise
                note_once("The MLflow store does not answer. Training goes on, and metrics wait.")
                self._flushed_at = time.monotonic() + OUTAGE_SECONDS

    def set_tags(self, tags: Mapping[str, str]) -> None:
        from mlflow.entities import RunTag

        entries = [RunTag(key, str(value)) for key, value in tags.items()]
        store.patiently(lambda: self.client.log_batch(self.run_id, tags=entries))

    def tag_later(self, key: str, value: str) -> None:
        """It goes with the next metrics, as a write of its own would take as long as they do."""
        from mlflow.entities import RunTag

        self._waiting_tags.append(RunTag(key, value))

    def describe(self, markdown: str) -> None:
        """Set the description at the top of the run's page, with the next metrics."""
        self.tag_later(_DESCRIPTION_TAG, markdown[:_MAX_TAG_LENGTH])

    def flush(self) -> None:
        while self._waiting or self._waiting_tags:
            metrics = self._waiting[: MAX_METRICS_PER_WRITE - len(self._waiting_tags)]
            self.client.log_batch(self.run_id, metrics=metrics, tags=self._waiting_tags)
            self._waiting, self._waiting_tags = self._waiting[len(metrics) :], []
        self._flushed_at = time.monotonic()

    @contextmanager
    def artifacts(self) -> Iterator[Path]:
        """A folder whose files become the run's artifacts."""
        with tempfile.TemporaryDirectory() as folder:
            yield Path(folder)
            store.patiently(lambda: self.client.log_artifacts(self.run_id, folder))


def allowed_key(name: str) -> str:
    """A user's name for a baseline, a measure or a setting, in the signs that MLflow takes."""
    plain = re.sub(r"[^\w.\-/ ]|(?<![^/])(?:\.|/)|/$", "_", name)
    if plain == name and len(name) <= 250:
        return name
    # Names that differ only in refused signs must stay apart.
    return f"{plain[:240]} {zlib.crc32(name.encode()) % 2**16:04x}"


def as_params(config: Config) -> dict[str, str]:
    """As MLflow holds a config."""
    params = {}
    for key, value in flatten(config):
        # A group's class goes by its option, and any other class by its own key.
        if key.endswith("._target_") and key.count(".") == 1:
            continue
        name = allowed_key(key.removeprefix("choices.").removesuffix("._target_"))
        params[name] = digest(value) if key.endswith(SOURCE) else str(value)
    return params


def has_config(run: "Run", config: Config) -> bool:
    """Whether `Tracker.log_config` got to its end, which is the params."""
    return as_params(config).keys() <= migration.params_today(run).keys()


def experiment_of(config: Config) -> str:
    """The problem's name. That of a user's file is its class, wherever the file is."""
    return config["choices"]["problem"].rpartition(".py:")[2]


def open_run(
    config: Config, name: str, experiment: str | None = None, tags: Mapping[str, str] | None = None
) -> str:
    """A new training run, which holds all that is needed to start it."""
    client = store.connect()
    tags = {**store.tags_of_kind("train"), store.USER_TAG: store.user_name(), **(tags or {})}
    tags |= version_tags(config)
    with store.store_errors():
        place = store.experiment_id(client, experiment or experiment_of(config))
        run_id = client.create_run(place, tags=tags, run_name=name).info.run_id
        with set_status_on_exit(client, run_id, "SCHEDULED"):
            Tracker(client, run_id).log_config(config)
    return run_id


@contextmanager
def set_status_on_exit(client: "MlflowClient", run_id: str, status: str | None) -> Iterator[None]:
    """Leave the run with this status, or as FAILED or KILLED if that is how the block ends."""
    with store.store_errors(), _sigterm_unwinds():
        try:
            yield
        except BaseException as error:
            # The first error is the one to report, even if the store is gone too.
            with suppress(Exception):
                killed = isinstance(error, KeyboardInterrupt | Pruned)
                client.set_terminated(run_id, "KILLED" if killed else "FAILED")
            raise
        if status == "FINISHED":
            store.patiently(lambda: client.set_terminated(run_id))
        elif status is not None:
            client.update_run(run_id, status)


@contextmanager
def _sigterm_unwinds() -> Iterator[None]:
    def terminate(*_: object) -> None:
        raise Terminated

    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, terminate)
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)
