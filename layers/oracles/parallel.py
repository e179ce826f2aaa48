"""A slow Python oracle, spread over worker processes."""

import os
from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import cache, partial
from pickle import PicklingError
from typing import Any
from uuid import uuid4

import numpy as np

from inferopt.layers.oracles.oracle import Oracle, RowFailure
from inferopt.layers.oracles.wrappers import OracleLike, OracleWrapper
from inferopt.layers.support.arguments import require_int

IDLE_SECONDS = 300
_NOT_PICKLED = (
    "cannot be pickled for the worker processes, or its instances cannot. Build the solver in each "
    "worker instead, with ParallelOracle.from_factory(make_oracle)"
)


class ParallelOracle(OracleWrapper):
    """Spreads a slow oracle's solves over worker processes, which stay alive between batches.

    The oracle and the instances are copied to the workers with cloudpickle, so lambdas and
    closures work. Answers are those of the oracle alone. It pays from about 10 ms a batch.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        workers: the number of processes; by default, one per core.
    """

    def __init__(self, oracle: OracleLike, workers: int | None = None) -> None:
        from joblib import cpu_count

        super().__init__(oracle)
        self.workers = cpu_count() if workers is None else require_int("workers", workers, 1, 1024)

    @classmethod
    def from_factory(
        cls, make_oracle: Callable[[], OracleLike], workers: int | None = None
    ) -> "ParallelOracle":
        """Build the solver once in each process, for one that cannot be pickled.

        Args:
            make_oracle: a function of no arguments that returns the oracle.
            workers: the number of processes; by default, one per core.
        """
        return cls(_BuiltInEachProcess(make_oracle, uuid4().hex), workers)

    def solve_batch(self, thetas: np.ndarray, instances: Sequence[Any] | None = None) -> Any:
        if self.workers == 1 or len(thetas) == 1:
            return super().solve_batch(thetas, instances)
        # Two shares each even out solves of unequal length.
        length = -(-len(thetas) // (2 * self.workers))
        shares = [slice(start, start + length) for start in range(0, len(thetas), length)]
        pool = _pool(self.workers, os.getpid())
        try:
            task = partial(_solve, self.inner, self._evaluating)
            jobs = [
                pool.submit(task, thetas[rows], instances and instances[rows]) for rows in shares
            ]
            answers = [job.result() for job in jobs]
        except BaseException as error:
            # A worker died, or is still busy with what nobody wants.
            pool.shutdown(kill_workers=True)
            _pool.cache_clear()
            if isinstance(error, PicklingError):
                raise RowFailure(0, _NOT_PICKLED) from error
            raise
        for rows, answer in zip(shares, answers, strict=True):
            if isinstance(answer, RowFailure):
                raise RowFailure(rows.start + answer.row, answer.reason)
        return [solution for answer in answers for solution in answer]


class _BuiltInEachProcess(OracleWrapper):
    """Travels as its factory alone."""

    def __init__(self, make_oracle: Callable[[], OracleLike], key: str) -> None:
        super().__init__(make_oracle())
        self.make_oracle, self.key = make_oracle, key

    def __reduce__(self) -> tuple[Any, ...]:
        return _built_here, (self.make_oracle, self.key)


_built: dict[str, Oracle] = {}


def _built_here(make_oracle: Callable[[], OracleLike], key: str) -> Oracle:
    if key not in _built:
        _built[key] = _BuiltInEachProcess(make_oracle, key)
    return _built[key]


def thread_limits(threads: int) -> dict[str, str]:
    """The environment that keeps a new process's libraries to so many threads."""
    return dict.fromkeys(
        ("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), str(threads)
    )


@cache
def _pool(workers: int, process_id: int) -> Any:
    # joblib's own Parallel looks for results every 10 ms, which is most of a small batch's time.
    from joblib import cpu_count
    from joblib.externals.loky import ProcessPoolExecutor

    limits = thread_limits(max(1, cpu_count() // workers))
    return ProcessPoolExecutor(workers, timeout=IDLE_SECONDS, env=limits)


def _solve(
    oracle: Oracle, is_evaluating: bool, thetas: np.ndarray, instances: Sequence[Any] | None
) -> Any:
    try:
        with oracle.evaluating() if is_evaluating else nullcontext():
            return np.array(oracle._check_solutions(oracle._solve_rows(thetas, instances), thetas))
    except RowFailure as failure:
        # An exception's cause does not survive the trip back.
        return RowFailure(failure.row, failure.explain())
