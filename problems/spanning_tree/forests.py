"""Minimum spanning forests, by Borůvka's algorithm, which needs no sort.

Of equal edges the first is preferred, so the forest is the one that Kruskal's algorithm gives.
"""

import numpy as np

from inferopt.layers.support.kernels import kernel


@kernel
def minimum_forests(size: int, ends: np.ndarray, weights: np.ndarray, limit: float) -> np.ndarray:
    """For each row of `weights`, a mask of the minimum forest of the edges under `limit`."""
    chosen = np.zeros(weights.shape, np.bool_)
    tail, head, origin = np.empty((3, len(ends)), np.uint32)
    best, parent, label = np.empty((3, size), np.uint32)
    weight, lightest = np.empty(len(ends)), np.empty(size)
    for row in range(len(weights)):
        edges, vertices = np.uint64(0), size
        # Writing each edge and then deciding whether to keep it avoids unpredictable branches.
        for edge in range(len(ends)):
            tail[edges], head[edges], origin[edges] = ends[edge, 0], ends[edge, 1], edge
            weight[edges] = weights[row, edge]
            edges += np.uint64((weights[row, edge] < limit) & (ends[edge, 0] != ends[edge, 1]))
        while edges:
            lightest[:vertices] = np.inf
            for edge in range(edges):
                for end in (tail[edge], head[edge]):
                    lighter = np.uint32(weight[edge] < lightest[end])
                    best[end] += lighter * (np.uint32(edge) - best[end])
                    lightest[end] = min(lightest[end], weight[edge])
            merged = 0
            for vertex in range(vertices):
                parent[vertex] = vertex
                if lightest[vertex] < np.inf:
                    picked = best[vertex]
                    chosen[row, origin[picked]] = True
                    other = tail[picked] ^ head[picked] ^ np.uint32(vertex)
                    is_root = (best[other] == picked) & (vertex < other)
                    parent[vertex], label[vertex] = vertex if is_root else other, merged
                    merged += is_root
            for vertex in range(vertices):
                label[vertex] = label[find_root(parent, np.uint32(vertex))]
            kept = np.uint64(0)
            for edge in range(edges):
                first, second = label[tail[edge]], label[head[edge]]
                tail[kept], head[kept] = first, second
                weight[kept], origin[kept] = weight[edge], origin[edge]
                kept += np.uint64(first != second)
            edges, vertices = kept, merged
    return chosen


@kernel
def find_root(parent: np.ndarray, vertex: int) -> int:
    while parent[vertex] != vertex:
        parent[vertex] = parent[parent[vertex]]
        vertex = parent[vertex]
    return vertex


@kernel
def components(size: int, ends: np.ndarray) -> np.ndarray:
    """For each vertex, one that stands for all those joined to it."""
    parent = np.arange(size).astype(np.uint32)
    for edge in range(len(ends)):
        parent[find_root(parent, ends[edge, 0])] = find_root(parent, ends[edge, 1])
    for vertex in range(size):
        parent[vertex] = find_root(parent, np.uint32(vertex))
    return parent
