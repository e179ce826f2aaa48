"""Simulated annealing over the iterations, for a number of them or for a time."""

import numpy as np
import torch

from inferopt.layers.support.kernels import thread_map
from inferopt.problems.dispatch.instance import Routes
from inferopt.problems.dispatch.search.plan import (
    SIZE,
    SLOTS,
    UNSERVED,
    Plan,
    change_in_value,
    empty_plan,
    end_iteration,
    lean_kernel,
    make_pending,
    undo,
    uniform,
)
from inferopt.problems.dispatch.search.recreate import (
    drop_unprofitable,
    insert_pending,
    sort_pending,
    start_route,
)
from inferopt.problems.dispatch.search.ruin import add_unserved, remove_strings
from inferopt.problems.dispatch.search.task import Task
from inferopt.problems.support.deadline import Deadline

#: The first and the last temperature, as shares of a typical leg.
HOT, COLD = 0.35, 0.02
#: How often an iteration begins a route whatever it costs, as no first order pays for one.
NEW_ROUTE_CHANCE = 0.1
UNSERVED_PER_ITERATION, UNSERVED_PER_NEW_ROUTE = 10, 25
# Iterations between two looks at the clock, and at Ctrl-C.
_ROUND = 2000


class _Chain:
    """One annealing run, with the best routes that it has seen."""

    def __init__(self, task: Task, seed: int, number: int) -> None:
        state = np.random.SeedSequence([seed, number]).generate_state(1, np.uint64)
        self.task, self.plan = task, empty_plan(task, state[0])
        # The routes one after the other, each closed by a 0.
        self.best = np.zeros(2 * len(task.open), np.int32)
        self.best_value = _construct(task, self.plan, self.best)

    def run(self, iterations: int, start: float, end: float) -> None:
        """`start` and `end` say how far the cooling has gone, from 0 to 1."""
        hot, cold = (self.task.typical_leg * HOT * (COLD / HOT) ** done for done in (start, end))
        found = self.best, self.best_value
        self.best_value = _anneal(self.task, self.plan, iterations, hot, cold, *found)

    def routes(self) -> Routes:
        routes: Routes = [[]]
        for index in self.best.tolist():
            if index:
                routes[-1].append(index - 1)
            elif routes[-1]:
                routes.append([])
        return sorted(routes[:-1])


def search(task: Task, iterations: int, seed: int = 0, chains: int = 1) -> Routes:
    """The best routes of `chains` runs, which share the iterations and go side by side on threads.

    The result depends on the arguments alone, and not on the number of cores.
    """
    each = -(-iterations // chains)

    def run(number: int) -> _Chain:
        chain = _Chain(task, seed, number)
        for done in range(0, each, _ROUND):
            count = min(_ROUND, each - done)
            chain.run(count, done / each, (done + count) / each)
        return chain

    return min(thread_map(run, range(chains)), key=lambda chain: chain.best_value).routes()


def search_for(task: Task, seconds: float, max_iterations: int, seed: int = 0) -> Routes:
    """The best routes of one run on each thread, which ends at the first of the two limits."""
    deadline = Deadline(seconds)

    def run(number: int) -> _Chain:
        chain, done, cooled = _Chain(task, seed, number), 0, 0.0
        while cooled < 1:
            chain.run(_ROUND // 10, cooled, cooled)
            done += _ROUND // 10
            cooled = max(
                done / max_iterations, 1 - deadline.left / seconds if seconds < np.inf else 0
            )
        return chain

    chains = thread_map(run, range(torch.get_num_threads()))
    return min(chains, key=lambda chain: chain.best_value).routes()


@lean_kernel
def _construct(task: Task, plan: Plan, best: np.ndarray) -> float:
    """Insert the orders that must be served, then try with all the others."""
    for required in (True, False):
        for order in range(1, len(task.open)):
            if (task.prize[order] == np.inf) == required and task.prize[order] > 0:
                make_pending(plan, order)
        sort_pending(task, plan, 0)
        insert_pending(task, plan, np.inf)
        drop_unprofitable(task, plan)
        if change_in_value(plan) == np.inf:
            undo(task, plan)
        end_iteration(plan)
    return _record(plan, best)


@lean_kernel
def _anneal(
    task: Task,
    plan: Plan,
    iterations: int,
    hot: float,
    cold: float,
    best: np.ndarray,
    best_value: float,
) -> float:
    value, has_prizes = 0.0, False
    for route in range(plan.counters[SLOTS]):
        value += plan.value[route]
    for prize in task.prize[1:]:
        has_prizes |= prize < np.inf
    temperature, cooling = hot, (cold / hot) ** (1 / iterations)
    for _ in range(iterations):
        _ruin_and_recreate(task, plan, has_prizes)
        change = change_in_value(plan)
        if change < -temperature * np.log(1 - uniform(plan)):
            value += change
            if value < best_value - 1e-6:
                best_value = value = _record(plan, best)
        else:
            undo(task, plan)
        end_iteration(plan)
        temperature *= cooling
    return best_value


@lean_kernel
def _ruin_and_recreate(task: Task, plan: Plan, has_prizes: bool) -> None:
    centre = 1 + int(uniform(plan) * (len(task.open) - 1))
    is_new_route = uniform(plan) < (NEW_ROUTE_CHANCE if has_prizes else NEW_ROUTE_CHANCE / 4)
    remove_strings(task, plan, centre)
    allowance = 0.0
    if has_prizes:
        most = UNSERVED_PER_NEW_ROUTE if is_new_route else UNSERVED_PER_ITERATION
        add_unserved(task, plan, centre, most if is_new_route else int(uniform(plan) * (most + 1)))
        # Orders that pay only together get in one by one, at a loss.
        allowance = task.typical_leg * uniform(plan) ** 3
    sort_pending(task, plan, centre)
    if is_new_route and plan.route_of[centre] < UNSERVED:
        start_route(task, plan, centre)
    insert_pending(task, plan, allowance)
    if has_prizes:
        drop_unprofitable(task, plan)


@lean_kernel
def _record(plan: Plan, best: np.ndarray) -> float:
    """Write the plan's routes into `best`, and return their value."""
    length, value = 0, 0.0
    for route in range(plan.counters[SLOTS]):
        if plan.routes[route, SIZE] > 0:
            value += plan.value[route]
            for place in range(1, plan.routes[route, SIZE] + 2):
                best[length] = plan.stops[route, place]
                length += 1
    for place in range(length, len(best)):
        best[place] = 0
    return value
