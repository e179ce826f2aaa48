"""Ruin and recreate under annealing, for a limited fleet. Every prize is finite."""

import numpy as np

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.dispatch.instance import Routes
from inferopt.problems.dispatch.search.plan import IS_PENDING, NOT_SAVED, UNSERVED, uniform
from inferopt.problems.dispatch.search.task import Task
from inferopt.problems.dispatch.search.trips import (
    BACK,
    DUE,
    EARLIEST_BACK,
    LATEST,
    LEAVES,
    LOAD,
    PENDING,
    REST,
    SAVED_SIZE,
    SIZE,
    STOP,
    TOUCHED,
    Slots,
    Trips,
    end_iteration,
    make_pending,
    no_trips,
    put_in,
    refresh,
    take_out,
    time_cost,
    total_value,
    trip_kernel,
)

# The first and the last temperature, as shares of a typical leg.
_HOT, _COLD = 0.6, 0.02
_MAX_STRINGS, _MAX_STRING_LENGTH, _MAX_UNSERVED = 3, 8, 12
# How often a trip is begun whatever it costs and displaces, and how often a place is overlooked.
_NEW_TRIP_CHANCE, _BLINK_CHANCE = 0.15, 0.02
# Iterations between two looks at Ctrl-C.
_ROUND = 5000


def search_trips(
    task: Task, fleet: Slots, iterations: int, seed: int = 0, chains: int = 1
) -> dict[int, Routes]:
    """By the time of a wave, a route for each van. Waves at which none leaves are left out.

    The routes collect the most prizes, less driving time, fixed costs and the price of time away.
    They depend on the arguments alone, and not on the number of cores.
    """
    if len(fleet.van) == 0 or len(task.open) == 1:
        return {}
    each = -(-iterations // chains)

    def run(number: int) -> tuple[float, np.ndarray]:
        state = np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)
        trips, value = no_trips(task, fleet, state[0]), 0.0
        best = np.full((2, len(task.open)), UNSERVED, np.int32)  # each order's slot and place
        for done in range(0, each, _ROUND):
            count = min(_ROUND, each - done)
            shares = done / each, (done + count) / each
            hot, cold = (task.typical_leg * _HOT * (_COLD / _HOT) ** share for share in shares)
            value = _anneal(task, fleet, trips, done, count, hot, cold, best, value)
        return value, best

    _, (slot_of, places) = min(thread_map(run, range(chains)), key=lambda found: found[0])
    waves: dict[int, Routes] = {}
    slots, times, vans = slot_of.tolist(), fleet.time.tolist(), fleet.van.tolist()
    for order in np.argsort(places, kind="stable").tolist():
        if (slot := slots[order]) != UNSERVED:
            if (time := times[slot]) not in waves:
                waves[time] = [[] for _ in fleet.end]
            waves[time][vans[slot]].append(order - 1)
    return waves


@trip_kernel
def _anneal(
    task: Task,
    fleet: Slots,
    trips: Trips,
    done: int,
    iterations: int,
    hot: float,
    cold: float,
    best: np.ndarray,
    best_value: float,
) -> float:
    for slot in range(len(fleet.van)):
        refresh(task, fleet, trips, slot)
    value, temperature, cooling = total_value(fleet, trips), hot, (cold / hot) ** (1 / iterations)
    for iteration in range(done, done + iterations):
        _ruin_and_recreate(task, fleet, trips, iteration == 0)
        new_value = total_value(fleet, trips)
        is_kept = new_value - value < -temperature * np.log(1 - uniform(trips))
        end_iteration(task, fleet, trips, is_kept)
        value, temperature = new_value if is_kept else value, temperature * cooling
        if value < best_value - 1e-6:
            best_value = value
            for order in range(len(task.open)):
                best[0, order] = trips.slot_of[order]
            for slot in range(len(fleet.van)):
                for place in range(1, trips.slots[slot, SIZE] + 1):
                    best[1, trips.places[slot, place, STOP]] = place
    return best_value


@trip_kernel
def _ruin_and_recreate(task: Task, fleet: Slots, trips: Trips, is_first: bool) -> None:
    centre = 1 + int(uniform(trips) * (len(task.open) - 1))
    _remove_strings(task, fleet, trips, centre)
    unserved = 1 + int(uniform(trips) * _MAX_UNSERVED)
    for order in task.neighbours[centre]:
        if unserved and trips.slot_of[order] == UNSERVED:
            make_pending(trips, order)
            unserved -= 1
    for order in range(1, len(task.open) * is_first):
        if trips.slot_of[order] == UNSERVED:
            make_pending(trips, order)
    if uniform(trips) < _NEW_TRIP_CHANCE and trips.slot_of[centre] == IS_PENDING:
        _begin_trip(task, fleet, trips, centre)
    _sort_pending(task, trips, centre)
    # Orders that pay only together get in one by one, at a loss.
    allowance = np.inf if uniform(trips) < 0.2 else 2 * task.typical_leg * uniform(trips) ** 3
    for order in trips.pending[: trips.counters[PENDING]]:
        if trips.slot_of[order] == IS_PENDING:
            _insert(task, fleet, trips, order, task.prize[order] + allowance)
    for index in range(trips.counters[TOUCHED]):
        _drop_unprofitable(task, fleet, trips, trips.touched[index])


