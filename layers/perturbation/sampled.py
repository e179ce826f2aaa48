"""Monte-Carlo estimates of p(v | θ) = P(f(noisy θ) = v), differentiated through the density."""

from collections.abc import Callable
from functools import partial

import torch
from torch import Tensor

from inferopt.layers.core.batch import Block
from inferopt.layers.core.gradients import with_gradient
from inferopt.layers.core.layer import ProbabilisticLayer, SeededLayer
from inferopt.layers.core.objective import warn_if_beaten
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle
from inferopt.layers.support.arguments import require_bool, require_int


class SampledLayer(SeededLayer, ProbabilisticLayer):
    """Solves `nb_samples` noisy copies of θ.

    With `variance_reduction`, each sample is compared with the mean of the others, which adds no
    bias and no oracle call. A lone sample is compared with f(θ), at one more call.
    """

    def __init__(
        self, oracle: OracleLike, nb_samples: int, seed: int | None, variance_reduction: bool
    ) -> None:
        super().__init__(seed)
        self.oracle = as_oracle(oracle)
        self.nb_samples = require_int("nb_samples", nb_samples)
        self.variance_reduction = require_bool("variance_reduction", variance_reduction)

    def draw(self, theta: Tensor) -> tuple[Tensor, Callable[[], Tensor]]:
        """Noisy objectives (instances, samples, *shape), and how to get their ∇θ log density."""
        raise NotImplementedError

    def support(self, block: Block) -> tuple[Tensor, Tensor]:
        theta = block.theta.detach()
        objectives, find_score = self.draw(theta)
        atoms = block.solve_samples(self.oracle, objectives)
        if self.nb_samples > 1:
            warn_if_beaten(self.oracle, block, objectives[:, 0], atoms[:, 0], atoms[:, -1])
        weights = torch.full(atoms.shape[:2], 1 / self.nb_samples, dtype=torch.float64)
        if not (torch.is_grad_enabled() and block.theta.requires_grad):
            return atoms, weights
        score = find_score()
        if self.variance_reduction and self.nb_samples == 1:
            atoms = torch.cat([atoms, block.solve(self.oracle, theta)[:, None]], dim=1)
            weights = torch.cat([weights, torch.zeros_like(weights)], dim=1)
            score = torch.cat([score, torch.zeros_like(score)], dim=1)
        return atoms, with_gradient(block.theta, weights, partial(self._estimate, score))

    def _estimate(self, score: Tensor, values: Tensor) -> Tensor:
        """The score-function estimate of the gradient of the samples' mean value."""
        count = values.shape[1]
        if self.variance_reduction:
            # Exact zeros where all values are equal; for a lone sample, the comparison with f(θ).
            values = values - values[:, -1:]
            if self.nb_samples > 1:
                values = values - values.mean(1, keepdim=True)
        values = values / (count - 1 if self.variance_reduction else count)
        return torch.einsum("nk,nk...->n...", values.to(score.dtype), score)
