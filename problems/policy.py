"""The one form of a way to decide, for trained models and for baselines alike."""

from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass
from typing import Any

import numpy as np

#: From an instance to a decision. A `Policy` is one, and so is a plain function.
Rule = Callable[[Any], Any]


@dataclass(frozen=True)
class Prediction:
    """A decision, and the θ that it was made for, if the policy predicts one."""

    decision: Any
    theta: np.ndarray | None = None


class Policy:
    """Instances go in, and decisions come out. With several stages, an instance is an observation.

    A subclass defines `predict`. A plain function will do wherever a policy is asked for.
    """

    def predict(self, instances: Sequence[Any]) -> list[Prediction]:
        """Return a prediction for each instance.

        Args:
            instances: from a problem's `load` or `read`.
        """
        raise NotImplementedError

    def __call__(self, instance: Any) -> Any:
        """Return the decision for one instance."""
        return self.predict([instance])[0].decision

    def deciding(self) -> AbstractContextManager[Any]:
        """Return a context to enter once, before several threads call this policy."""
        return nullcontext()


class _FunctionPolicy(Policy):
    """A user's function, with the two attributes that `baselines()` lets it offer."""

    def __init__(self, rule: Any) -> None:
        self._rule = rule

    def predict(self, instances: Sequence[Any]) -> list[Prediction]:
        rule = self._rule
        if hasattr(rule, "predict_all"):
            thetas, decisions = rule.predict_all(instances)
            return list(map(Prediction, decisions, thetas))
        if hasattr(rule, "theta"):
            return [Prediction(rule(instance), rule.theta(instance)) for instance in instances]
        return [Prediction(rule(instance)) for instance in instances]


def as_policy(rule: Rule) -> Policy:
    """The rule itself if it is a `Policy`, and else one that calls it."""
    return rule if isinstance(rule, Policy) else _FunctionPolicy(rule)


def takes_batches(rule: Rule) -> bool:
    """Whether the rule gains from being given many instances at once."""
    return isinstance(rule, Policy) or hasattr(rule, "predict_all")
