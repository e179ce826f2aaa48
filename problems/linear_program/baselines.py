"""Two-stage baselines: regressions for θ, tuned by the gap of their decisions in validation."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.problems.contract import Sample
from inferopt.problems.linear_program.dataset import full_gains
from inferopt.problems.linear_program.forecasts import inputs_of
from inferopt.problems.modelling.gaps import steady_gap_pct, total_gap_pct
from inferopt.problems.modelling.link import has_one_sign
from inferopt.problems.modelling.predictor import Predictor
from inferopt.problems.modelling.regression_search import Candidates, Observations, RegressionSearch
from inferopt.problems.policy import Policy, Prediction
from inferopt.problems.programs.cases.features import MAX_WEIGHTS, Schema
from inferopt.problems.programs.cases.instance import Case
from inferopt.problems.programs.model_files.program import Limits
from inferopt.problems.programs.solving.batches import BatchSolver

# A candidate is scored in so many parts, after each of which it may be dropped.
_PARTS = 8


@dataclass(frozen=True)
class RegressionPolicy(Policy):
    """Predicts θ, and then solves."""

    forecast: Callable[[Sequence[Case]], np.ndarray]
    solver: BatchSolver
    unit: float

    def predict(self, instances: Sequence[Case]) -> list[Prediction]:
        """θ is in the schema's unit. Solutions are from the very solver that a model has."""
        thetas = self.forecast(instances)
        solutions = self.solver.cold(*_programs_of(self.solver, self.unit * thetas, instances))
        return list(map(Prediction, solutions, thetas))


class Tuning:
    """The search for the best regression of each kind, on the cases of a program."""

    def __init__(
        self,
        training: Sequence[Sample],
        validation: Sequence[Sample],
        schema: Schema,
        solver: BatchSolver,
        cost: Callable[[np.ndarray, Case], float],
        references_are_least: bool = False,
        by_total: bool = False,
        kept: Callable[[np.ndarray], np.ndarray] | None = None,
    ) -> None:
        self._kept = kept
        self._measure = total_gap_pct if by_total else steady_gap_pct
        self.training, self.schema, self.solver, self.cost = training, schema, solver, cost
        self.has_objective = training[0].instance.gains is not None
        observed = self._observations(training)
        self.inputs, self.targets = observed.inputs, observed.targets
        _, rows, width = self.inputs.shape
        candidates = Candidates(
            shared_weights=not schema.wide,
            own_weights=schema.per_variable or rows * width**2 <= 10 * MAX_WEIGHTS,
            sized=self.has_objective,
            score_is_cheap=solver.choice.is_small and not schema.limits,
        )
        self._search = RegressionSearch(
            observed, self._observations(validation), self._gap, candidates, references_are_least
        )

    def names(self) -> list[str]:
        """With weights for each variable, `intercepts` would be plain least squares."""
        names = ["mean"]
        if self.schema.intercepts and not self.schema.per_variable:
            names.append("intercepts")
        names.append("ridge")
        if self.has_objective and has_one_sign(self.targets):
            names.append("link")
        return [*names, "trees"]

    def best(self, name: str) -> Predictor:
        """The tuned regression that has one of these `names`."""
        solver, held_out = self.solver.solver, self._search.validation.samples
        facts = [solver.program.to_json(), solver.seconds, vars(self.schema), self.inputs.shape]
        facts += [[sample.reference, sample.instance.limits] for sample in held_out]
        facts += [self._measure.__name__, self._kept is None]
        return self._search.cached_best(name, "linear_program", facts)

    def fit_again(self, name: str, choice: Mapping[str, Any]) -> Predictor:
        """The same, with the settings that an earlier search chose."""
        return self._search.fit_again(name, choice)

    def _observations(self, samples: Sequence[Sample]) -> Observations:
        cases = [sample.instance for sample in samples]
        if self.has_objective:
            targets = np.array([case.gains for case in cases]) / self.schema.unit
        else:
            # For 0/1 solutions, maximising p − ½ gives the fewest expected mistakes.
            targets = np.array([case.solution for case in cases]) - 0.5
        return Observations(inputs_of(cases), targets, samples)

    def _gap(self, thetas: np.ndarray, samples: Sequence[Sample], to_beat: float = np.inf) -> float:
        """Instances that are not yet solved count as optimal, so the gap can only rise."""
        references = [sample.reference for sample in samples]
        costs, gap = list(references), 0.0
        thetas = thetas if self._kept is None else self._kept(thetas)
        for rows in np.array_split(np.arange(len(samples)), min(_PARTS, len(samples))):
            cases = [samples[row].instance for row in rows]
            programs = _programs_of(self.solver, self.schema.unit * thetas[rows], cases)
            costs[rows[0] : rows[-1] + 1] = map(self.cost, self.solver.alone(*programs), cases)
            if (gap := self._measure(costs, references)) > to_beat:
                break
        return gap


def _programs_of(
    solver: BatchSolver, predicted: np.ndarray, cases: Sequence[Case]
) -> tuple[np.ndarray, list[Limits]]:
    objectives = [
        full_gains(solver.solver.program, case.listed, row, case.limits)
        for case, row in zip(cases, predicted, strict=True)
    ]
    return np.array(objectives), [case.limits for case in cases]
