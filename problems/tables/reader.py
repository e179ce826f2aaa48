"""Collecting the cells under a file's header."""

from collections.abc import Iterator, Sequence
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from pyarrow import compute

from inferopt.problems.support.errors import InputError
from inferopt.problems.tables import header as headers
from inferopt.problems.tables.closing_rows import refuse_summary_rows, without_footer
from inferopt.problems.tables.layout import Layout
from inferopt.problems.tables.second_header import without_second_header
from inferopt.problems.tables.sources import STRAY_QUOTE
from inferopt.problems.tables.table import Table

MAX_CELLS = 20_000_000
# So many cells at a time are Python's strings, which take ten times the memory of Arrow's.
_CELLS_PER_PART = 200_000


def read_table(path: Path, layout: Layout) -> Table:
    """Titles above the header, blank rows and a footer are passed over."""
    header = headers.find_header(path, layout)
    width, numbers, overlong = len(header.typed), list[int](), dict[int, int]()
    most_rows = min(layout.max_rows, MAX_CELLS // width)
    limit = f"{layout.max_rows:,} {layout.rows_are}"
    if most_rows < layout.max_rows:
        limit = f"{MAX_CELLS:,} cells"
    too_long = InputError(f"{path} is over the limit of {limit}")
    # Titles and a footer are no rows of data.
    most_lines = most_rows + 2 * headers.HEADER_SEARCH_ROWS
    if header.reading.is_longer_than(most_lines):
        raise too_long

    def rows() -> Iterator[Sequence[Any]]:
        for number, cells in header.reading.rows():
            if cells and cells[0] is STRAY_QUOTE:
                raise headers.stray_quote_error(path, number)
            if number <= header.row or not headers.is_filled(cells):
                continue
            if len(cells) != width or header.reading.separator is None:
                cells = headers.trimmed(cells)
                if len(cells) > width:
                    overlong[number] = len(cells)
                cells = (cells + [""] * width)[:width]
            numbers.append(number)
            if len(numbers) > most_lines:
                raise too_long
            yield cells

    if header.reading.separator is None:
        frame = pd.DataFrame(list(rows()), dtype=object)
    else:
        frame = _text_frame(rows(), width)
    if not numbers:
        raise InputError(f"{path} has a header but no {layout.rows_are}")
    table = Table(
        path=path,
        layout=layout,
        header_row=header.row,
        names=header.names,
        typed_names=header.typed,
        row_numbers=np.array(numbers),
        frame=frame,
        separator=header.reading.separator,
    )
    table = without_footer(table)
    if overlong and (number := min(overlong)) <= table.row_numbers[-1]:
        raise InputError(
            f"{path}, row {number}: {overlong[number]} cells under {width} columns. A cell that "
            "holds the separator, such as a decimal comma, must be in quotes"
        )
    table = without_second_header(table, header)
    if len(table) > most_rows:
        raise too_long
    refuse_summary_rows(table)
    return table


def read_header(path: Path, layout: Layout) -> list[str]:
    return headers.find_header(path, layout).names


def _text_frame(rows: Iterator[Sequence[str]], width: int) -> pd.DataFrame:
    parts: list[list[pa.Array]] = [[] for _ in range(width)]
    while some_rows := list(islice(rows, max(200, _CELLS_PER_PART // width))):
        for part, cells in zip(parts, zip(*some_rows, strict=True), strict=True):
            part.append(compute.utf8_trim(pa.array(cells, pa.string()), headers.BLANKS))
    columns = (pd.arrays.ArrowExtensionArray(pa.chunked_array(part, pa.string())) for part in parts)
    return pd.DataFrame(dict(enumerate(columns)), copy=False)
