"""Series, lags, the user's own forecast and known prices, for prices and for demand."""

from pathlib import Path

import mlflow
import numpy as np
import pandas as pd
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from series_data import BUY, SELL, STEPS, demand, prices, series, write_models

from inferopt import DecisionModel
from inferopt.problems import LinearProgram, StochasticProgram
from inferopt.problems.support.errors import InputError

from support import as_json, curves, interrupted, refusal, seeded, stored_runs, succeed


@pytest.fixture(autouse=True)
def models():
    write_models()


def hourly(times, values, steps=24, **keys):
    """The prices that are read from a series, by day."""
    names = " + ".join(f"sell_{k}" for k in range(steps))
    Path("day.lp").write_text(f"Maximize\n{names}\nSubject To\nonce: {names} <= 1\nEnd\n")
    pd.DataFrame({"time": times, "price": values}).to_csv("series.csv", index=False)
    problem = LinearProgram("day.lp", time="time", series={"sell": "price"}, **keys)
    cases = problem.read(Path("series.csv"), to_solve=True)
    order = [cases[0].variables.index(f"sell_{k}") for k in range(steps)]
    return {case.name: case.gains[order].tolist() for case in cases}


@pytest.mark.parametrize("make", [prices, demand])
@pytest.mark.parametrize("known_after", [1, 3])
def test_no_plan_moves_with_an_outcome_that_was_not_yet_known(make, known_after):
    table = series()
    problem = make(table, known_after=known_after, past_only=["measured"])
    model = DecisionModel(problem, epochs=1).fit()

    def plans(history):
        return [
            model.predict(history, method=name).set_index("date") for name in ("model", "stack")
        ]

    before = plans(table)

    @settings(seeded, max_examples=4, phases=[Phase.generate])
    @given(day=st.integers(15, 75), seed=st.integers(0, 1000))
    def check(day, seed):
        changed, first = table.copy(), 4 * (day - known_after + 1)
        noise = np.random.default_rng(seed).uniform(0.5, 1.5, (len(table) - first, 2))
        changed.loc[first:, ["value", "measured"]] *= noise
        today, tomorrow = (str(table.time[4 * k].date()) for k in (day, day + 1))
        for old, new in zip(before, plans(changed), strict=True):
            pd.testing.assert_frame_equal(old[:today], new[:today])
            assert not old.loc[tomorrow].equals(new.loc[tomorrow])

    check()


@pytest.mark.parametrize("make", [prices, demand])
def test_nothing_is_fitted_to_an_outcome_that_the_first_validation_day_could_not_know(make):
    table = series()
    changed = table.copy()
    changed.loc[4 * 46 :, ["value", "measured"]] *= 1.5
    problems = [make(one, known_after=3, past_only=["measured"]) for one in (table, changed)]
    assert [len(problems[0].load(split)) for split in ("train", "val", "test")] == [46, 14, 16]
    for key in ("stack", "invariants", "schema"):
        assert problems[0].table.state()[key] == problems[1].table.state()[key]


def test_a_column_that_is_known_too_late_is_named_as_the_series_has_it():
    table = series(30)
    table.loc[116:, ["value", "measured"]] = np.nan
    with pytest.raises(InputError, match=r"problem.ignore=\[measured\]"):
        prices(table).load("train")
    assert "measured at 3" in prices(table, confirm="measured").schema.columns
    assert "measured at 3" not in prices(table, ignore="measured").schema.columns


def test_a_date_and_a_time_of_day_may_have_a_column_each():
    table = series(10)[["time", "value"]]
    apart = table.assign(
        time=table.time.dt.strftime("%d.%m.%Y"), start=table.time.dt.strftime("%H:%M")
    )
    problem = LinearProgram(
        "sell.lp", data=apart, time=["time", "start"], series={"sell": "-value"}, sense="max"
    )
    day = problem.load("test")[-1].instance
    assert (day.name, day.gains.tolist()) == ("2024-01-10", (-table.value[-4:]).tolist())
    with pytest.raises(InputError, match=r"problem\.time=HEADER"):
        prices(table.rename(columns={"time": "when"})).load("test")


