"""The order of a table's instances in time, if its ids or one of its columns tell it."""

import re
from contextlib import suppress

import numpy as np

from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.support.errors import InputError
from inferopt.problems.tables.dates import has_date, is_compact_date, is_serial_date, time_order
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.table import column_key

_COUNTS_TIME = re.compile(
    r"(?:date|datum|day|week|month|year|period|time|timestamp|t)(?:no|number|index)?"
)


def find_time_order(sheet: Sheet) -> np.ndarray | None:
    """The instances' places, earliest first, or None if nothing tells the time.

    Raises `ValueError`, with advice, for dates that have no one order.
    """
    as_written = np.argsort(sheet.rows.min(1))
    ids = [sheet.instances[k] for k in as_written]
    header = sheet.table.typed("instance") if "instance" in sheet.table else ""
    if (order := time_order(ids, "date" if _are_numbered_dates(ids) else header)) is not None:
        return as_written[order]
    first_rows, counters = sheet.rows.min(1)[as_written], []
    for name in sheet.other_columns():
        cells = sheet.table.frame[sheet.table.place_of(name)].iloc[first_rows]
        counts_time = bool(_COUNTS_TIME.fullmatch(column_key(name)))
        if not (counts_time or all(map(has_date, cells.head(1)))):
            continue
        texts = list(map(str, cells.to_numpy(object)))
        is_dated = all(map(has_date, texts)) or (counts_time and _are_numbered_dates(texts))
        if not (is_dated or counts_time) or len(set(texts)) == 1:
            continue
        order = time_order(texts, "date")
        if order is not None and (is_dated or not all(map(looks_numeric, texts))):
            return as_written[order]
        counters.append(order)
    # A column such as `month` may also go round and round, so it counts only if it never falls.
    if list(range(len(ids))) in counters or _COUNTS_TIME.fullmatch(column_key(header)):
        return as_written
    return None


def in_time_order(sheet: Sheet) -> np.ndarray:
    """The instances' places, earliest first, or as the table has them if that is not known."""
    with suppress(ValueError):
        if (order := find_time_order(sheet)) is not None:
            return order
    return np.argsort(sheet.rows.min(1))


def required_time_order(sheet: Sheet) -> np.ndarray | None:
    """`find_time_order`, for a split, which must not guess."""
    try:
        return find_time_order(sheet)
    except ValueError as error:
        raise InputError(
            f"{sheet.table.path}: a split in time {error}, or add a column split. If the rows have "
            "no order in time, add problem.split_by=random"
        ) from None


def _are_numbered_dates(texts: list[str]) -> bool:
    return all(map(is_compact_date, texts)) or all(map(is_serial_date, texts))
