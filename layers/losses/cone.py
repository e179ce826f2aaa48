"""CaVE: turning θ into the cone of objectives for which the target is optimal."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from inferopt.layers.core.batch import Batch, Batched, Block
from inferopt.layers.core.gradients import first_order_only
from inferopt.layers.core.modes import in_any_mode
from inferopt.layers.losses.geometric import Shapes
from inferopt.layers.losses.loss import Loss
from inferopt.layers.oracles.polytope import Polytope
from inferopt.layers.oracles.wrappers import OracleLike
from inferopt.layers.support.arguments import require_int, require_non_negative, require_one_of

# A unit vector this near the cone is in it.
_INSIDE = 1e-7


class _Cone(NamedTuple):
    """`normals` have length 1, as columns. The other two are the polytope's."""

    normals: np.ndarray
    centre: np.ndarray
    predicted: np.ndarray
    fixed: np.ndarray


class ConeLoss(Loss):
    """Learns from target solutions ȳ with no solver call, from the constraints tight at ȳ (CaVE).

    ȳ is optimal for every θ in the cone of those constraints' outward normals. L(θ) = −cos(θ, t),
    where t is a direction in or towards that cone, through which no gradient flows. It suits linear
    programs and programs with 0/1 variables.

    Args:
        oracle: a `Polytope`, or an oracle that states one, as `ModelOracle` does.
        kind: "exact" takes for t the projection of θ on the cone. "inner" moves that projection
            towards the mean normal, unless θ is in the cone. "hybrid" does so for a share of the
            batches, and for the others moves θ itself that way, with no projection.
        inward: the weight of the mean normal in that move.
        projected_share: that share, for "hybrid".
        seed: decides which batches those are; by default, torch's own generator does.
        reduction: "mean" or "sum" over the batch, or "none" for one value per instance.

    See Tang and Khalil (2024), "CaVE: A Cone-Aligned Approach for Fast Predict-then-optimize with
    Binary Linear Programs".

    >>> pick_one = Polytope([[1, 1]], lower=1, upper=1)
    >>> ConeLoss(pick_one)(torch.tensor([[3.0, 1.0]]), torch.tensor([[1.0, 0.0]]))
    tensor(-1.)
    """

    def __init__(
        self,
        oracle: Polytope | OracleLike,
        kind: str = "inner",
        inward: float = 0.2,
        projected_share: float = 0.3,
        seed: int | None = None,
        reduction: str = "mean",
    ) -> None:
        super().__init__(reduction)
        self.kind = require_one_of("kind", kind, ("exact", "inner", "hybrid"))
        self.inward = _require_share("inward", inward)
        self.projected_share = _require_share("projected_share", projected_share)
        self.generator = None
        if seed is not None:
            self.generator = torch.Generator().manual_seed(require_int("seed", seed, 0))
        self._cones = Shapes(oracle, "CaVE", _cone_at)

    @in_any_mode
    def forward(
        self, theta: Batched, y_true: Any, instances: Sequence[Any] | None = None
    ) -> Tensor:
        """Return the loss of a batch.

        Args:
            theta: the predicted objectives: a tensor whose first axis is the batch, or a list of
                tensors of different sizes.
            y_true: the target solution ȳ of each instance.
            instances: one item of your own data per instance, for `oracle.polytope(instance)`.
        """
        batch = Batch(theta, instances)
        projects = self.kind != "hybrid" or self._toss() < self.projected_share
        pairs = zip(batch.blocks, batch.targets("y_true", y_true, like_theta=False), strict=True)
        return self.reduce(batch, [self._values(*pair, projects) for pair in pairs])

    def get_extra_state(self) -> Tensor:
        """The generator's, so that a resumed run projects the same batches."""
        return (
            torch.empty(0, dtype=torch.uint8)
            if self.generator is None
            else self.generator.get_state()
        )

    def set_extra_state(self, state: Tensor) -> None:
        """The inverse of `get_extra_state`."""
        if self.generator is not None and len(state):
            self.generator.set_state(state.cpu())

    def _toss(self) -> float:
        """Uniform in [0, 1). For one seed it is NumPy's number, as in the published experiments."""
        bits = torch.empty((), dtype=torch.int64).random_(-(2**63), None, generator=self.generator)
        return int(bits) % 2**64 / 2**64

    def _values(self, block: Block, targets: Tensor, projects: bool) -> Tensor:
        theta = first_order_only(block.theta).flatten(1).double()
        # Coefficients that are not predicted are part of the vector that must turn.
        towards, known = np.empty(theta.shape), np.empty((2, len(block)))
        for row, (entries, y) in enumerate(
            zip(theta.detach().numpy(), targets.numpy(), strict=True)
        ):
            cone = self._cones.at(block, row, y)
            objective = cone.fixed.copy()
            objective[cone.predicted] = entries
            # A model that starts from a constant often ties all solutions, on the cone's very edge.
            is_constant = (entries == entries[0]).all() and (len(entries) > 1 or not entries.any())
            direction = _unit(self._direction(_unit(objective), cone, projects and not is_constant))
            towards[row] = direction[cone.predicted]
            known[:, row] = cone.fixed @ direction, cone.fixed @ cone.fixed
        product, square = torch.from_numpy(known)
        square = square + theta.square().sum(1)
        # At θ = 0 there is no angle, and the gradient simply points to t.
        length = torch.where(square > 0, square, 1).sqrt()
        return -((theta * torch.from_numpy(towards)).sum(1) + product) / length

    def _direction(self, objective: np.ndarray, cone: _Cone, projects: bool) -> np.ndarray:
        from scipy.optimize import nnls

        if projects and cone.normals.size:
            weights, distance = nnls(cone.normals, objective, maxiter=30 * cone.normals.shape[1])
            if distance < _INSIDE:
                return objective
            objective = cone.normals @ weights
            if self.kind == "exact" and objective.any():
                return objective
        return (1 - self.inward) * _unit(objective) + (self.inward or 1e-9) * cone.centre


def _cone_at(polytope: Polytope, y: np.ndarray) -> _Cone:
    normals = polytope.normals(polytope.completed(y))
    lengths = np.linalg.norm(normals, axis=1)
    normals = normals[lengths > 0] / lengths[lengths > 0, None]
    centre = normals.sum(0) / max(1, len(normals))
    return _Cone(np.ascontiguousarray(normals.T), centre, polytope.predicted, polytope.fixed)


def _unit(vector: np.ndarray) -> np.ndarray:
    return vector / (np.linalg.norm(vector) or 1)


def _require_share(name: str, value: float) -> float:
    if require_non_negative(name, value) > 1:
        raise ValueError(f"{name} must be at most 1, got {value!r}")
    return float(value)
