"""The four benchmarks through the commands."""

import csv
from pathlib import Path

import numpy as np
import pytest

from inferopt.learning.scoring.report import score_baselines
from inferopt.problems.modelling.regression_search import RegressionSearch
from inferopt.problems.suite import generator
from inferopt.runner.training.checkpoint import Snapshot

from support import as_json, assert_near, figures, invoke, refusal, succeed, trainer_and_data

TINY = ["problem.data.n_train=40", "problem.data.n_val=10", "problem.data.n_test=20"]
TINY += ["problem.data.features=2", "trainer.epochs=1"]
SIZES = {"grid_path": ("[2,3]", 7), "knapsack": (6, 6), "tsp": (5, 10), "portfolio": (6, 6)}


def tiny(name):
    return [f"problem={name}", f"problem.size={SIZES[name][0]}", *TINY]


def table(name, header, *rows):
    Path(name).write_text("\n".join(",".join(map(str, row)) for row in (header, *rows)))
    return name


def rows_of(text):
    return list(csv.reader(text.splitlines()))


@pytest.mark.parametrize("name", SIZES)
def test_a_run_shows_the_floor_and_its_rivals_and_then_decides_on_a_users_file(name):
    report = as_json("train", *tiny(name))
    assert list(report["baselines"]) == ["least_squares", "link", "trees"]
    assert report["verdict"]["measure"] == "test_total_gap_pct"
    for scores in (report["metrics"], *report["baselines"].values()):
        assert ("test_unambiguous_regret_pct" in scores) == (name != "portfolio")
    again = as_json("evaluate", "latest")["metrics"]
    for key in ("test_total_gap_pct", "test_floor_gap_pct"):
        assert again[key] == report["metrics"][key]
    costs = [f"c{k}" for k in range(SIZES[name][1])]
    source = table(
        "new.csv", ["id", "x1", "x2", *costs], ["=a", 0.1, -1, *range(1, len(costs) + 1)]
    )
    solved = as_json("solve", source, *tiny(name)[:-1], "--plot", "solved.png")
    assert solved["optimal"]
    for options in (["--plot", "model.png"], ["--baseline", "trees"]):
        decided = as_json("predict", "latest", source, "--out", "out.csv", *options)
        assert decided["cost"] >= solved["cost"] - 1e-6
        assert {row[0] for row in rows_of(Path("out.csv").read_text())} == {"instance", "'=a"}


def test_solve_writes_the_optimal_tour_in_its_order():
    cheap = {(0, 2), (2, 4), (1, 4), (1, 3), (0, 3)}
    costs = [1 if (i, j) in cheap else 9 for i in range(5) for j in range(i + 1, 5)]
    source = table("costs.csv", [f"Cost {k}" for k in range(1, 11)], costs)
    rows = rows_of(succeed("solve", source, "problem=tsp", "problem.size=5").stdout)
    assert rows[0] == ["instance", "edge", "from", "to"]
    assert [" ".join(row) for row in rows[1:]] == [
        "1 1 0 2",
        "1 8 2 4",
        "1 6 4 1",
        "1 5 1 3",
        "1 2 3 0",
    ]
    message = refusal("solve", source, "problem=tsp")
    assert "need 190 columns, cost_1 to cost_190" in message
    assert "has 10, from Cost 1 to Cost 10" in message


def test_a_constant_prediction_has_the_unambiguous_regret_of_the_worst_decision():
    trainer, data = trainer_and_data(*tiny("grid_path"), "model=linear", "trainer.lr=1e-12")
    list(trainer.epochs(data))
    costs, task = np.array([s.instance.costs for s in data["test"]]), trainer.pipeline.problem.task
    worst, best = ((task.solve(sign * costs) * costs).sum() for sign in (1, -1))
    metrics = trainer.keep_best(data)[1]
    assert_near(metrics["test_unambiguous_regret_pct"], 100 * (worst / best - 1), 1e-4)
    assert metrics["test_total_gap_pct"] < metrics["test_unambiguous_regret_pct"]


def test_with_no_noise_the_floor_is_optimal_and_still_no_rival():
    result = succeed("train", *tiny("grid_path"), "problem.data.noise=0")
    assert "floor" not in result.stdout.partition("Verdict")[2]
    assert [line.split() for line in result.stdout.splitlines() if "floor  " in line] == [
        ["floor", "0.00%"]
    ]


def test_the_default_model_starts_as_link_which_beats_least_squares_on_tours():
    sizes = "problem.data.n_train=400", "problem.data.n_test=200", "problem.data.degree=6"
    trainer, data = trainer_and_data("problem=tsp", "problem.size=8", *sizes, "trainer.epochs=1")
    untrained, rivals = (
        next(trainer.epochs(data)),
        score_baselines(trainer.pipeline.problem, data)[1],
    )
    assert_near(untrained["val_total_gap_pct"], rivals["link"]["val_total_gap_pct"], 1e-6)
    assert rivals["link"]["test_total_gap_pct"] < rivals["least_squares"]["test_total_gap_pct"] / 2


