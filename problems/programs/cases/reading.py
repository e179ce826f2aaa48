"""What a model file and a table were taken to mean, in a few lines."""

from collections.abc import Mapping

import numpy as np

from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.support.names import counted, describe_splits, natural, some_of

_NAMES_SHOWN = 8


def describe_program(name: str, program: Program) -> str:
    """The sense, and the numbers of variables and of constraints."""
    integer = int(program.integer.sum())
    return (
        f"{name}: {'maximise' if program.sense > 0 else 'minimise'}, with {integer:,} integer and "
        f"{len(program.names) - integer:,} continuous variables, and "
        f"{counted(len(program.row_names), 'constraint')}."
    )


def describe_sheet(sheet: Sheet, program: Program, schema: Schema) -> list[str]:
    """The table's form, and which of its columns are targets, limits and features."""
    return describe_table(sheet, schema, [f"Targets: {_targets(sheet, program)}."])


def describe_table(
    sheet: Sheet, schema: Schema | None, targets: list[str], of: str = "variable"
) -> list[str]:
    """The same, around these lines on its targets. A long table has a row for each `of`."""
    table = sheet.table
    form = "one row per instance" + f" and {of}" * (not sheet.is_wide)
    ids = f"ids in {table.typed('instance') or 'column 1'}" if "instance" in table else "no ids"
    lines = [f"{table.path}: {form}, with {ids}.", *targets]
    if sheet.limits:
        lines.append(f"Limits: {some_names(list(map(table.typed, sheet.limits)))}.")
    if schema is None:
        return lines
    kinds = {"mean": "{} as numbers", "categories": "{} as categories"}
    features = [
        text.format(some_names(names))
        for key, text in kinds.items()
        if (names := [name for name, kind in schema.columns.items() if key in kind])
    ]
    return [*lines, f"Features: {'; '.join(features) or 'none'}."]


def describe_past(schema: Schema) -> list[str]:
    """The user's own forecast and the lags, if the table has them."""
    lines = [f"Your own forecast: {some_names(schema.current)}."] if schema.current else []
    if schema.past:
        columns = ", ".join(["the unknowns", *schema.past["past_only"]])
        age = counted(schema.past["known_after"], "period")
        lines.append(f"Lags: of {columns}, at least {age} old.")
    return lines


def describe_division(
    sheet: Sheet, splits: Mapping[str, np.ndarray], order: np.ndarray, how: str
) -> str:
    """`order` has all the instances, earliest first."""
    names = {
        split: [sheet.instances[k] for k in order[np.isin(order, places)]]
        for split, places in splits.items()
    }
    return describe_splits(how, names)


def _targets(sheet: Sheet, program: Program) -> str:
    target = "objective" if sheet.target("objective") is not None else "solution"
    column = "" if sheet.is_wide or target not in sheet.table else sheet.table.typed(target)
    text = f"the {target} of {some_names(sheet.variables)}" + f", in the column {column}" * bool(
        column
    )
    if kept := np.setdiff1d(np.flatnonzero(program.gains), sheet.listed).tolist():
        names = some_names([program.names[k] for k in kept])
        text += f". The model file gives the objective of {names}"
    return text


def some_names(names: list[str]) -> str:
    """The first few, in natural order."""
    return some_of(sorted(names, key=natural), _NAMES_SHOWN)
