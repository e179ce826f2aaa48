"""Tuned regressions of a user's true objectives: the rival that their problem gets for free."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from typing import Any

import numpy as np

from inferopt.problems.bases.user_defined import OwnOracle
from inferopt.problems.contract import Problem, Sample
from inferopt.problems.modelling.forest import fit_forest
from inferopt.problems.modelling.gaps import steady_gap_pct, total_gap_pct
from inferopt.problems.modelling.link import has_one_sign
from inferopt.problems.modelling.predictor import Predictor
from inferopt.problems.modelling.regression_search import (
    FORESTS,
    MAX_HELD_OUT,
    PENALTIES,
    Candidates,
    Observations,
    RegressionSearch,
)
from inferopt.problems.modelling.ridge import fit_ridges
from inferopt.problems.modelling.tuner import Tuner
from inferopt.problems.policy import Policy, Prediction
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.problems.support.sequences import spread_sample

#: A ridge takes time in the cube of its features, as those of an image would.
MAX_FEATURES = 2000
_ATTRIBUTE = "_own_regressions"


@dataclass(frozen=True)
class Form:
    """How an instance's features meet its θ.

    Attributes:
        has_rows: whether each entry of θ has a row of features. If not, all share all of them.
        theta_shape: None if it differs between instances, whose rows are then pooled.
    """

    has_rows: bool
    theta_shape: tuple[int, ...] | None

    def inputs(self, features: np.ndarray) -> np.ndarray:
        """One instance's, as (rows, features)."""
        return (
            features.reshape(-1, features.shape[-1]) if self.has_rows else features.reshape(1, -1)
        )

    def theta(self, predictor: Predictor, features: np.ndarray) -> np.ndarray:
        """One instance's prediction."""
        inputs = self.inputs(features)
        if self.theta_shape is None:
            return predictor.predict(inputs[:, None]).reshape(features.shape[:-1])
        if self.has_rows and features.shape[:-1] != self.theta_shape:
            raise InputError(
                f"the regressions were fitted to instances of the shape {self.theta_shape}, and "
                f"this one has {features.shape[:-1]}. Decide with --method model"
            )
        return predictor.predict(inputs[None]).reshape(self.theta_shape)


