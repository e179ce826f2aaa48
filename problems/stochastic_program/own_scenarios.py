"""Planning for scenarios that we made up, which may be ones that no real day could bring.

A forecast plus an error can exceed what a plant can put out, fall between two whole numbers, or
sell at more than it buys for. None of that is a fault of the user's model.
"""

from contextlib import suppress

import numpy as np

from inferopt.problems.programs.solving.solvers import Infeasible, Unbounded
from inferopt.problems.stochastic_program.forecasts import Forecast
from inferopt.problems.stochastic_program.planner import Occasion, Planner

# The shares of their distance from the mean that scenarios keep, in turn, until one is bounded.
_SHRINKING = (1.0, 0.75, 0.5, 0.25)


def plan_for(
    planner: Planner, scenarios: np.ndarray, occasion: Occasion, past: Forecast
) -> np.ndarray:
    """The best plan for these scenarios, or for the nearest ones that have a best plan."""
    with suppress(Unbounded):
        return _feasible_plan(planner, scenarios, occasion)
    distances = np.clip(scenarios, *past.extremes) - past.mean
    for share in _SHRINKING:
        with suppress(Unbounded):
            return _feasible_plan(planner, past.mean + share * distances, occasion)
    return _feasible_plan(planner, past.mean[None], occasion)


def _feasible_plan(planner: Planner, scenarios: np.ndarray, occasion: Occasion) -> np.ndarray:
    try:
        return planner.best(scenarios, occasion).plan
    except Infeasible:
        return planner.best_within_reach(scenarios, occasion)
