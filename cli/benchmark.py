"""The command that compares losses and networks fairly."""

from pathlib import Path
from typing import Annotated

import typer

from inferopt.cli import options
from inferopt.cli.completion import complete_override
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_json, print_table, say


@reports_mistakes
def benchmark(
    overrides: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="problem=A,B loss=X,FILE.py:CLASS model=M,N [KEY=VALUE]...",
            help="What to compare. A key that you set is not tuned.",
            autocompletion=complete_override,
        ),
    ] = None,
    seeds: Annotated[int, typer.Option(help="Trainings of each method, once it is tuned.")] = 5,
    trials: Annotated[int, typer.Option(help="Settings to try for each, the defaults first.")] = 6,
    out: Annotated[Path, typer.Option(help="The folder for tables and pictures.")] = Path("study"),
    name: options.Name = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Tune, train and compare losses and networks on equal terms, running only what is missing."""
    from inferopt.runner.reproduce import command
    from inferopt.runner.reproduce.benchmark import tables

    summary, outcomes = command.benchmark(overrides or [], seeds, trials, out, config_dir, name)
    if as_json:
        print_json(summary)
    else:
        for outcome in outcomes:
            print_table(tables.for_terminal(outcome))
        for error in summary["failed"]:
            say(f"Failed: {error}")
        say(f"\nRan {summary['trained']} trainings and {summary['scored']} scorings.")
        if summary["report"]:
            say(f"Read {summary['report']} for the chosen settings and the pictures.")
    if summary["failed"]:
        raise typer.Exit(1)
