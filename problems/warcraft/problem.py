"""The Warcraft problem, as the runner sees it."""

from collections.abc import Callable, Mapping
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from inferopt.layers.support.arguments import require_bool
from inferopt.problems.contract import DataSource, Problem, Rows, Sample, Solution
from inferopt.problems.support.download import Archive
from inferopt.problems.warcraft import files, solvers
from inferopt.problems.warcraft.dataset import WarcraftData
from inferopt.problems.warcraft.instance import Map, path_cells, path_cost
from inferopt.problems.warcraft.oracle import BellmanFord, Dijkstra, NetworkxDijkstra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Warcraft(Problem):
    """A decision is a 0/1 mask of the path's cells.

    The encoder's costs are positive, so every oracle answers it with a real path.
    """

    columns = ("map", "step", "row", "col")
    archive = Archive(
        url="https://edmond.mpg.de/api/access/datafile/102059",
        md5="acea5ea60a47664ff189923a84814e96",
        folder="warcraft_shortest_path_oneskin",
    )

    def __init__(self, data: Mapping[str, Any] | None = None, symmetries: bool = True) -> None:
        self.symmetries = require_bool("symmetries", symmetries)
        self.data = WarcraftData(**(data or {}))

    def load(self, split: str) -> list[Sample]:
        return self.data.load(split)

    def source(self) -> DataSource:
        return self.data.source()

    def augment(self, sample: Sample, rng: np.random.Generator) -> Sample:
        """Transposing a map, or turning it half round, keeps its shortest path."""
        if not self.symmetries:
            return sample
        transposed, turned = rng.integers(2, size=2)

        def move(grid: Any) -> Any:
            if grid is None:
                return None
            grid = grid.swapaxes(0, 1) if transposed and len(grid) == grid.shape[1] else grid
            return grid[::-1, ::-1] if turned else grid

        moved = Map(move(sample.instance.image), move(sample.instance.costs))
        return Sample(moved, sample.reference, move(sample.y_true), move(sample.theta_true))

    def features(self, instance: Map) -> torch.Tensor:
        return torch.from_numpy(np.array(instance.known_image, order="C"))

    def cost(self, decision: np.ndarray, instance: Map) -> float:
        return path_cost(decision, instance.known_costs)

    def baselines(self) -> dict[str, Callable[[Map], np.ndarray]]:
        return {"uniform_costs": solvers.uniform_costs, "nearest_colour": solvers.nearest_colour}

    def methods(self) -> dict[str, Callable[[Map, float], Solution]]:
        oracles = {
            "dijkstra": Dijkstra(),
            "bellman_ford": BellmanFord(),
            "networkx": NetworkxDijkstra(),
        }
        return {name: partial(solvers.solve_exactly, oracle) for name, oracle in oracles.items()}

    def read(self, path: Path, to_solve: bool) -> list[Map]:
        return files.read_costs(path) if to_solve else files.read_maps(path)

    def rows(self, number: int, instance: Map, decision: np.ndarray, theta: Any) -> Rows:
        return [(number, step, *cell) for step, cell in enumerate(path_cells(decision))]

    def knows_cost(self, instance: Map) -> bool:
        return instance.costs is not None

    def plot(
        self, instance: Map, decision: np.ndarray, theta: np.ndarray | None, sample: Sample | None
    ) -> "Figure":
        from inferopt.problems.warcraft.plot import plot_paths

        return plot_paths(instance, decision, theta, sample.y_true if sample else None)
