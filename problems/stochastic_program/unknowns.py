"""The numbers of a program that are not known when deciding, and the names that stand for them."""

from typing import NamedTuple

from inferopt.problems.programs.model_files.program import LIMIT_HEADER, Program
from inferopt.problems.support.errors import InputError, unknown

RIGHT_HAND_SIDE, COST, MATRIX_ENTRY = "right-hand side", "cost", "matrix entry"


class Unknown(NamedTuple):
    """A row's right-hand side, a variable's cost, or with both positions a matrix entry."""

    row: int | None
    variable: int | None

    @property
    def kind(self) -> str:
        """Which of the three it is."""
        if self.row is None:
            return COST
        return RIGHT_HAND_SIDE if self.variable is None else MATRIX_ENTRY

    def name_in(self, program: Program) -> str:
        """In the model file's spelling."""
        row = [] if self.row is None else [program.row_names[self.row]]
        variable = [] if self.variable is None else [program.names[self.variable]]
        return ":".join(row + variable)


def meanings_of(name: str, program: Program) -> list[Unknown]:
    """All that a name may stand for. One that is spelt exactly goes before a loose match."""
    # Where a constraint is called cost, cost:x is one of its matrix entries.
    if (limit := LIMIT_HEADER.fullmatch(name)) and limit[1] not in program.row_names:
        return []
    row, variable = program.find_row(name), program.find(name)
    found = [Unknown(row, None)] * (row is not None)
    found += [Unknown(None, variable)] * (variable is not None)
    for cut in (place for place, sign in enumerate(name) if sign == ":"):
        entry = Unknown(program.find_row(name[:cut].strip()), program.find(name[cut + 1 :].strip()))
        if None not in entry:
            found = [one for one in found if one.name_in(program) == name] + [entry]
    return [one for one in found if one.name_in(program) == name] or found


def find_unknown(name: str, program: Program) -> Unknown:
    """The one thing that a name stands for, or an `InputError`."""
    if not (found := meanings_of(name, program)):
        known = [*program.row_names[:10_000], *program.names[:10_000]]
        raise unknown("constraint or variable", name, known)
    if len(found) > 1:
        raise InputError(
            f"'{name}' could be a {found[0].kind} or a {found[1].kind}, as the model has both a "
            "constraint and a variable of that name. Rename one of them"
        )
    return found[0]
