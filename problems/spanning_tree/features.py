"""The paper's features of an edge, in units of the graph's typical cost."""

import numpy as np

from inferopt.problems.modelling.quantiles import quantiles
from inferopt.problems.spanning_tree.instance import Graph

LEVELS = np.arange(11) / 10
# Neighbours' costs held at a time.
_CHUNK_SIZE = 2**20


def basic_features(graph: Graph) -> np.ndarray:
    """The first-stage cost, and the quantiles of the second-stage costs."""
    return _in_units(graph, [graph.first, _over_scenarios(graph.second)])


def advanced_features(graph: Graph) -> np.ndarray:
    first, second = graph.first, graph.second
    best = np.minimum(first, second)
    in_best_tree = graph.trees(best) * best
    columns = [first, _over_scenarios(second), _over_scenarios(best)]
    columns += [_over_neighbours(graph, costs) for costs in (first[None], second)]
    columns += [graph.trees(first)[0] * first, _over_scenarios(graph.trees(second) * second)]
    columns += [
        _over_scenarios(in_best_tree * stage) for stage in (first < second, first >= second)
    ]
    return _in_units(graph, columns)


FEATURE_SETS = {"advanced": (advanced_features, 79), "basic": (basic_features, 12)}


def _in_units(graph: Graph, columns: list[np.ndarray]) -> np.ndarray:
    # A prohibitive cost says no more than a high one, and would swamp its neighbours' θ.
    return np.clip(np.column_stack(columns) / graph.unit, -100, 100).astype(np.float32)


def _over_scenarios(costs: np.ndarray) -> np.ndarray:
    return quantiles(np.sort(costs.T.astype(float, order="C"), axis=1), LEVELS)


def _over_neighbours(graph: Graph, costs: np.ndarray) -> np.ndarray:
    """An edge with no neighbour stands in for them itself."""
    starts, neighbours = graph.neighbours.indptr, graph.neighbours.indices
    counts = np.diff(starts)
    table = np.full((len(graph), max(1, counts.max())), len(graph))
    table[:, 0] = np.arange(len(graph))
    table[np.arange(table.shape[1]) < counts[:, None]] = neighbours
    padded = np.vstack([costs.T, np.full(len(costs), np.inf)])
    step, found = max(1, _CHUNK_SIZE // (table.shape[1] * len(costs))), []
    for first in range(0, len(graph), step):
        rows = slice(first, first + step)
        ordered = np.sort(padded[table[rows]].reshape(len(table[rows]), -1), axis=1)
        found.append(quantiles(ordered, LEVELS, np.maximum(counts[rows], 1) * len(costs)))
    return np.vstack(found)
