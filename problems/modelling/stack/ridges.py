"""The stack's two linear members: a ridge with shared slopes, and one with a kernel."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from inferopt.problems.modelling.stack.design import SHIFT, Design, logarithm
from inferopt.problems.modelling.tuner import Tuner

SHARED_PENALTIES, OWN_PENALTIES = (1e-4, 3e-3, 0.1), (1e-3, 0.01, 0.1, 1.0, 10.0)
WIDTHS, KERNEL_PENALTIES = (0.2, 0.8), (0.003, 0.02, 0.12, 0.7, 4.0)
#: Random Fourier features stand for the kernel. Time then grows in step with the periods, and a
#: stored model holds no training period.
FOURIER_FEATURES = 800

Folds = Sequence[np.ndarray]


@dataclass(frozen=True)
class SharedRidge:
    """Slopes that all unknowns share, plus each one's departure from them.

    Attributes:
        order: the unknowns in their natural order, in which each sees its two neighbours.
        centre, spread: standardise the features.
        weights: for each unknown, its intercept and its slopes.
        factors: turn the exponential of a predicted logarithm into a mean. Empty with no logarithm.
    """

    order: np.ndarray
    centre: np.ndarray
    spread: np.ndarray
    weights: np.ndarray
    factors: np.ndarray

    @classmethod
    def fit(
        cls, design: Design, targets: np.ndarray, folds: Folds, order: np.ndarray, is_logged: bool
    ) -> tuple["SharedRidge", np.ndarray]:
        """Return it, and each period's prediction by a fit that has not seen its fold."""
        features = _with_neighbours(design, order)
        centre, spread = features.mean(0), features.std((0, 1))
        spread = np.where(spread > 1e-6, spread, np.inf)
        inputs = _with_ones((features - centre) / spread).swapaxes(0, 1)
        wanted = (logarithm(targets) if is_logged else targets).T[..., None]
        sums = [
            (_products(inputs[:, f], inputs[:, f]), _products(inputs[:, f], wanted[:, f]))
            for f in folds
        ]
        gram, moments = (np.sum(parts, 0) for parts in zip(*sums, strict=True))

        def held_out(penalties: tuple[float, float]) -> np.ndarray:
            predicted = np.empty(targets.shape)
            for fold, (its_gram, its_moments) in zip(folds, sums, strict=True):
                weights = _pooled_weights(gram - its_gram, moments - its_moments, *penalties)
                predicted[fold] = (inputs[:, fold] @ weights)[..., 0].T
            return predicted

        def error(penalties: tuple[float, float]) -> float:
            return float(np.square(held_out(penalties) - wanted[..., 0].T).mean())

        best = Tuner(error).best_of(product(SHARED_PENALTIES, OWN_PENALTIES))
        predicted, factors = held_out(best), np.empty(0)
        if is_logged:
            factors = np.exp(wanted[..., 0].T - predicted).mean(0)
        fit = cls(order, centre, spread, _pooled_weights(gram, moments, *best)[..., 0], factors)
        return fit, fit._as_targets(predicted)

    def predict(self, design: Design) -> np.ndarray:
        inputs = _with_ones((_with_neighbours(design, self.order) - self.centre) / self.spread)
        return self._as_targets((inputs * self.weights).sum(-1))

    def _as_targets(self, predicted: np.ndarray) -> np.ndarray:
        if not len(self.factors):
            return predicted
        return np.exp(np.minimum(predicted, 4)) * self.factors - SHIFT  # at most 50 times the mean


def _with_neighbours(design: Design, order: np.ndarray) -> np.ndarray:
    own, ranks = design.linear, np.argsort(order)
    before, after = (order[np.clip(ranks + step, 0, len(order) - 1)] for step in (-1, 1))
    of_period = np.hstack([own.mean(1), design.shared])[:, None].repeat(len(order), 1)
    return np.concatenate([own, own[:, before], own[:, after], of_period], -1)


