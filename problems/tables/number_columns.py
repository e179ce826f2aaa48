"""Whole columns of numbers at once, and what they show of the decimal mark."""

from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from inferopt.problems.tables.numbers import AMBIGUOUS, decimal_mark_of, looks_numeric


def plain_numbers(column: pd.Series, decimal_mark: Callable[[], str | None]) -> np.ndarray | None:
    """All the cells at once, if each is a number or text of the plainest form, such as -12.5."""
    if column.dtype == object:
        is_typed = pd.api.types.infer_dtype(column) in (
            "integer",
            "floating",
            "mixed-integer-float",
        )
        return column.to_numpy(float) if is_typed else None
    for mark in ".,":
        if column.str.fullmatch(rf"-?[0-9]+(?:[{mark}][0-9]+)?").all():
            if column.str.fullmatch(AMBIGUOUS.pattern).any() and decimal_mark() != mark:
                return None
            pointed = column.str.replace(",", ".") if mark == "," else column
            return pointed.astype("float64[pyarrow]").to_numpy(float, copy=True)
    return None


def marks_in(column: pd.Series) -> set[str]:
    """The marks that a column uses for decimals beyond doubt, and "?" for a comma in doubt."""
    if column.dtype == object:
        column = column[column.map(type).eq(str)].astype("string[pyarrow]")
    with_comma = column[column.str.contains(",", regex=False)]
    marks = set(map(decimal_mark_of, with_comma.unique()))
    with_point = column[column.str.contains(".", regex=False)]
    for cells in (with_point.head(20), with_point):  # the first few settle it as a rule
        if "." not in marks:
            marks |= set(
                map(decimal_mark_of, cells[~cells.str.fullmatch(AMBIGUOUS.pattern)].unique())
            )
    if any(map(looks_numeric, with_comma)):
        marks.add("?")
    return set(filter(None, marks))


def decimal_mark_among(marks: Iterable[set[str]], separator: str | None) -> str | None:
    """The mark of a file whose columns of numbers have these `marks_in`, if they settle it."""
    found = set().union(*marks)
    if not found and separator == ",":
        return "."  # commas separate cells where points mark decimals
    found -= {"?"}
    return found.pop() if len(found) == 1 else None
