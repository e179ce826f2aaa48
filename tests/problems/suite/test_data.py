"""The generated data, against PyEPO's fingerprints and published results."""

import csv
import json

import numpy as np
import pytest
from sklearn.model_selection import train_test_split

from inferopt.learning.options.build import build
from inferopt.problems.modelling.ridge import fit_ridges
from inferopt.problems.suite.generator import SuiteData, generate_knapsacks
from inferopt.runner.configuration.config import resolve

from support import ROOT, assert_near, trainer_and_data

SUITE = ROOT.parent / "shared" / "data" / "suite"
needs_published = pytest.mark.skipif(
    not SUITE.is_dir(), reason="the published figures are not beside the checkout"
)
DATA_KEYS = ("n_train", "n_test", "features", "degree", "noise", "seed", "split_seed")


def problem_of(case):
    lines = [f"problem={case['problem'].replace('grid', 'grid_path')}", "problem.data.n_val=0"]
    lines += [f"problem.data.{key}={case[key]}" for key in DATA_KEYS if key in case]
    lines += [f"problem.{k}={case[k]}" for k in ("size", "dimensions", "capacity") if k in case]
    return build("problem", resolve(lines)["problem"])


def least_squares_regret(problem):
    """The training instances need no optimum, which takes long for the large tours."""
    dataset, rows, test = problem.dataset, problem.data.rows("train"), problem.load("test")
    if problem.task.entries < 1000:
        predictions = problem.baselines()["least_squares"].predict([s.instance for s in test])
        decisions = [found.decision for found in predictions]
    else:
        [fit] = fit_ridges(dataset.features[rows, None], dataset.costs[rows], [0], True)
        features = dataset.features[problem.data.rows("test"), None]
        decisions = problem.task.solve(-fit.predict(features))
    costs = sum(problem.cost(y, s.instance) for y, s in zip(decisions, test, strict=True))
    optima = np.array([sample.reference for sample in test])
    return 100 * (costs - optima.sum()) / np.abs(optima).sum()


@needs_published
@pytest.mark.parametrize("number", range(12))
def test_the_data_has_pyepos_fingerprint(number):
    case = json.loads((SUITE / "fingerprints.json").read_bytes())["cases"][number]
    problem, is_portfolio = problem_of(case), case["problem"] == "portfolio"
    arrays = {"x": problem.dataset.features, "costs": problem.dataset.costs}
    if is_portfolio:
        arrays["covariance"] = problem.task.covariance
        assert problem.task.limit == pytest.approx(case["risk_limit"], rel=1e-9)
    if "weights" in case:
        arrays["weights"] = problem.task.weights / 100
    for name, array in arrays.items():
        assert (list(array.shape), array.dtype) == (case[name]["shape"], case[name]["dtype"])
        found = [array.sum(dtype=float), *array.ravel()[:4], array.ravel()[-1]]
        expected = [case[name]["sum"], *case[name]["first"], case[name]["last"]]
        assert found == pytest.approx(expected, rel=1e-9)
    for split in ("train", "test"):
        assert problem.data.rows(split)[:4].tolist() == case[f"first_{split}_rows"]
    test = problem.load("test")
    optimum = abs(np.mean([sample.reference for sample in test]))
    assert optimum == pytest.approx(case["test_mean_optimum"], rel=1e-5 if is_portfolio else 1e-6)
    if "first_test_optimum_edges" in case:
        assert np.flatnonzero(test[0].y_true).tolist() == case["first_test_optimum_edges"]
    tolerance = 5e-3 if is_portfolio else 1e-3
    assert_near(least_squares_regret(problem), case["least_squares_regret_pct"], tolerance)


@needs_published
@pytest.mark.parametrize("name", ["grid", "knapsack", "tsp"])
def test_least_squares_has_the_published_regret(name):
    with (SUITE / "published.csv").open() as file:
        rows = [
            row
            for row in csv.DictReader(file)
            if (row["source"], row["problem"], row["method"])
            == ("pyepo2022", name, "least_squares")
            and row["seed"] != "mean"
        ]
    assert len(rows) == 160
    for row in rows[13::17]:
        case = {key: row[key] for key in ("problem", "degree", "n_train", "noise", "seed")}
        regret = least_squares_regret(problem_of(case | {"split_seed": row["seed"]}))
        assert_near(regret, float(row["regret_pct"]), 5e-3 if name == "tsp" else 1e-4)


def settings(**changes):
    known = {"features": 3, "degree": 2, "noise": 0.5, "seed": 1, "split_seed": 7}
    return SuiteData(**{"n_train": 20, "n_val": 5, "n_test": 10} | known | changes)


def test_the_splits_are_scikit_learns_and_validation_takes_the_last_training_rows():
    train, test = train_test_split(np.arange(35), test_size=10, random_state=7)
    found = [settings().rows(split).tolist() for split in ("train", "val", "test")]
    assert found == [train[:20].tolist(), train[20:].tolist(), test.tolist()]


def test_the_floor_knows_the_mean_of_values_that_are_rounded_up():
    noisy, exact = (generate_knapsacks(settings(n_train=20_000, noise=e), 6, 1) for e in (0.5, 0))
    assert_near((noisy.costs - noisy.mean_costs).mean(0), np.zeros(6), 0.03)
    assert_near(exact.mean_costs, exact.costs)


@pytest.mark.parametrize("name", ["grid_path", "tsp", "portfolio"])
def test_the_floor_knows_the_mean_costs(name):
    dataset = problem_of({"problem": name.removesuffix("_path"), "n_train": 3000}).dataset
    errors = dataset.costs - dataset.mean_costs
    assert abs(errors.mean()) < 0.02 * errors.std()


@pytest.mark.slow
@needs_published
@pytest.mark.parametrize(
    ("method", "lines"),
    [
        ("two_stage_adam", "loss=two_stage"),
        ("spo_plus", "loss=spo_plus"),
        ("cave_exact", "loss=cave loss.kind=exact"),
        ("cave_inner", "loss=cave"),
        ("cave_hybrid", "loss=cave loss.kind=hybrid"),
    ],
)
def test_a_training_with_the_published_settings_has_the_published_regret(method, lines):
    with (SUITE / "published.csv").open() as file:
        wanted = ["cave2024", "grid", "5x5", "4", "1000", "0.5", method, "43"]
        [published] = [float(row[9]) for row in csv.reader(file) if row[:8] == wanted]
    settings = "experiment=published_grid", "seed=43", "trainer.validate_every=20"
    trainer, data = trainer_and_data(*settings, *lines.split())
    list(trainer.epochs(data))
    assert_near(trainer.keep_best(data)[1]["test_total_gap_pct"], published, 0.02)
