"""One step, forward and backward, in inferopt and in PyEPO: 80 grids of 12×12 and 20 samples."""

import sys
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from unittest.mock import patch

import numpy as np
import pyepo.func as pyepo
import torch
from plain import PlainResNet, PyEPOModel, Solver, compiled_dijkstra, heapq_dijkstra
from timing import side_by_side
from torch import Tensor

from inferopt import layers
from inferopt.layers.perturbation.noise import Gaussian
from inferopt.learning.training.memory import keep_freed_memory
from inferopt.problems.warcraft import Dijkstra, TruncatedResNet
from inferopt.problems.warcraft.generator import generate_map

GRIDS, SHAPE, SAMPLES, EPSILON, CORES = 80, (12, 12), 20, 0.5, 2
RNG = np.random.default_rng(0)
IMAGES, TRUE = (
    torch.tensor(np.stack(part))
    for part in zip(*(generate_map(RNG, SHAPE[0]) for _ in range(GRIDS)), strict=True)
)
TRUE = TRUE.float()
PATHS = torch.from_numpy(Dijkstra().query(-TRUE.numpy()))
# Above half the true costs, so that SPO+ never hands Dijkstra a negative one.
PREDICTED = TRUE * torch.tensor(RNG.uniform(0.6, 1.4, TRUE.shape)).float()
Step = Callable[[], list[Tensor]]


@dataclass
class Case:
    """`ours` and `theirs` make a step from a process count. A step returns what must agree."""

    name: str
    target: float
    ours: Callable[[int], Step]
    theirs: Callable[[int], Step]
    tolerance: float = 1e-5
    our_processes: tuple[int, ...] = (1,)
    rounds: int = 9


def on_costs(loss: Callable[[Tensor], Tensor]) -> Step:
    def step() -> list[Tensor]:
        costs = PREDICTED.clone().requires_grad_()
        (value := loss(costs)).sum().backward()
        return [value.detach(), costs.grad]

    return step


def our_fenchel_young(oracle: layers.Oracle) -> layers.FenchelYoungLoss:
    return layers.FenchelYoungLoss(layers.PerturbedMultiplicative(oracle, EPSILON, SAMPLES, seed=0))


def their_fenchel_young(solver: Solver, processes: int) -> torch.nn.Module:
    return pyepo.PFYMul(PyEPOModel(solver, SHAPE), SAMPLES, EPSILON, processes, seed=0)


def python_oracle(processes: int) -> layers.Oracle:
    return layers.ParallelOracle(layers.Minimizer(heapq_dijkstra), processes)


def fenchel_young(oracle: Callable[[int], layers.Oracle], solver: Solver) -> list[Callable]:
    def ours(processes: int) -> Step:
        loss = our_fenchel_young(oracle(processes))
        return on_costs(lambda costs: loss(-costs, PATHS))

    def theirs(processes: int) -> Step:
        loss = their_fenchel_young(solver, processes)
        return on_costs(lambda costs: loss(costs.flatten(1), PATHS.flatten(1)))

    return [ours, theirs]


def our_spo_plus(processes: int) -> Step:
    loss = layers.SPOPlusLoss(python_oracle(processes))
    return on_costs(lambda costs: loss(-costs, -TRUE, PATHS))


def their_spo_plus(processes: int) -> Step:
    loss = pyepo.SPOPlus(PyEPOModel(heapq_dijkstra, SHAPE), processes)
    known = TRUE.flatten(1), PATHS.flatten(1), (TRUE * PATHS).sum((1, 2))[:, None]
    return on_costs(lambda costs: loss(costs.flatten(1), *known))


def our_projection(processes: int) -> Step:
    layer = layers.RegularizedGeneric(Dijkstra())
    return projection_step(lambda costs: layer(-costs))


def their_projection(processes: int) -> Step:
    # The loosest power of ten that comes within 1% of our output, which is exact to rounding.
    layer = pyepo.RFWO(PyEPOModel(compiled_dijkstra, SHAPE), processes=processes, tol=1e-2)
    return projection_step(lambda costs: layer(costs.flatten(1)).reshape(costs.shape))


