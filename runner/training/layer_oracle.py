"""The oracle that a run's layer is built on."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, cast

import numpy as np

from inferopt.layers import IdentityRelaxation, ImplicitMLE, Interpolation, Oracle
from inferopt.layers.oracles.wrappers import OracleWrapper
from inferopt.runner.configuration.build import target_of


class _AnswersWithG(OracleWrapper):
    """Returns g(y) in place of y. With h hidden, its answers do not maximise θᵀg alone."""

    queries_inner = True

    def __init__(self, oracle: Oracle) -> None:
        super().__init__(oracle)
        self.g, self.h, self.exact = None, None, oracle.exact and oracle.h is None

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        data = [] if instances is None else [instances]
        return list(map(cast(Callable, self.inner.g), self.inner.query(thetas, instances), *data))


def oracle_for(layer: Mapping[str, Any], oracle: Oracle) -> Oracle:
    """Surrogate layers add the gradient in y to θ, so with a g they are given g(y) as their y."""
    surrogates = IdentityRelaxation, ImplicitMLE, Interpolation
    is_surrogate = layer.get("_target_") is not None and target_of(layer) in surrogates
    return _AnswersWithG(oracle) if is_surrogate and oracle.g is not None else oracle
