"""A planner's model file and table, whether it is prices or demand that the table gives."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar, TypeVar

import numpy as np

from inferopt.layers.support.arguments import require_bool, require_one_of, require_positive
from inferopt.problems.programs.cases.contexts import History, current_columns, current_forecasts
from inferopt.problems.programs.cases.division import Division
from inferopt.problems.programs.cases.features import Schema, describe_columns
from inferopt.problems.programs.cases.hindsight import require_known_in_advance, without_answers
from inferopt.problems.programs.cases.history_fits import HistoryFits
from inferopt.problems.programs.cases.instance import TableData
from inferopt.problems.programs.cases.limits import require_limits
from inferopt.problems.programs.cases.meant_program import MeantProgram
from inferopt.problems.programs.cases.reading import describe_past, describe_program
from inferopt.problems.programs.cases.sense import SIGNS
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.cases.time_order import in_time_order
from inferopt.problems.programs.cases.unusual import require_usual_features
from inferopt.problems.programs.history.series import Series, WideFile
from inferopt.problems.programs.history.settings import HistorySettings, as_names
from inferopt.problems.programs.model_files.program import Program
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.tables.layout import column_key

Read = TypeVar("Read")


@dataclass(kw_only=True)
class TableSettings:
    """The config keys that say how to read the table, which the problems' configs explain."""

    data: TableData
    time_limit: float
    categorical: Sequence[str]
    ignore: Sequence[str]
    confirm: Sequence[str]
    split_by: str
    headers: Mapping[str, str]
    allow_unusual: bool
    history: HistorySettings

    def __post_init__(self) -> None:
        self.time_limit = require_positive("time_limit", self.time_limit)
        self.categorical, self.ignore = as_names(self.categorical), as_names(self.ignore)
        self.confirm = list(map(column_key, as_names(self.confirm)))
        require_one_of("split_by", self.split_by, ("auto", "random", "time", "none"))
        require_bool("allow_unusual", self.allow_unusual)


