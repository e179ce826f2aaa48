"""`inferopt solve`: routes that serve every order, with no later wave."""

from collections.abc import Callable
from pathlib import Path

import numpy as np

from inferopt.problems.contract import Solution
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.files import why_unservable
from inferopt.problems.dispatch.instance import MAX_OPEN_ORDERS, Outlook, Wave
from inferopt.problems.dispatch.reference_oracle import require_pyvrp, solve_with_pyvrp
from inferopt.problems.dispatch.search import make_task, search_for
from inferopt.problems.dispatch.simulation.checker import driving_time
from inferopt.problems.support.errors import InputError

#: × the square of the number of orders. Small instances so end long before their time limit.
MAX_ITERATIONS = 200


def every_customer(path: Path) -> Wave:
    """A network's customers, as one wave that leaves when the depot opens."""
    network = read_network(path)
    customers = network.customers
    if len(customers) > MAX_OPEN_ORDERS:
        raise InputError(f"{path} is over the limit of {MAX_OPEN_ORDERS:,} customers to route")
    for index in np.flatnonzero(network.latest_departure(customers) < customers.release).tolist():
        reason = why_unservable(network, customers, index)
        raise InputError(f"{path}, node {customers.number[index]}: {reason}")
    return Wave(Outlook(network, [], network.opens), customers, network.opens)


def methods(seed: int) -> dict[str, Callable[[Wave, float], Solution]]:
    """Both are heuristics, so neither gives a bound."""

    def search(wave: Wave, seconds: float) -> Solution:
        task = make_task(wave.network, wave.orders, wave.now, wave.now)
        routes = search_for(task, seconds, MAX_ITERATIONS * len(wave) ** 2, seed)
        return Solution(routes, driving_time(routes, wave))

    def pyvrp(wave: Wave, seconds: float) -> Solution:
        require_pyvrp()
        from pyvrp.stop import MaxIterations, MaxRuntime, MultipleCriteria

        stop = MultipleCriteria([MaxRuntime(seconds), MaxIterations(1000 * len(wave))])
        routes = solve_with_pyvrp(wave, np.zeros(len(wave)), stop, seed)
        return Solution(routes, driving_time(routes, wave))

    return {"search": search, "pyvrp": pyvrp}
