import gc
import os
import pickle
from concurrent.futures import Future
from unittest import mock

import pytest
import torch

from inferopt.problems.support.notes import note_once
from inferopt.problems.support.progress import show_on_stderr
from inferopt.runner.launchers import LocalLauncher

# As in the command itself: searching what imports leave for garbage slows every test.
gc.set_threshold(100_000)


def pytest_collection_finish():
    gc.freeze()


@pytest.fixture(scope="session", autouse=True)
def _isolated_machine(tmp_path_factory):
    """Keep tests away from the user's cache, tracking server and proxy."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("INFEROPT_CACHE", str(tmp_path_factory.mktemp("cache")))
        patch.setenv("MLFLOW_DISABLE_TELEMETRY", "true")
        patch.setenv("no_proxy", "127.0.0.1,localhost")
        patch.setenv("COLUMNS", "120")
        patch.delenv("MLFLOW_TRACKING_URI", raising=False)
        patch.delenv("INFEROPT_STATE", raising=False)
        patch.setattr("inferopt.runner.training.pictures.PICTURES", 1)
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    note_once.cache_clear()
    show_on_stderr(progress=True)
    threads = torch.get_num_threads()
    # Parallel test workers already fill the cores.
    torch.set_num_threads(1 if "PYTEST_XDIST_WORKER" in os.environ else threads)
    yield
    torch.set_num_threads(threads)


@pytest.fixture(autouse=True)
def _tasks_in_this_process(request, monkeypatch):
    """A worker takes seconds to import torch, so only tests that are about workers start any."""
    if not any(map(request.node.get_closest_marker, ("workers", "slow"))):
        monkeypatch.setattr(LocalLauncher, "submit", _run_here)


@pytest.fixture(autouse=True)
def _no_pictures_of_runs(request, monkeypatch):
    """Drawing takes longer than a tiny training, so only tests that look at pictures get any."""
    if not any(map(request.node.get_closest_marker, ("pictures", "slow"))):
        for name in ("plot_gaps", "draw_decisions"):
            monkeypatch.setattr(f"inferopt.runner.training.results.{name}", mock.Mock())


def _run_here(self, function):
    """The task and its result are copied, and it leaves nothing behind, as with a worker."""
    job, threads = Future(), torch.get_num_threads()
    with mock.patch.dict(os.environ):
        try:
            job.set_result(_copied(_copied(function)()))
        except Exception as error:
            job.set_exception(error)
    torch.set_num_threads(threads)
    show_on_stderr(progress=True)
    return job


def _copied(value):
    return pickle.loads(pickle.dumps(value))
