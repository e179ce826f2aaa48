"""Partial schedules as nodes of a search: their children, dominance among them, and their bounds.

Sets of jobs are bits, with jobs ranked by processing time so that the lowest bit is the shortest.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from inferopt.layers.support.kernels import kernel

_ONE = np.uint64(1)


class Space(NamedTuple):
    """The jobs of a search. `released[k]` is the set of the first k, and `keys` hash sets."""

    release: np.ndarray
    processing: np.ndarray
    rank: np.ndarray
    by_rank: np.ndarray
    shortest_from: np.ndarray
    released: np.ndarray
    keys: np.ndarray


class Nodes(NamedTuple):
    """Partial schedules of one length. `clock` is when the next job can start at the earliest."""

    parent: np.ndarray
    job: np.ndarray
    done: np.ndarray
    key: np.ndarray
    clock: np.ndarray
    cost: np.ndarray
    bound: np.ndarray

    def take(self, indices: np.ndarray) -> "Nodes":
        """The nodes at these places."""
        return Nodes(*(array[indices] for array in self))


def space_of(release: np.ndarray, processing: np.ndarray) -> Space:
    """What a search looks up about jobs that are in order of release."""
    size, by_rank = len(release), processing.argsort(kind="stable")
    rank = by_rank.argsort()
    bits = np.zeros((size + 1, -(-size // 64)), np.uint64)
    bits[np.arange(1, size + 1), rank // 64] = _ONE << (rank % 64).astype(np.uint64)
    shortest_from = np.minimum.accumulate(np.append(processing, np.inf)[::-1])[::-1].copy()
    keys = np.random.default_rng(0).integers(2**63, size=size)
    return Space(release, processing, rank, by_rank, shortest_from, bits.cumsum(0), keys)


def root_of(space: Space) -> Nodes:
    """The empty schedule, with its bound."""
    parent, job, key = np.zeros((3, 1), np.int64)
    done, clock = space.released[:1].copy(), space.release[:1].copy()
    root = Nodes(parent, job, done, key, clock, np.zeros(1), np.zeros(1))
    fill_bounds(space, root, 0, 1)
    return root


@kernel
def branches(space: Space, nodes: Nodes, first: int, last: int, cutoff: float) -> np.ndarray:
    """The (node, job) pairs worth trying.

    - A released job that is the shortest of all those left goes next.
    - No job waits while another could be done in the meantime.
    - A job yields to one that is no shorter and would end no later.
    - Running a released job before shorter ones raises the bound by the differences in length.
    """
    release, processing = space.release, space.processing
    pairs: list[tuple[int, int]] = []
    for node in range(first, min(last, len(nodes.clock))):
        clock, slack = nodes.clock[node], cutoff - nodes.bound[node]
        released = np.searchsorted(release, clock, side="right")
        first_pair, count, work, previous, shortest = len(pairs), 0, 0.0, -1.0, np.inf
        for word in range(nodes.done.shape[1]):
            ready = space.released[released, word] & ~nodes.done[node, word]
            while ready and slack > 0:
                job = space.by_rank[64 * word + np.int64(trailing_zeros(ready))]
                ready &= ready - _ONE
                shortest = min(shortest, processing[job])
                if count * processing[job] - work >= slack:
                    slack = 0
                elif processing[job] > previous:
                    pairs.append((node, job))
                count, work, previous = count + 1, work + processing[job], processing[job]
                if shortest <= space.shortest_from[released]:
                    slack, released = 0, len(release)
        earliest_end, job = clock + shortest, released
        while count and job < len(release) and release[job] < earliest_end:
            end, yields = release[job] + processing[job], False
            for index in range(first_pair, len(pairs)):
                other = pairs[index][1]
                if processing[other] >= processing[job]:
                    yields |= max(clock, release[other]) + processing[other] <= end
            if not yields:
                pairs.append((node, job))
            earliest_end, job = min(earliest_end, end), job + 1
    found = np.empty((len(pairs), 2), np.int64)
    for index, (node, job) in enumerate(pairs):
        found[index, 0], found[index, 1] = node, job
    return found


@kernel
def children(space: Space, nodes: Nodes, pairs: np.ndarray, depth: int) -> Nodes:
    """`depth` counts the children's jobs. Their bounds are left to fill."""
    parent, job = pairs[:, 0].copy(), pairs[:, 1].copy()
    done, key = nodes.done[parent], nodes.key[parent]
    clock, cost = nodes.clock[parent], nodes.cost[parent]
    for child, added in enumerate(job):
        done[child, space.rank[added] // 64] |= _ONE << np.uint64(space.rank[added] % 64)
        key[child] ^= space.keys[added]
        clock[child] = max(clock[child], space.release[added]) + space.processing[added]
        cost[child] += clock[child]
        if depth < len(space.release):
            clock[child] = max(clock[child], space.release[depth])
    return Nodes(parent, job, done, key, clock, cost, np.zeros(len(job)))


@kernel
def undominated(nodes: Nodes, by_key: np.ndarray, remaining: int) -> np.ndarray:
    """Among nodes with the same jobs, one beats another if it costs no more even when its extra
    time is charged to each remaining job. Of equal nodes, the first is kept."""
    done, clock, cost = nodes.done, nodes.clock, nodes.cost
    kept, group = np.ones(len(by_key), np.bool_), 0
    for index, node in enumerate(by_key):
        if nodes.key[node] != nodes.key[by_key[group]]:
            group = index
        for earlier in range(group, index):
            other = by_key[earlier]
            same = kept[other] and kept[node]
            for word in range(done.shape[1]):
                same = same and done[node, word] == done[other, word]
            if same:
                later, dearer = clock[node] - clock[other], cost[node] - cost[other]
                beaten = dearer >= remaining * max(-later, 0.0)
                beats = -dearer >= remaining * max(later, 0.0)
                if beaten or beats:
                    kept[max(node, other) if beaten and beats else node if beaten else other] = (
                        False
                    )
    return np.flatnonzero(kept)


@kernel
def fill_bounds(space: Space, nodes: Nodes, first: int, last: int) -> None:
    """Each node's cost, plus that of the remaining jobs if they may be paused."""
    release, size, words = space.release, len(space.release), nodes.done.shape[1]
    lengths = space.processing[space.by_rank]
    # Paused jobs form a stack, as each was the shortest when it was running.
    ready, paused = np.empty(words, np.uint64), np.full(size + 1, np.inf)
    for node in range(first, min(last, len(nodes.clock))):
        clock, total = nodes.clock[node], nodes.cost[node]
        released = np.searchsorted(release, clock, side="right")
        for word in range(words):
            ready[word] = space.released[released, word] & ~nodes.done[node, word]
        word = top = 0
        for arrival in range(released, size + 1):
            until = release[arrival] if arrival < size else np.inf
            while clock < until:
                while word < words and not ready[word]:
                    word += 1
                if word < words:
                    fresh = lengths[64 * word + np.int64(trailing_zeros(ready[word]))]
                    if fresh < paused[top]:
                        ready[word] &= ready[word] - _ONE
                        top += 1
                        paused[top] = fresh
                if top == 0:
                    clock = until
                elif clock + paused[top] <= until:
                    clock += paused[top]
                    total += clock
                    top -= 1
                else:
                    paused[top] -= until - clock
                    clock = until
            if arrival < size:
                ready[space.rank[arrival] // 64] |= _ONE << np.uint64(space.rank[arrival] % 64)
                word = min(word, space.rank[arrival] // 64)
        nodes.bound[node] = total
