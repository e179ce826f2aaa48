"""CaVE, LAVA and kNN targets, against closed forms and brute force."""

from itertools import combinations, product
from pathlib import Path

import numpy as np
import pytest
import torch
from scipy.optimize import linprog

from inferopt import layers as io
from inferopt.layers.oracles import extreme_rays
from inferopt.problems.linear_program import ModelOracle
from inferopt.problems.suite.tasks.grid import Grid
from inferopt.problems.suite.tasks.tours import Tours

from support import assert_near, finite_differences, gradient, leaf, one_hot_argmax

SQUARE = io.Polytope(np.zeros((0, 2)))
LOSSES = {
    **{
        kind: lambda source, kind=kind: io.ConeLoss(source, kind, seed=0, reduction="none")
        for kind in ("exact", "inner", "hybrid")
    },
    "lava": lambda source: io.AdjacentVertexLoss(source, reduction="none"),
}
every_loss = pytest.mark.parametrize("make", LOSSES.values(), ids=LOSSES)


class PickSome(io.Oracle):
    """The instance is how many entries there are, and how many are picked. It cannot solve."""

    def polytope(self, instance=None):
        size, count = instance
        return io.Polytope(np.ones((1, size)), count, count)


def cosine(a, b):
    return np.dot(a, b) / np.linalg.norm(a) / np.linalg.norm(b)


def test_cave_has_the_values_worked_out_on_the_square():
    """At the corner (1, 1) the cone is the positive quadrant, and the mean normal (½, ½)."""
    theta, corner = leaf([[3.0, -4.0], [3.0, 4.0], [-3.0, -4.0]]), np.ones((3, 2))

    def values(kind, **options):
        return -io.ConeLoss(SQUARE, kind, reduction="none", **options)(theta, corner)

    to_centre = cosine([-3, -4], [1, 1])
    assert_near(values("exact"), [0.6, 1, to_centre])
    assert_near(values("inner"), [cosine([3, -4], [0.9, 0.1]), 1, to_centre])
    assert_near(values("hybrid", projected_share=1), values("inner"))
    unprojected = [cosine(row, 0.8 * row / 5 + 0.1) for row in theta.detach().numpy()]
    assert_near(values("hybrid", projected_share=0), unprojected)


def test_the_hybrid_projects_its_share_of_the_batches():
    loss = io.ConeLoss(SQUARE, "hybrid", seed=0)
    values = [loss(leaf([[3.0, 4.0]]), [[1, 1]]).item() for _ in range(400)]
    assert np.isclose(values, -1, rtol=1e-9).mean() == pytest.approx(0.3, abs=0.06)
    resumed = io.ConeLoss(SQUARE, "hybrid", seed=0)
    resumed.load_state_dict(loss.state_dict())
    first, second = (
        [each(leaf([[3.0, 4.0]]), [[1, 1]]) for _ in range(20)] for each in (loss, resumed)
    )
    assert first == second


@pytest.mark.parametrize("task", [Grid(3, 4), Tours(5), Tours(8)], ids=["grid", "5", "8"])
def test_the_cone_holds_only_objectives_for_which_the_target_is_optimal(task):
    rng = np.random.default_rng(0)
    thetas = rng.normal(size=(30, task.entries))
    optima, loss = task.solve(thetas), io.ConeLoss(task.polytope(), "exact", reduction="none")
    # Nearly all optima of small tours are also those of the program with subtour constraints.
    assert (loss(leaf(thetas), optima) < -1 + 1e-9).float().mean() > 0.9
    others = np.roll(optima, 1, 0)
    is_other = (others != optima).any(1)
    assert (loss(leaf(thetas), others)[is_other] > -1 + 1e-9).all()
    inside = rng.random(len(normals := task.polytope().normals(optima[0]))) ** 8 @ normals
    assert_near(inside @ task.solve(inside[None])[0], inside @ optima[0])


def vertices_of(matrix, sides):
    """Of matrix · y ≤ sides, by trying every basis."""
    bases = map(list, combinations(range(len(sides)), matrix.shape[1]))
    points = [
        np.linalg.solve(matrix[basis], sides[basis])
        for basis in bases
        if abs(np.linalg.det(matrix[basis])) > 1e-9
    ]
    feasible = [point for point in points if (matrix @ point <= sides + 1e-9).all()]
    return np.array(list({tuple(point.round(7) + 0): point for point in feasible}.values()))


def as_set(points):
    return sorted(map(tuple, np.round(points, 6) + 0))


