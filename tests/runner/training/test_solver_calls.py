"""Training with a pool of solutions, and with fewer validations."""

import pytest
import torch

from inferopt.layers import CachedOracle
from inferopt.learning.scoring.report import score_model
from inferopt.problems.linear_program.example import write_example
from inferopt.runner.training.checkpoint import Snapshot

from support import TINY_TIMETABLES, as_json, figures, refusal, succeed, trainer_and_data


@pytest.fixture
def knapsack():
    files = [f"{key}={path}" for key, path in write_example().items()]
    sizes = ["problem.data.n_train=48", "problem.data.n_val=20", "problem.data.n_test=5"]
    return ["problem=linear_program", *files, *sizes, "trainer.min_steps=1", "trainer.epochs=9"]


def validated(trainer):
    return [epoch for epoch, metrics in enumerate(trainer.history) if "val_gap_pct" in metrics]


def assert_resumes_exactly(*overrides):
    whole, data = trainer_and_data(*overrides)
    snapshots = [Snapshot.of(whole) for _ in whole.epochs(data)]
    resumed, data = trainer_and_data(*overrides)
    snapshots[2].restore(resumed)
    list(resumed.epochs(data))
    assert list(map(figures, resumed.history)) == list(map(figures, whole.history))
    assert all(map(torch.equal, resumed.parameters, whole.parameters))
    return whole


@pytest.mark.slow
@pytest.mark.parametrize(
    "choices",
    [
        "loss=spo_plus",
        "loss=perturbation_gradient trainer.solve_ratio=0.2",
        "loss=ranking trainer.solve_ratio=1",
        "loss=contrastive trainer.solve_ratio=0.2",
        "loss=mse layer=imle layer.lam=adaptive layer.nb_samples=1 trainer.solve_ratio=0.2",
    ],
)
def test_a_run_with_a_pool_learns_and_resumes_exactly(knapsack, choices):
    history = assert_resumes_exactly(*knapsack, "problem.start=zero", *choices.split()).history
    assert history[-1]["val_gap_pct"] < 0.7 * history[0]["val_gap_pct"]


def test_instances_with_their_own_constraints_resume_exactly():
    cached = assert_resumes_exactly(*TINY_TIMETABLES, "trainer.solve_ratio=0.1")
    solved = assert_resumes_exactly(*TINY_TIMETABLES)
    assert cached.pipeline.oracle.calls == pytest.approx(0.1 * solved.pipeline.oracle.calls, abs=8)


def test_evaluation_is_by_the_solver_and_is_not_counted_as_training(knapsack, monkeypatch):
    trainer, data = trainer_and_data(*knapsack, "trainer.solve_ratio=0")
    list(trainer.epochs(data))
    monkeypatch.delattr(CachedOracle, "query")
    kept = trainer.keep_best(data)[1]
    assert validated(trainer) == [0, 3, 6, 9]
    assert (kept["oracle_calls"], kept["evaluation_oracle_calls"]) == (0, 4 * (32 + 20) + 48 + 5)
    assert kept["train_gap_pct"] == score_model(trainer.pipeline, data)[1]["train_gap_pct"]


@pytest.mark.parametrize(
    ("choice", "epochs"),
    [("trainer.solve_ratio=1", [0, 2, 4, 6, 8, 9]), ("trainer.validate_every=4", [0, 4, 8, 9])],
)
def test_validations_come_as_training_pays_for_them_or_as_asked(knapsack, choice, epochs):
    trainer, data = trainer_and_data(*knapsack, choice)
    list(trainer.epochs(data))
    assert validated(trainer) == epochs


def test_learning_by_experience_gets_no_labels_through_the_pool(knapsack):
    for loss, is_empty in (("expected_cost", True), ("spo_plus", False)):
        trainer, data = trainer_and_data(*knapsack, f"loss={loss}")
        next(trainer.epochs(data))
        assert (set(trainer.cache.state_dict()) == {"share", "calls"}) == is_empty


def test_plain_gradient_descent_resumes_exactly():
    assert_resumes_exactly(*TINY_TIMETABLES, "trainer.optimizer=sgd", "trainer.lr=0.001")


@pytest.mark.slow
def test_runs_with_gaps_in_their_curves_are_compared(knapsack, tmp_path):
    sweep = as_json("sweep", *knapsack, "seed=0,1", "launcher.workers=1")
    succeed("compare", sweep["run_id"], "--plot", "curves.png")
    assert (tmp_path / "curves.png").stat().st_size > 10_000
    assert "trainer.solve_ratio must be auto or" in refusal("train", "trainer.solve_ratio=2")
