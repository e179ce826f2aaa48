"""The deterministic problem: the routes of greatest total θ that cover each task once."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from inferopt.layers import Oracle
from inferopt.layers.support.kernels import kernel, thread_slices
from inferopt.problems.vehicle_scheduling.instance import Timetable
from inferopt.problems.vehicle_scheduling.matching import best_matching

# Arcs that make a thread worth waking.
_ARCS_PER_SLICE = 10_000


class Assignment(Oracle):
    """Finds the routes of greatest total θ by a compiled matching, for a whole batch at once.

    Each θ needs its `Timetable` as the instance. A link from task u to task v gains
    θ(u, v) − θ(depot, v) − θ(u, depot).
    """

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> np.ndarray:
        timetables = instances or [None] * len(thetas)
        graphs = [
            _graph(theta, timetable) for theta, timetable in zip(thetas, timetables, strict=True)
        ]
        solutions = np.zeros_like(thetas)

        def solve(rows: slice) -> None:
            for graph, theta, y in zip(graphs[rows], thetas[rows], solutions[rows], strict=True):
                _best_routes(*graph, theta, y)

        thread_slices(solve, len(thetas), max(1, _ARCS_PER_SLICE // thetas.shape[1]))
        return solutions


@kernel
def _best_routes(
    size: int, tails: np.ndarray, heads: np.ndarray, theta: np.ndarray, y: np.ndarray
) -> None:
    links = len(tails)
    gains = np.empty(links)
    for link in range(links):
        # Quartered, so that the sum of three finite numbers is finite.
        depots = theta[links + heads[link]] / 4.0 + theta[links + size + tails[link]] / 4.0
        gains[link] = theta[link] / 4.0 - depots
    successor = best_matching(size, tails, heads, gains)[0]
    y[links:] = 1
    for link in range(links):
        if successor[tails[link]] == heads[link]:
            y[link] = 1
            y[links + heads[link]] = y[links + size + tails[link]] = 0


class MinCostFlow(Oracle):
    """The reference: OR-Tools' min-cost flow, on θ scaled to whole numbers."""

    def solve(self, theta: np.ndarray, instance: Any = None) -> np.ndarray:
        from ortools.graph.python.min_cost_flow import SimpleMinCostFlow

        size, tails, heads = _graph(theta, instance)
        # Each task's end supplies a vehicle and each start needs one; the depot passes any on.
        tasks, depot = np.arange(size), np.full(size, 2 * size)
        costs = np.rint(-theta.astype(np.float64) / (float(np.abs(theta).max()) or 1) * 1e10)
        flow = SimpleMinCostFlow()
        arcs = flow.add_arcs_with_capacity_and_unit_cost(
            np.concatenate([tails, depot, tasks]),
            np.concatenate([size + heads, size + tasks, depot]),
            np.ones(len(theta), np.int64),
            costs.astype(np.int64),
        )
        flow.set_nodes_supplies(np.arange(2 * size), np.repeat([1, -1], size))
        if (status := flow.solve()) != flow.OPTIMAL:
            raise RuntimeError(f"OR-Tools ended with status {status}")
        return flow.flows(arcs)


def _graph(theta: np.ndarray, timetable: Any) -> tuple[int, np.ndarray, np.ndarray]:
    if not isinstance(timetable, Timetable):
        raise TypeError("each θ needs its Timetable, given in instances=[…]")
    if theta.shape != (timetable.arc_count,):
        raise ValueError(f"θ has shape {theta.shape}, for {timetable.arc_count} arcs")
    return len(timetable), *timetable.links
