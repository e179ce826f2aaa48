"""The contract for losses: `forward` names what it needs, and gets that and nothing else.

    def forward(self, theta, theta_true, y_true, instances, cost): ...    # θ, then any of these

A target that has a default is optional: it is left out unless each sample of the batch has it.
"""

import inspect
from collections.abc import Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.core.batch import Batched
from inferopt.layers.losses.loss import MissingTarget
from inferopt.problems import InputError, MultiStageProblem, Problem, Sample
from inferopt.problems.bases.multistage import NO_FEEDBACK

_TARGETS = ("theta_true", "y_true")
_SUPPLIED = (*_TARGETS, "instances", "cost")


class Criterion(nn.Module):
    """Calls a loss on a batch of samples, with the part of them that its signature asks for.

    Args:
        loss: a module whose `forward` follows the contract.
        problem: supplies the black-box `cost`, if the loss asks for it.

    Attributes:
        reads_targets: whether the loss asks for a target. If not, no label may reach training.
    """

    def __init__(self, loss: nn.Module, problem: Problem | None = None) -> None:
        super().__init__()
        self.loss, self._is_required = loss, _needs_of(loss)
        self.reads_targets = any(name in self._is_required for name in _TARGETS)
        self._fixed = {"cost": _cost_of(problem)} if "cost" in self._is_required else {}

    def forward(self, theta: Batched, samples: Sequence[Sample]) -> Tensor:
        """Return the loss of the predicted objectives `theta`, one for each of the `samples`."""
        theta, arguments = _at_least_float32(theta), dict[str, Any](self._fixed)
        if "instances" in self._is_required:
            arguments["instances"] = instances_of(samples)
        for name in (name for name in _TARGETS if name in self._is_required):
            is_known = all(getattr(sample, name) is not None for sample in samples)
            if is_known or self._is_required[name]:
                arguments[name] = _like(theta, targets_of(samples, name))
        try:
            return self.loss(theta, **arguments)
        except MissingTarget as missing:
            raise _lack_of(missing.name) from None


def as_criterion(loss: nn.Module, problem: Problem) -> nn.Module:
    """The loss as a module that is called with θ and the samples, unless it is one already."""
    return loss if _takes_samples(loss) else Criterion(loss, problem)


def instances_of(samples: Sequence[Sample]) -> list[Any]:
    """The instance of each sample."""
    return [sample.instance for sample in samples]


def targets_of(samples: Sequence[Sample], name: str) -> list[np.ndarray]:
    """Each sample's `y_true` or `theta_true`, or an `InputError` if one lacks it."""
    targets = [getattr(sample, name) for sample in samples]
    if any(target is None for target in targets):
        raise _lack_of(name)
    return targets


def _lack_of(target: str) -> InputError:
    return InputError(f"this loss needs {target}, which some training samples lack")


def _parameters(loss: nn.Module) -> list[inspect.Parameter]:
    """Those after θ."""
    return list(inspect.signature(loss.forward).parameters.values())[1:]


def _takes_samples(loss: nn.Module) -> bool:
    """Whether it is called as `forward(theta, samples)`, whatever it names the two."""
    parameters = inspect.signature(loss.forward).parameters
    is_open = any(each.kind == each.VAR_POSITIONAL for each in parameters.values())
    return not parameters.keys() & set(_SUPPLIED) and (len(parameters) > 1 or is_open)


def _needs_of(loss: nn.Module) -> dict[str, bool]:
    """The names that the loss asks for, and whether each is required."""
    needs = {}
    for parameter in _parameters(loss):
        is_starred = parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD)
        is_required = parameter.default is parameter.empty and not is_starred
        if parameter.name in _SUPPLIED:
            needs[parameter.name] = is_required
        elif is_required:
            raise InputError(
                f"loss: {type(loss).__name__}.forward asks for '{parameter.name}'. After θ, "
                f"training can supply {', '.join(_SUPPLIED[:-1])} and {_SUPPLIED[-1]}"
            )
    return needs


def _cost_of(problem: Problem | None) -> Any:
    if problem is None or getattr(type(problem), "feedback", None) is MultiStageProblem.feedback:
        raise InputError(NO_FEEDBACK)
    return problem.feedback


def _at_least_float32(theta: Batched) -> Batched:
    """Targets take θ's dtype, and bfloat16 would keep just three of their digits."""
    if isinstance(theta, Tensor):
        return theta.to(torch.promote_types(theta.dtype, torch.float32))
    return [part.to(torch.promote_types(part.dtype, torch.float32)) for part in theta]


def _like(theta: Batched, targets: Sequence[Any]) -> Tensor | list[Tensor]:
    """On θ's device and of its dtype: one tensor, or a list where sizes may differ."""
    first = theta if isinstance(theta, Tensor) else theta[0]

    def tensor(values: Any) -> Tensor:
        if not isinstance(values, Tensor):
            values = torch.from_numpy(np.array(values, order="C"))
        return values.detach().to(first.dtype).to(first.device)

    parts = list(map(tensor, targets))
    is_regular = isinstance(theta, Tensor) and len({part.shape for part in parts}) == 1
    return torch.stack(parts) if is_regular else parts
