"""The README's snippet and the tutorials run as written, and print what they show."""

import re
from pathlib import Path

import pytest

from manual import blocks, commands_and_outputs, run_command, run_python
from support import ROOT, cells

TUTORIALS = ROOT / "docs" / "tutorials"
NUMBER = re.compile(r"-?\d+\.?\d*")
# Ids are random, and one in a few thousand is all letters.
RUN_ID = re.compile(r"\b(?:[0-9a-f]{32}|[0-9a-f]{8})\b")


def words(output):
    """Figures, ids and the order of ranked rows depend on the processor; the words do not."""
    without_verdict = output.partition("Verdict")[0]
    return set(re.findall(r"\b[a-z_]{3,}\b", RUN_ID.sub("", without_verdict)))


def shape(output):
    """Its words, without the figures and the digests."""
    return NUMBER.sub("#", RUN_ID.sub("", output)).split()


def test_a_run_id_is_no_word():
    assert words("export deadbeef my_model") == words("export 56c60050 my_model")


@pytest.mark.parametrize(
    "page",
    [
        ROOT / "README.md",
        pytest.param(TUTORIALS / "in_python.md", marks=pytest.mark.slow),
        pytest.param(TUTORIALS / "own_solver.md", marks=pytest.mark.slow),
    ],
    ids=lambda page: page.stem,
)
def test_the_python_runs_as_pasted(page):
    Path("examples").symlink_to(ROOT / "examples")
    shown = blocks(page, "text")
    assert shown
    for printed, expected in zip(run_python(page), shown, strict=True):
        assert shape(printed) == shape(expected)
        figures, expected_figures = (
            list(map(float, NUMBER.findall(RUN_ID.sub("", text)))) for text in (printed, expected)
        )
        assert figures == pytest.approx(expected_figures, rel=0.2, abs=0.1)


@pytest.mark.slow
@pytest.mark.parametrize(
    "name", ["first_run", "own_history", "own_table", "own_demand", "own_fleet"]
)
def test_the_commands_run_in_order(name):
    Path("examples").symlink_to(ROOT / "examples")
    steps = commands_and_outputs(TUTORIALS / f"{name}.md")
    assert steps
    for command, shown in steps:
        assert words(run_command(command)) == words(shown), command


@pytest.mark.slow
def test_a_loss_of_fifteen_lines_gets_its_table():
    [source] = blocks(page := TUTORIALS / "own_loss.md", "python")
    assert len(source.splitlines()) <= 15
    Path("blend.py").write_text(source, encoding="utf-8")
    [(command, shown)] = commands_and_outputs(page)
    assert words(run_command(command)) == words(shown)
    assert "| Blend |" in Path("study/report.md").read_text(encoding="utf-8")


@pytest.mark.slow
def test_a_task_and_two_networks_in_one_file_get_their_table():
    [source] = blocks(page := TUTORIALS / "own_task.md", "python")
    assert (ROOT / "examples" / "assignment.py").read_text("utf-8") == source
    Path("assignment.py").write_text(source, encoding="utf-8")
    [(command, shown)] = commands_and_outputs(page)
    assert words(run_command(command)) == words(shown)
    rows = cells(Path("study/table.csv"))
    assert float(rows["Assignment/spo_plus Deep", "low"]["mean"]) > 0
    assert float(rows["Assignment/spo_plus Linear", "high"]["mean"]) < 0


@pytest.mark.slow
def test_the_script_that_is_ported_from_pyepo_runs():
    pytest.importorskip("pyepo", reason="PyEPO comes with the extra `bench`")
    [printed] = run_python(ROOT / "docs" / "other_libraries.md")
    assert "Verdict: " in printed
