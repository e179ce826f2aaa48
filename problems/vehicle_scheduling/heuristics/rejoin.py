"""One round of `rematch`: cut every route at one moment, and join the halves by a matching.

A *front* is a route up to the cut, and a *rest* is what follows it. The price of a pair is exact:
the front's delays are carried through the rest in every scenario. The present routes are one of the
matchings, so a plain round never makes the schedule worse.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.vehicle_scheduling.delays import DEPOT, Delays, added_delays, carried_delays
from inferopt.problems.vehicle_scheduling.matching import UNMATCHED, best_matching

# A vehicle that is held back earns its own cost in this share of the day.
HOLDING_SHARE = 0.2


@kernel
def rejoin(
    delays: Delays,
    feasible: np.ndarray,
    start: np.ndarray,
    costs: tuple[float, float],
    schedule: np.ndarray,
    cuts: np.ndarray,
    noise: float,
    rng: np.random.Generator,
    fleet_change: int,
) -> None:
    """Make one round for each cut, in place.

    Args:
        delays: the timetable's.
        feasible: likewise.
        start: likewise.
        costs: of a vehicle, and of a minute's delay.
        schedule: each task's successor.
        cuts: for each round, the first task that belongs to a rest.
        noise: each pair's delay is raised by up to so many minutes.
        rng: draws that noise.
        fleet_change: if negative, that many vehicles are paid to start ever later, until they are
            not needed. If positive, no vehicle is given up.
    """
    vehicle_cost, delay_cost = costs
    for cut in cuts:
        late, inherited = carried_delays(delays, schedule)
        still_to_start = len(_firsts_from(cut, schedule))
        fronts = np.flatnonzero((schedule[:cut] == DEPOT) | (schedule[:cut] >= cut))
        schedule[fronts] = DEPOT
        rests = _firsts_from(cut, schedule)
        # Rows past the fronts stand for vehicles that wait at the depot.
        waiting = still_to_start if fleet_change > 0 else -fleet_change
        rows, columns, joined = _pairs(feasible, fronts, rests, waiting)
        tails, heads = fronts[rows[:joined]], rests[columns[:joined]]
        added = added_delays(delays, schedule, late, inherited, tails, heads)
        gains = np.full(len(rows), 2 * vehicle_cost)
        for pair in range(joined):
            gains[pair] = vehicle_cost - delay_cost * (added[pair] + noise * rng.random())
        if fleet_change < 0:
            day = max(start[-1] - start[0], 1e-9)
            waited = (start[rests[columns[joined:]]] - start[cut]) / (HOLDING_SHARE * day)
            # Under a vehicle's cost, so that a chance to do without the vehicle is still taken.
            gains[joined:] = vehicle_cost * np.minimum(waited, 0.8)
        chosen = best_matching(max(len(fronts) + waiting, len(rests)), rows, columns, gains)[0]
        for row, front in enumerate(fronts):
            if chosen[row] != UNMATCHED:
                schedule[front] = rests[chosen[row]]


@kernel
def _firsts_from(cut: int, schedule: np.ndarray) -> np.ndarray:
    is_first = np.ones(len(schedule), np.bool_)
    for head in schedule:
        if head != DEPOT:
            is_first[head] = False
    return cut + np.flatnonzero(is_first[cut:])


@kernel
def _pairs(
    feasible: np.ndarray, fronts: np.ndarray, rests: np.ndarray, waiting: int
) -> tuple[np.ndarray, np.ndarray, int]:
    """The rows and columns of the possible pairs, and how many of the first have a front."""
    most = (len(fronts) + waiting) * len(rests)
    rows, columns = np.empty(most, np.int32), np.empty(most, np.int32)
    count = 0
    for row in range(len(fronts) + waiting):
        for column, rest in enumerate(rests):
            rows[count], columns[count] = row, column
            count += row >= len(fronts) or feasible[fronts[row], rest]
    return rows[:count], columns[:count], count - waiting * len(rests)
