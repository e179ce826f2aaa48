"""A column of dates or time stamps, as times on the wall clock."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

import pandas as pd

from inferopt.problems.tables.dates import (
    date_readings,
    from_serial,
    is_compact_date,
    is_serial_date,
)


class NoTimes(ValueError):
    """`place` is that of a cell to show."""

    def __init__(self, reason: str, place: int = 0) -> None:
        super().__init__(reason)
        self.place = place


def wall_times(cells: Sequence[Any], zone: str | None = None) -> pd.DatetimeIndex:
    """A time with an offset is taken as it is written, or else moved into the `zone`.

    Of the ways to read dates such as 03/04/25, the one with the shortest span is meant.
    """
    # ENTSO-E writes each step as an interval.
    texts = [str(cell).partition(" - ")[0] for cell in cells]
    if all(map(is_compact_date, texts)):
        return pd.to_datetime(texts, format="%Y%m%d").as_unit("s")
    if all(map(is_serial_date, texts)):
        return (
            pd.DatetimeIndex([from_serial(float(text)) for text in texts]).round("s").as_unit("s")
        )
    if all(text[4:5] == "-" and len(text) in (7, 10, 16, 19) for text in texts):
        with suppress(ValueError):  # the usual spelling, which pandas reads far faster
            return _without_zone(pd.to_datetime(texts, format="ISO8601"), zone)
    if not (readings := date_readings(texts)):
        place = next((k for k, text in enumerate(texts) if not date_readings([text])), 0)
        raise NoTimes(f"'{cells[place]}' is no date and time, or is spelt unlike the rest", place)
    found = sorted((_on_wall(moments, zone) for moments in readings), key=_span)
    if len(found) > 1 and _span(found[0]) == _span(found[1]):
        raise NoTimes(f"'{cells[0]}' could have the day or the month first. Write 2025-03-31")
    return found[0]


def _on_wall(moments: Sequence[Any], zone: str | None) -> pd.DatetimeIndex:
    if len({moment.tzinfo is None for moment in moments}) > 1:
        raise NoTimes("some times have a time zone, and others have none")
    if zone is not None and moments[0].tzinfo is not None:
        return _without_zone(pd.to_datetime(moments, utc=True), zone)
    return _without_zone(pd.DatetimeIndex([one.replace(tzinfo=None) for one in moments]), zone)


def _without_zone(times: pd.DatetimeIndex, zone: str | None) -> pd.DatetimeIndex:
    if times.tz is None and zone is not None:
        raise NoTimes(
            "problem.time_zone moves times that have an offset, such as Z or +01:00. These have "
            "none, and are taken as local times without that key"
        )
    return (times if zone is None else times.tz_convert(zone)).tz_localize(None).as_unit("s")


def _span(times: pd.DatetimeIndex) -> pd.Timedelta:
    return times.max() - times.min()
