"""Finding the header among a file's first rows, and with it the way to cut the file into cells."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from pathlib import Path
from typing import Any

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.layout import Layout, column_key
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.sources import SEPARATORS, STRAY_QUOTE, Reading, Rows, readings

HEADER_SEARCH_ROWS = 50
_WIDE = 100
BLANKS = " \t\r\n\u00a0\u202f\u200b\ufeff"

Start = list[tuple[int, list[Any]]]


@dataclass(frozen=True)
class Header:
    """`typed` is the row as it stands, and `places` says where the layout's columns are in it."""

    reading: Reading
    row: int
    typed: list[str]
    places: dict[str, list[int]]

    def missing(self, layout: Layout) -> list[str]:
        return [name for name in layout.required if name not in (*self.places, layout.row_id)]

    @property
    def names(self) -> list[str]:
        """Our name for each of our columns. A header that another has displaced is left blank."""
        ours = {place: name for name, places in self.places.items() for place in places}
        taken = set(map(column_key, self.places))
        return [
            ours.get(place, "" if column_key(header) in taken else header)
            for place, header in enumerate(self.typed)
        ]


def trimmed(cells: Sequence[Any]) -> list[Any]:
    """A row with no blanks around its cells, and no empty cells at its end."""
    row = [c.strip(BLANKS) if isinstance(c, str) else "" if c is None else c for c in cells]
    while row and row[-1] == "":
        row.pop()
    return row


def is_filled(cells: Sequence[Any]) -> bool:
    """Whether a row holds something."""
    return any(cell.strip(BLANKS) if isinstance(cell, str) else cell is not None for cell in cells)


def filled(rows: Rows) -> Iterator[tuple[int, list[Any]]]:
    """The rows that hold something, `trimmed`."""
    return ((number, trimmed(cells)) for number, cells in rows if is_filled(cells))


def stray_quote_error(path: Path, row: int) -> InputError:
    return InputError(
        f'{path}, row {row}: a cell begins with a quote (") that it does not close, and so '
        "swallows what follows. Close the quote or delete it"
    )


def find_header(path: Path, layout: Layout) -> Header:
    starts = {reading: _first_rows(path, reading, layout) for reading in readings(path)}
    candidates = list(_candidates(layout, starts))
    if not candidates:
        raise InputError(f"{path} is empty")
    best = min(candidates, key=lambda header: (len(header.missing(layout)), -len(header.places)))
    sheets = sorted({h.reading.sheet or "" for h in candidates if not h.missing(layout)})
    if len(sheets) > 1:
        raise InputError(
            f"{path}: the sheets {' and '.join(sheets)} each fit. Keep one in the file"
        )
    if not best.missing(layout):
        # A header that is repeated further down must not hide the rows before it.
        best = next(h for h in candidates if h.reading is best.reading and not h.missing(layout))
        _refuse_data_above(path, best, starts[best.reading])
        return best
    for reading, rows in starts.items() if layout.header_optional else []:
        bare = _without_header(layout, reading, rows)
        if bare is None:
            continue
        above = next((cells for number, cells in rows[::-1] if number <= bare.row), [])
        if _agrees(best, bare) and not _suggests_another_order(above, bare.typed):
            if len(bare.typed) < len(layout.required) or len(above) > 1:
                order = ", ".join(bare.typed)
                note_once(f"With no header that is known, the columns are read as {order}.")
            return bare
    raise _no_header(path, layout, best, starts)


def _first_rows(path: Path, reading: Reading, layout: Layout) -> Start:
    rows = []
    for number, cells in islice(filled(reading.rows()), HEADER_SEARCH_ROWS):
        if len(cells) <= layout.max_columns:
            rows.append((number, cells))
        elif reading.separator == " " and any(map(_has_separator, cells)):
            break  # these blanks are inside the cells
        else:
            raise InputError(
                f"{path}, row {number} has {len(cells):,} columns; the limit is "
                f"{layout.max_columns:,}"
            )
    return rows


def _has_separator(cell: str) -> bool:
    return any(separator in cell for separator in SEPARATORS)


def _candidates(layout: Layout, starts: dict[Reading, Start]) -> Iterator[Header]:
    separated = {
        number
        for reading, rows in starts.items()
        for number, cells in rows
        if reading.separator != " " and len(cells) > 1
    }
    for reading, rows in starts.items():
        for index, (number, cells) in enumerate(rows):
            if len(cells) > _WIDE and index > 0 and _is_mostly_numbers(cells[:_WIDE]):
                continue  # looking for names in such rows would take seconds
            typed = [str(cell) for cell in cells]
            header = Header(reading, number, typed, layout.locate(typed))
            if reading.separator == " " and number in separated:
                # The blanks may be inside the names, as in "Job ID,Release Date".
                below = rows[index + 1][1] if index + 1 < len(rows) else cells
                if header.missing(layout) or len(below) != len(cells):
                    continue
            yield header


def _without_header(layout: Layout, reading: Reading, rows: Start) -> Header | None:
    """Where bare data begins. Rows above it must be mere titles, so none is lost."""
    without_id = [name for name in layout.required if name != layout.row_id]
    for number, cells in rows:
        numeric = [looks_numeric(cell) for cell in cells]
        if len(cells) == len(layout.required) and any(numeric[1:]):
            names = list(layout.required)
        elif len(cells) == len(without_id) and all(numeric):
            names = without_id
        elif len(cells) > 1 and numeric[-1] and sum(numeric) * 2 >= len(cells):
            return None
        else:
            continue
        return Header(reading, number - 1, names, replace(layout, headers={}).locate(names))
    return None


def _agrees(partial: Header, bare: Header) -> bool:
    """Whether a header that is known only in part allows the columns to be taken by position."""
    if partial.row > bare.row or len(partial.typed) < len(bare.typed):
        return True
    return all(
        bare.places.get(name) == places and column_key(partial.typed[places[0]]) != column_key(name)
        for name, places in partial.places.items()
    )


def _suggests_another_order(unknown_header: list[Any], names: list[str]) -> bool:
    mentions = [[name in column_key(str(cell)) for name in names] for cell in unknown_header]
    return len(mentions) == len(names) and any(
        any(row) and not row[place] for place, row in enumerate(mentions)
    )


def _refuse_data_above(path: Path, header: Header, rows: Start) -> None:
    for number, cells in rows:
        if number < header.row and len(cells) == len(header.typed) and _is_mostly_numbers(cells):
            raise InputError(
                f"{path}, row {number} looks like data, but is above the header in row "
                f"{header.row}. Move it down, or delete it"
            )


def _is_mostly_numbers(cells: Sequence[Any]) -> bool:
    return 2 * sum(map(looks_numeric, cells)) > len(cells)


def _no_header(
    path: Path, layout: Layout, best: Header, starts: dict[Reading, Start]
) -> InputError:
    for number, cells in starts[best.reading]:
        if cells[0] is STRAY_QUOTE and not best.places:
            return stray_quote_error(path, number)
    missing = best.missing(layout)
    advice = f"If yours has another name, give it: problem.columns.{missing[0]}=HEADER"
    if not best.places:
        return InputError(
            f"{path}: none of the first {HEADER_SEARCH_ROWS} rows is a header with the columns "
            f"{', '.join(missing)}. {advice}"
        )
    wanted = " or ".join(layout.headers.get(name, name) for name in missing)
    shown = ", ".join(best.typed[:12]) + ", …" * (len(best.typed) > 12)
    return InputError(
        f"{path}, row {best.row}: the header has no column {wanted}. It has: {shown}. {advice}"
    )
