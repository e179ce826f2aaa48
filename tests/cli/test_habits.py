"""What users of Hydra and of MLflow's UI expect."""

import os
import subprocess

import pytest

from inferopt.runner.runs import store

from support import COMMAND, TINY_TIMETABLES, as_json, invoke, succeed


@pytest.mark.parametrize(
    "flags", ["--cfg job", "--cfg=job", "-c job", "--cfg job --resolve", "--resolve --cfg"]
)
def test_the_config_is_shown_as_hydra_would_be_asked(flags):
    shown = succeed("train", "loss=mse", "--cfg").stdout
    assert succeed("train", *flags.split(), "loss=mse").stdout == shown


def test_there_is_no_config_of_hydra_to_show():
    assert invoke("train", "--cfg", "hydra").exit_code == 2


def completions(shell, words):
    variables = {"_INFEROPT_COMPLETE": f"complete_{shell}", "_TYPER_COMPLETE_ARGS": words}
    if shell == "bash":
        variables |= {"COMP_WORDS": words, "COMP_CWORD": str(len(words.split(" ")) - 1)}
    done = subprocess.run(COMMAND, env=os.environ | variables, capture_output=True, text=True)
    return done.stdout


@pytest.mark.parametrize(
    ("words", "offered"),
    [
        ("inferopt train la", ["layer=", "launcher="]),
        ("inferopt train layer = pe", ["perturbed_add", "perturbed_mult"]),
        ("inferopt train problem = tsp oracle =", ["exact"]),
        ("inferopt sweep loss = mse,sp", ["mse,spo_plus"]),
        ("inferopt train problem = tsp problem.s", ["problem.size=", "problem.size=VALUE"]),
        ("inferopt train problem = tsp loss.a", ["loss.alpha=", "loss.alpha=VALUE"]),
        ("inferopt benchmark trainer.pa", ["trainer.patience=", "trainer.patience=VALUE"]),
        ("inferopt train problem = tsp or", ["oracle=", "oracle=exact"]),
    ],
)
def test_bash_completes_groups_options_and_keys(words, offered):
    assert completions("bash", words).split() == offered


def test_zsh_gets_whole_words():
    assert '"layer=regularized"' in completions("zsh", "inferopt train layer=re")


def test_a_sweeps_parent_has_the_best_mean_in_validation_and_its_settings():
    lines = ["problem=grid_path", "model=linear", "trainer.epochs=2", "seed=0,1", "--multirun"]
    lines += ["problem.size=[3,3]", "problem.data.n_train=64", "problem.data.n_test=8"]
    for rates in ("1e-9,1e-8", "1e-9,1e-8,0.3"):
        sweep = as_json("train", *lines, "trainer.schedule=constant", f"trainer.lr={rates}")
    gaps = {}
    for run in sweep["runs"]:
        gaps.setdefault(run["name"].split()[-1], []).append(run["metrics"]["val_total_gap_pct"])
    best = min(gaps, key=lambda name: sum(gaps[name]))
    parent = store.connect().get_run(sweep["run_id"]).data
    assert parent.tags["best_settings"] == best == "trainer.lr=0.3"
    assert parent.tags["mlflow.runName"].endswith("% with lr=0.3 (sweep seed × trainer.lr)")
    assert parent.metrics["val_total_gap_pct"] == pytest.approx(sum(gaps[best]) / 2)


def test_gaps_on_other_data_name_no_best():
    sweep = as_json("sweep", *TINY_TIMETABLES, "trainer.epochs=1", "problem.data.n_tasks=8,9")
    parent = store.connect().get_run(sweep["run_id"]).data
    assert (parent.tags["best_settings"], parent.metrics) == ("", {})
