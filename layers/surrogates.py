"""Layers that return the oracle's answer, and make up a useful gradient for it."""

import torch
from torch import Tensor, nn

from inferopt.layers.core.batch import Block, require_finite
from inferopt.layers.core.gradients import with_gradient
from inferopt.layers.core.layer import Layer, SeededLayer
from inferopt.layers.core.objective import warn_if_beaten
from inferopt.layers.oracles.oracle import Oracle
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle
from inferopt.layers.perturbation.noise import NoiseLike, as_noise
from inferopt.layers.support.arguments import (
    require_bool,
    require_int,
    require_non_negative,
    require_positive,
)


class Interpolation(Layer):
    """Returns the oracle's solution f(θ), and finds a gradient with one more solve.

    For an incoming gradient d, it passes back (f(θ) − f(θ − λd)) / λ. That step may change θ's
    signs. Combines with any torch loss on its output.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        lam: the step λ. It multiplies the incoming gradient, so the right value depends on the
            loss's scale and reduction.

    See Vlastelica et al. (2020), "Differentiation of Blackbox Combinatorial Solvers".

    >>> theta = torch.tensor([[1.0, 0.0]], requires_grad=True)
    >>> Interpolation(one_hot_argmax, lam=2.0)(theta)[0, 0].backward()
    >>> theta.grad
    tensor([[ 0.5000, -0.5000]])
    """

    def __init__(self, oracle: OracleLike, lam: float = 10.0) -> None:
        super().__init__()
        self.oracle, self.lam = _linear_oracle(self, oracle), require_positive("lam", lam)

    def output(self, block: Block) -> Tensor:
        return _interpolate(self.oracle, block, block.theta.detach()[:, None], self.lam)


class AdaptiveStep(nn.Module):
    """λ = α‖θ‖ / ‖d‖ for the incoming gradient d, so that the loss's scale does not matter.

    α starts at 1. It shrinks while steps change over `wanted` entries of each solution, on average,
    and grows otherwise. It moves by a factor, where the paper adds a constant, so that short
    trainings reach the right size.
    """

    alpha: Tensor
    changed: Tensor
    wanted, factor, memory = 1.0, 1.02, 0.9

    def __init__(self) -> None:
        super().__init__()
        self.register_buffer("alpha", torch.tensor(1.0))
        self.register_buffer("changed", torch.tensor(self.wanted))

    def size(self, theta: Tensor, incoming: Tensor) -> float:
        lengths = [float(part.double().norm()) or 1.0 for part in (theta, incoming)]
        return float(self.alpha) * lengths[0] / lengths[1]

    def adapt(self, differences: Tensor) -> None:
        """`differences` is f(θ + εZ) − f(θ − λd + εZ), of shape (instances, samples, *shape)."""
        sizes = differences.abs().flatten(2)
        changed = float((sizes > 1e-6 * sizes.max()).sum(2).double().mean())
        self.changed.mul_(self.memory).add_((1 - self.memory) * changed)
        factor = 1 / self.factor if self.changed > self.wanted else self.factor
        self.alpha.mul_(factor).clamp_(1e-4, 1e2)


