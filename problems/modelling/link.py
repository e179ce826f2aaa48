"""A regression for costs of one sign whose noise grows with them: θ = ±(a + exp(wᵀx + b)).

Features and targets have the shapes that `ridge` describes.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import torch

from inferopt.problems.modelling.ridge import LinearFit, fit_ridges

_STEPS, _LEARNING_RATE = 400, 0.03
# Of an entry's mean size, the least that its logarithm is taken of.
_LEAST_SIZE = 1e-3
# How far an exponent may pass the largest of training, for features unlike any of those.
_HEADROOM = 1.0


@dataclass(frozen=True)
class LinkFit:
    """θ = sign × (offsets + exp(min(intercepts + weights · features, ceiling))).

    `weights` has one row, or one for each entry.
    """

    weights: np.ndarray
    intercepts: np.ndarray
    offsets: np.ndarray
    ceiling: np.ndarray
    sign: np.ndarray

    def predict(self, features: np.ndarray) -> np.ndarray:
        """θ for each instance."""
        exponents = LinearFit(self.weights, self.intercepts, np.ones(1)).predict(features)
        return self.sign * (self.offsets + np.exp(np.minimum(exponents, self.ceiling)))


def has_one_sign(targets: np.ndarray) -> bool:
    """Zeros go with either sign."""
    return bool(targets.any() and (targets.min() >= 0 or targets.max() <= 0))


class LinkRegression:
    """Fits the link to some targets. An entry that has both signs is first moved to one."""

    def __init__(self, features: np.ndarray, targets: np.ndarray) -> None:
        self._features, self._sign = features, np.array(1.0 if targets.mean() >= 0 else -1.0)
        sizes = self._sign * targets
        least = _LEAST_SIZE * np.maximum(np.abs(sizes).mean(0), _LEAST_SIZE * np.abs(sizes).mean())
        self._least = np.where(least > 0, least, 1)
        self._shift = np.where(sizes.min(0) > 0, 0, 10 * self._least - sizes.min(0))
        self._sizes = sizes + self._shift

    def by_logarithms(self, penalties: Sequence[float], per_entry: bool) -> list[LinkFit]:
        """Ridge regressions of the logarithm, with no offsets: one for each penalty."""
        logarithms = np.log(np.maximum(self._sizes, self._least))
        ceiling = np.array(logarithms.max() + _HEADROOM)
        return [
            LinkFit(fit.weights, fit.intercepts, -self._shift, ceiling, self._sign)
            for fit in fit_ridges(self._features, logarithms, penalties, per_entry)
        ]

    def deviance(self, fit: LinkFit, features: np.ndarray, targets: np.ndarray) -> float:
        """How badly it predicts other targets, by the measure that `refined` lowers."""
        true, predicted = (
            np.maximum(self._sign * theta + self._shift, self._least)
            for theta in (targets, fit.predict(features))
        )
        return float((true / predicted + np.log(predicted)).mean())

    def refined(self, start: LinkFit, penalty: float) -> LinkFit:
        """With offsets, by full-batch Adam on c / ĉ + log ĉ, the loss of a gamma regression."""
        features = torch.from_numpy(self._features.astype(np.float32))
        # In units of each entry's typical size, so that one learning rate suits all.
        typical = np.exp(np.log(np.maximum(self._sizes, self._least)).mean(0))
        sizes, ceiling, weights, intercepts, offsets = (
            torch.tensor(values, dtype=torch.float32)
            for values in (
                self._sizes / typical,
                start.ceiling - np.log(typical),
                start.weights,
                start.intercepts - np.log(typical),
                np.zeros(len(typical)),
            )
        )
        optimizer = torch.optim.Adam([weights, intercepts, offsets], _LEARNING_RATE)
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, _STEPS)
        with torch.enable_grad():
            for parameter in (weights, intercepts, offsets):
                parameter.requires_grad_()
            for _ in range(_STEPS):
                exponents = torch.minimum(entry_products(features, weights) + intercepts, ceiling)
                predicted = (offsets + exponents.exp()).clamp(min=_LEAST_SIZE)
                loss = (sizes / predicted + predicted.log()).mean()
                optimizer.zero_grad()
                (loss + penalty / 2 * weights.square().sum(1).mean()).backward()
                optimizer.step()
                schedule.step()
        weights, intercepts, offsets = (p.detach().double() for p in (weights, intercepts, offsets))
        return replace(
            start,
            weights=weights.numpy(),
            intercepts=intercepts.numpy() + np.log(typical),
            offsets=offsets.numpy() * typical - self._shift,
        )


def entry_products(features: torch.Tensor, weights: torch.Tensor) -> torch.Tensor:
    """weights · features for each entry. Either may have one row, which all entries then share."""
    if features.shape[-2] == 1:
        return features[..., 0, :] @ weights.T
    return features @ weights[0] if len(weights) == 1 else (features * weights).sum(-1)
