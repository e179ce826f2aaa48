"""Encoder, oracle and decoder: from instances to decisions."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers import Oracle, ParallelOracle, as_oracle
from inferopt.layers.core.batch import Batch
from inferopt.problems import Problem
from inferopt.problems.support.compiling import show_compiling
from inferopt.runner.configuration.build import build
from inferopt.runner.configuration.settings import RunSettings
from inferopt.runner.models.memory import keep_freed_memory


@dataclass(frozen=True)
class Prediction:
    theta: np.ndarray
    decision: Any


@dataclass(frozen=True)
class Pipeline:
    problem: Problem
    encoder: nn.Module
    oracle: Oracle
    device: torch.device
    #: Whether decisions go through the problem's `final_search`.
    searches: bool = True

    @classmethod
    def of(
        cls,
        config: dict[str, Any] | RunSettings,
        problem_state: dict[str, Any] | None = None,
        problem: Problem | None = None,
    ) -> "Pipeline":
        """An untrained pipeline, whose weights depend on the seed alone.

        `problem` is the config's, if that has been built already.
        """
        settings = RunSettings.of(config)
        device = settings.trainer.claim_device()
        keep_freed_memory()
        show_compiling()
        problem = build("problem", settings.problem) if problem is None else problem
        if problem_state:
            problem.restore(problem_state)
        torch.manual_seed(settings.seed)
        encoder = build("model", settings.model, problem=problem).to(device)
        oracle = as_oracle(build("oracle", settings.oracle, problem=problem))
        if settings.trainer.oracle_workers > 1:
            oracle = ParallelOracle(oracle, settings.trainer.oracle_workers)
        return cls(problem, encoder, oracle, device)

    def fit_features(self, instances: Iterable[Any]) -> None:
        """Show the training features to an encoder that scales them."""
        if callable(fit := getattr(self.encoder, "fit_features", None)):
            fit(map(self.problem.features, instances))

    def encode(self, instances: Sequence[Any]) -> Tensor | list[Tensor]:
        return self.problem.encode(self.encoder, instances, self.device)

    def decide(self, instance: Any) -> Any:
        return self.predict([instance])[0].decision

    def predict(self, instances: Sequence[Any]) -> list[Prediction]:
        """Decisions with no noise and no regularisation, for one batch."""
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
            Prediction(theta, self._decision(y, instance))
            for (theta, y), instance in zip(solved, instances, strict=True)
        ]

    @property
    def final_search(self) -> Callable[[Any, Any], Any] | None:
        offered = getattr(self.problem, "final_search", None)
        return offered() if self.searches and offered else None

    def without_search(self) -> "Pipeline":
        return self if self.final_search is None else replace(self, searches=False)

    def _decision(self, y: np.ndarray, instance: Any) -> Any:
        decision, search = self.problem.decode(y, instance), self.final_search
        return decision if search is None else search(decision, instance)
