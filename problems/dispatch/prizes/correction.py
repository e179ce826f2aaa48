"""The `problem.prizes` settings: from prizes that imitate the expert to prizes for deciding."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from inferopt.layers.support.arguments import require_non_negative, require_positive
from inferopt.problems.dispatch.instance import WAVE_SECONDS, Wave
from inferopt.problems.dispatch.search.trips import SPELL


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


@dataclass(frozen=True, kw_only=True)
class FleetCorrection(Correction):
    """With a fleet, what matters is measured against the cost of an unserved order.

    Attributes:
        share: of that cost, what is added to each prize.
        van_scale: multiplies the price of each van's time.
        van_share: of that cost, what is added to this price for each hour, while orders still come.
    """

    share: float = 0.0
    van_scale: float = 1.0
    van_share: float = 0.0

    def apply(self, prizes: Any, wave: Wave, unit: float = 1.0) -> np.ndarray:
        """`prizes` has the orders' entries, and may have the vans'. The result has both."""
        of_orders, of_vans = np.split(np.asarray(prizes, float), [len(wave)])
        lost = wave.outlook.unserved_cost / unit
        added = (
            self.van_share * lost * SPELL / WAVE_SECONDS * np.clip(wave.waves_to_come + 1, 0, 2) / 2
        )
        of_vans = self.van_scale * of_vans if len(of_vans) else np.zeros(wave.van_count)
        return np.concatenate(
            [super().apply(of_orders, wave, unit) + self.share * lost, of_vans + added]
        )


#: The values that tuning tries for the two shares.
FLEET_GRID = {
    "share": (0.0, 0.05, 0.1, 0.2, 0.35, 0.5, 0.7),
    "van_share": (0.0, 0.1, 0.25, 0.5, 0.8, 1.2, 1.8, 2.6),
}
