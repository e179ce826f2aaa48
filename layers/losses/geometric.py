"""What the losses share that train on a polytope's shape at each target, with no solver."""

from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np

from inferopt.layers.core.batch import Block
from inferopt.layers.oracles.fingerprint import fingerprint
from inferopt.layers.oracles.oracle import OracleError
from inferopt.layers.oracles.polytope import Polytope, UnsuitableProgram
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle

# Past this, a target's shape is worked out again each time.
_KEPT_BYTES = 1_000_000_000

_Shape = TypeVar("_Shape", bound=tuple[np.ndarray, ...])


class Shapes(Generic[_Shape]):
    """Works out a polytope's shape at a target once, however many epochs come back to it.

    Args:
        source: a `Polytope`, or an oracle that states one for each instance.
        method: what messages call the loss.
        work_out: from the polytope, the target and any further arrays to a tuple of arrays.
    """

    def __init__(
        self, source: Polytope | OracleLike, method: str, work_out: Callable[..., _Shape]
    ) -> None:
        self._source = source if isinstance(source, Polytope) else as_oracle(source)
        self._method, self._work_out = method, work_out
        self._kept: dict[Any, _Shape] = {}
        self._bytes = 0

    def at(self, block: Block, row: int, *targets: np.ndarray) -> _Shape:
        """The shape for one instance of a block."""
        source = self._source
        instance = None if block.instances is None else block.instances[row]
        constraints = None
        if not (isinstance(source, Polytope) or source.ignores_instances):
            constraints = fingerprint(source.pool_key(instance))
        key = constraints, block.theta.shape[1:], *(target.tobytes() for target in targets)
        if key in self._kept:
            return self._kept[key]
        try:
            polytope = source if isinstance(source, Polytope) else source.polytope(instance)
            if (entries := block.theta[row].numel()) != len(polytope.predicted):
                raise ValueError(
                    f"θ has {entries} entries, for {len(polytope.predicted)} variables"
                )
            shape = self._work_out(polytope, *(target.astype(float).ravel() for target in targets))
        except UnsuitableProgram as error:
            raise OracleError(f"{self._method} cannot train on this program: {error}") from None
        except ValueError as error:
            raise OracleError(f"instance {block.start + row}: {error}") from error
        if self._bytes < _KEPT_BYTES:
            self._kept[key] = shape
            self._bytes += sum(part.nbytes for part in shape)
        return shape
