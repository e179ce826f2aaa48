"""Markdown in which users' text stays text."""

import re
from collections.abc import Sequence


def markdown_text(text: str) -> str:
    """On one line, with every sign of markup escaped."""
    return re.sub(r"([\\`*\[\]<>|$~&]|(?<![^\W_])_|_(?![^\W_]))", r"\\\1", " ".join(text.split()))


def markdown_row(cells: Sequence[str]) -> str:
    """One row of a table."""
    return f"| {' | '.join(map(markdown_text, cells))} |"
