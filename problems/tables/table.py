"""A table's columns as text or numbers, with messages that name the row and the column."""

import math
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import some_of
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables.layout import Layout, column_key, signed_key, unpadded_key
from inferopt.problems.tables.numbers import (
    decimal_marks,
    looks_numeric,
    parse_minutes,
    parse_number,
    plain_numbers,
    unit_of,
)
from inferopt.problems.tables.units import named_time_unit, split_time_unit

LARGEST_NUMBER = 1e15
#: What pandas calls the index that it saves with a table.
SAVED_INDEX = re.compile(r"unnamed0\d?|indexlevel\d+")
# As pandas, R, SQL and spreadsheets write it, and as publishers do: ENTSO-E has n/e, Eurostat :.
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "\\n", "none", "missing"}
_MISSING |= {"n/e", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", ":", "?"}
_TOTALS = ("total", "totals", "grandtotal", "sum", "summe", "gesamt", "totale", "totaal")


@dataclass(frozen=True)
class Table:
    """`row_numbers` count as an editor or a spreadsheet does. Methods take indices from 0.

    `names` has the layout's name for each column that it knows, and `typed_names` the file's.
    `units` is the row of units under the header, if there is one.
    """

    path: Path
    layout: Layout
    header_row: int
    names: list[str]
    row_numbers: list[int]
    columns: list[list[Any]]
    separator: str | None
    typed_names: list[str] | None = None
    units: list[str] | None = None
    _read: set[int] = field(default_factory=set, init=False, repr=False, compare=False)
    _numbers: dict[int, np.ndarray] = field(
        default_factory=dict, init=False, repr=False, compare=False
    )

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, name: str) -> bool:
        return unpadded_key(name) in self._positions

    def error(self, index: int, name: str, reason: str) -> InputError:
        place = f"row {self.row_numbers[index]}, column {self.typed(name)}"
        if index == 0 and len(self) > 1 and self._is_wordy(0) and not self._is_wordy(1):
            reason += ". If this is a second row of the header, delete it"
        return InputError(f"{self.path}, {place}: {reason}")

    def typed(self, name: str) -> str:
        """A column's header, as the file has it."""
        return (self.typed_names or self.names)[self.place_of(name)]

    def time_unit(self, name: str) -> str | None:
        """The unit of time that a column's header or the row of units names, such as "hours"."""
        below = "" if self.units is None else self.units[self.place_of(name)].strip("()[]")
        return named_time_unit(self.typed(name)) or split_time_unit(f" ({below})")[1]

    def place_of(self, name: str) -> int:
        """Which of the table's columns a name stands for."""
        found = self._positions.get(unpadded_key(name), [])
        if len(found) > 1:
            found = [k for k in found if signed_key(self.names[k]) == signed_key(name)] or found
        if len(found) != 1:
            typed = " and ".join((self.typed_names or self.names)[place] for place in found)
            reason = f"more than one column {name}: {typed}" if found else f"no column {name}"
            advice = f". Name the one to read: problem.columns.{name}=HEADER"
            raise self.header_error(f"the header has {reason}{advice * self.layout.knows(name)}")
        return found[0]

    def renamed(self, names: list[str]) -> "Table":
        """The same table, which still knows the columns that have been read."""
        table = replace(self, names=names)
        table._read.update(self._read)
        return table

    def with_rows(self, indices: Sequence[int]) -> "Table":
        """The same table, with these of its rows alone."""
        numbers = [self.row_numbers[index] for index in indices]
        columns = [[cells[index] for index in indices] for cells in self.columns]
        table = replace(self, row_numbers=numbers, columns=columns)
        table._read.update(self._read)
        return table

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
        self._read.add(position := self.place_of(name))
        return self.columns[position]

    def text(self, name: str) -> list[str]:
        texts = self.text_with_blanks(name)
        if "" in texts:
            raise self.error(texts.index(""), name, "the cell is empty")
        if len(texts) > 2 and column_key(texts[-1]) in _TOTALS and texts.count(texts[-1]) == 1:
            reason = f"'{texts[-1]}' looks like a row of totals. Delete it, or move it up if not"
            raise self.error(len(texts) - 1, name, reason)
        return texts

    def ids(self, name: str) -> list[str]:
        if name == self.layout.row_id and name not in self:
            return [str(number) for number in range(1, len(self) + 1)]
        first_seen: dict[str, int] = {}
        for index, text in enumerate(self.text(name)):
            if (first := first_seen.setdefault(text, index)) != index:
                reason = f"the id '{text}' is already used in row {self.row_numbers[first]}"
                raise self.error(index, name, reason)
        return list(first_seen)

    def numbers(self, name: str, minimum: float = -math.inf, clock: bool = False) -> np.ndarray:
        """With `clock`, cells may also be times of day, which become minutes."""
        cells, parse = self.cells(name), parse_minutes if clock else parse_number
        values = plain_numbers(cells, self._decimal_mark)
        if values is not None and ((values >= minimum) & (abs(values) <= LARGEST_NUMBER)).all():
            return values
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
        self._require_one_unit(name, values)
        return values

    def numbers_with_blanks(self, name: str) -> np.ndarray:
        """NaN stands for a cell that is empty, or that holds a usual mark for a missing value."""
        if (place := self.place_of(name)) not in self._numbers:
            self._numbers[place] = self._parse_with_blanks(name)
        return self._numbers[place].copy()

    def _parse_with_blanks(self, name: str) -> np.ndarray:
        cells = self.cells(name)
        if not (blanks := [index for index, cell in enumerate(cells) if is_missing(cell)]):
            return self.numbers(name)
        filled = np.delete(np.arange(len(cells)), blanks).tolist()
        part = replace(
            self,
            names=[name],
            typed_names=[self.typed(name)],
            row_numbers=[self.row_numbers[index] for index in filled],
            columns=[[cells[index] for index in filled]],
        )
        vars(part)["_decimal_mark"] = self._decimal_mark  # which the whole file decides
        values = np.full(len(cells), np.nan)
        values[filled] = part.numbers(name) if filled else []
        return values

    def text_with_blanks(self, name: str) -> list[str]:
        return [_as_text(cell) for cell in self.cells(name)]

    def matrix(self, names: Sequence[str], minimum: float = -math.inf) -> np.ndarray:
        return np.stack([self.numbers(name, minimum) for name in names], axis=1)

    def describe_columns(self) -> str:
        """The layout's columns that the table has, such as "job, Ready at as release"."""
        pairs = zip(self.names, self.typed_names or self.names, strict=True)
        return some_of(
            [
                name if column_key(name) == column_key(typed) else f"{typed} as {name}"
                for name, typed in pairs
                if self.layout.knows(name)
            ],
            12,
        )

    def note_unused(self, expected: Sequence[str] = ()) -> None:
        """Name the columns that nothing has read. Many files of one form get one note.

        A column that `problem.columns` names must be there, unless it is `expected` to be unread.
        """
        passed = set(map(column_key, expected))
        unused = [
            typed or f"column {place + 1}"
            for place, typed in enumerate(self.typed_names or self.names)
            if place not in self._read
            and not {column_key(self.names[place]), column_key(typed)} & passed
            and not (SAVED_INDEX.fullmatch(column_key(typed)) or (place, typed) == (0, ""))
            and any(cell != "" for cell in self.columns[place])
        ]
        if unused:
            more = f" and {len(unused) - 12:,} more" * (len(unused) > 12)
            note_once(f"These columns are not used: {', '.join(unused[:12])}{more}.")
        typed_keys = [column_key(typed) for typed in self.typed_names or self.names]
        for name, header in self.layout.headers.items():
            is_found = any(key.startswith(column_key(header)) for key in typed_keys)
            if not is_found and name not in self and column_key(name) not in passed:
                raise self.header_error(
                    f"there is no column '{header}', which problem.columns.{name} names. To go "
                    f"without it, add problem.columns.{name}=null"
                )

    def _is_wordy(self, index: int) -> bool:
        """Whether the row has several texts, and no number or date."""
        cells = [column[index] for column in self.columns if column[index] != ""]
        return len(cells) > 1 and not any(map(looks_like_value, cells))

    def _require_one_unit(self, name: str, values: np.ndarray) -> None:
        cells, units = self.cells(name), list(map(unit_of, self.cells(name)))
        if not (unit := next(filter(None, units), "")):
            return
        for index, other in enumerate(units):
            # A currency sign is often left out, but 5 beside 5% could be either.
            if other != unit and (other or (unit == "%" and values[index])):
                first = cells[units.index(unit)]
                raise self.error(index, name, f"'{cells[index]}' has another unit than '{first}'")

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(unpadded_key(name), []).append(position)
        return positions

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


def looks_like_value(cell: Any) -> bool:
    """Whether a cell is a number, a time or a date in digits, as opposed to a word."""
    return not isinstance(cell, str) or cell[:1].isdecimal() or looks_numeric(cell)


def is_missing(cell: Any) -> bool:
    """For a cell in a column of numbers."""
    return cell.lower() in _MISSING if isinstance(cell, str) else cell != cell


def _as_text(cell: Any) -> str:
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else str(cell)
    # Names that look the same are the same, however an accent or a space was stored.
    return unicodedata.normalize("NFC", str(cell)).replace("\u00a0", " ")
