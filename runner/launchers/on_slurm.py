"""One Slurm job per task, through submitit."""

import logging
import os
import shutil
from collections.abc import Callable, Mapping
from typing import Any

from inferopt.layers.support.arguments import require_bool, require_int, require_one_of
from inferopt.problems.support.errors import InputError
from inferopt.runner.launchers.launcher import Job, Launcher, import_extra, require_server
from inferopt.runner.launchers.slurm_job import SlurmJob
from inferopt.runner.runs import store

_PLACES = ("INFEROPT_CACHE", "INFEROPT_STATE")


class SlurmLauncher(Launcher):
    def __init__(
        self,
        workers: int = 16,
        cpus: int = 1,
        minutes: int = 60,
        partition: str | None = None,
        sbatch: Mapping[str, Any] | None = None,
        cluster: str = "slurm",
        shared_disk: bool = False,
    ) -> None:
        self.shared_disk = require_bool("shared_disk", shared_disk)
        self.workers, self.threads = (
            require_int("workers", workers, 1),
            require_int("cpus", cpus, 1),
        )
        self.minutes = require_int("minutes", minutes, 1)
        self.sbatch = {**(sbatch or {}), **({} if partition is None else {"partition": partition})}
        self.on_this_machine = require_one_of("cluster", cluster, ("slurm", "local")) == "local"
        if not self.on_this_machine:
            require_server("launcher=slurm")
            if shutil.which("sbatch") is None:
                raise InputError("launcher=slurm needs sbatch: run this on a login node")
        folder = store.state_folder() / "slurm"
        self._executor = import_extra("submitit", "slurm").AutoExecutor(folder, cluster=cluster)
        # It logs to stdout, and warns at every poll where Slurm keeps no accounts.
        logging.getLogger("submitit").setLevel(logging.ERROR)

    def start(self, tasks: int, threads: int | None) -> None:
        self.threads = threads or self.threads
        self._executor.update_parameters(
            name="inferopt",
            timeout_min=self.minutes,
            cpus_per_task=self.threads,
            slurm_additional_parameters=self.sbatch,
        )

    def environment(self) -> dict[str, str]:
        """Tasks are written to disk, so secrets stay out. Jobs inherit them through sbatch."""
        places = {key: os.environ[key] for key in _PLACES if key in os.environ}
        return places | {"MLFLOW_TRACKING_URI": store.shown_uri()}

    def submit(self, function: Callable[[], Any]) -> Job:
        return SlurmJob(self._executor, function, has_squeue=not self.on_this_machine)

    def stop(self, running: list[Any]) -> None:
        for job in running:
            job.cancel(check=False)
