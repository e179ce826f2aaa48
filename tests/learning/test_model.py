"""`DecisionModel` as a user of Python meets it."""

import builtins
import inspect
import io
import logging
import sys
from collections import Counter
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import torch
from torch import nn

from inferopt import Callback, DecisionModel, InputError, compare
from inferopt.layers import PerturbedAdditive, SPOPlusLoss
from inferopt.learning.options.arguments import recipe_for
from inferopt.learning.options.build import locate
from inferopt.learning.options.catalog import Catalog
from inferopt.learning.options.combinations import ImpossibleCombination
from inferopt.problems import CustomProblem, Example, GridPath, LinearProgram, VehicleScheduling
from inferopt.problems.support import progress
from inferopt.problems.support.notes import logger
from inferopt.runner.configuration.config import resolve

from planning_data import PICK_ONE, PRICES, write_prices
from support import as_json, figures, one_hot_argmax, refusal, succeed

QUICK = {"epochs": 1, "min_steps": 1}
NEEDED = {
    "linear_program": {"model_file": "m.lp"},
    "stochastic_program": {"model_file": "m.lp", "first_stage": "tea"},
}


def small_grid(**data):
    return GridPath({"n_train": 24, "n_val": 8, "n_test": 12} | data, size=(3, 3))


class Picking(CustomProblem):
    """Take the best of four items, whose worth grows with the size of a feature."""

    def __init__(self, count=20, solutions_only=False):
        self.count, self.solutions_only = count, solutions_only

    def oracle(self, theta):
        return one_hot_argmax(theta)

    def dataset(self, split):
        rng = np.random.default_rng(len(split))
        features = rng.normal(size=(self.count, 4, 2))
        worths = 1 + np.abs(features[..., 0])
        if self.solutions_only:
            return [
                Example(x, solution=self.oracle(w)) for x, w in zip(features, worths, strict=True)
            ]
        return list(map(Example, features, worths))


class Net(nn.Module):
    def __init__(self, width=4):
        super().__init__()
        self.layers = nn.Sequential(nn.Linear(2, width), nn.ReLU(), nn.Linear(width, 1))

    def forward(self, features):
        return self.layers(features).squeeze(-1)


def outcome(function, *arguments):
    """A config, or the reason why there is none."""
    try:
        found = function(*arguments)
    except ImpossibleCombination as error:
        return str(error)
    return found if isinstance(found, dict) else found.config


@pytest.mark.parametrize("problem", Catalog().options("problem"))
def test_what_is_left_out_is_chosen_as_by_the_command(problem):
    keys = NEEDED.get(problem, {})
    given = locate(Catalog().content("problem", problem)["_target_"])(**keys)
    lines = [f"problem={problem}", "seed=3", *(f"problem.{k}={v}" for k, v in keys.items())]
    models = Catalog().meta("problem", problem)["models"]
    parts = [{}, {"loss": "cave"}, {"layer": "regularized"}, {"model": models[-1]}]
    for part in parts:
        typed = [*lines, *(f"{group}={name}" for group, name in part.items())]
        assert outcome(resolve, typed) == outcome(recipe_for, given, part, 3, {})


def test_a_problems_signature_shows_the_defaults_of_its_config():
    parameters = inspect.signature(VehicleScheduling).parameters
    assert parameters["vehicle_cost"].default == VehicleScheduling().vehicle_cost == 1000


