"""A forecast of the unknowns with its past errors, and the scenarios that can be made of those."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
import torch
from scipy import sparse

from inferopt.problems.modelling.forest import Forest, as_arrays
from inferopt.problems.modelling.ridge import LinearFit, fit_ridges
from inferopt.problems.programs.cases.history_fits import HistoryFits
from inferopt.problems.stochastic_program.day import Day
from inferopt.problems.support.arrays import with_prefix

_BLOCKS, _TREES = 5, 100
_ARRAYS = ("centre", "spread", "history", "errors", "summary")


def equal_scenarios(sample: np.ndarray, weights: np.ndarray, count: int) -> np.ndarray:
    """`count` equally likely rows that stand for a weighted sample.

    They are rows from all along the sample, so that the columns rise and fall together as they did.
    Each column then gets the whole sample's quantiles, rank for rank, which so few rows would miss.
    """
    levels = (np.arange(count) + 0.5) / count * weights.sum()

    def reaching(ordered_weights: np.ndarray) -> np.ndarray:
        return np.searchsorted(np.cumsum(ordered_weights), levels).clip(max=len(sample) - 1)

    ranks = sample[reaching(weights)].argsort(0, kind="stable").argsort(0)
    orders = sample.argsort(0, kind="stable").T
    quantiles = [sample[order[reaching(weights[order])], k] for k, order in enumerate(orders)]
    return np.take_along_axis(np.transpose(quantiles), ranks, 0)


@dataclass(frozen=True)
class Forecast:
    """The stack or else a ridge regression, and the days that it was fitted to, in time order.

    Once it is `coarsened`, no row of `history` or of `errors` is a day's any more.

    Attributes:
        centre, spread: standardise the features.
        history: the unknowns on each of those days.
        errors: each day's, by a fit that has not seen its block of days.
        summary: the rows of `summarise`.
        fits: the table's, which are stored with it.
        out_of_fold: whether a training day gets a forecast that has not seen it, as in tuning.
    """

    centre: np.ndarray
    spread: np.ndarray
    ridge: LinearFit
    history: np.ndarray
    errors: np.ndarray
    summary: np.ndarray
    fits: HistoryFits = field(default_factory=HistoryFits)
    out_of_fold: bool = False

    @classmethod
    def fit(cls, features: np.ndarray, history: np.ndarray, penalty: float) -> "Forecast":
        """`penalty` weighs the squared weights against the sum of the squared errors."""
        centre, spread = features.mean(0, dtype=float), features.std(0, dtype=float)
        spread = np.where(spread > 1e-6, spread, 1.0)
        inputs, days = ((features - centre) / spread)[:, None], np.arange(len(history))

        def fitted_to(rows: np.ndarray) -> LinearFit:
            return next(fit_ridges(inputs[rows], history[rows], [penalty / len(rows)], True))

        errors = np.zeros(history.shape)
        for block in np.array_split(days, _BLOCKS) if len(days) > 1 else ():
            errors[block] = history[block] - fitted_to(np.delete(days, block)).predict(
                inputs[block]
            )
        return cls(centre, spread, fitted_to(days), history, errors, summarise(history, errors))

    def under(self, fits: HistoryFits, days: Sequence[Day]) -> "Forecast":
        """With these fits, and with the stack's errors on its `days` if there is a stack."""
        if fits.stack is None:
            return replace(self, fits=fits)
        errors = self.history - fits.forecasts(days, out_of_fold=True).values
        return replace(self, fits=fits, errors=errors, summary=summarise(self.history, errors))

    def point(self, day: Day) -> np.ndarray:
        """The forecast that the `errors` are of. It is not yet `kept`."""
        if self.fits.stack is None:
            return self.by_ridge(day)
        return self.fits.forecasts([day], self.out_of_fold).values[0]

    def by_ridge(self, day: Day) -> np.ndarray:
        """Whether or not there is a stack."""
        return self.predict(day.features)

    def likeness(self, features: np.ndarray, points: np.ndarray) -> np.ndarray:
        """What tells similar days. The stack's forecast stands for the lags and the calendar."""
        return features if self.fits.stack is None else np.hstack([features, points])

    def kept(self, scenarios: np.ndarray) -> np.ndarray:
        """Within the bounds and orderings that have always held."""
        return np.maximum(self.fits.kept(scenarios), self.floors)

    def standardised(self, features: np.ndarray) -> np.ndarray:
        """Of one day, or of a stack of days."""
        return (features - self.centre) / self.spread

    def predict(self, features: np.ndarray) -> np.ndarray:
        """The ridge regression's."""
        return self.ridge.predict(self.standardised(features)[..., None, :])

    def in_spreads(self, points: np.ndarray) -> np.ndarray:
        """Forecasts, standardised as the history would be."""
        return (points - self.mean) / np.where(self.summary[1] > 0, self.summary[1], 1.0)

    @property
    def mean(self) -> np.ndarray:
        """Of each unknown."""
        return self.summary[0]

    @property
    def extremes(self) -> np.ndarray:
        """The least and the greatest value of each unknown."""
        return self.summary[2:4]

    @cached_property
    def floors(self) -> np.ndarray:
        """0 for an unknown that has never been negative, and −∞ for any other."""
        return np.where(self.extremes[0] >= 0, 0.0, -np.inf)

    @cached_property
    def deviations(self) -> np.ndarray:
        """Of the errors. They are positive, so that they can serve as units."""
        return np.where(self.summary[4] > 0, self.summary[4], 1.0)

    def coarsened(self, scenarios: int) -> tuple["Forecast", np.ndarray]:
        """One that may be shared, and for each of its errors the place of its day.

        The history becomes so many scenarios, and at most one for two days. The errors keep about
        one digit, and go by their size and not by their date.
        """
        count = min(scenarios, max(1, len(self.history) // 2))
        history = equal_scenarios(self.history, np.ones(len(self.history)), count)
        mantissas, exponents = np.frexp(self.errors / self.deviations)
        errors = np.ldexp(np.round(16 * mantissas) / 16, exponents)
        order = np.lexsort([*errors.T, errors.sum(1)])
        return replace(self, history=history, errors=errors[order] * self.deviations), order

    def to_arrays(self) -> dict[str, np.ndarray]:
        """For `from_arrays`."""
        own = {key: value for key, value in vars(self).items() if key in _ARRAYS}
        return own | {f"ridge.{key}": value for key, value in vars(self.ridge).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Forecast":
        """The inverse of `to_arrays`. With no summary, the history has every day."""
        own: dict[str, Any] = {key: arrays[key] for key in _ARRAYS if key in arrays}
        own.setdefault("summary", summarise(own["history"], own["errors"]))
        return cls(ridge=LinearFit(**with_prefix(arrays, "ridge.")), **own)


def summarise(history: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Each unknown's mean, deviation, least and greatest value, and its errors' deviation."""
    return np.array(
        [history.mean(0), history.std(0), history.min(0), history.max(0), errors.std(0)]
    )


class SimilarDays:
    """Weighs each training day by how often a forest puts it in one leaf with a new day.

    Args:
        forest: only its splits are used.
        leaves: where each training day ends, in each tree.
        errors: the forecast's, on those days.
    """

    def __init__(self, forest: Forest, leaves: np.ndarray, errors: np.ndarray) -> None:
        self.forest, self.leaves, self.errors = forest, leaves, errors
        nodes, days = leaves.ravel(), np.arange(len(leaves)).repeat(leaves.shape[1])
        shares = 1 / np.bincount(nodes)[nodes]
        self._members = sparse.csr_matrix((shares, (nodes, days)))
        # With few features, as with the weekday alone, many days end in the same large leaves.
        self._errors_at = lru_cache(256)(self._errors_in_leaves)

    def __reduce__(self) -> tuple[Any, ...]:
        return SimilarDays, (self.forest, self.leaves, self.errors)

    @classmethod
    def fit(
        cls, features: np.ndarray, targets: np.ndarray, errors: np.ndarray, leaf_size: int
    ) -> "SimilarDays":
        """Days are alike if the forest expects like `targets` of them."""
        from sklearn.ensemble import ExtraTreesRegressor

        ensemble = ExtraTreesRegressor(
            _TREES,
            min_samples_leaf=leaf_size,
            max_features=0.5,
            random_state=0,
            n_jobs=torch.get_num_threads(),
        ).fit(features, targets if targets.shape[1] > 1 else targets[:, 0])
        nothing, (roots, children, feature, threshold, _) = np.empty(0), as_arrays(ensemble)
        forest = Forest(nothing, nothing, nothing, roots, children, feature, threshold, nothing)
        return cls(forest, (forest.roots + ensemble.apply(features)).astype(np.int32), errors)

    def likely_errors(self, features: np.ndarray, count: int) -> np.ndarray:
        """`count` equally likely errors of the forecast for a day."""
        return self._errors_at(tuple(self.forest.leaves(features[None])[0]), count)

    def _errors_in_leaves(self, leaves: tuple[int, ...], count: int) -> np.ndarray:
        members = self._members[list(leaves)]
        days, places = np.unique(members.indices, return_inverse=True)
        return equal_scenarios(self.errors[days], np.bincount(places, members.data), count)

    def to_arrays(self) -> dict[str, np.ndarray]:
        """All but the errors."""
        return {"leaves": self.leaves} | {f"forest.{k}": v for k, v in vars(self.forest).items()}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray], errors: np.ndarray) -> "SimilarDays":
        """The inverse of `to_arrays`."""
        return cls(Forest(**with_prefix(arrays, "forest.")), arrays["leaves"], errors)
