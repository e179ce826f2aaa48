"""Which split each instance is in: drawn in training, and kept with the model from then on."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from inferopt.problems.programs.cases.contexts import History
from inferopt.problems.programs.cases.instance import TableData, as_in_training, order_for_split
from inferopt.problems.programs.cases.reading import describe_division
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.cases.time_order import in_time_order, required_time_order
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import masked
from inferopt.problems.tables.dates import has_date_in_digits

# Of the instances before a cut, as in a split of 60, 20 and 20.
_VALIDATED = 0.25


@dataclass(frozen=True)
class Division:
    """`saved` is the state of the stored model, and is empty in a first training.

    `split_by` is "random", "time", "auto" for time where the table tells it, or "none" to train on
    every instance, whatever its column says.
    """

    sheet: Sheet
    data: TableData
    split_by: str
    saved: dict[str, Any]
    history: History

    @cached_property
    def places(self) -> dict[str, np.ndarray]:
        """By split, its instances. The test's are in time order, which the verdict relies on."""
        places = self.data.capped(self._assigned)
        if self.history.settings.known_after is not None:
            for earlier, later in (("train", "val"), ("train", "test"), ("val", "test")):
                places[earlier] = self._known_before(places[earlier], places[later])
        return places | {"test": self._order[np.isin(self._order, places["test"])]}

    @property
    def within_range(self) -> Sheet:
        """The instances that must be like those of training. A capped split shows no full range."""
        if self.data.n_train is None or not len(training := self.places["train"]):
            return self.sheet
        return self.sheet.only(training)

    def periods_from(self, start: Any) -> list[str]:
        """The names of the instances from a date or an id on, in the order of time."""
        names = self.sheet.only(order_for_split(self.sheet)).instances
        if str(start) in names:
            return names[names.index(str(start)) :]
        try:
            first = pd.to_datetime(str(start), format="ISO8601").tz_localize(None)
        except ValueError:
            first = None
        if first is None or (times := self.history.times_of(names)) is None or times[-1] < first:
            raise InputError(
                f"{self.sheet.table.path} runs from {names[0]} to {names[-1]}, so nothing can "
                f"begin at {start}. Give one of its ids, or a date within it as YYYY-MM-DD"
            )
        return names[int(np.argmax(times >= first)) :]

    def state(self) -> dict[str, Any]:
        """What lets a table that has grown be split as it was."""
        ids = np.array(self.sheet.instances, object)
        kept = {split: ids[self._assigned == split].tolist() for split in SPLITS}
        return {"drawn_by": self._settings, "ids": kept}

    def describe(self) -> str:
        """How it was made, and each split's first and last instance."""
        if self._is_cut:
            how = f"in time, at {self.history.settings.test_from}"
        elif self.split_by == "none" and not self.saved:
            how = "in no way"
        elif self._given is not None:
            how = f"by the column {self.sheet.table.typed('split')}"
        elif self._is_new:
            how = "as a table that is new to the model"
        elif self._is_kept:
            how = "as in training, with any new instance as a test"
        else:
            how = "in time" if self._rule == "time" else "at random"
        return describe_division(self.sheet, self.places, self._order, how)

    def _known_before(self, earlier: np.ndarray, later: np.ndarray) -> np.ndarray:
        """Those `earlier` instances whose outcome was known when the `later` ones were decided."""
        if not len(earlier) or not len(later):
            return earlier
        names = np.array(self.sheet.instances, object)
        ages = self.history.ages(names[earlier].tolist(), names[later].tolist())
        if (ages < 0).any() and not self.saved:
            raise InputError(
                f"{self.sheet.table.path}: with problem.known_after, training, validation and test "
                f"must follow each other in time, but {names[earlier][ages < 0][0]} comes too "
                "late. Leave out the column split, and problem.split_by"
            )
        return earlier[(ages < 0) | (ages >= self.history.settings.known_after)]

    @cached_property
    def _assigned(self) -> np.ndarray:
        if self._is_cut:
            return self._cut()
        if self.split_by == "none":
            learned = set(self.saved["splits"]["ids"]["train"] if self._is_kept else ())
            is_learned = [
                not self.saved or bool({name, masked(name)} & learned)
                for name in self.sheet.instances
            ]
            return np.where(is_learned, "train", "test")
        if self._is_kept:
            return as_in_training(self.sheet, self.saved["splits"]["ids"])
        order = None
        is_strict = self.saved.get("ordered_by_digits", False)
        if is_strict and not all(map(has_date_in_digits, self.sheet.instances)):
            order = np.argsort(self.sheet.rows.min(1))  # as its training had them
        return self.data.assign(self.sheet, self._is_new, self._rule, order)

    @property
    def _is_cut(self) -> bool:
        return self.history.settings.test_from is not None and not self._is_new

    def _cut(self) -> np.ndarray:
        """Before `test_from`, the table's own validation split is kept if it ends there."""
        order, given = order_for_split(self.sheet), self._given
        count = len(order) - len(self.periods_from(self.history.settings.test_from))
        earlier, splits = order[:count], np.full(len(order), "", object)
        splits[earlier], splits[order[count:][: self.data.n_test]] = "train", "test"
        if (
            given is not None
            and count
            and given[earlier[-1]] == "val"
            and "test" not in given[earlier]
        ):
            splits[earlier] = given[earlier]
        elif self.split_by != "none":
            splits[earlier[count - round(_VALIDATED * count) :]] = "val"
        return splits

    @cached_property
    def _rule(self) -> str:
        """What `split_by` comes to. A stored model keeps that of its training."""
        if self.split_by != "auto":
            return self.split_by
        if "splits" in self.saved:
            return self.saved["splits"]["drawn_by"][0]
        if self._is_new or (self._given is not None and "val" in self._given):
            return "random"  # nothing is drawn
        return "random" if required_time_order(self.sheet) is None else "time"

    @property
    def _given(self) -> np.ndarray | None:
        return None if self.split_by == "none" else self.sheet.splits()

    @cached_property
    def _order(self) -> np.ndarray:
        return in_time_order(self.sheet)

    @property
    def _settings(self) -> list[Any]:
        return [self._rule, self.data.seed]

    @property
    def _is_new(self) -> bool:
        return self.saved.get("data_path", self.data.name) != self.data.name

    @property
    def _is_kept(self) -> bool:
        return not self._is_new and self.saved.get("splits", {}).get("drawn_by") == self._settings
