"""One instance of the table, and which split each goes to."""

from dataclasses import dataclass

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.contract import SPLITS
from inferopt.problems.linear_program.files import Sheet

HELD_OUT = 0.2


@dataclass(frozen=True, eq=False)
class Case:
    """`gains` and `solution` cover the table's variables; gains are to be maximised."""

    name: str
    listed: np.ndarray
    variables: list[str]
    features: np.ndarray | None
    gains: np.ndarray | None
    solution: np.ndarray | None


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

    def divide(self, sheet: Sheet, is_new: bool) -> dict[str, np.ndarray]:
        """Each split's instances. A table that `is_new` to a model, with no splits, is a test."""
        given, rng = sheet.splits(), np.random.default_rng(self.seed)
        unsplit = "test" if is_new else "train"
        splits = np.array([unsplit] * len(sheet.instances) if given is None else given, object)
        pool = rng.permutation(np.flatnonzero(splits == "train"))
        count = max(1, round(HELD_OUT * len(pool)))
        for split in [] if is_new else ["val", "test"] if given is None else ["val"]:
            if split not in splits and len(pool) > count:
                splits[pool[:count]], pool = split, pool[count:]
        return {
            split: np.flatnonzero(splits == split)[: getattr(self, f"n_{split}")]
            for split in SPLITS
        }
