"""The report on all of a folder's studies: their findings, the paper's claims, the commands."""

from collections.abc import Mapping, Sequence
from typing import Any

from inferopt.learning.scoring.intervals import digits_to_show
from inferopt.problems.support.writing import Markdown, TextTable, markdown_text
from inferopt.runner.reproduce.claims import STANDARD_ERRORS, VERDICTS

REPORT = "report.md"
TITLE = "# What the studies found"
QUICK = "**From `--quick`: tiny data and a few steps. These figures and verdicts mean nothing.**"
INTRODUCTION = """\
Each row sets a trained model against its best rival, on the same test instances. *Saved* is the
share of the rival's cost that the model saves, or the points of gap, with a paired 95% interval.
Times are for one decision. Each study's own report has every method, and says how it was tuned."""
_CLAIMS = f"""\
The paper is Dalle, Baty, Bouvier and Parmentier, *Learning with Combinatorial Optimization Layers:
a Probabilistic Approach* (arXiv:2207.13513). A claim is too close to call if it rests on a
difference of under {STANDARD_ERRORS} standard errors over training seeds. Each study's report has
the evidence."""
_RUNS = """\
`inferopt reproduce` wrote this folder from its MLflow runs. In its tables, ± is the standard error
over training seeds. Times are taken while the other cores are busy."""

#: By the name of its folder, each study's `summary.json`.
Summaries = Mapping[str, Mapping[str, Any]]


def main_report(summaries: Summaries) -> str:
    """In Markdown."""
    warning = [QUICK] * any(summary["quick"] for summary in summaries.values())
    parts = [TITLE, *warning, *_findings(summaries), *_claims(summaries), *_runs(summaries)]
    return "\n\n".join(parts) + "\n"


def _findings(summaries: Summaries) -> list[str]:
    rows = []
    for name, summary in sorted(summaries.items(), key=lambda item: item[1]["generated"]):
        for number, one in enumerate(summary["headlines"]):
            ends = [one[end] for end in ("lead", "low", "high")]
            digits = digits_to_show(one["low"], one["high"], 3 if max(map(abs, ends)) < 0.1 else 2)
            lead, low, high = (f"{end:z.{digits}f}" for end in ends)
            cells = [one["setting"], *one["sides"], lead, f"{low} to {high}", one["outcome"]]
            rows.append(("" if number else _link(name, summary), cells))
    header = ["Setting", "Model", "Best rival", "Saved (%)", "95% interval", "Learning adds"]
    return [INTRODUCTION, _table(header, "lllrrl", rows)] if rows else []


def _claims(summaries: Summaries) -> list[str]:
    verdicts = [verdict for summary in summaries.values() for verdict in summary["verdicts"]]
    rows = [
        ("" if number else _link(name, summary), list(cells))
        for name, summary in summaries.items()
        for number, cells in enumerate(zip(summary["claims"], summary["verdicts"], strict=False))
    ]
    counts = " ".join(f"{one}: {verdicts.count(one)}." for one in VERDICTS if one in verdicts)
    table = [_table(["The paper says", "Here"], "ll", rows)] * bool(rows)
    return ["## The paper's claims", _CLAIMS, f"**{counts}**", *table] if verdicts else []


def _runs(summaries: Summaries) -> list[str]:
    rows = []
    for name, summary in summaries.items():
        cells = [f"inferopt reproduce {name}", "", "", ""]
        if records := summary["records"]:
            facts = (dict.fromkeys(one[key] for one in records) for key in ("commit", "hardware"))
            minutes = f"{sum(one['seconds'] for one in records) / 60:.0f}"
            minutes += ", with a cache in use" * (not records[0]["empty_cache"])
            cells = [records[-1]["command"], *map("; ".join, facts), minutes]
        rows.append((_link(name, summary, False), cells))
    header = ["Command", "Commit", "Hardware", "Minutes"]
    return ["## How to make them again", _RUNS, _table(header, "llll", rows)]


def _link(name: str, summary: Mapping[str, Any], with_data: bool = True) -> str:
    link = f"[{markdown_text(summary['title'])}]({name}/{REPORT})" + " (quick)" * summary["quick"]
    return link + ", on generated data" * (with_data and summary["generated"])


def _table(header: Sequence[str], alignment: str, rows: Sequence[tuple[str, list[str]]]) -> str:
    """Each row has a link to its study, which is Markdown already, and then cells of text."""
    body = [[Markdown(link), *cells] for link, cells in rows]
    return TextTable(["Study", *header], [body], f"l{alignment}").as_markdown()
