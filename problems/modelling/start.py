"""The two-stage fit that a model starts from, and learns corrections to."""

from dataclasses import dataclass
from typing import Any, cast

import numpy as np
import torch
from torch import Tensor

from inferopt.problems.modelling.predictor import Predictor
from inferopt.problems.modelling.ridge import LinearFit

STARTS = ("two_stage", "zero")
# Chosen on the validation splits of the energy, battery and example tables.
CORRECTION = 0.5


@dataclass(frozen=True)
class Start:
    """θ is the ridge regression's, plus the encoder's output times `scale`.

    That scale follows the regression's error, and shrinks with the number of features, all of whose
    weights Adam moves at once. So one learning rate suits a good fit and a poor one.
    """

    ridge: Predictor
    scale: float

    @classmethod
    def of(cls, ridge: Predictor, inputs: np.ndarray, targets: np.ndarray) -> "Start":
        """From a ridge regression, and the data that it was fitted to."""
        sizes = 1 if ridge.sizes is None else ridge.sizes.of(targets)
        error = (targets / sizes - ridge.model.predict(inputs)).std()
        # With more features than instances, the training error says nothing.
        return cls(ridge, float(CORRECTION * max(error, 0.05) / np.sqrt(inputs.shape[-1])))

    def corrected(self, inputs: np.ndarray, correction: Tensor) -> Tensor:
        """In units of each instance's size, if the regression has sizes."""
        fit = cast(LinearFit, self.ridge.model)
        first, scales = (
            torch.from_numpy(array).to(correction.dtype).to(correction.device)
            for array in (fit.predict(inputs), self.scale * fit.spreads)
        )
        return first + scales * correction

    def to_json(self) -> dict[str, Any]:
        """As a stored model holds it."""
        return {"ridge": self.ridge.to_text(), "scale": self.scale}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> "Start":
        """The inverse of `to_json`."""
        return cls(Predictor.from_text(stored["ridge"]), stored["scale"])
