"""One instance of the table, and which split each goes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.modelling.stack.design import Context
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.cases.time_order import required_time_order
from inferopt.problems.programs.model_files.program import Limits
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.names import masked
from inferopt.problems.support.notes import note_once

HELD_OUT = 0.2


@dataclass(frozen=True, eq=False)
class Case:
    """`gains` and `solution` cover the table's variables; gains are to be maximised.

    Attributes:
        features: what the encoder sees.
        inputs: what a regression sees; the same, unless the schema has copies.
        limits: where its constraints differ from the model file's.
        id_header: the header of its id, if it came from a wide table.
        context: what the stack sees, if the model has one.
        current: the user's own forecast of the objective's coefficients, if the table has one.
    """

    name: str
    listed: np.ndarray
    variables: list[str]
    features: np.ndarray | None
    gains: np.ndarray | None
    solution: np.ndarray | None
    inputs: np.ndarray | None = None
    limits: Limits = ()
    id_header: str | None = None
    context: Context | None = None
    current: np.ndarray | None = None


@dataclass(frozen=True, kw_only=True)
class TableData:
    """The counts cap the splits. `seed` draws those that the table does not give."""

    path: Any = None
    n_train: int | None = None
    n_val: int | None = None
    n_test: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require_int("data.seed", self.seed, 0)
        for split in SPLITS:
            require_int(f"data.n_{split}", getattr(self, f"n_{split}") or 0, 0)

    @property
    def name(self) -> str | None:
        """The table's, by which a stored model knows it again."""
        return None if self.path is None else str(self.path)

    def divide(self, sheet: Sheet, is_new: bool, split_by: str = "random") -> dict[str, np.ndarray]:
        """Each split's instances. A table that `is_new` to a model, with no splits, is a test."""
        return self.capped(self.assign(sheet, is_new, split_by))

    def assign(
        self, sheet: Sheet, is_new: bool, split_by: str, order: np.ndarray | None = None
    ) -> np.ndarray:
        """Each instance's split, before the caps. `order` stands in for that of time."""
        given, rng = sheet.splits(), np.random.default_rng(self.seed)
        unsplit = "test" if is_new else "train"
        splits = np.array([unsplit] * len(sheet.instances) if given is None else given, object)
        pool = rng.permutation(np.flatnonzero(splits == "train"))
        if split_by == "time" and not is_new:
            latest_first = (order_for_split(sheet) if order is None else order)[::-1]
            pool = latest_first[splits[latest_first] == "train"]
        count = max(1, round(HELD_OUT * len(pool)))
        # In time, the test split must come after the validation split.
        both = ["test", "val"] if split_by == "time" else ["val", "test"]
        for split in [] if is_new else both if given is None else ["val"]:
            if split not in splits and len(pool) > count:
                splits[pool[:count]], pool = split, pool[count:]
        return splits

    def for_every_row(self) -> dict[str, Any]:
        """The problem's config keys with which all of the table is trained on."""
        data = vars(self) | {f"n_{split}": None for split in SPLITS}
        return {"split_by": "none", "test_from": None, "data": data}

    def capped(self, splits: np.ndarray) -> dict[str, np.ndarray]:
        """By split, the places of the first instances that are assigned to it."""
        return {
            split: np.flatnonzero(splits == split)[: getattr(self, f"n_{split}")]
            for split in SPLITS
        }


def as_in_training(sheet: Sheet, trained: Mapping[str, Sequence[str]]) -> np.ndarray:
    """Each instance's split in a table that may have grown since its ids were `trained`.

    A new instance is a test, unless the table has a column `split`. An export holds digests of
    the ids.
    """
    earlier = {name: split for split, names in trained.items() for name in names}
    splits = np.array(
        [earlier.get(name) or earlier.get(masked(name), "test") for name in sheet.instances], object
    )
    if (given := sheet.splits()) is None:
        return splits
    return np.where((given == "train") & (splits == "val"), splits, given)


def order_for_split(sheet: Sheet) -> np.ndarray:
    """The instances' places, earliest first."""
    if (order := required_time_order(sheet)) is not None:
        return order
    note_once("The ids are not dates, so the table's order is taken as that of time.")
    return np.argsort(sheet.rows.min(1))
