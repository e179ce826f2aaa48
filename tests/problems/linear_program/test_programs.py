import csv
import io
import json
from itertools import product

import numpy as np
import pandas as pd
import pytest

from inferopt.problems.programs.model_files.program import Program, read_program
from inferopt.problems.programs.solving.solvers import Solver
from inferopt.runner.runs.lookup import open_model

from support import ROOT, as_json, assert_near, figures, refusal, succeed

ENERGY = ROOT.parent / "shared" / "data" / "energy"
# Pick two of a, b and c. Each unit of weight above 4 costs 1.5.
LP = """\\ a comment
Maximize
 obj: a + b + x(1_2) - 1.5 extra + 10
Subject To
 two: a + b + x(1_2) = 2
 weight: 2 a + 2 b + 5 x(1_2) - extra <= 4
Binaries
 a b x(1_2)
End
"""
MINIMISING = LP.replace("Maximize", "Minimize").replace(
    "a + b + x(1_2) - 1.5 extra + 10", "- a - b - x(1_2) + 1.5 extra - 10"
)
MPS = """*SENSE:Maximize
NAME          pick
ROWS
 N  obj
 E  two
 L  weight
COLUMNS
    extra     obj  -1.5   weight  -1
    MARK      'MARKER'    'INTORG'
    x(1_2)    obj  1   two  1
    x(1_2)    weight  5
    a         obj  1   two  1
    a         weight  2
    b         obj  1   two  1
    b         weight  2
    MARK      'MARKER'    'INTEND'
RHS
    RHS       obj  -10
    RHS       two  2   weight  4
BOUNDS
 BV BND       a
 BV BND       b
 BV BND       x(1_2)
ENDATA
"""
VARIABLES = ["a", "b", "x[1,2]"]
PICKS = np.array([pick for pick in product([0, 1], repeat=3) if sum(pick) == 2])
SETTINGS = ["problem=linear_program", "problem.model_file=model.txt", "problem.data.path=days.csv"]
QUICK = [*SETTINGS, "trainer.epochs=2", "trainer.batch_size=4"]


def values_of(gains):
    return PICKS @ gains - 1.5 * np.maximum(PICKS @ [2, 2, 5] - 4, 0) + 10


def days(columns=("objective",), sign=1, unit=1):
    rng, rows = np.random.default_rng(0), []
    for day in range(40):
        size, is_red = rng.uniform(0, 10, 3), rng.random(3) < 0.5
        gains = size + 8 * is_red
        targets = {"objective": sign * gains, "solution": PICKS[values_of(gains).argmax()]}
        for k, name in enumerate(VARIABLES):
            features = [unit * size[k] + 5 * unit, ["blue", "red"][int(is_red[k])]]
            rows.append([f"{day:03}", name, *features, *(targets[key][k] for key in columns)])
    return [["instance", "variable", "size", "colour", *columns], *rows]


@pytest.fixture
def write(tmp_path):
    def write(rows=None, model=LP, name="days.csv"):
        (tmp_path / "model.txt").write_text(model)
        with (tmp_path / name).open("w", newline="") as file:
            csv.writer(file).writerows(rows or days())

    return write


@pytest.mark.parametrize(
    "content",
    [LP.encode(), LP.encode("utf-16"), MINIMISING.encode(), MPS.replace("\n", "\r\n").encode()],
    ids=range(4),
)
def test_every_form_of_a_model_has_the_optima_of_brute_force(tmp_path, content):
    (tmp_path / "model").write_bytes(content)
    program = read_program(tmp_path / "model")
    program = Program.from_json(json.loads(json.dumps(program.to_json(), allow_nan=False)))
    assert program.names == ["a", "b", "extra", "x(1_2)"]
    assert_near([*program.gains, program.offset], [1, 1, -1.5, 1, 10])
    for a, b, x in np.random.default_rng(0).normal(0, 5, (10, 3)):
        gains = np.array([a, b, -1.5, x])
        best, slack = Solver(program, 60).maximise(1e-9 * gains)
        assert (gains @ best + 10, slack) == pytest.approx((values_of([a, b, x]).max(), 0))


