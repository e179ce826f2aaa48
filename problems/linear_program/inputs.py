"""The model file and the table, read when first needed, and what is fitted to them."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.contract import DataSource, Sample
from inferopt.problems.linear_program import dataset
from inferopt.problems.modelling.regression import MISMATCH
from inferopt.problems.modelling.ridge import LinearFit
from inferopt.problems.programs.cases.division import Division
from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.programs.cases.files import OBJECTIVE_SYNONYMS, read_sheet
from inferopt.problems.programs.cases.hindsight import require_known_in_advance
from inferopt.problems.programs.cases.instance import Case, TableData
from inferopt.problems.programs.cases.limits import limits_of, require_limits
from inferopt.problems.programs.cases.meant_program import Evidence, MeantProgram
from inferopt.problems.programs.cases.reading import describe_program, describe_sheet
from inferopt.problems.programs.cases.sense import SIGNS, is_negated, require_some_activity
from inferopt.problems.programs.cases.sheet import RESERVED, Sheet
from inferopt.problems.programs.cases.signs import signs_of_limits
from inferopt.problems.programs.cases.unusual import require_usual_features
from inferopt.problems.programs.solving.solvers import Infeasible, Solver, require_feasible
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress
from inferopt.problems.tables.layout import column_key


@dataclass(frozen=True, kw_only=True)
class FileSettings:
    """The checked config keys that say what to read. `features` are `dataset.fit`'s options."""

    model_file: str
    data: TableData
    time_limit: float
    sense: str | None
    headers: Mapping[str, str]
    split_by: str
    features: dict[str, Any]
    constant: float | None = None
    opposite_signs: str | None = None
    allow_unusual: bool = False
    by_total: bool = False


