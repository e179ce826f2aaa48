"""Reading the table. A long one has a row per instance and variable; for wide ones see `wide`."""

import hashlib
from collections.abc import Collection, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.programs.cases.clock_change import without_clock_changes
from inferopt.problems.programs.cases.limits import (
    refuse_known_unknowns,
    refuse_unmarked_limits,
    with_limit_columns,
)
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.cases.wide import ID_SYNONYMS, WideLayout, read_wide, wide_layout
from inferopt.problems.programs.history.advice import series_advice
from inferopt.problems.programs.history.families import families_of
from inferopt.problems.programs.model_files.program import Program, read_program
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.support.names import natural, some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Layout, Table, read_header, read_table, require_headers
from inferopt.problems.tables.header import filled, find_header
from inferopt.problems.tables.sources import read_bytes
from inferopt.problems.tables.table import column_key

LAYOUT = Layout(
    required=("instance", "variable"),
    text=("instance", "variable", "split"),
    rows_are="rows",
    max_rows=2_000_000,
    synonyms={
        "instance": ID_SYNONYMS,
        "variable": "variable_name var var_name item name",
        "split": "",
        "objective": "",
        "solution": "",
    },
    any_unit=("objective", "solution"),
)
# These are likely names of features too, so they count only in a table with no other target.
OBJECTIVE_SYNONYMS = "obj objective_coefficient coefficient cost true_cost profit price value"


def read_sheet(
    path: Path,
    program: Program,
    headers: Mapping[str, str] | None = None,
    needs_target: bool = False,
    others: Collection[str] = (),
    predicted: Sequence[int] = (),
    is_to_decide: bool = False,
) -> Sheet:
    """Read a table of either form.

    Args:
        path: the table.
        program: the model whose variables and constraints it names.
        headers: the user's `problem.columns`.
        needs_target: whether a column such as `price` may stand for the objective.
        others: the columns that are features of a trained model, or are to be ignored.
        predicted: the variables of a model that was trained on a wide table.
        is_to_decide: whether each instance needs a plan, so that none may be left out.
    """
    others = set(map(column_key, others))
    wide = wide_layout(program, headers, others, needs_target=not len(predicted))
    if _is_wide(path, wide, headers):
        sheet = read_wide(path, wide, predicted)
    else:
        sheet = _read_long(path, program, headers, needs_target, is_to_decide)
    _note_loose_matches(sheet, program)
    sheet = with_limit_columns(sheet, program, others)
    refuse_unmarked_limits(sheet, program, others)
    refuse_known_unknowns(sheet, "cost", sheet.listed.tolist())
    return sheet


def _note_loose_matches(sheet: Sheet, program: Program) -> None:
    pairs = zip(sheet.variables, (program.names[k] for k in sheet.listed), strict=True)
    loose = [(typed, name) for typed, name in pairs if typed != name]
    # Writers change punctuation. Where the letter case differs, a feature may pass for a target.
    doubtful = [pair for pair in loose if pair[0].casefold() == pair[1].casefold()]
    if shown := [f"{typed} as {name}" for typed, name in dict.fromkeys([*doubtful, *loose])]:
        advice = " If such a column is a feature, rename it." * bool(sheet.is_wide and doubtful)
        note_once(f"These names are read as the model's variables: {some_of(shown, 3)}.{advice}")


def _is_wide(path: Path, wide: WideLayout, headers: Mapping[str, str] | None) -> bool:
    """A table is long if it has a column of the model's variables."""
    with suppress(InputError):
        header = find_header(path, replace(LAYOUT, required=("variable",)).with_headers(headers))
        place = header.places["variable"][0]
        below = (cells for number, cells in filled(header.reading.rows()) if number > header.row)
        names = [str(cells[place]) for cells in islice(below, 20) if len(cells) > place]
        if any(wide.program.find(name) is not None for name in names):
            return False
    with suppress(InputError):
        return bool(read_header(path, wide))
    return False


def _read_long(
    path: Path,
    program: Program,
    headers: Mapping[str, str] | None,
    needs_target: bool,
    is_to_decide: bool,
) -> Sheet:
    layout = LAYOUT.with_headers(headers)
    if needs_target:
        layout = _layout_with_target(path, headers, program)
    _long_header(path, layout, program)
    table = without_clock_changes(read_table(path, layout), is_to_decide)
    if layout.synonyms["objective"] and "objective" in table:
        note_once(f"The column {table.typed('objective')} is read as the objective.")
    names = table.text("variable")
    found = {name: program.find(name) for name in dict.fromkeys(names)}
    if numbered := _numbered_variables(found, program):
        sheet = long_sheet(table, "variable", numbered)
        return replace(sheet, variables=[program.names[position] for position in sheet.listed])
    for name in (name for name, position in found.items() if position is None):
        nearest = get_close_matches(name, program.names[:10_000], n=1)
        hint = f". Did you mean {nearest[0]}?" if nearest else ""
        if name.isdecimal():
            hint = f". Its variables are {some_of(sorted(program.names, key=natural))}"
        raise table.error(names.index(name), "variable", f"'{name}' is not in the model{hint}")
    return long_sheet(table, "variable", found)


