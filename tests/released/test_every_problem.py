"""A run, an export and a checkpoint of every problem, which `record_problems.py` made."""

import io
import json
import tarfile
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from packaging.version import Version

from support import as_json, figures, succeed

RELEASE = Path(__file__).parent / "v1_af51955"
RECORDED = json.loads((RELEASE / "problems.json").read_bytes())

pytestmark = pytest.mark.parametrize("name", RECORDED)


@pytest.fixture(autouse=True)
def _project(tmp_path):
    with tarfile.open(RELEASE / "problems.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")


@pytest.fixture
def _store(name):
    made_with = json.loads(Path("models", name, "model.json").read_bytes())["versions"]
    if Version(version("mlflow")) < Version(made_with["mlflow"]):
        pytest.skip("MLflow cannot open the store of a newer MLflow")


def assert_same_table(text, lines):
    found, expected = (pd.read_csv(io.StringIO(one)) for one in (text, "\n".join(lines)))
    assert len(expected) > 0
    pd.testing.assert_frame_equal(found, expected, rtol=1e-5)


def assert_same_report(report, released):
    """The splits' sizes and mean costs tell which instances were scored."""
    counts = {key: value for key, value in released["data"].items() if key.startswith("n_")}
    assert {key: report["data"].get(key) for key in counts} == counts
    expected = figures(released["metrics"])
    found = {key: report["metrics"][key] for key in expected}
    assert found == pytest.approx(expected, rel=1e-5, abs=1e-6)


def test_an_export_decides_as_it_did(name):
    made = RECORDED[name]
    deciding = ["predict", f"models/{name}", *made["predict"]]
    assert_same_table(succeed(*deciding).stdout, made["decisions"])
    baseline = made["report"]["verdict"]["baseline"]
    assert_same_table(succeed(*deciding, "--baseline", baseline).stdout, made["baseline_decisions"])


def test_an_export_keeps_its_split_and_leaves_out_what_it_has_seen(name):
    made = RECORDED[name]
    assert made["on_other_data"]["data"]["n_test_left_out"] > 0
    assert_same_report(as_json("evaluate", f"models/{name}"), made["on_own_data"])
    on_other_data = as_json("evaluate", f"models/{name}", *made["other_data"])
    assert_same_report(on_other_data, made["on_other_data"])


@pytest.mark.usefixtures("_store")
def test_a_finished_run_decides_as_it_did_and_a_stopped_one_ends_as_it_would_have(name):
    made = RECORDED[name]
    decided = succeed("predict", made["report"]["run_id"], *made["predict"])
    assert_same_table(decided.stdout, made["decisions"])
    resumed = succeed("resume", made["stopped"], "--json")
    assert "resuming after epoch 2" in resumed.stderr
    assert_same_report(json.loads(resumed.stdout), made["resumed"])
