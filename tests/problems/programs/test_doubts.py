"""Where a sign, a sense or a limit is in doubt, a command stops, and one setting settles it."""

from pathlib import Path

import numpy as np
import pytest

from planning_data import FILES, PRICES, write, write_prices
from support import as_json, refusal, succeed
from two_stage_data import NEWSVENDOR, QUICK, write_days

SOLVE = ["solve", "t.csv", "problem=linear_program", "problem.model_file=m.lp"]
PLAN = ["solve", "t.csv", "problem=stochastic_program", "problem.model_file=m.lp"]
PLAN += ["problem.first_stage=bake"]
TURNED = NEWSVENDOR.replace("bake + lost >= 50", "- bake - lost <= -50")
GAMS = "Maximize\n obj: z\nSubject To\n e1: 2 z - 16 tea - 4 coffee = 6\n one: tea + coffee <= 1\n"
GAMS += "Bounds\n z free\nEnd\n"


def mps(tea, coffee, constant=0):
    """With no sense, as GLPK and CPLEX write it. The right-hand side is minus the constant."""
    rows = f" tea obj {tea} one 1\n coffee obj {coffee} one 1\nRHS\n rhs one 1 obj {-constant}"
    return f"NAME\nROWS\n N obj\n L one\nCOLUMNS\n{rows}\nENDATA\n"


def objective(*arguments):
    return as_json(*arguments)["measures"]["objective"]


@pytest.fixture(autouse=True)
def _one_day(_own_folder):
    write("t.csv", "day,tea,coffee\nmon,3,7\n")


@pytest.mark.parametrize("model", [mps(1, 1), mps(-1, -1)], ids=["lost", "negated"])
def test_a_sense_in_doubt_must_be_given(model):
    write_prices(20, model)
    for command in (SOLVE, ["train", *PRICES]):
        assert "problem.sense=max" in refusal(*command)
    assert objective(*SOLVE, "problem.sense=max") == 7
    assert objective(*SOLVE, "problem.sense=min") == 0


def test_a_file_that_states_its_sense_may_have_an_optimum_of_nothing():
    write("m.lp", "Minimize\n tea + coffee\nSubject To\n one: tea + coffee <= 1\nEnd\n")
    assert objective(*SOLVE) == 0


def test_the_constant_of_a_negated_mps_file_must_be_given():
    write("m.lp", mps(-1, -1, constant=20))
    assert "problem.constant=20" in refusal(*SOLVE, "problem.sense=max")
    assert objective(*SOLVE, "problem.sense=max", "problem.constant=20") == 27


def test_the_rest_of_an_objective_needs_its_sign_where_nothing_shows_it():
    write("m.lp", mps(0, -9))
    write("t.csv", "day,tea\nmon,3\n")
    assert "problem.opposite_signs" in refusal(*SOLVE, "problem.sense=max")
    assert objective(*SOLVE, "problem.sense=max", "problem.opposite_signs=negate") == 9
    assert objective(*SOLVE, "problem.sense=max", "problem.opposite_signs=keep") == 3


def test_a_two_stage_file_that_has_lost_its_sense_stops():
    rows = " bake obj -3 sales -1\n sell obj 10 sales 1\n sell demand 1\nRHS\n rhs demand 5\n"
    bounds = "BOUNDS\n UP b bake 100\nENDATA\n"
    write("m.lp", f"NAME\nROWS\n N obj\n L sales\n L demand\nCOLUMNS\n{rows}{bounds}")
    write("t.csv", "scenario,demand\nlow,10\nhigh,30\n")
    assert "problem.sense=max" in refusal(*PLAN)
    assert objective(*PLAN, "problem.sense=max") == pytest.approx(10 * 20 - 3 * 30)
    write("m.lp", Path("m.lp").read_text().replace("obj -3", "obj 3").replace("obj 10", "obj -10"))
    assert "without problem.sense" in refusal(*PLAN, "problem.sense=max")
    assert objective(*PLAN) == pytest.approx(3 * 30 - 10 * 20)


def test_a_column_named_after_a_constraint_is_not_passed_over():
    write_prices(20).assign(one=2).to_csv("days.csv", index=False)
    assert "call it rhs:one" in refusal("train", *PRICES)
    succeed("train", *PRICES, "problem.confirm=[one]")


