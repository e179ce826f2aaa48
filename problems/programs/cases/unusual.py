"""Features that are nothing like those of training, so that a plan made from them is a guess."""

import re

import numpy as np

from inferopt.problems.programs.cases.features import Schema
from inferopt.problems.programs.cases.sheet import Sheet

#: A number is unusual if it lies so many times its training range outside that range.
FAR = 20
#: A column with fewer blanks in training has nothing to learn from them.
FEW_BLANKS = 0.05
# Loggers write these for a value that they lack.
_PLACEHOLDER = re.compile(r"-?9{3,}(\.9*0*)?")
_WAY_ON = "To go on all the same, add problem.allow_unusual=true"


def require_usual_features(sheet: Sheet, schema: Schema) -> None:
    """Raise `InputError` at a column that is blank throughout, or a number far out of its range."""
    table, rows = sheet.table, np.unique(sheet.rows)
    for name, kind in schema.columns.items():
        is_always_blank = table.are_missing(name)[rows].all()
        if is_always_blank and kind["blank_share"] < FEW_BLANKS and kind.get("commonest") != "":
            raise table.header_error(
                f"column {name} is blank on every row, and the model needs it. If it is not known "
                f"when deciding, train again with it in problem.ignore. {_WAY_ON}"
            )
        if "mean" not in kind or is_always_blank:
            continue
        values = table.numbers_with_blanks(name)[rows]
        least, most = _without_placeholders(values, kind["least"], kind["most"])
        reach = FAR * ((most - least) or kind["deviation"])
        if len(far := np.flatnonzero((values < least - reach) | (values > most + reach))):
            raise table.error(
                rows[far[0]],
                name,
                f"{values[far[0]]:g} is far outside the training data's range, {least:g} to "
                f"{most:g}. If it stands for a missing value, leave the cell empty. {_WAY_ON}",
            )


def _without_placeholders(values: np.ndarray, least: float, most: float) -> tuple[float, float]:
    """The training range, unless a number such as −9999 has stretched it."""
    placeholders = [end for end in (least, most) if _PLACEHOLDER.fullmatch(repr(end))]
    if (
        not placeholders
        or len(others := np.setdiff1d(values[~np.isnan(values)], placeholders)) < 10
    ):
        return least, most
    return float(min(others)), float(max(others))
