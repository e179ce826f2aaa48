"""What the stack's members see: each period's context, in scales that training has fixed."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

COMPONENTS = 4
# What is added before a logarithm, so that a value of 0 has one.
SHIFT = 0.2
# With more negative values than this share, there is no logarithm.
_RARE = 0.005
_LEAST_LEVEL = 0.2


@dataclass(frozen=True, eq=False)
class Context:
    """What is known of one period when deciding. NaN stands for what the history lacks.

    Attributes:
        own: as (unknowns, families), what each unknown has for itself, such as a forecast.
        past: as (unknowns, summaries), its lags and recent means. The last is its recent level.
        shared: the numbers that all unknowns share, such as the weekday.
    """

    own: np.ndarray
    past: np.ndarray
    shared: np.ndarray


class Design(NamedTuple):
    """The inputs of some periods. A target is its unknown over `sizes` and `Scales.targets`.

    Attributes:
        linear: as (periods, unknowns, families), for the ridge; in logarithms if the targets are.
        rows: the same for the boosting, with the past relative to the `levels`.
        shared: as (periods, features), standardised.
        summary: `shared`, with each family's first principal components.
        levels: as (periods, unknowns), what the members other than the ridge predict multiples of.
    """

    linear: np.ndarray
    rows: np.ndarray
    shared: np.ndarray
    summary: np.ndarray
    levels: np.ndarray

    def take(self, periods: np.ndarray) -> "Design":
        """Those at these places."""
        return Design(*(part[periods] for part in self))


@dataclass(frozen=True)
class Scales:
    """All are arrays, so that a stored model can hold them.

    Attributes:
        is_sized: whether each period is divided by its mean absolute size, as prices are.
        is_logged: whether the targets have one sign.
        targets: each unknown's typical value, after that division.
        least_sizes: of each family's mean absolute value in a period.
        families: the typical value of each family, for each unknown.
        are_positive: whether each family has one sign.
        centre, spread: standardise the shared features.
        means, axes: centre each family, and turn it into its principal components.
    """

    is_sized: np.ndarray
    is_logged: np.ndarray
    targets: np.ndarray
    least_sizes: np.ndarray
    families: np.ndarray
    are_positive: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    means: np.ndarray
    axes: np.ndarray

    @classmethod
    def fit(cls, contexts: Sequence[Context], shapes: np.ndarray, is_sized: bool) -> "Scales":
        """`shapes` are the unknowns, divided by their period's size if `is_sized`."""
        targets, values = _typical(shapes), _families_of(contexts)
        least_sizes = np.abs(np.nan_to_num(values)).mean((0, 1)) / 100 + 1e-12
        values = values / _sizes_of(values, least_sizes) if is_sized else values
        families = _typical(values)
        are_positive = (values / families < 0).mean((0, 1)) <= _RARE
        is_logged = np.array((shapes / targets < 0).mean() <= _RARE)
        first = np.array(is_sized), is_logged, targets, least_sizes, families, are_positive
        _, rows, shared, _ = cls(*first, *[np.empty(0)] * 4)._unscaled(contexts)
        centre = _mean(shared)
        spread = np.sqrt(_mean(np.square(shared - centre)))
        return cls(*first, centre, np.where(spread > 1e-6, spread, np.inf), *_components(rows))

    def design(self, contexts: Sequence[Context]) -> Design:
        """The members' inputs."""
        linear, rows, shared, levels = self._unscaled(contexts)
        shared = np.nan_to_num((shared - self.centre) / self.spread)
        components = np.einsum("nuk,kuc->nkc", rows - self.means, self.axes)
        summary = np.hstack([shared, components.reshape(len(shared), -1)])
        return Design(linear, rows, shared, summary, levels)

    def _unscaled(self, contexts: Sequence[Context]) -> tuple[np.ndarray, ...]:
        values, pasts = _families_of(contexts), contexts[0].past.shape[1]
        shared = [np.array([context.shared for context in contexts], float)]
        if self.is_sized:
            sizes = _sizes_of(values, self.least_sizes)
            values = values / sizes
            shared.append(np.log(sizes[:, 0]))
        values = np.nan_to_num(values / self.families, nan=1.0)
        levels, rows = np.ones(values.shape[:2]), values
        if pasts and self.is_logged and not self.is_sized:
            levels = np.maximum(values[..., -1], _LEAST_LEVEL)
            rows = np.concatenate(
                [values[..., :-pasts], values[..., -pasts:] / levels[..., None]], -1
            )
            shared.append(np.log(levels).mean(1, keepdims=True))
        linear = np.where(self.is_logged & self.are_positive, logarithm(values), values)
        return linear, rows, np.hstack(shared), levels


def logarithm(values: np.ndarray) -> np.ndarray:
    """Of values whose typical size is 1, and which are seldom negative."""
    return np.log(np.maximum(values, 0) + SHIFT)


def _families_of(contexts: Sequence[Context]) -> np.ndarray:
    return np.array([np.hstack([context.own, context.past]) for context in contexts], float)


def _sizes_of(values: np.ndarray, least: np.ndarray) -> np.ndarray:
    return np.maximum(np.abs(values).mean(1, keepdims=True), least)


def _mean(values: np.ndarray) -> np.ndarray:
    """Over the periods that have a value, or 0 if none has."""
    return np.nansum(values, 0) / np.maximum(1, (~np.isnan(values)).sum(0))


def _typical(values: np.ndarray) -> np.ndarray:
    """The mean absolute value, with the sign of the mean."""
    sizes = _mean(np.abs(values))
    return np.where(sizes > 0, sizes, 1) * np.where(_mean(values) < 0, -1, 1)


def _components(rows: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A weak component is scaled up only half the way, as it is mostly noise."""
    from sklearn.utils.extmath import randomized_svd

    means, count = rows.mean(0), min(COMPONENTS, *rows.shape[:2])
    axes = np.zeros((rows.shape[2], rows.shape[1], count))
    for family, centred in enumerate(np.moveaxis(rows - means, 2, 0)):
        _, strengths, directions = randomized_svd(centred, count, random_state=0)
        deviations = np.sqrt(strengths * strengths[0] / len(rows))
        axes[family] = directions.T / np.where(strengths > 1e-5, deviations, np.inf)
    return means, axes
