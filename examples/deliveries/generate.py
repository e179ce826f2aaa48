"""Writes history.csv and open.csv, which are made up: `python generate.py [FOLDER]`."""

import sys
from pathlib import Path

import numpy as np
import pandas as pd

DAYS, ORDERS_A_DAY = 40, 60
DEPOT, KM_PER_DEGREE = np.array([48.78, 9.18]), np.array([111.2, 73.3])
# Kilometres north and east of the depot, and each town's share of the orders.
TOWNS, SHARES = np.array([[1, 1], [7, -3], [-5, 6], [-4, -7], [3, 9]]), [0.3, 0.2, 0.2, 0.15, 0.15]


def clock(minutes: np.ndarray) -> list[str]:
    return [f"{minute // 60}:{minute % 60:02}" for minute in minutes]


def generate_day(day: pd.Timestamp, rng: np.random.Generator) -> pd.DataFrame:
    """Orders come from 7:00 to 15:00, each for a window that opens an hour later or more."""
    placed = np.sort(rng.triangular(420, 510, 900, ORDERS_A_DAY)).astype(int)
    opens = (placed // 30 + rng.integers(2, 6, ORDERS_A_DAY)) * 30
    kilometres = TOWNS[rng.choice(len(TOWNS), ORDERS_A_DAY, p=SHARES)]
    degrees = DEPOT + (kilometres + rng.normal(0, 1.2, kilometres.shape)) / KM_PER_DEGREE
    return pd.DataFrame(
        {
            "order": [f"{day:%m%d}-{number + 1}" for number in range(ORDERS_A_DAY)],
            "placed": (day + pd.to_timedelta(placed, "min")).strftime("%Y-%m-%d %H:%M"),
            "latitude": degrees[:, 0].round(5),
            "longitude": degrees[:, 1].round(5),
            "open": clock(opens),
            "close": clock(np.minimum(opens + rng.choice([60, 120, 180, 240], ORDERS_A_DAY), 1110)),
            "demand": rng.gamma(2, 12, ORDERS_A_DAY).round(1),
        }
    )


if __name__ == "__main__":
    folder = Path(sys.argv[1]) if len(sys.argv) > 1 else Path(__file__).parent
    rng = np.random.default_rng(0)
    *past, today = (
        generate_day(day, rng) for day in pd.bdate_range("2025-03-03", periods=DAYS + 1)
    )
    pd.concat(past).to_csv(folder / "history.csv", index=False)
    known = today[today.placed.str[-5:].between("08:00", "09:30")]
    known.drop(columns="placed").to_csv(folder / "open.csv", index=False)
