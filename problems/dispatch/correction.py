"""The `problem.prizes` settings: from prizes that imitate the expert to prizes for deciding."""

from dataclasses import dataclass
from typing import Any

from inferopt.layers.support.arguments import require_non_negative, require_positive
from inferopt.problems.dispatch.instance import Wave


@dataclass(frozen=True, kw_only=True)
class Correction:
    """The expert sees ahead, so what waiting costs it is not what waiting costs a policy.

    Prizes that imitate it tend to be too low, and most so late in the day.

    Attributes:
        scale: multiplies every prize.
        fade: multiplies it again for each wave that may still bring orders.
        bonus: seconds that are then added.
    """

    scale: float = 1.0
    fade: float = 1.0
    bonus: float = 0.0

    def __post_init__(self) -> None:
        require_positive("prizes.scale", self.scale)
        require_positive("prizes.fade", self.fade)
        require_non_negative("prizes.bonus", self.bonus)

    def apply(self, prizes: Any, wave: Wave, unit: float = 1.0) -> Any:
        """`prizes` is an array or a tensor, in units of so many seconds."""
        return self.scale * self.fade**wave.waves_to_come * prizes + self.bonus / unit