class OwnRegressions:
    """`ridge`, `trees`, and `link` where θ has one sign. Each is tuned when it first decides."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._load: Callable[[str], Sequence[Sample]] = cache(problem.load)
        self._fitted: dict[str, Predictor] = {}
        self._is_restored = False

    @classmethod
    def of(cls, problem: Problem) -> "OwnRegressions":
        """They stay with the problem, as its own fitted state does."""
        found = vars(problem).get(_ATTRIBUTE)
        if found is None or found._problem is not problem:  # a copy of a problem gets its own
            vars(problem)[_ATTRIBUTE] = found = cls(problem)
        return found

    def __reduce__(self) -> Any:
        """The oracle's workers get a pickled problem, and have no use for its data."""
        return type(None), ()

    def learn_from(self, data: Mapping[str, Sequence[Sample]]) -> None:
        """Take the samples that a training has loaded, so that they are not made again."""
        self._load = data.__getitem__

    def rules(self) -> dict[str, Policy]:
        """By name. There are none unless the problem has an oracle and true objectives."""
        names = list(self._fitted) if self._is_restored else self._names
        return {name: _Regression(partial(self._decide, name)) for name in names}

    def state(self) -> dict[str, Any]:
        """Those that have been tuned, for a stored model."""
        if not self._fitted or self._form is None:
            return {}
        predictors = {name: predictor.to_text() for name, predictor in self._fitted.items()}
        return {"form": vars(self._form), "predictors": predictors}

    def restore(self, state: Mapping[str, Any]) -> None:
        """Take up a `state`. A stored model has these alone, and tunes no other."""
        self._is_restored = True
        if state:
            shape = state["form"]["theta_shape"]
            self._form = Form(state["form"]["has_rows"], None if shape is None else tuple(shape))
            texts = state["predictors"]
            self._fitted = {name: Predictor.from_text(text) for name, text in texts.items()}

    @cached_property
    def _form(self) -> Form | None:
        problem = self._problem
        if not problem.gets_regressions or not callable(getattr(problem, "oracle", None)):
            return None
        training = self._load("train")
        if len(training) < 2 or any(sample.theta_true is None for sample in training):
            return None
        samples = [*training, *(one for one in self._load("val") if one.theta_true is not None)]
        shapes = {(self._features(one.instance).shape, _shape_of(one)) for one in samples}
        has_rows = all(features[:-1] == theta for features, theta in shapes)
        if len(shapes) > 1 and not has_rows:
            note_once("No regression is a baseline, as the entries of θ have no rows of features.")
            return None
        form = Form(has_rows, _shape_of(training[0]) if len(shapes) == 1 else None)
        if form.inputs(self._features(training[0].instance)).shape[1] > MAX_FEATURES:
            note_once(f"No regression is a baseline, as there are over {MAX_FEATURES:,} features.")
            return None
        return form

    @cached_property
    def _names(self) -> list[str]:
        if self._form is None:
            return []
        if self._form.theta_shape is not None and has_one_sign(self._search.training.targets):
            return ["ridge", "link", "trees"]
        return ["ridge", "trees"]

    def _decide(self, name: str, instances: Sequence[Any]) -> list[Prediction]:
        assert self._form is not None
        if name not in self._fitted:
            is_pooled = self._form.theta_shape is None
            self._fitted[name] = self._best_pooled(name) if is_pooled else self._search.best(name)
        thetas = [self._form.theta(self._fitted[name], self._features(one)) for one in instances]
        return list(map(Prediction, self._decisions(thetas, instances), thetas))

    def _decisions(self, thetas: Sequence[np.ndarray], instances: Sequence[Any]) -> list[Any]:
        problem, oracle, search = self._problem, self._oracle, self._problem.final_search()
        decisions = []
        for theta, instance in zip(thetas, instances, strict=True):
            decision = problem.decode(oracle(np.asarray(theta, float), instance), instance)
            decisions.append(decision if search is None else search(decision, instance))
        return decisions

    def _gap(self, thetas: Any, samples: Sequence[Sample]) -> float:
        thetas = [np.reshape(t, _shape_of(s)) for t, s in zip(thetas, samples, strict=True)]
        instances = [sample.instance for sample in samples]
        costs = list(map(self._problem.cost, self._decisions(thetas, instances), instances))
        measure = total_gap_pct if self._problem.judged_by_total else steady_gap_pct
        return measure(costs, [sample.reference for sample in samples])

    @cached_property
    def _oracle(self) -> OwnOracle:
        return OwnOracle(self._problem)

    @cached_property
    def _search(self) -> RegressionSearch:
        """A user's oracle may be slow, so of each form only the fit of least error is solved."""
        assert self._form is not None
        training, validation = self._observations("train"), self._observations("val")
        _, rows, width = training.inputs.shape
        candidates = Candidates(
            shared_weights=self._form.has_rows,
            own_weights=rows * width**2 <= MAX_FEATURES**2,
            score_is_cheap=False,
        )
        return RegressionSearch(training, validation, self._gap, candidates)

    def _observations(self, split: str) -> Observations:
        assert self._form is not None
        samples = [sample for sample in self._load(split) if sample.theta_true is not None]
        inputs = [self._form.inputs(self._features(sample.instance)) for sample in samples]
        targets = [np.asarray(sample.theta_true).ravel() for sample in samples]
        return Observations(np.array(inputs), np.array(targets, float), samples)

    def _best_pooled(self, name: str) -> Predictor:
        """For instances of several sizes, each of whose rows is one observation."""
        form, training = Form(True, None), list(self._load("train"))
        held_out = [sample for sample in self._load("val") if sample.theta_true is not None]
        if not held_out:
            cut = len(training) - max(1, len(training) // 5)
            training, held_out = training[:cut], training[cut:]
        held_out = list(spread_sample(held_out, MAX_HELD_OUT))
        rows = np.vstack([form.inputs(self._features(one.instance)) for one in training])[:, None]
        targets = np.concatenate(
            [np.reshape(np.asarray(one.theta_true), (-1, 1)) for one in training]
        )
        fits: Any = fit_ridges(rows, targets, PENALTIES, per_entry=True)
        if name == "trees":
            fits = (fit_forest(rows, targets, *forest) for forest in FORESTS)

        def gap(predictor: Predictor) -> float:
            thetas = [form.theta(predictor, self._features(one.instance)) for one in held_out]
            return self._gap(thetas, held_out)

        return Tuner(gap).best_of(map(Predictor, fits))

    def _features(self, instance: Any) -> np.ndarray:
        return self._problem.features(instance).float().numpy()


@dataclass(frozen=True)
class _Regression(Policy):
    decide: Callable[[Sequence[Any]], list[Prediction]]

    def predict(self, instances: Sequence[Any]) -> list[Prediction]:
        return self.decide(instances)


def _shape_of(sample: Sample) -> tuple[int, ...]:
    return np.asarray(sample.theta_true).shape
