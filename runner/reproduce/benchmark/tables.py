"""A benchmark's table, as cells and sentences, and then as Markdown, LaTeX and CSV."""

import re
from collections.abc import Sequence
from dataclasses import replace
from statistics import fmean
from typing import Any

import pandas as pd

from inferopt.learning.scoring.intervals import digits_to_show
from inferopt.problems.support.names import counted
from inferopt.problems.support.writing import (
    TextTable,
    csv_table,
    markdown_text,
)
from inferopt.runner.reports.comparison import Estimate
from inferopt.runner.reproduce.benchmark.rows import Outcome, Row

HEADER = ["Method", "Validation gap (%)", "Test gap (%)", "Lead", "95% interval"]
HEADER += ["Training (s)", "Solver calls", "Chosen settings"]
_SHORT_HEADER = ("val gap %", "test gap %", "lead", "95% interval", "seconds", "calls")
_CSV_HEADER = ["problem", "method", "kind", "val_gap_pct", "gap_pct", "standard_error", "lead_pct"]
_CSV_HEADER += ["low", "high", "trials", "seconds", "oracle_calls", "settings", "per_seed", "data"]
_ALIGNMENT = "lrrrrrrl"
_FEW_SEEDS = 5
METHOD = (
    "Gaps are total gaps, as the mean ± standard error over seeds. A lead is the named baseline's "
    "test gap less the row's, and its interval is paired by seed and instance. A method is called "
    "best only if it leads every other, with the intervals widened for that many comparisons. Time "
    "and solver calls are those of one training on one thread, without labels and evaluation."
)


def header_of(outcome: Outcome, header: Sequence[str] = HEADER) -> list[str]:
    """The header, with costs in place of gaps where every reference is 0."""
    if not outcome.is_in_money:
        return list(header)
    return [re.sub(r"gap \(?%\)?", "cost", cell) for cell in header]


def sections(outcome: Outcome) -> list[list[list[str]]]:
    """The cells under `HEADER`: of the trained models, baselines, floor and quoted figures."""
    found = [
        [_cells(row, outcome) for row in outcome.rows if row.kind == kind]
        for kind in ("model", "baseline", "floor")
    ]
    quoted = [
        [f"Quoted: {label}", "", f"[{gap:.2f}]", *[""] * (len(HEADER) - 3)]
        for label, gap in outcome.quoted.items()
    ]
    return [section for section in (*found, quoted) if section]


def verdict(outcome: Outcome) -> str:
    """Which method is best, if the data can tell."""
    first, *tied = outcome.best
    if not tied:
        return f"{first} is best."
    return f"{first} has the least test gap, but cannot be told from {', '.join(tied)}."


def notes(outcome: Outcome) -> list[str]:
    """What a reader needs to know of one problem's rows."""
    plan, study = outcome.plan, outcome.plan.study
    networks = {study.trainings(method)[0]["choices"]["model"] for method in study.models}
    drawn = ", and the following seeds" if study.new_data and study.seeds > 1 else ""
    lines = [f"Data: {outcome.data}{drawn}. Gaps are to {outcome.reference}."]
    network = f"model={min(networks)}, and " if len(networks) == 1 else ""
    lines.append(f"Every trained method has {network}{counted(study.seeds, 'seed')}.")
    if outcome.rival is not None:
        split = "validation" if "val 0" in study.sets else "test"
        lines.append(f"Leads are over {outcome.rival}, the best baseline on the {split} data.")
    for text in dict.fromkeys(plan.notes.values()):
        lines.append(
            f"* {', '.join(name for name in plan.notes if plan.notes[name] == text)}: {text}."
        )
    if study.new_data and 1 < study.seeds < _FEW_SEEDS:
        lines.append(
            f"With {study.seeds} seeds, intervals are wide. More seeds tell more methods apart."
        )
    lines += [
        f"{row.method} is less tuned: {row.failed_trials} of its {row.trials} trials failed."
        for row in outcome.rows
        if row.failed_trials
    ]
    if outcome.quoted:
        lines.append("Quoted rows are their authors' linear models, on the same test instances.")
    return lines + [f"Left out: {method}. {reason}." for method, reason in plan.skipped.items()]


