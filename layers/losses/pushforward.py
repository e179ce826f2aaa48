"""The expected cost, for learning by experience."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.core.batch import Batch, Batched, Block, require_finite
from inferopt.layers.core.distribution import distinct_atoms
from inferopt.layers.core.layer import ProbabilisticLayer, expectation
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.losses.loss import Loss
from inferopt.layers.oracles.oracle import OracleError


class Pushforward(Loss):
    """Learns by experience: the expected cost of a layer's solutions, for a black-box cost c.

    R(θ) = E[c(V)] for V ~ p(· | θ), with gradient Σ c(v) ∇p(v | θ). The cost is called on
    solutions only, once for each distinct one, and needs no gradient.

    Args:
        layer: a layer with a distribution over solutions, such as `PerturbedAdditive`.
        cost: returns a number or a vector for one solution. A function gets NumPy arrays. An
            `nn.Module` gets tensors in θ's dtype and device, and its weights get gradients.
        reduction: "none" for one value per instance, or "mean" or "sum" over the batch.

    See section 4 of Dalle et al. (2022).

    >>> layer = PerturbedAdditive(one_hot_argmax, nb_samples=5000, seed=0)
    >>> risk = Pushforward(layer, lambda y: [10.0, 20.0][y.argmax()])
    >>> risk(torch.zeros(1, 2)).round()
    tensor([15.])
    """

    def __init__(
        self, layer: ProbabilisticLayer, cost: Callable[..., Any], reduction: str = "none"
    ) -> None:
        super().__init__(reduction)
        if not isinstance(layer, ProbabilisticLayer):
            raise TypeError(
                "Pushforward needs a layer with a distribution over solutions, such as "
                f"PerturbedAdditive(oracle); got {type(layer).__name__}"
            )
        if not callable(cost):
            raise TypeError(f"cost must be a function or an nn.Module, got {cost!r}")
        self.layer, self.cost = layer, cost

    @in_any_mode
    def forward(self, theta: Batched, instances: Sequence[Any] | None = None) -> Any:
        """Return the expected costs: a tensor, or a list where vector costs differ in size.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            instances: one item of your own data per instance, for the oracle and the cost.
        """
        batch = Batch(theta, instances)
        values = []
        for block in batch.blocks:
            atoms, weights = self.layer.support(block)
            costs = [
                self._costs(batch, block, row, row_atoms) for row, row_atoms in enumerate(atoms)
            ]
            values.append(expectation(_stack(costs, block.start, 1), weights))
        if len({value.shape[1:] for value in values}) > 1 and self.reduction == "none":
            return batch.join(values)
        return self.reduce(batch, values)

    def _costs(self, batch: Batch, block: Block, row: int, atoms: Tensor) -> Tensor:
        distinct, index = distinct_atoms(atoms)
        solutions = (
            batch.restore(distinct) if isinstance(self.cost, nn.Module) else distinct.numpy()
        )
        values = [block.call("cost", self._one_cost, row, solution) for solution in solutions]
        costs = _stack(values, block.start + row, 0)
        require_finite("the value of cost", costs[None], block.start + row)
        return costs[index]

    def _one_cost(self, *arguments: Any) -> Tensor:
        value = self.cost(*arguments)
        if isinstance(value, Tensor):
            return value.cpu().to(torch.float64, copy=True)
        return torch.from_numpy(np.array(value, np.float64))


def _stack(values: list[Tensor], first_instance: int, instance_step: int) -> Tensor:
    for number, value in enumerate(values):
        if value.shape != values[0].shape:
            shapes = [tuple(other.shape[instance_step:]) for other in (value, values[0])]
            instance = first_instance + number * instance_step
            raise OracleError(
                f"instance {instance}: cost returned shape {shapes[0]} after {shapes[1]}"
            )
    return torch.stack(values)
