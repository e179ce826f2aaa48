"""The perturbation gradient loss."""

from collections.abc import Sequence
from typing import Any

import torch
from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block, inner
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.core.objective import objective_terms, warn_if_beaten
from inferopt.layers.losses.loss import Loss
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle
from inferopt.layers.support.arguments import require_one_of, require_positive


class PerturbationGradientLoss(Loss):
    """Learns from true objectives θ̄, with a finite difference that tends to the decision's cost.

    The slope of V(θ) = max θᵀy along θ̄ is θ̄ᵀf(θ), the true value of the decision. With a step σ,
    the loss is (V(θ − σθ̄) − V(θ)) / σ, which bounds −θ̄ᵀf(θ) from above; or, for the central scheme,
    (V(θ − σθ̄) − V(θ + σθ̄)) / 2σ. It takes two oracle calls, and is not convex.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
            It must accept both signs, as θ − σθ̄ may have either.
        step: σ. A smaller one is closer to the cost, and more often has no gradient. An objective
            with an h needs σ < 1.
        scheme: "backward" or "central".
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See Gupta and Huang (2024), "Decision-Focused Learning with Directional Gradients".

    >>> loss = PerturbationGradientLoss(one_hot_argmax, step=0.1)
    >>> loss(torch.tensor([[1.0, 0.0]]), torch.tensor([[2.0, 3.0]]))
    tensor(-2.)
    """

    def __init__(
        self,
        oracle: OracleLike,
        step: float = 0.1,
        scheme: str = "backward",
        reduction: str = "mean",
    ) -> None:
        super().__init__(reduction)
        self.oracle, self.step = as_oracle(oracle), require_positive("step", step)
        self.scheme = require_one_of("scheme", scheme, ("backward", "central"))
        if self.oracle.h is not None and self.step >= 1:
            raise ValueError(f"step must be under 1 for an objective with h, got {step}")

    @in_any_mode
    def forward(
        self, theta: Batched, theta_true: Any, instances: Sequence[Any] | None = None
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            theta_true: the true objective θ̄ of each instance.
            instances: one item of your own data per instance, passed on as `oracle(θ, instance)`.
        """
        batch = Batch(theta, instances)
        truths = batch.targets("theta_true", theta_true)
        return self.reduce(batch, list(map(self._values, batch.blocks, truths)))

    def _values(self, block: Block, truth: Tensor) -> Tensor:
        shifts = (-self.step, self.step if self.scheme == "central" else 0.0)
        points = [block.theta.double() + shift * truth.double() for shift in shifts]
        # The true objective has h too, so a shift changes h's weight. The oracle's is always 1.
        weights = [1 if self.oracle.h is None else 1 + shift for shift in shifts]
        thetas = torch.stack([p / weight for p, weight in zip(points, weights, strict=True)], dim=1)
        thetas = thetas.to(block.theta.dtype)
        solutions = block.solve_samples(self.oracle, thetas)
        warn_if_beaten(self.oracle, block, thetas[:, 0], solutions[:, 0], solutions[:, 1])
        g, h = objective_terms(self.oracle, block, solutions)
        behind, ahead = (inner(points[k], g[:, k]) + weights[k] * h[:, k] for k in (0, 1))
        return (behind - ahead) / (shifts[1] - shifts[0])
