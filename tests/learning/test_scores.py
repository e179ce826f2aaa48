"""The one function that scores policies, on a problem whose answers are known by hand."""

from collections.abc import Sequence

import numpy as np
import pytest
import torch

from inferopt.layers import SPOPlusLoss, as_oracle, one_hot_argmax
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.pipeline import Pipeline
from inferopt.learning.scoring.metrics import metrics_of
from inferopt.learning.scoring.report import score_baselines
from inferopt.learning.scoring.scores import score
from inferopt.learning.training.settings import TrainerSettings
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import Policy, Problem, Sample
from inferopt.problems.policy import Prediction, as_policy

PRICES = np.array([[4.0, 2], [1, 5], [3, 6]])
SAMPLES = [Sample(row, row.min(), one_hot_argmax(-row), -row) for row in PRICES]


class Shopping(Problem):
    """Buy at one of two shops."""

    def features(self, instance):
        return torch.tensor(instance).float()

    def cost(self, decision, instance):
        return decision @ instance

    def measures(self, decision, instance):
        return {"cost": -1, "at_first": decision[0]}


class SecondShop(Policy):
    def predict(self, instances):
        return [Prediction(np.array([0, 1])) for _ in instances]


def first_shop(instance):
    return np.array([1, 0])


def test_functions_and_policies_get_a_row_for_each_instance():
    policies = {"first": first_shop, "second": SecondShop()}
    scores = score(Shopping(), policies, {"val": SAMPLES[:1], "test": SAMPLES})
    costs = scores.set_index(["method", "split", "instance"])["cost"].sort_index()
    assert costs["first", "test"].tolist() == [4, 1, 3]
    assert costs["second"].to_dict() == {
        ("test", 0): 2,
        ("test", 1): 5,
        ("test", 2): 6,
        ("val", 0): 2,
    }
    metrics = metrics_of(Shopping(), scores, "first")
    assert metrics["test_total_gap_pct"] == pytest.approx(100 * 2 / 6)
    assert (metrics["val_gap_pct"], metrics["test_at_first"]) == (100, 1)


def test_samples_that_are_made_on_demand_are_made_once_for_all_methods():
    made = []

    class OnDemand(Sequence):
        def __len__(self):
            return 20

        def __getitem__(self, index):
            made.append(index)
            return SAMPLES[index % 3]

    scores = score(Shopping(), {"a": first_shop, "b": first_shop}, {"test": OnDemand()}, ["b"])
    assert made == list(range(20))
    assert scores[scores.method == "a"].instance.tolist() == made
    assert scores.ms.notna().tolist() == (scores.method == "b").tolist()


def test_a_users_function_may_offer_its_theta_or_a_batch():
    def one(instance):
        return "alone"

    one.theta = np.negative
    assert as_policy(one).predict([2]) == [Prediction("alone", -2)]
    one.predict_all = lambda instances: ([7], ["together"])
    assert as_policy(one).predict([2]) == [Prediction("together", 7)]


def test_no_baseline_can_pass_for_the_model():
    problem = Shopping()
    problem.baselines = lambda: {"model": first_shop}
    scores, _ = score_baselines(problem, {"test": SAMPLES})
    assert set(scores["method"]) == {"model (baseline)"}


def test_a_trainer_needs_objects_alone_and_writes_nothing(tmp_path):
    torch.manual_seed(0)
    oracle = as_oracle(one_hot_argmax)
    pipeline = Pipeline(Shopping(), torch.nn.Linear(2, 2), oracle, torch.device("cpu"))
    keys = {**Catalog().content("trainer", "default"), "lr": 0.3}
    del keys["meta"]
    trainer = Trainer(
        pipeline,
        lambda oracle, _: SPOPlusLoss(oracle),
        torch.optim.Adam,
        TrainerSettings(**keys),
        0,
    )
    data = {"train": SAMPLES, "val": SAMPLES, "test": SAMPLES}
    assert next(iter(list(trainer.epochs(data))))["val_gap_pct"] > 0
    scores, metrics = trainer.keep_best(data)
    assert (scores.cost.tolist(), metrics["test_gap_pct"]) == ([2, 1, 3], 0)
    assert not list(tmp_path.iterdir())
