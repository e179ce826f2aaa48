"""The paper's convolutional encoder."""

import torch
from torch import Tensor, nn
from torch.nn import functional

from inferopt.problems.warcraft.terrain import CELL_PIXELS, TERRAIN_COLOURS

CHANNELS = 64
COLOUR_SPREAD = 32.0


class TruncatedResNet(nn.Module):
    """ResNet18's stem and first block, max pooling to the grid, the channel mean, minus softplus.

    Takes uint8 images (batch, 8·rows, 8·columns, 3) of any size, and returns θ < 0 of shape
    (batch, rows, columns).
    """

    mean_colour: Tensor

    def __init__(self) -> None:
        super().__init__()
        # Centred pixels make the padding look like terrain, so that it gives no position away.
        self.register_buffer("mean_colour", torch.tensor(TERRAIN_COLOURS.mean(0)).float())
        self.stem, self.block = _stem_and_block()
        for module in self.modules():
            if isinstance(module, nn.Conv2d):
                nn.init.kaiming_normal_(module.weight, mode="fan_out", nonlinearity="relu")
                module.weight.data = module.weight.data.to(memory_format=torch.channels_last)

    def forward(self, images: Tensor) -> Tensor:
        pixels = ((images - self.mean_colour) / COLOUR_SPREAD).permute(0, 3, 1, 2)
        features = self.stem(pixels)
        # The stem has already shrunk the image by 4.
        cells = functional.max_pool2d(features + self.block(features), CELL_PIXELS // 4).relu()
        return -functional.softplus(cells.float().mean(dim=1))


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
