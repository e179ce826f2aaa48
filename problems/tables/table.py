"""A table's columns as text or numbers, with messages that name the row and the column."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.support.errors import InputError
from inferopt.problems.tables.numbers import (
    decimal_marks,
    looks_numeric,
    parse_minutes,
    parse_number,
)

LARGEST_NUMBER = 1e15
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal")


def column_key(name: str) -> str:
    """Headers match whatever their case, spaces and punctuation."""
    return re.sub(r"[\W_]+", "", unicodedata.normalize("NFKC", name).casefold())


@dataclass(frozen=True, kw_only=True)
class Layout:
    """What a problem expects of a table.

    Attributes:
        required: the columns by which the header is recognised.
        text: the columns of names, whose cells say nothing about the decimal mark.
        rows_are: what the rows stand for in messages, such as "tasks".
        header_optional: whether the required columns may come bare, in their order.
    """

    required: tuple[str, ...]
    text: tuple[str, ...]
    rows_are: str
    max_rows: int
    max_columns: int = 5000
    header_optional: bool = False


@dataclass(frozen=True)
class Table:
    """`row_numbers` count as an editor or a spreadsheet does. Methods take indices from 0."""

    path: Path
    layout: Layout
    header_row: int
    names: list[str]
    row_numbers: list[int]
    columns: list[list[Any]]
    separator: str | None

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, name: str) -> bool:
        return _unpadded(column_key(name)) in self._positions

    def error(self, index: int, name: str, reason: str) -> InputError:
        typed = self.names[self._position(name)]
        return InputError(f"{self.path}, row {self.row_numbers[index]}, column {typed}: {reason}")

    def header_error(self, reason: str) -> InputError:
        return InputError(f"{self.path}, row {self.header_row}: {reason}")

    def scenarios(self, stems: Sequence[str], limit: int) -> list[int]:
        """Each k for which some stem has a column stem_k. With none, reading stem_1 will say so."""
        pattern = re.compile(rf"(?:{'|'.join(map(column_key, stems))})(\d+)")
        matches = (pattern.fullmatch(key) for key in self._positions)
        numbers = sorted({int(match[1]) for match in matches if match})
        if len(numbers) > limit:
            raise self.header_error(f"{len(numbers)} scenarios; the limit is {limit}")
        return numbers or [1]

    def cells(self, name: str) -> list[Any]:
        """A column as it was read. An empty cell is ""."""
        return self.columns[self._position(name)]

    def text(self, name: str) -> list[str]:
        texts = [_as_text(cell) for cell in self.cells(name)]
        if "" in texts:
            raise self.error(texts.index(""), name, "the cell is empty")
        if len(texts) > 2 and column_key(texts[-1]) in _TOTALS and texts.count(texts[-1]) == 1:
            reason = f"'{texts[-1]}' looks like a row of totals. Delete it, or move it up if not"
            raise self.error(len(texts) - 1, name, reason)
        return texts

    def ids(self, name: str) -> list[str]:
        first_seen: dict[str, int] = {}
        for index, text in enumerate(self.text(name)):
            if (first := first_seen.setdefault(text, index)) != index:
                reason = f"the id '{text}' is already used in row {self.row_numbers[first]}"
                raise self.error(index, name, reason)
        return list(first_seen)

    def numbers(self, name: str, minimum: float = -math.inf, clock: bool = False) -> np.ndarray:
        """With `clock`, cells may also be times of day, which become minutes."""
        cells, parse = self.cells(name), parse_minutes if clock else parse_number
        values = np.empty(len(cells))
        for index, cell in enumerate(cells):
            try:
                if cell == "" or cell != cell:
                    raise ValueError("the cell is empty")
                values[index] = value = parse(cell, self._decimal_mark)
                if not abs(value) <= LARGEST_NUMBER:
                    raise ValueError(f"{cell} is beyond the limit of ±{LARGEST_NUMBER:g}")
                if value < minimum:
                    raise ValueError(f"{cell} is less than {minimum:g}")
            except (ValueError, OverflowError) as error:
                raise self.error(index, name, str(error)) from None
        return values

    def matrix(self, names: Sequence[str], minimum: float = -math.inf) -> np.ndarray:
        return np.stack([self.numbers(name, minimum) for name in names], axis=1)

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(_unpadded(column_key(name)), []).append(position)
        return positions

    def _position(self, name: str) -> int:
        found = self._positions.get(_unpadded(column_key(name)), [])
        if len(found) != 1:
            how_many = "more than one" if found else "no"
            raise self.header_error(f"the header has {how_many} column {name}")
        return found[0]

    @cached_property
    def _decimal_mark(self) -> str | None:
        text = {column_key(name) for name in self.layout.text}
        named = zip(self.names, self.columns, strict=True)
        cells = [cell for name, column in named if column_key(name) not in text for cell in column]
        marks = decimal_marks(cells)
        if not marks and self.separator == ",":
            # Commas separate cells where points mark decimals, unless a number holds one too.
            return None if any("," in cell and looks_numeric(cell) for cell in cells) else "."
        return marks.pop() if len(marks) == 1 else None


def _unpadded(key: str) -> str:
    """delay_01 is delay_1."""
    return re.sub(r"(?<=\D)0+(?=\d+$)", "", key)


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else str(cell)
    # Names that look the same are the same, however an accent or a space was stored.
    return unicodedata.normalize("NFC", str(cell)).replace("\u00a0", " ")
