"""From the table's columns to numbers, in the way that was settled on the training rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inferopt.problems.programs.cases.categories import describe_categories, one_hot
from inferopt.problems.programs.cases.series import series_features
from inferopt.problems.programs.cases.sheet import Sheet
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.names import some_of
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.dates import has_date
from inferopt.problems.tables.layout import as_setting
from inferopt.problems.tables.numbers import looks_numeric

_WITH_UNIT = re.compile(r"[+-]?[\d.,]+ ?[^\d.,]{1,8}\d?")
MAX_CATEGORIES = 200
MAX_FEATURES, MAX_VALUES, MAX_WEIGHTS = 5000, 500_000_000, 5_000_000


@dataclass(frozen=True)
class Schema:
    """How a table becomes features, and θ becomes gains: gain = unit × θ.

    Attributes:
        columns: each feature column's mean, deviation and range, or its categories.
        per_variable: whether each variable has its own weights.
        centre: the θ of an encoder that returns 0, where it starts from no regression.
        intercepts: whether each variable has its own intercept.
        wide: whether the table had one row per instance.
        series: each numbered series of columns, as `series.describe_series` gives it.
        limits: the headers of the limits that the table gave for each instance.
        optional_limits: those that some instance left blank. None if the model does not say.
        typed: the `variables` as the table spelt them.
        own_inputs: the places of the inputs that differ between the rows of one instance.
        current: the columns of the user's own forecast.
        past: how lags are made, as `History.describe` gives it. Empty if there are none.
    """

    variables: list[str]
    columns: dict[str, dict[str, Any]]
    per_variable: bool
    unit: float = 1.0
    centre: float = 0.0
    intercepts: bool = False
    wide: bool = False
    series: list[dict[str, Any]] = field(default_factory=list)
    limits: list[str] = field(default_factory=list)
    optional_limits: list[str] | None = None
    typed: list[str] = field(default_factory=list)
    own_inputs: list[int] = field(default_factory=list)
    current: list[str] = field(default_factory=list)
    past: dict[str, Any] = field(default_factory=dict)

    def required_limits(self, is_to_decide: bool) -> list[str]:
        """Those that a table must give. If that is not known, a table to decide on needs all."""
        if self.optional_limits is None:
            return self.limits if is_to_decide else []
        return [name for name in self.limits if name not in self.optional_limits]

    @property
    def has_costs(self) -> bool:
        """Whether the table gives some prices that are known when deciding."""
        return any(name.startswith("cost:") for name in self.limits)

    @property
    def has_copies(self) -> bool:
        """Whether weights per variable are had by giving each its own copy of the features."""
        return self.per_variable and not (self.intercepts or self.wide)

    @property
    def width(self) -> int:
        """How many numbers one row of the table becomes."""
        plain = sum(len(kind.get("categories", "1")) for kind in self.columns.values())
        return plain + sum(len(series["means"]) for series in self.series)

    @property
    def count(self) -> int:
        """How many features the encoder sees in one row."""
        return (self.width + 1) * len(self.variables) if self.has_copies else max(1, self.width)

    def encode(self, sheet: Sheet) -> np.ndarray:
        """What the encoder sees, as (instances, rows, features)."""
        return self.for_encoder(self.inputs(sheet))

    def for_encoder(self, inputs: np.ndarray) -> np.ndarray:
        """The `inputs`, with a copy for each variable if the schema has copies."""
        if not self.has_copies:
            return inputs
        features = np.insert(inputs[..., : self.width], 0, 1, axis=2)
        copies = np.eye(len(self.variables), dtype=np.float32)[:, :, None] * features[:, :, None]
        return copies.reshape(*inputs.shape[:2], -1)

    def inputs(self, sheet: Sheet) -> np.ndarray:
        """As (instances, rows, features), with a row for each variable, or one if it is wide."""
        if self.wide and not sheet.is_wide:
            raise InputError(f"{sheet.table.path}: this model needs one row per instance")
        rows = sheet.rows[:, :1] if self.wide else sheet.rows
        self._require_size(sheet, rows)
        _require_own_columns(sheet, list(self.columns))
        sheet.table.expect_numbers(name for name, kind in self.columns.items() if "mean" in kind)
        parts, numbers, blanks = [], {}, {}
        for name, kind in self.columns.items():
            if "categories" in kind:
                texts = np.array(sheet.table.text_with_blanks(name), object)[rows]
                blanks[name] = (texts == "") & (kind["commonest"] != "")
                parts.append(one_hot(name, texts, kind))
            else:
                values = sheet.table.numbers_with_blanks(name)[rows]
                blanks[name] = np.isnan(values)
                numbers[name] = np.where(blanks[name], kind["mean"], values)
                parts.append(((numbers[name] - kind["mean"]) / kind["deviation"])[..., None])
        parts += [series_features(series, numbers) for series in self.series]
        _note_blanks(blanks)
        return np.concatenate(parts or [np.zeros((*rows.shape, 1))], axis=2, dtype=np.float32)

    def _require_size(self, sheet: Sheet, rows: np.ndarray) -> None:
        # A regression for each variable of a long table also holds a square matrix for each.
        cells = self.width * max(len(self.variables), rows.shape[1] * self.width // 10)
        if self.count > MAX_FEATURES or self.count * rows.size > MAX_VALUES:
            reason = f"the limits are {MAX_FEATURES:,} features and {MAX_VALUES:,} values"
        elif self.per_variable and cells > MAX_WEIGHTS:
            reason = f"that is too many for each of {len(self.variables):,} variables to weigh"
        else:
            return
        raise InputError(
            f"{sheet.table.path} gives {self.count:,} features on {rows.size:,} rows; {reason}. "
            "See problem.ignore and problem.per_variable"
        )


def _require_own_columns(sheet: Sheet, names: Sequence[str]) -> None:
    """Headers match loosely, so a lone `Change` would otherwise stand for `Change %` too."""
    first_at: dict[int, str] = {}
    for name in names:
        if (first := first_at.setdefault(sheet.table.place_of(name), name)) != name:
            raise sheet.table.header_error(f"the header needs both of {first} and {name}")


def _note_blanks(blanks: dict[str, np.ndarray]) -> None:
    if names := [name for name, is_blank in blanks.items() if is_blank.any()]:
        note_once(
            f"Blank cells in {some_of(names)} ({sum(map(np.sum, blanks.values())):,} in all) are "
            "filled with the training data's mean, or its commonest category."
        )


def describe_columns(
    sheet: Sheet, training: np.ndarray, categorical: Sequence[str], ignore: Sequence[str]
) -> dict[str, dict[str, Any]]:
    """A column is numeric if most of its cells are, so that a stray word is an error."""
    table, rows = sheet.table, sheet.rows[training, : 1 if sheet.is_wide else None].ravel()
    chosen, ignored = (set(map(table.place_of, names)) for names in (categorical, ignore))
    blank_shares, numeric = {}, set()
    for name in sheet.other_columns():
        if (place := table.place_of(name)) in ignored:
            continue
        if not len(filled := rows[~table.are_missing(name)[rows]]):
            note_once(f"The column {name} is blank in the training data, and is left out.")
            continue
        sample = table.frame[place].iloc[filled[:: 1 + len(filled) // 1000]].tolist()
        if place not in chosen and all(map(has_date, sample)):
            note_once(f"The column {name} holds dates, which do not come again, and is no feature.")
            continue
        if place not in chosen and 2 * sum(map(looks_numeric, sample)) >= len(sample):
            numeric.add(name)
        blank_shares[name] = 1 - len(filled) / len(rows)
    table.expect_numbers(numeric)
    columns: dict[str, dict[str, Any]] = {}
    for name, blank_share in blank_shares.items():
        if name in numeric:
            columns[name] = _describe_numbers(table.numbers_with_blanks(name)[rows])
        else:
            columns[name] = _describe_texts(sheet, name, rows, table.place_of(name) in chosen)
        columns[name]["blank_share"] = blank_share
    return columns


def _describe_numbers(values: np.ndarray) -> dict[str, Any]:
    filled = values[~np.isnan(values)]
    spread = float(filled.std()) if np.ptp(filled) else max(1.0, abs(filled[0]))
    kind = {"mean": float(filled.mean()), "deviation": spread}
    if len(filled) < len(values) and (filled == 1).all():
        kind["mean"] = 0.0  # a 1 marks some rows, and so a blank is 0
    return kind | {"least": float(filled.min()), "most": float(filled.max())}


def _describe_texts(sheet: Sheet, name: str, rows: np.ndarray, is_chosen: bool) -> dict[str, Any]:
    texts = np.array(sheet.table.text_with_blanks(name), object)[rows].tolist()
    if len(categories := sorted(set(texts) - {""})) > MAX_CATEGORIES:
        raise sheet.table.header_error(
            f"column {name} has {len(categories):,} different texts; the limit is "
            f"{MAX_CATEGORIES}. Leave it out with {as_setting('ignore', name)}"
        )
    if not is_chosen and len(categories) > 5 and all(map(_WITH_UNIT.fullmatch, categories)):
        raise sheet.table.header_error(
            f"column {name}: if cells such as '{categories[0]}' are numbers, take their unit out. "
            f"If they are categories, add {as_setting('categorical', name)}"
        )
    return describe_categories(name, texts)


def tells_variables_apart(sheet: Sheet, columns: Sequence[str]) -> bool:
    """Whether one of these columns differs between the variables of some instance."""
    if sheet.is_wide:
        return False
    grids = (np.array(sheet.table.cells(name), object)[sheet.rows] for name in columns)
    return any((grid != grid[:, :1]).any() for grid in grids)


def marks_of(
    name: str, inputs: Any, known: Any, limits: Any, schema: Schema, is_solution: bool = False
) -> list[Any]:
    """For `Problem.identify`: a row's content, and its id with either half, as one may be revised.

    `known` is what turned out to be true, or else a solution.
    """
    marks: list[Any] = [(inputs, known, limits)]
    # Categories and solutions repeat, and so do ids such as row numbers.
    if (is_dated := has_date(name)) or not is_solution:
        marks.append((name, known))
    if any(is_dated or "mean" in kind for kind in schema.columns.values()):
        marks.append((name, inputs))
    return marks
