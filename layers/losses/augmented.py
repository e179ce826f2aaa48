"""The two ways to maximise an imitation loss with no layer: the oracle, or the user's solver."""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Block, inner, require_finite
from inferopt.layers.core.layer import RegularizedLayer
from inferopt.layers.core.objective import best_known_terms, objective_value, warn_if_beaten
from inferopt.layers.core.penalties import Omega, omega_values
from inferopt.layers.oracles.oracle import Oracle, OracleError, instance_argument
from inferopt.layers.oracles.wrappers import FunctionOracle, OracleLike, as_oracle


class Unregularized(RegularizedLayer):
    """The oracle itself, as the layer of Ω = 0."""

    is_smooth = False

    def __init__(self, oracle: OracleLike, zero_one: bool = False) -> None:
        super().__init__()
        self.oracle, self.zero_one = as_oracle(oracle), zero_one

    def conjugate(self, block: Block, target: Tensor | None = None) -> Tensor:
        g, h = best_known_terms(self.oracle, block, block.theta.detach()[:, None], target)
        if self.zero_one:
            require_zero_one(f"the solution of oracle {self.oracle.name}", g, block.start)
        return inner(block.theta, g[:, 0]) + h[:, 0]


def plain_spo_plus(
    oracle: Oracle, block: Block, target: Tensor, alpha: float, truth: Tensor
) -> Tensor:
    """The maximum of (αθ − θ̄)ᵀ(y − ȳ), for an objective with no g or h.

    The general formula gives the same, but its many small torch operations take longer than a
    step whose answers come from a pool.
    """
    theta, y_true = block.theta.detach().numpy(), target.numpy()
    shifted = alpha * theta - truth.numpy()
    thetas = torch.from_numpy(shifted)
    with block.sharing(oracle, target):
        answers = block.solve(oracle, thetas)
    change = answers.numpy().astype(float) - y_true
    axes = tuple(range(1, theta.ndim))
    if (is_beaten := (shifted * change).sum(axes) < 0).any():
        warn_if_beaten(oracle, block, thetas, answers, target)
        change[is_beaten] *= oracle.exact  # the target stands in for a heuristic's answer
    value = (block.theta * torch.from_numpy(alpha * change)).sum(axes)
    return value - torch.from_numpy((truth.numpy() * change).sum(axes))


def require_zero_one(name: str, solutions: Tensor, start: int) -> None:
    # Integer solvers return values such as 0.9999999.
    other = (torch.minimum(solutions.abs(), (solutions - 1).abs()) > 1e-4).flatten(1).any(1)
    if other.any():
        raise OracleError(
            f"instance {start + int(other.int().argmax())}: the Hamming loss is built in for 0/1 "
            f"solutions, but {name} holds other values. Give a base_loss and its solver"
        )


def _hamming(y: np.ndarray, y_true: np.ndarray, instance: Any = None) -> float:
    return float((np.abs(y - y_true) > 1e-4).sum())


class AugmentedSolver(FunctionOracle):
    """A user's `solver(theta, y_true)`, checked and counted as an oracle is."""

    def __init__(
        self,
        solver: Callable[..., Any],
        base_loss: str | Callable[..., Any] | None,
        omega: Omega | None,
        oracle: Oracle | None,
    ) -> None:
        if not callable(solver):
            raise TypeError(f"solver must be a function, got {solver!r}")
        if base_loss == "regret":
            raise ValueError("solver cannot be used with the regret, which the oracle handles")
        super().__init__(solver)
        self.base_loss = _hamming if isinstance(base_loss, str) else base_loss
        self.omega, self.oracle = omega, oracle
        if oracle is not None:
            self.g, self.h, self.float64 = oracle.g, oracle.h, oracle.float64

    def solve(self, theta: np.ndarray, *instance: Any) -> Any:
        y_true, *rest = instance[0]
        return self.function(theta, y_true.copy(), *rest)

    def count(self, solved: int) -> None:
        super().count(solved)
        if self.oracle is not None:
            self.oracle.count(solved)

    def loss(self, block: Block, target: Tensor, alpha: float) -> Tensor:
        targets = target.numpy()
        extras = [(y, *instance_argument(block.instances, row)) for row, y in enumerate(targets)]
        found = replace(block, instances=extras).solve(self, alpha * block.theta)
        value = alpha * (objective_value(self, block, found) - objective_value(self, block, target))
        if self.omega is not None:
            value = value - omega_values(self.omega, found) + omega_values(self.omega, target)
        if self.base_loss is None:
            return value.relu()
        pairs = enumerate(zip(found.numpy().copy(), targets.copy(), strict=True))
        base = torch.tensor(
            [float(block.call("base_loss", self.base_loss, row, *pair)) for row, pair in pairs],
            dtype=torch.float64,
        )
        require_finite("the value of base_loss", base, block.start)
        # y = ȳ scores 0, which stands in wherever an inexact solver did worse.
        return (value + base).relu()
