"""The solutions seen so far, in one pool for each set of constraints."""

import copy
import math
from collections.abc import Callable, Iterable

import numpy as np
import torch

#: Of all pools together.
MAX_BYTES = 128 * 2**20
#: From a solution to its g(y) and h(y).
Terms = Callable[[np.ndarray], tuple[np.ndarray, float]]


class Pool:
    """Distinct solutions y, each with the g(y) and h(y) of its objective θᵀg(y) + h(y).

    Once it is full, a new solution replaces the one that has gone unused the longest.
    """

    def __init__(self, capacity: int, shape: tuple[int, ...], entries: int) -> None:
        """`shape` is a solution's, and `entries` is the size of θ."""
        self.capacity, self.size, self._clock = capacity, 0, 0
        self._arrays = {
            "solutions": np.empty((0, *shape)),
            "g": np.empty((0, entries)),
            "h": np.empty(0),
            "last_used": np.empty(0, np.int64),
        }
        self._slots: dict[bytes, int] = {}

    @property
    def solutions(self) -> np.ndarray:
        return self._arrays["solutions"][: self.size]

    @property
    def g(self) -> np.ndarray:
        return self._arrays["g"][: self.size]

    @property
    def h(self) -> np.ndarray:
        return self._arrays["h"][: self.size]

    @property
    def nbytes(self) -> int:
        return self.size * _solution_bytes(math.prod(self.solutions.shape[1:]), self.g.shape[1])

    def scores(self, thetas: np.ndarray) -> np.ndarray:
        """The objective of each solution, in a row for each θ."""
        # NumPy would start threads of its own, which then spin on the cores that the solver needs.
        flat = torch.from_numpy(thetas.reshape(len(thetas), -1).astype(float))
        return (flat @ torch.from_numpy(self.g).T).numpy() + self.h

    def best(self, thetas: np.ndarray) -> np.ndarray:
        slots = self.scores(thetas).argmax(1)
        self._clock += 1
        self._arrays["last_used"][slots] = self._clock
        return self.solutions[slots]

    def add(self, solutions: np.ndarray, terms: Terms) -> None:
        self._clock += 1
        keys = _keys(solutions)
        known = [self._slots[key] for key in keys if key in self._slots]
        self._arrays["last_used"][known] = self._clock
        for row, key in enumerate(keys if len(known) < len(keys) else ()):
            if key not in self._slots:
                g, h = terms(solutions[row])
                slot = self._slots[key] = self._free_slot()
                self.solutions[slot], self.g[slot], self.h[slot] = solutions[row], g.ravel(), h
                self._arrays["last_used"][slot] = self._clock

    def to_arrays(self) -> dict[str, np.ndarray]:
        filled = {name: array[: self.size].copy() for name, array in self._arrays.items()}
        return filled | {"counts": np.array([self.capacity, self._clock])}

    @classmethod
    def from_arrays(cls, arrays: dict[str, np.ndarray]) -> "Pool":
        capacity, clock = arrays["counts"].tolist()
        pool = cls(capacity, (), 0)
        pool._arrays = {name: arrays[name].copy() for name in pool._arrays}
        pool.size, pool._clock = len(arrays["h"]), clock
        pool._slots = {key: slot for slot, key in enumerate(_keys(pool.solutions))}
        return pool

    def _free_slot(self) -> int:
        if self.size == self.capacity:
            slot = int(self._arrays["last_used"].argmin())
            del self._slots[_keys(self.solutions[slot : slot + 1])[0]]
            return slot
        if self.size == len(self._arrays["h"]):
            length = min(self.capacity, max(1, 2 * self.size))
            self._arrays = {
                name: np.resize(array, (length, *array.shape[1:]))
                for name, array in self._arrays.items()
            }
        self.size += 1
        return self.size - 1


class Pools:
    """Pools by key. Past `MAX_BYTES`, `trim` drops those that have gone unused the longest."""

    def __init__(self, max_size: int) -> None:
        self.max_size, self.nbytes = max_size, 0
        self._pools: dict[str, Pool] = {}  # the latest used comes last

    def __contains__(self, key: str) -> bool:
        return key in self._pools

    def use(self, key: str) -> Pool:
        pool = self._pools[key] = self._pools.pop(key)
        return pool

    def add(self, key: str, solutions: np.ndarray, entries: int, terms: Terms) -> None:
        if key in self:
            pool = self.use(key)
        else:
            fitting = max(1, MAX_BYTES // _solution_bytes(solutions[0].size, entries))
            pool = Pool(min(self.max_size, fitting), solutions.shape[1:], entries)
        before = pool.nbytes
        pool.add(solutions, terms)
        self._pools[key] = pool
        self.nbytes += pool.nbytes - before

    def trim(self, keep: int) -> None:
        while self.nbytes > MAX_BYTES and len(self._pools) > keep:
            self.nbytes -= self._pools.pop(next(iter(self._pools))).nbytes

    def copy_of(self, keys: Iterable[str]) -> "Pools":
        copied = Pools(self.max_size)
        copied._pools = {key: copy.deepcopy(self._pools[key]) for key in keys if key in self}
        return copied

    def to_arrays(self) -> dict[str, np.ndarray]:
        return {
            f"{rank}:{key}:{name}": array
            for rank, (key, pool) in enumerate(self._pools.items())
            for name, array in pool.to_arrays().items()
        }

    def restore(self, arrays: dict[str, np.ndarray]) -> None:
        found: dict[tuple[int, str], dict[str, np.ndarray]] = {}
        for path, array in arrays.items():
            rank, key, name = path.split(":")
            found.setdefault((int(rank), key), {})[name] = array
        self._pools = {key: Pool.from_arrays(found[rank, key]) for rank, key in sorted(found)}
        self.nbytes = sum(pool.nbytes for pool in self._pools.values())


def _solution_bytes(size: int, entries: int) -> int:
    """What a pool needs for one solution of this size, its key and its terms."""
    return 12 * size + 8 * entries + 100


def _keys(solutions: np.ndarray) -> list[bytes]:
    # In single precision a label equals the solver's own answer. Adding 0 turns −0 into 0.
    content, length = (solutions.astype(np.float32) + 0).tobytes(), 4 * solutions[0].size
    return [content[start : start + length] for start in range(0, len(content), length)]
