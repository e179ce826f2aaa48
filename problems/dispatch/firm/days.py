"""A firm's days, each on a network of the addresses that it and the typical days have."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from inferopt.problems.dispatch.days.dataset import DispatchData, PastDays
from inferopt.problems.dispatch.firm.orders import Book, read_history
from inferopt.problems.dispatch.firm.roads import Addresses, Roads
from inferopt.problems.dispatch.instance import (
    MAX_CAPACITY,
    MAX_SECONDS,
    Day,
    Firm,
    Network,
    Orders,
    Outlook,
)
from inferopt.problems.support.degrees import EARTH_RADIUS_KM

# Each day holds the driving times between its own orders and so many typical ones.
_MAX_TYPICAL_ORDERS = 1000


def place(book: Book, typical: Sequence[Book], roads: Roads, firm: Firm) -> tuple[Outlook, Orders]:
    """The outlook for some orders, and those orders with their nodes in its network.

    Its `customers` are the typical orders alone, so that no policy can tell from them what is to
    come. With no typical day, they are these orders.
    """
    books = [*typical, book]
    addresses = Addresses.joined([roads.depot, *(each.addresses for each in books)])
    firsts = np.cumsum([1, *map(len, books)])
    *days, orders = (
        replace(each.orders, location=first + np.arange(len(each)))
        for each, first in zip(books, firsts, strict=False)
    )
    known = Orders.joined(days or [orders])
    network = Network(
        "your addresses",
        roads.durations(addresses),
        MAX_CAPACITY,
        MAX_SECONDS,
        replace(known, release=0 * known.release),
        roads.points(addresses),
    )
    return Outlook(network, days, None).under(firm), orders


class AddressDays(PastDays):
    """A history of orders that have addresses. Its typical days are `blurred` by `blur_km`."""

    max_typical_orders = _MAX_TYPICAL_ORDERS

    def __init__(
        self,
        data: DispatchData,
        path: Path,
        roads: Roads,
        firm: Firm,
        headers: Mapping[str, str],
        blur_km: float = 0.0,
    ) -> None:
        self._roads, self._firm, self._blur_km = roads, firm, blur_km
        self._books, reading = read_history(path, roads, headers)
        orders = {name: book.orders for name, book in self._books.items()}
        super().__init__(data, path, orders, [roads.describe(), reading])

    @property
    def typical_books(self) -> list[Book]:
        """For any day after those of training."""
        return self._typical_books_for(None)

    def day(self, name: str) -> Day:
        """With its own network."""
        book, typical = self._books[name], self._typical_books_for(name)
        return Day(name, *place(book, typical, self._roads, self._firm), ids=book.ids.tolist())

    def _typical_books_for(self, day: str | None) -> list[Book]:
        books = [self._books[name] for name in self.typical_for(day)]
        return [blurred(book, self._blur_km) for book in books] if self._blur_km else books


def blurred(book: Book, kilometres: float) -> Book:
    """The orders with no ids or names, each at the middle of its cell in a grid of this width."""
    step = np.degrees(kilometres / EARTH_RADIUS_KM)
    latitudes = (np.floor(book.addresses.degrees[:, 0] / step) + 0.5) * step
    steps = step / np.cos(np.radians(latitudes))
    longitudes = (np.floor(book.addresses.degrees[:, 1] / steps) + 0.5) * steps
    numbers, no_names = np.arange(1, len(book) + 1), np.full(len(book), "", object)
    addresses = Addresses(np.column_stack([latitudes, longitudes]), no_names)
    return Book(replace(book.orders, number=numbers), numbers, addresses)


def books_as_state(books: Sequence[Book]) -> list[dict[str, Any]]:
    """What a stored model keeps of its typical days. It keeps no ids."""
    return [
        {
            "orders": [column.tolist() for column in book.orders.columns()],
            "degrees": book.addresses.degrees.tolist(),
            "places": book.addresses.names.tolist(),
        }
        for book in books
    ]


def books_from_state(state: Sequence[Mapping[str, Any]]) -> list[Book]:
    """The days that `books_as_state` stored."""
    return [
        Book(
            orders := Orders(*map(np.array, day["orders"])),
            orders.number,
            Addresses(np.array(day["degrees"]), np.array(day["places"], object)),
        )
        for day in state
    ]
