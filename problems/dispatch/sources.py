"""Where a `Dispatch` gets its days and its waves from, and what a stored model keeps of them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from datetime import date
from functools import cached_property
from pathlib import Path
from typing import Any

from inferopt.problems.dispatch.days import arrivals, dataset
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.days.network_splits import NetworkSplit
from inferopt.problems.dispatch.days.network_text import is_network_file
from inferopt.problems.dispatch.firm import days as addresses
from inferopt.problems.dispatch.firm import orders as books
from inferopt.problems.dispatch.firm import vans
from inferopt.problems.dispatch.firm.roads import Roads
from inferopt.problems.dispatch.instance import Day, Firm, Fleet, Network, Outlook, Wave
from inferopt.problems.dispatch.oracles import static
from inferopt.problems.dispatch.reading import order_tables
from inferopt.problems.dispatch.reading.firm_settings import FirmSettings
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.support.notes import note_once

#: For a model that was trained on exact addresses, the grid that they are moved to in an export.
EXPORT_BLUR_KM = 1.0


@dataclass
class Sources:
    """The config keys that name files. `stored` is what `state` gave in a model's training."""

    data: dataset.DispatchData
    network_path: Path | None
    network_split: NetworkSplit
    headers: Mapping[str, str]
    settings: FirmSettings
    stored: dict[str, Any]
    blur_km: float = 0.0

    @cached_property
    def firm(self) -> Firm | None:
        """None under the competition's rules."""
        return self.settings.firm(self._fleet())

    @cached_property
    def days(self) -> dataset.Days:
        """As the files have them. `scenarios` adds the firm's rules."""
        if self.settings.depot is not None and self.firm is not None:
            if self.data.path is None or self.network_path is not None:
                raise InputError(
                    "problem.depot goes with a history of orders that have a latitude and a "
                    "longitude, as problem.data.path, and with no network"
                )
            path = as_path(self.data.path)
            return addresses.AddressDays(
                self.data,
                path,
                self._roads,
                self.firm,
                self.headers,
                self.stored.get("blur_km", self.blur_km),
            )
        # A stored model keeps the order of days, and so the splits, that it was trained with.
        any_dates = self.stored.get("any_dates", True)
        place = self.data, self.network_path, self.headers, any_dates, self.network_split
        return dataset.open_days(*place, self._own_settings)

    def scenarios(self, split: str) -> list[Day]:
        """The days of a split, under the firm's rules."""
        days, firm = self.days.of(split), self.firm
        if firm is None or isinstance(self.days, addresses.AddressDays):
            return days
        outlooks = {day.outlook: day.outlook.under(firm) for day in days}
        return [
            replace(
                day, outlook=outlooks[day.outlook], orders=day.orders.at_waves(firm.wave_seconds)
            )
            for day in days
        ]

    def describe(self) -> list[str]:
        """What the files and the keys were taken to mean."""
        lines = [] if self.firm is None else [self.settings.describe()]
        if self.firm is not None and self.firm.fleet is not None:
            lines.append(vans.describe_fleet(self.firm.fleet, self.settings))
        return [*lines, *self.days.describe()]

    def state(self) -> dict[str, Any]:
        """A history's typical days and the fleet, so that `predict` needs neither file."""
        state: dict[str, Any] = {}
        if isinstance(self.days, dataset.HistoryDays):
            state = dataset.history_as_state(self.days.outlook)
        elif isinstance(self.days, addresses.AddressDays):
            state = {
                "typical_addresses": addresses.books_as_state(self.days.typical_books),
                "blur_km": self.blur_km,
            }
        if self.firm is not None and self.firm.fleet is not None:
            state["fleet"] = vans.fleet_as_state(self.firm.fleet)
            state["fleet_path"] = str(self.settings.fleet_path)
        return state

    def for_export(self, state: dict[str, Any]) -> tuple[dict[str, Any], list[str]]:
        """A `state` with no exact address, and a phrase for each of the firm's things in it."""
        holdings = []
        if "typical_addresses" in state:
            typical = addresses.books_from_state(state["typical_addresses"])
            if not state.get("blur_km"):
                typical = [addresses.blurred(book, EXPORT_BLUR_KM) for book in typical]
                state = state | {
                    "typical_addresses": addresses.books_as_state(typical),
                    "blur_km": EXPORT_BLUR_KM,
                }
            holdings.append("the depot's latitude and longitude")
            holdings.append(
                f"the times and loads of {sum(map(len, typical)):,} typical orders, with no ids or "
                f"names, and with each address moved to a grid of {state['blur_km']:g} km"
            )
        if "typical_days" in state:
            count = sum(map(len, dataset.typical_days_of(state)))
            holdings.append(
                f"the times, loads and node numbers of {count:,} typical orders, with no ids, and "
                "without the network that says where a node is"
            )
        if "fleet" in state:
            holdings.append("the table of vans, with their names")
        return state, holdings

    def read_wave(self, path: Path, now: int | None, today: date | None, to_solve: bool) -> Wave:
        """`to_solve`, there is no later wave."""
        if self.settings.depot is None and is_network_file(path):
            if not to_solve:
                raise InputError(
                    f"{path} is a network, and predict takes a table of open orders. Give the "
                    "network as problem.network_path, or route all of it with inferopt solve"
                )
            wave = static.every_customer(path, is_strict=self.firm is None)
        elif self.settings.depot is None:
            wave = self._on_network(path, now, today, to_solve)
        else:
            wave = self._at_addresses(path, now, today, to_solve)
        outlook = wave.outlook.under(self.firm)
        if to_solve:
            outlook = replace(outlook, final_departure=wave.now)
        return replace(wave, outlook=outlook, vans=outlook.fleet)

    def _at_addresses(
        self, path: Path, now: int | None, today: date | None, to_solve: bool
    ) -> Wave:
        if now is None or self.firm is None:
            raise InputError("open orders need the time at which vans leave: problem.now=9:30")
        if not to_solve and "typical_addresses" not in self.stored:
            raise InputError("this model learned on a network. Train one with problem.depot")
        typical = [] if to_solve else addresses.books_from_state(self.stored["typical_addresses"])
        book = books.read_open_orders(path, self._roads, now, self.headers, today)
        return Wave(
            *addresses.place(book, typical, self._roads, self.firm), now, ids=book.ids.tolist()
        )

    def _on_network(self, path: Path, now: int | None, today: date | None, to_solve: bool) -> Wave:
        if self.network_path is None or now is None:
            raise InputError(
                f"{path} is not a VRPLIB network. A table of open orders needs their network and "
                "the time at which vehicles leave: problem.network_path=city.txt problem.now=9:00. "
                "Orders with a latitude and a longitude need problem.depot in place of the network"
            )
        network = read_network(self.network_path)
        orders, ids = order_tables.read_open_orders(
            path, network, now, self.headers, today, self._own_settings
        )
        outlook = Outlook(network, [], now) if to_solve else self._outlook(network)
        return Wave(outlook, orders, now, ids=ids)

    def _outlook(self, network: Network) -> Outlook:
        if "typical_days" not in self.stored:
            return arrivals.outlook_of(network, self.data.orders_per_wave)
        if self.stored["network"] != network.fingerprint:
            if len(network.durations) < self.stored["nodes"]:
                raise InputError(
                    f"this model learned from orders on a network of {self.stored['nodes']} "
                    f"nodes, and {self.network_path} has {len(network.durations)}"
                )
            note_once(
                "The network differs from that of training. Its nodes must keep their numbers."
            )
        return Outlook(network, dataset.typical_days_of(self.stored), None)

    def _fleet(self) -> Fleet | None:
        if (path := self.settings.fleet_path) is None:
            return None
        if str(path) == self.stored.get("fleet_path") and not as_path(path).exists():
            note_once(f"There is no {path}, so the vans are those of the model's training.")
            return vans.fleet_from_state(self.stored["fleet"])
        fleet = vans.read_fleet(self.settings, self.headers)
        # A model that was trained with fixed costs has settled their unit.
        is_settled = any(self.stored.get("fleet", {}).get("fixed_cost", ()))
        if fleet.fixed_cost.any() and self.settings.cost_per_hour is None and not is_settled:
            raise InputError(
                f"{path} has fixed costs, which would be read as seconds of driving. If they are "
                "money, set problem.cost_per_hour. problem.cost_per_hour=3600 confirms seconds"
            )
        return fleet

    @property
    def _own_settings(self) -> FirmSettings | None:
        return None if self.settings.is_competition else self.settings

    @cached_property
    def _roads(self) -> Roads:
        return Roads(self.settings, self.headers)
