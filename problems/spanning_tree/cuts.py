"""The paper's integer program, with its subtour constraints added as they are needed."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from inferopt.problems.spanning_tree.instance import Graph
from inferopt.problems.spanning_tree.lagrangian import Relaxed
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.milp import minimise

# A bound this close to a cost, in typical costs of an edge, proves it optimal.
TOLERANCE = 1e-6


def generate_cuts(graph: Graph, relaxed: Relaxed, deadline: Deadline) -> tuple[np.ndarray, float]:
    """The best plan, and a lower bound.

    The sets that Kruskal's algorithm forms under the Lagrangian weights prove that bound, so the
    program starts with their constraints.
    """
    scenarios, edges = graph.second.shape
    plan, bound = relaxed.plan, relaxed.bound
    costs = np.concatenate([graph.first, graph.second.ravel() / scenarios]) / graph.unit
    upper = np.tile(graph.ends[:, 0] != graph.ends[:, 1], scenarios + 1).astype(float)
    # Each row is a scenario, the edges inside a set of vertices, and how many it may build.
    rows = [(scenario, np.arange(edges), graph.size - 1) for scenario in range(scenarios)]
    for scenario, weights in enumerate(relaxed.weights):
        rows += [(scenario, *cut) for cut in _merged_sets(graph, weights)]
    while graph.cost(plan) - bound > TOLERANCE * graph.unit and not deadline.passed:
        columns = [np.append(inside, inside + edges * (stage + 1)) for stage, inside, _ in rows]
        starts = np.cumsum([0, *map(len, columns)])
        matrix = sparse.csr_array((np.ones(starts[-1]), np.concatenate(columns), starts))
        most = np.array([limit for *_, limit in rows], float)
        least = np.where(np.arange(len(rows)) < scenarios, most, -np.inf)
        result = minimise(costs, matrix, (least, most), upper, len(costs), deadline.left)
        if result.values is None:
            break
        now, *later = result.values.round().reshape(-1, edges)
        plan = min(plan, graph.plan(graph.trees(-now)[0] & (now > 0)), key=graph.cost)
        bound, known = max(bound, result.bound * graph.unit), len(rows)
        for scenario, built in enumerate(now + later):
            # Heavy edges close cycles last, so this order finds small sets as well as whole ones.
            sets = _merged_sets(graph, relaxed.weights[scenario], built > 0)
            rows += [
                (scenario, inside, limit) for inside, limit in sets if built[inside].sum() > limit
            ]
        if len(rows) == known:
            break
    return plan, bound


def _merged_sets(
    graph: Graph, weights: np.ndarray, among: np.ndarray | bool = True
) -> Iterator[tuple[np.ndarray, int]]:
    """For each set that Kruskal's algorithm forms, the edges inside it and its size less one."""
    component, order = np.arange(graph.size), weights.argsort(kind="stable")
    for tail, head in graph.ends[order[np.broadcast_to(among, order.shape)[order]]]:
        if component[tail] != component[head]:
            component[component == component[tail]] = component[head]
            inside = component == component[head]
            yield np.flatnonzero(inside[graph.ends].all(1)), int(inside.sum()) - 1
