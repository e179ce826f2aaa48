"""Wide tables, limits that differ by instance, blanks, and splits in time."""

import io

import numpy as np
import pandas as pd
import pytest

from inferopt.learning.options.recipe import Recipe
from inferopt.runner.configuration.config import resolve
from inferopt.runner.runs.lookup import open_model

from support import as_json, refusal, succeed, trainer_and_data

LP = """Maximize
 a + b + c
Subject To
 room: a + b + c <= 2
Bounds
 a <= 1
 b <= 1
 c <= 1
End
"""
FILES = ["problem=linear_program", "problem.model_file=model.lp"]
TRAIN = ["train", *FILES, "problem.data.path=days.csv", "trainer.epochs=1", "trainer.min_steps=1"]


@pytest.fixture(autouse=True)
def _model(tmp_path):
    (tmp_path / "model.lp").write_text(LP)


def days(count=40):
    heat = np.random.default_rng(0).uniform(-4, 4, count)
    dates = pd.date_range("2025-01-20", periods=count).strftime("%Y-%m-%d")
    return pd.DataFrame({"When": dates, "heat": heat, "a": 5 + heat, "b": 5 - heat, "c": 4.0})


def save(table, name="days.csv"):
    table.to_csv(name, index=False)
    return name


def as_long(table):
    others = [name for name in table if name not in "abc"]
    return table.melt(others, value_name="objective").rename(columns={"When": "instance"})


def printed(*arguments):
    return pd.read_csv(io.StringIO(succeed(*arguments).stdout))


def splits(*overrides):
    problem = Recipe.of(resolve([*TRAIN[1:], *overrides])).build_pipeline().problem
    return [
        {one.instance.name for one in problem.load(split)} for split in ("train", "val", "test")
    ]


def test_a_wide_table_is_learned_and_answered_in_its_own_form():
    save(days())
    report = as_json(*TRAIN)
    assert report["choices"]["loss"] == "spo_plus"
    assert report["baselines"]["ridge"]["test_gap_pct"] == pytest.approx(0, abs=1e-9)
    assert report["baselines"]["mean"]["test_gap_pct"] > 1
    new = save(pd.DataFrame({"When": ["hot", "cold"], "heat": [3, -3]}), "new.csv")
    plan = printed("predict", "latest", new).set_index("When")
    assert plan.loc[["hot", "cold"]].filter(like="solution:").values.tolist() == [
        [1, 0, 1],
        [0, 1, 1],
    ]
    assert plan.loc["hot", "predicted_objective:a"] == pytest.approx(8, abs=0.3)


def test_what_solve_writes_is_a_table_of_solutions_to_learn_from():
    solved = printed("solve", save(days()), *FILES)
    save(solved.filter(regex="^solution:|When").merge(days()[["When", "heat"]]))
    report = as_json(*TRAIN, "trainer.epochs=5", "trainer.min_steps=20")
    assert report["choices"]["loss"] == "fenchel_young"
    assert report["metrics"]["test_gap_pct"] < report["baselines"]["mean"]["test_gap_pct"]


@pytest.mark.parametrize("form", [lambda table: table, as_long], ids=["wide", "long"])
@pytest.mark.parametrize(
    ("column", "limit", "optimum"),
    [("rhs:room", 1, 9), ("upper:a", 2, 18), ("lower:c", 1, 10), ("RHS: room", None, 14)],
)
def test_a_limit_holds_for_its_own_instance(form, column, limit, optimum):
    usual = {"upper:a": 1, "lower:c": 0}.get(column, 2)
    table = pd.DataFrame({"When": ["x", "y"], "a": 9, "b": 5, "c": 1, column: [limit, usual]})
    summary = as_json("solve", save(form(table)), *FILES)
    assert summary["measures"]["objective"] == pytest.approx((optimum + 14) / 2)


@pytest.mark.parametrize(
    ("row", "header"),
    [
        ("c_u_room_: a + b + c <= 2", "rhs:room"),
        ("c_e_room(1_x)_: a + b + c = 2", "rhs:room[1,x]"),
    ],
)
def test_a_constraint_is_found_by_the_name_that_it_had_in_pyomo(tmp_path, row, header):
    (tmp_path / "model.lp").write_text(LP.replace("room: a + b + c <= 2", row))
    table = pd.DataFrame({"When": ["x"], "a": 9, "b": 5, "c": 1, header: 1})
    assert as_json("solve", save(table), *FILES)["measures"]["objective"] == 9


