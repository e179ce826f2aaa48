"""The times in a table of orders, as whole seconds since the midnight that begins their day."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time
from typing import Any

import numpy as np

from inferopt.problems.dispatch.instance import MAX_SECONDS
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Table
from inferopt.problems.tables.dates import date_readings, has_date, parse_date, without_clock
from inferopt.problems.tables.numbers import looks_numeric, parse_minutes
from inferopt.problems.tables.times import (
    are_serial_dates,
    could_be_days,
    read_minutes,
    read_moments,
)
from inferopt.problems.tables.units import SECONDS


def parse_now(now: Any) -> int:
    """`problem.now`, in seconds since midnight."""
    with suppress(ValueError):
        if has_date(now):
            return _since_midnight(moment := parse_date(now), moment.date())
        is_plain = isinstance(now, int | float) or looks_numeric(now)
        seconds = parse_minutes(now, ".") * (1 if is_plain else 60)
        if 0 <= seconds <= MAX_SECONDS and abs(seconds - round(seconds)) < 1e-6:
            return round(seconds)
    raise InputError(
        f"problem.now must be whole seconds since midnight, or a clock time such as 9:00; got {now}"
    )


def date_of_now(now: Any) -> date | None:
    """The day that `problem.now` names, if it names one."""
    if not has_date(now):
        return None
    if len(readings := date_readings([now])) != 1:
        raise InputError(f"problem.now: write the date of '{now}' as 2025-03-31")
    return readings[0][0].date()


def read_days(table: Table) -> list[str]:
    """Each order's day. A time stamp stands for its date."""
    stamps = table.text("day")
    days = {stamp: without_clock(stamp) for stamp in set(stamps)}
    if len(set(days.values())) < len(days):
        note_once(f"The column {table.typed('day')} has times of day. Only its dates are read.")
    return [days[stamp] for stamp in stamps]


def read_seconds(
    table: Table, names: Sequence[str], days: Sequence[str] | None = None, today: date | None = None
) -> list[np.ndarray]:
    """One array for each column. Date-times count from `today`, or from each row's day.

    Failing both, they count from the date on which the first of `names` is earliest that day.
    """
    are_serial = are_serial_dates(table, names)
    dated = [name for name in names if are_serial or is_dated(table, name)]
    seconds = {name: _plain_seconds(table, name) for name in names if name not in dated}
    if dated:
        columns = read_moments(table, dated)
        starts = _first_dates(table, columns[0], days, today)
        for name, moments in zip(dated, columns, strict=True):
            # What began on an earlier day has begun by this one.
            seconds[name] = np.maximum(list(map(_since_midnight, moments, starts)), 0)
    for name, values in seconds.items():
        for index in np.flatnonzero(values > MAX_SECONDS).tolist():
            reason = f"times count from midnight, up to {MAX_SECONDS:,} seconds"
            raise table.error(index, name, reason)
    return [seconds[name] for name in names]


def is_dated(table: Table, name: str) -> bool:
    """Whether a column of times has dates too, if only as a spreadsheet's serial numbers."""
    return has_date(table.cells(name)[0]) or are_serial_dates(table, [name])


def whole_numbers(table: Table, name: str, values: np.ndarray, unit: str = "") -> np.ndarray:
    """The values of a column as integers, or an error at the first that is none."""
    for index in np.flatnonzero(np.abs(values - values.round()) > 1e-6).tolist():
        raise table.error(index, name, f"{table.cells(name)[index]} is not a whole number{unit}")
    return values.round().astype(np.int64)


def _plain_seconds(table: Table, name: str) -> np.ndarray:
    """Plain numbers are seconds, unless the header names another unit."""
    values = table.numbers(name, 0, clock=True)
    if table.time_unit(name) is None and could_be_days(table, [name], values):
        note_once(f"The numbers in {table.typed(name)} are read as fractions of a day.")
        return (values * SECONDS["days"]).round().astype(np.int64)
    seconds = 60 * read_minutes(table, name, 0, "seconds")
    # A third of an hour cannot be written exactly.
    is_coarse = table.time_unit(name) in ("hours", "days")
    return whole_numbers(table, name, seconds.round() if is_coarse else seconds, " of seconds")


def _first_dates(
    table: Table, moments: Sequence[datetime], days: Sequence[str] | None, today: date | None
) -> list[date]:
    if days is None:
        if today is None and len(dates := {moment.date() for moment in moments}) > 1:
            raise table.header_error(
                "the windows open on several dates, so give the date with the time of departure: "
                f"'problem.now={min(dates)} 9:00'"
            )
        return [today or moments[0].date()] * len(moments)
    earliest: dict[str, date] = {}
    for day, moment in zip(days, moments, strict=True):
        earliest[day] = min(earliest.get(day, date.max), moment.date())
    # Of two readings of the days, the times show which is meant.
    readings = [[one.date() for one in reading] for reading in date_readings(list(earliest))]
    if readings:
        nearest = min(readings, key=lambda dates: _days_apart(dates, list(earliest.values())))
        earliest = dict(zip(earliest, nearest, strict=True))
    return [earliest[day] for day in days]


def _days_apart(dates: Sequence[date], others: Sequence[date]) -> int:
    return sum(abs((one - other).days) for one, other in zip(dates, others, strict=True))


def _since_midnight(moment: datetime, day: date) -> int:
    """By the clock on the wall, as a depot's hours are."""
    return round((moment.replace(tzinfo=None) - datetime.combine(day, time())).total_seconds())
