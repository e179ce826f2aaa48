"""The benchmarks' data. For the same settings it equals that of PyEPO 2.2.7, bit for bit.

That rests on the order of the draws, and on the order of the operations in each formula.
"""

from dataclasses import dataclass, field

import numpy as np

from inferopt.layers.support.arguments import require_int, require_non_negative
from inferopt.problems.bases.splits import Splits


@dataclass(frozen=True, kw_only=True)
class SuiteData(Splits):
    """The `problem.data` settings, which `configs/problem/grid_path.yaml` explains."""

    features: int
    degree: int
    noise: float
    split_seed: int

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("data.features", self.features, 1, 1000)
        require_int("data.degree", self.degree, 1, 16)
        require_non_negative("data.noise", self.noise)
        for key in ("seed", "split_seed"):
            require_int(f"data.{key}", getattr(self, key), 0, 2**32 - 1)

    @property
    def total(self) -> int:
        """All instances are drawn at once, so each one's noise depends on their number."""
        return self.n_train + self.n_val + self.n_test

    def rows(self, split: str) -> np.ndarray:
        """As scikit-learn's `train_test_split`. Validation takes the last of its training rows."""
        order = np.random.RandomState(self.split_seed).permutation(self.total)
        test, train, val = np.split(order, [self.n_test, self.n_test + self.n_train])
        return {"train": train, "val": val, "test": test}[split]


@dataclass(frozen=True)
class Dataset:
    """A row for each instance, before the split.

    Attributes:
        costs: or values, where they are maximised; in single precision.
        mean_costs: their expectation given the features, which no model can know better.
        constants: what all instances share, such as a knapsack's weights.
    """

    features: np.ndarray
    costs: np.ndarray
    mean_costs: np.ndarray
    constants: dict[str, np.ndarray] = field(default_factory=dict)


def generate_paths(data: SuiteData, arcs: int) -> Dataset:
    """Costs are a polynomial of the features, times uniform noise."""
    rng = np.random.RandomState(data.seed)
    features, signal = _signal(rng, data, rng.binomial(1, 0.5, (arcs, data.features)))
    means = ((signal + 3) ** data.degree + 1) / 3.5**data.degree
    return Dataset(features, (means * _noise(rng, data, arcs)).astype(np.float32), means)


def generate_knapsacks(data: SuiteData, items: int, dimensions: int) -> Dataset:
    """Values are as a path's costs, times 5 and rounded up. `weights` are in hundredths."""
    rng = np.random.RandomState(data.seed)
    weights = rng.randint(300, 800, (dimensions, items))
    features, signal = _signal(rng, data, rng.binomial(1, 0.5, (items, data.features)))
    centres = ((signal + 3) ** data.degree + 1) * 5 / 3.5**data.degree
    values = np.ceil(centres * _noise(rng, data, items))
    means = _mean_of_ceiling(centres * (1 - data.noise), centres * (1 + data.noise))
    return Dataset(features, values.astype(np.float32), means, {"weights": weights})


def generate_tours(data: SuiteData, cities: int) -> Dataset:
    """An edge costs its length, plus a noisy polynomial of the features."""
    rng = np.random.RandomState(data.seed)
    uniform = rng.uniform(-2, 2, (cities // 2, 2))
    places = np.vstack([uniform, rng.normal(0, 1, (cities - cities // 2, 2))])
    first, second = np.triu_indices(cities, 1)
    lengths = np.sqrt(np.square(places[first] - places[second]).sum(1))
    shape = len(lengths), data.features
    features, signal = _signal(rng, data, rng.binomial(1, 0.5, shape) * rng.uniform(-2, 2, shape))
    delays = (signal + 3) ** data.degree / 3 ** (data.degree - 1)
    costs = np.round(lengths + delays * _noise(rng, data, len(lengths)), 4)
    return Dataset(features, costs.astype(np.float32), lengths + delays, {"places": places})


def generate_portfolios(data: SuiteData, assets: int) -> Dataset:
    """Returns have noise from common factors and of their own. `risk` times its transpose is Σ."""
    rng, level = np.random.RandomState(data.seed), data.noise
    effects = rng.binomial(1, 0.5, (assets, data.features))
    loadings = rng.uniform(-0.0025 * level, 0.0025 * level, (assets, data.features))
    features = rng.normal(0, 1, (data.total, data.features))
    signal = 0.05 * (features @ effects.T) / np.sqrt(data.features)
    means = (signal + 0.1 ** (1 / data.degree)) ** data.degree
    factors, own = np.hsplit(
        rng.normal(0, 1, (data.total, data.features + assets)), [data.features]
    )
    returns = means + (factors @ loadings.T + 0.01 * level * own)
    risk = np.hstack([loadings, 0.01 * level * np.eye(assets)])
    return Dataset(features, returns.astype(np.float32), means, {"risk": risk})


def _signal(
    rng: np.random.RandomState, data: SuiteData, effects: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    features = rng.normal(0, 1, (data.total, data.features))
    return features, (features @ effects.T) / np.sqrt(data.features)


def _noise(rng: np.random.RandomState, data: SuiteData, entries: int) -> np.ndarray:
    return rng.uniform(1 - data.noise, 1 + data.noise, (data.total, entries))


def _mean_of_ceiling(low: np.ndarray, high: np.ndarray) -> np.ndarray:
    """Of a number that is uniform between these ends."""

    def integral(end: np.ndarray) -> np.ndarray:
        whole = np.floor(end)
        return whole * (whole + 1) / 2 + (end - whole) * (whole + 1)

    is_point = np.abs(high - low) < 1e-9
    means = (integral(high) - integral(low)) / np.where(is_point, 1, high - low)
    return np.where(is_point, np.ceil(low), means)
