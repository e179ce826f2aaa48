"""The paper's compact program, with its products of delays and links linearised."""

import numpy as np
from scipy import sparse

from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.milp import minimise
from inferopt.problems.vehicle_scheduling.delays import link_lateness
from inferopt.problems.vehicle_scheduling.instance import Timetable

MAX_PRODUCTS = 500_000


def solve_compact(timetable: Timetable, deadline: Deadline) -> tuple[np.ndarray | None, float]:
    """A schedule, if one is found in time, and a lower bound.

    With y the links, x the knock-on delays, X their greatest values, and ℓ the links' lateness:

        x(v, s) ≥ Σ ℓ(u, v, s) y(u, v) + z(u, v, s)       z stands for x(u, s) y(u, v)
        z(u, v, s) ≥ x(u, s) − X(u, s) (1 − y(u, v))      McCormick's inequality
        x(v, s) ≥ Σ max(ℓ(u, v, s), 0) y(u, v)            redundant, but far tighter

    Links that absorb even the greatest delay have no z.
    """
    (tails, heads), (size, scenarios) = timetable.links, timetable.end_delay.shape
    links, cells = len(tails), size * scenarios
    if links * scenarios > MAX_PRODUCTS:
        raise InputError(
            f"milp takes at most {MAX_PRODUCTS:,} links × scenarios, and this timetable has "
            f"{links * scenarios:,}. Use the method exact"
        )
    lateness = link_lateness(timetable.delays, tails, heads)
    greatest = np.zeros((size, scenarios))
    for task in range(size):
        into = heads == task
        greatest[task] = (greatest[tails[into]] + lateness[into]).max(axis=0, initial=0)
    link, scenario = np.nonzero(greatest[tails] + lateness > 0)
    late, most = lateness[link, scenario], greatest[tails[link], scenario]
    sender, receiver = tails[link] * scenarios + scenario, heads[link] * scenarios + scenario

    def picks(
        indices: np.ndarray, width: int, values: np.ndarray | float = 1.0
    ) -> sparse.coo_array:
        """One row per index, with its value in that column."""
        entries = np.broadcast_to(values, indices.shape), (np.arange(len(indices)), indices)
        return sparse.coo_array(entries, shape=(len(indices), width))

    gather, identity = picks(receiver, cells).T, sparse.eye_array(cells)
    matrix = sparse.block_array(
        [
            [picks(tails, size).T, None, None],
            [picks(heads, size).T, None, None],
            [gather @ picks(link, links, late), -identity, gather],
            [picks(link, links, most), picks(sender, cells), -sparse.eye_array(len(link))],
            [gather @ picks(link, links, np.maximum(late, 0)), -identity, None],
        ]
    )
    limits = np.concatenate([np.ones(2 * size), np.zeros(cells), most, np.zeros(cells)])
    # Costs are in vehicles, each link saving one.
    minute = timetable.delay_cost / scenarios / timetable.vehicle_cost
    costs = np.concatenate([-np.ones(links), np.full(cells, minute), np.zeros(len(link))])
    upper = np.concatenate([np.ones(links), greatest.ravel(), most])
    row_bounds = np.full(len(limits), -np.inf), limits
    result = minimise(costs, matrix, row_bounds, upper, links, deadline.left)
    bound = (result.bound + size) * timetable.vehicle_cost + timetable.intrinsic_cost
    return None if result.values is None else timetable.schedule_of(result.values), bound
