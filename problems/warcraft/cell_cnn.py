"""A small convolutional encoder that reads each cell from a window centred on it."""

import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_int
from inferopt.problems.warcraft.encoder import COLOUR_SPREAD
from inferopt.problems.warcraft.terrain import TERRAIN_COLOURS

# Costs begin at the first, and stay within e to the power of the second of it, either way.
TYPICAL_COST, LOG_RANGE = 2.5, 3.0
# Keeps a high learning rate, such as suits the ResNet, from driving all costs to one end.
OUTPUT_DAMPING = 10.0


class CellCNN(nn.Module):
    """Three convolutions that each halve the image, and two that give each cell a cost.

    Takes and returns what `TruncatedResNet` does. Unlike it, this one predicts a cost's logarithm,
    and its windows stay centred when a map is turned.

    Args:
        width: the channels of the first layer. The others have twice as many.
    """

    mean_colour: Tensor

    def __init__(self, width: int = 16) -> None:
        super().__init__()
        wide = 2 * require_int("width", width, 1, 512)
        self.register_buffer("mean_colour", torch.tensor(TERRAIN_COLOURS.mean(0)).float())
        self.layers = nn.Sequential()
        # As the channels in and out, the kernel's size, the stride and the padding.
        shapes = (3, width, 2, 2, 0), (width, wide, 4, 2, 1), (wide, wide, 4, 2, 1)
        for shape in (*shapes, (wide, wide, 1, 1, 0)):
            convolution = nn.Conv2d(*shape, bias=False)
            convolution.weight.data = convolution.weight.data.to(memory_format=torch.channels_last)
            self.layers.extend([convolution, nn.BatchNorm2d(shape[1]), nn.ReLU(inplace=True)])
        self.output = nn.Conv2d(wide, 1, 1)
        for parameter in self.output.parameters():
            nn.init.zeros_(parameter)

    def forward(self, images: Tensor) -> Tensor:
        pixels = ((images - self.mean_colour) / COLOUR_SPREAD).permute(0, 3, 1, 2)
        logarithm = self.output(self.layers(pixels))[:, 0].float() / OUTPUT_DAMPING
        return -TYPICAL_COST * (LOG_RANGE * torch.tanh(logarithm / LOG_RANGE)).exp()
