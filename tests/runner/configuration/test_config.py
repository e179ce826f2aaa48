import pytest

from inferopt.learning.options.catalog import Catalog
from inferopt.runner.configuration.config import resolve

from support import as_json, refusal, succeed


def test_the_oracle_suits_the_layer():
    assert resolve(["layer=perturbed_mult"])["choices"]["oracle"] == "dijkstra"
    assert resolve(["layer=perturbed_add"])["choices"]["oracle"] == "bellman_ford"


def test_what_is_typed_beats_a_preset_which_beats_the_tuned_settings(tmp_path):
    (tmp_path / "experiment").mkdir()
    (tmp_path / "experiment" / "mine.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /layer: perturbed_add\n"
        "trainer: {lr: 0.123, epochs: 7}\n"
    )
    tuned = resolve(["layer=perturbed_add"])
    assert tuned["trainer"]["batch_size"] != Catalog().content("trainer", "default")["batch_size"]
    config = resolve(["experiment=mine", "trainer.epochs=2"], tmp_path)
    assert config["trainer"] == tuned["trainer"] | {"lr": 0.123, "epochs": 2}
    assert config["layer"] == tuned["layer"]
    config = resolve(["experiment=mine", "layer=perturbed_mult"], tmp_path)
    assert config["choices"]["layer"] == "perturbed_mult"


@pytest.mark.parametrize(
    "path", ["007", "my maps (v2)", "données/a,b", "it's", r"C:\data\maps\\", "${x}", "[red]a=b"]
)
def test_a_path_is_taken_as_typed(path):
    assert resolve([f"problem.data.path={path}"])["problem"]["data"]["path"] == path


@pytest.mark.parametrize(
    ("override", "message"),
    [
        ("problem=warcarft", "Did you mean warcraft?"),
        ("layer=perturbed", "perturbed_add"),
        ("layer.epsilom=1", "layer.epsilon"),
        ("epochs=1", "trainer.epochs"),
        ("lyer=perturbed_add", "Did you mean layer"),
        ("warcraft", "write key=value"),
        ("seed=(", "cannot read"),
        ("seed=${nowhere}", "nowhere"),
        ("layer.epsilon=0", "layer.epsilon must be a positive number"),
        ("layer.epsilon=big", "layer.epsilon must be a positive number"),
        ("trainer.lr=-1", "trainer.lr must be a positive number"),
        ("trainer.epochs=1.5", "trainer.epochs must be a whole number"),
        ("trainer.device=tpu", "not available"),
        ("problem.data.n_train=-1", "problem.data.n_train must be"),
        ("problem.data.size=100000", "at most 128"),
        ("problem.data=3", "problem"),
        ("layer=3", "unknown layer"),
        ("problem.data.path=nowhere", "nowhere is not a folder"),
        ("problem.data.path=.", "train_maps.npy is missing"),
        ("layer=perturbed_add oracle=dijkstra", "Use oracle=bellman_ford or layer=perturbed_mult"),
    ],
)
def test_a_mistake_gets_one_message_and_opens_no_run(tmp_path, override, message):
    assert message in refusal("train", *override.split())
    assert not (tmp_path / "mlflow.db").exists()


def test_cfg_prints_the_resolved_config():
    assert "epsilon: 0.25" in succeed("train", "layer.epsilon=0.25", "--cfg").stdout
    assert as_json("train", "seed=4", "--cfg")["seed"] == 4


def test_list_names_every_option_and_the_real_methods():
    from inferopt.learning.options.build import build

    listed, text = as_json("list"), succeed("list").stdout
    assert len(text.splitlines()) < 70
    text += succeed("list", "experiment").stdout + succeed("list", "oracle").stdout
    assert all(name in text for names in listed["options"].values() for name in names)
    assert "(refused with every layer)" in succeed("list", "dispatch").stdout
    for name, details in listed["problems"].items():
        needed = ["problem.model_file=unread.lp"] * name.endswith("_program")
        needed += ["problem.first_stage=x"] * (name == "stochastic_program")
        problem = build("problem", resolve([f"problem={name}", *needed])["problem"])
        assert details["methods"] == list(problem.methods())
