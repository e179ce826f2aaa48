"""Constraints that the model file has turned round, so that the table's signs no longer fit.

Pyomo writes `short >= demand - bake` as `- bake - short <= -50`. The table still holds 50.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import sparse

from inferopt.problems.programs.cases.limits import right_hand_sides
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.support.errors import InputError


class ColumnSign(NamedTuple):
    """The sign that a column has throughout. With no `variable`, it holds a right-hand side."""

    header: str
    row: str
    variable: str | None
    sign: int


def sign_of(values: np.ndarray) -> int:
    """1 or −1 if all but the blanks and zeros have that sign, and else 0."""
    return int((values > 0).any()) - int((values < 0).any())


def signs_of_limits(sheet: Sheet, program: Program) -> list[ColumnSign]:
    """Those of the columns `rhs:ROW`."""
    table = sheet.table
    return [
        ColumnSign(
            table.typed(column),
            program.row_names[row],
            None,
            sign_of(table.numbers_with_blanks(column)),
        )
        for column, (kind, row) in sheet.limits.items()
        if kind == "rhs"
    ]


def with_signs_settled(
    program: Program, columns: Sequence[ColumnSign], setting: str | None
) -> Program:
    """The program, with its rows turned back if `setting`, `problem.opposite_signs`, says so."""
    agreement = {column: column.sign * _sign_in_file(program, column) for column in columns}
    opposed = [column for column in columns if agreement[column] < 0]
    if not opposed or setting == "keep":
        return program
    rows, first = {column.row for column in opposed}, opposed[0]
    what = "right-hand side" if first.variable is None else f"coefficient of {first.variable}"
    cause = (
        f"in the model file's constraint {first.row}, the {what} has the opposite sign to every "
        f"value of the column {first.header}"
    )
    confirming = "problem.opposite_signs=keep takes both as they are"
    if any(column.row in rows and agreement[column] > 0 for column in columns):
        raise InputError(f"{cause}. Give that column the file's sign; or {confirming}")
    if setting is None:
        raise InputError(
            f"{cause}. Tools such as Pyomo turn constraints round: if so, add "
            f"problem.opposite_signs=negate. {confirming}"
        )
    is_turned = np.isin(program.row_names, list(rows))
    return replace(
        program,
        matrix=sparse.csr_matrix(
            sparse.diags(np.where(is_turned, -1.0, 1.0)) @ program.matrix
        ).sorted_indices(),
        row_bounds=np.where(is_turned, -program.row_bounds[::-1], program.row_bounds) + 0.0,
    )


def _sign_in_file(program: Program, column: ColumnSign) -> int:
    """0 where the file does not tell."""
    if (row := program.find_row(column.row)) is None:
        return 0
    if column.variable is not None:
        variable = program.find(column.variable)
        return 0 if variable is None else int(np.sign(program.matrix[row, variable]))
    if not (sides := right_hand_sides(program, row)):
        return 0
    if placeholder := program.row_bounds[sides[0], row]:
        return int(np.sign(placeholder))
    # A row whose left side is never positive can be limited from above only by a negative number.
    entries = program.matrix[row]
    lower, upper = program.bounds[:, entries.indices]
    term_signs = np.sign(entries.data) * np.where(lower >= 0, 1, np.where(upper <= 0, -1, 0))
    wanted = -1 if sides == [1] else 1
    return wanted if len(sides) == 1 and len(term_signs) and (term_signs == wanted).all() else 0
