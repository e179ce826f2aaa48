"""The travelling salesman's tour."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inferopt.layers import Polytope
from inferopt.layers.oracles.polytope import UnsuitableProgram
from inferopt.problems.contract import Rows
from inferopt.problems.suite.solvers import one_trees
from inferopt.problems.suite.tasks.task import Task, by_integer_program
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.milp import minimise


class Tours(Task):
    """θ has an entry for each pair of cities i < j, in the order (0, 1), (0, 2) and so on."""

    columns = ("edge", "from", "to")

    def __init__(self, cities: int) -> None:
        self.cities, self.edges = cities, np.column_stack(np.triu_indices(cities, 1))
        self.entries, self.grain = len(self.edges), 4 if cities <= 30 else 1
        ends = self.edges.T.ravel(), np.tile(np.arange(self.entries), 2)
        self.degrees = sparse.csr_matrix((np.ones(2 * self.entries), ends))

    def solve_by_or_tools(
        self, theta: np.ndarray, seconds: float, known: np.ndarray
    ) -> tuple[np.ndarray, float]:
        """By SCIP, which is asked again with a constraint for each subtour of its answer."""
        deadline = Deadline(seconds)

        def solve(costs: np.ndarray) -> tuple[np.ndarray | None, float]:
            rows, lower, upper = [self.degrees], [2.0] * self.cities, [2.0] * self.cities
            bound, ones = -np.inf, np.ones(len(costs))
            while True:
                limits = np.array(lower), np.array(upper)
                result = minimise(
                    costs, sparse.vstack(rows), limits, ones, len(ones), deadline.left
                )
                bound = max(bound, result.bound)
                if result.values is None:
                    return None, bound
                count, part = self._parts(result.values[None])
                if count == 1:
                    return result.values, bound
                rows.append(sparse.csr_matrix(self.within(part == np.arange(count)[:, None])))
                lower += [0.0] * count
                upper += (np.bincount(part) - 1.0).tolist()

        return by_integer_program(theta, known, solve)

    def worst_optima(self, predicted: np.ndarray, true: np.ndarray) -> np.ndarray:
        """Every tour has as many edges, so the true θ can be centred, which keeps more digits."""
        return super().worst_optima(predicted, true - np.median(true, axis=1, keepdims=True))

    def are_feasible(self, solutions: np.ndarray) -> np.ndarray:
        """Each city has two edges, and all are connected."""
        parts = self._parts(solutions)[1].reshape(len(solutions), -1)
        return (self.degrees @ solutions.T == 2).all(0) & (parts == parts[:, :1]).all(1)

    def polytope(self) -> Polytope:
        """With the subtour constraints that are tight at a tour."""
        return _SubtourPolytope(self)

    def rows(self, solution: np.ndarray) -> Rows:
        """The edges in the order of travel, from city 0."""
        tour = self.order(solution)
        number = {(i, j): edge for edge, (i, j) in enumerate(self.edges.tolist())}
        steps = zip(tour, [*tour[1:], 0], strict=True)
        return [(number[min(step), max(step)], *step) for step in steps]

    def order(self, solution: np.ndarray) -> list[int]:
        """The cities of a tour, from city 0."""
        edges, tour = self.edges[solution > 0.5], [0]
        while len(tour) < self.cities:
            tour.append(min(set(edges[(edges == tour[-1]).any(1)].ravel().tolist()) - set(tour)))
        return tour

    def within(self, members: np.ndarray) -> np.ndarray:
        """For each row that marks some cities, which edges join two of those."""
        return (members[:, self.edges[:, 0]] & members[:, self.edges[:, 1]]).astype(float)

    def _parts(self, solutions: np.ndarray) -> tuple[int, np.ndarray]:
        """The connected parts of one graph that holds all the solutions side by side."""
        row, edge = np.nonzero(solutions)
        ends, size = self.edges[edge].T + row * self.cities, len(solutions) * self.cities
        graph = sparse.csr_matrix((np.ones(len(row)), tuple(ends)), (size, size))
        return connected_components(graph, directed=False)

    def _solve_quickly(self, thetas: np.ndarray, solutions: np.ndarray) -> np.ndarray:
        return one_trees.best_tours(thetas, self.cities, one_trees.MAX_NODES, solutions)


class _SubtourPolytope(Polytope):
    def __init__(self, tours: Tours) -> None:
        super().__init__(tours.degrees, 2, 2)
        self._tours = tours

    def normals(self, y: np.ndarray) -> np.ndarray:
        """Each stretch of a tour has a tight subtour constraint. Longer ones repeat these."""
        tours, normals = self._tours, super().normals(y)
        if (np.abs(y - y.round()) > 1e-6).any():
            return normals
        place = np.argsort(tours.order(y))
        ahead = (place - np.arange(tours.cities)[:, None]) % tours.cities
        stretches = [tours.within(ahead < length) for length in range(3, tours.cities // 2 + 1)]
        return np.vstack([normals, *stretches])

    def edges(self, y: np.ndarray) -> Any:
        raise UnsuitableProgram("a tour has exponentially many neighbours")
