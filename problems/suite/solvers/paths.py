"""The best path through a graph whose arcs all lead to higher nodes, by dynamic programming."""

import numpy as np

from inferopt.layers.support.kernels import kernel


@kernel
def best_paths(thetas: np.ndarray, arcs: np.ndarray, solutions: np.ndarray) -> None:
    """From the first node to the last. Each arc comes after all the arcs into its tail."""
    nodes = arcs.max() + 1
    best, last_arc = np.empty(nodes), np.zeros(nodes, np.int64)
    for row in range(len(thetas)):
        best[:], best[0] = -np.inf, 0.0
        for arc in range(len(arcs)):
            tail, head = arcs[arc]
            if best[tail] + thetas[row, arc] > best[head]:
                best[head], last_arc[head] = best[tail] + thetas[row, arc], arc
        node = nodes - 1
        while node > 0:
            solutions[row, last_arc[node]] = 1
            node = arcs[last_arc[node], 0]
