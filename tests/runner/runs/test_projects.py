"""A finished training keeps its model, wherever the project lies and whatever else fails."""

import json
import os
import shutil
import subprocess
import sys
import threading
from functools import partial
from http.server import BaseHTTPRequestHandler, HTTPServer
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from inferopt.runner.configuration.config import amend, from_yaml, to_yaml
from inferopt.runner.reports.comparison import select
from inferopt.runner.runs import lookup, store, tracking
from inferopt.runner.studies.sweep import expand

from support import TINY_TIMETABLES, as_json, curves, refusal, seeded, stored_runs, succeed

CODE = """
import numpy as np
from torch import nn
from inferopt.problems import CustomProblem, Example


class Pick(CustomProblem):
    def __init__(self, fault=None, path=None):
        self.fault = fault

    def oracle(self, theta):
        return np.eye(len(theta))[theta.argmax()]

    def dataset(self, split):
        features = np.random.default_rng(len(split)).normal(size=(6, 4, 2))
        return [Example(rows, objective=rows @ [1.0, 2.0]) for rows in features]

    def encoder(self):
        twice = nn.Linear(2, 2)
        return nn.Sequential(twice, twice, nn.Linear(2, 1), nn.Flatten(0))

    def cost(self, decision, example):
        cost = super().cost(decision, example)
        is_wrong = decision.argmax() != example.objective.argmax()
        return np.inf if self.fault == "infinite" and is_wrong else cost

    def baselines(self):
        first = lambda example: 1 / 0 if self.fault == "baseline" else np.eye(4)[0]
        return {"greedy (first)": first, "greedy [first]": first, "model": first}

    def plot(self, *arguments):
        return 1 / 0 if self.fault == "plot" else None
"""
YAML = """
_target_: {module}.Pick
fault: null
path: null
meta:
  targets: [theta_true, y_true]
  tuned: [set: {{trainer: {{lr: 1e-3, epochs: 1, min_steps: 1, threads: 1}}}}]
"""
PICK = ["--config-dir", "mine", "problem=pick"]


@pytest.fixture
def project(tmp_path, monkeypatch):
    """Makes a project with its own code in a folder of some name, and enters it."""
    monkeypatch.setattr(sys, "path", list(sys.path))

    def make(name="project"):
        (folder := tmp_path / name / "mine" / "problem").mkdir(parents=True)
        (folder.parent / "projects_pick.py").write_text(CODE)
        (folder / "pick.yaml").write_text(YAML.format(module="projects_pick"))
        monkeypatch.chdir(tmp_path / name)
        return tmp_path / name

    yield make
    sys.modules.pop("projects_pick", None)


def files_in(folder):
    return sorted(file for file in folder.rglob("*") if file.is_file())


@pytest.mark.parametrize("transfer", [shutil.move, shutil.copytree])
def test_a_project_can_be_moved_or_copied(project, tmp_path, monkeypatch, transfer):
    old, new = project("it's 100%20 odd?"), tmp_path / "new #1"
    first = as_json("train", *PICK)
    transfer(old, new)
    monkeypatch.chdir(new)
    left_behind = files_in(old)
    succeed("export", "latest", "saved")
    assert lookup.open_model("saved").config["config_dir"] == str(new / "mine")
    assert as_json("evaluate", "latest", "--trust-code")["run_id"] == first["run_id"]
    second = as_json("train", *PICK)["run_id"]
    assert (new / "mlruns" / "pick" / second / "artifacts" / "model").is_dir()
    assert files_in(old) == left_behind
    assert set(tmp_path.iterdir()) <= {old, new}


def test_a_sweep_survives_a_move_and_runs_again_when_its_data_changes(project, monkeypatch):
    old = project("old%41?")
    Path("data.txt").write_text("1")
    sweep = ["sweep", *PICK, "problem.path=data.txt"]
    first = as_json(*sweep)
    monkeypatch.chdir(old.rename(old.with_name("new")))
    Path("data.txt").write_text("1")
    assert as_json(*sweep)["runs"] == first["runs"]
    Path("data.txt").write_text("2")
    result = succeed(*sweep, "--json")
    assert "have changed, so their runs are done again" in result.stderr
    (again,) = json.loads(result.stdout)["runs"]
    assert again["run_id"] != first["runs"][0]["run_id"]
    assert [run.info.run_id for run in select([first["run_id"]])[1]] == [again["run_id"]]


@pytest.mark.slow
def test_a_search_starts_anew_when_its_data_changes(project):
    project("odd %41?")
    runs = []
    for content in "112":
        Path("data.txt").write_text(content)
        runs.append(as_json("tune", *PICK, "problem.path=data.txt", "--trials", "1")["run_id"])
    assert runs[0] == runs[1] != runs[2]


@pytest.mark.pictures
def test_shared_layers_odd_names_and_a_broken_picture_do_not_stop_a_run(project):
    project()
    result = succeed("train", *PICK, "problem.fault=plot")
    assert "a picture could not be drawn" in result.stderr
    assert sum(line.split()[:1] == ["model"] for line in result.stdout.splitlines()) == 2
    (run,) = stored_runs()
    assert sum(key.endswith("val_gap_pct") or "/val_gap" in key for key in run.data.metrics) == 6
    assert run.data.params["trainer.lr"] == "0.001"


