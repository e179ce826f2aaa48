"""`inferopt list`."""

from typing import Annotated, Any

import typer

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import new_table, print_json, say, stdout


@reports_mistakes
def list_options(
    problem: Annotated[
        str | None, typer.Argument(metavar="[PROBLEM]", help="Show combinations for this one only.")
    ] = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Show what can be chosen, and which layers and losses go together."""
    from inferopt.runner.configuration.catalog import Catalog
    from inferopt.runner.configuration.overview import overview

    found = overview(Catalog(config_dir), problem and problem.removeprefix("problem="))
    if as_json:
        print_json(found)
        return
    for group, described in found["options"].items():
        if described:
            table = new_table(f"{group}=", "")
            for name, about in described.items():
                table.add_row(name, about)
            stdout.print(table)
    for name, details in found["problems"].items():
        _print_problem(name, details)
    say("`inferopt train OVERRIDES --cfg` shows every key, or the reason for a refusal.")


def _print_problem(name: str, details: dict[str, Any]) -> None:
    stdout.rule(f"problem={name}", align="left")
    defaults = details["defaults"]
    say("defaults: " + " ".join(f"{k}={v}" for k, v in defaults.items() if k != "problem"))
    for key, label in (("models", "models"), ("oracles", "oracles"), ("methods", "solve --method")):
        say(f"{label}: {', '.join(details[key]) or 'none'}")
    table = new_table("loss=", "trains with layer=", "refused with layer=")
    for loss in dict.fromkeys(pair["loss"] for pair in details["pairs"]):
        pairs = [pair for pair in details["pairs"] if pair["loss"] == loss]
        layers = [[p["layer"] for p in pairs if p["trains"] == wanted] for wanted in (True, False)]
        table.add_row(loss, *(", ".join(names) or "-" for names in layers))
    stdout.print(table)
