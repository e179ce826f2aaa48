"""The Slurm launcher, on submitit's local executor and on stand-ins for Slurm's commands."""

import os
import signal
import time
from pathlib import Path

import pytest

from inferopt.runner.launchers import SlurmLauncher, slurm_job


def outcome(function, cluster="local"):
    launcher = SlurmLauncher(cluster=cluster)
    launcher.start(1, threads=1)
    ((_, result),) = launcher.run(function, [1])
    return result


def test_secrets_reach_the_job_but_not_the_disk(monkeypatch, tmp_path):
    monkeypatch.setenv("MLFLOW_TRACKING_PASSWORD", "first" + "secret")
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://me:other" + "secret@127.0.0.1:1")
    keys = ("MLFLOW_TRACKING_PASSWORD", "MLFLOW_TRACKING_URI")
    assert outcome(lambda _: [len(os.environ[key]) for key in keys]) == [11, 33]
    written = [file.read_bytes() for file in tmp_path.rglob("*") if file.is_file()]
    assert any(b"127.0.0.1" in content for content in written)
    assert not any(b"tsecret" in content or b"rsecret" in content for content in written)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGTERM, signal.SIGUSR2])
def test_a_job_that_is_stopped_is_queued_again(number):
    def stopped_once(_):
        if not Path("began").exists():
            Path("began").touch()
            os.kill(os.getpid(), number)
            time.sleep(20)
            return "not stopped"
        return "done"

    assert outcome(stopped_once) == "done"


@pytest.mark.slow
def test_a_failed_job_gives_its_cause_and_its_log():
    message = str(outcome(lambda _: 1 / 0))
    assert "ZeroDivisionError: division by zero" in message
    assert "Traceback" in Path(message.rpartition("Its log is ")[2]).read_text()


def test_a_job_that_vanishes_is_a_failure(monkeypatch, tmp_path):
    commands = {
        "sbatch": "echo Submitted batch job 7",
        "srun": "true",
        "sacct": "exit 1",
        "squeue": "echo slurm_load_jobs error: Invalid job id specified >&2; exit 1",
    }
    for name, line in commands.items():
        (tmp_path / name).write_text(f"#!/bin/sh\n{line}\n")
        (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://127.0.0.1:1")
    monkeypatch.setattr(slurm_job, "QUEUE_POLL_SECONDS", 0)
    assert "job 7: it left the queue with no result" in str(outcome(print, "slurm"))
