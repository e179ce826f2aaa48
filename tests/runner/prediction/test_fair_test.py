"""A model is never tested on what it was trained or chosen on, unless the user asks."""

import json
import shutil
import threading
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inferopt.learning.data import load_data
from inferopt.learning.storage.seen import Seen
from inferopt.problems import Problem, Sample
from inferopt.problems.dispatch.days.arrivals import draw_orders
from inferopt.runner.prediction.inference import load_model

from dispatch_data import TINY_DISPATCH, network_text, toy_network, write
from support import (
    ROOT,
    TINY_TIMETABLES,
    TINY_WARCRAFT,
    as_json,
    refusal,
    succeed,
    trainer_and_data,
)

SHORT = ["trainer.epochs=1", "trainer.min_steps=1"]
TRAIN = ["train", "problem=linear_program", "problem.model_file=m.lp", "problem.data.path=t.csv"]


def table(count):
    values = np.random.default_rng(0).uniform(1, 9, (count, 3)).round(3)
    ids = pd.Index([f"d{k}" for k in range(count)], name="instance")
    return pd.DataFrame(values, ids, ["heat", "a", "b"])


def names(*overrides):
    data = load_data(load_model("latest", overrides).pipeline_.problem)
    return {split: {sample.instance.name for sample in data[split]} for split in data}


@pytest.fixture
def trained():
    Path("m.lp").write_text("Maximize\n a + b\nSubject To\n one: a + b = 1\nEnd")
    table(30).to_csv("t.csv")
    succeed(*TRAIN, *SHORT)
    return names()


def test_a_table_that_has_grown_keeps_its_splits_and_tests_what_is_new(trained):
    (table(40) * 1.01).to_csv("t.csv")
    assert names() == trained | {"test": trained["test"] | {f"d{k}" for k in range(30, 40)}}
    assert as_json("evaluate", "latest")["data"]["n_test"] == 16


@pytest.mark.parametrize(
    "change",
    [
        lambda days: days.rename(index=lambda name: f"other {name}")[::-1],
        lambda days: days.assign(heat=days["heat"] + 1),
        lambda days: days.assign(a=days["a"] + 1),
    ],
    ids=["other ids", "revised features", "revised targets"],
)
def test_another_table_is_tested_without_the_instances_that_were_seen(trained, change):
    change(table(40)).to_csv("new.csv")
    command = "evaluate", "latest", "problem.data.path=new.csv"
    result = succeed(*command, "--json")
    report = json.loads(result.stdout)
    assert (report["data"]["n_test_left_out"], report["verdict"]["instances"]) == (24, 16)
    assert "24 of the 40 test instances" in result.stderr
    assert as_json(*command, "--include-seen")["verdict"]["instances"] == 40
    assert "the model has seen 24" in succeed(*command, "--include-seen").stdout


def test_a_split_that_is_drawn_again_leaks_into_neither_validation_nor_test(trained):
    drawn = names("problem.data.seed=5")
    data = as_json("evaluate", "latest", "problem.data.seed=5")["data"]
    assert data["n_test"] == len(drawn["test"] & trained["test"]) < 6
    assert data["n_val"] == len(drawn["val"] - trained["train"]) < 6


def test_the_same_ids_with_other_content_are_new_and_a_table_of_seen_ones_is_refused(trained):
    (table(30) + 1).to_csv("new.csv")
    assert as_json("evaluate", "latest", "problem.data.path=new.csv")["data"]["n_test"] == 30
    table(30).loc[sorted(trained["val"])].to_csv("new.csv")
    assert "--include-seen" in refusal("evaluate", "latest", "problem.data.path=new.csv")


def test_a_file_that_moves_into_the_test_folder_is_left_out():
    for number, split in enumerate(["train", "train", "val", "test"]):
        Path("jobs", split).mkdir(parents=True, exist_ok=True)
        write(f"jobs/{split}/{number}.csv", f"job,Ready (h),length\na,0,9\nb,1,{number + 1}")
    train = "train", "problem=machine_scheduling", "problem.data.path=jobs", *SHORT
    said = " ".join(succeed(*train).stderr.split())
    assert "Ready (h) as release, length as processing. Times: Ready (h), length in hours." in said
    assert "2 train (0.csv to 1.csv), 1 val (2.csv), 1 test (3.csv)" in said
    assert "copies" not in said
    shutil.copy("jobs/train/0.csv", "jobs/test")
    data = as_json("evaluate", "latest")["data"]
    assert (data["n_test"], data["n_test_left_out"]) == (1, 1)
    assert as_json(*train)["data"]["n_test"] == 1


def test_a_history_that_has_shrunk_is_not_tested_on_the_days_of_training():
    def history(days):
        lines = ["day,release,location,open,close,demand,service"]
        for day in days:
            orders = draw_orders(toy_network(), day, 4)
            columns = orders.release, orders.location + 1, *orders.columns()[1:5]
            lines += [",".join(map(str, (day, *row))) for row in zip(*columns, strict=True)]
        write("history.csv", "\n".join(lines))

    write("city.txt", network_text(toy_network()))
    history(range(6))
    succeed(
        "train", *TINY_DISPATCH, "problem.network_path=city.txt", "problem.data.path=history.csv"
    )
    history(range(5))
    data = as_json("evaluate", "latest")["data"]
    assert (data["n_test"], data["n_test_left_out"], data["n_val_left_out"]) == (0, 1, 1)


@pytest.mark.parametrize(
    "overrides",
    [
        TINY_WARCRAFT,
        TINY_TIMETABLES,
        TINY_DISPATCH,
        ["problem=spanning_tree", "problem.data.widths=4", *TINY_DISPATCH[2:5]],
    ],
    ids=["warcraft", "timetables", "dispatch", "trees"],
)
def test_every_problem_knows_its_instances_again(overrides):
    (trainer, data), (other, again) = (trainer_and_data(*overrides) for _ in range(2))
    list(trainer.epochs(data))
    seen = Seen.from_json(Seen.of(trainer.pipeline.problem, data).to_json())
    mixed = [again["test"][0], again["val"][1], again["train"][0], again["test"][1]]
    assert seen.places_in(other.pipeline.problem, mixed, "test") == [1, 2]
    assert seen.places_in(other.pipeline.problem, mixed, "val") == [2]


def test_a_model_with_no_record_asks_before_it_tests_on_other_data(monkeypatch):
    release = ROOT / "tests" / "released" / "v1_aa3ffcb"
    monkeypatch.chdir(release / "inputs")
    command = "evaluate", release / "models" / "wide_table"
    assert "no record" not in succeed(*command).stderr
    assert "no record" in refusal(*command, "problem.data.path=./wide.csv")
    succeed(*command, "problem.data.path=./wide.csv", "--include-seen")


def test_instances_that_cannot_be_told_apart_get_a_note_and_stop_nothing(capsys):
    locked = [Sample(threading.Lock(), 0.0)]
    seen = Seen.of(Problem(), dict.fromkeys(("train", "val", "test"), locked))
    assert seen.places_in(Problem(), locked, "test") == []
    assert "Define Problem.identify" in " ".join(capsys.readouterr().err.split())