def test_training_and_every_decision_keep_to_each_instances_limits():
    table = days().assign(**{"rhs:room": np.arange(40) % 3 + 1})
    save(table)
    assert "not used" not in succeed(*TRAIN).stderr
    assert as_json("evaluate", "latest")["metrics"]["test_max_gap_pct"] < 5
    for method in ([], ["--baseline", "trees"]):
        plan = printed("predict", "latest", "days.csv", *method)
        assert plan.filter(like="solution:").sum(axis=1).tolist() == table["rhs:room"].tolist()


def test_a_pool_never_answers_with_a_solution_from_other_limits():
    save(days().assign(**{"rhs:room": np.arange(40) % 3 + 1}))
    trainer, data = trainer_and_data(*TRAIN[1:], "trainer.solve_ratio=0.01")
    list(trainer.epochs(data))
    cases, calls = [sample.instance for sample in data["train"]], trainer.pipeline.oracle.calls
    answers = trainer.cache.query(np.ones((len(cases), 3)), cases)
    assert trainer.pipeline.oracle.calls < calls + 3
    assert answers.sum(1).tolist() == [case.limits[0][-1] for case in cases]


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"rhs:room": [2, 2, -1, *[2] * 37]}, "instance '2025-01-22' make the model infeasible"),
        ({"lower:a": [0, 3, *[0] * 38]}, "instance '2025-01-21' make the model infeasible"),
        ({"rhs:rom": 2}, "no constraint 'rom'. Did you mean room?"),
        ({"upper:z": 2}, "no variable 'z'"),
        ({"solution:z": 1}, "no variable 'z'"),
        ({"solution:a": 1}, "no column solution:b"),
    ],
    ids=range(6),
)
def test_a_mistake_in_a_wide_table_is_named(columns, message):
    save(days().assign(**columns))
    assert message in refusal(*TRAIN)


def test_a_long_table_gives_each_instance_one_value_of_a_limit():
    table = as_long(days()).assign(**{"rhs:room": [1, *[2] * 119]})
    assert "'2025-01-20' has 1 in another row" in refusal("solve", save(table), *FILES)


def test_a_blank_feature_is_the_mean_of_the_training_instances_alone():
    table = days().assign(split=np.repeat(["train", "val", "test"], [20, 10, 10]))
    table.loc[[3, 35], "heat"] = None
    save(table)
    assert "Blank cells in heat" in succeed(*TRAIN).stderr
    mean = table["heat"][:20].mean()
    assert open_model("latest").problem_state["schema"]["columns"]["heat"]["mean"] == pytest.approx(
        mean
    )
    new = save(pd.DataFrame({"When": ["blank", "mean"], "heat": [None, mean]}), "new.csv")
    predicted = printed("predict", "latest", new)["predicted_objective:a"]
    assert predicted[0] == pytest.approx(predicted[1])


@pytest.mark.parametrize("form", ["%Y-%m-%d", "%d.%m.%Y"])
def test_a_split_in_time_holds_out_the_latest_days_whatever_the_order_of_rows(form):
    table = days()
    table["When"] = dates = pd.to_datetime(table["When"]).dt.strftime(form)
    save(table.sample(frac=1, random_state=0))
    assert splits("problem.split_by=time") == [set(dates[:24]), set(dates[24:32]), set(dates[32:])]


def test_dates_are_split_at_random_only_when_that_is_asked_for():
    save(days())
    assert "Split in time" in succeed(*TRAIN).stderr
    assert "Split at random" in succeed(*TRAIN, "problem.split_by=random").stderr


def test_a_new_spelling_of_one_known_category_is_read_as_it():
    table = days()
    table["heat"] = np.where(table["heat"] > 0, "Warm", "Cold")
    save(table)
    succeed(*TRAIN)
    typed = succeed("predict", "latest", save(table.replace({"Warm": "WARM."}), "typed.csv"))
    assert typed.stdout == succeed("predict", "latest", "days.csv").stdout
    assert "'WARM.' is read as 'Warm'" in typed.stderr
