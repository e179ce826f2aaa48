"""What a user would write without inferopt: solvers of one grid, and the CNN in ordinary torch."""

import heapq
from collections.abc import Callable

import numba
import numpy as np
from pyepo.model.opt import optModel
from torch import Tensor, nn
from torch.nn import functional

from inferopt.problems.warcraft import TruncatedResNet

STEPS = tuple((down, right) for down in (-1, 0, 1) for right in (-1, 0, 1) if down or right)
Solver = Callable[[np.ndarray], np.ndarray]


def heapq_dijkstra(grid: np.ndarray) -> np.ndarray:
    rows, columns = grid.shape
    costs, goal = grid.tolist(), (rows - 1, columns - 1)
    distance, parent = {(0, 0): costs[0][0]}, {}
    heap = [(costs[0][0], (0, 0))]
    while heap:
        reached, cell = heapq.heappop(heap)
        if cell == goal:
            break
        for down, right in STEPS:
            row, column = other = cell[0] + down, cell[1] + right
            if 0 <= row < rows and 0 <= column < columns:
                offer = reached + costs[row][column]
                if offer < distance.get(other, np.inf):
                    distance[other], parent[other] = offer, cell
                    heapq.heappush(heap, (offer, other))
    mask = np.zeros_like(grid)
    mask[cell] = 1
    while cell in parent:
        cell = parent[cell]
        mask[cell] = 1
    return mask


@numba.njit(cache=True)
def compiled_dijkstra(grid: np.ndarray) -> np.ndarray:
    rows, columns = grid.shape
    parent = np.full(grid.size, -1)
    parent[0] = 0
    heap = [(grid[0, 0], 0)]
    while parent[-1] < 0:
        reached, cell = heapq.heappop(heap)
        for down, right in STEPS:
            row, column = cell // columns + down, cell % columns + right
            # Entering a cell costs the same from every side, so the first offer is final.
            if 0 <= row < rows and 0 <= column < columns and parent[row * columns + column] < 0:
                parent[row * columns + column] = cell
                heapq.heappush(heap, (reached + grid[row, column], row * columns + column))
    mask, cell = np.zeros(grid.size, grid.dtype), grid.size - 1
    mask[0] = 1
    while cell:
        mask[cell], cell = 1, parent[cell]
    return mask.reshape(rows, columns)


class PyEPOModel(optModel):
    """Hands PyEPO a function from costs of this shape to their minimiser."""

    def __init__(self, solver: Solver, shape: tuple[int, ...]) -> None:
        self.solver, self.shape = solver, shape
        super().__init__()

    def _getModel(self) -> tuple[None, list[int]]:
        return None, list(range(int(np.prod(self.shape))))

    def setObj(self, costs: np.ndarray) -> None:
        self.costs = np.asarray(costs)

    def solve(self) -> tuple[np.ndarray, float]:
        solution = self.solver(self.costs.reshape(self.shape)).ravel()
        return solution, float(solution @ self.costs)


class PlainResNet(nn.Module):
    """The same function and weights as a `TruncatedResNet`, in ResNet's usual order and layout."""

    def __init__(self, like: TruncatedResNet) -> None:
        super().__init__()
        self.register_buffer("mean_colour", like.mean_colour.clone())
        self.stem = nn.Sequential(
            nn.Conv2d(3, 64, 7, 2, 3, bias=False),
            nn.BatchNorm2d(64),
            nn.ReLU(inplace=True),
            nn.MaxPool2d(3, 2, 1),
        )
        self.block = nn.Sequential(
            nn.Conv2d(64, 64, 3, 1, 1, bias=False),
            nn.BatchNorm2d(64),
            nn.ReLU(inplace=True),
            nn.Conv2d(64, 64, 3, 1, 1, bias=False),
            nn.BatchNorm2d(64),
        )
        self.load_state_dict(like.state_dict())

    def forward(self, images: Tensor) -> Tensor:
        """Flat costs, as PyEPO takes them."""
        features = self.stem(((images - self.mean_colour) / 32).permute(0, 3, 1, 2).contiguous())
        cells = functional.max_pool2d((features + self.block(features)).relu(), 2)
        return functional.softplus(cells.mean(1)).flatten(1)
