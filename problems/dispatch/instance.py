"""Networks, orders, waves and days. Times are whole seconds, and node 0 is the depot."""

import hashlib
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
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

#: Each route lists its orders by their place in the wave, in the order of visit. With a fleet there
#: is one for each van, which is empty if the van does not leave.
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

    def at_waves(self, wave_seconds: int) -> "Orders":
        """With each release put off to a wave."""
        return replace(self, release=next_wave(self.release, wave_seconds))

    def columns(self) -> list[np.ndarray]:
        window = self.open, self.close
        return [self.location, *window, self.demand, self.service, self.release, self.number]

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
class Fleet:
    """One entry for each van, as things stand at some time of the day.

    Attributes:
        ready: when it is next at the depot. In the morning, that is when its shift starts.
        end: when it must be back for the last time.
        fixed_cost: what its next trip adds, in seconds of driving: 0 once it has been out.
    """

    names: tuple[str, ...]
    capacity: np.ndarray
    ready: np.ndarray
    end: np.ndarray
    fixed_cost: np.ndarray

    def __len__(self) -> int:
        return len(self.names)

    def at_depot(self, now: int) -> np.ndarray:
        """Whether each van can leave now."""
        return (self.ready <= now) & (now < self.end)

    def after(self, backs: Mapping[int, int]) -> "Fleet":
        """Once some vans have left, with the times at which they are back."""
        ready, fixed_cost = self.ready.copy(), self.fixed_cost.copy()
        ready[list(backs)], fixed_cost[list(backs)] = list(backs.values()), 0
        return replace(self, ready=ready, fixed_cost=fixed_cost)


@dataclass(frozen=True, eq=False)
class Firm:
    """A firm's own rules, under which an order may go unserved. Costs are in seconds of driving.

    Attributes:
        fleet: as the day begins. With None, there are as many vans as are needed.
        money_per_second: turns a cost into money, if the firm counts in that.
        load_unit: the whole units of a demand or a capacity in one of the firm's.
    """

    wave_seconds: int = WAVE_SECONDS
    fleet: Fleet | None = None
    unserved_cost: float = 0.0
    money_per_second: float | None = None
    load_unit: int = 1

    @cached_property
    def fingerprint(self) -> str:
        """Of all that a decision depends on."""
        vans = [] if self.fleet is None else list(vars(self.fleet).values())[1:]
        return fingerprint(self.wave_seconds, self.unserved_cost, *vans)


@dataclass(frozen=True, eq=False)
class Outlook:
    """What a dispatcher knows before a day begins.

    Attributes:
        typical_days: the orders of other days, which show what may still come.
        final_departure: the wave at which every open order must leave, if there is one.
        firm: its own rules, or None for the competition's.
    """

    network: Network
    typical_days: Sequence[Orders]
    final_departure: int | None
    firm: Firm | None = None

    @property
    def wave_seconds(self) -> int:
        """From one wave to the next."""
        return WAVE_SECONDS if self.firm is None else self.firm.wave_seconds

    @property
    def fleet(self) -> Fleet | None:
        """As the day begins, if it is limited."""
        return None if self.firm is None else self.firm.fleet

    @property
    def unserved_cost(self) -> float:
        """In seconds of driving."""
        return 0.0 if self.firm is None else self.firm.unserved_cost

    def under(self, firm: Firm | None) -> "Outlook":
        """With a firm's rules. Its largest van and its latest shift become the network's limits."""
        if firm is None:
            return self
        network, final = self.network, self.final_departure
        if (fleet := firm.fleet) is not None:
            horizon = min(network.horizon, int(fleet.end.max()))
            network, final = (
                replace(network, capacity=int(fleet.capacity.max()), horizon=horizon),
                None,
            )
        days = [day.at_waves(firm.wave_seconds) for day in self.typical_days]
        return Outlook(network, days, final and next_wave(final, firm.wave_seconds), firm)

    def reported(self, seconds: float) -> float:
        """A cost in the unit of the reports: the firm's money, or else seconds of driving."""
        return seconds * ((self.firm and self.firm.money_per_second) or 1)

    def last_departure(self, orders: Orders, now: int | np.ndarray) -> np.ndarray:
        """The wave, from `now` on, at which each order must leave."""
        latest = self.network.latest_departure(orders)
        if self.final_departure is not None:
            latest = np.minimum(latest, self.final_departure)
        return now + np.maximum(latest - now, 0) // self.wave_seconds * self.wave_seconds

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
        vans: a limited fleet, as it stands now.
    """

    outlook: Outlook
    orders: Orders
    now: int
    purpose: Purpose = Purpose.DECISION
    ids: Sequence[str] | None = None
    derived: dict[str, np.ndarray] = field(default_factory=dict, repr=False)
    vans: Fleet | None = None

    def __len__(self) -> int:
        return len(self.orders)

    @property
    def network(self) -> Network:
        return self.outlook.network

    @property
    def van_count(self) -> int:
        """0 if the fleet is unlimited. θ has an entry for each order, and then for each van."""
        return 0 if self.vans is None else len(self.vans)

    @cached_property
    def is_priced(self) -> np.ndarray:
        """Whether each entry of θ can change the decision."""
        if self.vans is None:
            return ~self.must_leave
        can_go = self.vans.at_depot(self.now)
        return np.concatenate([~self.must_leave & can_go.any(), can_go & self.is_reachable.any()])

    @cached_property
    def is_reachable(self) -> np.ndarray:
        """Whether some van could serve each order, if it left now with that alone."""
        in_time = self.network.latest_departure(self.orders) >= self.now
        return in_time & (self.orders.demand <= self.network.capacity)

    @cached_property
    def must_leave(self) -> np.ndarray:
        """Whether the next wave is too late. Under a firm's rules, such an order can be lost."""
        is_last = self.outlook.last_departure(self.orders, self.now) == self.now
        return is_last if self.outlook.firm is None else is_last | ~self.is_reachable

    @cached_property
    def waves_to_come(self) -> float:
        """For how many more hours orders come on typical days, up to `FARTHEST_WAVE`."""
        last = self.outlook.typical_orders.release.max(initial=self.now)
        return min(float(last - self.now) / WAVE_SECONDS, FARTHEST_WAVE)

    def name_of(self, order: int) -> str:
        return str(self.orders.number[order]) if self.ids is None else self.ids[order]


@dataclass(frozen=True, eq=False)
class Day:
    """All the orders of one day, by order of release. `ids` are their names in a user's file."""

    name: str
    outlook: Outlook
    orders: Orders
    purpose: Purpose = Purpose.DECISION
    ids: Sequence[str] | None = None

    @cached_property
    def fingerprint(self) -> str:
        outlook = self.outlook
        known = [outlook.network.fingerprint, outlook.final_departure]
        known += [] if outlook.firm is None else [outlook.firm.fingerprint]
        return fingerprint(*known, *self.orders.columns())


def fingerprint(*values: Any) -> str:
    digest = hashlib.sha256()
    for value in values:
        digest.update(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode())
        digest.update(b"|")
    return digest.hexdigest()


def next_wave(seconds: Any, wave_seconds: int = WAVE_SECONDS) -> Any:
    """The first wave that is not before this time, or before each of an array's."""
    return -(-seconds // wave_seconds) * wave_seconds


def clock_time(seconds: int) -> str:
    """Such as 9:05, or 9:05:30."""
    return f"{seconds // 3600}:{seconds // 60 % 60:02}" + f":{seconds % 60:02}" * bool(seconds % 60)
