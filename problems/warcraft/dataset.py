"""Training data: generated maps, or a folder in the official dataset's layout."""

from dataclasses import dataclass
from itertools import count, takewhile
from pathlib import Path

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.bases.splits import Splits
from inferopt.problems.contract import DataSource, Sample
from inferopt.problems.support.arrays import open_array
from inferopt.problems.support.cache import Arrays, cached_arrays
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.progress import map_with_progress
from inferopt.problems.warcraft import generator
from inferopt.problems.warcraft.files import check_costs, check_image_size
from inferopt.problems.warcraft.instance import Map, path_cells, path_cost
from inferopt.problems.warcraft.paths.shortest_paths import shortest_paths
from inferopt.problems.warcraft.terrain import CELL_PIXELS

MAX_GENERATED_SIZE = 128
MAPS_PER_CACHE_ENTRY = 10
ARRAYS = ("maps", "vertex_weights", "shortest_paths")


@dataclass(frozen=True, kw_only=True)
class WarcraftData(Splits):
    size: int
    path: str | None

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("data.size", self.size, 2, MAX_GENERATED_SIZE)

    def source(self) -> DataSource:
        if self.path is None:
            what = f"generated {self.size}×{self.size} maps, not the Warcraft II dataset"
            return DataSource("generated", what, "the optimum")
        return DataSource("files", f"maps from {self._folder()}", "the optimum")

    def load(self, split: str) -> list[Sample]:
        if self.count(split) == 0:
            return []
        return self._generate(split) if self.path is None else self._read(split)

    def _generate(self, split: str) -> list[Sample]:
        def entry(first: int) -> Arrays:
            def build() -> Arrays:
                indices = range(first, first + MAPS_PER_CACHE_ENTRY)
                drawn = [generator.generate_map(self.rng(split, i), self.size) for i in indices]
                images, costs = zip(*drawn, strict=True)
                return {"images": np.stack(images), "costs": np.stack(costs)}

            key = {"size": self.size, "seed": self.seed, "split": split, "first": first}
            return cached_arrays("warcraft", key | {"version": generator.VERSION}, build)

        firsts = range(0, self.count(split), MAPS_PER_CACHE_ENTRY)
        entries = map_with_progress(f"Generating {split} maps", entry, firsts)
        samples = [s for found in entries for s in _samples(found["images"], found["costs"])]
        return samples[: self.count(split)]

    def _folder(self) -> Path:
        """The folder with the arrays. The dataset's top folder stands for its `size` subfolder."""
        folder = Path(str(self.path)).expanduser()
        if not folder.is_dir():
            raise InputError(f"problem.data.path: {folder} is not a folder")
        sized = folder / f"{self.size}x{self.size}"
        return sized if sized.is_dir() else folder

    def _read(self, split: str) -> list[Sample]:
        parts = [_part_files(self._folder(), split, name) for name in ARRAYS]
        if len({len(files) for files in parts}) > 1:
            names = ", ".join(file.name for files in parts for file in files)
            raise InputError(f"{self._folder()}: a part is missing among {names}")
        samples: list[Sample] = []
        for files in zip(*parts, strict=True):
            samples += _read_part(files, self.count(split) - len(samples))
        if len({sample.instance.image.shape for sample in samples}) > 1:
            raise InputError(f"the parts of {parts[0][0]} hold maps of different sizes")
        return samples


def _part_files(folder: Path, split: str, name: str) -> list[Path]:
    whole_file = folder / f"{split}_{name}.npy"
    if whole_file.exists():
        return [whole_file]
    numbered = (folder / f"{split}_{name}_part{number}.npy" for number in count())
    parts = list(takewhile(Path.exists, numbered))
    if len(parts) < len(list(folder.glob(f"{split}_{name}_part*.npy"))):
        raise InputError(f"{folder / f'{split}_{name}_part{len(parts)}.npy'} is missing")
    if not parts:
        absent = not any(folder.glob(f"{split}_*.npy")) and any(folder.glob("*_maps*.npy"))
        hint = f". To go without this split, add problem.data.n_{split}=0" if absent else ""
        raise InputError(f"{whole_file} is missing{hint}")
    return parts


def _read_part(files: tuple[Path, ...], limit: int) -> list[Sample]:
    images, costs, paths = (open_array(file) for file in files)
    if images.ndim != 4 or images.shape[3] != 3 or images.dtype != np.uint8:
        raise InputError(
            f"{files[0]} holds {images.dtype} of shape {images.shape}, "
            "but maps are uint8 of shape (maps, height, width, 3)"
        )
    check_image_size(files[0], *images.shape[1:3])
    grids = (len(images), images.shape[1] // CELL_PIXELS, images.shape[2] // CELL_PIXELS)
    for file, array in zip(files[1:], (costs, paths), strict=True):
        if array.shape != grids:
            raise InputError(f"{file} has shape {array.shape}, but its maps need {grids}")
    check_costs(files[1], costs[:limit])
    for number, path in enumerate(paths[:limit]):
        if not (((path == 0) | (path == 1)).all() and path_cells(path)):
            raise InputError(f"{files[2]}: entry {number} is not a 0/1 path between the corners")
    return _samples(images[:limit], costs[:limit], paths[:limit])


def _samples(
    images: np.ndarray, costs: np.ndarray, paths: np.ndarray | None = None
) -> list[Sample]:
    """Stored paths are the targets, but the reference is always our own optimum."""
    costs = costs.astype(np.float64)
    optima = shortest_paths(costs)
    targets = optima if paths is None else paths
    return [
        Sample(Map(image, grid), path_cost(optimum, grid), target, -grid)
        for image, grid, optimum, target in zip(images, costs, optima, targets, strict=True)
    ]
