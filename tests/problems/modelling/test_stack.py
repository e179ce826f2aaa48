"""The stack's members against independent fits, and what every forecast keeps."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from sklearn.ensemble import HistGradientBoostingRegressor

from inferopt.problems.modelling.invariants import Invariants
from inferopt.problems.modelling.stack.design import Context
from inferopt.problems.modelling.stack.ridges import _pooled_weights
from inferopt.problems.modelling.stack.stack import Stack, fit_stack
from inferopt.problems.modelling.stack.trees import as_forest

from support import seeded


def periods(count, rng):
    own, shared = rng.uniform(1, 3, (count, 3, 1)), rng.normal(size=(count, 2))
    values = own[..., 0] * np.exp(0.3 * shared[:, :1])
    return list(map(Context, own, np.empty((count, 3, 0)), shared)), values


def test_the_boosting_s_arrays_predict_as_scikit_learn_does():
    rng = np.random.default_rng(0)
    rows = rng.normal(size=(400, 3)).astype(np.float32)
    booster = HistGradientBoostingRegressor(max_iter=10).fit(rows, np.sin(rows).sum(1))
    forest = as_forest(booster)
    predicted = forest.means + forest.outputs[forest.leaves(rows)].sum(1)
    assert predicted == pytest.approx(booster.predict(rows))


def test_shared_slopes_and_departures_are_those_of_one_large_ridge():
    rng = np.random.default_rng(0)
    inputs, targets = np.insert(rng.normal(size=(3, 20, 2)), 0, 1, 2), rng.normal(size=(3, 20, 1))
    transposed = inputs.swapaxes(1, 2)
    found = _pooled_weights(transposed @ inputs, transposed @ targets, 0.1, 0.5)[..., 0]
    own = np.einsum("uv,unk->unvk", np.eye(3), inputs).reshape(60, 9)
    large = np.hstack([inputs.reshape(60, 3), own])
    penalties = np.diag([*[0.1 * 60] * 3, *[0, 0.5 * 20, 0.5 * 20] * 3])
    weights = np.linalg.solve(large.T @ large + penalties, large.T @ targets.ravel())
    assert found == pytest.approx(weights[:3] + weights[3:].reshape(3, 3), abs=1e-6)


@pytest.mark.parametrize("units", [None, np.ones(3)], ids=["prices", "demand"])
def test_the_stack_learns_a_plain_law_and_is_stored_whole(units):
    rng = np.random.default_rng(0)
    stack, _ = fit_stack(*periods(120, rng), np.arange(3), units)
    contexts, values = periods(30, rng)
    predicted = stack.predict(contexts).values
    assert (predicted - values).std() < 0.15 * values.std()
    assert np.array_equal(Stack.from_text(stack.to_text()).predict(contexts).values, predicted)


def test_forecasts_out_of_fold_know_nothing_of_their_own_noise():
    rng = np.random.default_rng(0)
    contexts, noise = periods(150, rng)[0], rng.uniform(1, 2, (150, 3))
    _, held_out = fit_stack(contexts, noise, np.arange(3), np.ones(3))
    assert np.corrcoef(held_out.values.ravel(), noise.ravel())[0, 1] < 0.1


@seeded
@given(st.integers(0, 1000))
def test_forecasts_keep_what_held_on_every_day_and_are_otherwise_left(seed):
    rng = np.random.default_rng(seed)
    # The free one varies so widely that it keeps no ordering by chance.
    bid, free = rng.normal(50, 40, 200), rng.normal(0, 1000, 200)
    margins, output = rng.exponential(5, (2, 200)), rng.normal(5, 4, 200).clip(0, 9.5)
    days = np.stack([bid - margins[0], bid, -bid - margins[1], output, free], 1)
    invariants = Invariants.of(days, ["cost", "cost", "cost", "side", "cost"])
    forecasts = rng.normal(30, 40, (50, 5))
    surplus, bid, short, output, free = Invariants.from_json(invariants.to_json()).kept(forecasts).T
    assert (surplus <= bid).all()
    assert (short <= -bid).all()
    assert np.array_equal(output, forecasts[:, 3].clip(0, 9.5))
    assert free == pytest.approx(forecasts[:, 4])
    assert np.array_equal(invariants.kept(days), days)
