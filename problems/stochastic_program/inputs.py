"""The model file and the table, read when first needed, and how a row becomes a day."""

import hashlib
import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.contract import DataSource
from inferopt.problems.programs.cases.division import Division
from inferopt.problems.programs.cases.features import Schema, describe_columns
from inferopt.problems.programs.cases.hindsight import require_known_in_advance, without_answers
from inferopt.problems.programs.cases.instance import TableData
from inferopt.problems.programs.cases.limits import (
    limit_names,
    limits_of,
    optional_limits,
    require_limits,
)
from inferopt.problems.programs.cases.meant_program import MeantProgram
from inferopt.problems.programs.cases.reading import describe_program, describe_table, some_names
from inferopt.problems.programs.cases.sense import sense_in_doubt
from inferopt.problems.programs.cases.time_order import in_time_order
from inferopt.problems.programs.cases.unusual import require_usual_features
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
class Settings:
    """The checked config keys, which `configs/problem/stochastic_program.yaml` explains."""

    model_file: str
    first_stage: list[str]
    shortfall_cost: float | None
    scenarios: int
    sense: str | None
    time_limit: float
    categorical: list[str]
    ignore: list[str]
    split_by: str
    headers: Mapping[str, str]
    data: TableData
    time_from: str = "any"
    confirm: Sequence[str] = ()
    constant: float | None = None
    opposite_signs: str | None = None
    allow_unusual: bool = False


