"""The trips of a limited fleet under search, with what makes an insertion's test and an undo cheap.

Each van has a *slot* for each wave of its shift, which may hold a trip. A trip must be back before
the van's next one leaves. One wave's decision is the case of a single slot for each van.
"""

from functools import partial
from typing import NamedTuple

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.dispatch.instance import Fleet
from inferopt.problems.dispatch.search.plan import IS_PENDING, NOT_SAVED, UNSERVED
from inferopt.problems.dispatch.search.task import Task

#: These kernels allocate nothing, so they need not count references to their many arrays.
trip_kernel = partial(kernel, _nrt=False)

#: A price on a van's time is for so many seconds away.
SPELL = 1200
#: The least such price, so that of two plans that drive as far, the one that is back sooner wins.
TIE_PRICE = 1.0
# For each place of a trip: its stop, when that is left, and the latest arrival there that keeps the
# later windows. A van that arrives there at t is back at max(t + REST, EARLIEST_BACK).
STOP, LEAVES, LATEST, REST, EARLIEST_BACK = range(5)
# For each slot. DUE is when its trip must be back, or −1 while an earlier trip is out.
SIZE, LOAD, BACK, DUE, SAVED_SIZE = range(5)
TOUCHED, PENDING = range(2)


class Slots(NamedTuple):
    """`van` and `time` are by slot. The others are by van, whose slots begin at `first`.

    `price` is of a second away, which counts until the first wave after the van's return.
    """

    van: np.ndarray
    time: np.ndarray
    first: np.ndarray
    capacity: np.ndarray
    end: np.ndarray
    fixed_cost: np.ndarray
    price: np.ndarray
    wave_seconds: int


class Trips(NamedTuple):
    """A trip begins and ends with the depot, so that its orders are at places 1 to SIZE.

    Attributes:
        value: each trip's driving and time away, less its prizes. It is infinite if it is late.
        is_used: by van.
        slot_of: each order's, or UNSERVED, or IS_PENDING while it waits for insertion.
        touched, saved: the slots that this iteration has changed, and their stops before.
        random: the state of the random numbers.
    """

    places: np.ndarray
    slots: np.ndarray
    value: np.ndarray
    is_used: np.ndarray
    slot_of: np.ndarray
    counters: np.ndarray
    pending: np.ndarray
    touched: np.ndarray
    saved: np.ndarray
    random: np.ndarray
    keys: np.ndarray


def make_slots(vans: Fleet, waves: range, prices: np.ndarray) -> Slots:
    """A slot for each of these waves at which a van is there. `prices` are for a `SPELL`."""
    times = np.array(waves, np.int64)
    van, wave = np.nonzero((vans.ready[:, None] <= times) & (times < vans.end[:, None]))
    first = np.searchsorted(van, np.arange(len(vans) + 1))
    limits = vans.capacity.astype(np.int64), vans.end.astype(np.int64)
    costs = vans.fixed_cost.astype(float), np.asarray(prices, float) / SPELL
    return Slots(van.copy(), times[wave], first, *limits, *costs, waves.step)


def no_trips(task: Task, fleet: Slots, seed: int) -> Trips:
    """Every van stays, and `refresh` has yet to be called on each slot."""
    orders, slots = len(task.open), len(fleet.van)
    longest = int((np.sort(task.demand[1:]).cumsum() <= fleet.capacity.max()).sum())
    trips = Trips(
        places=np.zeros((slots, longest + 2, 5), np.int32),
        slots=np.zeros((slots, 5), np.int64),
        value=np.zeros(slots),
        is_used=np.zeros(len(fleet.end), bool),
        slot_of=np.full(orders, UNSERVED, np.int32),
        counters=np.zeros(2, np.int64),
        pending=np.zeros(orders, np.int32),
        touched=np.zeros(slots, np.int32),
        saved=np.zeros((slots, longest + 2), np.int32),
        random=np.array([seed], np.uint64),
        keys=np.zeros(orders),
    )
    trips.slots[:, SAVED_SIZE] = NOT_SAVED
    return trips


@trip_kernel
def time_cost(fleet: Slots, slot: int, back: int) -> float:
    """Of a trip in this slot that is back then."""
    van, leaves = fleet.van[slot], fleet.time[slot]
    waves = (back - leaves + fleet.wave_seconds - 1) // fleet.wave_seconds
    return fleet.price[van] * min(waves * fleet.wave_seconds, fleet.end[van] - leaves)


