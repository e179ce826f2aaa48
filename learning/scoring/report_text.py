"""A report's table and its notes, for a terminal, a notebook or MLflow."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TYPE_CHECKING

from inferopt.learning.scoring.verdict_text import (
    method_name,
    near_zero_note,
    verdict_lines,
    verdict_sentence,
)
from inferopt.problems.support.writing import TextTable

if TYPE_CHECKING:
    from inferopt.learning.scoring.report import Report

# The endings of metrics that are not a problem's own measures.
_IN_EVERY_REPORT = (
    "_gap_pct",
    "_optimal_pct",
    "_cost",
    "_seconds",
    "_near_zero",
    "_zero_reference",
)
_FLOOR, _BY_TOTAL = "test_floor_gap_pct", "judged_by_total"


def data_lines(report: "Report") -> list[str]:
    """Which data the figures are from, and what the gaps are to."""
    sizes = ", ".join(f"{report.data[f'n_{split}']} {split}" for split in _splits(report))
    data = report.data
    gaps = f"Gaps are to {data['reference']}."
    if any(f"{split}_zero_reference" in report.metrics for split in _splits(report)):
        gaps += " That is a cost of 0, so mean costs stand in for percentages."
    return [f"Data: {data['description']} ({sizes})", gaps]


def score_table(report: "Report") -> TextTable:
    """A row for the model and for each baseline, and the floor if there is one."""
    last = (splits := _splits(report))[-1]
    gaps = [*(f"{split}_gap_pct" for split in splits), f"{last}_total_gap_pct"]
    if _BY_TOTAL in report.metrics:
        gaps = [f"{split}_total_gap_pct" for split in splits]
    gaps = list(dict.fromkeys(_gap_or_cost(report, key) for key in gaps))
    measures = [
        key for key in report.metrics if key.startswith(last) and not key.endswith(_IN_EVERY_REPORT)
    ]
    share = f"share of {last}\nthat is optimal"
    if report.data["reference"] != "the optimum":
        share = f"share of {last}\nwith gap≤0"
    header, rows = ["", *map(_header, gaps), share, *map(_header, measures)], []
    for name, scores in [("model", report.metrics), *report.baselines.items()]:
        marked = f"{name}*" if name in report.data.get("baseline_notes", {}) else str(name)
        shown = [_shown(scores, key) if key in scores else "" for key in gaps]
        optimal = f"{scores[f'{last}_optimal_pct']:.0f}%"
        rows.append([marked, *shown, optimal, *(_shown(scores, key) for key in measures)])
    sections = [rows]
    if _FLOOR in report.metrics:
        floor = ["floor", *[""] * (len(header) - 1)]
        floor[len(gaps)] = _shown(report.metrics, _FLOOR)
        sections.append([floor])
    return TextTable(header, sections, notes=table_notes(report), lead=data_lines(report))


def table_notes(report: "Report") -> list[str]:
    """What a reader needs to know of some of the rows."""
    lines, notes = [], report.data.get("baseline_notes", {})
    if _FLOOR in report.metrics:
        lines.append(
            "The floor decides on the generator's mean costs. No model can expect to beat it."
        )
    for text in dict.fromkeys(notes.values()):
        lines.append(f"* {', '.join(name for name in notes if notes[name] == text)}: {text}")
    if (undecoded := report.metrics.get("undecoded_test_gap_pct")) is not None:
        lines.append(f"Before its decoder, the model's test gap is {undecoded:z.2f}%.")
    if _BY_TOTAL not in report.metrics and (note := near_zero_note(report)):
        lines.append(note)
    return lines


def as_description(report: "Report") -> str:
    """In Markdown, for the run's page in MLflow: the verdict first, and then the table."""
    # A terminal is read from its last line, but MLflow folds away all but the first few.
    # Only a saving over the user's own forecast matters more there than the verdict.
    savings_last = (report.verdict or {}).get("status_quo") != "current"
    verdict = verdict_sentence(report, report.run_id[:8], savings_last=savings_last).splitlines()
    table = score_table(report)
    return replace(table, lead=verdict, notes=[*table.lead[::-1], *table.notes]).as_markdown()


def for_python(report: "Report") -> TextTable:
    """The table, with a verdict that names no command."""
    table, verdict = score_table(report), []
    if report.verdict is not None:
        verdict = verdict_lines(report, f"predict decides with {method_name(report)}.")
    return replace(table, notes=[*table.notes, *"\n".join(verdict).splitlines()])


def _splits(report: "Report") -> list[str]:
    return [split for split in ("train", "val", "test") if report.data[f"n_{split}"]]


def _gap_or_cost(report: "Report", key: str) -> str:
    split = key.partition("_")[0]
    return f"{split}_cost" if f"{split}_zero_reference" in report.metrics else key


def _header(key: str) -> str:
    return key.removesuffix("_pct").replace("_", " ")


def _shown(scores: Mapping[str, float], key: str) -> str:
    if not key.endswith("_pct"):
        return f"{scores[key]:,.2f}"
    return f"{scores[key]:z.{3 if 0 < abs(scores[key]) < 0.1 else 2}f}%"
