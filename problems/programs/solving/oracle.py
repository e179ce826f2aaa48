"""A model file as an oracle."""

import os
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from inferopt.layers import Oracle, Polytope
from inferopt.layers.support.arguments import require_positive
from inferopt.problems.programs.model_files.program import Limits, Program
from inferopt.problems.programs.solving.batches import BatchSolver
from inferopt.problems.programs.solving.solvers import Solver, read_feasible_program
from inferopt.problems.programs.solving.starts import key_of
from inferopt.problems.support.errors import InputError, unknown
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.support.names import natural


class ModelOracle(Oracle):
    """Maximises θᵀy over the LP or MILP of a model file, on as many threads as torch uses.

    The model stays loaded, and every solution is checked against the constraints. Under a loss with
    targets, each solve starts from the last one for that target. θ is maximised whatever the file's
    sense, so pass −c for costs.

    Where optima tie, the one that comes back may depend on the solves since `restart()`, and on the
    number of threads. For `oracle(theta)`, and inside `evaluating()`, it depends on θ alone.

    Args:
        model_file: in MPS or CPLEX LP format, plain or with gzip.
        variables: the names that θ and y stand for, in their order. By default, all of them, in
            natural order: x2 before x10. Any other variable with a coefficient in the file's
            objective keeps it, as the h of θᵀg(y) + h(y), and follows these in y.
        time_limit: the seconds after which a solve returns its best solution.

    Attributes:
        variables: the names of θ's entries.
        solution_variables: the names of y's entries.
    """

    ignores_instances = True
    float64 = True

    def __init__(
        self,
        model_file: str | os.PathLike[str],
        variables: Sequence[str] | None = None,
        time_limit: float = 10.0,
    ) -> None:
        time_limit = require_positive("time_limit", time_limit)
        program = read_feasible_program(as_path(model_file), time_limit)
        listed = _positions(program, variables)
        fixed = program.gains.copy()
        fixed[listed] = 0
        shown = np.concatenate([listed, np.flatnonzero(fixed)])
        self._set_up(Solver(program, time_limit), listed, fixed, shown)

    def _set_up(
        self, solver: Solver, listed: np.ndarray, fixed: np.ndarray, shown: np.ndarray
    ) -> None:
        """`listed` and `shown` are the variables of θ and of y, and `fixed` the others' gains."""
        self.solver, self.listed, self.fixed, self._shown = solver, listed, fixed, shown
        self.variables, self.solution_variables = (
            [solver.program.names[position] for position in part] for part in (listed, shown)
        )
        self._batches, self._is_cold = BatchSolver(solver), False
        self.is_quick = self._batches.choice.is_quick
        self._targets: tuple[np.ndarray, int] | None = None
        self._batch_keys: list[bytes] | None = None
        self._listed_in_y = np.argsort(shown)[np.searchsorted(np.sort(shown), listed)]
        if len(listed) < len(shown):
            self.g, self.h = self._listed_part, self._fixed_part

    def __call__(self, theta: Any, instance: Any = None) -> np.ndarray:
        before, self._is_cold = self._is_cold, True
        try:
            return super().__call__(theta, instance)
        finally:
            self._is_cold = before

    @contextmanager
    def aiming_at(self, targets: np.ndarray, start: int) -> Iterator[None]:
        """A target tells its instance apart, so that it can start from its own last answer."""
        before, self._targets = self._targets, (targets, start)
        try:
            yield
        finally:
            self._targets = before

    def query(self, thetas: np.ndarray, instances: Any = None, positions: Any = None) -> np.ndarray:
        """As `Oracle.query`."""
        if positions is not None and not self.is_quick:
            self._batch_keys = list(map(self._key_at, positions))
        try:
            return super().query(thetas, instances, positions)
        finally:
            self._batch_keys = None

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        """One checked solution for each θ."""
        if thetas[0].size != len(self.listed):
            raise ValueError(f"θ has {thetas[0].size} entries, for {len(self.listed)} variables")
        gains = self._fixed_gains(instances, len(thetas))
        gains[:, self.listed] = thetas.reshape(len(thetas), -1)
        solve = self._batches.cold if self._is_cold or self._evaluating else self._batches.warm
        keys = None if self._is_cold else self._keys(instances) or self._batch_keys
        keys = keys if keys and len(keys) == len(gains) else None  # a failure is retried by rows
        shown = solve(gains, self._limits(instances), keys)[:, self._shown]
        return shown.reshape(thetas.shape) if self.g is None else shown

    def polytope(self, instance: Any = None) -> Polytope:
        """The model's constraints, under this instance's limits if it has any."""
        [limits] = self._limits([instance]) or [()]
        [fixed] = self._fixed_gains([instance], 1)
        return _ModelPolytope(self.solver.under(limits), self.listed, fixed, self._shown)

    def restart(self) -> None:
        """Forget the earlier solves, which decide between optima that tie."""
        self._batches.restart()

    def warm_starts(self) -> dict[str, np.ndarray]:
        """Each instance's last basis or solution."""
        return self._batches.starts.to_arrays()

    def restore_warm_starts(self, starts: Mapping[str, np.ndarray]) -> None:
        """Take back what `warm_starts` returned."""
        self._batches.starts.restore(starts)

    def _key_at(self, position: int) -> bytes:
        """With no target, the place in the batch still ties an instance's noisy copies together."""
        if self._targets is None:
            return key_of(f"{self._evaluating} {position}".encode())
        targets, start = self._targets
        return key_of(targets[position - start].tobytes())

    def _keys(self, instances: Sequence[Any] | None) -> list[bytes] | None:
        return None

    def _limits(self, instances: Sequence[Any] | None) -> list[Limits]:
        return []

    def _fixed_gains(self, instances: Sequence[Any] | None, count: int) -> np.ndarray:
        return self.fixed[None].repeat(count, 0)

    def _listed_part(self, y: np.ndarray, *_: Any) -> np.ndarray:
        return y[self._listed_in_y]

    def _fixed_part(self, y: np.ndarray, *instance: Any) -> float:
        return float(self._fixed_gains(instance or None, 1)[0, self._shown] @ y)


class _ModelPolytope(Polytope):
    """`shown` are the variables that the oracle's solutions have."""

    def __init__(
        self, solver: Solver, listed: np.ndarray, fixed: np.ndarray, shown: np.ndarray
    ) -> None:
        rules = solver.constraints
        lower, upper = rules.row_bounds
        super().__init__(rules.matrix, lower, upper, rules.bounds, rules.integer, listed, fixed)
        self._solver, self._shown = solver, shown

    def completed(self, y: np.ndarray) -> np.ndarray:
        """Variables that y leaves out, as they have no coefficient, take one solve to find."""
        if len(y) != len(self._shown):
            raise ValueError(f"y_true has {len(y)} entries, for {len(self._shown)} variables")
        if len(y) == self.size:
            return y[np.argsort(self._shown)]
        return self._solver.complete(self._shown, y)


def _positions(program: Program, variables: Sequence[str] | None) -> np.ndarray:
    if isinstance(variables, str) or (variables is not None and len(variables) == 0):
        raise InputError(f"variables must be a list of the model's names, got {variables!r}")
    positions: dict[int, None] = {}
    for name in sorted(program.names, key=natural) if variables is None else variables:
        if (position := program.find(str(name))) is None:
            raise unknown("variable", str(name), program.names)
        if position in positions:
            raise InputError(f"variables names '{program.names[position]}' twice")
        positions[position] = None
    return np.array(list(positions))
