"""The shortest tour, by branch and bound on 1-trees (Held and Karp, 1971).

A 1-tree is a spanning tree of the cities but the first, and two edges at the first. Every tour is
one, so the cheapest 1-tree is a lower bound. Prices on the cities push every degree towards 2.
"""

from typing import NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.suite.solvers.local_search import good_tour

#: Ties can keep the bound from closing. Past this, an integer programming solver is quicker.
MAX_NODES = 5000
# Of the largest cost times the number of cities: what rounding can leave in a bound.
_ROUNDING = 1e-14


class _Tree(NamedTuple):
    """The latest 1-tree, and room for finding the next.

    Attributes:
        edges: a row for each, with its two cities.
        degrees: of each city.
        shares: for each pair of cities, in what share of a node's 1-trees they were joined.
        outside, nearest, least: in Prim's algorithm, each city that is not joined yet, the nearest
            one that is, and their key. Cities are unsigned, which saves a test at each look-up.
    """

    edges: np.ndarray
    degrees: np.ndarray
    shares: np.ndarray
    outside: np.ndarray
    nearest: np.ndarray
    least: np.ndarray


@kernel
def best_tours(
    thetas: np.ndarray, cities: int, max_nodes: int, solutions: np.ndarray
) -> np.ndarray:
    """θ has an entry for each pair i < j, in order. Returns which answers are proven."""
    is_proven, costs = np.empty(len(thetas), np.bool_), np.zeros((cities, cities))
    for row in range(len(thetas)):
        # Every tour has as many edges, so a constant changes nothing, but would cost digits.
        highest, entry = thetas[row].max(), 0
        for i in range(cities):
            for j in range(i + 1, cities):
                costs[i, j] = costs[j, i] = highest - thetas[row, entry]
                entry += 1
        edges = np.empty((cities, 2), np.int64)
        is_proven[row] = _search(costs, max_nodes, edges)
        for edge in edges:
            i, j = min(edge[0], edge[1]), max(edge[0], edge[1])
            solutions[row, i * cities - i * (i + 1) // 2 + j - i - 1] = 1
    return is_proven


@kernel
def _search(costs: np.ndarray, max_nodes: int, best_edges: np.ndarray) -> bool:
    """A node has the costs with −∞ for the edges that it requires, and ∞ for those it forbids."""
    cities = len(costs)
    tolerance = _ROUNDING * cities * costs.max()
    best = _offer(costs, good_tour(costs, tolerance), np.inf, best_edges)
    tree = _Tree(
        np.empty((cities, 2), np.int64),
        np.empty(cities, np.int64),
        np.empty((cities, cities)),
        np.empty(cities, np.uint32),
        np.empty(cities, np.uint32),
        np.empty(cities),
    )
    waiting = [(costs.copy(), np.zeros(cities))]
    for number in range(max_nodes):
        if len(waiting) == 0:
            return True
        keys, prices = waiting.pop()
        schedule = (3 * cities, 1.0, 0.05) if number == 0 else (16, 2.0, 0.5)
        bound = _ascend(costs, keys, prices, best - tolerance, schedule, tree)
        if bound >= best - tolerance:
            continue
        if tree.degrees.max() == 2:
            best = bound
            _copy(tree.edges.ravel(), best_edges.ravel())
            continue
        if number == 0:
            best = _offer(
                costs, good_tour(_priced(costs, prices), 100 * tolerance), best, best_edges
            )
        i, j = _branching_edge(keys, tree)
        without = keys.copy()
        without[i, j] = without[j, i] = np.inf
        _require(keys, i, j)
        waiting.append((without, prices.copy()))
        waiting.append((keys, prices))
    return len(waiting) == 0


@kernel
def _offer(costs: np.ndarray, tour: np.ndarray, best: float, best_edges: np.ndarray) -> float:
    length = 0.0
    for place in range(len(tour)):
        length += costs[tour[place - 1], tour[place]]
    if length < best:
        for place in range(len(tour)):
            best_edges[place, 0], best_edges[place, 1] = tour[place - 1], tour[place]
    return min(length, best)


@kernel
def _ascend(
    costs: np.ndarray,
    keys: np.ndarray,
    prices: np.ndarray,
    goal: float,
    schedule: tuple[int, float, float],
    tree: _Tree,
) -> float:
    """Raise the bound by subgradient steps. Leaves the best prices, and their tree.

    `schedule` has the number of steps, the first one's speed, and the share left of it at the end.
    """
    steps, speed, slowing = schedule
    tree.shares[:] = 0
    best, best_prices = -np.inf, prices.copy()
    direction, decay = np.zeros(len(prices)), slowing ** (1 / steps)
    for _ in range(steps):
        bound = _cheapest_tree(costs, keys, prices, tree)
        excess = 0
        for degree in tree.degrees:
            excess += (degree - 2) ** 2
        if bound >= goal or excess == 0:
            return bound
        if bound > best:
            best = bound
            _copy(prices, best_prices)
        for edge in range(len(prices)):
            tree.shares[tree.edges[edge, 0], tree.edges[edge, 1]] += 1 / steps
        # Mixing in the last direction damps the zigzag (Volgenant and Jonker, 1982).
        step = speed * (goal - bound) / excess
        for city in range(len(prices)):
            direction[city] = 0.7 * (tree.degrees[city] - 2) + 0.3 * direction[city]
            prices[city] += step * direction[city]
        speed *= decay
    _copy(best_prices, prices)
    return _cheapest_tree(costs, keys, prices, tree)


@kernel
def _cheapest_tree(costs: np.ndarray, keys: np.ndarray, prices: np.ndarray, tree: _Tree) -> float:
    """Fill `tree` by Prim's algorithm, and return its bound: ∞ if it needs a forbidden edge."""
    cities, edges, least = len(costs), tree.edges, tree.least
    outside, nearest = tree.outside, tree.nearest
    for place in range(cities - 2):
        outside[place], nearest[place], least[place] = place + 2, 1, np.inf
    newest = np.uint32(1)
    for left in range(cities - 2, 0, -1):
        row, price, chosen, lowest = keys[newest], prices[newest], 0, np.inf
        for place in range(left):
            key = row[outside[place]] + price + prices[outside[place]]
            is_nearer = key < least[place]
            nearest[place] = newest if is_nearer else nearest[place]
            least[place] = key = key if is_nearer else least[place]
            chosen = place if key < lowest else chosen
            lowest = min(key, lowest)
        newest = outside[chosen]
        edges[left + 1, 0], edges[left + 1, 1] = nearest[chosen], newest
        outside[chosen], nearest[chosen] = outside[left - 1], nearest[left - 1]
        least[chosen] = least[left - 1]
    first, second = 1, 2
    for city in range(2, cities):
        key = keys[0, city] + prices[city]
        if key < keys[0, first] + prices[first]:
            first, second = city, first
        elif key < keys[0, second] + prices[second]:
            second = city
    edges[0, 0], edges[0, 1], edges[1, 0], edges[1, 1] = 0, first, 0, second
    bound, tree.degrees[:] = 0.0, 0
    for edge in range(cities):
        i, j = edges[edge, 0], edges[edge, 1]
        bound += np.inf if keys[i, j] == np.inf else costs[i, j]
        tree.degrees[i] += 1
        tree.degrees[j] += 1
    for city in range(cities):
        bound += prices[city] * (tree.degrees[city] - 2)
    return bound


@kernel
def _branching_edge(keys: np.ndarray, tree: _Tree) -> tuple[int, int]:
    """Of the tree's edges that are not required, the one that the node's trees least agree on."""
    chosen, lowest = 0, np.inf
    for edge in range(len(keys)):
        i, j = tree.edges[edge, 0], tree.edges[edge, 1]
        agreement = abs(tree.shares[i, j] + tree.shares[j, i] - 0.5)
        if keys[i, j] > -np.inf and agreement < lowest:
            chosen, lowest = edge, agreement
    return tree.edges[chosen, 0], tree.edges[chosen, 1]


@kernel
def _require(keys: np.ndarray, i: int, j: int) -> None:
    """A city with two required edges can have no other."""
    keys[i, j] = keys[j, i] = -np.inf
    for city in (i, j):
        required = 0
        for key in keys[city]:
            required += key == -np.inf
        if required == 2:
            for other in range(len(keys)):
                if keys[city, other] > -np.inf:
                    keys[city, other] = keys[other, city] = np.inf


@kernel
def _priced(costs: np.ndarray, prices: np.ndarray) -> np.ndarray:
    """They rank the tours as the costs do, but lead a local search to better ones."""
    priced = np.empty_like(costs)
    for i in range(len(costs)):
        for j in range(len(costs)):
            priced[i, j] = costs[i, j] + (prices[i] + prices[j])
    return priced


@kernel
def _copy(source: np.ndarray, target: np.ndarray) -> None:
    """An assignment to a slice takes seconds to compile."""
    for place in range(len(source)):
        target[place] = source[place]
