"""Worker processes on this machine, from joblib."""

import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from concurrent import futures
from contextlib import contextmanager, suppress
from typing import Any

from inferopt.layers.oracles.parallel import thread_limits
from inferopt.layers.support.arguments import require_int
from inferopt.runner.launchers.launcher import (
    GRACE_SECONDS,
    POLL_SECONDS,
    Job,
    Launcher,
    wait_for,
)


class _Worker:
    """A pool of one, so that a run that crashes its process takes no other with it."""

    def __init__(self, threads: int) -> None:
        from joblib.externals.loky import ProcessPoolExecutor

        self.pool = ProcessPoolExecutor(
            1, initializer=_follow_parent, initargs=(os.getpid(),), env=thread_limits(threads)
        )
        self.threads = threads
        self.process_id = self.pool.submit(os.getpid)
        self.job = self.process_id


class LocalLauncher(Launcher):
    def __init__(self, workers: int | None = None) -> None:
        self._asked = None if workers is None else require_int("workers", workers, 1, 1024)
        self._started: list[_Worker] = []
        self._keeps_workers = False

    def start(self, tasks: int, threads: int | None) -> None:
        from joblib import cpu_count

        self.share_cores(cpu_count(only_physical_cores=True), self._asked, tasks, threads)
        # A process's thread limits are set as it starts.
        if any(worker.threads != self.threads for worker in self._started):
            self._shut_down()

    @contextmanager
    def kept_alive(self) -> Iterator[None]:
        """A new worker takes seconds to import torch and MLflow."""
        self._keeps_workers = True
        try:
            yield
        finally:
            self._keeps_workers = False
            self._shut_down()

    def wait(self, running: list[Any]) -> None:
        futures.wait(running, POLL_SECONDS, futures.FIRST_COMPLETED)

    def submit(self, function: Callable[[], Any]) -> Job:
        idle = (
            worker for worker in self._started if worker.job.done() and not worker.job.exception()
        )
        if (worker := next(idle, None)) is None:
            self._started.append(worker := _Worker(self.threads))
        worker.job = worker.pool.submit(function)
        return worker.job

    def stop(self, running: list[Any]) -> None:
        for worker in self._started:
            if worker.job in running:
                with suppress(Exception):
                    os.kill(worker.process_id.result(GRACE_SECONDS), signal.SIGTERM)
        wait_for(running)
        if running or not self._keeps_workers:
            self._shut_down()

    def _shut_down(self) -> None:
        for worker in self._started:
            worker.pool.shutdown(kill_workers=True)
        self._started.clear()


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, which passes it on. If it is killed, save and stop too."""

    def watch() -> None:
        while os.getppid() == parent:
            time.sleep(0.2)
        os.kill(os.getpid(), signal.SIGTERM)
        time.sleep(GRACE_SECONDS)
        os._exit(1)

    from joblib.externals.loky import process_executor

    # loky would take the import of torch for a leak, and replace the process.
    process_executor._MAX_MEMORY_LEAK_SIZE = float("inf")
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    if os.name != "nt":
        threading.Thread(target=watch, daemon=True).start()
