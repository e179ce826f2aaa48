"""The model file and the table, read when first needed, and what is fitted to them."""

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cached_property, partial
from itertools import product
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_bool, require_one_of, require_positive
from inferopt.problems.contract import DataSource, Problem, Sample
from inferopt.problems.linear_program import dataset
from inferopt.problems.linear_program.features import Schema
from inferopt.problems.linear_program.files import LAYOUT, OBJECTIVE_SYNONYMS, Sheet, read_sheet
from inferopt.problems.linear_program.instance import Case, TableData
from inferopt.problems.linear_program.limits import limits_of
from inferopt.problems.linear_program.program import Program, read_program
from inferopt.problems.linear_program.sense import SIGNS, is_negated, note_sense, with_sense
from inferopt.problems.linear_program.solvers import Infeasible, Solver, require_feasible
from inferopt.problems.linear_program.start import STARTS
from inferopt.problems.modelling.regression import MISMATCH
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress
from inferopt.problems.tables import require_headers
from inferopt.problems.tables.layout import column_key


class ProgramInputs(Problem):
    """The data side of `LinearProgram`."""

    def __init__(
        self,
        model_file: str | None = None,
        data: Mapping[str, Any] | None = None,
        time_limit: float = 10.0,
        categorical: Sequence[str] | str = (),
        ignore: Sequence[str] | str = (),
        per_variable: bool | str = "auto",
        sense: str | None = None,
        columns: Mapping[str, str] | None = None,
        intercepts: bool = False,
        start: str = "zero",
        split_by: str = "random",
    ) -> None:
        if model_file is None:
            raise InputError("problem=linear_program needs problem.model_file, an MPS or LP file")
        self.model_file, self.data = str(model_file), TableData(**(data or {}))
        self.time_limit = require_positive("time_limit", time_limit)
        lists = {"categorical": categorical, "ignore": ignore}
        self._options: dict[str, Any] = {
            k: np.ravel(names).astype(str).tolist() for k, names in lists.items()
        }
        self._options["per_variable"] = (
            per_variable if per_variable == "auto" else require_bool("per_variable", per_variable)
        )
        self._options["intercepts"] = require_bool("intercepts", intercepts)
        self.start = require_one_of("start", start, STARTS)
        self.split_by = require_one_of("split_by", split_by, ("random", "time"))
        self.sense = None if sense is None else require_one_of("sense", sense, tuple(SIGNS))
        self.headers = require_headers(columns, LAYOUT)
        self._negated = False
        self._saved: dict[str, Any] = {}
        self._reference = "the optimum"
        self._samples: dict[str, list[Sample]] = {}

    @cached_property
    def _written(self) -> Program:
        """A trained model holds its program, and reads only another one."""
        if self._saved.get("model_file") == self.model_file:
            return Program.from_json(self._saved["program"])
        return read_program(Path(self.model_file).expanduser())

    @cached_property
    def solver(self) -> Solver:
        return self._solver_for(None if self._saved or self.data.path is None else self._sheet)

    def _solver_for(self, sheet: Sheet | None) -> Solver:
        # Where the table gives limits, those of the file may be mere placeholders.
        has_limits = sheet.limits if sheet else self._saved.get("schema", {}).get("limits")
        if not has_limits and self._saved.get("model_file") != self.model_file:
            require_feasible(self._written, Path(self.model_file).expanduser(), self.time_limit)
        if sheet is not None:
            self._negated = is_negated(self._written, sheet)
            note_sense(self._written, self.sense, self._negated, sheet)
        return Solver(with_sense(self._written, self.sense, self._negated), self.time_limit)

    @cached_property
    def _sheet(self) -> Sheet:
        if self.data.path is None:
            raise InputError("problem=linear_program needs problem.data.path, a table of features")
        path = Path(str(self.data.path)).expanduser()
        return self._read_sheet(path, self._allows_objective_synonyms).with_known_answers()

    def _read_sheet(self, path: Path, needs_target: bool, schema: Schema | None = None) -> Sheet:
        """With a `schema`, a wide table need not name its variables."""
        features = schema.columns if schema else self._saved.get("schema", {}).get("columns", ())
        others = [*features, *self._options["ignore"], *self._options["categorical"]]
        predicted = sorted(self.listed) if schema and schema.wide else []
        return read_sheet(path, self._written, self.headers, needs_target, others, predicted)

    @property
    def _allows_objective_synonyms(self) -> bool:
        """False once it is known that a column such as `price` is one of the features."""
        features = self._saved.get("schema", {}).get("columns", ())
        return not {*map(column_key, features)} & {*map(column_key, OBJECTIVE_SYNONYMS.split())}

    @cached_property
    def _splits(self) -> dict[str, np.ndarray]:
        is_new = self._saved.get("data_path", self.data.path) != self.data.path
        return self.data.divide(self._sheet, is_new, self.split_by)

    @cached_property
    def _fitted(self) -> tuple[Schema, list[float]]:
        if self._saved:
            return Schema(**self._saved["schema"]), self._saved["least_squares"]
        program = self.solver.program
        # Whether a program is bounded depends on which limits are given, and not on their values.
        kinds = {tuple(one[:3] for one in each): each for each in limits_of(self._sheet, program)}
        for limits, sign in product(kinds.values(), (1.0, -1.0)):
            gains = dataset.full_gains(program, self._sheet.listed, sign)
            with suppress(Infeasible):  # which is reported with the instance's name
                self.solver.under(limits).require_bounded(gains)
        return dataset.fit(self._sheet, program, self._splits["train"], self._options)

    @property
    def schema(self) -> Schema:
        return self._fitted[0]

    @cached_property
    def listed(self) -> np.ndarray:
        positions = [self.solver.program.find(name) for name in self.schema.variables]
        if None in positions:
            name = self.schema.variables[positions.index(None)]
            raise InputError(
                f"{self.model_file} has no variable '{name}', which this model predicts"
            )
        return np.array(positions)

    @property
    def fixed_gains(self) -> np.ndarray:
        return dataset.full_gains(self.solver.program, self.listed, 0.0)

    def state(self) -> dict[str, Any]:
        files = {"model_file": self.model_file, "data_path": self.data.path}
        fitted = {"schema": vars(self.schema), "least_squares": self._fitted[1]}
        program = {"program": self.solver.program.to_json(), "negated": self._negated}
        return files | fitted | program

    def restore(self, state: dict[str, Any]) -> None:
        if self.sense is not None and SIGNS[self.sense] != state["program"]["sense"]:
            raise InputError(f"problem.sense was fixed in training, and cannot be {self.sense}")
        self._saved, self._negated = state, state.get("negated", False)

    @cached_property
    def _cases(self) -> list[Case]:
        return self._cases_in(self._sheet, self.schema, ["split"])

    def _cases_in(self, sheet: Sheet, schema: Schema | None, unread: Iterable[str]) -> list[Case]:
        cases = dataset.cases_of(sheet, self.solver.program, schema)
        dataset.require_feasible_limits(self.solver, cases, sheet.table.path)
        sheet.table.note_unused([*self._options["ignore"], *unread])
        return cases

    def load(self, split: str) -> list[Sample]:
        if split not in self._samples:
            self._samples[split] = self._labelled(split)
        return list(self._samples[split])

    def _labelled(self, split: str) -> list[Sample]:
        if not (cases := [self._cases[index] for index in self._splits[split]]):
            return []
        given = []
        if cases[0].solution is not None:
            given = map_with_progress(
                "Checking solutions", partial(dataset.completed, self.solver), cases
            )
        if cases[0].gains is None:
            if cases[0].solution is None:
                raise InputError(f"{self.data.path} needs a column objective or solution")
            self._reference = MISMATCH
            return [
                Sample(case, 0.0, solution) for case, solution in zip(cases, given, strict=True)
            ]
        found = dataset.optima(self.solver, cases)
        if not found["proven"].all():
            self._reference = "the best solutions found within problem.time_limit"
        # With true objectives, their optima are the targets: SPO+ relies on that.
        return [
            Sample(case, self.cost(best, case), best, np.asarray(case.gains) / self.schema.unit)
            for case, best in zip(cases, found["solutions"], strict=True)
        ]

    def source(self) -> DataSource:
        return DataSource("files", f"{self.data.path}, for {self.model_file}", self._reference)
