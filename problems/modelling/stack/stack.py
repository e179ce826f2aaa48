"""Fitting the four members and their weights, and keeping them as arrays."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, fields, is_dataclass
from functools import cached_property, partial
from importlib.metadata import version
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.modelling.stack.design import Context, Design, Scales
from inferopt.problems.modelling.stack.ridges import Folds, KernelRidge, SharedRidge, ridge_fits
from inferopt.problems.modelling.stack.trees import Boosting, ExtraTrees
from inferopt.problems.modelling.tuner import Tuner
from inferopt.problems.support.arrays import arrays_as_text, from_text, with_prefix
from inferopt.problems.support.cache import Arrays, cached_arrays

FOLDS = 5
#: The most numbers in the ridge's inputs, and in its matrices, which bounds the memory.
MOST_NUMBERS = 60_000_000
# Part of the cache's key: raise it with any change to the members or to their inputs.
_VERSION = 1
_SIZE_PENALTIES = (0.1, 1.0, 10.0, 100.0, 1000.0)


class Forecasts(NamedTuple):
    """As (periods, unknowns) and (periods, 1). The unknowns are their product."""

    shapes: np.ndarray
    sizes: np.ndarray

    @property
    def values(self) -> np.ndarray:
        """The unknowns."""
        return self.shapes * self.sizes


@dataclass(frozen=True)
class Stack:
    """`weights` are the four members'. `size` predicts the logarithm of a period's size.

    That stays within the `size_range`, which is far wider than the training periods'.
    """

    scales: Scales
    ridge: SharedRidge
    kernel: KernelRidge
    trees: ExtraTrees
    boosting: Boosting
    weights: np.ndarray
    size: np.ndarray
    size_range: np.ndarray

    def predict(self, contexts: Sequence[Context]) -> Forecasts:
        """Each is predicted on its own and once, so that rounding does not depend on the others."""
        for context in contexts:
            if context not in self._known:
                self._known[context] = self._predict(self.scales.design([context]))
        shapes, sizes = zip(*(self._known[context] for context in contexts), strict=True)
        return Forecasts(np.vstack(shapes), np.vstack(sizes))

    def to_text(self) -> str:
        """As a stored model holds it."""
        return arrays_as_text(_as_arrays(self))

    @classmethod
    def from_text(cls, text: str) -> "Stack":
        """The inverse of `to_text`."""
        return from_text(text, partial(_from_arrays, cls))

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key != "_known"}

    @cached_property
    def _known(self) -> WeakKeyDictionary[Context, Forecasts]:
        return WeakKeyDictionary()

    def _predict(self, design: Design) -> Forecasts:
        members = self.ridge, self.kernel, self.trees, self.boosting
        targets = np.stack([member.predict(design) for member in members], -1) @ self.weights
        logarithms = np.clip(_size_inputs(design) @ self.size, *self.size_range)
        return Forecasts(targets * self.scales.targets, np.exp(logarithms))


def fits_in_memory(contexts: Sequence[Context]) -> bool:
    """Whether a stack of these periods stays under `MOST_NUMBERS`."""
    unknowns, families = np.hstack([contexts[0].own, contexts[0].past]).shape
    width = 5 * families + len(contexts[0].shared)
    return unknowns * width * max(len(contexts), 2 * FOLDS * width) <= MOST_NUMBERS


def fit_stack(
    contexts: Sequence[Context],
    values: np.ndarray,
    order: np.ndarray,
    units: np.ndarray | None = None,
) -> tuple[Stack, Forecasts]:
    """Return the stack, and each period's forecast by members that have not seen its fold.

    Args:
        contexts: of the training periods, in the order of time.
        values: their unknowns, as (periods, unknowns).
        order: the unknowns in their natural order, such as that of the hours.
        units: in which the unknowns' errors are weighed. Without them the unknowns are prices,
            whose shape matters more than their size.
    """

    def build() -> Arrays:
        stack, held_out = _fit(contexts, values, order, units)
        return _as_arrays(stack) | {f"held_out.{k}": v for k, v in held_out._asdict().items()}

    digest = hashlib.sha256(repr([values.shape, contexts[0].own.shape, units]).encode())
    for array in (values, order, *(part for one in contexts for part in vars(one).values())):
        digest.update(array.tobytes())
    key = {"of": digest.hexdigest(), "version": _VERSION, "library": version("scikit-learn")}
    arrays = cached_arrays("stack", key, build)
    return _from_arrays(Stack, arrays), Forecasts(**with_prefix(arrays, "held_out."))


def sizes_of(values: np.ndarray, least: float) -> np.ndarray:
    """The mean absolute value of each period's prices, and at least this."""
    return np.maximum(np.abs(values).mean(-1, keepdims=True), least)


