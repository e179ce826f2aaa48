"""Limits that differ by instance: the columns `rhs:ROW`, `lower:VARIABLE` and `upper:VARIABLE`.

A price that is known when deciding, `cost:VARIABLE`, changes the program in the same way.
"""

from collections.abc import Collection
from dataclasses import replace
from difflib import get_close_matches

import numpy as np

from inferopt.problems.programs.cases.sheet import Sheet, column_alias
from inferopt.problems.programs.model_files.program import LIMIT_HEADER, Limits, Program
from inferopt.problems.tables.layout import as_setting
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.table import column_key


def with_limit_columns(sheet: Sheet, program: Program, others: Collection[str]) -> Sheet:
    """`others` are the keys of columns that are known to be something else."""
    table = sheet.table
    names, found = list(table.names), dict[tuple[str, int], int]()
    for place, header in enumerate(table.names):
        if not (match := LIMIT_HEADER.fullmatch(header)) or column_key(header) in others:
            continue
        kind, name = match[1].lower(), match[2]
        position = program.find_row(name) if kind == "rhs" else program.find(name)
        if position is None:
            what, known = (
                ("constraint", program.row_names) if kind == "rhs" else ("variable", program.names)
            )
            hint = "".join(
                f". Did you mean {n}?" for n in get_close_matches(name, known[:10_000], 1)
            )
            raise table.header_error(f"column {header}: the model has no {what} '{name}'{hint}")
        if kind == "rhs" and not right_hand_sides(program, position):
            raise table.header_error(
                f"column {header}: that constraint has no single right-hand side. In the model, "
                "write a range as two constraints"
            )
        if found.setdefault((kind, position), place) != place:
            raise table.header_error(f"the header has more than one column {header}")
        names[place] = column_alias(place)
    if not found:
        return sheet
    limits = {names[found[limit]]: limit for limit in sorted(found)}
    reserved = sheet.reserved | set(map(column_key, limits))
    return replace(sheet, table=replace(table, names=names), limits=limits, reserved=reserved)


def refuse_unmarked_limits(sheet: Sheet, program: Program, others: Collection[str]) -> None:
    """A column named after a constraint, with one number for each instance, may be its limit."""
    table = sheet.table
    for name in sheet.other_columns():
        row = program.find_row(name)
        if row is None or column_key(name) in others or not right_hand_sides(program, row):
            continue
        cells = np.array(table.peek(table.place_of(name)), object)[sheet.rows]
        if (cells == cells[:, :1]).all() and any(map(looks_numeric, cells[:100, 0])):
            raise table.header_error(
                f"column {name} is named after a constraint, but would be no limit. If it is one, "
                f"call it rhs:{name}. If it is a feature, add {as_setting('confirm', name)}"
            )


def limits_of(sheet: Sheet, program: Program) -> list[Limits]:
    """Each instance's. Where all its cells in a column are blank, the model file's limit holds."""
    found: list[list[tuple[str, int, int, float]]] = [[] for _ in sheet.instances]
    for column, (kind, position) in sheet.limits.items():
        part = {"rhs": "row_bounds", "cost": "gains"}.get(kind, "bounds")
        sides = right_hand_sides(program, position) if kind == "rhs" else [int(kind == "upper")]
        for limits, value in zip(found, _one_value_each(sheet, column).tolist(), strict=True):
            limits += [(part, side, position, value) for side in sides if value == value]
    return list(map(tuple, found))


def known_costs(sheet: Sheet) -> dict[int, float]:
    """By the position of its variable, the median of each column `cost:VARIABLE`, or 0."""
    costs = {}
    for column, (kind, position) in sheet.limits.items():
        if kind == "cost":
            values = _one_value_each(sheet, column)
            costs[position] = 0.0 if np.isnan(values).all() else float(np.nanmedian(values))
    return costs


def refuse_known_unknowns(sheet: Sheet, kind: str, positions: Collection[int | None]) -> None:
    """`positions` are those of the rows or the variables whose number of this kind is unknown."""
    what = "right-hand side" if kind == "rhs" else "cost"
    for column, limit in sheet.limits.items():
        if limit[0] == kind and limit[1] in positions:
            raise sheet.table.header_error(
                f"column {sheet.table.typed(column)}: that {what} cannot be both known in "
                "advance and unknown. If this column is a forecast, give it another name"
            )


def optional_limits(sheet: Sheet, program: Program) -> list[str]:
    """The `limit_names` that some instance leaves blank."""
    named = zip(sheet.limits, limit_names(sheet, program), strict=True)
    return [name for column, name in named if np.isnan(_one_value_each(sheet, column)).any()]


def require_limits(sheet: Sheet, program: Program, required: Collection[str]) -> None:
    """Each instance must give these limits, as the file's numbers for them may be placeholders."""
    columns = dict(zip(limit_names(sheet, program), sheet.limits, strict=True))
    reason = "every instance gave this limit in training, and the model file's may be a placeholder"
    for name in required:
        if name not in columns:
            raise sheet.table.header_error(f"the header has no column {name}, but {reason}")
        if len(blanks := np.flatnonzero(np.isnan(_one_value_each(sheet, columns[name])))):
            raise sheet.table.error(
                sheet.rows[blanks[0], 0], columns[name], f"the cell is empty, but {reason}"
            )


def limit_names(sheet: Sheet, program: Program) -> list[str]:
    """The headers, in the model file's spelling."""
    return [
        f"{kind}:{(program.row_names if kind == 'rhs' else program.names)[position]}"
        for kind, position in sheet.limits.values()
    ]


def right_hand_sides(program: Program, row: int) -> list[int]:
    """Which of a row's two bounds are its right-hand side. A range has none."""
    lower, upper = program.row_bounds[:, row]
    finite = np.flatnonzero(np.isfinite([lower, upper])).tolist()
    return finite if len(finite) == 1 or lower == upper else []


def _one_value_each(sheet: Sheet, column: str) -> np.ndarray:
    rows = sheet.rows[:, :1] if sheet.is_wide else sheet.rows
    cells = sheet.table.numbers_with_blanks(column)[rows]
    values = cells[np.arange(len(cells)), np.isnan(cells).argmin(1)]
    for instance, variable in np.argwhere(~np.isnan(cells) & (cells != values[:, None])):
        reason = (
            f"instance '{sheet.instances[instance]}' has {values[instance]:.15g} in another row"
        )
        raise sheet.table.error(rows[instance, variable], column, reason)
    return values
