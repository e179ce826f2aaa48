"""Convex functions Ω of one point, and their derivatives on the edge of their domain."""

from collections.abc import Callable

import torch
from torch import Tensor

Omega = Callable[[Tensor], Tensor]

NUDGE = 1e-14


def half_square_norm(mu: Tensor) -> Tensor:
    """The penalty ½‖μ‖², which gives sparse outputs.

    Args:
        mu: one point of the convex hull of the solutions.
    """
    return mu.square().sum() / 2


def negative_entropy(mu: Tensor) -> Tensor:
    """The penalty Σ μ log μ, with 0 log 0 = 0, which gives dense outputs.

    Args:
        mu: one point of the convex hull of the solutions, with no negative entry.
    """
    return torch.xlogy(mu, mu).sum()


def omega_values(omega: Omega, points: Tensor) -> Tensor:
    """Ω at each point of a batch, in float64."""
    points = points.detach().double()
    if omega is half_square_norm:
        return points.square().flatten(1).sum(1) / 2
    values = [omega(point).detach() for point in points]
    return torch.stack(
        [
            (value if value.isfinite().all() else omega(slope(omega, point)[0]).detach()).reshape(
                ()
            )
            for value, point in zip(values, points, strict=True)
        ]
    )


def slope(omega: Omega, mu: Tensor, curved: bool = False) -> tuple[Tensor, Tensor]:
    """A point at μ and ∇Ω there, which can be differentiated again if `curved`.

    Entropies have no finite slope at 0 or 1, so such entries are moved a hair towards ½.
    """
    point = mu.detach().clone()
    for _ in range(2):
        with torch.enable_grad():
            value = omega(point.requires_grad_())
            if not (isinstance(value, Tensor) and value.numel() == 1 and value.requires_grad):
                raise ValueError("omega must compute one number from μ, with torch operations")
            (gradient,) = torch.autograd.grad(value, point, create_graph=curved)
        if (finite := gradient.isfinite()).all():
            return point, gradient
        point = torch.where(finite, mu, mu + NUDGE * torch.sign(0.5 - mu)).detach()
    raise ValueError("omega must have a finite gradient between the oracle's solutions")
