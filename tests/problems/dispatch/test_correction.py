"""The correction of the prizes: chosen by the run, and then learned from whole days."""

import numpy as np
import pytest
import torch

from inferopt.problems.bases.episodes import play
from inferopt.problems.dispatch import Dispatch, model_correction
from inferopt.problems.dispatch.baselines.policies import PrizeRule
from inferopt.problems.dispatch.prizes import experience
from inferopt.problems.dispatch.prizes.correction import Correction
from inferopt.problems.dispatch.prizes.experience import Experience, adjust
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.environment import DispatchEnvironment
from inferopt.runner.prediction.inference import load_model

from dispatch_data import TINY_DISPATCH
from support import as_json, refusal, trainer_and_data

EFFORT = Effort(iterations=100, trial_iterations=100)
QUICK = Experience(epochs=6, iterations=100, noise=120.0, step=20.0)


@pytest.fixture(scope="module")
def days():
    problem = Dispatch({"n_train": 8, "n_val": 4, "n_test": 6, "orders_per_wave": 12})
    return [problem.scenarios(split) for split in ("train", "val", "test")]


def too_low(wave):
    return PrizeRule(EFFORT, scale=0.2).prizes(wave)


def cost(days, prizes):
    environment = DispatchEnvironment()
    episodes = (play(environment, day, lambda w: EFFORT.route(w, prizes(w))) for day in days)
    return sum(episode.cost for episode in episodes)


def test_whole_days_teach_prizes_that_make_new_days_cheaper_on_any_number_of_cores(days):
    training, validation, test = days
    found = []
    for threads in (1, 2):
        torch.set_num_threads(threads)
        found.append(QUICK.learn(too_low, EFFORT, training, validation))
    assert found[0] == found[1]
    learned = cost(test, lambda wave: adjust(too_low(wave), wave, found[0][0]))
    assert learned < 0.95 * cost(test, too_low)


def test_both_candidates_play_the_same_day_with_opposite_noise(days, monkeypatch):
    steps, costs = [], experience._Player.costs
    monkeypatch.setattr(experience._Player, "costs", lambda s, c: steps.append(c) or costs(s, c))
    Experience(epochs=1, iterations=20).learn(too_low, EFFORT, *days[:2])
    for (day, plus), (its_day, minus) in zip(steps[0][::2], steps[0][1::2], strict=True):
        assert day is its_day
        assert plus.any()
        np.testing.assert_array_equal(plus, -minus)
    assert {day for step in steps[:-2] for day, _ in step} == set(days[0])


def test_weights_that_make_the_validation_days_dearer_are_dropped(days, monkeypatch):
    hold_all_back = (-1e4, *[0.0] * 14)
    monkeypatch.setattr(Experience, "_descend", lambda *_: hold_all_back)
    assert QUICK.learn(PrizeRule(EFFORT).prizes, EFFORT, *days[:2])[0] == ()


def test_the_run_chooses_only_the_settings_that_are_left_null(days):
    correction = model_correction.ModelCorrection({"scale": None, "bonus": 7.0}, Experience())
    correction.choose(too_low, EFFORT, *days[:2])
    assert correction.simple.scale > 1
    assert (correction.simple.fade, correction.simple.bonus) == (1, 7)
    corrected = cost(days[1], lambda wave: correction.simple.apply(too_low(wave), wave))
    assert corrected < cost(days[1], too_low)


def test_no_test_day_is_played_to_choose_it_and_its_solves_count_as_training(monkeypatch):
    trainer, data = trainer_and_data(*TINY_DISPATCH)
    list(trainer.epochs(data))
    before, played = trainer.pipeline.oracle.calls, []

    def recorded(environment, day, policy):
        played.append((day, episode := play(environment, day, policy)))
        return episode

    for module in (experience, model_correction):
        monkeypatch.setattr(module, "play", recorded)
    metrics = trainer.keep_best(data)[1]
    assert {day for day, _ in played} == {day.instance for day in [*data["train"], *data["val"]]}
    assert metrics["oracle_calls"] == before + sum(len(episode.stages) for _, episode in played)


def test_a_stored_model_keeps_its_correction_unless_it_is_told_otherwise(monkeypatch):
    weights = (50.0, *[0.0] * 14)
    monkeypatch.setattr(Experience, "learn", lambda *_: (weights, 1))
    monkeypatch.setattr(model_correction, "tune_on_grid", lambda *_: Correction(scale=2, bonus=9))
    monkeypatch.setenv("INFEROPT_CACHE", "cache")
    trained = as_json("train", *TINY_DISPATCH)["metrics"]
    assert (trained["prizes_scale"], trained["prizes_adjusted"]) == (2, 1)
    evaluated = as_json("evaluate", "latest")["metrics"]
    assert [evaluated[f"{s}_cost"] for s in ("val", "test")] == [
        trained["val_cost"],
        trained["test_cost"],
    ]

    def prizes(*overrides):
        pipeline = load_model("latest", overrides).pipeline_
        wave = pipeline.problem.load("val")[0].label.decision.stages[0].observation
        return 300 * pipeline.predict([wave])[0].theta

    plain = "problem.prizes.scale=1", "problem.prizes.bonus=0", "problem.experience.epochs=0"
    np.testing.assert_allclose(prizes(), 2 * prizes(*plain) + 9 + 50, atol=0.01)
    np.testing.assert_allclose(prizes(plain[0]), prizes(*plain) + 9 + 50, atol=0.01)


def test_the_classifier_learns_from_whole_days_with_the_models_settings(monkeypatch):
    calls = []
    monkeypatch.setattr(Experience, "learn", lambda *call: calls.append(call) or ((1.0,) * 15, 0))
    monkeypatch.setenv("INFEROPT_CACHE", "cache")
    trainer, data = trainer_and_data(*TINY_DISPATCH)
    list(trainer.epochs(data))
    trainer.keep_best(data)[1]
    assert trainer.pipeline.problem.baselines()["classifier"].weights == (1.0,) * 15
    model, classifier = ((s, effort.trial_iterations, *days) for s, _, effort, *days in calls)
    assert model == classifier


@pytest.mark.parametrize("line", ["experience.epochs=-1", "experience.noise=0", "split_by=size"])
def test_a_bad_setting_is_refused_by_its_name(line):
    assert line.split("=")[0] in refusal("train", *TINY_DISPATCH, f"problem.{line}")
