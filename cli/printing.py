"""Results on stdout. Markup is off, so that users' text is shown as typed."""

import json
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from inferopt.learning.scoring.report_text import score_table
from inferopt.problems.support.writing import TextTable

if TYPE_CHECKING:
    from inferopt.learning.scoring.report import Report

stdout = Console(markup=False, highlight=False, emoji=False)
_INCIDENTS_SHOWN = 8


def say(text: str) -> None:
    stdout.print(text, soft_wrap=True)


def print_json(content: Mapping[str, Any]) -> None:
    """JSON has no infinity and no NaN, so they become null."""
    plain = json.loads(
        json.dumps(content, default=lambda number: number.item()), parse_constant=lambda _: None
    )
    print(json.dumps(plain))


def print_config(config: dict[str, Any], as_json: bool) -> None:
    from inferopt.runner.configuration.config import to_yaml

    if as_json:
        print_json(config)
    else:
        print(to_yaml(config).rstrip())


def print_table(table: TextTable) -> None:
    """With its sentences. Names that are too wide for the terminal go under it, by number."""
    # The figures keep their width, so that only the headers give way, and then the names.
    widths = _widths(table, str.splitlines)
    if sum(2 + width for width in widths) > stdout.width:
        widths = _widths(table, str.split)
    has_figures, names = "l" not in table.sides[1:], [cells[0] for cells in table.rows]
    room = stdout.width - sum(2 + width for width in widths[1:]) - 1
    are_numbered = has_figures and not all(_fits(name, room) for name in names)
    drawn = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True, show_edge=False)
    for header, side, width in zip(table.header, table.sides, widths, strict=True):
        if side == "r":
            drawn.add_column(header, justify="right", width=width)
        else:
            drawn.add_column(header, no_wrap=not (has_figures or drawn.columns), overflow="fold")
    for section in table.sections:
        drawn.add_section()
        for name, *cells in section:
            drawn.add_row(f"#{drawn.row_count + 1}" if are_numbered else name, *cells)
    if table.lead:
        say("\n".join([*table.lead, ""]))
    stdout.print(drawn)
    say("")
    if are_numbered:
        for number, name in enumerate(names, start=1):
            stdout.print(f"#{number}: {name}", overflow="fold")
    for note in table.notes:
        say(note)


def _widths(table: TextTable, lines_of: Callable[[str], list[str]]) -> list[int]:
    """Of each column, if its header is cut into these lines."""
    return [
        max(map(len, [*lines_of(header), *(cells[place] for cells in table.rows)]), default=0)
        for place, header in enumerate(table.header)
    ]


def _fits(name: str, room: int) -> bool:
    """Whether it would take at most two lines, with no word cut in pieces."""
    return max(map(len, name.split()), default=0) <= room and len(name) <= 2 * room


def some_incidents(lines: Sequence[str]) -> list[str]:
    """The first few, and how to see the rest."""
    if (more := len(lines) - _INCIDENTS_SHOWN) <= 0:
        return list(lines)
    return [*lines[:_INCIDENTS_SHOWN], f"… and {more:,} more, which --json lists."]


def print_report(report: "Report") -> None:
    say(" ".join(f"{group}={option}" for group, option in report.choices.items()))
    print_table(score_table(report))
    if incidents := report.data.get("incidents"):
        say("\n  ".join(["With the model, on the test data:", *some_incidents(incidents)]))
    say(f"Run id: {report.run_id}")
