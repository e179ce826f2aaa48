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
from inferopt.problems.policy import Policy, Prediction, Rule
from inferopt.problems.support.sequences import batches

#: The name of the trained network, among those of the baselines.
MODEL = "model"
#: What a baseline is called, if its problem gives it the network's name.
RENAMED = "model (baseline)"
BATCH_SIZE = 8


def baselines_of(problem: Problem) -> Mapping[str, Rule]:
    """By name. One that has the network's name gets another."""
    if MODEL not in list(baselines := problem.baselines()):
        return baselines
    return {RENAMED if name == MODEL else name: baselines[name] for name in baselines}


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
        size = BATCH_SIZE if self.problem.same_size else 1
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
    def final_search(self) -> Callable[[Any, Any], Any] | None:
        return self.problem.final_search() if self.searches else None

    def without_search(self) -> "Pipeline":
        return self if self.final_search is None else replace(self, searches=False)

    def _decision(self, y: np.ndarray, instance: Any) -> Any:
        decision, search = self.problem.decode(y, instance), self.final_search
        return decision if search is None else search(decision, instance)
