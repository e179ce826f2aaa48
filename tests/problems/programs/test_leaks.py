"""Nothing of the future, and no copy of the answer, reaches a planner's training or its test."""

import numpy as np
import pandas as pd
import pytest

from inferopt.learning.options.build import build
from inferopt.runner.configuration.config import resolve

from planning_data import FILES, PRICES, write_prices
from support import as_json, refusal, succeed
from two_stage_data import QUICK, write_days

each_planner = pytest.mark.parametrize(
    ("make", "training"), [(write_prices, PRICES), (write_days, QUICK)], ids=["prices", "demand"]
)
DAYS = pd.date_range("2023-11-20", periods=30)
WEEKS, MONTHS = (pd.date_range("2022-10-03", periods=30, freq=step) for step in ("7D", "MS"))
IDS = {
    "dates": DAYS.strftime("%d.%m.%Y"),
    "compact": DAYS.strftime("%Y%m%d"),
    "weeks": WEEKS.strftime("%G-W%V"),
    "months": MONTHS.strftime("%Y-%m"),
    "month names": MONTHS.strftime("%b %Y"),
}


def problem_of(*overrides):
    return build("problem", resolve(overrides)["problem"])


def names_in(problem, split):
    return [sample.instance.name for sample in problem.load(split)]


def features_of(*overrides):
    problem = problem_of(*overrides)
    problem.load("train")
    return list(problem.state()["schema"]["columns"])


@each_planner
@pytest.mark.parametrize("spelling", IDS)
def test_the_latest_rows_are_the_test_in_any_spelling_and_order(make, training, spelling):
    make(30).assign(date=IDS[spelling]).sample(frac=1, random_state=0).to_csv(
        "days.csv", index=False
    )
    problem = problem_of(*training)
    assert set(names_in(problem, "test")) == set(IDS[spelling][24:])
    assert set(names_in(problem, "val")) == set(IDS[spelling][18:24])


@each_planner
def test_a_column_of_dates_beside_other_ids_orders_the_rows_and_is_no_feature(make, training):
    days = make(30)
    days.insert(0, "instance", [f"r{k}" for k in range(30, 0, -1)])
    days.sample(frac=1, random_state=0).to_csv("days.csv", index=False)
    assert set(names_in(problem_of(*training), "test")) == set(days.instance[24:])
    assert "date" not in features_of(*training)


def test_rows_with_no_time_are_drawn_and_dates_with_no_one_order_stop():
    days = write_prices(30)
    days.rename(columns={"date": "shop"}).assign(shop=[f"s{k}" for k in range(30)]).to_csv(
        "days.csv", index=False
    )
    assert set(names_in(problem_of(*FILES), "test")) != {f"s{k}" for k in range(24, 30)}
    days.assign(date=[f"{1 + 5 * k % 12}/{1 + k // 3}/2024" for k in range(30)]).to_csv(
        "days.csv", index=False
    )
    assert "problem.split_by=random" in refusal("train", *PRICES)


@pytest.mark.parametrize(
    "column",
    [
        lambda days: days.tea,
        lambda days: days.tea + days.coffee,
        lambda days: (days.tea + days.coffee) / 2,
        lambda days: (3.2 * days.tea + 1.5 * days.coffee).round(2),
    ],
    ids=["copy", "sum", "mean", "takings"],
)
def test_a_column_made_from_the_targets_is_no_feature_unless_it_is_confirmed(column):
    days = write_prices(30)
    days.assign(later=column(days), yesterday=days.tea.shift()).to_csv("days.csv", index=False)
    assert features_of(*FILES) == ["heat", "yesterday"]
    assert features_of(*FILES, "problem.confirm=[later]") == ["heat", "later", "yesterday"]


def test_a_copy_is_found_in_demand_and_in_a_long_table():
    days = write_days(30)
    days.assign(sold=days.demand).to_csv("days.csv", index=False)
    assert features_of(*QUICK) == ["fair", "heat"]
    long = write_prices(30).melt(["date", "heat"], value_name="objective")
    long.assign(paid=long.objective, total=long.groupby("date").objective.transform("sum")).to_csv(
        "days.csv", index=False
    )
    assert features_of(*FILES) == ["heat"]


def test_features_that_fix_every_target_stay():
    days = write_prices(30)
    days.assign(tea=2 * days.heat, coffee=-3 * days.heat).to_csv("days.csv", index=False)
    assert features_of(*FILES) == ["heat"]


@each_planner
def test_a_column_that_is_blank_on_the_days_to_come_stops_the_training(make, training):
    days = make(30).assign(queue=np.arange(30) ** 2 % 11)
    days.loc[28:, ~days.columns.isin(["date", "heat", "fair"])] = np.nan
    days.to_csv("days.csv", index=False)
    assert "'problem.ignore=[queue]'" in refusal("train", *training)
    assert "queue" in features_of(*training, "problem.confirm=[queue]")
    days.loc[28:, days.columns != "date"] = np.nan
    days.to_csv("days.csv", index=False)
    assert "queue" in features_of(*training)


@each_planner
def test_copies_of_training_rows_do_not_test(make, training):
    days = make(40).assign(wind=np.random.default_rng(1).normal(size=40).round(3))
    days.iloc[36:, 1:] = days.iloc[:4, 1:].to_numpy()
    days.to_csv("days.csv", index=False)
    report = as_json("train", *training)
    assert report["data"]["n_test"] == report["verdict"]["instances"] == 4
    assert as_json("evaluate", "latest")["metrics"]["test_cost"] == report["metrics"]["test_cost"]


@pytest.mark.parametrize("kind", ["small counts", "closed days"])
def test_rows_that_repeat_by_chance_do_test(kind):
    days = write_days(100).drop(columns="heat")
    if kind == "small counts":
        days["demand"] = np.random.default_rng(0).integers(20, 60, 100)
    else:
        days["wind"] = np.random.default_rng(0).normal(size=100).round(3)
        days.loc[::7, ["fair", "demand", "wind"]] = "closed", 0, 0
    assert days.drop(columns="date").duplicated()[80:].any()
    days.to_csv("days.csv", index=False)
    assert as_json("train", *QUICK)["data"]["n_test"] == 20
    assert as_json("evaluate", "latest")["data"]["n_val"] == 20


def test_a_column_that_is_nearly_named_after_a_variable_stops():
    write_prices(20).rename(columns={"coffee": "cofee"}).to_csv("days.csv", index=False)
    assert "is this the variable coffee, misspelt?" in refusal("train", *PRICES)
    succeed("train", *PRICES, "problem.confirm=[cofee]")
