"""Fitting the baselines: the classifier on training days, and all settings on validation days."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np
import torch
from torch import nn

from inferopt.problems.contract import Encodes, Sample
from inferopt.problems.dispatch.baselines.policies import (
    Classifier,
    FleetClassifier,
    FleetPrizeRule,
    FleetSampling,
    PrizeRule,
    Rule,
    Sampling,
)
from inferopt.problems.dispatch.prizes.correction import FLEET_GRID
from inferopt.problems.dispatch.simulation.solutions import WAITS
from inferopt.problems.modelling.encoders import MLPEncoder

SomeRule = TypeVar("SomeRule", bound=Rule)
_Settings = TypeVar("_Settings", bound=Any)

_CORRECTIONS = {"fade": (0.7, 0.8, 0.9, 1.0, 1.1), "bonus": (0.0, 60.0, 120.0, 200.0)}
#: The values that each setting may take, in order.
GRIDS: dict[type[Rule], Mapping[str, Sequence[Any]]] = {
    PrizeRule: {
        "scale": (0.3, 0.45, 0.6, 0.8, 1.0, 1.2, 1.5, 2.0, 3.0),
        "early": (0.0, 0.15, 0.3, 0.5, 0.75, 1.0),
        "last_chance": (0.75, 1.0, 1.25, 1.6, 2.0),
        "quantile": (0.03, 0.06, 0.1, 0.2),
        **_CORRECTIONS,
    },
    Classifier: {
        "scale": (200.0, 400.0, 600.0, 800.0, 1100.0, 1500.0, 2000.0, 3000.0, 5000.0),
        "power": (0.25, 0.35, 0.5, 0.7, 1.0, 1.5, 2.0),
        **_CORRECTIONS,
    },
    Sampling: {
        "threshold": (0.15, 0.3, 0.5, 0.7, 1.0),
        "waves_ahead": (1, 2, 3),
        "plans": (2, 4, 8, 16),
        "rounds": (1, 2, 3),
    },
}
for _plain, _with_fleet in ((PrizeRule, FleetPrizeRule), (Classifier, FleetClassifier)):
    GRIDS[_with_fleet] = FLEET_GRID | {k: v for k, v in GRIDS[_plain].items() if k != "bonus"}
GRIDS[FleetSampling] = {
    **FLEET_GRID,
    "sent_share": (0.2, 0.35, 0.5, 0.7, 0.9),
    **GRIDS[Sampling],
    "waves_ahead": (1, 2, 3, 5),
}
#: The classifier is the default model's network, on the same features.
CLASSIFIER_WIDTH, CLASSIFIER_DEPTH = 64, 2
_SCATTERED_STARTS = 30
_PASSES, _BATCH_SIZE, _LEARNING_RATE = 15, 512, 0.003


def tune(rule: SomeRule, cost: Callable[[SomeRule], float]) -> SomeRule:
    """The rule with the best settings of its grid in `GRIDS`. With a fleet, from two starts."""
    grid = GRIDS[type(rule)]
    found = tune_on_grid(rule, grid, cost)
    if not grid.keys() >= FLEET_GRID.keys():
        return found
    # Prizes and the vans' price must move together, which steps in one setting at a time miss.
    rng = np.random.default_rng(0)
    scattered = [
        replace(rule, **{name: row[int(rng.integers(len(row)))] for name, row in grid.items()})
        for _ in range(_SCATTERED_STARTS)
    ]
    return min(found, tune_on_grid(min(scattered, key=cost), grid, cost), key=cost)


def tune_on_grid(
    best: _Settings, grid: Mapping[str, Sequence[Any]], cost: Callable[[_Settings], float]
) -> _Settings:
    """Move one field of a dataclass at a time along its values, until no move lowers the cost."""
    costs = {repr(best): cost(best)}

    def is_better(trial: _Settings) -> bool:
        if repr(trial) not in costs:
            costs[repr(trial)] = cost(trial)
        return costs[repr(trial)] < costs[repr(best)]

    has_moved = True
    while has_moved:
        has_moved = False
        for name, values in grid.items():
            for direction in (-1, 1):
                while 0 <= (place := values.index(getattr(best, name)) + direction) < len(values):
                    if not is_better(trial := replace(best, **{name: values[place]})):
                        break
                    best, has_moved = trial, True
    return best


def new_classifier(problem: Encodes) -> MLPEncoder:
    """Its first weights are always the same, and torch's own random numbers are left alone."""
    with torch.random.fork_rng(devices=[]):
        torch.default_generator.manual_seed(0)
        return MLPEncoder(problem, CLASSIFIER_WIDTH, CLASSIFIER_DEPTH, bias=True)


def fit_classifier(problem: Encodes, stages: Sequence[Sample]) -> dict[str, np.ndarray]:
    """The weights that predict which of the orders that may wait the expert sends."""
    rows, labels = [], []
    for stage in stages:
        may_wait = np.flatnonzero(stage.instance.is_priced[: len(stage.instance)])
        rows.append(problem.features(stage.instance)[may_wait])
        labels.append(torch.from_numpy(np.asarray(stage.y_true)[may_wait] != WAITS).float())
    features, sent, network = torch.cat(rows), torch.cat(labels), new_classifier(problem)
    network.fit_features([features])
    if len(sent) == 0:
        return {name: weights.numpy() for name, weights in network.state_dict().items()}
    shuffling = torch.Generator().manual_seed(0)
    orders = (torch.randperm(len(sent), generator=shuffling) for _ in range(_PASSES))
    batches = [batch for order in orders for batch in order.split(_BATCH_SIZE)]
    optimizer = torch.optim.Adam(network.parameters(), _LEARNING_RATE)
    schedule = torch.optim.lr_scheduler.CosineAnnealingLR(optimizer, len(batches))
    with torch.enable_grad():
        for batch in batches:
            optimizer.zero_grad()
            nn.functional.binary_cross_entropy_with_logits(
                network(features[batch]), sent[batch]
            ).backward()
            optimizer.step()
            schedule.step()
    return {name: weights.numpy() for name, weights in network.state_dict().items()}
