from types import SimpleNamespace

import torch

from inferopt.layers import SoftArgmax
from inferopt.problems import Sample
from inferopt.runner.training.criteria import ExpectedCost

from support import assert_near, gradient, leaf


def test_a_relative_gradient_is_divided_by_the_mean_size_of_the_costs():
    problem = SimpleNamespace(feedback=lambda y, instance: 4 * (y[0] - y[1]))
    theta = leaf([[1e-15, 0]])
    loss = ExpectedCost(SoftArgmax(), problem, relative=True)(theta, [Sample(None, 0.0)])
    assert_near(gradient(loss, theta), torch.tensor([[0.5, -0.5]]))
