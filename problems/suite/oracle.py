"""A benchmark's exact solver as an oracle."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from inferopt.layers import Oracle, Polytope
from inferopt.problems.suite.problem import Benchmark


class ExactOracle(Oracle):
    """Maximises θᵀy, so pass −c for costs. Answers are checked, and do not depend on the threads.

    Args:
        problem: one of the four benchmarks.
    """

    ignores_instances = True
    float64 = True

    def __init__(self, problem: Benchmark) -> None:
        self._task = problem.task

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        return self._task.solve(thetas)

    def polytope(self, instance: Any = None) -> Polytope:
        return self._polytope

    @cached_property
    def _polytope(self) -> Polytope:
        return self._task.polytope()
