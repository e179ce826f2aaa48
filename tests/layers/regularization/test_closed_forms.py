from itertools import permutations

import numpy as np
import pytest
import torch
from scipy.stats import rankdata

from inferopt.layers import (
    FenchelYoungLoss,
    Pushforward,
    RegularizedGeneric,
    SoftArgmax,
    SoftRank,
    SoftSort,
    SparseArgmax,
    negative_entropy,
)

from support import among, assert_near, gradient, leaf

both = pytest.mark.parametrize("kind", ["l2", "kl"])


def test_soft_argmax_has_the_cross_entropy_as_its_loss():
    theta = leaf([[0.2, -1.0, 3.0], [1.0, 1.0, 0.0]])
    loss = FenchelYoungLoss(SoftArgmax())(theta, np.eye(3)[[1, 0]])
    expected = torch.nn.functional.cross_entropy(theta, torch.tensor([1, 0]))
    assert_near(loss, expected)
    assert_near(gradient(loss, theta), gradient(expected, theta))


def test_sparse_argmax_by_hand():
    theta = leaf([[1.0, 0.6, -1.0]])
    assert_near(SparseArgmax()(theta), [[0.7, 0.3, 0]])
    assert len(SparseArgmax().distribution(theta)[0]) == 2
    risk = Pushforward(SparseArgmax(), lambda y: y @ [10, 20, 99])(theta)
    assert_near(risk, [13])
    assert_near(gradient(risk.sum(), theta), [[-5, 5, 0]])


@both
def test_soft_ranks_maximise_over_all_permutations(kind):
    theta = leaf([[0.3, 1.0, 0.2, 4.0]])
    omega = negative_entropy if kind == "kl" else None
    generic = RegularizedGeneric(among(list(permutations([1, 2, 3, 4]))), omega, 1.3)
    layer, target = SoftRank(1.3, kind), [[4.0, 1, 2, 3]]
    assert_near(layer(theta), generic(theta), 1e-7)
    assert_near(FenchelYoungLoss(layer)(theta, target), FenchelYoungLoss(generic)(theta, target))


@pytest.mark.parametrize(("kind", "strength"), [("l2", 1e-7), ("kl", 1e-4), ("kl", 1e-7)])
@pytest.mark.parametrize("dtype", [torch.float32, torch.float64])
def test_a_tiny_strength_gives_the_hard_ranks_and_order(kind, strength, dtype):
    values = np.random.default_rng(0).permutation(2000)[None] / 100 - 10
    theta = leaf(values, dtype)
    ranks = SoftRank(strength, kind)(theta)
    assert_near(ranks, rankdata(values, axis=1), 1e-9)
    assert gradient(ranks.square().sum(), theta).isfinite().all()
    assert_near(SoftSort(strength, kind)(theta), np.sort(values), 1e-6)
    assert_near(SoftSort(strength, kind, descending=True)(theta), -np.sort(-values), 1e-6)


def test_soft_sort_is_a_projection_onto_the_permutations_of_theta():
    values = [0.0, 5.0, 0.5]
    expected = RegularizedGeneric(among(list(permutations(values))))(leaf([[1.0, 2, 3]]))
    assert_near(SoftSort()(leaf([values])), expected)
    pooled = SoftSort(1e9, "kl")(leaf([values]))
    assert_near(pooled, np.full((1, 3), np.log(np.exp(values).mean())), 1e-6)


@both
@pytest.mark.parametrize("make", [SoftRank, SoftSort])
def test_ranks_and_sorts_have_the_gradients_of_their_values(make, kind):
    theta = leaf(np.random.default_rng(1).normal(0, 2, (2, 6)))
    assert torch.autograd.gradcheck(make(1.5, kind), theta)


def test_soft_sort_has_no_fenchel_young_loss():
    with pytest.raises(TypeError, match="got SoftSort"):
        FenchelYoungLoss(SoftSort())
