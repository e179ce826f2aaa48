"""The config keys that say how a history runs in time."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

import numpy as np
import pandas as pd

from inferopt.layers.support.arguments import require_bool, require_int, require_one_of


def as_names(value: Sequence[str] | str) -> list[str]:
    """A setting that takes a list of names, or one name for short."""
    return np.ravel(value).astype(str).tolist()


@dataclass(kw_only=True)
class HistorySettings:
    """`configs/problem/linear_program.yaml` explains them."""

    time: Sequence[str] | str | None
    period: str
    series: Mapping[str, str]
    current: Mapping[str, str]
    past_only: Sequence[str]
    known_after: int | None
    test_from: Any
    time_zone: str | None
    stamps: str | None
    finer_steps: str | None
    stack: bool
    invariants: bool

    def __post_init__(self) -> None:
        self.past_only = as_names(self.past_only)
        for key, named in (("series", self.series), ("current", self.current)):
            if not isinstance(named, Mapping):
                raise ValueError(f"{key} maps families to columns, as in problem.{key}.sold=price")
        if bool(self.series) != (self.time is not None):
            raise ValueError("time and problem.series go together, as in problem.series.sold=price")
        if self.current and self.current.keys() != self.series.keys():
            raise ValueError(
                "current needs a column for each family of problem.series. In a table that is no "
                "series, name the columns current:NAME instead"
            )
        if self.known_after is not None:
            require_int("known_after", self.known_after, 1, 10_000)
        elif self.past_only:
            raise ValueError("past_only is used through its lags, and needs problem.known_after")
        if self.stamps is not None:
            require_one_of("stamps", self.stamps, ("start", "end"))
        if self.finer_steps is not None:
            require_one_of("finer_steps", self.finer_steps, ("mean", "sum"))
        require_bool("stack", self.stack)
        require_bool("invariants", self.invariants)
        if self.time_zone is not None:
            try:
                ZoneInfo(str(self.time_zone))
            except (ZoneInfoNotFoundError, ValueError, OSError):
                raise ValueError(
                    f"time_zone must be one such as Europe/Berlin, got {self.time_zone!r}"
                ) from None
        if self.length < pd.Timedelta(minutes=1):
            raise ValueError(f"period must be a length such as 1D, 7D or 6h, got {self.period!r}")

    @cached_property
    def length(self) -> pd.Timedelta:
        """Of a period, or 0 if the key holds none."""
        try:
            length = pd.Timedelta(self.period)
        except ValueError:
            return pd.Timedelta(0)
        return pd.Timedelta(0) if pd.isna(length) else length

    @property
    def is_in_time(self) -> bool:
        """Whether a table to decide on is the history itself, with blanks for what is to come."""
        return self.time is not None or self.known_after is not None