@pytest.mark.parametrize("seed", range(8))
def test_the_neighbours_of_degenerate_vertices_are_those_of_brute_force(seed):
    rng = np.random.default_rng(seed)
    rows, sides = rng.integers(-1, 3, (4, 4)).astype(float), rng.integers(1, 3, 4).astype(float)
    matrix, limits = np.vstack([rows, np.eye(4), -np.eye(4)]), np.r_[sides, [1] * 4, [0] * 4]
    vertices = vertices_of(matrix, limits)
    is_tight = np.abs(vertices @ matrix.T - limits) < 1e-7
    assert is_tight.sum(1).max() > 4
    for vertex, its_own in zip(vertices, is_tight, strict=True):
        on_an_edge = [np.linalg.matrix_rank(matrix[its_own & other]) == 3 for other in is_tight]
        found = vertex + io.Polytope(rows, upper=sides).edges(vertex)
        assert as_set(found) == as_set(vertices[on_an_edge])


def test_two_paths_are_neighbours_if_their_union_holds_no_third():
    grid = Grid(5, 5)
    paths = np.unique(grid.solve(np.random.default_rng(0).normal(size=(5000, 40))), axis=0)
    assert len(paths) == 70
    for path in paths[::6]:
        within = [(paths <= path + other).all(1).sum() for other in paths]
        assert as_set(path + grid.polytope().edges(path)) == as_set(paths[np.equal(within, 2)])


def test_an_endless_edge_and_a_line_count_as_steps_of_length_1():
    half_plane = io.Polytope([[1, 0]], lower=2, bounds=(-np.inf, np.inf))
    assert as_set(half_plane.edges(np.array([2.0, 5.0]))) == [(0, -1), (0, 1), (1, 0)]


def test_lava_sums_over_the_neighbours_and_its_gradient_is_its_derivative():
    loss, theta = io.AdjacentVertexLoss(SQUARE, margin=0.5), leaf([[-2.0, 0.2], [3.0, 4.0]])
    assert_near(loss(theta, np.ones((2, 2))), ((2 - 0.2) + (-0.5 - 0.5)) / 2)
    slopes = finite_differences(lambda at: loss(at, np.ones((2, 2))), theta)
    assert_near(gradient(loss(theta, np.ones((2, 2))), theta), slopes, 1e-6)


def test_cave_passes_no_gradient_through_its_direction():
    theta = leaf([[3.0, -4.0]])
    expected = gradient(-torch.cosine_similarity(theta, leaf([[0.9, 0.1]])).sum(), theta)
    assert_near(gradient(io.ConeLoss(SQUARE)(theta, [[1, 1]]), theta), expected)


def test_lava_imitates_the_relaxations_optimum_in_an_integer_program():
    knapsack, theta = io.Polytope([[2, 2]], upper=3, integer=True), leaf([[1.0, 5.0]])
    relaxed = linprog([-3, -2], [[2, 2]], [3], bounds=(0, 1)).x
    loss = io.AdjacentVertexLoss(knapsack, margin=100)
    expected = (np.array([[1, 0], [0.5, 1]]) - relaxed).sum(0)
    assert_near(gradient(loss(theta, [[1, 0]], [[3, 2]]), theta)[0], expected)
    assert_near(gradient(loss(theta, [[1, 0]]), theta)[0], [-1, 0.5])


@every_loss
@pytest.mark.parametrize("start", [0.0, -2.0])
def test_from_a_constant_the_gradient_leads_to_the_target(make, start):
    theta = leaf(np.full((1, 4), start))
    slope = gradient(make(PickSome())(theta, [[0, 0, 1, 0]], instances=[(4, 1)]).sum(), theta)
    assert slope.argmin() == 2
    assert 1e-3 < slope.norm() < 10


@every_loss
@pytest.mark.parametrize("shape", [(2, 12, 12), (1, 2), (3, 1)])
def test_shapes_are_kept(make, shape):
    theta, size = (
        leaf(np.random.default_rng(0).normal(size=shape), torch.float32),
        np.prod(shape[1:]),
    )
    targets = np.tile(np.eye(size)[0], (shape[0], 1)).reshape(shape)
    values = make(PickSome())(theta, targets, instances=[(size, 1)] * shape[0])
    assert (values.shape, values.dtype) == (shape[:1], torch.float32)
    assert gradient(values.sum(), theta).isfinite().all()


@every_loss
def test_each_instance_has_its_own_constraints_whatever_its_size_or_the_oracles_sense(make):
    class Capped(io.Oracle):
        def polytope(self, instance=None):
            return io.Polytope(np.ones((1, instance[0])), upper=instance[1])

    thetas = [leaf([1.0, 2.0]), leaf([1.0, 2.0]), leaf([1.0, 2.0, -1.0])]
    targets, instances = [[1, 0], [1, 0], [0, 1, 0]], [(2, 1), (2, 2), (3, 1)]
    alone = [
        make(Capped())([theta], [target], instances=[instance])
        for theta, target, instance in zip(thetas, targets, instances, strict=True)
    ]
    assert alone[0] != alone[1]
    for oracle in (Capped(), io.CachedOracle(io.Minimizer(Capped()))):
        assert_near(make(oracle)(thetas, targets, instances=instances), torch.cat(alone))


