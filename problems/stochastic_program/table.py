"""Reading a table of days: wide, with a column for each unknown, or long, with a row for each."""

import re
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from difflib import get_close_matches
from itertools import islice
from pathlib import Path

import numpy as np

from inferopt.problems.programs.cases.clock_change import without_clock_changes
from inferopt.problems.programs.cases.files import long_sheet
from inferopt.problems.programs.cases.limits import refuse_known_unknowns, with_limit_columns
from inferopt.problems.programs.cases.sheet import CURRENT_HEADER, Sheet, column_alias
from inferopt.problems.programs.cases.wide import (
    ID_SYNONYMS,
    WideLayout,
    misspelt,
    wide_layout,
    wide_sheet,
    with_id_column,
)
from inferopt.problems.programs.history.advice import series_advice
from inferopt.problems.programs.model_files.program import LIMIT_HEADER, Program
from inferopt.problems.stochastic_program.unknowns import Unknown, find_unknown, meanings_of
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import natural, some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.header import filled, find_header
from inferopt.problems.tables.table import column_key
from inferopt.problems.tables.units import without_unit

LONG = Layout(
    required=("instance", "unknown"),
    text=("instance", "unknown", "split"),
    rows_are="rows",
    max_rows=2_000_000,
    synonyms={
        "instance": ID_SYNONYMS,
        "unknown": "constraint row variable item name",
        "split": "",
        "value": "demand rhs realised realized actual",
    },
    any_unit=("value",),
)
# What `predict` writes. Pasted back into the table, neither was known when deciding.
_OUTPUT = re.compile(r"(?:solution|forecast)\s*:.+", re.IGNORECASE | re.DOTALL)


@dataclass(frozen=True)
class DayTable:
    """`columns` says where the table has each of the `unknowns`, and is empty if it has none."""

    sheet: Sheet
    unknowns: list[Unknown]
    columns: list[str]

    def values(self) -> np.ndarray:
        """As (days, unknowns), with NaN for a blank."""
        sheet = self.sheet
        if not self.columns:
            return np.full(sheet.rows.shape, np.nan)
        read = {name: sheet.table.numbers_with_blanks(name) for name in dict.fromkeys(self.columns)}
        return np.stack([read[name][sheet.rows[:, k]] for k, name in enumerate(self.columns)], 1)

    def require_filled(self) -> None:
        """Raise `InputError` at the first blank."""
        table = self.sheet.table
        if not self.columns:
            lack = f"columns for {some_of(self.sheet.variables)}" if self.sheet.is_wide else "value"
            raise table.header_error(f"the header has no {lack}")
        for day, place in np.argwhere(np.isnan(self.values())):
            row, column = self.sheet.rows[day, place], self.columns[place]
            cell = str(table.cells(column)[row]).strip()
            raise table.error(
                row, column, f"'{cell}' is not a number" if cell else "the cell is empty"
            )

    def without_blanks(self) -> "DayTable":
        """Without the days that have one, such as tomorrow, as they cannot be scored."""
        is_blank, sheet = np.isnan(self.values()).any(1), self.sheet
        if is_blank.mean() > 0.5:
            self.require_filled()
        if is_blank.any():
            note_once(
                f"{is_blank.sum():,} of {len(is_blank):,} days have a blank for an unknown, and "
                f"are left out: {some_of([sheet.instances[k] for k in np.flatnonzero(is_blank)])}."
            )
        return replace(self, sheet=sheet.only(np.flatnonzero(~is_blank)))


def read_days(
    path: Path,
    program: Program,
    headers: Mapping[str, str],
    others: Collection[str] = (),
    expected: Sequence[Unknown] = (),
    is_to_decide: bool = False,
) -> DayTable:
    """Read a table of either form.

    Args:
        path: the table.
        program: the model whose constraints and variables it names.
        headers: the user's `problem.columns`.
        others: the columns that are features of a trained model, or are to be ignored.
        expected: the unknowns of a trained model, which a table to plan from need not have.
        is_to_decide: whether each day needs a plan, so that none may be left out.
    """
    others, layout = set(map(column_key, others)), LONG.with_headers(headers)
    if _is_long(path, layout, program):
        days = _read_long(path, layout, program, is_to_decide)
    else:
        wide = wide_layout(program, headers, others, not expected, _WideDays)
        days = _read_wide(path, wide, expected)
    for one in sorted({*days.unknowns} ^ {*(expected or days.unknowns)}, key=str)[:1]:
        reason = "is missing" if one in expected else "was known in this model's training"
        raise InputError(f"{path}: the {one.kind} '{one.name_in(program)}' {reason}")
    sheet = with_limit_columns(days.sheet, program, others)
    refuse_known_unknowns(sheet, "rhs", [row for row, other in days.unknowns if other is None])
    refuse_known_unknowns(sheet, "cost", [other for row, other in days.unknowns if row is None])
    outputs = {column_key(name) for name in sheet.table.names if _OUTPUT.fullmatch(name)}
    reserved = sheet.reserved | outputs | set(map(column_key, days.columns))
    return replace(days, sheet=replace(sheet, reserved=reserved))


