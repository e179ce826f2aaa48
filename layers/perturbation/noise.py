"""Noise for perturbed layers: how to draw Z, and its score −∇ log density(Z)."""

import math

import numpy as np
import torch
from torch import Tensor
from torch.distributions import Distribution, constraints

from inferopt.layers.perturbation.gaussian import gaussians
from inferopt.layers.support.arguments import require_one_of


class Noise:
    def sample(self, shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
        raise NotImplementedError

    def score(self, noise: Tensor) -> Tensor:
        raise NotImplementedError


class Gaussian(Noise):
    def sample(self, shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
        return torch.from_numpy(gaussians(_key(generator), math.prod(shape)).reshape(shape))

    def score(self, noise: Tensor) -> Tensor:
        return noise


class Gumbel(Noise):
    """Standard Gumbel noise, shifted to mean 0."""

    def sample(self, shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
        uniform = torch.rand(shape, generator=generator, dtype=torch.float64).numpy()
        return torch.from_numpy(-np.log(-np.log(uniform.clip(1e-300))) - np.euler_gamma)

    def score(self, noise: Tensor) -> Tensor:
        return -torch.expm1(-noise - np.euler_gamma)


class TorchNoise(Noise):
    """Independent draws from a user's scalar distribution."""

    def __init__(self, distribution: Distribution) -> None:
        if distribution.batch_shape or distribution.event_shape:
            raise ValueError(f"noise must be a distribution of one number, got {distribution}")
        self.distribution = distribution

    def sample(self, shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
        return sample_privately(self.distribution, shape, generator).cpu()

    def score(self, noise: Tensor) -> Tensor:
        if self.distribution.support is not constraints.real:
            raise ValueError(
                f"noise must have a density on the whole real line to give a Jacobian, unlike "
                f"{self.distribution}. FenchelYoungLoss and ImplicitMLE take any noise"
            )
        noise = noise.detach().requires_grad_()
        return -torch.autograd.grad(self.distribution.log_prob(noise).sum(), noise)[0]


def sample_privately(
    distribution: Distribution, shape: tuple[int, ...], generator: torch.Generator
) -> Tensor:
    """Torch's distributions draw from the global generator only, so borrow it and put it back."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(_key(generator))
        return distribution.sample(torch.Size(shape))


def _key(generator: torch.Generator) -> int:
    return int(torch.randint(2**62, (), generator=generator))


NAMED_NOISES = {"gaussian": Gaussian, "gumbel": Gumbel}
NoiseLike = str | Distribution


def as_noise(noise: NoiseLike) -> Noise:
    if isinstance(noise, Distribution):
        return TorchNoise(noise)
    return NAMED_NOISES[require_one_of("noise", noise, NAMED_NOISES)]()
