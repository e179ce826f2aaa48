"""From the table's columns to numbers, in the way that was settled on the training rows."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.problems.linear_program.files import RESERVED, Sheet
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.table import SAVED_INDEX, column_key

_WITH_UNIT = re.compile(r"[+-]?[\d.,]+ ?[^\d.,]{1,8}\d?")
MAX_CATEGORIES = 200
MAX_FEATURES, MAX_VALUES = 5000, 500_000_000


@dataclass(frozen=True)
class Schema:
    """How a table becomes features, and θ becomes gains: gain = unit × θ.

    Attributes:
        columns: each feature column's mean and deviation, or its categories.
        per_variable: whether each variable has its own copy of the features, and so of the weights.
        centre: the θ of an encoder that returns 0.
    """

    variables: list[str]
    columns: dict[str, dict[str, Any]]
    per_variable: bool
    unit: float = 1.0
    centre: float = 0.0

    @property
    def count(self) -> int:
        shared = sum(len(kind.get("categories", "1")) for kind in self.columns.values())
        return (shared + 1) * len(self.variables) if self.per_variable else shared

    def encode(self, sheet: Sheet) -> np.ndarray:
        """As (instances, variables, features)."""
        if self.count > MAX_FEATURES or self.count * sheet.rows.size > MAX_VALUES:
            raise InputError(
                f"{sheet.table.path} gives {self.count:,} features on {sheet.rows.size:,} rows; "
                f"the limits are {MAX_FEATURES:,} features and {MAX_VALUES:,} values. See "
                "problem.ignore and problem.per_variable"
            )
        parts = [np.ones((*sheet.rows.shape, int(self.per_variable)), np.float32)]
        for name, kind in self.columns.items():
            if "categories" in kind:
                texts = np.array(sheet.table.text(name), object)[sheet.rows]
                parts.append(texts[..., None] == np.array(kind["categories"], object))
                for new in texts[~parts[-1].any(2)][:1]:
                    note_once(f"{name} has values not seen in training, such as '{new}'.")
            else:
                values = sheet.table.numbers(name)[sheet.rows]
                parts.append(((values - kind["mean"]) / kind["deviation"])[..., None])
        features = np.concatenate(parts, axis=2, dtype=np.float32)
        if not self.per_variable:
            return features
        copies = np.eye(len(self.variables), dtype=np.float32)[:, :, None] * features[:, :, None]
        return copies.reshape(*sheet.rows.shape, -1)


def describe_columns(
    sheet: Sheet, training: np.ndarray, categorical: Sequence[str], ignore: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """A column is numeric if most of its cells are, so that a stray word is an error."""
    table, rows = sheet.table, sheet.rows[training].ravel()
    columns: dict[str, dict[str, Any]] = {}
    for name in (*categorical, *ignore):
        table.cells(name)
    skipped = {"", *RESERVED, *map(column_key, ignore)}
    for name in sorted(table.names, key=column_key):
        if column_key(name) in skipped or SAVED_INDEX.fullmatch(column_key(name)):
            continue
        cells = table.cells(name)
        sample = [cells[row] for row in rows[:: 1 + len(rows) // 1000] if cells[row] != ""]
        is_numeric = 2 * sum(map(looks_numeric, sample)) >= len(sample)
        if is_numeric and column_key(name) not in map(column_key, categorical):
            values = table.numbers(name)[rows]
            spread = float(values.std()) if np.ptp(values) else max(1.0, abs(values[0]))
            columns[name] = {"mean": float(values.mean()), "deviation": spread}
            continue
        categories = sorted(set(np.array(table.text(name), object)[rows]))
        if len(categories) > MAX_CATEGORIES:
            raise table.header_error(
                f"column {name} has {len(categories):,} different texts; the limit is "
                f"{MAX_CATEGORIES}. Leave it out with 'problem.ignore=[{column_key(name)}]'"
            )
        is_chosen = column_key(name) in map(column_key, categorical)
        if not is_chosen and len(categories) > 5 and all(map(_WITH_UNIT.fullmatch, categories)):
            note_once(
                f"The column {name} is read as categories. If cells such as '{categories[0]}' are "
                "numbers, take their unit out."
            )
        _note_lookalikes(name, categories)
        columns[name] = {"categories": categories}
    return columns


def _note_lookalikes(name: str, categories: Sequence[str]) -> None:
    """They stay apart, as codes such as m and M may well differ."""
    first_spelling: dict[str, str] = {}
    for category in categories:
        key = unicodedata.normalize("NFKC", category).casefold().rstrip(".")
        if (first := first_spelling.setdefault(key, category)) != category:
            note_once(f"In the column {name}, '{first}' and '{category}' are different categories.")


def tells_variables_apart(sheet: Sheet, columns: Sequence[str]) -> bool:
    grids = (np.array(sheet.table.cells(name), object)[sheet.rows] for name in columns)
    return any((grid != grid[:, :1]).any() for grid in grids)
