"""`oracle=own` and `model=own`: the ones that a problem defines itself."""

import inspect
from collections.abc import Iterable
from typing import Any

import numpy as np
from torch import Tensor, nn

from inferopt.layers import Oracle
from inferopt.problems.bases.multistage import MultiStageProblem
from inferopt.problems.support.errors import InputError


class OwnOracle(Oracle):
    """Calls the `oracle` method of a user's problem.

    Args:
        problem: defines `oracle(self, theta)` or `oracle(self, theta, example)`. With several
            stages, its `oracle` may also be an `Oracle`, to declare g, h or a heuristic.
    """

    def __init__(self, problem: Any) -> None:
        if not callable(getattr(problem, "oracle", None)):
            raise InputError(f"{type(problem).__name__} must define oracle(self, theta)")
        self.problem = problem
        self._takes_instance = len(inspect.signature(problem.oracle).parameters) > 1
        if isinstance(problem.oracle, Oracle) and problem.oracle.ignores_instances:
            self._takes_instance = False
        self.ignores_instances = not self._takes_instance
        if isinstance(problem, MultiStageProblem) and isinstance(given := problem.oracle, Oracle):
            self.g, self.h, self.g_is_zero_one = given.g, given.h, given.g_is_zero_one
            self.sign, self.exact, self.float64 = given.sign, given.exact, given.float64
            self.ignores_instances = given.ignores_instances

    @property
    def name(self) -> str:
        return f"{type(self.problem).__name__}.oracle"

    def solve(self, theta: np.ndarray, instance: Any = None) -> Any:
        return self.problem.oracle(theta, *[instance] * self._takes_instance)


class OwnEncoder(nn.Module):
    """Runs the module that the `encoder` method of a user's problem returns.

    Args:
        problem: defines `encoder(self)`.
    """

    def __init__(self, problem: Any) -> None:
        super().__init__()
        self.inner = problem.encoder()
        if not isinstance(self.inner, nn.Module):
            raise InputError(f"{type(problem).__name__}.encoder() must return a torch module")

    def fit_features(self, features: Iterable[Tensor]) -> None:
        if callable(fit := getattr(self.inner, "fit_features", None)):
            fit(features)

    def forward(self, features: Tensor) -> Tensor:
        return self.inner(features)
