"""Classical methods. Each finishes a dispatching rule, whatever the time limit."""

import numpy as np

from inferopt.problems.contract import Solution
from inferopt.problems.machine_scheduling.decoder import iterate_release_dates
from inferopt.problems.machine_scheduling.dispatch import dispatch
from inferopt.problems.machine_scheduling.instance import TOLERANCE, Jobs
from inferopt.problems.machine_scheduling.tree_search.beam import recovering_beam_search
from inferopt.problems.machine_scheduling.tree_search.nodes import space_of
from inferopt.problems.machine_scheduling.tree_search.search import search
from inferopt.problems.machine_scheduling.tree_search.windows import resolve_windows
from inferopt.problems.modelling.proofs import SUM_ROUNDING, unless_too_coarse
from inferopt.problems.support.deadline import Deadline

# A search holds n² bits, and takes n² steps even with a beam of one.
MAX_SEARCHED_JOBS = 20_000
# Partial schedules × jobs that a search may hold, which keeps it near a gigabyte.
_MAX_NODES = 100_000_000
# Narrow searches come first, as a good schedule prunes the wide one.
_WIDTHS = (8, 256, 4096, _MAX_NODES)


def spt(jobs: Jobs, time_limit: float) -> Solution:
    return _solution(jobs, dispatch(*jobs.times, False))


def srpt(jobs: Jobs, time_limit: float) -> Solution:
    """In the order in which they end if the shortest remaining one may always interrupt."""
    return _solution(jobs, jobs.preemptive.completion.argsort(kind="stable"))


def rdia(jobs: Jobs, time_limit: float) -> Solution:
    deadline = Deadline(time_limit)
    return _solution(jobs, iterate_release_dates(jobs, dispatch(*jobs.times, True), deadline))


def rbs(jobs: Jobs, time_limit: float) -> Solution:
    """Falls back on the APRTF rule if the search cannot finish."""
    searchable = len(jobs) <= MAX_SEARCHED_JOBS
    found = recovering_beam_search(jobs, Deadline(time_limit)) if searchable else None
    return _solution(jobs, dispatch(*jobs.times, True) if found is None else found)


def matheuristic(jobs: Jobs, time_limit: float) -> Solution:
    deadline = Deadline(time_limit)
    starts = [method(jobs, time_limit / 3).decision for method in (rbs, rdia)]
    return _solution(jobs, resolve_windows(jobs, min(starts, key=jobs.cost), deadline))


def exact(jobs: Jobs, time_limit: float) -> Solution:
    deadline = Deadline(time_limit)
    best = rdia(jobs, time_limit)
    if best.optimal or len(jobs) > MAX_SEARCHED_JOBS:
        return best
    space = space_of(*jobs.times)
    for width in _WIDTHS:
        cutoff = (best.cost - jobs.offset) * (1 - TOLERANCE)
        found = search(space, cutoff, min(width, _MAX_NODES // len(jobs)), deadline)
        schedule = min([best.decision, *found.schedules], key=jobs.cost)
        best = _solution(jobs, schedule, max(best.bound or 0, found.bound + jobs.offset))
        if best.optimal or deadline.passed:
            break
    return best


def _solution(jobs: Jobs, schedule: np.ndarray, bound: float = 0.0) -> Solution:
    cost, bound = jobs.cost(schedule), max(bound, jobs.srpt_bound)
    tolerance = 2 * (TOLERANCE * (cost - jobs.offset) + np.spacing(cost))
    optimal = cost - bound <= tolerance
    found = Solution(schedule, cost, cost if optimal else float(bound), bool(optimal))
    if cost <= jobs.srpt_bound:  # that proof involves no search, and so only rounding
        tolerance = SUM_ROUNDING * (cost - jobs.offset)
    return unless_too_coarse(found, tolerance, jobs.processing)


METHODS = {method.__name__: method for method in (exact, spt, srpt, rdia, rbs, matheuristic)}
