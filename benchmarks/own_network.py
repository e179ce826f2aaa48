"""A user's MLP beside our own of the same shape, in seconds of training."""

import statistics
from collections.abc import Callable
from typing import Any

import numpy as np
from torch import Tensor, nn

from inferopt import DecisionModel
from inferopt.problems import CustomProblem, Example, GridPath, Problem, VehicleScheduling

WIDTH, ROUNDS, AIM = 32, 5, 1.1


class Mlp(nn.Module):
    """As `model=mlp`: a linear model, plus one hidden layer."""

    def __init__(self, in_features: int, out_features: int) -> None:
        super().__init__()
        self.linear = nn.Linear(in_features, out_features)
        self.hidden = nn.Sequential(
            nn.Linear(in_features, WIDTH), nn.ReLU(), nn.Linear(WIDTH, out_features)
        )

    def forward(self, features: Tensor) -> Tensor:
        return (self.linear(features) + self.hidden(features)).squeeze(-1)


def for_rows(in_features: int) -> Mlp:
    return Mlp(in_features, 1)


class Pick(CustomProblem):
    """Take the best of 50 items."""

    def oracle(self, theta: np.ndarray) -> np.ndarray:
        return np.arange(len(theta)) == theta.argmax()

    def dataset(self, split: str) -> list[Example]:
        features = np.random.default_rng(len(split)).normal(size=(300, 50, 4))
        return [Example(rows, objective=np.abs(rows).sum(1)) for rows in features]


def seconds(problem: Problem, network: Any) -> float:
    return DecisionModel(problem, network, epochs=10).fit().report_.metrics["train_seconds"]


def main() -> None:
    cases: dict[str, tuple[Problem, Callable[..., nn.Module]]] = {
        "A 5×5 grid": (GridPath({"n_test": 10}), Mlp),
        "A user's problem": (Pick(), for_rows),
        "Timetables of many sizes": (VehicleScheduling({"n_tasks": 15, "n_test": 2}), for_rows),
    }
    print(f"{'Seconds of training':28}{'ours':>8}{'own':>8}   ratio")
    for name, (problem, own) in cases.items():
        networks = ("mlp", {"width": WIDTH}), own
        rounds = [[seconds(problem, network) for network in networks] for _ in range(ROUNDS)]
        ours, theirs = map(statistics.median, zip(*rounds, strict=True))
        verdict = "  MISSED" if theirs > AIM * ours else ""
        print(f"{name:28}{ours:8.2f}{theirs:8.2f}{theirs / ours:8.2f}{verdict}", flush=True)


if __name__ == "__main__":
    main()
