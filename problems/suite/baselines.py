"""Regressions of the costs, followed by the exact solver."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from inferopt.problems.contract import Sample
from inferopt.problems.modelling.gaps import total_gap_pct
from inferopt.problems.modelling.predictor import Predictor
from inferopt.problems.modelling.regression_search import Candidates, Observations, RegressionSearch
from inferopt.problems.modelling.ridge import fit_ridges
from inferopt.problems.modelling.tuner import Tuner
from inferopt.problems.policy import Policy, Prediction
from inferopt.problems.suite.instance import Case, inputs_of
from inferopt.problems.suite.tasks.task import Task
from inferopt.problems.support.errors import InputError

NAMES = ("least_squares", "link", "trees")


@dataclass(frozen=True)
class CostPolicy(Policy):
    """Predicts the costs of some cases, and then solves."""

    costs: Callable[[Sequence[Case]], np.ndarray]
    task: Task

    def predict(self, instances: Sequence[Case]) -> list[Prediction]:
        """θ is to be maximised."""
        thetas = self.task.sense * self.costs(instances)
        return list(map(Prediction, self.task.solve(thetas), thetas))


class Regressions:
    """Each is tuned when it is first needed, by the total gap of its decisions."""

    def __init__(self, task: Task, load: Callable[[str], Sequence[Sample]], facts: Any) -> None:
        self._task, self._load, self._facts = task, load, facts
        self.fitted: dict[str, Predictor] = {}

    def predictor(self, name: str) -> Predictor:
        """One of `NAMES`."""
        if name not in self.fitted and name == "least_squares":
            inputs, costs, _ = self._search.training
            self.fitted[name] = Predictor(next(fit_ridges(inputs, costs, [1e-12], per_entry=True)))
        elif name not in self.fitted:
            self.fitted[name] = self._search.cached_best(name, "suite", self._facts)
        return self.fitted[name]

    def best_fitted(self) -> str | None:
        """Of those that have been fitted, the first with the least validation gap."""
        names = [name for name in NAMES if name in self.fitted]
        if len(names) < 2 or not len(validation := self._load("val")):
            return next(iter(names), None)
        inputs = inputs_of([sample.instance for sample in validation])
        tuner = Tuner[str](lambda name: self._gap(self.fitted[name].predict(inputs), validation))
        return tuner.best_of(names)

    def rule(self, name: str) -> CostPolicy:
        """Nothing is fitted before it is used."""
        return CostPolicy(lambda cases: self.predictor(name).predict(inputs_of(cases)), self._task)

    @cached_property
    def _search(self) -> RegressionSearch:
        training, validation = (self._observations(self._load(s)) for s in ("train", "val"))
        if not len(training.samples):
            raise InputError("a regression needs training instances: see problem.data.n_train")
        return RegressionSearch(training, validation, self._gap, Candidates(shared_weights=False))

    def _observations(self, samples: Sequence[Sample]) -> Observations:
        cases = [sample.instance for sample in samples]
        costs = np.array([case.costs for case in cases], float)
        return Observations(inputs_of(cases), costs, samples)

    def _gap(self, predicted: np.ndarray, samples: Sequence[Sample]) -> float:
        solutions = self._task.solve(self._task.sense * predicted)
        costs = -(solutions * [sample.theta_true for sample in samples]).sum(1)
        return total_gap_pct(costs.tolist(), [sample.reference for sample in samples])
