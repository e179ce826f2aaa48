"""Shortest-path oracles. θ is minus the cell costs, and a solution counts visits to each cell."""

from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

import numpy as np

from inferopt.layers import Oracle
from inferopt.layers.support.arguments import require_one_of
from inferopt.problems.warcraft.paths.bounded_walks import cheapest_walks
from inferopt.problems.warcraft.paths.shortest_paths import shortest_paths


class Dijkstra(Oracle):
    """Shortest paths for costs of at least 0, batched and compiled."""

    sign = -1
    ignores_instances = True

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> np.ndarray:
        return shortest_paths(_costs(thetas))


class BellmanFord(Oracle):
    """Finds the cheapest walk of at most rows × columns cells, for costs of any sign.

    With a negative cost the walk may revisit cells. With none, it is a shortest path.

    Args:
        output: "counts" returns the visits to each cell, which maximise θᵀy exactly. "mask" marks
            each visited cell once, as the paper's code does, and is an inexact oracle.
    """

    ignores_instances = True

    def __init__(self, output: str = "counts") -> None:
        self.output = require_one_of("output", output, ("counts", "mask"))
        self.exact = output == "counts"

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> np.ndarray:
        costs = _costs(thetas)
        negative = costs.min(axis=(1, 2)) < 0
        if not negative.any():
            return shortest_paths(costs)
        visits = np.empty_like(costs)
        visits[negative] = cheapest_walks(costs[negative])
        visits[~negative] = shortest_paths(costs[~negative])
        return visits if self.exact else np.minimum(visits, 1)


class NetworkxDijkstra(Oracle):
    """The slow reference: networkx's Dijkstra, one grid at a time."""

    sign = -1
    ignores_instances = True

    def solve(self, theta: np.ndarray, instance: Any = None) -> np.ndarray:
        import networkx as nx

        costs = _costs(theta[None])[0].astype(np.float64)
        rows, columns = costs.shape
        path = nx.dijkstra_path(
            _king_graph(rows, columns), (0, 0), (rows - 1, columns - 1), lambda _, v, __: costs[v]
        )
        mask = np.zeros_like(costs)
        mask[tuple(zip(*path, strict=True))] = 1
        return mask


@cache
def _king_graph(rows: int, columns: int) -> Any:
    import networkx as nx

    graph = nx.grid_2d_graph(rows, columns)
    for row, column in product(range(rows - 1), range(columns - 1)):
        graph.add_edge((row, column), (row + 1, column + 1))
        graph.add_edge((row + 1, column), (row, column + 1))
    return graph


def _costs(thetas: np.ndarray) -> np.ndarray:
    if thetas.ndim != 3 or 0 in thetas.shape[1:]:
        raise ValueError(f"θ must be a grid of shape (rows, columns), got {thetas.shape[1:]}")
    largest = max(-float(thetas.min()), float(thetas.max()))
    if largest * thetas[0].size > float(np.finfo(thetas.dtype).max):
        raise ValueError(f"costs as large as {largest:.3g} overflow {thetas.dtype} when added up")
    return -thetas
