import csv
import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import optuna
import pytest

from inferopt.runner.launchers import LocalLauncher
from inferopt.runner.reports.comparison import Estimate, Group
from inferopt.runner.reports.comparison_tables import FORMATS
from inferopt.runner.runs import store
from inferopt.runner.runs.tracking import Pruned
from inferopt.runner.studies import tune
from inferopt.runner.studies.sweep import expand

from support import (
    TINY_TIMETABLES,
    as_json,
    curves,
    figures,
    invoke,
    refusal,
    start,
    stored_runs,
    succeed,
    wait_until,
)

ONE_THREAD = [*TINY_TIMETABLES, "trainer.threads=1"]


def gaps(summary):
    return {run["name"]: figures(run["metrics"]) for run in summary["runs"]}


def test_a_grid_gives_each_combination_its_own_defaults_and_lists_the_impossible():
    grid = expand(
        [
            "layer=perturbed_add,perturbed_mult,regularized",
            "layer.epsilon=0.1",
            "oracle=dijkstra,bellman_ford",
            "seed=range(2)",
        ]
    )
    assert len(grid.members) == 6
    assert grid.members[0].name == "layer=perturbed_add oracle=bellman_ford seed=0"
    assert "sign of θ" in grid.skipped["layer=perturbed_add oracle=dijkstra seed=1"]
    assert "layer.epsilon" in grid.skipped["layer=regularized oracle=bellman_ford seed=0"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("sweep layer=imle,perturbed_ad", "Did you mean perturbed_add"),
        ("sweep layer.epsilom=1,2", "Did you mean layer.epsilon"),
        ("sweep seed=range(1000000000000)", "limit of 10,000 runs"),
        ("sweep layer.epsilon=interval(0,1)", "inferopt tune"),
        ("sweep launcher.workers=0", "launcher.workers"),
        ("sweep launcher=slurm", "set MLFLOW_TRACKING_URI"),
        ("sweep launcher=ray launcher.address=127.0.0.1:1", "set MLFLOW_TRACKING_URI"),
        ("train launcher=ray", "goes with `inferopt sweep`"),
        ("train seed=1,2", "`inferopt sweep`"),
        ("tune seed=range(9)", "luck"),
        ("tune layer.epsilon=tag(log,interval(0,1))", "above 0"),
        ("compare", "no store"),
    ],
)
def test_mistakes_are_refused_before_any_work(tmp_path, arguments, message):
    assert message in refusal(*arguments.split())
    assert not list(tmp_path.iterdir())


@pytest.mark.slow
def test_a_sweep_nests_its_runs_survives_failures_and_does_only_what_is_missing(tmp_path):
    result = invoke("train", "-m", *ONE_THREAD, "trainer.lr=0.3,-1,0.01", "seed=0,1", "--json")
    first = json.loads(result.stdout)
    assert (result.exit_code, len(first["runs"]), len(first["failed"])) == (1, 4, 2)
    assert "trainer.lr must be" in first["failed"][0]["error"]
    children = [run for run in stored_runs() if run.info.run_id != first["run_id"]]
    assert {run.data.tags[store.PARENT_TAG] for run in children} == {first["run_id"]}
    assert sorted(run.info.status for run in children) == ["FAILED"] * 2 + ["FINISHED"] * 4

    grid = [*ONE_THREAD, "trainer.lr=0.3,0.01", "seed=0,1", "launcher.workers=1"]
    assert as_json("sweep", *grid)["runs"] == first["runs"]
    assert len(stored_runs()) == 7
    alone = gaps(as_json("sweep", *grid, "--name", "one worker"))
    assert alone == gaps(first)

    succeed("compare", first["run_id"], "--out", "table.csv", "--plot", "gaps.png")
    with (tmp_path / "table.csv").open() as file:
        rows = {row["trainer.lr"]: row for row in csv.DictReader(file)}
    tested = [run["metrics"]["test_gap_pct"] for run in first["runs"][:2]]
    assert float(rows["0.3"]["test_gap_pct"]) == pytest.approx(np.mean(tested))
    assert float(rows["0.3"]["test_gap_pct_standard_error"]) == pytest.approx(np.ptp(tested) / 2)
    assert (tmp_path / "gaps.png").read_bytes().startswith(b"\x89PNG")
    everything = as_json("compare")["groups"]
    assert [(list(group["settings"]), len(group["run_ids"])) for group in everything] == [
        (["trainer.lr"], 2)
    ] * 2


def test_a_run_of_another_problem_does_not_make_a_sweep_look_older_than_a_key():
    sizes = [f"problem.data.n_{split}=2" for split in ("train", "val", "test")]
    grid = ["problem=warcraft,vehicle_scheduling", *sizes, "trainer.epochs=1", "launcher.workers=1"]
    first = as_json("sweep", *grid)["runs"]
    assert len(first) == 2
    assert as_json("sweep", *grid)["runs"] == first


