"""Columns of times and durations as minutes: numbers, clock times, date-times or parts of a day."""

import math
from bisect import bisect
from collections.abc import Sequence
from datetime import datetime
from typing import Any

import numpy as np

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.dates import (
    date_readings,
    from_serial,
    has_date,
    is_serial_date,
)
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.table import Table
from inferopt.problems.tables.units import SECONDS

DAY_MINUTES = 1440


def read_times(table: Table, names: Sequence[str], minimum: float = -math.inf) -> np.ndarray:
    """As (rows, columns). Date-times count from the midnight before the earliest of them."""
    if not has_date(table.cells(names[0])[0]) and not are_serial_dates(table, names):
        return read_durations(table, names, minimum)
    return np.array(_minutes(read_moments(table, names))).T


def read_moments(table: Table, names: Sequence[str]) -> list[list[datetime]]:
    """Each column's dates and times. The order of day, month and year must not matter."""
    if are_serial_dates(table, names):
        shown = ", ".join(map(table.typed, names))
        note_once(f"The numbers in {shown} are read as a spreadsheet's dates and times.")
        return [list(map(from_serial, table.numbers(name))) for name in names]
    cells = [(index, name, cell) for name in names for index, cell in enumerate(table.cells(name))]
    readings = []
    for moments in date_readings([cell for _, _, cell in cells]):
        if len({moment.tzinfo is None for moment in moments}) > 1:
            raise table.header_error("some times have a time zone, and others have none")
        starts = range(0, len(moments), len(table))
        readings.append([moments[start : start + len(table)] for start in starts])
    if not readings:
        # The longest start of the cells that one order of day, month and year can read.
        fitting = bisect(range(len(cells)), False, key=lambda last: not _fit(cells[: last + 1]))
        index, name, cell = cells[fitting]
        raise table.error(index, name, f"'{cell}' is not a date and time, as the first time is")
    differing = np.flatnonzero(np.ptp(list(map(_minutes, readings)), axis=0))
    if len(differing):
        index, name, cell = cells[differing[0]]
        reason = f"'{cell}' could have the day, the month or the year first. Write it as 2025-03-31"
        raise table.error(index, name, reason)
    return readings[0]


def _fit(cells: Sequence[tuple[int, str, Any]]) -> bool:
    return bool(date_readings([cell for _, _, cell in cells]))


def are_serial_dates(table: Table, names: Sequence[str]) -> bool:
    """Whether the columns hold date-times that have lost their format, such as 45730.3125."""
    cells = (cell for name in names for cell in table.cells(name))
    if any(map(table.time_unit, names)) or not all(map(is_serial_date, cells)):
        return False
    values = table.matrix(names)
    seconds = values * DAY_MINUTES * 60
    is_to_the_second = (np.abs(seconds - seconds.round()) < 0.05).all()
    # Nobody types minutes or seconds with so many decimals, or so close together.
    is_untyped = not _is_whole(values * 100) or (np.ptp(values) < 2 and not _is_whole(values))
    return bool(is_to_the_second and is_untyped)


def _minutes(columns: list[list[datetime]]) -> list[list[float]]:
    midnight = min(map(min, columns)).replace(hour=0, minute=0, second=0, microsecond=0)
    return [[(moment - midnight).total_seconds() / 60 for moment in each] for each in columns]


def read_durations(table: Table, names: Sequence[str], minimum: float = -math.inf) -> np.ndarray:
    """As (rows, columns), in minutes."""
    values = np.stack([read_minutes(table, name, minimum) for name in names], axis=1)
    if not could_be_days(table, names, values):
        return values
    shown = ", ".join(map(table.typed, names[:2])) + ", …" * (len(names) > 2)
    if are_days(table, names, values):
        note_once(f"The numbers in {shown} are fractions of a day, and were turned into minutes.")
        return (values * DAY_MINUTES * 60).round() / 60
    if all(map(table.time_unit, names)):
        return values
    raise unit_in_doubt(table, names[0])


def read_minutes(
    table: Table, name: str, minimum: float = -math.inf, usual_unit: str = "minutes"
) -> np.ndarray:
    """Clock times, and plain numbers in the unit that the header names, or else the usual one."""
    values, unit = table.numbers(name, minimum, clock=True), table.time_unit(name) or usual_unit
    if unit == "minutes":
        return values
    return np.where(are_plain_numbers(table, name), values * SECONDS[unit] / 60, values)


def are_plain_numbers(table: Table, name: str) -> np.ndarray:
    """For each cell, whether it is a number, and not a clock time or a date."""
    return np.array([isinstance(c, int | float) or looks_numeric(c) for c in table.cells(name)])


def describe_times(table: Table, names: Sequence[str], usual_unit: str) -> str:
    """Such as "open, close as clock times; service in seconds"."""
    by_form: dict[str, list[str]] = {}
    serial = [name for name in names if is_serial_date(table.cells(name)[0])]
    serial = serial if serial and usual_unit in SECONDS and are_serial_dates(table, serial) else []
    for name in names:
        plain, unit = are_plain_numbers(table, name), table.time_unit(name) or usual_unit
        form = "as dates and times" if has_date(table.cells(name)[0]) else "as clock times"
        form = f"in {unit}" if plain.all() else f"{form} or in {unit}" if plain.any() else form
        form = "as a spreadsheet's dates and times" if name in serial else form
        by_form.setdefault(form, []).append(table.typed(name))
    return "; ".join(f"{some_of(headers)} {form}" for form, headers in by_form.items())


def could_be_days(table: Table, names: Sequence[str], values: np.ndarray) -> bool:
    """pandas writes a duration to a workbook as a plain number of days."""
    if any(table.time_unit(name) not in (None, "minutes") for name in names):
        return False
    if table.separator is not None or np.abs(values).max() >= 2 or _is_whole(values):
        return False
    is_plain = all(isinstance(cell, int | float) for name in names for cell in table.cells(name))
    return is_plain and _is_whole(values * DAY_MINUTES * 60)


def are_days(table: Table, names: Sequence[str], values: np.ndarray) -> bool:
    """7:00 is 0.291666… of a day, which nobody types, and which is no whole second as minutes."""
    is_untyped = not _is_whole(values * 1e6) and not _is_whole(values * 60)
    return is_untyped and could_be_days(table, names, values)


def unit_in_doubt(table: Table, name: str) -> InputError:
    """For a column whose numbers `could_be_days`, and could have been typed too."""
    header = table.typed(name)
    return table.header_error(
        f"column {header}: its numbers could be minutes, or a spreadsheet's fractions of a day. "
        f"Give the unit in the header: '{header} (min)' or '{header} (days)'"
    )


def _is_whole(values: np.ndarray) -> bool:
    return bool((np.abs(values - values.round()) < 1e-6).all())
