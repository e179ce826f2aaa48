"""Networks, orders, waves and days. Times are whole seconds, and node 0 is the depot."""

import hashlib
from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import Enum, auto
from functools import cached_property
from typing import Any

import numpy as np

WAVE_SECONDS = 3600
MAX_OPEN_ORDERS = 2000
#: Policies do not tell apart what lies more waves ahead than this.
FARTHEST_WAVE = 8
#: The compiled search adds up times and loads in 32 bits.
MAX_SECONDS, MAX_CAPACITY = 10**7, 10**9

#: Each route lists its orders by their place in the wave, in the order of visit.
Routes = list[list[int]]


class Purpose(Enum):
    """Why a wave is routed, which decides how long the search runs."""

    DECISION = auto()  # for a user, or on a test day
    TRIAL = auto()  # on a training or validation day
    TRAINING = auto()  # within a training step


@dataclass(frozen=True, eq=False)
class Orders:
    """One array for each attribute, with one entry for each order.

    Attributes:
        location: the node to deliver to.
        open, close: the window in which the service must start.
        release: when the first wave that knows of the order leaves.
        number: tells the orders of one day apart.
    """

    location: np.ndarray
    open: np.ndarray
    close: np.ndarray
    demand: np.ndarray
    service: np.ndarray
    release: np.ndarray
    number: np.ndarray

    def __len__(self) -> int:
        return len(self.location)

    def __getitem__(self, chosen: Any) -> "Orders":
        return Orders(*(column[chosen] for column in self.columns()))

    def columns(self) -> list[np.ndarray]:
        return [getattr(self, column.name) for column in fields(self)]

    @classmethod
    def joined(cls, parts: Sequence["Orders"]) -> "Orders":
        return cls(*map(np.concatenate, zip(*(part.columns() for part in parts), strict=True)))


@dataclass(frozen=True, eq=False)
class Network:
    """A depot, its customers and the driving times between them.

    Attributes:
        durations: the driving time from each node, in rows, to each node.
        horizon: when the depot closes.
        customers: one order for each node but the depot, which is the static problem.
        coordinates: for pictures only, if the file has them.
        depot_number: what the file calls the depot. `customers.number` has the other nodes'.
    """

    name: str
    durations: np.ndarray
    capacity: int
    horizon: int
    customers: Orders
    coordinates: np.ndarray | None = None
    depot_number: int = 1

    @property
    def opens(self) -> int:
        """When the depot opens. No vehicle leaves before."""
        return int(self.customers.release[0]) if len(self.customers) else 0

    def latest_departure(self, orders: Orders) -> np.ndarray:
        """The last moment at which a vehicle can leave to serve each order alone; −1 if never."""
        there, back = self.durations[0, orders.location], self.durations[orders.location, 0]
        latest_start = np.minimum(orders.close, self.horizon - back - orders.service)
        return np.where(orders.open <= latest_start, latest_start - there, -1)

    @cached_property
    def fingerprint(self) -> str:
        return fingerprint(self.durations, self.capacity, self.horizon, *self.customers.columns())


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a dispatcher knows before a day begins.

    Attributes:
        typical_days: the orders of other days, which show what may still come.
        final_departure: the wave at which every open order must leave, if there is one.
    """

    network: Network
    typical_days: Sequence[Orders]
    final_departure: int | None

    def last_departure(self, orders: Orders, now: int | np.ndarray) -> np.ndarray:
        """The wave, from `now` on, at which each order must leave."""
        latest = self.network.latest_departure(orders)
        if self.final_departure is not None:
            latest = np.minimum(latest, self.final_departure)
        return now + np.maximum(latest - now, 0) // WAVE_SECONDS * WAVE_SECONDS

    @cached_property
    def typical_orders(self) -> Orders:
        return Orders.joined(self.typical_days)

    @cached_property
    def fingerprint(self) -> str:
        """Of the typical days."""
        return fingerprint(*(column for day in self.typical_days for column in day.columns()))


@dataclass(frozen=True, eq=False)
class Wave:
    """The orders that are open when vehicles leave at `now`. It holds nothing of the future.

    Attributes:
        ids: the orders' names in a user's file.
    """

    outlook: Outlook
    orders: Orders
    now: int
    purpose: Purpose = Purpose.DECISION
    ids: Sequence[str] | None = None
    derived: dict[str, np.ndarray] = field(default_factory=dict, repr=False)

    def __len__(self) -> int:
        return len(self.orders)

    @property
    def network(self) -> Network:
        return self.outlook.network

    @cached_property
    def must_leave(self) -> np.ndarray:
        return self.outlook.last_departure(self.orders, self.now) == self.now

    @cached_property
    def waves_to_come(self) -> float:
        """How many later waves bring orders on typical days, up to `FARTHEST_WAVE`."""
        last = self.outlook.typical_orders.release.max(initial=self.now)
        return min(float(last - self.now) / WAVE_SECONDS, FARTHEST_WAVE)

    def name_of(self, order: int) -> str:
        return str(self.orders.number[order]) if self.ids is None else self.ids[order]


@dataclass(frozen=True, eq=False)
class Day:
    """All the orders of one day, by order of release."""

    name: str
    outlook: Outlook
    orders: Orders
    purpose: Purpose = Purpose.DECISION

    @cached_property
    def fingerprint(self) -> str:
        outlook = self.outlook
        known = outlook.network.fingerprint, outlook.final_departure
        return fingerprint(*known, *self.orders.columns())


def fingerprint(*values: Any) -> str:
    digest = hashlib.sha256()
    for value in values:
        digest.update(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
        digest.update(b"|")
    return digest.hexdigest()


def next_wave(seconds: Any) -> Any:
    """The first full hour that is not before this time, or before each of an array's."""
    return -(-seconds // WAVE_SECONDS) * WAVE_SECONDS


def clock_time(seconds: int) -> str:
    """Such as 9:05, or 9:05:30."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * bool(seconds % 60)
