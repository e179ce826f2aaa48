"""What must hold for every layer and loss. Each is reduced to one value per instance."""

import os

import numpy as np
import pytest
import torch
from torch.distributions import Normal

from inferopt import layers as io
from inferopt.problems.warcraft import BellmanFord

from support import assert_near, finite_differences, gradient, leaf, one_hot_argmax

REGULARIZED = {
    "additive": lambda oracle: io.PerturbedAdditive(oracle, 0.5, 6, seed=0),
    "multiplicative": lambda oracle: io.PerturbedMultiplicative(oracle, 0.5, 6, seed=0),
    "square": lambda oracle: io.RegularizedGeneric(oracle, strength=2, tolerance=1e-6),
    "quartic": lambda oracle: io.RegularizedGeneric(oracle, lambda mu: (mu + 1).pow(4).sum()),
}
PROBABILISTIC = REGULARIZED | {
    "any_noise": lambda oracle: io.PerturbedOracle(oracle, lambda t: Normal(t, 1), 6, seed=0),
}
LAYERS = PROBABILISTIC | {
    "interpolation": lambda oracle: io.Interpolation(oracle, 3),
    "identity": io.IdentityRelaxation,
    "imle": lambda oracle: io.ImplicitMLE(oracle, 3, nb_samples=2, seed=0),
    "adaptive_imle": lambda oracle: io.ImplicitMLE(oracle, "adaptive", nb_samples=2, seed=0),
}


def first_entry(theta):
    return [np.eye(part.numel())[0].reshape(part.shape) for part in theta]


def through(make):
    def method(oracle, theta, instances=None):
        output = make(oracle)(theta, instances)
        assert [part.shape for part in output] == [part.shape for part in theta]
        assert isinstance(output, type(theta))
        return torch.stack([(part.ravel() * torch.arange(part.numel())).sum() for part in output])

    return method


def experience(make):
    def method(oracle, theta, instances=None):
        def cost(y, *instance):
            assert len(instance) == (instances is not None)
            return y.argmax() ** 2

        return io.Pushforward(make(oracle), cost)(theta, instances)

    return method


def imitation(make_loss, make=lambda oracle: oracle, **options):
    def method(oracle, theta, instances=None):
        loss = make_loss(make(oracle), reduction="none", **options)
        return loss(theta, first_entry(theta), instances=instances)

    return method


IMITATION = {
    **{f"fy_{name}": imitation(io.FenchelYoungLoss, make) for name, make in REGULARIZED.items()},
    **{
        f"generic_{name}": imitation(io.ImitationLoss, make, base_loss="hamming", alpha=1.5)
        for name, make in REGULARIZED.items()
    },
    "spo_plus": imitation(io.SPOPlusLoss),
    "ssvm": imitation(io.StructuredSVMLoss),
    **{kind: imitation(io.ContrastiveLoss, kind=kind) for kind in ("map", "nce")},
    **{
        kind: imitation(io.RankingLoss, kind=kind, margin=0.5)
        for kind in ("listwise", "pairwise", "pointwise")
    },
    **{
        scheme: imitation(io.PerturbationGradientLoss, step=2, scheme=scheme)
        for scheme in ("backward", "central")
    },
}
METHODS = {
    **{name: through(make) for name, make in LAYERS.items()},
    **{f"cost_{name}": experience(make) for name, make in PROBABILISTIC.items()},
    "squared_error": imitation(io.SolutionMSELoss, REGULARIZED["additive"]),
    **IMITATION,
}
every_method = pytest.mark.parametrize("method", METHODS.values(), ids=METHODS)


def draw(*shape, dtype=torch.float64):
    return leaf(np.random.default_rng(0).normal(size=shape), dtype)


def outcome(method, oracle, theta, instances=None):
    values = method(oracle, theta, instances)
    return torch.cat([values, gradient(values.sum(), theta).ravel()])


@pytest.mark.parametrize("method", IMITATION.values(), ids=IMITATION)
def test_the_gradient_is_the_derivative_of_the_value(method):
    def value(at):
        return method(one_hot_argmax, at).sum()

    theta = draw(2, 4)
    assert_near(gradient(value(theta), theta), finite_differences(value, theta, 1e-5), 1e-4)


@every_method
@pytest.mark.parametrize("shape", [(2, 12, 12), (1, 2), (3, 1)])
def test_shapes_are_kept(method, shape):
    theta = leaf(100 * draw(*shape).detach(), torch.float32)
    values = method(one_hot_argmax, theta)
    assert (values.shape, values.dtype) == (shape[:1], torch.float32)
    assert gradient(values.sum(), theta).isfinite().all()


@every_method
def test_instances_of_unequal_sizes_get_their_own_data(method):
    seen = set()

    def oracle(theta, instance):
        seen.add((theta.shape, instance))
        return one_hot_argmax(theta)

    theta = [draw(3), draw(1), draw(2, 2)]
    values = method(oracle, theta, ["a", "b", "c"])
    gradients = torch.autograd.grad(values.sum(), theta)
    assert values.shape == (3,)
    assert [part.shape for part in gradients] == [part.shape for part in theta]
    assert seen == {((3,), "a"), ((1,), "b"), ((2, 2), "c")}


