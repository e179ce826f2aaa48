"""Results on stdout. Markup is off, so that users' text is shown as typed."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from inferopt.runner.models.report_text import data_lines, score_rows, table_notes

if TYPE_CHECKING:
    from inferopt.learning.report import Report

stdout = Console(markup=False, highlight=False, emoji=False)
_INCIDENTS_SHOWN = 8


def say(text: str) -> None:
    stdout.print(text, soft_wrap=True)


def print_json(content: Mapping[str, Any]) -> None:
    """JSON has no infinity and no NaN, so they become null."""
    plain = json.loads(json.dumps(content), parse_constant=lambda _: None)
    print(json.dumps(plain))


def print_config(config: dict[str, Any], as_json: bool) -> None:
    from inferopt.runner.configuration.config import to_yaml

    if as_json:
        print_json(config)
    else:
        print(to_yaml(config).rstrip())


def new_table(*headers: str, justify: Any = "left") -> Table:
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for index, header in enumerate(headers):
        table.add_column(
            header, justify=justify if index else "left", no_wrap=not index, overflow="fold"
        )
    return table


def some_incidents(lines: Sequence[str]) -> list[str]:
    """The first few, and how to see the rest."""
    more = f"… and {len(lines) - _INCIDENTS_SHOWN:,} more, which --json lists."
    return [*lines[:_INCIDENTS_SHOWN], *[more] * (len(lines) > _INCIDENTS_SHOWN)]


def print_report(report: "Report") -> None:
    say(" ".join(f"{group}={option}" for group, option in report.choices.items()))
    say("\n".join(data_lines(report)))
    header, model, *others = score_rows(report)
    table = new_table(*header, justify="right")
    table.add_row(*model, style="bold")
    for number, row in enumerate(others):
        if is_floor := number == len(report.baselines):
            table.add_section()
        table.add_row(*row, style="dim" if is_floor else None)
    stdout.print(table)
    for note in table_notes(report):
        say(note)
    if incidents := report.data.get("incidents"):
        say("\n  ".join(["With the model, on the test data:", *some_incidents(incidents)]))
    say(f"Run id: {report.run_id}")