def _fit(
    contexts: Sequence[Context], values: np.ndarray, order: np.ndarray, units: np.ndarray | None
) -> tuple[Stack, Forecasts]:
    is_sized = units is None and values.shape[1] > 2
    least = float(np.abs(values).mean()) / 100 or 1.0
    sizes = sizes_of(values, least) if is_sized else np.ones((len(values), 1))
    scales = Scales.fit(contexts, values / sizes, is_sized)
    design, targets = scales.design(contexts), values / sizes / scales.targets
    folds = np.array_split(np.arange(len(values)), FOLDS)
    traits = np.stack([np.argsort(order), scales.targets], 1)
    fits: list[tuple[Any, np.ndarray]] = [
        SharedRidge.fit(design, targets, folds, order, bool(scales.is_logged)),
        KernelRidge.fit(design, targets, folds),
        _with_folds(ExtraTrees.fit, design, targets, folds),
        _with_folds(partial(Boosting.fit, traits=traits), design, targets, folds),
    ]
    (ridge, kernel, trees, boosting), held_out = zip(*fits, strict=True)
    importance = np.abs(scales.targets) / (1 if units is None else units)
    predicted = np.stack(held_out, -1)
    weights = _best_weights(predicted * importance[:, None], targets * importance)
    size, logarithms = _size_regression(design, np.log(sizes), folds)
    size_range = np.log([sizes.min() / 10, sizes.max() * 10]) if is_sized else np.zeros(2)
    stack = Stack(scales, ridge, kernel, trees, boosting, weights, size, size_range)
    sizes = np.exp(np.clip(logarithms, *size_range))
    return stack, Forecasts(predicted @ weights * scales.targets, sizes)


def _with_folds(
    fit: Callable[[Design, np.ndarray], Any], design: Design, targets: np.ndarray, folds: Folds
) -> tuple[Any, np.ndarray]:
    """Each fit has a thread of its own, as they are too small to share one well."""
    everything = np.arange(len(targets))
    parts = [everything, *(np.delete(everything, fold) for fold in folds)]
    whole, *others = thread_map(lambda part: fit(design.take(part), targets[part]), parts)
    held_out = [one.predict(design.take(fold)) for one, fold in zip(others, folds, strict=True)]
    return whole, np.vstack(held_out)


def _best_weights(predicted: np.ndarray, targets: np.ndarray) -> np.ndarray:
    """Those of least squared error that are not negative, and add up to 1."""
    from scipy.optimize import nnls

    errors = (predicted - targets[..., None]).reshape(-1, predicted.shape[-1])
    errors = errors / (np.linalg.norm(errors) or 1)
    # With a row of ones, the solution is a multiple of the one that adds up to 1.
    weights, _ = nnls(
        np.vstack([errors, np.ones(errors.shape[1])]), np.r_[np.zeros(len(errors)), 1]
    )
    return weights / weights.sum()


def _size_inputs(design: Design) -> np.ndarray:
    """The constant is so large that a penalty leaves it free."""
    return np.insert(design.summary, 0, 1e3, axis=1)


def _size_regression(
    design: Design, logarithms: np.ndarray, folds: Folds
) -> tuple[np.ndarray, np.ndarray]:
    tuner = Tuner[tuple[np.ndarray, np.ndarray]](lambda fit: np.square(fit[1] - logarithms).mean())
    return tuner.best_of(ridge_fits(_size_inputs(design), logarithms, folds, _SIZE_PENALTIES))


def _as_arrays(part: Any, prefix: str = "") -> dict[str, np.ndarray]:
    arrays: dict[str, np.ndarray] = {}
    for field in fields(part):
        value, name = getattr(part, field.name), prefix + field.name
        arrays |= _as_arrays(value, f"{name}.") if is_dataclass(value) else {name: value}
    return arrays


def _from_arrays(kind: Any, arrays: Mapping[str, np.ndarray]) -> Any:
    parts = {
        field.name: _from_arrays(field.type, with_prefix(arrays, f"{field.name}."))
        if is_dataclass(field.type)
        else arrays[field.name]
        for field in fields(kind)
    }
    return kind(**parts)
