"""Each day, choose which vending machines to refill. A problem with several stages, in one file.

inferopt train --config-dir examples/restocking problem=restocking

A van can refill a few machines a day. Sending it out has a cost, and so has each stop and each
sale that is lost. Refills are therefore best grouped, and made before the weekend's rush.
"""

from dataclasses import dataclass
from functools import partial
from itertools import combinations, product
from statistics import fmean

import numpy as np
from ortools.linear_solver import pywraplp

from inferopt.layers import FunctionOracle
from inferopt.problems import MultiStageProblem

MACHINES, DAYS, FULL, STOPS_A_DAY = 6, 14, 40, 4
VAN_COST, STOP_COST, LOST_SALE_COST = 40, 10, 5
BY_WEEKDAY = np.array([0.6, 0.6, 0.7, 0.8, 1.2, 1.8, 1.3])
COST_UNIT = 10  # θ = 1 is worth this much


@dataclass(frozen=True)
class Fortnight:
    """A scenario. Only the expert may look at `demand`, which is (days, machines)."""

    usual_sales: np.ndarray
    first_stock: np.ndarray
    demand: np.ndarray


@dataclass(frozen=True)
class Morning:
    """An observation: what is known before the day's sales."""

    day: int
    stock: np.ndarray
    usual_sales: np.ndarray

    def expected_sales(self, days: int) -> np.ndarray:
        return self.usual_sales * BY_WEEKDAY[np.arange(self.day, DAYS)[:days] % 7].sum()

    @property
    def features(self) -> np.ndarray:
        """One row for each machine."""
        short = [np.maximum(self.expected_sales(days) - self.stock, 0) for days in (1, 2, 3, 5)]
        spare = np.clip(self.stock - self.expected_sales(1), -10, 10)
        return np.stack([*short, spare, self.stock, self.usual_sales], axis=1)


def driving_cost(refilled: np.ndarray) -> float:
    return VAN_COST * refilled.any() + STOP_COST * refilled.sum()


def best_refills(theta: np.ndarray) -> np.ndarray:
    """The machines whose worth θ, less the cost of driving to them, is greatest."""
    refilled = np.zeros(len(theta))
    most_wanted = np.argsort(-theta)[:STOPS_A_DAY]
    refilled[most_wanted] = COST_UNIT * theta[most_wanted] > STOP_COST
    return refilled * (COST_UNIT * theta @ refilled > driving_cost(refilled))


class Restocking(MultiStageProblem):
    # The oracle maximises θᵀy + h(y), and the layers need to know h.
    oracle = FunctionOracle(
        lambda theta, _: best_refills(theta), h=lambda y, _: -driving_cost(y) / COST_UNIT
    )

    def __init__(self, fortnights: int) -> None:  # the keys of problem/restocking.yaml
        self.fortnights = fortnights

    def scenarios(self, split: str) -> list[Fortnight]:
        """Made-up data."""
        rng = np.random.default_rng(["train", "val", "test"].index(split))
        usual = rng.uniform(3, 10, (self.fortnights, MACHINES))
        stock = rng.integers(10, FULL + 1, usual.shape)
        demand = rng.poisson(usual[:, None] * BY_WEEKDAY[np.arange(DAYS) % 7, None])
        return [Fortnight(*parts) for parts in zip(usual, stock, demand, strict=True)]

    def reset(self, scenario: Fortnight) -> tuple:
        return scenario, 0, scenario.first_stock

    def observe(self, state: tuple) -> Morning | None:
        scenario, day, stock = state
        return Morning(day, stock, scenario.usual_sales) if day < DAYS else None

    def step(self, state: tuple, refilled: np.ndarray) -> tuple[tuple, float]:
        scenario, day, stock = state
        left = np.where(refilled, FULL, stock) - scenario.demand[day]
        cost = driving_cost(refilled) + LOST_SALE_COST * np.maximum(-left, 0).sum()
        return (scenario, day + 1, np.maximum(left, 0)), cost

    def expert(self, state: tuple) -> list[np.ndarray]:
        """The best refills for the days that are left, given their true demand, by a MILP."""
        scenario, today, stock = state
        demand, model = scenario.demand[today:], pywraplp.Solver.CreateSolver("CBC")
        days = len(demand)
        vans = [model.BoolVar("") for _ in range(days)]
        costs, refills = [VAN_COST * sum(vans)], []
        for machine in range(MACHINES):
            # A machine's days are a chain of spells between refills. The first starts at −1.
            spells = {pair: model.BoolVar("") for pair in combinations(range(-1, days + 1), 2)}
            starts = [sum(spells[a, b] for b in range(a + 1, days + 1)) for a in range(-1, days)]
            model.Add(starts[0] == 1)
            for day in range(days):
                model.Add(starts[day + 1] == sum(spells[a, day] for a in range(-1, day)))
                model.Add(starts[day + 1] <= vans[day])
            for (a, b), spell in spells.items():
                lost = demand[max(a, 0) : b, machine].sum() - (stock[machine] if a < 0 else FULL)
                costs.append((STOP_COST * (a >= 0) + LOST_SALE_COST * max(int(lost), 0)) * spell)
            refills.append(starts[1:])
        for day in range(days):
            model.Add(sum(starts[day] for starts in refills) <= STOPS_A_DAY * vans[day])
        model.Minimize(model.Sum(costs))
        if model.Solve() != model.OPTIMAL:
            raise RuntimeError("the expert found no optimal plan")
        return list(
            np.array([[stop.solution_value() for stop in row] for row in refills]).T.round()
        )

    def baselines(self) -> dict:
        """A myopic rule with the same oracle, tuned on the validation scenarios."""

        def myopic(days: int, margin: float, weight: float, morning: Morning) -> np.ndarray:
            at_risk = np.maximum(margin * morning.expected_sales(days) - morning.stock, 0)
            return best_refills(weight * LOST_SALE_COST * at_risk / COST_UNIT)

        grid = product((1, 2, 3, 4), (1, 1.25, 1.5, 2), (0.25, 0.5, 1, 2, 4))
        rules, trials = [partial(myopic, *settings) for settings in grid], self.scenarios("val")
        return {
            "myopic": min(rules, key=lambda rule: fmean(self.play(rule, s).cost for s in trials))
        }
