"""The network that writes a day's scenarios."""

import numpy as np
import torch
from torch import Tensor, nn

from inferopt.layers.support.arguments import require_int, require_positive
from inferopt.problems.stochastic_program.forecasts import equal_scenarios
from inferopt.problems.stochastic_program.problem import StochasticProgram


class ScenarioEncoder(nn.Module):
    """Each scenario's distance from the forecast, in units of the forecast's usual error.

    It starts from quantiles of the past errors, which are the same for every day.

    Args:
        problem: holds the forecast.
        scenarios: how many it writes. One cannot value a reserve.
        width: of its hidden layer.
        offset_rate: how many times faster than its weights the part learns that all days share.
    """

    start: Tensor

    def __init__(
        self,
        problem: StochasticProgram,
        scenarios: int = 2,
        width: int = 32,
        offset_rate: float = 6.7,
    ) -> None:
        super().__init__()
        problem.planner.stages.require_size(require_int("scenarios", scenarios))
        self.offset_rate = require_positive("offset_rate", offset_rate)
        errors = problem.forecast.errors / problem.forecast.deviations
        start = torch.from_numpy(equal_scenarios(errors, np.ones(len(errors)), scenarios)).float()
        self.register_buffer("start", start)
        self.offsets = nn.Parameter(torch.zeros_like(start))
        self.hidden = nn.Linear(problem.feature_count(), require_int("width", width, 1, 4096))
        self.output = nn.Linear(width, start.numel(), bias=False)
        nn.init.zeros_(self.output.weight)

    def forward(self, features: Tensor) -> Tensor:
        """From (days, features) to (days, scenarios, unknowns)."""
        own = self.output(self.hidden(features).relu()).unflatten(-1, self.start.shape)
        return self.start + self.offset_rate * self.offsets + own
