"""For each problem, Python, the command, a saved folder and MLflow's model all agree."""

import io
import shutil
from pathlib import Path

import mlflow.pyfunc
import numpy as np
import pandas as pd
import pytest

from inferopt import DecisionModel
from inferopt.configs.files import merged
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import Catalog
from inferopt.runner.configuration.overrides import parse
from inferopt.runner.runs import store

from released.record import write_inputs
from released.record_problems import CASES, TRAINER, write_instances, write_tables
from support import as_json, figures, slow_if, succeed

SPLITS = ("train", "val", "test")
SLOW = ("compact_dates", "knapsack", "tsp", "portfolio", "dispatch", "spanning_tree")


@pytest.fixture(scope="module")
def inputs(tmp_path_factory):
    folder, rng = tmp_path_factory.mktemp("inputs"), np.random.default_rng(0)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        write_inputs(folder)
        write_instances(rng)
        write_tables(rng)
    return folder


def in_memory(value):
    """What a user of Python would hold, in place of a file or a folder of tables."""
    if not isinstance(value, str):
        return value
    if value.endswith(".csv"):
        return pd.read_csv(value)
    if value.endswith(".npy"):
        return np.load(value)
    return value


def nested(overrides):
    config = {}
    for override in parse(overrides):
        value = in_memory(override.value())
        group, *keys = override.key_or_group.split(".")
        for key in reversed(keys or ["option"]):
            value = {key: value}
        config = merged(config, {group: value})
    return config


def model_for(overrides):
    config = nested(overrides)
    keys = config["problem"]
    kind = locate(Catalog().content("problem", keys.pop("option"))["_target_"])
    if isinstance(folder := keys["data"].get("path"), str) and Path(folder, "train").is_dir():
        files = {split: sorted(Path(folder, split).iterdir()) for split in SPLITS}
        keys["data"] = {split: list(map(pd.read_csv, files[split])) for split in SPLITS}
    network = config.get("model", {}).get("option")
    return DecisionModel(kind(**keys), network, seed=1, **config["trainer"])


def as_printed(frame):
    """Read back as the command's CSV is."""
    return pd.read_csv(io.StringIO(frame.to_csv(index=False)))


@pytest.mark.parametrize("name", [slow_if(name in SLOW, name) for name in CASES])
def test_the_figures_and_the_decisions_are_the_same(name, inputs):
    shutil.copytree(inputs, ".", dirs_exist_ok=True)
    case, before = CASES[name], set(Path().iterdir())
    model = model_for([*case.train, *TRAINER]).fit()
    assert set(Path().iterdir()) == before

    run = as_json("train", *case.train, *TRAINER, "seed=1")
    assert figures(model.report_.metrics) == figures(run["metrics"])
    assert model.report_.baselines == run["baselines"]
    assert (model.report_.choices, model.method_) == (run["choices"], run["method"])
    assert model.report_.verdict["outcome"] == run["verdict"]["outcome"]
    evaluated, report = as_json("evaluate", run["run_id"]), model.evaluate()
    assert report.table.loc["model", "test_cost"] == evaluated["metrics"]["test_cost"]
    assert report.baselines == evaluated["baselines"]

    model.save("saved")
    loaded, of_run = DecisionModel.load("saved"), DecisionModel.load(run["run_id"][:8])
    mlflow.set_tracking_uri(store.tracking_uri())
    try:
        served = mlflow.pyfunc.load_model(f"runs:/{run['run_id']}/model")
    finally:
        mlflow.set_tracking_uri(None)
    file, *overrides = case.predict
    given, keys = in_memory(file), nested(overrides).get("problem", {})
    for method in ("model", run["verdict"]["baseline"]):
        arguments = [*case.predict, "--method", method]
        printed = succeed("predict", run["run_id"], *arguments).stdout
        assert succeed("predict", "saved", *arguments).stdout == printed
        params = {"method": method} | {key: keys[key] for key in keys if key == "now"}
        plans = [one.predict(given, method, **keys) for one in (model, loaded, of_run)]
        for plan in (*plans, served.predict(given, params)):
            expected = pd.read_csv(io.StringIO(printed))
            pd.testing.assert_frame_equal(as_printed(plan), expected, check_dtype=False, rtol=1e-12)
