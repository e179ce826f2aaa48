"""The command that rebuilds the paper's tables and figures."""

from pathlib import Path
from typing import Annotated

import typer

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_json, say


@reports_mistakes
def reproduce(
    arguments: Annotated[
        list[str] | None,
        typer.Argument(
            metavar="[NAME | FILE.yaml | KEY=VALUE]...",
            help="Studies, by default all of ours, and overrides such as problem.data.path.",
        ),
    ] = None,
    out: Annotated[
        Path | None, typer.Option(help="By default results, or results/quick with --quick.")
    ] = None,
    quick: Annotated[bool, typer.Option("--quick", help="A tiny version, for a trial.")] = False,
    name: options.Name = None,
    as_json: options.Json = False,
    replace: Annotated[
        bool,
        typer.Option("--replace", help="Overwrite results from real data with generated ones."),
    ] = False,
) -> None:
    """Rebuild the paper's results, or a study of your own, running only what is missing."""
    from inferopt.runner.reproduce.command import reproduce

    summary = reproduce(arguments or [], out, quick, name, replace)
    if as_json:
        print_json(summary)
    else:
        for error in summary["failed"]:
            say(f"Failed: {error}")
        say(f"Ran {summary['trained']} trainings and {summary['scored']} scorings.")
        if summary["studies"]:
            say(f"Wrote {', '.join(summary['studies'])}. Read {summary['report']}")
    if summary["failed"]:
        raise typer.Exit(1)
