"""Keeping `torch.compile` out of code that calls solvers, NumPy and compiled kernels."""

import sys
from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast

import torch

Function = TypeVar("Function", bound=Callable[..., Any])


def eager(function: Function) -> Function:
    """As `torch.compiler.disable`, which would cost every program the import of the compiler."""
    hidden = torch._disable_dynamo(function)

    @wraps(function)
    def call(*arguments: Any, **named: Any) -> Any:
        return (hidden if "torch._dynamo" in sys.modules else function)(*arguments, **named)

    return cast(Function, call)
