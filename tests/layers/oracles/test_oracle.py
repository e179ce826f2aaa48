import numpy as np
import pytest
import torch

from inferopt.layers import FunctionOracle, Minimizer, Oracle, OracleError, PerturbedAdditive
from inferopt.layers.support.kernels import thread_map, thread_slices

from support import assert_near, one_hot_argmax


class BatchedArgmax(Oracle):
    def __init__(self):
        self.batch_sizes = []

    def solve_batch(self, thetas, instances=None):
        self.batch_sizes.append(len(thetas))
        if instances is not None and "bad" in instances:
            raise RuntimeError("no licence")
        return np.eye(thetas.shape[1])[thetas.argmax(1)]


def test_a_batched_oracle_gets_all_samples_at_once_and_each_counts():
    oracle = BatchedArgmax()
    PerturbedAdditive(oracle, nb_samples=7)(torch.zeros(3, 4))
    assert oracle.batch_sizes == [21]
    assert oracle.calls == 21


def test_evaluation_calls_are_counted_apart():
    oracle = FunctionOracle(one_hot_argmax)
    oracle([1, 2])
    with oracle.evaluating():
        oracle.query(np.zeros((5, 2)))
    oracle([1, 2])
    assert (oracle.calls, oracle.evaluation_calls) == (2, 5)


def test_a_batched_oracle_that_raises_has_its_instance_named():
    layer = PerturbedAdditive(BatchedArgmax())
    with pytest.raises(OracleError, match=r"instance 2: .* RuntimeError: no licence"):
        layer(torch.zeros(4, 2), instances=["a", "b", "bad", "d"])


@pytest.mark.parametrize(
    ("answer", "message"),
    [(None, r"returned shape \(\)"), ([np.nan, 0], "returned NaN"), ("x", "returned a str")],
)
def test_unusable_answers_are_refused(answer, message):
    with pytest.raises(OracleError, match=message):
        FunctionOracle(lambda theta: answer)([1.0, 2.0])


def test_a_declared_sign_is_enforced_and_flipped_by_a_minimizer():
    cheapest = FunctionOracle(lambda cost: one_hot_argmax(-cost), sign=1)
    assert_near(Minimizer(cheapest)([-3.0, -1.0]), [0, 1])
    with pytest.raises(OracleError, match="needs θ ≤ 0 but was given 2"):
        Minimizer(cheapest)([-3.0, 2.0])


def test_threads_keep_order_cover_everything_and_pass_errors_on():
    torch.set_num_threads(2)
    nested = thread_map(lambda n: sum(thread_map(abs, range(n))), range(50))
    assert nested == [n * (n - 1) // 2 for n in range(50)]
    visits = np.zeros(1001)
    thread_slices(lambda part: np.add(visits[part], 1, out=visits[part]), len(visits), 32)
    assert (visits == 1).all()
    with pytest.raises(ZeroDivisionError):
        thread_map(lambda n: 1 / n, [3, 2, 1, 0])
