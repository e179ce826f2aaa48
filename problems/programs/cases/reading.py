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
    table = sheet.table
    form = "one row per instance" + " and variable" * (not sheet.is_wide)
    ids = f"ids in {table.typed('instance') or 'column 1'}" if "instance" in table else "no ids"
    lines = [f"{table.path}: {form}, with {ids}.", f"Targets: {_targets(sheet, program)}."]
    if sheet.limits:
        lines.append(f"Limits: {_some(list(map(table.typed, sheet.limits)))}.")
    kinds = {"mean": "{} as numbers", "categories": "{} as categories"}
    features = [
        text.format(_some(names))
        for key, text in kinds.items()
        if (names := [name for name, kind in schema.columns.items() if key in kind])
    ]
    return [*lines, f"Features: {'; '.join(features) or 'none'}."]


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
    text = f"the {target} of {_some(sheet.variables)}" + f", in the column {column}" * bool(column)
    if kept := np.setdiff1d(np.flatnonzero(program.gains), sheet.listed).tolist():
        text += f". The model file gives the objective of {_some([program.names[k] for k in kept])}"
    return text


def _some(names: list[str]) -> str:
    return some_of(sorted(names, key=natural), _NAMES_SHOWN)
