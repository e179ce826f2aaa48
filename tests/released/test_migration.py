"""The one step from an older format to today's, and the refusal of a newer one."""

import json
from pathlib import Path

import pytest

from inferopt.configs.files import flatten
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.storage import migration
from inferopt.runner.configuration.config import resolve
from inferopt.runner.runs import store
from inferopt.runner.studies import sweep

from support import TINY_WARCRAFT, as_json, refusal, stored_runs

FOLDER = Path(__file__).parent
RELEASED_KEYS = {
    (name, tuple(keys))
    for file in FOLDER.glob("*/interface.json")
    for name, keys in json.loads(file.read_bytes())["config_keys"].items()
    if name.split("/")[0] in ("problem", "model", "trainer", "layer", "loss", "oracle")
}
SWEEP = ["sweep", *TINY_WARCRAFT, "trainer.epochs=1", "launcher.workers=1"]
GRIDS = ["problem=grid_path", "problem.size=[3,3]", "problem.data.n_train=20", "trainer.epochs=1"]


@pytest.mark.parametrize(("name", "keys"), sorted(RELEASED_KEYS))
def test_a_config_of_any_release_gets_exactly_todays_keys(name, keys):
    group, option = name.split("/")
    today = dict(Catalog().content(group, option))
    stored = {key.split(".")[0]: today.get(key.split(".")[0]) for key in keys}
    config = {"choices": {group: option}, "problem": {}, group: stored}
    assert migration.config_today(config, 1)[group].keys() == today.keys() - {"meta"}


def test_every_class_that_a_config_is_led_to_exists():
    for loss in migration._LOSSES:
        config = {"problem": {}, "loss": {"_target_": f"inferopt.runner.criteria.{loss}"}}
        assert locate(migration.config_today(config, 1)["loss"]["_target_"])


def test_a_users_own_file_for_one_of_our_problems_keeps_its_old_defaults():
    problem = {"_target_": "inferopt.problems.linear_program.LinearProgram", "start": "two_stage"}
    config = migration.config_today({"choices": {"problem": "mine"}, "problem": problem}, 1)
    assert (config["problem"]["split_by"], config["problem"]["start"]) == ("random", "two_stage")


def test_a_sweep_of_the_first_release_goes_on_with_its_model_and_its_trainer(monkeypatch):
    def as_first_released(lines, *_):
        config = resolve([*lines, "model=resnet", "trainer.precision=auto"])
        for key in migration._ADDED_KEYS["trainer", "*"]:
            del config["trainer"][key]
        return config

    with monkeypatch.context() as patch:
        patch.setattr(sweep, "resolve", as_first_released)
        patch.setattr(store, "tags_of_kind", lambda kind: {store.KIND_TAG: kind})
        [begun] = as_json(*SWEEP, "seed=0", "--name", "old")["runs"]
    runs = as_json(*SWEEP, "seed=0,1", "--name", "old")["runs"]
    assert runs[0]["run_id"] == begun["run_id"]
    assert [run.data.params["model"] for run in stored_runs() if run.data.params] == ["resnet"] * 2
    assert len(as_json("compare", "old")["groups"]) == 1


def test_a_benchmark_of_version_1_is_neither_trained_nor_scored_again():
    command = ["benchmark", *GRIDS, "loss=two_stage", "--seeds=1", "--trials=1", "--out=study"]
    assert as_json(*command, "launcher.workers=1")["scored"] > 0
    client = store.connect()
    for run in stored_runs():
        client.delete_tag(run.info.run_id, migration.VERSION_TAG)
        if store.PARENT_TAG in run.data.tags:
            client.set_tag(run.info.run_id, "inferopt.identity", "hashed another way")
    again = as_json(*command, "launcher.workers=1")
    assert (again["trained"], again["scored"]) == (0, 0)


def test_runs_of_a_newer_version_are_refused():
    command = ["sweep", *GRIDS, "seed=0,1", "launcher.workers=1"]
    run_id = as_json(*command)["runs"][0]["run_id"]
    store.connect().set_tag(run_id, migration.VERSION_TAG, migration.FORMAT_VERSION + 1)
    for words in (command, ["compare"], ["resume", run_id]):
        assert "upgrade inferopt" in refusal(*words)


def test_a_stored_resnet_loses_its_key_for_kernels():
    description = json.loads((FOLDER / "v1/models/warcraft/model.json").read_bytes())
    assert "compiled" in description["config"]["model"]
    config = migration.model_today(description, 1)["config"]
    assert "model.compiled" not in dict(flatten(config))
