"""What layers have in common."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor, nn

from inferopt.layers.core.batch import Batch, Batched, Block, inner
from inferopt.layers.core.distribution import Distribution, merge_equal_atoms
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.core.objective import objective_terms
from inferopt.layers.core.penalties import Omega, omega_values
from inferopt.layers.oracles.oracle import Oracle
from inferopt.layers.support.arguments import require_int


class Layer(nn.Module):
    """A differentiable stand-in for an oracle. Subclasses work on one `Block` at a time."""

    oracle: Oracle
    generator: torch.Generator | None = None

    @in_any_mode
    def forward(self, theta: Batched, instances: Sequence[Any] | None = None) -> Any:
        """Return the layer's output for each instance: a tensor, or a list where θ is a list.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.
        """
        batch = Batch(theta, instances)
        return batch.join([self.output(block) for block in batch.blocks])

    def output(self, block: Block) -> Tensor:
        raise NotImplementedError


class SeededLayer(Layer):
    """A layer with a private generator, whose state travels in `state_dict()`.

    Without a seed it takes one from torch's global generator.
    """

    generator: torch.Generator

    def __init__(self, seed: int | None) -> None:
        super().__init__()
        seed = (
            int(torch.randint(2**62, ()))
            if seed is None
            else require_int("seed", seed, 0, 2**63 - 1)
        )
        self.generator = torch.Generator().manual_seed(seed)

    def get_extra_state(self) -> Tensor:
        return self.generator.get_state()

    def set_extra_state(self, state: Tensor) -> None:
        self.generator.set_state(state.cpu())


class RegularizedLayer(Layer):
    """A layer tied to a convex Ω, and so to a Fenchel-Young loss."""

    #: Whether the maximiser moves smoothly with θ, so that the loss has a curvature.
    is_smooth = True

    def conjugate(self, block: Block, target: Tensor | None = None) -> Tensor:
        """Ω*(θ) = max of θᵀμ − Ω(μ) per instance, with the maximiser as its gradient."""
        raise NotImplementedError

    def penalty(self, block: Block, solutions: Tensor) -> Tensor:
        """Ω(y) per instance; 0 where it has no closed form, as it does not depend on θ."""
        return torch.zeros(len(solutions), dtype=torch.float64)


class ExplicitLayer(RegularizedLayer):
    """A layer whose output maximises θᵀμ − strength · omega(μ), for an `omega` we can evaluate."""

    omega: Omega
    strength: float

    def conjugate(self, block: Block, target: Tensor | None = None) -> Tensor:
        with torch.no_grad():
            mu = self.output(block)
        return inner(block.theta, mu) - self.strength * omega_values(self.omega, mu)

    def penalty(self, block: Block, solutions: Tensor) -> Tensor:
        points, _ = objective_terms(self.oracle, block, solutions[:, None])
        return self.strength * omega_values(self.omega, points[:, 0])


class ProbabilisticLayer(Layer):
    """A layer whose output is the mean of a differentiable distribution over solutions."""

    def support(self, block: Block) -> tuple[Tensor, Tensor]:
        """Atoms (instances, k, *shape) and their differentiable float64 weights (instances, k).

        Atoms may repeat, and weights may be 0.
        """
        raise NotImplementedError

    def output(self, block: Block) -> Tensor:
        return expectation(*self.support(block))

    @in_any_mode
    def distribution(
        self, theta: Batched, instances: Sequence[Any] | None = None
    ) -> list[Distribution]:
        """Return each instance's distribution p(· | θ) over solutions, whose mean is the output.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.
        """
        batch = Batch(theta, instances)
        merged = [
            merge_equal_atoms(atoms, weights)
            for block in batch.blocks
            for atoms, weights in zip(*self.support(block), strict=True)
        ]
        return [
            Distribution(batch.restore(atoms), batch.restore(weights), self.generator)
            for atoms, weights in merged
        ]


def expectation(values: Tensor, weights: Tensor) -> Tensor:
    """The weighted sum over axis 1, in float64 so that a large common offset costs no digits."""
    return torch.einsum("nk,nk...->n...", weights, values.double())
