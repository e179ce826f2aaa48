"""Rows that are no instances: a footer, such as a source line, and totals or other statistics."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from inferopt.problems.support.names import some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.dates import has_date
from inferopt.problems.tables.table import Table, looks_like_value

_FOOTER = re.compile(
    r"(?:(?:data )?sources?|notes?|quelle|hinweis|fuente|fonte|bron)\s*:.*|FTR|©.*|[`=*_-]{3,}",
    re.I | re.S,
)
_TOTAL = r"(?:grand |sub-?)?totals?|sum|summe|gesamt|totale|totaal"
_SUMMARY = (
    rf"(?:{_TOTAL}|all|average|avg|mean|median|std|count|min|max|minimum|maximum|mittelwert"
    r"|durchschnitt|moyenne)[.:]?"
)
_SUBTOTAL = rf"(?:{_TOTAL})\b.+|.+\b(?:{_TOTAL})"
_ROWS_LOOKED_AT = 20


def without_footer(table: Table) -> Table:
    """The table up to its last row of data."""
    end = len(table)
    while end > 1 and len(table) - end < _ROWS_LOOKED_AT and _is_remark(table.row(end - 1)):
        end -= 1
    # A row of data with its id alone looks like a remark too, and must not be lost.
    start = next((row for row in range(end, len(table)) if _begins_footer(table, row, end)), None)
    if start is None:
        return table
    note_once(f"{table.path}, row {table.row_numbers[start]} begins a footer, which is not read.")
    return table.with_rows(range(start))


def refuse_summary_rows(table: Table) -> None:
    """Raise `InputError` if the first column, or one of names, calls some rows statistics."""
    named = [place for place, name in enumerate(table.names) if name in table.layout.text]
    for place in dict.fromkeys([0, *named]):
        labels = table.frame[place].astype("string[pyarrow]").str.lower()
        if rows := _summary_rows(table, labels):
            shown = some_of([f"'{table.row(row)[place]}'" for row in rows])
            raise table.error_at(
                rows[0],
                place,
                f"{shown} looks like a row of totals or other statistics. Delete each such row, "
                "or rename it if it is data",
            )


def _is_remark(row: Sequence[Any]) -> bool:
    is_alone = not looks_like_value(row[0]) and all(cell == "" for cell in row[1:])
    return (is_alone and len(row) > 1) or _FOOTER.fullmatch(str(row[0])) is not None


def _begins_footer(table: Table, row: int, data_rows: int) -> bool:
    """It says so itself, is set off by a blank row, or stands under dates or numbers."""
    steps = np.diff(table.row_numbers[: row + 1], prepend=table.header_row)
    above = table.frame[0].iloc[:data_rows].tail(_ROWS_LOOKED_AT)
    return (
        _FOOTER.fullmatch(str(table.row(row)[0])) is not None
        or steps[-1] > np.median(steps[:-1])
        or all(map(_is_date_or_number, above))
    )


def _summary_rows(table: Table, labels: pd.Series) -> list[int]:
    is_summary = labels.str.fullmatch(_SUMMARY).to_numpy(bool, na_value=False)
    is_suspect = is_summary | labels.str.fullmatch(_SUBTOTAL).to_numpy(bool, na_value=False)
    if is_suspect.all() or not is_suspect.any():
        return []
    if all(map(_is_date_or_number, labels[~is_suspect].head(_ROWS_LOOKED_AT))):
        return np.flatnonzero(is_suspect).tolist()
    # Among other words, only the last rows count, and only with words that are used once.
    is_summary &= ~labels.duplicated(keep=False).to_numpy()
    rows = list(range(np.flatnonzero(~is_summary)[-1] + 1, len(table)))
    is_a_name = len(rows) == 1 and labels.iloc[-1] in ("min", "max")
    if len(table) < 3 or (is_a_name and not _holds_extremes(table, labels.iloc[-1])):
        return []
    return rows


def _holds_extremes(table: Table, extreme: str) -> bool:
    """Tells the greatest numbers from a driver called Max."""
    numbers = table.frame.astype(str).apply(pd.to_numeric, errors="coerce")
    last = numbers.iloc[-1].dropna()
    return len(last) > 1 and last.eq(numbers.iloc[:-1].agg(extreme)[last.index]).all()


def _is_date_or_number(cell: Any) -> bool:
    return looks_like_value(cell) or has_date(cell)
