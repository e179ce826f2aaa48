"""Users' files: images and .npy arrays of maps or of cell costs."""

import warnings
from pathlib import Path

import numpy as np
from PIL import Image, ImageOps

from inferopt.problems.support.arrays import is_npy, open_array
from inferopt.problems.support.errors import InputError
from inferopt.problems.warcraft.instance import Map
from inferopt.problems.warcraft.terrain import CELL_PIXELS

MAX_IMAGE_SIDE = 4096
MAX_GRID_SIDE = 2048
MAX_COST = 1e100


def read_maps(path: Path, grid: tuple[int, int] | None = None) -> list[Map]:
    """One image, or a .npy of one or several. With a `grid`, they are scaled to so many cells."""
    images = _read_pixels(path, must_fit_cells=grid is None)
    if all((image == image[..., :1]).all() for image in images):
        raise InputError(f"{path} is a greyscale image, but terrain is told by colour")
    return [Map(image if grid is None else _scaled(image, *grid), None) for image in images]


def _scaled(image: np.ndarray, rows: int, columns: int) -> np.ndarray:
    size = columns * CELL_PIXELS, rows * CELL_PIXELS
    return np.asarray(Image.fromarray(image).resize(size, Image.Resampling.BOX))


def _read_pixels(path: Path, must_fit_cells: bool) -> np.ndarray:
    if not is_npy(path) and path.suffix.lower() != ".npy":
        return _read_image(path, must_fit_cells)[None]
    array = open_array(path)
    images = array[None] if array.ndim == 3 else array
    if images.ndim == 4 and images.shape[1] in (3, 4) and images.shape[3] not in (3, 4):
        images = images.transpose(0, 2, 3, 1)
    if images.ndim != 4 or images.shape[3] not in (3, 4) or images.size == 0:
        raise InputError(
            f"{path} has shape {array.shape}, but maps have shape (height, width, 3) or "
            "(maps, height, width, 3). For cell costs, use `inferopt solve`"
        )
    check_image_size(path, images.shape[1], images.shape[2], must_fit_cells)
    return _as_bytes(path, images[..., :3])


def check_image_size(path: Path, height: int, width: int, must_fit_cells: bool = True) -> None:
    if max(height, width) > MAX_IMAGE_SIDE:
        raise InputError(f"{path} is {width}×{height} pixels; the limit is {MAX_IMAGE_SIDE} a side")
    if (must_fit_cells and (height % CELL_PIXELS or width % CELL_PIXELS)) or not height * width:
        raise InputError(
            f"{path} is {width}×{height} pixels, but a map has {CELL_PIXELS}×{CELL_PIXELS} pixels "
            f"per cell: resize it to {CELL_PIXELS} times its grid, such as 96×96 for 12×12 cells. "
            "`predict` does that with problem.grid=12"
        )


def _as_bytes(path: Path, images: np.ndarray) -> np.ndarray:
    if images.dtype == np.uint8:
        return images
    low, high = images.min(), images.max()
    if not 0 <= low <= high <= 255:
        raise InputError(
            f"{path} has values from {low:g} to {high:g}; pixels run from 0 to 255, or 0 to 1"
        )
    scale = 255.0 if images.dtype.kind == "f" and high <= 1 else 1.0
    return np.stack([np.rint(image * scale).astype(np.uint8) for image in images])


def _read_image(path: Path, must_fit_cells: bool) -> np.ndarray:
    try:
        with warnings.catch_warnings(action="ignore"), Image.open(path) as image:
            check_image_size(path, image.height, image.width, must_fit_cells)
            return np.asarray(ImageOps.exif_transpose(image).convert("RGB"))
    except Image.DecompressionBombError as error:
        raise InputError(f"{path} is over the limit of {MAX_IMAGE_SIDE} pixels a side") from error
    except (OSError, SyntaxError) as error:
        raise InputError(f"{path} is not a readable image or .npy file ({error})") from error


def read_costs(path: Path) -> list[Map]:
    """A .npy of one grid of cell costs, or of several."""
    array = open_array(path)
    grids = array[None] if array.ndim == 2 else array
    is_image = array.dtype == np.uint8 and array.shape[2:] == (3,) and array.shape[1] % 8 == 0
    if grids.ndim != 3 or grids.size == 0 or is_image:
        raise InputError(
            f"{path} has shape {array.shape}, but cell costs have shape (rows, columns) or "
            "(grids, rows, columns). For images, use `inferopt predict`"
        )
    if max(grids.shape[1:]) > MAX_GRID_SIDE:
        raise InputError(f"{path} has shape {array.shape}; the limit is {MAX_GRID_SIDE} a side")
    check_costs(path, grids)
    return [Map(None, grid) for grid in grids]


def check_costs(path: Path, grids: np.ndarray) -> None:
    wrong = ~((grids >= 0) & (grids <= np.float64(MAX_COST)))
    if wrong.any():
        number, row, column = np.argwhere(wrong)[0]
        raise InputError(
            f"{path}: map {number}, row {row}, column {column} costs {grids[number, row, column]}; "
            f"cell costs must be between 0 and {MAX_COST:g}"
        )
