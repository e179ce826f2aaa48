"""A program cut into two stages, and the one program that holds many scenarios of the second."""

from collections.abc import Sequence
from dataclasses import replace
from difflib import get_close_matches
from fnmatch import fnmatchcase
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy import sparse

from inferopt.problems.programs.cases.limits import right_hand_sides
from inferopt.problems.programs.model_files.program import Limits, Program
from inferopt.problems.stochastic_program.unknowns import (
    COST,
    MATRIX_ENTRY,
    RIGHT_HAND_SIDE,
    Unknown,
)
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import counted, natural

#: Scenarios times the second stage's variables, constraints and matrix entries.
MAX_SIZE = 5_000_000


def first_stage_of(program: Program, patterns: Sequence[str]) -> np.ndarray:
    """The positions of the variables that these names or globs match, in natural order."""
    chosen: set[int] = set()
    for pattern in patterns:
        # Brackets are part of many a name, as in ship[*], and so make no set of characters.
        globs = pattern.replace("[", "[[]"), pattern.replace("[", "(").replace("]", ")")
        found = [
            k for k, name in enumerate(program.names) if any(fnmatchcase(name, g) for g in globs)
        ]
        if not found and not {"*", "?"} & {*pattern} and (one := program.find(pattern)) is not None:
            found = [one]
        if not found:
            nearest = get_close_matches(pattern, program.names[:10_000], 3, cutoff=0.4)
            hint = f". It has {', '.join(nearest or program.names[:3])}, for example"
            raise InputError(f"first_stage: '{pattern}' matches no variable of the model{hint}")
        chosen.update(found)
    return np.array(sorted(chosen, key=lambda position: natural(program.names[position])), int)


class Copies(NamedTuple):
    """Where each scenario has the program's `variables` and `rows`. The first keeps their places.

    `template` has the model file's numbers in every scenario.
    """

    template: Program
    variables: np.ndarray
    rows: np.ndarray


