"""The one parser of dates, with or without a time of day, and the order of days in time."""

import re
from collections.abc import Sequence
from contextlib import suppress
from datetime import date, datetime, time, timedelta, timezone
from functools import cache
from typing import Any

from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.numbers import looks_numeric, parse_minutes, parse_number

_LANGUAGES = ["en", "de", "fr", "es", "it", "nl"]
#: Where the day, the month and the year stand in a date such as 3/4/25.
DAY_FIRST, MONTH_FIRST, YEAR_FIRST = "DMY", "MDY", "YMD"
_WEEKDAY = r"(?:[^\W\d_]{2,10}\.?,? +)??"
_CLOCK = r"(?:(?:,? +(?:at +)?|T|:)(?P<clock>\d.*))?"
_NAME, _GAP = r"(?P<month>[^\W\d_]{3,10})\.?", r"[ ./-]?"
_DAY, _YEAR = r"(?P<day>\d\d?)(?:st|nd|rd|th|er|\.)?", r"(?P<year>\d{4}|\d\d)"
_SPELLINGS = [
    re.compile(f"{_WEEKDAY}{spelling}{_CLOCK}", re.I)
    for spelling in (
        r"(?P<year>\d{4})(?P<mark>[./-])(?P<month>\d\d?)(?P=mark)(?P<day>\d\d?)",
        r"(?P<day>\d\d?)(?P<mark>[./-]) ?(?P<month>\d\d?)(?P=mark) ?(?P<year>\d{4}|\d\d?)",
        r"(?P<year>\d{4})[年년] ?(?P<month>\d\d?)[月월] ?(?P<day>\d\d?)[日일]",
        rf"{_DAY}{_GAP}(?:de |of )?{_NAME},?{_GAP}(?:de )?{_YEAR}",
        rf"{_NAME}{_GAP}{_DAY}(?:, ?|[ ./-]){_YEAR}",
        rf"(?P<year>\d{{4}}){_GAP}{_NAME}{_GAP}{_DAY}",
    )
]
# Whole months and weeks, which can be put in order but are no moment.
_MONTH = [
    re.compile(r"(?P<year>\d{4})[/M-](?P<month>\d\d?)"),
    re.compile(r"(?P<month>\d\d?)[./-](?P<year>\d{4})"),
    re.compile(rf"{_NAME}{_GAP}(?P<year>\d{{4}})"),
]
_WEEK = re.compile(r"\d{4}-?W\d\d(?:-?\d)?")
_ZONE = re.compile(r" ?(?:(?:UTC|GMT)?([+-])(\d\d):?(\d\d)?|Z|\(?(?:UTC|[A-Z]{2,3}T)[A-Z/]*\)?)$")
_OF_TIME = re.compile(r"date|datum|day|time|week|month|year|period|^tag$|jour|fecha", re.I)


def has_date(cell: Any) -> bool:
    """Whether a cell is written as a date is, even if there is no such day."""
    # Spreadsheets store 25:10 as a time in the year 1900.
    return cell.year != 1900 if isinstance(cell, date) else _match(str(cell)) is not None


def is_serial_date(cell: Any) -> bool:
    """Whether a cell could be a spreadsheet's count of days, for a date from 1982 to 2091."""
    return bool(re.fullmatch(r"[3-6]\d{4}(?:[.,]\d+)?", str(cell)))


def is_compact_date(cell: Any) -> bool:
    """Whether a cell is a date with no marks, such as 20250331."""
    return bool(re.fullmatch(r"(?:19|20)\d\d(?:0[1-9]|1[0-2])(?:0[1-9]|[12]\d|3[01])", str(cell)))


def from_serial(days: float) -> datetime:
    """The moment that a spreadsheet stores as this number, to the second."""
    return datetime(1899, 12, 30) + timedelta(seconds=round(86400 * days))


def has_date_in_digits(text: str) -> bool:
    """Whether the text is a date such as 2025-03-31 or 3/31/25, with no month's name."""
    return bool(re.fullmatch(r"(\d{4}|\d\d?)([./-])\d\d?\2(\d{4}|\d\d?)(,? +.+|T.+)?", text))


def parse_date(cell: Any, order: str = DAY_FIRST) -> datetime:
    """`order` settles dates such as 3/4/25. A period is its start. Raises ValueError."""
    if isinstance(cell, date):
        return cell if isinstance(cell, datetime) else datetime.combine(cell, time())
    if (found := _match(str(cell))) is None:
        raise ValueError(f"'{cell}' is not a date")
    with suppress(ValueError):
        return datetime.fromisoformat(cell)
    day, month, year = found["day"], found["month"], found["year"]
    if found.re is _SPELLINGS[1]:
        if order == MONTH_FIRST and found["mark"] != ".":
            month, day = day, month
        if order == YEAR_FIRST and len(year) <= len(day) == 2:
            year, day = day, year
    # As strptime has it, 69 to 99 are of the last century.
    full_year = int(year) if len(year) == 4 else datetime.strptime(year.zfill(2), "%y").year
    midnight = datetime(full_year, _month_number(month), int(day))
    return midnight if found["clock"] is None else _at(midnight, found["clock"])


