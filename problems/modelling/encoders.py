"""Encoders that give each row of features one entry of θ."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_bool, require_int, require_one_of
from inferopt.problems.contract import Encodes
from inferopt.problems.modelling.link import LinkFit, entry_products


class Scaler(nn.Module):
    """Divides each feature by its deviation in training, so that a saved model takes raw ones."""

    mean: Tensor
    deviation: Tensor

    def __init__(self, features: int) -> None:
        super().__init__()
        self.register_buffer("mean", torch.zeros(features))
        self.register_buffer("deviation", torch.ones(features))

    def fit(self, batches: Iterable[Tensor]) -> None:
        count, origin = 0, None
        total, squares = torch.zeros(2, len(self.mean), dtype=torch.float64)
        for batch in batches:
            rows = batch.reshape(-1, len(self.mean)).double()
            # Sums about a typical row stay accurate for features far from zero.
            origin = rows[0] if origin is None else origin
            count += len(rows)
            total += (rows - origin).sum(0)
            squares += (rows - origin).square().sum(0)
        if origin is not None:
            deviation = (squares / count - (total / count).square()).clamp(min=0).sqrt()
            self.mean.copy_(origin + total / count)
            self.deviation.copy_(torch.where(deviation > 0, deviation, origin.abs().clamp(min=1)))

    def forward(self, features: Tensor, centred: bool) -> Tensor:
        return (features - self.mean if centred else features) / self.deviation


class LinearEncoder(nn.Module):
    """The paper's generalised linear model, θ = wᵀφ, starting from w = 0 or from random weights.

    Where the problem asks for it, each entry of θ has its own intercept, or its own w.
    """

    def __init__(
        self, problem: Encodes, bias: bool = False, scale_features: bool = True, start: str = "zero"
    ) -> None:
        super().__init__()
        self.scales = require_bool("scale_features", scale_features)
        self.centred = require_bool("bias", bias)
        self.scaler = Scaler(problem.feature_count())
        outputs, intercepts = problem.entry_parameters()
        self.linear = nn.Linear(problem.feature_count(), outputs, bias=bias)
        self.intercepts = nn.Parameter(torch.zeros(intercepts)) if intercepts else None
        if require_one_of("start", start, ("zero", "random")) == "zero":
            for parameter in self.linear.parameters():
                nn.init.zeros_(parameter)

    def fit_features(self, features: Iterable[Tensor]) -> None:
        """The trainer calls this once, on the training instances, before the first step."""
        if self.scales:
            self.scaler.fit(features)

    def forward(self, features: Tensor) -> Tensor:
        theta = _entries(self.linear, self.scaler(features, self.centred))
        return theta if self.intercepts is None else theta + self.intercepts


class MLPEncoder(LinearEncoder):
    """The linear model, plus a small ReLU network that starts from 0 and learns what it misses."""

    def __init__(
        self,
        problem: Encodes,
        width: int = 32,
        depth: int = 1,
        bias: bool = False,
        scale_features: bool = True,
    ) -> None:
        super().__init__(problem, bias, scale_features)
        sizes = [
            problem.feature_count(),
            *[require_int("width", width, 1, 4096)] * require_int("depth", depth, 1, 32),
        ]
        self.hidden = nn.Sequential()
        for inputs in sizes[:-1]:
            self.hidden.extend([nn.Linear(inputs, width), nn.ReLU()])
        self.output = nn.Linear(width, self.linear.out_features, bias=False)
        nn.init.zeros_(self.output.weight)

    def forward(self, features: Tensor) -> Tensor:
        hidden = self.hidden(self.scaler(features, centred=True))
        return super().forward(features) + _entries(self.output, hidden)


class LinkEncoder(nn.Module):
    """θ = ±(a + exp(wᵀφ + b)), starting from the problem's tuned regression of that form."""

    unit: Tensor
    ceiling: Tensor

    def __init__(self, problem: Any) -> None:
        super().__init__()
        fit: LinkFit = problem.link_fit()
        # In units of each entry's size at the start, so that one learning rate suits them all.
        sizes = np.exp(fit.intercepts)
        self.register_buffer("unit", torch.tensor(fit.sign * sizes).float())
        self.register_buffer("ceiling", torch.tensor(fit.ceiling - fit.intercepts).float())
        self.weights = nn.Parameter(torch.tensor(fit.weights).float())
        self.intercepts = nn.Parameter(torch.zeros(len(sizes)))
        self.offsets = nn.Parameter(torch.tensor(fit.offsets / sizes).float())

    def forward(self, features: Tensor) -> Tensor:
        exponents = entry_products(features, self.weights) + self.intercepts
        return self.unit * (self.offsets + torch.minimum(exponents, self.ceiling).exp())


def _entries(layer: nn.Linear, rows: Tensor) -> Tensor:
    """One output for each row, or all outputs for a single row."""
    if layer.out_features == 1:
        return layer(rows).squeeze(-1)
    if rows.shape[-2] == 1:
        return layer(rows).squeeze(-2)
    return (rows * layer.weight).sum(-1) + (0 if layer.bias is None else layer.bias)
