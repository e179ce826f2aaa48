import networkx as nx
import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import minimize

from inferopt.layers import (
    ConvergenceWarning,
    FenchelYoungLoss,
    FunctionOracle,
    Oracle,
    Pushforward,
    Ranking,
    RegularizedGeneric,
    SparseArgmax,
    negative_entropy,
)
from inferopt.problems.warcraft import Dijkstra

from support import (
    among,
    assert_near,
    finite_differences,
    gradient,
    jacobian,
    leaf,
    one_hot_argmax,
    seeded,
    subsets,
)


def squares(mu):
    """The half square norm, under a name that does not take the fast path."""
    return (mu * mu).sum() / 2


both_paths = pytest.mark.parametrize("omega", [None, squares])


def quadratic_program(points, theta, offsets=0):
    """The best mean, by SLSQP on the weights of every vertex."""

    def objective(weights):
        mu = weights @ points
        value = mu @ mu / 2 - theta @ mu - (weights * offsets).sum()
        return value, points @ (mu - theta) - offsets

    count = len(points)
    found = minimize(
        objective,
        np.ones(count) / count,
        jac=True,
        method="SLSQP",
        bounds=[(0, 1)] * count,
        constraints={"type": "eq", "fun": lambda weights: weights.sum() - 1},
        options={"ftol": 1e-15, "maxiter": 500},
    )
    return found.x @ points, -found.fun


@both_paths
def test_the_simplex_gives_sparsemax(omega):
    theta = leaf([[0.5, 0.1, -2.0, 0.3, 0.45]])
    output = RegularizedGeneric(one_hot_argmax, omega, strength=0.7)(theta)
    expected = SparseArgmax(0.7)(theta)
    assert_near(output, expected)
    assert_near(jacobian(output, theta), jacobian(expected, theta))


@pytest.mark.parametrize("omega", [negative_entropy, lambda mu: (mu * mu.log()).sum()])
@pytest.mark.parametrize("strength", [1.0, 0.1])
def test_the_simplex_with_entropy_gives_softmax(omega, strength):
    theta = leaf([[0.5, 0.1, -2.0, 0.3, 1.45]])
    layer = RegularizedGeneric(one_hot_argmax, omega, strength)
    output, expected = layer(theta), (theta / strength).softmax(1)
    assert_near(output, expected, 1e-8)
    assert_near(jacobian(output, theta), jacobian(expected, theta), 1e-7)
    loss = FenchelYoungLoss(layer)(theta, [[0.0, 1, 0, 0, 0]])
    assert_near(loss, -strength * expected[0, 1].log(), 1e-8)


@both_paths
def test_paths_match_a_quadratic_program_over_all_of_them(omega):
    graph = nx.strong_product(nx.path_graph(3), nx.path_graph(3))
    paths = nx.all_simple_paths(graph, (0, 0), (2, 2))
    points = np.array([[cell in path for cell in np.ndindex(3, 3)] for path in paths], float)
    theta = leaf(-np.random.default_rng(0).uniform(0, 0.5, (4, 3, 3)))
    layer = RegularizedGeneric(Dijkstra(), omega)
    for mu, objective in zip(layer(theta), theta.detach().numpy(), strict=True):
        assert_near(
            mu.ravel(), quadratic_program(np.unique(points, axis=0), objective.ravel())[0], 1e-6
        )
    cost = torch.arange(9.0).reshape(3, 3).sqrt()
    for value in (
        lambda at: (layer(at) * cost).sum(),
        lambda at: Pushforward(layer, lambda y: (y * cost.numpy()).sum() ** 2, "sum")(at),
    ):
        assert_near(gradient(value(theta), theta), finite_differences(value, theta, 1e-4), 1e-4)


