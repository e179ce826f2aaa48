"""Train neural networks that feed combinatorial solvers.

`DecisionModel` is the place to start. `inferopt.problems` has the problems that it learns on, and
`inferopt.layers` the PyTorch layers and losses.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from inferopt.learning.backtests.replay import backtest
    from inferopt.learning.backtests.result import Backtest
    from inferopt.learning.callbacks import Callback
    from inferopt.learning.comparison import compare
    from inferopt.learning.scoring.report import Report
    from inferopt.model import DecisionModel
    from inferopt.problems import InputError

__all__ = ["Backtest", "Callback", "DecisionModel", "InputError", "Report", "backtest", "compare"]
_HOMES = {
    "Backtest": "learning.backtests.result",
    "Callback": "learning.callbacks",
    "DecisionModel": "model",
    "InputError": "problems",
    "Report": "learning.scoring.report",
    "backtest": "learning.backtests.replay",
    "compare": "learning.comparison",
}


def __getattr__(name: str) -> Any:
    # They import torch, which the command's start and its help do without.
    if name in _HOMES:
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
