"""The paper's convolutional encoder."""

from functools import cache
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from inferopt.layers.support.arguments import require_bool
from inferopt.problems.warcraft.compiled.edits import design_of, is_unchanged
from inferopt.problems.warcraft.compiled.network import cell_means
from inferopt.problems.warcraft.terrain import CELL_PIXELS, TERRAIN_COLOURS

CHANNELS = 64
COLOUR_SPREAD = 32.0
# Above this, the kernels' workspace would add gigabytes.
MAX_COMPILED_PIXELS = 1024 * 1024


class TruncatedResNet(nn.Module):
    """ResNet18's stem and first block, max pooling to the grid, the channel mean, minus softplus.

    Takes uint8 images (batch, 8·rows, 8·columns, 3) of any size, and returns θ < 0 of shape
    (batch, rows, columns).

    Args:
        compiled: whether float32 passes on the CPU take our own kernels, which give first
            derivatives in the weights only. Plain torch takes over by itself once a layer is
            replaced, added, given other settings or hooked.
    """

    mean_colour: Tensor

    def __init__(self, compiled: bool = False) -> None:
        super().__init__()
        self.compiled = require_bool("compiled", compiled)
        # Centred pixels make the padding look like terrain, so that it gives no position away.
        self.register_buffer("mean_colour", torch.tensor(TERRAIN_COLOURS.mean(0)).float())
        self.stem, self.block = _stem_and_block()
        for module in self.modules():
            if isinstance(module, nn.Conv2d):
                nn.init.kaiming_normal_(module.weight, mode="fan_out", nonlinearity="relu")
                module.weight.data = module.weight.data.to(memory_format=torch.channels_last)

    def forward(self, images: Tensor) -> Tensor:
        if self.compiled and not torch.compiler.is_compiling() and self._suits_kernels(images):
            shades = (torch.arange(256) - self.mean_colour[:, None]) / COLOUR_SPREAD
            return -functional.softplus(cell_means(images, shades, self.stem, self.block))
        pixels = ((images - self.mean_colour) / COLOUR_SPREAD).permute(0, 3, 1, 2)
        features = self.stem(pixels)
        # The stem has already shrunk the image by 4.
        cells = functional.max_pool2d(features + self.block(features), CELL_PIXELS // 4).relu()
        return -functional.softplus(cells.float().mean(dim=1))

    def _suits_kernels(self, images: Tensor) -> bool:
        if images.ndim != 4 or images.dtype != torch.uint8 or not images.is_cpu:
            return False
        _, height, width, colours = images.shape
        return (
            (colours, height % CELL_PIXELS, width % CELL_PIXELS) == (3, 0, 0)
            and images.numel() > 0
            and height * width <= MAX_COMPILED_PIXELS
            and self.mean_colour.dtype == torch.float32
            and self.mean_colour.is_cpu
            and not torch.is_autocast_enabled("cpu")
            and is_unchanged((self.stem, self.block), _built_in_design())
        )


def _stem_and_block() -> tuple[nn.Sequential, nn.Sequential]:
    stem = nn.Sequential(
        nn.Conv2d(3, CHANNELS, 7, stride=2, padding=3, bias=False),
        nn.BatchNorm2d(CHANNELS),
        # Pooling and ReLU commute, and this order does a quarter of the work.
        nn.MaxPool2d(3, stride=2, padding=1),
        nn.ReLU(inplace=True),
    )
    block = nn.Sequential(
        nn.Conv2d(CHANNELS, CHANNELS, 3, padding=1, bias=False),
        nn.BatchNorm2d(CHANNELS),
        nn.ReLU(inplace=True),
        nn.Conv2d(CHANNELS, CHANNELS, 3, padding=1, bias=False),
        nn.BatchNorm2d(CHANNELS),
    )
    return stem, block


@cache
def _built_in_design() -> list[Any]:
    # On the meta device, so that no weights are drawn from the user's random stream.
    with torch.device("meta"):
        return design_of(_stem_and_block())
