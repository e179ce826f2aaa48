"""Model files as other tools write them."""

import subprocess
import sys
from pathlib import Path

import pytest

from inferopt.problems import InputError
from inferopt.problems.programs.model_files.program import read_program

from support import as_json, refusal, succeed

NAMES = ["gen", "bin", "integer", "end", "max", "bound", "inflow", "at_08:30", "Zürich"]
WRITTEN = [
    (writer, name)
    for writer in ("pulp", "pyomo", "glpk")
    for name in NAMES
    if writer != "glpk" or (name.isalpha() and name.isascii())  # it numbers the other names
]


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder, script = tmp_path_factory.mktemp("models"), Path(__file__).with_name("write_models.py")
    subprocess.run([sys.executable, "-P", script, *NAMES], cwd=folder, check=True)
    return folder


def read(text):
    Path("model").write_text(text, encoding="utf-8")
    return read_program(Path("model"))


@pytest.mark.parametrize(("writer", "name"), WRITTEN)
def test_a_name_that_looks_like_something_else_stays_a_variable(written, writer, name):
    program = read_program(written / f"{writer}{NAMES.index(name)}.lp")
    places = [program.find(one) for one in (name, "kiln", "vans")]
    assert program.integer.tolist() == [True] * 3
    assert program.gains[places].tolist() == [7, 5, 2]
    assert program.bounds[1, places].tolist() == [1, 1, 9]
    assert program.matrix.toarray()[:, places].tolist() == [[4, 3, 2]]


@pytest.mark.parametrize(("writer", "objective"), [("pulp", 20), ("glpk", 0)])
def test_a_sense_that_an_mps_file_has_lost_must_be_given(written, writer, objective):
    Path("t.csv").write_text("day,gen,kiln,vans\n" + "".join(f"{k},7,5,2\n" for k in range(5)))
    files = [f"problem.model_file={written / writer}0.mps", "problem.data.path=t.csv"]
    train = ["train", "problem=linear_program", *files, "trainer.epochs=1", "trainer.min_steps=1"]
    if objective == 0:
        assert "problem.sense=max" in refusal(*train)
    succeed(*train, "problem.sense=min" if objective == 0 else "problem.sense=null")
    assert as_json("evaluate", "latest")["metrics"]["test_objective"] == objective
    assert as_json(*train, "problem.sense=max")["metrics"]["test_objective"] == 20


def test_a_short_heading_is_still_one_beside_a_variable_of_its_name():
    program = read("max\n 2 gen + x\nst\n c: gen + x <= 3.5\nbounds\n gen <= 2.5\ngen\n x\nend")
    assert dict(zip(program.names, program.integer, strict=True)) == {"gen": False, "x": True}


def test_a_line_that_could_be_either_is_refused_by_name():
    with pytest.raises(InputError, match="line 6: 'gen' could be the variable or a heading"):
        read("max\n2 gen + x\nst\nc: gen + x <= 3.5\nbin\ngen\nx\nend")


def test_a_no_break_space_parts_words_as_any_other_does():
    assert read("Maximize\n 2\u00a0x\nSubject To\n c:\u00a0x <= 4\nEnd").names == ["x"]


def test_a_label_that_touches_its_term_is_no_name():
    program = read("Maximize\n obj:2x + y\nSubject To\n c1:3x + y <= 4\nEnd")
    assert (program.names, program.row_names) == (["x", "y"], ["c1"])


@pytest.mark.parametrize(
    ("written_as", "typed"),
    [
        ("buy(7)#3", "buy[7]"),
        ("buy(2025-03-0108:00:00)#3", "buy[2025-03-01 08:00:00]"),
        ("buy(LaPaz)#3", "buy[La Paz]"),
        ("buy[a-b,-1]", "buy[a-b,-1]"),
    ],
)
def test_the_names_of_linopy_and_gurobipy_are_found_as_they_were_typed(written_as, typed):
    program = read(
        f"max\nobj:\n+2 {written_as}\n+1 z\ns.t.\nc#0:\n+1 {written_as}\n+1 z\n<= 4\nend"
    )
    assert program.gains[program.find(typed)] == 2
    assert program.find("buy") is None
    assert program.find_row("c") == 0


def test_a_fixed_mps_file_may_have_blanks_in_its_names():
    lines = ["NAME          M", "ROWS", " N  COST", " G  MIN FAT", "COLUMNS"]
    lines += ["    RYE MEAL  COST               4.0   MIN FAT            2.0", "RHS"]
    program = read("\n".join([*lines, "    RHS       MIN FAT            6.0", "ENDATA"]))
    assert (program.names, program.row_names) == (["RYE MEAL"], ["MIN FAT"])
    assert (program.matrix[0, 0], program.row_bounds[0, 0]) == (2, 6)


LP = "Maximize\n x + y\nSubject To\n c: x + y <= 3\nEnd"
MPS = "NAME\nROWS\n N  A\n L  c\nCOLUMNS\n    x  A  1  c  1\nRHS\n    R  c  3\nENDATA"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (LP.replace("End", "General Constraints\n g: y = ABS ( x )\nEnd"), "General Constraints"),
        (LP.replace("End", "PWLObj\n x: (0, 0) (1, 2)\nEnd"), "PWLObj"),
        (LP.replace("End", " i: y = 1 -> x <= 1\nEnd"), "line 5: .* indicator"),
        (LP.replace("End", "SOS\n s: S1 :: x:1 y:2\nEnd"), "SOS"),
        (LP.replace("Maximize", "Maximize multi-objectives"), "several objectives"),
        (LP.replace("x + y\n", "3 2nd + y\n"), "cannot begin with a digit"),
        (
            MPS.replace(" N  A", " N  A  0  1  1e-06  0\n N  B  0  1  1e-06  0"),
            "several objectives",
        ),
        (MPS.replace("ENDATA", "GENCONS\n ABS g\nENDATA"), "GENCONS"),
    ],
    ids=range(8),
)
def test_what_is_no_plain_program_is_refused_by_name(text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_a_table_that_names_no_variable_is_shown_the_models_names():
    Path("m.lp").write_text(LP)
    Path("t.csv").write_text("instance,north,south\nmon,1,2")
    message = refusal("solve", "t.csv", "problem=linear_program", "problem.model_file=m.lp")
    assert "variables, which are x, y" in " ".join(message.split())
