"""A small table of prices, and its model: pick one of two products."""

from pathlib import Path

import numpy as np
import pandas as pd

PICK_ONE = "Maximize\n gain: tea + coffee\nSubject To\n one: tea + coffee <= 1\nEnd\n"
FILES = ["problem=linear_program", "problem.model_file=m.lp", "problem.data.path=days.csv"]
PRICES = [*FILES, "trainer.epochs=1", "trainer.min_steps=1"]


def write_prices(count=60, model=PICK_ONE):
    """Tea pays more when it is very cold or very hot, which no linear model can follow."""
    rng = np.random.default_rng(0)
    heat = rng.uniform(-2, 2, count).round(3)
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=count).astype(str)})
    days["heat"] = heat
    days["tea"] = (5 + 4 * heat**2 + rng.normal(0, 0.1, count)).round(2)
    days["coffee"] = (9 + rng.normal(0, 0.1, count)).round(2)
    Path("m.lp").write_text(model)
    days.to_csv("days.csv", index=False)
    return days


def write(name, text):
    Path(name).parent.mkdir(exist_ok=True, parents=True)
    Path(name).write_text(text, encoding="utf-8")
    return Path(name)
