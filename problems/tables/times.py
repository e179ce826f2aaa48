"""Columns of times and durations as minutes: numbers, clock times, date-times or parts of a day."""

import math
import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from typing import Any

import numpy as np

from inferopt.problems.support.progress import note_once
from inferopt.problems.tables.numbers import parse_minutes
from inferopt.problems.tables.table import Table

DAY_MINUTES = 1440
_DATE = re.compile(r"(\d{4}|\d\d?)([./-])(\d\d?)\2(\d{4}|\d\d?)(?:,? +(.+)|T.+)?")


def read_times(table: Table, names: Sequence[str], minimum: float = -math.inf) -> np.ndarray:
    """As (rows, columns). Date-times count from the midnight before the earliest of them."""
    cells = [(index, name, cell) for name in names for index, cell in enumerate(table.cells(name))]
    if not has_date(cells[0][2]):
        return read_durations(table, names, minimum)
    orders: dict[bool, np.ndarray] = {}
    failures = []
    for day_first in (True, False):
        moments: list[datetime] = []
        with suppress(ValueError):
            moments.extend(_moment(cell, day_first) for _, _, cell in cells)
        if len(moments) < len(cells):
            failures.append(len(moments))
        elif len({moment.tzinfo is None for moment in moments}) > 1:
            raise table.header_error("some times have a time zone, and others have none")
        else:
            midnight = min(moments).replace(hour=0, minute=0, second=0, microsecond=0)
            seconds = [(moment - midnight).total_seconds() for moment in moments]
            orders[day_first] = np.array(seconds) / 60
    if not orders:
        index, name, cell = cells[max(failures)]
        raise table.error(index, name, f"'{cell}' is not a date and time, as the first time is")
    minutes, *other = orders.values()
    if other and (other[0] != minutes).any():
        index, name, cell = cells[int((other[0] != minutes).argmax())]
        reason = f"'{cell}' could have the day or the month first. Write dates as 2025-03-31"
        raise table.error(index, name, reason)
    return minutes.reshape(len(names), -1).T


def read_durations(table: Table, names: Sequence[str], minimum: float = -math.inf) -> np.ndarray:
    """As (rows, columns), in minutes."""
    values = np.stack([table.numbers(name, minimum, clock=True) for name in names], axis=1)
    if not could_be_days(table, names, values):
        return values
    shown = ", ".join(map(table.typed, names[:2])) + ", …" * (len(names) > 2)
    # 7:00 is 0.291666… of a day, which nobody types, and which is no whole second as minutes.
    if not _is_whole(values * 1e6) and not _is_whole(values * 60):
        note_once(f"The numbers in {shown} are fractions of a day, and were turned into minutes.")
        return (values * DAY_MINUTES * 60).round() / 60
    note_once(f"The numbers in {shown} are read as minutes, but could be fractions of a day.")
    return values


def could_be_days(table: Table, names: Sequence[str], values: np.ndarray) -> bool:
    """pandas writes a duration to a workbook as a plain number of days."""
    if table.separator is not None or np.abs(values).max() >= 2 or _is_whole(values):
        return False
    is_plain = all(isinstance(cell, int | float) for name in names for cell in table.cells(name))
    return is_plain and _is_whole(values * DAY_MINUTES * 60)


def _is_whole(values: np.ndarray) -> bool:
    return bool((np.abs(values - values.round()) < 1e-6).all())


def orders_in_time(texts: Sequence[str]) -> list[list[int]]:
    """The indices, earliest first. Ambiguous dates may give two orders, and other text none."""
    orders: list[list[int]] = []
    for day_first in (True, False):
        with suppress(ValueError, TypeError):
            moments = [_moment(text, day_first) for text in texts]
            if (order := sorted(range(len(texts)), key=moments.__getitem__)) not in orders:
                orders.append(order)
    return orders


def has_date(cell: Any) -> bool:
    # Spreadsheets store 25:10 as a time in the year 1900.
    return cell.year != 1900 if isinstance(cell, date) else bool(_DATE.fullmatch(str(cell)))


def _moment(cell: Any, day_first: bool) -> datetime:
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if not (found := _DATE.fullmatch(str(cell))):
        raise ValueError(cell)
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    first, mark, second, third, clock = found.groups()
    if len(first) == 4:
        year, month, day = first, second, third
    else:
        year = third if len(third) == 4 else f"20{third:0>2}"
        day, month = (first, second) if day_first or mark == "." else (second, first)
    if clock is None and "T" in cell:
        raise ValueError(cell)
    minutes = 0.0 if clock is None else parse_minutes(clock, None)
    if clock is not None and not re.search("[:h]", clock):
        raise ValueError(cell)
    return datetime(int(year), int(month), int(day)) + timedelta(minutes=minutes)