def without_clock(text: str) -> str:
    """The date of a time stamp, as it is written. Any other text stays whole."""
    found = _match(text)
    return text[: found.start("clock")].rstrip(" ,T:at") if found and found["clock"] else text


def date_readings(cells: Sequence[Any]) -> list[list[datetime]]:
    """One for each order of day, month and year that fits. None does if some cell is no date."""
    readings: list[list[datetime]] = []
    for order in (DAY_FIRST, MONTH_FIRST, YEAR_FIRST):
        with suppress(ValueError):
            parsed = {cell: parse_date(cell, order) for cell in set(cells)}
            moments = [parsed[cell] for cell in cells]
            # With the year first, the days of 01.03.25 to 31.03.25 would be years apart.
            if order == YEAR_FIRST and readings and _span(moments) >= min(map(_span, readings)):
                continue
            if moments not in readings:
                readings.append(moments)
    return readings


def orders_in_time(texts: Sequence[str]) -> list[list[int]]:
    """The indices, earliest first. Ambiguous dates may give several orders, and other text none."""
    orders: list[list[int]] = []
    for moments in date_readings(texts):
        with suppress(TypeError):  # some have a time zone, and others have none
            if (order := _sorting(moments)) not in orders:
                orders.append(order)
    return orders


def time_order(ids: Sequence[str], header: str) -> list[int] | None:
    """The indices of a table's ids, earliest first, or None if the ids do not tell the time.

    Plain numbers do so under a header such as `day`, as a spreadsheet's serial dates do. Raises
    ValueError, with advice, for dates that have no one order.
    """
    if _OF_TIME.search(header) and all(map(looks_numeric, ids)):
        return _sorting([parse_number(text, ".") for text in ids])
    with suppress(ValueError):
        return _sorting(list(map(_start_of_period, ids)))
    if 2 * sum(map(has_date, ids)) <= len(ids):
        return None
    orders, as_written = orders_in_time(ids), list(range(len(ids)))
    for order in (as_written, as_written[::-1]):
        if order in orders:
            if len(orders) > 1:
                note_once(
                    f"Dates such as '{ids[0]}' could have the day, the month or the year first. "
                    "They are read in the way that the table is sorted by."
                )
            return order
    if len(orders) == 1:
        return orders[0]
    example = next((text for text in ids if not date_readings([text])), ids[0])
    raise ValueError(
        f"cannot tell the order of dates such as '{example}'. Write them as 2024-03-31"
    )


def _span(moments: Sequence[datetime]) -> int:
    days = [moment.toordinal() for moment in moments]
    return max(days, default=0) - min(days, default=0)


def _sorting(values: Sequence[Any]) -> list[int]:
    return sorted(range(len(values)), key=values.__getitem__)


def _match(text: str) -> re.Match[str] | None:
    start = re.split(r" [-–] (?=\d)", text, maxsplit=1)[0] if len(text) < 80 else ""
    matches = filter(None, (spelling.fullmatch(start) for spelling in _SPELLINGS))
    return next((found for found in matches if _month_number(found["month"])), None)


@cache
def _month_number(text: str) -> int:
    """0 for a word that names no month."""
    if text.isdecimal():
        return int(text)
    import dateparser  # which takes half a second, and most tables have no such word

    settings: Any = {"STRICT_PARSING": True, "PARSERS": ["absolute-time"]}
    found = dateparser.parse(f"15 {text} 2000", languages=_LANGUAGES, settings=settings)
    return 0 if found is None else found.month


def _at(midnight: datetime, clock: str) -> datetime:
    """A zone's name is passed over, as all of a table's times are in the same one."""
    if zone := _ZONE.search(clock):
        clock = clock[: zone.start()]
        if zone[1]:
            offset = timedelta(hours=int(zone[2]), minutes=int(zone[3] or 0))
            midnight = midnight.replace(tzinfo=timezone(-offset if zone[1] == "-" else offset))
    if looks_numeric(clock):
        raise ValueError(f"'{clock}' is not a time of day")
    return midnight + timedelta(minutes=parse_minutes(clock, None))


def _start_of_period(text: str) -> date:
    if _WEEK.fullmatch(text):
        return date.fromisoformat(text)
    for found in filter(None, (spelling.fullmatch(text) for spelling in _MONTH)):
        return date(int(found["year"]), _month_number(found["month"]), 1)
    raise ValueError(f"'{text}' is neither a month nor a week")
