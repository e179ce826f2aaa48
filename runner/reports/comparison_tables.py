"""A comparison as CSV, Markdown or LaTeX. Users' text stays text in each."""

from collections.abc import Callable, Sequence
from typing import Any

from inferopt.problems.support.writing import (
    TextTable,
    csv_table,
)
from inferopt.runner.reports.comparison import COSTS, METRICS, TOTAL_GAPS, Estimate, Group

HEADERS = ("runs", "val gap (%)", "test gap (%)", "oracle calls", "training (s)")


def figures(group: Group) -> list[str]:
    """The cells under `HEADERS`."""
    keys = group.measure, group.measure.replace("val", "test")
    gaps = [_with_error(group.metrics.get(key)) + mark_of(key) for key in keys]
    calls, seconds = group.metrics["oracle_calls"].mean, group.metrics["train_seconds"].mean
    return [str(len(group.run_ids)), *gaps, f"{calls:,.0f}", f"{seconds:,.1f}"]


def notes(groups: Sequence[Group]) -> list[str]:
    sources = dict.fromkeys(
        f"Data: {group.data}. Gaps are to {group.reference}." for group in groups
    )
    lines = [*sources, "Mean ± standard error over seeds."]
    if any(group.measure in TOTAL_GAPS for group in groups):
        lines.append("† The total gap: the field's measure here, or some references are near zero.")
    if any(group.measure in COSTS for group in groups):
        lines.append("‡ The mean cost, and no percentage, as every reference is 0.")
    if any(group.settings.get("files") for group in groups):
        lines.append("The data or the code changed between runs. `files` counts their versions.")
    return lines


def mark_of(key: str) -> str:
    """The sign of the note that explains a figure which is not the mean gap."""
    if key in COSTS:
        return "‡"
    return "†" if key in TOTAL_GAPS else ""


def _with_error(estimate: Estimate | None) -> str:
    if estimate is None:
        return "-"
    digits = 3 if abs(estimate.mean) < 0.1 else 2
    error = "" if estimate.error is None else f" ± {estimate.error:.{digits}f}"
    return f"{estimate.mean:z.{digits}f}{error}"


def as_csv(groups: Sequence[Group]) -> str:
    keys = list(METRICS)
    for optional in (TOTAL_GAPS, COSTS):
        if any(group.measure in optional for group in groups):
            keys += optional
    names = [name for key in keys for name in (key, f"{key}_standard_error")]
    rows: list[list[Any]] = [
        [*groups[0].settings, "runs", *names, "data", "gap_reference", "run_ids"]
    ]
    for group in groups:
        estimates = [group.metrics.get(key) for key in keys]
        numbers = [n for e in estimates for n in ((e.mean, e.error) if e else (None, None))]
        source = group.data, group.reference, " ".join(group.run_ids)
        rows.append([*group.settings.values(), len(group.run_ids), *numbers, *source])
    return csv_table(rows)


def as_table(groups: Sequence[Group]) -> TextTable:
    """With a column for each setting that differs."""
    rows = [[*group.settings.values(), *figures(group)] for group in groups]
    alignment = "l" * len(groups[0].settings) + "r" * len(HEADERS)
    return TextTable([*groups[0].settings, *HEADERS], [rows], alignment, notes(groups))


def for_terminal(groups: Sequence[Group]) -> TextTable:
    """With the settings in one column, and a run to look at."""
    rows = [[group.label, *figures(group), group.run_ids[0][:8]] for group in groups]
    return TextTable(["", *HEADERS, "a run"], [rows], notes=notes(groups))


FORMATS: dict[str, Callable[[Sequence[Group]], str]] = {
    "csv": as_csv,
    "markdown": lambda groups: as_table(groups).as_markdown() + "\n",
    "latex": lambda groups: as_table(groups).as_latex(),
}
