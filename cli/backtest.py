"""The command that replays a planner's past."""

import shlex
from pathlib import Path
from typing import Annotated

from typer import Option

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_json, print_table, say
from inferopt.cli.ui import say_link


@reports_mistakes
def backtest(
    overrides: options.Overrides = None,
    start: Annotated[
        str | None,
        Option("--from", help="The first period's date or id. By default, the first test period."),
    ] = None,
    refit_every: Annotated[int, Option(min=1, help="The periods between two refits.")] = 28,
    out: Annotated[
        Path | None, Option(help="A folder for report.html, periods.csv and plans.csv.")
    ] = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Replay the past with refits, and say what each method would have earned."""
    from inferopt.runner.prediction.backtest import run_backtest

    words = ["inferopt", "backtest", *(overrides or []), "--refit-every", str(refit_every)]
    command = shlex.join(words if start is None else [*words, "--from", start])
    found, run_id = run_backtest(overrides or [], start, refit_every, out, config_dir, command)
    if as_json:
        print_json({"run_id": run_id, **found.summary})
        return
    print_table(found.table())
    say_link(run_id)
    if out is not None:
        say(f"Wrote report.html, periods.csv and plans.csv to {out}")
    say("\n" + "\n".join(found.headline()))
