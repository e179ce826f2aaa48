"""Small two-stage models and tables."""

from pathlib import Path

import numpy as np
import pandas as pd

NEWSVENDOR = """Minimize
 cost: 3 bake + 10 lost
Subject To
 oven: bake <= 1000
 demand: bake + lost >= 50
End
"""
# Two shops, with a van between them and a limit on what can be bought in.
SHOPS = """Maximize
 profit: 9 sell_a + 8 sell_b - 2.1 make_a - 2.6 make_b - 1.3 move - 6.2 buy
Subject To
 plant: make_a + 1.5 make_b <= 150
 stock_a: sell_a + move - 0.9 make_a <= 0
 stock_b: sell_b - move - buy - make_b <= 0
 wanted_a: sell_a <= 40
 wanted_b: sell_b <= 50
Bounds
 buy <= 7
End
"""
FILES = ["problem=stochastic_program", "problem.model_file=m.lp", "problem.data.path=days.csv"]
QUICK = [*FILES, "problem.first_stage=bake", "trainer.epochs=2", "problem.scenarios=10"]


def write_days(count=60, model=NEWSVENDOR):
    """Demand rises with the heat, and is far less sure at a fair."""
    rng = np.random.default_rng(0)
    heat, fair = rng.normal(size=count).round(2), rng.integers(2, size=count)
    days = pd.DataFrame({"date": pd.date_range("2024-01-01", periods=count).astype(str)})
    days["heat"], days["fair"] = heat, np.where(fair, "yes", "no")
    days["demand"] = (100 + 10 * heat + rng.normal(0, np.where(fair, 30, 2))).round(1)
    Path("m.lp").write_text(model)
    days.to_csv("days.csv", index=False)
    return days
