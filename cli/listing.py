"""`inferopt list`."""

from collections.abc import Mapping
from typing import Annotated, Any

import typer

from inferopt.cli import options
from inferopt.cli.errors import reports_mistakes
from inferopt.cli.printing import print_json, print_table, say, stdout
from inferopt.problems.support.writing import TextTable

_Groups = Mapping[str, Mapping[str, str]]
# These are described in the overview. The other groups' options are only named.
_DESCRIBED = ("problem", "layer", "loss")


@reports_mistakes
def list_options(
    problem: Annotated[
        str | None,
        typer.Argument(
            metavar="[PROBLEM | GROUP]",
            help="A problem, for what trains with it; or a group, such as experiment.",
        ),
    ] = None,
    as_json: options.Json = False,
    config_dir: options.ConfigDir = None,
) -> None:
    """Show what can be chosen, and which layers and losses go together."""
    from inferopt.learning.options.catalog import ALL_GROUPS, Catalog
    from inferopt.runner.configuration.overview import described_options, overview

    catalog, name = Catalog(config_dir), problem and problem.removeprefix("problem=")
    is_group = name in ALL_GROUPS and name not in catalog.options("problem")
    if as_json:
        print_json(overview(catalog, None if is_group else name))
    elif name is None:
        _print_overview(described_options(catalog))
    elif is_group:
        _print_group(name, described_options(catalog).get(name, {}))
    else:
        found = overview(catalog, name)
        _print_problem(name, found["problems"][name], found["options"])


def _print_overview(groups: _Groups) -> None:
    for group in _DESCRIBED:
        _print_group(group, groups[group])
    for group, described in groups.items():
        if group not in _DESCRIBED and described:
            names = (
                ", ".join(described) if len(described) < 16 else f"{len(described)} to choose from"
            )
            stdout.print(f"{group}= {names}")
    say("\n`inferopt list tsp` shows what trains with one problem, and `inferopt list experiment`")
    say("describes one group.")


def _print_group(group: str, described: Mapping[str, str]) -> None:
    print_table(TextTable([f"{group}=", ""], [list(described.items())], "ll"))


def _print_problem(name: str, details: dict[str, Any], groups: _Groups) -> None:
    say(f"problem={name}: {groups['problem'].get(name, 'your own')}")
    defaults = details["defaults"]
    say("defaults: " + " ".join(f"{k}={v}" for k, v in defaults.items() if k != "problem"))
    say(f"solve --method: {', '.join(details['methods']) or 'none'}\n")
    for group in ("model", "oracle"):
        _print_group(group, {one: groups[group].get(one, "") for one in details[f"{group}s"]})
    rows = []
    for loss in dict.fromkeys(pair["loss"] for pair in details["pairs"]):
        layers = [p["layer"] for p in details["pairs"] if p["loss"] == loss and p["trains"]]
        rows.append([loss, ", ".join(layers) or "(refused with every layer)"])
    print_table(TextTable(["loss=", "trains with layer="], [rows], "ll"))
    say("`inferopt train OVERRIDES --cfg` shows every key, or the reason for a refusal.")
