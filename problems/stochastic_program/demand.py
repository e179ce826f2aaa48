"""A planner's table whose unknowns are met in a second stage, and how a row becomes a day."""

import hashlib
import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np

from inferopt.problems.programs.cases.contexts import History
from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.programs.cases.limits import (
    known_costs,
    limit_names,
    limits_of,
    optional_limits,
)
from inferopt.problems.programs.cases.meant_program import MeantProgram
from inferopt.problems.programs.cases.planner_table import PlannerTable, TableSettings
from inferopt.problems.programs.cases.reading import describe_table, some_names
from inferopt.problems.programs.cases.sense import sense_in_doubt
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.cases.time_order import in_time_order
from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.stochastic_program.day import Day, Scenarios
from inferopt.problems.stochastic_program.doubts import (
    do_unknowns_matter,
    evidence_in,
    refuse_past_plans,
)
from inferopt.problems.stochastic_program.planner import Occasion, Planner
from inferopt.problems.stochastic_program.stages import Stages, first_stage_of
from inferopt.problems.stochastic_program.table import DayTable, read_days
from inferopt.problems.stochastic_program.unknowns import Unknown, find_unknown
from inferopt.problems.support.cache import Arrays, cached_arrays
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress
from inferopt.problems.tables.dates import has_date, is_serial_date
from inferopt.problems.tables.table import column_key

# Part of the cache's keys: raise it with any change to the planner's answers, or to the tuning.
_CACHE_VERSION = 1
_WEIGHTS = ("weight", "probability")


@dataclass(frozen=True, kw_only=True)
class TwoStages:
    """The config keys that `configs/problem/stochastic_program.yaml` adds to a table's."""

    first_stage: list[str]
    shortfall_cost: float | None
    scenarios: int
    time_from: str


