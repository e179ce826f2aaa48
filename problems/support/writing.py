"""The one renderer of tables. Users' text stays text in each of its formats."""

import csv
import html
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

_LATEX = str.maketrans(
    {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
    | {"±": r"$\pm$", "×": r"$\times$", "†": r"$\dagger$", "‡": r"$\ddagger$"}
    | {sign: "\\" + sign for sign in "&%$#_{}"}
)
_SIDES = {"l": "left", "r": "right"}


class Markdown(str):
    """Our own text, such as a link, which is not escaped."""


def csv_table(rows: Iterable[Iterable[Any]], digits: int = 15) -> str:
    """Numbers keep so many significant digits."""

    def written(cell: Any) -> Any:
        if isinstance(cell, float):
            return f"{cell:.{digits}g}"
        # A leading apostrophe stops a spreadsheet from running a user's id as a formula.
        is_formula = isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r"))
        return f"'{cell}" if is_formula and not re.fullmatch(r"[+-][\d.]+", cell) else cell

    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(map(written, row) for row in rows)
    return text.getvalue()


def markdown_text(text: str) -> str:
    """On one line, with every sign of markup escaped."""
    if isinstance(text, Markdown):
        return text
    return re.sub(r"([\\`*\[\]<>|$~&]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


@dataclass(frozen=True)
class TextTable:
    """Cells that are ready to be shown, with the sentences that go with them.

    Attributes:
        sections: the rows, in parts that a rule divides.
        alignment: an l or an r for each column. By default only the first is on the left.
        notes: what a reader needs to know of the figures, which follows them.
        lead: the sentences that come before the table, such as a verdict.
    """

    header: Sequence[str]
    sections: Sequence[Sequence[Sequence[str]]]
    alignment: str = ""
    notes: Sequence[str] = ()
    lead: Sequence[str] = ()

    @property
    def rows(self) -> list[Sequence[str]]:
        """Those of every section."""
        return [cells for section in self.sections for cells in section]

    @property
    def sides(self) -> str:
        """The `alignment`, or its default."""
        return self.alignment or "l" + "r" * (len(self.header) - 1)

    def as_markdown(self) -> str:
        """With no line end after its last line."""
        rows = [self.header, *self.rows]
        header, *body = (f"| {' | '.join(map(markdown_text, cells))} |" for cells in rows)
        rule = "|" + "".join("--:|" if side == "r" else "---|" for side in self.sides)
        parts = [*map(markdown_text, self.lead), "\n".join([header, rule, *body])]
        if self.notes:
            parts.append("\n".join(f"- {markdown_text(note)}" for note in self.notes))
        return "\n\n".join(parts)

    def as_latex(self) -> str:
        """A tabular that needs no package, under its sentences as comments."""
        lines = [f"% {' '.join(remark.split())}" for remark in (*self.lead, *self.notes)]
        lines.append(rf"\begin{{tabular}}{{{self.sides}}}")
        for section in ([self.header], *self.sections):
            lines.append(r"\hline")
            for cells in section:
                escaped = (" ".join(cell.split()).translate(_LATEX) for cell in cells)
                lines.append(" & ".join(escaped) + r" \\")
        return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])

    def as_html(self) -> str:
        """For a notebook or a page, whose own style it takes."""

        def row(cells: Sequence[str], tag: str) -> str:
            parts = [
                f'<{tag} style="text-align: {_SIDES[side]}">{html.escape(cell)}</{tag}>'
                for cell, side in zip(cells, self.sides, strict=True)
            ]
            return f"<tr>{''.join(parts)}</tr>"

        body = "".join(row(cells, "td") for cells in self.rows)
        table = f"<table><thead>{row(self.header, 'th')}</thead><tbody>{body}</tbody></table>"
        before, after = (
            [f"<p>{html.escape(text)}</p>" for text in part] for part in (self.lead, self.notes)
        )
        return "\n".join([*before, table, *after])

    def as_text(self) -> str:
        """In columns that blanks line up."""
        rows = [[" ".join(cell.split()) for cell in cells] for cells in (self.header, *self.rows)]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = [
            "  ".join(
                cell.ljust(width) if side == "l" else cell.rjust(width)
                for cell, width, side in zip(cells, widths, self.sides, strict=True)
            ).rstrip()
            for cells in rows
        ]
        return "\n\n".join("\n".join(part) for part in (self.lead, lines, self.notes) if part)
