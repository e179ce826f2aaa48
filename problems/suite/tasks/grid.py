"""The cheapest path across a grid."""

import numpy as np
from scipy import sparse

from inferopt.layers import Polytope
from inferopt.problems.contract import Rows
from inferopt.problems.suite.solvers.paths import best_paths
from inferopt.problems.suite.tasks.task import Task


class Grid(Task):
    """From the top left to the bottom right, by steps right and down. Nodes count row by row."""

    columns = ("arc", "from", "to")
    precision = 1e-13

    def __init__(self, height: int, width: int) -> None:
        self.height, self.width = height, width
        arcs = []
        for nodes in np.arange(height * width).reshape(height, width).tolist():
            arcs += [(node, node + 1) for node in nodes[:-1]]
            arcs += [(node, node + width) for node in nodes if node + width < height * width]
        self.arcs, self.entries = np.array(arcs), len(arcs)
        self.grain = 1 + 100_000 // self.entries
        ends = self.arcs.T.ravel(), np.tile(np.arange(self.entries), 2)
        self._outflow = sparse.csr_matrix((np.repeat([1.0, -1.0], self.entries), ends))
        self._supply = np.r_[1, np.zeros(height * width - 2), -1]

    def are_feasible(self, solutions: np.ndarray) -> np.ndarray:
        """With no cycle, a whole unit of flow is a path."""
        return (self._outflow @ solutions.T == self._supply[:, None]).all(0)

    def polytope(self) -> Polytope:
        """Its vertices are the paths."""
        return Polytope(self._outflow, self._supply, self._supply)

    def rows(self, solution: np.ndarray) -> Rows:
        """The arcs, from the first to the last."""
        return [(arc, *self.arcs[arc].tolist()) for arc in np.flatnonzero(solution).tolist()]

    def _solve_quickly(self, thetas: np.ndarray, solutions: np.ndarray) -> np.ndarray:
        best_paths(thetas, self.arcs, solutions)
        return np.ones(len(thetas), bool)
