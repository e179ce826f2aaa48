"""Regressions for θ, tuned by any score that the caller gives: as a rule, their decisions' gap."""

import hashlib
import json
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from importlib.metadata import version
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from inferopt.problems.contract import Sample
from inferopt.problems.modelling.forest import fit_forest
from inferopt.problems.modelling.link import LinkRegression
from inferopt.problems.modelling.predictor import Predictor, Sizes
from inferopt.problems.modelling.ridge import LinearFit, fit_ridges
from inferopt.problems.modelling.tuner import Tuner
from inferopt.problems.support.cache import Arrays, cached_arrays

PENALTIES = (1e-6, 1e-3, 0.01, 0.03, 0.1, 0.3, 1.0, 3.0, 10.0)
FORESTS = (("extra_trees", 3), ("extra_trees", 10), ("random_forest", 5))
# Candidates are judged on at most this many instances.
MAX_HELD_OUT = 600
FOLDS = 4
# Part of the cache key: raise it with any change to the candidates or to how they are fitted.
TUNING_VERSION = 4


class Observations(NamedTuple):
    """Samples, with the arrays that `fit_ridges` takes for them."""

    inputs: np.ndarray
    targets: np.ndarray
    samples: Sequence[Sample]

    def take(self, rows: np.ndarray) -> "Observations":
        """Those at these places."""
        return Observations(self.inputs[rows], self.targets[rows], [self.samples[k] for k in rows])

    def at_most(self, count: int) -> "Observations":
        """Evenly spaced ones."""
        return self.take(np.arange(0, len(self.samples), -(-len(self.samples) // count) or 1))


@dataclass(frozen=True, kw_only=True)
class Candidates:
    """Which regressions compete.

    Attributes:
        shared_weights: ridges in which all entries of θ have the same weights.
        own_weights: ridges in which each entry has its own.
        sized: each again, on targets that are divided by their instance's size.
        score_is_cheap: whether every candidate is scored, on folds of the training data too.
            If not, only the one of each form with the least error is.
    """

    shared_weights: bool = True
    own_weights: bool = True
    sized: bool = True
    score_is_cheap: bool = True


class _Fold(NamedTuple):
    fitted_to: Observations
    held_out: Observations


class RegressionSearch:
    """Fits every candidate to the training data, and keeps the best of each kind.

    With no validation data, candidates are judged on folds of the training data.

    If the score `stops_early`, it gets the best score so far as a third argument, and may return
    any number above that as soon as it knows that it will end above it.
    """

    def __init__(
        self,
        training: Observations,
        validation: Observations,
        score: Callable[..., float],
        candidates: Candidates,
        stops_early: bool = False,
    ) -> None:
        self.training, self.validation = training, validation.at_most(MAX_HELD_OUT)
        self.score, self.candidates = score, candidates
        self._stops_early = stops_early

    def best(self, kind: str) -> Predictor:
        """Of `ridge`, `trees` or `link`; or `mean` or `intercepts`, which have nothing to tune."""
        inputs, targets, _ = self.training
        if kind == "intercepts":
            return Predictor(next(fit_ridges(inputs, targets, [1e-10], per_entry=False)))
        if kind == "mean":
            no_weights = np.zeros((1, inputs.shape[-1]))
            return Predictor(LinearFit(no_weights, targets.mean(0), np.ones(targets.shape[1])))
        folds = self._folds(with_training=kind == "ridge")
        fit_all: Callable[[Observations], Iterator[Predictor]] = self._ridges
        if kind != "ridge":
            fit_all = self._forests if kind == "trees" else self._links(folds)
        fits_of_each = zip(*(fit_all(fold.fitted_to) for fold in folds), strict=True)
        tuner: Tuner[tuple[int, Any]] = Tuner(
            lambda numbered: self._merit(numbered[1], folds, to_beat=tuner.least[0])
        )
        place, fits = tuner.best_of(enumerate(fits_of_each))
        if folds[0].fitted_to is self.training:
            return fits[0]
        return next(islice(fit_all(self.training), place, None))

    def fit_again(self, kind: str, choice: Mapping[str, Any]) -> Predictor:
        """The regression with the settings of a `Predictor.choice`, on this training data."""
        inputs, targets, _ = self.training
        if kind == "link":
            regression = LinkRegression(inputs, targets)
            [fit] = regression.by_logarithms([choice["penalty"]], choice["own_weights"])
            refining = choice["refining"]
            return Predictor(
                regression.refined(fit, refining) if refining else fit, None, {**choice}
            )
        sizes = Sizes.fit(inputs, targets) if choice["sized"] else None
        targets = targets if sizes is None else targets / sizes.of(targets)
        if kind == "trees":
            forest = fit_forest(inputs, targets, choice["ensemble"], choice["leaf_size"])
            return Predictor(forest, sizes, {**choice})
        [ridge] = _fit_ridges(inputs, targets, [choice["penalty"]], choice["weights"])
        return Predictor(ridge, sizes, {**choice})

    def cached_best(self, kind: str, problem: str, facts: Any) -> Predictor:
        """`best`, kept in the problem's cache. `facts` are all else that decides it, for JSON."""
        if kind in ("mean", "intercepts"):
            return self.best(kind)

        def build() -> Arrays:
            return self.best(kind).to_arrays()

        digest = hashlib.sha256(json.dumps(facts).encode())
        for part in (self.training, self.validation):
            digest.update(part.inputs.tobytes())
            digest.update(part.targets.tobytes())
        key = {"of": digest.hexdigest(), "kind": kind, "version": TUNING_VERSION}
        key["library"] = version("scikit-learn")
        return Predictor.from_arrays(cached_arrays(problem, key, build))

    def _folds(self, with_training: bool) -> list[_Fold]:
        """A small validation split would pick among dozens of ridges by luck, so folds join it."""
        room = MAX_HELD_OUT - len(self.validation.samples)
        if not len(self.validation.samples):
            return list(self._training_folds(room)) or [_Fold(self.training, self.training)]
        adds = with_training and self.candidates.score_is_cheap and room >= MAX_HELD_OUT / 2
        return [
            _Fold(self.training, self.validation),
            *(self._training_folds(room) if adds else ()),
        ]

    def _training_folds(self, room: int) -> Iterator[_Fold]:
        """Each holds out a block of neighbours, as days that follow each other are much alike."""
        if len(rows := np.arange(len(self.training.samples))) < 2 * FOLDS:
            return
        for block in np.array_split(rows, FOLDS):
            held_out = self.training.take(block).at_most(room // FOLDS)
            yield _Fold(self.training.take(np.delete(rows, block)), held_out)

    def _scalings(self, data: Observations) -> Iterator[tuple[np.ndarray, Sizes | None]]:
        yield data.targets, None
        if self.candidates.sized:
            sizes = Sizes.fit(data.inputs, data.targets)
            yield data.targets / sizes.of(data.targets), sizes

    def _ridges(self, data: Observations) -> Iterator[Predictor]:
        forms = ["shared", "spread"] if self.candidates.shared_weights else []
        if self.candidates.own_weights:
            forms.append("own")
        for targets, sizes in self._scalings(data):
            for form in forms:
                fits = zip(
                    _fit_ridges(data.inputs, targets, PENALTIES, form), PENALTIES, strict=True
                )
                choice = {"sized": sizes is not None, "weights": form}
                yield from self._worth_scoring(
                    Predictor(fit, sizes, choice | {"penalty": penalty}) for fit, penalty in fits
                )

    def _forests(self, data: Observations) -> Iterator[Predictor]:
        for targets, sizes in self._scalings(data):
            yield from self._worth_scoring(
                Predictor(
                    fit_forest(data.inputs, targets, ensemble, leaf_size),
                    sizes,
                    {"sized": sizes is not None, "ensemble": ensemble, "leaf_size": leaf_size},
                )
                for ensemble, leaf_size in FORESTS
            )

    def _links(self, folds: Sequence[_Fold]) -> Callable[[Observations], Iterator[Predictor]]:
        """A fit of the logarithm, and its refinement, each with the settings of least deviance."""
        forms = [False] if self.candidates.shared_weights else []
        if self.candidates.own_weights:
            forms.append(True)
        regressions = [LinkRegression(*fold.fitted_to[:2]) for fold in folds]
        deviances = np.zeros((len(forms), len(PENALTIES)))
        for regression, fold in zip(regressions, folds, strict=True):
            for row, per_entry in zip(deviances, forms, strict=True):
                fits = regression.by_logarithms(PENALTIES, per_entry)
                row += [regression.deviance(fit, *fold.held_out[:2]) for fit in fits]
        best_row, best_column = divmod(int(deviances.argmin()), len(PENALTIES))
        form, penalty, first = forms[best_row], PENALTIES[best_column], regressions[0]
        # Offsets leave less error for a penalty to guard against. Each try takes about a second.
        [start] = first.by_logarithms([penalty], form)
        tried = {each: first.refined(start, each) for each in (penalty, penalty / 100)}
        held_out = folds[0].held_out[:2]
        refining = Tuner[float](lambda each: first.deviance(tried[each], *held_out)).best_of(tried)

        def fit_both(data: Observations) -> Iterator[Predictor]:
            regression = LinkRegression(data.inputs, data.targets)
            [start] = regression.by_logarithms([penalty], form)
            choice = {"own_weights": form, "penalty": penalty}
            yield Predictor(start, None, choice | {"refining": None})
            is_known = data is folds[0].fitted_to
            refined = tried[refining] if is_known else regression.refined(start, refining)
            yield Predictor(refined, None, choice | {"refining": refining})

        return fit_both

    def _worth_scoring(self, form: Iterable[Predictor]) -> Iterable[Predictor]:
        is_all = self.candidates.score_is_cheap or not len(self.validation.samples)
        return form if is_all else [Tuner(self._error).best_of(form)]

    def _error(self, predictor: Predictor) -> float:
        inputs, targets, _ = self.validation
        sizes = 1 if predictor.sizes is None else predictor.sizes.of(targets)
        errors = targets - sizes * predictor.model.predict(inputs)
        return float(np.square(errors / sizes).mean())

    def _merit(
        self, fits: Sequence[Predictor], folds: Sequence[_Fold], to_beat: float
    ) -> tuple[float, float]:
        """The score, and then the error in θ, as scores often tie on few instances."""
        held_out = [fold.held_out for fold in folds]
        thetas = np.concatenate(
            [fit.predict(part.inputs) for fit, part in zip(fits, held_out, strict=True)]
        )
        error = np.square(np.concatenate([part.targets for part in held_out]) - thetas).sum()
        samples = [sample for part in held_out for sample in part.samples]
        if self._stops_early:
            score = self.score(thetas, samples, to_beat + 1e-6)
        else:
            score = self.score(thetas, samples)
        return round(score, 7), float(error)


def _fit_ridges(
    inputs: np.ndarray, targets: np.ndarray, penalties: Sequence[float], weights: str
) -> Iterator[LinearFit]:
    """Entries have their `own` weights, or `shared` ones, or those times their `spread`."""
    spreads = targets.std(0) / (targets.std(0).mean() or 1) if weights == "spread" else None
    return fit_ridges(inputs, targets, penalties, weights == "own", spreads)
