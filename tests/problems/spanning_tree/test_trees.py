"""Oracles, costs, features and methods, against networkx and brute force."""

from collections import Counter
from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from inferopt.learning.options.build import build
from inferopt.problems import InputError
from inferopt.problems.spanning_tree import (
    Graph,
    MaximumForest,
    NetworkxForest,
    SpanningTree,
    encoder,
    solvers,
)
from inferopt.problems.spanning_tree.cuts import generate_cuts
from inferopt.problems.spanning_tree.features import advanced_features, basic_features
from inferopt.problems.spanning_tree.generator import generate_grid
from inferopt.problems.spanning_tree.lagrangian import relax
from inferopt.problems.support.deadline import Deadline
from inferopt.runner.configuration.config import resolve

from support import assert_near, seeded


def random_graph(seed, size=5, extra=4):
    """Connected, with loops and parallel edges. Odd seeds have fractional and negative costs."""
    rng = np.random.default_rng(seed)
    tree = [(vertex, rng.integers(vertex)) for vertex in range(1, size)]
    ends = np.array([*tree, *rng.integers(size, size=(extra, 2))], np.uint32)
    costs = rng.uniform(-2, 9, (4, len(ends))) if seed % 2 else rng.integers(9, size=(4, len(ends)))
    return Graph(size=size, ends=ends, first=costs[0] * 1.0, second=costs[1:] * 1.0)


def tree_of(graph, weights):
    network = nx.MultiGraph()
    for edge, (tail, head) in enumerate(graph.ends.tolist()):
        network.add_edge(tail, head, edge, weight=weights[edge])
    return np.isin(
        range(len(graph)), [e for *_, e in nx.minimum_spanning_edges(network, data=False)]
    )


def plain_cost(graph, plan):
    """Infinite for a plan with a cycle."""
    trees = [tree_of(graph, np.where(plan, -1e9, costs)) for costs in graph.second]
    if (plan & ~trees[0]).any():
        return np.inf
    return graph.first[plan].sum() + (graph.second * (trees & ~plan)).sum() / len(trees)


@seeded
@given(st.integers(0, 999), st.integers(1, 40), st.booleans())
def test_the_oracles_agree(seed, size, ties):
    graph = random_graph(seed, size, extra=2 * size)
    thetas = np.random.default_rng(seed).normal(0.5, 1, (3, len(graph)))
    thetas = thetas.round() if ties else thetas
    ours, reference = (o().query(thetas, [graph] * 3) for o in (MaximumForest, NetworkxForest))
    assert_near((thetas * ours).sum(1), (thetas * reference).sum(1))
    for forest in ours > 0:
        assert graph.cost(forest) == pytest.approx(plain_cost(graph, forest))


def test_one_batch_may_mix_graphs():
    graphs = [random_graph(seed, 12, 12) for seed in (0, 1, 1, 2)]
    thetas = np.random.default_rng(0).normal(size=(4, 23))
    assert_near(MaximumForest().query(thetas, graphs), NetworkxForest().query(thetas, graphs))


@pytest.mark.parametrize("seed", range(16))
def test_bound_optimum_and_heuristic_are_in_order_and_exact_is_the_optimum(seed):
    graph = random_graph(seed)
    plans = map(np.array, product([False, True], repeat=len(graph)))
    optimum = min(plain_cost(graph, plan) for plan in plans)
    for name, method in solvers.METHODS.items():
        found = method(graph, 60)
        assert found.cost == pytest.approx(plain_cost(graph, found.decision))
        assert (found.bound or -np.inf) - 1e-6 <= optimum <= found.cost + 1e-6
        assert found.optimal or name != "exact"
        assert not found.optimal or found.cost == pytest.approx(optimum, abs=1e-5)
    # From a poor start the integer program has to do all the work.
    plan, bound = generate_cuts(graph, relax(graph, Deadline(60), iterations=1), Deadline(60))
    assert (graph.cost(plan), bound) == pytest.approx((optimum, optimum), abs=1e-5)


