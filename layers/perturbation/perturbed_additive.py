"""Additive perturbation."""

import torch
from torch import Tensor

from inferopt.layers.oracles.wrappers import OracleLike
from inferopt.layers.perturbation.noise import NoiseLike, as_noise
from inferopt.layers.perturbation.perturbed import Perturbed


class PerturbedAdditive(Perturbed):
    """Smooths an oracle f by averaging its solutions under additive noise.

    The output is E[f(θ + εZ)], with Jacobian E[f(θ + εZ) Zᵀ] / ε for Gaussian Z. The noise can
    change θ's signs, so the oracle must accept any θ. Combines with `FenchelYoungLoss`,
    `ImitationLoss`, `Pushforward`, and any torch loss on its output.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        epsilon: the scale ε of the noise. Only its size relative to θ matters.
        nb_samples: how many noisy copies of each θ are solved in one pass.
        seed: starts the layer's private noise. By default it is drawn from torch's generator.
        variance_reduction: whether each sample is compared with the mean of the others, which
            makes gradients through the output less noisy and adds no bias.
        noise: the law of Z: "gaussian", "gumbel" or a scalar torch distribution.

    See Berthet et al. (2020), "Learning with Differentiable Perturbed Optimizers".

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