def test_names_with_brackets_are_read_as_gurobi_writes_them(tmp_path):
    (tmp_path / "model").write_text(LP.replace("x(1_2)", "x[1,-2]").replace("two:", "two[0]:"))
    program = read_program(tmp_path / "model")
    assert (program.names[-1], program.row_names) == ("x[1,-2]", ["two[0]", "weight"])
    assert program.integer.tolist() == [True, True, False, True]


def test_a_program_with_no_integers_is_solved_too(tmp_path):
    (tmp_path / "model").write_text("Maximize\n x + y\nst\n c: x + 2 y <= 3\nBounds\n x <= 2\nEnd")
    assert_near(Solver(read_program(tmp_path / "model"), 60).maximise(np.ones(2))[0], [2, 0.5])


@pytest.mark.slow
def test_sense_format_units_and_row_order_do_not_change_the_result(write):
    write()
    plain = as_json("train", *QUICK)
    assert plain["choices"]["loss"] == "spo_plus"
    assert plain["baselines"]["least_squares"]["test_gap_pct"] == pytest.approx(0, abs=1e-9)
    assert plain["metrics"]["test_gap_pct"] < 2
    header, *rows = days(sign=-1, unit=1e6)
    for table, model, sense in ((None, MPS, 1), ([header, *rows[::-1]], MINIMISING, -1)):
        write(table, model)
        other = as_json("train", *QUICK)["metrics"]
        for key, sign in (("test_gap_pct", 1), ("val_gap_pct", 1), ("test_objective", sense)):
            assert sign * other[key] == pytest.approx(plain["metrics"][key])


def test_solutions_alone_train_by_fenchel_young_and_the_export_needs_no_model_file(write, tmp_path):
    write(days(["solution"]))
    assert "true objective" in refusal("train", *SETTINGS, "loss=spo_plus")
    report = as_json("train", *QUICK, "trainer.epochs=4")
    assert report["choices"]["loss"] == "fenchel_young"
    assert "the given solutions" in report["data"]["reference"]
    assert report["metrics"]["test_gap_pct"] < 20
    succeed("export", "latest", "saved")
    rows = [["=1", "a", 14, "red"], ["=1", "b", 5, "blue"], ["=1", "x[1,2]", 15, "red"]]
    write([days([])[0], *rows], name="new.csv")
    (tmp_path / "model.txt").unlink()
    (tmp_path / "days.csv").unlink()
    header, *found = csv.reader(io.StringIO(succeed("predict", "saved", "new.csv").stdout))
    assert header == ["instance", "variable", "value", "predicted_objective"]
    expected = [("a", "1"), ("b", "0"), ("extra", "3"), ("x[1,2]", "1")]
    assert [tuple(row[:3]) for row in found] == [("'=1", *pair) for pair in expected]
    assert found[2][3] == "-1.5"


def test_features_that_all_variables_share_get_weights_for_each(write):
    rng = np.random.default_rng(0)
    rows = [
        [day, name, weather, slope * weather]
        for day, weather in enumerate(rng.uniform(-9, 9, 40))
        for name, slope in zip(VARIABLES, (2, -2, 0.2), strict=True)
    ]
    write([["instance", "variable", "weather", "objective"], *rows])
    report = as_json("train", *QUICK)
    assert report["baselines"]["least_squares"]["test_gap_pct"] == pytest.approx(0, abs=1e-9)


def test_solve_gives_the_optimum_of_each_instance(write):
    write(table := days())
    optima = [values_of([row[4] for row in table[k : k + 3]]).max() for k in range(1, 121, 3)]
    summary = as_json("solve", "days.csv", *SETTINGS[:2])
    assert (summary["measures"]["objective"], summary["optimal"]) == (
        pytest.approx(np.mean(optima)),
        True,
    )


def edited(row, column, value, columns=("objective",)):
    table = days(columns)
    table[row][column] = value
    return table


