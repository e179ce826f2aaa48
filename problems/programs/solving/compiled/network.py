"""The primal network simplex from a given basis, for flows and transport of any size.

Each row is a node, and each variable an arc. So is each row's activity, which joins its node to one
more, the root. A basis is then a spanning tree, and a pivot sends flow round one cycle.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from inferopt.layers.support.kernels import kernel
from inferopt.problems.programs.solving.compiled.proof import DualProof, nonbasic_levels
from inferopt.problems.programs.solving.compiled.simplex import ZERO
from inferopt.problems.programs.solving.vertex import BASIC, Vertex

_NONE = -1


class _Flow(NamedTuple):
    """By arc. `bounds` has the lower limits and the upper ones."""

    tails: np.ndarray
    heads: np.ndarray
    gains: np.ndarray
    levels: np.ndarray
    bounds: np.ndarray


class _Tree(NamedTuple):
    """By node. `arc` leads to its parent, and a parent's children are in a doubly linked list."""

    parent: np.ndarray
    arc: np.ndarray
    depth: np.ndarray
    first_child: np.ndarray
    next_sibling: np.ndarray
    previous_sibling: np.ndarray
    potential: np.ndarray


class NetworkSimplex:
    """A `VertexSolver` for any number of threads. Duals prove its optima."""

    def __init__(self, matrix: sparse.spmatrix, signs: np.ndarray) -> None:
        rows = matrix.shape[0]
        ends = (sparse.diags(signs) @ sparse.hstack([matrix, -sparse.identity(rows)])).tocoo()
        self._tails, self._heads = np.full((2, ends.shape[1]), rows)
        for nodes, is_end in ((self._tails, ends.data > 0), (self._heads, ends.data < 0)):
            nodes[ends.col[is_end]] = ends.row[is_end]
        self._rows, self._proof = rows, DualProof(matrix)

    @classmethod
    def of(cls, matrix: Any) -> "NetworkSimplex | None":
        """None unless some rows can be negated so that no column has more than a 1 and a −1."""
        matrix = sparse.csc_matrix(matrix, dtype=float, copy=True)
        matrix.eliminate_zeros()
        counts, rows = np.diff(matrix.indptr), matrix.shape[0]
        if rows == 0 or counts.max() > 2 or (np.abs(matrix.data) != 1).any():
            return None
        # Node i stands for row i as it is, and node rows + i for its negative.
        firsts = matrix.indptr[:-1][counts == 2]
        one, is_alike = matrix.indices[firsts], matrix.data[firsts] == matrix.data[firsts + 1]
        other = matrix.indices[firsts + 1] + rows * is_alike
        pairs = np.r_[one, one + rows], np.r_[other, (other + rows) % (2 * rows)]
        links = sparse.coo_matrix((np.ones(2 * len(one)), pairs), shape=(2 * rows, 2 * rows))
        plain, negated = connected_components(links, directed=False)[1].reshape(2, rows)
        return (
            None if (plain == negated).any() else cls(matrix, np.where(plain < negated, 1.0, -1.0))
        )

    def maximise(
        self,
        gains: np.ndarray,
        bounds: np.ndarray,
        row_bounds: np.ndarray,
        start: np.ndarray | None,
    ) -> Vertex | None:
        """None also if there is no `start`, or it is not feasible."""
        if start is None:
            return None
        limits, all_gains = np.hstack([bounds, row_bounds]), np.append(gains, np.zeros(self._rows))
        flow = _Flow(self._tails, self._heads, all_gains, nonbasic_levels(start, limits), limits)
        tree = _Tree._make([*np.full((6, self._rows + 1), _NONE), np.zeros(self._rows + 1)])
        if not _go_to_basis(flow, tree, np.flatnonzero(start == BASIC)):
            return None
        pivots = _climb(flow, tree)
        prices = all_gains - tree.potential[self._tails] + tree.potential[self._heads]
        return self._proof.vertex(limits, gains, flow.levels, prices, tree.arc[:-1], pivots)


@kernel
def _go_to_basis(flow: _Flow, tree: _Tree, basic: np.ndarray) -> bool:
    """Fill in the tree and its arcs' levels. False if these arcs are no tree, or not feasible."""
    tails, heads, _, levels, bounds = flow
    root = len(tree.parent) - 1
    # A leaf's one arc is the exclusive or of those that it had, less those already taken away.
    degree, arcs_xor = np.zeros(root + 1, np.int64), np.zeros(root + 1, np.int64)
    for arc in basic:
        levels[arc] = 0
        for node in (tails[arc], heads[arc]):
            degree[node] += 1
            arcs_xor[node] ^= arc
    outflow, joined = np.zeros(root + 1), 0
    for arc in range(len(levels)):
        outflow[tails[arc]] += levels[arc]
        outflow[heads[arc]] -= levels[arc]
    for first in range(root):
        leaf = first
        while leaf != root and degree[leaf] == 1:
            arc = arcs_xor[leaf]
            parent = tails[arc] + heads[arc] - leaf
            level = -outflow[leaf] if tails[arc] == leaf else outflow[leaf]
            slack = ZERO * (1 + abs(level))
            if not bounds[0, arc] - slack <= level <= bounds[1, arc] + slack:
                return False
            _attach(tree, leaf, parent, arc)
            levels[arc], degree[leaf] = level, 0
            outflow[parent] += outflow[leaf]
            degree[parent] -= 1
            arcs_xor[parent] ^= arc
            leaf, joined = parent, joined + 1
    child = tree.first_child[root]
    while child != _NONE:
        _refresh_below(flow, tree, child)
        child = tree.next_sibling[child]
    return joined == root == len(basic)


