"""Networks in the VRPLIB text format. In a file, nodes are numbered from 1 and the depot is 1."""

import re
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from inferopt.problems.dispatch.instance import MAX_CAPACITY, MAX_SECONDS, Network, Orders
from inferopt.problems.support.errors import InputError, existing_file
from inferopt.problems.support.progress import note_once
from inferopt.problems.tables.sources import decode

MAX_NODES = 5001
MAX_BYTES = 256 * 2**20
_ADVICE = "A network is a VRPLIB text file"
_KEYWORD = re.compile(r"^[ \t]*([A-Za-z][A-Za-z_]+)[ \t]*(?::(.*))?$", re.M)
_DIMENSION = re.compile(rb"^[ \t]*DIMENSION[ \t]*:[ \t]*(\d+)", re.M | re.I)
_SECTIONS = ("EDGE_WEIGHT", "NODE_COORD", "DEMAND", "DEPOT", "SERVICE_TIME", "TIME_WINDOW")
_DESCRIPTIONS = ("NAME", "COMMENT", "TYPE", "VEHICLES", "EOF", "DISPLAY_DATA_TYPE")
_SETTINGS = ("DIMENSION", "CAPACITY", "SERVICE_TIME", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")


def is_network_file(path: Path) -> bool:
    """Whether the file begins as a network does, and not as a table of orders."""
    with path.open("rb") as file:
        return bool(_DIMENSION.search(file.read(4096).replace(b"\0", b"").replace(b"\r", b"\n")))


def read_network(path: Path) -> Network:
    """The fleet is unlimited, whatever VEHICLES says."""
    file = _File(existing_file(path))
    if "DEPOT_SECTION" in file.parts and file.numbers("DEPOT_SECTION").tolist() not in (
        [1],
        [1, -1],
    ):
        raise file.error("there must be one depot, and it must be node 1")
    has_places = "NODE_COORD_SECTION" in file.parts
    coordinates = file.by_node("NODE_COORD_SECTION", 2) if has_places else None
    durations = _durations(file, coordinates).astype(np.int32)
    capacity = file.setting("CAPACITY", MAX_CAPACITY)
    opens, closes = file.whole("TIME_WINDOW_SECTION", file.by_node("TIME_WINDOW_SECTION", 2)).T
    demand = file.whole("DEMAND_SECTION", file.by_node("DEMAND_SECTION", 1), MAX_CAPACITY)[:, 0]
    for node in np.flatnonzero(closes < opens).tolist():
        raise file.error(f"the window of node {node + 1} closes before it opens")
    for node in np.flatnonzero(demand > capacity).tolist():
        raise file.error(
            f"node {node + 1} has a demand of {demand[node]}, over the capacity of {capacity}"
        )
    nodes = np.arange(1, file.size)
    customers = Orders(
        location=nodes,
        open=opens[1:],
        close=closes[1:],
        demand=demand[1:],
        service=_service_times(file)[1:],
        release=np.full(len(nodes), opens[0]),
        number=nodes + 1,
    )
    return Network(path.stem, durations, capacity, int(closes[0]), customers, coordinates)


class _File:
    """The text after each keyword, up to the next."""

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.stat().st_size > MAX_BYTES:
            raise self.error(f"it is over the limit of {MAX_BYTES // 2**20} MB")
        text = decode(path, path.read_bytes(), _ADVICE).replace("\r\n", "\n").replace("\r", "\n")
        keywords = list(_KEYWORD.finditer(text))
        self.parts: dict[str, str] = {}
        for keyword, following in zip(keywords, [*keywords[1:], None], strict=False):
            name = keyword[1].upper()
            if name in self.parts and name not in _DESCRIPTIONS:
                raise self.error(f"it has {name} twice")
            below = text[keyword.end() : following.start() if following else None]
            self.parts[name] = below if name.endswith("_SECTION") else (keyword[2] or "").strip()
        self.size = self.setting("DIMENSION", MAX_NODES)
        if self.size < 2:
            raise self.error("it has no customer")
        known = (*_DESCRIPTIONS, *_SETTINGS, *(f"{name}_SECTION" for name in _SECTIONS))
        if unused := [name for name in self.parts if name not in known]:
            note_once(f"These parts of the network are not used: {', '.join(unused[:12])}.")

    def error(self, reason: str) -> InputError:
        return InputError(f"{self.path}: {reason}")

    def numbers(self, name: str) -> np.ndarray:
        if name not in self.parts:
            raise self.error(f"it has no {name}. Is it cut short? {_ADVICE}")
        try:
            values = np.array(self.parts[name].split(), float)
        except ValueError as error:
            word = str(error).rpartition(": ")[2][:40]
            raise self.error(f"{name} holds {word}, which is not a number") from None
        if not np.isfinite(values).all():
            raise self.error(f"{name} holds a number that is not finite")
        return values

    def whole(self, name: str, values: np.ndarray, limit: int = MAX_SECONDS) -> np.ndarray:
        wrong = (values != values.round()) | (values < 0) | (values > limit)
        if wrong.any():
            wanted = f"a whole number from 0 to the limit of {limit:,}"
            raise self.error(f"{name} holds {values[wrong][0]:.12g}, which is not {wanted}")
        return values.astype(np.int64)

    def setting(self, name: str, limit: int) -> int:
        if len(values := self.numbers(name)) != 1:
            raise self.error(f"{name} must be one number")
        return int(self.whole(name, values, limit)[0])

    def by_node(self, name: str, width: int) -> np.ndarray:
        """The `width` numbers after each node's own, as (nodes, width)."""
        values = self.numbers(name)
        if len(values) != self.size * (width + 1):
            raise self.error(
                f"{name} needs {self.size} rows of {width + 1} numbers, but has {len(values)} "
                "numbers" + ": it is cut short" * (len(values) < self.size * (width + 1))
            )
        rows = values.reshape(self.size, -1)
        if sorted(rows[:, 0]) != list(range(1, self.size + 1)):
            raise self.error(f"{name} must have one row for each node from 1 to {self.size}")
        return rows[rows[:, 0].argsort(), 1:]


def _service_times(file: _File) -> np.ndarray:
    if (name := "SERVICE_TIME_SECTION") in file.parts:
        return file.whole(name, file.by_node(name, 1))[:, 0]
    if "SERVICE_TIME" in file.parts:
        return np.full(file.size, file.setting("SERVICE_TIME", MAX_SECONDS))
    note_once(f"{file.path} has no SERVICE_TIME_SECTION, so its customers take no time to serve.")
    return np.zeros(file.size, np.int64)


def _durations(file: _File, coordinates: np.ndarray | None) -> np.ndarray:
    kind = file.parts.get("EDGE_WEIGHT_TYPE", "EXPLICIT").upper()
    if kind == "EUC_2D" and coordinates is not None:
        return file.whole("the table of distances", np.floor(cdist(coordinates, coordinates) + 0.5))
    if kind != "EXPLICIT" or file.parts.get("EDGE_WEIGHT_FORMAT", "").upper() not in (
        "",
        "FULL_MATRIX",
    ):
        raise file.error(
            "driving times must be an EXPLICIT FULL_MATRIX, or EUC_2D with coordinates"
        )
    values, size = file.numbers("EDGE_WEIGHT_SECTION"), file.size
    if len(values) != size**2:
        raise file.error(
            f"the matrix of driving times is {'cut short' if len(values) < size**2 else 'too long'}"
            f": {size} nodes need {size**2:,} numbers in EDGE_WEIGHT_SECTION, "
            f"and it has {len(values):,}"
        )
    return file.whole("EDGE_WEIGHT_SECTION", values).reshape(size, size)