class _WideDays(WideLayout):
    def target_of(self, header: str) -> tuple[str, int] | None:
        taken = {*self.others, "instance", "split", *map(column_key, self.headers.values())}
        is_unknown = (
            header and column_key(header) not in taken and meanings_of(header, self.program)
        )
        return ("unknown", 0) if is_unknown else None


def _is_long(path: Path, layout: Layout, program: Program) -> bool:
    with suppress(InputError):
        header = find_header(path, replace(layout, required=("unknown",)))
        place = header.places["unknown"][0]
        below = (cells for number, cells in filled(header.reading.rows()) if number > header.row)
        names = (str(cells[place]) for cells in islice(below, 20) if len(cells) > place)
        return any(meanings_of(name, program) for name in names)
    return False


def _read_long(path: Path, layout: Layout, program: Program, is_to_decide: bool) -> DayTable:
    table = without_clock_changes(read_table(path, layout), is_to_decide)
    names, found = table.text("unknown"), {}
    for name in dict.fromkeys(names):
        try:
            found[name] = find_unknown(name, program)
        except InputError as error:
            raise table.error(names.index(name), "unknown", str(error)) from None
    unknowns = _in_order(set(found.values()), program)
    places = {one: place for place, one in enumerate(unknowns)}
    sheet = long_sheet(table, "unknown", {name: places[one] for name, one in found.items()})
    sheet = replace(
        sheet, id_header=table.typed("instance"), reserved=frozenset(map(column_key, LONG.names))
    )
    return DayTable(sheet, unknowns, ["value"] * len(unknowns) * ("value" in table))


def _read_wide(path: Path, layout: WideLayout, expected: Sequence[Unknown]) -> DayTable:
    program = layout.program
    try:
        table = read_table(path, layout)
    except InputError as error:
        if "problem.columns" not in str(error):
            raise
        if advice := series_advice(path, [*program.row_names, *program.names]):
            raise InputError(advice) from None
        wanted = "the model's features" if expected else "a constraint or a variable of the model"
        examples = f" Its constraints are {some_of(sorted(program.row_names, key=natural), 8)}"
        raise InputError(
            f"{path}: no column is named after {wanted}.{examples * (not expected)}"
        ) from None
    typed, places = table.typed_names, dict[Unknown, int]()
    for place, header in enumerate(typed):
        try:
            if not layout.target_of(header):
                _refuse_half_an_entry(header, layout)
            elif (first := places.setdefault(find_unknown(header, program), place)) != place:
                raise InputError(f"the columns {typed[first]} and {header} are the same")
        except InputError as error:
            raise table.header_error(str(error)) from None
    unknowns = _in_order(places, program) or list(expected)
    names = [
        without_unit(typed[places[one]]) if places else one.name_in(program) for one in unknowns
    ]
    table = with_id_column(table, layout)
    _refuse_misspelt(table, layout, unknowns)
    sheet = wide_sheet(table, range(len(unknowns)), names, {})
    return DayTable(sheet, unknowns, [column_alias(places[one]) for one in unknowns if places])


def _in_order(unknowns: Collection[Unknown], program: Program) -> list[Unknown]:
    return sorted(unknowns, key=lambda one: natural(one.name_in(program)))


def _is_marked(header: str) -> bool:
    return any(kind.fullmatch(header) for kind in (LIMIT_HEADER, CURRENT_HEADER, _OUTPUT))


def _refuse_half_an_entry(header: str, layout: WideLayout) -> None:
    row, colon, variable = (part.strip() for part in header.partition(":"))
    is_other = _is_marked(header)
    if not colon or is_other or column_key(header) in layout.others:
        return
    has_row = layout.program.find_row(row) is not None
    if has_row or layout.program.find(variable) is not None:
        lack = f"variable '{variable}'" if has_row else f"constraint '{row}'"
        raise InputError(f"column {header}: the model has no {lack}")


def _refuse_misspelt(table: Table, layout: WideLayout, unknowns: Sequence[Unknown]) -> None:
    """An unknown that is read as a feature would give the answer away."""
    program = layout.program
    taken = [column_key(one.name_in(program)) for one in unknowns]
    features = {
        column_key(name): name
        for place, name in enumerate(table.names)
        if name != column_alias(place)
        and not _is_marked(name)
        and column_key(name) not in {*layout.others, "instance", "split"}
    }
    for row in (name for name in program.row_names[:1000] if column_key(name) not in taken):
        for key in get_close_matches(column_key(row), features, n=1, cutoff=0.85):
            raise misspelt(table, features[key], f"the constraint {row}")
