"""What losses over a pool of solutions have in common."""

from collections.abc import Callable
from contextlib import nullcontext

import numpy as np
import torch
from safetensors.torch import load, save
from torch import Tensor

from inferopt.layers.core.batch import Block
from inferopt.layers.losses.loss import Loss
from inferopt.layers.oracles.cached import CachedOracle
from inferopt.layers.oracles.wrappers import OracleLike, as_oracle

#: From a batch of objectives to the score of each solution in the pool, in a row per instance.
Scores = Callable[[Tensor], Tensor]


class PoolLoss(Loss):
    """Compares the solutions in its oracle's pool, which travels in `state_dict()`.

    A plain oracle is given a pool, and solves every query.
    """

    def __init__(self, oracle: OracleLike, reduction: str) -> None:
        super().__init__(reduction)
        oracle = as_oracle(oracle)
        self.oracle = oracle if isinstance(oracle, CachedOracle) else CachedOracle(oracle, 1)
        self.oracle.fills_pool = True

    def over_pools(
        self,
        block: Block,
        queries: list[Tensor],
        target: Tensor | None,
        value: Callable[[Scores], Tensor],
    ) -> Tensor:
        """Grow the pools, and return `value(scores)` of each instance's pool."""
        batch = block.theta.shape[1:], block.instances, len(block)
        oracle = self.oracle.for_batch(*batch)
        with nullcontext() if target is None else block.sharing(oracle, target):
            block.solve_samples(oracle, torch.stack(queries, dim=1))
        pools = oracle.pools(*batch)
        values = [value(_scores(pool.g, pool.h, torch.from_numpy(rows))) for pool, rows in pools]
        order = np.argsort(np.concatenate([rows for _, rows in pools]))
        return torch.cat(values)[torch.from_numpy(order)]

    def get_extra_state(self) -> Tensor:
        return torch.frombuffer(bytearray(save(self.oracle.state_dict())), dtype=torch.uint8)

    def set_extra_state(self, state: Tensor) -> None:
        self.oracle.load_state_dict(load(state.cpu().numpy().tobytes()))


def _scores(g: np.ndarray, h: np.ndarray, rows: Tensor) -> Scores:
    # Copies, as the pool may change before the backward pass.
    points, offsets = torch.tensor(g), torch.tensor(h)
    return lambda thetas: thetas[rows].flatten(1).double() @ points.T + offsets
