"""Hearing how a training goes, and stopping it."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from inferopt.learning.scoring.metrics import Metrics

if TYPE_CHECKING:
    from inferopt.learning.model import DecisionModel


class Callback:
    """Override what you need. A plain function of `epoch` and `metrics` will do for `on_epoch`."""

    def on_start(self, model: "DecisionModel") -> None:
        """The data is read and the parts are built, but nothing is trained yet.

        Args:
            model: the one that is being fitted.
        """

    def on_epoch(self, model: "DecisionModel", epoch: int, metrics: Metrics) -> bool | None:
        """Return True to stop the training. The best epoch so far is then kept and tested.

        Args:
            model: the one that is being fitted.
            epoch: 0 is the untrained model.
            metrics: such as "loss", and "val_gap_pct" if this epoch was validated.
        """
        return None

    def on_trained(self, model: "DecisionModel") -> None:
        """The last epoch has ended. Tests and baselines come next.

        Args:
            model: the one that is being fitted.
        """

    def on_end(self, model: "DecisionModel") -> None:
        """The model is fitted, and has its `report_`.

        Args:
            model: the one that was fitted.
        """

    def on_failure(self, model: "DecisionModel", error: BaseException) -> None:
        """The training ends with an error or an interrupt, which `fit` then raises.

        Args:
            model: the one that was being fitted.
            error: what was raised.
        """


EpochFunction = Callable[[int, Metrics], bool | None]


class _OnEpoch(Callback):
    def __init__(self, function: EpochFunction) -> None:
        self._function = function

    def on_epoch(self, model: "DecisionModel", epoch: int, metrics: Metrics) -> bool | None:
        return self._function(epoch, metrics)


def as_callback(given: Callback | EpochFunction) -> Callback:
    """The callback itself, or one that calls the function after each epoch."""
    return given if isinstance(given, Callback) else _OnEpoch(given)