@trip_kernel
def refresh(task: Task, fleet: Slots, trips: Trips, slot: int) -> None:
    """Derive a trip's times, load and value from its stops, and then its van's free times."""
    places, size = trips.places[slot], trips.slots[slot, SIZE]
    time, load, value, here = fleet.time[slot], 0, 0.0, 0
    places[0, LEAVES] = time
    for place in range(1, size + 1):
        order = places[place, STOP]
        time = max(time + task.outward[here, order], task.open[order])
        value += (
            task.outward[here, order] - task.prize[order] if time <= task.close[order] else np.inf
        )
        time, load, here = time + task.service[order], load + task.demand[order], order
        places[place, LEAVES], trips.slot_of[order] = time, slot
    back = time + task.outward[here, 0]
    trips.slots[slot, LOAD], trips.slots[slot, BACK] = load, back
    trips.value[slot] = (
        value + task.outward[here, 0] + time_cost(fleet, slot, back) if size else 0.0
    )
    after, latest, rest, earliest_back = 0, task.close[0], 0, 0
    for place in range(size + 1, 0, -1):
        order = places[place, STOP] if place <= size else 0
        if order:
            onward = task.service[order] + task.outward[order, after]
            latest, rest = min(task.close[order], latest - onward), rest + onward
            earliest_back = max(earliest_back, task.open[order] + rest)
        places[place, STOP], places[place, LATEST], after = order, latest, order
        places[place, REST], places[place, EARLIEST_BACK] = rest, earliest_back

    van = fleet.van[slot]
    due, free = fleet.end[van], 0
    for other in range(fleet.first[van + 1] - 1, fleet.first[van] - 1, -1):
        trips.slots[other, DUE] = due
        due = fleet.time[other] if trips.slots[other, SIZE] else due
    trips.is_used[van] = due < fleet.end[van]
    for other in range(fleet.first[van], fleet.first[van + 1]):
        if fleet.time[other] < free:
            trips.slots[other, DUE] = -1
        free = trips.slots[other, BACK] if trips.slots[other, SIZE] else free


@trip_kernel
def total_value(fleet: Slots, trips: Trips) -> float:
    """Infinite if a trip is late, as a removal can make it where a detour is a shortcut."""
    value = 0.0
    for slot in range(len(fleet.van)):
        if trips.slots[slot, SIZE]:
            is_late = trips.slots[slot, BACK] > trips.slots[slot, DUE]
            value += np.inf if is_late else trips.value[slot]
    for van in range(len(fleet.end)):
        value += fleet.fixed_cost[van] * trips.is_used[van]
    return value


@trip_kernel
def touch(trips: Trips, slot: int) -> None:
    """Save a trip before its first change in this iteration."""
    if trips.slots[slot, SAVED_SIZE] == NOT_SAVED:
        trips.slots[slot, SAVED_SIZE] = trips.slots[slot, SIZE]
        for place in range(1, trips.slots[slot, SIZE] + 1):
            trips.saved[slot, place] = trips.places[slot, place, STOP]
        trips.touched[trips.counters[TOUCHED]] = slot
        trips.counters[TOUCHED] += 1


@trip_kernel
def take_out(
    task: Task, fleet: Slots, trips: Trips, slot: int, start: int, count: int, again: bool
) -> None:
    """Remove `count` orders from the place `start` on. They are pending if they get in `again`."""
    touch(trips, slot)
    places = trips.places[slot]
    for place in range(start, trips.slots[slot, SIZE] + 1):
        if place >= start + count:
            places[place - count, STOP] = places[place, STOP]
        elif again:
            make_pending(trips, places[place, STOP])
        else:
            trips.slot_of[places[place, STOP]] = UNSERVED
    trips.slots[slot, SIZE] -= count
    refresh(task, fleet, trips, slot)


@trip_kernel
def put_in(task: Task, fleet: Slots, trips: Trips, order: int, slot: int, after: int) -> None:
    """Insert an order after the place `after`."""
    touch(trips, slot)
    for place in range(trips.slots[slot, SIZE], after, -1):
        trips.places[slot, place + 1, STOP] = trips.places[slot, place, STOP]
    trips.places[slot, after + 1, STOP] = order
    trips.slots[slot, SIZE] += 1
    refresh(task, fleet, trips, slot)


@trip_kernel
def make_pending(trips: Trips, order: int) -> None:
    """It is to be inserted in this iteration."""
    trips.slot_of[order], trips.pending[trips.counters[PENDING]] = IS_PENDING, order
    trips.counters[PENDING] += 1


@trip_kernel
def end_iteration(task: Task, fleet: Slots, trips: Trips, is_kept: bool) -> None:
    """Keep its changes, or undo them."""
    touched = trips.touched[: trips.counters[TOUCHED]]
    if not is_kept:
        for slot in touched:
            for place in range(1, trips.slots[slot, SIZE] + 1):
                trips.slot_of[trips.places[slot, place, STOP]] = UNSERVED
        for slot in touched:
            trips.slots[slot, SIZE] = trips.slots[slot, SAVED_SIZE]
            for place in range(1, trips.slots[slot, SIZE] + 1):
                trips.places[slot, place, STOP] = trips.saved[slot, place]
            refresh(task, fleet, trips, slot)
    for slot in touched:
        trips.slots[slot, SAVED_SIZE] = NOT_SAVED
    trips.counters[TOUCHED] = trips.counters[PENDING] = 0
