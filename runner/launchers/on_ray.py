"""Tasks on a Ray cluster, or on a Ray instance of their own."""

import logging
import os
from collections.abc import Callable
from typing import Any

from inferopt.layers.support.arguments import require_bool, require_int, require_non_negative
from inferopt.problems.support.errors import InputError
from inferopt.runner.launchers.launcher import Job, Launcher, import_extra, require_server, wait_for


class RayLauncher(Launcher):
    def __init__(
        self,
        address: str | None = None,
        workers: int | None = None,
        gpus: float = 0,
        shared_disk: bool = False,
    ) -> None:
        self.shared_disk = require_bool("shared_disk", shared_disk)
        self.address, self.gpus = address, require_non_negative("gpus", gpus)
        self._asked = None if workers is None else require_int("workers", workers, 1)
        self.on_this_machine = address is None
        if address is not None:
            require_server("launcher.address")
        os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
        self._ray = import_extra("ray", "ray")
        self._references: dict[Any, Any] = {}

    def start(self, tasks: int, threads: int | None) -> None:
        local_options = {"include_dashboard": False} if self.address is None else {}
        try:
            self._ray.init(
                self.address or "local",
                logging_level=logging.ERROR,
                log_to_driver=False,
                **local_options,
            )
        except (ConnectionError, ValueError) as error:
            raise InputError(f"cannot reach Ray at {self.address}: {error}") from error
        nodes = [node["Resources"] for node in self._ray.nodes() if node["Alive"]]
        cores = [int(node.get("CPU", 0)) for node in nodes if node.get("GPU", 0) >= self.gpus]
        if max(cores, default=0) < (threads or 1):
            self._ray.shutdown()
            raise InputError(f"no Ray node has {threads or 1} CPU and {self.gpus:g} GPU for a run")
        self.share_cores(sum(cores), self._asked, tasks, threads)
        self.threads = threads or min(self.threads, *filter(None, cores))

    def submit(self, function: Callable[[], Any]) -> Job:
        task = self._ray.remote(num_cpus=self.threads, num_gpus=self.gpus, max_retries=0)(_call)
        reference = task.remote(function)
        self._references[job := reference.future()] = reference
        return job

    def stop(self, running: list[Any]) -> None:
        for job in running:
            self._ray.cancel(self._references[job])
        wait_for(running)
        self._ray.shutdown()


def _call(function: Callable[[], Any]) -> Any:
    return function()
