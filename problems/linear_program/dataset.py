"""The table's instances as samples, and what is fitted to the training ones."""

import hashlib
import json
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.modelling.regression import fit_least_squares
from inferopt.problems.modelling.ridge import LinearFit, fit_ridges
from inferopt.problems.programs.cases.features import (
    Schema,
    tells_variables_apart,
)
from inferopt.problems.programs.cases.instance import Case
from inferopt.problems.programs.cases.limits import limit_names, limits_of, optional_limits
from inferopt.problems.programs.cases.series import describe_series
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.model_files.program import Limits, Program
from inferopt.problems.programs.solving.batches import BatchSolver
from inferopt.problems.programs.solving.solvers import Infeasible, Solver
from inferopt.problems.support.cache import Arrays, cached_arrays
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import some_of
from inferopt.problems.support.progress import map_with_progress

# Part of the cache key: raise it with any change to what the solver returns.
LABELS_VERSION = 3


def cases_of(sheet: Sheet, program: Program, schema: Schema | None) -> list[Case]:
    """With no schema they have no features, which a classical method does without."""
    if schema is not None:
        names = [program.names[position] for position in sheet.listed]
        for name in sorted({*names} ^ {*schema.variables}):
            reason = "is not predicted by this model" if name in names else "has no rows"
            raise InputError(f"{sheet.table.path}: the variable '{name}' {reason}")
    objective = sheet.target("objective")
    inputs = None if schema is None else schema.inputs(sheet)
    features = None if schema is None else schema.for_encoder(np.asarray(inputs))
    gains = None if objective is None else program.sense * objective
    solutions, variables = sheet.target("solution"), sheet.variables
    if schema is not None and schema.typed and sheet.is_wide and not sheet.wide_targets:
        typed = dict(zip(schema.variables, schema.typed, strict=True))
        variables = [typed[program.names[position]] for position in sheet.listed]

    def if_known(targets: np.ndarray | None, k: int) -> np.ndarray | None:
        return None if targets is None or np.isnan(targets[k]).any() else targets[k]

    return [
        Case(
            name,
            sheet.listed,
            variables,
            None if features is None else features[k],
            if_known(gains, k),
            if_known(solutions, k),
            inputs=None if inputs is None else inputs[k],
            limits=limits,
            id_header=sheet.id_header if sheet.is_wide else None,
        )
        for k, (name, limits) in enumerate(
            zip(sheet.instances, limits_of(sheet, program), strict=True)
        )
    ]


def require_feasible_limits(solver: Solver, cases: list[Case], path: Path) -> None:
    def is_feasible(limits: Limits) -> bool:
        try:
            solver.under(limits).maximise(np.zeros(len(solver.program.names)))
        except Infeasible:
            return False
        return True

    if not any(distinct := list(dict.fromkeys(case.limits for case in cases))):
        return
    verdicts = map_with_progress("Checking each instance's limits", is_feasible, distinct)
    feasible = dict(zip(distinct, verdicts, strict=True))
    if names := [f"'{case.name}'" for case in cases if not feasible[case.limits]]:
        which = "instance" if len(names) == 1 else "the instances"
        raise InputError(
            f"{path}: the limits of {which} {some_of(names)} make the model infeasible"
        )


def fit_schema(
    sheet: Sheet,
    program: Program,
    training: np.ndarray,
    columns: dict[str, dict[str, Any]],
    per_variable: bool | str,
    intercepts: bool,
) -> Schema:
    """With these feature columns, and the unit of θ that suits the training instances."""
    if per_variable == "auto" or not columns or sheet.is_wide:
        per_variable = not tells_variables_apart(sheet, list(columns))
    schema = Schema(
        [program.names[position] for position in sheet.listed],
        columns,
        bool(per_variable),
        intercepts=intercepts,
        wide=sheet.is_wide,
        series=_series_of(sheet, columns, training) if sheet.is_wide else [],
        limits=limit_names(sheet, program),
        optional_limits=optional_limits(sheet, program),
        typed=sheet.variables,
    )
    if (objective := sheet.target("objective")) is None:
        fixed = np.abs(np.delete(program.gains, sheet.listed))
        return replace(schema, unit=float(fixed[fixed > 0].mean()) if fixed.any() else 1.0)
    gains = program.sense * objective[training]
    unit = float(gains.std() if np.ptp(gains) else np.abs(gains).max()) or 1.0
    return replace(schema, unit=unit, centre=float(gains.mean()) / unit)


