"""The problem with delays carried over one link only, which is a matching and a lower bound."""

from dataclasses import dataclass

import numpy as np

from inferopt.problems.contract import Solution
from inferopt.problems.modelling.proofs import unless_too_coarse
from inferopt.problems.vehicle_scheduling.delays import one_step_delays
from inferopt.problems.vehicle_scheduling.instance import Timetable
from inferopt.problems.vehicle_scheduling.matching import best_matching

# A bound this close to a cost, relative to it, proves it optimal. LP solvers do no better.
TOLERANCE = 1e-7


@dataclass(frozen=True)
class OneStep:
    """No route costs less, in vehicles and knock-on delay, than the `duals` of its tasks."""

    schedule: np.ndarray
    link_costs: np.ndarray
    duals: np.ndarray
    bound: float

    @classmethod
    def of(cls, timetable: Timetable) -> "OneStep":
        """Solve the relaxation, by one matching."""
        costs = timetable.delay_cost * one_step_delays(timetable.delays, *timetable.links, 0.0)
        gains = timetable.vehicle_cost - costs
        schedule, profit, price = best_matching(len(timetable), *timetable.links, gains)
        duals = timetable.vehicle_cost - profit - price
        return cls(schedule, costs, duals, float(duals.sum()) + timetable.intrinsic_cost)


def slack_of(timetable: Timetable, cost: float) -> float:
    """How far below a cost a bound may stay and still prove it."""
    return TOLERANCE * max(cost - timetable.intrinsic_cost, timetable.vehicle_cost)


def solution(timetable: Timetable, schedule: np.ndarray, bound: float | None) -> Solution:
    """The schedule with its cost. It is called optimal if the bound proves it so."""
    cost = timetable.cost(schedule)
    optimal = bound is not None and cost - bound <= slack_of(timetable, cost)
    found = Solution(schedule, cost, cost if optimal else bound, bool(optimal))
    # What counts is a vehicle, or a delay of some ten minutes.
    prices = np.array([min(timetable.vehicle_cost, 10 * timetable.delay_cost or np.inf)])
    return unless_too_coarse(found, slack_of(timetable, cost), prices)
