"""The forest of greatest total θ."""

from collections.abc import Sequence
from itertools import groupby
from typing import Any

import numpy as np

from inferopt.layers import Oracle
from inferopt.layers.support.kernels import thread_slices
from inferopt.problems.spanning_tree.forests import minimum_forests
from inferopt.problems.spanning_tree.instance import Graph

# Edges that make a thread worth waking.
_EDGES_PER_SLICE = 20_000


class MaximumForest(Oracle):
    """Finds the forest of greatest total θ by compiled code, for a whole batch at once.

    Each θ needs its `Graph` as the instance. Only edges with θ > 0 are built.
    """

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> np.ndarray:
        graphs = instances or [None] * len(thetas)
        forests = np.empty(thetas.shape, bool)

        def solve(rows: slice) -> None:
            for graph, same in groupby(range(len(thetas))[rows], graphs.__getitem__):
                of_graph = list(same)
                _check(thetas[0], graph)
                weights = np.negative(thetas[of_graph], dtype=float)
                forests[of_graph] = minimum_forests(graph.size, graph.ends, weights, 0.0)

        thread_slices(solve, len(thetas), max(1, _EDGES_PER_SLICE // thetas.shape[1]))
        return forests


class NetworkxForest(Oracle):
    """The slow reference: networkx's Kruskal."""

    def solve(self, theta: np.ndarray, instance: Any = None) -> np.ndarray:
        import networkx as nx

        _check(theta, instance)
        graph = nx.MultiGraph()
        edges = enumerate(zip(instance.ends.tolist(), theta.tolist(), strict=True))
        graph.add_edges_from(
            (*ends, key, {"weight": gain}) for key, (ends, gain) in edges if gain > 0
        )
        forest = np.zeros(len(theta))
        forest[[key for _, _, key in nx.maximum_spanning_edges(graph, data=False)]] = 1
        return forest


def _check(theta: np.ndarray, graph: Any) -> None:
    if not isinstance(graph, Graph):
        raise TypeError("each θ needs its Graph, given in instances=[…]")
    if theta.shape != (len(graph),):
        raise ValueError(f"θ has shape {theta.shape}, for {len(graph)} edges")