class PlannerTable:
    """Reads both files when they are first needed. A subclass says what the unknowns are.

    Attributes:
        saved: the state of the stored model that this is part of. Empty in a first training.
        is_proven: whether no decision can cost less than the reference of a loaded sample.
    """

    #: Whether a constraint's right-hand side may be unknown.
    takes_rows: ClassVar = False

    def __init__(self, meant: MeantProgram, settings: TableSettings) -> None:
        self.meant, self.settings = meant, settings
        self.saved: dict[str, Any] = {}
        self.is_proven = True
        self._series: dict[Path, WideFile] = {}

    @property
    def program(self) -> Program:
        """In the sense and with the signs that the user means."""
        raise NotImplementedError

    @property
    def sheet(self) -> Sheet:
        """The instances of the history whose outcomes are known."""
        raise NotImplementedError

    @property
    def whole_history(self) -> History:
        """The table to learn from, with those instances too whose outcomes are blank."""
        raise NotImplementedError

    def fit_schema(self) -> Schema:
        """From the training instances alone."""
        raise NotImplementedError

    def describe_unknowns(self) -> list[str]:
        """The lines of `describe` that follow the model file's."""
        raise NotImplementedError

    @cached_property
    def schema(self) -> Schema:
        """How the table becomes features."""
        if self.saved:
            return Schema(**self.saved["schema"])
        schema, training = self.fit_schema(), self.division.places["train"]
        inputs = np.zeros((1, 1, 1)) if self.sheet.is_wide else schema.inputs(self.sheet)[training]
        return replace(
            schema,
            own_inputs=np.flatnonzero((inputs != inputs[:, :1]).any((0, 1))).tolist(),
            current=current_columns(self.sheet, self.settings.ignore),
            past=self.whole_history.describe(self.sheet.only(training).instances),
        )

    @cached_property
    def fits(self) -> HistoryFits:
        """The stack and the invariants."""
        if self.saved:
            return HistoryFits.from_state(self.saved)
        order = in_time_order(self.sheet)
        training = self.sheet.only(order[np.isin(order, self.division.places["train"])]).instances
        kinds = self.unknown_kinds()
        return HistoryFits.fit(self.whole_history, training, self.schema, kinds)

    def unknown_kinds(self) -> list[str] | None:
        """Of each unknown, or None if they are the prices of one objective."""
        return None

    def extras(self, history: History, sheet: Sheet) -> list[dict[str, Any]]:
        """The `context` and the `current` of each instance of a sheet, which is of that history."""
        count, schema = len(sheet.instances), self.schema
        contexts = history.contexts(schema) if self.fits.stack is not None else {}
        current = current_forecasts(sheet, schema) if schema.current else [None] * count
        return [
            {"context": contexts.get(name), "current": own}
            for name, own in zip(sheet.instances, current, strict=True)
        ]

    def to_plan(self, history: History) -> Sheet:
        """The instances of a table to decide on that get a plan."""
        if not self.settings.history.is_in_time:
            return history.sheet
        return history.sheet.only(history.to_plan(self.schema, self.fits.stack is not None))

    @property
    def history(self) -> Path:
        """The table to learn from."""
        if self.settings.data.path is None:
            raise InputError("this problem needs problem.data.path, a table of past instances")
        return as_path(self.settings.data.path)

    @cached_property
    def division(self) -> Division:
        """Which split each instance is in."""
        return Division(
            self.sheet, self.settings.data, self.split_by, self.saved, self.whole_history
        )

    @property
    def split_by(self) -> str:
        """The rule of the `division`."""
        return self.settings.split_by

    @property
    def stored_features(self) -> Collection[str]:
        """The columns that a stored model reads."""
        return self.saved.get("schema", {}).get("columns", ())

    def read_against_program(
        self,
        path: Path,
        read: Callable[[Path, Program, list[str]], Read],
        priced: Callable[[Read], Collection[int]],
    ) -> Read:
        """Read a table again if the variables that it prices change how the model file is read.

        `read` also gets the headers that are known to be no part of the model.
        """
        settings = self.settings
        others = [*settings.ignore, *settings.categorical, *settings.history.past_only]
        if settings.history.time is not None:
            plain = set(map(column_key, [*settings.ignore, *settings.categorical]))
            features = self.schema.columns if "schema" in vars(self) else self.stored_features
            series = Series(settings.history, self.meant.written, self.takes_rows, plain, features)
            wide = self._series[path] = series.as_wide(path)
            path, others = wide.file, [*others, *wide.features]
        found = read(path, self.meant.written, others)
        if self.meant.write_objective_out(priced(found)):
            return read(path, self.meant.written, others)
        return found

    def feature_columns(
        self, outcomes: np.ndarray | None, whole: Sheet, all_answers: np.ndarray
    ) -> dict[str, dict[str, Any]]:
        """Describe each column that was known when deciding, by its training values.

        Args:
            outcomes: the unknowns of the `sheet`, whose copies and sums are no features.
            whole: the sheet with those instances too whose answers are blank.
            all_answers: the unknowns or the solutions of that one.
        """
        settings, training = self.settings, self.division.places["train"]
        if not len(training):
            raise InputError(f"{self.history} needs training instances")
        no_features = [*settings.ignore, *settings.history.past_only]
        columns = describe_columns(self.sheet, training, settings.categorical, no_features)
        sources = self._series[self.history].features if self.history in self._series else {}
        # By each column that is not confirmed, the name by which the user knows it.
        doubted = {name: sources.get(name, name) for name in columns}
        doubted = {
            k: name for k, name in doubted.items() if column_key(name) not in settings.confirm
        }
        if outcomes is not None:
            columns = without_answers(self.sheet, columns, training, outcomes, doubted)
        require_known_in_advance(whole, all_answers, columns, doubted)
        return columns

    def require_like_training(self, sheet: Sheet, is_to_decide: bool) -> None:
        """Raise `InputError` if a limit is missing, or a feature is unlike any in training."""
        require_limits(sheet, self.program, self.schema.required_limits(is_to_decide))
        if not self.settings.allow_unusual:
            checked = sheet if is_to_decide else self.division.within_range
            require_usual_features(checked, self.schema)

    def describe(self) -> list[str]:
        """What the two files were taken to mean."""
        first = describe_program(self.meant.name, self.program)
        lines = [*self.describe_unknowns(), *describe_past(self.schema), self.division.describe()]
        series = self._series.get(self.history)
        return [first, *lines] if series is None else [first, series.description, *lines]

    def state(self) -> dict[str, Any]:
        """What a stored model needs in order to do without both files."""
        state = self.meant.state(self.program)
        state |= {"data_path": self.settings.data.name, "schema": vars(self.schema)}
        state |= self.fits.state()
        splits = self.saved.get("splits") if self.saved else self.division.state()
        return state | {"splits": splits} if splits else state

    def restore(self, state: dict[str, Any]) -> None:
        """Take up a `state`."""
        sense = self.meant.sense
        if sense is not None and SIGNS[sense] != state["program"]["sense"]:
            raise InputError(f"problem.sense was fixed in training, and cannot be {sense}")
        self.saved = state
        self.meant.restore(state)
