"""Telling a user that their table is a series, and which keys read it."""

import shlex
from collections.abc import Sequence
from itertools import islice, pairwise
from pathlib import Path

from inferopt.problems.programs.history.families import families_of
from inferopt.problems.tables.dates import has_date, without_clock
from inferopt.problems.tables.header import HEADER_SEARCH_ROWS, filled
from inferopt.problems.tables.numbers import looks_numeric
from inferopt.problems.tables.sources import readings


def series_advice(path: Path, names: Sequence[str]) -> str | None:
    """None unless the table has several rows for one date, and the `names` have a family."""
    families = families_of(names)
    for reading in readings(path):
        rows = [
            list(map(str, cells)) for _, cells in islice(filled(reading.rows()), HEADER_SEARCH_ROWS)
        ]
        for (header, first), second in zip(pairwise(rows), rows[2:], strict=False):
            if (keys := _columns(header, first, second)) and families:
                family = max(families, key=lambda stem: len(families[stem]))
                members = list(families[family].values())
                time, value = keys
                settings = shlex.join([f"problem.time={time}", f"problem.series.{family}={value}"])
                return (
                    f"{path} is a time series, with a row for each step of time. Say which column "
                    f"has the time, and which has the unknown of {members[0]} to {members[-1]}, as "
                    f"in: {settings}. If a day's outcome is known by the next, add "
                    "problem.known_after=1"
                )
    return None


def _columns(header: list[str], first: list[str], second: list[str]) -> tuple[str, str] | None:
    """The values of `problem.time` and of a family, if these are a series' first rows."""
    if not 1 < len(header) == len(first) == len(second) or any(map(has_date, header)):
        return None
    cells = [
        (one.partition(" - ")[0], two.partition(" - ")[0])
        for one, two in zip(first, second, strict=True)
    ]
    dated = [k for k, pair in enumerate(cells) if all(map(has_date, pair))]
    numbers = [
        k for k, pair in enumerate(cells) if all(map(looks_numeric, pair)) and k not in dated
    ]
    if not dated or not numbers:
        return None
    one, two = cells[dated[0]]
    clocks = [k for k, pair in enumerate(cells) if ":" in pair[0] and k not in dated]
    if one == two and clocks:
        return f"[{header[dated[0]]},{header[clocks[0]]}]", header[numbers[0]]
    if one != two and without_clock(one) != one:
        return header[dated[0]], header[numbers[0]]
    return None
