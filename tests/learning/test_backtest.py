"""A backtest's money is that of its plans, and no plan knows the future."""

from pathlib import Path
from unittest import mock

import numpy as np
import pandas as pd
import pytest
from series_data import BUY, SELL, demand, prices, series, write_models

from inferopt import DecisionModel, backtest
from inferopt.learning.backtests import replay
from inferopt.problems import LinearProgram

from support import as_json, invoke, refusal, stored_runs, succeed

SERIES = ["problem.data.path=series.csv", "problem.time=time", "trainer.epochs=1"]
FROM = ["--from", "2024-02-20", "--refit-every", "6"]


@pytest.fixture(autouse=True)
def table():
    write_models()
    (found := series(60).drop(columns="measured")).to_csv("series.csv", index=False)
    return found


@pytest.mark.parametrize(
    ("keys", "family"), [(SELL, "sell"), (BUY, "need")], ids=["prices", "demand"]
)
def test_plain_arithmetic_on_the_plans_gives_the_report_s_money(table, keys, family):
    keys = [*keys, *SERIES, "problem.known_after=1", f"problem.current.{family}=ours"]
    found = as_json("backtest", *keys, *FROM, "--out", "out")
    values, ours = (table[name].to_numpy().reshape(-1, 4)[50:] for name in ("value", "ours"))
    plans, periods = (pd.read_csv(f"out/{name}.csv") for name in ("plans", "periods"))
    decided = plans.filter(regex="solution:(sell|buy)").to_numpy()
    if family == "sell":
        assert (decided.sum(1) <= 1).all()
        money, before = (decided * values).sum(1), values[range(10), ours.argmax(1)]
        saving, best = money.sum() - before.sum(), values.max(1)
    else:
        money, before = (
            (one + 4 * (values - one).clip(0)).sum(1) for one in (decided, ours.clip(0))
        )
        saving, best = before.sum() - money.sum(), values.sum(1)
    assert plans["date"].tolist() == [f"2024-02-{day}" for day in range(20, 30)]
    for name, expected in (("chosen", money), ("current", before), ("foresight", best)):
        assert periods[name].to_numpy() == pytest.approx(expected)
        assert found["totals"][name] == pytest.approx(expected.sum())
    assert found["saving"]["amount"] == pytest.approx(saving)
    assert found["test_regret"] == pytest.approx(np.abs(money - best).mean())
    [run] = stored_runs()
    assert run.data.metrics["saving"] == pytest.approx(saving)


@pytest.mark.parametrize("make", [prices, demand])
def test_no_plan_moves_with_what_came_later(table, make):
    def plans(history):
        model = DecisionModel(make(history, known_after=2), epochs=1)
        return backtest(model, start="2024-02-20", refit_every=5).plans

    # On the day of the second refit, the day before is not yet known.
    changed = table.copy()
    changed.loc[4 * 54 :, "value"] *= np.linspace(0.5, 1.5, 24)
    changed.loc[4 * 56 :, "ours"] += 5
    before, after = plans(table), plans(changed)
    pd.testing.assert_frame_equal(before[:6], after[:6])
    assert not before[6:7].equals(after[6:7])


def test_the_method_is_chosen_before_the_start(table):
    days = table.index // 4
    table["ours"] = np.where(days < 50, 100 - table.value, table.value)
    model = DecisionModel(prices(table, current={"sell": "ours"}, stack=False), epochs=1)
    found = backtest(model, start="2024-02-20")
    assert found.method != "current"
    assert found.summary["totals"]["current"] == pytest.approx(found.summary["totals"]["foresight"])
    assert "less than your own forecast" in found.headline()[0]


def test_a_stopped_backtest_goes_on_unless_its_table_has_changed(table):
    words, live = ["backtest", *SELL, *SERIES, "problem.stack=false", *FROM], replay._live
    whole = as_json(*words)

    def stop_at_the_second(settled, method, block):
        if block[0] != "2024-02-20":
            raise KeyboardInterrupt
        return live(settled, method, block)

    for change, refits in ((0, 1), (1, 2)):
        with mock.patch.object(replay, "_live", stop_at_the_second):
            assert invoke(*words).exit_code == 130
        table.assign(value=table.value + change).to_csv("series.csv", index=False)
        with mock.patch.object(replay, "_live", side_effect=live) as counted:
            totals = as_json(*words)["totals"]
        assert counted.call_count == refits
        assert totals["foresight"] == pytest.approx(whole["totals"]["foresight"] + 10 * change)


def test_names_stay_text_and_repeated_or_blank_periods_are_not_lost():
    days = pd.DataFrame(np.random.default_rng(0).uniform(1, 9, (30, 4))).add_prefix("sell_")
    days.loc[28], days.loc[26] = days.loc[3], np.nan
    days.insert(0, "instance", [f"=<b>{k}" for k in range(30)])
    found = backtest(DecisionModel(LinearProgram("sell.lp", data=days), epochs=1), start="=<b>25")
    assert found.periods.index.tolist() == [f"=<b>{k}" for k in (25, 27, 28, 29)]
    found.save("out")
    page = Path("out/report.html").read_text("utf-8")
    assert "<b>" not in page
    assert "are in no total: =&lt;b&gt;26" in page
    assert "\n'=<b>25," in Path("out/periods.csv").read_text("utf-8")

    Path("out/plans.csv").write_text("mine")
    found.save("out")
    assert Path("out/plans.csv").read_text() == "mine"


def test_the_test_can_begin_at_a_date_and_keeps_that_split():
    report = as_json("train", *SELL, *SERIES, "problem.test_from=2024-02-10")
    for found in (report, as_json("evaluate", "latest")):
        assert [found["data"][f"n_{split}"] for split in ("train", "val", "test")] == [30, 10, 20]
    assert as_json("refit", "latest")["data"]["n_train"] == 60


def test_a_backtest_is_not_taken_for_a_training():
    succeed("train", *SELL, *SERIES, "problem.stack=false")
    run_id = as_json("backtest", *SELL, *SERIES, "problem.stack=false")["run_id"]
    assert as_json("evaluate", "latest")["run_id"] != run_id
    assert "backtest" in refusal("evaluate", run_id)
    assert len(as_json("compare")["groups"]) == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ([*SELL, *SERIES, "--from", "2025-01-01"], "runs from 2024-01-01 to 2024-02-29"),
        ([*SELL, *SERIES, "--from", "soon"], "nothing can begin at soon"),
        ([*SELL, *SERIES, "--from", "2024-01-01"], "training"),
        ([*SELL, *SERIES, "--out", "series.csv"], "must be a folder"),
        (["problem=grid_path"], "needs problem=linear_program"),
    ],
)
def test_a_backtest_that_cannot_be_run_says_why(words, cause):
    assert cause in refusal("backtest", *words)
