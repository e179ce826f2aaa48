"""A day of dispatch, wave by wave."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from inferopt.problems.dispatch.instance import Day, Fleet, Routes, Wave
from inferopt.problems.dispatch.simulation.checker import check


@dataclass(frozen=True, eq=False)
class State:
    """`remaining` are the places, in the day's orders, of those that have not left by `now`.

    Orders that it is too late for are gone too. `vans` is a limited fleet, as it stands.
    """

    day: Day
    now: int
    remaining: np.ndarray
    vans: Fleet | None = None

    @cached_property
    def open(self) -> np.ndarray:
        """Those of `remaining` that have been placed by now."""
        return self.remaining[self.day.orders.release[self.remaining] <= self.now]


class DispatchEnvironment:
    """Waves at which no order is open are passed over. Every decision is checked."""

    def reset(self, scenario: Day) -> State:
        """The day at its first wave with an open order."""
        return _next_wave(scenario, 0, np.arange(len(scenario.orders)), scenario.outlook.fleet)

    def observe(self, state: State) -> Wave | None:
        """What a policy may see: the open orders alone. None once all have left."""
        if len(state.remaining) == 0:
            return None
        day = state.day
        ids = None if day.ids is None else [day.ids[place] for place in state.open]
        return Wave(
            day.outlook, day.orders[state.open], state.now, day.purpose, ids, vans=state.vans
        )

    def step(self, state: State, decision: Routes) -> tuple[State, float]:
        """Send these routes. Returns the next wave's state, and their cost."""
        if (wave := self.observe(state)) is None:
            raise ValueError("the day is over")
        bill, outlook = check(decision, wave), state.day.outlook
        gone = state.open[[*(order for route in decision for order in route), *bill.unserved]]
        stays = np.ones(len(state.day.orders), bool)
        stays[gone] = False
        remaining, vans = state.remaining[stays[state.remaining]], state.vans
        if vans is not None:
            vans = vans.after({van: trip.back for van, trip in bill.trips.items()})
        following = _next_wave(state.day, state.now + outlook.wave_seconds, remaining, vans)
        return following, float(outlook.reported(bill.cost))


def _next_wave(day: Day, earliest: int, remaining: np.ndarray, vans: Fleet | None) -> State:
    first_release = int(day.orders.release[remaining].min()) if len(remaining) else 0
    return State(day, max(earliest, first_release), remaining, vans)
