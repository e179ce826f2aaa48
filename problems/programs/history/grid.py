"""The periods of a series and the steps of each, on the wall clock."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from inferopt.problems.programs.history.settings import HistorySettings
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import counted, some_of
from inferopt.problems.support.notes import note_once

# Periods are counted from a Monday's midnight, so that weeks begin on Mondays.
_ORIGIN = pd.Timestamp("1970-01-05")
# A period may lack this share of its steps, or one step, and still be filled in.
_MOST_MISSING = 1 / 8
_HOUR = pd.Timedelta(hours=1)


class Grid:
    """Places each row of a series in its period and its step.

    Attributes:
        names: of the periods that have any row, in the order of time.
        is_finer: whether a step has several rows as a rule.
    """

    def __init__(
        self, path: Path, times: pd.DatetimeIndex, steps: int, settings: HistorySettings
    ) -> None:
        self.path, self.steps, self._length = path, steps, settings.length
        self._step, distinct = self._length / steps, times.unique().sort_values()
        gaps = pd.Series(distinct[1:] - distinct[:-1])
        self._spacing = gaps.mode().min() if len(gaps) else self._step
        if self._spacing > self._step:
            raise InputError(
                f"{path} has a row every {_in_words(self._spacing)}, but the model has {steps} "
                f"steps in {_in_words(self._length)}. If its period is longer, set problem.period"
            )
        self.is_finer = (gaps < self._step).mean() > 0.01 if len(gaps) else False
        self._times = times - self._spacing if self._marks_ends(distinct, settings) else times
        numbers, within = divmod(self._times - _ORIGIN, self._length)
        counted_periods, self._period = np.unique(numbers, return_inverse=True)
        self._place = np.asarray(within // self._step)
        starts = _ORIGIN + pd.to_timedelta(counted_periods * self._length.total_seconds(), unit="s")
        is_daily = self._length % pd.Timedelta(days=1) == pd.Timedelta(0)
        self._format = "%Y-%m-%d" if is_daily else "%Y-%m-%d %H:%M"
        self.names: list[str] = starts.strftime(self._format).tolist()
        self._check_repeats()
        if gaps_after := np.flatnonzero(np.diff(counted_periods) > 1).tolist():
            missing = int((np.diff(counted_periods) - 1).sum())
            after = some_of([self.names[place] for place in gaps_after])
            note_once(f"{path} has no row for {counted(missing, 'period')}, after {after}.")

    def describe(self) -> str:
        """What was done with the steps, in a line."""
        text = (
            f"{self.path}: a series of {counted(len(self.names), 'period')} of "
            f"{_in_words(self._length)}, with {self.steps} steps in each."
        )
        return f"{text} Its finer rows are merged into those." if self.is_finer else text

    def by_step(self, values: np.ndarray, merging: str = "mean") -> np.ndarray:
        """As (periods, steps). A few missing steps are filled in from their period's neighbours."""
        return self._filled(self._merged(values, merging))

    def unknowns(self, values: np.ndarray, merging: str) -> np.ndarray:
        """As `by_step`, with a note on what is filled in. The series' end may be yet to come."""
        merged = self._merged(values, merging)
        filled = self._filled(merged)
        if len(known := np.flatnonzero(~np.isnan(merged).all(1))) and np.isnan(
            merged[known[-1], -1]
        ):
            filled[known[-1]] = merged[known[-1]]
        if mended := np.flatnonzero((np.isnan(merged) & ~np.isnan(filled)).any(1)).tolist():
            note_once(
                "Missing steps, such as the hour that a day of 23 hours lacks, are filled in from "
                f"their neighbours in {counted(len(mended), 'period')}: {self._some(mended)}."
            )
        return filled

    def by_period(self, values: np.ndarray) -> np.ndarray:
        """The mean of each period's values."""
        return pd.Series(values).groupby(self._period).mean().round(10).to_numpy()

    def first(self, texts: Sequence[str]) -> np.ndarray:
        """The earliest of each period's texts."""
        rows = pd.Series(texts, dtype=object).iloc[np.argsort(self._times, kind="stable")]
        return rows.groupby(self._period[rows.index]).first().to_numpy()

    def is_steady(self, values: np.ndarray) -> bool:
        """Whether they stay the same through each period."""
        return bool((pd.Series(values).groupby(self._period).nunique() <= 1).all())

    def _merged(self, values: np.ndarray, merging: str) -> np.ndarray:
        """A sum is the mean times the usual count, so that a missing row does not lower it."""
        if merging == "sum":
            values = values * self._rows_per_step()
        means = pd.Series(values).groupby(self._period * self.steps + self._place).mean()
        merged = means.reindex(range(len(self.names) * self.steps)).to_numpy(float, copy=True)
        return merged.reshape(-1, self.steps)

    def _rows_per_step(self) -> np.ndarray:
        """For each row, as is usual in its period. A market may move from hours to quarters."""
        counts = pd.Series(1, [self._period, self._place]).groupby(level=[0, 1]).sum()
        return counts.groupby(level=0).median().round().to_numpy()[self._period]

    def _filled(self, merged: np.ndarray) -> np.ndarray:
        missing = np.isnan(merged).sum(1)
        most = max(1, _MOST_MISSING * self.steps, _HOUR / self._step if self.steps >= 24 else 0)
        filled, steps = merged.copy(), np.arange(self.steps)
        for row in np.flatnonzero((missing > 0) & (missing <= most) & (missing < self.steps)):
            is_known = ~np.isnan(merged[row])
            filled[row] = np.interp(steps, steps[is_known], merged[row, is_known])
        return filled

    def _marks_ends(self, distinct: pd.DatetimeIndex, settings: HistorySettings) -> bool:
        if settings.stamps is not None:
            return settings.stamps == "end"
        first, last = ((distinct[place] - _ORIGIN) % self._length for place in (0, -1))
        if first == self._spacing and last == pd.Timedelta(0):
            raise InputError(
                f"{self.path} runs from {distinct[0]} to {distinct[-1]}, so its times may mark the "
                "end of each step. If they do, add problem.stamps=end; if not, problem.stamps=start"
            )
        return False

    def _check_repeats(self) -> None:
        """When the clocks go back an hour comes twice, on one night of the year."""
        repeats = self._times[is_repeat := self._times.duplicated()]
        if not len(repeats):
            return
        hours = repeats.floor("h").unique()
        if repeats.has_duplicates or hours.year.has_duplicates:
            raise InputError(
                f"{self.path} has several rows for {repeats[0]}, and for {len(repeats) - 1:,} more "
                "times. A series has one row for each step: keep one place or product"
            )
        doubled = np.unique(self._period[is_repeat]).tolist()
        note_once(f"The hour that a day of 25 hours has twice is averaged: {self._some(doubled)}.")

    def _some(self, periods: Sequence[int]) -> str:
        return some_of([self.names[place] for place in periods])


def _in_words(length: pd.Timedelta) -> str:
    minutes = int(length.total_seconds() // 60)
    for unit, size in (("day", 1440), ("hour", 60)):
        if minutes % size == 0 and minutes:
            return counted(minutes // size, unit)
    return counted(minutes, "minute")