def as_table(outcome: Outcome) -> TextTable:
    """One problem's, under its verdict."""
    return TextTable(
        header_of(outcome), sections(outcome), _ALIGNMENT, notes(outcome), [verdict(outcome)]
    )


def for_terminal(outcome: Outcome) -> TextTable:
    """Without the chosen settings and the quoted rows, whose names are too wide."""
    own, lines = replace(outcome, quoted={}), []
    if outcome.quoted:
        lines.append(f"The report quotes {len(outcome.quoted)} published gaps on these instances.")
    return TextTable(
        [outcome.plan.name, *header_of(outcome, _SHORT_HEADER)],
        [[cells[:-1] for cells in section] for section in sections(own)],
        notes=[*lines, *notes(own), f"Verdict: {verdict(outcome)}"],
    )


def as_markdown(outcomes: Sequence[Outcome]) -> str:
    """A section for each problem, and with several, the methods' ranks on validation data."""
    parts = []
    for outcome in outcomes:
        parts += [f"## {markdown_text(outcome.plan.name)}", as_table(outcome).as_markdown()]
    return "\n\n".join([*parts, *_ranks(outcomes)])


def as_latex(outcomes: Sequence[Outcome]) -> str:
    """One tabular for each problem, which needs no package."""
    parts = [f"% {METHOD}\n"]
    for outcome in outcomes:
        table = as_table(outcome)
        parts.append(replace(table, lead=[outcome.plan.name, *table.lead]).as_latex())
    return "\n".join(parts)


def as_csv(outcomes: Sequence[Outcome]) -> str:
    """A row for each problem and method. A quoted one has the kind `quoted`."""
    rows: list[Sequence[Any]] = [_CSV_HEADER]
    for outcome in outcomes:
        records = [
            vars(row)
            | dict(zip(("low", "high"), row.interval or (), strict=False))
            | {"standard_error": Estimate.of(row.per_seed).error, "settings": _settings(row)}
            | {"per_seed": " ".join(f"{gap:.6g}" for gap in row.per_seed)}
            for row in outcome.rows
        ]
        records += [
            {"method": m, "kind": "quoted", "gap_pct": g} for m, g in outcome.quoted.items()
        ]
        for record in records:
            record |= {"problem": outcome.plan.name, "data": outcome.data}
            rows.append(list(map(record.get, _CSV_HEADER)))
    return csv_table(rows, digits=8)


def _cells(row: Row, outcome: Outcome) -> list[str]:
    digits = 3 if abs(row.gap_pct) < 0.1 else 2

    def shown(value: float | None, places: int = digits) -> str:
        return "" if value is None else f"{value:z,.{places}f}"

    error = Estimate.of(row.per_seed).error if len(set(row.per_seed)) > 1 else None
    lead = interval = ""
    if row.interval is not None and row.method != outcome.rival:
        low, high = row.interval
        places = digits_to_show(low, high, digits)
        lead = shown(row.lead_pct, places)
        interval = f"{shown(low, places)} to {shown(high, places)}"
    return [
        f"{row.method}*" if row.method in outcome.plan.notes else row.method,
        shown(row.val_gap_pct),
        shown(row.gap_pct) + ("" if error is None else f" ± {shown(error)}"),
        lead,
        interval,
        shown(row.seconds, 1),
        shown(row.oracle_calls, 0),
        _settings(row),
    ]


def _settings(row: Row) -> str:
    return " ".join(f"{key}={value:g}" for key, value in row.settings.items())


def _ranks(outcomes: Sequence[Outcome]) -> list[str]:
    gaps = {
        outcome.plan.name: {r.method: r.val_gap_pct for r in outcome.rows if r.kind == "model"}
        for outcome in outcomes
    }
    ranks = pd.DataFrame(gaps, dtype=float).round(9).rank().dropna(how="all")
    if len(outcomes) < 2 or len(ranks) < 2:
        return []
    means = {str(method): fmean(row.dropna()) for method, row in ranks.iterrows()}
    rows = []
    for method in sorted(means, key=means.__getitem__):
        cells = ["" if pd.isna(rank) else f"{rank:g}" for rank in ranks.loc[method]]
        rows.append([method, *cells, f"{means[method]:.1f}"])
    return [
        "## Ranks by validation gap",
        TextTable(["Method", *gaps, "Mean"], [rows]).as_markdown(),
    ]
