"""The folder of results: a report that links to one subfolder for each study."""

import json
import re
from collections.abc import Collection, Sequence
from pathlib import Path
from typing import Any

from inferopt.problems import InputError
from inferopt.problems.support.edits import rewriting
from inferopt.problems.support.writing import TextTable
from inferopt.runner.reproduce import learning, per_instance
from inferopt.runner.reproduce.claims import UNTESTED, Judgement, judge
from inferopt.runner.reproduce.figures import KINDS
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.main_report import QUICK, REPORT, TITLE, main_report
from inferopt.runner.reproduce.tables import Table

SUMMARY = "summary.json"
_FILE_KEY = re.compile(r"(problem\.[\w.]*(?:path|_file))=(?!null\b)")


def claim(out: Path, quick: bool) -> None:
    """Refuse, before any work, a folder that cannot be written or whose content would be lost."""
    if quick and not all(summary["quick"] for summary in _summaries(out).values()):
        raise InputError(
            f"{out} holds full results, which --quick must not overwrite: change --out"
        )
    if (out / REPORT).exists() and not (out / REPORT).read_bytes().startswith(TITLE.encode()):
        raise InputError(f"{out / REPORT} is not ours, and would be overwritten: change --out")
    try:
        out.mkdir(parents=True, exist_ok=True)
        write_index(out)
    except OSError as error:
        raise InputError(f"cannot write results in {out}: {error.strerror}") from error


def lost_files(out: Path, study: str, lines: Sequence[str]) -> list[str]:
    """The keys of the files that a study's results were made from, and these overrides lack."""
    records = _summaries(out).get(study, {}).get("records", ())
    used = {key for record in records for key in _FILE_KEY.findall(record["command"])}
    return sorted(used - set(_FILE_KEY.findall(" ".join(lines))))


def write_study(out: Path, findings: Findings, records: list[dict[str, Any]], quick: bool) -> None:
    study = findings.study
    folder, parts = out / study.name, [f"# {study.title}", *[QUICK] * quick, study.about]
    tables = {name: Table(spec, findings) for name, spec in study.tables.items()}
    judgements = [judge(paper_claim, tables) for paper_claim in study.claims]
    if leads := learning.leads_of(findings):
        write_text(folder / "learning.csv", learning.as_csv(leads))
        parts += [
            "## What learning adds",
            learning.as_markdown(leads) + "\n- [As CSV](learning.csv)",
        ]
    for name, table in tables.items():
        write_text(folder / f"{name}.csv", table.as_csv())
        parts += [f"## {table.spec['title']}", table.as_markdown() + f"\n- [As CSV]({name}.csv)"]
    for name, spec in study.per_instance.items():
        write_text(folder / f"{name}.csv", per_instance.as_csv(spec, findings))
        parts += [f"## {spec['title']}", f"[As CSV]({name}.csv), with every method and seed."]
    if tuned := [spec for spec in study.models.values() if "grid" in spec]:
        parts += ["## The settings chosen on validation data", _settings(tuned)]
    if judgements:
        parts += ["## The paper's claims", _claims(judgements, findings.is_generated)]
    for name, spec in study.figures.items():
        with rewriting(folder / f"{name}.png") as temporary:
            KINDS[spec["kind"]](spec, findings).savefig(temporary, dpi=100)
        parts += [f"## {spec['title']}", f"![{spec['title']}]({name}.png)"]
    if records:
        parts.append(f"The [main report](../{REPORT}) says how these runs were made.")
    write_text(folder / REPORT, "\n\n".join(parts) + "\n")
    marked = [key for key in leads if study.learning[key].get("headline")]
    write_summary(
        folder,
        study.title,
        quick,
        records,
        headlines=[learning.as_headline(leads[key]) for key in marked or list(leads)[:1]],
        claims=[judgement.claim for judgement in judgements],
        verdicts=[judgement.verdict for judgement in judgements],
        generated=findings.is_generated,
        **({"problems": list(study.cases)} if study.cases else {}),
    )


def write_summary(
    folder: Path, title: str, quick: bool, records: list[dict[str, Any]], **facts: Any
) -> None:
    """What the main report says of a study."""
    summary = {"title": title, "quick": quick, "verdicts": [], "records": records} | facts
    write_text(folder / SUMMARY, json.dumps(summary, indent=2) + "\n")


def lost_problems(out: Path, study: str, missing: Collection[str]) -> list[str]:
    """Those of a benchmark's results whose files are now missing."""
    return [name for name in _summaries(out).get(study, {}).get("problems", ()) if name in missing]


def write_index(out: Path) -> Path:
    write_text(out / REPORT, _index(out))
    return out / REPORT


def _index(out: Path) -> str:
    """Covers every study in the folder, whichever command wrote it."""
    return main_report(_summaries(out))


def _settings(models: Sequence[dict[str, Any]]) -> str:
    rows = [[spec["label"], " ".join(spec["overrides"])] for spec in models]
    return TextTable(["Model", "Overrides"], [rows], "ll").as_markdown()


def _claims(judgements: Sequence[Judgement], is_generated: bool) -> str:
    rows = [["The paper says", "Here", "Evidence"]]
    for found in judgements:
        where = ", on generated data" if is_generated and found.verdict != UNTESTED else ""
        rows.append([found.claim, found.verdict + where, found.evidence])
    return TextTable(rows[0], [rows[1:]], "lll").as_markdown()


def _summaries(out: Path) -> dict[str, dict[str, Any]]:
    summaries = {}
    for file in sorted(out.glob(f"*/{SUMMARY}")):
        try:
            content = json.loads(file.read_bytes())
            summaries[file.parent.name] = {
                k: content[k] for k in ("title", "quick", "verdicts", "records")
            } | {
                "generated": bool(content.get("generated")),
                **{key: content.get(key, []) for key in ("problems", "headlines", "claims")},
            }
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{file} is damaged or not ours: remove it, or change --out"
            ) from error
    return summaries


def write_text(path: Path, text: str, is_editable: bool = False) -> None:
    with rewriting(path, is_editable) as temporary:
        temporary.write_text(text, encoding="utf-8", newline="\n")
