"""Users' tables of orders: those open at one wave, and a history of days."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from datetime import date, datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np

from inferopt.problems.dispatch.instance import (
    MAX_CAPACITY,
    MAX_OPEN_ORDERS,
    Network,
    Orders,
    clock_time,
    next_wave,
)
from inferopt.problems.dispatch.reading.firm_settings import FirmSettings
from inferopt.problems.dispatch.reading.order_times import read_days, read_seconds, whole_numbers
from inferopt.problems.support.errors import InputError, existing_file
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.dates import time_order
from inferopt.problems.tables.table import is_missing
from inferopt.problems.tables.times import are_days, are_plain_numbers, describe_times

WAVE = Layout(
    required=("order", "location", "open", "close", "demand", "service"),
    text=("order",),
    rows_are="open orders",
    max_rows=MAX_OPEN_ORDERS,
    row_id="order",
    synonyms={
        "order": "order_id order_no order_number id request request_id",
        "location": "location_id node node_id customer customer_id",
        "open": "opens earliest ready ready_time tw_open tw_early window_open window_start",
        "close": "closes latest due due_time tw_close tw_late window_close window_end",
        "demand": "load quantity qty",
        "service": "service_time service_duration duration",
    },
)
HISTORY = replace(
    WAVE,
    required=(*WAVE.required, "day", "release"),
    text=("order", "day"),
    rows_are="orders",
    max_rows=1_000_000,
    synonyms={**WAVE.synonyms, "day": "date", "release": "release_time released placed ordered"},
)


class History(NamedTuple):
    """The orders by day, oldest first, and a line on how the table was read."""

    orders: dict[str, Orders]
    reading: str


def read_open_orders(
    path: Path,
    network: Network,
    now: int,
    headers: Mapping[str, str],
    today: date | None = None,
    firm: FirmSettings | None = None,
) -> tuple[Orders, list[str]]:
    """The orders and their ids. `today` is the date of `now`, for windows that have dates.

    Under a `firm`'s rules, an order that cannot be served is no error.
    """
    if now < network.opens:
        raise InputError(
            f"problem.now is {clock_time(now)}, but no vehicle can leave before the depot opens at "
            f"{clock_time(network.opens)}. Give that time, or a later one"
        )
    table = read_table(path, _under(firm, WAVE).with_headers(headers))
    ids = table.ids("order")
    opens, closes = read_seconds(table, ["open", "close"], today=today)
    times = {"open": opens, "close": closes}
    orders = _read_orders(table, network, times, np.full(len(table), now), firm)
    table.note_unused()
    return orders, ids


def open_history(
    path: Path,
    network: Network,
    headers: Mapping[str, str],
    any_dates: bool = True,
    firm: FirmSettings | None = None,
) -> History:
    """Without `any_dates`, only numbers and ISO dates are put in order."""
    table = read_table(existing_file(path), _under(firm, HISTORY).with_headers(headers))
    days, names = read_days(table), ["open", "close", "release"]
    times = dict(zip(names, read_seconds(table, names, days), strict=True))
    wave_seconds = 60 * (firm or FirmSettings()).wave_minutes
    release = next_wave(np.maximum(times["release"], network.opens), wave_seconds)
    orders = _read_orders(table, network, times, release, firm)
    ids = table.text("order") if "order" in table else table.ids("order")
    table.note_unused()
    rows = rows_by_day(table, days, ids, release, any_dates)
    timed = ["release", "open", "close", *["service"] * ("service" in table)]
    reading = (
        f"{path}: {table.describe_columns()}.\nTimes: {describe_times(table, timed, 'seconds')}."
    )
    return History({day: orders[its_rows] for day, its_rows in rows.items()}, reading)


def rows_by_day(
    table: Table,
    days: Sequence[str],
    ids: Sequence[str],
    release: np.ndarray,
    any_dates: bool = True,
) -> dict[str, list[int]]:
    """The days, oldest first, each with the indices of its orders by their release."""
    rows: dict[str, dict[str, int]] = {}
    for index, (day, order) in enumerate(zip(days, ids, strict=True)):
        if (first := rows.setdefault(day, {}).setdefault(order, index)) != index:
            reason = (
                f"the id '{order}' is already used on that day, in row {table.row_numbers[first]}"
            )
            raise table.error(index, "order", reason)
        if len(rows[day]) > MAX_OPEN_ORDERS:
            raise table.error(
                index, "day", f"{day} is over the limit of {MAX_OPEN_ORDERS:,} orders"
            )
    is_ordered = any_dates or all(map(_is_number_or_iso_date, rows))
    return {
        day: sorted(rows[day].values(), key=release.item)
        for day in (_in_time_order(table, list(rows)) if is_ordered else rows)
    }


def require_windows(table: Table, opens: np.ndarray, closes: np.ndarray) -> None:
    """Raise `InputError` at the first that closes before it opens."""
    for index in np.flatnonzero(closes < opens).tolist():
        reason = "the window closes before it opens. After midnight, count on: 1:10 is 25:10"
        raise table.error(index, "close", reason)


def read_service(table: Table, usual: int) -> np.ndarray:
    """In seconds, with the `usual` time for an order that has none."""
    service = np.full(len(table), usual)
    cells = table.cells("service") if "service" in table else []
    if filled := [index for index, cell in enumerate(cells) if not is_missing(cell)]:
        given = table.with_rows(filled)
        _require_unit_of_service(given)
        (service[filled],) = read_seconds(given, ["service"])
    return service


def _require_unit_of_service(table: Table) -> None:
    """Plain numbers are seconds, but a firm counts in minutes, and few stops take under one."""
    if table.time_unit("service") is not None:
        return
    values = table.numbers("service", 0, clock=True)
    plain = values[are_plain_numbers(table, "service") & (values > 0)]
    if len(plain) and np.median(plain) < 60 and not are_days(table, ["service"], values):
        header = table.typed("service")
        raise table.header_error(
            f"column {header}: {np.median(plain):g} could be minutes or seconds. Give the unit in "
            f"the header: '{header} (min)' or '{header} (s)'"
        )


def _under(firm: FirmSettings | None, layout: Layout) -> Layout:
    """A firm has a service time for the orders that lack one."""
    return (
        layout
        if firm is None
        else replace(layout, required=tuple(n for n in layout.required if n != "service"))
    )


def why_unservable(network: Network, orders: Orders, index: int) -> str:
    """For an order whose `latest_departure` is before its release."""
    place, leaves = orders.location[index], int(orders.release[index])
    arrives = leaves + int(network.durations[0, place])
    begins = f"no route can serve it in time. A vehicle that leaves at {clock_time(leaves)}"
    if arrives > orders.close[index]:
        closes = clock_time(int(orders.close[index]))
        return f"{begins} arrives at {clock_time(arrives)}, and the window closes at {closes}"
    back = max(arrives, orders.open[index]) + orders.service[index] + network.durations[place, 0]
    closes = clock_time(network.horizon)
    return f"{begins} is back at {clock_time(int(back))}, and the depot closes at {closes}"


def _read_orders(
    table: Table,
    network: Network,
    times: Mapping[str, np.ndarray],
    release: np.ndarray,
    firm: FirmSettings | None,
) -> Orders:
    demand = whole_numbers(table, "demand", table.numbers("demand", 0))
    for index in np.flatnonzero(demand > (MAX_CAPACITY if firm else network.capacity)).tolist():
        reason = f"{demand[index]} is over the vehicles' capacity of {network.capacity}"
        raise table.error(index, "demand", reason)
    require_windows(table, times["open"], times["close"])
    service = (
        read_service(table, round(60 * firm.service_minutes))
        if firm
        else read_seconds(table, ["service"])[0]
    )
    places, numbers = _read_locations(table, network), np.arange(1, len(table) + 1)
    orders = Orders(places, times["open"], times["close"], demand, service, release, numbers)
    for index in (
        () if firm else np.flatnonzero(network.latest_departure(orders) < release).tolist()
    ):
        advice = "To price such orders and go on, set problem.unserved_cost"
        raise table.error(index, "close", f"{why_unservable(network, orders, index)}. {advice}")
    return orders


def _read_locations(table: Table, network: Network) -> np.ndarray:
    """From the numbers of the network's file to our nodes."""
    numbers, customers = (
        whole_numbers(table, "location", table.numbers("location")),
        network.customers,
    )
    for index in np.flatnonzero(~np.isin(numbers, customers.number)).tolist():
        reason = (
            f"the network has no customer {numbers[index]}: they are nodes "
            f"{customers.number.min()} to {customers.number.max()}, and {network.depot_number} is "
            "the depot"
        )
        raise table.error(index, "location", reason)
    order = customers.number.argsort()
    return customers.location[order[np.searchsorted(customers.number, numbers, sorter=order)]]


def _in_time_order(table: Table, days: list[str]) -> list[str]:
    try:
        order = time_order(days, "day")
    except ValueError as error:
        raise InputError(f"{table.path}: the column {table.typed('day')}: {error}") from None
    if order is None:
        note_once("The days are not dates, so the table's order is taken as that of time.")
    return days if order is None else [days[place] for place in order]


def _is_number_or_iso_date(day: str) -> bool:
    with suppress(ValueError):
        return day.isdecimal() or bool(datetime.fromisoformat(day))
    return False
