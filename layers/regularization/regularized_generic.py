"""Regularisation by any smooth convex function."""

import warnings

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Block, inner
from inferopt.layers.core.gradients import with_gradient
from inferopt.layers.core.layer import ExplicitLayer, ProbabilisticLayer, expectation
from inferopt.layers.core.objective import warn_if_beaten
from inferopt.layers.core.penalties import Omega, half_square_norm, omega_values
from inferopt.layers.frank_wolfe.active_sets import ActiveSets, Vertices
from inferopt.layers.frank_wolfe.faces import span_faces
from inferopt.layers.frank_wolfe.quadratic import QuadraticSets
from inferopt.layers.frank_wolfe.smooth import SmoothSets
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle
from inferopt.layers.support.arguments import (
    require_int,
    require_optional_function,
    require_positive,
)


class ConvergenceWarning(RuntimeWarning):
    """Frank-Wolfe ran out of iterations."""


class RegularizedGeneric(ExplicitLayer, ProbabilisticLayer):
    """Smooths an oracle by subtracting a convex penalty Ω from its objective.

    The output μ maximises θᵀμ − strength · Ω(μ) over the convex hull of the oracle's solutions. A
    fully corrective Frank-Wolfe finds it as an average of a few affinely independent solutions,
    with one oracle call per unfinished instance and iteration. Their weights are differentiated
    implicitly, at the optimum. Combines with `FenchelYoungLoss`, `ImitationLoss`, `Pushforward`
    and any torch loss on its output.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
            It is asked about θ − strength · ∇Ω(μ), whose signs may differ from θ's.
        omega: Ω, a smooth convex torch function of one μ; by default ½‖μ‖².
        strength: the weight of Ω. A larger one gives a smoother output.
        max_iterations: after so many, it stops with a `ConvergenceWarning`.
        tolerance: it stops once the duality gap is below tolerance · strength · ‖v − μ‖², for the
            oracle's newest solution v.

    See Dalle et al. (2022).

    >>> (p,) = RegularizedGeneric(one_hot_argmax).distribution(torch.tensor([[1.0, 0.5, -3.0]]))
    >>> p.weights, p.mean()
    (tensor([0.7500, 0.2500]), tensor([0.7500, 0.2500, 0.0000]))
    """

    def __init__(
        self,
        oracle: OracleLike,
        omega: Omega | None = None,
        strength: float = 1.0,
        max_iterations: int = 1000,
        tolerance: float = 1e-9,
    ) -> None:
        super().__init__()
        self.oracle = as_oracle(oracle)
        self.omega = require_optional_function("omega", omega) or half_square_norm
        self.strength = require_positive("strength", strength)
        self.max_iterations = require_int("max_iterations", max_iterations)
        self.tolerance = require_positive("tolerance", tolerance)

    def output(self, block: Block) -> Tensor:
        project = self.oracle.project
        if project is None or not self._is_projection():
            return expectation(*self.support(block))
        # A projection stands for one solve, so that effort can still be compared.
        self.oracle.count(len(block))
        return project(block.theta.double() / self.strength)

    def support(self, block: Block) -> tuple[Tensor, Tensor]:
        needs_gradient = torch.is_grad_enabled() and block.theta.requires_grad
        sets = self._frank_wolfe(block, None, needs_gradient)
        vertices, weights = sets.padded()

        def backward(values: Tensor) -> Tensor:
            gradient = sets.pull_back((values - values[:, :1]).numpy()) / self.strength
            return torch.from_numpy(gradient).reshape(block.theta.shape)

        atoms = torch.from_numpy(vertices.solutions).to(block.theta.dtype)
        return atoms, with_gradient(block.theta, torch.from_numpy(weights), backward)

    def conjugate(self, block: Block, target: Tensor | None = None) -> Tensor:
        if self.oracle.project is not None and self._is_projection():
            return super().conjugate(block, target)
        # Starting from the target keeps an inexact oracle from ending below it.
        sets = self._frank_wolfe(block, None if self.oracle.exact else target, False, target)
        vertices, weights = sets.padded()
        mu = torch.from_numpy(np.einsum("nk,nkd->nd", weights, vertices.points))
        mu = mu.reshape(block.theta.shape)
        offset = torch.from_numpy((weights * vertices.offsets).sum(1))
        return inner(block.theta, mu) + self.strength * (offset - omega_values(self.omega, mu))

    def _is_projection(self) -> bool:
        return self.omega is half_square_norm and self.oracle.g is None and self.oracle.h is None

    def _frank_wolfe(
        self, block: Block, start: Tensor | None, whole_faces: bool, rival: Tensor | None = None
    ) -> ActiveSets:
        theta = block.theta.detach().double()
        targets, rows = theta.flatten(1).numpy() / self.strength, np.arange(len(block))
        start = block.solve(self.oracle, theta) if start is None else start.double()
        if rival is not None:
            warn_if_beaten(self.oracle, block, theta, start, rival)
        first = Vertices.of(self.oracle, block, rows, start, self.strength)
        sets: ActiveSets
        if self.omega is half_square_norm:
            sets = QuadraticSets(targets, first, self.tolerance)
        else:
            sets = SmoothSets(targets, first, self.tolerance, self.omega, theta.shape[1:])

        def solve(rows: np.ndarray, directions: np.ndarray) -> Vertices:
            objectives = torch.from_numpy(self.strength * directions).reshape(-1, *theta.shape[1:])
            found = block.solve(self.oracle, objectives, rows)
            return Vertices.of(self.oracle, block, rows, found, self.strength)

        def solve_keeping_sign(rows: np.ndarray, directions: np.ndarray) -> Vertices:
            return solve(rows, np.where(self.oracle.sign * directions < 0, 0, directions))

        for _ in range(self.max_iterations):
            rows = rows[sets.add(rows, solve(rows, sets.directions(rows)))]
            if len(rows) == 0:
                if whole_faces:
                    span_faces(sets, solve_keeping_sign, self.tolerance)
                return sets
        warnings.warn(
            f"Frank-Wolfe did not converge in {self.max_iterations} iterations, so the output and "
            "its gradient are approximate. Raise max_iterations or tolerance, or lower strength",
            ConvergenceWarning,
            stacklevel=2,
        )
        return sets

    def extra_repr(self) -> str:
        return f"{self.oracle.name}, strength={self.strength}"
