"""The stages put together, on the weights and statistics of the plain torch modules."""

from typing import Any

import torch
from torch import Tensor

from inferopt.problems.warcraft.compiled.stages import Convolution, Head, Stem


def cell_means(images: Tensor, shades: Tensor, stem: Any, block: Any) -> Tensor:
    """What `TruncatedResNet` feeds to its softplus. `shades[colour, byte]` is a pixel's value."""
    # Pooling may come before normalising if the scale is positive, so turn the other channels over.
    signs = torch.where(stem[1].weight < 0, -1.0, 1.0)
    weights = stem[0].weight * signs[:, None, None, None]
    shortcut, moments = Stem.apply(images, shades, weights, weights.requires_grad)
    count = shortcut.shape[:3].numel()
    first = _affine(stem[1], moments, 4 * count, signs)
    z, moments = Convolution.apply(shortcut, first, block[0].weight)
    z, moments = Convolution.apply(z, _affine(block[1], moments, count), block[3].weight)
    return Head.apply(shortcut, z, torch.cat([first, _affine(block[4], moments, count)]))


def _affine(norm: Any, moments: Tensor, count: int, signs: Tensor | float = 1.0) -> Tensor:
    """The a and b with which a · z + b is norm(signs · z). Updates the running statistics."""
    mean, variance = norm.running_mean, norm.running_var
    if norm.training:
        mean, square = moments / count
        mean, variance = signs * mean, (square - mean * mean).clamp(min=0)
        with torch.no_grad():
            norm.running_mean.lerp_(mean.float(), norm.momentum)
            norm.running_var.lerp_(variance.float() * (count / (count - 1)), norm.momentum)
            norm.num_batches_tracked += 1
    scale = norm.weight * torch.rsqrt(variance + norm.eps)
    return torch.stack([signs * scale, norm.bias - scale * mean])
