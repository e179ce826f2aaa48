"""Classical methods. Each finishes one spanning tree per scenario, whatever the time limit."""

import numpy as np

from inferopt.problems.contract import Solution
from inferopt.problems.modelling.proofs import SUM_ROUNDING, unless_too_coarse
from inferopt.problems.spanning_tree.cuts import TOLERANCE, generate_cuts
from inferopt.problems.spanning_tree.instance import Graph
from inferopt.problems.spanning_tree.lagrangian import relax
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.errors import InputError

MAX_EXACT_EDGES = 1000


def lagrangian(graph: Graph, time_limit: float) -> Solution:
    relaxed = relax(graph, Deadline(time_limit))
    return _solution(graph, relaxed.plan, relaxed.bound)


def exact(graph: Graph, time_limit: float) -> Solution:
    if len(graph) > MAX_EXACT_EDGES:
        raise InputError(
            f"exact takes at most {MAX_EXACT_EDGES:,} edges, and this graph has {len(graph):,}. "
            "Use the method lagrangian"
        )
    deadline = Deadline(time_limit)
    relaxed = relax(graph, Deadline(time_limit / 2), iterations=500, gap=0)
    return _solution(graph, *generate_cuts(graph, relaxed, deadline))


def all_now(graph: Graph, time_limit: float) -> Solution:
    return _solution(graph, graph.trees(graph.first)[0], None)


def all_later(graph: Graph, time_limit: float) -> Solution:
    return _solution(graph, np.zeros(len(graph), bool), None)


def _solution(graph: Graph, plan: np.ndarray, bound: float | None) -> Solution:
    cost = graph.cost(plan)
    optimal = bound is not None and cost - bound <= TOLERANCE * graph.unit
    found = Solution(plan, cost, cost if optimal else bound, bool(optimal))
    tolerance = TOLERANCE * graph.unit + SUM_ROUNDING * abs(cost)
    return unless_too_coarse(found, tolerance, np.append(graph.first, graph.second))


METHODS = {method.__name__: method for method in (lagrangian, exact, all_now, all_later)}
