"""Tables and model files as spreadsheets, publishers and modelling tools write them."""

import gzip
import zipfile
from datetime import datetime
from pathlib import Path

import highspy
import openpyxl
import pandas as pd
import pytest

from inferopt.problems import InputError
from inferopt.problems.dispatch.firm.vans import VANS
from inferopt.problems.linear_program import ModelOracle
from inferopt.problems.programs.model_files.program import read_program
from inferopt.problems.programs.solving.highs import Simplex
from inferopt.problems.tables import Layout, read_table, reader, sources
from inferopt.problems.tables.dates import date_readings, parse_date, time_order
from inferopt.problems.tables.numbers import parse_number

from support import as_json, refusal, succeed

PICK_ONE = "Maximize\n tea + jam + oil\nSubject To\n shelf: tea + jam + oil <= 1\nEnd\n"
# The days earn 9 and 7.
DAYS = ["date,tea,jam,oil", "2025-05-01,9,2,4", "2025-05-02,1,7,3"]
SOLVE = ["solve", "days.csv", "problem=linear_program", "problem.model_file=m.lp"]
ITEMS = Layout(required=("id", "size"), text=("id",), rows_are="items", max_rows=1000)


def write(lines, model=PICK_ONE):
    Path("m.lp").write_text(model, encoding="utf-8")
    Path("days.csv").write_text("\n".join(lines), encoding="utf-8")
    return Path("days.csv")


def earnings(lines, model=PICK_ONE):
    write(lines, model)
    return -as_json(*SOLVE)["cost"]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *(("(30.50)", -30.5), ("($1,030.50)", -1030.5), ("$ (4.00)", -4), ("(2,5 €)", -2.5)),
        *(("12.5-", -12.5), ("$-", 0), ("- €", 0), ("(12.5%)", -0.125)),
        ("－１２．５", -12.5),
    ],
)
def test_numbers_as_accounts_write_them(cell, value):
    assert parse_number(cell, None) == value


@pytest.mark.parametrize("cell", ["-", "(-3)", "-3-", "5€50", "-%", "(3"])
def test_what_only_looks_like_them_is_no_number(cell):
    with pytest.raises(ValueError, match="not a number"):
        parse_number(cell, ".")


@pytest.mark.parametrize(("header", "cell"), [("week", "11.2025"), ("build", "2.5")])
def test_a_column_that_is_not_read_says_nothing_of_the_decimal_mark(header, cell):
    write([f"date;{header};tea;jam;oil", f"01.05.2025;{cell};1.250;400;3"])
    assert "'1.250' could be 1250" in refusal(*SOLVE)
    assert earnings([f"date;{header};tea;jam;oil", f"01.05.2025;{cell};1.250;400;0,5"]) == 1250


def test_a_week_says_nothing_of_it_even_as_a_feature():
    table = read_table(write(["id;size;week", "a;1.250;11.2025"]), ITEMS)
    table.expect_numbers(["week"])
    with pytest.raises(InputError, match="could be 1250"):
        table.numbers("size")


@pytest.mark.parametrize(
    "footer",
    [["", "Made by the tax office"], ["FTR,2"], ["```"], ["Source: a, b, c, d, e", "Provisional"]],
)
def test_a_footer_is_passed_over(footer):
    assert earnings([*DAYS, *footer]) == 16


@pytest.mark.parametrize("lines", [["id,size", "a,1", "b,2", "c"], ["id,size", "1,1", "", "2"]])
def test_a_last_row_with_only_its_id_is_no_footer(lines):
    with pytest.raises(InputError, match="row 4, column size: the cell is empty"):
        read_table(write(lines), ITEMS).numbers("size")


@pytest.mark.parametrize(
    ("lines", "named"),
    [
        ([*DAYS, "Min,1,2,3", "Max,9,7,4", "Average,5,4.5,3.5"], "'Min', 'Max', 'Average'"),
        ([*DAYS[:2], "May total,9,2,4", DAYS[2]], "row 3, column date: 'May total'"),
        ([DAYS[0], "mon,9,2,4", "tue,1,7,3", "All,10,9,7"], "'All'"),
        ([DAYS[0], "mon,9,2,4", "tue,1,7,3", "Max,9,7,4"], "'Max'"),
    ],
)
def test_rows_of_statistics_are_named(lines, named):
    write(lines)
    assert named in refusal(*SOLVE)


def test_a_row_of_dashes_under_the_header_is_no_data():
    assert read_table(write(["id,size", "-,-", "a,1"]), ITEMS).ids("id") == ["a"]


def test_a_spreadsheets_error_is_no_unit():
    with pytest.raises(InputError, match="row 2, column size: '#DIV/0!' is not a number"):
        read_table(write(["id,size", "a,#DIV/0!", "b,2"]), ITEMS).numbers("size")


def test_a_row_may_be_called_max():
    assert earnings([DAYS[0], "Ada,9,2,4", "Ben,1,7,3", "Max,1,1,2"]) == 18


def test_a_merged_cell_holds_its_value_on_each_of_its_rows():
    write([])
    index = pd.MultiIndex.from_product([["mon", "tue"], ["tea", "jam", "oil"]])
    frame = pd.DataFrame({"objective": [9, 2, 4, 1, 7, 3]}, index.set_names(["day", "variable"]))
    frame.to_excel("days.xlsx", startrow=2, startcol=1)
    assert as_json("solve", "days.xlsx", *SOLVE[2:])["cost"] == -16


