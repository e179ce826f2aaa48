"""Finding the header among a file's rows, and collecting the cells under it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.sources import Reading, Rows, readings
from inferopt.problems.tables.table import Layout, Table, column_key

HEADER_SEARCH_ROWS = 50
MAX_CELLS = 20_000_000
_BLANKS = " \t\r\n\u00a0\u202f\u200b\ufeff"


@dataclass(frozen=True)
class _Header:
    reading: Reading
    row: int
    names: list[str]
    missing: list[str]


def read_table(path: Path, layout: Layout) -> Table:
    """Rows above the header, blank rows and columns that the layout does not name are ignored."""
    header = _find_header(path, layout)
    width = len(header.names)
    if width > layout.max_columns:
        raise InputError(f"{path} has {width:,} columns; the limit is {layout.max_columns:,}")
    numbers: list[int] = []
    columns: list[list[Any]] = [[] for _ in range(width)]
    for number, cells in _filled(header.reading.rows()):
        if number <= header.row:
            continue
        if len(numbers) == layout.max_rows:
            raise InputError(f"{path} is over the limit of {layout.max_rows:,} {layout.rows_are}")
        if len(numbers) * width > MAX_CELLS:
            raise InputError(f"{path} is over the limit of {MAX_CELLS:,} cells")
        if len(cells) > width:
            raise InputError(
                f"{path}, row {number}: {len(cells)} cells under {width} columns. A cell that "
                "holds the separator, such as a decimal comma, must be in quotes"
            )
        numbers.append(number)
        for column, cell in zip(columns, cells + [""] * (width - len(cells)), strict=True):
            column.append(cell)
    if not numbers:
        raise InputError(f"{path} has a header but no {layout.rows_are}")
    separator = header.reading.separator
    return Table(path, layout, header.row, header.names, numbers, columns, separator)


def read_header(path: Path, layout: Layout) -> list[str]:
    return _find_header(path, layout).names


def _filled(rows: Rows) -> Any:
    """The rows that hold something, with cells trimmed and trailing empty ones dropped."""
    for number, raw in rows:
        cells = [c.strip(_BLANKS) if isinstance(c, str) else "" if c is None else c for c in raw]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield number, cells


def _find_header(path: Path, layout: Layout) -> _Header:
    starts = [
        (reading, list(islice(_filled(reading.rows()), HEADER_SEARCH_ROWS)))
        for reading in readings(path)
    ]
    candidates = [
        _Header(reading, number, [str(cell) for cell in cells], _missing(layout, cells))
        for reading, rows in starts
        for number, cells in rows
    ]
    if not candidates:
        raise InputError(f"{path} is empty")
    best = min(candidates, key=lambda header: len(header.missing))
    sheets = sorted({found.reading.sheet or "" for found in candidates if not found.missing})
    if len(sheets) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(sheets)} each fit. Keep one in the file"
        )
    if not best.missing:
        return best
    if len(best.missing) < len(layout.required):
        shown = ", ".join(best.names[:12]) + ", …" * (len(best.names) > 12)
        raise InputError(
            f"{path}, row {best.row}: the header has no column {' or '.join(best.missing)}. "
            f"It has: {shown}"
        )
    for reading, rows in starts if layout.header_optional else []:
        if (first := _first_bare_row(layout, rows)) is not None:
            return _Header(reading, first - 1, list(layout.required), [])
    raise InputError(
        f"{path}: none of the first {HEADER_SEARCH_ROWS} rows is a header with the columns "
        + ", ".join(layout.required)
    )


def _missing(layout: Layout, cells: Sequence[Any]) -> list[str]:
    keys = {column_key(str(cell)) for cell in cells}
    return [name for name in layout.required if column_key(name) not in keys]


def _first_bare_row(layout: Layout, rows: list[tuple[int, list[Any]]]) -> int | None:
    """Where data with no header begins. Rows above it must be mere titles, so none is lost."""
    for number, cells in rows:
        numeric = [looks_numeric(cell) for cell in cells]
        if len(cells) == len(layout.required) and any(numeric[1:]):
            return number
        if len(cells) > 1 and numeric[-1] and sum(numeric) * 2 >= len(cells):
            return None
    return None
