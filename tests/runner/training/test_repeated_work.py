"""Nothing is loaded, logged or solved twice."""

import subprocess
import sys
from collections import Counter

import numpy as np
import pytest

from inferopt.problems import CustomProblem, Example
from inferopt.problems.vehicle_scheduling import VehicleScheduling, solvers
from inferopt.runner.configuration.catalog import Catalog
from inferopt.runner.configuration.config import resolve
from inferopt.runner.models.evaluation import load_data, score_baselines
from inferopt.runner.runs.tracking import Tracker, open_run
from inferopt.runner.training.train import run_to_completion

from support import TINY_TIMETABLES, one_hot_argmax


def test_training_imports_neither_reports_nor_prediction():
    program = "import sys, inferopt.runner.training.train; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert "inferopt.runner.training.results" in loaded
    assert "inferopt.runner.reports" not in loaded
    assert "inferopt.runner.prediction" not in loaded


@pytest.mark.parametrize("was_killed", [False, True])
def test_the_config_is_logged_once(monkeypatch, was_killed):
    config, logged, log_config = resolve(TINY_TIMETABLES), [], Tracker.log_config

    def counting(tracker, config):
        logged.append(tracker.run_id)
        log_config(tracker, config)

    monkeypatch.setattr(Tracker, "log_config", (lambda *_: None) if was_killed else counting)
    run_id = open_run(config, "in a sweep")
    monkeypatch.setattr(Tracker, "log_config", counting)
    run_to_completion(run_id, config)
    assert logged == [run_id]


@pytest.mark.parametrize("fitted_first", [False, True])
def test_a_users_dataset_is_asked_once_for_each_split(fitted_first):
    asked = Counter()

    class Pick(CustomProblem):
        oracle = staticmethod(one_hot_argmax)

        def dataset(self, split):
            asked[split] += 1
            return [Example(np.eye(3), objective=[1, 2, 3])]

    problem = Pick()
    if fitted_first:
        problem.feature_count()
    load_data(problem)
    assert asked == {"train": 1, "val": 1, "test": 1}


@pytest.mark.parametrize(("seconds", "solves"), [(600, 3), (1e-9, 6)])
def test_a_baseline_that_labelled_in_time_is_not_solved_again(
    monkeypatch, tmp_path, seconds, solves
):
    calls, local_search = [], solvers.local_search

    def counting(timetable, time_limit):
        calls.append(time_limit)
        return local_search(timetable, time_limit)

    monkeypatch.setenv("INFEROPT_CACHE", str(tmp_path))
    monkeypatch.setitem(solvers.METHODS, "local_search", counting)
    sizes = {"n_train": 1, "n_val": 1, "n_test": 1, "n_tasks": 12}
    problem = VehicleScheduling(sizes | {"labels": "local_search", "label_seconds": seconds})
    data = load_data(problem)
    cost = score_baselines(problem, data)["local_search"]["test_cost"]
    assert len(calls) == solves
    assert cost == local_search(data["test"][0].instance, np.inf).cost


def test_resolving_leaves_the_catalogs_data_alone(monkeypatch, tmp_path):
    (tmp_path / "days.csv").write_text("instance,variable,solution\nmonday,x,1")
    catalog = Catalog()
    monkeypatch.setattr("inferopt.runner.configuration.config.Catalog", lambda _: catalog)
    (tmp_path / "model.lp").write_text("Maximize\n x\nSubject To\n x <= 1\nEnd")
    files = ["problem.model_file=model.lp", "problem.data.path=days.csv"]
    config = resolve(["problem=linear_program", *files])
    assert config["choices"]["loss"] == "fenchel_young"
    assert catalog.meta("problem", "linear_program") == Catalog().meta("problem", "linear_program")
