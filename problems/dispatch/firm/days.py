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
    """A history of orders that have addresses."""

    max_typical_orders = _MAX_TYPICAL_ORDERS

    def __init__(
        self, data: DispatchData, path: Path, roads: Roads, firm: Firm, headers: Mapping[str, str]
    ) -> None:
        self._roads, self._firm = roads, firm
        self._books, reading = read_history(path, roads, headers)
        orders = {name: book.orders for name, book in self._books.items()}
        super().__init__(data, path, orders, [roads.describe(), reading])

    @property
    def typical_books(self) -> list[Book]:
        """For any day after those of training."""
        return [self._books[name] for name in self.typical_for(None)]

    def day(self, name: str) -> Day:
        """With its own network."""
        book, typical = self._books[name], [self._books[other] for other in self.typical_for(name)]
        return Day(name, *place(book, typical, self._roads, self._firm), ids=book.ids.tolist())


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
