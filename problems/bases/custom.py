"""A problem from a user's own oracle and data."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.problems.bases.user_defined import OwnEncoder, OwnOracle
from inferopt.problems.contract import DataSource, Problem, Rows, Sample, Solution
from inferopt.problems.modelling.encoders import LinearEncoder
from inferopt.problems.modelling.regression import (
    MISMATCH,
    apply_least_squares,
    fit_least_squares,
    mismatch,
)
from inferopt.problems.support.arrays import open_array
from inferopt.problems.support.errors import InputError

_TRIED_EXAMPLES = 5


@dataclass(frozen=True, eq=False)
class Example:
    """One instance. Give what you know of its answer.

    Attributes:
        features: what the encoder sees; by default one row for each entry of θ, or one for all.
        objective: the true θ.
        solution: a good solution.
        reference: the cost to measure gaps against, if not that of the best solution known.
        data: anything else that your oracle or your cost needs.
    """

    features: Any
    objective: Any = None
    solution: Any = None
    reference: float | None = None
    data: Any = None


class CustomProblem(Problem):
    """Define `oracle` and `dataset`. `encoder` and `cost` are optional."""

    same_size, decides_in_batches = False, True
    columns = ("instance", "variable", "value")
    _fitted: dict[str, Any] | None = None
    _reference = "the optimum"
    # Read for `state`, and kept until `load` takes them, so that `dataset` is asked once.
    _waiting_examples: list[Example] | None = None

    #: The maximiser of θᵀy, from `(self, theta)` or `(self, theta, example)`.
    oracle: Callable[..., Any]

    def dataset(self, split: str) -> Iterable[Example]:
        """Return the examples of one split.

        Args:
            split: "train", "val" or "test".
        """
        raise InputError(f"{type(self).__name__} must define dataset(self, split)")

    def encoder(self) -> nn.Module:
        """Return a module from one example's features, as a tensor, to its θ."""
        return LinearEncoder(self, bias=True)

    def cost(self, decision: np.ndarray, instance: Example) -> float:
        """Return a solution's cost: −θ̄ᵀy, or with no objective its distance to the given solution.

        Args:
            decision: a solution y from the oracle.
            instance: the example that it was found for.
        """
        if instance.objective is not None:
            return -float(np.sum(decision * np.asarray(instance.objective)))
        if instance.solution is None:
            raise InputError(f"{type(self).__name__} needs an objective, a solution or a cost")
        return mismatch(decision, np.asarray(instance.solution))

    def load(self, split: str) -> Sequence[Sample]:
        if split != "train":
            return list(map(self._sample, self._examples(split)))
        samples = list(map(self._sample, self._training_examples()))
        self._waiting_examples = None
        return samples

    def targets(self) -> Sequence[str]:
        examples = self._training_examples()
        if all(example.objective is not None for example in examples):
            return "y_true", "theta_true"
        if all(one.solution is not None or one.objective is not None for one in examples):
            return ("y_true",)
        return ()

    def source(self) -> DataSource:
        return DataSource("user", f"the examples of {type(self).__name__}", self._reference)

    def identify(self, instance: Example) -> Sequence[Any]:
        """Without `data`, which may be large, or shared by all."""
        known = instance.features, instance.objective, instance.solution
        return [[None if part is None else np.asarray(part, float) for part in known]]

    def state(self) -> dict[str, Any]:
        if self._fitted is None:
            if not (examples := self._training_examples()):
                raise InputError(f"{type(self).__name__}.dataset('train') is empty")
            self._fitted = _fit(examples)
        return self._fitted

    def restore(self, state: dict[str, Any]) -> None:
        self._fitted = state

    def feature_count(self) -> int:
        return self.state()["shape"][-1]

    def features(self, instance: Example) -> Tensor:
        return torch.from_numpy(np.array(instance.features, np.float32))

    def entry_parameters(self) -> tuple[int, int]:
        return (self.state()["theta_shape"][0], 0) if self._has_one_row else (1, 0)

    def encode(
        self, encoder: nn.Module, instances: Sequence[Example], device: torch.device
    ) -> Tensor | list[Tensor]:
        """Our own encoders take a whole batch, if its examples have one size."""
        inner = encoder.inner if isinstance(encoder, OwnEncoder) else encoder
        if not isinstance(inner, LinearEncoder):
            return super().encode(encoder, instances, device)
        features = [self.features(example).to(device) for example in instances]
        if self._has_one_row:
            return encoder(torch.stack(features)[:, None])
        if len({x.shape for x in features}) == 1:
            return encoder(torch.stack(features))
        return list(map(encoder, features))

    def baselines(self) -> dict[str, Callable[[Example], Any]]:
        if (weights := self.state()["least_squares"]) is None:
            return {}
        return {
            "least_squares": lambda example: self._best(
                apply_least_squares(weights, np.asarray(example.features)), example
            )
        }

    def decides_from_input(self, baseline: str) -> bool:
        """A rule that reads an example's answer fails without it, or decides otherwise."""
        rule = self.baselines()[baseline]
        for example in self._examples("val")[:_TRIED_EXAMPLES]:
            unanswered = replace(example, objective=None, solution=None, reference=None)
            try:
                if not np.array_equal(rule(unanswered), rule(example)):
                    return False
            except Exception:  # a user's rule may meet None in many ways
                return False
        return True

    def methods(self) -> dict[str, Callable[[Example, float], Solution]]:
        def oracle(example: Example, time_limit: float) -> Solution:
            best = self._best(example.objective, example)
            return Solution(best, self.cost(best, example))

        return {"oracle": oracle}

    def read(self, path: Path, to_solve: bool) -> Sequence[Example]:
        """A .npy of one instance or more: features for `predict`, or objectives for `solve`."""
        array, state = open_array(path).astype(float), self.state()
        shape = state["theta_shape"] if to_solve else state["shape"]
        stack = array[None] if array.ndim == len(shape) else array
        fits = stack.ndim == len(shape) + 1 and (to_solve or stack.shape[-1] == shape[-1])
        if not fits or stack.size == 0 or not np.isfinite(stack).all():
            raise InputError(
                f"{path} must hold finite {'objectives' if to_solve else 'features'}, each shaped "
                f"like {tuple(shape)}; its shape is {array.shape}"
            )
        return [Example(None, objective=entry) if to_solve else Example(entry) for entry in stack]

    def rows(self, number: int, instance: Example, decision: np.ndarray, theta: Any) -> Rows:
        return [(number, *pair) for pair in enumerate(decision.ravel().tolist())]

    def knows_cost(self, instance: Example) -> bool:
        return instance.objective is not None

    @property
    def _has_one_row(self) -> bool:
        """Whether all entries of θ share one vector of features."""
        return len(self.state()["shape"]) == len(self.state()["theta_shape"]) == 1

    def _training_examples(self) -> list[Example]:
        if self._waiting_examples is None:
            self._waiting_examples = self._examples("train")
        return self._waiting_examples

    def _examples(self, split: str) -> list[Example]:
        examples = list(self.dataset(split))
        for number, example in enumerate(examples):
            if (
                not isinstance(example, Example)
                or not np.isfinite(np.asarray(example.features, float)).all()
            ):
                where = f"{type(self).__name__}.dataset('{split}'), item {number}"
                raise InputError(f"{where} must be an Example whose features are finite numbers")
        return examples

    def _best(self, theta: Any, example: Example) -> np.ndarray:
        return OwnOracle(self)(np.asarray(theta, float), example)

    def _sample(self, example: Example) -> Sample:
        solution, objective, reference = example.solution, example.objective, example.reference
        has_own_cost = type(self).cost is not CustomProblem.cost
        best = solution if objective is None else self._best(objective, example)
        if reference is not None:
            self._reference = "each example's reference"
        elif best is None:
            reference, self._reference = 0.0, "0"
        else:
            reference = self.cost(np.asarray(best, float), example)
            if has_own_cost or objective is None:
                self._reference = "the cost of the target solutions" if has_own_cost else MISMATCH
        target = best if solution is None else np.asarray(solution, float)
        theta = None if objective is None else np.asarray(objective, float) / self.state()["unit"]
        return Sample(example, reference, target, theta)


def _fit(examples: list[Example]) -> dict[str, Any]:
    """Objectives are learned in units of their typical size, so that defaults suit any scale."""
    has_objectives = all(example.objective is not None for example in examples)
    targets = [example.objective if has_objectives else example.solution for example in examples]
    shape, unit, weights = np.shape(examples[0].features), 1.0, None
    if all(target is not None for target in targets):
        values = np.concatenate([np.ravel(target) for target in targets]).astype(float)
        unit = float(np.sqrt(np.mean(values**2)) or 1) if has_objectives else 1.0
        if shape[:-1] == np.shape(targets[0]):
            rows = np.vstack(
                [np.reshape(example.features, (-1, shape[-1])) for example in examples]
            )
            weights = fit_least_squares(rows, values)
    theta_shape = shape[:-1] if targets[0] is None else np.shape(targets[0])
    return {"shape": shape, "theta_shape": theta_shape, "unit": unit, "least_squares": weights}
