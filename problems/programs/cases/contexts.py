"""What the stack sees of each instance of a planner's table, and the user's own forecast."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from inferopt.problems.modelling.stack.design import Context
from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.programs.cases.sheet import CURRENT_HEADER, Sheet
from inferopt.problems.programs.history.lags import WEEK, Timeline, calendar_of
from inferopt.problems.programs.history.settings import HistorySettings
from inferopt.problems.programs.history.stamps import NoTimes, wall_times
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import counted, some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.dates import has_date
from inferopt.problems.tables.layout import column_key, unpadded_key

# If more training periods than this share lacked the youngest lag, as after each closed Sunday,
# a period to plan may lack it too.
_FEW_GAPS = 0.05
_MONTH_SECONDS = (28 * 86_400, 31 * 86_400)


@dataclass(frozen=True)
class History:
    """A whole sheet with its `outcomes`, as (instances, unknowns), which are NaN where unknown."""

    sheet: Sheet
    outcomes: np.ndarray
    settings: HistorySettings

    def describe(self, training: Sequence[str]) -> dict[str, Any]:
        """What a schema keeps of how the past is used. It is empty without `known_after`."""
        if self.settings.known_after is None:
            return {}
        youngest = self._timeline(self._ages).youngest(self.outcomes)[self.places(training)]
        has_gaps = bool(np.isnan(youngest).any(1).mean() > _FEW_GAPS)
        return self._ages | {"past_only": self.settings.past_only, "has_gaps": has_gaps}

    def places(self, names: Sequence[str]) -> list[int]:
        """Those of these instances in the sheet."""
        found = {name: place for place, name in enumerate(self.sheet.instances)}
        return [found[name] for name in names]

    def contexts(self, schema: Schema) -> dict[str, Context]:
        """By the name of each instance."""
        own, shared = _own_and_shared(self.sheet, schema)
        past = np.empty((*own.shape[:2], 0))
        parts = [shared]
        if schema.past:
            timeline = self._timeline(schema.past)
            past, before = timeline.summaries(self.outcomes), timeline.lagged(shared, 1)
            parts.append(np.where(np.isnan(before), shared, before))
            for name in schema.past["past_only"]:
                values = self.sheet.table.numbers_with_blanks(name)[self.sheet.rows].mean(1)
                parts.append(timeline.summaries(values[:, None])[:, 0, [0, -2]])
        if schema.past or self.settings.time is not None:
            parts.append(calendar_of(self._times))
        arrays = (part.astype(np.float32) for part in (own, past, np.hstack(parts)))
        return dict(zip(self.sheet.instances, map(Context, *arrays), strict=True))

    def to_plan(self, schema: Schema, uses_lags: bool) -> list[int]:
        """The places of the periods after the last known outcome, or with none such, of all."""
        order = np.argsort(self._seconds)
        known = np.flatnonzero(~np.isnan(self.outcomes[order]).any(1))
        coming = order[known[-1] + 1 :] if len(known) else order
        if not (uses_lags and schema.past):
            return (coming if len(coming) else order).tolist()
        lacks = self._lacks_lags(schema.past)
        if not len(coming) and not lacks.all():
            left_out = [self.sheet.instances[place] for place in order[lacks[order]]]
            note_once(
                f"No period has blank unknowns, so all are planned but for the {len(left_out):,} "
                f"whose lags are missing: {some_of(left_out)}."
            )
            return order[~lacks[order]].tolist()
        wanted = coming if len(coming) else order
        if lacks[wanted].any():
            name, age = self.sheet.instances[wanted[lacks[wanted]][0]], schema.past["known_after"]
            raise InputError(
                f"{self.sheet.table.path}: to plan {name}, the model needs the outcomes of "
                f"{counted(age, 'period')} before, and of at least {WEEK - 1} earlier ones. Give "
                "it the whole history, with blank unknowns for the periods to plan"
            )
        return wanted.tolist()

    def times_of(self, names: Sequence[str]) -> pd.DatetimeIndex | None:
        """Those of these instances, or None if the table has no dates."""
        try:
            return self._times[self.places(names)]
        except InputError:
            return None

    def ages(self, earlier: Sequence[str], later: Sequence[str]) -> np.ndarray:
        """How many periods each of the `earlier` instances comes before the first `later` one."""
        timeline = self._timeline(self._ages)
        first = timeline.ticks[self.places(later)].min()
        return (first - timeline.ticks[self.places(earlier)]) / timeline.period

    @cached_property
    def _ages(self) -> dict[str, Any]:
        seconds = np.sort(self._seconds)
        usual = int(np.median(np.diff(seconds))) if len(seconds) > 1 else 0
        # Rows that are further apart than the period count as periods, which makes no lag younger.
        period = max(usual, int(self.settings.length.total_seconds()))
        return {"known_after": self.settings.known_after, "period": period}

    def _lacks_lags(self, past: dict[str, Any]) -> np.ndarray:
        timeline = self._timeline(past)
        ages = range(timeline.known_after, timeline.known_after + (WEEK if past["has_gaps"] else 1))
        blank = [np.isnan(timeline.lagged(self.outcomes, age)).any(1) for age in ages]
        return np.all(blank, axis=0) | (timeline.known_count(self.outcomes) < WEEK)

    def _timeline(self, past: dict[str, Any]) -> Timeline:
        ticks, period = self._seconds, past["period"]
        if _MONTH_SECONDS[0] <= period <= _MONTH_SECONDS[1] and self.settings.time is None:
            ticks, period = np.asarray(12 * self._times.year + self._times.month), 1
        if len(np.unique(ticks)) < len(ticks):
            raise InputError(
                f"{self.sheet.table.path}: problem.known_after needs one instance for each date"
            )
        return Timeline(ticks, period, past["known_after"])

    @property
    def _seconds(self) -> np.ndarray:
        return self._times.asi8

    @cached_property
    def _times(self) -> pd.DatetimeIndex:
        """The ids, or else the first column of dates."""
        table, first_rows = self.sheet.table, self.sheet.rows.min(1)
        columns = (table.frame[table.place_of(name)] for name in self.sheet.other_columns())
        dated = (cells.iloc[first_rows].tolist() for cells in columns if has_date(cells.iloc[0]))
        reason = "its ids are none, and nor is any column"
        for cells in (self.sheet.instances, *dated):
            try:
                return wall_times(cells)
            except NoTimes as error:
                reason = str(error) if has_date(cells[0]) else reason
        raise InputError(f"{table.path}: problem.known_after needs dates, but {reason}")


def current_forecasts(sheet: Sheet, schema: Schema) -> np.ndarray:
    """The user's own forecast, as (instances, unknowns)."""
    table = sheet.table
    columns = schema.current if schema.wide else schema.current * sheet.rows.shape[1]
    read = {name: table.numbers_with_blanks(name) for name in dict.fromkeys(columns)}
    values = np.stack([read[name][sheet.rows[:, k]] for k, name in enumerate(columns)], 1)
    if len(blanks := np.argwhere(np.isnan(values))):
        instance, place = blanks[0]
        reason = f"your own forecast is missing for {sheet.instances[instance]}"
        raise table.error(sheet.rows[instance, place], columns[place], reason)
    return values


