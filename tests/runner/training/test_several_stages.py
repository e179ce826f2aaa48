"""Problems with several stages, through a user's own: the restocking example."""

import subprocess
from itertools import product

import numpy as np
import pytest

from inferopt.learning.data import load_data
from inferopt.learning.options.recipe import Recipe
from inferopt.learning.training.trainer import Trainer
from inferopt.problems import InputError, MultiStageProblem
from inferopt.problems.bases import episodes
from inferopt.runner.configuration.config import resolve

from dispatch_data import TINY_DISPATCH
from support import (
    COMMAND,
    ROOT,
    TINY_WARCRAFT,
    as_json,
    curves,
    figures,
    invoke,
    refusal,
    stored_runs,
    succeed,
)

FOLDER = ROOT / "examples" / "restocking"
RESTOCKING = ["--config-dir", FOLDER, "problem=restocking"]
TINY = ["problem.fortnights=2", "trainer.epochs=2"]
DAGGER = ["trainer.dagger_every=1", "trainer.dagger_episodes=1"]


def restocking(*overrides):
    config = resolve(["problem=restocking", *TINY, *overrides], FOLDER)
    pipeline = Recipe.of(config).build_pipeline()
    return Recipe.of(config).build_trainer(pipeline), load_data(pipeline.problem)


@pytest.mark.slow
def test_the_example_beats_its_tuned_myopic_rule():
    report = as_json("train", *RESTOCKING)
    assert 0 < report["metrics"]["test_gap_pct"] < report["baselines"]["myopic"]["test_gap_pct"]


def test_the_examples_expert_is_optimal():
    trainer, data = restocking()
    problem = trainer.pipeline.problem
    state = data["train"][0].instance, 12, np.array([1, 0, 30, 2, 9, 4])
    choices = [np.array(y) for y in product((0, 1), repeat=6) if sum(y) <= 4]

    def cost(first, second):
        middle, paid = problem.step(state, first)
        return paid + problem.step(middle, second)[1]

    assert cost(*problem.expert(state)) == min(cost(*pair) for pair in product(choices, repeat=2))


@pytest.mark.slow
@pytest.mark.parametrize(
    "choice", ["loss=fenchel_young", "layer=regularized", "loss=ssvm", "loss=generic", "layer=imle"]
)
def test_layers_and_losses_learn_from_the_expert(choice):
    trainer, data = restocking(choice, "trainer.min_steps=20", "trainer.batch_size=4")
    untrained, *_, trained = trainer.epochs(data)
    assert trained["val_cost"] < 0.6 * untrained["val_cost"]


def test_dagger_asks_the_expert_about_the_states_that_the_policy_reaches():
    trainer, data = restocking(*DAGGER)
    problem, epochs = trainer.pipeline.problem, trainer.epochs(data)
    next(epochs), next(epochs)
    reached = problem.play(trainer.pipeline, data["train"][0].instance).stages[1:]
    next(epochs)
    added = trainer.demonstrations.samples(data["train"])[2 * 14 :]
    for sample, stage in zip(added, reached, strict=True):
        assert (sample.instance.stock == stage.observation.stock).all()
        assert (sample.y_true == problem.expert(stage.state)[0]).all()
    assert any(
        (sample.y_true != stage.decision).any()
        for sample, stage in zip(added, reached, strict=True)
    )


@pytest.mark.slow
def test_a_run_with_dagger_resumes_exactly(monkeypatch):
    command = "train", *TINY_DISPATCH, *DAGGER, "trainer.epochs=4"
    whole, train_epoch = as_json(*command), Trainer._train_epoch

    def cut_short(self, epoch, samples):
        if epoch == 4:
            raise KeyboardInterrupt
        return train_epoch(self, epoch, samples)

    with monkeypatch.context() as patch:
        patch.setattr(Trainer, "_train_epoch", cut_short)
        assert invoke(*command).exit_code == 130
    resumed = as_json("resume", "latest")
    assert figures(resumed["metrics"]) == figures(whole["metrics"])
    assert curves(resumed["run_id"]) == curves(whole["run_id"])
    assert curves(as_json(*command, "trainer.dagger_every=0")["run_id"]) != curves(whole["run_id"])


@pytest.mark.slow
def test_sweeps_tuning_and_export_work():
    assert len(as_json("sweep", *RESTOCKING, *TINY, "trainer.dagger_every=0,1")["runs"]) == 2
    succeed("tune", *RESTOCKING, *TINY, "--trials", "2")
    assert {run.info.status for run in stored_runs()} == {"FINISHED"}
    report = as_json("train", *RESTOCKING, *TINY)
    succeed("export", "latest", "saved")
    command = [*COMMAND, "evaluate", "saved", "--trust-code"]
    printed = subprocess.run(command, check=True, capture_output=True, text=True).stdout
    assert f"{report['metrics']['test_gap_pct']:.2f}%" in printed


def test_what_needs_one_stage_or_several_is_refused_on_the_other():
    assert "several stages" in refusal("train", *TINY_WARCRAFT, *DAGGER)
    assert "use an imitation loss" in refusal("train", *RESTOCKING, *TINY, "loss=expected_cost")


class Endless(MultiStageProblem):
    def reset(self, scenario):
        return 0

    def observe(self, state):
        return state

    def step(self, state, decision):
        return state + 1, 1.0

    def expert(self, state):
        return [0, 0]


def test_mistakes_in_an_environment_are_named(monkeypatch):
    monkeypatch.setattr(episodes, "MAX_STAGES", 5)
    with pytest.raises(InputError, match="observe must return None"):
        Endless().play(lambda observation: 0, None)
    with pytest.raises(InputError, match="a decision for each stage"):
        Endless().hindsight(None)
    with pytest.raises(InputError, match="must define reset"):
        MultiStageProblem().hindsight(None)
