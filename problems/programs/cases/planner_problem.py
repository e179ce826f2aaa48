"""What the problems that learn from a model file and a table do alike."""

from collections.abc import Collection
from typing import Any, ClassVar

import pandas as pd

from inferopt.problems.contract import Column, DataSource, Problem
from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.programs.cases.planner_table import PlannerTable
from inferopt.problems.programs.cases.refitting import require_same_columns
from inferopt.problems.programs.cases.sharing import without_names
from inferopt.problems.programs.cases.time_order import in_time_order
from inferopt.problems.support.errors import InputError

# A signature lists each limit that a table could set. A larger program's is left open, and so is
# that of a model which reads the history.
_MOST_LIMITS = 1000


class PlannerProblem(Problem):
    """A user's LP or MILP, with a `table` of its past instances."""

    is_reusable, gets_regressions = True, False
    prediction_keys: ClassVar = {"allow_unusual": False}
    table: PlannerTable

    @property
    def status_quo(self) -> str | None:
        return "current" if self.table.schema.current else None

    def source_with(self, reference: str) -> DataSource:
        """The two files, and what gaps are measured against."""
        files = f"{self.table.settings.data.path}, for {self.table.meant.name}"
        return DataSource("files", files, reference)

    def calendar_from(self, start: Any) -> pd.Series:
        """By the name of each period from `start` on, its time, or NaT if the table has no dates.

        With None it begins at the first test period. One whose outcome is blank is not among them.
        """
        division, history = self.table.division, self.table.whole_history
        if start is None and not len(division.places["test"]):
            raise InputError("the table has no test instances: say where to begin, with --from")
        first = division.sheet.instances[division.places["test"][0]] if start is None else start
        names = division.periods_from(first)
        return pd.Series(history.times_of(names), names, "datetime64[s]")

    def unpriced_from(self, first: str) -> list[str]:
        """The periods from this one on whose outcome is blank, but for those still to come."""
        whole, known = self.table.whole_history.sheet, set(self.table.sheet.instances)
        names = whole.only(in_time_order(whole)).instances
        last = max(place for place, name in enumerate(names) if name in known)
        return [name for name in names[names.index(first) : last] if name not in known]

    def describe_files(self) -> list[str]:
        return self.table.describe()

    def restore(self, state: dict[str, Any]) -> None:
        self.table.restore(state)

    def choose_files(self, named: Collection[str], is_export: bool) -> None:
        self.table.meant.is_named, self.table.meant.is_export = "model_file" in named, is_export

    def for_export(self, state: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        return without_names(state)

    def require_same_columns(self, state: dict[str, Any]) -> None:
        settings, before = self.table.settings, Schema(**state["schema"])
        named = [*settings.ignore, *settings.confirm]
        require_same_columns(before, self.table.schema, settings.data.path, named)

    def input_columns(self) -> list[Column]:
        sheet, schema, program = self.table.sheet, self.table.schema, self.table.program
        limits = [f"rhs:{name}" for name in program.row_names]
        limits += [
            f"{side}:{name}" for side in ("lower", "upper", "cost") for name in program.names
        ]
        if len(limits) > _MOST_LIMITS or self.table.settings.history.is_in_time:
            return []
        table = sheet.table
        names = [name for name in ("instance", "variable", "unknown") if name in table]
        columns = [Column(table.typed(name), required=not sheet.is_wide) for name in names]
        columns += map(Column, schema.columns)
        required = schema.required_limits(is_to_decide=True)
        for column, name in zip(sheet.limits, schema.limits, strict=True):
            columns.append(Column(table.typed(column), required=name in required))
        columns += [Column(name, required=False) for name in limits if name not in schema.limits]
        return [column for column in columns if column.name]
