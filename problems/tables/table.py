"""A table's columns as text or numbers, with messages that name the row and the column."""

import math
import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.layout import Layout, column_key, signed_key, unpadded_key
from inferopt.problems.tables.number_columns import decimal_mark_among, marks_in, plain_numbers
from inferopt.problems.tables.numbers import (
    looks_numeric,
    parse_minutes,
    parse_number,
    unit_of,
)
from inferopt.problems.tables.units import named_time_unit, split_time_unit

LARGEST_NUMBER = 1e15
#: What pandas calls the index that it saves with a table.
SAVED_INDEX = re.compile(r"unnamed0\d?|indexlevel\d+")
# As pandas, R, SQL and spreadsheets write it, and as publishers do: ENTSO-E has n/e, Eurostat :.
_MISSING = {"", "na", "n/a", "n.a.", "#n/a", "#na", "<na>", "nan", "null", "\\n", "none", "missing"}
_MISSING |= {"n/e", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…", ":", "?"}


@dataclass(frozen=True, kw_only=True, eq=False)
class Table:
    """`row_numbers` count as an editor or a spreadsheet does. Methods take indices from 0.

    `names` has the layout's name for each column that it knows, and `typed_names` the file's.
    `frame` has the cells, by index and place: Arrow's strings for a text, and else objects.
    `units` is the row of units under the header, if there is one.
    """

    path: Path
    layout: Layout
    header_row: int
    names: list[str]
    typed_names: list[str]
    row_numbers: np.ndarray
    frame: pd.DataFrame
    separator: str | None
    units: list[str] | None = None
    # Copies with other names or fewer rows share what has been read, and what it showed.
    _read: set[int] = field(default_factory=set, repr=False)
    _of_numbers: set[int] = field(default_factory=set, repr=False)
    _marks: dict[int, set[str]] = field(default_factory=dict, repr=False)
    _numbers: dict[int, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    def __len__(self) -> int:
        return len(self.row_numbers)

    def __contains__(self, name: str) -> bool:
        return unpadded_key(name) in self._positions

    def error(self, index: int, name: str, reason: str) -> InputError:
        return self.error_at(index, self.place_of(name), reason)

    def error_at(self, index: int, place: int, reason: str) -> InputError:
        """For a column that is known by its place."""
        where = f"row {self.row_numbers[index]}, column {self.typed_names[place] or place + 1}"
        if index == 0 and len(self) > 1 and self._is_wordy(0) and not self._is_wordy(1):
            reason += ". If this is a second row of the header, delete it"
        return InputError(f"{self.path}, {where}: {reason}")

    def typed(self, name: str) -> str:
        """A column's header, as the file has it."""
        return self.typed_names[self.place_of(name)]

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
            typed = " and ".join(self.typed_names[place] for place in found)
            reason = f"more than one column {name}: {typed}" if found else f"no column {name}"
            advice = f". Name the one to read: problem.columns.{name}=HEADER"
            raise self.header_error(f"the header has {reason}{advice * self.layout.knows(name)}")
        return found[0]

    def with_rows(self, indices: Sequence[int]) -> "Table":
        """The same table, with these of its rows alone."""
        frame = self.frame.iloc[indices].reset_index(drop=True)
        return replace(self, row_numbers=self.row_numbers[indices], frame=frame)

    def row(self, index: int) -> list[Any]:
        """The cells of one row."""
        return [column.iloc[index] for _, column in self.frame.items()]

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
        return self._column(name).to_numpy(object).tolist()

    def peek(self, place: int) -> list[Any]:
        """As `cells`, but the column does not count as used."""
        return self.frame[place].to_numpy(object).tolist()

    def text(self, name: str) -> list[str]:
        texts = self.text_with_blanks(name)
        if "" in texts:
            raise self.error(texts.index(""), name, "the cell is empty")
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

    def expect_numbers(self, names: Iterable[str]) -> None:
        """These columns will be read as numbers, and so help to settle the decimal mark."""
        self._of_numbers.update(map(self.place_of, names))

    def numbers(self, name: str, minimum: float = -math.inf, clock: bool = False) -> np.ndarray:
        """With `clock`, cells may also be times of day, which become minutes."""
        return self._parse(name, self._column(name), minimum, clock)

    def numbers_with_blanks(self, name: str) -> np.ndarray:
        """NaN stands for a cell that `are_missing` marks."""
        if (place := self.place_of(name)) not in self._numbers:
            values, is_filled = np.full(len(self), np.nan), ~self.are_missing(name)
            values[is_filled] = self._parse(name, self._column(name)[is_filled])
            self._numbers[place] = values
        return self._numbers[place].copy()

    def are_missing(self, name: str) -> np.ndarray:
        """For each cell, whether it is empty, or holds a usual mark for a missing value."""
        column = self._column(name)
        if column.dtype == object:
            return column.map(is_missing).to_numpy(bool)
        return column.str.lower().isin(_MISSING).to_numpy(bool)

    def text_with_blanks(self, name: str) -> list[str]:
        if (column := self._column(name)).dtype == object:
            return list(map(_as_text, column))
        codes, texts = pd.factorize(column)
        return np.array(list(map(_as_text, texts.tolist())), object)[codes].tolist()

    def matrix(self, names: Sequence[str], minimum: float = -math.inf) -> np.ndarray:
        return np.stack([self.numbers(name, minimum) for name in names], axis=1)

    def describe_columns(self) -> str:
        """The layout's columns that the table has, such as "job, Ready at as release"."""
        pairs = zip(self.names, self.typed_names, strict=True)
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
            for place, typed in enumerate(self.typed_names)
            if place not in self._read
            and not {column_key(self.names[place]), column_key(typed)} & passed
            and not (SAVED_INDEX.fullmatch(column_key(typed)) or (place, typed) == (0, ""))
            and self.frame[place].ne("").any()
        ]
        if unused:
            more = f" and {len(unused) - 12:,} more" * (len(unused) > 12)
            note_once(f"These columns are not used: {', '.join(unused[:12])}{more}.")
        typed_keys = [column_key(typed) for typed in self.typed_names]
        for name, header in self.layout.headers.items():
            is_found = any(key.startswith(column_key(header)) for key in typed_keys)
            if not is_found and name not in self and column_key(name) not in passed:
                raise self.header_error(
                    f"there is no column '{header}', which problem.columns.{name} names. To go "
                    f"without it, add problem.columns.{name}=null"
                )

    def _is_wordy(self, index: int) -> bool:
        """Whether the row has several texts, and no number or date."""
        cells = [cell for cell in self.row(index) if cell != ""]
        return len(cells) > 1 and not any(map(looks_like_value, cells))

    def _column(self, name: str) -> pd.Series:
        self._read.add(place := self.place_of(name))
        return self.frame[place]

    def _parse(
        self, name: str, column: pd.Series, minimum: float = -math.inf, clock: bool = False
    ) -> np.ndarray:
        """`column` has some of the named one's cells, each under its index."""
        self.expect_numbers([name])
        values = plain_numbers(column, self._decimal_mark)
        if values is not None and ((values >= minimum) & (abs(values) <= LARGEST_NUMBER)).all():
            return values
        values, mark, cells = np.empty(len(column)), self._decimal_mark(), column.to_numpy(object)
        parse = parse_minutes if clock else parse_number
        for place, cell in enumerate(cells):
            try:
                if cell == "" or cell != cell:
                    raise ValueError("the cell is empty")
                values[place] = value = parse(cell, mark)
                if not abs(value) <= LARGEST_NUMBER:
                    raise ValueError(f"{cell} is beyond the limit of ±{LARGEST_NUMBER:g}")
                if value < minimum:
                    raise ValueError(f"{cell} is less than {minimum:g}")
            except (ValueError, OverflowError) as error:
                raise self.error(column.index[place], name, str(error)) from None
        units = list(map(unit_of, cells))
        unit = next(filter(None, units), "")
        for place, other in enumerate(units):
            # A currency sign is often left out, but 5 beside 5% could be either.
            if other != unit and (other or (unit == "%" and values[place])):
                reason = f"'{cells[place]}' has another unit than '{cells[units.index(unit)]}'"
                raise self.error(column.index[place], name, reason)
        return values

    def _decimal_mark(self) -> str | None:
        """Only columns of numbers are evidence: the layout's own, and those that are read so."""
        for place in (self._of_numbers | self._layouts_numbers) - self._marks.keys():
            self._marks[place] = marks_in(self.frame[place])
        return decimal_mark_among(self._marks.values(), self.separator)

    @cached_property
    def _layouts_numbers(self) -> set[int]:
        found = self.layout.locate(self.typed_names)
        return {place for name in found.keys() - {*self.layout.text} for place in found[name]}

    @cached_property
    def _positions(self) -> dict[str, list[int]]:
        positions: dict[str, list[int]] = {}
        for position, name in enumerate(self.names):
            positions.setdefault(unpadded_key(name), []).append(position)
        return positions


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
