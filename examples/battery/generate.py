"""Write battery.lp and prices.csv: a battery's day, and made-up prices as a market gives them."""

from pathlib import Path

import numpy as np
import pandas as pd

HERE, HOURS = Path(__file__).parent, range(24)


def model() -> str:
    """A battery of 4 MWh and 1 MW, which starts empty and loses a tenth of what it takes in."""
    lines = ["\\ A battery's day. sold_0 to sold_23 have placeholders for the hourly prices."]
    lines += ["Maximize", " profit: " + " + ".join(f"sold_{h}" for h in HOURS), "Subject To"]
    for h in HOURS:
        before = f" - level_{h - 1}" if h else ""
        lines.append(f" trade_{h}: sold_{h} - out_{h} + in_{h} = 0")
        lines.append(f" balance_{h}: level_{h}{before} - 0.9 in_{h} + out_{h} = 0")
    lines.append("Bounds")
    for h in HOURS:
        lines += [f" -1 <= sold_{h} <= 1", f" in_{h} <= 1", f" out_{h} <= 1", f" level_{h} <= 4"]
    return "\n".join([*lines, "End", ""])


def drifting(rng: np.random.Generator, count: int, half_life: float) -> np.ndarray:
    """Noise with a deviation of 1, which changes slowly."""
    values = pd.Series(rng.normal(size=count + 1000)).ewm(halflife=half_life).mean()[1000:]
    return values.to_numpy() / values.std()


def prices(days: int = 305) -> pd.DataFrame:
    """Two daily peaks whose heights drift, less what wind and sun take off. Tomorrow is blank."""
    rng = np.random.default_rng(0)
    end = pd.Timestamp("2024-02-01") + pd.Timedelta(days=days)
    times = pd.date_range("2024-02-01", end, freq="h", tz="Europe/Berlin", inclusive="left")
    hour, count = times.hour.to_numpy(), len(times)
    wind = np.exp(0.6 * drifting(rng, count, 12))
    price = 70 + 8 * drifting(rng, count, 300) - 14 * wind
    for centre, height in ((8, 25), (13, -20), (19, 35)):
        size = (
            height * (1 + 0.6 * drifting(rng, count, 150)) * np.where(times.day_of_week < 5, 1, 0.5)
        )
        price += size * np.exp(-(((hour - centre) / 2.2) ** 2))
    price += rng.normal(0, 4, count)
    table = pd.DataFrame({"time": times.strftime("%Y-%m-%d %H:%M%z"), "price": price})
    table["wind_forecast"] = 10 * wind * rng.lognormal(0, 0.1, count)
    # The planner's own forecast is the price of a week before.
    table["our_forecast"] = table["price"].shift(168).fillna(60)
    table.loc[count - 24 :, "price"] = np.nan
    return table.round(1)


if __name__ == "__main__":
    (HERE / "battery.lp").write_text(model(), encoding="utf-8", newline="")
    prices().to_csv(HERE / "prices.csv", index=False, lineterminator="\n")
