"""Training, deciding and refitting on a table of days."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from inferopt.learning.options.build import build
from inferopt.problems.stochastic_program.baselines import arrays_of
from inferopt.problems.stochastic_program.example import write_example
from inferopt.problems.stochastic_program.forecasts import Forecast
from inferopt.runner.configuration.config import resolve
from inferopt.runner.runs.lookup import open_model

from support import as_json, cells, figures, refusal, stored_runs, succeed, trainer_and_data
from two_stage_data import NEWSVENDOR, QUICK, SHOPS, write_days


def problem_of(*overrides):
    return build("problem", resolve([*QUICK, *overrides])["problem"])


def plans(*arguments):
    return pd.read_csv(io.StringIO(succeed("predict", *arguments).stdout))


def days_of(problem, split="test"):
    return [sample.instance for sample in problem.load(split)]


@pytest.mark.pictures
def test_a_run_learns_reports_its_saving_and_decides_without_its_files():
    days = write_days(120)
    report = as_json("train", *QUICK, "trainer.epochs=8", "trainer.lr=0.02")
    model, rules, verdict = report["metrics"], report["baselines"], report["verdict"]
    assert list(rules) == ["forecast", "trees", "quantile", "history", "similar_days"]
    assert model["best_epoch"] > 0
    assert model["test_regret"] < min(
        rules[name]["test_regret"] for name in ("forecast", "history")
    )
    saved = rules["forecast"]["test_cost"] - model["test_cost"]
    assert verdict["savings"]["model"]["mean"] == pytest.approx(saved)
    assert verdict["savings"]["model"]["total"] == pytest.approx(24 * saved)
    assert len(list(Path().rglob("test_decisions.png"))) == 1
    [description] = (run.data.tags["mlflow.note.content"] for run in stored_runs())
    assert description.startswith("Verdict: ")
    assert "Saved over forecast" in description
    again = as_json("evaluate", "latest")
    assert (again["metrics"]["test_cost"], again["baselines"]) == (model["test_cost"], rules)
    assert f"model: {saved:.2f} for each instance" in succeed("evaluate", "latest").stdout

    succeed("export", "latest", "kept")
    latest = days[-24:]  # the test days, as the table is dated
    latest.drop(columns="demand").to_csv("new.csv", index=False)
    for file in ("m.lp", "days.csv"):
        Path(file).unlink()
    for name, scores in {"": model, **rules}.items():
        found = plans("kept", "new.csv", *["--baseline", name] * bool(name))
        assert list(found) == ["date", "solution:bake", "forecast:demand"]
        bake = found["solution:bake"].to_numpy()
        costs = 3 * bake + 10 * np.maximum(0, latest.demand - bake)
        assert costs.mean() == pytest.approx(scores["test_cost"], rel=1e-6)
        foresight = 3 * latest.demand.clip(lower=0)
        assert (costs - foresight).mean() == pytest.approx(scores["test_regret"], rel=1e-5)
    succeed("predict", "kept", "new.csv", "--plot", "new.png")
    assert Path("new.png").read_bytes().startswith(b"\x89PNG")


def test_nothing_is_fitted_or_chosen_on_the_test_days_and_nothing_fitted_on_validation():
    days = write_days()
    before = problem_of().state()["baselines"]
    days.loc[48:, ["demand", "heat"]] = [[900.0, 5.0]]
    days.to_csv("days.csv", index=False)
    assert problem_of().state()["baselines"] == before
    days.loc[36:47, "demand"] += 200
    days.to_csv("days.csv", index=False)
    after = problem_of()
    assert after.forecast.mean[0] == pytest.approx(days.demand[:36].mean())
    assert after.state()["baselines"]["choices"]["quantile"] == 0.95 > before["choices"]["quantile"]


def test_training_sees_forecasts_out_of_fold_and_deciding_does_not():
    write_days()
    trainer, data = trainer_and_data(*QUICK, "model.scenarios=1")
    pipeline, days = trainer.pipeline, [sample.instance for sample in data["train"]]
    forecast = Forecast.fit(
        *arrays_of(days), pipeline.problem.state()["baselines"]["choices"]["penalty"]
    )
    shift = pipeline.encoder.start.item() * forecast.deviations
    for is_training, expected in (
        (True, forecast.history - forecast.errors),
        (False, forecast.predict(np.array([day.features for day in days]))),
    ):
        pipeline.encoder.train(is_training)
        theta = pipeline.encode(days).detach().numpy()[:, 0]
        assert theta * forecast.deviations == pytest.approx(expected + shift)


def test_limits_that_are_known_in_advance_hold_for_every_method():
    days = write_days()
    days["rhs:oven"] = np.resize([40, 1000], len(days))
    days.to_csv("days.csv", index=False)
    succeed("train", *QUICK, "loss=expected_cost")
    for how in ([], ["--baseline", "history"], ["--baseline", "similar_days"]):
        bake = plans("latest", "days.csv", *how)["solution:bake"]
        assert (bake[::2] == 40).all()
        assert (bake[1::2] > 60).all()


def test_a_long_table_gives_what_the_wide_one_does_and_may_have_features_of_its_own():
    days = write_days(model=SHOPS).rename(columns={"demand": "wanted_a"}).assign(wanted_b=30.0)
    days.to_csv("days.csv", index=False)
    long = days.melt(["date", "heat", "fair"], var_name="Constraint", value_name="Demand")
    long.sample(frac=1, random_state=0).to_csv("long.csv", index=False, sep=";", decimal=",")
    first = "problem.first_stage=make_*"
    wide, read = (
        days_of(problem_of(first, f"problem.data.path={f}.csv")) for f in ("days", "long")
    )
    for one, other in zip(wide, read, strict=True):
        assert (one.name, one.foresight) == (other.name, other.foresight)
        assert one.features == pytest.approx(other.features)
    long["offer"] = np.arange(len(long))
    long.to_csv("long.csv", index=False)
    succeed("train", *QUICK, first, "problem.data.path=long.csv")
    assert open_model("latest").problem_state["schema"]["own_inputs"] == [3]
    long.drop(columns="Demand").to_csv("new.csv", index=False)
    assert len(plans("latest", "new.csv")) == len(days)
    assert "one row per day and unknown" in refusal("predict", "latest", "days.csv")


def test_a_day_with_no_second_stage_is_named_and_never_dropped():
    write_days(model=NEWSVENDOR.replace("End", "Bounds\n lost <= 5\nEnd"))
    message = refusal("train", *QUICK)
    assert "day '2024-02-" in message
    assert "the constraint 'demand'" in message
    assert "problem.shortfall_cost=N" in message
    assert not Path("mlflow.db").exists()
    report = as_json("train", *QUICK, "problem.shortfall_cost=11")
    found, days = plans("latest", "days.csv", "--method=model")[-12:], pd.read_csv("days.csv")[-12:]
    short = days.date[days.demand > found["solution:bake"] + 5].tolist()
    assert [line.split("'")[1] for line in report["data"]["incidents"]] == short != []
    assert report["metrics"]["test_short_days_pct"] == pytest.approx(100 * len(short) / 12)


@pytest.mark.parametrize(
    ("model", "change", "overrides", "message"),
    [
        ("", {}, "problem.first_stage=bkae*", "'bkae*' matches no variable"),
        ("", {}, "problem.first_stage=[]", "needs problem.first_stage"),
        ("", {}, "problem.first_stage=*", "'demand' is unknown when deciding, but has no variable"),
        ("", {"oven": 5}, "", "call the column rhs:oven"),
        ("", {"rhs:demand": 5}, "", "both known in advance and unknown"),
        ("", {"demand:bkae": 1}, "", "the model has no variable 'bkae'"),
        ("", {"Demand": 1}, "", "the columns demand and Demand are the same"),
        ("", {"demand": "many"}, "", "row 2, column demand: 'many' is not a number"),
        (
            "",
            {"rhs:oven": -1},
            "problem.opposite_signs=keep",
            "its limits make the model infeasible",
        ),
        ("", {}, "problem.ignore=[demand]", "no column is named after a constraint"),
        ("", {}, "problem.scenarios=9999999", "the limit on their product is 5,000,000"),
        ("", {}, "model.scenarios=9999999", "the limit on their product is 5,000,000"),
        ("", {}, "+problem.chosen.quantile=2", "problem.chosen.quantile must be under 1"),
        ("", {}, "loss=spo_plus", "needs the true objective"),
        ("", {}, "loss=expected_cost layer=regularized", "no linear objective"),
        ("", {}, "trainer.solve_ratio=0.5", "no pool or workers"),
        (NEWSVENDOR.replace("lost", "demand"), {}, "", "both a constraint and a variable"),
        (
            NEWSVENDOR.replace("10 lost", "- 10 lost"),
            {},
            "",
            "day '2024-01-01': the model is unbounded",
        ),
    ],
)
def test_bad_input_is_named_and_opens_no_run(model, change, overrides, message):
    write_days(model=model or NEWSVENDOR).assign(**change).to_csv("days.csv", index=False)
    assert message in refusal("train", *QUICK, *overrides.split())
    assert not Path("mlflow.db").exists()


def test_a_range_has_no_single_side():
    mps = "NAME\nROWS\n N cost\n G demand\nCOLUMNS\n bake cost 3 demand 1\n lost cost 9 demand 1\n"
    write_days(model=mps + "RHS\n r demand 5\nRANGES\n r demand 2\nENDATA\n")
    assert "no single right-hand side" in refusal("train", *QUICK)


def test_a_misspelt_unknown_stops_and_a_blank_day_is_left_out():
    days = write_days(model=SHOPS).rename(columns={"demand": "wanted_a"})
    days = days.assign(wnated_b=30.0, make_b=-2.0, **{"solution:make_a": 5})
    days.loc[59, "wanted_a"] = np.nan
    days.to_csv("days.csv", index=False)
    assert "is this the constraint wanted_b" in refusal(
        "train", *QUICK, "problem.first_stage=make_*"
    )
    problem = problem_of("problem.first_stage=make_*", "problem.confirm=[wnated_b]")
    assert days_of(problem)[-1].name == days.date[58]
    assert "solution" not in str(problem.describe_files())
    assert "wnated_b as numbers" in str(problem.describe_files())


@pytest.mark.slow
def test_refit_keeps_the_settings_and_learns_from_every_row_of_the_grown_table():
    days = write_days(80)
    days[:60].assign(split=np.repeat(["train", "val", "test"], 20)).to_csv("days.csv", index=False)
    first = as_json(
        "train", *QUICK, "trainer.epochs=6", "trainer.stop_epoch=3", "problem.data.n_test=9"
    )
    choices = open_model("latest").problem_state["baselines"]["choices"]
    days[:70].assign(split=[*["test"] * 60, *[""] * 10]).to_csv("days.csv", index=False)
    again = as_json("refit", first["run_id"])
    assert [again["data"][f"n_{split}"] for split in ("train", "val", "test")] == [70, 0, 0]
    assert again["verdict"] is None
    assert not [key for key in again["metrics"] if key.startswith(("test", "val"))]
    assert again["metrics"]["best_epoch"] == first["metrics"]["best_epoch"] < 6
    model = open_model("latest")
    assert (
        model.problem_state["baselines"]["choices"] == model.config["problem"]["chosen"] == choices
    )
    assert model.pipeline().problem.forecast.summary[0, 0] == pytest.approx(days.demand[:70].mean())
    assert figures(as_json("refit", "latest")["metrics"]) == figures(again["metrics"])
    days.to_csv("days.csv", index=False)
    assert as_json("evaluate", "latest")["data"]["n_test"] == 10
    assert "Trained for 1 epoch." in succeed("refit", "latest", "trainer.epochs=1").stdout


def test_the_study_leaves_out_a_case_without_files_and_keeps_results_that_had_it():
    files = write_example(folder := Path("data/demand/yaz"))
    (folder / "model.lp").write_text(
        Path(files["problem.model_file"]).read_text().replace("cook", "prep")
    )
    command = ["reproduce", "demand", "--quick"]
    assert as_json(*command)["trained"] == 1
    table, leads = (cells(Path(f"results/quick/demand/{n}.csv")) for n in ("yaz", "learning"))
    regret = {name: float(table[name, "regret"]["mean"]) for name in ("forecast", "trees", "yaz")}
    saved = min(regret["forecast"], regret["trees"]) - regret["yaz"]
    assert float(leads["yaz_saving", "lead"]["mean"]) == pytest.approx(saved, abs=1e-4)
    (folder / "days.csv").unlink()
    assert "was made from real data" in " ".join(refusal(*command).split())


def test_other_problems_refuse_the_realised_cost():
    assert "needs oracle=scenarios" in refusal("train", "loss=realised_cost")
