"""The realised cost of a plan, with its exact gradient in the scenarios that it was made for."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block
from inferopt.layers.core.gradients import with_gradient
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.losses.loss import Loss
from inferopt.layers.support.kernels import rest_torch_threads, thread_map
from inferopt.problems.stochastic_program.oracle import ScenarioOracle


class RealisedCostLoss(Loss):
    """Plans for the scenarios θ, and is what that plan costs once the unknowns are known.

    The gradient is exact, from two LPs for each instance. With g the reduced costs of the fixed
    plan in the second stage, and B the optimal basis for the scenarios, it is B⁻ᵀg in their
    right-hand sides. A matrix entry has that times minus its variable, and a cost has 0, as it
    moves no vertex. Integer variables are relaxed, in the value too.

    Args:
        oracle: holds the two-stage model. Each instance counts as one of its calls.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.
    """

    def __init__(self, oracle: ScenarioOracle, reduction: str = "mean") -> None:
        super().__init__(reduction)
        if not isinstance(oracle, ScenarioOracle):
            raise TypeError(
                "the realised cost needs a ScenarioOracle itself, with no pool or workers around "
                f"it; got {type(oracle).__name__}"
            )
        self.oracle = oracle

    @in_any_mode
    def forward(
        self, theta: Batched, theta_true: Any, instances: Sequence[Any] | None = None
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the scenarios, of the shape (instances, scenarios, unknowns).
            theta_true: what the unknowns turned out to be, of the shape (instances, unknowns).
            instances: the command's days, which have their own limits.
        """
        batch = Batch(theta, instances)
        truths = batch.targets("theta_true", theta_true, like_theta=False)
        return self.reduce(batch, list(map(self._costs, batch.blocks, truths)))

    def _costs(self, block: Block, truth: Tensor) -> Tensor:
        oracle, theta = self.oracle, block.theta
        scenarios = oracle.scenarios_of(theta.detach().double().numpy())
        if truth.shape != (shape := (len(block), scenarios.shape[2])):
            raise ValueError(f"theta_true has the shape {tuple(truth.shape)}, and needs {shape}")
        realised = truth.double().numpy() * oracle.units
        occasions = oracle.occasions_of(block.instances, len(block))
        rest_torch_threads()
        solved = thread_map(
            lambda k: oracle.planner.cost_and_gradient(
                scenarios[k], realised[k], occasions[k], oracle.plan_for
            ),
            range(len(block)),
        )
        oracle.count(len(block))
        costs, slopes = map(np.array, zip(*solved, strict=True))
        # At its floor, a scenario gets only a gradient that would raise it.
        slopes[(scenarios <= oracle.floors) & (slopes > 0)] = 0
        in_theta = torch.from_numpy(slopes * oracle.units).flatten(1)
        return with_gradient(
            theta,
            torch.from_numpy(costs),
            lambda incoming: (incoming[:, None] * in_theta).reshape(theta.shape),
        )