@pytest.mark.slow
def test_a_killed_sweep_ends_with_the_figures_of_whole_runs(tmp_path):
    run = [*ONE_THREAD, "trainer.epochs=30", "trainer.checkpoint_seconds=0"]
    process = start("sweep", *run, "seed=range(3)", "launcher.workers=2")
    wait_until(lambda: list(tmp_path.rglob("epoch_*1?.checkpoint")))
    os.killpg(process.pid, signal.SIGKILL)
    process.communicate()
    finished = as_json("sweep", *run, "seed=range(3)", "launcher.workers=2")["runs"]
    assert [stored.info.status for stored in stored_runs()] == ["FINISHED"] * 4
    for seed, report in enumerate(finished):
        assert curves(report["run_id"]) == curves(as_json("train", *run, f"seed={seed}")["run_id"])


@pytest.mark.slow
def test_a_worker_that_crashes_takes_no_other_task_with_it():
    launcher = LocalLauncher(workers=1)
    launcher.start(2, threads=1)
    results = dict(launcher.run(lambda n: os._exit(1) if n == 1 else n * n, [1, 2]))
    assert isinstance(results[1], Exception)
    assert results[2] == 4


@pytest.mark.parametrize(
    ("asked", "shared"),
    [
        ((None, 20, None), (8, 1)),
        ((None, 3, None), (3, 2)),
        ((2, 20, None), (2, 4)),
        ((None, 20, 3), (2, 3)),
    ],
)
def test_workers_share_the_cores(asked, shared):
    launcher = LocalLauncher()
    launcher.share_cores(8, *asked)
    assert (launcher.workers, launcher.threads) == shared


def test_a_search_prunes_continues_and_prints_the_command_of_its_best_trial():
    search = [*ONE_THREAD, "layer.epsilon=tag(log,interval(0.01,1e4))", "trainer.lr=0.1,1"]
    first = as_json("tune", *search, "--trials", "2", "launcher.workers=1")
    summary = as_json("tune", *search, "--trials", "12", "launcher.workers=1")
    assert summary["run_id"] == first["run_id"]
    assert sum(summary["trials"].values()) == 12
    assert summary["trials"]["pruned"] > 0
    trials = [run for run in stored_runs() if store.PARENT_TAG in run.data.tags]
    assert not any("test" in key for run in trials for key in run.data.metrics)
    ended = [run.data.metrics["val_gap_pct"] for run in trials if run.info.status == "FINISHED"]
    again = as_json(*summary["best"]["command"].split()[1:])
    assert again["metrics"]["val_gap_pct"] == summary["best"]["val_gap_pct"] == min(ended)


@pytest.mark.slow
def test_the_slurm_launcher_runs_on_submitits_local_executor():
    summary = as_json("sweep", *ONE_THREAD, "launcher=slurm", "launcher.cluster=local")
    assert figures(summary["runs"][0]["metrics"]) == figures(
        as_json("train", *ONE_THREAD)["metrics"]
    )


@pytest.mark.slow
def test_the_ray_launcher_runs_with_only_loopback_in_reach():
    pytest.importorskip("ray")
    isolated = [
        "unshare",
        "--net",
        "--map-root-user",
        sys.executable,
        str(Path(__file__).with_name("loopback_only.py")),
    ]
    if not shutil.which("unshare") or subprocess.run([*isolated, "--version"]).returncode:
        pytest.skip("Ray looks for outside addresses, and no network namespace can be made here")
    command = [*isolated, "sweep", *ONE_THREAD, "launcher=ray", "--json"]
    summary = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
    assert figures(summary["runs"][0]["metrics"]) == figures(
        as_json("train", *ONE_THREAD)["metrics"]
    )


def test_users_text_stays_text_in_every_format():
    metrics = dict.fromkeys(("val_gap_pct", "oracle_calls", "train_seconds"), Estimate.of([1, 3]))
    groups = [Group({"problem.data.path": "=a|b_$1%<i>\\"}, ["1", "2"], metrics, "files", "it")]
    assert "\n'=a|b_$1%<i>\\,2,2,1," in FORMATS["csv"](groups)
    assert r"| =a\|b\_\$1%\<i\>\\ | 2 | 2.00 ± 1.00 | - |" in FORMATS["markdown"](groups)
    expected = r"=a\textbar{}b\_\$1\%\textless{}i\textgreater{}\textbackslash{} & 2 & 2.00 $\pm$"
    assert expected in FORMATS["latex"](groups)


def test_a_trial_is_pruned_for_a_higher_gap_than_its_rivals_and_not_for_a_lower():
    rival = optuna.trial.create_trial(value=5.0, intermediate_values={9: 5.0})
    referee = tune._Referee(0, [rival] * tune.UNPRUNED_TRIALS, epochs=10)
    referee.hear(9, 4.0)
    with pytest.raises(Pruned):
        referee.hear(9, 6.0)
