"""An export holds no id, name, address or day of the history, and decides as its run does."""

import base64
import io
import json
import tarfile
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from dispatch_data import TINY_DISPATCH
from planning_data import write
from support import ROOT, as_json, succeed
from two_stage_data import QUICK, write_days

FIRM = ["problem.depot=[48.78,9.18]", "problem.data.path=history.csv", "model=linear"]


def state_of(folder):
    return json.loads(Path(folder, "model.json").read_bytes())["problem_state"]


def nearest_metres(folder, history):
    stored = np.vstack([day["degrees"] for day in state_of(folder)["typical_addresses"]])
    differences = stored[:, None] - history[["latitude", "longitude"]].to_numpy()
    return np.linalg.norm(differences * [111_200, 73_300], axis=2).min(1)


def longest_column(folder):
    """How many of the training days' demands any stored array has in one column."""
    arrays = np.load(io.BytesIO(base64.b64decode(state_of(folder)["baselines"]["arrays"])))
    demands = pd.read_csv("days.csv").demand
    return max(np.isin(array, demands).sum() for array in arrays.values() if array.dtype == float)


def test_a_demand_model_holds_no_day_date_or_customer():
    days = write_days()
    days.assign(fair=days.fair.map({"yes": "Acme Ltd", "no": "Bolt plc"})).to_csv(
        "days.csv", index=False
    )
    report = as_json("train", *QUICK)
    assert "Of your data, it holds:" in succeed("export", "latest", "folder").stdout
    text = Path("folder/model.json").read_text()
    assert not any(word in text for word in ("2024-01-", "2024-02-", "Acme", "Bolt"))
    assert longest_column("folder") <= 10
    for method in ("model", "similar_days", "history"):
        run, export = (
            succeed("predict", name, "days.csv", "--method", method).stdout
            for name in ("latest", "folder")
        )
        assert run == export
    again = as_json("evaluate", "folder")
    assert again["data"] == report["data"]
    assert again["baselines"] == report["baselines"]


def test_a_firm_s_model_holds_no_address_id_or_place():
    history = pd.read_csv(ROOT / "examples" / "deliveries" / "history.csv")[:480:5]
    history = history.assign(place=[f"Elm Street {k}" for k in range(len(history))])
    history.to_csv("history.csv", index=False)
    history[:9].drop(columns="placed").to_csv("open.csv", index=False)
    write("roads.csv", "from,to,minutes\ndepot,Elm Street 1,9\n")
    succeed("train", *TINY_DISPATCH, *FIRM, "problem.travel_path=roads.csv")
    assert "grid of 1 km" in " ".join(as_json("export", "latest", "folder")["holds"])
    text = Path("folder/model.json").read_text()
    assert not any(word in text for word in ("Elm", *history.order))
    distances = nearest_metres("folder", history)
    assert 5 < distances.min() <= distances.max() < 750
    run, export = (
        succeed("predict", name, "open.csv", "problem.now=8:00") for name in ("latest", "folder")
    )
    assert run.stdout == export.stdout


@pytest.mark.parametrize("name", ["firm", "stochastic_program"])
def test_a_model_of_an_earlier_release_is_coarsened_when_it_is_exported(name, tmp_path):
    with tarfile.open(ROOT / "tests" / "released" / "v1_af51955" / "problems.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    succeed("export", f"models/{name}", "again")
    if name == "firm":
        history = pd.read_csv("firm.csv")
        assert nearest_metres("models/firm", history).max() == 0
        assert nearest_metres("again", history).min() > 5
        succeed("predict", "again", "open.csv", "problem.now=9:00")
    else:
        assert longest_column("again") <= 9 < longest_column(f"models/{name}")
        succeed("predict", "again", "days.csv", "--method", "similar_days")
