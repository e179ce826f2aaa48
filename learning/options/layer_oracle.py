"""The oracle that a layer is built on."""

from collections.abc import Callable, Sequence
from typing import Any, cast

import numpy as np

from inferopt.layers import IdentityRelaxation, ImplicitMLE, Interpolation, Oracle
from inferopt.layers.oracles.wrappers import OracleWrapper


class _AnswersWithG(OracleWrapper):
    """Returns g(y) in place of y. With h hidden, its answers do not maximise θᵀg alone."""

    queries_inner = True

    def __init__(self, oracle: Oracle) -> None:
        super().__init__(oracle)
        self.g, self.h, self.exact = None, None, oracle.exact and oracle.h is None

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        data = [] if instances is None else [instances]
        return list(map(cast(Callable, self.inner.g), self.inner.query(thetas, instances), *data))


def oracle_for(layer: type | None, oracle: Oracle) -> Oracle:
    """Surrogate layers add the gradient in y to θ, so with a g they are given g(y) as their y."""
    is_surrogate = layer in (IdentityRelaxation, ImplicitMLE, Interpolation)
    return _AnswersWithG(oracle) if is_surrogate and oracle.g is not None else oracle
