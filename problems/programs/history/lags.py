"""What was known of the past when each period was decided."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

WEEK = 7
HALF_LIVES, WEEKS_OF_HALF_LIFE = (3, 14), 4


@dataclass(frozen=True)
class Timeline:
    """`ticks` are the periods' times, in any order, and one period lasts so many of them.

    An outcome is known `known_after` periods later, and nothing here looks at a younger one.
    """

    ticks: np.ndarray
    period: int
    known_after: int

    def lagged(self, values: np.ndarray, periods: int) -> np.ndarray:
        """Each period's values of so many periods before, or NaN where there are none."""
        frame = pd.DataFrame(values, self.ticks)
        return frame.reindex(self.ticks - periods * self.period).to_numpy(float)

    def youngest(self, outcomes: np.ndarray) -> np.ndarray:
        """The latest outcomes that can be known."""
        return self.lagged(outcomes, self.known_after)

    def summaries(self, outcomes: np.ndarray) -> np.ndarray:
        """As (periods, unknowns, 6): three lags, the same weekday's mean, and two recent means."""
        every = np.ones(len(self.ticks), bool)
        recent, level = (self._mean(outcomes, every, half_life) for half_life in HALF_LIVES)
        weekdays, same_day = self.ticks // self.period % WEEK, np.full(outcomes.shape, np.nan)
        for weekday in range(WEEK):
            is_that_day = weekdays == weekday
            same_day[is_that_day] = self._mean(outcomes, is_that_day, WEEKS_OF_HALF_LIFE)[
                is_that_day
            ]
        weeks = -(-self.known_after // WEEK) * WEEK
        lags = [
            self.lagged(outcomes, age) for age in (self.known_after, self.known_after + 1, weeks)
        ]
        parts = [np.where(np.isnan(part), recent, part) for part in (*lags, same_day)]
        return np.stack([*parts, recent, level], -1)

    def known_count(self, outcomes: np.ndarray) -> np.ndarray:
        """For each period, how many earlier ones have an outcome that is known by then."""
        known = np.sort(self.ticks[~np.isnan(outcomes).any(1)])
        return np.searchsorted(known, self.ticks - self.known_after * self.period, side="right")

    def _mean(self, outcomes: np.ndarray, is_used: np.ndarray, half_life: float) -> np.ndarray:
        """For every period, the exponential mean of the used ones that are known by then."""
        frame = pd.DataFrame(outcomes[is_used], self.ticks[is_used]).sort_index()
        means = frame.ewm(halflife=half_life, ignore_na=True).mean()
        latest = self.ticks - self.known_after * self.period
        return means.reindex(latest, method="ffill").to_numpy(float)


def calendar_of(times: pd.DatetimeIndex) -> np.ndarray:
    """The weekday, the season, the day of the month and the time of day."""
    turns = (
        2 * np.pi * np.array([times.day_of_year / 365.25, (times.hour + times.minute / 60) / 24])
    )
    return np.column_stack(
        [np.eye(WEEK)[times.day_of_week], *np.sin(turns), *np.cos(turns), times.day]
    )
