"""Encoder, oracle and decoder: from instances to decisions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers import Oracle
from inferopt.layers.core.batch import Batch
from inferopt.problems import Problem
from inferopt.problems.bases.own_regressions import OwnRegressions
from inferopt.problems.policy import Policy, Prediction, Rule
from inferopt.problems.support.own_network import OwnNetwork
from inferopt.problems.support.sequences import batches

#: The name of the trained network, among those of the baselines.
MODEL = "model"
#: What a baseline is called, if its problem gives it the network's name.
RENAMED = "model (baseline)"
BATCH_SIZE = 8


def baselines_of(problem: Problem) -> Mapping[str, Rule]:
    """By name, the problem's own, and the regressions that it gets for free."""
    own = problem.baselines()
    free = OwnRegressions.of(problem).rules() if problem.gets_regressions else {}
    if not free and MODEL not in list(own):
        return own  # which may tune each baseline only when it is looked up
    named = {RENAMED if name == MODEL else name: own[name] for name in own}
    return named | {name: rule for name, rule in free.items() if name not in named}


def decides_from_input(problem: Problem, baseline: str) -> bool:
    """Whether one of `baselines_of` needs no more than `predict` reads."""
    name = MODEL if baseline == RENAMED else baseline
    return name not in list(problem.baselines()) or problem.decides_from_input(name)


@dataclass(frozen=True)
class Pipeline(Policy):
    """The policy of a network. It decides with no noise and no regularisation."""

    problem: Problem
    encoder: nn.Module
    oracle: Oracle
    device: torch.device
    #: Whether decisions go through the problem's `final_search`.
    searches: bool = True

    def fit_features(self, instances: Iterable[Any]) -> None:
        """Show the training features to an encoder that scales them."""
        if callable(fit := getattr(self.encoder, "fit_features", None)):
            fit(map(self.problem.features, instances))

    def encode(self, instances: Sequence[Any]) -> Tensor | list[Tensor]:
        return self.problem.encode(self.encoder, instances, self.device)

    def predict(self, instances: Sequence[Any]) -> list[Prediction]:
        # Instances of different sizes gain nothing from a batch, and may be large.
        size = BATCH_SIZE if self.problem.same_size or self.problem.decides_in_batches else 1
        return [found for batch in batches(instances, size) for found in self._predict_batch(batch)]

    def deciding(self) -> AbstractContextManager[Any]:
        """Entered once for all threads, so that none of them ends it under another."""
        return self.oracle.evaluating()

    def _predict_batch(self, instances: Sequence[Any]) -> list[Prediction]:
        self.encoder.eval()
        with torch.no_grad(), self.oracle.evaluating():
            solved = [
                (theta.numpy(), y.numpy())
                for block in Batch(self.encode(instances), instances).blocks
                for theta, y in zip(
                    block.theta, block.solve(self.oracle, block.theta.double()), strict=True
                )
            ]
        return [
            Prediction(self._decision(y, instance), theta)
            for (theta, y), instance in zip(solved, instances, strict=True)
        ]

    @property
    def starts_as(self) -> str | None:
        """The baseline that it was equal to before training. A user's network starts at random."""
        return None if isinstance(self.encoder, OwnNetwork) else self.problem.starts_as()

    @property
    def final_search(self) -> Callable[[Any, Any], Any] | None:
        return self.problem.final_search() if self.searches else None

    def without_search(self) -> "Pipeline":
        return self if self.final_search is None else replace(self, searches=False)

    def _decision(self, y: np.ndarray, instance: Any) -> Any:
        decision, search = self.problem.decode(y, instance), self.final_search
        return decision if search is None else search(decision, instance)