class Stages:
    """The variables of the second stage are chosen once the unknowns are known.

    Args:
        written: the model file's program.
        first: the positions of the variables that are decided first.
        unknowns: in the order in which a scenario lists their values.
        shortfall_cost: the price of each unit by which a row with an unknown is missed. With None,
            such rows must be met.

    Attributes:
        program: the written one, followed by a variable for each way to fall short.
        slack_rows: the row of each of those variables.
    """

    def __init__(
        self,
        written: Program,
        first: np.ndarray,
        unknowns: Sequence[Unknown],
        shortfall_cost: float | None = None,
    ) -> None:
        self.written, self.first, self.unknowns = written, first, list(unknowns)
        self.unknown_rows = sorted({one.row for one in unknowns if one.row is not None})
        self.program, self.slack_rows = written, np.zeros(0, int)
        if shortfall_cost is not None:
            self.program, self.slack_rows = _with_slacks(written, self.unknown_rows, shortfall_cost)
        self.is_second = ~np.isin(np.arange(len(self.program.names)), first)
        self.is_second_row = abs(self.program.matrix) @ self.is_second > 0
        for row, variable in self.unknowns:
            if row is not None and variable is not None and self.is_second[variable]:
                self.is_second_row[row] = True
        self._require_recourse()
        # By kind, the unknowns' places in a scenario, their rows and their variables.
        self._places = {
            kind: np.array(
                [
                    (k, u.row or 0, u.variable or 0)
                    for k, u in enumerate(unknowns)
                    if u.kind == kind
                ],
                int,
            )
            .reshape(-1, 3)
            .T
            for kind in (RIGHT_HAND_SIDE, COST, MATRIX_ENTRY)
        }
        self.layout = lru_cache(8)(self._layout)

    def __reduce__(self) -> tuple[object, ...]:
        price = -self.program.gains[-1] if len(self.slack_rows) else None
        return Stages, (self.written, self.first, self.unknowns, price)

    @property
    def has_fixed_matrix(self) -> bool:
        """Whether no matrix entry is unknown."""
        return not self._places[MATRIX_ENTRY].size

    def describe(self) -> str:
        """The size of each stage."""
        second = len(self.written.names) - len(self.first), int(self.is_second_row.sum())
        first = len(self.first), len(self.is_second_row) - second[1]
        sizes = [
            f"{counted(n, 'variable')} and {counted(m, 'constraint')}" for n, m in (first, second)
        ]
        return f"The first stage has {sizes[0]}, and the second {sizes[1]}."

    def require_size(self, scenarios: int) -> None:
        """Refuse so many scenarios that their program would be past the limit."""
        entries = self.program.matrix[self.is_second_row].nnz
        size = int(self.is_second.sum() + self.is_second_row.sum() + entries)
        if scenarios * size > MAX_SIZE:
            raise InputError(
                f"{counted(scenarios, 'scenario')} are too many for a second stage with {size:,} "
                f"variables, constraints and matrix entries: the limit on their product is "
                f"{MAX_SIZE:,}, which allows {MAX_SIZE // size:,}"
            )

    def extensive(
        self, scenarios: np.ndarray, weights: np.ndarray | None = None, limits: Limits = ()
    ) -> Program:
        """One first stage, and a second for each scenario. The weights add up to 1."""
        template, variables, rows = self.layout(len(scenarios))
        weights = np.full(len(scenarios), 1 / len(scenarios)) if weights is None else weights
        day = self.program.under(limits)
        bounds, row_bounds = np.empty_like(template.bounds), np.empty_like(template.row_bounds)
        bounds[:, variables], row_bounds[:, rows] = day.bounds[:, None], day.row_bounds[:, None]

        places, of_rows, _ = self._places[RIGHT_HAND_SIDE]
        is_side = np.isfinite(self.program.row_bounds[:, None, of_rows])
        changed = rows[:, of_rows]
        row_bounds[:, changed] = np.where(is_side, scenarios[:, places], row_bounds[:, changed])

        places, _, of_variables = self._places[COST]
        gains = np.tile(day.gains, (len(scenarios), 1))
        gains[:, of_variables] = day.sense * scenarios[:, places]
        expected = np.bincount(variables.ravel(), (weights[:, None] * gains).ravel())

        matrix = template.matrix
        if not self.has_fixed_matrix:
            places, of_rows, of_variables = self._places[MATRIX_ENTRY]
            at = rows[:, of_rows].ravel(), variables[:, of_variables].ravel()
            matrix = matrix + sparse.csr_matrix((scenarios[:, places].ravel(), at), matrix.shape)
        return replace(
            template, gains=expected, bounds=bounds, row_bounds=row_bounds, matrix=matrix
        )

    def recourse(self, plan: np.ndarray, realised: np.ndarray, limits: Limits = ()) -> Program:
        """What is left to decide, once the first stage is fixed and the unknowns are known."""
        day = self.extensive(realised[None], None, limits)
        day.bounds[:, self.first] = plan
        # They were checked with the plan, and rounding it must not break them now.
        day.row_bounds[:, ~self.is_second_row] = [[-np.inf], [np.inf]]
        return replace(day, integer=day.integer & self.is_second)

    def slopes(self, row_slopes: np.ndarray, values: np.ndarray, scenarios: int) -> np.ndarray:
        """From a gradient in the right-hand sides of an extensive program, that in its scenarios.

        Raising a matrix entry lowers the side by its variable's value. A cost moves no vertex.
        """
        _, variables, rows = self.layout(scenarios)
        slopes = np.zeros((scenarios, len(self.unknowns)))
        places, of_rows, _ = self._places[RIGHT_HAND_SIDE]
        slopes[:, places] = row_slopes[rows[:, of_rows]]
        places, of_rows, of_variables = self._places[MATRIX_ENTRY]
        slopes[:, places] = -row_slopes[rows[:, of_rows]] * values[variables[:, of_variables]]
        return slopes

    def _layout(self, scenarios: int) -> Copies:
        self.require_size(scenarios)
        program = self.program
        variables, rows = (
            _copies(part, scenarios) for part in (self.is_second, self.is_second_row)
        )
        matrix = program.matrix.tolil()
        matrix[tuple(self._places[MATRIX_ENTRY][1:])] = 0
        entries = matrix.tocoo()
        is_kept = self.is_second_row[entries.row] | (np.arange(scenarios)[:, None] == 0)
        at = rows[:, entries.row][is_kept], variables[:, entries.col][is_kept]
        of_variable, of_row = _originals(variables), _originals(rows)
        values = np.broadcast_to(entries.data, is_kept.shape)[is_kept]
        template = replace(
            program,
            names=[program.names[position] for position in of_variable],
            row_names=[program.row_names[position] for position in of_row],
            gains=program.gains[of_variable],
            bounds=program.bounds[:, of_variable],
            row_bounds=program.row_bounds[:, of_row],
            integer=program.integer[of_variable],
            matrix=sparse.csr_matrix((values, at), (len(of_row), len(of_variable))),
        )
        return Copies(template, variables, rows)

    def _require_recourse(self) -> None:
        for one in (one for one in self.unknowns if one.row is not None):
            name = self.written.row_names[row := int(one.row or 0)]
            if one.kind == RIGHT_HAND_SIDE and not right_hand_sides(self.written, row):
                raise InputError(
                    f"the constraint '{name}' has no single right-hand side. In the model, write "
                    "a range as two constraints"
                )
            if not self.is_second_row[row]:
                raise InputError(
                    f"the constraint '{name}' is unknown when deciding, but has no variable of the "
                    "second stage that could make up for it. If its side is known in advance, call "
                    f"the column rhs:{name}. If not, check problem.first_stage, or put a price on "
                    "missing it with problem.shortfall_cost=N"
                )


def _copies(is_copied: np.ndarray, count: int) -> np.ndarray:
    """The places of `count` copies of a list. All share the first's, but for what `is_copied`."""
    places = np.tile(np.arange(len(is_copied)), (count, 1))
    new = np.arange((count - 1) * is_copied.sum()).reshape(count - 1, is_copied.sum())
    places[1:, is_copied] = len(is_copied) + new
    return places


def _originals(copies: np.ndarray) -> np.ndarray:
    originals = np.empty(copies.max(initial=-1) + 1, int)
    originals[copies] = np.arange(copies.shape[1])
    return originals


def _with_slacks(program: Program, rows: list[int], price: float) -> tuple[Program, np.ndarray]:
    sides, places = np.nonzero(np.isfinite(program.row_bounds[:, rows]))
    of_slacks, count = np.array(rows, int)[places], len(sides)
    slacks = sparse.csr_matrix(
        (1.0 - 2 * sides, (of_slacks, np.arange(count))), (len(program.row_names), count)
    )
    return replace(
        program,
        names=[*program.names, *(f"shortfall in {program.row_names[row]}" for row in of_slacks)],
        gains=np.append(program.gains, np.full(count, -price)),
        bounds=np.hstack([program.bounds, np.tile([[0.0], [np.inf]], count)]),
        integer=np.append(program.integer, np.zeros(count, bool)),
        matrix=sparse.hstack([program.matrix, slacks], format="csr"),
    ), of_slacks
