"""`refit`, for a program whose objective is predicted."""

import shutil

import numpy as np
import pandas as pd
import pytest

from inferopt.problems.contract import Sample
from inferopt.problems.modelling.regression_search import Candidates, Observations, RegressionSearch
from inferopt.runner.runs.lookup import open_model

from support import ROOT, as_json, refusal

TRAIN = ["train", "problem=linear_program", "problem.model_file=m.lp", "problem.data.path=t.csv"]


@pytest.mark.parametrize("kind", ["ridge", "link", "trees"])
def test_a_choice_gives_the_regression_that_was_chosen(kind):
    rng = np.random.default_rng(0)
    inputs = rng.normal(size=(60, 3, 2)).astype(np.float32)
    targets = np.exp(inputs @ [1, 0.5] + rng.normal(0, 0.3, (60, 3))) * [1, 2, 5]
    data = Observations(inputs, targets, [Sample(row, 0.0) for row in targets])

    def error(thetas, samples):
        return np.abs(thetas - [sample.instance for sample in samples]).mean()

    search = RegressionSearch(
        data.take(np.arange(40)), data.take(np.arange(40, 60)), error, Candidates()
    )
    best = search.best(kind)
    assert search.fit_again(kind, best.choice).predict(inputs) == pytest.approx(
        best.predict(inputs)
    )


def test_refit_fits_the_chosen_baselines_to_every_row_and_tunes_nothing(monkeypatch):
    shutil.copy(ROOT / "examples" / "bakery" / "bakery.lp", "m.lp")
    days = pd.read_csv(ROOT / "examples" / "bakery" / "days.csv").drop(columns="rhs:oven")
    days[:30].to_csv("t.csv", index=False)
    first = as_json(*TRAIN, "trainer.epochs=2", "trainer.min_steps=1", "problem.split_by=time")
    days[:40].to_csv("t.csv", index=False)
    monkeypatch.setattr(RegressionSearch, "_merit", None)
    again = as_json("refit", "latest")
    assert (again["data"]["n_train"], again["data"]["n_test"]) == (40, 0)
    assert again["metrics"]["best_epoch"] == first["metrics"]["best_epoch"]
    assert list(again["baselines"]) == list(first["baselines"])
    problem = open_model("latest").pipeline().problem
    mean = (
        problem.baselines()["mean"].predict([problem.load("train")[0].instance])[0].theta
        * problem.schema.unit
    )
    assert mean == pytest.approx(days[:40][problem.schema.variables].mean().to_numpy())
    assert "as `refit` writes it" in refusal(*TRAIN, "+problem.chosen.ridge.penalty=1")


def test_a_problem_with_no_table_is_refused():
    as_json(
        "train",
        "problem=grid_path",
        "trainer.epochs=1",
        "problem.data.n_train=8",
        "problem.data.n_val=4",
        "problem.data.n_test=0",
    )
    assert "learns from a table" in refusal("refit", "latest")
