"""A distribution over finitely many solutions."""

from dataclasses import dataclass

import numpy as np
import torch
from torch import Tensor


@dataclass(frozen=True)
class Distribution:
    """A distribution p(· | θ) over the solutions of one instance.

    Attributes:
        atoms: distinct solutions, of shape (k, *shape).
        weights: their probabilities, of shape (k,), differentiable in θ.
        generator: what `sample` draws from by default.
    """

    atoms: Tensor
    weights: Tensor
    generator: torch.Generator | None = None

    def __len__(self) -> int:
        return len(self.weights)

    def mean(self) -> Tensor:
        """Σ p(v | θ) v, which is the layer's output."""
        return torch.tensordot(self.weights, self.atoms, dims=1)

    def sample(self, count: int | None = None, generator: torch.Generator | None = None) -> Tensor:
        """Draw solutions at random.

        Args:
            count: how many, along a new first axis. By default one is drawn, with no such axis.
            generator: in place of the distribution's own.
        """
        drawn = torch.multinomial(
            self.weights.detach().cpu().double(),
            1 if count is None else count,
            replacement=True,
            generator=generator or self.generator,
        )
        return self.atoms[drawn[0] if count is None else drawn]


def distinct_atoms(atoms: Tensor) -> tuple[Tensor, Tensor]:
    """The distinct atoms in order of first appearance, and each atom's index among them."""
    rows = (atoms + 0.0).reshape(len(atoms), -1).numpy()  # adding 0 turns -0.0 into 0.0
    groups: dict[bytes, int] = {}
    index = [groups.setdefault(row.tobytes(), len(groups)) for row in rows]
    return atoms[np.unique(index, return_index=True)[1]], torch.tensor(index)


def merge_equal_atoms(atoms: Tensor, weights: Tensor) -> tuple[Tensor, Tensor]:
    distinct, index = distinct_atoms(atoms)
    return distinct, weights.new_zeros(len(distinct)).index_add(0, index, weights)