@pytest.mark.parametrize("n_val", [0, 10])
def test_neither_test_rows_nor_mean_costs_reach_a_model_or_a_baseline(n_val, monkeypatch):
    def learned(cache):
        monkeypatch.setenv("INFEROPT_CACHE", cache)
        trainer, data = trainer_and_data(*tiny("grid_path"), f"problem.data.n_val={n_val}")
        list(trainer.epochs(data))
        cases = [sample.instance for sample in data["train"]]
        rules = trainer.pipeline.problem.baselines().values()
        thetas = (np.array([found.theta for found in rule.predict(cases)]) for rule in rules)
        return [trainer.pipeline.encode(cases).detach(), *thetas]

    def spoiled(data, arcs):
        dataset = generate(data, arcs)
        dataset.costs[data.rows("test")] **= 2
        dataset.features[data.rows("test")] += 1
        dataset.mean_costs[:] = 1
        return dataset

    before, generate = learned("first"), generator.generate_paths
    monkeypatch.setattr(generator, "generate_paths", spoiled)
    assert np.array_equal(before, learned("second"))


def test_with_no_validation_the_last_epoch_is_kept_and_folds_tune_the_baselines(monkeypatch):
    merit, judged = RegressionSearch._merit, []

    def recorded(search, fits, folds, to_beat):
        judged.extend(folds)
        return merit(search, fits, folds, to_beat)

    monkeypatch.setattr(RegressionSearch, "_merit", recorded)
    monkeypatch.setenv("INFEROPT_CACHE", "cache")
    lines = [*tiny("grid_path"), "problem.data.n_val=0", "trainer.epochs=3", "trainer.lr=3"]
    report = as_json("train", *lines)
    assert (report["metrics"]["best_epoch"], report["data"]["n_val"]) == (3, 0)
    assert judged
    for fitted_to, held_out in judged:
        names = [{s.instance.name for s in part.samples} for part in (fitted_to, held_out)]
        assert (list(map(len, names)), len(names[0] | names[1])) == ([30, 10], 40)
    assert "a search needs validation" in invoke("tune", *lines[:-1], "--trials", "1").stderr


@pytest.mark.slow
def test_a_sweep_with_the_published_settings_draws_new_data_for_each_seed():
    lines = ["experiment=published_grid", "problem.data.n_train=40", "problem.data.n_test=9"]
    result = succeed("sweep", *lines, "loss=cave", "seed=42,43", "trainer.epochs=1")
    assert "seed 42" in result.stdout
    assert "seed 43" in result.stdout
    succeed("compare", "--plot", "curves.png")


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice",
    [
        *(f"{name} loss=cave" for name in SIZES),
        "grid_path loss=lava",
        "knapsack loss=lava",
    ],
)
def test_cave_and_lava_learn_with_no_solver_call(choice):
    name, loss = choice.split()
    lines = [*tiny(name), loss, "model=linear", "model.start=random", "trainer.lr=0.1"]
    lines += ["problem.data.n_train=100", "problem.data.n_val=60", "trainer.epochs=8"]
    trainer, data = trainer_and_data(*lines, *["problem.size=24"] * (name == "knapsack"))
    first, *_, last = trainer.epochs(data)
    assert last["val_total_gap_pct"] < 0.7 * first["val_total_gap_pct"]
    assert last["oracle_calls"] == 0


def test_knn_targets_are_solved_once_and_a_resumed_run_ends_the_same():
    lines = [*tiny("tsp"), "model=linear", "trainer.neighbours=3", "trainer.epochs=2"]
    whole, data = trainer_and_data(*lines)
    snapshots = [Snapshot.of(whole) for _ in whole.epochs(data)]
    assert [metrics["oracle_calls"] for metrics in whole.history] == [120, 160, 200]
    resumed, data = trainer_and_data(*lines)
    snapshots[1].restore(resumed)
    assert figures(*resumed.epochs(data)) == figures(whole.history[-1])
    plain, data = trainer_and_data(*lines, "trainer.neighbours=0")
    assert list(plain.epochs(data))[-1]["loss"] != whole.history[-1]["loss"]


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("problem=tsp problem.size=101", "problem.size must be at most 100"),
        ("problem=grid_path problem.size=5", "such as [5,5]"),
        ("problem=grid_path problem.size=[101,2]", "at most 100"),
        ("problem=knapsack problem.size=501", "at most 500"),
        ("problem=portfolio problem.size=501", "at most 500"),
        ("problem=portfolio problem.data.noise=0", "data.noise must be a positive"),
        ("problem=tsp problem.data.n_train=900000", "the limit is 50,000,000"),
        ("problem=tsp loss=lava", "exponentially many neighbours"),
        ("problem=portfolio loss=lava", "no vertex"),
        ("problem=warcraft loss=cave", "does not state"),
        ("problem=tsp model=linear loss=expected_cost trainer.neighbours=2", "reads none"),
    ],
)
def test_what_cannot_work_is_refused_with_its_cause(line, message):
    assert message in refusal("train", *line.split())
