"""The problem's own model as its oracle."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from inferopt.problems.linear_program.dataset import full_gains
from inferopt.problems.linear_program.problem import LinearProgram
from inferopt.problems.programs.model_files.program import Limits
from inferopt.problems.programs.solving.oracle import ModelOracle
from inferopt.problems.programs.solving.starts import key_of


class ProgramOracle(ModelOracle):
    """Solves a user's LP or MILP, with θ as the coefficients of the variables in their table.

    A solution y gives every variable of the model. The coefficients of the variables that the
    table leaves out are the h of the objective θᵀg(y) + h(y).

    Args:
        problem: holds the model and says which variables are predicted.
    """

    def __init__(self, problem: LinearProgram) -> None:
        fixed = problem.fixed_gains / problem.schema.unit
        self._set_up(problem.solver, problem.listed, fixed, np.arange(len(fixed)))
        self._unit, self._has_costs = problem.schema.unit, problem.schema.has_costs
        if problem.schema.limits:
            self.ignores_instances = self.is_quick = False

    def pool_key(self, instance: Any) -> Limits:
        """Instances with the same limits have the same solutions to choose from."""
        return getattr(instance, "limits", ())

    def _keys(self, instances: Sequence[Any] | None) -> list[bytes] | None:
        """Evaluation asks another question of an instance than training does."""
        if not instances or not all(hasattr(case, "name") for case in instances):
            return None
        return [key_of(f"{self._evaluating} {case.name}".encode()) for case in instances]

    def _limits(self, instances: Sequence[Any] | None) -> list[Limits]:
        return [] if instances is None else list(map(self.pool_key, instances))

    def _fixed_gains(self, instances: Sequence[Any] | None, count: int) -> np.ndarray:
        if not self._has_costs or instances is None:
            return super()._fixed_gains(instances, count)
        program = self.solver.program
        gains = [full_gains(program, self.listed, 0.0, own) for own in self._limits(instances)]
        return np.array(gains) / self._unit