@pytest.mark.parametrize(
    ("table", "model", "message"),
    [
        (None, LP.replace("= 2", "= 4"), "model.txt: the model is infeasible"),
        (
            None,
            LP.replace(" a b x", " b x").replace("two: a", "two: 0 a").replace("2 a +", ""),
            "nothing limits 'a'",
        ),
        (None, LP.replace("- 1.5 extra", "+ extra"), "nothing limits 'extra'"),
        (None, LP.replace("+ 10", "+ [ a * b ] / 2"), "must be linear"),
        (None, LP.replace("<= 4", "<= <="), "cannot be read"),
        (None, LP[:80], "reaches its End"),
        (None, MPS[:200], "cut short"),
        (edited(4, 1, "extre"), LP, "row 5, column variable: 'extre' is not in the model. Did you"),
        (edited(2, 1, "a"), LP, "row 3, column variable: instance '000' has 'a' in row 2 too"),
        (days()[:-1], LP, "instance '039' has no row for 'x[1,2]'"),
        (edited(7, 2, "big"), LP, "row 8, column size: 'big' is not a number"),
        (
            edited(1, 4, 0.5, ["solution"]),
            LP,
            "instance '000' is infeasible: the model does not allow a = 0.5",
        ),
        (
            [days(["solution"])[0], *([*row[:4], 1] for row in days()[1:])],
            LP,
            "breaks the constraint 'two'",
        ),
        (days([]), LP, "needs a column objective or solution"),
    ],
    ids=range(14),
)
def test_bad_input_is_named(write, table, model, message):
    write(table, model)
    assert message in refusal("train", *SETTINGS)


@pytest.mark.skipif(not ENERGY.is_dir(), reason="the energy data is not beside the checkout")
@pytest.mark.slow
def test_real_prices_are_learned_better_than_by_least_squares():
    files = [f"problem.model_file={ENERGY}/knapsack.lp", f"problem.data.path={ENERGY}/days.csv"]
    report = as_json("train", SETTINGS[0], *files, "trainer.epochs=1")
    assert report["baselines"]["least_squares"]["test_gap_pct"] == pytest.approx(12.08, abs=0.1)
    assert report["baselines"]["intercepts"]["test_gap_pct"] == pytest.approx(5.27, abs=0.1)
    assert report["metrics"]["test_gap_pct"] < report["baselines"]["mean"]["test_gap_pct"]


@pytest.mark.slow
def test_percentages_other_headers_and_a_saved_index_train_as_the_plain_table(write, tmp_path):
    write(table := days())
    plain = as_json("train", *QUICK)["metrics"]
    frame = pd.DataFrame(table[1:], columns=table[0], index=np.arange(120) ** 2)
    frame["size"] = frame["size"].map("{!r}%".format)
    frame.rename(columns={"instance": "Day", "objective": "Profit"}).to_parquet("a.parquet")
    frame.rename(columns={"variable": "Was (Größe)", "objective": "Ertrag"}).to_csv("b.csv")
    mapped = ["problem.columns.variable=Was (Größe)", "problem.columns.objective=Ertrag"]
    # Numbers under the header Day would be split in time.
    for file, columns in (("a.parquet", ["problem.split_by=random"]), ("b.csv", mapped)):
        other = as_json("train", *QUICK, f"problem.data.path={file}", *columns)["metrics"]
        assert figures(other) == pytest.approx(figures(plain), rel=1e-5)
        assert list(open_model("latest").problem_state["schema"]["columns"]) == ["colour", "size"]
        assert as_json("predict", "latest", file)["instances"] == 40


def test_a_price_beside_a_target_stays_a_feature(write):
    header, *rows = days(["solution"])
    write([[name.replace("size", "price") for name in header], *rows])
    assert as_json("train", *QUICK)["choices"]["loss"] == "fenchel_young"
    assert "price" in open_model("latest").problem_state["schema"]["columns"]


def test_categories_that_differ_by_letter_case_get_a_note(write):
    rows = days()
    for row in rows[1:30]:
        row[3] = row[3].upper()
    write(rows)
    assert "'BLUE' and 'blue' are different categories" in succeed("train", *QUICK).stderr
