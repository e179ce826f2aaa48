"""Branch and memorize (Shang et al., 2021), breadth first.

All partial schedules of one length are held together, so each meets every other with the same jobs.
"""

from dataclasses import dataclass

import numpy as np

from inferopt.problems.machine_scheduling.tree_search.nodes import (
    Nodes,
    Space,
    branches,
    children,
    fill_bounds,
    root_of,
    undominated,
)
from inferopt.problems.support.deadline import Deadline

# Nodes × jobs between two looks at the clock.
_WORK_PER_CLOCK_CHECK = 2_000_000


@dataclass(frozen=True)
class Found:
    """The schedules under the cutoff that no other beats. None was missed below `bound`."""

    schedules: list[np.ndarray]
    bound: float


def expand(
    space: Space, nodes: Nodes, depth: int, cutoff: float, deadline: Deadline, followers: int = 0
) -> Nodes | None:
    """The nodes of `depth` jobs whose bounds are under the cutoff, or None if time runs out."""
    size = len(space.release)
    step, pairs = 1 + _WORK_PER_CLOCK_CHECK // size, []
    for first in range(0, len(nodes.job), step):
        if deadline.passed:
            return None
        pairs.append(branches(space, nodes, first, first + step, cutoff))
    nodes = children(space, nodes, np.concatenate(pairs), depth)
    nodes = nodes.take(undominated(nodes, nodes.key.argsort(), size - depth + followers))
    for first in range(0, len(nodes.job), step):
        if deadline.passed:
            return None
        fill_bounds(space, nodes, first, first + step)
    return nodes.take(np.flatnonzero(nodes.bound < cutoff))


def search(
    space: Space, cutoff: float, width: int, deadline: Deadline, followers: int = 0
) -> Found:
    """Keeps the `width` best nodes of each length. `followers` jobs run after all of these."""
    nodes, missed, steps = root_of(space), cutoff, []
    for depth in range(1, len(space.release) + 1):
        deeper = expand(space, nodes, depth, cutoff, deadline, followers)
        if deeper is None:
            return Found([], min(missed, nodes.bound.min()))
        if len(deeper.job) == 0:
            return Found([], missed)
        nodes = deeper
        if len(nodes.job) > width:
            order = nodes.bound.argsort(kind="stable")
            missed, nodes = min(missed, nodes.bound[order[width]]), nodes.take(order[:width])
        steps.append((nodes.parent.astype(np.int32), nodes.job.astype(np.int32)))
    ancestors: np.ndarray = np.arange(len(nodes.job))
    backwards = []
    for parent, job in reversed(steps):
        backwards.append(job[ancestors])
        ancestors = parent[ancestors]
    return Found(list(np.array(backwards[::-1], np.int64).T.copy()), missed)
