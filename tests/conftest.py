import os

import pytest
import torch

from inferopt.problems.support.progress import note_once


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
        patch.setattr("inferopt.runner.training.results.PICTURES", 1)
        yield


@pytest.fixture(autouse=True)
def _own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    note_once.cache_clear()
    threads = torch.get_num_threads()
    # Parallel test workers already fill the cores.
    torch.set_num_threads(1 if "PYTEST_XDIST_WORKER" in os.environ else threads)
    yield
    torch.set_num_threads(threads)
