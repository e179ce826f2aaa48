"""Results on stdout. Markup is off, so that users' text is shown as typed."""

import json
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from rich import box
from rich.console import Console
from rich.table import Table

from inferopt.cli.verdict import near_zero_note

if TYPE_CHECKING:
    from inferopt.runner.models.evaluation import Report

stdout = Console(markup=False, highlight=False, emoji=False)
# The endings of metrics that are not a problem's own measures.
_IN_EVERY_REPORT = ("_gap_pct", "_optimal_pct", "_cost", "_seconds", "_near_zero")
_FLOOR, _BY_TOTAL = "test_floor_gap_pct", "judged_by_total"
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


def _shown(scores: Mapping[str, float], key: str) -> str:
    if not key.endswith("_pct"):
        return f"{scores[key]:,.2f}"
    return f"{scores[key]:z.{3 if 0 < abs(scores[key]) < 0.1 else 2}f}%"


def some_incidents(lines: Sequence[str]) -> list[str]:
    """The first few, and how to see the rest."""
    more = f"… and {len(lines) - _INCIDENTS_SHOWN:,} more, which --json lists."
    return [*lines[:_INCIDENTS_SHOWN], *[more] * (len(lines) > _INCIDENTS_SHOWN)]


def print_report(report: "Report") -> None:
    data = report.data
    splits = [split for split in ("train", "val", "test") if data[f"n_{split}"]]
    sizes = ", ".join(f"{data[f'n_{split}']} {split}" for split in splits)
    say(" ".join(f"{group}={option}" for group, option in report.choices.items()))
    say(f"Data: {data['description']} ({sizes})")
    say(f"Gaps are to {data['reference']}.")
    last = splits[-1]
    share = "optimal" if data["reference"] == "the optimum" else "no worse"
    measures = [
        key for key in report.metrics if key.startswith(last) and not key.endswith(_IN_EVERY_REPORT)
    ]
    gap_keys = [*(f"{split}_gap_pct" for split in splits), f"{last}_total_gap_pct"]
    if _BY_TOTAL in report.metrics:
        gap_keys = [f"{split}_total_gap_pct" for split in splits]
    headers = [*(key.removesuffix("_pct").replace("_", " ") for key in gap_keys), f"{last} {share}"]
    names = [key.removesuffix("_pct").replace("_", " ") for key in measures]
    notes = data.get("baseline_notes", {})
    table = new_table("", *headers, *names, justify="right")
    for name, scores in [("model", report.metrics), *report.baselines.items()]:
        # A report of the first release has no total gap.
        gaps = [_shown(scores, key) if key in scores else "" for key in gap_keys]
        optimal = f"{scores[f'{last}_optimal_pct']:.0f}%"
        measured = [_shown(scores, key) for key in measures]
        style = "bold" if scores is report.metrics else None
        marked = str(name) + "*" * (name in notes)
        table.add_row(marked, *gaps, optimal, *measured, style=style)
    if (floor := report.metrics.get(_FLOOR)) is not None:
        table.add_section()
        table.add_row(
            "floor", *[""] * (len(gap_keys) - 1), _shown(report.metrics, _FLOOR), style="dim"
        )
    stdout.print(table)
    if floor is not None:
        say("The floor decides on the generator's mean costs. No model can expect to beat it.")
    for text in dict.fromkeys(notes.values()):
        say(f"* {', '.join(name for name in notes if notes[name] == text)}: {text}")
    if (undecoded := report.metrics.get("undecoded_test_gap_pct")) is not None:
        say(f"Before its decoder, the model's test gap is {undecoded:z.2f}%.")
    if incidents := data.get("incidents"):
        say("\n  ".join(["With the model, on the test data:", *some_incidents(incidents)]))
    if _BY_TOTAL not in report.metrics and (note := near_zero_note(report)):
        say(note)
    say(f"Run id: {report.run_id}")
