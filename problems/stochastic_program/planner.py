"""The plan that is best for some scenarios, what it then costs, and that cost's gradient."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from inferopt.problems.programs.model_files.program import Limits, Program
from inferopt.problems.programs.solving.batches import warn_of_unproven
from inferopt.problems.programs.solving.relaxation import Relaxation
from inferopt.problems.programs.solving.solvers import Infeasible, Solver
from inferopt.problems.stochastic_program.stages import Stages
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.feasibility import TOLERANCE
from inferopt.problems.support.notes import note_once

# SCIP would spend three quarters of its time on adding up the rows of different scenarios.
_SCIP = "separating/aggregation/freq = -1"


class Occasion(NamedTuple):
    """What messages call a day or a scenario, and the limits that are known for it."""

    label: str = "these scenarios"
    limits: Limits = ()


class Answer(NamedTuple):
    """A checked solution.

    Attributes:
        plan: its first stage.
        cost: minus the objective, if that is maximised.
        slack: how much lower the least cost may be: 0 if this one is proven.
        shortfalls: by row, the most by which a scenario misses it, at `shortfall_cost`.
    """

    plan: np.ndarray
    cost: float
    slack: float
    shortfalls: dict[str, float]


class Planner:
    """No answer depends on an earlier one, and threads may share a planner."""

    def __init__(self, stages: Stages, seconds: float) -> None:
        self.stages, self.seconds = stages, seconds
        # By the number of scenarios, where 0 stands for the second stage alone.
        self._kept: dict[int, Relaxation] = {}

    def best(
        self,
        scenarios: np.ndarray,
        occasion: Occasion,
        weights: np.ndarray | None = None,
        seconds: float | None = None,
    ) -> Answer:
        """The plan of least expected cost. `scenarios` has a row of the unknowns for each."""
        program = self.stages.extensive(scenarios, weights, occasion.limits)
        try:
            return self._solve(program, len(scenarios), occasion, seconds)
        except Infeasible:
            raise self._infeasibility(scenarios, None, occasion) from None

    def best_within_reach(self, scenarios: np.ndarray, occasion: Occasion) -> np.ndarray:
        """The best plan, once the rows with an unknown are relaxed by the least that will do."""
        program, slacks, least = self._least_shortfall(scenarios, None, occasion)
        gains, bounds = program.gains.copy(), program.bounds.copy()
        gains[slacks], bounds[1, slacks] = 0, least[slacks]
        relaxed = replace(program, gains=gains, bounds=bounds)
        return Solver(relaxed, self.seconds, _SCIP).maximise(gains)[0][self.stages.first]

    def outcome(self, plan: np.ndarray, realised: np.ndarray, occasion: Occasion) -> Answer:
        """A plan with its best second stage, for what the unknowns turned out to be."""
        try:
            return self._solve(self.stages.recourse(plan, realised, occasion.limits), 0, occasion)
        except Infeasible:
            raise self._infeasibility(realised[None], plan, occasion) from None

    def cost_and_gradient(
        self,
        scenarios: np.ndarray,
        realised: np.ndarray,
        occasion: Occasion,
        plan_for: Callable[[np.ndarray, Occasion], np.ndarray] | None = None,
    ) -> tuple[float, np.ndarray]:
        """The realised cost of the scenarios' plan in the LP relaxation, and its slope in them.

        Where the relaxation has no optimum, the plan is `best`'s, or else that of `plan_for`.
        """
        stages, limits = self.stages, occasion.limits
        program = stages.extensive(scenarios, None, limits)
        planning = self._relaxation(program, len(scenarios))
        if (planned := planning.vertex(program)) is not None:
            recourse = stages.recourse(planned.values[stages.first], realised, limits)
            if (paid := self._relaxation(recourse, 0).vertex(recourse)) is not None:
                # The prices of the fixed first stage say how the day's gain moves with the plan.
                weights = np.zeros(len(program.names))
                weights[stages.first] = -paid.prices[stages.first]
                slopes = stages.slopes(planning.row_slopes(weights), planned.values, len(scenarios))
                return _cost(recourse, paid.values), slopes
        # The careful solver names the cause, or else finds the cost.
        plan = plan_for(scenarios, occasion) if plan_for else self.best(scenarios, occasion).plan
        cost = self.outcome(plan, realised, occasion).cost
        note_once("Some relaxations have no optimum that passes its check, and give no gradient.")
        return cost, np.zeros(scenarios.shape)

    def _relaxation(self, program: Program, kind: int) -> Relaxation:
        if not self.stages.has_fixed_matrix:
            return Relaxation(Solver(program, self.seconds, _SCIP))
        if kind not in self._kept:
            self._kept.setdefault(kind, Relaxation(Solver(program, self.seconds, _SCIP)))
        return self._kept[kind]

    def _solve(
        self, program: Program, kind: int, occasion: Occasion, seconds: float | None = None
    ) -> Answer:
        deadline = Deadline(seconds := seconds or self.seconds)
        try:
            values, slack = self._relaxation(program, kind).maximise(program, seconds)
        except InputError as error:
            raise type(error)(f"{occasion.label}: {error}") from None
        if slack > 0:
            warn_of_unproven(seconds if deadline.passed else None)
        shortfalls = _shortfalls(self.stages, values, max(1, kind))
        return Answer(values[self.stages.first], _cost(program, values), slack, shortfalls)

    @cached_property
    def _elastic(self) -> Stages:
        stages = self.stages
        return Stages(stages.written, stages.first, stages.unknowns, shortfall_cost=1.0)

    def _least_shortfall(
        self, scenarios: np.ndarray, plan: np.ndarray | None, occasion: Occasion
    ) -> tuple[Program, np.ndarray, np.ndarray]:
        """The program that may fall short, its variables for that, and their least solution."""
        elastic, (label, limits) = self._elastic, occasion
        if plan is None:
            program = elastic.extensive(scenarios, None, limits)
        else:
            program = elastic.recourse(plan, scenarios[0], limits)
        slacks = elastic.layout(len(scenarios)).variables[:, len(elastic.written.names) :].ravel()
        gains = np.zeros(len(program.names))
        gains[slacks] = -1
        try:
            values, _ = Solver(replace(program, gains=gains), self.seconds).maximise(gains)
        except Infeasible:
            cause = "its limits make the model" if limits else "the model is"
            raise Infeasible(
                f"{label}: {cause} infeasible, whatever the unknowns turn out to be"
            ) from None
        return program, slacks, values

    def _infeasibility(
        self, scenarios: np.ndarray, plan: np.ndarray | None, occasion: Occasion
    ) -> Infeasible:
        """Finds the row by solving again with the least shortfall that will do."""
        label, values = occasion.label, self._least_shortfall(scenarios, plan, occasion)[2]
        who = (
            "no plan can meet"
            if plan is None
            else "once the plan is fixed, no second stage can meet"
        )
        missed = _shortfalls(self._elastic, values, len(scenarios), least=0.0)
        row = max(missed, key=missed.__getitem__, default=None)
        what = (
            f"the constraint '{row}', which is missed by {missed[row]:.6g}" if row else "them all"
        )
        return Infeasible(
            f"{label}: {who} {what}. Say what each missing unit costs, with "
            "problem.shortfall_cost=N, or give the model a variable for it"
        )


def _cost(program: Program, values: np.ndarray) -> float:
    return -float(program.gains @ values + program.offset)


def _shortfalls(
    stages: Stages, values: np.ndarray, scenarios: int, least: float = TOLERANCE
) -> dict[str, float]:
    slacks = values[stages.layout(scenarios).variables[:, len(stages.written.names) :]].max(0)
    return {
        stages.written.row_names[stages.slack_rows[k]]: float(slacks[k])
        for k in np.flatnonzero(slacks > least)
    }
