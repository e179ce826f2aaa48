"""Gradients that a layer works out itself. They are first order, and say so when asked for more."""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor

from inferopt.layers.support.eager import eager


def with_gradient(theta: Tensor, value: Tensor, backward: Callable[[Tensor], Tensor]) -> Tensor:
    """`value`, as a function of θ that turns an incoming gradient into `backward(incoming)`."""
    return _WithGradient.apply(theta, value, backward)


def first_order_only(theta: Tensor) -> Tensor:
    """θ, for a formula that has the right gradient but would give a wrong second derivative."""
    if not (theta.requires_grad and torch.is_grad_enabled()):
        return theta
    return with_gradient(theta, theta.detach(), lambda incoming: incoming)


class _WithGradient(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, theta: Tensor, value: Tensor, backward: Callable[..., Tensor]) -> Tensor:
        ctx.pull_back, ctx.theta = backward, theta
        return value.clone()

    @staticmethod
    @eager
    def backward(ctx: Any, incoming: Tensor) -> Any:
        with torch.no_grad():
            gradient = ctx.pull_back(incoming.detach()).to(ctx.theta.dtype)
        if torch.is_grad_enabled():  # create_graph=True
            gradient = _NoDerivative.apply(gradient, ctx.theta, incoming)
        return gradient, None, None


class _NoDerivative(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, gradient: Tensor, *depends_on: Tensor) -> Tensor:
        return gradient.clone()

    @staticmethod
    def backward(ctx: Any, incoming: Tensor) -> Any:
        raise NotImplementedError(
            "second derivatives are not supported by this layer or loss: its gradient comes from "
            "a solver's answers, and cannot be differentiated again"
        )
