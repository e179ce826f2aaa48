"""The days of each split: drawn on generated or given networks, or read from a history."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

import numpy as np

from inferopt.layers.support.arguments import require_int
from inferopt.problems.bases.splits import Splits
from inferopt.problems.dispatch.days import arrivals
from inferopt.problems.dispatch.days.generator import generate_network
from inferopt.problems.dispatch.days.network_file import read_network
from inferopt.problems.dispatch.days.network_splits import HELD_OUT, NetworkSplit
from inferopt.problems.dispatch.days.network_text import is_network_file
from inferopt.problems.dispatch.instance import Day, Network, Orders, Outlook, Purpose, clock_time
from inferopt.problems.dispatch.reading.firm_settings import FirmSettings
from inferopt.problems.dispatch.reading.order_tables import open_history
from inferopt.problems.support.arguments import SPLITS
from inferopt.problems.support.errors import InputError, describe_absence
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.support.names import counted, describe_splits

NETWORK_SUFFIXES = (".txt", ".vrp")
#: Features compare each open order with each typical one, so this bounds their time and memory.
MAX_TYPICAL_ORDERS = 6000
#: The plan in hindsight holds a matrix of all the orders of a drawn day.
MAX_DRAWN_ORDERS = 20_000


@dataclass(frozen=True, kw_only=True)
class DispatchData(Splits):
    """`configs/problem/dispatch.yaml` explains the keys."""

    path: str | None = None
    orders_per_wave: int = arrivals.CANDIDATES_PER_WAVE

    def __post_init__(self) -> None:
        super().__post_init__()
        require_int("data.orders_per_wave", self.orders_per_wave, 1, 200)


class Days:
    """A source of days. `kind` and `description` name it in reports."""

    kind: str
    description: str

    def __init__(self, data: DispatchData) -> None:
        self.data = data

    def of(self, split: str) -> list[Day]:
        """The days of the split `train`, `val` or `test`."""
        raise NotImplementedError

    def describe(self) -> list[str]:
        """What the user's files were taken to mean."""
        return []

    def _draw(self, outlook: Outlook, split: str, index: int) -> Day:
        seed = self.data.seed, SPLITS.index(split), index + 1
        orders = arrivals.draw_orders(outlook.network, seed, self.data.orders_per_wave)
        return Day(f"{outlook.network.name}, day {index + 1}", outlook, orders, _purpose(split))


class GeneratedDays(Days):
    """Each day on a generated network of its own."""

    kind, description = "generated", "generated networks, not the competition's"

    def of(self, split: str) -> list[Day]:
        """A day depends on its split and its place in it, and not on how many there are."""
        days = []
        for index in range(self.data.count(split)):
            network = generate_network("a generated network", self.data.rng(split, index))
            days.append(
                self._draw(arrivals.outlook_of(network, self.data.orders_per_wave), split, index)
            )
        return days