def test_a_workbooks_ids_and_rows_are_as_a_stored_model_knows_them():
    book = openpyxl.Workbook()
    for row in ([], [None, "id", "size", 7], [None, datetime(2025, 5, 1), 1], [None, 12, 2]):
        book.active.append(row)
    book.active["XFD900"].number_format = "0.0"
    book.save("items.xlsx")
    table = read_table(Path("items.xlsx"), ITEMS)
    assert (table.ids("id"), table.names[-1]) == (["2025-05-01 00:00:00", "12"], "7")
    assert table.row_numbers.tolist() == [3, 4]


@pytest.mark.parametrize("unit", [" [EUR/MWh]", " (€)", "[€/t]", " (in USD)"])
def test_a_target_may_have_a_unit_after_its_name(unit):
    header = f"date,tea{unit},jam{unit},oil{unit},rhs:shelf (kg)"
    assert earnings([header, *(f"{day},2" for day in DAYS[1:])]) == 32
    assert (
        "solution:tea," in succeed(*SOLVE, "--out", "out.csv").stdout + Path("out.csv").read_text()
    )
    assert earnings([f"date,variable,price{unit}", "a,tea,9", "a,jam,2", "a,oil,4"]) == 9


def test_a_feature_that_is_named_after_a_variable_is_no_target():
    assert read_program(write([]).with_name("m.lp")).find("tea (yesterday)") is None
    write(["date,tea [t],jam,oil", *DAYS[1:]])
    assert "has a unit that other targets lack" in refusal(*SOLVE)


def test_a_load_may_be_in_kilograms_but_a_unit_that_changes_its_meaning_is_not_dropped():
    assert VANS.locate(["Van", "Capacity (kg)", "Cost (EUR)"]).keys() >= {"capacity", "fixed_cost"}
    assert not VANS.locate(["Capacity (t)", "Cost (EUR/km)"])


@pytest.mark.parametrize("form", ["%y-%m-%d", "%y.%m.%d", "%d-%m-%y", "%m/%d/%y"])
def test_a_sorted_table_shows_where_its_two_digit_years_are(form):
    days = pd.date_range("2024-01-01", periods=150).strftime(form).tolist()
    assert time_order(days, "date") == list(range(150))


def test_two_digit_years_that_could_be_days_are_refused():
    with pytest.raises(ValueError, match="cannot tell the order"):
        time_order(["24-05-31", "24-06-02", "24-06-01", "24-06-03"], "date")
    assert len(date_readings(["31.05.24", "02.06.24", "01.06.24"])) == 1
    assert [parse_date(day).year for day in ("31/12/99", "1-Jan-68")] == [1999, 2068]


@pytest.mark.parametrize(
    ("row", "best"),
    [
        ("shelf: 1 <= tea + 2 jam <= 3", (3, -1)),
        ("3 >= tea + 2 jam >= 1", (3, -1)),
        ("shelf[1,a]: -inf <= tea\n + 2 jam <= 3", (3, 0)),
        ("shelf: -5 <= - tea - jam <= -2", (4, -2)),
    ],
)
def test_a_row_may_have_two_sides(row, best):
    write([], f"Maximize\n tea + jam\nSubject To\n {row}\nBounds\n 0 <= tea <= 4\nEnd\n")
    oracle = ModelOracle("m.lp", ["tea", "jam"])
    assert tuple(oracle(theta) @ theta for theta in ([1.0, -1.0], [-1.0, -3.0])) == best
    assert not any("alias" in name for name in oracle.solver.program.row_names)


def test_names_are_found_as_docplex_escapes_them():
    model = PICK_ONE.replace("tea", "earlmgrey").replace("jam", "bpb_jam")
    assert earnings(["date,earl-grey,b+b jam,oil", *DAYS[1:]], model) == 16


def test_other_formats_are_named():
    text = write(DAYS).read_bytes()
    with zipfile.ZipFile("days.zip", "w") as archive:
        archive.writestr("days.csv", text)
    Path("days.gz").write_bytes(gzip.compress(text))
    pd.read_csv("days.csv").to_html("days.xls")
    for name, cause in (("days.zip", "zip archive"), ("days.gz", "gzip"), ("days.xls", "HTML")):
        assert cause in refusal("solve", name, *SOLVE[2:])


def test_a_file_past_a_limit_is_refused_before_its_cells_are_read(monkeypatch):
    monkeypatch.setattr(reader, "_text_frame", None)
    monkeypatch.setattr(sources, "_LARGE_BYTES", 0)
    with pytest.raises(InputError, match="limit of 1,000 items"):
        read_table(write(["id,size", *["a,1"] * 2000]), ITEMS)
    monkeypatch.setattr(Layout, "locate", None)
    with pytest.raises(InputError, match="row 1 has 5,002 columns"):
        read_table(write(["id,size" + ",x" * 5000, "a,1"]), ITEMS)


def test_blank_rows_do_not_count_towards_the_limit(monkeypatch):
    monkeypatch.setattr(sources, "_LARGE_BYTES", 0)
    assert len(read_table(write(["id,size", *["a,1\n,\n"] * 1000]), ITEMS)) == 1000


def test_utf_8_with_odd_signs_stays_utf_8():
    for text in ("a;b\n\u200b5", "a;b\n€\nx½™;x"):
        assert sources.decode(Path("t.csv"), text.encode()) == text


def test_highs_is_shared_with_a_user_who_gives_it_more_threads():
    program, theirs = read_program(write([]).with_name("m.lp")), highspy.Highs()
    theirs.setOptionValue("output_flag", False)
    theirs.setOptionValue("threads", 3)
    ours = Simplex(program.matrix, 9.0)
    for _ in range(2):
        assert theirs.run() == highspy.HighsStatus.kOk
        assert ours.maximise(program.gains, program.bounds, program.row_bounds, None) is not None