@trip_kernel
def _remove_strings(task: Task, fleet: Slots, trips: Trips, centre: int) -> None:
    """Take a run of consecutive orders out of each of a few trips that pass near `centre`."""
    strings = 1 + int(uniform(trips) * _MAX_STRINGS)
    for order in task.neighbours[centre]:
        slot = trips.slot_of[order]
        if strings and slot >= 0 and trips.slots[slot, SAVED_SIZE] == NOT_SAVED:
            size, place = trips.slots[slot, SIZE], 1
            length = 1 + int(uniform(trips) * min(size, _MAX_STRING_LENGTH))
            length = size if uniform(trips) < 0.1 else length
            while trips.places[slot, place, STOP] != order:
                place += 1
            lowest, highest = max(1, place - length + 1), min(place, size - length + 1)
            start = lowest + int(uniform(trips) * (highest - lowest + 1))
            take_out(task, fleet, trips, slot, start, length, True)
            strings -= 1


@trip_kernel
def _begin_trip(task: Task, fleet: Slots, trips: Trips, order: int) -> None:
    """In a random slot that could serve the order, in place of the van's trips at that time."""
    chosen, back, seen = -1, 0, 0
    for slot in range(len(fleet.van)):
        van, start = (
            fleet.van[slot],
            max(fleet.time[slot] + task.outward[0, order], task.open[order]),
        )
        its_back = start + task.service[order] + task.inward[0, order]
        fits = task.release[order] <= fleet.time[slot] <= task.deadline[order]
        fits &= task.demand[order] <= fleet.capacity[van]
        if fits and start <= task.close[order] and its_back <= min(fleet.end[van], task.close[0]):
            seen += 1
            if uniform(trips) * seen < 1:
                chosen, back = slot, its_back
    if chosen < 0:
        return
    van = fleet.van[chosen]
    for slot in range(fleet.first[van], fleet.first[van + 1]):
        overlaps = fleet.time[slot] < back and trips.slots[slot, BACK] > fleet.time[chosen]
        if trips.slots[slot, SIZE] and (overlaps or slot == chosen):
            take_out(task, fleet, trips, slot, 1, trips.slots[slot, SIZE], True)
    put_in(task, fleet, trips, order, chosen, 0)


@trip_kernel
def _sort_pending(task: Task, trips: Trips, centre: int) -> None:
    """By one of several rules, drawn at random."""
    rule = int(uniform(trips) * 7)
    for index in range(trips.counters[PENDING]):
        order, key = trips.pending[index], uniform(trips)
        if rule == 0:
            key -= task.outward[0, order]
        elif rule == 1:
            key += task.outward[centre, order]
        elif rule == 2:
            key += task.close[order]
        elif rule == 3:
            key -= task.prize[order]
        elif rule == 4:
            key += task.service[order] + task.outward[0, order] - task.prize[order]
        place = index
        while place > 0 and trips.keys[place - 1] > key:
            trips.keys[place], trips.pending[place] = (
                trips.keys[place - 1],
                trips.pending[place - 1],
            )
            place -= 1
        trips.keys[place], trips.pending[place] = key, order


@trip_kernel
def _insert(task: Task, fleet: Slots, trips: Trips, order: int, worth: float) -> None:
    """At its cheapest place, if that costs less than it is worth."""
    best_slot, best_place, opens, closes = -1, 0, task.open[order], task.close[order]
    to_order, from_order, service = task.inward[order], task.outward[order], task.service[order]
    for slot in range(len(fleet.van)):
        van, size, due = fleet.van[slot], trips.slots[slot, SIZE], trips.slots[slot, DUE]
        is_too_heavy = trips.slots[slot, LOAD] + task.demand[order] > fleet.capacity[van]
        if (
            not task.release[order] <= fleet.time[slot] <= min(task.deadline[order], due)
            or is_too_heavy
        ):
            continue
        places, opening = trips.places[slot], fleet.fixed_cost[van] * (not trips.is_used[van])
        before = time_cost(fleet, slot, trips.slots[slot, BACK])
        for place in range(size + 1):
            here, there = places[place, STOP], places[place + 1, STOP]
            start = max(places[place, LEAVES] + to_order[here], opens)
            arrives = start + service + from_order[there]
            back = max(arrives + places[place + 1, REST], places[place + 1, EARLIEST_BACK])
            if start <= closes and arrives <= places[place + 1, LATEST] and back <= due:
                cost = opening + to_order[here] + from_order[there] - task.outward[here, there]
                cost += time_cost(fleet, slot, back) - before
                if cost < worth and uniform(trips) > _BLINK_CHANCE:
                    best_slot, best_place, worth = slot, place, cost
    if best_slot < 0:
        trips.slot_of[order] = UNSERVED
    else:
        put_in(task, fleet, trips, order, best_slot, best_place)


@trip_kernel
def _drop_unprofitable(task: Task, fleet: Slots, trips: Trips, slot: int) -> None:
    """Each order whose prize is less than it costs, and then the trip if the rest do not pay."""
    places = trips.places[slot]
    for place in range(trips.slots[slot, SIZE], 0, -1):
        here, order, there = places[place - 1, STOP], places[place, STOP], places[place + 1, STOP]
        arrives = places[place - 1, LEAVES] + task.outward[here, there]
        back = max(arrives + places[place + 1, REST], places[place + 1, EARLIEST_BACK])
        saved = task.outward[here, order] + task.outward[order, there] - task.outward[here, there]
        saved += time_cost(fleet, slot, trips.slots[slot, BACK]) - time_cost(fleet, slot, back)
        if saved > task.prize[order]:
            take_out(task, fleet, trips, slot, place, 1, False)
    if trips.slots[slot, SIZE] and trips.value[slot] > 0:
        take_out(task, fleet, trips, slot, 1, trips.slots[slot, SIZE], False)
