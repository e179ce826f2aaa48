"""A study's tables, as CSV and as Markdown."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from inferopt.problems.support.writing import TextTable, csv_table
from inferopt.runner.reports.comparison import Estimate
from inferopt.runner.reproduce.findings import Findings
from inferopt.runner.reproduce.study import Spec

CSV_HEADER = (
    "method",
    "column",
    "mean",
    "standard_error",
    "seeds",
    "paper_quoted",
    "reference",
    "data",
)


@dataclass(frozen=True)
class Cell:
    """`method` and `column` are labels."""

    method: str
    column: str
    estimate: Estimate
    seeds: int
    digits: int
    paper: Any
    reference: str
    data: str

    def __str__(self) -> str:
        mean, error = self.estimate.mean, self.estimate.error
        digits = self.digits + (self.digits == 2 and 0 < abs(mean) < 0.1)
        return f"{mean:z,.{digits}f}" + ("" if error is None else f" ± {error:,.{digits}f}")


class Table:
    """A column is a quantity with a `stat` over instances, or a `metric` of the training runs.

    The `quoted` rows of other people's figures are shown only on the data that they are about.
    """

    def __init__(self, spec: Spec, findings: Findings) -> None:
        self.spec, study = spec, findings.study
        self.labels = {m: study.label(m) for m in spec.get("rows", [*study.models, *study.rules])}
        self.cells: dict[tuple[str, str], Cell] = {}
        self.quoted: Spec = spec.get("quoted", {})
        if (
            self.quoted
            and findings.identify(next(iter(spec["columns"].values()))) != self.quoted["only_on"]
        ):
            self.quoted = {}
        for method, label in self.labels.items():
            quoted = spec.get("paper", {}).get(method, [None] * len(spec["columns"]))
            for (key, column), paper in zip(spec["columns"].items(), quoted, strict=True):
                if "metric" in column:
                    seeds, source = findings.final_metric(method, column["metric"]), ("", "")
                else:
                    values = findings.values(column, method)
                    stat = column.get("stat", "mean")
                    seeds = [] if values is None else getattr(values, stat)(axis=1).tolist()
                    data = f"{findings.data(column)} ({findings.split(column)})"
                    source = findings.reference(column), data
                if seeds:
                    estimate, digits = Estimate.of(seeds), column.get("digits", 2)
                    facts = estimate, len(seeds), digits, paper, *source
                    self.cells[method, key] = Cell(label, column["label"], *facts)

    def as_csv(self) -> str:
        rows: list[Sequence[Any]] = [CSV_HEADER]
        for keys, cell in self.cells.items():
            numbers = cell.estimate.mean, cell.estimate.error, cell.seeds, cell.paper
            rows.append([*keys, *numbers, cell.reference, cell.data])
        for label, figures in self.quoted.get("rows", {}).items():
            rows += [[label, key, "", "", "", figure, "", ""] for key, figure in figures.items()]
        return csv_table(rows, digits=8)

    def as_markdown(self) -> str:
        columns = self.spec["columns"]
        header, rows = ["", *(column["label"] for column in columns.values())], []
        for method, label in self.labels.items():
            rows.append([label, *(_shown(self.cells.get((method, key))) for key in columns)])
        for label, figures in self.quoted.get("rows", {}).items():
            rows.append(
                [label, *(f"[{figures[key]:,}]" if key in figures else "" for key in columns)]
            )
        return TextTable(header, [rows], notes=self._notes()).as_markdown()

    def _notes(self) -> list[str]:
        references: dict[str, dict[str, None]] = defaultdict(dict)
        for cell in (cell for cell in self.cells.values() if cell.reference):
            references[cell.reference][cell.column] = None
        data = dict.fromkeys(cell.data for cell in self.cells.values() if cell.data)
        notes = [f"Data: {description}." for description in data]
        for reference, columns in references.items():
            where = f", in: {'; '.join(columns)}" if len(references) > 1 else ""
            notes.append(f"Gaps are to {reference}{where}.")
        if "paper" in self.spec:
            notes.append("[In brackets]: the paper's figure, quoted, on its own data.")
        return notes + [part["note"] for part in (self.spec, self.quoted) if "note" in part]


def _shown(cell: Cell | None) -> str:
    if cell is None:
        return ""
    return str(cell) if cell.paper is None else f"{cell} [{cell.paper}]"
