"""The way from a command's output to its runs in the MLflow UI."""

import json
import re
from urllib.parse import parse_qs

import pytest
from mlflow import MlflowClient
from mlflow.exceptions import MlflowException

from inferopt.runner.configuration.config import resolve
from inferopt.runner.runs import links, store
from inferopt.runner.runs.names import name_in_sweep

from own_losses import TINY_GRID
from support import TINY_TIMETABLES, TINY_WARCRAFT, as_json, free_port, stored_runs, succeed

QUICK = [*TINY_WARCRAFT, "trainer.epochs=1"]
LINK = re.compile(r"http://127\.0\.0\.1:(\d+)/#/experiments/(\d+)/runs/?(\w*)\?(\S+)")


def view_of(experiment, query):
    [key] = parse_qs(query)["viewStateShareKey"]
    tags = store.connect().get_experiment(experiment).tags
    return json.loads(tags[f"mlflow.sharedViewState.{key}"])


def dataset_names(run):
    return [entry.dataset.name for entry in run.inputs.dataset_inputs]


def test_train_links_to_its_run_and_ui_to_the_newest_experiment(monkeypatch):
    succeed("train", *QUICK)
    _, experiment, run_id, query = LINK.search(succeed("train", *TINY_TIMETABLES).stdout).groups()
    client = store.connect()
    assert client.get_experiment(experiment).name == "vehicle_scheduling"
    assert client.get_run(run_id).info.experiment_id == experiment
    assert query == "workflowType=machine_learning"
    monkeypatch.setattr("os.execve", lambda *_: None)
    port = str(free_port())
    assert LINK.search(succeed("ui", "--port", port).stdout).groups() == (
        port,
        experiment,
        "",
        query,
    )


@pytest.mark.slow
def test_a_sweeps_link_finds_its_runs_whose_names_differ_from_the_start():
    succeed("train", *QUICK)
    sweep = ["sweep", *QUICK, "launcher.workers=1", "layer.epsilon=0.1,0.2"]
    succeed(*sweep, "seed=range(1)")
    _, experiment, _, query = LINK.search(succeed(*sweep, "seed=range(2)").stdout).groups()
    runs = store.connect().search_runs([experiment], view_of(experiment, query)["searchFilter"])
    assert sorted(run.info.run_name for run in runs) == [
        "#1 0.1, 0 (layer.epsilon, seed) fenchel_young perturbed_mult",
        "#2 0.2, 0 (layer.epsilon, seed) fenchel_young perturbed_mult",
        "#3 0.1, 1 (layer.epsilon, seed) fenchel_young perturbed_mult",
        "#4 0.2, 1 (layer.epsilon, seed) fenchel_young perturbed_mult",
    ]
    for run in stored_runs():  # the sweep's own row too
        assert dataset_names(run) == ["generated 6×6 maps, not the Warcraft II dataset"]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("problem", "gap"), [(QUICK, "val_gap_pct"), (TINY_GRID, "val_total_gap_pct")]
)
def test_a_sweeps_link_sorts_its_runs_by_the_gap_that_chose_their_epochs(problem, gap):
    link = LINK.search(succeed("sweep", *problem, "trainer.lr=0.1,0.2").stdout)
    view = view_of(link[2], link[4])
    assert (view["orderByKey"], view["orderByAsc"]) == (f"metrics.`{gap}`", True)
    assert "params.`trainer.lr`" in view["selectedColumns"]
    assert any(gap in run.data.metrics for run in stored_runs())


@pytest.mark.parametrize("refusals", [1, 9])
def test_a_store_that_refuses_the_datas_name_stops_no_run(monkeypatch, refusals):
    left, log_inputs = iter(range(refusals)), MlflowClient.log_inputs

    def refuse_at_first(*arguments):
        if next(left, None) is not None:
            raise MlflowException("UNIQUE constraint failed")
        log_inputs(*arguments)

    monkeypatch.setattr(MlflowClient, "log_inputs", refuse_at_first)
    run = store.connect().get_run(as_json("train", *QUICK)["run_id"])
    assert (run.info.status, len(dataset_names(run))) == ("FINISHED", int(refusals == 1))


def test_a_link_to_a_server_has_no_password(monkeypatch):
    monkeypatch.setenv("MLFLOW_TRACKING_URI", "http://me:secret@127.0.0.1:8123/")
    assert links.home_page() == "http://127.0.0.1:8123"


@pytest.mark.slow
def test_compare_finds_a_sweep_by_its_name():
    succeed("train", *QUICK, "layer.epsilon=0.7")
    sweep = ["sweep", *QUICK, "launcher.workers=1", "--name", "noise's size"]
    succeed(*sweep, "layer.epsilon=0.11,0.22")
    table = succeed("compare", "noise's size", "--format", "csv").stdout.splitlines()
    column = table[0].split(",").index("layer.epsilon")
    assert sorted(row.split(",")[column] for row in table[1:]) == ["0.11", "0.22"]


def test_a_runs_name_starts_with_what_has_changed_and_its_page_with_the_verdict():
    for changes in ([], ["trainer.lr=0.2"], ["loss=spo_plus"], ["loss=spo_plus", "seed=1"]):
        printed = succeed("train", *QUICK, *changes).stdout
    runs = sorted(stored_runs(), key=lambda run: run.info.start_time)
    assert [run.info.run_name for run in runs] == [
        "fenchel_young perturbed_mult seed=0",
        "lr=0.2 fenchel_young perturbed_mult seed=0",
        "spo_plus seed=0",
        "seed=1 spo_plus",
    ]
    verdict, method, table, *_ = runs[-1].data.tags["mlflow.note.content"].split("\n\n")
    assert [verdict, method.replace("\\", "")] == printed.splitlines()[-2:]
    header, _, *rows = (line.split(" | ") for line in table.splitlines())
    assert [row[0] for row in rows] == ["| model", "| uniform_costs", r"| nearest_colour\*"]
    assert rows[1][header.index("test gap")] in printed.partition("uniform_costs")[2].split()


def test_sweeps_of_two_losses_over_the_same_seeds_have_other_names():
    names = {name_in_sweep(3, "seed=2", resolve([f"loss={loss}"]))[:9] for loss in ("mse", "ssvm")}
    assert len(names) == 2
