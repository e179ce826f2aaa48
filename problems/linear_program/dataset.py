"""The table's instances as samples, and what is fitted to the training ones."""

import hashlib
import json
from dataclasses import replace
from typing import Any

import numpy as np

from inferopt.problems.linear_program.features import (
    Schema,
    describe_columns,
    tells_variables_apart,
)
from inferopt.problems.linear_program.files import Sheet
from inferopt.problems.linear_program.instance import Case
from inferopt.problems.linear_program.program import Program
from inferopt.problems.linear_program.solvers import Infeasible, Solver
from inferopt.problems.modelling.regression import fit_least_squares
from inferopt.problems.support.cache import Arrays, cached_arrays
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress

# Part of the cache key: raise it with any change to what the solver returns.
LABELS_VERSION = 2


def cases_of(sheet: Sheet, program: Program, schema: Schema | None) -> list[Case]:
    """With no schema they have no features, which a classical method does without."""
    if schema is not None:
        names = [program.names[position] for position in sheet.listed]
        for name in sorted({*names} ^ {*schema.variables}):
            reason = "is not predicted by this model" if name in names else "has no rows"
            raise InputError(f"{sheet.table.path}: the variable '{name}' {reason}")
    objective = sheet.target("objective")
    columns = (
        None if schema is None else schema.encode(sheet),
        None if objective is None else program.sense * objective,
        sheet.target("solution"),
    )
    return [
        Case(
            name,
            sheet.listed,
            sheet.variables,
            *(None if column is None else column[k] for column in columns),
        )
        for k, name in enumerate(sheet.instances)
    ]


def fit(
    sheet: Sheet, program: Program, training: np.ndarray, options: dict[str, Any]
) -> tuple[Schema, list[float]]:
    """The schema, and the weights of the least-squares baseline, which predicts θ."""
    objective, solution = sheet.target("objective"), sheet.target("solution")
    if len(training) == 0 or (objective is None and solution is None):
        lack = "a column objective or solution" if len(training) else "training instances"
        raise InputError(f"{sheet.table.path} needs {lack}")
    columns = describe_columns(sheet, training, options["categorical"], options["ignore"])
    per_variable = options["per_variable"]
    if per_variable == "auto" or not columns:
        per_variable = not tells_variables_apart(sheet, list(columns))
    schema = Schema([program.names[position] for position in sheet.listed], columns, per_variable)
    if objective is not None:
        gains = program.sense * objective[training]
        unit = float(gains.std() if np.ptp(gains) else np.abs(gains).max()) or 1.0
        schema, targets = (
            replace(schema, unit=unit, centre=float(gains.mean()) / unit),
            gains / unit,
        )
    else:
        fixed = np.abs(np.delete(program.gains, sheet.listed))
        schema = replace(schema, unit=float(fixed[fixed > 0].mean()) if fixed.any() else 1.0)
        targets = np.asarray(solution)[training]
    return schema, fit_least_squares(schema.encode(sheet)[training], targets)


def full_gains(program: Program, listed: np.ndarray, gains: np.ndarray | float) -> np.ndarray:
    full = program.gains.copy()
    full[listed] = gains
    return full


def optima(solver: Solver, cases: list[Case]) -> Arrays:
    """`solutions` for the true objectives, and whether each is `proven`."""
    gains = np.array(
        [full_gains(solver.program, case.listed, np.asarray(case.gains)) for case in cases]
    )

    def build() -> Arrays:
        solved = map_with_progress("Solving the true objectives", solver.maximise, list(gains))
        return {
            "solutions": [answer[0] for answer in solved],
            "proven": [answer[1] == 0 for answer in solved],
        }

    digest = hashlib.sha256(json.dumps(solver.program.to_json()).encode() + gains.tobytes())
    key = {"of": digest.hexdigest(), "s": solver.seconds, "version": LABELS_VERSION}
    return cached_arrays("linear_program", key, build)


def completed(solver: Solver, case: Case) -> np.ndarray:
    try:
        return solver.complete(case.listed, np.asarray(case.solution))
    except Infeasible as error:
        raise InputError(f"the solution of instance '{case.name}' is infeasible: {error}") from None
