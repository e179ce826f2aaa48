from dataclasses import replace

import pytest

from inferopt.learning.options.catalog import Catalog
from inferopt.problems.warcraft import Warcraft
from inferopt.problems.warcraft.instance import Map
from inferopt.runner.configuration.config import resolve
from inferopt.runner.configuration.overview import overview

from support import TINY_WARCRAFT, refusal, slow_if, succeed, trainer_and_data

PAIRS = overview(Catalog(), "warcraft")["problems"]["warcraft"]["pairs"]
PRESETS = [name for name in Catalog().options("experiment") if name.startswith("warcraft_")]


@pytest.mark.parametrize(
    "pair",
    [slow_if(pair["trains"] and pair["loss"] != "fenchel_young", pair) for pair in PAIRS],
    ids=lambda pair: f"{pair['layer']}-{pair['loss']}",
)
def test_every_pair_learns_or_is_refused_with_its_reason(pair):
    overrides = [f"layer={pair['layer']}", f"loss={pair['loss']}"]
    if not pair["trains"]:
        assert pair["reason"] in refusal("train", *overrides)
        assert ": it " in pair["reason"]
        return
    overrides += ["problem.data.size=8", "trainer.min_steps=20", "trainer.precision=float32"]
    overrides += ["trainer.epochs=10"]  # it stops at the first sign of learning
    trainer, data = trainer_and_data(*TINY_WARCRAFT, *overrides)
    gaps = (epoch["train_gap_pct"] for epoch in trainer.epochs(data))
    untrained = next(gaps)
    assert any(gap < untrained - 1 for gap in gaps)


def test_there_is_a_preset_for_each_row_of_the_papers_table():
    chosen = [resolve([f"experiment={name}"])["choices"] for name in PRESETS]
    assert {(preset["layer"], preset["loss"], preset["oracle"]) for preset in chosen} == {
        ("perturbed_mult", "expected_cost", "dijkstra"),
        ("perturbed_add", "expected_cost", "bellman_ford"),
        ("regularized", "expected_cost", "bellman_ford"),
        ("none", "spo_plus", "bellman_ford"),
        ("perturbed_mult", "mse", "dijkstra"),
        ("regularized", "mse", "bellman_ford"),
        ("perturbed_add", "mse", "bellman_ford"),  # which the paper tried, and left out
        ("perturbed_mult", "fenchel_young", "dijkstra"),
        ("perturbed_add", "fenchel_young", "bellman_ford"),
        ("regularized", "fenchel_young", "bellman_ford"),
    }


@pytest.mark.parametrize("name", [name for name in PRESETS if "_cost_" in name])
def test_experience_needs_nothing_but_the_image_and_a_black_box(name, monkeypatch):
    overrides = [*TINY_WARCRAFT, f"experiment={name}", "problem.symmetries=false"]
    informed, data = trainer_and_data(*overrides)
    expected = informed._train_epoch(1, data["train"])

    secret = {s.instance.image.tobytes(): s.instance.costs for s in data["train"]}
    monkeypatch.setattr(
        Warcraft, "feedback", lambda _, y, seen: (y * secret[seen.image.tobytes()]).sum()
    )
    blind = [
        replace(
            s, instance=Map(s.instance.image, None), reference=None, y_true=None, theta_true=None
        )
        for s in data["train"]
    ]
    assert trainer_and_data(*overrides)[0]._train_epoch(1, blind) == pytest.approx(expected)


def test_an_epoch_of_zero_gradients_warns_of_epsilon_and_the_learning_rate():
    stuck = ["loss=expected_cost", "layer=perturbed_mult", "layer.epsilon=1e-12", "trainer.lr=0.02"]
    warnings = succeed("train", *TINY_WARCRAFT, *stuck).stderr
    assert warnings.count("Every gradient was zero") == 1
    assert "ε = 1e-12" in warnings
    assert "learning rate = 0.02" in warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "overrides",
    [
        "layer=perturbed_add layer.noise={_target_:torch.distributions.Laplace,loc:0.0,scale:1.0}",
        "layer=regularized layer.omega={_target_:inferopt.layers.half_square_norm,_partial_:true}",
        "layer=perturbed_add oracle.output=mask",
        "loss=generic loss.base_loss=regret",
        "oracle=networkx trainer.oracle_workers=2 layer.nb_samples=2",
    ],
)
def test_the_librarys_options_are_reached_from_the_command_line(overrides):
    trainer, data = trainer_and_data(*TINY_WARCRAFT, *overrides.split(), "trainer.epochs=1")
    before, after = trainer.epochs(data)
    assert after["oracle_calls"] > before["oracle_calls"] == 0


@pytest.mark.parametrize(
    ("overrides", "model"),
    [
        ([], "cnn"),
        (["model.width=8"], "cnn"),
        (["experiment=warcraft_fy_mult"], "resnet"),
    ],
)
def test_the_papers_presets_keep_the_resnet(overrides, model):
    assert resolve(overrides)["choices"]["model"] == model


def test_the_baseline_that_is_told_the_costs_is_marked():
    printed = succeed("train", *TINY_WARCRAFT, "trainer.epochs=1").stdout
    assert "nearest_colour*" in printed
    assert "* nearest_colour: It is told" in printed