def _numbered_variables(found: Mapping[str, int | None], program: Program) -> dict[str, Any]:
    """Plain numbers, such as hours, stand for the one family of variables that has just those."""
    if not all(name.isdecimal() and position is None for name, position in found.items()):
        return {}
    numbers, families = set(map(int, found)), families_of(program.names).values()
    alike = [family for family in families if family.keys() == numbers]
    if len(alike) != 1:
        return {}
    return {name: program.find(alike[0][int(name)]) for name in found}


def long_sheet(table: Table, column: str, found: Mapping[str, Any]) -> Sheet:
    """Of a table whose `column` holds names, each of which is `found` at some position."""
    path, ids, names = table.path, table.text("instance"), table.text(column)
    instances = sorted(set(ids), key=natural)
    typed = {position: name for name, position in sorted(found.items()) if position is not None}
    listed = sorted(typed)
    if len(instances) * len(listed) > 10 * LAYOUT.max_rows:
        raise InputError(f"{path}: most rows are missing; each instance needs the same {column}s")
    row_of, column_of = ({key: k for k, key in enumerate(keys)} for keys in (instances, listed))
    rows = np.full((len(instances), len(listed)), -1)
    for index, (instance, name) in enumerate(zip(ids, names, strict=True)):
        place = row_of[instance], column_of[found[name]]
        if rows[place] >= 0:
            first = table.row_numbers[rows[place]]
            raise table.error(
                index, column, f"instance '{instance}' has '{name}' in row {first} too"
            )
        rows[place] = index
    for instance, variable in np.argwhere(rows < 0)[:1]:
        missing = typed[listed[variable]]
        raise InputError(
            f"{path}: instance '{instances[instance]}' has no row for '{missing}'. Each instance "
            f"needs the same {column}s: add that row, or delete the instance"
        )
    return Sheet(table, instances, np.array(listed), [typed[position] for position in listed], rows)


def _layout_with_target(path: Path, headers: Mapping[str, str] | None, program: Program) -> Layout:
    layout = LAYOUT.with_headers(headers)
    if {"objective", "solution"} & {*_long_header(path, layout, program), *layout.headers}:
        return layout
    return replace(layout, synonyms={**layout.synonyms, "objective": OBJECTIVE_SYNONYMS})


def _long_header(path: Path, layout: Layout, program: Program) -> list[str]:
    try:
        return read_header(path, layout)
    except InputError as error:
        if "problem.columns" not in str(error):
            raise
        if advice := series_advice(path, program.names):
            raise InputError(advice) from None
        raise InputError(
            f"{error}. A table with one row per instance needs columns that are named after the "
            f"model's variables, which are {some_of(sorted(program.names, key=natural))}"
        ) from None


def targets_in(values: Mapping[str, Any]) -> list[str]:
    """What the table gives to learn from, which decides the default loss."""
    path = as_path(values.get("problem.data.path") or "")
    if not path.is_file() or values.get("problem.time") is not None:
        return ["y_true", "theta_true"]
    prefix = "problem.columns."
    headers = {key.removeprefix(prefix): values[key] for key in values if key.startswith(prefix)}
    headers = require_headers(values.get("problem.columns"), LAYOUT) | require_headers(
        headers, LAYOUT
    )
    model_file = as_path(values.get("problem.model_file") or "")
    if not model_file.is_file():
        return ["y_true", "theta_true"]
    ignored = frozenset(map(column_key, np.ravel(values.get("problem.ignore", [])).astype(str)))
    contents = tuple(hashlib.sha256(read_bytes(file)).digest() for file in (path, model_file))
    return list(_targets_in(path, model_file, tuple(headers.items()), ignored, contents))


@lru_cache(maxsize=1)  # a search asks twice for each trial
def _targets_in(
    path: Path,
    model_file: Path,
    named: tuple[tuple[str, str], ...],
    ignored: frozenset[str],
    _: Any,
) -> list[str]:
    headers = dict(named)
    wide = wide_layout(program := read_program(model_file), headers, ignored, needs_target=True)
    if _is_wide(path, wide, headers):
        targets = filter(None, map(wide.target_of, find_header(path, wide).typed))
        has_objective = any(name == "objective" for name, _ in targets)
    else:
        has_objective = "objective" in read_header(
            path, _layout_with_target(path, headers, program)
        )
    return ["y_true", "theta_true"] if has_objective else ["y_true"]
