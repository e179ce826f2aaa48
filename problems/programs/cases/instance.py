"""One instance of the table, and which split each goes to."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.contract import SPLITS
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.model_files.program import Limits
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables.dates import has_date, time_order

HELD_OUT = 0.2


@dataclass(frozen=True, eq=False)
class Case:
    """`gains` and `solution` cover the table's variables; gains are to be maximised.

    Attributes:
        features: what the encoder sees.
        inputs: what a regression sees; the same, unless the schema has copies.
        limits: where its constraints differ from the model file's.
        id_header: the header of its id, if it came from a wide table.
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


@dataclass(frozen=True, kw_only=True)
class TableData:
    """The counts cap the splits. `seed` draws those that the table does not give."""

    path: str | None = None
    n_train: int | None = None
    n_val: int | None = None
    n_test: int | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        require_int("data.seed", self.seed, 0)
        for split in SPLITS:
            require_int(f"data.n_{split}", getattr(self, f"n_{split}") or 0, 0)

    def divide(self, sheet: Sheet, is_new: bool, split_by: str = "random") -> dict[str, np.ndarray]:
        """Each split's instances. A table that `is_new` to a model, with no splits, is a test."""
        return self.capped(self.assign(sheet, is_new, split_by))

    def assign(
        self, sheet: Sheet, is_new: bool, split_by: str, order: np.ndarray | None = None
    ) -> np.ndarray:
        """Each instance's split, before the caps. `order` stands in for `in_time_order`."""
        given, rng = sheet.splits(), np.random.default_rng(self.seed)
        unsplit = "test" if is_new else "train"
        splits = np.array([unsplit] * len(sheet.instances) if given is None else given, object)
        pool = rng.permutation(np.flatnonzero(splits == "train"))
        if split_by == "time" and not is_new:
            latest_first = (in_time_order(sheet) if order is None else order)[::-1]
            pool = latest_first[splits[latest_first] == "train"]
        elif given is None and not is_new and all(map(has_date, sheet.instances)):
            note_once(
                "The ids are dates, and a random split leaks the future into training, so the test "
                "gaps may look better than they will be. To test on the latest days, add "
                "problem.split_by=time."
            )
        count = max(1, round(HELD_OUT * len(pool)))
        # In time, the test split must come after the validation split.
        both = ["test", "val"] if split_by == "time" else ["val", "test"]
        for split in [] if is_new else both if given is None else ["val"]:
            if split not in splits and len(pool) > count:
                splits[pool[:count]], pool = split, pool[count:]
        return splits

    def for_every_row(self) -> dict[str, Any]:
        """The problem's config keys with which all of the table is trained on."""
        return {"split_by": "none", "data": vars(self) | {f"n_{split}": None for split in SPLITS}}

    def capped(self, splits: np.ndarray) -> dict[str, np.ndarray]:
        """By split, the places of the first instances that are assigned to it."""
        return {
            split: np.flatnonzero(splits == split)[: getattr(self, f"n_{split}")]
            for split in SPLITS
        }


def as_in_training(sheet: Sheet, trained: Mapping[str, Sequence[str]]) -> np.ndarray:
    """Each instance's split in a table that may have grown since its ids were `trained`.

    A new instance is a test, unless the table has a column `split`.
    """
    earlier = {name: split for split, names in trained.items() for name in names}
    splits = np.array([earlier.get(name, "test") for name in sheet.instances], object)
    if (given := sheet.splits()) is None:
        return splits
    return np.where((given == "train") & (splits == "val"), splits, given)


def in_time_order(sheet: Sheet, must_know: bool = True) -> np.ndarray:
    """The instances' places, earliest first: by their ids, or else as the table has them."""
    as_written = np.argsort(sheet.rows.min(1))
    header = sheet.table.typed("instance") if "instance" in sheet.table else ""
    try:
        order = time_order([sheet.instances[k] for k in as_written], header)
    except ValueError as error:
        if not must_know:
            return as_written
        raise InputError(
            f"{sheet.table.path}: problem.split_by=time {error}, or add a column split"
        ) from None
    if order is None and must_know:
        note_once("The ids are not dates, so the table's order is taken as that of time.")
    return as_written if order is None else as_written[order]