@pytest.mark.parametrize("scale", [1e-6, 1, 1e9])
def test_the_lagrangian_method_proves_a_tenth_of_a_percent_at_any_scale(scale):
    grid = generate_grid(np.random.default_rng(0), 20, 10, 25)
    found = solvers.lagrangian(
        replace(grid, first=grid.first * scale, second=grid.second * scale), 60
    )
    assert 0 < found.cost / found.bound - 1 <= 1e-3


@pytest.mark.parametrize("name", ["lagrangian", "exact"])
def test_with_no_time_a_method_gives_a_plan_and_a_true_bound(name):
    grid = generate_grid(np.random.default_rng(0), 6, 5, 25)
    found = solvers.METHODS[name](grid, 1e-9)
    assert found.bound < solvers.exact(grid, 60).cost < found.cost == grid.cost(found.decision)
    assert not found.optimal


def test_exact_refuses_a_large_graph():
    with pytest.raises(InputError, match="Use the method lagrangian"):
        solvers.exact(generate_grid(np.random.default_rng(0), 30, 1, 10), 1)


def test_the_features_are_the_papers():
    graph = random_graph(1, size=9, extra=6)
    first, second = graph.first, graph.second
    best = np.minimum(first, second)
    in_second, in_best = (
        np.array([tree_of(graph, row) for row in costs]) for costs in (second, best)
    )
    expected = []
    for edge, ends in enumerate(graph.ends):
        near = np.isin(graph.ends, ends).any(1) & (np.arange(len(graph)) != edge)
        paid, now = (in_best * best)[:, edge], first[edge] < second[:, edge]
        groups = [second[:, edge], best[:, edge], first[near], second[:, near]]
        groups += [(in_second * second)[:, edge], paid * now, paid * ~now]
        q = [np.percentile(values, range(0, 101, 10)) for values in groups]
        expected.append(
            np.hstack([first[edge], *q[:4], (tree_of(graph, first) * first)[edge], *q[4:]])
        )
    assert_near(advanced_features(graph) * graph.unit, expected, 1e-5)
    assert_near(basic_features(graph), advanced_features(graph)[:, :12])


def test_a_hub_has_few_neighbours_and_a_lone_edge_has_features():
    def star(leaves):
        ends = np.array([(0, leaf + 1) for leaf in range(leaves)], np.uint32)
        return Graph(size=leaves + 1, ends=ends, first=np.ones(leaves), second=np.ones((2, leaves)))

    assert star(5000).neighbours.nnz <= 8 * 5000
    assert_near(advanced_features(star(1))[0, :46], np.ones(46))


def test_the_papers_presets_have_its_splits():
    problem = build("problem", resolve(["experiment=tree_gnn_basic"])["problem"])
    grids = [problem.generate("test", index) for index in range(problem.data.n_test)]
    kinds = Counter((grid.size, len(grid.second), grid.second.max() + 1) for grid in grids)
    sizes = [width**2 for width in range(10, 61, 10)]
    assert kinds == dict.fromkeys(product(sizes, (5, 10, 15, 20), range(10, 31, 5)), 5)
    assert (len(grids[5]), grids[5].first.min(), grids[5].first.max()) == (2 * 60 * 59, 0, 19)


def test_the_gnn_gives_the_same_theta_on_a_device_with_no_sparse_matrices(monkeypatch):
    problem = SpanningTree(features="basic")
    network, graphs = encoder.GraphEncoder(problem), [problem.generate("train", 0)]
    (expected,) = problem.encode(network, graphs, torch.device("cpu"))
    monkeypatch.setattr(encoder, "_HAVE_SPARSE_CSR", ())
    monkeypatch.setattr(torch, "sparse_csr_tensor", None)
    torch.testing.assert_close(problem.encode(network, graphs, torch.device("cpu"))[0], expected)
