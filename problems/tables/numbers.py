"""Numbers and clock times, as people write them."""

import re
from datetime import datetime, time, timedelta
from decimal import Decimal
from typing import Any

# 1,234 and 1.234 are a thousand or so in one country, and about one in another.
AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}")
_SPELLINGS = {
    mark: re.compile(
        rf"[+-]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{mark}]\d*)?|[{mark}]\d+)"
        r"(?:[eE][+-]?\d+)?"
    )
    for mark, group in (".,", ",.")
}
_CLOCK = re.compile(r"(\d+)[:h]([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))? ?(?:([ap])\.?m\.?)?", re.I)
_UNIT = re.compile(r" *[%$€£¥₹](?=[)-]?$)|^[$€£¥₹] *|(?<=^[(+-])[$€£¥₹] *")
# As accounts write a negative number: (30.00), or 30.00-.
_NEGATIVE = re.compile(r"\(([\d.,].*)\)|([\d.,].*)-")
# A month or a week, as in 06.2025 or 11.2025, says nothing of the decimal mark.
_PERIOD = re.compile(r"0\d.*|\d\d?\.(?:19|20)\d\d")
_DAYS = re.compile(r"(-?\d+) days?,? \+?(.+)")
_PLAIN = str.maketrans({"−": "-", "\u00a0": " ", "\u202f": " ", "\u2009": " "})
_PLAIN |= {ord(sign) + 0xFEE0: sign for sign in "0123456789.,-:"}  # their full-width forms
# Spreadsheets store 25:10 as 01:10 on their first day.
_SPREADSHEET_DAY_ZERO = datetime(1899, 12, 31)


def unit_of(cell: Any) -> str:
    """The percent or currency sign that a number is written with, or ""."""
    found = _UNIT.search(cell) if isinstance(cell, str) and _may_have_unit(cell) else None
    return found[0].strip() if found else ""


def _may_have_unit(text: str) -> bool:
    return not text.isascii() or "%" in text or "$" in text


def _bare(cell: Any) -> str:
    """With no unit, and with its sign in front."""
    text = str(cell)
    if _may_have_unit(text):
        text, has_unit = _UNIT.subn("", text.translate(_PLAIN), count=1)
        if has_unit and text == "-" and "%" not in cell:
            return "0"  # as the accounting format shows it
    if text.endswith((")", "-")) and (negative := _NEGATIVE.fullmatch(text)):
        return f"-{negative[1] or negative[2]}"
    return text


def looks_numeric(cell: Any) -> bool:
    text = _bare(cell)
    return any(spelling.fullmatch(text) for spelling in _SPELLINGS.values())


def decimal_mark_of(cell: str) -> str | None:
    """The mark that this cell can only be using for decimals."""
    text = _bare(cell)
    fitting = [mark for mark, spelling in _SPELLINGS.items() if spelling.fullmatch(text)]
    return fitting[0] if len(fitting) == 1 and not _PERIOD.fullmatch(text) else None


def parse_number(cell: Any, mark: str | None) -> float:
    """`mark` settles cells that could be read two ways. Raises ValueError with the reason."""
    if isinstance(cell, int | float | Decimal) and not isinstance(cell, bool):
        return float(cell)
    text = _bare(cell)
    if mark is None and (found := AMBIGUOUS.fullmatch(text)):
        whole, fraction = text.split(found[1])
        raise ValueError(
            f"'{cell}' could be {whole}{fraction} or a number with decimals. Write "
            f"{whole}{fraction}, or {text}0"
        )
    for decimal in ",." if mark == "," else ".,":
        if _SPELLINGS[decimal].fullmatch(text):
            value = float(re.sub(rf"[^\deE+\-{decimal}]", "", text).replace(",", "."))
            # As a spreadsheet stores it, so that a workbook and its CSV agree.
            return value / 100 if unit_of(cell) == "%" else value
    raise ValueError(f"'{str(cell)[:40]}' is not a number")


def parse_minutes(cell: Any, mark: str | None) -> float:
    """A number of minutes, or a clock time as the minutes since midnight."""
    if isinstance(cell, datetime) and cell.year == 1900:
        cell = cell - _SPREADSHEET_DAY_ZERO
    if isinstance(cell, time):
        return 60 * cell.hour + cell.minute + (cell.second + cell.microsecond / 1e6) / 60
    if isinstance(cell, timedelta):
        return cell.total_seconds() / 60
    if days := _DAYS.fullmatch(str(cell)):  # as pandas writes a duration
        return 1440 * int(days[1]) + parse_minutes(days[2], mark)
    found = _CLOCK.fullmatch(str(cell).translate(_PLAIN))
    if found and not (found[4] and int(found[1]) > 12):
        hours = int(found[1]) % 12 + 12 * (found[4] in "pP") if found[4] else int(found[1])
        return 60 * hours + int(found[2]) + float((found[3] or "0").replace(",", ".")) / 60
    if not looks_numeric(cell):
        raise ValueError(f"'{str(cell)[:40]}' is neither minutes nor a clock time such as 7:05")
    return parse_number(cell, mark)
