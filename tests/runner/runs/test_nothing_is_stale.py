"""A changed file is never answered from an earlier result, and `latest` is the user's own."""

import os
import sys
from pathlib import Path
from unittest import mock

import pytest

from inferopt.runner.training.checkpoint import Checkpoints

from planning_data import PRICES, write, write_prices
from support import as_json, invoke, refusal, succeed
from two_stage_data import QUICK, write_days

PROBLEM = """
import numpy as np
from inferopt.problems import CustomProblem, Example
from stale_parts import sizes

class Mine(CustomProblem):
    def oracle(self, theta):
        return np.eye(len(theta))[theta.argmax()]

    def dataset(self, split):
        rng = np.random.default_rng(len(split))
        return [Example(x, objective=x[:, 0] + 5) for x in rng.normal(size=(sizes.COUNT, 3, 2))]
"""
LOSS = """
import torch
import stale_helper

class Scaled(torch.nn.Module):
    def forward(self, theta, theta_true):
        return ((theta - stale_helper.SIGN * theta_true) ** 2).mean()
"""
GRID = ["problem=grid_path", "problem.size=[3,3]", "model=linear", "trainer.epochs=2"]
GRID += [f"problem.data.n_{split}=12" for split in ("train", "val", "test")]


def edit(name, old, new):
    """As an editor would, some time after the file was last read."""
    write(name, Path(name).read_text().replace(old, new))
    os.utime(name, (later := Path(name).stat().st_mtime + 2, later))


def interrupted(*arguments):
    note = Checkpoints.note

    def note_and_stop(checkpoints, trainer):
        note(checkpoints, trainer)
        if len(trainer.history) == 2:
            raise KeyboardInterrupt

    with mock.patch.object(Checkpoints, "note", note_and_stop):
        assert invoke("train", *arguments, "trainer.epochs=3").exit_code == 130


@pytest.fixture(autouse=True)
def _own_path(monkeypatch):
    monkeypatch.setattr(sys, "path", list(sys.path))


@pytest.mark.parametrize(
    ("make", "training", "old", "new"),
    [(write_prices, PRICES, "<= 1", "<= 2"), (write_days, QUICK, "3 bake", "30 bake")],
    ids=["prices", "demand"],
)
def test_an_edited_model_file_is_read_or_asked_about(make, training, old, new):
    make(30)
    succeed("train", *training)
    succeed("export", "latest", "folder")
    before = succeed("predict", "latest", "days.csv").stdout
    write("m.lp", "\\ a comment\n" + Path("m.lp").read_text())
    assert succeed("predict", "latest", "days.csv").stdout == before
    edit("m.lp", old, new)
    for command in (["predict", "latest", "days.csv"], ["evaluate", "latest"], ["refit", "latest"]):
        assert "m.lp has changed" in refusal(*command)
    assert succeed("predict", "folder", "days.csv").stdout == before
    assert succeed("predict", "latest", "days.csv", "problem.model_file=stored").stdout == before
    named = [
        succeed("predict", run, "days.csv", f"problem.model_file={name}").stdout
        for run in ("latest", "folder")
        for name in ("m.lp", "./m.lp")
    ]
    assert before not in named
    assert len(set(named)) == 1
    succeed("refit", "latest", "problem.model_file=m.lp")


def test_a_run_is_not_resumed_on_a_table_that_has_changed():
    days = write_prices(40)
    days[:30].to_csv("days.csv", index=False)
    interrupted(*PRICES)
    days.to_csv("days.csv", index=False)
    assert "have changed since run" in refusal("resume")
    days[:30].to_csv("days.csv", index=False)
    assert as_json("resume")["data"]["n_train"] == 18


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda days: days.drop(columns="coffee"), "coffee is missing"),
        (lambda days: days.drop(columns="heat"), "heat is missing"),
        (lambda days: days.assign(queue=days.index % 7), "queue is new"),
    ],
    ids=["target", "feature", "new feature"],
)
def test_refit_needs_the_columns_that_were_tested(change, words):
    days = write_prices(20)
    succeed("train", *PRICES)
    change(days).to_csv("days.csv", index=False)
    assert words in refusal("refit", "latest")


def test_compare_keeps_two_tables_of_one_name_apart():
    days = write_prices(30)
    for seed in (0, 1):
        succeed("train", *PRICES, f"seed={seed}")
    days.assign(tea=days.tea + 1).to_csv("days.csv", index=False)
    succeed("train", *PRICES, "seed=2")
    groups = [(one["settings"], len(one["run_ids"])) for one in as_json("compare")["groups"]]
    assert groups == [({"files": "v1"}, 2), ({"files": "v2"}, 1)]


def test_a_sweep_runs_again_once_a_module_of_its_problem_has_changed():
    write("own/stale_problem.py", PROBLEM)
    write("own/stale_parts/__init__.py", "")
    write("own/stale_parts/sizes.py", "COUNT = 6\n")
    write("own/problem/mine.yaml", "_target_: stale_problem.Mine\n")
    sweep = ["sweep", "problem=mine", "--config-dir=own", "trainer.epochs=1", "seed=0,1"]
    succeed(*sweep)
    write("own/notes.py", "# nothing imports this\n")
    assert "0 to run" in succeed(*sweep).stderr
    edit("own/stale_parts/sizes.py", "6", "7")
    assert [run["data"]["n_train"] for run in as_json(*sweep)["runs"]] == [7, 7]


@pytest.mark.workers
def test_each_loss_gets_the_helper_beside_it_as_it_is_now():
    for folder, sign in (("right", 1), ("wrong", -1)):
        write(f"{folder}/loss.py", LOSS)
        write(f"{folder}/stale_helper.py", f"SIGN = {sign}\n")
    sweep = ["sweep", *GRID, "loss=right/loss.py:Scaled,wrong/loss.py:Scaled", "trainer.lr=0.3"]

    def gaps():
        return [
            run["metrics"]["train_gap_pct"]
            for run in as_json(*sweep, "problem.data.n_val=0", "launcher.workers=1")["runs"]
        ]

    right, wrong = gaps()
    assert right < wrong / 2
    edit("wrong/stale_helper.py", "-1", "+1")
    assert gaps() == [right, right]


def test_latest_is_no_trial_and_no_colleague_s_run(monkeypatch, tmp_path):
    write_prices(20)
    monkeypatch.setenv("MLFLOW_TRACKING_URI", f"sqlite:///{tmp_path}/shared.db")
    mine = as_json("train", *PRICES)["run_id"]
    succeed("tune", *PRICES, "--trials=1")
    assert as_json("predict", "latest", "days.csv")["run_id"] == mine
    with monkeypatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_USERNAME", "colleague")
        theirs = as_json("train", *PRICES)["run_id"]
        assert as_json("predict", "latest", "days.csv")["run_id"] == theirs
    assert as_json("predict", "latest", "days.csv")["run_id"] == mine