class DrawnDays(Days):
    """Days drawn on network files. With five networks or more, no two splits share one.

    Unless they are `as_in_final`, the final's days have `orders_per_wave` too.
    """

    def __init__(
        self,
        data: DispatchData,
        path: Path,
        split: NetworkSplit | None = None,
        as_in_final: bool = True,
    ) -> None:
        super().__init__(data)
        self._in_final = arrivals.CANDIDATES_PER_WAVE if as_in_final else data.orders_per_wave
        self._split = split or NetworkSplit()
        self.folder = path / "instances" if (path / "instances").is_dir() else path
        self.final = self.folder / "final" / "configs.json"
        self.files = [path] if path.is_file() else _network_files(self.folder)
        self.kind, self.description = "networks", f"days drawn on the networks of {path.name}"
        if self.final.is_file():
            self.kind = "competition"
            self.description = "ORTEC's networks of EURO Meets NeurIPS 2022, tested on its final"
            self.description += "'s networks" * (not as_in_final)

    def of(self, split: str) -> list[Day]:
        """The split's networks take turns. The competition's test days are those of its final."""
        count = self.data.count(split)
        if split == "test" and self.final.is_file():
            return self._final_days(count)
        networks = list(map(read_network, self._files[split][:count]))
        _require_days(networks, self.data.orders_per_wave, is_for_training=split == "train")
        outlooks = [arrivals.outlook_of(network, self.data.orders_per_wave) for network in networks]
        return [self._draw(outlooks[index % len(outlooks)], split, index) for index in range(count)]

    def describe(self) -> list[str]:
        """The first network, and each split's."""
        splits = [split for split in SPLITS if self.data.count(split)]
        names = {
            split: sorted(file.name for file in self._files[split][: self.data.count(split)])
            for split in splits
        }
        lines = [describe_network(read_network(self.files[0]))]
        if unused := len(self.files) - len(set().union(*self._files.values())):
            reason = "copies of other networks"
            if self.final.is_file():
                reason += ", or past problem.public_networks"
            lines.append(
                f"Left out: {unused:,} of {counted(len(self.files), 'file')}, as {reason}."
            )
        return [*lines, describe_splits("by network", names)]

    @cached_property
    def _files(self) -> dict[str, list[Path]]:
        final = [file for file, _ in self._final_entries()] if self.final.is_file() else None
        return self._split.divide(self.files, final, self.data.seed)

    def _final_entries(self) -> list[tuple[Path, int]]:
        """The network and the seed of each day."""
        try:
            return [
                (self.final.with_name(Path(entry["instance"]).name), int(entry["instance_seed"]))
                for entry in json.loads(self.final.read_bytes())
                if not entry["static"]
            ]
        except (ValueError, KeyError, TypeError) as error:
            raise InputError(
                f"{self.final} is not the list of the final's days: {error!r}"
            ) from error

    def _final_days(self, count: int) -> list[Day]:
        days = []
        for file, seed in self._final_entries()[:count]:
            network = read_network(file)
            orders = arrivals.draw_orders(network, seed, self._in_final)
            outlook = arrivals.outlook_of(network, self._in_final)
            days.append(Day(f"{network.name}, seed {seed}", outlook, orders))
        return days


class PastDays(Days):
    """A user's own days, split in time order so that no model learns from its future."""

    max_typical_orders = MAX_TYPICAL_ORDERS

    def __init__(
        self, data: DispatchData, path: Path, orders: dict[str, Orders], reading: list[str]
    ) -> None:
        super().__init__(data)
        self.orders, self._reading = orders, reading
        self.kind, self.description = "files", f"the history of orders in {path}"
        if len(names := list(self.orders)) < 4:
            raise InputError(f"{path} has {len(names)} days, and training needs at least 4")
        held = max(1, int(HELD_OUT * len(names)))
        self.names = {
            "train": names[: -2 * held],
            "val": names[-2 * held : -held],
            "test": names[-held:],
        }

    def day(self, name: str) -> Day:
        """One of the history's, with the outlook of its `typical_for`."""
        raise NotImplementedError

    def of(self, split: str) -> list[Day]:
        """The latest days of the split, if it has more than are wanted."""
        return [replace(self.day(name), purpose=_purpose(split)) for name in self._names_of(split)]

    def describe(self) -> list[str]:
        """The places, the table's columns, and each split's first and last day."""
        splits = describe_splits("in time", {split: self._names_of(split) for split in SPLITS})
        return [*self._reading, splits]

    def typical_for(self, day: str | None) -> list[str]:
        """A day among its own typical days would show its future, so the spare one stands in."""
        usual = self._typical[:-1]
        return [name for name in self._typical if name != day] if day in usual else usual

    def _names_of(self, split: str) -> list[str]:
        return self.names[split][::-1][: self.data.count(split)][::-1]

    @cached_property
    def _typical(self) -> list[str]:
        """The latest training days, and one to spare."""
        latest = self.names["train"][::-1][: arrivals.TYPICAL_DAYS + 1]
        totals = np.cumsum([len(self.orders[name]) for name in latest])
        return latest[: max(1, int((totals <= self.max_typical_orders).sum())) + 1]


