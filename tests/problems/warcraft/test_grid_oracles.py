from itertools import product

import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

from inferopt.layers import OracleError, PerturbedAdditive, PerturbedMultiplicative
from inferopt.problems.warcraft import BellmanFord, Dijkstra, NetworkxDijkstra, Warcraft
from inferopt.problems.warcraft.instance import path_cells

from support import REAL_MAPS, assert_near, needs_real_maps, seeded

PALETTES = [[0], [1], [0, 1], [0, 0, 0, 5], [0.8, 1.2, 5.3, 7.7, 9.2], np.geomspace(1e-3, 1e3, 99)]


def king_moves(rows, columns):
    cells = list(product(range(rows), range(columns)))
    return [(u, v) for u in cells for v in cells if max(abs(u[0] - v[0]), abs(u[1] - v[1])) == 1]


@seeded
@given(
    rows=st.integers(1, 9),
    columns=st.integers(1, 9),
    count=st.sampled_from([1, 5, 37]),
    palette=st.sampled_from(PALETTES),
    dtype=st.sampled_from([np.float32, np.float64]),
    seed=st.integers(0, 999),
)
def test_kernels_match_networkx(rows, columns, count, palette, dtype, seed):
    costs = np.random.default_rng(seed).choice(palette, (count, rows, columns)).astype(dtype)
    graph = nx.DiGraph(king_moves(rows, columns))
    graph.add_node((0, 0))
    for oracle in (Dijkstra(), BellmanFord(), NetworkxDijkstra()):
        for grid, path in zip(costs.astype(float), oracle.query(-costs), strict=True):
            length = nx.bellman_ford_path_length(
                graph, (0, 0), (rows - 1, columns - 1), lambda _, v, __, grid=grid: grid[v]
            )
            assert (grid * path).sum() == pytest.approx(grid[0, 0] + length, rel=1e-5)
            assert len(path_cells(path)) == path.sum()


@seeded
@given(rows=st.integers(1, 4), columns=st.integers(1, 5), seed=st.integers(0, 999))
def test_bounded_walks_match_networkx_on_the_layered_graph(rows, columns, seed):
    costs = np.random.default_rng(seed).integers(-2, 6, (3, rows, columns)).astype(float)
    for grid, visits in zip(costs, BellmanFord().query(-costs), strict=True):
        graph = nx.DiGraph()
        for step, (u, v) in product(range(grid.size - 1), king_moves(rows, columns)):
            graph.add_edge((step, u), (step + 1, v), weight=grid[v])
        for step in range(grid.size):
            graph.add_edge((step, (rows - 1, columns - 1)), "end", weight=0)
        length = nx.bellman_ford_path_length(graph, (0, (0, 0)), "end")
        assert (grid * visits).sum() == grid[0, 0] + length
        assert path_cells(visits)
        assert_near(BellmanFord("mask")(-grid), visits > 0)


def test_a_winding_corridor_is_followed():
    costs = np.ones((21, 21))
    costs[1::4, :-1] = costs[3::4, 1:] = 1e6
    for count in (1, 8):
        paths = Dijkstra().query(-np.stack([costs] * count))
        assert (paths * costs).sum() == count * (NetworkxDijkstra()(-costs) * costs).sum() < 1e5


def test_ties_break_the_same_way_alone_and_in_a_batch():
    thetas = -np.random.default_rng(0).integers(0, 3, (70, 7, 8)).astype(float)
    assert_near(Dijkstra().query(thetas), [Dijkstra()(theta) for theta in thetas])


@pytest.mark.parametrize(
    ("make", "oracle"), [(PerturbedMultiplicative, Dijkstra), (PerturbedAdditive, BellmanFord)]
)
def test_one_thread_and_two_give_the_same_outputs(make, oracle):
    theta = -torch.rand(40, 12, 12, generator=torch.Generator().manual_seed(0))
    outputs = []
    for threads in (1, 2):
        torch.set_num_threads(threads)
        outputs.append(make(oracle(), 0.3, 30, seed=5)(theta))
    assert torch.equal(*outputs)


@pytest.mark.parametrize("oracle", [Dijkstra(), BellmanFord(), NetworkxDijkstra()])
@pytest.mark.parametrize(
    ("theta", "message"),
    [
        (np.array([[-1, np.nan]]), "NaN or infinity"),
        (np.array([[-1, -np.inf]]), "NaN or infinity"),
        (np.full((3, 3), -3e38, np.float32), "overflow"),
        (-np.ones(4), "must be a grid"),
    ],
)
def test_unusable_grids_are_refused(oracle, theta, message):
    with pytest.raises(OracleError, match=message):
        oracle(theta)


@needs_real_maps
@pytest.mark.parametrize("oracle", [Dijkstra(), BellmanFord(), NetworkxDijkstra()])
def test_the_nine_real_optima(oracle):
    problem = Warcraft({"path": REAL_MAPS})
    samples = [sample for split in ("train", "val", "test") for sample in problem.load(split)]
    optima = [26.998, 55.396, 13.600, 27.605, 28.599, 29.205, 19.299, 27.700, 12.400]
    assert_near([problem.cost(oracle(s.theta_true), s.instance) for s in samples], optima, 6e-4)
    assert_near([sample.reference for sample in samples], optima, 6e-4)