def test_lags_need_splits_in_time_and_enough_days():
    with pytest.raises(InputError, match="must follow each other in time"):
        prices(series(), known_after=1, split_by="random").load("train")
    with pytest.raises(InputError, match="needs 20 training periods, where there are 12"):
        prices(series(20), known_after=1).load("train")


def test_lags_pay_where_the_past_tells_much_and_train_says_so_without_them(capsys):
    def error(**keys):
        problem = prices(series(200)[["time", "value"]], **keys)
        tests = [sample.instance for sample in problem.load("test")]
        forecasts = problem.table.fits.forecasts(tests).values
        return np.square(forecasts - [case.gains for case in tests]).mean()

    series(200)[["time", "value"]].to_csv("series.csv", index=False)
    files = ["problem.model_file=sell.lp", "problem.data.path=series.csv"]
    keys = ["problem.time=time", "problem.series.sell=value", "trainer.epochs=1"]
    assert (
        "add problem.known_after=1"
        in succeed("train", "problem=linear_program", *files, *keys).stderr
    )
    assert error(known_after=1) < error() / 2


@pytest.mark.parametrize("make", [prices, demand])
def test_predict_plans_the_blank_days_and_stops_without_their_lags(make):
    table = series().drop(columns="measured")
    DecisionModel(make(table, known_after=1), epochs=1).fit().save("model")
    model, grown = DecisionModel.load("model"), series(81).drop(columns="measured")
    known = model.predict(grown, method="stack").tail(1).reset_index(drop=True)
    grown.loc[320:, "value"] = np.nan
    pd.testing.assert_frame_equal(model.predict(grown, method="stack"), known)
    grown.loc[316:, "value"] = np.nan
    for lacking in (grown, grown.tail(4)):
        with pytest.raises(InputError, match="to plan 2024-03-21, the model needs the outcomes"):
            model.predict(lacking)


@pytest.mark.parametrize("keys", [SELL, BUY], ids=["prices", "demand"])
def test_a_series_is_resumed_refitted_and_served(keys):
    series().drop(columns="measured").to_csv("series.csv", index=False)
    keys = [*keys, "problem.data.path=series.csv", "problem.time=time", "problem.known_after=1"]
    whole = as_json("train", *keys, "trainer.epochs=3")
    interrupted(*keys, "trainer.epochs=3")
    resumed = as_json("resume")
    assert curves(resumed["run_id"]) == curves(whole["run_id"])

    refitted = as_json("refit", "latest")
    assert refitted["data"]["n_train"] == 80
    grown = series(81).drop(columns="measured")
    grown.loc[320:, "value"] = np.nan
    served = mlflow.pyfunc.load_model(f"runs:/{refitted['run_id']}/model").predict(grown)
    assert served["date"].tolist() == ["2024-03-21"]


def test_a_long_table_gets_the_lags_that_its_series_does():
    table = series()[["time", "value"]]
    rows = pd.DataFrame({"instance": table.time.dt.date, "objective": table.value})
    rows["variable"] = [f"sell_{k}" for k in STEPS] * 80
    problems = (
        prices(table, known_after=2),
        LinearProgram("sell.lp", data=rows[::-1], known_after=2),
    )
    for problem in problems:
        day = problem.load("test")[0].instance
        assert day.name == "2024-03-05"
        lags = table.value.to_numpy().reshape(-1, 4)[[62, 61, 57]].T
        assert day.context.past[:, :3] == pytest.approx(lags)