@every_loss
@pytest.mark.parametrize(
    ("source", "theta", "target", "message"),
    [
        (SQUARE, [np.nan, 0], [1, 1], "instance 1: theta holds NaN"),
        (SQUARE, [1, 0], [2, 1], "instance 1: y_true breaks the bounds of variable 0"),
        (io.Polytope([[1, 1, 1]]), [1, 0], [1, 0], "instance 0: θ has 2 entries, for 3"),
        (one_hot_argmax, [1, 0], [1, 0], "oracle one_hot_argmax does not state its constraints"),
    ],
)
def test_bad_input_is_named(make, source, theta, target, message):
    with pytest.raises(io.OracleError, match=message):
        make(source)(leaf([[1, 1], theta]), [[1, 1], target])


def test_a_program_whose_form_rules_a_method_out_says_why(monkeypatch):
    whole_numbers = io.Polytope([[1, 1]], upper=9, bounds=(0, 5), integer=True)
    with pytest.raises(io.OracleError, match=r"CaVE cannot train .* not 0/1"):
        io.ConeLoss(whole_numbers)(leaf([[1, 1]]), [[2, 3]])
    monkeypatch.setattr(extreme_rays, "MAX_RAYS", 18)
    grid, theta = Grid(5, 5), leaf(np.ones((1, 40)))
    with pytest.raises(io.OracleError, match=r"LAVA cannot train .* so degenerate"):
        io.AdjacentVertexLoss(grid.polytope())(theta, grid.solve(np.ones((1, 40))))


@pytest.mark.parametrize("name", ["exact", "lava"])
def test_a_model_file_with_fixed_and_hidden_variables_is_told_optimal_exactly_when_it_is(name):
    rules = " a + b + fee <= 2.5\n stock - a - 2 b = 0\n stock - fee <= 2.2"
    text = f"Maximize\n 0.7 fee\nSubject To\n{rules}\nBounds\n a <= 2\n b <= 1\n fee <= 1\nEnd"
    Path("m.lp").write_text(text)
    oracle = ModelOracle("m.lp", ["b", "a"])
    thetas = np.array(list(product([-1.1, 0.3, 1.2, 3.1], [-0.9, 0.4, 1.9])))
    optima, calls = oracle.query(thetas), oracle.calls
    loss = io.AdjacentVertexLoss(oracle, 0, "none") if name == "lava" else LOSSES[name](oracle)
    for target in optima:
        values = loss(leaf(thetas), np.tile(target, (len(thetas), 1))) + (name == "exact")
        assert (values < 1e-7).tolist() == np.isclose(optima, target).all(1).tolist()
    assert oracle.calls == calls


def test_knn_targets_blend_each_instance_with_its_nearest_others():
    rng, solved = np.random.default_rng(0), []
    features, truths = rng.normal(size=(9, 2)), rng.normal(size=(9, 3))

    def oracle(theta, instance):
        solved.append(instance)
        return one_hot_argmax(theta)

    pooled = io.CachedOracle(oracle, solve_ratio=0)
    thetas, ys = io.knn_targets(pooled, features, truths, 3, own_weight=0.25, instances=range(9))
    assert solved == np.repeat(range(9), 3).tolist()
    for row in range(9):
        nearest = np.linalg.norm(features - features[row], axis=1).argsort()[1:4]
        blends = 0.25 * truths[row] + 0.75 * truths[nearest]
        assert_near(thetas[row], blends.mean(0))
        assert_near(ys[row], np.eye(3)[blends.argmax(1)].mean(0))
    theta = leaf(rng.normal(size=(9, 3)))
    slope = gradient(io.SPOPlusLoss(one_hot_argmax, reduction="sum")(theta, thetas, ys), theta)
    assert_near(slope, 2 * (torch.eye(3)[(2 * theta - thetas).argmax(1)] - ys))


def test_knn_targets_refuse_what_they_cannot_average():
    features, truths = [[0], [1], [2]], [[4.0, 0.0], [0.0, 2.0], [0.0, 8.0]]
    with pytest.raises(ValueError, match="fewer than the 3 instances"):
        io.knn_targets(one_hot_argmax, features, truths, 3)
    curved = io.FunctionOracle(one_hot_argmax, h=lambda y: y @ y)
    with pytest.raises(ValueError, match="not linear"):
        io.knn_targets(curved, features, truths, 2)
    with pytest.raises(io.OracleError, match="instance 1: theta holds NaN"):
        io.knn_targets(one_hot_argmax, features, [[1, 0], [np.nan, 0], [0, 1]], 1)