class DemandTable(PlannerTable):
    """The planner and the days. The `variables` of its schema are the names of the unknowns."""

    takes_rows: ClassVar = True

    def __init__(self, meant: MeantProgram, settings: TableSettings, stages: TwoStages) -> None:
        super().__init__(meant, settings)
        self.stages = stages
        self._loaded: dict[str, list[Day]] = {}

    @cached_property
    def program(self) -> Program:
        """In the sense and with the signs that the user means."""
        if self.saved or self.settings.data.path is None:
            return self.meant.settled()
        return self.meant.settled(evidence_in(self._table, self.meant.written))

    @cached_property
    def planner(self) -> Planner:
        """For the unknowns of the training table."""
        self._first_stage_in(self.meant.written)  # refused before a long table is read
        planner = self._planner_for(self._stored_unknowns or self._table.unknowns)
        planner.stages.require_size(self.stages.scenarios)
        if not self.saved:
            self._require_clear_meaning(planner, self._table)
        return planner

    @property
    def sheet(self) -> Sheet:
        return self._table.sheet

    @cached_property
    def whole_history(self) -> History:
        return self._history_in(self._whole_table)

    def _history_in(self, table: DayTable) -> History:
        return History(table.sheet, table.values(), self.settings.history)

    def unknown_kinds(self) -> list[str]:
        return [one.kind for one in self._table.unknowns]

    def fit_schema(self) -> Schema:
        sheet, whole = self.sheet, self._whole_table
        columns = self.feature_columns(self._table.values(), whole.sheet, whole.values())
        return Schema(
            [one.name_in(self.program) for one in self._table.unknowns],
            columns,
            per_variable=False,
            wide=sheet.is_wide,
            limits=limit_names(sheet, self.program),
            optional_limits=optional_limits(sheet, self.program),
            typed=sheet.variables,
        )

    def load(self, split: str) -> list[Day]:
        """A split's days in the order of time, each with its cost under perfect foresight."""
        if split not in self._loaded:
            order = in_time_order(self.sheet)
            days = [self._days[k] for k in order[np.isin(order, self.division.places[split])]]
            is_fitted = split == "train" and not self.saved
            self._loaded[split] = [
                replace(day, foresight=cost, training_place=place if is_fitted else None)
                for place, (day, cost) in enumerate(zip(days, self._foresight(days), strict=True))
            ]
        return self._loaded[split]

    def read(self, path: Path) -> list[Day]:
        """The days of another table, in its order."""
        table = self._read(path, is_to_decide=True)
        history = self._history_in(table)
        table = replace(table, sheet=self.to_plan(history))
        days = self._days_in(table, history, is_to_decide=True)
        return [days[k] for k in np.argsort(table.sheet.rows.min(1))]

    def read_scenarios(self, path: Path) -> Scenarios:
        """A table of the scenarios of one decision. Its unknowns become the planner's."""
        table = self._read(path)
        sheet, cells = table.sheet, table.sheet.table
        self.program = self.meant.settled(evidence_in(table, self.meant.written))
        self.planner = self._planner_for(table.unknowns)
        self.planner.stages.require_size(len(sheet.instances))
        table.require_filled()
        weights = np.ones(len(sheet.instances))
        ignored = set(map(column_key, self.settings.ignore))
        if column := next(
            (name for name in _WEIGHTS if name in cells and name not in ignored), None
        ):
            of_rows = cells.numbers(column, minimum=0)[sheet.rows]
            for place, unknown in np.argwhere(of_rows != of_rows[:, :1]):
                reason = f"scenario '{sheet.instances[place]}' has another weight in another row"
                raise cells.error(sheet.rows[place, unknown], column, reason)
            if not (weights := of_rows[:, 0]).any():
                raise cells.header_error(f"column {cells.typed(column)}: every weight is 0")
        limits = limits_of(sheet, self.program)
        differing = [sheet.instances[k] for k, own in enumerate(limits) if own != limits[0]]
        if differing:
            raise InputError(
                f"{path}: the scenarios '{sheet.instances[0]}' and '{differing[0]}' have different "
                "limits. A column rhs:, lower:, upper: or cost: is known when deciding, and so "
                "the same in all"
            )
        self._require_clear_meaning(self.planner, table)
        cells.note_unused([*self.settings.ignore, "split"])
        kept = np.flatnonzero(weights)
        names, occasion = [sheet.instances[k] for k in kept], Occasion(str(path), limits[0])
        return Scenarios(names, table.values()[kept], weights[kept] / weights.sum(), occasion)

    def describe_unknowns(self) -> list[str]:
        unknowns = [f"Unknown: {self.list_unknowns()}."]
        table = describe_table(self.sheet, self.schema, unknowns, "unknown")
        return [self.planner.stages.describe(), *table]

    def list_unknowns(self) -> str:
        """Such as "the right-hand side of bread, rolls; the cost of flour"."""
        names: dict[str, list[str]] = {}
        for one in self.planner.stages.unknowns:
            names.setdefault(one.kind, []).append(one.name_in(self.program))
        return "; ".join(f"the {kind} of {some_names(each)}" for kind, each in names.items())

    def cached(self, what: str, days: Sequence[Day], facts: Any, build: Any) -> Arrays:
        """`build()`, kept on disk. It may depend on the planner, the days, and plain `facts`."""
        stages = self.planner.stages
        of_planner = stages.program.to_json(), stages.first.tolist(), stages.unknowns
        limits = [day.occasion.limits for day in days]
        digest = hashlib.sha256(json.dumps([of_planner, limits, facts]).encode())
        for day in days:
            digest.update(day.features.tobytes() + np.asarray(day.realised).tobytes())
        key = {"of": digest.hexdigest(), "s": self.planner.seconds, what: _CACHE_VERSION}
        return cached_arrays("stochastic_program", key, build)

    def _first_stage_in(self, program: Program) -> np.ndarray:
        try:
            return first_stage_of(program, self.stages.first_stage)
        except InputError as error:
            raise InputError(f"problem.{error}") from None

    def _planner_for(self, unknowns: Sequence[Unknown]) -> Planner:
        first = self._first_stage_in(self.program)
        stages = Stages(self.program, first, unknowns, self.stages.shortfall_cost)
        return Planner(stages, self.settings.time_limit)

    def _require_clear_meaning(self, planner: Planner, table: DayTable) -> None:
        refuse_past_plans(planner.stages, table, self.settings.confirm)
        written, sense = self.meant.written, self.meant.sense
        is_overruled = self.program.sense != written.sense
        if (
            written.states_sense
            or (sense and not is_overruled)
            or do_unknowns_matter(planner, table)
        ):
            return
        reason = "the best plan and its cost do not depend on the unknowns"
        if not is_overruled:
            raise sense_in_doubt(written, reason)
        raise InputError(
            f"with problem.sense={sense}, {reason}. The file may have negated its objective, as "
            "CPLEX's MPS files do, and then gives the right plans without problem.sense"
        )

    @cached_property
    def _stored_unknowns(self) -> list[Unknown]:
        try:
            names = self.saved["schema"]["variables"] if self.saved else []
            return [find_unknown(name, self.meant.written) for name in names]
        except InputError as error:
            raise InputError(f"{self.meant.name} does not suit this model: {error}") from None

    @cached_property
    def _table(self) -> DayTable:
        return self._whole_table.without_blanks()

    @cached_property
    def _whole_table(self) -> DayTable:
        return self._read(self.history)

    def _read(self, path: Path, is_to_decide: bool = False) -> DayTable:
        settings, features = self.settings, self.stored_features
        # A confirmed column that is named after a part of the model stays one of the unknowns.
        written = self.meant.written
        confirmed = set(settings.confirm) - set(
            map(column_key, [*written.names, *written.row_names])
        )
        expected = self._stored_unknowns or (self._table.unknowns if "_table" in vars(self) else ())

        def read(table: Path, program: Program, others: list[str]) -> DayTable:
            others = [*features, *others, *confirmed]
            return read_days(table, program, settings.headers, others, expected, is_to_decide)

        return self.read_against_program(path, read, _priced_variables)

    @property
    def split_by(self) -> str:
        if self.settings.split_by != "auto" or self.stages.time_from != "dates":
            return self.settings.split_by
        is_dated = all(has_date(name) or is_serial_date(name) for name in self.sheet.instances)
        return "time" if is_dated else "random"

    @cached_property
    def _days(self) -> list[Day]:
        return self._days_in(self._table, self.whole_history, is_to_decide=False)

    def _days_in(self, table: DayTable, history: History, is_to_decide: bool) -> list[Day]:
        sheet, schema = table.sheet, self.schema
        if sheet.is_wide and schema.own_inputs:
            raise InputError(f"{sheet.table.path}: this model needs one row per day and unknown")
        inputs, values = schema.inputs(sheet), table.values()
        own = np.isin(range(inputs.shape[2]), schema.own_inputs)
        self.require_like_training(sheet, is_to_decide)
        features = np.hstack([inputs[:, 0, ~own], inputs[..., own].reshape(len(inputs), -1)])
        limits, extras = limits_of(sheet, self.program), self.extras(history, sheet)
        sheet.table.note_unused([*self.settings.ignore, "split", "value"])
        return [
            Day(
                name,
                sheet.id_header,
                Occasion(f"day '{name}'", limits[k]),
                features[k],
                None if np.isnan(values[k]).any() else values[k],
                **extras[k],
            )
            for k, name in enumerate(sheet.instances)
        ]

    def _foresight(self, days: list[Day]) -> list[float]:
        def solve(day: Day) -> tuple[float, float]:
            return self.planner.best(np.asarray(day.realised)[None], day.occasion)[1:3]

        def build() -> Arrays:
            solved = map_with_progress("Planning with perfect foresight", solve, days)
            return {"solved": np.reshape(solved, (-1, 2))}

        costs, slacks = self.cached("foresight", days, None, build)["solved"].T
        self.is_proven &= not slacks.any()
        return costs.tolist()


def _priced_variables(table: DayTable) -> list[int]:
    unknown = [variable for row, variable in table.unknowns if row is None and variable is not None]
    return [*unknown, *known_costs(table.sheet)]
