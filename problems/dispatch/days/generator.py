"""Made-up networks: a few towns around a depot, with delivery windows through one morning."""

import numpy as np
from scipy.spatial.distance import cdist

from inferopt.problems.dispatch.instance import Network, Orders

CUSTOMERS = 200
HOUR = 3600


def generate_network(name: str, rng: np.random.Generator) -> Network:
    """Coordinates are in seconds of driving on a straight road."""
    towns = rng.normal(0, 1200, (rng.integers(4, 12), 2))
    homes = towns[rng.integers(len(towns), size=CUSTOMERS)] + rng.normal(0, 250, (CUSTOMERS, 2))
    coordinates = np.vstack([np.zeros(2), homes.clip(-2400, 2400)]).round()
    winding = rng.uniform(1.0, 1.15, (CUSTOMERS + 1, CUSTOMERS + 1))
    durations = (cdist(coordinates, coordinates) * winding + 60).astype(np.int32)
    np.fill_diagonal(durations, 0)
    opens = 2 * HOUR + HOUR // 2 * rng.integers(0, 9, CUSTOMERS)
    closes = opens + HOUR * rng.choice([1, 2, 4, 6], CUSTOMERS, p=[0.2, 0.4, 0.25, 0.15])
    demand = rng.integers(1, 16, CUSTOMERS)
    nodes = np.arange(1, CUSTOMERS + 1)
    customers = Orders(nodes, opens, closes, demand, 300 + 30 * demand, 0 * nodes, nodes + 1)
    return Network(name, durations, int(rng.integers(100, 181)), 13 * HOUR, customers, coordinates)
