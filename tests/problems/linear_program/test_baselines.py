"""The regressions against scikit-learn, and how one of them is chosen."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from sklearn.ensemble import ExtraTreesRegressor
from sklearn.linear_model import Ridge

from inferopt.problems.linear_program import LinearProgram
from inferopt.problems.linear_program.baselines import Tuning
from inferopt.problems.modelling.forest import Forest, as_arrays, fit_forest
from inferopt.problems.modelling.predictor import Predictor, Sizes
from inferopt.problems.modelling.regression_search import (
    PENALTIES,
    Candidates,
    Observations,
    RegressionSearch,
)
from inferopt.problems.modelling.ridge import fit_ridges
from inferopt.runner.runs.lookup import open_model

from support import ROOT, as_json, assert_near

DATA = ROOT.parent / "shared" / "data"


def draw(entries_with_features):
    rng = np.random.default_rng(0)
    features = rng.normal(size=(60, entries_with_features, 4)).astype(np.float32)
    return features, features[..., 0] * [1, 2, 3] + [5, 0, -5] + rng.normal(size=(60, 3))


@pytest.mark.parametrize("rows", [1, 3], ids=["wide", "long"])
def test_a_ridge_for_each_variable_is_scikit_learns(rows):
    features, targets = draw(rows)
    [fit] = fit_ridges(features, targets, [0.3], per_entry=True)
    for k in range(3):
        own = features[:, k % rows]
        expected = Ridge(0.3 * 60).fit(own, targets[:, k]).predict(own)
        assert_near(fit.predict(features)[:, k], expected, 1e-4)


def test_a_shared_ridge_has_a_free_intercept_for_each_variable():
    features, targets = draw(3)
    [fit] = fit_ridges(features, targets, [0.3], per_entry=False)
    # Columns this large are as good as unpenalised.
    design = np.column_stack([features.reshape(180, 4), 1e4 * np.tile(np.eye(3), (60, 1))])
    expected = Ridge(0.3 * 180, fit_intercept=False).fit(design, targets.ravel()).predict(design)
    assert_near(fit.predict(features).ravel(), expected, 1e-4)


def test_a_ridge_with_more_features_than_rows_decomposes_no_matrix_of_features(monkeypatch):
    rng = np.random.default_rng(0)
    features, targets = rng.normal(size=(12, 1, 300)), rng.normal(size=(12, 3))
    expected = Ridge(0.3 * 12).fit(features[:, 0], targets).coef_
    monkeypatch.setattr(np.linalg, "eigh", None)
    [fit] = fit_ridges(features, targets, [0.3], per_entry=True)
    assert_near(fit.weights, expected)


def test_the_regression_with_the_best_score_on_held_out_data_is_chosen():
    features, targets = draw(1)
    data = Observations(features, targets, list(range(60)))
    training, validation = data.take(np.arange(40)), data.take(np.arange(40, 60))
    scored = []

    def size(thetas, samples):
        """Favours the strongest penalty, which the error in θ does not."""
        scored.append((thetas[:20].std(0).sum(), samples))
        return scored[-1][0]

    candidates = Candidates(shared_weights=False, sized=False)
    best = RegressionSearch(training, validation, size, candidates).best("ridge")
    assert best.predict(validation.inputs).std(0).sum() == min(score for score, _ in scored)
    assert all(samples[:20] == validation.samples for _, samples in scored)


def test_no_fold_is_scored_on_what_it_was_fitted_to():
    rng = np.random.default_rng(0)
    # So many features that a ridge fits any targets that it has seen.
    data = Observations(rng.normal(size=(24, 1, 200)), rng.normal(size=(24, 2)), list(range(24)))
    errors = []

    def error(thetas, samples):
        errors.extend(np.abs(thetas - data.targets[samples]).sum(1))
        return 0.0

    parts = data.take(np.arange(16)), data.take(np.arange(16, 24))
    RegressionSearch(*parts, error, Candidates(shared_weights=False, sized=False)).best("ridge")
    assert len(errors) == 9 * 24
    assert min(errors) > 0.01


def test_trees_kept_as_arrays_predict_as_scikit_learn_does():
    features, targets = draw(1)
    ensemble = ExtraTreesRegressor(9, random_state=0).fit(features[:40, 0], targets[:40])
    forest = Forest(np.zeros(3), np.ones(3), np.eye(3), *as_arrays(ensemble))
    assert_near(forest.predict(features), ensemble.predict(features[:, 0]), 1e-5)


@pytest.mark.parametrize("rows", [1, 3], ids=["wide", "long"])
def test_a_stored_forest_predicts_the_same_and_better_than_the_means(rows):
    features, targets = draw(rows)
    sizes = Sizes.fit(features, targets)
    scaled = (targets / sizes.of(targets))[:45]
    fitted = Predictor(fit_forest(features[:45], scaled, "extra_trees", 1), sizes)
    predicted = Predictor.from_text(fitted.to_text()).predict(features[45:])
    assert_near(predicted, fitted.predict(features[45:]), 0)
    assert (predicted - targets[45:]).std() < 0.8 * (targets.mean(0) - targets[45:]).std()


def test_nothing_that_is_fitted_or_chosen_depends_on_the_test_instances():
    Path("model.lp").write_text("Maximize\n a + b + c\nSubject To\n one: a + b + c <= 1\nEnd")
    features, targets = draw(1)
    table = pd.DataFrame(np.column_stack([features[:, 0], 9 + targets]), columns=list("wxyzabc"))
    table["split"] = np.repeat(["train", "val", "test"], 20)
    other = table.copy()
    other.loc[40:, list("wxyzabc")] *= [-1, 2, 3, 4, 1, 9, 2]
    states, weights = [], []
    for version in (table, other):
        version.to_csv("days.csv", index=False)
        files = ["problem.model_file=model.lp", "problem.data.path=days.csv"]
        as_json("train", "problem=linear_program", *files, "trainer.epochs=3")
        weights.append(open_model("latest").weights)
        stored = open_model("latest").problem_state["baselines"]
        states.append([Predictor.from_text(text).predict(features) for text in stored.values()])
    assert len(states[0]) == 3
    assert_near(*states, 0)
    assert all(weights[0][key].equal(weights[1][key]) for key in weights[0])


def test_the_baselines_are_judged_on_the_validation_instances(monkeypatch):
    Path("model.lp").write_text("Maximize\n a + b + c\nSubject To\n one: a + b + c <= 1\nEnd")
    features, targets = draw(1)
    table = pd.DataFrame(np.column_stack([features[:, 0], 9 + targets]), columns=list("wxyzabc"))
    table.to_csv("days.csv", index=False)
    problem, judged = LinearProgram("model.lp", {"path": "days.csv"}), set()
    monkeypatch.setattr(
        Tuning, "_gap", lambda _, __, samples, *___: judged.update(map(name, samples)) or 0
    )
    monkeypatch.setenv("INFEROPT_CACHE", "unused cache")

    def name(sample):
        return sample.instance.name

    problem.baselines()
    assert judged - set(map(name, problem.load("train"))) == set(map(name, problem.load("val")))


def test_where_scoring_is_slow_the_candidate_with_the_least_error_is_scored():
    data = Observations(*draw(1), list(range(60)))
    parts = data.take(np.arange(40)), data.take(np.arange(40, 60))
    candidates = Candidates(shared_weights=False, sized=False, score_is_cheap=False)
    best = RegressionSearch(*parts, lambda *_: 0.0, candidates).best("ridge")
    fits = [best, *fit_ridges(*parts[0][:2], PENALTIES, per_entry=True)]
    errors = [np.square(fit.predict(parts[1].inputs) - parts[1].targets).sum() for fit in fits]
    assert errors[0] == min(errors)


@pytest.mark.skipif(not DATA.is_dir(), reason="the real prices are not beside the checkout")
@pytest.mark.slow
def test_the_default_loses_little_of_a_batterys_profit_on_real_prices():
    files = [f"problem.model_file={DATA}/battery/battery.lp"]
    report = as_json(
        "train", "problem=linear_program", *files, f"problem.data.path={DATA}/battery/days.csv"
    )
    assert report["metrics"]["test_total_gap_pct"] <= 2.9
    assert report["baselines"]["ridge"]["test_total_gap_pct"] <= 3.22
