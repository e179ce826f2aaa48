"""The objective θᵀg(y) + h(y) that an oracle maximises; by default g(y) = y and h(y) = 0."""

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Block, inner
from inferopt.layers.oracles.beaten import USUAL_GAP, warn_of_beaten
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
    answers = block.solve_samples(oracle, thetas)
    g, h = objective_terms(oracle, block, answers)
    if target is not None:
        warn_if_beaten(oracle, block, thetas[:, 0], answers[:, 0], target)
    if oracle.exact or target is None:
        return g, h
    target_g, target_h = objective_terms(oracle, block, target[:, None])
    better = (thetas * (target_g - g)).flatten(2).sum(2) + target_h - h > 0
    spread = better.reshape(*better.shape, *[1] * (g.ndim - 2))
    return torch.where(spread, target_g, g), torch.where(better, target_h, h)


def warn_if_beaten(
    oracle: Oracle, block: Block, thetas: Tensor, answers: Tensor, rivals: Tensor
) -> None:
    """Compare each instance's answer for its objective with another solution. Warns only once."""
    if not oracle.exact or oracle.was_beaten:
        return
    both = torch.from_numpy(np.stack([answers.numpy(), rivals.numpy()], axis=1))
    g, h = (term.numpy() for term in objective_terms(oracle, block, both))
    terms = g.reshape(len(g), 2, -1) * thetas.detach().numpy().reshape(len(g), 1, -1)
    scores, sizes = terms.sum(2) + h, np.abs(terms).sum(2) + np.abs(h)
    beaten = scores[:, 1] - scores[:, 0] > USUAL_GAP * sizes.max(1)
    if beaten.any():
        row = int(beaten.argmax())
        warn_of_beaten(oracle, f"instance {block.start + row}: ", *scores[row])
