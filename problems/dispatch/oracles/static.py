"""`inferopt solve`: routes that serve every order, with no later wave."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from inferopt.problems.contract import Solution
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.instance import MAX_OPEN_ORDERS, Outlook, Routes, Wave
from inferopt.problems.dispatch.oracles.reference import require_pyvrp, solve_with_pyvrp
from inferopt.problems.dispatch.reading.order_tables import why_unservable
from inferopt.problems.dispatch.search import make_task, search_for
from inferopt.problems.dispatch.search.effort import Effort
from inferopt.problems.dispatch.simulation.checker import check
from inferopt.problems.support.deadline import Deadline
from inferopt.problems.support.errors import InputError

#: × the square of the number of orders. Small instances so end long before their time limit.
MAX_ITERATIONS = 200
# Under a firm's rules, of one search.
_MOST_ITERATIONS = 1_000_000


def every_customer(path: Path, is_strict: bool = True) -> Wave:
    """A network's customers, as one wave that leaves when the depot opens.

    If it `is_strict`, a customer that no route can serve is an error.
    """
    network = read_network(path)
    customers = network.customers
    if len(customers) > MAX_OPEN_ORDERS:
        raise InputError(f"{path} is over the limit of {MAX_OPEN_ORDERS:,} customers to route")
    is_late = network.latest_departure(customers) < customers.release
    for index in np.flatnonzero(is_late & is_strict).tolist():
        reason = why_unservable(network, customers, index)
        raise InputError(f"{path}, node {customers.number[index]}: {reason}")
    return Wave(Outlook(network, [], network.opens), customers, network.opens)


def methods(seed: int) -> dict[str, Callable[[Wave, float], Solution]]:
    """Both are heuristics, so neither gives a bound."""

    def search(wave: Wave, seconds: float) -> Solution:
        if wave.outlook.firm is None:
            task = make_task(wave.network, wave.orders, wave.now, wave.now)
            return _priced(search_for(task, seconds, MAX_ITERATIONS * len(wave) ** 2, seed), wave)
        return _priced(_within(seconds, wave, seed), wave)

    def pyvrp(wave: Wave, seconds: float) -> Solution:
        require_pyvrp()
        from pyvrp.stop import MaxIterations, MaxRuntime, MultipleCriteria

        stop = MultipleCriteria([MaxRuntime(seconds), MaxIterations(1000 * len(wave))])
        routes = solve_with_pyvrp(wave, np.zeros(len(wave)), stop, seed)
        return _priced(routes, wave)

    return {"search": search, "pyvrp": pyvrp}


def _within(seconds: float, wave: Wave, seed: int) -> Routes:
    """The best of ever longer searches, for as long as the next one is likely to fit."""
    deadline, found, iterations = Deadline(seconds), list[Routes](), 1000
    while True:
        before = deadline.left
        found.append(Effort(iterations=iterations, seed=seed).route(wave, np.zeros(len(wave))))
        iterations *= 3
        if deadline.left < 3 * (before - deadline.left) or iterations > _MOST_ITERATIONS:
            return min(found, key=lambda routes: check(routes, wave).cost)


def _priced(routes: Routes, wave: Wave) -> Solution:
    return Solution(routes, wave.outlook.reported(check(routes, wave).cost))
