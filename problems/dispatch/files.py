"""Users' tables of orders: those open at one wave, and a history of days."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.dispatch.instance import (
    MAX_OPEN_ORDERS,
    MAX_SECONDS,
    WAVE_SECONDS,
    Network,
    Orders,
    clock_time,
)
from inferopt.problems.support.errors import InputError, existing_file
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables import Layout, Table, read_table
from inferopt.problems.tables.layout import is_in_minutes
from inferopt.problems.tables.numbers import looks_numeric, parse_minutes
from inferopt.problems.tables.times import could_be_days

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


def read_open_orders(
    path: Path, network: Network, now: int, headers: Mapping[str, str]
) -> tuple[Orders, list[str]]:
    """The orders and their ids."""
    table = read_table(path, WAVE.with_headers(headers))
    ids = table.ids("order")
    orders = _read_orders(table, network, np.full(len(table), now))
    table.note_unused()
    return orders, ids


def read_history(path: Path, network: Network, headers: Mapping[str, str]) -> dict[str, Orders]:
    """By day, oldest first. An order joins the first wave on the hour that is not before it."""
    table = read_table(existing_file(path), HISTORY.with_headers(headers))
    release = -(-_seconds(table, "release") // WAVE_SECONDS) * WAVE_SECONDS
    orders, days = _read_orders(table, network, release), table.text("day")
    ids = table.text("order") if "order" in table else table.ids("order")
    table.note_unused()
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
    return {
        day: orders[sorted(rows[day].values(), key=release.item)]
        for day in _in_time_order(list(rows))
    }


def parse_now(now: Any) -> int:
    """`problem.now`, in seconds since midnight."""
    with suppress(ValueError):
        seconds = parse_minutes(now, ".") * (1 if _is_plain_number(now) else 60)
        if 0 <= seconds <= MAX_SECONDS and abs(seconds - round(seconds)) < 1e-6:
            return round(seconds)
    raise InputError(
        f"problem.now must be whole seconds since midnight, or a clock time such as 9:00; got {now}"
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


def _read_orders(table: Table, network: Network, release: np.ndarray) -> Orders:
    nodes, size = _whole(table, "location", table.numbers("location")), len(network.durations)
    for index in np.flatnonzero((nodes < 2) | (nodes > size)).tolist():
        reason = (
            f"the network has no customer {nodes[index]}: they are nodes 2 to {size}, "
            "and 1 is the depot"
        )
        raise table.error(index, "location", reason)
    demand = _whole(table, "demand", table.numbers("demand", 0))
    for index in np.flatnonzero(demand > network.capacity).tolist():
        reason = f"{demand[index]} is over the vehicles' capacity of {network.capacity}"
        raise table.error(index, "demand", reason)
    opens, closes, service = (_seconds(table, name) for name in ("open", "close", "service"))
    for index in np.flatnonzero(closes < opens).tolist():
        reason = "the window closes before it opens. After midnight, count on: 1:10 is 25:10"
        raise table.error(index, "close", reason)
    orders = Orders(
        nodes - 1, opens, closes, demand, service, release, np.arange(1, len(table) + 1)
    )
    for index in np.flatnonzero(network.latest_departure(orders) < release).tolist():
        raise table.error(index, "close", why_unservable(network, orders, index))
    return orders


def _seconds(table: Table, name: str) -> np.ndarray:
    """Plain numbers are seconds, unless the header says minutes."""
    values = table.numbers(name, 0, clock=True)
    if could_be_days(table, [name], values):
        note_once(f"The numbers in {table.typed(name)} are read as fractions of a day.")
        values = (values * 86400).round()
    elif is_in_minutes(table.typed(name)):
        values = 60 * values
    else:
        values = np.where(list(map(_is_plain_number, table.cells(name))), values, 60 * values)
    for index in np.flatnonzero(values > MAX_SECONDS).tolist():
        raise table.error(index, name, f"times count from midnight, up to {MAX_SECONDS:,} seconds")
    return _whole(table, name, values, " of seconds")


def _is_plain_number(cell: Any) -> bool:
    return isinstance(cell, int | float) or (isinstance(cell, str) and looks_numeric(cell))


def _whole(table: Table, name: str, values: np.ndarray, unit: str = "") -> np.ndarray:
    for index in np.flatnonzero(np.abs(values - values.round()) > 1e-6).tolist():
        raise table.error(index, name, f"{table.cells(name)[index]} is not a whole number{unit}")
    return values.round().astype(np.int64)


def _in_time_order(days: list[str]) -> list[str]:
    """Days that are neither numbers nor dates such as 2025-03-31 keep the file's order."""
    if all(re.fullmatch("[0-9]{1,18}", day) for day in days):
        return sorted(days, key=int)
    with suppress(ValueError, TypeError):
        return sorted(days, key=datetime.fromisoformat)
    return days