@kernel
def _climb(flow: _Flow, tree: _Tree) -> int:
    """Pivot on the best arc of one block after another, until none gains. Returns the pivots."""
    tails, heads, gains, levels, bounds = flow
    potential, count = tree.potential, len(gains)
    block, arc = int(count**0.5), 0
    most_pivots = 10 * count  # a cycle ends there, and fails its proof
    for pivots in range(most_pivots):
        entering, best = _NONE, 0.0
        for seen in range(1, count + 1):
            arc = arc + 1 if arc + 1 < count else 0
            price = gains[arc] - potential[tails[arc]] + potential[heads[arc]]
            if abs(price) > max(abs(best), ZERO) and levels[arc] != bounds[int(price > 0), arc]:
                entering, best = arc, price
            if entering != _NONE and seen >= block:
                break
        if entering == _NONE or not _pivot(flow, tree, entering, best > 0):
            return pivots
    return most_pivots


@kernel
def _pivot(flow: _Flow, tree: _Tree, entering: int, rises: bool) -> bool:
    """Send flow round the cycle that the arc closes. False if no bound stops it."""
    tails, heads, _, levels, bounds = flow
    parent, arcs, depth = tree.parent, tree.arc, tree.depth
    # The flow goes down the tree to the source, over the arc, and up again from the sink.
    source = tails[entering] if rises else heads[entering]
    sink = tails[entering] + heads[entering] - source
    leaving, limit = entering, bounds[int(rises), entering]
    step, cut, near, down, up = abs(limit - levels[entering]), _NONE, _NONE, source, sink
    while down != up:
        is_up = depth[up] > depth[down]
        node = up if is_up else down
        arc = arcs[node]
        bound = bounds[int((tails[arc] == node) == is_up), arc]
        # Of arcs that tie, the last on the way round leaves, which guards against cycling.
        room = abs(bound - levels[arc])
        if room < step or (is_up and room == step):
            step, leaving, limit, cut, near = room, arc, bound, node, sink if is_up else source
        down, up = (down, parent[up]) if is_up else (parent[down], up)
    if not np.isfinite(step):
        return False
    levels[entering] += step if rises else -step
    for node, change in ((source, -step), (sink, step)):
        while step > 0 and node != up:
            levels[arcs[node]] += change if tails[arcs[node]] == node else -change
            node = parent[node]
    levels[leaving] = limit
    if cut != _NONE:
        _rehang(tree, near, cut, source + sink - near, entering)
        _refresh_below(flow, tree, near)
    return True


@kernel
def _rehang(tree: _Tree, node: int, top: int, new_parent: int, arc: int) -> None:
    """Cut `top` from its parent, and hang its subtree by `node` instead."""
    while new_parent != top:
        old_parent, old_arc = tree.parent[node], tree.arc[node]
        before, after = tree.previous_sibling[node], tree.next_sibling[node]
        if before == _NONE:
            tree.first_child[old_parent] = after
        else:
            tree.next_sibling[before] = after
        if after != _NONE:
            tree.previous_sibling[after] = before
        _attach(tree, node, new_parent, arc)
        node, new_parent, arc = old_parent, node, old_arc


@kernel
def _attach(tree: _Tree, node: int, parent: int, arc: int) -> None:
    after = tree.first_child[parent]
    tree.parent[node], tree.arc[node], tree.first_child[parent] = parent, arc, node
    tree.previous_sibling[node], tree.next_sibling[node] = _NONE, after
    if after != _NONE:
        tree.previous_sibling[after] = node


@kernel
def _refresh_below(flow: _Flow, tree: _Tree, top: int) -> None:
    """The depths and potentials of a subtree, with which each of its arcs has a price of 0."""
    parent, arcs, depth, first_child, next_sibling, _, potential = tree
    tails, gains, node = flow.tails, flow.gains, top
    while True:
        arc, above = arcs[node], parent[node]
        depth[node] = depth[above] + 1
        potential[node] = potential[above] + (gains[arc] if tails[arc] == node else -gains[arc])
        if first_child[node] != _NONE:
            node = first_child[node]
            continue
        while node != top and next_sibling[node] == _NONE:
            node = parent[node]
        if node == top:
            return
        node = next_sibling[node]
