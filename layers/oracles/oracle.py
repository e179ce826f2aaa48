"""The oracle interface: f(θ) = argmax of θᵀy over a finite set of solutions y."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any

import numpy as np
from torch import Tensor

from inferopt.layers.oracles.answers import NotASolution, as_solution, dense, wrong_kind
from inferopt.layers.oracles.polytope import Polytope, UnsuitableProgram
from inferopt.layers.support.eager import eager

_REFUSES_FLOAT32 = re.compile(r"(?s)^raised (?:Type|NotImplemented)Error.*(?:float|double)")
_FLOAT64_ADVICE = (
    ". The likely cause is that θ is float32, which many solvers refuse: use float(theta[i]), or "
    "FunctionOracle(f, float64=True)"
)


class OracleError(ValueError):
    """An oracle or a cost was given, or gave back, something unusable."""


class Oracle:
    """A maximiser whose calls are checked and counted.

    Layers accept a plain function and wrap it themselves. Subclass to do more: define `solve`,
    or `solve_batch` to take many objectives at once, and set any of these attributes.

    Attributes:
        sign: -1 if the solver needs θ ≤ 0, +1 if it needs θ ≥ 0, else 0.
        exact: False for a heuristic. Imitation losses then fall back on the target wherever it
            beats the oracle's answer, so that a poor answer never pushes θ away from the target.
        g: of an objective θᵀg(y) + h(y); None means g(y) = y.
        h: of that objective; None means h(y) = 0.
        g_is_zero_one: True if g(y) holds only 0 and 1, such as which orders routes y serve. The
            Hamming loss then compares g(y) with g(ȳ).
        project: a differentiable Euclidean projection of a batch onto the convex hull of the
            solutions, which `RegularizedGeneric` uses in place of Frank-Wolfe.
        float64: True if the solver needs θ in double precision, whatever the network's dtype.
        compares_entries: True if it ranks or picks among θ's entries, and so needs several.
        ignores_instances: True if all instances of one shape have the same solutions, g and h, so
            that a `CachedOracle` may share solutions between them.
        is_quick: True if a solve takes no longer than a search of a pool would. A `CachedOracle`
            with "auto" then solves every query.
        keeps_solutions: True for a `CachedOracle`.
        was_beaten: whether a `BeatenOracleWarning` has been given about it.
        calls: objective vectors solved so far, outside `evaluating()`.
        evaluation_calls: those solved inside it.
    """

    sign: int = 0
    exact: bool = True
    g: Callable[..., Any] | None = None
    h: Callable[..., Any] | None = None
    g_is_zero_one: bool = False
    project: Callable[[Tensor], Tensor] | None = None
    float64: bool = False
    compares_entries: bool = False
    ignores_instances: bool = False
    is_quick: bool = False
    keeps_solutions: bool = False
    was_beaten: bool = False
    calls: int = 0
    evaluation_calls: int = 0
    _evaluating: bool = False

    @property
    def name(self) -> str:
        """What messages call this oracle."""
        return type(self).__name__

    def solve(self, theta: np.ndarray, instance: Any = None) -> Any:
        """Return the maximiser of one objective.

        Args:
            theta: the objective. The solver may overwrite it.
            instance: this instance's item, where the layer was given `instances`.
        """
        raise NotImplementedError(f"{self.name} must define solve or solve_batch")

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        """Return the maximiser of each objective. By default this calls `solve` on each.

        Args:
            thetas: the objectives, along the first axis.
            instances: one item for each objective, where the layer was given `instances`.
        """
        solutions = []
        for row, theta in enumerate(thetas):
            try:
                solution = self.solve(theta, *instance_argument(instances, row))
                solutions.append(as_solution(solution, theta))
            except Exception as error:
                raise RowFailure(row) from error
        return solutions

    def __call__(self, theta: Any, instance: Any = None) -> np.ndarray:
        """Solve one objective, with checks and counting.

        Args:
            theta: the objective, as an array or a list.
            instance: passed on to the solver, unless it is None.
        """
        return self.query(np.asarray(theta)[None], None if instance is None else [instance])[0]

    @eager
    def query(
        self,
        thetas: np.ndarray,
        instances: Sequence[Any] | None = None,
        positions: Sequence[int] | np.ndarray | None = None,
    ) -> np.ndarray:
        """Solve many objectives, with checks and counting. This is what layers call.

        Args:
            thetas: the objectives, along the first axis.
            instances: one item for each objective, passed on to the solver.
            positions: the number by which messages call each objective; by default, its row.
        """
        dtype = np.float32 if thetas.dtype == np.float32 else np.float64
        thetas = np.array(thetas, np.float64 if self.float64 else dtype)
        if len(thetas) == 0:
            return thetas
        try:
            self._check_objectives(thetas)
            solutions = self._check_solutions(self._solve_rows(thetas, instances), thetas)
        except RowFailure as failure:
            position = failure.row if positions is None else positions[failure.row]
            message = f"instance {position}: oracle {self.name} {failure.explain()}"
            if thetas.dtype == np.float32 and _REFUSES_FLOAT32.search(failure.explain()):
                message = message.rstrip(". \n") + _FLOAT64_ADVICE
            raise OracleError(message) from failure.__cause__
        self.count(len(thetas))
        return solutions.astype(dtype, copy=False)

    def count(self, solved: int) -> None:
        """Add to `calls`, or to `evaluation_calls` inside `evaluating()`.

        Args:
            solved: how many objectives were solved.
        """
        if self._evaluating:
            self.evaluation_calls += solved
        else:
            self.calls += solved

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        """Count the calls made in this context apart from training calls."""
        before, self._evaluating = self._evaluating, True
        try:
            yield
        finally:
            self._evaluating = before

    def uncached(self) -> AbstractContextManager[None]:
        """Send every query in this context to the solver, even if this is a `CachedOracle`."""
        return nullcontext()

    def pool_key(self, instance: Any) -> Any:
        """Return what decides an instance's solutions, g and h; by default, all of it.

        Args:
            instance: a `CachedOracle` shares solutions between instances with equal keys.
        """
        return instance

    def polytope(self, instance: Any = None) -> Polytope:
        """Return the constraints on y, which `ConeLoss` and `AdjacentVertexLoss` train on.

        Args:
            instance: this instance's item, where the loss was given `instances`.
        """
        raise UnsuitableProgram(
            f"the oracle {self.name} does not state its constraints. Define its polytope(instance)"
        )

    def restart(self) -> None:
        """Forget any warm start, so that the next answers do not depend on the earlier ones.

        The trainer calls this before each epoch, which keeps a resumed run exact.
        """

    def warm_starts(self) -> Mapping[str, np.ndarray]:
        """Return the warm starts that the trainer keeps over a `restart`, and in checkpoints."""
        return {}

    def restore_warm_starts(self, starts: Mapping[str, np.ndarray]) -> None:
        """Take back warm starts, after a `restart`.

        Args:
            starts: what `warm_starts` returned.
        """

    def aiming_at(self, targets: np.ndarray, start: int) -> AbstractContextManager[None]:
        """Take note of a loss's targets, for the queries in this context.

        Args:
            targets: a solution for each instance of a batch.
            start: the position, in a query, that stands for the first of them.
        """
        return nullcontext()

    def _solve_rows(self, thetas: np.ndarray, instances: Sequence[Any] | None) -> Any:
        def solve(rows: slice) -> Any:
            data = () if instances is None else (instances[rows],)
            return self.solve_batch(thetas[rows], *data)

        try:
            return solve(slice(None))
        except RowFailure:
            raise
        except Exception as batch_error:
            # A batched solver does not say which row it failed on, so find it.
            for row in range(len(thetas)):
                try:
                    solve(slice(row, row + 1))
                except Exception as error:
                    raise RowFailure(row) from error
            raise RowFailure(0) from batch_error

    def _check_objectives(self, thetas: np.ndarray) -> None:
        low, high = thetas.min(initial=0), thetas.max(initial=0)
        if not (np.isfinite(low) and np.isfinite(high)):
            raise RowFailure(_first_row(~np.isfinite(thetas)), "was given NaN or infinity")
        if (self.sign < 0 and high > 0) or (self.sign > 0 and low < 0):
            row = _first_row(self.sign * thetas < 0)
            need, found = ("≤", thetas[row].max()) if self.sign < 0 else ("≥", thetas[row].min())
            raise RowFailure(
                row,
                f"needs θ {need} 0 but was given {found:.3g}. Use an oracle that accepts both "
                "signs, or a layer that keeps them, such as PerturbedMultiplicative",
            )

    def _check_solutions(self, solutions: Any, thetas: np.ndarray) -> np.ndarray:
        solutions = dense(solutions)
        is_mixed = (
            isinstance(solutions, tuple) and len({getattr(p, "ndim", None) for p in solutions}) > 1
        )
        if is_mixed or isinstance(solutions, Mapping):
            raise RowFailure(0, wrong_kind(solutions))
        if isinstance(solutions, list | tuple):
            solutions = list(solutions)
            for row, (solution, theta) in enumerate(zip(solutions, thetas, strict=False)):
                try:
                    is_ready = isinstance(solution, np.ndarray)
                    solutions[row] = solution if is_ready else as_solution(solution, theta)
                except NotASolution as error:
                    raise RowFailure(row) from error
        count = len(solutions) if hasattr(solutions, "__len__") else 0
        if count != len(thetas):
            raise RowFailure(0, f"returned {count} solutions for {len(thetas)} objectives")
        expected = thetas.shape[1:] if self.g is None else np.shape(solutions[0])
        for row, solution in enumerate(solutions if isinstance(solutions, list) else solutions[:1]):
            if np.shape(solution) != expected:
                found = tuple(np.shape(solution))
                raise RowFailure(row, f"returned shape {found} where {expected} was expected")
        stacked = np.asarray(solutions).astype(thetas.dtype)
        if not np.isfinite(stacked).all():
            raise RowFailure(_first_row(~np.isfinite(stacked)), "returned NaN or infinity")
        return stacked


class RowFailure(Exception):
    """Carries the row at fault up to `Oracle.query`, which knows the row's instance."""

    def __init__(self, row: int, reason: str = "") -> None:
        super().__init__(row, reason)
        self.row, self.reason = row, reason

    def explain(self) -> str:
        if isinstance(self.__cause__, NotASolution):
            return str(self.__cause__)
        return self.reason or f"raised {type(self.__cause__).__name__}: {self.__cause__}"


def instance_argument(instances: Sequence[Any] | None, row: int) -> tuple[Any, ...]:
    """The trailing argument of `f(x, instance)`, or none where the user gave no instances."""
    return () if instances is None else (instances[row],)


def _first_row(mask: np.ndarray) -> int:
    return int(mask.reshape(len(mask), -1).any(axis=1).argmax())
