"""Users' tables of features and of costs, with a row for each instance."""

from collections.abc import Mapping
from pathlib import Path

import numpy as np

from inferopt.problems.suite.instance import Case
from inferopt.problems.support.errors import InputError
from inferopt.problems.tables import Layout, Table, read_table

MAX_INSTANCES = 100_000
# Twenty times the range of a standard normal sample beyond that range.
_FAR_FEATURE = 150
_STEMS = {"feature": "x f feat", "cost": "c value v return r"}


def layout_for(stem: str) -> Layout:
    """That of a table that must have this kind of column, and may have the other."""
    return Layout(
        required=(f"{stem}_1",),
        text=("instance",),
        rows_are="instances",
        max_rows=MAX_INSTANCES,
        max_columns=20_000,
        synonyms={"instance": "id name day"},
        numbered=_STEMS,
        row_id="instance",
    )


def read_cases(path: Path, counts: Mapping[str, int], needed: str) -> list[Case]:
    """`counts` has the number of columns of `feature` and of `cost`; `needed` is one of the two."""
    table = read_table(path, layout_for(needed))
    features, costs = (
        _numbered(table, stem, count) if stem == needed or f"{stem}_1" in table else None
        for stem, count in counts.items()
    )
    names = table.ids("instance")
    table.note_unused()
    return [
        Case(name, *(None if values is None else values[row] for values in (features, costs)))
        for row, name in enumerate(names)
    ]


def _numbered(table: Table, stem: str, count: int) -> np.ndarray:
    """Columns may count from 0 or from 1."""
    numbers = table.scenarios([stem], table.layout.max_columns)
    columns = [f"{stem}_{number}" for number in numbers]
    if numbers not in (list(range(count)), list(range(1, count + 1))):
        raise InputError(
            f"{table.path}: these settings need {count:,} columns, {stem}_1 to {stem}_{count}, and "
            f"the table has {len(numbers):,}, from {table.typed(columns[0])} to "
            f"{table.typed(columns[-1])}"
        )
    values = table.matrix(columns)
    if stem == "feature" and len(far := np.argwhere(np.abs(values) > _FAR_FEATURE)):
        reason = "it is far outside the training data, whose features are standard normal"
        raise table.error(far[0, 0], columns[far[0, 1]], reason)
    return values
