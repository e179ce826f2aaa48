"""The interface of all launchers."""

import importlib
import os
import re
import time
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar
from urllib.parse import urlsplit

from inferopt.problems.support.errors import InputError
from inferopt.runner.runs import store

Task = TypeVar("Task")
POLL_SECONDS = 0.1
# How long stopped runs get to save their checkpoints.
GRACE_SECONDS = 10.0
_SECRET = re.compile("PASSWORD|PASSPHRASE|TOKEN|SECRET|KEY|CREDENTIAL|HEADERS|EXTRA_ARGS")


class JobFailed(Exception):
    """Its text says all that is known of why a worker ended with no result."""


class Job(Protocol):
    def done(self) -> bool: ...
    def result(self) -> Any: ...


class Launcher:
    """A subclass defines `start`, `submit` and `stop`.

    Attributes:
        workers: how many tasks run at once.
        threads: the cores that each gets.
        on_this_machine: whether workers share this machine's cores and cache.
        shared_disk: whether other machines have the folder that holds the runs' artifacts.
    """

    workers: int = 1
    threads: int = 1
    on_this_machine: bool = True
    shared_disk: bool = False

    def start(self, tasks: int, threads: int | None) -> None:
        """Settle `workers` and `threads` for so many tasks, which may ask for a thread count."""
        raise NotImplementedError

    def submit(self, function: Callable[[], Any]) -> Job:
        raise NotImplementedError

    def stop(self, running: list[Any]) -> None:
        """Interrupt these jobs, and release whatever `start` took."""
        raise NotImplementedError

    @contextmanager
    def kept_alive(self) -> Iterator[None]:
        """Within this, a launcher may keep its idle workers from one `run` to the next."""
        yield

    def environment(self) -> dict[str, str]:
        """The variables that travel with each task. Secrets reach a worker by inheritance alone."""
        ours = {
            key: value
            for key, value in os.environ.items()
            if key.startswith(("MLFLOW_", "INFEROPT_"))
            and not _SECRET.search(key)
            and store.without_passwords(value) == value
        }
        return ours | {"MLFLOW_TRACKING_URI": store.shown_uri()}

    def require_reachable(self, experiment: str, artifacts: str) -> None:
        """Refuse a place for artifacts that is a folder of one machine, if runs go to others."""
        is_folder = urlsplit(artifacts).scheme in ("", "file")
        if is_folder and not self.on_this_machine and not self.shared_disk:
            raise InputError(
                f"the experiment '{experiment}' keeps its artifacts in a folder, such as "
                f"{artifacts}, which other machines cannot reach. Give `mlflow server` a database "
                "of its own. If every node has that folder, add launcher.shared_disk=true"
            )

    def run(
        self, function: Callable[[Task], Any], tasks: Iterable[Task]
    ) -> Generator[tuple[Task, Any], None, None]:
        """Each task with its result, or with the error that ended its worker, as they finish.

        A task is drawn only when a worker is free, so it may depend on the results so far.
        """
        waiting = iter(tasks)
        running: list[tuple[Task, Job]] = []
        call = partial(_in_worker, self.environment(), Path.cwd(), self.threads, function)
        try:
            while True:
                while len(running) < self.workers and (task := next(waiting, None)) is not None:
                    running.append((task, self.submit(partial(call, task))))
                if not running:
                    return
                self.wait([job for _, job in running])
                for pair in [pair for pair in running if pair[1].done()]:
                    running = [other for other in running if other is not pair]
                    try:
                        result = pair[1].result()
                    except BaseException as error:
                        result = error
                    yield pair[0], result
        finally:
            self.stop([job for _, job in running])

    def wait(self, running: list[Any]) -> None:
        """Return when one of these jobs may have ended."""
        time.sleep(POLL_SECONDS)

    def share_cores(self, cores: int, workers: int | None, tasks: int, threads: int | None) -> None:
        self.workers = min(workers or max(1, cores // (threads or 1)), max(1, tasks))
        self.threads = threads or max(1, cores // self.workers)


def _in_worker(
    environment: dict[str, str],
    folder: Path,
    threads: int,
    function: Callable[[Any], Any],
    task: Any,
) -> Any:
    import torch

    from inferopt.problems.support.progress import show_on_stderr

    # A URI that was inherited whole is kept over the one that travelled without its password.
    inherited = {"MLFLOW_TRACKING_URI": store.tracking_uri()}
    has_password = store.tracking_uri() != store.shown_uri() == environment["MLFLOW_TRACKING_URI"]
    os.environ.update(environment | inherited if has_password else environment)
    with suppress(OSError):  # another machine may have no such folder
        os.chdir(folder)
    torch.set_num_threads(threads)
    show_on_stderr(progress=False)
    return function(task)


def wait_for(jobs: list[Any]) -> None:
    end = time.monotonic() + GRACE_SECONDS
    while time.monotonic() < end and not all(job.done() for job in jobs):
        time.sleep(POLL_SECONDS)


def require_server(what: str) -> None:
    if not store.tracking_uri().startswith(("http://", "https://", "databricks")):
        raise InputError(
            f"{what} runs on other machines, which cannot share the store {store.shown_uri()}. "
            "Start `mlflow server` where they can all reach it, and set MLFLOW_TRACKING_URI to it"
        )


def import_extra(module: str, extra: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError as error:
        raise InputError(
            f'launcher={extra} needs {module}. In a clone of inferopt: pip install ".[{extra}]"'
        ) from error
