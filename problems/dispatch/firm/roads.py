"""Driving times between addresses: in straight lines, or by road between places that have names."""

import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from inferopt.problems.dispatch.instance import MAX_SECONDS
from inferopt.problems.dispatch.reading.firm_settings import FirmSettings
from inferopt.problems.support.degrees import kilometres
from inferopt.problems.support.errors import existing_file
from inferopt.problems.support.in_memory import as_path
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables import Layout, read_table
from inferopt.problems.tables.times import read_minutes

ROADS = Layout(
    required=("from", "to"),
    text=("from", "to"),
    rows_are="road times",
    max_rows=2_000_000,
    synonyms={
        "from": "origin source",
        "to": "destination target",
        "minutes": "min time duration travel_time",
        "seconds": "sec",
    },
)
_DEPOT = "depot"


@dataclass(frozen=True)
class Addresses:
    """`degrees` has a latitude and a longitude for each. A name is "" where there is none."""

    degrees: np.ndarray
    names: np.ndarray

    def __getitem__(self, chosen: np.ndarray) -> "Addresses":
        return Addresses(self.degrees[chosen], self.names[chosen])

    @classmethod
    def joined(cls, parts: Sequence["Addresses"]) -> "Addresses":
        """One after the other."""
        return cls(np.vstack([p.degrees for p in parts]), np.concatenate([p.names for p in parts]))


class Roads:
    """A pair of places with no road time has that of the way back, or else a straight line."""

    def __init__(self, settings: FirmSettings, headers: Mapping[str, str]) -> None:
        self.settings = settings
        self.depot = Addresses(np.array([settings.depot], float), np.array([_DEPOT], object))
        self._seconds: dict[str, dict[str, float]] = {}
        if settings.travel_path is not None:
            self._read(existing_file(as_path(settings.travel_path)), headers)

    def points(self, addresses: Addresses) -> np.ndarray:
        """In kilometres east and north of the depot."""
        return kilometres(addresses.degrees[:, ::-1], self.depot.degrees[:, ::-1])

    def durations(self, addresses: Addresses) -> np.ndarray:
        """From each address, in rows, to each, in whole seconds."""
        points = self.points(addresses)
        seconds = cdist(points, points) * 3600 / self.settings.speed_kmh
        rows_of: dict[str, list[int]] = {}
        for row, name in enumerate(addresses.names if self._seconds else ()):
            if name:
                rows_of.setdefault(_key(name), []).append(row)
        for origin, rows in rows_of.items():
            known = self._seconds.get(origin, {})
            columns = [(k, known[name]) for name in known.keys() & rows_of for k in rows_of[name]]
            if columns:
                places, times = zip(*columns, strict=True)
                seconds[np.ix_(rows, places)] = times
            if any(name not in known and name != origin for name in rows_of):
                note_once(
                    f"{self.settings.travel_path} lacks some pairs of places. Vans go between "
                    f"those in straight lines, at {self.settings.speed_kmh:g} km/h."
                )
        return seconds.round().clip(max=MAX_SECONDS).astype(np.int32)

    def describe(self) -> str:
        """Where the times come from."""
        latitude, longitude = self.depot.degrees[0]
        how = f"in straight lines at {self.settings.speed_kmh:g} km/h"
        if self._seconds:
            how = (
                f"by the road times of {len(self._seconds):,} places in {self.settings.travel_path}"
            )
        return f"The depot is at latitude {latitude:g}, longitude {longitude:g}. Vans drive {how}."

    def _read(self, path: Path, headers: Mapping[str, str]) -> None:
        table = read_table(path, ROADS.with_headers(headers))
        column = "seconds" if "seconds" in table else "minutes"
        times = 60 * read_minutes(table, column, 0, column)
        pairs = list(zip(*(map(_key, table.text(end)) for end in ("from", "to")), strict=True))
        for index, ((origin, destination), time) in enumerate(zip(pairs, times, strict=True)):
            if self._seconds.setdefault(origin, {}).setdefault(destination, time) != time:
                raise table.error(index, column, "an earlier row has another time for these places")
        for (origin, destination), time in zip(pairs, times, strict=True):
            self._seconds.setdefault(destination, {}).setdefault(origin, time)
        if _DEPOT not in self._seconds:
            raise table.header_error(f"no row has the depot. Call it '{_DEPOT}'")
        table.note_unused()


def _key(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split()).removesuffix(".")
