"""A user's table as instances by variables, whichever form it came in."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from inferopt.problems.support.names import some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Table
from inferopt.problems.tables.table import SAVED_INDEX, column_key

TARGETS = ("objective", "solution")
RESERVED = ("instance", "variable", "split", *TARGETS)
#: The header of the user's own forecast of an unknown, in a wide table.
CURRENT_HEADER = re.compile(r"current\s*:\s*(.+)", re.IGNORECASE | re.DOTALL)
_SPLITS = {"train": "train", "training": "train", "test": "test", "testing": "test"}
_SPLITS |= dict.fromkeys(("val", "valid", "validation", "dev"), "val")


@dataclass(frozen=True)
class Sheet:
    """`rows[i, j]` is the table's index for instance i and variable j, whatever its own order.

    Attributes:
        listed: the positions of those variables in the program.
        variables: their names as typed.
        wide_targets: in a table with one row per instance, each target's column for each variable.
        id_header: the header of such a table's ids.
        limits: by column, the kind of limit that it sets, and the position of its row or variable.
        reserved: the keys of the columns that are not features.
    """

    table: Table
    instances: list[str]
    listed: np.ndarray
    variables: list[str]
    rows: np.ndarray
    wide_targets: Mapping[str, list[str]] | None = None
    id_header: str = "instance"
    limits: Mapping[str, tuple[str, int]] = field(default_factory=dict)
    reserved: frozenset[str] = frozenset(RESERVED)
    _targets: dict[str, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def is_wide(self) -> bool:
        """Whether the table has one row per instance."""
        return self.wide_targets is not None

    def other_columns(self) -> list[str]:
        """Those that are no id, split, target or limit, in an order that is not the table's."""
        names = sorted(self.table.names, key=lambda name: (column_key(name), name))
        return [
            name
            for name in names
            if (key := column_key(name))
            and key not in self.reserved
            and not SAVED_INDEX.fullmatch(key)
        ]

    def target(self, name: str) -> np.ndarray | None:
        """As (instances, variables), with NaN for a blank. None if the table has no value of it."""
        if name not in self._targets:
            columns = list(map(self.table.numbers_with_blanks, self._columns_of(name)))
            values = None
            if columns:
                values = (
                    np.stack(columns, 1)[self.rows[:, 0]] if self.is_wide else columns[0][self.rows]
                )
            self._targets[name] = None if values is None or np.isnan(values).all() else values
        return self._targets[name]

    def require_filled(self, name: str) -> None:
        """Raise `InputError` at the first blank cell of this target."""
        if not (columns := self._columns_of(name)):
            self.table.cells(name)  # raises, and says how to name the column
        values = self.target(name)
        for instance, variable in [(0, 0)] if values is None else np.argwhere(np.isnan(values)):
            column, row = columns[variable * self.is_wide], self.rows[instance, variable]
            cell = self.table.cells(column)[row]
            raise self.table.error(
                row,
                column,
                f"'{cell}' is not a number" if str(cell).strip() else "the cell is empty",
            )

    def with_known_answers(self) -> "Sheet":
        """Without the instances whose target has a blank, as they cannot be scored."""
        name = next((name for name in TARGETS if self.target(name) is not None), None)
        if name is None or not (is_blank := np.isnan(np.asarray(self.target(name))).any(1)).any():
            return self
        if is_blank.mean() > 0.5:
            self.require_filled(name)
        note_once(
            f"{is_blank.sum():,} of {len(is_blank):,} instances have a blank {name}, and are left "
            f"out: {some_of([self.instances[k] for k in np.flatnonzero(is_blank)])}."
        )
        return self.only(np.flatnonzero(~is_blank))

    def only(self, places: Sequence[int] | np.ndarray) -> "Sheet":
        """With the instances at these places alone."""
        names = [self.instances[place] for place in places]
        return replace(self, instances=names, rows=self.rows[places])

    def splits(self) -> np.ndarray | None:
        """Each instance's `train`, `val` or `test`. None if the table has no column `split`."""
        if "split" not in self.table:
            return None
        texts = self.table.text("split")
        keys = {text: column_key(text) for text in set(texts)}
        for index, text in enumerate(texts):
            if keys[text] not in _SPLITS:
                raise self.table.error(index, "split", f"'{keys[text]}' is not train, val or test")
        splits = np.array([_SPLITS[keys[text]] for text in texts])[self.rows]
        for instance, variable in np.argwhere(splits != splits[:, :1]):
            reason = f"instance '{self.instances[instance]}' is in {splits[instance, 0]} as well"
            raise self.table.error(self.rows[instance, variable], "split", reason)
        return splits[:, 0]

    def _columns_of(self, target: str) -> list[str]:
        if self.wide_targets is not None:
            return self.wide_targets.get(target, [])
        return [target] * (target in self.table)


def column_alias(place: int) -> str:
    """A name for a column that is told by its place, as x[1,11] and x[11,1] have the same key."""
    return f"inferopt column {place} of the header"
