"""A planner's table whose unknowns are the coefficients of the objective."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.contract import Sample
from inferopt.problems.linear_program import dataset
from inferopt.problems.modelling.regression import MISMATCH
from inferopt.problems.modelling.ridge import LinearFit
from inferopt.problems.programs.cases.contexts import History
from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.programs.cases.files import OBJECTIVE_SYNONYMS, read_sheet
from inferopt.problems.programs.cases.instance import Case
from inferopt.problems.programs.cases.limits import known_costs, limits_of
from inferopt.problems.programs.cases.meant_program import Evidence, MeantProgram
from inferopt.problems.programs.cases.planner_table import PlannerTable, TableSettings
from inferopt.problems.programs.cases.reading import describe_sheet
from inferopt.problems.programs.cases.sense import is_negated, require_some_activity
from inferopt.problems.programs.cases.sheet import RESERVED, Sheet
from inferopt.problems.programs.cases.signs import signs_of_limits
from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.programs.solving.solvers import Infeasible, Solver, require_feasible
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress
from inferopt.problems.tables.layout import column_key


class PriceTable(PlannerTable):
    """The program, its cases and their labels, which `cost` prices.

    Attributes:
        reference: what the gaps of the loaded samples are measured against.
    """

    def __init__(
        self,
        meant: MeantProgram,
        settings: TableSettings,
        cost: Callable[[np.ndarray, Case], float],
        per_variable: bool | str,
        intercepts: bool,
    ) -> None:
        super().__init__(meant, settings)
        self.cost, self._per_variable, self._intercepts = cost, per_variable, intercepts
        self.reference = "the optimum"
        self._samples: dict[str, list[Sample]] = {}

    @property
    def program(self) -> Program:
        return self.solver.program

    @cached_property
    def solver(self) -> Solver:
        """Of the program in the sense that the user means."""
        return self._solver_for(
            None if self.saved or self.settings.data.path is None else self.sheet
        )

    def _solver_for(self, sheet: Sheet | None) -> Solver:
        # Where the table gives limits, those of the file may be mere placeholders.
        has_limits = sheet.limits if sheet else self.saved.get("schema", {}).get("limits")
        program = self.meant.settled(None if sheet is None else self._evidence_in(sheet))
        if not has_limits and not self.meant.is_stored:
            require_feasible(program, self.meant.path, self.settings.time_limit)
        return Solver(program, self.settings.time_limit)

    def _evidence_in(self, sheet: Sheet) -> Evidence:
        written, objective = self.meant.written, sheet.target("objective")
        costs = known_costs(sheet)
        negated: bool | None = False
        if objective is not None:
            medians = [*np.median(np.nan_to_num(objective), axis=0), *costs.values()]
            negated = is_negated(written, _priced_variables(sheet), np.array([medians]))
        priced = [written.names[position] for position in _priced_variables(sheet)]
        return Evidence(priced, negated, signs_of_limits(sheet, written))

    @cached_property
    def _whole_sheet(self) -> Sheet:
        return self._read_sheet(self.history, self._allows_objective_synonyms)

    @cached_property
    def whole_history(self) -> History:
        return self._history_in(self._whole_sheet)

    def _history_in(self, sheet: Sheet) -> History:
        objective = sheet.target("objective")
        outcomes = np.full(sheet.rows.shape, np.nan) if objective is None else objective
        return History(sheet, outcomes, self.settings.history)

    @cached_property
    def sheet(self) -> Sheet:
        return self._whole_sheet.with_known_answers()

    def _read_sheet(self, path: Path, needs_target: bool, schema: Schema | None = None) -> Sheet:
        """With a `schema`, it is a table to decide on, and if wide need not name its variables."""
        settings, features = self.settings, schema.columns if schema else self.stored_features
        predicted = sorted(self.listed) if schema and schema.wide else []

        def read(table: Path, program: Program, others: list[str]) -> Sheet:
            others = [*features, *others, *settings.confirm]
            arguments = settings.headers, needs_target, others, predicted, schema is not None
            return read_sheet(table, program, *arguments)

        return self.read_against_program(path, read, _priced_variables)

    @property
    def _allows_objective_synonyms(self) -> bool:
        """False once it is known that a column such as `price` is one of the features."""
        features = set(map(column_key, self.stored_features))
        return features.isdisjoint(map(column_key, OBJECTIVE_SYNONYMS.split()))

    def describe_unknowns(self) -> list[str]:
        return describe_sheet(self.sheet, self.program, self.schema)

    def fit_schema(self) -> Schema:
        self._require_bounded()
        whole, objective = self._whole_sheet, self.sheet.target("objective")
        answers = whole.target("solution" if objective is None else "objective")
        if answers is None:
            raise InputError(f"{self.history} needs a column objective or solution")
        columns = self.feature_columns(objective, whole, answers)
        training, weights = self.division.places["train"], (self._per_variable, self._intercepts)
        return dataset.fit_schema(self.sheet, self.program, training, columns, *weights)

    def _require_bounded(self) -> None:
        # Whether a program is bounded depends on which limits are given, and not on their values.
        every = limits_of(self.sheet, self.program)
        kinds = {tuple(one[:3] for one in each): each for each in every}
        for limits, sign in product(kinds.values(), (1.0, -1.0)):
            gains = dataset.full_gains(self.program, self.sheet.listed, sign, limits)
            with suppress(Infeasible):  # which is reported with the instance's name
                self.solver.under(limits).require_bounded(gains)

    @cached_property
    def _least_squares_weights(self) -> list[float]:
        if self.saved:
            return self.saved["least_squares"]
        training = self.division.places["train"]
        return dataset.least_squares_weights(self.sheet, self.program, training, self.schema)

    @property
    def least_squares(self) -> LinearFit:
        """The plain regression of θ on the features."""
        return dataset.least_squares(self.schema, self._least_squares_weights)

    @cached_property
    def listed(self) -> np.ndarray:
        """The positions, in the program, of the variables whose coefficients are predicted."""
        positions = [self.program.find(name) for name in self.schema.variables]
        if None in positions:
            name = self.schema.variables[positions.index(None)]
            raise InputError(
                f"{self.meant.name} has no variable '{name}', which this model predicts"
            )
        return np.array(positions)

    @property
    def fixed_gains(self) -> np.ndarray:
        """The file's objective, with 0 for the predicted variables."""
        return dataset.full_gains(self.program, self.listed, 0.0)

    def state(self) -> dict[str, Any]:
        return super().state() | {"least_squares": self._least_squares_weights}

    @cached_property
    def _cases(self) -> list[Case]:
        return self._cases_in(self.sheet, self.whole_history, is_to_decide=False)

    def _cases_in(self, sheet: Sheet, history: History | None, is_to_decide: bool) -> list[Case]:
        """With no `history` they have no features."""
        cases = dataset.cases_of(sheet, self.program, None if history is None else self.schema)
        if history is not None:
            self.require_like_training(sheet, is_to_decide)
            extras = zip(cases, self.extras(history, sheet), strict=True)
            cases = [replace(case, **extra) for case, extra in extras]
        dataset.require_feasible_limits(self.solver, cases, sheet.table.path)
        unread = RESERVED if is_to_decide else ["split"]
        sheet.table.note_unused([*self.settings.ignore, *unread])
        return cases

    def read(self, path: Path, to_solve: bool) -> list[Case]:
        """The cases of another table: with their true objectives if `to_solve`, else to predict."""
        schema = None if to_solve else self.schema
        sheet = self._read_sheet(path, to_solve, schema)
        history = None if to_solve else self._history_in(sheet)
        if history is not None:
            sheet = self.to_plan(history)
        else:
            sheet.require_filled("objective")
            if not self.saved:
                self.solver = self._solver_for(sheet)
        cases = self._cases_in(sheet, history, is_to_decide=True)
        return [cases[k] for k in np.argsort(sheet.rows[:, 0])] if sheet.is_wide else cases

    def load(self, split: str) -> list[Sample]:
        """The split's cases, each with its optimum or its given solution."""
        if split not in self._samples:
            self._samples[split] = self._labelled(split)
        return list(self._samples[split])

    def _labelled(self, split: str) -> list[Sample]:
        if not (cases := [self._cases[index] for index in self.division.places[split]]):
            return []
        given = []
        if cases[0].solution is not None:
            given = map_with_progress(
                "Checking solutions", partial(dataset.completed, self.solver), cases
            )
        if cases[0].gains is None:
            if cases[0].solution is None:
                raise InputError(f"{self.settings.data.path} needs a column objective or solution")
            self.reference = MISMATCH
            return [
                Sample(case, 0.0, solution) for case, solution in zip(cases, given, strict=True)
            ]
        found = dataset.optima(self.solver, cases)
        if split == "train" and not self.saved and self.meant.sense is None:
            require_some_activity(self.program, np.asarray(found["solutions"])[:, self.listed])
        if not found["proven"].all():
            self.reference = "the best solutions found within problem.time_limit"
            self.is_proven = False
        # With true objectives, their optima are the targets: SPO+ relies on that.
        return [
            Sample(case, self.cost(best, case), best, np.asarray(case.gains) / self.schema.unit)
            for case, best in zip(cases, found["solutions"], strict=True)
        ]


def _priced_variables(sheet: Sheet) -> list[int]:
    return [*sheet.listed.tolist(), *known_costs(sheet)]