def test_the_model_is_kept_when_a_baseline_fails(project):
    project()
    assert "division by zero" in refusal("train", *PICK, "problem.fault=baseline")
    (run,) = stored_runs()
    succeed("export", run.info.run_id, "saved")
    mended = as_json("evaluate", "saved", "problem.fault=null", "--trust-code")["metrics"]
    assert mended["test_gap_pct"] == as_json("train", *PICK)["metrics"]["test_gap_pct"]


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_infinite_gaps_give_valid_json_and_a_table_that_fits(project, monkeypatch):
    project()
    for seed in range(2):
        printed = succeed("train", *PICK, "problem.fault=infinite", f"seed={seed}", "--json").stdout
    assert json.loads(printed, parse_constant=pytest.fail)["metrics"]["val_gap_pct"] is None
    succeed("train", *PICK, "problem.path=a_rather_long_name_of_a_file.csv")
    groups = json.loads(succeed("compare", "--json").stdout, parse_constant=pytest.fail)["groups"]
    assert groups[1]["metrics"]["val_gap_pct"] == {"mean": None, "error": None}
    monkeypatch.setattr("inferopt.cli.printing.stdout._width", 80)
    table = succeed("compare", "--plot", "gaps.png").stdout
    assert "problem.path=a_rather_long_name_of_a_file.csv" in table
    assert " inf " in table


@seeded
@given(
    st.lists(st.sampled_from(["\\", "${", "oc.env:HOME", "}", "$", "'", " ", "1e3"]), min_size=1)
)
def test_stored_text_stays_text(pieces):
    text = "".join(pieces)
    stored = {"choices": {}, "problem": {"path": text, "other": None}}
    assert from_yaml(to_yaml(stored)) == stored == amend(stored, [])
    assert amend(stored, [f"problem.path=/{text}"])["problem"]["path"] == f"/{text}"


def test_a_config_that_someone_else_stored_is_not_looked_up():
    assert from_yaml("path: ${oc.env:HOME}") == {"path": "${oc.env:HOME}"}


def test_a_glob_stands_for_a_groups_options():
    grid = expand(["problem=spanning_tree", "model=glob(*,exclude=gnn)"])
    assert [member.config["choices"]["model"] for member in grid.members] == ["linear", "mlp"]
    assert "glob picks among" in refusal("sweep", "seed=glob(*)")


def test_there_may_be_nothing_to_resume(project):
    project()
    assert "nothing to resume" in refusal("resume", "latest")
    succeed("train", *PICK)
    assert "nothing to resume" in refusal("resume")


def test_every_page_of_experiments_is_searched(project, monkeypatch):
    project()
    run_id = as_json("train", *PICK)["run_id"]
    client = store.connect()
    for number in range(3):
        client.create_experiment(f"other {number}")
    monkeypatch.setattr(
        client, "search_experiments", partial(client.search_experiments, max_results=2)
    )
    assert [run.info.run_id for run in lookup.search(client, "train")] == [run_id]


@pytest.mark.slow
@pytest.mark.parametrize("line", [1, 3])
def test_the_advice_on_a_deleted_experiment_works_as_written(project, line):
    project("a folder")
    succeed("train", *PICK)
    store.connect().delete_experiment(stored_runs()[0].info.experiment_id)
    advice = refusal("train", *PICK).splitlines()[line]
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    subprocess.run(advice, shell=True, check=True, env=os.environ | {"PATH": path})
    succeed("train", *PICK)


@pytest.fixture
def unavailable(monkeypatch):
    """The error that MLflow's client raises for a server that answers 503."""

    class Unavailable(BaseHTTPRequestHandler):
        def do_POST(self):
            self.send_error(503)

        def log_message(self, *arguments):
            pass

    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_MAX_RETRIES", "0")
    with HTTPServer(("127.0.0.1", 0), Unavailable) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        client = MlflowClient(f"http://127.0.0.1:{server.server_port}")
        with pytest.raises(MlflowException) as caught:
            client.set_tag("a" * 32, "key", "value")
        server.shutdown()
    return caught.value


@pytest.mark.slow
def test_training_goes_on_while_the_server_is_unavailable(unavailable, monkeypatch):
    expected = curves(as_json("train", *TINY_TIMETABLES)["run_id"])
    log_batch, failures = MlflowClient.log_batch, iter(range(15))

    def flaky(client, run_id, metrics=(), **others):
        if metrics and next(failures, None) is not None:
            raise unavailable
        log_batch(client, run_id, metrics, **others)

    monkeypatch.setattr(MlflowClient, "log_batch", flaky)
    monkeypatch.setattr(tracking, "FLUSH_SECONDS", -1)
    monkeypatch.setattr(tracking, "OUTAGE_SECONDS", 0)
    monkeypatch.setattr(store.time, "sleep", lambda seconds: None)
    assert curves(as_json("train", *TINY_TIMETABLES)["run_id"]) == expected
    assert next(failures, None) is None
