"""A series with a row for each step of time, as a wide table with a row for each period."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from inferopt.problems.programs.history.families import families_of, family_named
from inferopt.problems.programs.history.grid import Grid
from inferopt.problems.programs.history.settings import HistorySettings, as_names
from inferopt.problems.programs.history.stamps import NoTimes, wall_times
from inferopt.problems.programs.model_files.program import LIMIT_HEADER, Program
from inferopt.problems.support.errors import InputError, unknown
from inferopt.problems.support.in_memory import MemoryFile
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.dates import has_date
from inferopt.problems.tables.layout import column_key
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.table import SAVED_INDEX

MAX_STEPS = 2_000_000


@dataclass(frozen=True)
class WideFile:
    """`features` are the headers that no reader may take for a part of the model.

    Each has the header of the series' column that it was made from.
    """

    file: Path
    features: dict[str, str]
    description: str


@dataclass(frozen=True)
class Series:
    """Reads a series for a program.

    Attributes:
        takes_rows: whether a family may be one of constraints, and not only of variables.
        plain: the keys of the columns to ignore and of those that are categories.
        stored: the feature columns of a trained model, which say which ones change within a period.
    """

    settings: HistorySettings
    program: Program
    takes_rows: bool
    plain: Collection[str]
    stored: Collection[str]

    def as_wide(self, path: Path) -> WideFile:
        """Every step that is missing, doubled or merged gets a note."""
        settings, headers = self.settings, as_names(self.settings.time or ())
        layout = Layout(
            required=("time",),
            text=("time",),
            rows_are="rows",
            max_rows=MAX_STEPS,
            headers={"time": headers[0]},
        )
        try:
            table = read_table(path, layout)
        except InputError as error:
            raise InputError(str(error).replace("problem.columns.time", "problem.time")) from None
        families = {stem: self._names_of(stem) for stem in settings.series}
        if len(steps := set(map(len, families.values()))) > 1:
            sizes = ", ".join(f"{stem} has {len(names)}" for stem, names in families.items())
            raise InputError(
                f"problem.series: each family needs one name for each step, but {sizes}"
            )
        grid = Grid(path, self._times(table, ["time", *headers[1:]]), steps.pop(), settings)
        columns: dict[str, Any] = {"date": grid.names}
        for stem, names in families.items():
            how = self._merging(stem, names, grid)
            values = grid.unknowns(_signed(table, settings.series[stem]), how)
            columns |= dict(zip(names, values.T, strict=True))
            if settings.current:
                forecasts = grid.by_step(_signed(table, settings.current[stem]), how)
                columns |= {f"current:{n}": one for n, one in zip(names, forecasts.T, strict=True)}
        taken = ["time", *headers[1:], *settings.series.values(), *settings.current.values()]
        others = self._other_columns(
            table, grid, {table.place_of(_column(table, t)) for t in taken}
        )
        file = MemoryFile(f"{path}, by period")
        file.content = (
            pd.DataFrame(others | columns)[[*columns, *others]].to_csv(index=False).encode()
        )
        features = {
            name: name if name in table.names else name.rpartition(" at ")[0] or name
            for name in others
            if name != "split" and not LIMIT_HEADER.fullmatch(name)
        }
        return WideFile(file, features, grid.describe())

    def _times(self, table: Table, headers: Sequence[str]) -> pd.DatetimeIndex:
        """The date and the time of day may be in two columns."""
        parts = [table.text(header) for header in headers]
        if len(parts) > 1:
            parts[0] = [text.removesuffix(" 00:00:00") for text in parts[0]]
        try:
            return wall_times(
                list(map(" ".join, zip(*parts, strict=True))), self.settings.time_zone
            )
        except NoTimes as error:
            raise table.error(error.place, "time", str(error)) from None

    def _names_of(self, stem: str) -> list[str]:
        pools = (
            [self.program.row_names, self.program.names]
            if self.takes_rows
            else [self.program.names]
        )
        found = [names for pool in pools if (names := family_named(stem, pool))]
        if len(found) > 1:
            raise InputError(f"problem.series: '{stem}' names both constraints and variables")
        if not found:
            stems = [stem for pool in pools for stem in families_of(pool)]
            raise InputError(f"problem.series: {unknown('family', stem, stems)}")
        return found[0]

    def _merging(self, stem: str, names: Sequence[str], grid: Grid) -> str:
        """Prices are averaged. A demand may be energy, which adds up, or power, which does not."""
        is_demand = self.takes_rows and names[0] in self.program.row_names
        if is_demand and grid.is_finer and self.settings.finer_steps is None:
            raise InputError(
                f"{grid.path} has finer steps than the model's {stem}. If they are amounts that "
                "add up, add problem.finer_steps=sum. If they are rates, add "
                "problem.finer_steps=mean"
            )
        return self.settings.finer_steps if is_demand and self.settings.finer_steps else "mean"

    def _other_columns(self, table: Table, grid: Grid, taken: Collection[int]) -> dict[str, Any]:
        past_only = {table.place_of(name): name for name in self.settings.past_only}
        columns: dict[str, Any] = {}
        for place, name in enumerate(table.names):
            key, cells = column_key(name), table.frame[place]
            if place in taken or not key or SAVED_INDEX.fullmatch(key):
                continue
            sample = cells[~table.are_missing(name)].head(200).tolist()
            is_numeric = 2 * sum(map(looks_numeric, sample)) >= len(sample)
            if place in past_only:
                columns[past_only[place]] = grid.by_period(table.numbers_with_blanks(name))
            elif key in self.plain or key == "split" or not is_numeric:
                if key in self.plain or not (sample and all(map(has_date, sample))):
                    columns["split" if key == "split" else name] = grid.first(
                        table.text_with_blanks(name)
                    )
            else:
                columns |= self._numbers(name, table.numbers_with_blanks(name), grid)
        return columns

    def _numbers(self, name: str, values: np.ndarray, grid: Grid) -> dict[str, np.ndarray]:
        """One column if it stays the same through each period, and else one for each step."""
        by_step = grid.by_step(values)
        if limit := LIMIT_HEADER.fullmatch(name):
            pool = self.program.row_names if limit[1].lower() == "rhs" else self.program.names
            if len(names := family_named(limit[2], pool)) == grid.steps:
                return {f"{limit[1]}:{n}": one for n, one in zip(names, by_step.T, strict=True)}
            if not grid.is_steady(values):
                raise InputError(
                    f"{grid.path}: the column {name} changes within a period, but '{limit[2]}' is "
                    f"no family of {grid.steps} names in the model"
                )
        is_single = name in self.stored if self.stored else grid.is_steady(values)
        if limit or is_single:
            return {name: grid.by_period(values)}
        numbers = next(iter(families_of(self._names_of(next(iter(self.settings.series)))).values()))
        return {f"{name} at {k}": one for k, one in zip(numbers, by_step.T, strict=True)}


def _column(table: Table, header: str) -> str:
    """A header that a key names, without the minus sign that may stand before it."""
    name = str(header).removeprefix("-")
    if name not in table:
        raise InputError(f"{table.path}: {unknown('column', name, table.typed_names)}")
    return name


def _signed(table: Table, header: str) -> np.ndarray:
    values = table.numbers_with_blanks(_column(table, header))
    return -values if str(header).startswith("-") else values
