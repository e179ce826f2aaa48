"""Perturbation by any distribution that depends on θ."""

from collections.abc import Callable

import torch
from torch import Tensor
from torch.distributions import Distribution

from inferopt.layers.oracles.wrappers import OracleLike
from inferopt.layers.perturbation.noise import sample_privately
from inferopt.layers.perturbation.sampled import SampledLayer


class PerturbedOracle(SampledLayer):
    """Smooths an oracle f by averaging its solutions under any noise that depends on θ.

    The output is E[f(η)] for η ~ perturbation(θ), with Jacobian E[f(η) ∇θ log density(η)ᵀ].
    Combines with `Pushforward` and any torch loss on its output. It defines no regularisation, and
    so has no Fenchel-Young loss.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        perturbation: gets θ with two leading axes, for instances and samples, and returns a torch
            distribution of that shape whose support does not move with θ.
        nb_samples: how many noisy copies of each θ are solved in one pass.
        seed: starts the layer's private noise. By default it is drawn from torch's generator.
        variance_reduction: whether each sample is compared with the mean of the others, which
            makes gradients through the output less noisy and adds no bias.

    >>> def gamma(theta):
    ...     return torch.distributions.Gamma(4.0, 4.0 / theta)
    >>> layer = PerturbedOracle(one_hot_argmax, gamma, nb_samples=5000, seed=0)
    >>> layer(torch.tensor([[3.0, 3.0]])).round(decimals=1)
    tensor([[0.5000, 0.5000]])
    """

    def __init__(
        self,
        oracle: OracleLike,
        perturbation: Callable[[Tensor], Distribution],
        nb_samples: int = 10,
        seed: int | None = None,
        variance_reduction: bool = True,
    ) -> None:
        super().__init__(oracle, nb_samples, seed, variance_reduction)
        if not callable(perturbation):
            raise TypeError("perturbation must be a function from θ to a torch distribution")
        self.perturbation = perturbation

    def draw(self, theta: Tensor) -> tuple[Tensor, Callable[[], Tensor]]:
        copies = theta[:, None].repeat_interleave(self.nb_samples, dim=1).requires_grad_()
        distribution = self.perturbation(copies)
        drawn = sample_privately(distribution, (), self.generator)
        if drawn.shape != copies.shape:
            raise ValueError(
                f"perturbation drew shape {tuple(drawn.shape)} for θ of shape {tuple(copies.shape)}"
            )

        def score() -> Tensor:
            return torch.autograd.grad(distribution.log_prob(drawn).sum(), copies)[0]

        return drawn.to(theta.dtype), score