def test_the_report_leads_with_the_saving_over_the_user_s_own_forecast():
    (table := series().drop(columns="measured")).to_csv("series.csv", index=False)
    files = ["problem=linear_program", "problem.model_file=sell.lp", "problem.data.path=series.csv"]
    keys = ["problem.time=time", "problem.series.sell=value", "problem.current.sell=ours"]
    report = as_json("train", *files, *keys, "problem.known_after=1", "trainer.epochs=1")
    values, ours = (table[name].to_numpy().reshape(-1, 4)[64:] for name in ("value", "ours"))
    earned = values[range(16), ours.argmax(1)].mean()
    assert report["baselines"]["current"]["test_objective"] == pytest.approx(earned)
    saving = report["verdict"]["savings"]["model"]["mean"]
    assert saving == pytest.approx(report["metrics"]["test_objective"] - earned)
    text = succeed("evaluate", "latest").stdout
    assert text.index("Saved over current") < text.index("Verdict")
    assert stored_runs()[0].data.tags["mlflow.note.content"].startswith("Saved over current")


@pytest.mark.parametrize("form", ["wide", "long"])
def test_own_forecasts_of_demand_are_planned_for_as_they_stand(form):
    table = series(30).assign(
        date=lambda t: t.time.dt.date, unknown=[f"need_{k}" for k in STEPS] * 30
    )
    days = table[["date", "unknown", "value", "ours"]].rename(columns={"ours": "current"})
    if form == "wide":
        parts = days.pivot(index="date", columns="unknown")
        days = parts["value"].join(parts["current"].add_prefix("current:")).reset_index()
    problem = StochasticProgram("buy.lp", first_stage="buy_*", data=days)
    plans = [problem.baselines()["current"](sample.instance) for sample in problem.load("test")]
    assert np.ravel(plans) == pytest.approx(table.ours[-24:].clip(0).to_numpy())
    assert problem.status_quo == "current"


def test_known_prices_change_each_day_s_program():
    rng = np.random.default_rng(0)
    days = pd.DataFrame(rng.uniform(1, 9, (30, 4)).round(2)).add_prefix("sell_")
    best = days.max(axis=1)
    days = days.rename(columns={"sell_3": "cost:sell_3"})
    model = DecisionModel(problem := LinearProgram("sell.lp", data=days), epochs=1).fit()
    for sample in problem.load("test"):
        assert sample.reference == pytest.approx(-best[int(sample.instance.name) - 1])
    plans = model.predict(
        pd.DataFrame({"instance": ["a", "b"], "cost:sell_3": [99, -1]}), method="model"
    )
    assert plans["solution:sell_3"].tolist() == [1, 0]
    with pytest.raises(InputError, match="cannot be both known in advance and unknown"):
        LinearProgram("sell.lp", data=days.assign(sell_3=best)).load("train")


def test_known_prices_change_a_plan_under_unknown_demand():
    days = pd.DataFrame({"need_0": np.arange(30) % 7 + 40, "cost:buy_0": [2, 5] * 15})
    problem = StochasticProgram("buy.lp", first_stage="buy_*", data=days)
    for sample in problem.load("test"):
        need, price = days.loc[int(sample.instance.name) - 1]
        assert sample.reference == pytest.approx(150 + need * min(price, 4))
        assert (problem.baselines()["history"](sample.instance)[0] == 0) == (price == 5)


def test_a_constraint_called_cost_keeps_its_unknown_entries():
    Path("m.lp").write_text("Minimize\nx + 3 y\nSubject To\ncost: x + y >= 5\nEnd\n")
    days = pd.DataFrame({"day": range(10), "cost:x": np.linspace(0.5, 1, 10)})
    problem = StochasticProgram("m.lp", first_stage="x", data=days)
    assert problem.table.list_unknowns() == "the matrix entry of cost:x"


