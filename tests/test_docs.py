"""What the README and the docs cite."""

import re

import pytest

import inferopt.layers
import inferopt.problems

from manual import blocks, commands_and_outputs
from support import ROOT, cells

PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", ROOT / "CHANGELOG.md"]
PAGES += sorted((ROOT / "docs").rglob("*.md"))
# [FIGURE](results/warcraft/gaps.csv "fy_mult test") cites a method's row and a column.
CITATION = re.compile(r'\[([^]]+)\]\(([^) ]+\.csv) "(\S+) (\S+)"\)')


def misquoted(text, folder):
    wrong = []
    for shown, file, method, column in CITATION.findall(text):
        row = cells(folder / file)[method, column]
        number = shown.split()[0].rstrip("%").replace(",", "").replace("−", "-")
        if number != f"{float(row['mean']):.{len(number.partition('.')[2])}f}":
            wrong.append((shown, row["mean"]))
    return wrong


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_cited_figure_is_that_of_the_results(page):
    assert misquoted(page.read_text(encoding="utf-8"), page.parent) == []


def test_every_headline_figure_is_cited_and_none_could_change_unnoticed():
    readme = PAGES[0].read_text(encoding="utf-8")
    headline = readme.partition("## Figures")[2].partition("\n## ")[0]
    assert not re.search(r"\d\.\d|%|×", CITATION.sub("", headline))
    citations = [found[0] for found in CITATION.finditer(headline)]
    assert len(citations) >= 8
    for citation in citations:
        changed = re.sub(r"\d", lambda digit: str((int(digit[0]) + 1) % 10), citation, count=1)
        assert misquoted(changed, ROOT)


def test_the_readme_repeats_the_ratios_of_the_performance_page():
    ratios = re.findall(r"[\d.]+×", PAGES[0].read_text(encoding="utf-8"))
    rows = (ROOT / "docs" / "performance.md").read_text(encoding="utf-8").splitlines()
    measured = {cell.strip(" *") for row in rows if row.startswith("|") for cell in row.split("|")}
    assert ratios
    assert set(ratios) <= measured


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_to_a_file_and_a_heading(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)# ]*)#?([^) ]*)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.+)", target.read_text("utf-8").lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in headings]


@pytest.mark.parametrize(
    "package", [inferopt, inferopt.layers, inferopt.problems], ids=lambda p: p.__name__
)
def test_the_reference_lists_every_exported_name(package):
    page = ROOT / "docs" / f"api_{package.__name__.removeprefix('inferopt.')}.md"
    items = re.findall(r"^- (`.+?`): ", page.read_text("utf-8"), re.MULTILINE)
    listed = re.findall(r"`(\w+)`", " ".join(items))
    assert sorted(listed) == sorted(package.__all__)


def test_the_readme_shows_excerpts_of_the_tutorials():
    tutorials = [
        step for page in PAGES if "tutorials" in page.parts for step in commands_and_outputs(page)
    ]
    outputs = {command: output.splitlines() for command, output in tutorials}
    steps = commands_and_outputs(PAGES[0])
    assert len(steps) == 3
    for command, shown in steps:
        whole = outputs[command.replace("examples/blend.py", "blend.py")]
        for line in shown.splitlines():
            assert any(its.startswith(line.removesuffix(" …")) for its in whole), line
    [source] = blocks(ROOT / "docs" / "tutorials" / "own_loss.md", "python")
    assert (ROOT / "examples" / "blend.py").read_text("utf-8") == source
