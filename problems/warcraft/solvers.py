"""Paths found without learning."""

import numpy as np

from inferopt.layers import Oracle
from inferopt.problems.contract import Solution
from inferopt.problems.modelling.proofs import SUM_ROUNDING, unless_too_coarse
from inferopt.problems.warcraft.instance import Map, path_cost
from inferopt.problems.warcraft.paths.shortest_paths import shortest_paths
from inferopt.problems.warcraft.terrain import CELL_PIXELS, TERRAIN_COLOURS, TERRAIN_COSTS


def solve_exactly(oracle: Oracle, instance: Map, time_limit: float) -> Solution:
    """The optimum under known costs. It takes polynomial time, so the limit is not used."""
    path = oracle(-instance.known_costs)
    cost = path_cost(path, instance.known_costs)
    found = Solution(path, cost, bound=cost, optimal=True)
    return unless_too_coarse(found, SUM_ROUNDING * cost, instance.known_costs)


def uniform_costs(instance: Map) -> np.ndarray:
    """Ignore the terrain."""
    return shortest_paths(np.ones((1, *_cell_colours(instance).shape[:2])))[0]


def nearest_colour(instance: Map) -> np.ndarray:
    """Give each cell the cost of the terrain of nearest mean colour, which no model is told."""
    distances = np.linalg.norm(_cell_colours(instance)[:, :, None] - TERRAIN_COLOURS, axis=3)
    return shortest_paths(TERRAIN_COSTS[distances.argmin(axis=2)][None])[0]


def _cell_colours(instance: Map) -> np.ndarray:
    image = instance.known_image
    return image.reshape(len(image) // CELL_PIXELS, CELL_PIXELS, -1, CELL_PIXELS, 3).mean((1, 3))
