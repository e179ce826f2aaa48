"""Bounds and orderings that held on every training day, and so must hold in every forecast.

A solver trades on any that a forecast breaks, such as a surplus that earns more than the bid.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

#: On fewer days, too much holds by chance.
LEAST_DAYS = 20
#: Orderings take time in the square of the unknowns.
MOST_ORDERED = 300
# An extreme is a bound if so many days reach it exactly, as they do a capacity.
_REACHED_SHARE, _REACHED_DAYS = 0.02, 3
# A forecast keeps this share of an ordering's least margin, as a tie could be traded on too.
_MARGIN = 1e-3


@dataclass(frozen=True)
class Invariants:
    """They are on the unknowns followed by their negatives, so that x ≤ −y is an ordering too.

    Attributes:
        floors: of each of those. The floor of −x is minus the ceiling of x.
        lower, upper, margins: in each ordering, the upper is at least the lower plus the margin.
    """

    floors: np.ndarray
    lower: np.ndarray
    upper: np.ndarray
    margins: np.ndarray

    @classmethod
    def of(cls, values: np.ndarray, kinds: Sequence[str] | None = None) -> "Invariants":
        """From the training days' (days, unknowns). Only unknowns of one kind are ordered."""
        both, count = np.hstack([values, -values]), values.shape[1]
        least = both.min(0)
        is_reached = (both == least).sum(0) >= max(_REACHED_DAYS, _REACHED_SHARE * len(both))
        floors = np.where(least >= 0, 0.0, -np.inf)
        # A small count reaches its extremes often, and a larger one may still come.
        is_whole = (both == both.round()).all(0) & (np.ptp(both, axis=0) > 1)
        floors = np.where(is_reached & ~is_whole & (np.ptp(both, axis=0) > 0), least, floors)
        if count > MOST_ORDERED:
            return cls(floors, np.empty(0, int), np.empty(0, int), np.empty(0))
        gaps = np.array([(both - column[:, None]).min(0) for column in both.T])
        names = np.tile(np.array([""] * count if kinds is None else kinds), 2)
        holds = (gaps >= 0) & (names[:, None] == names)
        # Those that follow from the signs alone are left to the floors.
        holds &= ~((both.max(0) <= 0)[:, None] & (least >= 0)) & ~np.eye(2 * count, dtype=bool)
        lower, upper = np.nonzero(holds)
        np.maximum.at(floors, upper, floors[lower])
        return cls(floors, lower, upper, _MARGIN * gaps[lower, upper])

    def kept(self, forecasts: np.ndarray) -> np.ndarray:
        """The forecasts along the last axis, with each pair that is out of order met halfway."""
        count = forecasts.shape[-1]
        both = np.concatenate([forecasts, -forecasts], -1).reshape(-1, 2 * count).T
        needed = both[self.lower] + self.margins[:, None]
        if (needed > both[self.upper]).any():
            # The least values above the forecasts that are in order. Those below mirror them.
            np.maximum.at(both := both.copy(), self.upper, needed)
            forecasts = ((both[:count] - both[count:]) / 2).T.reshape(forecasts.shape)
        return np.clip(forecasts, self.floors[:count], -self.floors[count:])

    def to_json(self) -> dict[str, Any]:
        """As a stored model holds them. JSON has no infinity."""
        floors = [None if floor == -np.inf else floor for floor in self.floors.tolist()]
        return {key: array.tolist() for key, array in vars(self).items()} | {"floors": floors}

    @classmethod
    def from_json(cls, stored: Mapping[str, Any]) -> "Invariants":
        """The inverse of `to_json`."""
        floors = np.array([-np.inf if floor is None else floor for floor in stored["floors"]])
        lower, upper = (np.array(stored[key], int) for key in ("lower", "upper"))
        return cls(floors, lower, upper, np.array(stored["margins"], float))
