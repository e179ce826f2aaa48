"""`predict` decides with the method that was best in validation."""

import shutil
from pathlib import Path

import pytest

from inferopt.learning.scoring import verdict
from inferopt.problems import Problem

from dispatch_data import TINY_DISPATCH, network_text, toy_network
from planning_data import PRICES, write, write_prices
from support import TINY_TIMETABLES, as_json, refusal, succeed
from two_stage_data import QUICK, write_days

OWN = """
import numpy as np
from inferopt.problems import CustomProblem, Example

class Noise(CustomProblem):
    def oracle(self, theta):
        return np.eye(len(theta))[theta.argmax()]

    def dataset(self, split):
        rng = np.random.default_rng(len(split))
        return [Example(rng.normal(size=(4, 2)), objective=rng.uniform(1, 9, 4)) for _ in range(9)]

    def baselines(self):
        return {"peeking": lambda example: self.oracle(example.objective)}
"""


def test_a_baseline_that_won_decides_in_the_run_its_export_and_its_refit():
    write_prices()
    write("next.csv", "date,heat,tea,coffee\n2025-01-01,-1.9,19,9\n2025-01-02,0,5,9\nx,1.9,19,9\n")
    trained = succeed("train", *PRICES)
    assert "predict decides with trees" in trained.stdout
    succeed("export", "latest", "folder")
    assert as_json("refit", "latest")["method"] == "trees"
    for file in ("days.csv", "m.lp"):
        Path(file).unlink()
    for run in ("folder", "latest"):
        decided = as_json("predict", run, "next.csv")
        assert (decided["method"], decided["cost"]) == ("trees", -(19 + 9 + 19))
    assert "method: trees" in succeed("predict", "folder", "next.csv").stderr
    forced = as_json("predict", "folder", "next.csv", "--method", "model")
    assert forced["method"] == "model"
    assert forced["cost"] > -47
    for flag in ("--method", "--baseline"):
        assert as_json("predict", "folder", "next.csv", flag, "mean")["method"] == "mean"
    assert "trees" in refusal("predict", "folder", "next.csv", "--method", "tres")


def test_a_trial_holds_the_baseline_that_beat_it():
    write_prices()
    search = ["tune", *PRICES, "trainer.lr=interval(0.001,0.01)", "launcher.workers=1"]
    runs = as_json("compare", as_json(*search, "--trials", "2")["run_id"])["groups"]
    shutil.move("days.csv", "gone.csv")
    methods = [as_json("predict", group["run_ids"][0], "gone.csv")["method"] for group in runs]
    assert methods == ["trees", "trees"]


@pytest.mark.parametrize(
    ("model", "expected"), [(2.0, "b"), (1.0, "model"), (1.00001, "model"), (float("nan"), "b")]
)
def test_only_validation_chooses_and_an_equal_score_goes_to_the_model(model, expected):
    baselines = {
        "a": {"val_gap_pct": 1.5, "test_gap_pct": 0.0},
        "b": {"val_gap_pct": 1.0, "test_gap_pct": 9.0},
    }
    scores = {"val_gap_pct": model, "test_gap_pct": 5.0}
    assert verdict.deciding_method(Problem(), scores, baselines) == expected


def test_a_rule_that_needs_the_answer_never_decides():
    write("own/noise.py", OWN)
    write("own/problem/noise.yaml", "_target_: noise.Noise\n")
    report = as_json("train", "--config-dir", "own", "problem=noise", "trainer.epochs=1")
    assert report["baselines"]["peeking"]["val_gap_pct"] == 0 < report["metrics"]["val_gap_pct"]
    assert report["method"] in ("model", "ridge", "link", "trees")


def test_demand_follows_its_verdict():
    write_days()
    report = as_json("train", *QUICK, "trainer.epochs=1", "trainer.lr=1e-9", "model.scenarios=1")
    best = min(report["baselines"], key=lambda name: report["baselines"][name]["val_cost"])
    assert report["baselines"][best]["val_cost"] < report["metrics"]["val_cost"]
    decided = succeed("predict", "latest", "days.csv")
    assert f"method: {best}" in decided.stderr
    assert decided.stdout == succeed("predict", "latest", "days.csv", "--baseline", best).stdout


def test_an_untrained_scheduler_yields_to_a_rule():
    settings = [*TINY_TIMETABLES, "problem.decoder=none", "trainer.lr=1e-9", "trainer.epochs=1"]
    report = as_json("train", *settings)
    assert report["method"] == report["verdict"]["baseline"]


def test_a_benchmark_s_export_fits_its_baseline_no_second_time(monkeypatch):
    sizes = ["problem.data.n_train=40", "problem.data.n_val=20", "problem.data.n_test=5"]
    report = as_json(
        "train", "problem=grid_path", "model=linear", *sizes, "trainer.epochs=1", "trainer.lr=1e-9"
    )
    assert report["method"] != "model"
    write("x.csv", "x1,x2,x3,x4,x5\n0,1,0,1,0\n")
    monkeypatch.setattr("inferopt.problems.suite.baselines.RegressionSearch", None)
    assert as_json("predict", "latest", "x.csv")["method"] == report["method"]


def test_dispatch_keeps_its_tuned_baselines_and_needs_no_history():
    write("city.txt", network_text(toy_network()))
    orders = [f"o{k},{k + 2},3600,{14400 + 1800 * (k % 4)},{1 + k % 5},300" for k in range(12)]
    header = "order,location,open,close,demand,service\n"
    write("orders.csv", header + "\n".join(orders))
    rows = [
        f"{day},{3600 * (k % 3)},{order}"
        for day in range(6)
        for k, order in enumerate(orders[day:])
    ]
    write("history.csv", f"day,release,{header}" + "\n".join(rows))
    files = ["problem.network_path=city.txt", "problem.data.path=history.csv", "model=linear"]
    report = as_json("train", *TINY_DISPATCH, *files)
    assert as_json("evaluate", "latest")["baselines"] == report["baselines"]
    Path("history.csv").unlink()
    for name in report["baselines"]:
        wave = ["orders.csv", "problem.now=1:00", "--method", name]
        assert as_json("predict", "latest", *wave)["method"] == name
