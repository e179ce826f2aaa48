"""Writes days.csv and tomorrow.csv, which are made up: `python generate.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

PAST_DAYS, COMING_DAYS = 600, 3
# A tray's usual profit, and how its logarithm moves with warmth, rain and a weekend.
PRODUCTS = {
    "bread": (30, 0.0, 0.1, -0.2),
    "rolls": (20, 0.2, -0.2, 0.1),
    "croissants": (32, 0.0, -0.1, 0.5),
    "muffins": (20, -0.1, 0.2, -0.3),
    "pies": (40, -0.4, 0.2, 0.0),
    "tarts": (32, 0.4, -0.3, 0.2),
}


def generate(count: int) -> pd.DataFrame:
    rng = np.random.default_rng(0)
    dates = pd.date_range("2024-01-01", periods=count)
    warmth = -np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365) + rng.normal(0, 0.4, count)
    rain = rng.exponential(4, count) * (rng.random(count) < 0.4)
    drivers = np.stack([warmth, rain > 1, dates.day_of_week >= 5], axis=1)
    days = pd.DataFrame({"date": dates.strftime("%Y-%m-%d"), "weekday": dates.strftime("%a")})
    days["temperature"], days["rain"] = (11 + 8 * warmth).round(1), rain.round(1)
    days["rhs:oven"] = rng.choice([360, 480, 600], count)
    for product, (usual, *effects) in PRODUCTS.items():
        days[product] = (usual * np.exp(drivers @ effects + rng.normal(0, 0.15, count))).round(2)
    return days


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    days = generate(PAST_DAYS + COMING_DAYS)
    days[:PAST_DAYS].to_csv(folder / "days.csv", index=False)
    days[PAST_DAYS:].drop(columns=list(PRODUCTS)).to_csv(folder / "tomorrow.csv", index=False)
