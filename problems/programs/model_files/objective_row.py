"""An objective that is one variable, which an equation defines. GAMS writes every model so."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.support.errors import InputError


def with_objective_written_out(program: Program, priced: Collection[str]) -> Program:
    """The program with that equation as its objective, if it holds any of the `priced` variables.

    A table's prices then replace the equation's, and are not added to them. The variable and its
    row go. Any other program comes back as it is.
    """
    terms = np.flatnonzero(program.gains)
    if len(terms) != 1 or program.names[variable := int(terms[0])] in priced:
        return program
    rows = program.matrix[:, variable].nonzero()[0]
    is_priced = np.isin(program.names, list(priced))
    for row in rows:
        entries = program.matrix[row].toarray().ravel()
        side, other_side = program.row_bounds[:, row]
        if side != other_side or not entries[is_priced].any():
            continue
        is_free = np.isinf(program.bounds[:, variable]).all() and not program.integer[variable]
        if len(rows) > 1 or not is_free:
            raise InputError(
                f"the objective is {program.names[variable]}, which the row "
                f"{program.row_names[row]} defines, so the table's prices would be added to it. It "
                "has other limits too, so write the objective with the priced variables themselves"
            )
        worth = program.gains[variable] / entries[variable]
        written_out = replace(
            program, gains=-worth * entries + 0.0, offset=program.offset + worth * side
        )
        return _without(written_out, variable, row)
    return program


def _without(program: Program, variable: int, row: int) -> Program:
    columns = np.delete(np.arange(len(program.names)), variable)
    rows = np.delete(np.arange(len(program.row_names)), row)
    return replace(
        program,
        names=[program.names[k] for k in columns],
        row_names=[program.row_names[k] for k in rows],
        gains=program.gains[columns],
        bounds=program.bounds[:, columns],
        row_bounds=program.row_bounds[:, rows],
        integer=program.integer[columns],
        matrix=program.matrix[rows][:, columns],
    )
