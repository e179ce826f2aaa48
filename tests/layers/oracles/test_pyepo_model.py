import enum
from itertools import product

import numpy as np
import pytest

from inferopt import DecisionModel
from inferopt.layers import PyEPOOracle, as_oracle
from inferopt.problems import CustomProblem, Example

PAIRS = np.array([y for y in product([0, 1], repeat=4) if sum(y) == 2], float)
OlderSense = enum.Enum("OlderSense", {"MINIMIZE": 1, "MAXIMIZE": -1})


class TwoOfFour:
    def __init__(self, sense):
        self.modelSense = sense

    def setObj(self, costs):
        self.values = PAIRS @ costs

    def solve(self):
        is_least = self.modelSense in (1, OlderSense.MINIMIZE)
        best = self.values.argmin() if is_least else self.values.argmax()
        return list(PAIRS[best]), self.values[best]


@pytest.mark.parametrize("sense", [1, -1, *OlderSense])
def test_it_maximises_theta_and_solves_costs_in_the_models_own_sense(sense):
    oracle, costs = as_oracle(model := TwoOfFour(sense)), np.array([4.0, 1.0, 3.0, 2.0])
    assert oracle(costs).tolist() == [1, 0, 1, 0]
    model.setObj(costs)
    own_solution = model.solve()[0]
    assert oracle(oracle.theta(costs)).tolist() == own_solution


def test_it_is_the_oracle_of_a_users_problem():
    class Cheapest(CustomProblem):
        oracle = PyEPOOracle(TwoOfFour(1))

        def dataset(self, split):
            features = np.random.default_rng(len(split)).uniform(1, 2, (20, 4, 1))
            return [Example(x, self.oracle.theta(x[:, 0])) for x in features]

    plan = (
        DecisionModel(Cheapest(), epochs=3).fit().predict(np.array([[2], [1], [3], [1.5]]), "model")
    )
    assert plan.value.tolist() == [0, 1, 0, 1]


def test_a_model_of_pyepo_itself_gives_its_own_solutions():
    pytest.importorskip("pyepo", reason="PyEPO comes with the extra `bench`")
    from pyepo.model.ort import knapsackModel, shortestPathModel

    rng = np.random.default_rng(0)
    for model in (shortestPathModel((3, 3)), knapsackModel(rng.integers(2, 6, (1, 6)), [9])):
        oracle, costs = as_oracle(model), rng.uniform(1, 2, model.num_cost)
        model.setObj(costs)
        own_solution = np.array(model.solve()[0])
        assert oracle(oracle.theta(costs)) == pytest.approx(own_solution)
