"""The linear program that covers each task with one route, solved by column generation."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.milp import minimise
from inferopt.problems.vehicle_scheduling.delays import DEPOT, route_delay
from inferopt.problems.vehicle_scheduling.exact.pricing import cheapest_routes
from inferopt.problems.vehicle_scheduling.exact.relaxation import TOLERANCE, OneStep
from inferopt.problems.vehicle_scheduling.instance import Timetable, routes

# Labels kept per task. Pricing tries each in turn, until it finds a route or proves there is none.
_CAPACITIES = (4, 64, 1024)
_MAX_LABEL_BYTES = 1e9
# The share of the way from feasible duals to the master's own at which routes are priced.
_STEP = 0.2


@dataclass(frozen=True)
class Relaxed:
    """`duals` are feasible, so `bound` holds. `flow` is None short of the LP optimum."""

    duals: np.ndarray
    bound: float
    flow: np.ndarray | None


class Master:
    """The routes found so far, in one GLOP model that is re-solved from its last basis.

    The model's costs are in vehicles, so that its tolerances suit any currency.
    """

    def __init__(self, timetable: Timetable, one_step: OneStep) -> None:
        from ortools.linear_solver import pywraplp

        self.timetable, self.link_costs = timetable, one_step.link_costs
        self.unit = timetable.vehicle_cost
        self.link_number = np.cumsum(timetable.feasible).reshape(timetable.feasible.shape) - 1
        self.solver = pywraplp.Solver.CreateSolver("GLOP")
        self.solver.SetSolverSpecificParametersAsString("use_preprocessing: false")
        self.rows = [self.solver.Constraint(1, 1) for _ in range(len(timetable))]
        self.columns: dict[tuple[int, ...], tuple[Any, float, np.ndarray]] = {}
        # Leaving a task uncovered costs more than any schedule, and keeps every branch feasible.
        for task in range(len(timetable)):
            self._variable([task], len(timetable) + 1.0)
        for route in routes(one_step.schedule) + [[task] for task in range(len(timetable))]:
            self.add(route)

    def add(self, route: list[int]) -> bool:
        """Make the route a column. False if it is one already."""
        if tuple(route) in self.columns:
            return False
        timetable, links = self.timetable, len(self.link_costs)
        schedule = np.full(len(timetable), DEPOT)
        schedule[route[:-1]] = route[1:]
        delay = route_delay(timetable.delays, schedule, route[0])
        cost = 1 + timetable.delay_cost * delay / self.unit
        depots = [links + route[0], links + len(timetable) + route[-1]]
        arcs = np.append(self.link_number[route[:-1], route[1:]], depots)
        self.columns[tuple(route)] = self._variable(route, cost), cost, arcs
        return True

    def _variable(self, route: list[int], cost: float) -> Any:
        variable = self.solver.NumVar(0, np.inf, "")
        self.solver.Objective().SetCoefficient(variable, cost)
        for task in route:
            self.rows[task].SetCoefficient(variable, 1)
        return variable

    def relax(
        self, allowed: np.ndarray, duals: np.ndarray, cutoff: float, deadline: Deadline
    ) -> Relaxed:
        """Improve feasible `duals` on the allowed arcs, and stop early if they reach `cutoff`."""
        for variable, _, arcs in self.columns.values():
            variable.SetUb(np.inf if allowed[arcs].all() else 0)
        arc_costs = self._arc_costs(allowed)
        while self._bound(duals) < cutoff and not deadline.passed:
            self.solver.SetTimeLimit(int(1000 * min(deadline.left, 1e6)) + 1)
            if self.solver.Solve() != self.solver.OPTIMAL:
                break
            master_duals = self.unit * np.array([row.dual_value() for row in self.rows])
            for step in (_STEP, 2 * _STEP, 4 * _STEP, 1):
                trial = duals + step * (master_duals - duals)
                found, complete = self._price(arc_costs, trial, deadline)
                if found or not complete:
                    break
                duals = trial
            else:
                return Relaxed(duals, self._bound(duals), self._flow())
            if not sum(self.add(route) for route in found):
                break
        return Relaxed(duals, self._bound(duals), None)

    def best_schedule(self, deadline: Deadline) -> np.ndarray | None:
        """The best choice among the routes found, or None if time runs out first."""
        found, size = list(self.columns), len(self.timetable)
        columns = np.repeat(range(len(found)), [len(route) for route in found])
        matrix = sparse.coo_array((np.ones(len(columns)), (np.concatenate(found), columns)))
        costs = np.array([cost for _, cost, _ in self.columns.values()])
        once, upper = np.ones(size), np.ones(len(found))
        chosen = minimise(costs, matrix, (once, once), upper, len(found), deadline.left).values
        if chosen is None:
            return None
        schedule = np.full(size, DEPOT)
        for column in np.flatnonzero(chosen > 0.5):
            schedule[list(found[column][:-1])] = found[column][1:]
        return schedule

    def _bound(self, duals: np.ndarray) -> float:
        return float(duals.sum()) + self.timetable.intrinsic_cost

    def _arc_costs(self, allowed: np.ndarray) -> tuple[np.ndarray, ...]:
        size, links = len(self.timetable), len(self.link_costs)
        floor = np.full((size, size), np.inf)
        floor[self.timetable.links] = np.where(allowed[:links], self.link_costs, np.inf)
        opens, closes = allowed[links:].reshape(2, size)
        return floor, np.where(opens, self.unit, np.inf), np.where(closes, 0.0, np.inf)

    def _price(
        self, arc_costs: tuple[np.ndarray, ...], duals: np.ndarray, deadline: Deadline
    ) -> tuple[list[list[int]], bool]:
        timetable = self.timetable
        room = int(_MAX_LABEL_BYTES / timetable.end_delay.nbytes)
        for capacity in _CAPACITIES:
            prices = duals, timetable.delay_cost, -TOLERANCE * self.unit / 2, min(capacity, room)
            found, complete = cheapest_routes(timetable.delays, *arc_costs, *prices)
            if found or complete or deadline.passed:
                break
        return [route.tolist() for route in found], complete

    def _flow(self) -> np.ndarray:
        flow = np.zeros(self.timetable.arc_count)
        for variable, _, arcs in self.columns.values():
            if (value := variable.solution_value()) > 0:
                flow[arcs] += value
        return flow
