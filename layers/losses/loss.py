"""What losses have in common."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from inferopt.layers.core.batch import Batch
from inferopt.layers.support.arguments import require_one_of


class MissingTarget(ValueError):
    """A loss was called without a target that its settings need."""

    def __init__(self, name: str) -> None:
        super().__init__(f"{name} is needed")
        self.name = name


class Loss(nn.Module):
    """A value per instance, reduced over the batch by "mean", "sum" or "none"."""

    def __init__(self, reduction: str = "mean") -> None:
        super().__init__()
        self.reduction = require_one_of("reduction", reduction, ("mean", "sum", "none"))

    def reduce(self, batch: Batch, values: Sequence[Tensor]) -> Tensor:
        joined = values[0] if len(values) == 1 else torch.cat(list(values))
        if self.reduction != "none":
            joined = joined.mean(0) if self.reduction == "mean" else joined.sum(0)
        return batch.restore(joined)