@seeded
@given(st.integers(0, 10**6), st.sampled_from([None, squares]), st.booleans())
def test_ties_and_dependent_vertices_leave_an_optimal_independent_set(seed, omega, with_offsets):
    rng = np.random.default_rng(seed)
    points = np.unique(rng.integers(-2, 3, (12, 3)), axis=0).astype(float)
    offsets = rng.integers(0, 4, len(points)) / 4 * with_offsets
    table = dict(zip(map(tuple, points), offsets, strict=True))
    oracle = among(points, h=(lambda y: table[tuple(y)]) if with_offsets else None)
    theta, layer = leaf(rng.integers(-2, 3, (1, 3)) / 2), RegularizedGeneric(oracle, omega)
    (p,) = layer.distribution(theta)
    assert_near(p.mean(), quadratic_program(points, theta[0].detach().numpy(), offsets)[0], 1e-5)
    assert np.linalg.matrix_rank(np.c_[p.atoms, np.ones(len(p))]) == len(p)
    assert (p.weights > 0).all()
    assert_near(p.weights.sum(), 1)
    assert jacobian(p.mean()[None], theta).abs().max() <= 1 + 1e-6


@pytest.mark.parametrize("omega", [None, lambda mu: mu.exp().sum()])
def test_a_general_objective_has_the_right_value_and_gradients(omega):
    oracle = among(subsets(4, 2), g=lambda y: y[:3] + y[1:] ** 2 * y[:3], h=lambda y: 0.3 * y[0])
    layer, theta = RegularizedGeneric(oracle, omega), leaf([[0.9, 1.2, 1.0]])

    def loss(at):
        return FenchelYoungLoss(layer)(at, [[1.0, 1, 0, 0]])

    for value in (loss, lambda at: layer(at)[0] @ torch.arange(4.0).double()):
        assert gradient(value(theta), theta).abs().sum() > 0.01
        assert_near(gradient(value(theta), theta), finite_differences(value, theta, 1e-4), 1e-4)
    if omega is None:
        points = np.array([oracle.g(y) for y in subsets(4, 2)])
        best = quadratic_program(points, np.array([0.9, 1.2, 1.0]), 0.3 * subsets(4, 2)[:, 0])[1]
        assert_near(loss(theta), best - (0.9 * 2 + 1.2 + 0.3 - 5 / 2), 1e-7)


@both_paths
def test_too_few_iterations_warn_and_still_give_gradients(omega):
    theta = leaf(np.zeros((2, 10)))
    with pytest.warns(ConvergenceWarning, match="did not converge in 2 iterations"):
        output = RegularizedGeneric(one_hot_argmax, omega, max_iterations=2)(theta)
    assert_near(output.sum(1), [1, 1])
    assert gradient(output[:, 0].sum(), theta).isfinite().all()


@pytest.mark.parametrize("scale", [1e-6, 1e6])
def test_the_polytope_may_have_any_scale(scale):
    theta = leaf([[0.5, 0.1, -2.0, 0.3]])
    output = RegularizedGeneric(lambda t: scale * one_hot_argmax(t))(scale * theta)
    assert_near(output / scale, SparseArgmax()(theta))


@both_paths
def test_a_batch_steps_together_and_finished_instances_cost_nothing(omega):
    class Recorder(Oracle):
        def solve_batch(self, thetas, instances=None):
            sizes.append(len(thetas))
            return np.eye(3)[thetas.argmax(1)]

    sizes, oracle = [], Recorder()
    RegularizedGeneric(oracle, omega)(torch.tensor([[9.0, 0, 0], [0, 0, 0], [0, 0, 0]]))
    assert sizes == [3, 3, 2, 2]
    assert oracle.calls == 10


def test_an_exact_projection_replaces_frank_wolfe():
    theta, ranking = leaf(np.random.default_rng(0).normal(0, 5, (1, 12))), Ranking()
    exact = RegularizedGeneric(ranking, strength=2)(theta)
    iterated = RegularizedGeneric(FunctionOracle(Ranking()), strength=2)(theta)
    assert ranking.calls == 1
    assert_near(exact, iterated, 1e-8)
    assert_near(jacobian(exact, theta), jacobian(iterated, theta), 1e-8)


@both_paths
@pytest.mark.parametrize("values", [[0.5] * 4 + [-1, 2], np.linspace(-0.11, 1.11, 60)])
def test_the_jacobian_covers_a_face_that_few_vertices_suffice_to_reach(omega, values):
    theta = leaf([values])
    output, clipped = RegularizedGeneric(lambda t: t > 0, omega)(theta), theta.clamp(0, 1)
    assert_near(output, clipped, 1e-7)
    assert_near(jacobian(output, theta), jacobian(clipped, theta), 1e-7)
