"""The stochastic program of given scenarios, with the two figures that say what it is worth."""

import math
from dataclasses import dataclass, field

import numpy as np

from inferopt.problems.contract import Solution
from inferopt.problems.modelling.proofs import SUM_ROUNDING, unless_too_coarse
from inferopt.problems.programs.solving.solvers import Infeasible
from inferopt.problems.stochastic_program.day import Scenarios
from inferopt.problems.stochastic_program.planner import Answer, Planner
from inferopt.problems.support.notes import note_once
from inferopt.problems.support.progress import map_with_progress


@dataclass(frozen=True)
class ValuedSolution(Solution):
    """`solve` reports its `figures` beside the cost."""

    figures: dict[str, float] = field(default_factory=dict)

    def totals(self) -> dict[str, float]:
        return self.figures


def solve_extensive_form(planner: Planner, scenarios: Scenarios, seconds: float) -> Solution:
    """The plan of least expected cost, with `evpi` and `vss` as its figures.

    The EVPI is what knowing the scenario in advance would save. The VSS is what this plan saves
    over the best one for the mean scenario (Birge and Louveaux, chapter 4).
    """
    values, weights = scenarios.values, scenarios.weights
    foreseen = map_with_progress(
        "Planning with perfect foresight",
        lambda place: planner.best(values[[place]], scenarios.occasion_of(place)),
        range(len(values)),
    )
    best = planner.best(values, scenarios.occasion, weights, seconds)
    try:
        for_mean = planner.best((weights @ values)[None], scenarios.occasion)
        paid = outcomes(planner, for_mean.plan, scenarios)
        vss = max(0.0, expected_cost(paid, scenarios) - best.cost)
        others = [*foreseen, for_mean, *paid]
    except Infeasible:
        note_once("The plan for the mean scenario fails in some scenario, so the VSS is infinite.")
        vss, others = math.inf, foreseen
    if any(answer.slack > 0 for answer in (best, *others)):
        note_once("Some solves have no proof, so the EVPI and the VSS are estimates.")
    figures = {"evpi": max(0.0, best.cost - expected_cost(foreseen, scenarios)), "vss": vss}
    bound = best.cost - best.slack if best.slack < math.inf else None
    found = ValuedSolution(best.plan, best.cost, bound, bool(best.slack == 0), figures)
    return unless_too_coarse(found, SUM_ROUNDING * abs(best.cost), planner.stages.program.gains)


def outcomes(planner: Planner, plan: np.ndarray, scenarios: Scenarios) -> list[Answer]:
    """Of a plan, in each scenario."""
    return map_with_progress(
        "Pricing the plan",
        lambda place: planner.outcome(plan, scenarios.values[place], scenarios.occasion_of(place)),
        range(len(scenarios.values)),
    )


def expected_cost(answers: list[Answer], scenarios: Scenarios) -> float:
    """From an answer for each scenario."""
    return float(scenarios.weights @ [answer.cost for answer in answers])
