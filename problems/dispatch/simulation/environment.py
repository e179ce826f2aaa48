"""A day of dispatch, wave by wave."""

from dataclasses import dataclass

import numpy as np

from inferopt.problems.dispatch.instance import WAVE_SECONDS, Day, Routes, Wave
from inferopt.problems.dispatch.simulation.checker import driving_time


@dataclass(frozen=True, eq=False)
class State:
    """`remaining` are the places, in the day's orders, of those that have not left by `now`."""

    day: Day
    now: int
    remaining: np.ndarray

    @property
    def open(self) -> np.ndarray:
        """Those of `remaining` that have been placed by now."""
        return self.remaining[self.day.orders.release[self.remaining] <= self.now]


class DispatchEnvironment:
    """Waves at which no order is open are passed over. Every decision is checked."""

    def reset(self, scenario: Day) -> State:
        """The day at its first wave with an open order."""
        return _next_wave(scenario, 0, np.arange(len(scenario.orders)))

    def observe(self, state: State) -> Wave | None:
        """What a policy may see: the open orders alone. None once all have left."""
        if len(state.remaining) == 0:
            return None
        day = state.day
        return Wave(day.outlook, day.orders[state.open], state.now, day.purpose)

    def step(self, state: State, decision: Routes) -> tuple[State, float]:
        """Send these routes. Returns the next wave's state, and their driving time."""
        if (wave := self.observe(state)) is None:
            raise ValueError("the day is over")
        cost = driving_time(decision, wave)
        gone = state.open[[order for route in decision for order in route]]
        remaining = np.setdiff1d(state.remaining, gone)
        return _next_wave(state.day, state.now + WAVE_SECONDS, remaining), float(cost)


def _next_wave(day: Day, earliest: int, remaining: np.ndarray) -> State:
    first_release = int(day.orders.release[remaining].min()) if len(remaining) else 0
    return State(day, max(earliest, first_release), remaining)
