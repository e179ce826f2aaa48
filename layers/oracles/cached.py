"""An oracle that answers most queries from the solutions that it has seen."""

import copy
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from functools import partial
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.oracles.beaten import USUAL_GAP, warn_of_beaten
from inferopt.layers.oracles.fingerprint import fingerprint
from inferopt.layers.oracles.oracle import OracleError, instance_argument
from inferopt.layers.oracles.pool import Pool, Pools
from inferopt.layers.oracles.solve_share import SolveShare
from inferopt.layers.oracles.wrappers import OracleLike, OracleWrapper
from inferopt.layers.support.arguments import require_int, require_optional_function
from inferopt.layers.support.eager import eager

# With no target, the place in the pool's order of the solution that stands in for one.
STAND_IN_QUANTILE = 0.9
_ROUNDING = 1e-6

Instances = Sequence[Any] | None


class CachedOracle(OracleWrapper):
    """Saves solver calls in training, by answering from a pool of the solutions seen so far.

    A share of the queries goes to the solver. The others get the best solution in the pool, which
    holds the solver's earlier answers and the targets that losses were given. Any layer or loss
    takes it. `calls` counts real solves only.

    The solver alone answers `oracle(theta)`, queries inside `evaluating()`, and layers and losses
    in `eval()` mode. Put this wrapper outside any other, such as `Minimizer`.

    Args:
        oracle: an `Oracle`, or a function from one NumPy θ to the solution y that maximises θᵀy.
        solve_ratio: the share of queries that are solved. "auto" raises it while fresh solves beat
            the pool by much, and lowers it when they do not.
        seed: decides which queries are solved.
        max_size: the most solutions in one pool.
        constraints: from an instance to what decides its feasible solutions, and its g and h.
            Instances share a pool only where that is equal. By default it is the oracle's
            `pool_key`, which is usually the whole instance.

    See Mulamba et al. (2021), "Contrastive Losses and Solution Caching for Predict-and-Optimize".

    >>> oracle = CachedOracle(one_hot_argmax, solve_ratio=0)
    >>> oracle.add([[1.0, 0.0, 0.0], [0.0, 1.0, 0.0]])
    >>> Interpolation(oracle)(torch.tensor([[1.0, 2.0, 3.0]])), oracle.calls
    (tensor([[0., 1., 0.]]), 0)
    """

    keeps_solutions = True

    def __init__(
        self,
        oracle: OracleLike,
        solve_ratio: float | str = "auto",
        seed: int = 0,
        max_size: int = 10_000,
        constraints: Callable[[Any], Any] | None = None,
    ) -> None:
        super().__init__(oracle)
        self.exact = False
        #: Whether answers and targets are kept. If all are solved, only some losses need them.
        self.fills_pool = not (self.is_quick and solve_ratio == "auto")
        self.share = SolveShare(solve_ratio if self.fills_pool else 1)
        self.seed = require_int("seed", seed, 0)
        self.constraints = require_optional_function("constraints", constraints)
        self._pools = Pools(require_int("max_size", max_size))
        self._bypassed = False
        self._targets: tuple[int, np.ndarray] | None = None

    def __call__(self, theta: Any, instance: Any = None) -> np.ndarray:
        with self.uncached():
            return super().__call__(theta, instance)

    @contextmanager
    def uncached(self) -> Iterator[None]:
        before, self._bypassed = self._bypassed, True
        try:
            yield
        finally:
            self._bypassed = before

    @contextmanager
    def evaluating(self) -> Iterator[None]:
        with super().evaluating(), self.uncached():
            yield

    @eager
    def query(
        self,
        thetas: np.ndarray,
        instances: Instances = None,
        positions: Sequence[int] | np.ndarray | None = None,
    ) -> np.ndarray:
        if self._bypassed or not self.fills_pool or len(thetas) == 0 or not self._is_valid(thetas):
            # The solver's own checks say what is wrong with a θ, and for which instance.
            solutions = self.inner.query(thetas, instances, positions)
            self.count(len(thetas))
            return solutions
        groups = self._groups(thetas.shape[1:], instances, len(thetas))
        solved, answers = self._solve_share(thetas, instances, positions, groups)
        leads = []
        for key, rows in groups.items():
            if (is_new := solved[rows]).any():
                new, instance = rows[is_new], instance_argument(instances, rows[0])
                targets = self._targets_at(positions, new)
                leads.append(self._take_in(key, thetas[new], answers[new], targets, instance))
                # An exact answer stands, though another solution may tie with it.
                rows = rows[~is_new] if self.inner.exact else rows
            if len(rows):
                found = self._pools.use(key).best(thetas[rows])
                if answers.size == 0:
                    answers = np.empty((len(thetas), *found.shape[1:]))
                answers[rows] = found
        if any(part.size for part in leads):
            self.share.observe(*np.hstack(leads))
        self._pools.trim(keep=len(groups))
        return answers.astype(np.float32 if thetas.dtype == np.float32 else float, copy=False)

    def add(
        self, solutions: Any, instances: Instances = None, shape: tuple[int, ...] | None = None
    ) -> None:
        """Put feasible solutions in the pool, such as all the labels before training starts.

        Args:
            solutions: one for each instance, along the first axis.
            instances: as layers are given them.
            shape: that of one θ. By default it is that of g(y).
        """
        if isinstance(solutions, Tensor):
            solutions = solutions.detach().cpu().numpy()
        solutions = np.asarray(solutions)
        if self._bypassed or len(solutions) == 0:
            return
        if instances is not None and len(instances) != len(solutions):
            raise ValueError(f"got {len(instances)} instances for {len(solutions)} solutions")
        if not np.isfinite(solutions).all():
            raise ValueError("solutions hold NaN or infinity")
        shape = shape or self._terms(instance_argument(instances, 0), solutions[0])[0].shape
        groups = self._groups(shape, instances, len(solutions))
        for key, rows in groups.items():
            terms = partial(self._terms, instance_argument(instances, rows[0]))
            self._pools.add(key, solutions[rows], math.prod(shape), terms)
        self._pools.trim(keep=1)

    @contextmanager
    def aiming_at(self, targets: np.ndarray, start: int) -> Iterator[None]:
        """A loss's targets for the queries in this context, whose positions count from `start`."""
        before, self._targets = self._targets, (start, targets)
        try:
            with self.inner.aiming_at(targets, start):
                yield
        finally:
            self._targets = before

    def pools(
        self, shape: tuple[int, ...], instances: Instances, count: int
    ) -> list[tuple[Pool, np.ndarray]]:
        """The pools of a batch that was just queried, each with the rows that it serves."""
        groups = self._groups(shape, instances, count)
        return [(self._pools.use(key), rows) for key, rows in groups.items()]

    def for_batch(self, shape: tuple[int, ...], instances: Instances, count: int) -> "CachedOracle":
        """Itself, or in evaluation a copy that solves every query and leaves these pools alone."""
        if not self._bypassed:
            return self
        scratch: Any = copy.copy(self)
        scratch._pools = self._pools.copy_of(self._groups(shape, instances, count))
        scratch.share, scratch.count, scratch._bypassed = SolveShare(1), self.count, False
        return scratch

    def state_dict(self) -> dict[str, Tensor]:
        """Return the pools and the share, from which `load_state_dict` goes on exactly."""
        arrays = {"share": self.share.to_array(), "calls": np.array([self.calls])}
        arrays |= self._pools.to_arrays()
        return {name: torch.from_numpy(array) for name, array in arrays.items()}

    def load_state_dict(self, state: Mapping[str, Tensor]) -> None:
        """Take back what `state_dict` returned.

        Args:
            state: from an oracle with the same settings.
        """
        arrays = {name: tensor.cpu().numpy() for name, tensor in state.items()}
        self.share.restore(arrays.pop("share"))
        self.calls = int(arrays.pop("calls")[0])
        self._pools.restore(arrays)

    def _targets_at(self, positions: Any, rows: np.ndarray) -> np.ndarray | None:
        if self._targets is None or positions is None:
            return None
        start, targets = self._targets
        return targets[np.asarray(positions)[rows] - start]

    def _is_valid(self, thetas: np.ndarray) -> bool:
        return bool(
            np.isfinite(thetas).all() and not (self.sign and (self.sign * thetas < 0).any())
        )

    def _groups(
        self, shape: tuple[int, ...], instances: Instances, count: int
    ) -> dict[str, np.ndarray]:
        """By the key of a pool, the rows that belong to it."""
        if instances is None or self.ignores_instances:
            return {str(tuple(shape)): np.arange(count)}
        keys: dict[int, str] = {}  # the samples of one instance are the same object
        rows: dict[str, list[int]] = {}
        for row, instance in enumerate(instances := list(instances)):
            if id(instance) not in keys:
                keys[id(instance)] = f"{tuple(shape)}{self._fingerprint(instance)}"
            rows.setdefault(keys[id(instance)], []).append(row)
        return {key: np.array(found) for key, found in rows.items()}

    def _fingerprint(self, instance: Any) -> str:
        described = (self.constraints or self.pool_key)(instance)
        try:
            return fingerprint(described)
        except Exception as error:
            raise OracleError(
                f"CachedOracle cannot compare instances of {type(described).__name__}. Give it "
                "constraints=, a function from an instance to the numbers that limit its solutions"
            ) from error

    def _solve_share(
        self,
        thetas: np.ndarray,
        instances: Instances,
        positions: Any,
        groups: Mapping[str, np.ndarray],
    ) -> tuple[np.ndarray, np.ndarray]:
        """Which rows were solved, and a solution in each of those. Rows with no pool always are."""
        solved = np.zeros(len(thetas), bool)
        for key, rows in groups.items():
            solved[rows] = key not in self._pools
        optional = np.flatnonzero(~solved)
        if due := self.share.take(len(optional)):
            rng = np.random.default_rng([self.seed, self.calls])
            solved[rng.permutation(optional)[:due]] = True
        if not solved.any():
            return solved, np.empty(0)
        rows = np.flatnonzero(solved)
        solutions = self.inner.query(
            thetas[rows],
            None if instances is None else [instances[row] for row in rows.tolist()],
            rows if positions is None else np.asarray(positions)[rows],
        )
        self.count(len(rows))
        fresh = np.empty((len(thetas), *solutions.shape[1:]), solutions.dtype)
        fresh[rows] = solutions
        return solved, fresh

    def _take_in(
        self,
        key: str,
        thetas: np.ndarray,
        solutions: np.ndarray,
        targets: np.ndarray | None,
        instance: tuple[Any, ...],
    ) -> np.ndarray:
        """Add fresh solutions to a pool. Return their leads over its best, and over the targets."""
        leads = np.empty((2, 0))
        if key in self._pools and not self.is_quick:
            pooled = self._pools.use(key).scores(thetas)
            best, (scores, sizes) = pooled.max(1), self._scores(thetas, solutions, instance)
            if targets is None:
                rank = int(STAND_IN_QUANTILE * (pooled.shape[1] - 1))
                references = np.partition(pooled, rank)[:, rank]
            else:
                references = self._scores(thetas, targets, instance)[0]
            is_ahead = scores - best > _ROUNDING * sizes
            leads = np.array([(scores - best) * is_ahead, scores - references])
            for row in np.flatnonzero(best - scores > USUAL_GAP * (sizes + np.abs(best)))[:1]:
                warn_of_beaten(self.inner, "", scores[row], best[row])
        self._pools.add(key, solutions, thetas[0].size, partial(self._terms, instance))
        return leads

    def _scores(
        self, thetas: np.ndarray, solutions: np.ndarray, instance: tuple[Any, ...]
    ) -> tuple[np.ndarray, np.ndarray]:
        """The objective of each row's solution, and the total size of its terms."""
        g, h = solutions.astype(float), np.zeros(len(solutions))
        if self.g is not None or self.h is not None:
            g, h = map(np.array, zip(*(self._terms(instance, y) for y in solutions), strict=True))
        terms = (thetas * g).reshape(len(thetas), -1)
        return terms.sum(1) + h, np.abs(terms).sum(1) + np.abs(h)

    def _terms(self, instance: tuple[Any, ...], solution: np.ndarray) -> tuple[np.ndarray, float]:
        g = solution if self.g is None else self.g(solution.copy(), *instance)
        h = 0.0 if self.h is None else self.h(solution.copy(), *instance)
        return np.asarray(g, float), np.asarray(h, float).item()
