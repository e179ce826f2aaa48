"""Two-stage baselines: regressions for θ, tuned by the gap of their decisions in validation."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from importlib.metadata import version

import numpy as np

from inferopt.problems.contract import Sample
from inferopt.problems.linear_program.batches import BatchSolver
from inferopt.problems.linear_program.dataset import full_gains
from inferopt.problems.linear_program.features import MAX_WEIGHTS, Schema
from inferopt.problems.linear_program.instance import Case
from inferopt.problems.linear_program.small import is_small
from inferopt.problems.modelling.forest import fit_forest
from inferopt.problems.modelling.gaps import count_near_zero, gap_pct, total_gap_pct
from inferopt.problems.modelling.predictor import Predictor, Sizes
from inferopt.problems.modelling.ridge import LinearFit, fit_ridges
from inferopt.problems.support.cache import Arrays, cached_arrays

PENALTIES = (1e-6, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
FORESTS = (("extra_trees", 3), ("extra_trees", 10), ("random_forest", 5))
# Candidates are judged on at most this many instances.
MAX_HELD_OUT = 600
FOLDS = 4
# Part of the cache key: raise it with any change to the candidates or to how they are fitted.
TUNING_VERSION = 2


@dataclass(frozen=True)
class Rule:
    """Predicts θ, and then solves."""

    predictor: Predictor
    solver: BatchSolver
    unit: float

    def __call__(self, case: Case) -> np.ndarray:
        return self.decide([case])[0]

    def theta(self, case: Case) -> np.ndarray:
        return self.predictor.predict(inputs_of([case]))[0]

    def decide(self, cases: Sequence[Case]) -> np.ndarray:
        program, thetas = self.solver.solver.program, self.predictor.predict(inputs_of(cases))
        gains = [full_gains(program, cases[0].listed, self.unit * theta) for theta in thetas]
        return self.solver.alone(np.array(gains), [case.limits for case in cases])


def inputs_of(cases: Sequence[Case]) -> np.ndarray:
    return np.array([case.features if case.inputs is None else case.inputs for case in cases])


@dataclass(frozen=True)
class Fold:
    """What candidates are fitted to, and the instances that they are then judged on."""

    inputs: np.ndarray
    targets: np.ndarray
    held_out: Sequence[Sample]

    @property
    def cases(self) -> list[Case]:
        return [sample.instance for sample in self.held_out]


class Tuning:
    """Fits every candidate to the training instances, and keeps the best of each kind."""

    def __init__(
        self,
        training: Sequence[Sample],
        validation: Sequence[Sample],
        schema: Schema,
        solver: BatchSolver,
        cost: Callable[[np.ndarray, Case], float],
    ) -> None:
        self.training, self.schema, self.solver, self.cost = training, schema, solver, cost
        cases = [sample.instance for sample in training]
        self.has_objective = cases[0].gains is not None
        self.inputs, self.targets = inputs_of(cases), self._targets_of(cases)
        self.validation = Fold(self.inputs, self.targets, _at_most(MAX_HELD_OUT, validation))
        self.is_quick = is_small(solver.constraints) and not schema.limits

    def names(self) -> list[str]:
        """With weights for each variable, `intercepts` would be plain least squares."""
        differs = self.schema.intercepts and not self.schema.per_variable
        return ["mean", *["intercepts"] * differs, "ridge", "trees"]

    def best(self, name: str) -> Predictor:
        if name == "intercepts":
            return Predictor(next(fit_ridges(self.inputs, self.targets, [1e-10], per_entry=False)))
        if name == "mean":
            means = self.targets.mean(0)
            no_weights = np.zeros((1, self.inputs.shape[-1]))
            return Predictor(LinearFit(no_weights, means, np.ones(len(means))))

        def build() -> Arrays:
            folds = [self.validation, *(self._training_folds() if name == "ridge" else [])]
            candidates = self._ridges if name == "ridge" else self._forests
            fits_of_each = zip(*map(candidates, folds), strict=True)
            return min(fits_of_each, key=lambda fits: self._merit(fits, folds))[0].to_arrays()

        key = {"of": self._digest, "kind": name, "version": TUNING_VERSION}
        key["library"] = version("scikit-learn")
        return Predictor.from_arrays(cached_arrays("linear_program", key, build))

    def _training_folds(self) -> Iterator[Fold]:
        """A small validation split would pick among dozens of ridges by luck, so these add to it.

        Each holds out a block of neighbours, as days that follow each other are much alike.
        """
        room = MAX_HELD_OUT - len(self.validation.held_out)
        if not self.is_quick or room < MAX_HELD_OUT / 2 or len(self.training) < 2 * FOLDS:
            return
        for block in np.array_split(np.arange(len(self.training)), FOLDS):
            inputs, targets = (
                np.delete(all_of, block, 0) for all_of in (self.inputs, self.targets)
            )
            yield Fold(inputs, targets, _at_most(room // FOLDS, [self.training[k] for k in block]))

    def _targets_of(self, cases: Sequence[Case]) -> np.ndarray:
        if self.has_objective:
            return np.array([case.gains for case in cases]) / self.schema.unit
        # For 0/1 solutions, maximising p − ½ gives the fewest expected mistakes.
        return np.array([case.solution for case in cases]) - 0.5

    def _scalings(self, fold: Fold) -> Iterator[tuple[np.ndarray, Sizes | None]]:
        yield fold.targets, None
        if self.has_objective:
            sizes = Sizes.fit(fold.inputs, fold.targets)
            yield fold.targets / sizes.of(fold.targets), sizes

    def _ridges(self, fold: Fold) -> Iterator[Predictor]:
        _, rows, width = fold.inputs.shape
        for targets, sizes in self._scalings(fold):
            forms: list[tuple[bool, np.ndarray | None]] = []
            if not self.schema.wide:
                spreads = targets.std(0)
                forms += [(False, None), (False, spreads / (spreads.mean() or 1))]
            if self.schema.per_variable or rows * width**2 <= 10 * MAX_WEIGHTS:
                forms.append((True, None))
            for form in forms:
                fits = fit_ridges(fold.inputs, targets, PENALTIES, *form)
                yield from self._worth_solving(Predictor(fit, sizes) for fit in fits)

    def _forests(self, fold: Fold) -> Iterator[Predictor]:
        for targets, sizes in self._scalings(fold):
            forests = (fit_forest(fold.inputs, targets, *settings) for settings in FORESTS)
            yield from self._worth_solving(Predictor(forest, sizes) for forest in forests)

    def _worth_solving(self, candidates: Iterable[Predictor]) -> Iterable[Predictor]:
        """Where solves are dear, only the one of a form with the least error is tried."""
        return candidates if self.is_quick else [min(candidates, key=self._error)]

    def _error(self, predictor: Predictor) -> float:
        cases = self.validation.cases
        targets = self._targets_of(cases)
        sizes = 1 if predictor.sizes is None else predictor.sizes.of(targets)
        errors = targets - sizes * predictor.model.predict(inputs_of(cases))
        return float(np.square(errors / sizes).mean())

    def _merit(self, fits: Sequence[Predictor], folds: Sequence[Fold]) -> tuple[float, float]:
        """The gap, and then the error in θ, as gaps often tie on few instances."""
        costs: list[float] = []
        error = 0.0
        for fit, fold in zip(fits, folds, strict=True):
            cases = fold.cases
            costs += map(self.cost, Rule(fit, self.solver, self.schema.unit).decide(cases), cases)
            error += np.square(self._targets_of(cases) - fit.predict(inputs_of(cases))).sum()
        references = [sample.reference for fold in folds for sample in fold.held_out]
        gap = float(np.mean(list(map(gap_pct, costs, references))))
        if count_near_zero(references):
            gap = total_gap_pct(costs, references)
        return round(gap, 7), float(error)

    @cached_property
    def _digest(self) -> str:
        solver, cases = self.solver.solver, self.validation.cases
        facts = [solver.program.to_json(), solver.seconds, vars(self.schema), self.inputs.shape]
        facts += [[sample.reference, sample.instance.limits] for sample in self.validation.held_out]
        digest = hashlib.sha256(json.dumps(facts).encode())
        for array in (self.inputs, self.targets, inputs_of(cases), self._targets_of(cases)):
            digest.update(array.tobytes())
        return digest.hexdigest()


def _at_most(count: int, samples: Sequence[Sample]) -> Sequence[Sample]:
    return samples[:: -(-len(samples) // count)]
