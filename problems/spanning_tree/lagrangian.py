"""A lower bound and a plan, by giving each scenario its own first-stage prices.

While the prices' mean is the true cost, the mean over scenarios of the minimum spanning tree under
min(price, second-stage cost) is a lower bound. Prices rise where a scenario builds an edge now and
the others do not.
"""

from dataclasses import dataclass

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.spanning_tree.forests import minimum_forests
from inferopt.problems.spanning_tree.instance import Graph
from inferopt.problems.support.deadline import Deadline

TARGET_GAP = 1e-3
MAX_ITERATIONS = 2000
_MOMENTUM = 0.5
# The first step, in typical costs, and the iterations over which it halves.
_FIRST_STEP, _HALVING = 0.2, 6
_ROUND_EVERY = 5


@dataclass(frozen=True)
class Relaxed:
    """`weights` are each scenario's min(price, second-stage cost) at the best bound."""

    plan: np.ndarray
    bound: float
    weights: np.ndarray


def relax(
    graph: Graph, deadline: Deadline, iterations: int = MAX_ITERATIONS, gap: float = TARGET_GAP
) -> Relaxed:
    """Runs one iteration whatever the deadline."""
    second = graph.second.astype(float)
    prices = np.tile(graph.first.astype(float), (len(second), 1))
    direction, built = np.zeros_like(prices), np.zeros(len(graph))
    plan, cost, bound, best_weights = np.zeros(len(graph), bool), np.inf, -np.inf, prices
    for iteration in range(iterations):
        weights = np.minimum(prices, second)
        trees = minimum_forests(graph.size, graph.ends, weights, np.inf)
        step = graph.unit * _FIRST_STEP / (1 + iteration / _HALVING)
        value, share = _ascend(prices, second, trees, direction, step)
        if value > bound:
            bound, best_weights = value, weights
        built += (share - built) * 3 / (iteration + 3)
        is_last = iteration == iterations - 1 or deadline.passed
        if is_last or (iteration + 1) % _ROUND_EVERY == 0:
            for candidate in (built, share):
                rounded = minimum_forests(graph.size, graph.ends, -candidate[None], -0.5)[0]
                if (rounded_cost := graph.cost(rounded := graph.plan(rounded))) < cost:
                    plan, cost = rounded, rounded_cost
        if is_last or cost - bound <= gap * abs(bound):
            break
    return Relaxed(plan, min(bound, cost), best_weights)


@kernel
def _ascend(
    prices: np.ndarray, second: np.ndarray, trees: np.ndarray, direction: np.ndarray, step: float
) -> tuple[float, np.ndarray]:
    """Move the prices. Return the bound at the old ones, and how often each edge is built now."""
    scenarios, edges = prices.shape
    share, paid = np.zeros(edges), np.zeros(edges)
    now = trees & (prices < second)
    for scenario in range(scenarios):
        for edge in range(edges):
            share[edge] += now[scenario, edge]
            paid[edge] += trees[scenario, edge] * min(
                prices[scenario, edge], second[scenario, edge]
            )
    share /= scenarios
    for scenario in range(scenarios):
        for edge in range(edges):
            move = _MOMENTUM * direction[scenario, edge] + now[scenario, edge] - share[edge]
            direction[scenario, edge] = move
            prices[scenario, edge] += step * move
    return paid.sum() / scenarios, share
