"""Nothing is loaded, logged or solved twice."""

import os
import subprocess
import sys
from collections import Counter

import numba
import numpy as np
import pytest
from numba.core import event

from inferopt.learning import fitting
from inferopt.learning.data import load_data
from inferopt.learning.options.build import build
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.scoring.report import score_baselines
from inferopt.problems import CustomProblem, Example
from inferopt.problems.linear_program import prices
from inferopt.problems.linear_program.example import write_example
from inferopt.problems.programs.solving.batches import BatchSolver
from inferopt.problems.support import compiling
from inferopt.problems.support.progress import progress_bar
from inferopt.problems.vehicle_scheduling import VehicleScheduling, solvers
from inferopt.runner.configuration.config import resolve
from inferopt.runner.launchers import LocalLauncher
from inferopt.runner.runs.tracking import Tracker, open_run
from inferopt.runner.training.train import run_to_completion

from support import TINY_TIMETABLES, as_json, one_hot_argmax, stored_runs
from two_stage_data import FILES, write_days


@pytest.mark.slow
def test_training_imports_neither_reports_nor_prediction():
    program = "import sys, inferopt.runner.training.train; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout
    assert "inferopt.runner.training.results" in loaded
    assert "inferopt.runner.reports" not in loaded
    assert "inferopt.runner.prediction" not in loaded


@pytest.mark.slow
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
    cost = score_baselines(problem, data)[1]["local_search"]["test_cost"]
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


def test_a_search_reads_its_table_and_scores_its_baselines_once(monkeypatch):
    calls = Counter()

    def count(owner, name):
        function = getattr(owner, name)
        monkeypatch.setattr(owner, name, lambda *a: calls.update([name]) or function(*a))

    count(fitting, "score_baselines")
    count(prices, "read_sheet")
    write_days(20, model="Maximize\n demand\nSubject To\n demand + other <= 1\nEnd")
    command = [
        "tune",
        "problem=linear_program",
        *FILES[1:],
        "trainer.epochs=1",
        "launcher.workers=1",
    ]
    as_json(*command, "--trials=4")
    # Once to fill the cache, once for the baselines, and once for all the other trials.
    assert calls == {"score_baselines": 1, "read_sheet": 3}
    trials = [run.data.metrics for run in stored_runs() if run.data.params]
    assert [len(trials), len({run["baseline/ridge/val_gap_pct"] for run in trials})] == [4, 1]
    as_json(
        *command,
        "problem.intercepts=choice(true,false)",
        "trainer.lr=interval(0.01,0.1)",
        "--trials=4",
    )
    assert calls["score_baselines"] == 3


def test_a_candidate_is_dropped_once_it_cannot_win_and_the_winner_is_the_same(monkeypatch):
    files = [f"{key}={value}" for key, value in write_example().items()]
    node = resolve(["problem=linear_program", *files, "problem.data.n_train=20"])["problem"]
    solved, alone, found = [], BatchSolver.alone, []
    monkeypatch.setattr(BatchSolver, "alone", lambda *a: solved.extend(a[1]) or alone(*a))
    for stops_early in (True, False):
        search = build("problem", node)._regressions._tuning._search
        search._stops_early &= stops_early
        solved.clear()
        found.append((search.best("ridge").choice, len(solved)))
    assert found[0][0] == found[1][0]
    assert found[0][1] < 0.9 * found[1][1]


@pytest.mark.slow
@pytest.mark.workers
def test_workers_live_on_between_runs_until_the_command_ends():
    launcher, ids = LocalLauncher(1), []
    with launcher.kept_alive():
        for _ in range(2):
            launcher.start(1, 1)
            ids.append(launcher.submit(os.getpid).result())
            launcher.stop([])
    assert ids[0] == ids[1]
    with pytest.raises(ProcessLookupError):
        os.kill(ids[0], 0)


def test_compiling_is_announced_once_and_shown_under_a_progress_bar(capsys):
    announcer, seen = compiling._Announcer(), []

    class Watcher(event.RecordingListener):
        def on_start(self, _):
            seen.extend(map(str, progress_bar().get_renderables()))

    with (
        event.install_listener("numba:compile", announcer),
        event.install_listener("numba:compile", Watcher()),
    ):
        assert numba.njit(lambda: 1)() + numba.njit(lambda: 2)() == 3
    assert "Compiling kernels" in capsys.readouterr().err
    assert any(line.startswith("Compiling") for line in seen)
    assert len(list(progress_bar().get_renderables())) == 1
