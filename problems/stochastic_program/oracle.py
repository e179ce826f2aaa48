"""From scenarios to the plan that is best for them."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np

from inferopt.layers import Oracle, OracleError
from inferopt.layers.support.arguments import require_positive
from inferopt.layers.support.kernels import thread_map
from inferopt.problems.programs.model_files.program import read_program
from inferopt.problems.stochastic_program.own_scenarios import plan_for
from inferopt.problems.stochastic_program.planner import Occasion, Planner
from inferopt.problems.stochastic_program.problem import StochasticProgram
from inferopt.problems.stochastic_program.stages import Stages, first_stage_of
from inferopt.problems.stochastic_program.unknowns import find_unknown
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import as_path


class ScenarioOracle(Oracle):
    """Finds the first stage of least expected cost for θ, a few equally likely scenarios.

    One θ has the shape (scenarios, unknowns). It is no linear objective, so of the losses only
    `RealisedCostLoss` takes this oracle, and those that treat it as a black box.

    Args:
        model_file: one day's model with both stages, in MPS or CPLEX LP format.
        first_stage: the names or globs of the variables that are decided first.
        unknowns: what a scenario's entries stand for: a constraint's right-hand side, a variable's
            cost, or with "ROW:VARIABLE" a matrix entry.
        shortfall_cost: the price of each unit by which a constraint with an unknown is missed.
            With None, a plan that leaves no feasible second stage is an error.
        time_limit: the seconds after which a solve returns its best solution.

    Attributes:
        variables: the names of a plan's entries.
    """

    float64, exact = True, False

    def __init__(
        self,
        model_file: str | os.PathLike[str],
        first_stage: Sequence[str] | str,
        unknowns: Sequence[str] | str,
        shortfall_cost: float | None = None,
        time_limit: float = 10.0,
    ) -> None:
        if shortfall_cost is not None:
            require_positive("shortfall_cost", shortfall_cost)
        program = read_program(as_path(model_file))
        first = first_stage_of(program, np.ravel(first_stage).tolist())
        found = [find_unknown(name, program) for name in np.ravel(unknowns).tolist()]
        if not len(first) or not found or len(set(found)) < len(found):
            raise InputError("first_stage and unknowns each need a name, and no unknown two names")
        stages = Stages(program, first, found, shortfall_cost)
        self._set_up(Planner(stages, require_positive("time_limit", time_limit)), 1.0, -np.inf)

    def _set_up(self, planner: Planner, units: Any, floors: Any) -> None:
        """A scenario is θ times the `units`, and no lower than the `floors`."""
        self.planner, self.units, self.floors = planner, units, floors
        self.variables = [planner.stages.program.names[k] for k in planner.stages.first]
        self.g = _refuse_linear_use

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        """One checked plan for each θ, on as many threads as torch uses."""
        scenarios, occasions = self.scenarios_of(thetas), self.occasions_of(instances, len(thetas))
        return thread_map(lambda k: self.plan_for(scenarios[k], occasions[k]), range(len(thetas)))

    def plan_for(self, scenarios: np.ndarray, occasion: Occasion) -> np.ndarray:
        """Return the best plan for one instance.

        Args:
            scenarios: in the units of the model, as `scenarios_of` gives them.
            occasion: the instance's name and limits.
        """
        return self.planner.best(scenarios, occasion).plan

    def query(self, *arguments: Any, **named: Any) -> np.ndarray:
        """As `Oracle.query`. An error that names its day needs no number of an instance."""
        try:
            return super().query(*arguments, **named)
        except OracleError as error:
            if isinstance(error.__cause__, InputError):
                raise error.__cause__ from None
            raise

    def cost(self, plan: Any, realised: Any) -> float:
        """Return what a plan costs with its best second stage: minus a maximised objective.

        Args:
            plan: a value for each of `variables`.
            realised: what the unknowns turned out to be.
        """
        arrays = np.asarray(plan, float), np.asarray(realised, float)
        return self.planner.outcome(*arrays, Occasion("this plan")).cost

    def scenarios_of(self, thetas: np.ndarray) -> np.ndarray:
        """Return a batch of θ in the units of the model, with the axis of scenarios in place.

        Args:
            thetas: of the shape (instances, scenarios, unknowns), or with one scenario
                (instances, unknowns).
        """
        count = len(self.planner.stages.unknowns)
        if thetas.ndim > 3 or thetas.shape[-1] != count:
            raise InputError(f"θ has the shape {thetas.shape[1:]}, and needs (scenarios, {count})")
        return np.maximum(thetas.reshape(len(thetas), -1, count) * self.units, self.floors)

    def occasions_of(self, instances: Sequence[Any] | None, count: int) -> list[Occasion]:
        """Return each instance's name and limits.

        Args:
            instances: the command's days, which have their own. Any others have the model's limits.
            count: the size of the batch.
        """
        return [
            getattr(one, "occasion", Occasion(f"instance {k}"))
            for k, one in enumerate([None] * count if instances is None else instances)
        ]


class DayOracle(ScenarioOracle):
    """Plans a day of the user's table, with θ in units of the forecast's usual error.

    Args:
        problem: holds the model and the forecast.
    """

    def __init__(self, problem: StochasticProgram) -> None:
        self._set_up(problem.planner, problem.forecast.deviations, problem.forecast.floors)
        self._forecast = problem.forecast

    def scenarios_of(self, thetas: np.ndarray) -> np.ndarray:
        """Within the bounds and orderings that have always held."""
        return self._forecast.kept(super().scenarios_of(thetas))

    def plan_for(self, scenarios: np.ndarray, occasion: Occasion) -> np.ndarray:
        """These scenarios are the network's, so one that no day could bring is no error."""
        return plan_for(self.planner, scenarios, occasion, self._forecast)


def _refuse_linear_use(*_: Any) -> None:
    raise OracleError("scenarios are no linear objective: use the realised or the expected cost")
