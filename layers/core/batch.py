"""Batches: one tensor whose first axis is the batch, or a list of tensors of different sizes."""

import warnings
from collections.abc import Callable, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.instances import one_per_instance
from inferopt.layers.oracles.cached import CachedOracle
from inferopt.layers.oracles.oracle import Oracle, OracleError, instance_argument

Batched = Tensor | Sequence[Tensor]


@dataclass(frozen=True)
class Block:
    """Consecutive instances of one shape, on the CPU where oracles run, in float32 or float64."""

    theta: Tensor
    instances: Sequence[Any] | None
    start: int

    def __len__(self) -> int:
        return self.theta.shape[0]

    def at(self, theta: Tensor) -> "Block":
        """The same instances with another objective."""
        return replace(self, theta=theta.to(self.theta.dtype))

    def only(self, row: int) -> "Block":
        instances = None if self.instances is None else self.instances[row : row + 1]
        return Block(self.theta[row : row + 1], instances, self.start + row)

    def warn_of_single_entries(self) -> None:
        """For ranking and argmax, which have nothing to compare where a network ends in (n, 1)."""
        if len(self) > 1 and self.theta[0].numel() == 1:
            warnings.warn(
                f"theta has shape {tuple(self.theta.shape)}, so each instance has one entry, and "
                "there is nothing to rank or to pick from. If these are the entries of one "
                "instance, pass theta.reshape(1, -1)",
                stacklevel=2,
            )

    def solve(self, oracle: Oracle, thetas: Tensor, owners: np.ndarray | None = None) -> Tensor:
        """Solve each row of `thetas`. Row i belongs to instance `owners[i]`, by default to i."""
        if oracle.compares_entries:
            self.warn_of_single_entries()
        owners = np.arange(len(self)) if owners is None else owners
        instances = None if self.instances is None else [self.instances[i] for i in owners.tolist()]
        solutions = oracle.query(thetas.detach().numpy(), instances, self.start + owners)
        return torch.from_numpy(solutions)

    def solve_exactly(self, oracle: Oracle, thetas: Tensor) -> Tensor:
        """For labels, which a pool must not stand in for."""
        with oracle.uncached():
            return self.solve(oracle, thetas)

    def sharing(self, oracle: Oracle, targets: Tensor) -> AbstractContextManager[None]:
        """Hand the targets to the oracle and to its pool, for the solves in this context."""
        solutions = targets.numpy()
        if isinstance(oracle, CachedOracle) and oracle.fills_pool:
            oracle.add(solutions, self.instances, self.theta.shape[1:])
        return oracle.aiming_at(solutions, self.start)

    def solve_samples(self, oracle: Oracle, thetas: Tensor) -> Tensor:
        """Solve objectives of shape (instances, samples, *shape)."""
        owners = np.arange(len(self)).repeat(thetas.shape[1])
        return self.solve(oracle, thetas.flatten(0, 1), owners).unflatten(0, thetas.shape[:2])

    def call(self, name: str, function: Callable[..., Any], row: int, *arguments: Any) -> Any:
        """Call a user's function for one instance, and name that instance if it fails."""
        try:
            return function(*arguments, *instance_argument(self.instances, row))
        except Exception as error:
            reason = f"{name} raised {type(error).__name__}: {error}"
            raise OracleError(f"instance {self.start + row}: {reason}") from error

    def apply(self, name: str, function: Callable[..., Any], solutions: Tensor) -> Tensor:
        """Apply a NumPy function to solutions of shape (instances, samples, *shape), in float64."""
        values: list[np.ndarray] = []
        for row, samples in enumerate(solutions.detach().numpy().copy()):
            for solution in samples:
                value = np.asarray(self.call(name, function, row, solution)).astype(np.float64)
                if values and value.shape != values[0].shape:
                    reason = f"returned shape {value.shape} after {values[0].shape}"
                    raise OracleError(f"instance {self.start + row}: {name} {reason}")
                values.append(value)
        stacked = torch.from_numpy(np.stack(values)).unflatten(0, solutions.shape[:2])
        require_finite(f"the value of {name}", stacked, self.start)
        return stacked


class Batch:
    """A user's θ, checked and cut into blocks. Results go back in θ's dtype and device."""

    def __init__(self, theta: Batched, instances: Sequence[Any] | None = None) -> None:
        self.ragged = not isinstance(theta, Tensor)
        parts = [theta] if isinstance(theta, Tensor) else theta
        if not isinstance(parts, Sequence) or not all(isinstance(p, Tensor) for p in parts):
            raise TypeError("theta must be a tensor or a list of tensors")
        parts = [part[None] for part in parts] if self.ragged else parts
        if any(part.ndim < 2 for part in parts):
            raise ValueError(
                "theta needs a batch axis and at least one more: use theta[None] for one instance"
            )
        if len(theta) == 0:
            raise ValueError("theta is an empty batch")
        if not all(part.is_floating_point() for part in parts):
            raise TypeError("theta must have a floating-point dtype")
        if any(map(torch._C._functorch.is_functorch_wrapped_tensor, parts)):
            raise NotImplementedError(
                "torch.func's grad, jacrev and vmap are not supported, as solvers need θ's plain "
                "values. Use backward() or torch.autograd.grad, on a whole batch"
            )
        if instances is not None:
            instances = one_per_instance(instances, len(theta))
        self.size, self.dtype, self.device = len(theta), parts[0].dtype, parts[0].device
        working = torch.float64 if self.dtype == torch.float64 else torch.float32
        self.blocks = []
        for start, part in enumerate(parts):
            part_instances = (
                None if instances is None else list(instances[start : start + len(part)])
            )
            self.blocks.append(Block(part.cpu().to(working), part_instances, start))
            require_finite("theta", self.blocks[-1].theta, start)

    def targets(self, name: str, target: Any, like_theta: bool = True) -> list[Tensor]:
        """Cut a batch of targets as θ was cut. With `like_theta` their shapes must match θ's."""
        if not hasattr(target, "__len__") or len(target) != self.size:
            raise ValueError(f"{name} must hold one entry for each of the {self.size} instances")
        parts = []
        for block in self.blocks:
            rows = target[block.start : block.start + len(block)]
            if isinstance(rows, Sequence):
                rows = torch.stack([_as_tensor(row) for row in rows])
            part = _as_tensor(rows).to(block.theta.dtype)
            if like_theta and part.shape != block.theta.shape:
                raise ValueError(
                    f"instance {block.start}: {name} has shape {tuple(part.shape[1:])} "
                    f"but theta has shape {tuple(block.theta.shape[1:])}"
                )
            require_finite(name, part, block.start)
            parts.append(part)
        return parts

    def restore(self, value: Tensor) -> Tensor:
        return value.to(self.dtype).to(self.device)

    def join(self, values: Sequence[Tensor]) -> Tensor | list[Tensor]:
        """One result per block, in the form θ came in."""
        if self.ragged:
            return [self.restore(value[0]) for value in values]
        return self.restore(values[0])


def _as_tensor(value: Any) -> Tensor:
    return (
        value.detach().cpu()
        if isinstance(value, Tensor)
        else torch.from_numpy(np.array(value, order="C"))
    )


def require_finite(name: str, values: Tensor, start: int) -> None:
    finite = np.isfinite(values.detach().numpy())
    if not finite.all():
        row = int(finite.reshape(len(values), -1).all(axis=1).argmin())
        raise OracleError(f"instance {start + row}: {name} holds NaN or infinity")


def inner(left: Tensor, right: Tensor) -> Tensor:
    """One inner product per instance, in float64 so that differences of them keep their digits."""
    return (left.double() * right.double()).flatten(1).sum(1)
