"""The four benchmarks: their settings, and which generator and task each has."""

from collections.abc import Mapping, Sequence
from typing import Any

from inferopt.layers.support.arguments import require_int, require_positive
from inferopt.problems.suite import generator
from inferopt.problems.suite.generator import Dataset
from inferopt.problems.suite.problem import Benchmark
from inferopt.problems.suite.tasks.grid import Grid
from inferopt.problems.suite.tasks.packing import Packing
from inferopt.problems.suite.tasks.portfolios import Portfolios
from inferopt.problems.suite.tasks.tours import Tours
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.names import counted

MAX_SIDE, MAX_ITEMS, MAX_DIMENSIONS, MAX_CITIES, MAX_ASSETS = 100, 500, 10, 100, 500


class GridPath(Benchmark):
    """The cheapest path across a grid of `size`, which is its height and its width."""

    @defaults_from("grid_path")
    def __init__(self, data: Mapping[str, Any], size: Sequence[int]) -> None:
        if not isinstance(size, list | tuple) or len(size) != 2:
            raise ValueError(f"size must be a height and a width, such as [5,5]; got {size!r}")
        self._grid = Grid(*(require_int("size", side, 2, MAX_SIDE) for side in size))
        super().__init__(data, self._grid.entries, f"paths on a {size[0]}×{size[1]} grid")

    def _generate(self) -> Dataset:
        return generator.generate_paths(self.data, self._grid.entries)

    def _make_task(self) -> Grid:
        return self._grid


class Knapsack(Benchmark):
    """The most valuable of `size` items that keep to the `capacity` in each dimension."""

    @defaults_from("knapsack")
    def __init__(
        self, data: Mapping[str, Any], size: int, dimensions: int, capacity: float
    ) -> None:
        self.size = require_int("size", size, 2, MAX_ITEMS)
        self.dimensions = require_int("dimensions", dimensions, 1, MAX_DIMENSIONS)
        # No item weighs 8 or more.
        self.capacity = min(require_positive("capacity", capacity), 8.0 * size)
        limits = f"{counted(dimensions, 'dimension')} of capacity {self.capacity:.10g}"
        super().__init__(data, size, f"knapsacks of {size} items, with {limits}")

    def _generate(self) -> Dataset:
        return generator.generate_knapsacks(self.data, self.size, self.dimensions)

    def _make_task(self) -> Packing:
        return Packing(self.dataset.constants["weights"], self.capacity)


class TravellingSalesman(Benchmark):
    """The cheapest tour of `size` cities."""

    @defaults_from("tsp")
    def __init__(self, data: Mapping[str, Any], size: int) -> None:
        self.size = require_int("size", size, 4, MAX_CITIES)
        super().__init__(data, size * (size - 1) // 2, f"tours of {size} cities")

    def _generate(self) -> Dataset:
        return generator.generate_tours(self.data, self.size)

    def _make_task(self) -> Tours:
        return Tours(self.size)


class Portfolio(Benchmark):
    """The shares of `size` assets with the highest return, within a limit on its variance."""

    @defaults_from("portfolio")
    def __init__(self, data: Mapping[str, Any], size: int) -> None:
        self.size = require_int("size", size, 2, MAX_ASSETS)
        super().__init__(data, size, f"portfolios of {size} assets")
        require_positive("data.noise", self.data.noise)  # it is the risk too

    def _generate(self) -> Dataset:
        return generator.generate_portfolios(self.data, self.size)

    def _make_task(self) -> Portfolios:
        return Portfolios(self.dataset.constants["risk"])
