"""The objective θᵀg(y) + h(y) that an oracle maximises; by default g(y) = y and h(y) = 0."""

import torch
from torch import Tensor

from inferopt.layers.core.batch import Block, inner
from inferopt.layers.oracles.oracle import Oracle, OracleError


def objective_terms(oracle: Oracle, block: Block, solutions: Tensor) -> tuple[Tensor, Tensor]:
    """g(y) and h(y) for solutions of shape (instances, samples, *shape)."""
    leading = solutions.shape[:2]
    g, h = solutions, torch.zeros(leading, dtype=torch.float64)
    if oracle.g is not None:
        g = block.apply("g", oracle.g, solutions).to(block.theta.dtype)
        if g.shape[2:] != block.theta.shape[1:]:
            raise OracleError(
                f"instance {block.start}: g returned shape {tuple(g.shape[2:])} "
                f"but theta has shape {tuple(block.theta.shape[1:])}"
            )
    if oracle.h is not None:
        h = block.apply("h", oracle.h, solutions)
        if h.numel() != leading.numel():
            raise OracleError(f"instance {block.start}: h must return one number")
    return g, h.reshape(leading)


def objective_value(oracle: Oracle, block: Block, solutions: Tensor) -> Tensor:
    """θᵀg(y) + h(y) for one solution per instance, differentiable in θ."""
    g, h = objective_terms(oracle, block, solutions[:, None])
    return inner(block.theta, g[:, 0]) + h[:, 0]


def best_known_terms(
    oracle: Oracle, block: Block, thetas: Tensor, target: Tensor | None
) -> tuple[Tensor, Tensor]:
    """g and h at the maximiser of each objective in (instances, samples, *shape).

    The target stands in for an inexact oracle's answer wherever it scores higher.
    """
    g, h = objective_terms(oracle, block, block.solve_samples(oracle, thetas))
    if oracle.exact or target is None:
        return g, h
    target_g, target_h = objective_terms(oracle, block, target[:, None])
    better = (thetas * (target_g - g)).flatten(2).sum(2) + target_h - h > 0
    spread = better.reshape(*better.shape, *[1] * (g.ndim - 2))
    return torch.where(spread, target_g, g), torch.where(better, target_h, h)