@pytest.mark.parametrize("placeholder", ["-50", "0"])
def test_a_constraint_that_was_turned_round_is_turned_back_when_asked(placeholder):
    write("m.lp", TURNED.replace("-50", placeholder))
    write("t.csv", "scenario,demand\nlow,10\nhigh,30\n")
    assert "problem.opposite_signs=negate" in refusal(*PLAN)
    assert objective(*PLAN, "problem.opposite_signs=negate") == pytest.approx(90)
    assert objective(*PLAN, "problem.opposite_signs=keep") == 0


def test_a_turned_constraint_trains_as_the_plain_one_and_stays_turned():
    write_days(30)
    plain = as_json("train", *QUICK)["metrics"]["test_cost"]
    write("m.lp", TURNED)
    assert "opposite sign" in refusal("train", *QUICK)
    assert as_json("train", *QUICK, "problem.opposite_signs=negate")["metrics"][
        "test_cost"
    ] == pytest.approx(plain)
    write("plain.lp", NEWSVENDOR)
    for file in ("m.lp", "plain.lp"):
        found = as_json("evaluate", "latest", f"problem.model_file={file}")
        assert found["metrics"]["test_cost"] == pytest.approx(plain)


def test_a_known_limit_and_a_yield_are_checked_likewise():
    write("m.lp", "Maximize\n tea + coffee\nSubject To\n one: - tea - coffee >= -1\nEnd\n")
    write("t.csv", "day,tea,coffee,rhs:one\nmon,3,7,2\n")
    assert "rhs:one" in refusal(*SOLVE)
    assert objective(*SOLVE, "problem.opposite_signs=negate") == 14
    write(
        "m.lp",
        "Maximize\n 5 sell - bake\nSubject To\n c: sell - 2 bake <= 0\nBounds\n bake <= 1\nEnd",
    )
    write("t.csv", "scenario,c:bake\nlow,1\nhigh,3\n")
    assert "coefficient of bake" in refusal(*PLAN)
    assert objective(*PLAN, "problem.opposite_signs=negate") == pytest.approx(9)


def test_prices_replace_those_in_the_row_that_defines_the_objective():
    write("m.lp", GAMS)
    assert objective(*SOLVE) == 7 + 3
    write("t.csv", "day,coffee\nmon,7\n")
    assert objective(*SOLVE) == 8 + 3
    write("m.lp", GAMS.replace("z free", "z <= 9"))
    assert "the objective is z, which the row e1 defines" in refusal(*SOLVE)


def test_a_model_on_such_a_file_decides_with_it_named_or_stored():
    write_prices(30, GAMS)
    succeed("train", *PRICES)
    write("t.csv", "day,heat,tea,coffee\nmon,0,5,9\n")
    assert objective("predict", "latest", "t.csv", "--method=trees") == 12
    assert (
        objective("predict", "latest", "t.csv", "--method=trees", "problem.model_file=m.lp") == 12
    )


def test_an_unknown_cost_replaces_the_one_in_that_row_too():
    defined = NEWSVENDOR.replace("3 bake + 10 lost", "z").replace("End", "Bounds\n z free\nEnd")
    write("m.lp", defined.replace(" oven:", " e1: z - 3 bake - 10 lost = 0\n oven:"))
    write("t.csv", "scenario,demand,lost\nonly,10,2\n")
    assert objective(*PLAN) == pytest.approx(20)


def test_past_plans_are_not_taken_for_costs():
    write("m.lp", NEWSVENDOR)
    write("t.csv", "scenario,demand,bake\nlow,10,40\nhigh,30,45\n")
    assert "'problem.ignore=[bake]'" in refusal(*PLAN)
    assert objective(*PLAN, "problem.ignore=[bake]") == pytest.approx(90)
    assert objective(*PLAN, "problem.confirm=[bake]") == pytest.approx(200)
    write("t.csv", "scenario,demand,bake\nlow,10,2\nhigh,30,2\n")
    assert objective(*PLAN) == pytest.approx(60)


