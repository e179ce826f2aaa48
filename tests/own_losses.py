"""A user's file of losses and layers."""

from pathlib import Path

TINY_GRID = ["problem=grid_path", "problem.size=[3,3]", "problem.data.features=2"]
TINY_GRID += [f"problem.data.n_{split}=24" for split in ("train", "val", "test")]
TINY_GRID += ["trainer.epochs=2", "trainer.batch_size=8"]
SOURCE = """\
import torch

from inferopt import layers
from inferopt.layers import SPOPlusLoss


class Wrapper(torch.nn.Module):
    search = {"alpha": (1.0, 8.0)}

    def __init__(self, oracle, alpha=2.0):
        super().__init__()
        self.spo = SPOPlusLoss(oracle, alpha)

    def forward(self, theta, theta_true, y_true):
        return self.spo(theta, theta_true, y_true)


class ByCost(torch.nn.Module):
    def __init__(self, layer):
        super().__init__()
        self.loss = layers.ExpectedCostLoss(layer)

    def forward(self, theta, cost, instances):
        return self.loss(theta, cost, instances)


class Through(torch.nn.Module):
    def __init__(self, oracle, lam=10.0):
        super().__init__()
        self.layer = layers.Interpolation(oracle, lam)

    def forward(self, theta, instances=None):
        return self.layer(theta, instances)
"""


def write_loss(*changes, file="mine.py"):
    text = SOURCE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new, 1)
    Path(file).write_text(text, encoding="utf-8")
    return file