class ProgramData:
    """The program, its cases and their labels, which `cost` prices.

    Attributes:
        saved: the state of the stored model that this is part of. Empty in a first training.
        is_proven: whether no decision can cost less than the reference of a loaded sample.
    """

    def __init__(self, settings: FileSettings, cost: Callable[[np.ndarray, Case], float]) -> None:
        self.settings, self.cost = settings, cost
        self.saved: dict[str, Any] = {}
        self.meant = MeantProgram(
            model_file=settings.model_file,
            sense=settings.sense,
            constant=settings.constant,
            opposite_signs=settings.opposite_signs,
        )
        self._reference, self.is_proven = "the optimum", True
        self._samples: dict[str, list[Sample]] = {}

    @cached_property
    def solver(self) -> Solver:
        """Of the program in the sense that the user means."""
        return self._solver_for(
            None if self.saved or self.settings.data.path is None else self._sheet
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
        negated = (
            False if objective is None else is_negated(written, sheet.listed.tolist(), objective)
        )
        priced = [written.names[position] for position in sheet.listed]
        return Evidence(priced, negated, signs_of_limits(sheet, written))

    @cached_property
    def _whole_sheet(self) -> Sheet:
        if self.settings.data.path is None:
            raise InputError("problem=linear_program needs problem.data.path, a table of features")
        path = Path(str(self.settings.data.path)).expanduser()
        return self._read_sheet(path, self._allows_objective_synonyms)

    @cached_property
    def _sheet(self) -> Sheet:
        return self._whole_sheet.with_known_answers()

    def _read_sheet(self, path: Path, needs_target: bool, schema: Schema | None = None) -> Sheet:
        """With a `schema`, it is a table to decide on, and if wide need not name its variables."""
        features = schema.columns if schema else self.saved.get("schema", {}).get("columns", ())
        options = self.settings.features
        others = [*features, *options["ignore"], *options["categorical"], *options["confirm"]]
        predicted = sorted(self.listed) if schema and schema.wide else []
        arguments = self.settings.headers, needs_target, others, predicted, schema is not None
        sheet = read_sheet(path, self.meant.written, *arguments)
        if self.meant.write_objective_out(sheet.listed.tolist()):
            return read_sheet(path, self.meant.written, *arguments)
        return sheet

    @property
    def _allows_objective_synonyms(self) -> bool:
        """False once it is known that a column such as `price` is one of the features."""
        features = self.saved.get("schema", {}).get("columns", ())
        return not {*map(column_key, features)} & {*map(column_key, OBJECTIVE_SYNONYMS.split())}

    @cached_property
    def _division(self) -> Division:
        return Division(self._sheet, self.settings.data, self.settings.split_by, self.saved)

    @property
    def splits(self) -> dict[str, np.ndarray]:
        """By split, the places of its instances in the table."""
        return self._division.places

    def describe(self) -> list[str]:
        """What the two files were taken to mean."""
        program = self.solver.program
        return [
            describe_program(self.meant.name, program),
            *describe_sheet(self._sheet, program, self.schema),
            self._division.describe(),
        ]

    @cached_property
    def _fitted(self) -> tuple[Schema, list[float]]:
        if self.saved:
            return Schema(**self.saved["schema"]), self.saved["least_squares"]
        program = self.solver.program
        # Whether a program is bounded depends on which limits are given, and not on their values.
        kinds = {tuple(one[:3] for one in each): each for each in limits_of(self._sheet, program)}
        for limits, sign in product(kinds.values(), (1.0, -1.0)):
            gains = dataset.full_gains(program, self._sheet.listed, sign)
            with suppress(Infeasible):  # which is reported with the instance's name
                self.solver.under(limits).require_bounded(gains)
        options, whole = self.settings.features, self._whole_sheet
        schema, weights = dataset.fit(self._sheet, program, self.splits["train"], options)
        targets = whole.target("solution" if whole.target("objective") is None else "objective")
        require_known_in_advance(whole, np.asarray(targets), schema.columns, options["confirm"])
        return schema, weights

    @property
    def schema(self) -> Schema:
        """How the table becomes features."""
        return self._fitted[0]

    @property
    def least_squares(self) -> LinearFit:
        """The plain regression of θ on the features."""
        return dataset.least_squares(*self._fitted)

    @cached_property
    def listed(self) -> np.ndarray:
        """The positions, in the program, of the variables whose coefficients are predicted."""
        positions = [self.solver.program.find(name) for name in self.schema.variables]
        if None in positions:
            name = self.schema.variables[positions.index(None)]
            raise InputError(
                f"{self.meant.name} has no variable '{name}', which this model predicts"
            )
        return np.array(positions)

    @property
    def fixed_gains(self) -> np.ndarray:
        """The file's objective, with 0 for the predicted variables."""
        return dataset.full_gains(self.solver.program, self.listed, 0.0)

    def state(self) -> dict[str, Any]:
        """What a stored model needs in order to do without both files."""
        files = self.meant.state(self.solver.program) | {"data_path": self.settings.data.path}
        fitted = {"schema": vars(self.schema), "least_squares": self._fitted[1]}
        splits = self.saved.get("splits") if self.saved else self._division.state()
        return files | fitted | ({"splits": splits} if splits else {})

    def restore(self, state: dict[str, Any]) -> None:
        """Take up a `state`."""
        if (
            self.settings.sense is not None
            and SIGNS[self.settings.sense] != state["program"]["sense"]
        ):
            raise InputError(
                f"problem.sense was fixed in training, and cannot be {self.settings.sense}"
            )
        self.saved = state
        self.meant.restore(state)

    @cached_property
    def _cases(self) -> list[Case]:
        return self._cases_in(self._sheet, self.schema, is_to_decide=False)

    def _cases_in(self, sheet: Sheet, schema: Schema | None, is_to_decide: bool) -> list[Case]:
        cases = dataset.cases_of(sheet, self.solver.program, schema)
        if schema is not None:
            require_limits(sheet, self.solver.program, schema.required_limits(is_to_decide))
            if not self.settings.allow_unusual:
                checked = sheet if is_to_decide else self._division.within_range
                require_usual_features(checked, schema)
        dataset.require_feasible_limits(self.solver, cases, sheet.table.path)
        unread = RESERVED if is_to_decide else ["split"]
        sheet.table.note_unused([*self.settings.features["ignore"], *unread])
        return cases

    def read(self, path: Path, to_solve: bool) -> list[Case]:
        """The cases of another table: with their true objectives if `to_solve`, else to predict."""
        schema = None if to_solve else self.schema
        sheet = self._read_sheet(path, to_solve, schema)
        if to_solve:
            sheet.require_filled("objective")
            if not self.saved:
                self.solver = self._solver_for(sheet)
        cases = self._cases_in(sheet, schema, is_to_decide=True)
        return [cases[k] for k in np.argsort(sheet.rows[:, 0])] if sheet.is_wide else cases

    def load(self, split: str) -> list[Sample]:
        """The split's cases, each with its optimum or its given solution."""
        if split not in self._samples:
            self._samples[split] = self._labelled(split)
        return list(self._samples[split])

    def _labelled(self, split: str) -> list[Sample]:
        if not (cases := [self._cases[index] for index in self.splits[split]]):
            return []
        given = []
        if cases[0].solution is not None:
            given = map_with_progress(
                "Checking solutions", partial(dataset.completed, self.solver), cases
            )
        if cases[0].gains is None:
            if cases[0].solution is None:
                raise InputError(f"{self.settings.data.path} needs a column objective or solution")
            self._reference = MISMATCH
            return [
                Sample(case, 0.0, solution) for case, solution in zip(cases, given, strict=True)
            ]
        found = dataset.optima(self.solver, cases)
        if split == "train" and not self.saved and self.settings.sense is None:
            require_some_activity(
                self.solver.program, np.asarray(found["solutions"])[:, self.listed]
            )
        if not found["proven"].all():
            self._reference = "the best solutions found within problem.time_limit"
            self.is_proven = False
        # With true objectives, their optima are the targets: SPO+ relies on that.
        return [
            Sample(case, self.cost(best, case), best, np.asarray(case.gains) / self.schema.unit)
            for case, best in zip(cases, found["solutions"], strict=True)
        ]

    def source(self) -> DataSource:
        """The two files, and what gaps are measured against."""
        files = f"{self.settings.data.path}, for {self.meant.name}"
        return DataSource("files", files, self._reference)
