"""Multiplicative perturbation."""

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.perturbed import Perturbed


class PerturbedMultiplicative(Perturbed):
    """f̂(θ) = E[f(θ ⊙ exp(εZ − ε²/2))], with Jacobian E[f(…) Zᵀ] / (εθ) for Gaussian Z.

    The noise keeps θ's signs and its mean, so it suits oracles such as Dijkstra's algorithm. A
    zero in θ is never perturbed, and gets no gradient through the output. Combines with
    `FenchelYoungLoss`, whose gradient uses the scaled mean E[exp(εZ − ε²/2) ⊙ f(…)], and with
    `ImitationLoss`, `Pushforward` and any torch loss on its output. See Dalle et al. (2022).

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
