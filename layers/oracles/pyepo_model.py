"""A model of PyEPO as an oracle. PyEPO itself is not imported."""

from typing import Any

import numpy as np

from inferopt.layers.oracles.oracle import Oracle

# PyEPO's `modelSense` of a model that minimises. One that maximises has −1.
_MINIMISE = 1


class PyEPOOracle(Oracle):
    """Solves with a PyEPO `optModel`, in the model's own sense.

    An oracle maximises θᵀy. So for a model that minimises, θ is minus its costs, and `theta(costs)`
    gives the right sign for either sense.

    Args:
        model: has PyEPO's `setObj`, `solve` and `modelSense`.

    >>> class Cheapest:  # as PyEPO's models are
    ...     modelSense = 1
    ...     def setObj(self, costs): self.costs = costs
    ...     def solve(self): return np.eye(3)[self.costs.argmin()], self.costs.min()
    >>> oracle = PyEPOOracle(Cheapest())
    >>> oracle(oracle.theta(np.array([3.0, 1.0, 2.0])))
    array([0., 1., 0.])
    """

    ignores_instances = True
    float64 = True

    def __init__(self, model: Any) -> None:
        if not is_opt_model(model):
            raise TypeError(f"model must have setObj, solve and modelSense, unlike {model!r}")
        # Older releases have a plain Enum, which is equal to no number.
        sense = getattr(model.modelSense, "value", model.modelSense)
        if sense not in (_MINIMISE, -_MINIMISE):
            raise ValueError(f"modelSense must be 1 or -1, got {model.modelSense!r}")
        self.model, self._factor = model, -1 if sense == _MINIMISE else 1

    @property
    def name(self) -> str:
        return type(self.model).__name__

    def theta(self, costs: Any) -> Any:
        """Return the θ that stands for the model's objective coefficients.

        Args:
            costs: an array or a tensor, such as a network's predictions or the true ones.
        """
        return self._factor * costs

    def solve(self, theta: np.ndarray, instance: Any = None) -> Any:
        self.model.setObj(self.theta(theta))
        return self.model.solve()[0]


def is_opt_model(model: object) -> bool:
    """Whether it has the members of PyEPO's `optModel`."""
    return all(hasattr(model, name) for name in ("setObj", "solve", "modelSense"))