class HistoryDays(PastDays):
    """A history of orders at the nodes of a network."""

    def __init__(
        self,
        data: DispatchData,
        path: Path,
        network: Network,
        headers: Mapping[str, str],
        any_dates: bool = True,
        firm: FirmSettings | None = None,
    ) -> None:
        self.network = network
        orders, reading = open_history(path, network, headers, any_dates, firm)
        super().__init__(data, path, orders, [describe_network(network), reading])

    @cached_property
    def outlook(self) -> Outlook:
        """For any day after those of training."""
        return self._outlook_of(self.typical_for(None))

    def day(self, name: str) -> Day:
        """Days with the same typical ones share their outlook."""
        typical = self.typical_for(name)
        is_usual = typical == self.typical_for(None)
        return Day(name, self.outlook if is_usual else self._outlook_of(typical), self.orders[name])

    def _outlook_of(self, typical: list[str]) -> Outlook:
        return Outlook(self.network, [self.orders[name] for name in typical], None)


def open_days(
    data: DispatchData,
    network_path: Path | None,
    headers: Mapping[str, str],
    any_dates: bool = True,
    split: NetworkSplit | None = None,
    firm: FirmSettings | None = None,
) -> Days:
    """`problem.data.path` is a folder of networks, one network, or a table of past orders."""
    if data.path is None:
        return GeneratedDays(data) if network_path is None else DrawnDays(data, network_path, split)
    if not (path := as_path(data.path)).exists():
        raise InputError(f"problem.data.path: {describe_absence(path)}")
    if path.is_dir() or is_network_file(path):
        return DrawnDays(data, path, split, as_in_final=firm is None)
    if network_path is None:
        raise InputError(
            f"{path} is not a network. If it is a history of orders, give their network too: "
            "problem.network_path=FILE. If they have a latitude and a longitude, give the depot's: "
            "'problem.depot=[48.78,9.18]'"
        )
    return HistoryDays(data, path, read_network(network_path), headers, any_dates, firm)


def history_as_state(outlook: Outlook) -> dict[str, object]:
    """What a stored model keeps of a history: its typical days, and which network they are on."""
    days = [[column.tolist() for column in day.columns()] for day in outlook.typical_days]
    return {
        "network": outlook.network.fingerprint,
        "nodes": len(outlook.network.durations),
        "typical_days": days,
        "any_dates": True,
    }


def typical_days_of(state: Mapping[str, list]) -> list[Orders]:
    """The days that `history_as_state` stored."""
    return [Orders(*map(np.array, columns)) for columns in state["typical_days"]]


def describe_network(network: Network) -> str:
    """With its times as they were read, which shows a network that is not in seconds."""
    opens, closes = clock_time(network.opens), clock_time(network.horizon)
    return (
        f"Network {network.name}: {counted(len(network.customers), 'customer')}, a capacity of "
        f"{network.capacity:,}, and times in seconds. The depot is node {network.depot_number}, "
        f"open from {opens} to {closes}."
    )


def _require_days(networks: Sequence[Network], per_wave: int, is_for_training: bool) -> None:
    waves = {network: arrivals.departures(network) for network in networks}
    for network, times in waves.items():
        if len(times) * per_wave > MAX_DRAWN_ORDERS:
            raise InputError(
                f"{network.name}: its windows open over {len(times):,} hours, so a day would have "
                f"up to {len(times) * per_wave:,} orders; the limit is {MAX_DRAWN_ORDERS:,}. Give "
                "one day's windows, in seconds, or lower problem.data.orders_per_wave"
            )
    if not networks:
        return
    first = networks[0]
    if all(network.horizon <= times[0] for network, times in waves.items()):
        raise InputError(
            f"{first.name}: times are read as seconds, so the depot closes at "
            f"{clock_time(first.horizon)}, before the first wave leaves at "
            f"{clock_time(waves[first][0])}. If they are minutes, multiply them all by 60"
        )
    if is_for_training and all(len(times) == 1 for times in waves.values()):
        raise InputError(
            f"{first.name}: a day has one wave, and so nothing to decide. Training needs a "
            "TIME_WINDOW_SECTION, in seconds, with windows that open in different hours"
        )


def _network_files(folder: Path) -> list[Path]:
    files = [
        file
        for file in sorted(folder.iterdir())
        if file.suffix.lower() in NETWORK_SUFFIXES
        and not file.name.startswith(".")
        and is_network_file(file)
    ]
    if not files:
        raise InputError(f"problem.data.path: {folder} holds no VRPLIB network, as .txt or .vrp")
    return files


def _purpose(split: str) -> Purpose:
    return Purpose.DECISION if split == "test" else Purpose.TRIAL
