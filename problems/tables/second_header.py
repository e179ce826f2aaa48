"""A row under the header that belongs to it: units, or the names of a pandas pivot's index."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import Any

from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.header import Header, filled
from inferopt.problems.tables.table import Table, is_missing, looks_like_value
from inferopt.problems.tables.units import is_unit

_ROWS_LOOKED_AT = 20


def without_second_header(table: Table, header: Header) -> Table:
    """The table itself, unless its first row is clearly no data."""
    first = table.row(0)
    if len(table) < 2 or any(map(looks_like_value, first)):
        return table
    rest = table.with_rows(range(1, len(table)))
    where = f"{table.path}, row {table.row_numbers[0]}"
    if _names_an_index(first, header):
        note_once(f"{where} is read as part of the header, as pandas writes a pivot.")
        typed = [name or above for name, above in zip(first, header.typed, strict=True)]
        header = replace(header, typed=typed, places=table.layout.locate(typed))
        return replace(rest, names=header.names, typed_names=typed)
    if _are_units(first, rest.frame.head(_ROWS_LOOKED_AT).T.to_numpy(object)):
        note_once(f"{where} is read as the columns' units, and not as data.")
        return replace(rest, units=first)
    return table


def _names_an_index(row: Sequence[str], header: Header) -> bool:
    """Those names stand under the blanks that begin the pivot's upper header."""
    rows = takewhile(lambda pair: pair[0] < header.row, filled(header.reading.rows()))
    return any(
        len(above) == len(row)
        and all((cell == "") != (name == "") for cell, name in zip(above, row, strict=True))
        and row[0] != ""
        for _, above in rows
    )


def _are_units(row: Sequence[str], columns: Iterable[Any]) -> bool:
    over_values = [
        cell
        for cell, below in zip(row, columns, strict=True)
        if not is_missing(cell) and any(map(looks_like_value, below))
    ]
    known = sum(is_unit(cell) or cell[0] + cell[-1] in ("()", "[]") for cell in over_values)
    has_no_id = row[0] == "" and len(over_values) > 1
    return has_no_id or set(row) <= {"", "-"} or 2 * known >= len(over_values) > 0
