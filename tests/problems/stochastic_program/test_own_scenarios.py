"""Scenarios that we make never break a program that every real day suits."""

import numpy as np
import pandas as pd
import pytest

from planning_data import write
from support import as_json, succeed
from two_stage_data import QUICK, write_days

HEAT = np.random.default_rng(0).uniform(0, 1, 50).round(3)
NOISE = np.random.default_rng(1).normal(0, 1, 50)
# By kind, the model and its unknown. Each is at its limit on many days.
CASES = {
    "infeasible": (
        "Maximize\n 5 bake + 3 spare - 8 short\nSubject To\n"
        " demand: bake + spare - short = 3\n line: bake + spare <= 10\nEnd\n",
        {"demand": np.clip(14 * HEAT + NOISE, 0, 10).round(2)},
    ),
    "whole numbers": (
        "Minimize\n 2 bake + over + 6 under\nSubject To\n demand: bake - over + under = 3\n"
        "Bounds\n bake <= 30\n over <= 30\n under <= 30\nGeneral\n bake over under\nEnd\n",
        {"demand": (10 + 5 * HEAT + NOISE).round()},
    ),
    "unbounded": (
        "Maximize\n 4 sell - 2 bake - 5 buy\nSubject To\n stock: sell - bake - buy <= 0\n"
        "Bounds\n bake <= 10\nEnd\n",
        {"sell": np.clip(7 * HEAT + NOISE, 0.5, 5).round(2)},
    ),
}


@pytest.mark.parametrize("kind", CASES)
def test_every_method_plans_every_day(kind):
    model, unknown = CASES[kind]
    write("m.lp", model)
    dates = pd.date_range("2024-01-01", periods=50).astype(str)
    pd.DataFrame({"date": dates, "heat": HEAT, **unknown}).to_csv("days.csv", index=False)
    settings = [
        "problem.scenarios=3",
        "trainer.epochs=1",
        "problem.chosen={quantile:0.9,leaf_size:5}",
    ]
    report = as_json("train", *QUICK, *settings)
    write("hot.csv", "date,heat\n2025-01-01,1.47\n")
    for method in ("model", *report["baselines"]):
        succeed("predict", "latest", "hot.csv", "--method", method, "--out", "plan.csv")
        if kind != "whole numbers" and method not in ("history", "trees"):
            assert pd.read_csv("plan.csv")["solution:bake"][0] == pytest.approx(10)


def test_a_reference_of_zero_gives_a_verdict_in_money():
    write_days(
        60, "Minimize\n 2 over + 2 under\nSubject To\n demand: bake - over + under = 5\nEnd\n"
    )
    trained = succeed("train", *QUICK)
    report = as_json("evaluate", "latest")
    verdict, costs = report["verdict"], report["baselines"][report["verdict"]["baseline"]]
    assert verdict["measure"] == "test_cost"
    assert verdict["difference"] == pytest.approx(
        costs["test_cost"] - report["metrics"]["test_cost"]
    )
    low, high = verdict["interval"]
    assert -100 < low < verdict["difference"] < high < 100
    assert (verdict["outcome"] == "tie") == (low < 0 < high)
    compared = succeed("compare").stdout
    assert f"{report['metrics']['test_cost']:.2f}‡" in compared
    assert "val cost" in trained.stderr
    assert "gap " not in trained.stdout.partition("Gaps are")[2].replace("Try a lower", "")
    assert "inf " not in trained.stdout
