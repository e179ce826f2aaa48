"""Commands that make, score and export models."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from inferopt.cli import options, studies
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_config, print_json, print_report, say
from inferopt.cli.ui import say_link
from inferopt.learning.scoring.verdict_text import method_sentence, verdict_sentence
from inferopt.problems.support.names import counted

if TYPE_CHECKING:
    from inferopt.learning.scoring.report import Report


@reports_mistakes
def train(
    overrides: options.Overrides = None,
    multirun: Annotated[bool, typer.Option("-m", "--multirun", help="As `sweep` does.")] = False,
    as_json: options.Json = False,
    show_config: options.ShowConfig = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Train a model, keep its best validation epoch, test it, and log it to MLflow."""
    if multirun and not show_config:
        studies.sweep(overrides, None, as_json, config_dir)
        return
    if show_config:
        from inferopt.runner.configuration.config import resolve

        print_config(resolve(overrides or [], config_dir), as_json)
        return
    from inferopt.runner.training.train import train

    _print_trained(train(overrides or [], config_dir), as_json)


@reports_mistakes
def resume(
    run: Annotated[
        str, typer.Argument(metavar="RUN", help="A run id or its prefix, or `latest` unfinished.")
    ] = "latest",
    as_json: options.Json = False,
    trust_code: options.TrustCode = False,
) -> None:
    """Continue an interrupted run, to the figures that it would have had."""
    from inferopt.runner.training.train import resume

    _print_trained(resume(run, trust_code), as_json)


@reports_mistakes
def refit(
    run: options.Run,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    trust_code: options.TrustCode = False,
) -> None:
    """Train a run's settings and baselines again, on every row of its table as it is now."""
    from inferopt.runner.training.train import refit

    report = refit(run, overrides or [], trust_code)
    if as_json:
        print_json(report.as_json())
        return
    print_report(report)
    say(f"Trained for {counted(int(report.metrics['best_epoch']), 'epoch')}.")
    say("These gaps are on its own training data. For test figures, see the run that it came from.")
    say(method_sentence(report))
    say(f"Next: inferopt predict {report.run_id[:8]} INPUT --out out.csv")


def _print_trained(report: "Report", as_json: bool) -> None:
    if as_json:
        print_json(report.as_json())
        return
    from inferopt.learning.options.catalog import Catalog
    from inferopt.learning.options.own_class import is_own

    print_report(report)
    metrics, run = report.metrics, report.run_id[:8]
    epoch, calls = metrics["best_epoch"], metrics["oracle_calls"]
    say(f"Kept epoch {epoch}; training made {calls:,} oracle calls.")
    say_link(report.run_id)
    say("\nNext:")
    catalog, problem = Catalog(), report.choices["problem"]
    has_code = any(is_own(group, report.choices[group]) for group in ("problem", "model"))
    trust = " --trust-code" if has_code else ""
    commands = {
        "ui": "curves and pictures",
        f"predict {run} INPUT --out out.csv{trust}": "decide on your own instance",
    }
    if problem in catalog.options("problem") and catalog.meta("problem", problem).get("refits"):
        commands[f"refit {run}{trust}"] = "learn from every row, for daily use"
    commands[f"export {run} my_model"] = "a self-contained folder"
    if not is_own("problem", problem):
        commands[f"list {problem}"] = "other layers and losses"
    width = max(38, *map(len, commands))
    for command, purpose in commands.items():
        say(f"  inferopt {command:{width}} {purpose}")
    say(f"\n{verdict_sentence(report, run)}")


@reports_mistakes
def evaluate(
    run: options.Run,
    overrides: options.Overrides = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
    trust_code: options.TrustCode = False,
    include_seen: Annotated[
        bool,
        typer.Option("--include-seen", help="Also test on what it was trained or chosen on."),
    ] = False,
) -> None:
    """Score a model beside the baselines, on its own data or on what the overrides choose."""
    from inferopt.runner.prediction.inference import load_model

    report = load_model(run, overrides or [], config_dir, trust_code).evaluate(include_seen)
    if as_json:
        print_json(report.as_json())
    else:
        print_report(report)
        say(f"\n{verdict_sentence(report, run)}")


@reports_mistakes
def export(
    run: options.Run,
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A new or empty folder.")],
    as_json: options.Json = False,
) -> None:
    """Write a self-contained model folder, which can stand for RUN anywhere."""
    from inferopt.runner.runs.lookup import open_model

    model = open_model(run)
    holdings = model.export(folder)
    if as_json:
        print_json({"run_id": model.run_id, "folder": str(folder), "holds": holdings})
    else:
        say(f"Exported run {model.run_id} to {folder}")
        say("\n  - ".join(["Of your data, it holds:", *holdings]))
