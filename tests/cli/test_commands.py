import json
import shutil
import signal
import socket
import subprocess
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from PIL import Image

from inferopt.learning.storage.model_folder import digest_of
from inferopt.learning.training.trainer import Trainer
from inferopt.problems.warcraft import Warcraft
from inferopt.runner.runs import lookup

from support import TINY_WARCRAFT, as_json, invoke, refusal, stored_runs, succeed

GAPS = ["train_gap_pct", "val_gap_pct", "test_gap_pct"]


@pytest.fixture(scope="module")
def trained(tmp_path_factory):
    uri = f"sqlite:///{tmp_path_factory.mktemp('store')}/mlflow.db"
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MLFLOW_TRACKING_URI", uri)
        return uri, as_json("train", *TINY_WARCRAFT, "trainer.epochs=6", "layer.nb_samples=5")


@pytest.fixture
def run(trained, monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", trained[0])
    return trained[1]


def test_the_run_is_recorded(run):
    client, record = lookup.find_run(run["run_id"])
    assert record.info.status == "FINISHED"
    assert record.data.metrics.items() >= run["metrics"].items()
    assert run["metrics"]["oracle_calls"] == 6 * 10 * 5
    expected = {"layer": "perturbed_mult", "layer.nb_samples": "5", "seed": "0"}
    assert record.data.params.items() >= expected.items()
    assert record.data.tags["data"] == "generated"
    assert "version.torch" in record.data.tags
    curve = [point.value for point in client.get_metric_history(run["run_id"], "val_gap_pct")]
    assert len(curve) == 8
    assert run["metrics"]["val_gap_pct"] == pytest.approx(min(curve))
    artifacts = {file.path for file in client.list_artifacts(run["run_id"])}
    assert artifacts >= {"config.yaml", "model", "gap_vs_oracle_calls.png", "test_instance_0.png"}


def test_every_name_for_a_run_gives_its_figures_again(run):
    succeed("export", "latest", "model")
    for name in (run["run_id"][:6], "latest", "model"):
        metrics = as_json("evaluate", name)["metrics"]
        assert [metrics[key] for key in GAPS] == [run["metrics"][key] for key in GAPS]
    assert "not an empty folder" in refusal("export", "latest", "model")


def test_evaluate_takes_other_data_but_no_training_settings(run):
    overrides = ["problem.data.size=4", "problem.data.n_train=0", "oracle=networkx"]
    text = succeed("evaluate", "latest", *overrides).stdout
    assert "generated 4×4 maps" in text
    assert "uniform_costs" in text
    assert "train gap" not in text
    assert "fixed in training" in refusal("evaluate", "latest", "trainer.lr=1")
    assert "problem.data.n_test" in refusal("evaluate", "latest", "problem.data.ntest=1")


def test_predict_writes_the_paths_that_were_scored(run):
    samples = Warcraft({"size": 6, "n_test": 4}).load("test")
    np.save("maps.npy", [sample.instance.image for sample in samples])
    succeed(
        "predict",
        "latest",
        "maps.npy",
        "--method=model",
        "--out",
        "paths.csv",
        "--plot",
        "path.png",
    )
    table, costs = pd.read_csv("paths.csv"), []
    assert list(table) == ["map", "step", "row", "col"]
    for number, path in table.groupby("map"):
        cells = path[["row", "col"]].to_numpy()
        assert cells[[0, -1]].tolist() == [[0, 0], [5, 5]]
        assert (abs(np.diff(cells, axis=0)).max(1) == 1).all()
        costs.append(samples[number].instance.costs[*cells.T].sum())
    assert np.mean(costs) == pytest.approx(run["metrics"]["test_cost"])
    assert Image.open("path.png").width > 500

    Image.fromarray(samples[0].instance.image).save("map.png")
    assert (
        Path("paths.csv")
        .read_text()
        .startswith(succeed("predict", "latest", "map.png", "--method=model").stdout)
    )


@pytest.mark.parametrize("method", ["dijkstra", "bellman_ford", "networkx"])
def test_solve_finds_the_optimum(method):
    np.save("costs.npy", [[1, 9, 9], [2, 9, 9], [9, 3, 4]])
    options = ["--method", method, "--out", "path.csv", "--plot", "path.svg"]
    found = as_json("solve", "costs.npy", "problem=warcraft", *options)
    assert (found["cost"], found["bound"], found["optimal"]) == (10, 10, True)
    assert Path("path.csv").read_text() == "map,step,row,col\n0,0,0,0\n0,1,1,0\n0,2,2,1\n0,3,2,2\n"


def test_mistakes_about_files_and_runs(run):
    np.save("costs.npy", [[1.0]])
    assert "Did you mean dijkstra" in refusal("solve", "costs.npy", "--method", "djikstra")
    assert "overwrite the input" in refusal("solve", "costs.npy", "--out", "./costs.npy")
    assert "does not exist" in refusal("predict", "latest", "[red]map.png")
    assert run["run_id"][:8] in refusal("evaluate", "no-such-run")


def test_commands_that_read_runs_create_no_store(tmp_path):
    assert "unknown run 'latest'" in refusal("evaluate", "latest")
    assert "no runs" in refusal("ui")
    assert not list(tmp_path.iterdir())


def test_ui_refuses_a_port_in_use(run):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "another --port" in refusal("ui", "--port", taken.getsockname()[1])


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (lambda d: d.update(format_version=99), "upgrade inferopt"),
        (lambda d: d.pop("config"), "damaged"),
        (lambda d: d["config"]["model"].update(_target_="torch.nn.Identity"), "--trust-code"),
        (lambda d: d["config"]["model"].update(a={"_target_": "builtins.dict"}), "--trust-code"),
        (
            lambda d: d["config"]["model"].update(
                _target_="inferopt.layers.core.layer.nn.Identity"
            ),
            "--trust-code",
        ),
    ],
)
def test_a_bad_model_folder_is_refused(run, change, message):
    succeed("export", "latest", "model")
    description = json.loads(Path("model/model.json").read_text())
    change(description)
    description["digest"] = digest_of(description, Path("model/weights.safetensors").read_bytes())
    Path("model/model.json").write_text(json.dumps(description))
    assert message in refusal("evaluate", "model")