def projection_step(layer: Callable[[Tensor], Tensor]) -> Step:
    def step() -> list[Tensor]:
        output = layer(PREDICTED.clone().requires_grad_())
        (output - PATHS).square().sum().backward()
        return [output.detach()]

    return step


def our_training(processes: int) -> Step:
    loss = our_fenchel_young(Dijkstra())
    return training_step(lambda theta: loss(theta, PATHS))


def their_training(solver: Solver, processes: int) -> Step:
    loss = their_fenchel_young(solver, processes)
    return training_step(lambda theta: loss(-theta.flatten(1), PATHS.flatten(1)))


def training_step(loss: Callable[[Tensor], Tensor], plain: bool = False) -> Step:
    """With our CNN, for either library's loss; or with the same in ResNet's `plain` layout."""
    torch.manual_seed(0)
    network = PlainResNet(TruncatedResNet()) if plain else TruncatedResNet()
    optimizer = torch.optim.Adam(network.parameters(), 1e-3)

    def step() -> list[Tensor]:
        optimizer.zero_grad()
        theta = -network(IMAGES).unflatten(1, SHAPE) if plain else network(IMAGES)
        (value := loss(theta)).backward()
        optimizer.step()
        return [
            value.detach(),
            torch.cat([weights.grad.flatten() for weights in network.parameters()]),
        ]

    return step


def network_alone(plain: bool, processes: int) -> Step:
    return training_step(lambda theta: (theta + TRUE).square().mean(), plain)


def dijkstra(processes: int) -> layers.Oracle:
    return Dijkstra()


BOTH = (1, CORES)
CASES = [
    Case("Fenchel-Young; PyEPO on heapq", 100, *fenchel_young(dijkstra, heapq_dijkstra)),
    Case("Fenchel-Young; PyEPO on compiled", 5, *fenchel_young(dijkstra, compiled_dijkstra)),
    Case(
        "Fenchel-Young; both on heapq",
        1,
        *fenchel_young(python_oracle, heapq_dijkstra),
        our_processes=BOTH,
    ),
    Case("SPO+; both on heapq", 1, our_spo_plus, their_spo_plus, our_processes=BOTH),
    Case(
        "Half square norm; PyEPO on compiled", 5, our_projection, their_projection, 1e-2, rounds=3
    ),
    Case(
        "Training step; PyEPO on heapq",
        2,
        our_training,
        partial(their_training, heapq_dijkstra),
        1e-2,
    ),
    Case(
        "Training step; PyEPO on compiled",
        1,
        our_training,
        partial(their_training, compiled_dijkstra),
        1e-2,
    ),
    Case(
        "The CNN alone, against its usual layout",
        1,
        partial(network_alone, False),
        partial(network_alone, True),
        1e-2,
    ),
]


def difference(case: Case) -> float:
    """The largest relative difference between the first steps, when ours gets PyEPO's noise."""

    def their_noise(_: Gaussian, shape: tuple[int, ...], generator: torch.Generator) -> Tensor:
        return torch.randn(shape, generator=generator)

    with patch.object(Gaussian, "sample", their_noise):
        pairs = zip(case.ours(case.our_processes[-1])(), case.theirs(1)(), strict=True)
    return max(float((ours - theirs).norm() / theirs.norm()) for ours, theirs in pairs)


def main(word: str = "") -> None:
    keep_freed_memory()
    print(f"{'Median ms (processes)':38}{'inferopt':>14}{'PyEPO':>14}   ratio   aim  differ by")
    for case in (case for case in CASES if word in case.name):
        if not (apart := difference(case)) <= case.tolerance:
            sys.exit(f"{case.name}: the libraries differ by {apart:.1e}")
        ours = {f"inferopt {count}": case.ours(count) for count in case.our_processes}
        theirs = {f"PyEPO {count}": case.theirs(count) for count in BOTH}
        seconds = side_by_side(ours | theirs, case.rounds)
        best = [min(side, key=seconds.get) for side in (ours, theirs)]
        ratio = seconds[best[1]] / seconds[best[0]]
        times = "".join(f"{1e3 * seconds[name]:10.1f} ({name[-1]})" for name in best)
        verdict = "" if ratio >= case.target else "  MISSED"
        print(
            f"{case.name:38}{times}{ratio:7.1f}×{case.target:5}×{apart:11.0e}{verdict}", flush=True
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