def least_squares_weights(
    sheet: Sheet, program: Program, training: np.ndarray, schema: Schema
) -> list[float]:
    """Of the baseline that regresses θ on the features, or with no objective the solutions."""
    if (objective := sheet.target("objective")) is None:
        targets = np.asarray(sheet.target("solution"))[training]
    else:
        targets = program.sense * objective[training] / schema.unit
    inputs = schema.inputs(sheet)[training]
    if not schema.per_variable:
        return fit_least_squares(inputs, targets)
    found = next(fit_ridges(inputs, targets, [1e-10], per_entry=True))
    weights = np.column_stack([found.intercepts, found.weights[:, : schema.width]])
    return [*weights.ravel().tolist(), 0.0]


def least_squares(schema: Schema, weights: list[float]) -> LinearFit:
    """From `least_squares_weights`."""
    ones = np.ones(len(schema.variables))
    if not schema.per_variable:
        return LinearFit(np.array([weights[:-1]]), weights[-1] * ones, ones)
    each = np.reshape(weights[:-1], (len(ones), -1))
    return LinearFit(each[:, 1:] if schema.width else 0 * each, each[:, 0] + weights[-1], ones)


def _series_of(
    sheet: Sheet, columns: dict[str, dict[str, Any]], training: np.ndarray
) -> list[dict[str, Any]]:
    rows = sheet.rows[training, 0]
    return describe_series(
        {
            name: np.nan_to_num(sheet.table.numbers_with_blanks(name)[rows], nan=kind["mean"])
            for name, kind in columns.items()
            if "mean" in kind
        }
    )


def full_gains(
    program: Program, listed: np.ndarray, gains: np.ndarray | float, limits: Limits = ()
) -> np.ndarray:
    """The gains of every variable, for an instance that has these limits."""
    full = program.gains_under(limits)
    full[listed] = gains
    return full


def optima(solver: Solver, cases: list[Case]) -> Arrays:
    """`solutions` for the true objectives, and whether each is `proven`."""
    gains = np.array(
        [
            full_gains(solver.program, case.listed, np.asarray(case.gains), case.limits)
            for case in cases
        ]
    )

    def solve(index: int) -> tuple[np.ndarray, float]:
        return solver.under(cases[index].limits).maximise(gains[index])

    def build() -> Arrays:
        solutions, is_proven = BatchSolver(solver).only_optima(gains, limits)
        rest = np.flatnonzero(~is_proven).tolist()
        for index, (values, slack) in zip(
            rest, map_with_progress("Solving the true objectives", solve, rest), strict=True
        ):
            solutions[index], is_proven[index] = values, slack == 0
        return {"solutions": solutions, "proven": is_proven}

    digest = hashlib.sha256(json.dumps(solver.program.to_json()).encode() + gains.tobytes())
    if any(limits := [case.limits for case in cases]):
        digest.update(json.dumps(limits).encode())
    key = {"of": digest.hexdigest(), "s": solver.seconds, "version": LABELS_VERSION}
    return cached_arrays("linear_program", key, build)


def completed(solver: Solver, case: Case) -> np.ndarray:
    try:
        return solver.under(case.limits).complete(case.listed, np.asarray(case.solution))
    except Infeasible as error:
        raise InputError(f"the solution of instance '{case.name}' is infeasible: {error}") from None
