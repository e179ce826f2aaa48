"""A series with four steps a day, and two small models that it serves."""

from pathlib import Path

import numpy as np
import pandas as pd

from inferopt.problems import LinearProgram, StochasticProgram

STEPS = range(4)
SELLING = f"""Maximize
 {" + ".join(f"sell_{k}" for k in STEPS)}
Subject To
 once: {" + ".join(f"sell_{k}" for k in STEPS)} <= 1
End
"""
BUYING = "\n".join(
    [
        "Minimize",
        " + ".join(f"buy_{k} + 4 late_{k}" for k in STEPS),
        "Subject To",
        *(f"need_{k}: buy_{k} + late_{k} >= 50" for k in STEPS),
        "End",
    ]
)
SELL = ["problem=linear_program", "problem.model_file=sell.lp", "problem.series.sell=value"]
BUY = ["problem=stochastic_program", "problem.model_file=buy.lp", "problem.series.need=value"]
BUY += ["problem.first_stage=buy_*", "problem.scenarios=4"]


def write_models():
    Path("sell.lp").write_text(SELLING)
    Path("buy.lp").write_text(BUYING)


def series(days=80, seed=0):
    """Each of a day's four steps follows its own random walk, so the past tells much."""
    rng = np.random.default_rng(seed)
    values = 50 + pd.DataFrame(rng.normal(0, 40, (days, 4))).ewm(halflife=6).mean().clip(-45)
    times = pd.date_range("2024-01-01", periods=4 * days, freq="6h")
    table = pd.DataFrame({"time": times, "value": values.to_numpy().ravel()})
    table["ours"] = table.value + rng.normal(0, 20, len(table))
    table["measured"] = table.value + rng.normal(0, 1, len(table))
    return table.round({"value": 2, "ours": 2, "measured": 2})


def prices(table, **keys):
    return LinearProgram("sell.lp", data=table, time="time", series={"sell": "value"}, **keys)


def demand(table, **keys):
    keys |= {"first_stage": "buy_*", "scenarios": 4, "time": "time", "series": {"need": "value"}}
    return StochasticProgram("buy.lp", data=table, **keys)
