"""Tables as publishers export them, and what `train` says that it took them to mean."""

from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inferopt.problems.linear_program import LinearProgram

from support import as_json, refusal, succeed

FILES = ["problem=linear_program", "problem.model_file=m.lp"]
TRAIN = ["train", *FILES, "problem.data.path=t.csv", "trainer.epochs=1", "trainer.min_steps=1"]


@pytest.fixture(autouse=True)
def _model(_own_folder):
    model("east", "west")


def model(*names, ending=""):
    total = " + ".join(names)
    Path("m.lp").write_text(f"Maximize\n {total}\nSubject To\n one: {total} <= 1\n{ending}End")


def days(count=20):
    rng, dates = np.random.default_rng(0), pd.date_range("2025-03-22", periods=count)
    columns = {name: rng.uniform(1, 9, count).round(2) for name in ("sun", "east", "west")}
    return pd.DataFrame({"date": dates, **columns})


def opened(table, **settings):
    table.to_csv("t.csv", index=False)
    return LinearProgram("m.lp", {"path": "t.csv"}, split_by="time", **settings)


def said(*arguments):
    return " ".join(succeed(*arguments).stderr.split())


def test_train_says_what_it_took_the_files_to_mean():
    model("east", "west", "reserve", ending="Generals\n east\n")
    opened(days().assign(shift=["early", "late"] * 10, **{"rhs:one": 2})[::-1])
    text = said(*TRAIN, "problem.split_by=time")
    for fact in (
        "m.lp: maximise, with 1 integer and 2 continuous variables, and 1 constraint.",
        "Targets: the objective of east, west. The model file gives the objective of reserve.",
        "Limits: rhs:one. Features: sun as numbers; shift as categories.",
        "12 train (2025-03-22 to 2025-04-02), 4 val (2025-04-03 to 2025-04-06), 4 test (2025-04-07",
    ):
        assert fact in text


def test_a_loose_match_gets_a_note_and_a_feature_that_is_spelt_like_a_target_stops():
    model("buy_1", "buy_2")
    opened(days().rename(columns={"sun": "buy_3", "east": "Buy_1", "west": "buy_2"}))
    assert "buy_3: spelt like the targets" in refusal(*TRAIN)
    text = said(*TRAIN, "problem.confirm=[buy_3]")
    assert "Buy_1 as buy_1. If such a column is a feature, rename it" in text


@pytest.mark.parametrize(
    "spell",
    [lambda dates: dates.dt.strftime("%d %B %Y"), lambda dates: dates.dt.day_of_year + 45657],
    ids=["month names", "serial numbers"],
)
def test_the_latest_days_are_tested_in_their_order_however_they_are_written(spell):
    table = days(12)  # the test days lie on both sides of a month's end
    table["date"] = spell(table["date"] - pd.Timedelta(days=1)).astype(str)
    tested = [sample.instance.name for sample in opened(table[::-1]).load("test")]
    assert tested == table["date"][-2:].tolist()


def test_ids_that_tell_no_time_get_a_note():
    opened(days().assign(date=list("abcdefghijklmnopqrst")).rename(columns={"date": "shop"}))
    assert "the table's order is taken as that of time" in said(*TRAIN, "problem.split_by=time")


@pytest.mark.parametrize("mark", ["-", "n/e", ":", "..", "N/A", "—"])
def test_a_publishers_mark_is_a_blank_even_where_most_cells_have_it(mark):
    table = days().astype(object)
    table.loc[3:16, "sun"] = table.loc[19, "west"] = mark
    problem = opened(table)
    assert problem.schema.columns["sun"]["mean"] == pytest.approx(table["sun"][:3].mean())
    assert sum(len(problem.load(split)) for split in ("train", "val", "test")) == 19


def test_headers_that_differ_in_a_sign_are_two_features():
    table = days().assign(**{"sun %": 50.0})
    means = {name: kind["mean"] for name, kind in opened(table).schema.columns.items()}
    assert means == pytest.approx({"sun": table["sun"][:12].mean(), "sun %": 50})
    assert list(opened(table, ignore="sun %").schema.columns) == ["sun"]
    succeed(*TRAIN)
    days().to_csv("new.csv", index=False)
    assert "needs both of sun and sun %" in refusal("predict", "latest", "new.csv")


@pytest.mark.parametrize("hours", [range(23), range(25), [0, 1, 2, *range(2, 24)]], ids=len)
def test_a_day_on_which_the_clocks_change_is_left_out(hours):
    model(*(f"h{hour}" for hour in range(24)))
    rows = [f"2025-06-0{day},h{hour},{day * hour}" for day in (1, 2) for hour in range(24)]
    rows += [f"2025-10-26,h{hour},99" for hour in hours]
    Path("t.csv").write_text("\n".join(["date,variable,objective", *rows]))
    assert "left out: 2025-10-26" in said("solve", "t.csv", *FILES)
    assert as_json("solve", "t.csv", *FILES)["costs"] == [-23, -46]


def test_a_row_of_units_and_the_header_of_a_pivot_are_no_data():
    long = days(3).melt("date", ["east", "west"], "zone", "price")
    long.pivot(index="date", columns="zone").to_csv("pivot.csv")
    header, *rows = days(3).to_csv(index=False).splitlines()
    Path("units.csv").write_text("\n".join([header, "[day],W/m²,€/MWh,€/MWh", *rows]))
    for file in ("pivot.csv", "units.csv"):
        assert f"{file}, row" in said("solve", file, *FILES)
        best = days(3)[["east", "west"]].max(axis=1)
        assert as_json("solve", file, *FILES)["costs"] == (-best).tolist()
    Path("words.csv").write_text("\n".join([header, "Tag,Sonne,Ost,West", *rows]))
    assert "second row of the header" in " ".join(refusal("solve", "words.csv", *FILES).split())


def test_series_are_scaled_by_the_training_rows_alone():
    table = days()
    for hour in range(4):
        table[f"load{hour}"] = 10 * table["sun"] + hour * table["east"]
    before = opened(table).schema.series
    table.loc[12:, "load0"] *= 3
    assert opened(table).schema.series == before != []
