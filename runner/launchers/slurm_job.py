"""One task on Slurm, which is queued again when it is preempted or runs out of time."""

import signal
import subprocess
import time
import traceback
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import stderr
from inferopt.runner.launchers.launcher import JobFailed
from inferopt.runner.runs import store
from inferopt.runner.runs.tracking import Terminated

MAX_REQUEUES = 5
# How often squeue is asked. A job is lost once it is missing twice, as its result may be late.
QUEUE_POLL_SECONDS = 30.0
_PAUSED = {"SUSPENDED", "STOPPED", "CONFIGURING", "RESIZING", "SIGNALING", "STAGE_OUT"}
_PAUSED |= {"REQUEUE_HOLD", "REQUEUE_FED", "RESV_DEL_HOLD"}


@dataclass(frozen=True)
class _Ending:
    result: Any = None
    error: str | None = None
    interrupted: bool = False


class SlurmJob:
    """Requeuing is done from here and not inside the job, so that a stopped sweep stays stopped."""

    def __init__(self, executor: Any, function: Callable[[], Any], has_squeue: bool) -> None:
        self._executor, self._function, self._has_squeue = executor, function, has_squeue
        self._requeues = 0
        self._ending: _Ending | None = None
        self._submit()

    def done(self) -> bool:
        if self._ending is None:
            self._ending = self._look()
        if self._ending is not None and self._ending.interrupted:
            if self._requeues == MAX_REQUEUES:
                reason = f"stopped {MAX_REQUEUES + 1} times; is launcher.minutes too low?"
                self._ending = _Ending(error=reason)
            else:
                stderr.print(f"Job {self._job.job_id} was stopped, and is queued again.")
                self.cancel(check=False)  # in case Slurm has requeued it too
                self._requeues, self._ending = self._requeues + 1, None
                self._submit()
        return self._ending is not None

    def result(self) -> Any:
        while not self.done():
            time.sleep(1)
        assert self._ending is not None
        if self._ending.error is not None:
            log = self._job.paths.stderr
            raise JobFailed(f"job {self._job.job_id}: {self._ending.error}. Its log is {log}")
        return self._ending.result

    def cancel(self, check: bool = True) -> None:
        self._job.cancel(check=check)

    def _submit(self) -> None:
        try:
            self._job = self._executor.submit(partial(_in_job, self._function))
        except RuntimeError as error:
            raise InputError(f"Slurm refused the job: {' '.join(str(error).split())}") from error
        self._asked_at, self._absences = time.monotonic(), 0

    def _look(self) -> _Ending | None:
        if not self._job.done() or self._is_paused():
            lost = "it left the queue with no result"
            return _Ending(error=lost) if self._has_vanished() else None
        try:
            return self._job.result()
        except Exception:
            lines = (self._job.stderr() or "").strip().splitlines()
            last_words = f": {lines[-1][:300]}" if lines else ""
            return _Ending(error=f"it ended with no result ({self._job.state}){last_words}")

    def _is_paused(self) -> bool:
        """submitit counts such a job as done, though it will go on."""
        return not self._job.paths.result_pickle.exists() and self._job.state.upper() in _PAUSED

    def _has_vanished(self) -> bool:
        """Without Slurm's accounting, submitit would wait for ever."""
        if self._has_squeue and time.monotonic() - self._asked_at >= QUEUE_POLL_SECONDS:
            self._absences = self._absences + 1 if _is_absent(self._job.job_id) else 0
            self._asked_at = time.monotonic()
        return self._absences >= 2


def _is_absent(job_id: str) -> bool:
    """False if the controller does not answer, which says nothing of the job."""
    try:
        asked = subprocess.run(
            ["squeue", "--noheader", "--jobs", job_id], capture_output=True, text=True, timeout=60
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return "Invalid job id" in asked.stderr if asked.returncode else not asked.stdout.strip()


def _in_job(function: Callable[[], Any]) -> _Ending:
    def terminate(*_: object) -> None:
        raise Terminated

    # submitit has Slurm send SIGUSR2 shortly before the time limit.
    stopping = (signal.SIGTERM, signal.SIGUSR2)
    for number in stopping:
        signal.signal(number, terminate)
    try:
        return _Ending(function())
    except Terminated:
        return _Ending(interrupted=True)
    except Exception as error:
        stderr.print(store.without_passwords(traceback.format_exc()))
        cause = f"{type(error).__name__}: {' '.join(str(error).split())}"
        return _Ending(error=store.without_passwords(cause)[:500])
    finally:
        for number in stopping:
            signal.signal(number, signal.SIG_IGN)
