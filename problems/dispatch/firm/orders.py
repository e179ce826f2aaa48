"""Tables of orders that have a latitude and a longitude, and need no network."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from datetime import date
from pathlib import Path

import numpy as np

from inferopt.problems.dispatch.firm.roads import Addresses, Roads
from inferopt.problems.dispatch.instance import MAX_CAPACITY, Orders, next_wave
from inferopt.problems.dispatch.reading import order_tables
from inferopt.problems.dispatch.reading.firm_settings import LOAD_UNIT
from inferopt.problems.dispatch.reading.order_times import is_dated, read_days, read_seconds
from inferopt.problems.support.errors import existing_file
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Table, read_table
from inferopt.problems.tables.times import describe_times, read_moments

OPEN_ORDERS = replace(
    order_tables.WAVE,
    required=("order", "latitude", "longitude", "open", "close", "demand"),
    text=("order", "place"),
    synonyms={key: value for key, value in order_tables.WAVE.synonyms.items() if key != "location"}
    | {
        "latitude": "lat",
        "longitude": "lon lng long",
        "place": "address location customer",
        "demand": f"{order_tables.WAVE.synonyms['demand']} weight parcels",
    },
)
PAST_ORDERS = replace(
    OPEN_ORDERS,
    required=(*OPEN_ORDERS.required, "placed"),
    text=("order", "place", "day"),
    rows_are="orders",
    max_rows=order_tables.HISTORY.max_rows,
    synonyms={
        **OPEN_ORDERS.synonyms,
        "placed": "placed_at ordered ordered_at created created_at release released timestamp",
        "day": "date",
    },
)
# An address is far if it is this many kilometres from the depot, and so many times the usual way.
_FAR_KM, _FAR_FACTOR = 100, 8


@dataclass(frozen=True)
class Book:
    """Some orders, each with its id and its address. Their `location` means nothing yet."""

    orders: Orders
    ids: np.ndarray
    addresses: Addresses

    def __len__(self) -> int:
        return len(self.orders)

    def __getitem__(self, chosen: np.ndarray) -> "Book":
        return Book(self.orders[chosen], self.ids[chosen], self.addresses[chosen])


def read_open_orders(
    path: Path, roads: Roads, now: int, headers: Mapping[str, str], today: date | None
) -> Book:
    """`today` is the date of `now`, for windows that have dates."""
    table = read_table(path, OPEN_ORDERS.with_headers(headers))
    ids, windows = table.ids("order"), read_seconds(table, ["open", "close"], today=today)
    return _book(table, roads, ids, windows, np.full(len(table), now))


def read_history(
    path: Path, roads: Roads, headers: Mapping[str, str]
) -> tuple[dict[str, Book], str]:
    """The orders by day, oldest first, and a line on how the table was read."""
    table = read_table(existing_file(path), PAST_ORDERS.with_headers(headers))
    days = _days(table)
    opens, closes, placed = read_seconds(table, ["open", "close", "placed"], days)
    ids = table.text("order") if "order" in table else table.ids("order")
    release = next_wave(placed, 60 * roads.settings.wave_minutes)
    book = _book(table, roads, ids, [opens, closes], release)
    by_day = {
        day: book[np.array(rows)]
        for day, rows in order_tables.rows_by_day(table, days, ids, release).items()
    }
    timed = ["placed", "open", "close", *["service"] * ("service" in table)]
    return (
        by_day,
        f"{path}: {table.describe_columns()}.\nTimes: {describe_times(table, timed, 'seconds')}.",
    )


def _days(table: Table) -> list[str]:
    """An order belongs to the day of its window if that has a date, and else to `placed`'s."""
    if "day" in table:
        return read_days(table)
    dated = [name for name in ("open", "placed") if is_dated(table, name)]
    if "placed" not in dated:
        reason = "it needs a date too, as in 2025-03-31 9:05. Or else add a column day"
        raise table.error(0, "placed", reason)
    return [moment.date().isoformat() for moment in read_moments(table, dated)[0]]


def _book(
    table: Table,
    roads: Roads,
    ids: Sequence[str],
    windows: Sequence[np.ndarray],
    release: np.ndarray,
) -> Book:
    order_tables.require_windows(table, *windows)
    demand = np.ceil(table.numbers("demand", 0) * LOAD_UNIT - 1e-6).astype(np.int64)
    for index in np.flatnonzero(demand > MAX_CAPACITY).tolist():
        raise table.error(index, "demand", f"the limit is {MAX_CAPACITY // LOAD_UNIT:,}")
    has_names = "place" in table and roads.settings.travel_path is not None
    if roads.settings.travel_path is not None and not has_names:
        raise table.header_error("road times need each order's place by name, in a column place")
    names = table.text_with_blanks("place") if has_names else [""] * len(table)
    if has_names and "" in names:
        note_once("Some orders have no place's name. Vans go to those in straight lines.")
    addresses = Addresses(table.matrix(["latitude", "longitude"]), np.array(names, object))
    _require_near(table, roads, addresses)
    service = order_tables.read_service(table, round(60 * roads.settings.service_minutes))
    table.note_unused(["place"])
    numbers = np.arange(1, len(table) + 1)
    orders = Orders(0 * numbers, windows[0], windows[1], demand, service, release, numbers)
    return Book(orders, np.array(ids, object), addresses)


def _require_near(table: Table, roads: Roads, addresses: Addresses) -> None:
    degrees = addresses.degrees
    away, if_swapped = (
        np.hypot(*roads.points(replace(addresses, degrees=each)).T)
        for each in (degrees, degrees[:, ::-1])
    )
    is_swapped = (away > _FAR_KM) & (if_swapped < np.minimum(away / _FAR_FACTOR, 3 * _FAR_KM))
    is_no_place = (np.abs(degrees) > [90, 180]).any(1)
    # The lower median, so that one far order of two is still found.
    usual = np.sort(away)[(len(away) - 1) // 2]
    is_far = away > max(_FAR_KM, min(_FAR_FACTOR * usual, 10 * _FAR_KM))
    for index in np.flatnonzero(is_swapped | is_no_place | is_far).tolist():
        place, distance = f"{degrees[index, 0]:g}, {degrees[index, 1]:g}", f"{away[index]:,.0f} km"
        reason = (
            f"{place} is {distance} from the depot, and half of the orders within {usual:,.0f} km"
        )
        if is_swapped[index]:
            reason = f"{place} is {distance} from the depot. Are latitude and longitude swapped"
            reason += ", here or in problem.depot?" if is_swapped.all() else "?"
        elif is_no_place[index] or not degrees[index].any():
            reason = f"{place} is no address's latitude and longitude"
        elif is_far.all():
            reason = f"{place} is {distance} from the depot, and no order is near it. "
            reason += "Check problem.depot"
        raise table.error(index, "latitude", reason)