def _with_ones(features: np.ndarray) -> np.ndarray:
    return np.insert(features, 0, 1, axis=-1)


def _products(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    return left.swapaxes(-1, -2) @ right


def _pooled_weights(
    grams: np.ndarray, moments: np.ndarray, shared_penalty: float, own_penalty: float
) -> np.ndarray:
    """The exact minimum, by eliminating each unknown's departure. Intercepts are free."""
    count, width = grams[0, 0, 0], grams.shape[1]
    penalised = np.diag([1e-9, *[1.0] * (width - 1)])
    solved = np.linalg.solve(grams + own_penalty * count * penalised, np.dstack([grams, moments]))
    left = np.dstack([grams, moments]) - grams @ solved
    ridge = shared_penalty * count * np.eye(width)
    shared = np.linalg.solve(left[..., :-1].mean(0) + ridge, left[..., -1:].mean(0))
    return shared + solved[..., -1:] - solved[..., :-1] @ shared


@dataclass(frozen=True)
class KernelRidge:
    """A Gaussian kernel plus a linear one and a constant, on the summary of a period."""

    frequencies: np.ndarray
    phases: np.ndarray
    weights: np.ndarray

    @classmethod
    def fit(
        cls, design: Design, targets: np.ndarray, folds: Folds
    ) -> tuple["KernelRidge", np.ndarray]:
        """Return it, and each period's prediction by a fit that has not seen its fold."""
        wanted = targets / design.levels - 1

        def candidates() -> Iterator[tuple[KernelRidge, np.ndarray]]:
            for width in WIDTHS:
                frequencies, phases = _fourier_features(design.summary, width)
                inputs = _expanded(design.summary, frequencies, phases)
                for weights, held_out in ridge_fits(inputs, wanted, folds, KERNEL_PENALTIES):
                    yield cls(frequencies, phases, weights), design.levels * (1 + held_out)

        tuner = Tuner[tuple[KernelRidge, np.ndarray]](
            lambda one: np.square(one[1] - targets).mean()
        )
        return tuner.best_of(candidates())

    def predict(self, design: Design) -> np.ndarray:
        inputs = _expanded(design.summary, self.frequencies, self.phases)
        return design.levels * (1 + inputs @ self.weights)


def ridge_fits(
    inputs: np.ndarray, targets: np.ndarray, folds: Folds, penalties: Sequence[float]
) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """For each penalty on the sum of squares, the weights and the predictions out of fold."""
    from scipy.linalg import cho_factor, cho_solve

    sums = [(inputs[fold].T @ inputs[fold], inputs[fold].T @ targets[fold]) for fold in folds]
    gram, moments = (np.sum(parts, 0) for parts in zip(*sums, strict=True))
    for penalty in penalties:
        ridge, held_out = gram + penalty * np.eye(inputs.shape[1]), np.empty(targets.shape)
        for fold, (its_gram, its_moments) in zip(folds, sums, strict=True):
            held_out[fold] = inputs[fold] @ cho_solve(
                cho_factor(ridge - its_gram), moments - its_moments
            )
        yield cho_solve(cho_factor(ridge), moments), held_out


def _fourier_features(summary: np.ndarray, width: float) -> tuple[np.ndarray, np.ndarray]:
    """For exp(−width d² / mean d²)."""
    rng, count = np.random.default_rng(0), min(FOURIER_FEATURES, 2 * len(summary))
    mean_square = 2 * summary.var(0).sum() or 1.0
    frequencies = rng.normal(0, np.sqrt(2 * width / mean_square), (summary.shape[1], count))
    return frequencies.astype(np.float32), rng.uniform(0, 2 * np.pi, count)


def _expanded(summary: np.ndarray, frequencies: np.ndarray, phases: np.ndarray) -> np.ndarray:
    waves = np.cos(summary @ frequencies + phases) * np.sqrt(2 / len(phases))
    return _with_ones(np.hstack([waves, summary * np.sqrt(0.5 / max(1, summary.shape[1]))]))
