"""The one writer of tables, as CSV, Markdown or LaTeX. Users' text stays text in each.

A table is its rows, with the header first. An alignment has an l or an r for each column.
"""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from typing import Any

_LATEX = str.maketrans(
    {"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"}
    | {"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}"}
    | {"±": r"$\pm$", "×": r"$\times$", "†": r"$\dagger$", "‡": r"$\ddagger$"}
    | {sign: "\\" + sign for sign in "&%$#_{}"}
)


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


def markdown_table(rows: Iterable[Sequence[str]], alignment: str) -> str:
    """With no line end after its last row."""
    header, *body = (f"| {' | '.join(map(markdown_text, cells))} |" for cells in rows)
    rule = "|" + "".join("--:|" if side == "r" else "---|" for side in alignment)
    return "\n".join([header, rule, *body])


def latex_table(
    sections: Iterable[Iterable[Sequence[str]]], alignment: str, remarks: Iterable[str]
) -> str:
    """A tabular that needs no package, with a line between its sections, under comments."""
    lines = [f"% {' '.join(remark.split())}" for remark in remarks]
    lines.append(rf"\begin{{tabular}}{{{alignment}}}")
    for section in sections:
        lines.append(r"\hline")
        for cells in section:
            lines.append(" & ".join(" ".join(c.split()).translate(_LATEX) for c in cells) + r" \\")
    return "\n".join([*lines, r"\hline", r"\end{tabular}", ""])