def current_columns(sheet: Sheet, ignored: Sequence[str]) -> list[str]:
    """Those that hold the user's forecast: one of a long table, or one for each unknown."""
    skipped = set(map(column_key, ignored))
    names = [name for name in sheet.other_columns() if column_key(name) not in skipped]
    if not sheet.is_wide:
        return [name for name in names if column_key(name) == "current"]
    found = {unpadded_key(m[1]): m[0] for m in map(CURRENT_HEADER.fullmatch, names) if m}
    if not found:
        return []
    for name in sheet.variables:
        if unpadded_key(name) not in found:
            raise sheet.table.header_error(
                f"there is no column current:{name}. Your own forecast needs one for each unknown"
            )
    return [found[unpadded_key(name)] for name in sheet.variables]


def _own_and_shared(sheet: Sheet, schema: Schema) -> tuple[np.ndarray, np.ndarray]:
    """The features as (instances, unknowns, families) and as (instances, others)."""
    inputs, places, start = schema.inputs(sheet).astype(float), {}, 0
    for name, kind in schema.columns.items():
        if "mean" in kind:
            inputs[..., start] = inputs[..., start] * kind["deviation"] + kind["mean"]
            places[name] = start
        start += len(kind.get("categories", "1"))
    if not schema.wide:
        is_own = np.isin(range(start), schema.own_inputs)
        return inputs[..., :start][..., is_own], inputs[:, 0, :start][:, ~is_own]
    families = _families(schema.typed or schema.variables, list(places), schema.current)
    own = np.array([[places[name] for name in family] for family in families], int)
    own = own.reshape(len(families), len(schema.variables)).T
    return inputs[:, 0][:, own], np.delete(inputs[:, 0, :start], own.ravel(), axis=1)


def _families(
    unknowns: Sequence[str], columns: Sequence[str], current: Sequence[str]
) -> list[list[str]]:
    """A prefix forms a family of columns if it has one for the ending of every unknown."""
    by_prefix: dict[str, dict[str, str]] = {}
    for name in columns:
        prefix, ending = _parts(name)
        if name not in current:
            by_prefix.setdefault(prefix, {})[ending] = name
    endings = [_parts(name)[1] for name in unknowns]
    found = [
        [each[end] for end in endings] for each in by_prefix.values() if each.keys() >= {*endings}
    ]
    return [*found, list(current)] if current and set(current) <= set(columns) else found


def _parts(name: str) -> tuple[str, str]:
    """All but its last word or number, and that."""
    *start, last = re.findall(r"[^\W\d_]+|\d+", name.casefold()) or [""]
    return " ".join(start), last.lstrip("0") if last.isdecimal() else last
