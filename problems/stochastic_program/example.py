"""A generated canteen, for the tutorial, and for the study of demand if it finds no real files."""

from pathlib import Path

import numpy as np
import pandas as pd

from inferopt.problems.support.atomic import replacing
from inferopt.problems.support.cache import generated_folder

_COMING_DAYS = 3
_MODEL = """\
\\ In the morning, cook portions (cook_*). At noon the guests come (guests_*).
\\ The guests are placeholders: days.csv has each day's, and that day's kitchen minutes.
Minimize
 cost: 1.5 cook_soup + 3 cook_curry + 2.5 cook_salad
   + 5 lost_soup + 11 lost_curry + 8 lost_salad + 4 curry_for_salad
Subject To
 kitchen: cook_soup + 2 cook_curry + 1.5 cook_salad <= 420
 guests_soup: cook_soup + lost_soup >= 50
 guests_curry: cook_curry - curry_for_salad + lost_curry >= 80
 guests_salad: cook_salad + curry_for_salad + lost_salad >= 50
 spare_curry: curry_for_salad - cook_curry <= 0
End
"""
# A dish's usual guests, and how their logarithm moves with warmth, rain and a Friday.
_DISHES = {
    "soup": (50, -0.4, 0.1, -0.2),
    "curry": (80, -0.1, 0.2, -0.3),
    "salad": (45, 0.4, 0, -0.2),
}


def write_example(folder: Path | None = None, past_days: int = 500) -> dict[str, str]:
    """Write the model, its past days and the coming ones. Return the config keys that name them."""
    folder = folder or generated_folder() / "stochastic_program"
    days = _generate(past_days + _COMING_DAYS)
    for name, text in (
        ("canteen.lp", _MODEL),
        ("days.csv", days[:past_days].to_csv(index=False, lineterminator="\n")),
        ("tomorrow.csv", days[past_days:].iloc[:, :-3].to_csv(index=False, lineterminator="\n")),
    ):
        with replacing(folder / name) as temporary:
            temporary.write_text(text, encoding="utf-8", newline="")
    return {
        "problem.model_file": str(folder / "canteen.lp"),
        "problem.data.path": str(folder / "days.csv"),
        "problem.first_stage": "cook_*",
    }


def _generate(count: int) -> pd.DataFrame:
    """Rain brings more guests, and makes their number less sure."""
    rng = np.random.default_rng(0)
    dates = pd.bdate_range("2024-01-01", periods=count)
    warmth = -np.cos(2 * np.pi * dates.day_of_year.to_numpy() / 365) + rng.normal(0, 0.4, count)
    rains = rng.random(count) < 0.3
    days = pd.DataFrame({"date": dates.strftime("%Y-%m-%d"), "weekday": dates.strftime("%a")})
    days["temperature"], days["rain"] = (11 + 8 * warmth).round(1), rains.astype(int)
    days["rhs:kitchen"] = rng.choice([360, 420, 480], count)
    drivers = np.stack([warmth, rains, dates.day_of_week == 4], axis=1)
    crowd = rng.normal(0, np.where(rains, 0.25, 0.08))
    for dish, (usual, *effects) in _DISHES.items():
        days[f"guests_{dish}"] = rng.poisson(usual * np.exp(drivers @ effects + crowd))
    return days
