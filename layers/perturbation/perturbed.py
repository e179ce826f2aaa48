"""What additive and multiplicative perturbations share: a noisy objective that is affine in θ."""

from collections.abc import Callable, Iterator

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Block, inner
from inferopt.layers.core.layer import RegularizedLayer
from inferopt.layers.core.objective import best_known_terms
from inferopt.layers.oracles.wrappers import OracleLike
from inferopt.layers.perturbation.noise import Gaussian, Noise
from inferopt.layers.perturbation.sampled import SampledLayer
from inferopt.layers.support.arguments import require_positive

# Numbers drawn at a time, which bounds the memory of a Fenchel-Young step.
CHUNK_SIZE = 2**20


class Perturbed(SampledLayer, RegularizedLayer):
    """The expected maximum of such an objective is convex in θ, which defines a regularisation."""

    def __init__(
        self,
        oracle: OracleLike,
        epsilon: float = 1.0,
        nb_samples: int = 10,
        seed: int | None = None,
        variance_reduction: bool = True,
    ) -> None:
        super().__init__(oracle, nb_samples, seed, variance_reduction)
        self.epsilon = require_positive("epsilon", epsilon)
        self.noise: Noise = Gaussian()

    def scale_and_shift(self, noise: Tensor) -> tuple[Tensor | None, Tensor | None]:
        """The a and b of the perturbed objective a ⊙ θ + b. None means a = 1 or b = 0."""
        raise NotImplementedError

    def score_factor(self, theta: Tensor) -> Tensor | float:
        """What turns the noise's score into the gradient in θ of the log-density."""
        raise NotImplementedError

    def draw(self, theta: Tensor) -> tuple[Tensor, Callable[[], Tensor]]:
        noise = torch.cat(list(self._noise_chunks(theta)), dim=1)
        objectives = _perturb(theta, *self.scale_and_shift(noise))
        return objectives, lambda: self.noise.score(noise) * self.score_factor(theta[:, None])

    def conjugate(self, block: Block, target: Tensor | None = None) -> Tensor:
        theta = block.theta.detach()
        slope = torch.zeros_like(theta, dtype=torch.float64)
        offset = torch.zeros(len(theta), dtype=torch.float64)
        for noise in self._noise_chunks(theta):
            scale, shift = self.scale_and_shift(noise)
            g, h = best_known_terms(self.oracle, block, _perturb(theta, scale, shift), target)
            slope += _sum_over_samples(g, scale)
            offset += h.sum(1)
            if shift is not None:
                offset += _sum_over_samples(g, shift).flatten(1).sum(1)
        return inner(block.theta, slope / self.nb_samples) + offset / self.nb_samples

    def _noise_chunks(self, theta: Tensor) -> Iterator[Tensor]:
        step = max(1, CHUNK_SIZE // max(1, theta.numel()))
        for done in range(0, self.nb_samples, step):
            shape = (len(theta), min(step, self.nb_samples - done), *theta.shape[1:])
            yield self.noise.sample(shape, self.generator).to(theta.dtype)

    def extra_repr(self) -> str:
        return f"{self.oracle.name}, epsilon={self.epsilon}, nb_samples={self.nb_samples}"


# Work on all the samples is left to NumPy: after each large operation torch's threads spin for
# milliseconds, on the cores that the oracle's threads need.


@np.errstate(over="ignore", invalid="ignore")  # the oracle's checks name the instance
def _perturb(theta: Tensor, scale: Tensor | None, shift: Tensor | None) -> Tensor:
    values = theta.numpy()[:, None]
    values = values if scale is None else values * scale.numpy()
    return torch.from_numpy(values if shift is None else values + shift.numpy())


def _sum_over_samples(values: Tensor, factors: Tensor | None) -> Tensor:
    if factors is None:
        return torch.from_numpy(values.numpy().sum(1))
    return torch.from_numpy(np.einsum("nk...,nk...->n...", values.numpy(), factors.numpy()))
