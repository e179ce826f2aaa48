"""The Warcraft problem, as the runner sees it."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import torch

from inferopt.layers.support.arguments import require_bool, require_int
from inferopt.problems.bases.splits import as_list
from inferopt.problems.contract import DataSource, Problem, Rows, Sample, Solution
from inferopt.problems.support.arguments import defaults_from
from inferopt.problems.support.arrays import is_npy
from inferopt.problems.support.download import Archive
from inferopt.problems.support.errors import InputError
from inferopt.problems.warcraft import files, solvers
from inferopt.problems.warcraft.dataset import WarcraftData
from inferopt.problems.warcraft.instance import Map, path_cells, path_cost
from inferopt.problems.warcraft.oracle import BellmanFord, Dijkstra, NetworkxDijkstra
from inferopt.problems.warcraft.terrain import CELL_PIXELS

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Warcraft(Problem):
    """A decision is a 0/1 mask of the path's cells.

    The encoder's costs are positive, so every oracle answers it with a real path.
    """

    repeats_by_chance, gets_regressions = False, False
    columns = ("map", "step", "row", "col")
    archive = Archive(
        url="https://edmond.mpg.de/api/access/datafile/102059",
        md5="acea5ea60a47664ff189923a84814e96",
        folder="warcraft_shortest_path_oneskin",
    )

    @defaults_from("warcraft")
    def __init__(
        self,
        data: Mapping[str, Any],
        symmetries: bool,
        grid: int | Sequence[int] | None,
    ) -> None:
        self.grid = None if grid is None else _require_grid(grid)
        self._trained_grid: tuple[int, ...] | None = None
        self.symmetries = require_bool("symmetries", symmetries)
        self.data = WarcraftData(**data)

    def load(self, split: str) -> list[Sample]:
        samples = self.data.load(split)
        if split == "train" and samples:
            self._trained_grid = _grid_of(samples[0].instance)
        return samples

    def state(self) -> dict[str, Any]:
        return {} if self._trained_grid is None else {"grid": list(self._trained_grid)}

    def restore(self, state: dict[str, Any]) -> None:
        self._trained_grid = tuple(state["grid"]) if "grid" in state else None

    def source(self) -> DataSource:
        return self.data.source()

    def identify(self, instance: Map) -> list[Any]:
        return [np.asarray(instance.image)]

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

    def to_network(self, features: torch.Tensor) -> torch.Tensor:
        return features.float() / 255

    def from_network(self, output: torch.Tensor) -> torch.Tensor:
        """Costs are positive, and a path can only be found for those."""
        return -output.abs()

    def cost(self, decision: np.ndarray, instance: Map) -> float:
        return path_cost(decision, instance.known_costs)

    def baselines(self) -> dict[str, Callable[[Map], np.ndarray]]:
        return {"uniform_costs": solvers.uniform_costs, "nearest_colour": solvers.nearest_colour}

    def baseline_notes(self) -> dict[str, str]:
        return {
            "nearest_colour": "It is told each terrain's colour and cost, which a model must learn."
        }

    def methods(self) -> dict[str, Callable[[Map, float], Solution]]:
        oracles = {
            "dijkstra": Dijkstra(),
            "bellman_ford": BellmanFord(),
            "networkx": NetworkxDijkstra(),
        }
        return {name: partial(solvers.solve_exactly, oracle) for name, oracle in oracles.items()}

    def read(self, path: Path, to_solve: bool) -> list[Map]:
        if to_solve:
            return files.read_costs(path)
        maps = files.read_maps(path, self.grid)
        rows, columns = grid = _grid_of(maps[0])
        trained = self._trained_grid or (self.data.size, self.data.size)
        # An array is made by a program, but a picture may have been scaled on its way.
        if self.grid is None and grid != trained and not is_npy(path):
            raise InputError(
                f"{path} has room for {rows}×{columns} cells of {CELL_PIXELS} pixels, but the "
                f"model was trained on {trained[0]}×{trained[1]}, so it may be scaled. Give its "
                f"cells: 'problem.grid=[{rows},{columns}]' if it is not"
            )
        return maps

    def describe_input(self, instances: Sequence[Map]) -> dict[str, str]:
        return {"grid": "×".join(map(str, _grid_of(instances[0])))}

    def rows(self, number: int, instance: Map, decision: np.ndarray, theta: Any) -> Rows:
        return [(number, step, *cell) for step, cell in enumerate(path_cells(decision))]

    def knows_cost(self, instance: Map) -> bool:
        return instance.costs is not None

    def plot(
        self, instance: Map, decision: np.ndarray, theta: np.ndarray | None, sample: Sample | None
    ) -> "Figure":
        from inferopt.problems.warcraft.plot import plot_paths

        return plot_paths(instance, decision, theta, sample.y_true if sample else None)


def _require_grid(grid: Any) -> tuple[int, int]:
    sides = as_list("grid", grid)
    if len(sides) > 2:
        raise ValueError(f"grid must be the cells a side, or [rows, columns], got {grid}")
    largest = files.MAX_IMAGE_SIDE // CELL_PIXELS
    return require_int("grid", sides[0], 1, largest), require_int("grid", sides[-1], 1, largest)


def _grid_of(instance: Map) -> tuple[int, ...]:
    if instance.image is None:
        return instance.known_costs.shape
    return tuple(side // CELL_PIXELS for side in instance.image.shape[:2])
