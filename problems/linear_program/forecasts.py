"""Forecasts of θ for cases, and the start that a network takes from the stack."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.problems.modelling.predictor import Predictor
from inferopt.problems.modelling.stack.stack import sizes_of
from inferopt.problems.modelling.start import CORRECTION
from inferopt.problems.programs.cases.history_fits import HistoryFits
from inferopt.problems.programs.cases.instance import Case


def inputs_of(cases: Sequence[Case]) -> np.ndarray:
    """What a regression sees of each case."""
    return np.array([case.features if case.inputs is None else case.inputs for case in cases])


@dataclass(frozen=True)
class PriceForecasts:
    """Each gives θ. A price in the table is θ times `price`, which has the objective's sign."""

    fits: HistoryFits
    price: float

    def by_regression(self, predictor: Predictor, cases: Sequence[Case]) -> np.ndarray:
        """By one of the tuned ones."""
        return self.kept(predictor.predict(inputs_of(cases)))

    def by_stack(self, cases: Sequence[Case]) -> np.ndarray:
        """From their contexts."""
        return self.kept(self.fits.forecasts(cases).values / self.price)

    def by_user(self, cases: Sequence[Case]) -> np.ndarray:
        """As it stands, since that is what they decide with today."""
        return np.array([case.current for case in cases]) / self.price

    def kept(self, thetas: np.ndarray) -> np.ndarray:
        """Within the bounds and orderings that have always held."""
        prices = thetas * self.price
        kept = self.fits.kept(prices)
        return np.where(kept == prices, thetas, kept / self.price)


@dataclass(frozen=True)
class StackStart:
    """θ is the stack's, with the encoder's output times `scales` added to its shape.

    Attributes:
        scales: follow each entry's error, as those of a `Start` do.
        deviation: of the true shapes. None where the stack does not tell shape from size.
        least: the least size of θ that counts.
    """

    forecasts: PriceForecasts
    scales: list[float]
    deviation: float | None
    least: float

    @classmethod
    def fit(
        cls, forecasts: PriceForecasts, cases: Sequence[Case], thetas: np.ndarray
    ) -> "StackStart":
        """From the training cases, and their true θ."""
        fits, prices = forecasts.fits, thetas * forecasts.price
        is_sized = fits.stack is not None and bool(fits.stack.scales.is_sized)
        least = float(np.abs(thetas).mean()) / 100 or 1.0
        shapes = prices / sizes_of(prices, least * abs(forecasts.price)) if is_sized else prices
        errors = (shapes - fits.forecasts(cases, out_of_fold=True).shapes).std(0)
        scales = CORRECTION * np.maximum(errors, 0.05 * shapes.std())
        scales /= np.sqrt(inputs_of(cases[:1]).shape[-1])
        deviation = float(shapes.std()) or 1.0
        return cls(forecasts, scales.tolist(), deviation if is_sized else None, least)

    def of(self, theta: np.ndarray) -> np.ndarray:
        """The size by which a true θ is divided, for a `theta` that `is_scaled`."""
        return sizes_of(theta, self.least) * (self.deviation or 1.0)

    def theta(
        self, cases: Sequence[Case], output: Tensor, is_training: bool, is_scaled: bool
    ) -> Tensor:
        """In training, the stack has not seen these cases, and errs as it will later."""
        shapes, sizes = self.forecasts.fits.forecasts(cases, out_of_fold=is_training)
        price = self.forecasts.price
        factors = np.sign(price) / (self.deviation or 1.0) if is_scaled else sizes / price
        first, scales = (
            torch.from_numpy(array).to(output.dtype).to(output.device)
            for array in (shapes * factors, np.array(self.scales) * np.abs(factors))
        )
        return first + scales * output

    def to_json(self) -> dict[str, Any]:
        """All but the `forecasts`."""
        return {"scales": self.scales, "deviation": self.deviation, "least": self.least}
