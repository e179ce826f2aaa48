"""A comparison as CSV, Markdown or LaTeX. Users' text stays text in each."""

import csv
import io
from collections.abc import Sequence

from inferopt.problems.support.markdown import markdown_row as markdown_row
from inferopt.problems.support.markdown import markdown_text as markdown_text
from inferopt.runner.prediction.outputs import as_text
from inferopt.runner.reports.comparison import COSTS, METRICS, TOTAL_GAPS, Estimate, Group

HEADERS = ("runs", "val gap (%)", "test gap (%)", "oracle calls", "training (s)")
_LATEX = {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
_LATEX |= {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
_LATEX |= {"±": r"$\pm$", "×": r"$\times$", "†": r"$\dagger$", "‡": r"$\ddagger$"} | {
    sign: "\\" + sign for sign in "&%$#_{}"
}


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
    text = io.StringIO()
    writer = csv.writer(text, lineterminator="\n")
    keys = [*METRICS, *TOTAL_GAPS * any(group.measure in TOTAL_GAPS for group in groups)]
    if any(group.measure in COSTS for group in groups):
        keys += COSTS
    names = [name for key in keys for name in (key, f"{key}_standard_error")]
    writer.writerow([*groups[0].settings, "runs", *names, "data", "gap_reference", "run_ids"])
    for group in groups:
        estimates = [group.metrics.get(key) for key in keys]
        numbers = [n for e in estimates for n in ((e.mean, e.error) if e else (None, None))]
        row = [*group.settings.values(), len(group.run_ids), *numbers, group.data, group.reference]
        writer.writerow(map(as_text, [*row, " ".join(group.run_ids)]))
    return text.getvalue()


def _rows(groups: Sequence[Group]) -> list[list[str]]:
    body = [[*group.settings.values(), *figures(group)] for group in groups]
    return [[*groups[0].settings, *HEADERS], *body]


def as_markdown(groups: Sequence[Group]) -> str:
    header, *body = map(markdown_row, _rows(groups))
    rule = "|" + "---|" * len(groups[0].settings) + "--:|" * len(HEADERS)
    return "\n".join([header, rule, *body, "", *map(markdown_text, notes(groups)), ""])


def latex_row(cells: Sequence[str]) -> str:
    texts = (" ".join(cell.split()) for cell in cells)
    return " & ".join("".join(_LATEX.get(sign, sign) for sign in text) for text in texts) + r" \\"


def as_latex(groups: Sequence[Group]) -> str:
    header, *body = map(latex_row, _rows(groups))
    columns = "l" * len(groups[0].settings) + "r" * len(HEADERS)
    lines = [f"% {' '.join(note.split())}" for note in notes(groups)]
    lines += [rf"\begin{{tabular}}{{{columns}}}", r"\hline", header, r"\hline", *body, r"\hline"]
    return "\n".join([*lines, r"\end{tabular}", ""])


FORMATS = {"csv": as_csv, "markdown": as_markdown, "latex": as_latex}
