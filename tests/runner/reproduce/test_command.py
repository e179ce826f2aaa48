"""`inferopt reproduce`, end to end."""

import json
import os
import signal

import numpy as np
import pytest

from inferopt.problems.warcraft import Dijkstra
from inferopt.problems.warcraft.generator import generate_map
from inferopt.runner.reproduce.folder import lost_files
from inferopt.runner.reproduce.study import load_studies

from support import as_json, cells, invoke, refusal, start, stored_runs, wait_until


def contents(folder):
    return {file: file.read_bytes() for file in folder.rglob("*.*") if file.suffix != ".png"}


@pytest.mark.slow
def test_the_quick_version_writes_everything_and_a_second_run_only_reads(tmp_path):
    first, out = as_json("reproduce", "--quick"), tmp_path / "results" / "quick"
    studies = load_studies([], [], quick=True)
    models = [spec for study in studies for spec in study.models.values()]
    assert first["trained"] == len(models) + sum(row["kind"] == "model" for row in first["rows"])
    assert {row["problem"] for row in first["rows"]} == {"grid", "tsp"}
    assert [entry.name for entry in out.parent.iterdir()] == ["quick"]
    for study in studies:
        report = (out / study.name / "report.md").read_text(encoding="utf-8")
        assert "mean nothing" in report
        assert all(claim["paper"] in report for claim in study.claims)
        for name in study.tables:
            assert all(
                np.isfinite(float(row["mean"]))
                for row in cells(out / study.name / f"{name}.csv").values()
            )
        for name in study.figures:
            assert (out / study.name / f"{name}.png").read_bytes().startswith(b"\x89PNG")
    assert "| inferopt reproduce --quick |" in (out / "report.md").read_text(encoding="utf-8")

    # Training scores its kept model by other code than the tables do.
    runs = {run.info.run_name: run.data.metrics for run in stored_runs()}
    for study, table, model, column, metric in (
        ("warcraft", "gaps", "fy_mult", "test", "test_gap_pct"),
        ("warcraft", "gaps", "cost_add", "train", "train_gap_pct"),
        ("machine_scheduling", "gaps", "fy_add", "train", "train_gap_pct"),
        ("spanning_tree", "gaps", "gnn_basic", "bound_max", "test_max_gap_pct"),
        ("vehicle_scheduling", "gaps", "experience_50", "mean_50", "test_gap_pct"),
        ("vehicle_scheduling", "cost_per_task", "undecoded", "tasks_25", "test_cost_per_task"),
    ):
        mean = float(cells(out / study / f"{table}.csv")[model, column]["mean"])
        assert mean == pytest.approx(runs[f"{study} {model} seed=0"][metric], rel=1e-6)

    written = contents(out)
    again = as_json("reproduce", "machine_scheduling", "spanning_tree", "--quick")
    assert (again["run_id"], again["trained"], again["scored"]) == (first["run_id"], 0, 0)
    assert len(stored_runs()) == len(runs)
    assert contents(out) == written


def test_nothing_of_value_is_overwritten(tmp_path):
    summary = tmp_path / "full" / "warcraft" / "summary.json"
    summary.parent.mkdir(parents=True)
    summary.write_text(json.dumps({"title": "", "quick": False, "verdicts": [], "records": []}))
    (tmp_path / "report.md").write_text("My thesis")
    before = contents(tmp_path)
    assert "must not overwrite" in refusal("reproduce", "polytope", "--quick", "--out", "full")
    assert "is not ours" in refusal("reproduce", "polytope", "--out", ".")
    assert "cannot write" in refusal("reproduce", "polytope", "--out", "report.md/inside")
    assert contents(tmp_path) == before


def test_results_from_real_data_are_replaced_only_when_asked(tmp_path, monkeypatch):
    monkeypatch.setattr("inferopt.runner.reproduce.study.study_names", lambda: ["polytope"])
    record = {"command": "inferopt reproduce polytope 'problem.data.path=my maps'", "seconds": 1}
    record |= dict.fromkeys(("commit", "hardware", "started", "empty_cache"), "")
    summary = tmp_path / "results" / "polytope" / "summary.json"
    summary.parent.mkdir(parents=True)
    real = json.dumps({"title": "", "quick": False, "verdicts": [], "records": [record]})
    summary.write_text(real)
    assert "with problem.data.path" in " ".join(refusal("reproduce", "polytope").split())
    assert as_json("reproduce")["studies"] == []
    assert summary.read_text() == real
    assert lost_files(tmp_path / "results", "polytope", ["problem.data.path=moved"]) == []
    assert as_json("reproduce", "--replace")["studies"] == ["polytope"]
    assert summary.read_text() != real


def test_a_rule_whose_file_is_not_given_is_left_out_and_its_claim_is_not_tested():
    for lines, has_rule in (([], False), (["problem.weights_path=w.txt"], True)):
        (study,) = load_studies(["machine_scheduling"], lines, quick=True)
        assert ("parmentier_tkindt" in study.rules) == has_rule
        assert any("untested" in claim for claim in study.claims) != has_rule


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("warcraf", "Did you mean warcraft"),
        ("warcraft problem.data.pat=x", "Did you mean problem.data.path"),
        ("problem.data.path=maps", "belongs to one problem"),
        ("warcraft layer=imle", "inferopt sweep"),
        ("launcher=slurm", "set MLFLOW_TRACKING_URI"),
    ],
)
def test_mistakes_are_refused_before_any_work(tmp_path, arguments, message):
    assert message in refusal("reproduce", *arguments.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_maps_in_the_official_layout_are_used_once_they_are_there(tmp_path):
    command = ["reproduce", "warcraft", "--quick", "problem.data.path=maps", "--json"]
    result = invoke(*command)
    assert result.exit_code == 1
    assert "maps" in json.loads(result.stdout)["failed"][0]
    assert not (tmp_path / "results" / "quick" / "warcraft").exists()

    (tmp_path / "maps").mkdir()
    rng = np.random.default_rng(0)
    for split in ("train", "val", "test"):
        images, costs = map(np.stack, zip(*(generate_map(rng, 6) for _ in range(4)), strict=True))
        arrays = {"maps": images, "vertex_weights": costs}
        for name, array in (arrays | {"shortest_paths": Dijkstra().query(-costs)}).items():
            np.save(tmp_path / "maps" / f"{split}_{name}.npy", array)
    assert invoke(*command).exit_code == 0
    rows = cells(tmp_path / "results" / "quick" / "warcraft" / "gaps.csv")
    assert rows["spo_plus", "test"]["data"] == "maps from maps (test set of 2)"


@pytest.mark.slow
def test_a_killed_reproduction_goes_on_where_it_stopped(tmp_path):
    command = ["reproduce", "spanning_tree", "--quick", "launcher.workers=1"]
    process = start(*command)
    wait_until(lambda: len(list(tmp_path.rglob("weights.safetensors"))) >= 2)
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    assert as_json(*command)["trained"] in (4, 5)
    assert {run.info.status for run in stored_runs()} == {"FINISHED"}
    as_json(*command, "--name", "whole", "--out", "whole")
    resumed, whole = (
        cells(tmp_path / out / "spanning_tree" / "gaps.csv") for out in ("results/quick", "whole")
    )
    assert all(resumed[key] == row for key, row in whole.items() if key[1] != "ms")
