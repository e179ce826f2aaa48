"""What users stored with a release opens whole. `record.py` made these files with it."""

import io
import json
import tarfile
from importlib.metadata import version
from pathlib import Path

import pandas as pd
import pytest
from packaging.version import Version

from inferopt.problems.vehicle_scheduling import solvers

from support import ROOT, as_json, figures, stored_runs, succeed

RELEASES = sorted(file.parent for file in Path(__file__).parent.glob("*/decisions.json"))
FIRST_RELEASE = Path(__file__).parent / "v1"


def recorded(release, name):
    return json.loads((release / f"{name}.json").read_bytes())


each_model = pytest.mark.parametrize(
    ("release", "name"),
    [
        pytest.param(release, name, id=f"{release.name}-{name}")
        for release in RELEASES
        for name in recorded(release, "decisions")
    ],
)


def assert_same_figures(metrics, released):
    expected = figures(released)
    assert {key: metrics[key] for key in expected} == pytest.approx(expected, rel=1e-6, abs=1e-9)


def trust_for(name):
    return ["--trust-code", "--config-dir", ROOT / "examples" / name] if name == "pairing" else []


@each_model
def test_an_exported_model_makes_the_same_decisions(release, name, monkeypatch):
    monkeypatch.chdir(release / "inputs")
    made = recorded(release, "decisions")[name]
    arguments = [made["input"], *made.get("overrides", []), *trust_for(name)]
    rows = succeed("predict", release / "models" / name, *arguments).stdout
    tables = [pd.read_csv(io.StringIO(text)) for text in (rows, "\n".join(made["rows"]))]
    assert len(tables[1]) > 1
    pd.testing.assert_frame_equal(*tables, rtol=1e-5)


@each_model
def test_an_exported_model_has_the_gaps_that_it_was_stored_with(release, name, monkeypatch):
    monkeypatch.chdir(release / "inputs")
    stored = recorded(release / "models" / name, "model")["metrics"]
    metrics = as_json("evaluate", release / "models" / name, *trust_for(name))["metrics"]
    assert_same_figures(metrics, {key: stored[key] for key in stored if key.endswith("_gap_pct")})


@pytest.fixture(params=RELEASES, ids=lambda release: release.name)
def release(request):
    return request.param


@pytest.fixture
def project(release, tmp_path, monkeypatch):
    """What the release's commands gave. Its store, checkpoints and cache are moved here."""
    made_with = recorded(release / "models" / "warcraft", "model")
    if Version(version("mlflow")) < Version(made_with["versions"]["mlflow"]):
        pytest.skip("MLflow cannot open the store of a newer MLflow")
    with tarfile.open(release / "project.tar.xz") as archive:
        archive.extractall(tmp_path, filter="data")
    monkeypatch.setenv("INFEROPT_CACHE", str(tmp_path / "cache"))
    return recorded(release, "project")


def test_a_stopped_run_resumes_from_its_checkpoint_and_its_cached_labels(project, monkeypatch):
    monkeypatch.setitem(solvers.METHODS, "exact", None)
    result = succeed("resume", "--json")
    report = json.loads(result.stdout)
    assert "resuming after epoch 1" in result.stderr
    assert report["run_id"] == project["run"]["run_id"]
    assert_same_figures(report["metrics"], project["run"]["metrics"])


def test_a_stopped_sweep_goes_on_where_it_stopped(project):
    sweep, runs_before = project["sweep"], len(stored_runs())
    result = succeed(*sweep["command"], "--json")
    summary, released = json.loads(result.stdout), sweep["end"]
    assert "2 to run, 1 already done" in result.stderr
    assert summary["run_id"] == released["run_id"]
    kept = [run["run_id"] for run in summary["runs"][:2]]
    assert kept == [released["runs"][0]["run_id"], sweep["stopped"]]
    assert len(stored_runs()) == runs_before + 1
    for run, expected in zip(summary["runs"], released["runs"], strict=True):
        assert_same_figures(run["metrics"], expected["metrics"])
    (group,) = as_json("compare", summary["run_id"])["groups"]
    assert len(group["run_ids"]) == 3


@pytest.mark.parametrize("release", [FIRST_RELEASE.with_name("v1_aa3ffcb")], ids=["v1_aa3ffcb"])
@pytest.mark.parametrize("state", ["pool", "expected_cost", "dagger"])
def test_a_checkpoint_with_more_than_weights_ends_with_the_same_figures(project, state):
    sweep = project["with_state"][state]
    runs = as_json(*sweep["command"])["runs"]
    assert runs[1]["run_id"] == sweep["stopped"]
    for run, expected in zip(runs, sweep["end"]["runs"], strict=True):
        assert_same_figures(run["metrics"], expected["metrics"])


def test_a_search_keeps_its_trials_and_its_best_model(project):
    search = project["search"]
    summary = as_json(*search["command"], "--trials", "1")
    assert (summary["run_id"], summary["best"]) == (search["end"]["run_id"], search["end"]["best"])
    again = as_json("evaluate", summary["best"]["run_id"])["metrics"]
    assert again["val_gap_pct"] == pytest.approx(summary["best"]["val_gap_pct"])


def test_a_run_of_the_release_and_a_new_one_differ_by_nothing(release, project):
    sweep = project["sweep"]
    succeed(*sweep["command"])
    settings = [word for word in sweep["command"][1:] if not word.startswith(("seed", "launcher"))]
    if release == FIRST_RELEASE:
        settings += ["problem.decoder=none", "problem.heuristic=local_search"]
    new = as_json("train", *settings, "seed=9")["run_id"]
    (group,) = as_json("compare", sweep["end"]["run_id"], new)["groups"]
    assert len(group["run_ids"]) == 4


def test_a_model_of_the_release_takes_the_keys_added_since():
    model, jobs = FIRST_RELEASE / "models/machine_scheduling", FIRST_RELEASE / "inputs/jobs.csv"
    Path("jobs.csv").write_text(jobs.read_text().replace("release", "Ab"))
    mapped = succeed("predict", model, "jobs.csv", "problem.columns.release=Ab")
    assert mapped.stdout == succeed("predict", model, jobs).stdout
