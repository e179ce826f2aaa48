"""Collecting the cells under a file's header."""

from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.problems.tables import header as headers
from inferopt.problems.tables.layout import Layout
from inferopt.problems.tables.second_header import without_second_header
from inferopt.problems.tables.sources import STRAY_QUOTE
from inferopt.problems.tables.table import Table

HEADER_SEARCH_ROWS = headers.HEADER_SEARCH_ROWS
MAX_CELLS = 20_000_000


def read_table(path: Path, layout: Layout) -> Table:
    """Titles above the header and blank rows are passed over."""
    header = headers.find_header(path, layout)
    width = len(header.typed)
    if width > layout.max_columns:
        raise InputError(f"{path} has {width:,} columns; the limit is {layout.max_columns:,}")
    numbers: list[int] = []
    columns: list[list[Any]] = [[] for _ in range(width)]
    for number, cells in headers.filled(header.reading.rows()):
        if cells[0] is STRAY_QUOTE:
            raise headers.stray_quote_error(path, number)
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
    table = Table(path, layout, header.row, header.names, numbers, columns, separator, header.typed)
    return without_second_header(table, header)


def read_header(path: Path, layout: Layout) -> list[str]:
    return headers.find_header(path, layout).names
