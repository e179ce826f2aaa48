"""Noticing a user's changes to the network, which the kernels would otherwise ignore."""

from collections.abc import Iterable, Sequence
from typing import Any

import torch
from torch import nn
from torch.nn.modules import module as torch_modules

_HOOKS = ("_forward_hooks", "_forward_pre_hooks", "_backward_hooks", "_backward_pre_hooks")
# The kernels follow these as torch does, so they are free to change.
_FOLLOWED = ("training", "eps", "momentum", "inplace")


def design_of(parts: Iterable[nn.Module]) -> list[Any]:
    """Each layer's class and settings, and the shapes of its tensors."""
    return [
        (
            type(layer),
            {key: value for key, value in vars(layer).items() if _is_setting(key)},
            [(name, tensor.shape) for name, tensor in _tensors(layer)],
            getattr(layer, "momentum", 0) is None,
        )
        for layer in _layers(parts)
    ]


def is_unchanged(parts: Sequence[nn.Module], design: list[Any]) -> bool:
    """Whether these modules have the design, hold float32 on the CPU, and have no hooks."""
    layers = _layers(parts)
    return (
        not any(getattr(torch_modules, f"_global{kind}") for kind in _HOOKS)
        and not any(getattr(layer, kind) for layer in layers for kind in _HOOKS)
        and all(
            tensor.is_cpu and tensor.dtype in (torch.float32, torch.int64)
            for layer in layers
            for _, tensor in _tensors(layer)
        )
        and design_of(parts) == design
    )


def _layers(parts: Iterable[nn.Module]) -> list[nn.Module]:
    return [layer for part in parts for _, layer in part.named_modules(remove_duplicate=False)]


def _tensors(layer: nn.Module) -> list[tuple[str, torch.Tensor]]:
    named = (*layer._parameters.items(), *layer._buffers.items())
    return [(name, tensor) for name, tensor in named if tensor is not None]


def _is_setting(key: str) -> bool:
    return not key.startswith("_") and key not in _FOLLOWED
