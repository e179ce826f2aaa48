"""Active sets for any smooth convex Ω, re-optimised by Newton's method."""

from collections.abc import Sequence

import numpy as np
import torch

from inferopt.layers.core.penalties import Omega, slope
from inferopt.layers.frank_wolfe.active_sets import LEAST_WEIGHT, ActiveSets, Vertices

MAX_NEWTON_STEPS = 50
RIDGE, ROUNDING = 1e-13, 1e-13


class SmoothSets(ActiveSets):
    def __init__(
        self,
        targets: np.ndarray,
        first: Vertices,
        tolerance: float,
        omega: Omega,
        shape: Sequence[int],
    ) -> None:
        self.sets = [
            _ActiveSet(target, first.take([row]), tolerance, omega, shape)
            for row, target in enumerate(targets)
        ]

    def directions(self, rows: np.ndarray) -> np.ndarray:
        return np.stack([self.sets[row].direction(self.sets[row].weights) for row in rows])

    def add(self, rows: np.ndarray, vertices: Vertices) -> np.ndarray:
        return np.array([self.sets[row].add(vertices.take([i])) for i, row in enumerate(rows)])

    def extend(self, row: int, vertex: Vertices) -> None:
        self.sets[row].append(vertex, LEAST_WEIGHT)

    def padded(self) -> tuple[Vertices, np.ndarray]:
        slots = np.arange(max(len(active.weights) for active in self.sets))
        taken = [
            active.vertices.take(slots * (slots < len(active.weights))) for active in self.sets
        ]
        weights = [
            np.pad(active.weights, (0, len(slots) - len(active.weights))) for active in self.sets
        ]
        return Vertices(*map(np.stack, zip(*taken, strict=True))), np.stack(weights)

    def pull_back(self, values: np.ndarray) -> np.ndarray:
        return np.stack(
            [
                active.newton_move(row[: len(active.weights)]) @ active.vertices.points
                for active, row in zip(self.sets, values, strict=True)
            ]
        )


class _ActiveSet:
    def __init__(
        self,
        target: np.ndarray,
        first: Vertices,
        tolerance: float,
        omega: Omega,
        shape: Sequence[int],
    ) -> None:
        self.target, self.vertices, self.weights = target, first, np.ones(1)
        self.tolerance, self.omega, self.shape = tolerance, omega, shape

    def direction(self, weights: np.ndarray) -> np.ndarray:
        return self.target - slope(self.omega, self._mean(weights))[1].numpy().ravel()

    def append(self, vertex: Vertices, weight: float) -> None:
        self.vertices = Vertices(*map(np.concatenate, zip(self.vertices, vertex, strict=True)))
        self.weights = np.append(self.weights, weight)

    def add(self, vertex: Vertices) -> bool:
        before = self.vertices, self.weights
        self.append(vertex, 0)
        gaps, enough = self._gaps()
        if gaps[-1] <= enough[-1]:
            self.vertices, self.weights = before
            return False
        self._advance(np.append(-self.weights[:-1], 1))
        self._restore_independence()
        for _ in range(MAX_NEWTON_STEPS):
            gaps, enough = self._gaps()
            if (gaps <= enough / 10).all() or not self._advance(self.newton_move(gaps)):
                break
        return not np.array_equal(before[1], self.weights) or len(self.weights) == 1

    def newton_move(self, values: np.ndarray) -> np.ndarray:
        """The change of weights, adding up to 0, that the curvature of Ω sets against `values`."""
        base = self.weights.argmax()
        others = np.arange(len(values)) != base
        edges = self.vertices.points[others] - self.vertices.points[base]
        curvature = self._curvature(edges)
        # Entropies bend far more along some edges than others; where Ω is flat, the ridge acts.
        scale = np.sqrt(np.maximum(curvature.diagonal(), RIDGE * (edges**2).sum(1) + 1e-300))
        balanced = curvature / np.outer(scale, scale) + RIDGE * np.eye(len(edges))
        move = np.zeros(len(values))
        move[others] = np.linalg.solve(balanced, (values[others] - values[base]) / scale) / scale
        move[base] = -move.sum()
        return move

    def _mean(self, weights: np.ndarray) -> torch.Tensor:
        return torch.from_numpy(weights @ self.vertices.points).reshape(self.shape)

    def _gaps(self) -> tuple[np.ndarray, np.ndarray]:
        """How fast the objective rises towards each vertex, and the rate that counts as zero."""
        _, points, offsets = self.vertices
        steps, direction = points - self.weights @ points, self.direction(self.weights)
        noise = ROUNDING * (np.abs(steps) @ (abs(direction) + abs(self.target)) + abs(offsets))
        gaps = steps @ direction + offsets - self.weights @ offsets
        return gaps, self.tolerance * (steps**2).sum(1) + noise

    def _curvature(self, edges: np.ndarray) -> np.ndarray:
        point, gradient = slope(self.omega, self._mean(self.weights), curved=True)
        if len(edges) == 0 or not gradient.requires_grad:
            return np.zeros((len(edges), len(edges)))
        vectors = torch.from_numpy(edges).reshape(-1, *self.shape)
        (products,) = torch.autograd.grad(gradient, point, vectors, is_grads_batched=True)
        # An infinite bend in an entry that no edge moves is of no account.
        return np.nan_to_num(products.flatten(1).numpy(), posinf=1e30, neginf=-1e30) @ edges.T

    def _advance(self, move: np.ndarray, limit: float = 1.0) -> bool:
        """Go along `move` for as long as that pays, and drop vertices whose weight runs out."""
        from scipy.optimize import brentq

        reach = np.divide(self.weights, -move, out=np.full(len(move), np.inf), where=move < 0)
        along, offset = move @ self.vertices.points, move @ self.vertices.offsets

        def at(length: float) -> np.ndarray:
            return np.where(reach <= length * (1 + ROUNDING), 0, self.weights + length * move)

        def rate(length: float) -> float:
            return along @ self.direction(at(length)) + offset

        length, start = min(limit, reach.min()), rate(0)
        if limit < np.inf and start <= 0:
            length = 0.0
        elif limit < np.inf and rate(length) < -1e-3 * start:
            length = brentq(rate, 0, length, xtol=1e-30, rtol=1e-6, disp=False)
        weights = at(length)
        kept = np.flatnonzero(weights > 0)
        self.vertices, self.weights = self.vertices.take(kept), weights[kept] / weights.sum()
        return length > 0

    def _restore_independence(self) -> None:
        """Carathéodory's step: shift weight along a dependence, which leaves μ where it is."""
        _, points, offsets = self.vertices
        if len(points) < 2:
            return
        edges = points[1:] - points[0]
        left, singular, _ = np.linalg.svd(edges, full_matrices=len(edges) > edges.shape[1])
        if len(singular) < len(edges) or singular[-1] <= 1e-9 * singular[0]:
            move = np.append(-left[:, -1].sum(), left[:, -1])
            self._advance(move if move @ offsets >= 0 else -move, np.inf)
