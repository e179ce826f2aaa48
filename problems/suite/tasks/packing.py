"""The knapsack with several dimensions."""

import math

import numpy as np

from inferopt.layers import Polytope
from inferopt.problems.contract import Rows
from inferopt.problems.suite.solvers import packing
from inferopt.problems.suite.tasks.task import Task, by_integer_program
from inferopt.problems.support.milp import minimise


class Packing(Task):
    """`weights` are whole hundredths, with a row for each dimension. All have one capacity."""

    sense, noun = 1, "value"
    columns = ("item",)

    def __init__(self, weights: np.ndarray, capacity: float) -> None:
        self.weights, self.entries = weights.astype(np.int64), weights.shape[1]
        self.capacity = math.floor(round(100 * capacity, 6))
        self.grain = 64 if self.entries <= 50 else 1

    def solve_by_or_tools(
        self, theta: np.ndarray, seconds: float, known: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """By SCIP."""
        limits = np.zeros(len(self.weights)), np.full(len(self.weights), float(self.capacity))

        def solve(costs: np.ndarray) -> tuple[np.ndarray | None, float]:
            result = minimise(costs, self.weights, limits, np.ones(len(costs)), len(costs), seconds)
            return result.values, result.bound

        return by_integer_program(theta, known, solve)

    def are_feasible(self, solutions: np.ndarray) -> np.ndarray:
        """Exactly, as the weights are whole."""
        return (solutions @ self.weights.T <= self.capacity).all(1)

    def polytope(self) -> Polytope:
        """The linear relaxation."""
        return Polytope(self.weights, upper=self.capacity, integer=True)

    def rows(self, solution: np.ndarray) -> Rows:
        """The items that are packed."""
        return [(item,) for item in np.flatnonzero(solution).tolist()]

    def _solve_quickly(self, thetas: np.ndarray, solutions: np.ndarray) -> np.ndarray:
        limits = self.capacity, packing.MAX_WORK // self.weights.size
        return packing.best_packings(thetas, self.weights, *limits, solutions)
