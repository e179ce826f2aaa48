"""A fitted regression for θ, and its form as plain arrays."""

import json
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from inferopt.problems.modelling.forest import Forest
from inferopt.problems.modelling.link import LinkFit
from inferopt.problems.modelling.ridge import LinearFit, fit_ridges
from inferopt.problems.support.arrays import arrays_as_text, from_text, with_prefix


@dataclass(frozen=True)
class Sizes:
    """How large an instance's θ is. Dividing by it lets no instance outweigh the others in a fit.

    Attributes:
        logarithm: predicts the logarithm of the mean absolute entry.
        extremes: the least and the greatest such mean that count.
        factor: turns that mean into the size, so that scaled targets have a deviation of 1.
    """

    logarithm: LinearFit
    extremes: np.ndarray
    factor: np.ndarray

    @classmethod
    def fit(cls, features: np.ndarray, targets: np.ndarray) -> "Sizes":
        means = np.abs(targets).mean(1, keepdims=True)
        means = means.clip(means.mean() / 100 or 1)
        [fit] = fit_ridges(features.mean(1, keepdims=True), np.log(means), [0.01], per_entry=True)
        factor = (targets / means).std() or 1.0
        return cls(fit, np.array([means.min(), means.max()]), np.array(factor))

    def of(self, targets: np.ndarray) -> np.ndarray:
        return self.factor * np.abs(targets).mean(-1, keepdims=True).clip(self.extremes[0])

    def predict(self, features: np.ndarray) -> np.ndarray:
        logarithms = self.logarithm.predict(features.mean(1, keepdims=True))
        return self.factor * np.exp(logarithms.clip(*np.log(self.extremes)))


@dataclass(frozen=True)
class Predictor:
    """With `sizes`, the model was fitted to targets that were divided by them.

    `choice` holds the settings that tuning chose, with which it can be fitted again.
    """

    model: LinearFit | Forest | LinkFit
    sizes: Sizes | None = None
    choice: dict[str, Any] = field(default_factory=dict)

    def predict(self, features: np.ndarray) -> np.ndarray:
        return self.model.predict(features) * self.size(features)

    def size(self, features: np.ndarray) -> np.ndarray:
        return np.ones((len(features), 1)) if self.sizes is None else self.sizes.predict(features)

    def to_arrays(self) -> dict[str, np.ndarray]:
        arrays = {f"model.{key}": value for key, value in vars(self.model).items()}
        if self.sizes is not None:
            arrays |= {f"size.{key}": value for key, value in vars(self.sizes.logarithm).items()}
            arrays |= {"extremes": self.sizes.extremes, "factor": self.sizes.factor}
        return arrays | {"choice": np.array(json.dumps(self.choice))}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> "Predictor":
        kind = LinkFit if "model.offsets" in arrays else LinearFit
        model = (Forest if "model.roots" in arrays else kind)(**with_prefix(arrays, "model."))
        sizes = None
        if "factor" in arrays:
            logarithm = LinearFit(**with_prefix(arrays, "size."))
            sizes = Sizes(logarithm, arrays["extremes"], arrays["factor"])
        return cls(model, sizes, json.loads(str(arrays.get("choice", "{}"))))

    def to_text(self) -> str:
        """As a stored model holds it."""
        return arrays_as_text(self.to_arrays())

    @classmethod
    def from_text(cls, text: str) -> "Predictor":
        return from_text(text, cls.from_arrays)
