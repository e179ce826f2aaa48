"""What the encoder sees of each job. Every set takes O(n log n)."""

import numpy as np

from inferopt.layers.support.kernels import kernel
from inferopt.problems.machine_scheduling.dispatch import dispatch
from inferopt.problems.machine_scheduling.instance import Jobs, completions, positions

# Differences of position beyond this say no more.
_FURTHEST = 8


def paper_features(jobs: Jobs) -> np.ndarray:
    """The 27 of Parmentier and T'kindt (2021). Ties in a rank go by order of release."""
    r, p, srpt = jobs.release, jobs.processing, jobs.preemptive
    finish_order = srpt.completion.argsort(kind="stable")
    columns = [(_rank(values) + 1) / len(jobs) for values in (p, r, r + p)]
    columns += [_share(_ratio(r, p)), _share(_ratio(p, r))]
    columns += [_ratio(top, bottom.sum()) for bottom in (r, p, r + p) for top in (r, p, r + p)]
    columns += [_share(_ratio(srpt.left, bottom)) for bottom in (1.0, srpt.preemptor_duration, p)]
    for values in (r, p):
        decile = 10 * np.searchsorted(np.sort(values), values) // len(jobs)
        columns += [decile, _share(values / (decile + 1))]
    columns += [_share(srpt.preemptions), (positions(finish_order) + 1) / len(jobs)]
    levels = [np.unique(values, return_inverse=True)[1] for values in (p, r)]
    for ranks in (*levels, *(level.max() - level for level in levels)):
        columns.append(_share(_earlier_and_lower(finish_order, ranks)))
    return np.array(columns, np.float32).T.copy()


def scaled_paper_features(jobs: Jobs) -> np.ndarray:
    """Each of the 27 over its mean size in the instance, so that none shrinks as jobs are added."""
    features = paper_features(jobs)
    sizes = np.abs(features).mean(0)
    return features / np.where(sizes > 0, sizes, 1)


def local_features(jobs: Jobs) -> np.ndarray:
    """A job's surroundings in the `spt` schedule, in terms that no size or unit of time changes."""
    (r, p), srpt = jobs.times, jobs.preemptive
    unit, schedule = p.mean() or 1.0, dispatch(r, p, False)
    place, ends = positions(schedule), completions(r, p, schedule, 0.0)
    start = ends[place] - p
    others = [positions(dispatch(r, p, True)), _rank(srpt.completion), _rank(srpt.start)]
    shifts = [np.clip(other - place, -_FURTHEST, _FURTHEST) for other in others]
    idle = np.maximum(r[schedule] - np.append(0, ends[:-1]), 0)
    breaks = np.append(np.flatnonzero(idle > 1e-9 * unit), len(jobs))
    # What idle time costs depends on how many jobs follow before the machine next rests.
    followers = breaks[np.searchsorted(breaks, place, side="right")] - place
    times = [
        p,
        start - r,
        srpt.left,
        srpt.preemptor_duration,
        idle[place],
        srpt.completion - ends[place],
    ]
    of_job = [*(np.arcsinh(np.clip(time / unit, -10, 10)) for time in times), *shifts]
    of_job += [np.minimum(srpt.preemptions, 3), np.log(np.minimum(followers, 50))]
    before, after = (schedule[np.clip(place + step, 0, len(jobs) - 1)] for step in (-1, 1))
    columns = [*of_job, *(column[side] for side in (before, after) for column in of_job)]
    return np.array(columns, np.float32).T.copy()


FEATURE_SETS = {
    "local": (local_features, 33),
    "paper": (paper_features, 27),
    "paper_scaled": (scaled_paper_features, 27),
}


def _rank(values: np.ndarray) -> np.ndarray:
    return positions(values.argsort(kind="stable"))


def _ratio(top: np.ndarray, bottom: np.ndarray | float) -> np.ndarray:
    """0 where the divisor is."""
    return np.divide(top, bottom, out=np.zeros(len(top)), where=np.asarray(bottom) != 0)


def _share(values: np.ndarray) -> np.ndarray:
    return _ratio(values, values.sum())


@kernel
def _earlier_and_lower(order: np.ndarray, levels: np.ndarray) -> np.ndarray:
    """For each job, how many before it in `order` have a lower level, by a Fenwick tree."""
    tree, counts = np.zeros(len(order) + 1, np.int32), np.zeros(len(order))
    for job in order:
        node = levels[job]
        while node > 0:
            counts[job] += tree[node]
            node -= node & -node
        node = levels[job] + 1
        while node < len(tree):
            tree[node] += 1
            node += node & -node
    return counts
