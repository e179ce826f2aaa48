import numpy as np
from scipy.optimize import linear_sum_assignment
from torch import nn

from inferopt.problems import CustomProblem, Example


class Assignment(CustomProblem):
    """Give each worker one job, for the greatest output. Features tell today's conditions."""

    def __init__(self, workers=6, days=200):
        self.workers, self.days = workers, days

    def oracle(self, theta):  # maximises θᵀy
        table = theta.reshape(self.workers, self.workers)
        return np.eye(self.workers)[linear_sum_assignment(table, maximize=True)[1]].ravel()

    def dataset(self, split):  # "train", "val" or "test"
        effects = np.random.default_rng(0).normal(size=(4, self.workers**2))
        rng = np.random.default_rng(len(split))
        features = rng.normal(size=(self.days, 4))
        noise = rng.uniform(0.8, 1.2, (self.days, self.workers**2))
        outputs = (1 + np.abs(features @ effects)) * noise
        return [Example(x, objective=y) for x, y in zip(features, outputs, strict=True)]


class Linear(nn.Linear):
    def __init__(self, in_features, out_features):
        super().__init__(in_features, out_features)


class Deep(nn.Module):
    search = {"width": (16, 256)}  # what tuning varies, on a log scale

    def __init__(self, in_features, out_features, width=64):
        super().__init__()
        self.hidden = nn.Linear(in_features, width)
        self.output = nn.Linear(width, out_features)

    def forward(self, features):  # from (batch, in_features) to θ, as (batch, out_features)
        return self.output(self.hidden(features).relu())
