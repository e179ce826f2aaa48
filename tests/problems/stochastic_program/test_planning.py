"""Plans, costs and gradients, against closed forms, enumeration and finite differences."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch

from inferopt.layers import FenchelYoungLoss, OracleError, PerturbedAdditive
from inferopt.problems import InputError
from inferopt.problems.programs.solving import highs
from inferopt.problems.stochastic_program import RealisedCostLoss, ScenarioOracle
from inferopt.problems.stochastic_program.coverage import Coverage
from inferopt.problems.stochastic_program.forecasts import Forecast, SimilarDays, equal_scenarios

from support import ROOT, as_json, assert_near, finite_differences, gradient, leaf, refusal, succeed
from two_stage_data import NEWSVENDOR, SHOPS

DEMAND = ROOT.parent / "shared" / "data" / "demand"
SOLVE = ["solve", "s.csv", "problem=stochastic_program", "problem.model_file=m.lp"]


def oracle_of(model, first_stage, unknowns, **more):
    Path("m.lp").write_text(model)
    return ScenarioOracle("m.lp", first_stage, unknowns, **more)


def solved(model, table, first_stage, *more):
    Path("m.lp").write_text(model)
    Path("s.csv").write_text(table)
    return as_json(*SOLVE, f"problem.first_stage={first_stage}", *more)


def test_the_newsvendor_bakes_the_critical_quantile():
    demands = np.random.default_rng(0).permutation(np.arange(1.0, 14))
    # 7/10 of 13 scenarios is 9.1, so the tenth must be covered.
    assert oracle_of(NEWSVENDOR, "bake", "demand")(demands[:, None]) == pytest.approx([10])


def test_solve_has_the_closed_forms_of_evpi_and_vss():
    found = solved(NEWSVENDOR, "scenario,weight,demand\na,6,10\nb,4,20\nnever,0,900", "bake")
    # Baking 20 costs 60, foresight 3 × 14, and baking the mean 42 + 0.4 × 6 × 10.
    assert [found[key] for key in ("cost", "evpi", "vss")] == pytest.approx([60, 18, 6])
    assert found["optimal"]


def test_a_milp_with_unknown_costs_and_entries_matches_enumeration():
    model = "Maximize\n 5 sell - 7 crew + 3\nSubject To\n able: sell - 4 crew <= 0\n"
    model += " wanted: sell <= 9\nBounds\n crew <= 6\nGenerals\n crew sell\nEnd"
    rows = [(9.5, 5, -4, -7), (17.2, 6.5, -2.5, -6), (3, 2, -5, -8)]
    table = pd.DataFrame(rows, columns=["wanted", "sell", "able:crew", "crew"]).to_csv(index=False)
    profits = np.array(
        [
            [price * np.floor(min(wanted, -rate * crew)) + wage * crew + 3 for crew in range(7)]
            for wanted, price, rate, wage in rows
        ]
    )
    found = solved(model, table, "crew")
    assert found["cost"] == pytest.approx(-profits.mean(0).max())
    assert found["evpi"] == pytest.approx(profits.max(1).mean() - profits.mean(0).max())
    assert found["measures"]["objective"] == pytest.approx(profits.mean(0).max())


@pytest.mark.skipif(not DEMAND.is_dir(), reason="the textbook programs are not beside the checkout")
@pytest.mark.parametrize(
    ("name", "first", "figures"),
    [
        ("farmer", "plant_*", [-108390, 7015.556, 1150]),
        ("lands", "build_*", [381.853, 1.687, 2.133]),
    ],
)
def test_the_textbook_programs_have_their_published_optima(name, first, figures):
    files = [
        (DEMAND / "checks" / name / file).read_text() for file in ("model.lp", "scenarios.csv")
    ]
    found = solved(*files, first)
    assert [found[key] for key in ("cost", "evpi", "vss")] == pytest.approx(figures, abs=1e-3)


def test_a_mean_plan_that_can_fail_has_no_vss_unless_shortfalls_have_a_price():
    model, table = NEWSVENDOR.replace("End", "Bounds\n lost <= 1\nEnd"), "demand\n10\n20"
    found = solved(model, table, "bake")
    assert (found["cost"], found["vss"]) == (pytest.approx(60), None)
    found = solved(model, table, "bake", "problem.shortfall_cost=4")
    assert found["cost"] == pytest.approx(3 * 10 + 4 * 10 / 2)
    assert found["incidents"] == ["scenario '2' falls short in demand by 10"]
    assert (
        "falls short"
        in succeed(*SOLVE, "problem.first_stage=bake", "problem.shortfall_cost=4").stderr
    )


def test_too_many_scenarios_are_refused_before_any_solve(monkeypatch):
    monkeypatch.setattr("inferopt.problems.stochastic_program.stages.MAX_SIZE", 11)
    monkeypatch.setattr(highs.Simplex, "maximise", None)
    Path("m.lp").write_text(NEWSVENDOR)
    Path("s.csv").write_text("demand\n1\n2\n3")
    assert "is 11, which allows 2" in refusal(*SOLVE, "problem.first_stage=bake")


@pytest.mark.parametrize("has_yield", [False, True])
@pytest.mark.parametrize("count", [1, 2, pytest.param(4, marks=pytest.mark.slow)])
def test_the_gradient_is_that_of_finite_differences(count, has_yield):
    unknowns = ["wanted_a", "wanted_b", "sell_b", "stock_a:make_a"][: 3 + has_yield]
    oracle, rng = oracle_of(SHOPS, "make_*", unknowns), np.random.default_rng(count)
    low, high = [20, 20, 7, -1][: len(unknowns)], [70, 70, 9, -0.7][: len(unknowns)]
    theta, truth = (
        leaf(rng.uniform(low, high, (8, count, len(low)))),
        rng.uniform(low, high, (8, len(low))),
    )
    loss = RealisedCostLoss(oracle, "none")
    costs = [
        oracle.cost(oracle(one), real) for one, real in zip(theta.detach(), truth, strict=True)
    ]
    assert_near(loss(theta, truth), costs, 1e-6)
    weights = torch.arange(1.0, 9, dtype=torch.float64)
    slopes = gradient(weights @ loss(theta, truth), theta)
    assert (slopes.abs().sum((0, 1)) > 1).tolist() == [name != "sell_b" for name in unknowns]
    assert_near(slopes, finite_differences(lambda at: weights @ loss(at, truth), theta), 1e-3)


def test_a_milp_trains_on_its_relaxation_and_decides_in_whole_numbers():
    oracle = oracle_of(NEWSVENDOR.replace("End", "Generals\n bake\nEnd"), "bake", "demand")
    theta = leaf([[4.6]])
    value = RealisedCostLoss(oracle)(theta, [[6.0]])
    assert (value.item(), gradient(value, theta).item()) == pytest.approx((3 * 4.6 + 14, 3 - 10))
    assert (oracle([4.6]), oracle.calls) == (5, 2)


def test_a_scenario_at_its_floor_is_only_raised():
    oracle = oracle_of(NEWSVENDOR.replace("End", "Bounds\n bake free\nEnd"), "bake", "demand")
    oracle.floors, theta = np.zeros(1), leaf([[-2.0], [-2.0]])
    value = RealisedCostLoss(oracle, "sum")(theta, [[6.0], [-1.0]])
    assert gradient(value, theta).tolist() == [[-7], [0]]


def test_an_oracle_can_be_pickled():
    oracle = pickle.loads(pickle.dumps(oracle_of(NEWSVENDOR, "bake", "demand", shortfall_cost=2)))
    assert oracle.cost(oracle([8.0]), [8.0]) == pytest.approx(16)


def test_wrong_uses_of_the_library_are_named():
    oracle = oracle_of(NEWSVENDOR, "bake", "demand")
    with pytest.raises(InputError, match=r"needs \(scenarios, 1\)"):
        oracle([1.0, 2.0])
    with pytest.raises(ValueError, match="theta_true has the shape"):
        RealisedCostLoss(oracle)(leaf([[1.0]]), [[1.0, 2.0]])
    with pytest.raises(OracleError, match="no linear objective"):
        FenchelYoungLoss(PerturbedAdditive(oracle))(leaf([[1.0]]), [[1.0]])
    with pytest.raises(InputError, match="Did you mean demand"):
        oracle_of(NEWSVENDOR, "bake", "demnad")


def test_brackets_in_a_glob_are_part_of_the_name():
    model = NEWSVENDOR.replace("3 bake", "3 x(a) + 4 x(b)").replace("bake", "x(a) + x(b)")
    assert oracle_of(model, "x[*]", "demand").variables == ["x(a)", "x(b)"]


def test_the_picture_counts_what_the_plan_itself_can_meet():
    crews = NEWSVENDOR.replace("demand: bake", "demand: 20 bake")
    coverage = Coverage(oracle_of(crews, "bake", "demand").planner, [0], 1)
    assert coverage.of(np.array([3.0]), np.array([70.0]), ()) == pytest.approx((70, 60, 60))
    coverage = Coverage(oracle_of(SHOPS, "make_*", ["wanted_a", "wanted_b"]).planner, [0, 1], 1)
    # Shop b has 30 and can buy 7, and nothing moves back to a.
    assert coverage.of(np.array([10.0, 30]), np.array([20.0, 5]), ()) == pytest.approx((25, 46, 14))


def test_equal_scenarios_have_the_weighted_quantiles_and_the_days_ranks():
    sample = np.array([[1.0, 40], [2, 30], [3, 20], [4, 10], [9, 90]])
    found = equal_scenarios(sample, np.array([1, 1, 1, 5, 0]), 4)
    assert found.tolist() == [[1, 30], [3, 10], [4, 10], [4, 10]]


def test_a_days_error_comes_from_a_fit_without_its_block():
    from sklearn.linear_model import Ridge

    features, noise = np.random.default_rng(0).normal(size=(2, 50, 3))
    forecast = Forecast.fit(features, history := 2 * features + noise, 10.0)
    inputs = (features - features.mean(0)) / features.std(0)
    assert_near(forecast.predict(features), Ridge(10).fit(inputs, history).predict(inputs))
    others = Ridge(10).fit(inputs[10:], history[10:])
    assert_near(forecast.errors[:10], history[:10] - others.predict(inputs[:10]))


def test_similar_days_lend_their_own_errors():
    kind = np.arange(40.0, dtype=np.float32)[:, None] % 2
    similar = SimilarDays.fit(
        kind, 10 * kind, errors=np.arange(40.0)[:, None] + 100 * kind, leaf_size=5
    )
    assert similar.likely_errors(kind[0], 4).ravel().tolist() == [4, 14, 24, 34]
    assert similar.likely_errors(kind[1], 4).ravel().tolist() == [105, 115, 125, 135]
