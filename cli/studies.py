"""Commands about many runs."""

from dataclasses import asdict
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_json, print_table, say
from inferopt.cli.ui import say_link

if TYPE_CHECKING:
    from inferopt.runner.reports.comparison import Group


class Format(StrEnum):
    table = "table"
    csv = "csv"
    markdown = "markdown"
    latex = "latex"


class Effort(StrEnum):
    oracle_calls = "oracle_calls"
    time = "time"


_BY_SUFFIX = {".md": Format.markdown, ".tex": Format.latex}


@reports_mistakes
def sweep(
    overrides: options.Overrides = None,
    name: options.Name = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Train a grid, such as layer.epsilon=0.1,0.5 'seed=range(3)', or what is missing of it."""
    from inferopt.runner.reports import comparison
    from inferopt.runner.studies.sweep import sweep

    run_id, grid = sweep(overrides or [], config_dir, name)
    finished = [member for member in grid.members if member.status == "finished"]
    failed = [member for member in grid.members if member.status == "failed"]
    if as_json:
        runs = [member.report | {"name": member.name} for member in finished]
        errors = [
            {"name": member.name, "run_id": member.run_id, "error": member.error}
            for member in failed
        ]
        skipped = [{"name": key, "reason": reason} for key, reason in grid.skipped.items()]
        print_json({"run_id": run_id, "runs": runs, "failed": errors, "skipped": skipped})
    else:
        if finished:
            ids, children = {member.run_id for member in finished}, comparison.select([run_id])[1]
            _print_groups(comparison.group([run for run in children if run.info.run_id in ids]))
        for reason in dict.fromkeys(grid.skipped.values()):
            say(f"Skipped, as {reason}:")
            say("\n".join(f"  {key}" for key, why in grid.skipped.items() if why == reason))
        for member in failed:
            say(f"Failed {member.name}: {member.error}")
        say(f"{len(finished)} finished, {len(failed)} failed, {len(grid.skipped)} skipped.")
        say_link(run_id)
        if finished:
            say(f"Next: inferopt compare {run_id[:8]} --plot gaps.png")
    if failed:
        raise typer.Exit(1)


@reports_mistakes
def tune(
    overrides: options.Overrides = None,
    trials: Annotated[
        int, typer.Option(min=1, help="Trials in all. Raise it to continue a search.")
    ] = 20,
    name: options.Name = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Search on the validation gap, such as over 'layer.epsilon=tag(log,interval(0.01,1))'."""
    from inferopt.runner.studies.tune import tune

    summary = tune(overrides or [], trials, config_dir, name)
    if as_json:
        print_json(summary)
    else:
        say("Trials: " + ", ".join(f"{count} {word}" for word, count in summary["trials"].items()))
        say_link(summary["run_id"])
        if best := summary["best"]:
            score = f"gap: {best['val_gap_pct']:.3g}%"
            if summary.get("measure") == "val_cost":
                score = f"cost: {best['val_gap_pct']:.3g}"
            say(f"Best validation {score}, in run {best['run_id'][:8]}")
            say(f"To train and test with its settings:\n{best['command']}")
    if summary["best"] is None:
        raise typer.Exit(1)


@reports_mistakes
def compare(
    runs: Annotated[
        list[str] | None,
        typer.Argument(metavar="[RUN]...", help="Runs, sweeps or searches; by default, all runs."),
    ] = None,
    problem: Annotated[str | None, typer.Option(help="Only this problem's runs.")] = None,
    style: Annotated[
        Format | None, typer.Option("--format", help="By default a table, or as --out's suffix.")
    ] = None,
    out: Annotated[Path | None, typer.Option(help="Write the table to this file.")] = None,
    plot: Annotated[Path | None, typer.Option(help="Draw the validation gaps.")] = None,
    against: Annotated[Effort, typer.Option(help="The plot's other axis.")] = Effort.oracle_calls,
    as_json: options.Json = False,
) -> None:
    """Group runs by what differs between them, with the mean and standard error over seeds."""
    from inferopt.problems.support.atomic import replacing
    from inferopt.runner.prediction import outputs
    from inferopt.runner.prediction.overwriting import protect
    from inferopt.runner.reports import comparison
    from inferopt.runner.reports.comparison_tables import FORMATS
    from inferopt.runner.runs import store

    outputs.check_destinations(None, out, plot)
    client, found = comparison.select(runs or [], problem)
    protect(comparison.files_of(found), out, plot)
    groups = comparison.group(found)
    if out is not None:
        write = FORMATS.get(style or "") or FORMATS[_BY_SUFFIX.get(out.suffix.lower(), Format.csv)]
        with replacing(out) as temporary:
            temporary.write_text(write(groups), encoding="utf-8")
    if plot is not None:
        from inferopt.runner.reports.curves import plot_comparison

        effort = "train_seconds" if against == Effort.time else "oracle_calls"
        with store.store_errors(), replacing(plot) as temporary:
            plot_comparison(client, groups, effort).savefig(temporary, dpi=120)
    if as_json:
        print_json({"groups": [asdict(group) for group in groups]})
    elif out is None and style in FORMATS:
        print(FORMATS[style](groups), end="")
    else:
        _print_groups(groups)


def _print_groups(groups: "list[Group]") -> None:
    from inferopt.runner.reports.comparison_tables import for_terminal

    print_table(for_terminal(groups))
