"""The link regression, and the newer methods on a user's own program."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.linear_model import Ridge

from inferopt.problems.modelling.link import LinkRegression
from inferopt.problems.modelling.predictor import Predictor

from support import as_json, assert_near, refusal, succeed, trainer_and_data

OFFSETS, WEIGHTS = np.array([0.0, 2.0, 300.0]), np.array([[1, 0], [0.5, -1], [0, 0.8]])


def draw(count, rows=1):
    rng = np.random.default_rng(count)
    features = rng.normal(size=(count, rows, 2))
    means = OFFSETS + np.exp((features * WEIGHTS).sum(-1)) * [1, 1, 100]
    return features, means * rng.uniform(0.7, 1.3, means.shape), means


@pytest.mark.parametrize("rows", [1, 3], ids=["wide", "long"])
@pytest.mark.parametrize("sign", [1, -1])
def test_it_starts_from_a_ridge_on_logarithms_and_ends_at_the_true_means(sign, rows):
    features, costs, means = draw(2000, rows)
    regression = LinkRegression(features, sign * costs)
    [start] = regression.by_logarithms([1e-6], per_entry=True)
    plain = Ridge(2e-3).fit(features[:, -1], np.log(costs[:, -1])).predict(features[:, -1])
    assert_near(np.log(sign * start.predict(features)[:, -1]), plain, 1e-6)
    stored = Predictor.from_text(Predictor(regression.refined(start, 1e-6)).to_text())
    errors = [np.abs(fit.predict(features) / (sign * means) - 1).mean() for fit in (start, stored)]
    assert errors[1] < 0.01 < 0.04 < errors[0]


def test_zeros_both_signs_and_wild_features_give_finite_predictions():
    features, costs, _ = draw(100)
    costs[:, 0], costs[:, 1] = 0, costs[:, 1] - 4
    regression = LinkRegression(features, costs)
    fit = regression.refined(regression.by_logarithms([1e-6], True)[0], 1e-6)
    assert np.abs(fit.predict(1e6 * features)).max() < 10 * costs.max()
    assert np.abs(fit.predict(features)[:, 0]).max() < 0.01
    assert np.corrcoef(fit.predict(features)[:, 1], costs[:, 1])[0, 1] > 0.8


def program(shift=0.0, kind="Binaries"):
    features, costs, _ = draw(150)
    columns = dict(zip("abc", (costs * [3, 1, 0.01] + shift).T, strict=True))
    pd.DataFrame(columns | {"sun": features[:, 0, 0], "wind": features[:, 0, 1]}).to_csv("t.csv")
    Path("m.lp").write_text(f"Minimize\n a\nSubject To\n a + b + c = 1\n{kind}\n a b c\nEnd")
    return ["problem=linear_program", "problem.model_file=m.lp", "problem.data.path=t.csv"]


@pytest.mark.slow
def test_link_competes_on_a_table_of_one_sign_and_is_a_model_that_needs_the_table_no_more():
    lines = [*program(), "model=link", "trainer.lr=1e-12", "trainer.epochs=1"]
    report = as_json("train", *lines)
    assert report["metrics"]["test_cost"] == report["baselines"]["link"]["test_cost"]
    succeed("export", "latest", "model")
    Path("t.csv").rename("new.csv")
    methods = ["--method", "model"], ["--baseline", "link"]
    decided = [as_json("predict", "model", "new.csv", *o) for o in methods]
    assert decided[0]["cost"] == decided[1]["cost"]


def test_link_is_not_offered_for_a_table_with_both_signs():
    lines = program(shift=-2.0)
    assert "link" not in trainer_and_data(*lines)[0].pipeline.problem.baselines()
    assert "all of one sign" in refusal("train", *lines, "model=link")


@pytest.mark.slow
@pytest.mark.parametrize("line", ["loss=cave", "loss=lava", "trainer.neighbours=5"])
def test_the_newer_methods_learn_on_a_model_file(line):
    trainer, data = trainer_and_data(*program(), line, "problem.start=zero", "trainer.epochs=3")
    first, *_, last = trainer.epochs(data)
    assert last["val_gap_pct"] < first["val_gap_pct"] / 2
    assert (last["oracle_calls"] == 0) == line.startswith("loss")


def test_cave_says_why_it_cannot_train_on_general_integers():
    assert "not 0/1" in refusal("train", *program(kind="Generals"), "loss=cave")


@pytest.mark.slow
def test_a_table_with_no_validation_rows_trains():
    report = as_json("train", *program(), "problem.data.n_val=0", "trainer.epochs=4")
    assert (report["metrics"]["best_epoch"], report["verdict"]["baseline_chosen_on"]) == (4, "test")