@pytest.mark.parametrize(
    "layer", [("perturbed_add", {"epsilon": 0.25}), partial(PerturbedAdditive, epsilon=0.25)]
)
def test_an_option_takes_keys_and_keeps_its_tuned_ones(layer):
    config = recipe_for(small_grid(), {"layer": layer}, 0, {}).config
    assert config["choices"]["layer"] == "perturbed_add"
    assert (config["layer"]["epsilon"], config["layer"]["nb_samples"]) == (0.25, 1)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: DecisionModel(small_grid(), epoch=3).fit(), "Did you mean trainer.epochs"),
        (lambda: DecisionModel(small_grid(), epochs=0).fit(), "trainer.epochs must"),
        (lambda: DecisionModel(small_grid(), loss="spo").fit(), "unknown loss 'spo'"),
        (lambda: DecisionModel(small_grid(), loss=("spo_plus", {"alfa": 1})).fit(), "loss.alpha"),
        (lambda: DecisionModel(small_grid(), loss=3).fit(), "loss must be an option's name"),
        (lambda: DecisionModel(GridPath).fit(), "must be a Problem"),
        (lambda: DecisionModel(small_grid()).predict("x.csv"), "not fitted"),
        (lambda: GridPath(sise=3), "Did you mean size"),
        (lambda: GridPath({"n_trian": 3}), "Did you mean n_train"),
        (lambda: GridPath(size=(1, 1)), "problem.size must"),
        (lambda: LinearProgram({"a": 1}), "a dict cannot be read"),
        (lambda: VehicleScheduling(pd.DataFrame({"a": [1]})).load("train"), "for each instance"),
        (lambda: DecisionModel.load("nowhere"), "unknown run 'nowhere'"),
    ],
)
def test_bad_input_is_an_input_error(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_a_bad_cell_gets_the_commands_message():
    days = write_prices().astype({"tea": object})
    days.loc[4, "tea"] = "much"
    days.to_csv("days.csv", index=False)
    with pytest.raises(InputError) as refused:
        DecisionModel(LinearProgram("m.lp", days)).fit()
    name, _, reason = str(refused.value).partition(",")
    assert name.startswith("<DataFrame ")
    assert refusal("train", *PRICES) == f"Error: days.csv,{reason}\n"


def test_dates_in_the_index_are_the_ids_and_split_in_time():
    days = write_prices()
    dated = (
        days.assign(date=pd.to_datetime(days.date)).set_index("date").sample(frac=1, random_state=0)
    )
    model = DecisionModel(LinearProgram("m.lp", dated), **QUICK).fit()
    tests = model.evaluate().instances.query("method == 'model' and split == 'test'")
    assert tests.name.tolist() == days.date[-12:].tolist()
    assert model.predict(dated.iloc[[0]][["heat"]]).date.tolist() == [str(dated.index[0].date())]


def pulp_model():
    import pulp

    model = pulp.LpProblem("pick", pulp.LpMaximize)
    tea, coffee = pulp.LpVariable("tea", 0), pulp.LpVariable("coffee", 0)
    model += tea + coffee
    model += tea + coffee <= 1, "one"
    return model


def pyomo_model():
    import pyomo.environ as pyo

    model = pyo.ConcreteModel()
    model.tea, model.coffee = (pyo.Var(domain=pyo.NonNegativeReals) for _ in range(2))
    model.gain = pyo.Objective(expr=model.tea + model.coffee, sense=pyo.maximize)
    model.one = pyo.Constraint(expr=model.tea + model.coffee <= 1)
    return model


def linopy_model():
    import linopy

    model = linopy.Model()
    tea, coffee = (model.add_variables(lower=0, name=name) for name in ("tea", "coffee"))
    model.add_constraints(tea + coffee <= 1, name="one")
    model.add_objective(tea + coffee, sense="max")
    return model


def gurobi_model():
    import gurobipy

    try:
        model = gurobipy.Model(env=gurobipy.Env(params={"OutputFlag": 0}))
    except gurobipy.GurobiError as error:
        pytest.skip(f"the licence that comes with gurobipy cannot be used: {error}")
    tea, coffee = model.addVar(name="tea"), model.addVar(name="coffee")
    model.addConstr(tea + coffee <= 1, "one")
    model.setObjective(tea + coffee, gurobipy.GRB.MAXIMIZE)
    return model


@pytest.mark.parametrize("make", [pulp_model, pyomo_model, linopy_model, gurobi_model])
def test_a_librarys_model_is_the_program(make):
    days = write_prices()
    model = DecisionModel(LinearProgram(make(), days), **QUICK).fit()
    model.save("saved")
    tomorrow = pd.DataFrame({"date": ["2025-01-01", "2025-01-02"], "heat": [0.0, 1.9]})
    plan = DecisionModel.load("saved").predict(tomorrow)
    assert model.method_ == "trees"
    assert plan.filter(like="solution:tea").squeeze().tolist() == [0, 1]


def test_a_saved_model_asks_for_the_dataframe_that_it_does_not_hold():
    days = write_prices(80)
    DecisionModel(LinearProgram("m.lp", days[:60]), **QUICK).fit().save("saved")
    loaded = DecisionModel.load("saved")
    with pytest.raises(InputError, match="was given in Python"):
        loaded.evaluate()
    assert loaded.evaluate(data=days[:60]).data["n_test"] == 12
    longer = loaded.evaluate(data=days).instances.query("method == 'model'")
    assert longer.name.tolist() == days.date[48:].tolist()  # less those that it has learned from


def test_a_problem_keeps_the_table_as_it_was_given():
    days = write_prices()
    problem = LinearProgram("m.lp", days)
    days["date"] = "edited"
    assert DecisionModel(problem, **QUICK).fit().report_.data["n_train"] == 36


def test_an_edited_model_file_is_not_answered_from_the_one_before():
    days = write_prices()
    model = DecisionModel(LinearProgram("m.lp", days), **QUICK).fit()
    model.predict(days[:1])
    Path("m.lp").write_text(PICK_ONE.replace("<= 1", "<= 20"))
    with pytest.raises(InputError, match="has changed since"):
        model.predict(days[:1])
    assert model.predict(days[:1], model_file="m.lp").filter(like="solution").sum(axis=None) == 20


@pytest.mark.parametrize("in_python", [True, False])
def test_a_training_opens_each_file_once(in_python, monkeypatch):
    write_prices(61 + in_python)
    opened, real = Counter(), io.open

    def counting(file, *arguments, **keywords):
        opened[Path(str(file)).name] += 1
        return real(file, *arguments, **keywords)

    for module in (io, builtins):
        monkeypatch.setattr(module, "open", counting)
    if in_python:
        DecisionModel(LinearProgram("m.lp", "days.csv"), **QUICK).fit().evaluate()
    else:
        succeed("train", *PRICES)
    assert (opened["days.csv"], opened["m.lp"]) == (1, 1)


def test_refit_is_the_commands():
    days = write_prices(70)
    days[:60].to_csv("days.csv", index=False)
    first = DecisionModel(LinearProgram("m.lp", days[:60]), **QUICK).fit()
    succeed("train", *PRICES)
    days.to_csv("days.csv", index=False)
    again, run = first.refit(data=days), as_json("refit", "latest")
    assert again.report_.data["n_train"] == 70
    assert (figures(again.report_.metrics), again.method_) == (figures(run["metrics"]), "trees")
    with pytest.raises(InputError, match="heat is missing"):
        first.refit(data=days.drop(columns="heat"))


def test_it_prints_nothing_and_logs_its_notes(capfd, caplog, monkeypatch):
    monkeypatch.setattr(progress.Display, "progress", False)
    monkeypatch.setattr(logger, "handlers", [])
    monkeypatch.setattr(logger, "propagate", True)
    logger.setLevel(logging.NOTSET)
    DecisionModel(small_grid(n_val=0), **QUICK).fit().evaluate()
    assert capfd.readouterr() == ("", "")
    assert caplog.messages == ["There are no validation instances, so the last epoch is kept."]


def test_a_function_hears_each_epoch_and_stops_the_training():
    heard = []

    def stop_at_two(epoch, metrics):
        heard.append((epoch, "loss" in metrics))
        return epoch == 2

    model = DecisionModel(small_grid(), epochs=9).fit([stop_at_two])
    assert heard == [(0, False), (1, True), (2, True)]
    assert model.history_.index.tolist() == [0, 1, 2]
    assert model.report_.verdict is not None


def test_a_failed_training_leaves_no_model_and_tells_the_callbacks():
    events = []

    class Failing(Callback):
        def on_trained(self, model):
            raise KeyboardInterrupt

        def on_failure(self, model, error):
            events.append(type(error))

    model = DecisionModel(small_grid(), **QUICK)
    with pytest.raises(KeyboardInterrupt):
        model.fit([Failing()])
    assert events == [KeyboardInterrupt]
    with pytest.raises(InputError, match="not fitted"):
        model.save("saved")


def test_fitting_again_starts_anew_with_the_arguments_as_they_are():
    model = DecisionModel(small_grid(), "mlp", batch_size=4, **QUICK)
    first = model.fit().history_["loss"][1]
    assert model.fit().history_["loss"][1] == first
    model.seed = 1
    assert model.fit().history_["loss"][1] != first


def test_a_users_objects_are_trained_and_left_as_they_were():
    torch.manual_seed(0)
    network, problem = Net(16), Picking(100)
    weights = network.layers[0].weight.clone()
    model = DecisionModel(
        problem, network, loss=lambda oracle: SPOPlusLoss(oracle), lr=0.05, epochs=15
    )
    report = model.fit().evaluate()
    assert report.metrics["test_gap_pct"] < report.baselines["least_squares"]["test_gap_pct"] / 2
    assert torch.equal(network.layers[0].weight, weights)
    assert not torch.equal(model.network_.layers[0].weight, weights)
    assert problem._fitted is None

    features = np.random.default_rng(9).normal(size=(5, 4, 2))
    model.save("saved")
    with pytest.raises(InputError, match="trust_code=True"):
        DecisionModel.load("saved", network=Net())
    with pytest.raises(InputError, match=r"your own Net.*network=\.\.\."):
        DecisionModel.load("saved", problem=Picking())
    loaded = DecisionModel.load("saved", problem=Picking(), network=Net(16))
    assert loaded.predict(features).equals(model.predict(features))
    assert loaded.predict(list(map(Example, features))).equals(model.predict(features))


def test_a_users_classes_are_made_again_when_they_are_trusted(monkeypatch):
    monkeypatch.setitem(sys.modules, "mine", sys.modules[__name__])
    for kind in (Net, Picking):
        monkeypatch.setattr(kind, "__module__", "mine")
    model = DecisionModel(Picking(12), partial(Net, width=7), **QUICK).fit()
    model.save("saved")
    loaded = DecisionModel.load("saved", trust_code=True)
    assert (loaded.problem.count, loaded.network_.layers[0].out_features) == (12, 7)
    assert loaded.evaluate().table.equals(model.evaluate().table)
    assert loaded.evaluate(count=30).data["n_test"] == 30


def test_the_default_loss_follows_from_the_examples():
    model = DecisionModel(Picking(solutions_only=True), **QUICK).fit()
    assert model.report_.choices["loss"] == "fenchel_young"


def test_a_loaded_model_runs_no_code_of_its_loss_unless_it_is_trusted():
    source = (
        "from inferopt.layers import SPOPlusLoss\nopen('ran', 'w')\nclass Mine(SPOPlusLoss): ...\n"
    )
    Path("mine.py").write_text(source)
    DecisionModel(small_grid(), loss="mine.py:Mine", **QUICK).fit().save("saved")
    Path("ran").unlink()
    loaded = DecisionModel.load("saved")
    with pytest.raises(InputError, match="outside inferopt"):
        loaded.fit()
    assert not Path("ran").exists()


def test_loading_and_deciding_leave_the_random_numbers_alone():
    DecisionModel(small_grid(), "mlp", **QUICK).fit().save("saved")
    torch.manual_seed(5)
    before = torch.get_rng_state()
    DecisionModel.load("saved").predict(pd.DataFrame(np.ones((1, 5))).add_prefix("x"))
    assert torch.equal(torch.get_rng_state(), before)


def test_a_report_shows_as_a_table_in_which_names_stay_text():
    class Marked(Picking):
        def baselines(self):
            return {"<b>first</b>": lambda example: np.eye(4)[0]}

    report = DecisionModel(Marked(), **QUICK).fit().evaluate()
    page = report._repr_html_()
    assert "<table>" in page
    assert "&lt;b&gt;first" in page
    assert "<b>" not in page
    assert f"{report.table.loc['<b>first</b>', 'test_gap_pct']:.2f}%" in str(report)
    assert "Verdict: " in str(report)
    assert "--method" not in str(report)
    tests = report.instances.query("method == 'model' and split == 'test'")
    assert tests.gap_pct.mean() == pytest.approx(report.metrics["test_gap_pct"])


def test_compare_gives_the_paired_t_interval():
    from scipy import stats

    problem = Picking(100)
    models = {
        "net": DecisionModel(problem, partial(Net, width=16), lr=0.05, epochs=10).fit(),
        "linear": DecisionModel(problem, **QUICK).fit(),
    }
    table = compare(models)
    assert table.kind.tolist() == ["model"] * 2 + ["baseline"] * 4
    verdict = models["net"].report_.verdict
    assert table.loc["net", ["lead", "low", "high", "verdict"]].tolist() == [
        verdict["difference_pct"],
        *verdict["interval"],
        verdict["outcome"],
    ]
    gaps = {
        name: model.evaluate().instances.query("method == 'model' and split == 'test'").gap_pct
        for name, model in models.items()
    }
    row = compare(models, against="net").loc["linear"]
    independent = stats.ttest_rel(gaps["net"], gaps["linear"]).confidence_interval()
    assert row.verdict == "worse"
    assert row.lead == pytest.approx(np.mean(independent))
    assert row.low <= independent.low + 1e-9  # a user's instances may be in time order


def test_compare_refuses_other_test_instances():
    models = {
        str(seed): DecisionModel(small_grid(split_seed=seed), **QUICK).fit() for seed in (1, 2)
    }
    with pytest.raises(InputError, match="tested on different instances"):
        compare(models)


def test_compare_keeps_the_baselines_of_other_features():
    days = write_prices()
    table = compare(
        {
            "all": DecisionModel(LinearProgram("m.lp", days), **QUICK).fit(),
            "blind": DecisionModel(LinearProgram("m.lp", days, ignore="heat"), **QUICK).fit(),
        }
    )
    gaps = table.test_total_gap_pct
    assert gaps["trees"] < gaps["trees of blind"]
    assert "mean of blind" not in gaps
    assert set(table.against) == {"trees"}