@pytest.mark.parametrize(
    ("make", "training", "limit"),
    [(write_prices, PRICES, "rhs:one"), (write_days, QUICK, "rhs:oven")],
    ids=["prices", "demand"],
)
def test_a_table_to_decide_on_needs_its_limits_and_usual_features(make, training, limit):
    days = make(30).assign(**{limit: 100})
    days.to_csv("days.csv", index=False)
    succeed("train", *training)

    def predicting(table, *more):
        table.to_csv("t.csv", index=False)
        return "predict", "latest", "t.csv", *more

    coming = days[:2]
    assert f"row 3, column {limit}" in refusal(*predicting(coming.assign(**{limit: [100, np.nan]})))
    assert f"no column {limit}" in refusal(*predicting(coming.drop(columns=limit)))
    for heat, words in (([0, -9999], "row 3, column heat"), (np.nan, "heat is blank on every row")):
        assert words in refusal(*predicting(coming.assign(heat=heat)))
        succeed(*predicting(coming.assign(heat=heat), "problem.allow_unusual=true"))
    succeed(*predicting(coming.assign(heat=[np.nan, 40])))


def test_a_limit_that_training_left_blank_may_be_blank():
    write_prices(30).assign(**{"rhs:one": [2, np.nan] * 15}).to_csv("days.csv", index=False)
    succeed("train", *PRICES)
    write("t.csv", "day,heat,tea,coffee\nmon,0,5,9\n")
    assert objective("predict", "latest", "t.csv", "--method=trees") == 9


def test_a_placeholder_among_the_training_features_stops():
    days = write_prices(30)
    days.loc[3, "heat"] = -9999
    days.to_csv("days.csv", index=False)
    assert "row 5, column heat" in refusal("train", *PRICES)
    assert "row 5, column heat" in refusal("train", *PRICES, "problem.data.n_train=15")


def test_a_training_on_a_few_days_is_not_stopped_by_the_rest_of_the_year():
    days = write_prices(300)
    days.assign(week=days.index // 7).to_csv("days.csv", index=False)
    assert as_json("train", *PRICES, "problem.data.n_train=8")["data"]["n_train"] == 8


@pytest.mark.parametrize("mark", ["Easter", "1"])
def test_a_blank_beside_a_few_marks_means_none(mark):
    days = write_prices(60)
    is_holiday = days.index % 4 == 0
    days.assign(
        holiday=np.where(is_holiday, mark, ""), tea=np.where(is_holiday, 20, 2) + days.heat / 9
    ).to_csv("days.csv", index=False)
    assert as_json("train", *PRICES)["baselines"]["least_squares"]["test_gap_pct"] == 0


def test_an_ignored_weight_does_not_weigh():
    write("m.lp", NEWSVENDOR)
    write("t.csv", "scenario,demand,weight\nlow,10,99\nhigh,30,1\n")
    assert objective(*PLAN) == pytest.approx(32)
    assert objective(*PLAN, "problem.ignore=[weight]") == pytest.approx(90)


def test_names_outside_ascii_and_a_chosen_setting_are_taken_as_typed():
    write_days(30).assign(größe=1.5, **{"a, b": "x"}).to_csv("days.csv", index=False)
    trained = succeed(
        "train", *QUICK, "problem.ignore=[größe,'a, b']", "problem.chosen.quantile=0.8"
    )
    assert "Features: heat as numbers; fair as categories." in trained.stderr
    assert "quantile 0.8," in trained.stderr


def test_the_output_has_the_table_s_own_spelling():
    days = write_prices(20, "Maximize\n x(0) + x(1)\nSubject To\n one: x(0) + x(1) <= 1\nEnd\n")
    days.rename(columns={"tea": "x[0]", "coffee": "x[1]"}).to_csv("days.csv", index=False)
    succeed("train", *FILES, "trainer.epochs=1")
    write("t.csv", "date,heat\n2025-01-01,1\n")
    assert succeed("predict", "latest", "t.csv").stdout.startswith(
        "date,solution:x[0],solution:x[1],"
    )
    days = write_days(20, NEWSVENDOR.replace("demand:", "sold(0):"))
    days.rename(columns={"demand": "sold[0]"}).drop(columns="fair").to_csv("days.csv", index=False)
    succeed("train", *QUICK)
    assert ",forecast:sold[0]\n" in succeed("predict", "latest", "t.csv").stdout


def test_rounding_in_a_side_that_should_be_zero_breaks_no_row():
    row = f"tea - coffee = {100.1 + 200.2 - 300.3!r}"
    write("m.lp", f"Minimize\n tea + coffee\nSubject To\n r: {row}\nBinaries\n tea coffee\nEnd\n")
    assert objective(*SOLVE) == 0
