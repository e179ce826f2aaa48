"""Training time to a validation gap: one loop and one set of settings, with each library's loss."""

import math
import statistics
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise

import numpy as np
import pyepo.func as pyepo
import torch
from plain import PyEPOModel, compiled_dijkstra
from pyepo.data.shortestpath import genData
from pyepo.model.ort import shortestPathModel
from torch import Tensor, nn

from inferopt import layers
from inferopt.learning.training.memory import keep_freed_memory
from inferopt.problems.warcraft import Dijkstra, TruncatedResNet, Warcraft

SEEDS, CHECKS = range(3), 20
# A network that gives θ, and its loss on θ, the true θ and the best solutions.
Learner = tuple[Callable[[Tensor], Tensor], nn.Module, Callable[[Tensor, Tensor, Tensor], Tensor]]


@dataclass
class Task:
    """`draw` gives a batch of features, true θ and solutions; so do `val` and `test`."""

    name: str
    draw: Callable[[np.random.Generator], list[Tensor]]
    val: list[Tensor]
    test: list[Tensor]
    oracle: layers.Oracle
    learners: dict[str, Callable[[int], Learner]]
    steps: int
    lr: float
    wanted_pct: float
    clip: float = math.inf

    def gap(self, learner: Learner, split: list[Tensor]) -> float:
        (predict, network, _), (features, true, best) = learner, split
        network.eval()
        with torch.no_grad():
            theta = torch.cat([predict(part) for part in features.split(20)])
        found = torch.from_numpy(self.oracle.query(theta.numpy()))
        values = [(true * y).flatten(1).sum(1) for y in (found, best)]
        return 100 * float((values[0] / values[1] - 1).mean())

    def train(self, name: str, seed: int) -> tuple[float, float, float]:
        """Seconds to the wanted gap and to the end, and the test gap at the best validation gap."""
        torch.manual_seed(seed)
        predict, network, loss = learner = self.learners[name](seed)
        rng, optimizer = (
            np.random.default_rng(seed),
            torch.optim.Adam(network.parameters(), self.lr),
        )
        schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, self.steps)
        seconds, reached, best = 0.0, math.inf, math.inf
        for _ in range(CHECKS):
            network.train()
            start = time.perf_counter()
            for _ in range(self.steps // CHECKS):
                features, *known = self.draw(rng)
                optimizer.zero_grad()
                loss(predict(features), *known).backward()
                nn.utils.clip_grad_norm_(network.parameters(), self.clip)
                optimizer.step()
                schedule.step()
            seconds += time.perf_counter() - start
            if (gap := self.gap(learner, self.val)) < best:
                best, kept = (
                    gap,
                    {key: weights.clone() for key, weights in network.state_dict().items()},
                )
            reached = min(reached, seconds if gap <= self.wanted_pct else math.inf)
        network.load_state_dict(kept)
        return reached, seconds, self.gap(learner, self.test)


def warcraft() -> Task:
    """The settings of `inferopt train problem=warcraft model=resnet`."""
    problem = Warcraft()
    train = problem.load("train")

    def stacked(samples: list) -> list[Tensor]:
        rows = [(sample.instance.image, sample.theta_true, sample.y_true) for sample in samples]
        return [torch.from_numpy(np.stack(part)) for part in zip(*rows, strict=True)]

    def draw(rng: np.random.Generator) -> list[Tensor]:
        return stacked([problem.augment(train[i], rng) for i in rng.permutation(len(train))[:8]])

    def ours(seed: int) -> Learner:
        network = TruncatedResNet()
        loss = layers.FenchelYoungLoss(layers.PerturbedMultiplicative(Dijkstra(), 0.05, 20, seed))
        return network, network, lambda theta, _, paths: loss(theta, paths)

    def theirs(seed: int) -> Learner:
        network = TruncatedResNet()
        loss = pyepo.PFYMul(PyEPOModel(compiled_dijkstra, (12, 12)), 20, 0.05, seed=seed)
        return (
            network,
            network,
            lambda theta, _, paths: loss(-theta.flatten(1), paths.flatten(1).float()),
        )

    splits = [stacked(problem.load(split)) for split in ("val", "test")]
    learners = {"inferopt": ours, "PyEPO, compiled Dijkstra": theirs}
    return Task("Generated Warcraft maps", draw, *splits, Dijkstra(), learners, 800, 0.2, 3, 1)


def synthetic() -> Task:
    """SPO+ on PyEPO's generator, with 5 features, degree 4 and noise of half the cost."""
    model = shortestPathModel((5, 5))
    paths = np.zeros((70, len(model.arcs)), np.float32)
    for path, downs in zip(paths, combinations(range(8), 4), strict=True):
        nodes = np.cumsum([0, *(5 if move in downs else 1 for move in range(8))]).tolist()
        path[[model.arcs.index(arc) for arc in pairwise(nodes)]] = 1

    class BestPath(layers.Oracle):
        def solve_batch(self, thetas: np.ndarray, instances: None = None) -> np.ndarray:
            return paths[(thetas @ paths.T).argmax(1)]

    def by_or_tools(costs: np.ndarray) -> np.ndarray:
        model.setObj(costs)
        return np.asarray(model.solve()[0])

    features, costs = genData(2500, 5, (5, 5), deg=4, noise_width=0.5)
    data = [torch.tensor(part).float() for part in (features, -costs, BestPath().query(-costs))]

    def ours(oracle: layers.Oracle, seed: int) -> Learner:
        network = nn.Linear(5, len(model.arcs))
        return network, network, layers.SPOPlusLoss(oracle)

    def theirs(solver: object, seed: int) -> Learner:
        network, loss = nn.Linear(5, len(model.arcs)), pyepo.SPOPlus(solver)
        return (
            network,
            network,
            lambda theta, true, y: loss(-theta, -true, y, -(true * y).sum(1)[:, None]),
        )

    def draw(rng: np.random.Generator) -> list[Tensor]:
        rows = rng.permutation(1000)[:32]
        return [part[rows] for part in data]

    listed = PyEPOModel(lambda costs: paths[(paths @ costs).argmin()], (len(model.arcs),))
    learners = {
        "inferopt, OR-Tools": partial(ours, layers.Minimizer(by_or_tools)),
        "PyEPO, OR-Tools": partial(theirs, model),
        "inferopt, listing the 70 paths": partial(ours, BestPath()),
        "PyEPO, listing the 70 paths": partial(theirs, listed),
    }
    splits = [[part[rows] for part in data] for rows in (slice(1000, 1500), slice(1500, None))]
    return Task("PyEPO's 5×5 grids", draw, *splits, BestPath(), learners, 600, 0.05, 10)


def main(word: str = "") -> None:
    keep_freed_memory()
    for task in (make() for make in (synthetic, warcraft) if word in make.__name__):
        for predict, _, loss in (make(0) for make in task.learners.values()):
            features, *known = task.draw(np.random.default_rng(0))
            loss(predict(features), *known).backward()  # loads the kernels
        runs = [{name: task.train(name, seed) for name in task.learners} for seed in SEEDS]
        print(f"{task.name:32}{f'to {task.wanted_pct}%':>10}{'in all':>10}  test gap")
        for name in task.learners:
            reached, seconds, gaps = zip(*(run[name] for run in runs), strict=True)
            error = statistics.stdev(gaps) / len(gaps) ** 0.5
            times = "".join(f"{statistics.median(times):8.2f} s" for times in (reached, seconds))
            print(f"{name:32}{times}  {statistics.fmean(gaps):.2f} ± {error:.2f}%", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
