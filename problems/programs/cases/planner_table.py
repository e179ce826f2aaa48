"""A planner's model file and table, whether it is prices or demand that the table gives."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from inferopt.layers.support.arguments import require_bool, require_one_of, require_positive
from inferopt.problems.programs.cases.division import Division
from inferopt.problems.programs.cases.features import Schema, describe_columns
from inferopt.problems.programs.cases.hindsight import require_known_in_advance, without_answers
from inferopt.problems.programs.cases.instance import TableData
from inferopt.problems.programs.cases.limits import require_limits
from inferopt.problems.programs.cases.meant_program import MeantProgram
from inferopt.problems.programs.cases.reading import describe_program
from inferopt.problems.programs.cases.sense import SIGNS
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.cases.unusual import require_usual_features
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

    def __post_init__(self) -> None:
        self.time_limit = require_positive("time_limit", self.time_limit)
        self.categorical, self.ignore = as_names(self.categorical), as_names(self.ignore)
        self.confirm = list(map(column_key, as_names(self.confirm)))
        require_one_of("split_by", self.split_by, ("auto", "random", "time", "none"))
        require_bool("allow_unusual", self.allow_unusual)


def as_names(value: Sequence[str] | str) -> list[str]:
    """A setting that takes a list of names, or one name for short."""
    return np.ravel(value).astype(str).tolist()


class PlannerTable:
    """Reads both files when they are first needed. A subclass says what the unknowns are.

    Attributes:
        saved: the state of the stored model that this is part of. Empty in a first training.
        is_proven: whether no decision can cost less than the reference of a loaded sample.
    """

    def __init__(self, meant: MeantProgram, settings: TableSettings) -> None:
        self.meant, self.settings = meant, settings
        self.saved: dict[str, Any] = {}
        self.is_proven = True

    @property
    def program(self) -> Program:
        """In the sense and with the signs that the user means."""
        raise NotImplementedError

    @property
    def sheet(self) -> Sheet:
        """The instances of the history whose outcomes are known."""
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
        return Schema(**self.saved["schema"]) if self.saved else self.fit_schema()

    @property
    def history(self) -> Path:
        """The table to learn from."""
        if self.settings.data.path is None:
            raise InputError("this problem needs problem.data.path, a table of past instances")
        return as_path(self.settings.data.path)

    @cached_property
    def division(self) -> Division:
        """Which split each instance is in."""
        return Division(self.sheet, self.settings.data, self.split_by, self.saved)

    @property
    def split_by(self) -> str:
        """The rule of the `division`."""
        return self.settings.split_by

    @property
    def stored_features(self) -> Collection[str]:
        """The columns that a stored model reads."""
        return self.saved.get("schema", {}).get("columns", ())

    def read_against_program(
        self, read: Callable[[Program], Read], priced: Callable[[Read], Collection[int]]
    ) -> Read:
        """Read a table again if the variables that it prices change how the model file is read."""
        found = read(self.meant.written)
        if self.meant.write_objective_out(priced(found)):
            return read(self.meant.written)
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
        columns = describe_columns(self.sheet, training, settings.categorical, settings.ignore)
        if outcomes is not None:
            columns = without_answers(self.sheet, columns, training, outcomes, settings.confirm)
        require_known_in_advance(whole, all_answers, columns, settings.confirm)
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
        return [first, *self.describe_unknowns(), self.division.describe()]

    def state(self) -> dict[str, Any]:
        """What a stored model needs in order to do without both files."""
        state = self.meant.state(self.program)
        state |= {"data_path": self.settings.data.name, "schema": vars(self.schema)}
        splits = self.saved.get("splits") if self.saved else self.division.state()
        return state | {"splits": splits} if splits else state

    def restore(self, state: dict[str, Any]) -> None:
        """Take up a `state`."""
        sense = self.meant.sense
        if sense is not None and SIGNS[sense] != state["program"]["sense"]:
            raise InputError(f"problem.sense was fixed in training, and cannot be {sense}")
        self.saved = state
        self.meant.restore(state)
