"""Checks that the losses which we share with PyEPO give its values and its gradients."""

import sys
from collections.abc import Callable

import numpy as np
import pyepo.func as pyepo
import torch
from pyepo.data.dataset import optDataset
from pyepo.data.shortestpath import genData
from pyepo.model.ort import shortestPathModel
from torch import Tensor

from inferopt import layers

TOLERANCE = 1e-4
MODEL = shortestPathModel((5, 5))
DATASET = optDataset(MODEL, *genData(64, 5, (5, 5), deg=4, noise_width=0.5))
TRUE, PATHS = DATASET.costs[:16], DATASET.sols[:16]
PREDICTED = torch.rand(TRUE.shape, generator=torch.Generator().manual_seed(0))
#: A loss of the predicted costs.
Loss = Callable[[Tensor], Tensor]


def shortest_path(costs: np.ndarray) -> np.ndarray:
    MODEL.setObj(costs)
    return np.asarray(MODEL.solve()[0])


def pooled() -> layers.CachedOracle:
    """Starts from the labels and solves every query, as PyEPO's pool does."""
    oracle = layers.CachedOracle(layers.Minimizer(shortest_path), 1)
    oracle.add(DATASET.sols)
    return oracle


class NoNoise:
    def sample(self, size: tuple[int, ...], **_: object) -> Tensor:
        return torch.zeros(size)


def pairs() -> dict[str, tuple[Loss, Loss]]:
    def contrastive(kind: str, theirs: type) -> tuple[Loss, Loss]:
        ours, other = layers.ContrastiveLoss(pooled(), kind), theirs(MODEL, dataset=DATASET)
        return lambda costs: ours(-costs, PATHS), lambda costs: other(costs, PATHS)

    def ranking(kind: str, theirs: type) -> tuple[Loss, Loss]:
        ours, other = layers.RankingLoss(pooled(), kind), theirs(MODEL, dataset=DATASET)
        return lambda costs: ours(-costs, -TRUE, PATHS), lambda costs: other(costs, TRUE)

    def difference(scheme: str) -> tuple[Loss, Loss]:
        ours = layers.PerturbationGradientLoss(layers.Minimizer(shortest_path), 0.5, scheme)
        other = pyepo.PG(MODEL, 0.5, two_sides=scheme == "central")
        return lambda costs: ours(-costs, -TRUE), lambda costs: other(costs, TRUE)

    ours = layers.ImplicitMLE(layers.Minimizer(shortest_path), "adaptive", epsilon=0)
    other = pyepo.AIMLE(MODEL, n_samples=1, distribution=NoNoise())
    return {
        "Contrastive, MAP": contrastive("map", pyepo.CMAP),
        "Contrastive, NCE": contrastive("nce", pyepo.NCE),
        "Ranking, listwise": ranking("listwise", pyepo.lsLTR),
        "Ranking, pairwise": ranking("pairwise", pyepo.prLTR),
        "Ranking, pointwise": ranking("pointwise", pyepo.ptLTR),
        "Perturbation gradient, backward": difference("backward"),
        "Perturbation gradient, central": difference("central"),
        # Later steps differ: PyEPO's α only grows, where ours also shrinks.
        "Adaptive I-MLE, first step": (
            lambda costs: (ours(-costs) - PATHS).square().sum(),
            lambda costs: (other(costs) - PATHS).square().sum(),
        ),
    }


def outcome(loss: Loss) -> tuple[Tensor, Tensor]:
    costs = PREDICTED.clone().requires_grad_()
    (value := loss(costs)).backward()
    return value.detach(), costs.grad


def main() -> int:
    print(f"{'Relative difference from PyEPO':34}{'value':>8}{'gradient':>10}")
    differing = 0
    for name, losses in pairs().items():
        compared = zip(*map(outcome, losses), strict=True)
        value, gradient = (float((a - b).norm() / b.norm()) for a, b in compared)
        differing += (differs := not (value <= TOLERANCE and gradient <= TOLERANCE))
        print(f"{name:34}{value:8.0e}{gradient:10.0e}" + "  DIFFERS" * differs)
    return int(differing > 0)


if __name__ == "__main__":
    sys.exit(main())
