"""An arc's features: the paper's 20, then the cost of the delay that it would pass on."""

import numpy as np

from inferopt.problems.modelling.quantiles import quantiles
from inferopt.problems.vehicle_scheduling.delays import (
    DEPOT,
    added_delays,
    carried_delays,
    one_step_delays,
)
from inferopt.problems.vehicle_scheduling.graph import DAY_MINUTES, TaskGraph
from inferopt.problems.vehicle_scheduling.padding import padded

DECILES = np.arange(1, 10) / 10
THRESHOLDS = (-100, -50, -20, -10, 0, 10, 50, 200, 500)
INHERITED_MINUTES = (0.0, 10.0, 30.0)
_PAPERS = 2 + len(DECILES) + len(THRESHOLDS)
FEATURE_COUNTS = {"paper": _PAPERS, "extended": _PAPERS + len(INHERITED_MINUTES)}
FEATURE_COUNTS["two_pass"] = FEATURE_COUNTS["extended"] + 3
FIRST_PASS_MINUTES = 10.0
# Slacks held at a time, as all of a large timetable's would not fit in memory.
_CHUNK_SIZE = 2**17


def arc_features(timetable: TaskGraph) -> np.ndarray:
    """The length, the vehicle cost, the slack's deciles and distribution function, and our own.

    Here slack(u, v) = realised start of v − (realised end of u + nominal travel time).
    """
    size, scenarios = len(timetable), timetable.scenarios
    tails, heads = timetable.links
    length = np.concatenate([timetable.travel[tails, heads], *timetable.depot_travel])
    # The depot is one more task, which ends when the day opens and starts when it closes.
    tasks, depot = np.arange(size), np.full(size, size)
    tails, heads = np.concatenate([tails, depot, tasks]), np.concatenate([heads, tasks, depot])
    opens = np.full(scenarios, timetable.depot_opens)
    ends = np.vstack([timetable.end[:, None] + timetable.end_delay, opens])
    starts = np.vstack([timetable.start[:, None] + timetable.start_delay, opens + DAY_MINUTES])

    features = np.zeros((len(length), FEATURE_COUNTS["extended"]), np.float32)
    features[:, 0] = length
    features[:, 1] = timetable.vehicle_cost * (tails == size)
    step = max(1, _CHUNK_SIZE // scenarios)
    for first in range(0, len(length), step):
        arcs = slice(first, first + step)
        slack = starts[heads[arcs]] - ends[tails[arcs]] - length[arcs, None]
        features[arcs, 2:_PAPERS] = _describe(slack)
    for column, inherited in enumerate(INHERITED_MINUTES, start=_PAPERS):
        passed_on = one_step_delays(timetable.delays, *timetable.links, inherited)
        features[: len(passed_on), column] = timetable.delay_cost * passed_on
    return features


def second_pass_features(timetable: TaskGraph) -> np.ndarray:
    """The cost of the delay that a link passes on, among the routes of a first pass.

    Its columns count what the link's first task inherits there, what its second task passes further
    on, and both.
    """
    delays, (tails, heads) = timetable.delays, timetable.links
    first_pass = padded(timetable, FIRST_PASS_MINUTES)
    late, inherited = carried_delays(delays, first_pass)
    no_routes, on_time = np.full(len(timetable), DEPOT), np.zeros_like(inherited)
    views = (no_routes, inherited), (first_pass, on_time), (first_pass, inherited)
    features = np.zeros((timetable.arc_count, len(views)), np.float32)
    for column, (after, before) in enumerate(views):
        added = added_delays(delays, after, late, before, tails, heads)
        features[: len(added), column] = timetable.delay_cost * added
    return features


def _describe(slack: np.ndarray) -> np.ndarray:
    # Stored by scenario, so that counting runs along memory.
    ordered = np.asfortranarray(np.sort(slack, axis=1), np.float32)
    shares = [(ordered <= threshold).mean(1, dtype=np.float32) for threshold in THRESHOLDS]
    return np.column_stack([quantiles(ordered, DECILES), *shares])
