"""Oracles made from functions and from other oracles."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager
from typing import Any

import numpy as np
from torch import nn

from inferopt.layers.oracles.oracle import Oracle
from inferopt.layers.oracles.polytope import Polytope
from inferopt.layers.oracles.pyepo_model import PyEPOOracle, is_opt_model
from inferopt.layers.support.arguments import require_bool, require_optional_function

OracleLike = Oracle | Callable[..., Any]


class FunctionOracle(Oracle):
    """Makes an oracle of a function, and declares what the layers need to know about it.

    Args:
        function: `f(theta)` or `f(theta, instance)` returns the maximiser of one NumPy θ.
        sign: -1 if it needs θ ≤ 0, +1 if it needs θ ≥ 0, else 0.
        exact: false for a heuristic; see `Oracle`.
        g: for an objective θᵀg(y) + h(y), the function g of a solution; by default g(y) = y.
        h: the part of that objective that does not depend on θ; by default 0.
        float64: whether it gets θ in double precision, which OR-Tools and others insist on.

    >>> def cheaper_item(theta):  # maximises θᵀy + h(y)
    ...     return one_hot_argmax(theta + [0, -5])
    >>> FunctionOracle(cheaper_item, h=lambda y: -5 * y[1])([1.0, 2.0])
    array([1., 0.])
    """

    def __init__(
        self,
        function: Callable[..., Any],
        sign: int = 0,
        exact: bool = True,
        g: Callable[..., Any] | None = None,
        h: Callable[..., Any] | None = None,
        float64: bool = False,
    ) -> None:
        if not callable(function):
            raise TypeError(f"oracle must be a function or an Oracle, got {function!r}")
        if sign not in (-1, 0, 1):
            raise ValueError(f"sign must be -1, 0 or 1, got {sign!r}")
        self.function, self.sign, self.exact = function, sign, require_bool("exact", exact)
        self.g, self.h = require_optional_function("g", g), require_optional_function("h", h)
        self.float64 = require_bool("float64", float64)
        self.compares_entries = getattr(function, "compares_entries", False)

    @property
    def name(self) -> str:
        return getattr(self.function, "__name__", type(self.function).__name__)

    def solve(self, theta: np.ndarray, *instance: Any) -> Any:
        return self.function(theta, *instance)


def as_oracle(oracle: OracleLike) -> Oracle:
    """Return an `Oracle` as it is, and wrap a function in a `FunctionOracle`.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy,
            or an `optModel` of PyEPO.
    """
    if isinstance(getattr(oracle, "oracle", None), Oracle) and isinstance(oracle, nn.Module):
        raise TypeError(f"oracle must be a solver, not a {type(oracle).__name__}: pass its .oracle")
    if isinstance(oracle, Oracle):
        return oracle
    return PyEPOOracle(oracle) if is_opt_model(oracle) else FunctionOracle(oracle)


class OracleWrapper(Oracle):
    """Behaves as the oracle inside it. Calls are counted on the outermost wrapper."""

    #: Whether it asks through the inner oracle's `query`, and so would not bypass a pool.
    queries_inner = False

    def __init__(self, oracle: OracleLike) -> None:
        self.inner = inner = as_oracle(oracle)
        if inner.keeps_solutions and not self.queries_inner:
            name = type(self).__name__
            raise TypeError(f"{name} cannot wrap a CachedOracle: put CachedOracle on the outside")
        self.ignores_instances, self.is_quick = inner.ignores_instances, inner.is_quick
        self.sign, self.exact, self.project = inner.sign, inner.exact, inner.project
        self.g, self.h, self.g_is_zero_one = inner.g, inner.h, inner.g_is_zero_one
        self.float64, self.compares_entries = inner.float64, inner.compares_entries

    @property
    def name(self) -> str:
        return self.inner.name

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        with super().evaluating(), self.inner.evaluating():
            yield

    def pool_key(self, instance: Any) -> Any:
        return self.inner.pool_key(instance)

    def polytope(self, instance: Any = None) -> Polytope:
        return self.inner.polytope(instance)

    def restart(self) -> None:
        self.inner.restart()

    def warm_starts(self) -> Mapping[str, np.ndarray]:
        return self.inner.warm_starts()

    def restore_warm_starts(self, starts: Mapping[str, np.ndarray]) -> None:
        self.inner.restore_warm_starts(starts)

    def aiming_at(self, targets: np.ndarray, start: int) -> AbstractContextManager[None]:
        return self.inner.aiming_at(targets, start)

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        return self.inner.solve_batch(thetas, *(() if instances is None else (instances,)))


class Minimizer(OracleWrapper):
    """Adapts a solver that minimises cᵀy. Give the layers θ = −c.

    Args:
        oracle: an `Oracle` or a function, which gets c and returns its minimiser.

    >>> cheapest = Minimizer(lambda cost: np.eye(3)[cost.argmin()])
    >>> cheapest(-np.array([4.0, 1.0, 2.0]))
    array([0., 1., 0.])
    """

    def __init__(self, oracle: OracleLike) -> None:
        super().__init__(oracle)
        self.sign = -self.inner.sign
        if (inner_h := self.inner.h) is not None:
            self.h = lambda *arguments: -inner_h(*arguments)

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        return super().solve_batch(-thetas, instances)
