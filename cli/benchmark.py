"""The command that compares losses fairly."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import new_table, print_json, say, stdout

_HEADERS = ("val gap %", "test gap %", "lead", "95% interval", "seconds", "calls")


@reports_mistakes
def benchmark(
    overrides: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="problem=A,B loss=X,Y,FILE.py:CLASS [KEY=VALUE]...",
            help="What to compare. A key that you set is not tuned.",
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Trainings of each method, once it is tuned.")] = 5,
    trials: Annotated[int, typer.Option(help="Settings to try for each, the defaults first.")] = 6,
    out: Annotated[Path, typer.Option(help="The folder for tables and pictures.")] = Path("study"),
    name: options.Name = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Tune, train and compare losses on equal terms, running only what is missing."""
    from inferopt.runner.reproduce import command
    from inferopt.runner.reproduce.benchmark import tables

    summary, outcomes = command.benchmark(overrides or [], seeds, trials, out, config_dir, name)
    if as_json:
        print_json(summary)
    else:
        for outcome in outcomes:
            table = new_table(
                outcome.plan.name, *tables.header_of(outcome, _HEADERS), justify="right"
            )
            # The chosen settings, and the names of quoted rows, are too wide for a terminal.
            for section in tables.sections(replace(outcome, quoted={})):
                for cells in section:
                    table.add_row(*cells[:-1], end_section=cells is section[-1])
            stdout.print(table)
            if outcome.quoted:
                say(f"The report quotes {len(outcome.quoted)} published gaps on these instances.")
            notes = tables.notes(replace(outcome, quoted={}))
            say("\n".join([*notes, f"Verdict: {tables.verdict(outcome)}"]))
        for error in summary["failed"]:
            say(f"Failed: {error}")
        say(f"\nRan {summary['trained']} trainings and {summary['scored']} scorings.")
        if summary["report"]:
            say(f"Read {summary['report']} for the chosen settings and the pictures.")
    if summary["failed"]:
        raise typer.Exit(1)