def test_damaged_weights_are_refused(run):
    succeed("export", "latest", "model")
    shutil.copy("model/model.json", "model/weights.safetensors")
    assert "weights.safetensors is damaged" in refusal("evaluate", "model")


def test_the_seed_decides_the_figures():
    first, again, other = (as_json("train", *TINY_WARCRAFT, f"seed={s}") for s in (1, 1, 2))
    assert [first["metrics"][key] for key in GAPS] == [again["metrics"][key] for key in GAPS]
    losses = {run.info.run_id: run.data.metrics["loss"] for run in stored_runs()}
    assert losses[first["run_id"]] == losses[again["run_id"]] != losses[other["run_id"]]


def test_a_run_that_breaks_or_is_stopped_is_not_left_running(monkeypatch):
    assert "Error" in refusal("train", *TINY_WARCRAFT, "trainer.lr=1e30")
    monkeypatch.setattr(Trainer, "_step", lambda *_: signal.raise_signal(signal.SIGTERM))
    assert invoke("train", *TINY_WARCRAFT).exit_code == 143
    assert [run.info.status for run in stored_runs()] == ["KILLED", "FAILED"]
    assert "no finished run" in refusal("evaluate", "latest")
    assert "status is KILLED" in refusal("evaluate", stored_runs()[0].info.run_id)


def imported_by(*arguments):
    command = [sys.executable, "-X", "importtime", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    return {line.rpartition("|")[2].strip().split(".")[0] for line in log.splitlines()}


@pytest.mark.parametrize("arguments", [["--help"], ["train", "--help"], ["list"]])
def test_help_imports_neither_torch_nor_mlflow(arguments):
    modules = imported_by("-m", "inferopt.cli", *arguments)
    assert "typer" in modules
    assert not modules & {"torch", "mlflow"}


def test_the_library_imports_neither_hydra_nor_mlflow():
    modules = imported_by("-c", "import inferopt.layers")
    assert "torch" in modules
    assert not modules & {"hydra", "mlflow", "omegaconf"}


@pytest.mark.slow
def test_an_exported_model_starts_with_no_mlflow_and_no_compilation(run, monkeypatch):
    succeed("export", "latest", "model")
    np.save("map.npy", np.full((48, 48, 3), (40, 90, 20), np.uint8))
    succeed("predict", "model", "map.npy")
    monkeypatch.setenv("NUMBA_DEBUG_CACHE", "1")
    command = [sys.executable, "-X", "importtime", "-m", "inferopt.cli", "predict", "model"]
    told = subprocess.run([*command, "map.npy"], capture_output=True, text=True, check=True)
    assert "data loaded" in told.stdout
    assert "data saved" not in told.stdout
    assert "numba" in told.stderr
    assert " mlflow" not in told.stderr