class ImplicitMLE(SeededLayer):
    """Implicit maximum likelihood estimation, which is `Interpolation` under noise.

    It returns the mean of f(θ + εZ). For an incoming gradient d, it passes back the mean of
    (f(θ + εZ) − f(θ − λd + εZ)) / λ, with the same noise in both terms. Combines with any torch
    loss on its output.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        lam: the step λ. It multiplies the incoming gradient, so the right value depends on the
            loss's scale and reduction. "adaptive" finds it during training; see `AdaptiveStep`.
        epsilon: the scale ε of the noise; 0 gives `Interpolation`.
        nb_samples: how many noisy copies of each θ are solved in one pass.
        seed: starts the layer's private noise. By default it is drawn from torch's generator.
        noise: the law of Z: "gumbel", "gaussian" or a scalar torch distribution.

    See Niepert et al. (2021), "Implicit MLE: Backpropagating Through Discrete Exponential Family
    Distributions", and Minervini et al. (2023), "Adaptive Perturbation-Based Gradient Estimation
    for Discrete Latent Variable Models".

    >>> ImplicitMLE(one_hot_argmax, epsilon=0.1, seed=0)(torch.tensor([[5.0, 0.0]]))
    tensor([[1., 0.]])
    """

    def __init__(
        self,
        oracle: OracleLike,
        lam: float | str = 10.0,
        epsilon: float = 1.0,
        nb_samples: int = 1,
        seed: int | None = None,
        noise: NoiseLike = "gumbel",
    ) -> None:
        super().__init__(seed)
        self.oracle = _linear_oracle(self, oracle)
        if isinstance(lam, str) and lam != "adaptive":
            raise ValueError(f"lam must be a positive number or adaptive, got {lam!r}")
        self.lam = AdaptiveStep() if isinstance(lam, str) else require_positive("lam", lam)
        self.epsilon = require_non_negative("epsilon", epsilon)
        self.nb_samples = require_int("nb_samples", nb_samples)
        self.noise = as_noise(noise)

    def output(self, block: Block) -> Tensor:
        theta = block.theta.detach()
        noise = self.noise.sample((len(theta), self.nb_samples, *theta.shape[1:]), self.generator)
        objectives = theta[:, None] + self.epsilon * noise.to(theta.dtype)
        return _interpolate(self.oracle, block, objectives, self.lam)


class IdentityRelaxation(Layer):
    """Returns the oracle's solution, and passes the incoming gradient back unchanged.

    It makes no further oracle call. Combines with any torch loss on its output.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        normalize: whether the gradient goes back through θ / ‖θ‖, so that training cannot just
            shrink θ.

    See Sahoo et al. (2023), "Backpropagation through Combinatorial Algorithms: Identity with
    Projection Works".

    >>> theta = torch.tensor([[1.0, 0.0]], requires_grad=True)
    >>> IdentityRelaxation(one_hot_argmax)(theta)[0, 1].backward()
    >>> theta.grad
    tensor([[0., 1.]])
    """

    def __init__(self, oracle: OracleLike, normalize: bool = False) -> None:
        super().__init__()
        self.oracle, self.normalize = (
            _linear_oracle(self, oracle),
            require_bool("normalize", normalize),
        )

    def output(self, block: Block) -> Tensor:
        theta = block.theta
        if self.normalize:
            norms = theta.flatten(1).norm(dim=1, keepdim=True)
            theta = (theta.flatten(1) / torch.where(norms > 0, norms, 1)).reshape(theta.shape)
        return block.solve(self.oracle, block.theta) + (theta - theta.detach())


def _linear_oracle(layer: Layer, oracle: OracleLike) -> Oracle:
    oracle = as_oracle(oracle)
    if oracle.g is not None:
        raise ValueError(
            f"{type(layer).__name__} adds the gradient in y to θ, so it cannot use an objective "
            "with g. Make the oracle return g(y) itself"
        )
    return oracle


def _interpolate(
    oracle: Oracle, block: Block, objectives: Tensor, lam: float | AdaptiveStep
) -> Tensor:
    solutions = block.solve_samples(oracle, objectives)

    def backward(incoming: Tensor) -> Tensor:
        require_finite("the incoming gradient", incoming, block.start)
        step = lam.size(block.theta, incoming) if isinstance(lam, AdaptiveStep) else lam
        moved = block.solve_samples(oracle, objectives - step * incoming[:, None])
        warn_if_beaten(oracle, block, objectives[:, 0], solutions[:, 0], moved[:, 0])
        if isinstance(lam, AdaptiveStep) and lam.training and incoming.any():
            lam.adapt(solutions - moved)
        return (solutions - moved).mean(1) / step

    return with_gradient(block.theta, solutions.mean(1), backward)