@pytest.mark.parametrize(
    ("day", "expected"),
    [("2024-03-31", [0, 1, 1.5, *range(2, 23)]), ("2024-10-27", [0, 1, 2.5, *range(4, 25)])],
)
@pytest.mark.parametrize("form", ["offset", "local", "utc"])
def test_days_of_23_and_25_hours_get_24_steps(day, expected, form):
    times = pd.date_range(day, f"{day} 23:00", freq="h", tz="Europe/Berlin")
    stamps = {"offset": times, "local": times.tz_localize(None), "utc": times.tz_convert("UTC")}
    keys = {"time_zone": "Europe/Berlin"} if form == "utc" else {}
    assert hourly(stamps[form], range(len(times)), **keys) == {day: expected}


def test_finer_steps_are_merged_and_rows_may_come_in_any_order():
    times = pd.date_range("2024-05-13", periods=96, freq="15min").strftime("%d.%m.%Y %H:%M")
    assert hourly(times[::-1], range(96)[::-1]) == {"2024-05-13": [1.5 + 4 * k for k in range(24)]}


def test_a_finer_demand_is_added_up_only_if_the_user_says_so():
    table = pd.DataFrame({"time": pd.date_range("2024-01-01", periods=240, freq="h"), "value": 2})
    with pytest.raises(InputError, match="finer_steps=sum"):
        demand(table).load("train")
    assert demand(table, finer_steps="sum").load("train")[0].instance.realised.tolist() == [12] * 4


def test_stamps_that_may_mark_the_end_of_a_step_need_a_word():
    times = pd.date_range("2024-05-13 01:00", periods=24, freq="h")
    with pytest.raises(InputError, match="stamps=end"):
        hourly(times, range(24))
    assert hourly(times, range(24), stamps="end") == {"2024-05-13": list(range(24))}


def test_two_places_in_one_series_are_refused():
    times = pd.date_range("2024-05-13", periods=24, freq="h").repeat(2)
    with pytest.raises(InputError, match="several rows for 2024-05-13 00:00"):
        hourly(times, range(48))


@pytest.mark.parametrize(
    ("keys", "family"),
    [
        (["problem=linear_program", "problem.model_file=sell.lp"], "sell"),
        (
            [
                "problem=stochastic_program",
                "problem.model_file=buy.lp",
                "problem.first_stage=buy_*",
            ],
            "need",
        ),
    ],
)
def test_a_series_with_no_keys_is_told_which_to_add(keys, family):
    series(5).rename(columns={"time": "Datum von"}).to_csv("series.csv", index=False)
    message = refusal("train", *keys, "problem.data.path=series.csv")
    assert f"'problem.time=Datum von' problem.series.{family}=value" in message


def test_hours_stand_for_the_one_family_that_has_their_numbers():
    rows = pd.DataFrame({"instance": "a", "variable": STEPS, "objective": [3, 9, 4, 1]})
    rows.to_csv("hours.csv", index=False)
    found = as_json("solve", "hours.csv", "problem=linear_program", "problem.model_file=sell.lp")
    assert found["measures"]["objective"] == 9


def test_no_forecast_or_scenario_sells_dearer_than_it_buys():
    Path("m.lp").write_text(
        "Minimize\nmake + 5 buy - 3 sell\nSubject To\nneed: make + buy - sell = 5\n"
        "Bounds\nmake <= 9\nbuy <= 1000\nsell <= 1000\nEnd\n"
    )
    rng = np.random.default_rng(0)
    price = rng.uniform(2, 9, 60)
    days = pd.DataFrame({"x": rng.normal(size=60), "need": rng.uniform(1, 9, 60), "buy": price})
    days["sell"] = -price + np.where(days.x > 0.8, 1.5, 0.01)

    def least_margin(**keys):
        problem = StochasticProgram("m.lp", first_stage="make", data=days, **keys)
        tests = [sample.instance for sample in problem.load("test")]
        thetas = [one.theta for one in problem.baselines()["forecast"].predict(tests)]
        return min(buy + sell for buy, _, sell in thetas)

    assert least_margin(invariants=False) < 0 < least_margin()