@pytest.mark.filterwarnings("ignore::inferopt.layers.BeatenOracleWarning")
@every_method
def test_instances_of_one_size_get_their_own_data(method):
    def only_its_own(theta, instance):
        return np.eye(3)[instance]

    theta = draw(3, 3)
    together = method(io.FunctionOracle(only_its_own), theta, [2, 0, 1])
    for row, instance in enumerate([2, 0, 1]):
        alone = method(only_its_own, theta, [instance] * 3)
        assert_near(together[row], alone[row])


@every_method
def test_a_pool_that_holds_every_solution_stands_in_for_the_solver(method):
    solved, pooled = (io.CachedOracle(one_hot_argmax, ratio) for ratio in (1, 0))
    for oracle in (solved, pooled):
        oracle.add(np.eye(4))
    assert_near(outcome(method, pooled, draw(3, 4)), outcome(method, solved, draw(3, 4)))
    assert solved.calls > 0
    # SPO+ was given no solutions, and takes its labels from the solver.
    assert pooled.calls == 3 * (method is METHODS["spo_plus"])


@every_method
def test_minimising_mirrors_maximising(method):
    cost, theta = draw(2, 4), leaf(-draw(2, 4).detach())
    minimised = method(io.Minimizer(lambda c: np.eye(4)[c.argmin()]), -cost)
    maximised = method(one_hot_argmax, theta)
    assert_near(minimised, maximised)
    assert_near(gradient(minimised.sum(), cost), -gradient(maximised.sum(), theta))


@every_method
def test_an_oracle_may_overwrite_its_input_and_reuse_its_output(method):
    buffer = np.zeros(4)

    def untidy(theta):
        buffer[:] = one_hot_argmax(theta)
        theta[:] = np.nan
        return buffer

    assert_near(outcome(method, untidy, draw(2, 4)), outcome(method, one_hot_argmax, draw(2, 4)))


@every_method
@pytest.mark.parametrize(
    ("fault", "message"),
    [(lambda: 1 / 0, "raised ZeroDivisionError"), (lambda: [1, 0], r"returned shape \(2,\)")],
)
def test_a_broken_oracle_has_its_instance_named(method, fault, message):
    def oracle(theta, name):
        return fault() if name == "bad" else one_hot_argmax(theta)

    with pytest.raises(io.OracleError, match=f"instance 1: oracle oracle {message}"):
        method(oracle, draw(3, 4), ["a", "bad", "c"])


@every_method
@pytest.mark.parametrize("value", [np.nan, np.inf, -np.inf])
def test_theta_must_be_finite(method, value):
    with pytest.raises(io.OracleError, match="instance 1: theta holds NaN or infinity"):
        method(one_hot_argmax, leaf([[0.0, 1.0], [value, 1.0]]))


@pytest.mark.filterwarnings("ignore:theta has shape")
@pytest.mark.parametrize("make", [io.SoftArgmax, io.SparseArgmax, io.SoftRank, io.SoftSort])
def test_closed_forms_keep_shapes_and_refuse_nan(make):
    for theta in (draw(2, 12, 12), draw(1, 2, dtype=torch.float32), draw(3, 1)):
        assert (make()(theta).shape, make()(theta).dtype) == (theta.shape, theta.dtype)
    assert [part.shape for part in make()([draw(3), draw(2, 2)])] == [(3,), (2, 2)]
    with pytest.raises(io.OracleError, match="instance 0: theta holds NaN"):
        make()(leaf([[np.nan, 0]]))


@pytest.mark.parametrize("name", [name for name in LAYERS if name != "quartic"])
def test_threads_do_not_change_results(name):
    results = []
    for threads in (1, 2):
        torch.set_num_threads(threads)
        theta = leaf(-2 - draw(100, 5, 5).detach().abs(), torch.float32)
        results.append(outcome(METHODS[name], BellmanFord(), theta))
    assert torch.equal(*results)


def test_worker_processes_give_the_same_results_and_messages():
    method, parallel = METHODS["fy_additive"], io.ParallelOracle(lambda t: np.eye(4)[t.argmax()], 2)
    assert_near(outcome(method, parallel, draw(3, 4)), outcome(method, one_hot_argmax, draw(3, 4)))
    assert parallel.calls == 18
    workers = io.ParallelOracle(lambda theta: [os.getpid()], 2).query(np.zeros((4, 1)))
    assert os.getpid() not in workers
    with pytest.raises(io.OracleError, match=r"instance 2: .* raised ZeroDivisionError"):
        method(io.ParallelOracle(lambda t, n: t * (1 / n), 2), draw(3, 4), [1, 1, 0])


def test_a_worker_that_dies_is_reported_and_replaced():
    here = os.getpid()
    with pytest.raises(io.OracleError, match="TerminatedWorkerError"):
        io.ParallelOracle(lambda t: t if os.getpid() == here else os._exit(1), 2).query(np.eye(2))
    assert_near(io.ParallelOracle(lambda theta: theta, 2).query(np.eye(2)), np.eye(2))
