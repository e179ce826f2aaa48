"""The config keys that replace the competition's rules by a firm's."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any

from inferopt.layers.support.arguments import require_int, require_non_negative, require_positive
from inferopt.problems.dispatch.instance import MAX_SECONDS, Firm, Fleet
from inferopt.problems.support.errors import InputError

#: With addresses, a load is kept in thousandths, so that it may have decimals.
LOAD_UNIT = 1000


@dataclass(frozen=True, kw_only=True)
class FirmSettings:
    """`configs/problem/dispatch.yaml` explains the keys, whose defaults are the competition's."""

    depot: Sequence[float] | None = None
    speed_kmh: float = 30.0
    travel_path: str | None = None
    fleet_path: str | None = None
    wave_minutes: int = 60
    service_minutes: float = 0.0
    cost_per_hour: float | None = None
    unserved_cost: float | None = None

    def __post_init__(self) -> None:
        require_positive("speed_kmh", self.speed_kmh)
        require_int("wave_minutes", self.wave_minutes, 1, 1440)
        if require_non_negative("service_minutes", self.service_minutes) * 60 > MAX_SECONDS:
            raise ValueError(f"service_minutes must be at most {MAX_SECONDS // 60:,}")
        for name in ("cost_per_hour", "unserved_cost"):
            if getattr(self, name) is not None:
                require_positive(name, getattr(self, name))
        if self.depot is not None and not _is_place(self.depot):
            raise ValueError(
                "depot must be a latitude and a longitude, such as 'problem.depot=[48.78,9.18]'; "
                f"got {self.depot!r}"
            )
        if self.depot is None and (self.travel_path is not None or self.speed_kmh != 30):
            raise InputError("problem.travel_path and problem.speed_kmh go with problem.depot")
        if self.fleet_path is not None and self.unserved_cost is None:
            raise InputError(
                "a limited fleet may have to leave orders unserved. Say what one costs, with "
                f"problem.unserved_cost=N, in {self.unit}"
            )

    @property
    def is_competition(self) -> bool:
        """Whether no key is set."""
        return all(getattr(self, key.name) == key.default for key in fields(self))

    @property
    def unit(self) -> str:
        """Of costs, in words."""
        if self.cost_per_hour is None:
            return "seconds of driving"
        return f"money, at {self.cost_per_hour:g} for an hour of driving"

    @property
    def load_unit(self) -> int:
        """A network's demands are whole."""
        return 1 if self.depot is None else LOAD_UNIT

    def in_seconds(self, cost: Any) -> Any:
        """A cost in the firm's unit, as seconds of driving."""
        return cost if self.cost_per_hour is None else cost * 3600 / self.cost_per_hour

    def firm(self, fleet: Fleet | None) -> Firm | None:
        """None for the competition's rules."""
        if self.is_competition:
            return None
        money = None if self.cost_per_hour is None else self.cost_per_hour / 3600
        unserved = float(self.in_seconds(self.unserved_cost or 0))
        return Firm(60 * self.wave_minutes, fleet, unserved, money, self.load_unit)

    def describe(self) -> str:
        """The rules, in a line."""
        lost = (
            "is listed, at no cost"
            if self.unserved_cost is None
            else f"costs {self.unserved_cost:g}"
        )
        return (
            f"Waves leave every {self.wave_minutes} minutes. Costs are in {self.unit}. An unserved "
            f"order {lost}."
        )


def _is_place(depot: Any) -> bool:
    if isinstance(depot, str | Mapping) or not isinstance(depot, Sequence) or len(depot) != 2:
        return False
    are_numbers = all(
        isinstance(part, int | float) and not isinstance(part, bool) for part in depot
    )
    return are_numbers and abs(depot[0]) <= 90 and abs(depot[1]) <= 180
