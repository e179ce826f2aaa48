"""Additive perturbation."""

import torch
from torch import Tensor

from inferopt.layers.noise import NoiseLike, as_noise
from inferopt.layers.perturbed import Perturbed
from inferopt.layers.wrappers import OracleLike


class PerturbedAdditive(Perturbed):
    """f̂(θ) = E[f(θ + εZ)], with Jacobian E[f(θ + εZ) Zᵀ] / ε for Gaussian Z.

    `noise` is "gaussian", "gumbel" or a scalar torch distribution. It changes signs, so the oracle
    must accept any θ. Combines with `FenchelYoungLoss`, `ImitationLoss`, `Pushforward`, and any
    torch loss on its output. See Berthet et al. (2020), "Learning with Differentiable Perturbed
    Optimizers".

    >>> layer = PerturbedAdditive(one_hot_argmax, nb_samples=20_000, seed=0, noise="gumbel")
    >>> layer(torch.tensor([[0.0, 1.4]])).round(decimals=1)  # softmax, up to sampling error
    tensor([[0.2000, 0.8000]])
    """

    def __init__(
        self,
        oracle: OracleLike,
        epsilon: float = 1.0,
        nb_samples: int = 10,
        seed: int | None = None,
        variance_reduction: bool = True,
        noise: NoiseLike = "gaussian",
    ) -> None:
        super().__init__(oracle, epsilon, nb_samples, seed, variance_reduction)
        self.noise = as_noise(noise)

    def scale_and_shift(self, noise: Tensor) -> tuple[None, Tensor]:
        return None, torch.from_numpy(self.epsilon * noise.numpy())

    def score_factor(self, theta: Tensor) -> float:
        return 1 / self.epsilon
