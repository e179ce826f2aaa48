"""Columns that are known only once the day is over, and so would give its answer away."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.programs.cases.time_order import in_time_order
from inferopt.problems.programs.cases.unusual import FEW_BLANKS
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.layout import as_setting

Columns = Mapping[str, dict[str, Any]]
# With fewer rows to spare, a column could fit the targets by chance.
_SPARE_ROWS = 8
# Of a column's deviation, what the rounding of its cells may leave.
_ROUNDING = 2e-3
_MOST_ROWS = 2000


def without_answers(
    sheet: Sheet,
    columns: Columns,
    training: np.ndarray,
    targets: np.ndarray,
    doubted: Mapping[str, str],
) -> dict[str, dict[str, Any]]:
    """The columns, less each that is a copy, a sum or a weighted sum of the targets.

    Args:
        sheet: the training table.
        columns: its features.
        training: the places of the training instances.
        targets: what is to be predicted, as (instances, targets).
        doubted: the user's name for each column that they have not said is known in advance.
    """
    training = training[:: 1 + len(training) // _MOST_ROWS]
    rows, targets = sheet.rows[training], targets[training]
    numbers = {
        name: sheet.table.numbers_with_blanks(name)[rows[:, :1] if sheet.is_wide else rows]
        for name, kind in columns.items()
        if "mean" in kind and name in doubted
    }
    kept, sums = dict(columns), _Sums(targets)
    for name, values in numbers.items():
        if np.array_equal(values, values[:, :1].repeat(values.shape[1], 1), equal_nan=True):
            relation = sums.relation_to(values[:, 0])
        else:  # each row of a long table has its own
            relation = _Sums(targets.reshape(-1, 1)).relation_to(values.ravel())
        if relation == "a weighted sum of" and _follow_from(targets, numbers):
            continue
        if relation is not None:
            del kept[name]
            note_once(
                f"The column {doubted[name]} is {relation} what is to be predicted, and so is no "
                f"feature. If it is known when deciding, add "
                f"{as_setting('confirm', doubted[name])}."
            )
    return kept


def require_known_in_advance(
    sheet: Sheet, targets: np.ndarray, columns: Columns, doubted: Mapping[str, str]
) -> None:
    """Raise `InputError` for a feature that is blank on the days to come, where others are not.

    `sheet` still has those days, whose `targets` are all blank.
    """
    if not (is_open := np.isnan(targets).all(1)).any():
        return
    order = in_time_order(sheet)
    coming = order[np.flatnonzero(~is_open[order])[-1] + 1 :]
    rows, table = np.unique(sheet.rows[coming]), sheet.table
    names = [*columns, *sheet.limits]
    blank = [name for name in names if table.are_missing(name)[rows].all()]
    if len(blank) == len(names):
        return
    for name in blank:
        is_feature = name in columns and columns[name]["blank_share"] < FEW_BLANKS
        if is_feature and name in doubted:
            raise table.error(
                rows[0],
                name,
                "it is blank on every row whose outcome is not known yet, so it seems to be known "
                f"only afterwards. If so, add {as_setting('ignore', doubted[name])}. If it is "
                f"known when deciding, add {as_setting('confirm', doubted[name])}",
            )


class _Sums:
    """Tells whether a column can be made from some targets, which are (rows, targets)."""

    def __init__(self, targets: np.ndarray) -> None:
        self.targets = targets
        self._inverse: np.ndarray | None = None

    def relation_to(self, column: np.ndarray) -> str | None:
        is_filled = ~np.isnan(column)
        column, targets = column[is_filled], self.targets[is_filled]
        if len(column) < _SPARE_ROWS or not np.ptp(column):
            return None
        tolerance = _ROUNDING * column.std()
        if (
            (targets - column[:, None]).std(0) + abs(targets.mean(0) - column.mean()) <= tolerance
        ).any():
            return "a copy of"
        if _size(targets.sum(1) - column) <= tolerance:
            return "the sum of"
        if len(column) < targets.shape[1] + _SPARE_ROWS:
            return None
        if is_filled.all() and self._inverse is None:
            self._inverse = np.linalg.pinv(targets)
        weights = (self._inverse if is_filled.all() else np.linalg.pinv(targets)) @ column
        if _size(targets @ weights - column) > tolerance:
            return None
        if len(np.unique(targets, axis=0)) < targets.shape[1] + _SPARE_ROWS:
            return None
        is_plain = np.isin(weights.round(2), (0, 1)).all()
        return "a sum of" if is_plain else "a weighted sum of"


def _follow_from(targets: np.ndarray, numbers: Mapping[str, np.ndarray]) -> bool:
    """Whether several targets are all formulas of the features, and not the other way round."""
    features = np.hstack([np.ones((len(targets), 1)), *numbers.values()])
    is_filled = ~np.isnan(features).any(1)
    if is_filled.sum() < features.shape[1] + _SPARE_ROWS:
        return False
    features, targets = features[is_filled], targets[is_filled]
    misses = targets - features @ np.linalg.lstsq(features, targets)[0]
    return targets.shape[1] > 1 and bool(
        (misses.std(0) <= _ROUNDING * targets.std(0) + 1e-12).all()
    )


def _size(misses: np.ndarray) -> float:
    return float(np.sqrt(np.square(misses).mean()))
