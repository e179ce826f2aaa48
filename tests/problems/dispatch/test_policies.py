"""Learning to dispatch, and the baselines."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from inferopt.learning.scoring.report import score_baselines
from inferopt.problems.dispatch.baselines import Baselines
from inferopt.problems.dispatch.baselines.policies import Classifier, PrizeRule
from inferopt.problems.dispatch.baselines.tuning import tune
from inferopt.problems.dispatch.search import effort
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation import hindsight

from dispatch_data import TINY_DISPATCH
from support import as_json, cells, refusal, trainer_and_data


def test_the_model_learns_to_beat_greedy_and_lazy():
    sizes = "problem.data.n_train=12", "problem.data.n_test=6", "problem.data.orders_per_wave=20"
    trainer, data = trainer_and_data(*TINY_DISPATCH, *sizes, "problem.search.iterations=500")
    list(trainer.epochs(data))
    problem, cost = trainer.pipeline.problem, trainer.keep_best(data)[1]["test_cost"]
    for name in ("greedy", "lazy"):
        rule = problem.baselines()[name]
        assert cost < 0.95 * np.mean(
            [problem.apply_baseline(rule, day).cost for day in data["test"]]
        )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::inferopt.layers.ConvergenceWarning")
@pytest.mark.filterwarnings("error::inferopt.layers.BeatenOracleWarning")
@pytest.mark.parametrize(
    "choice",
    [
        *(
            f"loss={loss} layer={layer}"
            for loss in ("fenchel_young", "generic")
            for layer in ("perturbed_add", "perturbed_mult", "regularized")
        ),
        *(
            f"loss=mse layer={layer}"
            for layer in ("perturbed_add", "regularized", "imle", "interpolation", "identity")
        ),
        "loss=ssvm",
    ],
)
def test_every_layer_and_imitation_loss_raises_the_prizes_of_the_orders_that_the_expert_sends(
    choice,
):
    trainer, data = trainer_and_data(
        *TINY_DISPATCH, "problem.data.orders_per_wave=20", *choice.split()
    )
    pull = 0.0
    for stage in trainer.demonstrations.samples(data["train"]):
        theta = torch.full((len(stage.instance),), 0.5, requires_grad=True)
        trainer.criterion([theta], [stage]).backward()
        pull -= float(theta.grad.numpy() @ np.where(stage.y_true != 0, 1, -1))
    assert pull > 0
    assert trainer.pipeline.oracle.calls > 0


def test_prizes_are_corrected_for_deciding_but_not_for_learning():
    correction = "problem.prizes.scale=3", "problem.prizes.fade=0.5", "problem.prizes.bonus=150"
    trainer, data = trainer_and_data(*TINY_DISPATCH, *correction)
    torch.nn.init.ones_(trainer.pipeline.encoder.linear.bias)
    learning = trainer.demonstrations.samples(data["train"])[0].instance
    deciding = data["train"][0].label.decision.stages[0].observation
    waves_to_come = (deciding.outlook.typical_orders.release.max() - deciding.now) // 3600
    as_learned, corrected = trainer.pipeline.encode([learning, deciding])
    assert (as_learned == 1).all()
    assert corrected.tolist() == pytest.approx([3 / 2**waves_to_come + 0.5] * len(deciding))


def test_what_cannot_learn_here_is_refused():
    assert "leaves for later" in refusal("train", *TINY_DISPATCH, "loss=expected_cost")
    assert "the true objective" in refusal("train", *TINY_DISPATCH, "loss=spo_plus")
    assert "search.chains" in refusal("train", *TINY_DISPATCH, "problem.search.chains=0")


def test_the_model_and_every_baseline_get_the_same_iterations(monkeypatch):
    trainer, data = trainer_and_data(*TINY_DISPATCH, "problem.search.iterations=960")
    problem, spent, search = trainer.pipeline.problem, [], effort.search
    policies = [trainer.pipeline, *problem.baselines().values()]
    stages = data["test"][0].label.decision.stages
    wave = next(s.observation for s in stages if 0 < s.observation.must_leave.mean() < 1)
    for module in (effort, hindsight):
        monkeypatch.setattr(
            module, "search", lambda t, n, *rest: spent.append(n) or search(t, n, *rest)
        )
    for policy in policies:
        spent.clear()
        policy(wave)
        assert sum(spent) == pytest.approx(960, rel=0.02)


def test_tuning_finds_the_best_settings_of_its_grid():
    tuned = tune(PrizeRule(Effort()), lambda rule: abs(rule.scale - 0.45) + abs(rule.early - 0.75))
    assert tuned == PrizeRule(Effort(), scale=0.45, early=0.75)


def test_a_baseline_is_tuned_to_cost_less_on_the_validation_days(monkeypatch):
    trainer, data = trainer_and_data(*TINY_DISPATCH)
    problem, played, episode = trainer.pipeline.problem, set(), Baselines.episode
    monkeypatch.setattr(Baselines, "episode", lambda *call: played.add(call[2]) or episode(*call))
    tuned = problem.baselines()["prize_rule"]
    assert played == {day.instance for day in data["val"]}

    def cost(rule):
        return sum(problem.apply_baseline(rule, day).cost for day in data["val"])

    assert cost(tuned) < cost(PrizeRule(problem.effort))


def test_baselines_never_see_the_test_days_and_are_played_once(monkeypatch):
    trainer, data = trainer_and_data(*TINY_DISPATCH)
    first = score_baselines(trainer.pipeline.problem, data)[1]
    tuned = list(map(repr, trainer.pipeline.problem.baselines().values()))
    assert list(first) == ["greedy", "lazy", "prize_rule", "classifier", "sampling"]
    untested, _ = trainer_and_data(*TINY_DISPATCH, "problem.data.n_test=0")
    assert list(map(repr, untested.pipeline.problem.baselines().values())) == tuned
    again, data = trainer_and_data(*TINY_DISPATCH)
    monkeypatch.setattr(Effort, "route", None)
    assert score_baselines(again.pipeline.problem, data)[1] == first


def test_the_classifier_predicts_what_the_expert_sends():
    trainer, data = trainer_and_data(*TINY_DISPATCH, "problem.data.n_train=12")
    problem = trainer.pipeline.problem
    classifier = replace(problem.baselines()["classifier"].rule, scale=1.0, power=1.0)
    assert isinstance(classifier, Classifier)
    stages = problem.demonstrations(data["val"])
    sent = np.concatenate([(s.y_true != 0)[~s.instance.must_leave] for s in stages])
    chance = np.concatenate([classifier.prizes(s.instance)[~s.instance.must_leave] for s in stages])
    assert chance[sent].mean() > chance[~sent].mean() + 0.05


@pytest.mark.slow
def test_without_the_real_data_the_study_says_so_and_quotes_nothing(tmp_path):
    as_json("reproduce", "dispatch", "--quick")
    rows = cells(tmp_path / "results" / "quick" / "dispatch" / "costs.csv")
    assert "generated networks, not the competition's" in rows["model", "cost"]["data"]
    assert not any(row["paper_quoted"] for row in rows.values())
    for name in ("learning.csv", "days.csv"):
        assert "winner" not in (tmp_path / "results/quick/dispatch" / name).read_text("utf-8")