class DemandData:
    """The planner and the days.

    Attributes:
        saved: the state of the stored model that this is part of. Empty in a first training.
    """

    def __init__(self, settings: Settings) -> None:
        self.settings = settings
        self.saved: dict[str, Any] = {}
        self.meant = MeantProgram(
            model_file=settings.model_file,
            sense=settings.sense,
            constant=settings.constant,
            opposite_signs=settings.opposite_signs,
        )
        self._is_proven = True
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
        planner.stages.require_size(self.settings.scenarios)
        if not self.saved:
            self._require_clear_meaning(planner, self._table)
        return planner

    @cached_property
    def schema(self) -> Schema:
        """How the table becomes features. Its `variables` are the names of the unknowns."""
        if self.saved:
            return Schema(**self.saved["schema"])
        sheet, settings = self._table.sheet, self.settings
        if not len(training := self._division.places["train"]):
            raise InputError(f"{sheet.table.path} needs training days")
        columns = describe_columns(sheet, training, settings.categorical, settings.ignore)
        columns = without_answers(sheet, columns, training, self._table.values(), settings.confirm)
        whole = self._whole_table
        require_known_in_advance(whole.sheet, whole.values(), columns, settings.confirm)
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
            order = in_time_order(self._table.sheet)
            days = [self._days[k] for k in order[np.isin(order, self._division.places[split])]]
            is_fitted = split == "train" and not self.saved
            self._loaded[split] = [
                replace(day, foresight=cost, training_place=place if is_fitted else None)
                for place, (day, cost) in enumerate(zip(days, self._foresight(days), strict=True))
            ]
        return self._loaded[split]

    def read(self, path: Path) -> list[Day]:
        """The days of another table, in its order."""
        table = self._read(path, is_to_decide=True)
        days = self._days_in(table, is_to_decide=True)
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
        for name in [
            name for name, own in zip(sheet.instances, limits, strict=True) if own != limits[0]
        ][:1]:
            raise InputError(
                f"{path}: the scenarios '{sheet.instances[0]}' and '{name}' have different limits. "
                "A column rhs:, lower: or upper: is known when deciding, and so the same in all"
            )
        self._require_clear_meaning(self.planner, table)
        cells.note_unused([*self.settings.ignore, "split"])
        kept = np.flatnonzero(weights)
        names, occasion = [sheet.instances[k] for k in kept], Occasion(str(path), limits[0])
        return Scenarios(names, table.values()[kept], weights[kept] / weights.sum(), occasion)

    def describe(self) -> list[str]:
        """What the two files were taken to mean."""
        unknowns = [f"Unknown: {self.describe_unknowns()}."]
        return [
            describe_program(self.meant.name, self.program),
            self.planner.stages.describe(),
            *describe_table(self._table.sheet, self.schema, unknowns, "unknown"),
            self._division.describe(),
        ]

    def describe_unknowns(self) -> str:
        """Such as "the right-hand side of bread, rolls; the cost of flour"."""
        names: dict[str, list[str]] = {}
        for one in self.planner.stages.unknowns:
            names.setdefault(one.kind, []).append(one.name_in(self.program))
        return "; ".join(f"the {kind} of {some_names(each)}" for kind, each in names.items())

    def source(self) -> DataSource:
        """The two files, and what gaps are measured against."""
        reference = "perfect foresight" + ", within problem.time_limit" * (not self._is_proven)
        files = f"{self.settings.data.path}, for {self.meant.name}"
        return DataSource("files", files, reference)

    def state(self) -> dict[str, Any]:
        """What a stored model needs in order to do without both files."""
        return self.saved or {
            **self.meant.state(self.program),
            "data_path": self.settings.data.path,
            "schema": vars(self.schema),
            "own_features": self._own_features.tolist(),
            "splits": self._division.state(),
        }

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
            return first_stage_of(program, self.settings.first_stage)
        except InputError as error:
            raise InputError(f"problem.{error}") from None

    def _planner_for(self, unknowns: Sequence[Unknown]) -> Planner:
        first, settings = self._first_stage_in(self.program), self.settings
        stages = Stages(self.program, first, unknowns, settings.shortfall_cost)
        return Planner(stages, settings.time_limit)

    def _require_clear_meaning(self, planner: Planner, table: DayTable) -> None:
        refuse_past_plans(planner.stages, table, self.settings.confirm)
        written, sense = self.meant.written, self.settings.sense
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
        if self.settings.data.path is None:
            raise InputError("problem=stochastic_program needs problem.data.path, a table of days")
        return self._read(Path(str(self.settings.data.path)).expanduser())

    def _read(self, path: Path, is_to_decide: bool = False) -> DayTable:
        settings, features = self.settings, self.saved.get("schema", {}).get("columns", ())
        # A confirmed column that is named after a part of the model stays one of the unknowns.
        written = self.meant.written
        confirmed = set(settings.confirm) - set(
            map(column_key, [*written.names, *written.row_names])
        )
        others = [*features, *settings.ignore, *settings.categorical, *confirmed]
        expected = self._stored_unknowns or (self._table.unknowns if "_table" in vars(self) else ())
        arguments = settings.headers, others, expected, is_to_decide
        table = read_days(path, written, *arguments)
        priced = [
            one.variable for one in table.unknowns if one.row is None and one.variable is not None
        ]
        if self.meant.write_objective_out(priced):
            return read_days(path, self.meant.written, *arguments)
        return table

    @cached_property
    def _division(self) -> Division:
        sheet, split_by = self._table.sheet, self.settings.split_by
        if split_by == "auto" and self.settings.time_from == "dates":
            is_dated = all(has_date(name) or is_serial_date(name) for name in sheet.instances)
            split_by = "time" if is_dated else "random"
        return Division(sheet, self.settings.data, split_by, self.saved)

    @cached_property
    def _days(self) -> list[Day]:
        return self._days_in(self._table, is_to_decide=False)

    @cached_property
    def _own_features(self) -> np.ndarray:
        """Whether each feature differs between the unknowns of a day, as it may in a long table."""
        if self.saved:
            return np.array(self.saved["own_features"], bool)
        inputs = self.schema.inputs(self._table.sheet)[self._division.places["train"]]
        return (inputs != inputs[:, :1]).any((0, 1))

    def _days_in(self, table: DayTable, is_to_decide: bool) -> list[Day]:
        sheet, own, schema = table.sheet, self._own_features, self.schema
        if sheet.is_wide and own.any():
            raise InputError(f"{sheet.table.path}: this model needs one row per day and unknown")
        require_limits(sheet, self.program, schema.required_limits(is_to_decide))
        inputs, values = schema.inputs(sheet), table.values()
        if not self.settings.allow_unusual:
            require_usual_features(sheet if is_to_decide else self._division.within_range, schema)
        features = np.hstack([inputs[:, 0, ~own], inputs[..., own].reshape(len(inputs), -1)])
        limits = limits_of(sheet, self.program)
        sheet.table.note_unused([*self.settings.ignore, "split", "value"])
        return [
            Day(
                name,
                sheet.id_header,
                Occasion(f"day '{name}'", limits[k]),
                features[k],
                None if np.isnan(values[k]).any() else values[k],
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
        self._is_proven &= not slacks.any()
        return costs.tolist()
