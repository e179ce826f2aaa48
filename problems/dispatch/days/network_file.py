"""Networks in the VRPLIB format and in Solomon's. Users' tables keep the file's node numbers."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from inferopt.problems.dispatch.days.network_text import (
    NetworkText,
)
from inferopt.problems.dispatch.instance import MAX_CAPACITY, MAX_SECONDS, Network, Orders
from inferopt.problems.support.degrees import look_like_degrees
from inferopt.problems.support.errors import existing_file
from inferopt.problems.support.notes import note_once

_ROUNDINGS: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "EUC_2D": lambda distances: np.floor(distances + 0.5),
    "FLOOR_2D": np.floor,
    "CEIL_2D": np.ceil,
}
# By format, the triangle that its numbers fill row by row, and how far that is from the diagonal.
_TRIANGLES = {
    **dict.fromkeys(("LOWER_ROW", "UPPER_COL"), (np.tril_indices, -1)),
    **dict.fromkeys(("LOWER_DIAG_ROW", "UPPER_DIAG_COL"), (np.tril_indices, 0)),
    **dict.fromkeys(("UPPER_ROW", "LOWER_COL"), (np.triu_indices, 1)),
    **dict.fromkeys(("UPPER_DIAG_ROW", "LOWER_DIAG_COL"), (np.triu_indices, 0)),
}


def read_network(path: Path) -> Network:
    """The fleet is unlimited, whatever VEHICLES says."""
    file = NetworkText(existing_file(path))
    order = _depot_first(file)
    numbers, has_places = order + file.first_node, "NODE_COORD_SECTION" in file.parts
    places = file.by_node("NODE_COORD_SECTION", 2) if has_places else None
    durations = _durations(file, places).astype(np.int32)[np.ix_(order, order)]
    capacity = file.setting("CAPACITY", MAX_CAPACITY)
    opens, closes = _windows(file)[order].T
    demand = file.whole("DEMAND_SECTION", file.by_node("DEMAND_SECTION", 1), MAX_CAPACITY)[order, 0]
    for node in np.flatnonzero(closes < opens).tolist():
        raise file.error(f"the window of node {numbers[node]} closes before it opens")
    for node in np.flatnonzero(demand > capacity).tolist():
        raise file.error(
            f"node {numbers[node]} has a demand of {demand[node]}, over the capacity of {capacity}"
        )
    customers = Orders(
        location=np.arange(1, file.size),
        open=opens[1:],
        close=closes[1:],
        demand=demand[1:],
        service=_service_times(file)[order[1:]],
        release=np.full(file.size - 1, opens[0]),
        number=numbers[1:],
    )
    coordinates = None if places is None else places[order]
    horizon, depot = int(closes[0]), int(numbers[0])
    return Network(path.stem, durations, capacity, horizon, customers, coordinates, depot)


def _depot_first(file: NetworkText) -> np.ndarray:
    """The places of the file's nodes, in our order."""
    places = np.arange(file.size)
    if "DEPOT_SECTION" not in file.parts:
        return places
    depots = [node for node in file.numbers("DEPOT_SECTION").tolist() if node != -1]
    if len(depots) != 1 or depots[0] - file.first_node not in places:
        raise file.error("DEPOT_SECTION must name one of the nodes, as there is one depot")
    if (depot := int(depots[0]) - file.first_node) and file.by_node("DEMAND_SECTION", 1)[depot]:
        raise file.error(
            f"DEPOT_SECTION names node {depots[0]:g}, which has a demand. Give the depot's number "
            "as DEMAND_SECTION counts it"
        )
    return np.array([depot, *np.delete(places, depot)])


def _windows(file: NetworkText) -> np.ndarray:
    is_whole = "EOF" in file.parts or file.parts.get("TYPE", "").upper() == "CVRP"
    if (name := "TIME_WINDOW_SECTION") in file.parts or not is_whole:
        return file.seconds(name, file.by_node(name, 2))
    note_once(f"{file.path} has no {name}, so its customers can be served at any time.")
    return np.tile([0, MAX_SECONDS], (file.size, 1))


def _service_times(file: NetworkText) -> np.ndarray:
    if (name := "SERVICE_TIME_SECTION") in file.parts:
        return file.seconds(name, file.by_node(name, 1))[:, 0]
    if "SERVICE_TIME" in file.parts:
        return np.full(file.size, file.setting("SERVICE_TIME", MAX_SECONDS))
    note_once(f"{file.path} has no SERVICE_TIME_SECTION, so its customers take no time to serve.")
    return np.zeros(file.size, np.int64)


def _durations(file: NetworkText, places: np.ndarray | None) -> np.ndarray:
    kind = file.parts.get("EDGE_WEIGHT_TYPE", "EXPLICIT").upper()
    if kind in _ROUNDINGS and places is not None:
        if look_like_degrees(places):
            raise file.error(
                f"its coordinates look like degrees, but under {kind} their distances are seconds "
                "of driving. Give the driving times as an EXPLICIT matrix, or scale the coordinates"
            )
        times = _ROUNDINGS[kind](exact := cdist(places, places))
    elif kind == "EXPLICIT":
        times = exact = _without_placeholders(file, _matrix(file))
    else:
        raise file.error(
            f"driving times must be an EXPLICIT matrix, or {', '.join(_ROUNDINGS)} with a "
            f"NODE_COORD_SECTION. This has EDGE_WEIGHT_TYPE {kind}"
        )
    if 2 * ((exact > 0) & (exact < 0.5)).sum() > (exact > 0).sum():
        raise file.error("most driving times are under half a second. Give all times in seconds")
    return file.seconds("EDGE_WEIGHT_SECTION", times)


def _matrix(file: NetworkText) -> np.ndarray:
    form, size = file.parts.get("EDGE_WEIGHT_FORMAT", "").upper() or "FULL_MATRIX", file.size
    if form != "FULL_MATRIX" and form not in _TRIANGLES:
        raise file.error(f"EDGE_WEIGHT_FORMAT must be FULL_MATRIX, {', '.join(_TRIANGLES)}")
    cells = _TRIANGLES[form][0](size, _TRIANGLES[form][1]) if form in _TRIANGLES else None
    values, count = file.numbers("EDGE_WEIGHT_SECTION"), len(cells[0]) if cells else size**2
    if len(values) != count:
        raise file.error(
            f"the matrix of driving times is {'cut short' if len(values) < count else 'too long'}: "
            f"{size} nodes need {count:,} numbers in EDGE_WEIGHT_SECTION as a {form}, and it has "
            f"{len(values):,}"
        )
    if cells is None:
        return values.reshape(size, size)
    matrix = np.zeros((size, size))
    matrix[cells] = matrix[cells[::-1]] = values
    return matrix


def _without_placeholders(file: NetworkText, matrix: np.ndarray) -> np.ndarray:
    """The diagonal is the drive between two orders for one address, unless it means "no arc"."""
    diagonal = matrix.diagonal().copy()
    np.fill_diagonal(matrix, 0)
    if (diagonal >= matrix.max()).all() or (diagonal < 0).all():
        if diagonal.any():
            note_once(
                f"{file.path}: the diagonal, {diagonal[0]:g}, is a placeholder, and read as 0."
            )
        return matrix
    if diagonal.any():
        note_once(f"{file.path}: the diagonal is read as the drive between orders at one address.")
    np.fill_diagonal(matrix, diagonal)
    return matrix
