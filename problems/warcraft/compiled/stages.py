"""The kernels as differentiable torch functions, each run on a few maps per thread."""

from collections.abc import Callable
from typing import Any

import numpy as np
import torch
from torch import Tensor
from torch.autograd.function import once_differentiable

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.warcraft.compiled import head, stem, winograd

# Larger arrays would come fresh from the system, page by page, at every step.
GROUP_BYTES = 16 * 2**20


def _groups(count: int, most: int | None = None) -> list[slice]:
    length = min(-(-count // torch.get_num_threads()), most or count)
    return [slice(start, min(start + length, count)) for start in range(0, count, length)]


def _arrays(*tensors: Tensor) -> list[np.ndarray]:
    return [np.ascontiguousarray(tensor.detach().numpy(), np.float32) for tensor in tensors]


def _total(work: Callable[[Any], np.ndarray], groups: Any) -> Tensor:
    return torch.from_numpy(np.sum(thread_map(work, groups), axis=0))


class Stem(torch.autograd.Function):
    """(images, shades, weights, whether a backward pass may follow) → (pooled z, z's moments)."""

    @staticmethod
    def forward(ctx: Any, images: Tensor, shades: Tensor, weights: Tensor, kept: bool) -> Any:
        pixels, table = np.ascontiguousarray(images.numpy()), _arrays(shades)[0]
        (count, height, width, _), size = pixels.shape, len(weights)
        matrix = np.zeros((stem.PATCH, size), np.float32)
        matrix[:-1] = weights.detach().numpy().transpose(2, 3, 1, 0).reshape(-1, size)
        pooled = np.empty((count, height // 4, width // 4, size), np.float32)
        shape = (height // 2, width // 2, size)
        parts = [
            (group, np.empty((len(pixels[group]) if kept else 1, *shape), np.float32))
            for group in _groups(count, max(1, GROUP_BYTES // (height * width * size)))
        ]
        moments = _total(
            lambda part: stem.forward(pixels[part[0]], table, matrix, part[1], pooled[part[0]]),
            parts,
        )
        ctx.groups, output = [group for group, _ in parts], torch.from_numpy(pooled)
        ctx.save_for_backward(images, shades, output, *(torch.from_numpy(z) for _, z in parts))
        return output, moments

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *incoming: Tensor) -> Any:
        images, *saved = ctx.saved_tensors
        pixels = np.ascontiguousarray(images.numpy())
        d_pooled, d_moments, table, pooled, *zs = _arrays(*incoming, *saved)

        def work(part: tuple[slice, np.ndarray]) -> np.ndarray:
            group, z = part
            return stem.backward(pixels[group], table, z, pooled[group], d_pooled[group], d_moments)

        matrix = _total(work, zip(ctx.groups, zs, strict=True))[:-1]
        return None, None, matrix.reshape(stem.SIDE, stem.SIDE, 3, -1).permute(3, 2, 0, 1), None


class Convolution(torch.autograd.Function):
    """(z, its affine pair, 3×3 weights) → (the next z, its moments)."""

    @staticmethod
    def forward(ctx: Any, *inputs: Tensor) -> Any:
        z, affine, weights = _arrays(*inputs[:2], inputs[2].permute(2, 3, 1, 0))
        spread, out = winograd.spread_weights(weights), np.empty_like(z)
        moments = _total(
            lambda group: winograd.forward(z[group], affine, spread, out[group]), _groups(len(z))
        )
        ctx.save_for_backward(*inputs, output := torch.from_numpy(out))
        return output, moments

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, *incoming: Tensor) -> Any:
        *saved, weights, output = ctx.saved_tensors
        z, affine, out, d_out, d_moments = _arrays(*saved, output, *incoming)
        spread = winograd.spread_weights(*_arrays(weights.permute(2, 3, 0, 1)))
        d_z = np.empty_like(z)

        def work(group: slice) -> tuple[np.ndarray, np.ndarray]:
            slopes = d_out[group], d_moments, d_z[group]
            return winograd.backward(z[group], affine, spread, out[group], *slopes)

        d_affine, d_weights = map(sum, zip(*thread_map(work, _groups(len(z))), strict=True))
        return tuple(map(torch.as_tensor, (d_z, d_affine, np.transpose(d_weights, (3, 2, 0, 1)))))


class Head(torch.autograd.Function):
    """(the shortcut, z, their affine pairs stacked) → one number for each cell."""

    @staticmethod
    def forward(ctx: Any, *inputs: Tensor) -> Tensor:
        ctx.save_for_backward(*inputs)
        shortcut, z, affines = _arrays(*inputs)
        cells = np.empty((len(z), z.shape[1] // 2, z.shape[2] // 2), np.float32)
        thread_map(
            lambda group: head.forward(shortcut[group], z[group], affines, cells[group]),
            _groups(len(z)),
        )
        return torch.from_numpy(cells)

    @staticmethod
    @once_differentiable
    def backward(ctx: Any, incoming: Tensor) -> Any:
        shortcut, z, affines, d_cells = _arrays(*ctx.saved_tensors, incoming)
        d_shortcut, d_z = np.empty_like(z), np.empty_like(z)

        def work(group: slice) -> np.ndarray:
            slopes = d_cells[group], d_shortcut[group], d_z[group]
            return head.backward(shortcut[group], z[group], affines, *slopes)

        d_affines = _total(work, _groups(len(z)))
        return torch.from_numpy(d_shortcut), torch.from_numpy(d_z), d_affines
