"""Multiplicative perturbation."""

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.perturbation.perturbed import Perturbed


class PerturbedMultiplicative(Perturbed):
    """Smooths an oracle f by averaging its solutions under noise that keeps θ's signs.

    The output is E[f(θ ⊙ exp(εZ − ε²/2))] for Gaussian Z, with Jacobian E[f(…) Zᵀ] / (εθ). It suits
    oracles such as Dijkstra's algorithm. A zero in θ is never perturbed, and gets no gradient
    through the output. Combines with `FenchelYoungLoss`, whose gradient uses the scaled mean
    E[exp(εZ − ε²/2) ⊙ f(…)], and with `ImitationLoss`, `Pushforward` and any torch loss.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        epsilon: the scale ε of the noise; 0.1 changes each entry of θ by about 10%.
        nb_samples: how many noisy copies of each θ are solved in one pass.
        seed: starts the layer's private noise. By default it is drawn from torch's generator.
        variance_reduction: whether each sample is compared with the mean of the others, which
            makes gradients through the output less noisy and adds no bias.

    See Dalle et al. (2022).

    >>> layer = PerturbedMultiplicative(one_hot_argmax, nb_samples=20_000, seed=0)
    >>> layer(torch.tensor([[2.0, 2.0, -9.0]])).round(decimals=1)
    tensor([[0.5000, 0.5000, 0.0000]])
    """

    def scale_and_shift(self, noise: Tensor) -> tuple[Tensor, None]:
        # NumPy's exp is serial, so no bit of it depends on the thread count.
        exponent = self.epsilon * noise.numpy()
        exponent -= self.epsilon**2 / 2
        return torch.from_numpy(np.exp(exponent, out=exponent)), None

    def score_factor(self, theta: Tensor) -> Tensor:
        negligible = theta.abs() < torch.finfo(theta.dtype).tiny ** 0.5
        return torch.where(negligible, 0.0, 1 / (self.epsilon * theta))
