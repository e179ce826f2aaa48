"""What reaches a worker or a command line, and where a worker must store its run."""

import pickle
from types import SimpleNamespace

import pytest

from inferopt.runner.launchers import Launcher, LocalLauncher
from inferopt.runner.launchers.slurm_job import SlurmJob

from support import TINY_WARCRAFT, free_port, refusal, succeed

URI = "postgresql://me:hunter2@127.0.0.1:1/runs"


def test_no_secret_travels_with_a_task(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", URI)
    for name in ("TRACKING_PASSWORD", "TRACKING_TOKEN", "S3_UPLOAD_EXTRA_ARGS"):
        monkeypatch.setenv(f"MLFLOW_{name}", "hunter2")
    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "7")
    environment = Launcher().environment()
    assert b"hunter2" not in pickle.dumps(environment)
    assert environment["MLFLOW_HTTP_REQUEST_TIMEOUT"] == "7"


def test_the_ui_gets_its_database_through_the_environment(monkeypatch):
    started = []
    monkeypatch.setenv("MLFLOW_TRACKING_URI", URI)
    monkeypatch.setattr("inferopt.runner.runs.links.newest_experiment_page", str)
    monkeypatch.setattr("os.execve", lambda _, *rest: started.extend(rest))
    succeed("ui", "--port", free_port())
    command, environment = started
    assert "hunter2" not in " ".join(command)
    assert environment["MLFLOW_BACKEND_STORE_URI"] == URI


def test_other_machines_are_not_sent_to_a_folder_of_this_one(monkeypatch):
    monkeypatch.setattr(LocalLauncher, "on_this_machine", False)
    sweep = ["sweep", *TINY_WARCRAFT, "seed=0,1"]
    assert "launcher.shared_disk=true" in refusal(*sweep)
    LocalLauncher().require_reachable("warcraft", "mlflow-artifacts:/1/abc/artifacts")
    monkeypatch.setattr(LocalLauncher, "shared_disk", True)
    succeed(*sweep)


@pytest.mark.parametrize(("state", "has_ended"), [("SUSPENDED", False), ("FAILED", True)])
def test_a_suspended_job_is_waited_for(state, has_ended, tmp_path):
    def no_result():
        raise RuntimeError

    paths = SimpleNamespace(result_pickle=tmp_path / "none")
    job = SimpleNamespace(done=lambda: True, state=state, result=no_result, stderr=str, paths=paths)
    executor = SimpleNamespace(submit=lambda _: job)
    assert SlurmJob(executor, print, has_squeue=False).done() == has_ended
