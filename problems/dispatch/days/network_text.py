"""The text of a network, cut into its parts. Solomon's format is first put into VRPLIB's terms."""

import re
from pathlib import Path

import numpy as np

from inferopt.problems.dispatch.instance import MAX_SECONDS
from inferopt.problems.support.errors import InputError
from inferopt.problems.support.notes import note_once
from inferopt.problems.tables.sources import decode

MAX_NODES = 5001
MAX_BYTES = 256 * 2**20
_ADVICE = "A network is a text file in the VRPLIB format, or in Solomon's"
_KEYWORD = re.compile(r"^[ \t]*([A-Za-z][A-Za-z_]+)[ \t]*(?::(.*))?$", re.M)
_DIMENSION = re.compile(r"^[ \t]*DIMENSION[ \t]*:[ \t]*(\d+)", re.M | re.I)
_SOLOMON = re.compile(r"NUMBER\s+CAPACITY\s+\S+\s+(\S+)\s+CUSTOMERS?\s+CUST.*XCOORD.*", re.I)
_SECTIONS = ("EDGE_WEIGHT", "NODE_COORD", "DEMAND", "DEPOT", "SERVICE_TIME", "TIME_WINDOW")
_DESCRIPTIONS = ("NAME", "COMMENT", "TYPE", "VEHICLES", "EOF", "DISPLAY_DATA_TYPE")
_SETTINGS = ("DIMENSION", "CAPACITY", "SERVICE_TIME", "EDGE_WEIGHT_TYPE", "EDGE_WEIGHT_FORMAT")
# The parts by which other kinds of routing problem restrict a route.
_LIMIT = re.compile(
    "^DISTANCE$|MAX_(?:DISTANCE|DURATION)|RELEASE_TIME|PICKUP|BACKHAUL|ALLOWED_CLIENTS"
)
# The columns of Solomon's table, after the node's number, that make up each section.
_SOLOMON_COLUMNS = {
    "NODE_COORD": (1, 2),
    "DEMAND": (3,),
    "TIME_WINDOW": (4, 5),
    "SERVICE_TIME": (6,),
}


def is_network_file(path: Path) -> bool:
    """Whether the file begins as a network does, and not as a table of orders."""
    with path.open("rb") as file:
        start = file.read(4096).replace(b"\0", b"").replace(b"\r", b"\n")
    text = start.lstrip(b"\xef\xbb\xbf\xfe\xff").decode("latin-1")
    return bool(_DIMENSION.search(text) or _SOLOMON.search(text))


class NetworkText:
    """The text after each keyword, up to the next.

    Attributes:
        size: the number of nodes.
        first_node: the lowest node's number, which is 1, or else 0.
    """

    def __init__(self, path: Path) -> None:
        self.path = path
        if path.stat().st_size > MAX_BYTES:
            raise self.error(f"it is over the limit of {MAX_BYTES // 2**20} MB")
        text = decode(path, path.read_bytes(), _ADVICE).replace("\r\n", "\n").replace("\r", "\n")
        text = re.sub(r"#.*", "", text)
        solomon = _SOLOMON.search(text, 0, 4096)
        self.parts = self._solomon_parts(solomon) if solomon else self._vrplib_parts(text)
        self.size = self.setting("DIMENSION", MAX_NODES)
        if self.size < 2:
            raise self.error("it has no customer")
        known = (*_DESCRIPTIONS, *_SETTINGS, *(f"{name}_SECTION" for name in _SECTIONS))
        if limits := [name for name in self.parts if _LIMIT.search(name)]:
            raise self.error(
                f"it has {limits[0]}, a limit that the routes would ignore. Take it out"
            )
        if unused := [name for name in self.parts if name not in known]:
            note_once(f"These parts of the network are not used: {', '.join(unused[:12])}.")
        self.first_node = 0 if 0 in self.numbers("DEMAND_SECTION")[::2] else 1

    def error(self, reason: str) -> InputError:
        """With the file's name."""
        return InputError(f"{self.path}: {reason}")

    def numbers(self, name: str) -> np.ndarray:
        """All those of one part."""
        if name not in self.parts:
            hint = "" if "EOF" in self.parts else " Is it cut short?"
            raise self.error(f"it has no {name}.{hint} {_ADVICE}")
        try:
            values = np.array(self.parts[name].split(), float)
        except ValueError as error:
            word = str(error).rpartition(": ")[2][:40]
            raise self.error(f"{name} holds {word}, which is not a number") from None
        if not np.isfinite(values).all():
            raise self.error(f"{name} holds a number that is not finite")
        return values

    def whole(self, name: str, values: np.ndarray, limit: int = MAX_SECONDS) -> np.ndarray:
        """These values of a part, which must be whole already."""
        wrong = (values != values.round()) | (values < 0) | (values > limit)
        if wrong.any():
            wanted = f"a whole number from 0 to the limit of {limit:,}"
            raise self.error(f"{name} holds {values[wrong][0]:.12g}, which is not {wanted}")
        return values.astype(np.int64)

    def seconds(self, name: str, values: np.ndarray) -> np.ndarray:
        """These times of a part, rounded to whole seconds."""
        if (values % 1).any():
            note_once(f"{self.path}: the times in {name} are rounded to whole seconds.")
        return self.whole(name, np.where(values < 0, values, np.floor(values + 0.5)))

    def setting(self, name: str, limit: int) -> int:
        """A part that is one whole number."""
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
        rows, nodes = values.reshape(self.size, -1), self.first_node + np.arange(self.size)
        if (np.sort(rows[:, 0]) != nodes).any():
            raise self.error(
                f"{name} must have one row for each node from {nodes[0]} to {nodes[-1]}"
            )
        return rows[rows[:, 0].argsort(), 1:]

    def _vrplib_parts(self, text: str) -> dict[str, str]:
        keywords, parts = list(_KEYWORD.finditer(text)), {}
        for keyword, following in zip(keywords, [*keywords[1:], None], strict=False):
            name = keyword[1].upper()
            if name in parts and name not in _DESCRIPTIONS:
                raise self.error(f"it has {name} twice")
            below = text[keyword.end() : following.start() if following else None]
            parts[name] = below if name.endswith("_SECTION") else (keyword[2] or "").strip()
        return parts

    def _solomon_parts(self, head: re.Match[str]) -> dict[str, str]:
        rows = [line.split() for line in head.string[head.end() :].splitlines() if line.strip()]
        for row in (row for row in rows if len(row) != 7):
            raise self.error(
                f"in Solomon's format a row has 7 numbers, unlike '{' '.join(row)[:60]}'"
            )
        note_once(
            f"{self.path} is read in Solomon's format. Its distances are rounded to whole numbers, "
            "and all its times are taken as seconds."
        )
        sections = {
            f"{name}_SECTION": " ".join(row[k] for row in rows for k in (0, *columns))
            for name, columns in _SOLOMON_COLUMNS.items()
        }
        settings = {"DIMENSION": str(len(rows)), "CAPACITY": head[1], "EDGE_WEIGHT_TYPE": "EUC_2D"}
        return sections | settings
